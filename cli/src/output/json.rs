//! One JSON object a line.

use std::net::Ipv4Addr;

use sansnmp_blocking::format::printable;
use sansnmp_blocking::{Oid, Value, VarBind};
use sansnmp_mib::internal::Located;
use sansnmp_mib::{Index, Syntax};
use serde_json::{Map, Value as Json};

use super::text::{spaced_hex, type_word};
use crate::digits::{write_hex, write_number, write_oid};
use crate::escape::{is_plain, sanitize};
use crate::oid_names::Names;

/// What a key of a row holds.
enum Member<'a> {
    Integer(i32),
    Unsigned(u64),
    String(Text<'a>),
    /// The index objects of a row, and their values.
    Index(&'a [Index], &'a [Value], &'a Names),
    Other(Json),
}

/// A string that has not been written out yet.
enum Text<'a> {
    Word(&'a str),
    Device(&'a str),
    Hex(&'a [u8]),
    Numbers(&'a Oid),
    Name(&'a Oid, &'a Names),
    Located(&'a Located<'a, 'a>),
}

/// Gives them in the order of their keys, as a [`Map`] has them.
#[inline]
fn members(row: &VarBind, names: &Names, mut each: impl FnMut(&'static str, Member<'_>)) {
    if let Value::OctetString(data) | Value::Opaque(data) | Value::Unknown { data, .. } = &row.value
    {
        each("hex", Member::String(Text::Hex(data)));
    }
    let found = names.locate(&row.oid);
    if let Some(found) = found {
        found.with_index(|values| each("index", Member::Index(found.indexes, values, names)));
    }
    let syntax = found.and_then(|found| found.object.syntax());
    if let Some(label) = syntax.and_then(|syntax| label(&row.value, syntax)) {
        each("label", Member::String(Text::Device(label)));
    }
    each("name", Member::String(found.as_ref().map_or(Text::Name(&row.oid, names), Text::Located)));
    each("oid", Member::String(Text::Numbers(&row.oid)));
    if let Value::Unknown { tag, .. } = row.value {
        each("tag", Member::Unsigned(tag.into()));
    }
    if let Some(text) = text(&row.value, syntax, names) {
        each("text", Member::String(Text::Device(&text)));
    }
    each("type", Member::String(Text::Word(type_word(&row.value))));
    each("value", plain(&row.value));
}

/// What needs no MIB.
#[inline]
fn plain(value: &Value) -> Member<'_> {
    let member = match value {
        Value::Integer(number) => Some(Member::Integer(*number)),
        Value::OctetString(bytes) => {
            str::from_utf8(bytes).ok().map(Text::Device).map(Member::String)
        }
        Value::ObjectIdentifier(oid) => Some(Member::String(Text::Numbers(oid))),
        Value::IpAddress(octets) => Some(Member::Other(Ipv4Addr::from(*octets).to_string().into())),
        Value::Opaque(_) => Some(Member::Other(value.as_f64().into())),
        other => other.as_u64().map(Member::Unsigned),
    };
    member.unwrap_or(Member::Other(Json::Null))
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

/// Gives `take` the value of an index object: a plain number as a number, and the rest as text.
fn index_member<T>(
    value: &Value,
    index: &Index,
    names: &Names,
    take: impl FnOnce(Member<'_>) -> T,
) -> T {
    if let Some(label) = label(value, index.syntax()) {
        return take(Member::String(Text::Device(label)));
    }
    let hinted = value.as_bytes().and_then(|_| index.syntax().format(value));
    take(match (value, &hinted) {
        (_, Some(text)) => Member::String(Text::Device(text)),
        (Value::OctetString(octets), _) => match printable(octets) {
            Some(text) if text.len() == octets.len() => Member::String(Text::Device(text)),
            _ => Member::Other(spaced_hex(octets).trim_end().into()),
        },
        (Value::ObjectIdentifier(oid), _) => Member::String(Text::Name(oid, names)),
        _ => plain(value),
    })
}

/// Appends the text of [`object`], without building it. Here `index` is in the order of the MIB.
pub fn write(row: &VarBind, names: &Names, out: &mut String) {
    let mut before = '{';
    // In line, each key is a constant and only one arm of each match is left.
    members(
        row,
        names,
        #[inline(always)]
        |key, member| {
            out.push(std::mem::replace(&mut before, ','));
            out.push('"');
            out.push_str(key);
            out.push_str("\":");
            member.write(out);
        },
    );
    out.push('}');
}

pub fn object(row: &VarBind, names: &Names) -> Json {
    let mut object = Map::new();
    members(row, names, |key, member| _ = object.insert(key.into(), member.into_json()));
    object.into()
}

impl Member<'_> {
    #[inline(always)]
    fn write(self, out: &mut String) {
        match self {
            Self::Integer(number) => write_number(number, out),
            Self::Unsigned(number) => write_number(number, out),
            Self::String(text) => text.write_quoted(out),
            Self::Index(indexes, values, names) => write_index(indexes, values, names, out),
            Self::Other(json) => write_json(&json, out),
        }
    }

    fn into_json(self) -> Json {
        match self {
            Self::Integer(number) => number.into(),
            Self::Unsigned(number) => number.into(),
            Self::String(text) => {
                let mut string = String::new();
                text.write(&mut string);
                string.into()
            }
            Self::Index(indexes, values, names) => {
                let json = |index, value| index_member(value, index, names, |it| it.into_json());
                indexes.iter().zip(values).map(|(it, value)| (it.name(), json(it, value))).collect()
            }
            Self::Other(json) => json,
        }
    }
}

fn write_index(indexes: &[Index], values: &[Value], names: &Names, out: &mut String) {
    let mut before = '{';
    for (index, value) in indexes.iter().zip(values) {
        out.push(std::mem::replace(&mut before, ','));
        Text::Device(index.name()).write_quoted(out);
        out.push(':');
        index_member(value, index, names, |member| member.write(out));
    }
    out.push('}');
}

fn write_json(json: &Json, out: &mut String) {
    // JSON itself lets DEL and the C1 controls through.
    out.push_str(&sanitize(&json.to_string()));
}

impl Text<'_> {
    #[inline(always)]
    fn write(&self, out: &mut String) {
        match *self {
            Self::Word(text) | Self::Device(text) => out.push_str(text),
            Self::Hex(octets) => write_hex(octets, out),
            Self::Numbers(oid) => write_oid(oid, out),
            Self::Name(oid, names) => _ = names.write(oid, out),
            Self::Located(found) => found.write_name(out),
        }
    }

    #[inline(always)]
    fn write_quoted(&self, out: &mut String) {
        out.push('"');
        let start = out.len();
        self.write(out);
        if matches!(self, Self::Device(_) | Self::Name(..) | Self::Located(_))
            && !is_plain(&out[start..])
        {
            let text = out.split_off(start);
            out.pop();
            write_json(&text.into(), out);
        } else {
            out.push('"');
        }
    }
}
