//! Whether `listen` waits for a queue that is full.
//!
//! Printing is quicker than sending, so a long burst fills the queue of even the best destination.
//! Waiting for it leaves the rest of the burst with the receiver, which has a queue of its own and
//! slows its TCP senders. But a destination that is slow or dead must not hold up the others.

use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Clone, Copy, PartialEq)]
pub enum Level {
    Empty,
    /// At least a tenth is free.
    Low,
    High,
    Full,
}

#[derive(Default)]
pub struct Backpressure {
    /// Whether the queue failed to drain in time, and has not been empty since.
    is_too_slow: AtomicBool,
}

impl Backpressure {
    /// Waits for a full queue to become [`Level::Low`]. `pause` returns false once time is up.
    pub fn wait(&self, level: impl Fn() -> Level, mut pause: impl FnMut() -> bool) {
        match level() {
            Level::Empty => self.is_too_slow.store(false, Ordering::Relaxed),
            Level::Full if !self.is_too_slow.load(Ordering::Relaxed) => {
                while matches!(level(), Level::High | Level::Full) {
                    if !pause() {
                        return self.is_too_slow.store(true, Ordering::Relaxed);
                    }
                }
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::Backpressure;
    use super::Level::{self, Empty, Full, High, Low};

    /// How often it pauses for a queue that has the next level after each pause, until time is up.
    fn pauses(backpressure: &Backpressure, levels: &[Level]) -> usize {
        let count = Cell::new(0);
        let pause = || count.replace(count.get() + 1) + 1 < levels.len();
        backpressure.wait(|| levels[count.get()], pause);
        count.get()
    }

    #[test]
    fn a_full_queue_is_waited_for_as_often_as_it_drains_in_time() {
        let queue = Backpressure::default();
        for _ in 0..3 {
            assert_eq!(pauses(&queue, &[High]), 0);
            assert_eq!(pauses(&queue, &[Full, Full, High, Low]), 3);
        }
    }

    #[test]
    fn a_slow_queue_is_waited_for_once_until_it_has_been_empty() {
        let queue = Backpressure::default();
        assert_eq!(pauses(&queue, &[Full, High]), 2);
        assert_eq!([Full, Low, Full, Empty].map(|level| pauses(&queue, &[level])), [0; 4]);
        assert_eq!(pauses(&queue, &[Full, Low]), 1);
    }
}
