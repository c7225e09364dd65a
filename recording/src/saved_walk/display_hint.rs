//! Reads a string back by its display hint, unless the result is ambiguous.

use sansnmp_core::internal::OctetFormat;
use sansnmp_core::value::DisplayHint;
use sansnmp_mib::Syntax;
use sansnmp_mib::internal::as_written;

use crate::field::Result;

/// Why a string without quotes is skipped if it may be octets, and its display hint is not known.
pub const UNKNOWN_HINT: &str = "the string is shown by a display hint that no loaded module has";

/// Nothing if `hint` is not a string's.
fn formats(hint: &str) -> impl Iterator<Item = OctetFormat> {
    DisplayHint::parse(hint).ok().and_then(DisplayHint::octet_formats).into_iter().flatten()
}

/// The hint's fields, and its last at least once more. Each takes two characters or more.
fn fields(hint: &str) -> impl Iterator<Item = OctetFormat> {
    formats(hint).take(hint.len() / 2 + 1)
}

fn is_characters(field: &OctetFormat) -> bool {
    matches!(field.format, 'a' | 't')
}

/// Whether the hint shows octets as the text that they are, as `255a` does.
pub fn is_text(hint: &str) -> bool {
    let is_plain = |it: OctetFormat| is_characters(&it) && !it.repeats && it.separator.is_none();
    fields(hint).next().is_some() && fields(hint).all(is_plain)
}

/// How many zeros of the last field may be the tool's: net-snmp's go after it, and ours before.
fn padding(octets: &[u8], hint: &str) -> usize {
    let mut rest = octets;
    let last = formats(hint).find(|field| {
        let after = rest.get(field.len..).filter(|after| !after.is_empty());
        after.map(|after| rest = after).is_none()
    });
    if last.is_none_or(|field| is_characters(&field)) {
        return 0;
    }
    let before = rest.iter().take_while(|&&octet| octet == 0).count();
    let after = rest.iter().rev().take_while(|&&octet| octet == 0).count();
    before.max(after).min(rest.len().saturating_sub(1))
}

pub fn octets(text: &[u8], hint: &str, syntax: &Syntax) -> Result<Vec<u8>> {
    let octets = str::from_utf8(text)
        .ok()
        .and_then(|text| DisplayHint::parse(hint).ok()?.parse_octets(text));
    let octets = octets.ok_or("the string does not fit its display hint")?;
    let fields: Vec<_> = fields(hint).collect();
    let (sizes, len) = (as_written(syntax).bounds(), octets.len());
    // A short last field is shown as a whole one.
    let fits =
        |len: usize| sizes.is_empty() || sizes.iter().any(|size| size.contains(&(len as i64)));
    let may_be_short = !fits(len) && len > 0 && fields.iter().any(|field| field.len > 1)
        || (1..=padding(&octets, hint)).any(|zeros| fits(len - zeros));
    // A count may be of more fields than follow it.
    let has_count = fields.iter().any(|field| field.repeats);
    // An unprintable character is shown as a dot, and a space or a line end is lost in the paste.
    let dots = |text: &[u8]| text.iter().filter(|&&byte| byte == b'.').count();
    let may_hide = fields.iter().any(is_characters) && dots(text) > dots(hint.as_bytes())
        || fields.iter().all(is_characters);
    // Numbers with nothing between them could be cut anywhere. Only one octet of hex is padded.
    let is_unpadded = |it: &OctetFormat| matches!((it.format, it.len), ('d' | 'o', _) | ('x', 2..));
    let first = fields.first().filter(|it| is_unpadded(it) && it.separator.is_none());
    let has_no_separator = first.is_some_and(|first| {
        text.len() > 1 && sizes.iter().all(|it| *it.end() > len as i64)
            || first.format == 'x' && first.len < len && text.len() < 2 * len
    });
    if may_be_short || has_count || may_hide || has_no_separator {
        return Err("its display hint shows several values as this same string");
    }
    Ok(octets)
}

/// Whether `text` is words, which no hint for numbers shows.
pub fn is_prose(text: &[u8]) -> bool {
    let mut start = text.trim_ascii_start().iter().take(4);
    start.any(|byte| byte.is_ascii_alphabetic() && !byte.is_ascii_hexdigit())
        && !text.trim_ascii_start().first().is_some_and(u8::is_ascii_digit)
}

pub fn has_padded_octet(text: &[u8]) -> bool {
    text.trim_ascii().split(|&byte| byte == b':').any(|octet| matches!(octet, [b'0', _]))
}

/// The octets of a string whose hint is not loaded, if it has the form of a DateAndTime or of a
/// hardware address. `is_hinted` says whether the tool is known to have had some hint for it.
pub fn by_form(text: &[u8], is_hinted: bool, pads_hex: bool) -> Result<Option<Vec<u8>>> {
    let Ok(text) = str::from_utf8(text.trim_ascii_end()) else { return Ok(None) };
    let parse = |hint| DisplayHint::parse(hint).ok()?.parse_octets(text);
    if text.contains(',') {
        let date = parse("2d-1d-1d,1d:1d:1d.1d,1a1d:1d");
        return Ok(date.filter(|it| matches!(it.len(), 8 | 11)));
    }
    let octets = || text.split(':');
    let is_octet =
        |it: &str| matches!(it.len(), 1 | 2) && it.bytes().all(|it| it.is_ascii_hexdigit());
    // The hint 1x: shows small letters, and no leading zero without -O0.
    let is_as_hinted = octets().all(is_octet)
        && !text.contains(char::is_uppercase)
        && (pads_hex || !has_padded_octet(text.as_bytes()));
    let has_lone_digit = octets().any(|it| it.len() == 1);
    match octets().count() {
        6.. if is_as_hinted && (is_hinted || has_lone_digit) => Ok(parse("1x:")),
        3..6 if is_as_hinted && has_lone_digit && text.contains(char::is_alphabetic) => {
            Err(UNKNOWN_HINT)
        }
        _ => Ok(None),
    }
}
