//! A cache from recently used OIDs to their rows. A poller asks for the same OIDs again, and a walk
//! goes on from the row that it was given, so most look-ups need no binary search.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

const BITS: u32 = 10;

/// OIDs share slots, so the caller must check the row that it gets.
pub(super) struct LookupCache(Box<[AtomicUsize; 1 << BITS]>);

impl LookupCache {
    pub(super) const BYTES: usize = size_of::<AtomicUsize>() << BITS;

    pub(super) fn new() -> Self {
        Self(Box::new([const { AtomicUsize::new(0) }; _]))
    }

    pub(super) fn guess(&self, oid: &[u32]) -> usize {
        self.slot(oid).load(Relaxed)
    }

    pub(super) fn note(&self, oid: &[u32], row: usize) {
        self.slot(oid).store(row, Relaxed);
    }

    fn slot(&self, oid: &[u32]) -> &AtomicUsize {
        /// 2^32 over the golden ratio, which spreads numbers that are close.
        const SPREAD: u32 = 0x9e37_79b9;
        let digest = oid.iter().fold(0_u32, |digest, arc| digest.rotate_left(7) ^ arc);
        &self.0[(digest.wrapping_mul(SPREAD) >> (u32::BITS - BITS)) as usize]
    }
}
