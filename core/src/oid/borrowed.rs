//! An OID that borrows, and its encoding.

use core::cmp::Ordering;
use core::hash::{Hash, Hasher};
use core::{fmt, mem, slice};

use super::{MAX_OID_LEN, OidError};
use crate::FAST_PATHS;
use crate::ber::{EncodeError, Writer, tag};

/// A borrowed OID: either bytes in a packet, decoded as they are read, or a slice of arcs.
/// The two compare, hash and print alike.
///
/// ```
/// use sansnmp_core::oid::OidRef;
///
/// const SYSTEM: OidRef<'_> = OidRef::new(&[1, 3, 6, 1, 2, 1, 1]);
/// let name = OidRef::from_ber(&[0x2b, 6, 1, 2, 1, 1, 5, 0])?;
/// assert!(name.starts_with(SYSTEM));
/// # Ok::<(), sansnmp_core::oid::OidError>(())
/// ```
#[derive(Clone, Copy)]
pub struct OidRef<'a>(Form<'a>);

#[derive(Clone, Copy)]
enum Form<'a> {
    /// Contents that [`OidRef::from_ber`] accepts.
    Encoded(&'a [u8]),
    Arcs(&'a [u32]),
}

impl<'a> OidRef<'a> {
    /// The OID with these arcs.
    #[inline]
    pub const fn new(arcs: &'a [u32]) -> Self {
        Self(Form::Arcs(arcs))
    }

    /// The OID with these BER contents (no tag or length). Padded arcs are accepted.
    ///
    /// # Errors
    ///
    /// If the last arc is incomplete, an arc exceeds 32 bits, or there are too many.
    #[inline]
    pub fn from_ber(contents: &'a [u8]) -> Result<Self, OidError> {
        if !(FAST_PATHS && is_plainly_legal(contents)) {
            check_encoding(contents)?;
        }
        Ok(Self(Form::Encoded(contents)))
    }

    /// For contents that [`Self::from_ber`] has accepted before.
    #[inline]
    pub(crate) const fn from_checked_ber(contents: &'a [u8]) -> Self {
        Self(Form::Encoded(contents))
    }

    /// What [`Self::from_ber`] has against a name that was taken from a packet unchecked.
    pub(crate) fn problem(self) -> Option<OidError> {
        let Form::Encoded(contents) = self.0 else { return None };
        check_encoding(contents).err()
    }

    /// The arcs, first to last.
    #[inline]
    pub fn arcs(self) -> Arcs<'a> {
        let (encoded, plain) = match self.0 {
            Form::Encoded(bytes) => (bytes, &[][..]),
            Form::Arcs(arcs) => (&[][..], arcs),
        };
        let (mut encoded, mut leading, mut leading_left) = (encoded.iter(), [0; 2], 0);
        // X.690 section 8.19.4: the first subidentifier holds two arcs.
        if let Some(both) = next_subidentifier(&mut encoded) {
            let first = (both / 40).min(2);
            (leading, leading_left) = ([first, both - first * 40], 2);
        }
        Arcs { leading, leading_left, encoded, plain: plain.iter() }
    }

    /// The number of arcs.
    pub fn len(self) -> usize {
        match self.0 {
            Form::Encoded([]) => 0,
            Form::Encoded(bytes) => bytes.iter().filter(|&&byte| byte < 0x80).count() + 1,
            Form::Arcs(arcs) => arcs.len(),
        }
    }

    /// Whether there are no arcs.
    pub const fn is_empty(self) -> bool {
        matches!(self.0, Form::Encoded([]) | Form::Arcs([]))
    }

    /// Whether this OID is `prefix` or lies under it.
    pub fn starts_with(self, prefix: OidRef<'_>) -> bool {
        self.compare(prefix).1 == prefix.len()
    }

    /// The first `count` arcs, of which there must be at least two.
    pub(crate) fn first_arcs(self, count: usize) -> Self {
        match self.0 {
            Form::Arcs(arcs) => Self::new(arcs.get(..count).unwrap_or(arcs)),
            Form::Encoded(bytes) => {
                let subidentifiers =
                    bytes.split_inclusive(|&byte| byte < 0x80).take(count.saturating_sub(1));
                Self(Form::Encoded(&bytes[..subidentifiers.map(<[u8]>::len).sum()]))
            }
        }
    }

    /// The order of the two, and how many leading arcs they share.
    pub(crate) fn compare(self, other: OidRef<'_>) -> (Ordering, usize) {
        if FAST_PATHS {
            match (self.0, other.0) {
                (Form::Encoded(left), Form::Encoded(right)) => {
                    if let (len, count @ 1..) = shared_words(left, right) {
                        let [left, right] = [left, right].map(|it| subidentifiers(&it[len..]));
                        return compare_arcs(left, right, count + 1);
                    }
                }
                (Form::Encoded([0x2b, left @ ..]), Form::Arcs([1, 3, right @ ..])) => {
                    return compare_arcs(subidentifiers(left), right.iter().copied(), 2);
                }
                (Form::Arcs([1, 3, left @ ..]), Form::Encoded([0x2b, right @ ..])) => {
                    return compare_arcs(left.iter().copied(), subidentifiers(right), 2);
                }
                _ => {}
            }
        }
        compare_arcs(self.arcs(), other.arcs(), 0)
    }

    /// Whether an arc is encoded with a needless leading byte.
    #[inline]
    pub(crate) fn is_padded(self) -> bool {
        let Form::Encoded(bytes) = self.0 else { return false };
        let mut previous = 0;
        bytes.iter().any(|&byte| mem::replace(&mut previous, byte) < 0x80 && byte == 0x80)
    }

    /// Whether it is 8 to 16 bytes, none of which could be padding, as most are.
    #[inline]
    pub(crate) fn is_plainly_unpadded(self) -> bool {
        let Form::Encoded(bytes) = self.0 else { return true };
        match (bytes.first_chunk::<8>(), bytes.last_chunk::<8>()) {
            (Some(first), Some(last)) if bytes.len() <= 16 => !(has_0x80(first) | has_0x80(last)),
            _ => false,
        }
    }

    /// Checks the rules for the first two arcs (X.690 section 8.19.4).
    #[inline]
    pub(crate) fn check_leading_arcs(self) -> Result<(), OidError> {
        match self.0 {
            Form::Arcs([(3..), ..]) => Err(OidError::FirstArc),
            Form::Arcs([0 | 1, (40..), ..]) => Err(OidError::SecondArc),
            Form::Arcs([2, second, ..]) if *second > u32::MAX - 80 => Err(OidError::SecondArc),
            _ => Ok(()),
        }
    }

    /// Writes the OID as an element, if it is legal.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn encode(self, writer: &mut Writer<'_>) -> Result<(), EncodeError> {
        let too_long = matches!(self.0, Form::Arcs(arcs) if arcs.len() > MAX_OID_LEN);
        if too_long || self.check_leading_arcs().is_err() {
            return Err(EncodeError::InvalidOid);
        }
        let element = writer.open(tag::OBJECT_IDENTIFIER);
        self.encode_contents(writer);
        writer.close(element);
        Ok(())
    }

    /// Writes the shortest contents. BER cannot express a lone arc, so that gets a zero after it.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn encode_contents(self, writer: &mut Writer<'_>) {
        if FAST_PATHS && let Form::Arcs([first, second, rest @ ..]) = self.0 {
            writer.subidentifier(first.wrapping_mul(40).wrapping_add(*second));
            return writer.subidentifiers(rest);
        }
        if FAST_PATHS
            && let Form::Encoded(bytes) = self.0
            && self.is_plainly_unpadded()
            && is_plainly_legal(bytes)
        {
            return writer.bytes(bytes);
        }
        let mut arcs = self.arcs();
        if let Some(first) = arcs.next() {
            writer.subidentifier(first.wrapping_mul(40).wrapping_add(arcs.next().unwrap_or(0)));
            // A loop, since `for_each` would link a second decoder into firmware.
            for arc in &mut arcs {
                writer.subidentifier(arc);
            }
        }
    }
}

/// [`OidRef::compare`], for what follows the `shared` arcs.
#[inline(always)]
fn compare_arcs(
    mut left: impl Iterator<Item = u32>,
    mut right: impl Iterator<Item = u32>,
    mut shared: usize,
) -> (Ordering, usize) {
    loop {
        match (left.next(), right.next()) {
            (Some(a), Some(b)) if a == b => shared += 1,
            (a, b) => return (a.cmp(&b), shared),
        }
    }
}

/// The length and the number of the leading subidentifiers that the two share, as far as comparing
/// eight bytes at a time shows.
#[inline]
fn shared_words(left: &[u8], right: &[u8]) -> (usize, usize) {
    const ONES: u64 = u64::from_ne_bytes([1; 8]);
    let (mut len, mut count) = (0, 0);
    while let Some(word) = left[len..].first_chunk::<8>()
        && right[len..].first_chunk() == Some(word)
        // It has a 1 in each byte that ends a subidentifier.
        && let ends @ 1.. = !u64::from_le_bytes(*word) >> 7 & ONES
    {
        len += 8 - ends.leading_zeros() as usize / 8;
        count += (ends.wrapping_mul(ONES) >> 56) as usize;
    }
    (len, count)
}

#[inline]
fn subidentifiers(bytes: &[u8]) -> impl Iterator<Item = u32> {
    let mut bytes = bytes.iter();
    core::iter::from_fn(move || next_subidentifier(&mut bytes))
}

#[inline]
fn has_0x80(bytes: &[u8; 8]) -> bool {
    const ONES: u64 = u64::from_ne_bytes([1; 8]);
    let word = u64::from_ne_bytes(*bytes);
    // Among the bytes with the top bit, only that one loses it when 1 is taken away.
    word & !(word | ONES << 7).wrapping_sub(ONES) & ONES << 7 != 0
}

/// Whether `bytes` are short, end an arc, and have no arc of more than four bytes, as nearly all do.
#[inline]
fn is_plainly_legal(bytes: &[u8]) -> bool {
    let has_long_arc = |window: &[u8; 8]| {
        let continued = u64::from_le_bytes(*window) & 0x8080_8080_8080_8080;
        let pairs = continued & continued >> 8;
        pairs & pairs >> 16 != 0
    };
    let Some(last @ [.., 0..0x80]) = bytes.last_chunk::<8>().filter(|_| bytes.len() < MAX_OID_LEN)
    else {
        return false;
    };
    // Windows that overlap by three bytes see every run of four.
    let mut rest = bytes;
    while let Some(window) = rest.first_chunk().filter(|_| rest.len() > 8) {
        if has_long_arc(window) {
            return false;
        }
        rest = &rest[5..];
    }
    !has_long_arc(last)
}

fn check_encoding(bytes: &[u8]) -> Result<(), OidError> {
    // The first subidentifier holds two arcs.
    let (mut pending, mut arcs) = (0u32, 1);
    for &byte in bytes {
        if pending >> 25 != 0 {
            return Err(OidError::ArcTooLarge);
        }
        pending = pending << 7 | u32::from(byte & 0x7f);
        if byte < 0x80 {
            (pending, arcs) = (0, arcs + 1);
        }
    }
    match bytes {
        [.., 0x80..=0xff] => Err(OidError::Truncated),
        _ if arcs > MAX_OID_LEN => Err(OidError::TooLong),
        _ => Ok(()),
    }
}

/// The arcs of an [`OidRef`].
#[derive(Clone, Debug)]
pub struct Arcs<'a> {
    leading: [u32; 2],
    leading_left: u8,
    encoded: slice::Iter<'a, u8>,
    plain: slice::Iter<'a, u32>,
}

#[inline]
fn next_subidentifier(bytes: &mut slice::Iter<'_, u8>) -> Option<u32> {
    let mut arc = 0;
    loop {
        let byte = *bytes.next()?;
        arc = arc << 7 | u32::from(byte & 0x7f);
        if byte < 0x80 {
            return Some(arc);
        }
    }
}

impl Iterator for Arcs<'_> {
    type Item = u32;

    #[inline]
    fn next(&mut self) -> Option<u32> {
        if self.leading_left > 0 {
            self.leading_left -= 1;
            let [arc, following] = self.leading;
            self.leading[0] = following;
            return Some(arc);
        }
        next_subidentifier(&mut self.encoded).or_else(|| self.plain.next().copied())
    }

    // One loop for each part, which is what `sum`, `for_each` and `collect` then run.
    #[inline]
    fn fold<T, F: FnMut(T, u32) -> T>(self, mut folded: T, mut step: F) -> T {
        for &arc in self.leading.iter().take(self.leading_left.into()) {
            folded = step(folded, arc);
        }
        let mut high_bits = 0;
        for &byte in self.encoded {
            if byte < 0x80 {
                folded = step(folded, mem::take(&mut high_bits) | u32::from(byte));
            } else {
                high_bits = (high_bits | u32::from(byte & 0x7f)) << 7;
            }
        }
        self.plain.copied().fold(folded, step)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        let certain = usize::from(self.leading_left) + self.plain.len();
        (certain, Some(certain + self.encoded.len()))
    }
}

impl<'a> From<&'a [u32]> for OidRef<'a> {
    #[inline]
    fn from(arcs: &'a [u32]) -> Self {
        Self::new(arcs)
    }
}

impl<'a, const N: usize> From<&'a [u32; N]> for OidRef<'a> {
    #[inline]
    fn from(arcs: &'a [u32; N]) -> Self {
        Self::new(arcs)
    }
}

impl<'b> PartialEq<OidRef<'b>> for OidRef<'_> {
    #[inline]
    fn eq(&self, other: &OidRef<'b>) -> bool {
        matches!((self.0, other.0), (Form::Encoded(a), Form::Encoded(b)) if a == b)
            || self.compare(*other).0.is_eq()
    }
}

impl Eq for OidRef<'_> {}

impl<'b> PartialOrd<OidRef<'b>> for OidRef<'_> {
    fn partial_cmp(&self, other: &OidRef<'b>) -> Option<Ordering> {
        Some(self.compare(*other).0)
    }
}

impl Ord for OidRef<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.compare(*other).0
    }
}

impl Hash for OidRef<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_usize(self.len());
        self.arcs().for_each(|arc| state.write_u32(arc));
    }
}

impl fmt::Debug for OidRef<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Oid({self})")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The contents of a name, which may be padded or illegal, and the same with a change.
    fn similar_names(rng: &mut fastrand::Rng) -> [heapless::Vec<u8, 32>; 2] {
        let byte = |rng: &mut fastrand::Rng| match rng.bool() {
            true => rng.u8(..4),
            false => rng.choice([0x2b, 0x7f, 0x80, 0x81, 0xff]).unwrap(),
        };
        let mut name: heapless::Vec<u8, 32> = (0..rng.usize(..28)).map(|_| byte(rng)).collect();
        name.first_mut().filter(|_| rng.bool()).into_iter().for_each(|first| *first = 0x2b);
        let kept = name.iter().copied().take(rng.usize(..32));
        let other = kept.chain((0..rng.usize(..4)).map(|_| byte(rng))).collect();
        [name, other]
    }

    #[test]
    fn names_of_any_form_compare_as_their_arcs_do() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let names = similar_names(&mut rng);
            let [left, right] = names.each_ref().map(|it| OidRef::from_checked_ber(it));
            let [ours, theirs] =
                [left, right].map(|it| it.arcs().collect::<heapless::Vec<u32, 33>>());
            let shared = ours.iter().zip(&theirs).take_while(|(a, b)| a == b).count();
            for left in [left, OidRef::new(&ours)] {
                for right in [right, OidRef::new(&theirs)] {
                    assert_eq!(left.compare(right), (ours.cmp(&theirs), shared), "{names:x?}");
                }
            }
        }
    }

    #[test]
    fn a_name_from_a_packet_is_encoded_as_its_arcs_are() {
        let mut rng = fastrand::Rng::with_seed(2);
        for name in (0..20_000).flat_map(|_| similar_names(&mut rng)) {
            let received = OidRef::from_checked_ber(&name);
            let arcs: heapless::Vec<u32, 33> = received.arcs().collect();
            let [copied, written] = [received, OidRef::new(&arcs)].map(|oid| {
                let mut buffer = [0; 64];
                let mut writer = Writer::at(&mut buffer, 0);
                oid.encode_contents(&mut writer);
                let len = writer.len();
                buffer[len..].fill(0);
                (len, buffer)
            });
            assert_eq!(copied, written, "{name:x?}");
        }
    }

    #[test]
    fn a_byte_that_may_be_padding_is_found_beside_any_other() {
        for (byte, others) in (0..=255).flat_map(|it| [0, 0x7f, 0x81, 0xff].map(|rest| (it, rest)))
        {
            for place in 0..8 {
                let mut bytes = [others; 8];
                bytes[place] = byte;
                assert_eq!(super::has_0x80(&bytes), byte == 0x80, "{bytes:x?}");
            }
        }
    }
}
