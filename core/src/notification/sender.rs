//! Judging the clock of a trap's sender (RFC 3414 section 3.2 step 7b).

use super::table::Table;
use crate::message::V3Header;
use crate::time::Instant;
use crate::v3::{EngineId, EngineState, LocalizedKeys, MAX_ENGINE_COUNT};

/// One user at one engine, from whom an authentic message has come.
#[derive(Debug)]
pub struct Sender {
    pub(super) keys: LocalizedKeys,
    /// Each user has its own, so that none can push another out of the time window.
    clock: EngineState,
    /// The fingerprints of the last traps that had the latest clock.
    latest: heapless::Deque<u64, 4>,
}

/// What an authentic trap's clock says of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Timeliness {
    #[default]
    Timely,
    /// It is new, though its clock is still the latest that came, too long ago.
    StoodStill,
    Stale,
}

impl Sender {
    pub(super) const fn new(keys: LocalizedKeys, engine_id: EngineId, now: Instant) -> Self {
        Self { keys, clock: EngineState::new(engine_id, 0, 0, now), latest: heapless::Deque::new() }
    }

    /// Takes in an authentic trap. `earlier` has the fingerprints that senders had no room for.
    pub(super) fn observe(
        &mut self,
        now: Instant,
        &V3Header { engine_boots: boots, engine_time: time, .. }: &V3Header<'_>,
        fingerprint: u64,
        earlier: &mut dyn Table<u64, Instant>,
    ) -> Timeliness {
        let latest = |clock: &EngineState| (clock.engine_boots(), clock.engine_time());
        let before = latest(&self.clock);
        let is_timely = self.clock.observe(boots, time, now);
        if latest(&self.clock) != before {
            self.latest.clear();
        }
        let is_new = (boots, time) == latest(&self.clock)
            && !self.latest.iter().any(|&seen| seen == fingerprint)
            && (is_timely || earlier.get(&fingerprint).is_none());
        if is_new && let Err(fingerprint) = self.latest.push_back(fingerprint) {
            self.latest.pop_front().into_iter().for_each(|oldest| earlier.put(oldest, now));
            let _ = self.latest.push_back(fingerprint);
        }
        match (is_timely, is_new && boots != MAX_ENGINE_COUNT) {
            (true, _) => Timeliness::Timely,
            (false, true) => Timeliness::StoodStill,
            (false, false) => Timeliness::Stale,
        }
    }
}
