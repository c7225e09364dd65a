//! Ending forwarding loops.
//!
//! SNMP has no hop count, so a loop shows only as the same notification arriving again and again. But
//! devices repeat themselves too, and to lose a real trap is worse than to repeat one. So only a long
//! run of copies without a pause is taken for a loop. Those from the socket that sent the first are not
//! counted, unless we forward to that socket. A script uses a new socket each time, but so may a
//! forwarder, and such copies have a higher limit.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use sansnmp_blocking::Notification;

use super::translation;

const MAX_COPIES_FROM_ONE_SENDER: u32 = 100;
const MAX_COPIES: u32 = 1000;

/// A run ends this long after the last copy that was counted.
const PAUSE: Duration = Duration::from_secs(1);

/// The first sender is remembered for longer, or else a loop that pauses once would pass for a device.
const MEMORY: Duration = Duration::from_secs(30);

/// How many notifications one generation holds, which is more than a queue does.
const GENERATION_SIZE: usize = 32_768;

/// How many senders are remembered for one notification.
const MAX_SENDERS: usize = 16;

#[derive(Default)]
pub struct LoopDetector {
    hasher: RandomState,
    /// When `recent` is full it replaces `older`, which bounds the memory.
    recent: HashMap<u64, History>,
    older: HashMap<u64, History>,
}

struct History {
    first_sender: SocketAddr,
    /// A hash of each of the latest senders, and how many copies it has sent.
    senders: Vec<(u64, u32)>,
    copies: u32,
    counted_at: Instant,
    seen_at: Instant,
}

impl LoopDetector {
    /// Whether `received` must not go to a target. Otherwise it is noted that it has.
    pub fn is_looping(&mut self, received: &Notification, is_from_target: bool) -> bool {
        // Otherwise it can only be the first of a run.
        let may_be_copy = translation::may_be_forwarded_copy(received);
        let (key, sender, now) = (self.fingerprint(received), received.source(), Instant::now());
        let sender_hash = self.hasher.hash_one(sender);
        let history = self.history(key, sender, now);
        history.seen_at = now;
        let is_repeated_by_device = sender == history.first_sender && !is_from_target;
        may_be_copy && !is_repeated_by_device && !history.admit(sender_hash, now)
    }

    fn history(&mut self, key: u64, sender: SocketAddr, now: Instant) -> &mut History {
        let known = self.recent.remove(&key).or_else(|| self.older.remove(&key));
        if self.recent.len() >= GENERATION_SIZE {
            self.older = std::mem::take(&mut self.recent);
        }
        let known = known.filter(|it| now.duration_since(it.seen_at) < MEMORY);
        self.recent.entry(key).or_insert(known.unwrap_or(History::new(sender, now)))
    }

    /// A hash of what stays the same through every version.
    fn fingerprint(&self, received: &Notification) -> u64 {
        // A trap that passes through SNMPv1 gains a zero before its last arc.
        let trap = match received.trap_oid().map_or(&[][..], |oid| oid.arcs()) {
            [enterprise @ .., 0, last] | [enterprise @ .., last] => Some((enterprise, last)),
            [] => None,
        };
        let bindings = received.varbinds().iter();
        let bindings = bindings.filter(|it| !translation::is_added_by_proxies(it));
        let bindings: Vec<_> = bindings.map(|it| (&it.oid, &it.value)).collect();
        let uptime = received.uptime().unwrap_or(0);
        self.hasher.hash_one((trap, uptime, translation::origin(received), bindings))
    }
}

impl History {
    fn new(first_sender: SocketAddr, now: Instant) -> Self {
        Self { first_sender, senders: Vec::new(), copies: 0, counted_at: now, seen_at: now }
    }

    /// Counts a copy, unless it is over a limit.
    fn admit(&mut self, sender: u64, now: Instant) -> bool {
        if now.duration_since(self.counted_at) >= PAUSE {
            *self = Self::new(self.first_sender, now);
        }
        let earlier = self.senders.iter().find(|it| it.0 == sender).map_or(0, |it| it.1);
        if self.copies >= MAX_COPIES || earlier >= MAX_COPIES_FROM_ONE_SENDER {
            return false;
        }
        self.senders.retain(|it| it.0 != sender);
        self.senders.truncate(MAX_SENDERS - 1);
        self.senders.insert(0, (sender, earlier + 1));
        (self.copies, self.counted_at) = (self.copies + 1, now);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_has_a_limit_for_each_sender_and_one_for_all_and_ends_with_a_pause() {
        let start = Instant::now();
        for (senders, limit) in [(1, 100), (2, 200), (2000, 1000)] {
            let mut history = History::new(([127, 0, 0, 1], 1).into(), start);
            assert_eq!((0..2000).filter(|at| history.admit(at % senders, start)).count(), limit);
            assert!(!history.admit(0, start + PAUSE / 2));
            assert!(history.admit(0, start + PAUSE));
        }
    }
}
