//! The tags under which a reply to an earlier request may still come, for each address.
//!
//! A device that answers with whole IDs leaves nothing here.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use core::net::SocketAddr;
use core::time::Duration;

use super::keys::{address_key, tag_key};
use crate::manager::ids::{Leftover, RecentTags, Tag};
use crate::time::Instant;

/// How long a reply is reckoned with, at the least, after its exchange has stopped waiting for it.
const LATE_REPLY: Duration = Duration::from_secs(30);

#[derive(Debug, Default)]
pub(super) struct Resting {
    /// The tags of exchanges that were answered, and when the last was added.
    answered: BTreeMap<u64, (Box<RecentTags>, Instant)>,
    /// When the exchanges ended that had an attempt with no reply.
    unanswered: BTreeMap<u64, Instant>,
    /// The latest time that the fleet was told.
    now: Instant,
    swept: Instant,
}

impl Resting {
    pub(super) fn insert(&mut self, address: SocketAddr, leftover: Leftover) {
        match leftover {
            Leftover::Reply(tag) => _ = self.unanswered.insert(tag_key(address, tag), self.now),
            Leftover::Copy(tag) => {
                let entry = self.answered.entry(address_key(address));
                let (tags, used) = entry.or_insert_with(|| (Box::new(RecentTags::new()), self.now));
                tags.insert(tag);
                *used = self.now;
            }
        }
    }

    #[inline]
    pub(super) fn contains(&self, address: SocketAddr, tag: Tag) -> bool {
        !(self.unanswered.is_empty() && self.answered.is_empty())
            && (self.unanswered.contains_key(&tag_key(address, tag))
                || self
                    .answered
                    .get(&address_key(address))
                    .is_some_and(|(tags, _)| tags.contains(tag)))
    }

    /// Notes the time, and now and then forgets what has rested long enough.
    #[inline]
    pub(super) fn advance(&mut self, now: Instant) {
        self.now = now;
        if now > self.swept + LATE_REPLY / 4 {
            self.swept = now;
            self.unanswered.retain(|_, ended| now < *ended + LATE_REPLY);
            self.answered.retain(|_, (_, used)| now < *used + LATE_REPLY);
        }
    }
}
