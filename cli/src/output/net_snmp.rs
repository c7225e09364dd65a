//! A binding exactly as net-snmp prints it, for the scripts that parse them.

use std::fmt::Write as _;
use std::net::Ipv4Addr;

use sansnmp_blocking::value::Bits;
use sansnmp_blocking::{Oid, Value, VarBind};
use sansnmp_mib::internal::as_written;
use sansnmp_mib::{BaseType, Mib, Object, Syntax};

use super::output_options::{Strings, Style};
use super::text::{bare, duration, spaced_hex, type_word};
use super::{display_hint, raw_octets};
use crate::escape::sanitize;

impl Style {
    pub fn line(self, row: &VarBind, mib: &Mib) -> String {
        let object = mib.lookup(&row.oid).map(|(object, _)| object);
        let value = self.value(&row.value, object.and_then(Object::syntax), object, mib);
        let separator = if self.is_quick && !self.has_equals { " " } else { " = " };
        if self.has_name { self.name(&row.oid, mib) + separator + &value } else { value }
    }

    pub fn name(self, oid: &Oid, mib: &Mib) -> String {
        if !self.is_exact && !self.has_brackets {
            return sanitize(&self.notation.show(oid, mib));
        }
        let name =
            self.notation.show_with(oid, mib, |found, out| self.write_index(found, mib, out));
        self.safe(name.as_bytes())
    }

    pub fn value(
        self,
        value: &Value,
        syntax: Option<&Syntax>,
        object: Option<&Object>,
        mib: &Mib,
    ) -> String {
        if let Some(wanted) = syntax.and_then(|syntax| other_type(syntax, value)) {
            let value = self.value(value, None, None, mib);
            let remark = format!("Wrong Type (should be {wanted}): ");
            return if self.has_equals { value } else { remark + &value };
        }
        let word = type_word(value);
        let text = match value {
            Value::Integer(number) => self.typed(word, self.number((*number).into(), syntax)),
            Value::Gauge32(number) => self.typed(word, self.number((*number).into(), syntax)),
            Value::Counter32(number) => self.typed(word, number.to_string()),
            Value::Counter64(number) => self.typed(word, number.to_string()),
            Value::TimeTicks(ticks) if self.has_raw_ticks => return ticks.to_string(),
            Value::TimeTicks(ticks) => self.ticks(*ticks),
            Value::ObjectIdentifier(oid) => self.typed(word, self.name(oid, mib)),
            Value::IpAddress(octets) => return self.address(*octets, syntax),
            Value::Opaque(octets) => self.opaque(value, octets),
            Value::OctetString(octets) => match syntax {
                Some(syntax) if syntax.base() == BaseType::Bits => {
                    return self.bits(octets, syntax);
                }
                _ => match self.hinted(octets, syntax, object) {
                    Some(text) => text,
                    None if octets.is_empty() => return "\"\"".into(),
                    None => self.string(octets),
                },
            },
            _ => return bare(value),
        };
        match object.and_then(Object::units).filter(|_| self.has_units) {
            Some(units) => format!("{text} {}", self.safe(sanitize(units).as_bytes())),
            None => text,
        }
    }

    fn typed(self, word: &str, text: String) -> String {
        if self.is_quick { text } else { format!("{word}: {text}") }
    }

    fn hint(self, syntax: &Syntax) -> Option<&str> {
        syntax.hint().filter(|_| self.has_hints)
    }

    fn label(self, number: i64, syntax: &Syntax) -> Option<String> {
        let label =
            self.safe(sanitize(syntax.label(number).filter(|_| self.has_labels)?).as_bytes());
        Some(if self.is_quick { label } else { format!("{label}({number})") })
    }

    fn number(self, number: i64, syntax: Option<&Syntax>) -> String {
        let described = |syntax: &Syntax| {
            self.label(number, syntax).or_else(|| display_hint::number(self.hint(syntax)?, number))
        };
        syntax.and_then(described).unwrap_or_else(|| number.to_string())
    }

    /// TimeTicks without the number.
    pub(super) fn time(self, ticks: u32) -> String {
        if self.is_quick { self.ticks(ticks) } else { duration(ticks) }
    }

    fn ticks(self, ticks: u32) -> String {
        const A_DAY: u32 = 8_640_000;
        if self.is_quick {
            format!("{}:{}", ticks / A_DAY, duration(ticks % A_DAY))
        } else {
            format!("Timeticks: ({ticks}) {}", duration(ticks))
        }
    }

    fn address(self, octets: [u8; 4], syntax: Option<&Syntax>) -> String {
        if syntax.is_some_and(|syntax| as_written(syntax).base_name() == "NetworkAddress") {
            self.typed("Network Address", octets.map(|octet| format!("{octet:02X}")).join(":"))
        } else {
            self.typed("IpAddress", Ipv4Addr::from(octets).to_string())
        }
    }

    fn opaque(self, value: &Value, octets: &[u8]) -> String {
        // A double is called a float too.
        let float = value.as_f64().map(|number| ("Opaque: Float", self.floats.show(number)));
        let (word, text) =
            float.or_else(|| wide_number(octets)).unwrap_or_else(|| ("OPAQUE", self.hex(octets)));
        self.typed(word, text)
    }

    fn bits(self, octets: &[u8], syntax: &Syntax) -> String {
        if self.is_quick {
            return format!("\"{}\"", self.hex(octets));
        }
        let set = Bits::new(octets).iter().map(|bit| bit as i64);
        let mut labels = syntax.labels().peekable();
        let words = set.map(|bit| {
            // net-snmp never goes back in the labels, so it names no bit after one that has none.
            while labels.next_if(|it| it.1 != bit).is_some() {}
            let is_named = !self.is_exact || labels.peek().is_some();
            self.label(bit, syntax).filter(|_| is_named).unwrap_or(bit.to_string()) + " "
        });
        format!("BITS: {}{}", self.hex(octets), words.collect::<String>())
    }

    pub(super) fn hinted(
        self,
        octets: &[u8],
        syntax: Option<&Syntax>,
        object: Option<&Object>,
    ) -> Option<String> {
        let hint = self.hint(syntax?).filter(|_| !object.is_some_and(has_smi_v2_hint))?;
        let text = display_hint::string(hint, octets, self.has_leading_zeros)?;
        Some(self.typed("STRING", self.safe(&text)))
    }

    fn string(self, octets: &[u8]) -> String {
        let is_text = match self.strings {
            Strings::Guessed => octets.iter().copied().all(display_hint::is_text),
            chosen => chosen == Strings::Text,
        };
        if is_text {
            let text = String::from_utf8_lossy(&display_hint::dotted(octets)).replace('\\', "\\\\");
            let text = self.safe(text.replace('"', "\\\"").as_bytes());
            self.typed("STRING", format!("\"{text}\""))
        } else if self.is_quick {
            format!("\"{}\"", self.hex(octets))
        } else {
            format!("Hex-STRING: {}", self.hex(octets))
        }
    }

    fn hex(self, octets: &[u8]) -> String {
        let line = |octets: &[u8]| {
            let mut line = spaced_hex(octets);
            if self.has_text_beside_hex {
                line.extend(["  [", &self.safe(&display_hint::dotted(octets)), "]"]);
            }
            line
        };
        if self.is_one_line || self.octets_a_line == 0 || octets.is_empty() {
            return line(octets);
        }
        octets.chunks(self.octets_a_line).map(line).collect::<Vec<_>>().join("\n")
    }

    /// Escapes what could steer a terminal further down a pipe, and what is not UTF-8.
    pub fn safe(self, octets: &[u8]) -> String {
        let mut safe = String::new();
        for chunk in octets.utf8_chunks() {
            for piece in chunk.valid().split_inclusive(['\t', '\n']) {
                let mut ends = ["\r\n", "\n", "\t"].into_iter().filter(|_| !self.is_one_line);
                let end = ends.find(|end| piece.ends_with(end)).unwrap_or("");
                let text = sanitize(&piece[..piece.len() - end.len()]);
                // A device must not choose an octet by sending the character that stands for it.
                if self.has_raw_octets && text.contains(|c| raw_octets::octet_of(c).is_some()) {
                    safe.extend(text.bytes().map(raw_octets::wrap));
                } else {
                    safe += &text;
                }
                safe += end;
            }
            for &octet in chunk.invalid() {
                // The lower ones are control characters in Latin-1.
                if self.has_raw_octets && octet >= 0xa0 {
                    safe.push(raw_octets::wrap(octet));
                } else {
                    let _ = write!(safe, "\\x{octet:02x}");
                }
            }
        }
        safe
    }
}

/// SMIv1 has no hints. For two types our MIB adds SMIv2's hints, and net-snmp's does not.
pub(super) fn has_smi_v2_hint(object: &Object) -> bool {
    let is_smi_v1 = object.module() == "RFC1213-MIB"
        || matches!(object.clauses().status(), Some("mandatory" | "optional"));
    let convention = object.syntax().and_then(Syntax::convention);
    is_smi_v1 && matches!(convention, Some("DisplayString" | "PhysAddress"))
}

/// net-snmp's name for the type of `syntax`, if `value` has another.
fn other_type(syntax: &Syntax, value: &Value) -> Option<&'static str> {
    match (syntax.base(), value) {
        (BaseType::Integer, Value::Integer(_))
        | (BaseType::Gauge32, Value::Gauge32(_))
        | (BaseType::Counter32, Value::Counter32(_))
        | (BaseType::Counter64, Value::Counter64(_))
        | (BaseType::TimeTicks, Value::TimeTicks(_))
        | (BaseType::IpAddress, Value::IpAddress(_))
        | (BaseType::OctetString | BaseType::Bits, Value::OctetString(_))
        | (BaseType::ObjectIdentifier, Value::ObjectIdentifier(_))
        | (BaseType::Opaque, Value::Opaque(_)) => None,
        _ if value.is_exception() => None,
        (BaseType::Gauge32, _) => Some("Gauge32 or Unsigned32"),
        (BaseType::TimeTicks, _) => Some("Timeticks"),
        (BaseType::IpAddress, _) => Some(as_written(syntax).base_name()),
        (base, _) => Some(base.as_str()),
    }
}

/// A 64-bit number that net-snmp has wrapped in an Opaque, with the name of its type.
fn wide_number(octets: &[u8]) -> Option<(&'static str, String)> {
    let [0x9f, tag, len @ 1..=9, digits @ ..] = octets else { return None };
    let first = *digits.first().filter(|_| digits.len() == usize::from(*len))?;
    let read = |start: i128| digits.iter().fold(start, |high, &low| high << 8 | i128::from(low));
    Some(match tag {
        0x76 => ("Opaque: Counter64", u64::try_from(read(0)).ok()?.to_string()),
        0x7a => ("Opaque: Int64", i64::try_from(read(-i128::from(first >> 7))).ok()?.to_string()),
        0x7b => ("Opaque: UInt64", u64::try_from(read(0)).ok()?.to_string()),
        _ => return None,
    })
}
