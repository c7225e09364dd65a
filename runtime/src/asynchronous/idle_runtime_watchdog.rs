//! Ending a call whose task is on a runtime that nobody runs.
//!
//! The task keeps every timeout, so without it a call would wait for ever. A caller on another
//! runtime therefore keeps a timer of its own. Callers on the task's runtime need none.

use std::io;
use std::task::Context;
use std::time::{Duration, Instant};

use sansnmp_core::Error;

use super::runtime_trait::Runtime;
use super::system::Async;
use super::task_state::TaskState;
use super::wakeup_thread::Wakeup;
use crate::driver::manager::{Calls, Ticket};

/// How long a task that has slept through a whole timeout is given to wake.
const GRACE: Duration = Duration::from_millis(250);

/// The system's clock cannot hold every timeout.
const LONGEST_WAIT: Duration = Duration::from_secs(365 * 86_400);

const PROBLEM: &str = "the runtime that this client was first used on is not running: \
    keep it running, or build a client on each runtime";

struct Watchdog {
    /// How many turns the task had taken when the wait began.
    turns: u64,
    due: Instant,
    has_woken_task: bool,
    /// It is held only to keep it set.
    _wakeup: Wakeup,
}

impl<R: Runtime> Calls<Async<R>, TaskState> {
    /// Fails the call once the task has not run for its timeout, and does not when it is woken.
    pub(super) fn watch_task(&mut self, cx: &mut Context<'_>, ticket: Ticket) {
        if !self.waiting.is_caller_elsewhere() {
            return;
        }
        let Some(call) = self.call_of(ticket) else { return };
        let Some(target) = self.fleet.target_of(call) else { return };
        let (Some(peer), Some(config)) = (self.fleet.address(target), self.fleet.config(target))
        else {
            return;
        };
        let (now, turns, timeout) = (Instant::now(), self.waiting.turns, config.settings.timeout);
        let last = self.note(ticket).take().and_then(|note| note.downcast::<Watchdog>().ok());
        let (due, has_woken_task) = match last.filter(|last| last.turns == turns) {
            None => (now + timeout.min(LONGEST_WAIT), false),
            Some(last) if now < last.due => (last.due, last.has_woken_task),
            Some(last) if !last.has_woken_task => {
                self.wake_task();
                (now + GRACE, true)
            }
            Some(_) => {
                let error = Error::network(peer, io::Error::other(PROBLEM));
                return self.fleet.give_up(call, error);
            }
        };
        let _wakeup = Wakeup::new(due, cx.waker().clone());
        *self.note(ticket) = Some(Box::new(Watchdog { turns, due, has_woken_task, _wakeup }));
    }
}
