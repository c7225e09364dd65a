//! Where a request keeps its bindings: all that differs between a heap and none.

use core::hash::{Hash, Hasher};

use siphasher::sip::SipHasher13;

use crate::oid::OidRef;
use crate::varbind::VarBindRef;

/// Where a [`Request`](super::Request) keeps its bindings: [`Fixed`], or `Growable` with a heap.
pub trait Storage: sealed::Storage {}

pub(super) mod sealed {
    use super::{OidRef, VarBindRef};

    pub trait Storage: Default {
        fn bytes(&self) -> &[u8];

        fn bytes_mut(&mut self) -> &mut [u8];

        /// Makes `bytes` at least `len` long, if it can.
        fn grow(&mut self, len: usize) -> bool;

        /// Notes that a walk came to `name`, and says whether it is known to have been there.
        fn is_revisit(&mut self, name: OidRef<'_>) -> bool;

        /// Notes where a walk must be resumed while its cursor is no row, if there is room for that.
        fn note_last_row(&mut self, _name: OidRef<'_>) {}

        /// Notes a binding with an illegal OID, if there is room to name it in an error.
        fn note_illegal(&mut self, _binding: &VarBindRef<'_>) {}
    }
}

/// Room for `N` bytes of encoded bindings. Each OID to read takes its encoded length plus 5 to 10 bytes.
#[derive(Clone, Debug)]
pub struct Fixed<const N: usize> {
    bytes: [u8; N],
    checkpoint: Option<u64>,
    visits: u32,
}

impl<const N: usize> Default for Fixed<N> {
    fn default() -> Self {
        Self { bytes: [0; N], checkpoint: None, visits: 0 }
    }
}

impl<const N: usize> Storage for Fixed<N> {}

impl<const N: usize> sealed::Storage for Fixed<N> {
    fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.bytes
    }

    fn grow(&mut self, len: usize) -> bool {
        len <= N
    }

    // Brent's cycle detection: one checkpoint, moved at every power of two.
    fn is_revisit(&mut self, name: OidRef<'_>) -> bool {
        let mut hasher = SipHasher13::new();
        name.hash(&mut hasher);
        let fingerprint = Some(hasher.finish());
        let is_revisit = self.checkpoint == fingerprint;
        self.visits = self.visits.wrapping_add(1);
        if self.visits.is_power_of_two() {
            self.checkpoint = fingerprint;
        }
        is_revisit
    }
}

#[cfg(feature = "alloc")]
pub use growable::Growable;
#[cfg(feature = "alloc")]
pub(super) use growable::Notes;

#[cfg(feature = "alloc")]
mod growable {
    use alloc::boxed::Box;
    use alloc::collections::BTreeSet;

    use smallvec::SmallVec;

    use super::{OidRef, Storage, VarBindRef, sealed};
    use crate::error::Error;
    use crate::oid::Oid;

    const INLINE_BYTES: usize = 40;

    /// Room for any number of bindings. One or two names need no allocation.
    #[derive(Debug)]
    pub struct Growable {
        bytes: SmallVec<[u8; INLINE_BYTES]>,
        /// Few requests have any, and all are moved about.
        pub(in crate::manager) notes: Option<Box<Notes>>,
    }

    #[derive(Debug, Default)]
    pub(in crate::manager) struct Notes {
        visited: BTreeSet<Box<[u8]>>,
        /// The greatest of those.
        pub(in crate::manager) greatest: Oid,
        pub(in crate::manager) illegal: Option<Box<Error>>,
        pub(in crate::manager) last_row: Option<Oid>,
    }

    impl Default for Growable {
        #[inline]
        fn default() -> Self {
            Self { bytes: SmallVec::from_buf([0; INLINE_BYTES]), notes: None }
        }
    }

    impl Growable {
        pub(in crate::manager) fn of(encoded: &[u8]) -> Self {
            let mut storage = Self::default();
            storage.bytes.resize(encoded.len().max(INLINE_BYTES), 0);
            storage.bytes[..encoded.len()].copy_from_slice(encoded);
            storage
        }
    }

    impl Storage for Growable {}

    impl sealed::Storage for Growable {
        #[inline]
        fn bytes(&self) -> &[u8] {
            &self.bytes
        }

        #[inline]
        fn bytes_mut(&mut self) -> &mut [u8] {
            &mut self.bytes
        }

        fn grow(&mut self, len: usize) -> bool {
            self.bytes.resize(len.next_power_of_two().max(256), 0);
            true
        }

        fn is_revisit(&mut self, name: OidRef<'_>) -> bool {
            let (notes, name) = (self.notes.get_or_insert_default(), Oid::from(name));
            let is_new = notes.visited.insert(name.to_ber().into());
            if name > notes.greatest {
                notes.greatest = name;
            }
            !is_new
        }

        fn note_last_row(&mut self, name: OidRef<'_>) {
            self.notes.get_or_insert_default().last_row = Some(name.into());
        }

        fn note_illegal(&mut self, binding: &VarBindRef<'_>) {
            let mut oids = [binding.oid].into_iter().chain(binding.value.as_oid());
            self.notes.get_or_insert_default().illegal =
                oids.find_map(|oid| Oid::from(oid).validate_all().err());
        }
    }
}
