//! Counts the bytes that the program has allocated and not freed.

use std::alloc::System;
use std::sync::{Mutex, MutexGuard, PoisonError};

use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
static HEAP: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// Keeps every other test waiting.
pub fn alone() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn live() -> usize {
    let stats = HEAP.stats();
    stats.bytes_allocated.saturating_sub(stats.bytes_deallocated)
}

/// All that has been allocated, whether or not it was freed.
pub fn allocated() -> usize {
    HEAP.stats().bytes_allocated
}

#[test]
fn the_count_follows_a_buffer_that_grows() {
    const SIZE: usize = 64 << 20;
    let _alone = alone();
    let mut buffer = vec![0_u8; 1];
    buffer.reserve_exact(SIZE);
    assert!(live() >= SIZE);
    drop(std::hint::black_box(buffer));
    assert!(live() < SIZE);
}
