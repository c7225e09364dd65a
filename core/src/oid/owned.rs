//! An OID that owns its arcs.

use alloc::boxed::Box;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::borrow::Borrow;
use core::fmt;
use core::str::FromStr;

use smallvec::SmallVec;

use super::{MAX_OID_LEN, OidBuf, OidError, OidRef};
use crate::ber::Writer;
use crate::error::{Error, Result};

const INLINE_ARCS: usize = 16;

/// An object identifier. Up to 16 arcs need no allocation.
///
/// OIDs order as an agent lists them: arc by arc, a prefix before what lies under it. Any arcs can
/// be held; the encoding's rules are checked by [`validate_all`](Self::validate_all), and before
/// anything is sent.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Oid(SmallVec<[u32; INLINE_ARCS]>);

impl Oid {
    /// The OID with no arcs, under which every other lies.
    pub const fn empty() -> Self {
        Self(SmallVec::new_const())
    }

    /// The OID with these arcs.
    pub fn new(arcs: impl IntoIterator<Item = u32>) -> Self {
        Self(arcs.into_iter().collect())
    }

    /// The OID with a copy of these arcs.
    #[inline]
    pub fn from_slice(arcs: &[u32]) -> Self {
        Self(SmallVec::from_slice(arcs))
    }

    /// Reads dotted numbers, with or without a leading dot. The first two arcs are not checked.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidOid`] for anything else, an arc beyond 32 bits or more than 128 arcs.
    pub fn parse(s: &str) -> Result<Self> {
        let arcs: OidBuf = s.parse().map_err(|reason| invalid(s.into(), reason))?;
        Ok(Self::from_slice(&arcs))
    }

    /// An OID to [`fill`](Self::fill). Doing that where it will stay saves a copy.
    #[inline]
    pub(crate) const fn blank() -> Self {
        Self(SmallVec::from_const([0; INLINE_ARCS]))
    }

    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn fill(&mut self, oid: OidRef<'_>) {
        let Ok(places) = <&mut [u32; INLINE_ARCS]>::try_from(&mut self.0[..]) else { return };
        let len = oid.arcs().fold(0, |len, arc| {
            // More than fit are read again below.
            places[len % INLINE_ARCS] = arc;
            len + 1
        });
        if len <= INLINE_ARCS {
            self.0.truncate(len);
        } else {
            self.0 = oid.arcs().collect();
        }
    }

    /// The arcs.
    #[inline]
    pub fn arcs(&self) -> &[u32] {
        &self.0
    }

    /// The number of arcs.
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are no arcs.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether this OID is `other` or lies under it.
    #[inline]
    pub fn starts_with(&self, other: &Oid) -> bool {
        self.0.starts_with(&other.0)
    }

    /// This OID without its last arc, if it has one.
    pub fn parent(&self) -> Option<Oid> {
        self.0.split_last().map(|(_, arcs)| Self::from_slice(arcs))
    }

    /// This OID with `arc` appended.
    #[must_use]
    pub fn child(&self, arc: u32) -> Oid {
        self.join(&[arc])
    }

    /// This OID with `arcs` appended, such as a column's with a row's index.
    #[must_use]
    pub fn join(&self, arcs: &[u32]) -> Oid {
        let mut joined = self.clone();
        joined.0.extend_from_slice(arcs);
        joined
    }

    /// What follows `prefix`, if this OID starts with it.
    pub fn strip_prefix(&self, prefix: &Oid) -> Option<Oid> {
        self.0.strip_prefix(prefix.arcs()).map(Self::from_slice)
    }

    /// The last `n` arcs, if there are that many.
    pub fn suffix(&self, n: usize) -> Option<&[u32]> {
        Some(&self.0[self.len().checked_sub(n)?..])
    }

    /// Checks the first two arcs against X.690 section 8.19.4.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidOid`] if BER cannot express them.
    pub fn validate(&self) -> Result<()> {
        OidRef::from(self).check_leading_arcs().map_err(|reason| invalid(self.to_string(), reason))
    }

    /// Checks the number of arcs.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidOid`] if there are more than [`MAX_OID_LEN`].
    pub fn validate_length(&self) -> Result<()> {
        if self.len() > MAX_OID_LEN {
            return Err(invalid(self.to_string(), OidError::TooLong));
        }
        Ok(())
    }

    /// Checks the first two arcs and the number of arcs.
    ///
    /// # Errors
    ///
    /// As [`validate`](Self::validate) and [`validate_length`](Self::validate_length).
    pub fn validate_all(&self) -> Result<()> {
        self.validate().and_then(|()| self.validate_length())
    }

    /// The BER contents (no tag or length), on the stack if short. Nothing is checked.
    pub fn to_ber_smallvec(&self) -> SmallVec<[u8; 64]> {
        let mut measure = Writer::at(&mut [], 0);
        OidRef::from(self).encode_contents(&mut measure);
        let mut contents = SmallVec::from_elem(0, measure.len());
        OidRef::from(self).encode_contents(&mut Writer::at(&mut contents, 0));
        contents
    }

    /// The BER contents (no tag or length). Nothing is checked.
    pub fn to_ber(&self) -> Vec<u8> {
        self.to_ber_smallvec().into_vec()
    }

    /// The BER contents (no tag or length) of a legal OID.
    ///
    /// # Errors
    ///
    /// As [`validate_all`](Self::validate_all).
    pub fn to_ber_checked(&self) -> Result<Vec<u8>> {
        self.validate_all().map(|()| self.to_ber())
    }

    /// Reads BER contents (no tag or length).
    ///
    /// # Errors
    ///
    /// [`Error::InvalidOid`] where [`OidRef::from_ber`] fails.
    pub fn from_ber(data: &[u8]) -> Result<Self> {
        let error = |reason| invalid(crate::format::Hex(data).to_string(), reason);
        OidRef::from_ber(data).map(Self::from).map_err(error)
    }
}

fn invalid(input: String, reason: OidError) -> Box<Error> {
    Box::new(Error::InvalidOid { input, reason })
}

// The derived one would copy arc by arc.
impl Clone for Oid {
    #[inline]
    fn clone(&self) -> Self {
        Self::from_slice(&self.0)
    }

    #[inline]
    fn clone_from(&mut self, source: &Self) {
        match self.len() == source.len() {
            true => self.0.copy_from_slice(&source.0),
            false => *self = source.clone(),
        }
    }
}

impl From<OidRef<'_>> for Oid {
    #[inline]
    fn from(oid: OidRef<'_>) -> Self {
        let mut owned = Self::blank();
        owned.fill(oid);
        owned
    }
}

impl<'a> From<&'a Oid> for OidRef<'a> {
    #[inline]
    fn from(oid: &'a Oid) -> Self {
        Self::new(oid.arcs())
    }
}

impl From<&[u32]> for Oid {
    fn from(arcs: &[u32]) -> Self {
        Self::from_slice(arcs)
    }
}

impl<const N: usize> From<[u32; N]> for Oid {
    fn from(arcs: [u32; N]) -> Self {
        Self::from_slice(&arcs)
    }
}

impl AsRef<[u32]> for Oid {
    fn as_ref(&self) -> &[u32] {
        self.arcs()
    }
}

impl Borrow<[u32]> for Oid {
    fn borrow(&self) -> &[u32] {
        self.arcs()
    }
}

impl FromStr for Oid {
    type Err = Box<Error>;

    fn from_str(s: &str) -> Result<Self> {
        Self::parse(s)
    }
}

impl fmt::Display for Oid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&OidRef::from(self), f)
    }
}

impl fmt::Debug for Oid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&OidRef::from(self), f)
    }
}
