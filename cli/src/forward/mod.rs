//! `listen`'s `[[forward]]` tables: passing notifications on to other receivers and to programs.
//!
//! A [`Rule`] says which notifications go where. Each has a `queue`, whose thread hands them in order
//! to a `target`, in the form that `translation` gives, or to a `program`. `loops` recognises those
//! that have come back, `backpressure` says when a full queue is waited for, and `tally` counts what
//! becomes of each.

mod backpressure;
mod loops;
mod program;
mod queue;
mod rule;
mod tally;
mod target;
mod translation;

use std::sync::{Arc, Mutex, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use sansnmp_blocking::{Notification, NotificationReceiver};
use sansnmp_runtime::internal::system::lock;

use self::loops::LoopDetector;
pub use self::program::Program;
use self::queue::Queue;
pub use self::rule::{Action, Filter, Rule};
use self::tally::{Loss, Reason};
use self::target::Engine;
pub use self::target::Target;
use crate::oid_names::Names;

/// How long the queues may take to drain at exit. After a signal, all must end well within the time
/// that [`crate::signals`] allows.
const DRAIN_TIME: Duration = Duration::from_secs(5);
const DRAIN_TIME_AFTER_SIGNAL: Duration = Duration::from_millis(700);

/// How long the exit then waits for the programs that are being killed.
const KILL_TIME: Duration = Duration::from_millis(300);

/// How long a full queue gets to free a tenth of its room.
const WAIT_FOR_ROOM: Duration = Duration::from_millis(50);

/// How often a wait for a queue looks at it.
const PAUSE: Duration = Duration::from_millis(2);

pub struct Forwarder {
    engine: Engine,
    names: Names,
    signalled_at: OnceLock<Instant>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    active: Vec<(Arc<Rule>, Arc<Queue>)>,
    /// Those that a reload has removed, which may still be busy, and have totals to report.
    removed: Vec<Arc<Queue>>,
    loops: LoopDetector,
}

impl Forwarder {
    /// SNMPv3 traps come from the engine of `receiver`, which has just started. Programs get JSON
    /// with these `names`.
    pub fn new(receiver: &NotificationReceiver, names: Names) -> Self {
        let (id, boots) = (receiver.engine_id(), receiver.engine_boots());
        let engine = Engine { id, boots, started_at: Instant::now() };
        Self { engine, names, signalled_at: OnceLock::new(), state: Mutex::default() }
    }

    /// Replaces the rules. A destination that remains keeps its queue, and so its order.
    pub fn configure(&self, rules: Vec<Rule>) {
        let mut state = lock(&self.state);
        let mut earlier = std::mem::take(&mut state.active);
        let mut rules: Vec<_> = rules.into_iter().map(|rule| (Arc::new(rule), None)).collect();
        // Several rules may have one destination, so the unchanged ones take their queues first.
        for is_like in [Rule::is_unchanged, Rule::has_same_destination] {
            for (rule, queue) in rules.iter_mut().filter(|(_, queue)| queue.is_none()) {
                let position = earlier.iter().position(|(old, _)| is_like(old, rule));
                *queue = position.map(|at| earlier.remove(at).1);
            }
        }
        for (rule, kept) in rules {
            kept.iter().for_each(|queue| queue.set_rule(rule.clone()));
            let new = || Arc::new(Queue::new(rule.clone(), self.engine, self.names.clone()));
            let queue = kept.unwrap_or_else(new);
            state.active.push((rule, queue));
        }
        for (_, queue) in earlier {
            queue.close();
            state.removed.push(queue);
        }
    }

    /// Queues `notification` for each rule that matches it, and waits for none to be delivered.
    /// It waits for a full queue only while `receiver` has room for what comes meanwhile.
    pub fn forward(&self, notification: Notification, receiver: &NotificationReceiver) {
        let State { active, loops, .. } = &mut *lock(&self.state);
        if active.is_empty() {
            return;
        }
        let (notification, mut is_looping) = (Arc::new(notification), None);
        let mut check = || {
            let is_from_target = active.iter().any(|it| it.0.sends_to(notification.source()));
            loops.is_looping(&notification, is_from_target)
        };
        // All the queues drain at once, so they share the time.
        let mut waiting_since = None;
        let mut pause = || {
            let has_time = waiting_since.get_or_insert_with(Instant::now).elapsed() < WAIT_FOR_ROOM;
            let may_wait =
                self.signalled_at.get().is_none() && !receiver.is_short_of_room_for_datagrams();
            (has_time && may_wait).then(|| thread::sleep(PAUSE)).is_some()
        };
        for (rule, queue) in active.iter().filter(|(rule, _)| rule.filter.matches(&notification)) {
            // Like standard output, a program gets every copy.
            if matches!(rule.action, Action::Send(_)) && *is_looping.get_or_insert_with(&mut check)
            {
                let detail = format!("it came back from {}", notification.source());
                queue.count_loss(Loss::new(Reason::Loop, detail));
            } else {
                queue.push(notification.clone(), &mut pause);
            }
        }
    }

    /// Shortens the time that [`drain`](Self::drain) may take.
    pub fn note_signal(&self) {
        self.signalled_at.get_or_init(Instant::now);
    }

    /// Waits a bounded time for what is queued.
    pub fn drain(&self) {
        let start = Instant::now();
        wait_until(|| {
            start.elapsed() >= DRAIN_TIME
                || self.signalled_at.get().is_some_and(|at| at.elapsed() >= DRAIN_TIME_AFTER_SIGNAL)
                || lock(&self.state).queues().all(Queue::is_idle)
        });
    }

    /// Gives up what is left, kills the programs that still run, and logs the totals.
    pub fn stop(&self) {
        // The lock is held throughout, so that a second caller cannot exit before all this is done.
        let (mut state, start) = (lock(&self.state), Instant::now());
        state.queues().for_each(Queue::abandon);
        wait_until(|| start.elapsed() >= KILL_TIME || !state.queues().any(Queue::runs_program));
        *state = State::default();
    }
}

impl State {
    fn queues(&self) -> impl Iterator<Item = &Queue> {
        self.active.iter().map(|(_, queue)| queue).chain(&self.removed).map(Arc::as_ref)
    }
}

fn wait_until(is_done: impl Fn() -> bool) {
    while !is_done() {
        thread::sleep(PAUSE);
    }
}
