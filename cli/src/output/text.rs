//! `NAME = TYPE: value`, in net-snmp's words, but never more than one line.

use std::fmt::Write as _;

use sansnmp_blocking::format::printable;
use sansnmp_blocking::{Value, VarBind};
use sansnmp_mib::{BaseType, Object, Syntax};

use super::display_hint;
use crate::digits::{write_ip, write_number, write_spaced_hex};
use crate::escape::{is_plain, sanitize, write_sanitized};
use crate::oid_names::Names;

pub fn write(row: &VarBind, names: &Names, all_hex: bool, out: &mut String) {
    let object = names.write(&row.oid, out);
    out.push_str(" = ");
    let syntax = object.and_then(Object::syntax);
    if syntax.and_then(|syntax| write_described(&row.value, syntax, all_hex, out)).is_none() {
        write_plain(&row.value, names, all_hex, out);
    }
    if let Some(units) = object.and_then(Object::units).filter(|_| !row.value.is_exception()) {
        out.push(' ');
        write_sanitized(out, |out| out.push_str(units));
    }
}

/// Appends the value by its label, bits or display hint, if one applies.
fn write_described(value: &Value, syntax: &Syntax, all_hex: bool, out: &mut String) -> Option<()> {
    match value {
        Value::TimeTicks(_) => return None,
        Value::OctetString(_) if all_hex => return None,
        Value::OctetString(bytes) if syntax.base() == BaseType::Bits => {
            let text = syntax.format(value)?;
            let end = if text.is_empty() { "" } else { " " };
            out.extend(["BITS: ", &spaced_hex(bytes), &text, end]);
        }
        // net-snmp prints a MAC address without leading zeros.
        Value::OctetString(bytes) if syntax.hint() == Some("1x:") => {
            let text = display_hint::string("1x:", bytes, false)?;
            typed(value, out).push_str(&String::from_utf8_lossy(&text));
        }
        // These hints leave printable ASCII as it is.
        Value::OctetString(bytes)
            if matches!(syntax.hint(), Some("255a" | "255t"))
                && bytes.iter().all(|byte| matches!(byte, b' '..=b'~')) =>
        {
            let text = str::from_utf8(bytes).ok()?;
            typed(value, out).push_str(text);
        }
        Value::Integer(number)
            if syntax.base() == BaseType::Integer && syntax.labels().next().is_some() =>
        {
            let label = syntax.label((*number).into())?;
            write_sanitized(typed(value, out), |out| out.push_str(label));
            out.push('(');
            write_number(*number, out);
            out.push(')');
        }
        _ => {
            let text = syntax.format(value)?;
            write_sanitized(typed(value, out), |out| out.push_str(&text));
        }
    }
    Some(())
}

fn write_plain(value: &Value, names: &Names, all_hex: bool, out: &mut String) {
    match value {
        Value::Integer(number) => write_number(*number, typed(value, out)),
        Value::Counter32(number) | Value::Gauge32(number) => {
            write_number(*number, typed(value, out));
        }
        Value::Counter64(number) => write_number(*number, typed(value, out)),
        Value::TimeTicks(ticks) => {
            typed(value, out).push('(');
            write_number(*ticks, out);
            out.push_str(") ");
            write_duration(*ticks, out);
        }
        Value::ObjectIdentifier(oid) => _ = names.write(oid, typed(value, out)),
        Value::IpAddress(octets) => write_ip((*octets).into(), typed(value, out)),
        Value::OctetString(bytes) => write_string(bytes, all_hex, out),
        Value::Opaque(bytes) => match value.as_f64() {
            Some(number) => {
                let kind = if bytes.len() > size_of::<f64>() { "Double" } else { "Float" };
                _ = write!(typed(value, out), "{kind}: {number:.6}");
            }
            None => out.extend(["OPAQUE: ", &spaced_hex(bytes)]),
        },
        other => out.push_str(&bare(other)),
    }
}

/// `out`, with the type of `value` appended.
fn typed<'a>(value: &Value, out: &'a mut String) -> &'a mut String {
    out.push_str(type_word(value));
    out.push_str(": ");
    out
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

fn write_string(bytes: &[u8], all_hex: bool, out: &mut String) {
    // Closing NULs may be data, as in a MAC address, so they are not dropped.
    match printable(bytes).filter(|text| text.len() == bytes.len()) {
        Some("") => out.push_str("\"\""),
        Some(text) if !all_hex => {
            let escape = || sanitize(&text.replace('\\', "\\\\").replace('"', "\\\""));
            let escaped = (!is_plain(text)).then(escape);
            out.extend(["STRING: \"", escaped.as_deref().unwrap_or(text), "\""]);
        }
        _ => {
            out.push_str("Hex-STRING: ");
            write_spaced_hex(bytes, out);
        }
    }
}

pub fn spaced_hex(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(3 * bytes.len());
    write_spaced_hex(bytes, &mut text);
    text
}

pub fn duration(ticks: u32) -> String {
    let mut text = String::new();
    write_duration(ticks, &mut text);
    text
}

fn write_duration(ticks: u32, out: &mut String) {
    let seconds = ticks / 100;
    if let days @ 1.. = seconds / 86_400 {
        write_number(days, out);
        out.push_str(if days == 1 { " day, " } else { " days, " });
    }
    write_number(seconds / 3600 % 24, out);
    for (separator, number) in [(':', seconds / 60 % 60), (':', seconds % 60), ('.', ticks % 100)] {
        out.push(separator);
        if number < 10 {
            out.push('0');
        }
        write_number(number, out);
    }
}
