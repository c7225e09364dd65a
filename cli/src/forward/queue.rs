//! The notifications that wait for one destination, and the thread that delivers them in order.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use sansnmp_blocking::{Notification, Value, VarBind};
use sansnmp_runtime::internal::system::lock;

use super::backpressure::{Backpressure, Level};
use super::rule::{Action, Rule};
use super::tally::{Loss, Reason, Tally};
use super::target::{Connection, Engine};
use crate::log;
use crate::oid_names::Names;
use crate::output::notification::json_line;

const MAX_COUNT: usize = 10_000;
const MAX_BYTES: usize = 16 << 20;

pub struct Queue {
    engine: Engine,
    names: Names,
    state: Mutex<State>,
    has_changed: Condvar,
    backpressure: Backpressure,
}

struct State {
    rule: Arc<Rule>,
    waiting: VecDeque<Arc<Notification>>,
    bytes: usize,
    has_thread: bool,
    /// Whether the thread is delivering one, which is no longer among those `waiting`.
    is_busy: bool,
    /// Whether the thread is to end once it is not busy.
    is_closed: bool,
    /// Whether the totals have been logged, after which nothing counts.
    is_abandoned: bool,
    tally: Tally,
}

impl Queue {
    pub fn new(rule: Arc<Rule>, engine: Engine, names: Names) -> Self {
        let (waiting, bytes, has_thread, is_busy, is_closed, is_abandoned, tally) =
            Default::default();
        let state =
            State { rule, waiting, bytes, has_thread, is_busy, is_closed, is_abandoned, tally };
        Self {
            engine,
            names,
            state: Mutex::new(state),
            has_changed: Condvar::new(),
            backpressure: Backpressure::default(),
        }
    }

    /// What is waiting is delivered by the new rule too, so a reload can correct a password.
    pub fn set_rule(&self, rule: Arc<Rule>) {
        lock(&self.state).rule = rule;
        self.has_changed.notify_one();
    }

    /// If the queue is full, it may first wait for room, for as long as `pause` returns true.
    pub fn push(self: &Arc<Self>, notification: Arc<Notification>, pause: impl FnMut() -> bool) {
        let size = size_in_memory(&notification);
        self.backpressure.wait(|| lock(&self.state).level(size), pause);
        let mut state = lock(&self.state);
        if state.level(size) == Level::Full {
            state.tally.lose(1, Reason::QueueFull.into());
        } else if let Err(error) = self.start_thread(&mut state) {
            let why = format!("cannot start a thread: {error}");
            state.tally.lose(1, Loss::new(Reason::Failed, why));
        } else {
            state.waiting.push_back(notification);
            state.bytes += size;
        }
        self.release(state);
    }

    pub fn count_loss(&self, loss: Loss) {
        let mut state = lock(&self.state);
        state.tally.lose(1, loss);
        self.release(state);
    }

    pub fn is_idle(&self) -> bool {
        let state = lock(&self.state);
        !state.is_busy && state.waiting.is_empty()
    }

    pub fn runs_program(&self) -> bool {
        let state = lock(&self.state);
        state.is_busy && matches!(state.rule.action, Action::Run(_))
    }

    /// For a destination that has been removed. A delivery that has begun may finish.
    pub fn close(&self) {
        let mut state = lock(&self.state);
        let count = state.close();
        state.tally.lose(count, Reason::Reload.into());
        self.release(state);
    }

    /// Counts all that is not yet delivered as lost, and logs the totals.
    pub fn abandon(&self) {
        let mut state = lock(&self.state);
        let count = state.close() + usize::from(state.is_busy);
        state.tally.lose(count, Reason::Exit.into());
        state.is_abandoned = true;
        let totals = format!("{}: {}", state.rule.label(), state.tally.totals());
        self.release(state);
        log::info(&totals);
    }

    /// Unlocks, wakes the thread, and gives the warnings that are due.
    fn release(&self, mut state: MutexGuard<'_, State>) {
        let (warnings, rule) = (state.tally.take_warnings(Instant::now()), state.rule.clone());
        drop(state);
        self.has_changed.notify_one();
        warnings.iter().for_each(|warning| log::warn(&format!("{}: {warning}", rule.label())));
    }

    fn start_thread(self: &Arc<Self>, state: &mut State) -> std::io::Result<()> {
        if !state.has_thread {
            let this = self.clone();
            thread::Builder::new().spawn(move || this.deliver_all())?;
            state.has_thread = true;
        }
        Ok(())
    }

    fn deliver_all(&self) {
        let (mut rule, mut connection) = (lock(&self.state).rule.clone(), Connection::default());
        loop {
            let mut state = lock(&self.state);
            if !Arc::ptr_eq(&rule, &state.rule) {
                rule = state.rule.clone();
                // Closing a connection may block, so it is done without the lock.
                drop(state);
                connection = Connection::default();
            } else if let Some(notification) = state.waiting.pop_front() {
                state.bytes -= size_in_memory(&notification);
                state.is_busy = true;
                drop(state);
                self.record(self.deliver(&notification, &rule, &mut connection));
            } else if state.is_closed {
                return;
            } else if state.tally.has_unreported() {
                // The last losses of a burst get their warning although no other follows them.
                let waited = self.has_changed.wait_timeout(state, Duration::from_secs(1));
                self.release(waited.unwrap_or_else(PoisonError::into_inner).0);
            } else {
                drop(self.has_changed.wait(state));
            }
        }
    }

    fn deliver(
        &self,
        notification: &Notification,
        rule: &Rule,
        connection: &mut Connection,
    ) -> Result<(), Loss> {
        match &rule.action {
            Action::Send(target) => connection.send(notification, target, &self.engine),
            Action::Run(program) => {
                let input = json_line(notification, &self.names) + "\n";
                let outcome = program.run(input, || lock(&self.state).is_abandoned);
                outcome.map_err(|why| Loss::new(Reason::Failed, why))
            }
        }
    }

    fn record(&self, outcome: Result<(), Loss>) {
        let mut state = lock(&self.state);
        state.is_busy = false;
        match outcome {
            _ if state.is_abandoned => return,
            Ok(()) => state.tally.delivered += 1,
            Err(loss) => state.tally.lose(1, loss),
        }
        self.release(state);
    }
}

impl State {
    /// How full the queue is for one more notification of `size` bytes.
    fn level(&self, size: usize) -> Level {
        let exceeds = |tenths: usize| {
            self.waiting.len() >= MAX_COUNT * tenths / 10
                || self.bytes + size > MAX_BYTES * tenths / 10
        };
        if exceeds(10) {
            Level::Full
        } else if self.waiting.is_empty() {
            Level::Empty
        } else if exceeds(9) {
            Level::High
        } else {
            Level::Low
        }
    }

    /// Returns how many were waiting.
    fn close(&mut self) -> usize {
        (self.is_closed, self.bytes) = (true, 0);
        std::mem::take(&mut self.waiting).len()
    }
}

/// An estimate, which errs on the high side.
fn size_in_memory(notification: &Notification) -> usize {
    let binding = |VarBind { oid, value }: &VarBind| {
        let contents = match value {
            Value::OctetString(data) | Value::Opaque(data) | Value::Unknown { data, .. } => {
                data.len()
            }
            Value::ObjectIdentifier(oid) => size_of_val(oid.arcs()),
            _ => 0,
        };
        size_of::<VarBind>() + size_of_val(oid.arcs()) + contents
    };
    let names = notification.community().map_or(0, <[u8]>::len) + notification.context_name().len();
    let trap_oid = notification.trap_oid().map_or(0, |oid| size_of_val(oid.arcs()));
    let bindings: usize = notification.varbinds().iter().map(binding).sum();
    // An SNMPv1 trap has its enterprise too.
    size_of::<Notification>() + names + 2 * trap_oid + bindings
}
