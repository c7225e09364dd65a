//! `OID TYPE VALUE`, checked against the MIB as net-snmp checks it, and refused in its words.

use std::ffi::OsStr;

use sansnmp_blocking::{Oid, Value};
use sansnmp_mib::internal::as_written;
use sansnmp_mib::{BaseType, Object, Syntax};

use super::errors::{self, Failure, Result};
use super::options::Invocation;
use super::printing;
use crate::args::{value, value_by_mib};
use crate::escape::sanitize;
use crate::oid_names::{Input, Names};

/// The binding in the three operands from `at` on, which must be there.
pub fn read(invocation: &Invocation, names: &Names, at: usize) -> Result<(Oid, Value)> {
    let name = &invocation.operands[at];
    let oid = printing::oid(invocation, names, name)?;
    let syntax = names.object(&oid).and_then(Object::syntax);
    let letter = invocation.operands[at + 1].chars().next().unwrap_or(' ').to_string();
    match value(invocation, names, &letter, &invocation.raw_operands[at + 2], syntax) {
        Ok(value) => Ok((oid, value)),
        Err(problem) => {
            errors::log(&sanitize(&format!("{name}: {problem}")));
            Err(Failure::Exit(1, String::new()))
        }
    }
}

fn value(
    invocation: &Invocation,
    names: &Names,
    letter: &str,
    raw: &OsStr,
    syntax: Option<&Syntax>,
) -> std::result::Result<Value, String> {
    let text = &*raw.to_string_lossy();
    let checked = syntax.filter(|_| !names.input().skips_ranges);
    let letter = match letter {
        "=" => syntax
            .and_then(|it| value_by_mib::letter(it).ok())
            .ok_or("Bad variable type (\"=\")")?,
        _ => letter,
    };
    checked.map_or(Ok(()), |syntax| check_type(letter, syntax.base()))?;
    let value = match letter {
        "o" => {
            let oid = printing::oid(invocation, names, text).map_err(|failure| match failure {
                Failure::Exit(_, line) => line.replacen(&format!("{text}: "), "", 1),
                _ => "Unknown Object Identifier".into(),
            });
            Some(oid?.into())
        }
        "s" => Some(raw.as_encoded_bytes().to_vec().into()),
        "U" => text.parse::<u64>().ok().map(|number| wide(0x7b, number.into())),
        "I" => text.parse::<i64>().ok().map(|number| wide(0x7a, number.into())),
        // The library would take these, but a script may count on their being refused.
        "x" if text.contains(':') || text.split_whitespace().any(|it| it.len() % 2 == 1) => None,
        "d" if text.contains(',') => None,
        _ => value::value(letter, text.trim_start(), syntax, names).ok(),
    };
    let mut value = value.ok_or_else(|| match letter {
        "i" | "b" => format!("Value out of range ({text})"),
        _ => format!("Bad value notation ({text})"),
    })?;
    if let Some(syntax) = syntax
        && matches!((letter, syntax.base()), ("s", BaseType::OctetString) | ("b", BaseType::Bits))
    {
        // Text that does not fit the display hint is sent as it is.
        let input = Input {
            skips_ranges: true,
            skips_hints: names.input().skips_hints,
            ..Input::default()
        };
        value = value_by_mib::fit(value.clone(), text, syntax, &input).unwrap_or(value);
    }
    checked.map_or(Ok(()), |syntax| check_range(&value, text, syntax))?;
    Ok(value)
}

/// A 64-bit number in an Opaque, under the tag that net-snmp gives it.
fn wide(tag: u8, number: i128) -> Value {
    let sign_bits = if number < 0 { number.leading_ones() } else { number.leading_zeros() };
    let octets = &number.to_be_bytes()[(sign_bits as usize - 1) / 8..];
    Value::Opaque([&[0x9f, tag, octets.len() as u8], octets].concat().into())
}

fn check_type(letter: &str, base: BaseType) -> std::result::Result<(), String> {
    let given = match letter {
        "i" => BaseType::Integer,
        "u" => BaseType::Gauge32,
        "c" => BaseType::Counter32,
        "C" => BaseType::Counter64,
        "t" => BaseType::TimeTicks,
        "a" => BaseType::IpAddress,
        "o" => BaseType::ObjectIdentifier,
        "b" => BaseType::Bits,
        "s" | "x" | "d" if base != BaseType::Bits => BaseType::OctetString,
        _ => return Ok(()),
    };
    if given == base {
        return Ok(());
    }
    let given = if letter == "u" { "Unsigned32" } else { type_name(given) };
    Err(format!("Bad variable type (Type of attribute is {}, not {given})", type_name(base)))
}

fn type_name(base: BaseType) -> &'static str {
    match base {
        BaseType::Integer => "INTEGER",
        BaseType::Gauge32 => "Gauge32",
        BaseType::Counter32 => "Counter32",
        BaseType::Counter64 => "Counter64",
        BaseType::TimeTicks => "Timeticks",
        BaseType::IpAddress => "IpAddress",
        BaseType::ObjectIdentifier => "OBJECT IDENTIFIER",
        BaseType::Bits => "BITS",
        BaseType::OctetString => "OCTET STRING",
        _ => "Opaque",
    }
}

fn check_range(value: &Value, text: &str, syntax: &Syntax) -> std::result::Result<(), String> {
    let (what, measure) = match value {
        Value::Integer(number) => (text, (*number).into()),
        Value::OctetString(octets) => ("Bad string length", octets.len() as i64),
        _ => return Ok(()),
    };
    let written = as_written(syntax);
    if written.bounds().is_empty() || written.allows(measure) {
        return Ok(());
    }
    let bounds = written.bounds().iter().map(|it| match it.start() == it.end() {
        true => format!("({})", it.start()),
        false => format!("({}..{})", it.start(), it.end()),
    });
    Err(format!("Value out of range ({what} :: {{{}}})", bounds.collect::<Vec<_>>().join(", ")))
}
