//! Numbers, durations and addresses.

use sansnmp_core::ValueRef;
use sansnmp_core::ber::tag;
use sansnmp_core::value::OpaqueFloat;
use sansnmp_mib::{Object, Syntax};

use super::parsed_value::ParsedValue;
use super::rows::Row;
use crate::field::{Result, hex_pair};
use crate::snmprec::{contents, integer_contents};

/// Why a number is skipped if only a display hint that is not known explains it.
pub const LEADING_ZERO: &str = "the number starts with 0, so it is not in decimal";

const ASSUMED_POINT: &str =
    "the number's display hint is not loaded, so it is served without its decimal point";

pub fn plain(tag: u8, text: &str) -> Result<ParsedValue> {
    Ok(ParsedValue::line(tag, contents(tag, false, text.as_bytes())?))
}

pub fn read(tag: u8, text: &str, row: &Row<'_>, object: Option<&Object>) -> Result<ParsedValue> {
    const SEVERAL: &str = "the value is more than one number";
    let (word, units) = text.split_once(' ').unwrap_or((text, ""));
    if !units.is_empty() && units.chars().all(|c| c.is_ascii_digit() || " .,".contains(c)) {
        return Err(SEVERAL);
    }
    if row.lacks_equals && units.contains(' ') {
        return Err("the number has more words after it than units would take");
    }
    let is_group =
        |it: &&str| it.len() == 3 && it.bytes().all(|byte| byte.is_ascii_digit()) && word.len() < 5;
    let value = leading(tag, word, units, row, object)?;
    // Units such as "100 ms" look like a group of thousands.
    match units.split(' ').take_while(is_group).count() {
        0 => Ok(value),
        1 if !units.starts_with('0') => {
            Ok(value.or_inexact("the digits after the number are taken to be part of its units"))
        }
        _ => Err(SEVERAL),
    }
}

/// The number that `word` shows, or that follows it as in `up (1)`.
fn leading(
    tag: u8,
    word: &str,
    units: &str,
    row: &Row<'_>,
    object: Option<&Object>,
) -> Result<ParsedValue> {
    const MISFIT: &str = "the number does not fit its display hint";
    // People write `up (1)` too, but in `5 (1)` the number is 5.
    let is_spaced = word.starts_with(char::is_alphabetic) && units.starts_with('(');
    let label = if is_spaced { units } else { word };
    if let Some((_, labelled)) = label.strip_suffix(')').and_then(|rest| rest.split_once('(')) {
        return plain(tag, labelled);
    }
    let syntax = object.and_then(Object::syntax).filter(|_| !row.is_wrong_type);
    if let Some(number) = syntax.and_then(|syntax| syntax.number(word)) {
        return plain(tag, &number.to_string());
    }
    let hint = syntax.and_then(Syntax::hint).unwrap_or("d");
    if let Some((whole, part)) = word.split_once('.') {
        // Only d-N shows a point, and it shows every digit. A person may write one too.
        let fits = syntax.is_none() || hint == format!("d-{}", part.len());
        let inexact = syntax.is_none().then_some(ASSUMED_POINT);
        return plain(tag, &[whole, part].concat())
            .map(|value| ParsedValue { inexact, ..value })
            .ok()
            .filter(|_| fits && !part.is_empty())
            .ok_or(MISFIT);
    }
    let radix = match hint {
        "x" => 16,
        "o" => 8,
        "b" => 2,
        _ if word.len() > 1 && word.starts_with('0') => return Err(LEADING_ZERO),
        _ => return plain(tag, word),
    };
    // A tool that printed the object's name had its hint. Another may have printed decimal.
    let had_hint = object.is_some_and(|object| row.name.contains(object.name()));
    match (i128::from_str_radix(word, radix).ok(), word.parse().ok()) {
        (Some(hinted), Some(decimal)) if !had_hint && hinted != decimal => {
            Err("the number may be in decimal, or in the base of its display hint")
        }
        (Some(number), _) | (None, Some(number)) => plain(tag, &number.to_string()),
        (None, None) => Err(MISFIT),
    }
}

/// net-snmp's wrapping of a 64-bit number or a float. Both tools print six decimals.
pub fn opaque(text: &str, object: Option<&Object>) -> Result<ParsedValue> {
    const OTHER: &str = "an Opaque can be read back only if it holds a float or a 64-bit number";
    let (word, text) = text.split_once(": ").ok_or(OTHER)?;
    let text = text.split(' ').next().unwrap_or(text);
    let whole = match word {
        "Counter64" => text.parse::<u64>().ok().map(|it| (0x76, it.into())),
        "Int64" => text.parse::<i64>().ok().map(|it| (0x7a, it.into())),
        "UInt64" => text.parse::<u64>().ok().map(|it| (0x7b, it.into())),
        _ => None,
    };
    if let Some((inner_tag, number)) = whole {
        let number = integer_contents(number);
        let header = [0x9f, inner_tag, number.len() as u8];
        return Ok(ParsedValue::line(tag::OPAQUE, [&header, &number[..]].concat()));
    }
    let double: f64 =
        text.parse().ok().filter(|_| matches!(word, "Float" | "Double")).ok_or(OTHER)?;
    let shows = |single: f32| format!("{single:.6}") == format!("{double:.6}");
    let single = double as f32;
    let (float, is_exact) = if word == "Float" && shows(single) {
        // net-snmp calls a double "Float" too.
        let is_single = object.and_then(|it| it.syntax()?.convention()) == Some("Float");
        let is_alone = !shows(single.next_up()) && !shows(single.next_down());
        (OpaqueFloat::from(single), is_single && is_alone)
    } else {
        (OpaqueFloat::from(double), false)
    };
    let contents = ValueRef::from(&float).as_bytes().ok_or(OTHER)?.to_vec();
    let inexact = (!is_exact).then_some("the float is served as printed, to six decimals");
    Ok(ParsedValue { inexact, ..ParsedValue::line(tag::OPAQUE, contents) })
}

/// Reads `(123) 0:00:01.23`, `123`, `-Oq`'s `0:0:00:01.23`, or `2 days, 0:00:01.23`.
pub fn ticks(text: &str) -> Result<ParsedValue> {
    let counted = text.strip_prefix('(').and_then(|rest| rest.split_once(')'));
    let ticks =
        counted.map(|(ticks, _)| ticks.into()).or_else(|| Some(duration(text)?.to_string()));
    plain(tag::TIME_TICKS, ticks.as_deref().unwrap_or(text))
}

fn duration(text: &str) -> Option<u64> {
    let text = text.replacen(" days, ", ":", 1).replacen(" day, ", ":", 1);
    let (time, hundredths) = text.split_once('.').filter(|(_, part)| part.len() == 2)?;
    let field = |text: &str| text.parse::<u32>().ok().map(u64::from);
    let fields: Vec<_> = time.split(':').take(5).map(field).collect::<Option<_>>()?;
    let (days, hours, minutes, seconds) = match fields[..] {
        [days, hours @ ..24, minutes @ ..60, seconds @ ..60] => (days, hours, minutes, seconds),
        [hours, minutes @ ..60, seconds @ ..60] => (0, hours, minutes, seconds),
        _ => return None,
    };
    Some((((days * 24 + hours) * 60 + minutes) * 60 + seconds) * 100 + field(hundredths)?)
}

/// Reads an IpAddress in decimal, or a NetworkAddress in hex.
pub fn address(text: &str) -> Result<ParsedValue> {
    let octets: Option<Vec<u8>> = if text.contains(':') {
        text.split(':').map(|it| hex_pair(it.as_bytes())).collect()
    } else {
        let is_octet = |it: &str| it.len() <= 3 && !it.starts_with('+');
        text.split('.').map(|it| it.parse().ok().filter(|_| is_octet(it))).collect()
    };
    let octets = octets.filter(|it| it.len() == 4).ok_or("the value is not an IPv4 address")?;
    let is_padded = !text.contains(':') && text.parse::<std::net::Ipv4Addr>().is_err();
    let inexact = is_padded.then_some("an address with leading zeros is read as decimal");
    Ok(ParsedValue { inexact, ..ParsedValue::line(tag::IP_ADDRESS, octets) })
}
