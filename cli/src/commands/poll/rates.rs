//! Turns counters into rates, and gives none where one could be wrong.

use std::collections::HashMap;
use std::time::Instant;

use sansnmp_blocking::{Oid, Value, VarBind, Version};
use sansnmp_core::value::Sample;

use crate::output::poll::Rate;

/// How many counters a round may remember, over all targets.
pub const MAX_COUNTERS: usize = 2_000_000;

/// How many counts take a Counter32 all the way round.
const WHOLE_WRAP: f64 = (1_u64 << 32) as f64;

/// A Counter32 that went back has wrapped if that takes at most this many counts.
const SMALL_WRAP: f64 = (1 << 24) as f64;

/// A larger wrap must not need more than this multiple of the counter's last rate.
const MAX_SPEEDUP: f64 = 4.0;

/// When a counter was read. The device's times are in hundredths of a second.
#[derive(Clone, Copy)]
pub struct Stamp {
    pub uptime: u32,
    /// How far sysUpTime moved while the counter was read.
    pub spread: u32,
    pub discontinuity: Option<u32>,
    pub taken: Instant,
}

/// The counters of one target of one row. Only consecutive rounds are compared: after a gap, a
/// counter may have wrapped twice or belong to a new row of its table.
#[derive(Default)]
pub struct History {
    is_v1: bool,
    last_round: HashMap<Oid, Reading>,
    this_round: HashMap<Oid, Reading>,
}

struct Reading {
    count: Count,
    stamp: Stamp,
    rate: Option<f64>,
    /// `rate`, or else that of the round before. An older one is forgotten, since one burst would
    /// otherwise make every later reading uncertain.
    known_rate: Option<f64>,
}

#[derive(Clone, Copy)]
enum Count {
    Narrow(u32),
    Wide(u64),
}

pub const fn is_counter(value: &Value) -> bool {
    matches!(value, Value::Counter32(_) | Value::Counter64(_))
}

impl History {
    pub fn new(version: Option<Version>) -> Self {
        Self { is_v1: version == Some(Version::V1), ..Self::default() }
    }

    /// Remembers `row` if it is a counter, in one of the places that are left in `room`.
    pub fn rate(&mut self, row: &VarBind, stamp: Option<Stamp>, room: &mut usize) -> Option<Rate> {
        let count = match row.value {
            Value::Counter32(count) => Count::Narrow(count),
            Value::Counter64(count) => Count::Wide(count),
            _ => return None,
        };
        let Some(stamp) = stamp else { return Some(Err("noUptime")) };
        let Some(left) = room.checked_sub(1) else { return Some(Err("tooManyCounters")) };
        *room = left;
        let mut reading = Reading { count, stamp, rate: None, known_rate: None };
        let earlier = self.last_round.get(&row.oid);
        let rate = earlier.map_or(Err("first"), |earlier| reading.rate_since(earlier));
        reading.rate = rate.ok();
        reading.known_rate = reading.rate.or(earlier.and_then(|it| it.rate));
        self.this_round.insert(row.oid.clone(), reading);
        Some(rate)
    }

    /// SNMPv1 needs further requests for each OID that is missing, so there it is tried only once.
    pub fn skips_discontinuity(&self, counter: &Oid) -> bool {
        self.is_v1
            && self.last_round.get(counter).is_some_and(|it| it.stamp.discontinuity.is_none())
    }

    pub fn end_round(&mut self) {
        self.last_round = std::mem::take(&mut self.this_round);
    }
}

impl Reading {
    fn sample(&self) -> Sample {
        let Stamp { uptime, discontinuity, taken, .. } = self.stamp;
        let sample = match self.count {
            Count::Narrow(count) => Sample::counter32(count, uptime),
            Count::Wide(count) => Sample::counter64(count, uptime),
        };
        sample.discontinuity(discontinuity).taken_at(taken)
    }

    fn rate_since(&self, earlier: &Self) -> Rate {
        let ticks = self.stamp.uptime.wrapping_sub(earlier.stamp.uptime);
        // Each time is within half its spread, so this keeps the error to a hundredth or a tick.
        let spread = self.stamp.spread.saturating_add(earlier.stamp.spread);
        if ticks == 0 || spread > (ticks / 50).max(2) {
            return Err("uncertainTime");
        }
        let rate = self.sample().rate_since(&earlier.sample()).ok_or("discontinuity")?;
        if let (Count::Narrow(now), Count::Narrow(then)) = (self.count, earlier.count) {
            let expected = earlier.known_rate.unwrap_or(0.0) * f64::from(ticks) / 100.0;
            let counted = f64::from(now.wrapping_sub(then));
            // `Sample` takes any lower count for a wrap, but the counter may have been cleared.
            let may_be_cleared = now < then && counted > SMALL_WRAP.max(expected * MAX_SPEEDUP);
            // The last rate predicts a whole wrap, or fits better if one is added to the count.
            let may_have_lapped = expected >= WHOLE_WRAP.min(counted + WHOLE_WRAP / 2.0);
            if may_be_cleared || may_have_lapped {
                return Err("uncertainWrap");
            }
        }
        Ok(rate)
    }
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, Instant};

    use sansnmp_blocking::{Oid, Value, VarBind};

    use super::{History, Rate, Stamp};

    /// The rates of a Counter32 that is read at each of these seconds, uptimes and counts.
    fn rates(readings: &[(u64, u32, u32)], spread: u32, mut room: usize) -> Vec<Rate> {
        let (mut history, start) = (History::default(), Instant::now());
        let rate = |&(seconds, uptime, count)| {
            let row = VarBind::new(Oid::from_slice(&[1, 3, 9]), Value::Counter32(count));
            let taken = start + Duration::from_secs(seconds);
            let stamp = Stamp { uptime, spread, discontinuity: None, taken };
            history.end_round();
            history.rate(&row, Some(stamp), &mut room).unwrap()
        };
        readings.iter().map(rate).skip(1).collect()
    }

    #[test]
    fn a_fast_counter_wraps_but_has_no_rate_over_a_time_in_which_it_could_wrap_twice() {
        let readings =
            [(0, 0, 0), (10, 1000, 3_000_000_000), (20, 2000, 1_705_032_704), (40, 4000, 1 << 31)];
        assert_eq!(rates(&readings, 0, 9), [Ok(3e8), Ok(3e8), Err("uncertainWrap")]);
    }

    #[test]
    fn a_restart_is_told_from_the_wrap_of_uptime_even_if_uptime_has_grown() {
        let readings = [(0, u32::MAX - 499, 0), (10, 500, 10), (310, 9000, 20)];
        assert_eq!(rates(&readings, 0, 9), [Ok(1.0), Err("discontinuity")]);
    }

    #[test]
    fn a_slow_read_and_a_full_memory_give_no_rate() {
        let readings = [(0, 0, 0), (10, 1000, 10)];
        assert_eq!(rates(&readings, 10, 2), [Ok(1.0)]);
        assert_eq!(rates(&readings, 11, 2), [Err("uncertainTime")]);
        assert_eq!(rates(&readings, 0, 1), [Err("tooManyCounters")]);
    }
}
