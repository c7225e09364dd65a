//! `NAME = TYPE: value`, in net-snmp's words, but never more than one line.

use std::net::Ipv4Addr;

use sansnmp_blocking::format::printable;
use sansnmp_blocking::{Value, VarBind};
use sansnmp_mib::{BaseType, Object, Syntax};

use crate::escape::tame;
use crate::names::Names;

pub fn line(row: &VarBind, names: &Names, all_hex: bool) -> String {
    let object = names.object(&row.oid);
    let by_syntax = object.and_then(|object| described(&row.value, object.syntax()?, all_hex));
    let mut value = by_syntax.unwrap_or_else(|| plain(row, names, all_hex));
    if let Some(units) = object.and_then(Object::units).filter(|_| !row.value.is_exception()) {
        value.extend([" ", &tame(units)]);
    }
    format!("{} = {value}", names.show(&row.oid))
}

/// The value by its label, bits or display hint, if one applies.
fn described(value: &Value, syntax: &Syntax, all_hex: bool) -> Option<String> {
    let text = syntax.format(value)?;
    Some(match value {
        Value::OctetString(_) if all_hex => return None,
        Value::OctetString(bytes) if syntax.base() == BaseType::Bits => {
            let end = if text.is_empty() { "" } else { " " };
            format!("BITS: {}{text}{end}", spaced_hex(bytes))
        }
        // net-snmp prints a MAC address without leading zeros.
        Value::OctetString(bytes) if syntax.hint() == Some("1x:") => {
            let octets: Vec<_> = bytes.iter().map(|byte| format!("{byte:x}")).collect();
            format!("STRING: {}", octets.join(":"))
        }
        Value::TimeTicks(_) => return None,
        _ => format!("{}: {}", type_word(value), tame(&text)),
    })
}

fn plain(row: &VarBind, names: &Names, all_hex: bool) -> String {
    let word = type_word(&row.value);
    match &row.value {
        Value::Integer(number) => format!("{word}: {number}"),
        Value::Counter32(number) | Value::Gauge32(number) => format!("{word}: {number}"),
        Value::Counter64(number) => format!("{word}: {number}"),
        Value::TimeTicks(ticks) => format!("{word}: ({ticks}) {}", duration(*ticks)),
        Value::ObjectIdentifier(oid) => format!("{word}: {}", names.show(oid)),
        Value::IpAddress(octets) => format!("{word}: {}", Ipv4Addr::from(*octets)),
        Value::OctetString(bytes) => string(bytes, all_hex),
        Value::Opaque(bytes) => match row.value.as_f64() {
            Some(number) if bytes.len() > size_of::<f64>() => {
                format!("{word}: Double: {number:.6}")
            }
            Some(number) => format!("{word}: Float: {number:.6}"),
            None => format!("OPAQUE: {}", spaced_hex(bytes)),
        },
        other => bare(other),
    }
}

/// What stands where there is no value, or one of no known type.
pub fn bare(value: &Value) -> String {
    let word = type_word(value);
    match value {
        Value::NoSuchObject => "No Such Object available on this agent at this OID".into(),
        Value::NoSuchInstance => "No Such Instance currently exists at this OID".into(),
        Value::EndOfMibView => {
            "No more variables left in this MIB View (It is past the end of the MIB tree)".into()
        }
        Value::Unknown { tag, data } => format!("{word} (tag {tag}): {}", spaced_hex(data)),
        _ => word.into(),
    }
}

pub fn type_word(value: &Value) -> &'static str {
    match value {
        Value::Integer(_) => "INTEGER",
        Value::OctetString(_) => "STRING",
        Value::Null => "NULL",
        Value::ObjectIdentifier(_) => "OID",
        Value::IpAddress(_) => "IpAddress",
        Value::Counter32(_) => "Counter32",
        Value::Gauge32(_) => "Gauge32",
        Value::TimeTicks(_) => "Timeticks",
        Value::Opaque(_) => "Opaque",
        Value::Counter64(_) => "Counter64",
        Value::NoSuchObject => "noSuchObject",
        Value::NoSuchInstance => "noSuchInstance",
        Value::EndOfMibView => "endOfMibView",
        _ => "Unknown",
    }
}

fn string(bytes: &[u8], all_hex: bool) -> String {
    // Closing NULs may be data, as in a MAC address, so they are not dropped.
    match printable(bytes).filter(|text| text.len() == bytes.len()) {
        Some("") => "\"\"".into(),
        Some(text) if !all_hex => {
            format!("STRING: \"{}\"", tame(&text.replace('\\', "\\\\").replace('"', "\\\"")))
        }
        _ => format!("Hex-STRING: {}", spaced_hex(bytes)),
    }
}

/// The last byte has its space too, so that a diff against net-snmp is clean.
pub fn spaced_hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X} ")).collect()
}

pub fn duration(ticks: u32) -> String {
    let seconds = ticks / 100;
    let days = match seconds / 86_400 {
        0 => String::new(),
        1 => "1 day, ".into(),
        days => format!("{days} days, "),
    };
    let (hours, minutes) = (seconds / 3600 % 24, seconds / 60 % 60);
    format!("{days}{hours}:{minutes:02}:{:02}.{:02}", seconds % 60, ticks % 100)
}
