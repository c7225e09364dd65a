//! The tasks that accept subagents' connections and read from them.

use std::future::poll_fn;
use std::io::{self, ErrorKind};
use std::net::TcpStream;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use sansnmp_core::internal::agentx::master::{Closing, ConnectionId, Event, Host, SubagentFramer};
use sansnmp_core::{Instant, Oid, VarBind};

use super::listener::Listener;
use super::shared_master::{Connection, SharedMaster, State};
use crate::connection::{Plain, Stream};
use crate::driver::server::Control;
use crate::driver::stream_io;
use crate::system::tcp::{self, Interest, StreamSocket};
use crate::system::udp::with_scratch;
use crate::system::{OnDrop, System, lock, race, yield_now};

const MAX_CONNECTIONS: usize = 256;

/// How long a connection may have no session.
const WITHOUT_SESSION: Duration = Duration::from_secs(10);

/// How much may wait for a subagent that does not read, before its connection is closed.
const MAX_BACKLOG: usize = 4 << 20;

/// How long a shutdown waits for a SET that is under way.
const LAST_SET: Duration = Duration::from_secs(10);

/// The longest wait, and the longest while something may happen that cannot wake it.
const IDLE_INTERVAL: Duration = Duration::from_secs(1);
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// How long one connection's PDUs may keep the master locked, and how long it then leaves it to others.
const LONGEST_TURN: Duration = Duration::from_millis(5);
const PAUSE_AFTER_TURN: Duration = Duration::from_millis(1);

/// The agent that a master is part of.
pub trait MasterHost: Send + Sync + 'static {
    /// What the core's master asks of the agent, at `uptime`.
    fn at(&self, uptime: u32) -> impl Host + Send;

    fn notify(&self, now: Instant, uptime: Option<u32>, trap_oid: &Oid, varbinds: &[VarBind]);
}

/// Starts a task for each of the master's sockets.
pub fn start<S: System>(
    master: &Arc<SharedMaster>,
    host: &Arc<impl MasterHost>,
    control: &Arc<Control>,
) -> io::Result<()> {
    for listener in std::mem::take(&mut *lock(&master.listeners)) {
        // A listener passes for a connection, of which a runtime only watches the readiness.
        let watched = S::watch(listener.socket.try_clone()?.into())?;
        let task = Task { master: master.clone(), host: host.clone(), control: control.clone() };
        control.spawn::<S>(task.accept::<S>(listener, watched))?;
    }
    Ok(())
}

struct Task<H> {
    master: Arc<SharedMaster>,
    host: Arc<H>,
    control: Arc<Control>,
}

impl<H: MasterHost> Task<H> {
    async fn accept<S: System>(self, listener: Listener, watched: S::Tcp) {
        let Listener { socket, tcp_address, file: _file } = &listener;
        let wait = || S::wait(Some((&watched, Interest::Read)), None);
        while self.control.until_stopping(wait()).await.is_some() {
            let admitted = socket.accept().and_then(|(socket, _)| {
                if tcp_address.is_some() {
                    tcp::tune(&socket)
                } else {
                    socket.set_nonblocking(true)
                }?;
                self.admit::<S>(socket.into())
            });
            match admitted {
                Err(error) if !tcp::is_not_ready(&error) => {
                    self.control.after_accept_error::<S>(error).await;
                }
                _ => yield_now().await,
            }
        }
    }

    fn admit<S: System>(&self, socket: TcpStream) -> io::Result<()> {
        let socket = Arc::new(S::watch(socket)?);
        let (id, _) = self.master.act::<S, _>(|State { connections, last_connection, .. }| {
            (connections.len() < MAX_CONNECTIONS).then(|| {
                // The stream only writes.
                let (stream, socket) = (Stream::new(Box::new(Plain), 0), socket.clone());
                *last_connection += 1;
                connections.insert(
                    *last_connection,
                    Connection { stream, socket, must_close: false, reader: None },
                );
                *last_connection
            })
        });
        let id = id.ok_or(ErrorKind::ConnectionAborted)?;
        let (master, host, control) =
            (self.master.clone(), self.host.clone(), self.control.clone());
        let (ending_master, ending_control) = (master.clone(), control.clone());
        // It also ends the connection if the task cannot be started, or is dropped with its runtime.
        let ending = OnDrop(move || close::<S>(&ending_master, id, ending_control.is_stopping()));
        self.control.spawn::<S>(async move {
            let _ending = ending;
            if let Err(error) = (Self { master, host, control }).serve::<S>(id, &socket).await {
                tracing::debug!(target: "sansnmp::agent", %error, "closing a subagent's connection");
            }
        })
    }

    async fn serve<S: System>(&self, id: ConnectionId, socket: &S::Tcp) -> io::Result<()> {
        let (mut open_by, mut stop_by) = (S::now() + WITHOUT_SESSION, None);
        let mut framer = SubagentFramer::default();
        for turn in 1u64.. {
            let (now, waker) = (S::now(), poll_fn(|cx| Poll::Ready(cx.waker().clone())).await);
            let host = self.host.at(self.master.uptime(now));
            // It is read before the status, so that the status has every SET that began before it.
            let (is_stopping, framer) = (self.control.is_stopping(), &mut framer);
            let (status, notifications) =
                self.master.act::<S, _>(move |state| take_in::<S>(state, id, framer, &host, waker));
            for notification in notifications {
                let Event::Notify { uptime, trap_oid, varbinds } = notification else { continue };
                self.host.notify(now, uptime, &trap_oid, &varbinds);
            }
            let Status { has_session, is_setting, is_writing, has_more } = status?;
            if has_session {
                open_by = now + WITHOUT_SESSION;
            } else if now >= open_by {
                return Err(ErrorKind::TimedOut.into());
            }
            if is_stopping && (!is_setting || now >= *stop_by.get_or_insert(now + LAST_SET)) {
                break;
            }
            if has_more {
                S::wait(None, Some(S::now() + PAUSE_AFTER_TURN)).await;
                continue;
            }
            // The subagent may be waiting to write before it reads, so reading must go on.
            let pause = if is_writing || stop_by.is_some() { POLL_INTERVAL } else { IDLE_INTERVAL };
            let woken =
                poll_fn(
                    |_| if self.master.has_woken(id) { Poll::Ready(()) } else { Poll::Pending },
                );
            let waiting = race(woken, S::wait(Some((socket, Interest::Read)), Some(now + pause)));
            match stop_by {
                None => drop(self.control.until_stopping(waiting).await),
                Some(_) => drop(waiting.await),
            }
            if turn % 64 == 0 {
                yield_now().await;
            }
        }
        Ok(())
    }
}

struct Status {
    has_session: bool,
    is_setting: bool,
    is_writing: bool,
    /// Whether there may be more to take in although the socket is not readable.
    has_more: bool,
}

/// Writes what is left, reads once, and runs the timers that no request is waiting for.
fn take_in<S: System>(
    State { core, connections, subagents, .. }: &mut State,
    id: ConnectionId,
    framer: &mut SubagentFramer,
    host: &impl Host,
    waker: std::task::Waker,
) -> io::Result<Status> {
    let Connection { stream, socket, must_close, reader } =
        connections.get_mut(&id).ok_or(ErrorKind::ConnectionAborted)?;
    *reader = Some(waker);
    *must_close |= stream_io::write(stream, &**socket).is_err();
    if stream.backlog() > MAX_BACKLOG {
        return Err(io::Error::other("it does not read what is sent to it"));
    }
    let (now, mut has_read) = (S::now(), false);
    let has_more = loop {
        match framer.next_pdu().map_err(io::Error::other)? {
            Some(pdu) => core.handle_pdu(now, id, &pdu, host),
            None if has_read => break *must_close,
            None if read(framer, &**socket)? => has_read = true,
            // Not before, since a subagent may notify and then leave without reading the responses.
            None if *must_close => return Err(ErrorKind::ConnectionAborted.into()),
            None => break false,
        }
        if S::now() - now > LONGEST_TURN {
            break true;
        }
    };
    let sessions = Vec::from_iter(core.sessions_on(id));
    sessions.iter().for_each(|&session| core.handle_timeout(now, session, || host.uptime()));
    let mut loads =
        sessions.iter().filter_map(|session| subagents.get(session)).map(|it| it.load());
    let is_setting = loads.any(|it| !it.sets.is_empty());
    Ok(Status {
        has_session: !sessions.is_empty(),
        is_setting,
        is_writing: stream.is_writing(),
        has_more,
    })
}

/// Reads once, and says whether anything was waiting.
fn read(framer: &mut SubagentFramer, socket: &dyn StreamSocket) -> io::Result<bool> {
    with_scratch(|buffer| match stream_io::attempt(|| socket.read(buffer))? {
        Some(0) => Err(ErrorKind::UnexpectedEof.into()),
        len => Ok(len.inspect(|&len| framer.push(&buffer[..len])).is_some()),
    })
}

fn close<S: System>(master: &Arc<SharedMaster>, id: ConnectionId, is_stopping: bool) {
    let reason = if is_stopping { Closing::Shutdown } else { Closing::Disconnected };
    master.act::<S, _>(|state| state.core.close_all(id, reason, master.uptime(S::now())));
    let (closed, _) = master.act::<S, _>(|state| state.connections.remove(&id));
    closed.inspect(|it| StreamSocket::close(&*it.socket, false));
}
