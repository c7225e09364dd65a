//! Carries octets that are not UTF-8 through a `String`, for scripts that convert them themselves.
//!
//! Each stands as one of Unicode's last 256 code points, which are for private use.

const FIRST: u32 = 0x10_ff00;

/// The character that stands for `octet`.
pub fn wrap(octet: u8) -> char {
    char::from_u32(FIRST + u32::from(octet)).unwrap_or(char::REPLACEMENT_CHARACTER)
}

/// The octet that `c` stands for, if any.
pub fn octet_of(c: char) -> Option<u8> {
    u32::from(c).checked_sub(FIRST)?.try_into().ok()
}

/// How many octets `c` is printed as.
pub fn len(c: char) -> usize {
    octet_of(c).map_or(c.len_utf8(), |_| 1)
}

/// `text` as it is printed.
pub fn unwrap(text: &str) -> Vec<u8> {
    let mut octets = Vec::with_capacity(text.len());
    for c in text.chars() {
        match octet_of(c) {
            Some(octet) => octets.push(octet),
            None => octets.extend(c.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
    octets
}
