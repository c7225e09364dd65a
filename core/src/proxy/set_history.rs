//! Sending each SET to a device at most once. The caller forwards SETs one at a time.

use alloc::collections::VecDeque;
use core::net::SocketAddr;
use core::time::Duration;

use super::forwarding::may_be_from_loop;
use crate::agent::remote::{Answer, Query, RemoteError};
use crate::time::Instant;

/// How long after its outcome a SET's copy still counts as a retransmission.
const RETRANSMITTED_WITHIN: Duration = Duration::from_secs(10);

/// How many of the latest SETs are remembered.
const REMEMBERED: usize = 128;

/// A manager's SET.
pub struct ForwardedSet {
    pub source: SocketAddr,
    pub request_id: i32,
    pub arrived: Instant,
    pub query: Query,
}

#[derive(Default)]
pub struct SetHistory {
    /// The latest SETs, each with its answer and when that came.
    latest: VecDeque<(ForwardedSet, Answer, Instant)>,
}

impl SetHistory {
    /// The answer to `set` if it must not be sent. A SET that has waited longer than `patience` for
    /// its turn is not, since its manager has given up and would not expect it to take effect.
    pub fn answer(&self, now: Instant, set: &ForwardedSet, patience: Duration) -> Option<Answer> {
        let mut alike = self.latest.iter().filter(|it| it.0.query == set.query);
        let original = alike.clone().find(|(earlier, _, ended)| {
            (earlier.source, earlier.request_id) == (set.source, set.request_id)
                && set.arrived - *ended <= RETRANSMITTED_WITHIN
        });
        // A SET that has gone round a loop of proxies arrives while its first copy is under way.
        let has_looped = alike.any(|it| set.arrived <= it.2 && may_be_from_loop(&it.1));
        let is_refused = has_looped || now - set.arrived > patience;
        original.map(|it| it.1.clone()).or(is_refused.then_some(Err(RemoteError::NotSent)))
    }

    pub fn record(&mut self, now: Instant, set: ForwardedSet, answer: &Answer) {
        if *answer != Err(RemoteError::NotSent) {
            // A manager that uses an ID again has finished with the SET that had it.
            self.latest.retain(|it| (it.0.source, it.0.request_id) != (set.source, set.request_id));
            self.latest.truncate(REMEMBERED - 1);
            let outcome = answer.as_ref().map(|_| Default::default()).map_err(|error| *error);
            self.latest.push_front((set, outcome, now));
        }
    }
}
