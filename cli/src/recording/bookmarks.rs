//! Where the names are that were lately asked for or given out. A poller asks for the same again,
//! and a walk goes on from the row that it was given, so most look-ups need no search.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

const BITS: u32 = 10;

/// Names share bookmarks, so each is only a guess.
pub(super) struct Bookmarks(Box<[AtomicUsize; 1 << BITS]>);

impl Bookmarks {
    pub(super) fn new() -> Self {
        Self(Box::new([const { AtomicUsize::new(0) }; _]))
    }

    pub(super) fn guess(&self, oid: &[u32]) -> usize {
        self.of(oid).load(Relaxed)
    }

    pub(super) fn note(&self, oid: &[u32], row: usize) {
        self.of(oid).store(row, Relaxed);
    }

    fn of(&self, oid: &[u32]) -> &AtomicUsize {
        /// 2^32 over the golden ratio, which spreads numbers that are close.
        const SPREAD: u32 = 0x9e37_79b9;
        let digest = oid.iter().fold(0_u32, |digest, arc| digest.rotate_left(7) ^ arc);
        &self.0[(digest.wrapping_mul(SPREAD) >> (u32::BITS - BITS)) as usize]
    }
}
