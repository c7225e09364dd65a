//! Undoes what mail, tickets, terminals and editors do to the lines of a walk. The number of lines
//! stays the same, so that warnings can name them.

use std::borrow::Cow;

use super::rows::{after_quoted, head, indent_len, is_blank, is_sure_name, is_tools_value, sample};
use super::type_names;
use crate::field::{find, replace, words};

const NO_BREAK_SPACE: &[u8] = "\u{a0}".as_bytes();

/// How much may stand before each row: a line number, a bullet or a timestamp.
const MAX_MARGIN_WORDS: usize = 3;

/// `is_text` tells whether a name's object has a display hint for text.
pub fn repaired(text: &[u8], is_text: impl Fn(&str) -> bool) -> Cow<'_, [u8]> {
    let mut text = Cow::Borrowed(text);
    for step in [without_colors, without_margin, with_plain_heads, unwrapped] {
        if let Some(better) = step(&text) {
            text = Cow::Owned(better);
        }
    }
    with_plain_quotes(&text, is_text).map_or(text, Cow::Owned)
}

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|&byte| byte == b'\n')
}

/// Each line, and whether it continues a quoted string, so that it is the device's own.
fn marked_lines(text: &[u8]) -> impl Iterator<Item = (&[u8], bool)> {
    let (mut at, mut string_end) = (0, 0);
    lines(text).map(move |line| {
        let is_inside = at < string_end;
        at += line.len();
        if !is_inside
            && line.contains(&b'"')
            && let Some((_, value)) = head(&line[indent_len(line)..])
            && let Some(rest) = after_quoted(value, &text[at - value.len()..])
        {
            string_end = text.len() - rest.len();
        }
        (line, is_inside)
    })
}

/// The type and the rest of the line, if it starts a row.
fn value(line: &[u8]) -> Option<(&'static str, &[u8])> {
    head(&line[indent_len(line)..]).map(|(_, value)| type_names::any(value))
}

fn is_row(line: &[u8]) -> bool {
    value(line).is_some()
}

/// Whether it is a row whose value only the tools would print. A string may have lines such as
/// `version.1=2`, so a repair must result in one of these.
fn is_typed_row(line: &[u8]) -> bool {
    head(&line[indent_len(line)..]).is_some_and(|(_, value)| is_tools_value(value))
}

/// `text` with each line that `mend` changes, or `None` if there is none.
fn mended(text: &[u8], mend: impl Fn(&[u8]) -> Option<Vec<u8>>) -> Option<Vec<u8>> {
    lines(text).find_map(&mend)?;
    let mut all = Vec::with_capacity(text.len());
    lines(text).for_each(|line| all.extend(mend(line).as_deref().unwrap_or(line)));
    Some(all)
}

/// Drops the escape sequences of a terminal, such as those of `grep --color`. Both tools print a
/// string that has an ESC as hex or with an escape, so none belongs to a value.
fn without_colors(text: &[u8]) -> Option<Vec<u8>> {
    text.contains(&0x1b).then_some(())?;
    mended(text, |line| {
        let (mut plain, mut rest) = (Vec::new(), line);
        while let Some(at) = find(rest, b"\x1b[") {
            plain.extend(&rest[..at]);
            let code = &rest[at + 2..];
            let len = code.iter().position(|it| !it.is_ascii_digit() && !b";?".contains(it))?;
            rest = code[len].is_ascii_alphabetic().then(|| &code[len + 1..])?;
        }
        (rest.len() < line.len()).then(|| [&plain, rest].concat()).filter(|it| is_row(it))
    })
}

/// `line` less its first `count` words, if they can be a margin's.
fn after_margin(mut line: &[u8], count: usize) -> Option<&[u8]> {
    for _ in 0..count {
        let word = words(line).next()?;
        let is_mark = |byte: &u8| byte.is_ascii_digit() || b"+-*|:.,/[]TZ".contains(byte);
        let is_oid = word.iter().filter(|&&byte| byte == b'.').count() > 3;
        line = (word.iter().all(is_mark) && !is_oid)
            .then(|| &line.trim_ascii_start()[word.len()..])?;
    }
    Some(line.strip_prefix(b" ").or(line.strip_prefix(b"\t")).unwrap_or(line))
}

/// Drops a margin that most rows have. It goes from every line, since a line number before the
/// second line of a Hex-STRING would be read as an octet.
fn without_margin(text: &[u8]) -> Option<Vec<u8>> {
    let plain = sample(text).filter(|line| is_row(line)).count();
    let has_margin = |line, count| after_margin(line, count).is_some_and(is_typed_row);
    let count = (1..=MAX_MARGIN_WORDS)
        .find(|&count| sample(text).filter(|line| has_margin(line, count)).count() > plain)?;
    // A bullet may be on a row's first line alone, and then a number that starts a line is an octet.
    let is_numbered =
        |line: &[u8]| words(line).next().is_some_and(|it| it.iter().all(u8::is_ascii_digit));
    let has_numbers = is_numbered(lines(text).find(|line| has_margin(line, count))?);
    mended(text, |line| {
        after_margin(line, count).filter(|_| is_numbered(line) == has_numbers).map(Vec::from)
    })
}

/// Whether a repair around `=` has made a row of it, and not changed a line such as `x.1=NULL`.
fn is_sure_row(line: &[u8]) -> bool {
    let name = head(&line[indent_len(line)..]).map(|(name, _)| name.as_bytes());
    is_typed_row(line) && name.is_some_and(|it| is_sure_name(it) || it.starts_with(b"1."))
}

/// Restores the spaces around `=` and after the type.
fn with_plain_heads(text: &[u8]) -> Option<Vec<u8>> {
    let mend = |line: &[u8]| {
        // Most lines are intact, and this shows it sooner than parsing them does.
        let at = line.iter().position(|&byte| byte == b'=')?;
        if line[..at].ends_with(b" ")
            && matches!(line[at + 1..], [b' ', b'!'..=b'~', ..])
            && line.is_ascii()
        {
            return None;
        }
        match value(line) {
            Some((_, rest)) if rest.starts_with(NO_BREAK_SPACE) => {
                let has_space = line[..line.len() - rest.len()].ends_with(b" ");
                return (!has_space).then(|| replace(line, NO_BREAK_SPACE, b" "));
            }
            Some(("", rest)) if rest.starts_with(b" ") => {}
            Some(_) => return None,
            None => {}
        }
        let line = replace(line, NO_BREAK_SPACE, b" ");
        let at = find(&line, b"=")?;
        let value = line[at + 1..].trim_ascii_start();
        let spaced = [line[..at].trim_ascii_end(), b" = ", value].concat();
        is_sure_row(&spaced).then_some(spaced)
    };
    lines(text).find_map(mend)?;
    let mut all = Vec::with_capacity(text.len());
    for (line, is_inside) in marked_lines(text) {
        all.extend(mend(line).filter(|_| !is_inside).as_deref().unwrap_or(line));
    }
    Some(all)
}

/// Joins a row that was wrapped before its value. An empty line takes the place of its first half.
fn unwrapped(text: &[u8]) -> Option<Vec<u8>> {
    let (mut all, mut copied, mut at) = (Vec::new(), 0, 0);
    for ((line, is_inside), next) in marked_lines(text).zip(lines(text).skip(1)) {
        if at >= copied
            && !is_inside
            && let Some(row) = joined(line, next)
        {
            let end: &[u8] = if line.ends_with(b"\r\n") { b"\r\n" } else { b"\n" };
            all.extend([&text[copied..at], end, &row].concat());
            copied = at + line.len() + next.len();
        }
        at += line.len();
    }
    (copied > 0).then(|| [&all, &text[copied..]].concat())
}

fn joined(line: &[u8], next: &[u8]) -> Option<Vec<u8>> {
    let (start, rest) = (line.trim_ascii_end(), &next[indent_len(next)..]);
    let is_in_remark = start.contains(&b'W')
        && find(start, b" = Wrong").is_some()
        && find(start, b"): ").is_none();
    if !(is_in_remark || start.ends_with(b"=") || start.ends_with(b":") || rest.starts_with(b"= "))
        || is_blank(next)
        || is_row(next)
    {
        return None;
    }
    let row = [start, b" ", rest].concat();
    let is_wrapped = match value(line) {
        // An unquoted string may start with a line end, and then the tool's space is before it.
        Some(("STRING", text)) => {
            is_blank(text) && rest.starts_with(b"\"") && !line[start.len()..].starts_with(b" ")
        }
        // A number may have units, but "3 rows omitted" is no number.
        Some(("INTEGER" | "Counter32" | "Counter64" | "Gauge32" | "Unsigned32", text)) => {
            is_blank(text) && words(rest).count() <= 2
        }
        Some((word, text)) if !word.is_empty() => is_blank(text),
        Some((_, text)) if !is_in_remark && !is_blank(text) => false,
        _ => is_sure_row(&row),
    };
    is_wrapped.then_some(row)
}

/// Turns a word processor's or HTML's quotes back, in a file that has no plain quote left.
fn with_plain_quotes(text: &[u8], is_text: impl Fn(&str) -> bool) -> Option<Vec<u8>> {
    const CURLY: &[(&str, &str)] = &[("\u{201c}", "\""), ("\u{201d}", "\""), ("\u{201e}", "\"")];
    const HTML: &[(&str, &str)] =
        &[("&quot;", "\""), ("&lt;", "<"), ("&gt;", ">"), ("&#39;", "'"), ("&amp;", "&")];
    if text.contains(&b'"') {
        return None;
    }
    let strings = || {
        let heads = lines(text).filter_map(|line| head(&line[indent_len(line)..]));
        heads.filter_map(|(name, value)| match type_names::any(value) {
            ("STRING" | "", text) => Some((name, text)),
            _ => None,
        })
    };
    let table = [CURLY, HTML].into_iter().find(|table| {
        let quotes = || table.iter().filter(|(_, plain)| *plain == "\"");
        let quoted =
            || strings().filter(|(_, it)| quotes().any(|(q, _)| it.starts_with(q.as_bytes())));
        // One among unquoted strings is more likely the device's own.
        let count = quoted().count();
        let is_all = count > 0 && count == strings().count();
        // Under a hint the tools add no quotes, and a tool that printed a name had its hint.
        let has_no_hint = quoted().any(|(name, _)| !is_text(name));
        let is_numeric = || quoted().all(|(name, _)| !name.contains(char::is_uppercase));
        has_no_hint && (count > 1 || is_all) || count > 1 && is_all && is_numeric()
    })?;
    let step =
        |text: Vec<u8>, (from, to): &(&str, &str)| replace(&text, from.as_bytes(), to.as_bytes());
    Some(table.iter().fold(text.into(), step))
}
