//! From a printed name back to its OID.

use sansnmp_core::Oid;
use sansnmp_core::ber::tag;
use sansnmp_mib::{Mib, Object};

use super::brackets;
use super::parsed_value::ParsedValue;
use crate::field::Result;
use crate::snmprec::object_oid;

/// Why a row is skipped if its name cannot be looked up.
pub const UNKNOWN_NAME: &str = "no loaded module has the name";

const UNREADABLE: &str = "a part of the name or its index cannot be read; walk with -On";

/// An OID as a row's value.
pub fn value(text: &str, mib: &Mib) -> Result<ParsedValue> {
    let oid = oid(text, mib)?;
    let inexact = doubt(text, &oid);
    Ok(ParsedValue { inexact, ..ParsedValue::line(tag::OBJECT_IDENTIFIER, oid.to_ber()) })
}

/// Why the device's OID may have been another than `oid`, which was read from `text`.
pub fn doubt(text: &str, oid: &Oid) -> Option<&'static str> {
    let index = &text[text.find(['"', '\'', '['])?..];
    // The arcs around a dot of the name are those of its neighbours.
    let is_literal = |three: &[u8]| {
        three[1] == b'.'
            && oid
                .arcs()
                .windows(3)
                .any(|it| it.iter().copied().eq(three.iter().map(|&it| u32::from(it))))
    };
    index
        .as_bytes()
        .windows(3)
        .any(is_literal)
        .then_some("a dot in the index may stand for an unprintable octet")
}

pub fn oid(text: &str, mib: &Mib) -> Result<Oid> {
    if text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') {
        return object_oid(text.parse().ok());
    }
    // -OE puts a backslash before the quotes of an index.
    let is_escaped = text.find(['"', '\'']).is_some_and(|at| text[..at].ends_with('\\'));
    let unescaped = is_escaped.then(|| text.replace("\\\"", "\"").replace("\\'", "'"));
    let text = unescaped.as_deref().unwrap_or(text);
    let plain = text.split(['"', '\'']).next().unwrap_or(text);
    let first = plain.trim_start_matches('.').split(['.', '[']).next().unwrap_or("");
    match mib.meanings(first).len() {
        0 if first.parse::<u32>().is_err() => return Err(UNKNOWN_NAME),
        0 | 1 => {}
        _ => return Err("the loaded modules give the name more than one OID"),
    }
    let dotted = plain.contains('[').then(|| brackets::to_dots(text, mib).ok_or(UNREADABLE));
    let dotted = dotted.transpose()?;
    let text = dotted.as_deref().unwrap_or(text);
    let oid = mib.resolve(text).map_err(|_| UNREADABLE)?;
    check_quoted(text, &oid, mib)?;
    object_oid(Some(oid))
}

/// Makes sure that each index in quotes has only one reading, and that `oid` has that one.
fn check_quoted(mut text: &str, oid: &Oid, mib: &Mib) -> Result<()> {
    const LOSSY: &str =
        "a dot in a quoted index may be any unprintable octet; walk with -On or -Ob";
    const UNCLEAR: &str = "the quoted index has more than one reading; walk with -On or -Ob";
    while let Some(start) = text.find(['"', '\'']) {
        let quote = &text[start..=start];
        let (inside, rest) = text[start + 1..].split_once(quote).ok_or(UNCLEAR)?;
        let length = (quote == "\"").then_some(inside.len() as u32);
        let arcs: Vec<_> = length.into_iter().chain(inside.bytes().map(u32::from)).collect();
        let is_literal = arcs.is_empty() || oid.arcs().windows(arcs.len()).any(|it| it == arcs);
        if !is_literal {
            // It was read as an address, which is right if that address is printed so.
            let quoted = &text[start..text.len() - rest.len()];
            if !mib.name(oid).contains(quoted) {
                return Err(UNCLEAR);
            }
        } else if inside.contains('.') && !is_dotted_name(inside) {
            return Err(LOSSY);
        }
        if inside.contains('\\')
            || !inside.is_ascii()
            || !(rest.is_empty() || rest.starts_with('.'))
        {
            return Err(UNCLEAR);
        }
        text = rest;
    }
    Ok(())
}

/// Whether it reads like a host's or a file's name. A MAC or IPv4 address is too short to.
fn is_dotted_name(text: &str) -> bool {
    let is_word = |word: &str| {
        !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || " /-_".contains(c))
    };
    text.len() > 6 && text.split('.').all(is_word)
}

/// The object with a syntax that `oid` is an instance of: as the module in `text` has it, if any.
pub fn object<'a>(text: &str, oid: &Oid, mib: &'a Mib) -> Option<&'a Object> {
    let text = text.split('[').next().unwrap_or(text);
    let named = text.contains("::").then(|| mib.meanings(text).into_iter().next()).flatten();
    let has_syntax = |object: &&Object| object.syntax().is_some();
    let at = |oid: &Oid| mib.lookup(oid).map(|(object, _)| object).filter(has_syntax);
    // sysUpTimeInstance is a name for an instance, and has no syntax of its own.
    named
        .filter(has_syntax)
        .or_else(|| at(oid))
        .or_else(|| at(&Oid::from_slice(oid.arcs().split_last()?.1)))
}
