//! Ending a loop of proxies.
//!
//! SNMP has no hop count, but a read that has gone round a loop is identical to one that is still
//! under way. So such a read waits for the earlier one, and fails if that fails. If the earlier one
//! is answered there is no loop, and the later one is sent too, since its answer must be fresh. This
//! also spares a slow device a manager's retransmissions.

use alloc::vec::Vec;
use core::time::Duration;

use super::forwarding::may_be_from_loop;
use crate::agent::remote::{Answer, Query};
use crate::time::Instant;

/// How long a failure that others waited for is remembered. Another proxy's retransmission may be on
/// its way, and would start the loop again.
const REMEMBERED_FOR: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReadId(u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Turn {
    /// Send the read, and then call `handle_end`.
    Send(ReadId),
    /// Ask again after the next `handle_end`.
    WaitFor(ReadId),
    Fail,
}

struct Read {
    id: ReadId,
    query: Query,
    is_awaited: bool,
    failed: Option<Instant>,
}

/// The reads that are under way to one device.
#[derive(Default)]
pub struct RepeatedReads {
    reads: Vec<Read>,
    started: u64,
}

impl RepeatedReads {
    /// What to do with `query`, which has been told to wait for `awaited` if that is given.
    pub fn poll_turn(&mut self, now: Instant, query: &Query, awaited: Option<ReadId>) -> Turn {
        let is_earlier = |read: &&mut Read| match awaited {
            Some(id) => read.id == id,
            None => read.query == *query && !read.is_forgotten(now),
        };
        match self.reads.iter_mut().find(is_earlier) {
            Some(Read { failed: Some(_), .. }) => return Turn::Fail,
            Some(earlier) => {
                earlier.is_awaited = true;
                return Turn::WaitFor(earlier.id);
            }
            None => {}
        }
        self.reads.retain(|read| !read.is_forgotten(now));
        self.started += 1;
        let id = ReadId(self.started);
        self.reads.push(Read { id, query: query.clone(), is_awaited: false, failed: None });
        Turn::Send(id)
    }

    pub fn handle_end(&mut self, now: Instant, id: ReadId, answer: &Answer) {
        let Some(at) = self.reads.iter().position(|read| read.id == id) else { return };
        if self.reads[at].is_awaited && may_be_from_loop(answer) {
            self.reads[at].failed = Some(now);
        } else {
            self.reads.remove(at);
        }
    }
}

impl Read {
    fn is_forgotten(&self, now: Instant) -> bool {
        self.failed.is_some_and(|failed| now - failed > REMEMBERED_FOR)
    }
}
