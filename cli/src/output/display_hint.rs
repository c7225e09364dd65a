//! Display hints as net-snmp applies them, which is without the leading zeros of RFC 2579.

use sansnmp_blocking::value::{DisplayHint, ValueRef};
use sansnmp_core::internal::OctetFormat;

pub fn number(hint: &str, number: i64) -> Option<String> {
    Some(match hint {
        "x" => format!("{number:x}"),
        "o" => format!("{number:o}"),
        "b" => format!("{:032b}", number as u32),
        _ => {
            let magnitude = ValueRef::Counter64(number.unsigned_abs());
            let text = DisplayHint::parse(hint).ok()?.display(magnitude)?.to_string();
            // net-snmp prints 0.05 as .05.
            let text = text.strip_prefix('0').filter(|it| !it.is_empty()).unwrap_or(&text);
            format!("{}{text}", if number < 0 { "-" } else { "" })
        }
    })
}

/// `None` if the octets do not suit the hint. net-snmp makes up the missing end of a number.
pub fn string(hint: &str, mut octets: &[u8], has_leading_zeros: bool) -> Option<Vec<u8>> {
    let (mut specs, mut text) = (DisplayHint::parse(hint).ok()?.octet_formats()?, Vec::new());
    while let [first, rest @ ..] = octets {
        let (spec, mut count) = (specs.next()?, 1);
        if spec.repeats {
            (count, octets) = (*first, rest);
        }
        for _ in 0..count {
            let taken;
            (taken, octets) = octets.split_at(spec.len.min(octets.len()));
            text.extend(field(spec, taken, has_leading_zeros)?);
            if octets.is_empty() {
                return Some(text);
            }
            text.extend(String::from_iter(spec.separator).bytes());
        }
        text.extend(String::from_iter(spec.terminator.filter(|_| !octets.is_empty())).bytes());
    }
    Some(text)
}

fn field(spec: OctetFormat, octets: &[u8], has_leading_zeros: bool) -> Option<Vec<u8>> {
    if "at".contains(spec.format) {
        // With a NUL among them, each octet that is not printable shows as a dot.
        return Some(if octets.contains(&0) { dotted(octets) } else { octets.into() });
    }
    let append = |high: u64, &low: &u8| Some(high.checked_mul(256)? | u64::from(low));
    let number = octets.iter().try_fold(0, append).filter(|_| octets.len() == spec.len)?;
    let is_padded = spec.len == 1 && (has_leading_zeros || spec.separator.is_none());
    let text = match spec.format {
        'x' if is_padded => format!("{number:02x}"),
        'x' => format!("{number:x}"),
        'o' => format!("{number:o}"),
        _ => number.to_string(),
    };
    Some(text.into())
}

/// What C's `isprint` or `isspace` holds for.
pub fn is_text(octet: u8) -> bool {
    matches!(octet, b' '..=b'~' | b'\t'..=b'\r')
}

pub fn dotted(octets: &[u8]) -> Vec<u8> {
    octets.iter().map(|&octet| if is_text(octet) { octet } else { b'.' }).collect()
}
