//! `STRING:`, which is in quotes unless the tool knew a display hint.

use sansnmp_core::ber::tag;
use sansnmp_mib::{Object, Syntax};

use super::display_hint::{self, is_prose, is_text};
use super::output_options::{OutputOptions, is_binary};
use super::parsed_value::ParsedValue;
use super::rows::{Row, closing_quote, is_blank};
use crate::field::{Result, code_point, find, hex_pair, unescape};

/// Why a string without quotes is in doubt if its display hint is not known.
pub const ASSUMED_HINT: &str = "the string's display hint is not loaded, so it is read as it looks";

pub fn read(
    row: &Row<'_>,
    object: Option<&Object>,
    options: &OutputOptions<'_>,
) -> Result<ParsedValue> {
    let syntax = object.and_then(Object::syntax).filter(|_| !row.is_wrong_type);
    let hint = syntax.and_then(Syntax::hint);
    // The tools put one space before their own quote, so under a hint more are the device's.
    let spaced = row.value.strip_prefix(b"STRING: ").filter(|text| {
        row.is_quoted()
            && !text.starts_with(b"\"")
            && hint.is_some_and(is_text)
            && !options.is_edited
    });
    let lines: Vec<_> =
        [spaced.unwrap_or(row.typed().1)].into_iter().chain(row.lines().skip(1)).collect();
    // With a hint, quotes are the device's own.
    let is_near_unquoted = hint.is_some_and(is_text)
        && object.is_some_and(|object| options.knew_hint(row.name, object));
    // Numbers do not show which objects the tool knew.
    let is_named = object.is_some_and(|object| row.name.contains(object.name()));
    let knew_hint = is_near_unquoted && (is_named || !options.is_edited);
    let units = object.and_then(Object::units).map(|units| format!(" {units}"));
    let units = units.as_deref();
    // Text that a MIB promises may be a script or a banner, where a # starts no comment.
    let has_comments = hint.is_none() || row.lacks_equals;
    let unquoted = |lines| unquoted(lines, row, units, has_comments);
    let mut value = match syntax.zip(hint) {
        _ if spaced.is_some() => {
            unquoted(lines)?.or_inexact("the spaces and quotes are taken to be the device's")
        }
        _ if row.is_quoted() && !knew_hint => match quoted(&lines, units, options, syntax) {
            // Checkmk quotes only hex, so other quotes are the device's.
            Err(OPEN) if row.lacks_equals && lines.len() == 1 => unquoted(lines)?,
            other => other?,
        },
        Some((syntax, hint)) if !is_text(hint) => {
            let text = less_units(lines[0].trim_ascii_end(), units);
            match display_hint::octets(text, hint, syntax) {
                Ok(octets) => ParsedValue::line(tag::OCTET_STRING, octets),
                Err(_) if is_prose(text) => unquoted(lines)?
                    .or_inexact("the string does not fit its display hint, so it is read as text"),
                Err(why) => return Err(why),
            }
        }
        Some(_) => unquoted(lines)?,
        None => {
            let is_hinted = !row.lacks_equals || !row.has_numeric_name();
            // Any hint but one for text would have shown numbers.
            let is_words = lines[0].iter().all(|byte| byte.is_ascii_alphabetic() || *byte == b' ')
                && (lines[0].is_empty() || !lines[0].iter().all(u8::is_ascii_hexdigit));
            match display_hint::by_form(lines[0], is_hinted, options.pads_hex)? {
                Some(octets) => {
                    ParsedValue::line(tag::OCTET_STRING, octets).or_inexact(ASSUMED_HINT)
                }
                None if is_words || !is_hinted => unquoted(lines)?,
                None => unquoted(lines)?.or_inexact(ASSUMED_HINT),
            }
        }
    };
    if is_near_unquoted && row.is_quoted() && !is_named {
        value = value.or_inexact(if knew_hint {
            "the quotes are taken to be the device's, as strings near it have none"
        } else {
            "the quotes are taken to be the tool's, although strings near it have none"
        });
    }
    let line_ends = line_end_warning(&value.contents, row, options).filter(|_| value.lines > 1);
    Ok(ParsedValue { inexact: value.inexact.or(line_ends), ..value })
}

fn less_units<'a>(text: &'a [u8], units: Option<&str>) -> &'a [u8] {
    units.and_then(|it| text.strip_suffix(it.as_bytes())).unwrap_or(text)
}

/// What a hint such as `255a` showed. Nothing marks its end, so it ends before a blank line.
fn unquoted(
    mut lines: Vec<&[u8]>,
    row: &Row<'_>,
    units: Option<&str>,
    has_comments: bool,
) -> Result<ParsedValue> {
    if !row.is_before_row {
        while lines.len() > 1 && lines.pop_if(|line| is_blank(line)).is_some() {}
    }
    let end = lines[1..]
        .iter()
        .position(|line| may_be_outside(line) || has_comments && line.starts_with(b"#"))
        .map(|at| at + 1);
    if end.is_none() && lines.len() > 1 && !row.is_before_row {
        return Err(
            "the string has no quotes, and the lines after it may or may not be part of it",
        );
    }
    lines.truncate(end.unwrap_or(lines.len()));
    let joined = lines.join(&b'\n');
    let (text, inexact) = text(less_units(&joined, units))?;
    let cut = end.map(|_| "the string has no quotes, and may go on in the lines after it");
    let value = ParsedValue::lines(tag::OCTET_STRING, (text.into(), lines.len()));
    Ok(ParsedValue { inexact: cut.or(inexact), ..value })
}

/// Whether a line could be surrounding text or a damaged row, and not part of the string.
fn may_be_outside(line: &[u8]) -> bool {
    let has_oid = [&b"::"[..], b"1.3.6.", b"iso."].iter().any(|part| find(line, part).is_some());
    let omissions = ["...", "[...]", "\u{2026}", "<snip>", "[snip]", "--"];
    let is_omission = omissions.iter().any(|it| it.as_bytes() == line.trim_ascii());
    is_blank(line) || is_omission || has_oid && line.contains(&b'=')
}

fn line_end_warning(
    string: &[u8],
    row: &Row<'_>,
    options: &OutputOptions<'_>,
) -> Option<&'static str> {
    let mut ended = string.split(|&byte| byte == b'\n').rev().skip(1);
    if row.is_crlf {
        let why = "the file's lines end in CRLF, and those of the string are taken to end in LF";
        ended.any(|line| !line.ends_with(b"\r")).then_some(why)
    } else {
        let why = "the file has both LF and CRLF, and those of the string are kept as they are";
        options.mixes_line_ends.then_some(why)
    }
}

const OPEN: &str = "the string has no closing quote";

fn quoted(
    lines: &[&[u8]],
    units: Option<&str>,
    options: &OutputOptions<'_>,
    syntax: Option<&Syntax>,
) -> Result<ParsedValue> {
    let text = lines.join(&b'\n');
    let text = text.strip_prefix(b"\"").ok_or(OPEN)?;
    let value = escaped(text, units).or_else(|| literal(&lines[0][1..])).ok_or(OPEN)?;
    if !options.hides_octets || !value.contents.contains(&b'.') {
        return Ok(value);
    }
    const HIDDEN: &str =
        "the walk seems to be made with -Oa, where a dot may be any unprintable octet";
    let is_text = !syntax.is_some_and(is_binary)
        && !value.contents.starts_with(b".")
        && find(&value.contents, b"..").is_none();
    is_text.then(|| value.or_inexact(HIDDEN)).ok_or(HIDDEN)
}

/// A string as the tools print it, from after its first quote. Units may follow it.
fn escaped(text: &[u8], units: Option<&str>) -> Option<ParsedValue> {
    let (inside, after) = text.split_at(closing_quote(text)?);
    let after = after[1..].split(|&byte| byte == b'\n').next().unwrap_or_default().trim_ascii_end();
    let is_known =
        after.is_empty() || Some(after.trim_ascii()) == units.map(|it| it.trim().as_bytes());
    let may_be_units = after.starts_with(b" ") && !after.iter().any(|byte| b"\"=".contains(byte));
    if !is_known && !may_be_units {
        return None;
    }
    let used = inside.split(|&byte| byte == b'\n').count();
    let value = ParsedValue::lines(tag::OCTET_STRING, (unescape(inside, b'u')?, used));
    let inexact = (!is_known).then_some("the words after the string are taken to be its units");
    // We print a tab as \t, so C:\temp may be either.
    let is_path = matches!(inside, [b'A'..=b'Z', b':', b'\\', b'a'..=b'z', ..]);
    let path = is_path.then_some("the backslash is taken to start an escape, and not a path");
    Some(ParsedValue { inexact: inexact.or(path), ..value })
}

/// A string of one line, whose quotes and backslashes are not escaped.
fn literal(line: &[u8]) -> Option<ParsedValue> {
    let inside = line.trim_ascii_end().strip_suffix(b"\"")?;
    // Two rows that ran together are not one string.
    find(inside, b" = STRING").is_none().then(|| {
        ParsedValue::line(tag::OCTET_STRING, inside.into())
            .or_inexact("the string's backslashes and quotes are taken as they stand")
    })
}

/// An unquoted string's octets, and why they may be others.
fn text(text: &[u8]) -> Result<(&[u8], Option<&'static str>)> {
    // We escape some characters here, but not backslashes. LF and tab are left together, or neither.
    let is_ours = |at: usize| match &text[at..] {
        [b'\\', b'r', b'\\', b'n', ..] | [b'\\', b'r', b'\n', ..] => true,
        [b'\\', b'x', high, low, ..] => hex_pair(&[*high, *low]).is_some_and(|it| !it.is_ascii()),
        [b'\\', b'u', rest @ ..] => code_point(rest).is_some(),
        _ => false,
    };
    if (0..text.len()).any(is_ours) {
        return Err(
            "a backslash in a string without quotes may be an escape or itself; walk with -On alone",
        );
    }
    if let Some(text) = text.strip_suffix(b"\r") {
        return Ok((text, Some("the CR at the end is taken to be the file's")));
    }
    let has = |part: &[u8]| find(text, part).is_some();
    // A NUL makes net-snmp show the string as it would between quotes.
    let may_have_nul = text.ends_with(b".") || has(b".") && (has(b"\\\"") || has(b"\\\\"));
    let may_have_escape = has(b"\\r") || !has(b"\n") && (has(b"\\n") || has(b"\\t"));
    let inexact = may_have_nul
        .then_some("a dot in the string may be a NUL, which net-snmp prints as a dot")
        .or(may_have_escape.then_some("a backslash in the string may start an escape"));
    Ok((text, inexact))
}
