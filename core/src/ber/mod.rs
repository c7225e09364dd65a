//! The subset of the Basic Encoding Rules that SNMP uses (RFC 3417 section 8).

mod error;
mod frame;
pub(crate) mod integer;
mod reader;
mod writer;

pub use error::{DecodeError, EncodeError};
#[cfg(feature = "alloc")]
pub use frame::Framer;
pub use frame::frame_len;
pub(crate) use reader::{Reader, Reading};
pub(crate) use writer::{Open, Writer};

/// The tags of SNMP's types.
pub mod tag {
    /// INTEGER and Integer32.
    pub const INTEGER: u8 = 0x02;
    /// OCTET STRING and BITS.
    pub const OCTET_STRING: u8 = 0x04;
    /// NULL.
    pub const NULL: u8 = 0x05;
    /// OBJECT IDENTIFIER.
    pub const OBJECT_IDENTIFIER: u8 = 0x06;
    /// SEQUENCE and SEQUENCE OF.
    pub const SEQUENCE: u8 = 0x30;
    /// IpAddress.
    pub const IP_ADDRESS: u8 = 0x40;
    /// Counter32.
    pub const COUNTER32: u8 = 0x41;
    /// Gauge32 and Unsigned32.
    pub const GAUGE32: u8 = 0x42;
    /// TimeTicks.
    pub const TIME_TICKS: u8 = 0x43;
    /// Opaque.
    pub const OPAQUE: u8 = 0x44;
    /// Counter64.
    pub const COUNTER64: u8 = 0x46;
    /// The exception noSuchObject.
    pub const NO_SUCH_OBJECT: u8 = 0x80;
    /// The exception noSuchInstance.
    pub const NO_SUCH_INSTANCE: u8 = 0x81;
    /// The exception endOfMibView.
    pub const END_OF_MIB_VIEW: u8 = 0x82;
}
