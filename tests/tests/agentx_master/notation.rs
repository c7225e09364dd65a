//! Short text for names and bindings, so that a test can show a whole exchange.
//!
//! `1.2` is a name under the enterprise for examples, `.1.2` is a whole name, and `1.2=5` is a binding
//! to an INTEGER. Spaces separate the items of a list.

use sansnmp_core::{Oid, Value, VarBind};

pub const ROOT: &str = "1.3.6.1.4.1.32473";

pub fn at(name: &str) -> Oid {
    match name.strip_prefix('.') {
        Some("") => Oid::from_slice(&[]),
        Some(whole) => {
            Oid::from_slice(&Vec::from_iter(whole.split('.').map(|it| it.parse().unwrap())))
        }
        None if name.is_empty() => ROOT.parse().unwrap(),
        None => at(&format!(".{ROOT}.{name}")),
    }
}

pub fn name(oid: &Oid) -> String {
    let whole = Vec::from_iter(oid.arcs().iter().map(u32::to_string)).join(".");
    whole.strip_prefix(&format!("{ROOT}.")).map_or_else(|| format!(".{whole}"), str::to_owned)
}

/// A name with no value is bound to NULL, and a word that is no exception is a string.
pub fn bindings(text: &str) -> Vec<VarBind> {
    let binding = |item: &str| {
        let (name, value) = item.split_once('=').unwrap_or((item, "Null"));
        let value = match value {
            "Null" => Value::Null,
            "NoSuchObject" => Value::NoSuchObject,
            "NoSuchInstance" => Value::NoSuchInstance,
            "EndOfMibView" => Value::EndOfMibView,
            _ => value.parse().map_or_else(|_| value.into(), Value::Integer),
        };
        VarBind::new(at(name), value)
    };
    text.split_whitespace().map(binding).collect()
}

pub fn show(bindings: &[VarBind]) -> String {
    let item = |VarBind { oid, value }: &VarBind| match value {
        Value::Integer(number) => format!("{}={number}", name(oid)),
        Value::OctetString(text) => format!("{}={}", name(oid), String::from_utf8_lossy(text)),
        Value::ObjectIdentifier(other) => format!("{}={}", name(oid), name(other)),
        other => format!("{}={other:?}", name(oid)),
    };
    Vec::from_iter(bindings.iter().map(item)).join(" ")
}
