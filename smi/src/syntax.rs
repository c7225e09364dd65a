//! An object's type.

use std::ops::RangeInclusive;

use crate::store::{optional, pairs};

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
    base: BaseType,
    base_name: &'static str,
    convention: Option<Box<str>>,
    hint: Option<Box<str>>,
    bounds: Vec<RangeInclusive<i64>>,
    labels: Vec<(Box<str>, i64)>,
    is_display_string: bool,
}

impl Syntax {
    /// From the fields of its line in a [store](crate::store).
    pub(crate) fn read([base, convention, hint, bounds, labels, nvt]: [&str; 6]) -> Option<Self> {
        let label = |(label, number): (&str, &str)| Some((label.into(), number.parse().ok()?));
        let bound = |(least, most): (&str, &str)| Some(least.parse().ok()?..=most.parse().ok()?);
        let (base_name, base) = BaseType::named(base)?;
        Some(Self {
            base,
            base_name,
            convention: optional(convention).map(Into::into),
            hint: optional(hint).map(Into::into),
            bounds: pairs(bounds).filter_map(bound).collect(),
            labels: pairs(labels).filter_map(label).collect(),
            is_display_string: !nvt.is_empty(),
        })
    }

    /// The underlying type.
    pub fn base(&self) -> BaseType {
        self.base
    }

    /// The underlying type as the module has it, such as `Unsigned32`.
    pub fn base_name(&self) -> &'static str {
        self.base_name
    }

    /// The nearest textual convention.
    pub fn convention(&self) -> Option<&str> {
        self.convention.as_deref()
    }

    /// Whether it is DisplayString or derives from it, and so holds NVT ASCII (RFC 2579 section 2).
    pub fn is_display_string(&self) -> bool {
        self.is_display_string
    }

    /// The DISPLAY-HINT, without its quotes.
    pub fn hint(&self) -> Option<&str> {
        self.hint.as_deref()
    }

    /// The sizes that a string may have, or the values that a number may. Empty if any will do.
    pub fn bounds(&self) -> &[RangeInclusive<i64>] {
        &self.bounds
    }

    /// Whether a size or a value is within the bounds.
    pub fn allows(&self, measure: i64) -> bool {
        self.bounds.is_empty() || self.bounds.iter().any(|bound| bound.contains(&measure))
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
}
