//! Variable bindings: an OID with its value.

mod list;
#[cfg(feature = "alloc")]
mod owned;

use core::fmt;

pub use list::VarBinds;
#[cfg(feature = "alloc")]
pub(crate) use owned::Copier;
#[cfg(feature = "alloc")]
pub use owned::VarBind;

use crate::ber::{EncodeError, Writer, tag};
use crate::oid::OidRef;
use crate::value::ValueRef;

/// A borrowed OID with its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VarBindRef<'a> {
    /// The name.
    pub oid: OidRef<'a>,
    /// The value.
    pub value: ValueRef<'a>,
}

impl<'a> VarBindRef<'a> {
    /// Binds `value` to `oid`.
    #[inline]
    pub fn new(oid: impl Into<OidRef<'a>>, value: impl Into<ValueRef<'a>>) -> Self {
        Self { oid: oid.into(), value: value.into() }
    }

    /// A binding with no value, as in a request to read.
    #[inline]
    pub fn null(oid: impl Into<OidRef<'a>>) -> Self {
        Self::new(oid, ValueRef::Null)
    }

    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn encode(&self, writer: &mut Writer<'_>) -> Result<(), EncodeError> {
        let binding = writer.open(tag::SEQUENCE);
        self.oid.encode(writer)?;
        self.value.encode(writer)?;
        writer.close(binding);
        Ok(())
    }
}

impl fmt::Display for VarBindRef<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.oid, self.value)
    }
}
