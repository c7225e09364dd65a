//! An object's type, and how it shows a value.

use std::ops::RangeInclusive;

use sansnmp_core::value::{DisplayHint, Value};

/// The SMI type under any textual conventions (RFC 2578 section 7.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BaseType {
    /// INTEGER or Integer32.
    Integer,
    /// Gauge32 or Unsigned32, which are one type on the wire.
    Gauge32,
    /// Counter32.
    Counter32,
    /// Counter64.
    Counter64,
    /// TimeTicks.
    TimeTicks,
    /// IpAddress.
    IpAddress,
    /// OCTET STRING.
    OctetString,
    /// OBJECT IDENTIFIER.
    ObjectIdentifier,
    /// BITS.
    Bits,
    /// Opaque.
    Opaque,
}

impl BaseType {
    /// The type that the SMI knows as `name`, and the proper spelling of that.
    pub(crate) fn named(name: &str) -> Option<(&'static str, Self)> {
        use BaseType::*;
        let proper = [Integer, OctetString, Counter32, Gauge32, Counter64, TimeTicks, IpAddress];
        let proper = proper.into_iter().chain([ObjectIdentifier, Bits, Opaque]);
        let others = [
            ("Integer32", Integer),
            ("Unsigned32", Gauge32),
            ("UInteger32", Gauge32),
            ("Gauge", Gauge32),
            ("Counter", Counter32),
            ("NetworkAddress", IpAddress),
            ("BIT STRING", Bits),
        ];
        let mut all = proper.map(|base| (base.as_str(), base)).chain(others);
        all.find(|it| it.0.eq_ignore_ascii_case(name))
    }

    /// The type as a MIB module writes it.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Integer => "INTEGER",
            Self::Gauge32 => "Gauge32",
            Self::Counter32 => "Counter32",
            Self::Counter64 => "Counter64",
            Self::TimeTicks => "TimeTicks",
            Self::IpAddress => "IpAddress",
            Self::OctetString => "OCTET STRING",
            Self::ObjectIdentifier => "OBJECT IDENTIFIER",
            Self::Bits => "BITS",
            Self::Opaque => "Opaque",
        }
    }
}

/// The type of an object's values, with what it inherits from textual conventions.
#[derive(Debug)]
pub struct Syntax {
    pub(crate) base: BaseType,
    /// As the module has it, such as `Unsigned32`.
    pub(crate) base_name: &'static str,
    pub(crate) convention: Option<Box<str>>,
    pub(crate) hint: Option<Box<str>>,
    /// The sizes that a string may have, or the values that a number may. Empty if any will do.
    pub(crate) bounds: Vec<RangeInclusive<i64>>,
    pub(crate) labels: Vec<(Box<str>, i64)>,
}

impl Syntax {
    /// The underlying type.
    pub fn base(&self) -> BaseType {
        self.base
    }

    /// The nearest textual convention, such as `DisplayString`.
    pub fn convention(&self) -> Option<&str> {
        self.convention.as_deref()
    }

    /// The DISPLAY-HINT, without its quotes.
    pub fn hint(&self) -> Option<&str> {
        self.hint.as_deref()
    }

    /// The length in octets, for a string that can have only one.
    pub fn fixed_size(&self) -> Option<usize> {
        match (self.base, &self.bounds[..]) {
            (BaseType::OctetString, [only]) if only.start() == only.end() => {
                (*only.start()).try_into().ok()
            }
            _ => None,
        }
    }

    /// The base type as the module has it, and its sizes or values.
    #[doc(hidden)]
    pub fn as_written(&self) -> (&'static str, &[RangeInclusive<i64>]) {
        (self.base_name, &self.bounds)
    }

    /// Whether a string may have this size, or a number this value.
    #[doc(hidden)]
    pub fn allows(&self, measure: i64) -> bool {
        self.bounds.is_empty() || self.bounds.iter().any(|bound| bound.contains(&measure))
    }

    /// The names of an enumeration's numbers, or of bits.
    pub fn labels(&self) -> impl Iterator<Item = (&str, i64)> {
        self.labels.iter().map(|(label, number)| (&**label, *number))
    }

    /// The name of one number or bit.
    pub fn label(&self, number: i64) -> Option<&str> {
        self.labels().find(|named| named.1 == number).map(|named| named.0)
    }

    /// The number or bit that has this name.
    pub fn number(&self, label: &str) -> Option<i64> {
        self.labels().find(|named| named.0 == label).map(|named| named.1)
    }

    /// `value` by its label (`up(1)`), its bits (`a(0) c(2) 9`) or its display hint.
    ///
    /// It is `None` if none of them applies, and the value is best shown plainly. Text from a
    /// device may hold tabs and line ends.
    pub fn format(&self, value: &Value) -> Option<String> {
        let labelled = |number| Some(format!("{}({number})", self.label(number)?));
        match (self.base, value) {
            (BaseType::Bits, Value::OctetString(octets)) => {
                // RFC 3417 section 8: bit 0 is the first octet's most significant.
                let bits = octets.iter().flat_map(|octet| (0..8).map(move |bit| octet << bit));
                let set = (0..).zip(bits).filter(|(_, shifted)| shifted & 0x80 != 0);
                let words = set.map(|(bit, _)| labelled(bit).unwrap_or_else(|| bit.to_string()));
                Some(words.collect::<Vec<_>>().join(" "))
            }
            (BaseType::Integer, Value::Integer(number)) if !self.labels.is_empty() => {
                labelled((*number).into())
            }
            _ => {
                let hint = DisplayHint::parse(self.hint()?).ok()?;
                Some(hint.display(value.as_value_ref())?.to_string())
            }
        }
    }
}
