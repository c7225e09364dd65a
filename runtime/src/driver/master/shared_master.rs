//! The core's master and its connections, which the requests share with the tasks that read them.
//! Whoever has something to say writes it at once, and never waits.

use std::collections::HashMap;
use std::future::poll_fn;
use std::marker::PhantomData;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};
use std::time::Duration;

use sansnmp_core::internal::agentx::master::{
    Capability, Closing, ConnectionId, Dispatch, Event, Master, QueryId,
};
use sansnmp_core::internal::remote::{Answer, Query, RemoteError, RemoteKind};
use sansnmp_core::{Instant, Oid, Result};

use super::listener::Listener;
use super::master_socket::MasterSocket;
use crate::connection::Stream;
use crate::driver::remote::{Adapter, Cause, Exchange, Load, Remote};
use crate::driver::stream_io;
use crate::system::tcp::StreamSocket;
use crate::system::{OnDrop, System, lock, race};

/// A request that waits behind another looks this often whether its own timer has come nearer.
const TIMER_CHECK: Duration = Duration::from_millis(250);

pub struct SharedMaster {
    state: Mutex<State>,
    /// The core's count of changes, which every request reads without the lock.
    changes: AtomicUsize,
    pub(super) listeners: Mutex<Vec<Listener>>,
    pub tcp_addresses: Vec<SocketAddr>,
    /// When sysUpTime was zero.
    started: Instant,
}

#[derive(Default)]
pub(super) struct State {
    pub(super) core: Master,
    pub(super) connections: HashMap<ConnectionId, Connection>,
    pub(super) last_connection: ConnectionId,
    pub(super) subagents: HashMap<u32, Arc<dyn Remote>>,
    mailboxes: HashMap<QueryId, (Option<Answer>, Option<Waker>)>,
}

pub(super) struct Connection {
    pub(super) stream: Stream,
    pub(super) socket: Arc<dyn StreamSocket>,
    pub(super) must_close: bool,
    /// The reading task, for when a write leaves it something to do.
    pub(super) reader: Option<Waker>,
}

/// What subagents have registered in one context.
pub struct Registered {
    /// Each with its priority.
    pub subtrees: Vec<(Oid, u8, Arc<dyn Remote>)>,
    pub capabilities: Vec<Capability>,
    pub capabilities_changed: Option<u32>,
}

impl SharedMaster {
    /// Binds the sockets. It blocks.
    pub fn bind(sockets: &[MasterSocket], started: Instant) -> Result<Arc<Self>> {
        let listeners = sockets.iter().map(Listener::bind).collect::<Result<Vec<_>>>()?;
        let tcp_addresses = listeners.iter().filter_map(|it| it.tcp_address).collect();
        let (state, changes) = Default::default();
        Ok(Arc::new(Self { state, changes, listeners: listeners.into(), tcp_addresses, started }))
    }

    /// Closes the sockets, if nothing serves them yet.
    pub fn close_unserved(&self) {
        lock(&self.listeners).clear();
    }

    /// It differs whenever what [`registered`](Self::registered) gives has changed.
    pub fn changes(&self) -> usize {
        self.changes.load(Ordering::Acquire)
    }

    pub fn registered(&self, context: &[u8]) -> Registered {
        let State { core, subagents, .. } = &*lock(&self.state);
        let subtrees = core.subtrees(context).filter_map(|(subtree, priority, session)| {
            Some((subtree.clone(), priority, subagents.get(&session)?.clone()))
        });
        let (capabilities, capabilities_changed) = core.capabilities(context);
        Registered { subtrees: subtrees.collect(), capabilities, capabilities_changed }
    }

    /// Whether a write has left the reading task of a connection something to do.
    pub(super) fn has_woken(&self, id: ConnectionId) -> bool {
        lock(&self.state).connections.get(&id).is_none_or(|it| it.reader.is_none())
    }

    pub(super) fn uptime(&self, now: Instant) -> u32 {
        ((now - self.started).as_millis() / 10) as u32
    }

    /// Lets `act` use the master, and then carries out its events. Notifications are returned.
    pub(super) fn act<S: System, T>(
        self: &Arc<Self>,
        act: impl FnOnce(&mut State) -> T,
    ) -> (T, Vec<Event>) {
        let mut state = lock(&self.state);
        let (outcome, mut woken, mut notifications) = (act(&mut state), Vec::new(), Vec::new());
        let State { core, connections, subagents, mailboxes, .. } = &mut *state;
        // A subagent that has its response may expect its registration to be in force.
        self.changes.store(core.changes(), Ordering::Release);
        while let Some(event) = core.poll_event() {
            match event {
                Event::Transmit(to, pdu) => {
                    woken.extend(connections.get_mut(&to).and_then(|it| it.send(pdu)));
                }
                Event::Disconnect(id) => {
                    let Some(connection) = connections.get_mut(&id) else { continue };
                    connection.must_close = true;
                    woken.extend(connection.reader.take());
                }
                Event::Answered(id, answer) => {
                    let Some((mailbox, waiter)) = mailboxes.get_mut(&id) else { continue };
                    *mailbox = Some(answer);
                    woken.extend(waiter.take());
                }
                Event::Opened { session, description } => {
                    tracing::info!(target: "sansnmp::agent", { session, description = %description.escape_ascii() }, "a subagent has attached");
                    let (master, load, system) = (self.clone(), Load::default(), PhantomData);
                    subagents
                        .insert(session, Arc::new(Subagent::<S> { master, session, load, system }));
                }
                Event::Closed { session, description, reason } => {
                    subagents.remove(&session);
                    log_end(session, &description, reason);
                }
                Event::Notify { .. } => notifications.push(event),
            }
        }
        drop(state);
        woken.into_iter().for_each(Waker::wake);
        (outcome, notifications)
    }
}

fn log_end(session: u32, description: &[u8], reason: Closing) {
    let description = description.escape_ascii();
    if reason == Closing::Timeouts {
        tracing::warn!(target: "sansnmp::agent", { session, %description }, "closed the session of a subagent that does not answer");
    } else {
        tracing::info!(target: "sansnmp::agent", { session, %description }, "a subagent has left");
    }
}

impl Connection {
    /// Writes what there is room for, and returns the reading task if that must see to the rest.
    fn send(&mut self, pdu: Vec<u8>) -> Option<Waker> {
        self.stream.send(pdu);
        self.must_close |= stream_io::write(&mut self.stream, &*self.socket).is_err();
        self.reader.take_if(|_| self.must_close || self.stream.is_writing())
    }
}

/// One session, as the agent's routes see it.
struct Subagent<S> {
    master: Arc<SharedMaster>,
    session: u32,
    load: Load,
    system: PhantomData<S>,
}

impl<S: System> Remote for Subagent<S> {
    fn kind(&self) -> RemoteKind {
        RemoteKind::Subagent
    }

    fn load(&self) -> &Load {
        &self.load
    }

    fn adapter(&self) -> Adapter {
        Adapter::of::<S>()
    }

    fn exchange<'a>(&'a self, query: Query, cause: &'a Cause<'a>) -> Exchange<'a> {
        let (context, transaction) = (cause.context.into(), cause.transaction);
        Box::pin(self.ask(Dispatch { context, transaction, query }))
    }
}

impl<S: System> Subagent<S> {
    /// Those who wait for a session run its timers, since a thread that reads cannot be woken for them.
    async fn ask(&self, dispatch: Dispatch) -> Answer {
        let (master, session) = (&self.master, self.session);
        let is_awaited = dispatch.query != Query::Cleanup;
        let ((id, mut due), _) = master.act::<S, _>(|State { core, mailboxes, .. }| {
            let id = core.start(S::now(), session, dispatch);
            mailboxes.insert(id, (None, None));
            (id, core.poll_timeout(session))
        });
        let _asking = OnDrop(|| {
            let mut state = lock(&master.state);
            state.mailboxes.remove(&id);
            state.core.cancel(session, id);
        });
        loop {
            let answered = poll_fn(|cx| {
                let mut state = lock(&master.state);
                let (answer, waiter) = state.mailboxes.entry(id).or_default();
                *waiter = Some(cx.waker().clone());
                answer.take().map_or(Poll::Pending, Poll::Ready)
            });
            let until = due.into_iter().fold(S::now() + TIMER_CHECK, Ord::min);
            match race(answered, S::wait(None, Some(until))).await {
                Some(answer) => {
                    if is_awaited && answer != Err(RemoteError::NotSent) {
                        self.load.set_silent(answer == Err(RemoteError::NoAnswer));
                    }
                    return answer;
                }
                None => {
                    (due, _) = master.act::<S, _>(|State { core, .. }| {
                        let now = S::now();
                        core.handle_timeout(now, session, || master.uptime(now));
                        core.poll_timeout(session)
                    });
                }
            }
        }
    }
}
