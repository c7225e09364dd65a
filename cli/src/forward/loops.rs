//! Ending forwarding loops.
//!
//! SNMP has no hop count, so a loop shows only as the same notification arriving again and again. A
//! device may repeat itself too, but from the socket that it used first, and a script uses a new socket
//! each time. So a loop is a second socket that keeps sending copies. A much higher limit on all copies
//! ends the loops that do not look like that.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use sansnmp_blocking::Notification;

use super::translation;

const MAX_COPIES_FROM_LATER_SENDER: usize = 3;
const MAX_COPIES: u32 = 1000;

/// A notification is forgotten this long after it was last forwarded.
const MEMORY: Duration = Duration::from_secs(30);

/// How many notifications one generation holds, which is more than a queue does.
const GENERATION_SIZE: usize = 32_768;

/// How many later senders are remembered for one notification.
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
    /// A hash of the sender of each of the latest copies that came from elsewhere.
    later_senders: Vec<u64>,
    copies: u32,
    forwarded_at: Instant,
}

impl LoopDetector {
    /// Whether `received` must not be forwarded. Otherwise it is noted that it has been.
    pub fn is_looping(&mut self, received: &Notification, now: Instant) -> bool {
        let (key, sender) = (self.fingerprint(received), received.source());
        let sender_hash = self.hasher.hash_one(sender);
        let history = self.history(key, sender, now);
        if !translation::may_be_forwarded_copy(received) {
            return false;
        }
        let from_sender = history.later_senders.iter().filter(|it| **it == sender_hash).count();
        if history.copies >= MAX_COPIES || from_sender >= MAX_COPIES_FROM_LATER_SENDER {
            return true;
        }
        if sender != history.first_sender {
            history.later_senders.truncate(MAX_SENDERS - 1);
            history.later_senders.insert(0, sender_hash);
        }
        (history.copies, history.forwarded_at) = (history.copies + 1, now);
        false
    }

    fn history(&mut self, key: u64, sender: SocketAddr, now: Instant) -> &mut History {
        let known = self.recent.remove(&key).or_else(|| self.older.remove(&key));
        if self.recent.len() >= GENERATION_SIZE {
            self.older = std::mem::take(&mut self.recent);
        }
        let known = known.filter(|it| now.duration_since(it.forwarded_at) < MEMORY);
        self.recent.entry(key).or_insert(known.unwrap_or(History {
            first_sender: sender,
            later_senders: Vec::new(),
            copies: 0,
            forwarded_at: now,
        }))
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
