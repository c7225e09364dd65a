//! Asks each device once, within the limits.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};
use std::hash::{Hash, Hasher};
use std::net::{IpAddr, SocketAddr};
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use sansnmp_blocking::{Error, Oid, Poller, Request, UdpTransport, VarBind};
use slab::Slab;

use super::blocking_pool::Workers;
use super::descriptor_budget::{Budget, with_retries};
use super::device::{Device, Operation};
use super::rates::MAX_COUNTERS;
use super::report::Report;
use super::timed_read::TimedRead;
use super::{SIGNAL_DELAY, failure, is_stopped};
use crate::client::{Route, Session};
use crate::descriptor_limit::Token;
use crate::exit::Result;
use crate::output::poll::Failure;

/// How long a worker's result may wait while this thread reads the socket.
const WORKER_DELAY: Duration = Duration::from_millis(2);

pub struct Rounds {
    operations: Vec<Operation>,
    concurrency: usize,
    per_device: usize,
    has_rates: bool,
    /// How many more counters this round may remember.
    counter_room: usize,
    budget: Budget,
    socket: UdpTransport,
    poller: Poller<Task>,
    /// Two pools, so that connecting to dead targets delays no DNS look-up.
    resolvers: Workers<Event>,
    tcp: Workers<Event>,
    events: Receiver<Event>,
    jobs_with_workers: usize,
    /// The devices that are being polled.
    polls: Slab<DevicePoll>,
    /// By address, since several rows may name one device.
    device_limits: HashMap<Peer, DeviceLimit>,
    /// Tasks that are within the per-device limit, and wait for the overall limit.
    ready: VecDeque<Task>,
    running: usize,
    /// The memory of printed walks. Walks tend to end together, and the allocator would then give
    /// it back to the system, only to fault it in again.
    spare_rows: Vec<Vec<VarBind>>,
    #[expect(clippy::vec_box, reason = "a device is large, and is moved often")]
    finished: Vec<Box<Device>>,
}

struct DevicePoll {
    device: Box<Device>,
    /// Counts its connection or its look-up.
    descriptor: Option<Token>,
    tasks_left: usize,
    has_values: bool,
    has_errors: bool,
    may_have_new_address: bool,
}

/// A device's address. It is hashed as one word, where a `SocketAddr` is hashed field by field.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Peer(SocketAddr);

impl Hash for Peer {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let ip = match self.0.ip() {
            IpAddr::V4(ip) => ip.to_bits().into(),
            IpAddr::V6(ip) => ip.to_bits() as u64 ^ ((ip.to_bits() >> 64) as u64).rotate_left(24),
        };
        state.write_u64(ip ^ (u64::from(self.0.port()) << 48));
    }
}

#[derive(Default)]
struct DeviceLimit {
    passed: usize,
    waiting: VecDeque<Task>,
}

struct Task {
    /// Its device's key in `polls`.
    key: usize,
    session: Arc<Session>,
    peer: Peer,
    operation: Operation,
    /// With `--rate`, the GETs that take the place of the operation's GET, or follow its walk.
    timed: Option<Box<TimedRead>>,
}

impl Task {
    fn request(&self) -> Request {
        match &self.timed {
            Some(timed) => Request::get_available(timed.oids()),
            None => self.operation.request(),
        }
    }

    /// The subtree, while that is being walked.
    fn walked_root(&self) -> Option<&Oid> {
        self.operation.root().filter(|_| self.timed.is_none())
    }
}

/// A session, or why a device has none.
type Connection = std::result::Result<Arc<Session>, Failure>;

enum Event {
    Connected(usize, Connection),
    /// A walk that fails has both rows and an error.
    Answered(Task, Vec<VarBind>, Option<Box<Error>>),
}

impl Rounds {
    pub fn new(
        socket: UdpTransport,
        operations: Vec<Operation>,
        concurrency: NonZeroUsize,
        per_device: NonZeroUsize,
        has_rates: bool,
    ) -> Self {
        let (results, events) = mpsc::channel();
        Self {
            operations,
            concurrency: concurrency.get(),
            per_device: per_device.get(),
            has_rates,
            counter_room: 0,
            budget: Budget::new(concurrency),
            // A look-up would hold up every device, so names are left to `resolvers`.
            poller: socket.poller().without_lookups(),
            socket,
            resolvers: Workers::new(results.clone()),
            tcp: Workers::new(results),
            events,
            jobs_with_workers: 0,
            polls: Slab::new(),
            device_limits: HashMap::new(),
            ready: VecDeque::new(),
            running: 0,
            spare_rows: Vec::new(),
            finished: Vec::new(),
        }
    }

    /// Takes devices only as there is room, and hands each to `done`. A signal ends it early.
    pub fn run(
        &mut self,
        devices: impl Iterator<Item = Box<Device>>,
        mut done: impl FnMut(Box<Device>),
        report: &mut Report,
    ) -> Result {
        report.begin_round();
        self.counter_room = MAX_COUNTERS;
        let mut devices = devices.peekable();
        while !is_stopped() {
            // Starting many devices takes long too, so this is not left until there is a wait.
            let longest_wait = report.flush_if_due()?.min(SIGNAL_DELAY);
            let has_room = self.polls.len() < self.concurrency;
            match devices.next_if(|device| has_room && self.budget.has_room_for(device)) {
                Some(device) => self.begin(device, report)?,
                None if self.polls.is_empty() => break,
                None => match self.next_event(longest_wait) {
                    Some(Event::Connected(key, session)) => self.connected(key, session, report)?,
                    Some(Event::Answered(task, rows, error)) => {
                        self.answered(task, rows, error.as_deref(), report)?;
                    }
                    None => report.tick(),
                },
            }
            while self.running < self.concurrency
                && let Some(task) = self.ready.pop_front()
            {
                self.running += 1;
                self.start(task);
            }
            for mut device in self.finished.drain(..) {
                device.history.end_round();
                done(device);
            }
        }
        self.spare_rows.clear();
        report.end_round()
    }

    fn next_event(&mut self, mut wait: Duration) -> Option<Event> {
        let is_polling = self.poller.pending() > 0;
        if self.jobs_with_workers > 0 || !is_polling {
            let for_workers = if is_polling { Duration::ZERO } else { wait };
            if let Ok(event) = self.events.recv_timeout(for_workers) {
                self.jobs_with_workers -= 1;
                return Some(event);
            }
            wait = wait.min(WORKER_DELAY);
        }
        let done = self.poller.next_timeout(wait)?;
        Some(Event::Answered(done.key, done.varbinds, done.error))
    }

    fn begin(&mut self, mut device: Box<Device>, report: &mut Report) -> Result {
        let poll = DevicePoll {
            descriptor: self.budget.begin(&mut device),
            device,
            tasks_left: self.operations.len(),
            has_values: false,
            has_errors: false,
            may_have_new_address: false,
        };
        let key = self.polls.insert(poll);
        let device = &self.polls[key].device;
        let (builder, route) = match (&device.builder, &device.session) {
            (Err(problem), _) => {
                return self.connected(key, Err(failure::of_row(problem.clone())), report);
            }
            (_, Some(session)) => return self.connected(key, Ok(session.clone()), report),
            (Ok((builder, route)), None) => (builder.clone(), route),
        };
        let is_udp = matches!(route, Route::Udp);
        if is_udp && !device.is_named {
            let session = builder.build_with(&self.socket).map(Session::Udp);
            return self.connected(key, connection(session), report);
        }
        let (route, socket) = (route.clone(), self.socket.clone());
        let connect = move || match is_udp {
            true => builder.clone().build_with(&socket).map(Session::Udp),
            false => route.connect(builder.clone()),
        };
        let workers = if is_udp { &mut self.resolvers } else { &mut self.tcp };
        workers.run(move || Event::Connected(key, connection(with_retries(connect))));
        self.jobs_with_workers += 1;
        Ok(())
    }

    fn connected(&mut self, key: usize, session: Connection, report: &mut Report) -> Result {
        match session {
            Ok(session) => self.queue(key, &session),
            Err(problem) => {
                let Some(DevicePoll { device, .. }) = self.polls.try_remove(key) else {
                    return Ok(());
                };
                report.print(&device, &[], &[], Some((None, problem)))?;
                report.count_device(false, true);
                self.finished.push(device);
            }
        }
        Ok(())
    }

    fn queue(&mut self, key: usize, session: &Arc<Session>) {
        if let Some(poll) = self.polls.get_mut(key) {
            poll.device.session = Some(session.clone());
            // A look-up is over by now.
            poll.descriptor.take_if(|_| !poll.device.has_a_connection());
        }
        let peer = Peer(session.peer());
        let limit = self.device_limits.entry(peer).or_default();
        for operation in self.operations.iter().cloned() {
            let task = Task { key, session: session.clone(), peer, operation, timed: None };
            if limit.passed < self.per_device {
                limit.passed += 1;
                self.ready.push_back(task);
            } else {
                limit.waiting.push_back(task);
            }
        }
    }

    fn start(&mut self, mut task: Task) {
        if let (true, Operation::Get(oids), None) = (self.has_rates, &task.operation, &task.timed) {
            task.timed = Some(TimedRead::of_instances(oids).into());
            self.plan_timed_read(&mut task);
        }
        match &*task.session.clone() {
            Session::Udp(client) => {
                let request = task.request();
                let rows = task.walked_root().and_then(|_| self.spare_rows.pop());
                self.poller.request_into(task, client, request, rows.unwrap_or_default());
            }
            _ => {
                self.jobs_with_workers += 1;
                self.tcp.run(move || {
                    let mut rows = Vec::new();
                    let outcome = match task.walked_root() {
                        Some(root) => task.session.walk(root, None).and_then(|mut walk| {
                            walk.try_for_each(|row| row.map(|row| rows.push(row)))
                        }),
                        None => task.session.request(task.request()).map(|all| rows = all),
                    };
                    Event::Answered(task, rows, outcome.err())
                });
            }
        }
    }

    /// Whether `task` has another GET to send for its counters.
    fn plan_timed_read(&self, task: &mut Task) -> bool {
        let both = task.timed.as_mut().zip(self.polls.get(task.key));
        both.is_some_and(|(timed, poll)| timed.plan(&poll.device.history))
    }

    fn answered(
        &mut self,
        mut task: Task,
        mut rows: Vec<VarBind>,
        error: Option<&Error>,
        report: &mut Report,
    ) -> Result {
        if let Some(root) = task.walked_root().filter(|_| rows.is_empty() && error.is_none()) {
            // Nothing is under a leaf, so read the leaf itself.
            let operation = Operation::Get([root.clone()].into());
            self.start(Task { operation, ..task });
            return Ok(());
        }
        if self.has_rates && error.is_none() {
            match &mut task.timed {
                Some(timed) => timed.accept(&rows),
                None => task.timed = Some(TimedRead::after_walk(std::mem::take(&mut rows)).into()),
            }
            if self.plan_timed_read(&mut task) {
                self.start(task);
                return Ok(());
            }
        }
        self.release(task.peer);
        let Some(poll) = self.polls.get_mut(task.key) else { return Ok(()) };
        let (mut rows, stamps) = task.timed.map_or((rows, Vec::new()), |timed| timed.finish());
        let mut rates = Vec::new();
        if self.has_rates {
            rates.extend(rows.iter().enumerate().map(|(at, row)| {
                let stamp = stamps.get(at).copied().flatten();
                poll.device.history.rate(row, stamp, &mut self.counter_room)
            }));
        }
        let failure = error.map(|error| (task.operation.root(), failure::of_error(error)));
        let values = report.print(&poll.device, &rows, &rates, failure)?;
        poll.has_values |= values > 0;
        poll.has_errors |= values < rows.len() || error.is_some();
        poll.may_have_new_address |= error.is_some_and(suggests_new_address);
        if task.session.workarounds().iter().any(|used| poll.device.unreported.contains(used)) {
            // A warning follows the rows that it is about.
            report.flush()?;
            poll.device.unreported = task.session.warn_of(poll.device.unreported);
        }
        poll.tasks_left -= 1;
        if poll.tasks_left == 0
            && let Some(mut poll) = self.polls.try_remove(task.key)
        {
            report.count_device(poll.has_values, poll.has_errors);
            // The next round then looks the name up again.
            if poll.device.is_named && poll.may_have_new_address && !poll.has_values {
                poll.device.session = None;
            }
            self.budget.keep_or_close(&mut poll.device);
            self.finished.push(poll.device);
        }
        // Memory that was mostly unused is let go, so that a few large tables cannot make all of it large.
        let is_reusable =
            matches!((&task.operation, &*task.session), (Operation::Walk(_), Session::Udp(_)));
        if is_reusable
            && rows.len() >= rows.capacity() / 2
            && self.spare_rows.len() < self.concurrency
        {
            rows.clear();
            self.spare_rows.push(rows);
        }
        Ok(())
    }

    /// Gives a finished task's slots to waiting tasks.
    fn release(&mut self, peer: Peer) {
        self.running -= 1;
        let Entry::Occupied(mut entry) = self.device_limits.entry(peer) else { return };
        let limit = entry.get_mut();
        match limit.waiting.pop_front() {
            Some(next) => self.ready.push_back(next),
            None if limit.passed > 1 => limit.passed -= 1,
            None => drop(entry.remove()),
        }
    }
}

/// Whether nothing is at the address any more, or something other than the device.
fn suggests_new_address(error: &Error) -> bool {
    matches!(
        error.root_cause(),
        Error::Timeout { .. }
            | Error::Refused { .. }
            | Error::Report { .. }
            | Error::Network { .. }
            | Error::Io { .. }
    )
}

fn connection(session: sansnmp_blocking::Result<Session>) -> Connection {
    session.map(Arc::new).map_err(|error| failure::of_error(&error))
}
