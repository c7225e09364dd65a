//! Values without a type. `-Ot` drops that of TimeTicks; `-OQ`, `-Oq` and Checkmk drop them all.

use sansnmp_core::ber::tag;
use sansnmp_mib::{BaseType, Mib, Object, Syntax};

use super::display_hint::is_text;
use super::output_options::{OutputOptions, is_binary};
use super::parsed_value::ParsedValue;
use super::rows::Row;
use super::{hex, name, number, string};
use crate::field::Result;

const UNSETTLED: &str = "the value has no type, and does not look like the MIB's";

/// `text` is the first line, less the object's units.
pub fn read(
    text: &str,
    row: &Row<'_>,
    object: Option<&Object>,
    mib: &Mib,
    options: &OutputOptions<'_>,
) -> Result<ParsedValue> {
    let syntax = object.and_then(Object::syntax).filter(|_| !row.is_wrong_type);
    let is_bare_text = !options.has_types && syntax.and_then(Syntax::hint).is_some_and(is_text);
    let number = |tag| number::read(tag, text, row, object);
    let by_mib = match (text, syntax.map(Syntax::base)) {
        ("NULL", _) if is_bare_text => return Err("the value may be NULL or the text NULL"),
        ("NULL", _) => return Ok(ParsedValue::line(tag::NULL, Vec::new())),
        ("\"\"", _) if !is_bare_text => {
            return Ok(ParsedValue::line(tag::OCTET_STRING, Vec::new()));
        }
        (_, Some(BaseType::OctetString | BaseType::Bits)) => octets(row, object, options),
        _ if row.is_quoted() => return by_form(text, row, object, mib, options),
        (_, None) => return by_form(text, row, object, mib, options),
        (_, Some(BaseType::TimeTicks)) => return number::ticks(text).or(Err(UNSETTLED)),
        (_, Some(BaseType::Integer)) => number(tag::INTEGER),
        (_, Some(BaseType::Counter32)) => number(tag::COUNTER32),
        (_, Some(BaseType::Counter64)) => number(tag::COUNTER64),
        (_, Some(BaseType::Gauge32)) => number(tag::GAUGE32),
        (_, Some(BaseType::ObjectIdentifier)) => name::value(text, mib),
        (_, Some(BaseType::IpAddress)) => number::address(text),
        (_, Some(BaseType::Opaque)) if text.contains('.') => {
            number::opaque(&format!("Float: {text}"), object)
        }
        _ => Err(UNSETTLED),
    };
    Ok(by_mib?.or_inexact("the value has no type, so the MIB's type is used"))
}

fn octets(
    row: &Row<'_>,
    object: Option<&Object>,
    options: &OutputOptions<'_>,
) -> Result<ParsedValue> {
    // Among rows with types, this one has a type that is not known, or is damaged.
    if options.has_types && !row.is_quoted() {
        return Err("the value has no type that is known");
    }
    match hex::quoted(row, object.and_then(Object::syntax).is_some_and(is_binary)) {
        Some(octets) => Ok(ParsedValue::lines(tag::OCTET_STRING, octets)),
        None => string::read(row, object, options),
    }
}

/// A number is served only if it is plain decimal. Anything else, such as `23.4` or `007`, stays
/// text, so that it cannot become another number.
fn by_form(
    text: &str,
    row: &Row<'_>,
    object: Option<&Object>,
    mib: &Mib,
    options: &OutputOptions<'_>,
) -> Result<ParsedValue> {
    let is_decimal = text.parse::<i128>().is_ok_and(|number| number.to_string() == text);
    let is_oid = text.starts_with('.')
        || !row.has_numeric_name() && (text.contains(['.', ':']) || text == "zeroDotZero");
    let value = if is_decimal {
        let tags = [tag::TIME_TICKS, tag::INTEGER, tag::GAUGE32, tag::COUNTER64];
        // Among rows with types, only TimeTicks go without.
        let tags = &tags[usize::from(!options.has_types)..];
        tags.iter().find_map(|&tag| number::plain(tag, text).ok())
    } else if text.parse::<std::net::Ipv4Addr>().is_ok() {
        number::address(text).ok()
    } else if text.matches(':').count() == 3 && text.contains('.') {
        number::ticks(text).ok()
    } else if is_oid && !text.starts_with(|c: char| c.is_ascii_digit()) {
        name::value(text, mib).ok()
    } else {
        None
    };
    let value = value.map_or_else(|| octets(row, object, options), Ok)?;
    let inexact = Some("the value has no type, so it is given the one that it looks like");
    Ok(ParsedValue { inexact, ..value })
}
