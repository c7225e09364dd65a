//! Whether a device gives more when it is asked several things at once.

use core::time::Duration;

/// How many round trips in a row must be slow. One may be chance, or a pause of our own.
const SLOW_ROUNDS: u8 = 3;

/// Below this, times tell more of our own scheduler than of the device.
const NOISE: Duration = Duration::from_millis(1);

#[derive(Debug)]
pub(super) struct Pace {
    quickest: Duration,
    slow_rounds: u8,
    /// The first part of the round after the last slow one.
    next_round: u64,
}

impl Pace {
    /// `alone` is how long a request took by itself.
    pub(super) const fn new(alone: Duration) -> Self {
        Self { quickest: alone, slow_rounds: 0, next_round: 0 }
    }

    /// Notes the round trip of the part `number`, one of so many `under_way`, which are all that may be. Says whether those
    /// keep taking nearly as long as they would one after the other.
    pub(super) fn is_no_gain(
        &mut self,
        round_trip: Duration,
        number: u64,
        under_way: usize,
        next_number: u64,
    ) -> bool {
        self.quickest = self.quickest.min(round_trip);
        if round_trip <= self.quickest * (3 * under_way as u32 + 1) / 4 + NOISE {
            self.slow_rounds = 0;
        } else if number >= self.next_round {
            (self.slow_rounds, self.next_round) = (self.slow_rounds.saturating_add(1), next_number);
        }
        self.slow_rounds >= SLOW_ROUNDS
    }
}
