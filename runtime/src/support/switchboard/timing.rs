//! When timeouts may fire.
//!
//! A timeout means that nothing came in the time allowed. So that time starts only once a message
//! has left, and is over only once all that came before its end has been read. The process may be
//! paused at any point, and its consumer may be slow.

use std::time::Duration;

use sansnmp_core::Instant;
use sansnmp_core::manager::fleet::CallId;

use super::{Front, Switchboard};

/// A send that takes longer than this has its timeouts started anew.
const SLOW_SEND: Duration = Duration::from_millis(1);

/// The least and the most time that a transport gets to bring what it may be holding.
const GRACE: (Duration, Duration) = (Duration::from_millis(1), Duration::from_millis(50));

/// How many messages a transport may be holding, beside the replies to four attempts of each call.
const STRAYS: usize = 64;

#[derive(Debug, Default)]
pub(super) struct Timing {
    /// When each of the sends began that are under way.
    sends: Vec<Instant>,
    overdue: Option<Overdue>,
}

/// A timer was found due, and a transport is being read before it fires.
#[derive(Clone, Copy, Debug)]
struct Overdue {
    since: Instant,
    until: Instant,
    /// After this many more messages, all that had come by `since` has been read.
    messages: usize,
}

impl<F: Front> Switchboard<F> {
    /// Time stands still for the fleet's timers until [`end_sending`](Self::end_sending).
    pub fn begin_sending(&mut self, began: Instant) {
        self.timing.sends.push(began);
    }

    /// Tell the fleet first of the `calls` whose messages failed.
    pub fn end_sending(&mut self, began: Instant, now: Instant, calls: &[CallId]) {
        if let Some(at) = self.timing.sends.iter().position(|&send| send == began) {
            self.timing.sends.swap_remove(at);
        }
        calls.iter().for_each(|&call| self.handle_departure(began, now, call));
    }

    /// The message of `call`, which was written at `written`, has been taken by the transport.
    pub fn handle_departure(&mut self, written: Instant, now: Instant, call: CallId) {
        if now > written + SLOW_SEND {
            self.fleet.handle_late_departure(now, call);
        }
        self.fleet.handle_sent(call);
    }

    /// All that came before `read_until` has been read.
    pub(super) fn handle_timeout(&mut self, read_until: Instant) {
        self.fleet.handle_timeout(self.timing.sends.iter().copied().fold(read_until, Instant::min));
    }

    pub(super) fn note_message(&mut self) {
        if let Some(overdue) = &mut self.timing.overdue {
            overdue.messages = overdue.messages.saturating_sub(1);
        }
    }

    /// Acts on the time for a transport, which `is_idle` if it has just had nothing to give.
    ///
    /// That may be only because a signal came, or its runtime has yet to look. So it gets a moment
    /// more, and the longer the later we are ourselves.
    pub fn keep_transport_time(&mut self, now: Instant, is_idle: bool) {
        let Some(due) = self.fleet.poll_timeout().filter(|&due| due <= now) else {
            self.timing.overdue = None;
            return;
        };
        match self.timing.overdue {
            Some(Overdue { since, until, messages })
                if messages == 0 || (is_idle && now >= until) =>
            {
                self.handle_timeout(since);
                self.timing.overdue = None;
                self.keep_transport_time(now, false);
            }
            Some(_) => {}
            None => {
                let until = now + (now - due).clamp(GRACE.0, GRACE.1);
                let messages = STRAYS + 4 * self.fleet.active_calls();
                self.timing.overdue = Some(Overdue { since: now, until, messages });
            }
        }
    }

    /// When the time must next be kept.
    pub fn poll_timeout(&self) -> Option<Instant> {
        let due = self.fleet.poll_timeout()?;
        Some(self.timing.overdue.map_or(due, |overdue| overdue.until.max(due)))
    }
}
