//! One JSON object a line, written straight into the line.
//!
//! Each member is written with a comma after it, and [`close`] takes the last comma back. Members
//! are written in the order of their keys, which programs may have come to rely on.

use std::collections::BTreeMap;

use sansnmp_blocking::format::printable;
use sansnmp_blocking::{Oid, Value, VarBind};
use sansnmp_mib::internal::Located;
use sansnmp_mib::{Index, Syntax};
use serde_json::Value as Json;

use super::text::{spaced_hex, type_word};
use crate::digits::{write_hex, write_ip, write_number, write_oid};
use crate::escape::{is_plain, sanitize};
use crate::oid_names::Names;

/// The order of the members of a row's `index`.
#[derive(Clone, Copy, PartialEq)]
pub enum IndexOrder {
    /// For a row that is a line of its own.
    Mib,
    /// For a row with other members, or within another object.
    Keys,
}

/// A place among a row's members, where the caller may add its own.
#[derive(Clone, Copy)]
pub enum Before {
    Name,
    Oid,
    Tag,
    Text,
    Type,
}

pub fn write(row: &VarBind, names: &Names, order: IndexOrder, out: &mut String) {
    out.push('{');
    write_members(row, names, order, out, |_, _| {});
    close('}', out);
}

/// An array of rows.
pub fn write_rows(rows: &[VarBind], names: &Names, out: &mut String) {
    out.push('[');
    for row in rows {
        write(row, names, IndexOrder::Keys, out);
        out.push(',');
    }
    close(']', out);
}

#[inline]
pub fn write_members(
    row: &VarBind,
    names: &Names,
    order: IndexOrder,
    out: &mut String,
    add: impl Fn(Before, &mut String),
) {
    if let Some(octets) = octets(&row.value) {
        member("hex", out, |out| quote(out, |out| write_hex(octets, out)));
    }
    let found = names.locate(&row.oid);
    if let Some(found) = found {
        found.with_index(|values| {
            member("index", out, |out| write_index(found.indexes, values, names, order, out));
        });
    }
    let syntax = found.and_then(|found| found.object.syntax());
    if let Some(label) = syntax.and_then(|syntax| label(&row.value, syntax)) {
        member("label", out, |out| write_str(label, out));
    }
    add(Before::Name, out);
    member("name", out, |out| write_string(out, |out| write_name(&row.oid, found, names, out)));
    add(Before::Oid, out);
    member("oid", out, |out| quote(out, |out| write_numbers(&row.oid, found, out)));
    add(Before::Tag, out);
    if let Value::Unknown { tag, .. } = row.value {
        member("tag", out, |out| write_number(tag, out));
    }
    add(Before::Text, out);
    if let Some(text) = text(&row.value, syntax, names) {
        member("text", out, |out| write_str(&text, out));
    }
    add(Before::Type, out);
    member("type", out, |out| quote(out, |out| out.push_str(type_word(&row.value))));
    member("value", out, |out| write_plain(&row.value, out));
}

/// What `hex` shows.
pub fn octets(value: &Value) -> Option<&[u8]> {
    match value {
        Value::OctetString(data) | Value::Opaque(data) | Value::Unknown { data, .. } => Some(data),
        _ => None,
    }
}

/// The text of `name`. `found` is where `names` has located `oid`.
pub fn write_name(oid: &Oid, found: Option<Located>, names: &Names, out: &mut String) {
    match found {
        Some(found) => found.write_name(out),
        None => _ = names.write(oid, out),
    }
}

/// The text of `oid`.
pub fn write_numbers(oid: &Oid, found: Option<Located>, out: &mut String) {
    match found {
        Some(found) => found.write_numbers(out),
        None => write_oid(oid, out),
    }
}

/// What `value` shows, which needs no MIB.
fn write_plain(value: &Value, out: &mut String) {
    let start = out.len();
    match value {
        Value::OctetString(bytes) => write_or_null(str::from_utf8(bytes).ok(), write_str, out),
        Value::ObjectIdentifier(_) | Value::IpAddress(_) => {
            quote(out, |out| write_unquoted(value, out));
        }
        _ => write_unquoted(value, out),
    }
    if out.len() == start {
        out.push_str("null");
    }
}

/// The same with no quotes or escapes, and nothing for `null`.
pub fn write_unquoted(value: &Value, out: &mut String) {
    match value {
        Value::Integer(number) => write_number(*number, out),
        Value::OctetString(bytes) => out.push_str(str::from_utf8(bytes).unwrap_or_default()),
        Value::ObjectIdentifier(oid) => write_oid(oid, out),
        Value::IpAddress(octets) => write_ip((*octets).into(), out),
        Value::Opaque(_) => write_float(value.as_f64(), out),
        other => other.as_u64().into_iter().for_each(|number| write_number(number, out)),
    }
}

/// Appends nothing unless `number` is one that JSON has.
pub fn write_float(number: Option<f64>, out: &mut String) {
    if let Json::Number(number) = number.into() {
        out.push_str(&number.to_string());
    }
}

fn label<'a>(value: &Value, syntax: &'a Syntax) -> Option<&'a str> {
    let Value::Integer(number) = value else { return None };
    syntax.label((*number).into())
}

/// An OID's name, the names of bits, or what a display hint gives if that says more than the value.
fn text(value: &Value, syntax: Option<&Syntax>, names: &Names) -> Option<String> {
    if let Value::ObjectIdentifier(oid) = value {
        let (found, mut name) = (names.locate(oid)?, String::new());
        found.write_name(&mut name);
        return Some(name);
    }
    let syntax = syntax?;
    match (value, syntax.hint()) {
        (Value::OctetString(octets), Some("255a" | "255t")) if octets.is_ascii() => None,
        (Value::OctetString(octets), _) => {
            syntax.format(value).filter(|text| text.as_bytes() != &octets[..])
        }
        (_, None | Some("d")) => None,
        _ => syntax.format(value).filter(|_| label(value, syntax).is_none()),
    }
}

fn write_index(
    indexes: &[Index],
    values: &[Value],
    names: &Names,
    order: IndexOrder,
    out: &mut String,
) {
    out.push('{');
    let pairs = indexes.iter().zip(values);
    let write = |(index, value): (&Index, &Value)| {
        write_str(index.name(), out);
        out.push(':');
        write_index_value(value, index, names, out);
        out.push(',');
    };
    if order == IndexOrder::Keys && !indexes.is_sorted_by(|one, next| one.name() < next.name()) {
        let sorted: BTreeMap<_, _> = pairs.map(|pair| (pair.0.name(), pair)).collect();
        sorted.into_values().for_each(write);
    } else {
        pairs.for_each(write);
    }
    close('}', out);
}

/// The value of an index object: a plain number as a number, and the rest as text.
fn write_index_value(value: &Value, index: &Index, names: &Names, out: &mut String) {
    if let Some(label) = label(value, index.syntax()) {
        return write_str(label, out);
    }
    match (value, value.as_bytes().and_then(|_| index.syntax().format(value))) {
        (_, Some(text)) => write_str(&text, out),
        (Value::OctetString(octets), _) => match printable(octets) {
            Some(text) if text.len() == octets.len() => write_str(text, out),
            _ => write_str(spaced_hex(octets).trim_end(), out),
        },
        (Value::ObjectIdentifier(oid), _) => write_string(out, |out| _ = names.write(oid, out)),
        _ => write_plain(value, out),
    }
}

/// Appends `key`, the value that `write` appends, and a comma.
#[inline(always)]
pub fn member(key: &'static str, out: &mut String, write: impl FnOnce(&mut String)) {
    out.push('"');
    out.push_str(key);
    out.push_str("\":");
    write(out);
    out.push(',');
}

/// Ends an object or an array.
pub fn close(bracket: char, out: &mut String) {
    if out.ends_with(',') {
        out.truncate(out.len() - 1);
    }
    out.push(bracket);
}

pub fn write_or_null<T>(value: Option<T>, write: impl FnOnce(T, &mut String), out: &mut String) {
    match value {
        Some(value) => write(value, out),
        None => out.push_str("null"),
    }
}

pub fn write_json(json: &Json, out: &mut String) {
    // JSON itself lets DEL and the C1 controls through.
    out.push_str(&sanitize(&json.to_string()));
}

pub fn write_str(text: &str, out: &mut String) {
    if is_plain(text) {
        quote(out, |out| out.push_str(text))
    } else {
        write_json(&text.into(), out)
    }
}

/// Appends the text of `write` as a string.
#[inline]
pub fn write_string(out: &mut String, write: impl FnOnce(&mut String)) {
    out.push('"');
    let start = out.len();
    write(out);
    if is_plain(&out[start..]) {
        out.push('"');
    } else {
        let text = out.split_off(start);
        out.pop();
        write_json(&text.into(), out);
    }
}

/// The same for text that never needs an escape.
#[inline(always)]
pub fn quote(out: &mut String, write: impl FnOnce(&mut String)) {
    out.push('"');
    write(out);
    out.push('"');
}
