//! A binding that owns its name and value.

use alloc::vec::Vec;
use core::fmt;

use bytes::Bytes;

use super::{VarBindRef, VarBinds};
use crate::oid::Oid;
use crate::value::{Value, ValueRef};

/// Strings from one packet share a copy of at most this much of it, or of one larger string. That
/// saves an allocation for each, and bounds what a small value keeps alive.
const SHARED_SPAN: usize = 1024;

/// An OID with its value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct VarBind {
    /// The name.
    pub oid: Oid,
    /// The value.
    pub value: Value,
}

impl VarBind {
    /// Binds `value` to `oid`.
    pub const fn new(oid: Oid, value: Value) -> Self {
        Self { oid, value }
    }

    /// A binding with no value, as in a request to read.
    pub const fn null(oid: Oid) -> Self {
        Self::new(oid, Value::Null)
    }
}

impl VarBinds<'_> {
    /// The bindings that are left, owned.
    pub fn to_vec(&self) -> Vec<VarBind> {
        let mut bindings = Vec::with_capacity(self.len());
        self.append_to(&mut bindings);
        bindings
    }

    /// As [`to_vec`](Self::to_vec), but a value that has lost a part is `Unknown` if it `is_marked`.
    pub(crate) fn to_vec_with_cuts(&self, is_marked: bool) -> Vec<VarBind> {
        let mut bindings = self.to_vec();
        if is_marked {
            for (binding, (_, data)) in bindings.iter_mut().zip(self.clone().undecoded()) {
                if ValueRef::is_cut(data) {
                    binding.value = ValueRef::Unknown { tag: 0, data }.into();
                }
            }
        }
        bindings
    }

    pub(crate) fn append_to(&self, bindings: &mut Vec<VarBind>) {
        let mut copier = Copier::of(self);
        bindings.reserve(self.len());
        for binding in self.clone() {
            copier.push(bindings, binding);
        }
    }
}

/// Makes owned copies of the bindings of one list, in their order.
pub(crate) struct Copier<'a> {
    list: VarBinds<'a>,
    /// The part of the list that strings now share, and where it starts.
    shared: Bytes,
    shared_start: usize,
}

impl<'a> Copier<'a> {
    #[inline]
    pub(crate) fn of(list: &VarBinds<'a>) -> Self {
        Self { list: list.clone(), shared: Bytes::new(), shared_start: 0 }
    }

    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn push(&mut self, bindings: &mut Vec<VarBind>, binding: VarBindRef<'a>) {
        bindings.push(const { VarBind::null(Oid::blank()) });
        if let Some(owned) = bindings.last_mut() {
            owned.oid.fill(binding.oid);
            owned.value.assign(binding.value, |contents| self.keep(contents));
        }
    }

    #[inline]
    fn keep(&mut self, contents: &[u8]) -> Bytes {
        let Self { list, shared, shared_start } = self;
        if contents.is_empty() || list.len() == 1 {
            return Bytes::copy_from_slice(contents);
        }
        let packet = list.encoded();
        let start = contents.as_ptr().addr() - packet.as_ptr().addr();
        if start + contents.len() > *shared_start + shared.len() {
            let end = packet.len().min(start + contents.len().max(SHARED_SPAN));
            (*shared, *shared_start) = (Bytes::copy_from_slice(&packet[start..end]), start);
        }
        shared.slice(start - *shared_start..start - *shared_start + contents.len())
    }
}

impl From<VarBindRef<'_>> for VarBind {
    #[inline]
    fn from(binding: VarBindRef<'_>) -> Self {
        Self::new(binding.oid.into(), binding.value.into())
    }
}

impl From<(Oid, Value)> for VarBind {
    fn from((oid, value): (Oid, Value)) -> Self {
        Self::new(oid, value)
    }
}

impl<'a> From<&'a VarBind> for VarBindRef<'a> {
    #[inline]
    fn from(binding: &'a VarBind) -> Self {
        Self::new(&binding.oid, &binding.value)
    }
}

impl<'a> From<&'a (Oid, Value)> for VarBindRef<'a> {
    #[inline]
    fn from((oid, value): &'a (Oid, Value)) -> Self {
        Self::new(oid, value)
    }
}

impl fmt::Display for VarBind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        VarBindRef::from(self).fmt(f)
    }
}
