//! A value that borrows, and the views of it that programs want.

use core::fmt;
use core::net::Ipv4Addr;

use crate::ber::tag;
use crate::format::{Hex, printable};
use crate::oid::OidRef;

/// A borrowed value, or an exception in its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ValueRef<'a> {
    /// INTEGER, Integer32 and enumerations.
    Integer(i32),
    /// Bytes, which may or may not be text.
    OctetString(&'a [u8]),
    /// No value, as in a request.
    Null,
    /// An OID.
    ObjectIdentifier(OidRef<'a>),
    /// An IPv4 address.
    IpAddress([u8; 4]),
    /// A count that wraps at 2^32.
    Counter32(u32),
    /// Gauge32 and Unsigned32.
    Gauge32(u32),
    /// Hundredths of a second.
    TimeTicks(u32),
    /// Some other BER encoding, wrapped.
    Opaque(&'a [u8]),
    /// A count that wraps at 2^64.
    Counter64(u64),
    /// The agent has no such object, or hides it.
    NoSuchObject,
    /// The agent knows the object, but not that instance of it.
    NoSuchInstance,
    /// Nothing follows that OID.
    EndOfMibView,
    /// A type that SNMP does not define, or bytes that make no sense for their type.
    Unknown {
        /// The BER tag. It is 0 for a value that was cut short, all of which is then in `data`.
        tag: u8,
        /// The contents, as they came.
        data: &'a [u8],
    },
}

impl<'a> ValueRef<'a> {
    /// The BER tag; see [`ber::tag`](crate::ber::tag).
    #[inline]
    pub const fn tag(self) -> u8 {
        match self {
            Self::Integer(_) => tag::INTEGER,
            Self::OctetString(_) => tag::OCTET_STRING,
            Self::Null => tag::NULL,
            Self::ObjectIdentifier(_) => tag::OBJECT_IDENTIFIER,
            Self::IpAddress(_) => tag::IP_ADDRESS,
            Self::Counter32(_) => tag::COUNTER32,
            Self::Gauge32(_) => tag::GAUGE32,
            Self::TimeTicks(_) => tag::TIME_TICKS,
            Self::Opaque(_) => tag::OPAQUE,
            Self::Counter64(_) => tag::COUNTER64,
            Self::NoSuchObject => tag::NO_SUCH_OBJECT,
            Self::NoSuchInstance => tag::NO_SUCH_INSTANCE,
            Self::EndOfMibView => tag::END_OF_MIB_VIEW,
            Self::Unknown { tag, .. } => tag,
        }
    }

    /// Whether this is noSuchObject, noSuchInstance or endOfMibView.
    #[inline]
    pub const fn is_exception(self) -> bool {
        matches!(self, Self::NoSuchObject | Self::NoSuchInstance | Self::EndOfMibView)
    }

    /// The number in an INTEGER.
    #[inline]
    pub const fn as_i32(self) -> Option<i32> {
        match self {
            Self::Integer(number) => Some(number),
            _ => None,
        }
    }

    /// The number in a value of any numeric type, if it fits.
    pub fn as_u32(self) -> Option<u32> {
        self.as_u64()?.try_into().ok()
    }

    /// The number in a value of any numeric type, unless it is negative.
    #[inline]
    pub fn as_u64(self) -> Option<u64> {
        match self {
            Self::Integer(number) => number.try_into().ok(),
            Self::Counter32(number) | Self::Gauge32(number) | Self::TimeTicks(number) => {
                Some(number.into())
            }
            Self::Counter64(number) => Some(number),
            _ => None,
        }
    }

    /// The number in a value of any numeric type, or in an Opaque that wraps a float or a double
    /// as net-snmp does.
    pub fn as_f64(self) -> Option<f64> {
        match self {
            Self::Integer(number) => Some(number.into()),
            Self::Opaque(bytes) => super::opaque_float::read(bytes),
            _ => self.as_u64().map(|number| number as f64),
        }
    }

    /// The bytes in an OCTET STRING or an Opaque.
    pub const fn as_bytes(self) -> Option<&'a [u8]> {
        match self {
            Self::OctetString(bytes) | Self::Opaque(bytes) => Some(bytes),
            _ => None,
        }
    }

    pub(super) const fn as_octet_string(self) -> Option<&'a [u8]> {
        match self {
            Self::OctetString(bytes) => Some(bytes),
            _ => None,
        }
    }

    /// The text in an OCTET STRING that is UTF-8, without any trailing NULs.
    pub fn as_str(self) -> Option<&'a str> {
        Some(str::from_utf8(self.as_octet_string()?).ok()?.trim_end_matches('\0'))
    }

    /// The OID in an OBJECT IDENTIFIER.
    pub const fn as_oid(self) -> Option<OidRef<'a>> {
        match self {
            Self::ObjectIdentifier(oid) => Some(oid),
            _ => None,
        }
    }

    /// The address in an IpAddress.
    pub fn as_ip(self) -> Option<Ipv4Addr> {
        match self {
            Self::IpAddress(octets) => Some(octets.into()),
            _ => None,
        }
    }
}

/// The value alone, without its type. A string shows as text if it is [`printable`], else as hex.
impl fmt::Display for ValueRef<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Integer(number) => number.fmt(f),
            Self::OctetString(bytes) => match printable(bytes) {
                Some(text) => f.pad(text),
                None => write!(f, "0x{}", Hex(bytes)),
            },
            Self::Null => f.pad("NULL"),
            Self::ObjectIdentifier(oid) => oid.fmt(f),
            Self::IpAddress(octets) => Ipv4Addr::from(octets).fmt(f),
            Self::Counter32(number) | Self::Gauge32(number) | Self::TimeTicks(number) => {
                number.fmt(f)
            }
            Self::Opaque(bytes) => match self.as_f64() {
                Some(number) => number.fmt(f),
                None => write!(f, "0x{}", Hex(bytes)),
            },
            Self::Counter64(number) => number.fmt(f),
            Self::NoSuchObject => f.pad("noSuchObject"),
            Self::NoSuchInstance => f.pad("noSuchInstance"),
            Self::EndOfMibView => f.pad("endOfMibView"),
            Self::Unknown { tag, data } => write!(f, "[tag {tag:#04x}] 0x{}", Hex(data)),
        }
    }
}

impl From<i32> for ValueRef<'_> {
    fn from(number: i32) -> Self {
        Self::Integer(number)
    }
}

impl<'a> From<&'a str> for ValueRef<'a> {
    fn from(text: &'a str) -> Self {
        Self::OctetString(text.as_bytes())
    }
}

impl<'a> From<&'a [u8]> for ValueRef<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        Self::OctetString(bytes)
    }
}

impl<'a> From<OidRef<'a>> for ValueRef<'a> {
    fn from(oid: OidRef<'a>) -> Self {
        Self::ObjectIdentifier(oid)
    }
}

impl From<Ipv4Addr> for ValueRef<'_> {
    fn from(address: Ipv4Addr) -> Self {
        Self::IpAddress(address.octets())
    }
}
