//! One JSON object a line.

use std::net::Ipv4Addr;

use sansnmp_blocking::format::Hex;
use sansnmp_blocking::{Value, VarBind};
use serde_json::{Value as Json, json};

use super::text::type_word;
use crate::escape::tame;
use crate::names::Names;

pub fn line(row: &VarBind, names: &Names) -> String {
    // JSON itself lets DEL and the C1 controls through.
    tame(&object(row, names).to_string())
}

pub fn object(row: &VarBind, names: &Names) -> Json {
    let value = match &row.value {
        Value::Integer(number) => json!(number),
        Value::OctetString(bytes) => json!(str::from_utf8(bytes).ok()),
        Value::ObjectIdentifier(oid) => json!(oid.to_string()),
        Value::IpAddress(octets) => json!(Ipv4Addr::from(*octets).to_string()),
        Value::Opaque(_) => json!(row.value.as_f64()),
        other => json!(other.as_u64()),
    };
    let mut object = json!({
        "oid": row.oid.to_string(),
        "name": names.show(&row.oid),
        "type": type_word(&row.value),
        "value": value,
    });
    if let Value::OctetString(data) | Value::Opaque(data) | Value::Unknown { data, .. } = &row.value
    {
        object["hex"] = json!(Hex(data).to_string());
    }
    if let Value::Unknown { tag, .. } = row.value {
        object["tag"] = json!(tag);
    }
    object
}
