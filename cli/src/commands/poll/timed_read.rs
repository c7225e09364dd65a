//! Reads counters together with the device's clock, for `--rate`.
//!
//! A walk does not say when each of its rows was read, and one retry in it can shift that by
//! seconds. So a walk only finds the counters, and they are read again in GETs that have sysUpTime.

use std::time::Instant;

use sansnmp_blocking::{Oid, Value, VarBind};
use sansnmp_core::manager::DEFAULT_MAX_OIDS_PER_REQUEST;

use super::rates::{History, Stamp, is_counter};

const SYS_UP_TIME: &[u32] = &[1, 3, 6, 1, 2, 1, 1, 3, 0];
const IF_COUNTER_DISCONTINUITY_TIME: &[u32] = &[1, 3, 6, 1, 2, 1, 31, 1, 1, 1, 19];

pub struct TimedRead {
    rows: Vec<VarBind>,
    stamps: Vec<Option<Stamp>>,
    /// Whether `rows` have values already, and only their counters are read.
    is_walked: bool,
    /// How many of `rows` are done.
    done: usize,
    /// The GET in progress. It has sysUpTime first and last, since the client may have to split it.
    oids: Vec<Oid>,
    asked: Vec<Asked>,
}

/// A row, and where the GET has its OID and its time of discontinuity.
struct Asked {
    row: usize,
    at: usize,
    discontinuity_at: Option<usize>,
}

impl TimedRead {
    pub fn of_instances(oids: &[Oid]) -> Self {
        let rows = oids.iter().map(|oid| VarBind::new(oid.clone(), Value::Null)).collect();
        Self { is_walked: false, ..Self::after_walk(rows) }
    }

    pub fn after_walk(rows: Vec<VarBind>) -> Self {
        let stamps = vec![None; rows.len()];
        Self { rows, stamps, is_walked: true, done: 0, oids: Vec::new(), asked: Vec::new() }
    }

    /// Chooses the [`oids`](Self::oids) of the next GET. Returns false if none is needed.
    pub fn plan(&mut self, history: &History) -> bool {
        self.oids = vec![Oid::from_slice(SYS_UP_TIME)];
        self.asked.clear();
        for (row, VarBind { oid, value, .. }) in self.rows.iter().enumerate().skip(self.done) {
            // A counter, its time of discontinuity and the last sysUpTime must fit in one message.
            if self.oids.len() + 3 > DEFAULT_MAX_OIDS_PER_REQUEST {
                break;
            }
            if self.is_walked && !is_counter(value) {
                continue;
            }
            let discontinuity = discontinuity_of(oid).filter(|_| !history.skips_discontinuity(oid));
            let at = self.oids.len();
            let discontinuity_at = discontinuity.is_some().then_some(at + 1);
            self.asked.push(Asked { row, at, discontinuity_at });
            self.oids.push(oid.clone());
            self.oids.extend(discontinuity);
        }
        self.oids.push(Oid::from_slice(SYS_UP_TIME));
        !self.asked.is_empty()
    }

    pub fn oids(&self) -> &[Oid] {
        &self.oids
    }

    /// Takes the answer to the planned GET, which has a binding for each OID.
    pub fn accept(&mut self, reply: &[VarBind]) {
        let ticks = |at: usize| match reply.get(at)?.value {
            Value::TimeTicks(ticks) => Some(ticks),
            _ => None,
        };
        let (uptimes, taken) = (ticks(0).zip(ticks(self.oids.len() - 1)), Instant::now());
        for &Asked { row, at, discontinuity_at } in &self.asked {
            self.done = row + 1;
            // A row that has gone since the walk keeps the walk's value, and gets no rate.
            let Some(read) = reply.get(at).filter(|it| !self.is_walked || is_counter(&it.value))
            else {
                continue;
            };
            self.rows[row] = read.clone();
            self.stamps[row] = uptimes.map(|(first, last)| Stamp {
                uptime: first.midpoint(last),
                spread: first.abs_diff(last),
                discontinuity: discontinuity_at.and_then(ticks),
                taken,
            });
        }
    }

    /// The rows that have been read, and the time of each that has one.
    pub fn finish(mut self) -> (Vec<VarBind>, Vec<Option<Stamp>>) {
        if !self.is_walked {
            self.rows.truncate(self.done);
        }
        (self.rows, self.stamps)
    }
}

/// For a counter of ifTable or ifXTable, its interface's ifCounterDiscontinuityTime (RFC 2863).
fn discontinuity_of(counter: &Oid) -> Option<Oid> {
    match counter.arcs() {
        [1, 3, 6, 1, 2, 1, 2, 2, 1, 10..=20, index]
        | [1, 3, 6, 1, 2, 1, 31, 1, 1, 1, 2..=13, index] => {
            Some(Oid::from_slice(IF_COUNTER_DISCONTINUITY_TIME).child(*index))
        }
        _ => None,
    }
}
