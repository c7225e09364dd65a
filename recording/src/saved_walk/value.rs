//! From a printed value back to its tag and its BER contents.

use sansnmp_core::Oid;
use sansnmp_core::ber::tag;
use sansnmp_mib::{Mib, Object};

use super::output_options::OutputOptions;
use super::parsed_value::ParsedValue;
use super::rows::Row;
use super::{hex, name, number, string, untyped};
use crate::field::Result;

pub fn read(
    row: &Row<'_>,
    oid: &Oid,
    mib: &Mib,
    options: &OutputOptions<'_>,
) -> Result<ParsedValue> {
    if row.is_too_long() {
        return Err("the row, with the lines up to the next, is over 1 MiB");
    }
    let object = name::object(row.name, oid, mib);
    let (word, rest) = row.typed();
    let text = str::from_utf8(rest).map_or("\u{fffd}", str::trim);
    let units = object.and_then(Object::units);
    let bare = units.and_then(|units| text.strip_suffix(units)?.strip_suffix(' ')).unwrap_or(text);
    let number = |tag| number::read(tag, bare, row, object);
    let mut read = match word {
        "STRING" => string::read(row, object, options)?,
        "Hex-STRING" => ParsedValue::lines(tag::OCTET_STRING, hex::octets(row, units)?),
        // A tool that prints every type in capitals does so for a float too.
        "OPAQUE" if bare.contains(": ") && !bare.contains('[') => number::opaque(bare, object)?,
        "OPAQUE" => ParsedValue::lines(tag::OPAQUE, hex::octets(row, units)?),
        "BITS" => ParsedValue::lines(tag::OCTET_STRING, hex::bits(row)?),
        "INTEGER" => number(tag::INTEGER)?,
        "Counter32" => number(tag::COUNTER32)?,
        "Counter64" => number(tag::COUNTER64)?,
        "Gauge32" | "Unsigned32" => number(tag::GAUGE32)?,
        "Timeticks" => number::ticks(bare)?,
        "OID" => name::value(bare, mib)?,
        "IpAddress" | "Network Address" => number::address(bare)?,
        "Opaque" => number::opaque(bare, object)?,
        "" => untyped::read(bare, row, object, mib, options)?,
        _ => return Err("the type is not one of SNMP's"),
    };
    // A terminal wraps a long line anywhere, even between two digits.
    let is_digits = |line: &[u8]| {
        !line.is_empty() && line.iter().all(|byte| byte.is_ascii_digit() || *byte == b'.')
    };
    if read.tag != tag::OCTET_STRING
        && text.ends_with(|c: char| c.is_ascii_digit() || c == '.')
        && !text.contains('(')
        && row.lines().nth(read.lines).is_some_and(|line| is_digits(line.trim_ascii()))
    {
        read = read.or_inexact("the value may go on in the digits of the next line");
    }
    let is_last_line = row.lacks_line_end && row.lines().count() == read.lines;
    let is_closed = word == "Timeticks"
        || row.lines().last().is_some_and(|it| matches!(it, [.., b'"' | b')']))
            && !row.is_unquoted();
    if is_last_line && !is_closed && read.tag != tag::NULL {
        read.inexact = Some("the file ends within this line, so the value may be cut short");
    }
    Ok(read)
}
