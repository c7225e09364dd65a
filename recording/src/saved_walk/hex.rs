//! Octets as pairs of hex digits, over any number of lines.

use super::rows::{Row, is_blank};
use crate::field::{Result, find, hex_pair, replace, split, word, words};

const DAMAGED: &str = "the value is not pairs of hex digits";

/// The value's lines without the `[text]` that `-OT` adds, each with how many lines that took.
fn lines<'a>(row: &Row<'a>) -> impl Iterator<Item = (Vec<u8>, usize)> {
    let mut lines = [row.typed().1].into_iter().chain(row.lines().skip(1));
    let mut used = 0;
    std::iter::from_fn(move || {
        let line = lines.next()?;
        used += 1;
        let Some(at) = find(line, b" [") else {
            return Some((replace(line, "\u{a0}".as_bytes(), b" "), used));
        };
        let (pairs, mut text) = (&line[..at], &line[at + 2..]);
        // The text has a character for each octet, so each 0A breaks it.
        let mut last_line_len = 0;
        for pair in words(pairs) {
            last_line_len += 1;
            if hex_pair(pair) == Some(b'\n') {
                (text, last_line_len) = (lines.next().unwrap_or_default(), 0);
                used += 1;
            }
        }
        let after = text.get(last_line_len..).and_then(|rest| rest.strip_prefix(b"]"));
        Some((after.map_or(line.into(), |after| [pairs, b" ", after].concat()), used))
    })
}

/// The octets, and how many lines they take.
pub fn octets(row: &Row<'_>, units: Option<&str>) -> Result<(Vec<u8>, usize)> {
    let (mut octets, mut used, mut has_ended) = (Vec::new(), 0, false);
    for (line, so_far) in lines(row) {
        let line = line.trim_ascii_end();
        let line = units.and_then(|units| line.strip_suffix(units.as_bytes())).unwrap_or(line);
        let starts_as_hex = words(line)
            .next()
            .is_some_and(|first| first.len() <= 2 && first.iter().all(u8::is_ascii_hexdigit));
        if used > 0 && !starts_as_hex {
            // Mail may put an empty line after each line, and a full line has 16 octets.
            has_ended |= !is_blank(line) || octets.len() % 16 != 0;
            continue;
        }
        let more: Option<Vec<_>> = words(line).map(hex_pair).collect();
        octets.extend(more.filter(|_| !has_ended).ok_or(DAMAGED)?);
        used = so_far;
    }
    Ok((octets, used))
}

/// The same for a row without a type, where each octet is followed by a space: `"62 6C 00 "`.
/// If the object `is_binary`, the last space may be missing.
pub fn quoted(row: &Row<'_>, is_binary: bool) -> Option<(Vec<u8>, usize)> {
    let text = row.lines().collect::<Vec<_>>().join(&b'\n');
    let (inside, _) = split(text.strip_prefix(b"\"")?, b'"')?;
    let is_hex = (inside.last()?.is_ascii_whitespace() || is_binary && words(inside).count() > 2)
        && !inside.iter().any(u8::is_ascii_lowercase);
    let octets: Vec<_> = words(inside).map(hex_pair).collect::<Option<_>>()?;
    (is_hex && !octets.is_empty()).then(|| (octets, inside.split(|&byte| byte == b'\n').count()))
}

/// The same for BITS, where the bits that are set follow the octets, by label or by number.
pub fn bits(row: &Row<'_>) -> Result<(Vec<u8>, usize)> {
    let (mut text, mut used) = (Vec::new(), 0);
    for (line, so_far) in lines(row).take_while(|(line, so_far)| *so_far == 1 || !is_blank(line)) {
        text.extend(line.iter().chain(b" "));
        used = so_far;
    }
    // A bit's number can look like an octet. The octets end where as many words are left as bits.
    let (mut left, mut words) = (words(&text).count(), words(&text));
    let (mut octets, mut set) = (Vec::new(), 0);
    while left > set {
        let octet = words.next().and_then(hex_pair).ok_or(DAMAGED)?;
        octets.push(octet);
        (left, set) = (left - 1, set + octet.count_ones() as usize);
    }
    let numbers = words.map(|it| {
        word(it.strip_suffix(b")").map_or(Some(it), |it| it.rsplit(|&byte| byte == b'(').next())?)
    });
    let set = (0..8 * octets.len()).filter(|bit| octets[bit / 8] << (bit % 8) & 0x80 != 0);
    let agrees = numbers.eq(set.map(Some));
    agrees.then_some((octets, used)).ok_or("the bits that are named are not those of the octets")
}
