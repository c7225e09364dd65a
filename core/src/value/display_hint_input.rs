//! A string's DISPLAY-HINT (RFC 2579 section 3.1), read backwards: from text to octets.

use alloc::vec::Vec;

use super::display_hint::{DisplayHint, OctetFormat, take};

impl DisplayHint<'_> {
    /// The octets that the hint shows as `text`. Numbers may lack their leading zeros, and each fills
    /// its whole field. `None` if the text does not suit the hint, or a number is too large for its field.
    #[doc(hidden)]
    pub fn parse_octets(self, mut text: &str) -> Option<Vec<u8>> {
        let (mut specs, mut octets) = (self.octet_formats()?, Vec::new());
        while !text.is_empty() {
            let spec = specs.next()?;
            if !spec.repeats {
                read_field(spec, &mut text, &mut octets)?;
                if let Some(separator) = spec.separator.filter(|_| !text.is_empty()) {
                    text = text.strip_prefix(separator)?;
                }
                continue;
            }
            let count = octets.len();
            octets.push(0);
            while !text.is_empty() && take(&mut text, 1, |c| Some(c) == spec.terminator).is_empty()
            {
                octets[count] = octets[count].checked_add(1)?;
                read_field(spec, &mut text, &mut octets)?;
                take(&mut text, 1, |c| Some(c) == spec.separator);
            }
        }
        Some(octets)
    }
}

fn read_field(spec: OctetFormat, text: &mut &str, octets: &mut Vec<u8>) -> Option<()> {
    let (radix, most_digits) = match spec.format {
        _ if spec.len == 0 => return Some(()),
        'x' => (16, spec.len.saturating_mul(2)),
        'd' => (10, usize::MAX),
        'o' => (8, usize::MAX),
        _ => {
            let field = take(text, spec.len, |c| Some(c) != spec.terminator);
            octets.extend(field.bytes());
            return Some(());
        }
    };
    let digits = take(text, most_digits, |c| c.is_digit(radix));
    let number = u128::from_str_radix(digits, radix).ok()?.to_be_bytes();
    let (excess, field) = number.split_at(number.len().checked_sub(spec.len)?);
    excess.iter().all(|&octet| octet == 0).then(|| octets.extend(field))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn octets(hint: &str, text: &str) -> Option<Vec<u8>> {
        DisplayHint::parse(hint).unwrap().parse_octets(text)
    }

    const DATE: &str = "2d-1d-1d,1d:1d:1d.1d,1a1d:1d";

    #[test]
    fn the_examples_of_rfc_2579_read_back() {
        for (hint, text, expected) in [
            ("255a", "Hello World.", &b"Hello World."[..]),
            ("1x:", "48:65:6c:6c:6f:21", b"Hello!"),
            ("1d:1d:1d.1d,1a1d:1d", "13:30:15.0,-4:0", b"\x0d\x1e\x0f\0-\x04\0"),
            ("1d.1d.1d.1d/2d", "10.0.0.1/1024", b"\x0a\0\0\x01\x04\0"),
            ("*1x:/1x:", "aa:bb/cc:dd:ee", b"\x02\xaa\xbb\xcc\xdd\xee"),
            (DATE, "1992-5-26,13:30:15.0", b"\x07\xc8\x05\x1a\x0d\x1e\x0f\0"),
        ] {
            assert_eq!(octets(hint, text).as_deref(), Some(expected), "{hint}");
        }
    }

    #[test]
    fn text_that_does_not_suit_the_hint_has_no_octets() {
        for (hint, text) in
            [("1x:", "000a1b"), ("1x:", "zz"), (DATE, "2024-1-300"), ("0a", "x"), ("d-1", "1")]
        {
            assert_eq!(octets(hint, text), None, "{hint} {text}");
        }
    }
}
