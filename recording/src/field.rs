//! The fields of a line, in either format: how they are split and read, and each type's range.

use std::ops::RangeInclusive;
use std::str::FromStr;

use sansnmp_core::ber::tag;
use sansnmp_core::format::decode_hex;

pub type Result<T> = std::result::Result<T, &'static str>;

pub fn split(text: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    let at = text.iter().position(|&byte| byte == separator)?;
    Some((&text[..at], &text[at + 1..]))
}

/// Parses text that may have spaces around it.
pub fn word<T: FromStr>(text: &[u8]) -> Option<T> {
    str::from_utf8(text).ok()?.trim().parse().ok()
}

/// What a type can hold, if it is a number.
pub fn range(tag: u8) -> Option<RangeInclusive<i128>> {
    match tag {
        tag::INTEGER => Some(i32::MIN.into()..=i32::MAX.into()),
        tag::COUNTER32 | tag::GAUGE32 | tag::TIME_TICKS => Some(0..=u32::MAX.into()),
        tag::COUNTER64 => Some(0..=u64::MAX.into()),
        _ => None,
    }
}

pub fn hex_pair(text: &[u8]) -> Option<u8> {
    decode_hex(<[u8; 2]>::try_from(text).ok()?).next()?
}

/// Replaces each backslash escape. `numeric` is the letter of the format's escape by number: `x`
/// for `\xHH`, or `u` for `\uHHHH`. `None` if an escape is unknown.
pub fn unescape(mut text: &[u8], numeric: u8) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    while let Some((before, after)) = split(text, b'\\') {
        bytes.extend(before);
        let letter;
        (letter, text) = after.split_first()?;
        match letter {
            b'n' => bytes.push(b'\n'),
            b'r' => bytes.push(b'\r'),
            b't' => bytes.push(b'\t'),
            b'\\' | b'"' | b'\'' => bytes.push(*letter),
            b'x' if numeric == b'x' => bytes.push(hex_pair(text.split_off(..2)?)?),
            b'u' if numeric == b'u' => {
                bytes.extend(code_point(text.split_off(..4)?)?.to_string().bytes())
            }
            _ => return None,
        }
    }
    bytes.extend(text);
    Some(bytes)
}

/// The character of the four hex digits that `text` starts with.
pub fn code_point(text: &[u8]) -> Option<char> {
    let number = u16::from_be_bytes([hex_pair(text.get(..2)?)?, hex_pair(text.get(2..4)?)?]);
    char::from_u32(number.into())
}

pub fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

pub fn find(text: &[u8], part: &[u8]) -> Option<usize> {
    text.windows(part.len()).position(|window| window == part)
}

pub fn replace(mut text: &[u8], from: &[u8], to: &[u8]) -> Vec<u8> {
    let mut replaced = Vec::with_capacity(text.len());
    while let Some(at) = find(text, from) {
        replaced.extend(text[..at].iter().chain(to));
        text = &text[at + from.len()..];
    }
    replaced.extend(text);
    replaced
}
