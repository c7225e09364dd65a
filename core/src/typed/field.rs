//! The types that a field may have.

use core::net::{IpAddr, Ipv4Addr};
use core::time::Duration;

use super::{Holds, Octets};
use crate::ber::tag;
use crate::oid::{OidBuf, OidRef};
use crate::value::{DateAndTime, InetAddressType, MacAddress, RowStatus, StorageType, ValueRef};

/// A type that a field may have. The manual's page on structs lists which holds which syntax.
pub trait Field: Sized {
    const HOLDS: Holds;

    /// Whether it can be read into, and so written by a manager.
    const IS_OWNED: bool = true;

    const IS_OPTIONAL: bool = false;

    /// It as a value of the type `tag`, or else a gap.
    fn to_value(&self, tag: u8, overflow: Overflow) -> Option<ValueRef<'_>>;

    /// The address in an `IpAddr`.
    fn ip(&self) -> Option<IpAddr> {
        None
    }

    /// `value`, if this can hold it exactly.
    fn from_value(_value: ValueRef<'_>) -> Option<Self> {
        None
    }

    /// The same for what a device gave, which may be read leniently.
    fn from_device(value: ValueRef<'_>) -> Option<Self> {
        Self::from_value(value)
    }

    /// What stands for a gap, if anything does.
    fn gap() -> Option<Self> {
        None
    }
}

/// What becomes of a number that its SMI type cannot carry.
#[derive(Clone, Copy, Debug)]
pub enum Overflow {
    /// It is not served: an INTEGER, an Unsigned32, or any part of an index.
    Gap,
    /// It starts again at 0: a counter or TimeTicks (RFC 2578 sections 7.1.6, 7.1.8 and 7.1.10).
    Wrap,
    /// It stays at the type's limit: a gauge (RFC 2578 section 7.1.7).
    Latch,
}

impl<T: Field> Field for Option<T> {
    const HOLDS: Holds = T::HOLDS;
    const IS_OWNED: bool = T::IS_OWNED;
    const IS_OPTIONAL: bool = true;

    #[inline]
    fn to_value(&self, tag: u8, overflow: Overflow) -> Option<ValueRef<'_>> {
        self.as_ref()?.to_value(tag, overflow)
    }

    fn ip(&self) -> Option<IpAddr> {
        self.as_ref()?.ip()
    }

    fn from_value(value: ValueRef<'_>) -> Option<Self> {
        match T::from_value(value) {
            // That is how a gap is put back when a SET is undone.
            _ if value.is_exception() => Some(None),
            // An InetAddress that is no IP address is `None`, even in an index.
            None if matches!(T::HOLDS, Holds::IpAddr) => Some(None),
            read => read.map(Some),
        }
    }

    fn from_device(value: ValueRef<'_>) -> Option<Self> {
        T::from_device(value).map(Some)
    }

    fn gap() -> Option<Self> {
        Some(None)
    }
}

#[inline(always)]
fn number(number: i128, tag: u8, overflow: Overflow) -> Option<ValueRef<'static>> {
    let max = if tag == tag::COUNTER64 { u64::MAX.into() } else { u32::MAX.into() };
    let number = match overflow {
        Overflow::Latch => number.clamp(0, max),
        Overflow::Wrap if number >= 0 => number & max,
        _ => number,
    };
    Some(match tag {
        tag::INTEGER => ValueRef::Integer(number.try_into().ok()?),
        tag::GAUGE32 => ValueRef::Gauge32(number.try_into().ok()?),
        tag::COUNTER32 => ValueRef::Counter32(number.try_into().ok()?),
        tag::TIME_TICKS => ValueRef::TimeTicks(number.try_into().ok()?),
        _ => ValueRef::Counter64(number.try_into().ok()?),
    })
}

macro_rules! numbers {
    ($($type:ty)*) => {$(
        impl Field for $type {
            const HOLDS: Holds = Holds::Numbers(Self::MIN as i128, Self::MAX as i128);

            #[inline(always)]
            fn to_value(&self, tag: u8, overflow: Overflow) -> Option<ValueRef<'_>> {
                number(*self as i128, tag, overflow)
            }

            #[inline]
            fn from_value(value: ValueRef<'_>) -> Option<Self> {
                let signed = value.as_i32().map(i128::from);
                signed.or(value.as_u64().map(i128::from))?.try_into().ok()
            }
        }
    )*};
}

numbers!(i8 i16 i32 i64 u8 u16 u32 u64 usize);

impl Field for Duration {
    const HOLDS: Holds = Holds::Tag(tag::TIME_TICKS);

    #[inline(always)]
    fn to_value(&self, _: u8, overflow: Overflow) -> Option<ValueRef<'_>> {
        const TICKS_WRAP_AT: Duration = Duration::from_millis(10 << 32);
        (matches!(overflow, Overflow::Wrap) || *self < TICKS_WRAP_AT)
            .then(|| ValueRef::from_duration(*self))
    }

    fn from_value(value: ValueRef<'_>) -> Option<Self> {
        value.as_duration()
    }
}

/// Each type with what it holds, how it becomes a value, and, if it is owned, how a value becomes it.
macro_rules! fields {
    ($([$($generics:tt)*] $type:ty: $holds:expr, |$this:ident, $tag:pat_param| $to:expr
        $(, |$value:ident| $from:expr)?;)*) => {$(
        impl<$($generics)*> Field for $type {
            const HOLDS: Holds = $holds;
            const IS_OWNED: bool = !stringify!($($value)?).is_empty();

            #[inline(always)]
            fn to_value(&self, $tag: u8, _: Overflow) -> Option<ValueRef<'_>> {
                let $this = self;
                Some($to)
            }

            $(fn from_value($value: ValueRef<'_>) -> Option<Self> {
                $from
            })?
        }
    )*};
}

#[inline(always)]
fn octets(octets: &[u8], tag: u8) -> ValueRef<'_> {
    if tag == tag::OPAQUE { ValueRef::Opaque(octets) } else { ValueRef::OctetString(octets) }
}

const ANY_OCTETS: Holds = Holds::Octets(0, usize::MAX);
const ANY_OID: Holds = Holds::Tag(tag::OBJECT_IDENTIFIER);

fields! {
    [] &str: Holds::Text, |it, _| (*it).into();
    [] &[u8]: ANY_OCTETS, |it, tag| octets(it, tag);
    [] &[u32]: ANY_OID, |it, _| OidRef::new(it).into();
    [] bool: Holds::Labels(&[(1, "true"), (2, "false")]), |it, _| (*it).into(), |value| value.as_bool();
    [] RowStatus: Holds::Labels(Self::LABELS), |it, _| (*it).into(), |value| Self::from_value(value);
    [] StorageType: Holds::Labels(Self::LABELS), |it, _| (*it).into(), |value| Self::from_value(value);
    [] InetAddressType: Holds::Labels(Self::LABELS), |it, _| (*it).into(), |value| Self::from_value(value);
    [] Ipv4Addr: Holds::Tag(tag::IP_ADDRESS), |it, _| (*it).into(), |value| value.as_ip();
    [] MacAddress: Holds::MacAddress, |it, _| it.into(), |value| value.as_mac_address();
    [] DateAndTime: Holds::DateAndTime, |it, _| it.into(), |value| value.as_date_and_time();
    [const N: usize] [u8; N]: Holds::Octets(N, N), |it, tag| octets(it, tag),
        |value| value.as_bytes()?.try_into().ok();
    [const N: usize] Octets<N>: Holds::Octets(0, N), |it, tag| octets(it, tag),
        |value| Self::copy_of(value.as_bytes()?);
    [] OidBuf: ANY_OID, |it, _| OidRef::from(it).into(), |value| Self::collect(value.as_oid()?.arcs());
}

#[cfg(feature = "alloc")]
mod owned {
    use alloc::string::String;
    use alloc::vec::Vec;

    use super::{ANY_OCTETS, ANY_OID, Field, Holds, OidRef, Overflow, ValueRef, octets};
    use crate::oid::Oid;
    use crate::value::Value;

    fields! {
        [] Vec<u8>: ANY_OCTETS, |it, tag| octets(it, tag), |value| value.as_bytes().map(Vec::from);
        [] Oid: ANY_OID, |it, _| OidRef::from(it).into(), |value| value.as_oid().map(Oid::from);
        [] Value: Holds::Anything, |it, _| Some(it.as_value_ref()).filter(|it| !it.is_exception())?,
            |value| Some(value.into());
    }

    impl Field for String {
        const HOLDS: Holds = Holds::Text;

        fn to_value(&self, _: u8, _: Overflow) -> Option<ValueRef<'_>> {
            Some(self.as_str().into())
        }

        fn from_value(value: ValueRef<'_>) -> Option<Self> {
            str::from_utf8(value.as_bytes()?).ok().map(Self::from)
        }

        /// Devices count a C string's NUL, and write in their own code page.
        fn from_device(value: ValueRef<'_>) -> Option<Self> {
            let bytes = value.as_bytes()?;
            // The strict check is several times as fast as the lossy one.
            let text =
                str::from_utf8(bytes).map_or_else(|_| Self::from_utf8_lossy(bytes), Into::into);
            Some(text.trim_end_matches('\0').into())
        }
    }
}
