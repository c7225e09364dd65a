//! Asks each device once, within the limits.

use std::collections::{HashMap, VecDeque};
use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use sansnmp_blocking::{Error, Oid, Poller, Request, UdpTransport, VarBind};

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
    /// The devices that are being polled, by row number.
    polls: HashMap<usize, DevicePoll>,
    /// By address, since several rows may name one device.
    device_limits: HashMap<SocketAddr, DeviceLimit>,
    /// Tasks that are within the per-device limit, and wait for the overall limit.
    ready: VecDeque<Task>,
    running: usize,
    finished: Vec<Device>,
}

struct DevicePoll {
    device: Device,
    /// Counts its connection or its look-up.
    descriptor: Option<Token>,
    tasks_left: usize,
    has_values: bool,
    has_errors: bool,
    may_have_new_address: bool,
}

#[derive(Default)]
struct DeviceLimit {
    passed: usize,
    waiting: VecDeque<Task>,
}

struct Task {
    number: usize,
    session: Arc<Session>,
    peer: SocketAddr,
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
            polls: HashMap::new(),
            device_limits: HashMap::new(),
            ready: VecDeque::new(),
            running: 0,
            finished: Vec::new(),
        }
    }

    /// Takes devices only as there is room, and hands each to `done`. A signal ends it early.
    pub fn run(
        &mut self,
        devices: impl Iterator<Item = Device>,
        mut done: impl FnMut(Device),
        report: &mut Report,
    ) -> Result {
        report.begin_round();
        self.counter_room = MAX_COUNTERS;
        let mut devices = devices.peekable();
        while !is_stopped() {
            let has_room = self.polls.len() < self.concurrency;
            match devices.next_if(|device| has_room && self.budget.has_room_for(device)) {
                Some(device) => self.begin(device, report)?,
                None if self.polls.is_empty() => break,
                None => match self.next_event() {
                    Some(Event::Connected(number, session)) => {
                        self.connected(number, session, report)?
                    }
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
        report.end_round();
        Ok(())
    }

    fn next_event(&mut self) -> Option<Event> {
        let is_polling = self.poller.pending() > 0;
        let wait = if is_polling { Duration::ZERO } else { SIGNAL_DELAY };
        if let Ok(event) = self.events.recv_timeout(wait) {
            self.jobs_with_workers -= 1;
            return Some(event);
        }
        let wait = if self.jobs_with_workers > 0 { WORKER_DELAY } else { SIGNAL_DELAY };
        let done = self.poller.next_timeout(wait)?;
        Some(Event::Answered(done.key, done.varbinds, done.error))
    }

    fn begin(&mut self, mut device: Device, report: &mut Report) -> Result {
        let (number, is_named) = (device.row.number, device.is_named);
        let (builder, session) = (device.builder.clone(), device.session.clone());
        let poll = DevicePoll {
            descriptor: self.budget.begin(&mut device),
            device,
            tasks_left: self.operations.len(),
            has_values: false,
            has_errors: false,
            may_have_new_address: false,
        };
        self.polls.insert(number, poll);
        let (builder, route) = match (builder, session) {
            (Err(problem), _) => {
                return self.connected(number, Err(failure::of_row(problem)), report);
            }
            (_, Some(session)) => return self.connected(number, Ok(session), report),
            (Ok(builder), None) => builder,
        };
        let (is_udp, socket) = (matches!(route, Route::Udp), self.socket.clone());
        let connect = move || match is_udp {
            true => builder.clone().build_with(&socket).map(Session::Udp),
            false => route.connect(builder.clone()),
        };
        if is_udp && !is_named {
            return self.connected(number, connection(connect()), report);
        }
        let workers = if is_udp { &mut self.resolvers } else { &mut self.tcp };
        workers.run(move || Event::Connected(number, connection(with_retries(connect))));
        self.jobs_with_workers += 1;
        Ok(())
    }

    fn connected(&mut self, number: usize, session: Connection, report: &mut Report) -> Result {
        match session {
            Ok(session) => self.queue(number, &session),
            Err(problem) => {
                let Some(DevicePoll { device, .. }) = self.polls.remove(&number) else {
                    return Ok(());
                };
                report.print(&device, &[], &[], Some((None, problem)))?;
                report.count_device(false, true);
                self.finished.push(device);
            }
        }
        Ok(())
    }

    fn queue(&mut self, number: usize, session: &Arc<Session>) {
        self.polls.entry(number).and_modify(|poll| {
            poll.device.session = Some(session.clone());
            // A look-up is over by now.
            poll.descriptor.take_if(|_| !poll.device.has_a_connection());
        });
        let peer = session.peer();
        let limit = self.device_limits.entry(peer).or_default();
        for operation in self.operations.iter().cloned() {
            let task = Task { number, session: session.clone(), peer, operation, timed: None };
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
                self.poller.request(task, client, request);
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
        let both = task.timed.as_mut().zip(self.polls.get(&task.number));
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
        let Some(poll) = self.polls.get_mut(&task.number) else { return Ok(()) };
        let (rows, stamps) = task.timed.map_or((rows, Vec::new()), |timed| timed.finish());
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
        poll.device.unreported = task.session.warn_of(poll.device.unreported);
        poll.tasks_left -= 1;
        if poll.tasks_left == 0
            && let Some(mut poll) = self.polls.remove(&task.number)
        {
            report.count_device(poll.has_values, poll.has_errors);
            // The next round then looks the name up again.
            if poll.device.is_named && poll.may_have_new_address && !poll.has_values {
                poll.device.session = None;
            }
            self.budget.keep_or_close(&mut poll.device);
            self.finished.push(poll.device);
        }
        Ok(())
    }

    /// Gives a finished task's slots to waiting tasks.
    fn release(&mut self, peer: SocketAddr) {
        self.running -= 1;
        let Some(limit) = self.device_limits.get_mut(&peer) else { return };
        match limit.waiting.pop_front() {
            Some(next) => self.ready.push_back(next),
            None if limit.passed > 1 => limit.passed -= 1,
            None => drop(self.device_limits.remove(&peer)),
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
