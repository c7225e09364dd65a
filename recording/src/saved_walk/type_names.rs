//! The `TYPE:` before a value, as net-snmp spells it and as people and other tools do.

use crate::field::split;

/// net-snmp's name for each type, and the other names that mean the same.
const TYPES: [(&str, &[&str]); 17] = [
    ("STRING", &["OCTET STRING", "OctetString", "DisplayString"]),
    ("Hex-STRING", &["Hex", "HexString", "Hex STRING"]),
    ("INTEGER", &["Integer32"]),
    ("OID", &["OBJECT IDENTIFIER", "ObjectIdentifier"]),
    ("Timeticks", &[]),
    ("Counter32", &["Counter"]),
    ("Counter64", &[]),
    ("Gauge32", &["Gauge"]),
    ("Unsigned32", &[]),
    ("UInteger32", &[]),
    ("IpAddress", &["IP Address", "IpAddr"]),
    ("Network Address", &[]),
    ("BITS", &[]),
    ("Opaque", &[]),
    ("OPAQUE", &[]),
    ("NsapAddress", &[]),
    ("Unknown", &[]),
];

/// No name is longer, with its colon.
const MAX_LEN: usize = 20;

/// The type if it is spelled as net-snmp does, or else an empty one, and the rest of `value`.
pub fn exact(value: &[u8]) -> (&'static str, &[u8]) {
    let (name, rest) = any(value);
    let is_exact = value.strip_prefix(name.as_bytes()).is_some_and(|it| it.starts_with(b":"));
    if is_exact { (name, rest) } else { ("", value) }
}

/// The same for any spelling and letter case, and for a doubled colon.
pub fn any(value: &[u8]) -> (&'static str, &[u8]) {
    let known = split(&value[..value.len().min(MAX_LEN)], b':').and_then(|(word, _)| {
        let is_alike = |name: &&str| name.as_bytes().eq_ignore_ascii_case(word);
        // Only the letter case tells net-snmp's two forms of Opaque apart.
        let (name, _) = TYPES.iter().find(|(name, _)| name.as_bytes() == word).or_else(|| {
            TYPES.iter().find(|(name, others)| is_alike(name) || others.iter().any(is_alike))
        })?;
        let rest = &value[word.len() + 1..];
        let rest = rest.strip_prefix(b":").unwrap_or(rest);
        let text = rest.trim_ascii_start();
        // Spaces before an unquoted string are its own, apart from the first.
        let is_padded = text.starts_with(b"\"") && text.trim_ascii_end().ends_with(b"\"");
        let spaced = rest.strip_prefix(b" ").or(rest.strip_prefix(b"\t")).unwrap_or(rest);
        Some((*name, if is_padded { text } else { spaced }))
    });
    known.unwrap_or(("", value))
}
