//! The values that SNMP carries (RFC 2578 section 7.1), and its exceptions (RFC 3416 section 3).
//!
//! [`ValueRef`] borrows and needs no heap. `Value` owns its contents, and needs the feature `alloc`.
//!
//! A `ValueRef` borrows its bytes, so it converts from a reference to a typed value:
//! `ValueRef::from(&mac)`.
//!
//! # serde
//!
//! With the feature `serde`:
//!
//! - Octet strings, including user names and context names, are hex in text formats and bytes in binary
//!   formats.
//! - To store `Bits` or an `OpaqueFloat`, convert it into a `Value` first.
//! - `AuthProtocol` and `PrivProtocol` deserialize from any name that the command line accepts.
//! - A Counter64 is a JSON number, which JavaScript rounds if it is above 2^53.

mod address;
mod bits;
mod borrowed;
mod codec;
mod conventions;
mod conversions;
mod counter_rate;
mod date_and_time;
pub(crate) mod display_hint;
#[cfg(feature = "alloc")]
mod display_hint_input;
mod fixed_octets;
mod opaque_float;
#[cfg(feature = "alloc")]
mod owned;

pub use address::{InetAddress, MacAddress};
pub use bits::Bits;
pub use borrowed::ValueRef;
/// What an owned [`Value`] keeps its octets in.
#[cfg(feature = "alloc")]
#[doc(no_inline)]
pub use bytes::Bytes;
pub use conventions::{InetAddressType, RowStatus, StorageType};
pub use counter_rate::Sample;
pub use date_and_time::DateAndTime;
pub use display_hint::{DisplayHint, InvalidHint};
pub use fixed_octets::OctetBuf;
pub use opaque_float::OpaqueFloat;
#[cfg(feature = "alloc")]
pub use owned::Value;
