//! The master's side of AgentX (RFC 2741 section 7), with no I/O.
//!
//! | part | decides |
//! | --- | --- |
//! | `framing` | where each PDU ends |
//! | `pdu` | what a subagent may say |
//! | `registry` | which session serves which subtree |
//! | `indexes` | which index values are given out |
//! | `capabilities` | which rows the sessions have in sysORTable |
//! | `session` | when each query is sent, and what answers it |
//!
//! Pass in each whole PDU, each lost connection, each query and the time. After any of those, take
//! events until there is none.

mod capabilities;
mod framing;
mod indexes;
mod pdu;
mod registry;
mod session;

use alloc::collections::{BTreeMap, VecDeque};
use alloc::vec::Vec;

use self::capabilities::Capabilities;
pub use self::capabilities::Capability;
pub use self::framing::SubagentFramer;
use self::indexes::Indexes;
use self::pdu::{Administration, Pdu, error};
use self::registry::Registry;
pub use self::registry::{OWN_PRIORITY, SECURITY_SUBTREES};
use self::session::Session;
pub use self::session::{Dispatch, QueryId};
use super::wire::{Header, Reader, Writer, flag, kind};
use crate::agent::remote::{Answer, RemoteError};
use crate::notification::{SNMP_TRAP_OID, SYS_UP_TIME};
use crate::oid::Oid;
use crate::time::Instant;
use crate::value::Value;
use crate::varbind::VarBind;

const MAX_SESSIONS_PER_CONNECTION: usize = 64;

/// The caller's name for a connection. It is never used again for another.
pub type ConnectionId = u64;

/// What the master needs to know of the agent that it is part of.
pub trait Host {
    /// sysUpTime.
    fn uptime(&self) -> u32;

    /// Whether subagents may use this context.
    fn has_context(&self, context: &[u8]) -> bool;

    /// Whether the agent serves exactly this subtree itself.
    fn serves(&self, context: &[u8], subtree: &Oid) -> bool;
}

#[derive(Debug, PartialEq)]
pub enum Event {
    Transmit(ConnectionId, Vec<u8>),
    Answered(QueryId, Answer),
    Opened {
        session: u32,
        description: Vec<u8>,
    },
    Closed {
        session: u32,
        description: Vec<u8>,
        reason: Closing,
    },
    /// Close it once its PDUs are written, so that a subagent that ignores a Close starts again too.
    Disconnect(ConnectionId),
    Notify {
        uptime: Option<u32>,
        trap_oid: Oid,
        varbinds: Vec<VarBind>,
    },
}

/// Why a session has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Closing {
    BySubagent,
    Disconnected,
    Timeouts,
    Shutdown,
}

/// A res.error and its res.index.
type Refusal = (u16, usize);

#[derive(Default)]
pub struct Master {
    sessions: BTreeMap<u32, Session>,
    last_session: u32,
    last_query: u64,
    registry: Registry,
    indexes: Indexes,
    capabilities: Capabilities,
    changes: usize,
    events: VecDeque<Event>,
}

impl Master {
    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    /// It differs whenever a subtree or a capability comes or goes.
    pub const fn changes(&self) -> usize {
        self.changes
    }

    /// Each registered subtree, with the priority and the session of its authoritative registration.
    pub fn subtrees(&self, context: &[u8]) -> impl Iterator<Item = (&Oid, u8, u32)> {
        self.registry.authoritative(context)
    }

    /// The subagents' rows of sysORTable, and the sysUpTime of their last change if there was one.
    pub fn capabilities(&self, context: &[u8]) -> (Vec<Capability>, Option<u32>) {
        self.capabilities.of(context)
    }

    pub fn sessions_on(&self, connection: ConnectionId) -> impl Iterator<Item = u32> {
        self.sessions.iter().filter(move |it| it.1.connection == connection).map(|it| *it.0)
    }

    /// Queues a query for `session`. It ends in one [`Event::Answered`], unless it is cancelled.
    pub fn start(&mut self, now: Instant, session: u32, dispatch: Dispatch) -> QueryId {
        self.last_query += 1;
        let id = QueryId(self.last_query);
        match (self.sessions.get_mut(&session), self.registry.known_ends(session, &dispatch)) {
            (_, Some(ends)) => self.events.push_back(Event::Answered(id, Ok(ends))),
            (Some(open), None) => {
                let timeout = self.registry.timeouts(session, &dispatch);
                open.start(now, (id, dispatch), timeout, &mut self.events);
            }
            (None, None) => self.events.push_back(Event::Answered(id, Err(RemoteError::NotSent))),
        }
        id
    }

    /// Forgets a read that has not been sent yet.
    pub fn cancel(&mut self, session: u32, query: QueryId) {
        self.sessions.get_mut(&session).into_iter().for_each(|open| open.cancel(query));
    }

    /// When [`handle_timeout`](Self::handle_timeout) must next be called for `session`.
    pub fn poll_timeout(&self, session: u32) -> Option<Instant> {
        self.sessions.get(&session)?.poll_timeout()
    }

    /// `uptime` gives sysUpTime.
    pub fn handle_timeout(&mut self, now: Instant, session: u32, uptime: impl FnOnce() -> u32) {
        let Some(open) = self.sessions.get_mut(&session) else { return };
        if open.handle_timeout(now, &mut self.events).is_err() {
            let connection = open.connection;
            self.close(session, Closing::Timeouts, uptime());
            if self.sessions_on(connection).next().is_none() {
                self.events.push_back(Event::Disconnect(connection));
            }
        }
    }

    /// Ends the sessions of a connection that is lost, or is about to be closed for a shutdown.
    pub fn close_all(&mut self, connection: ConnectionId, reason: Closing, uptime: u32) {
        for session in Vec::from_iter(self.sessions_on(connection)) {
            self.close(session, reason, uptime);
        }
    }

    /// RFC 2741 section 7.1.8.
    fn close(&mut self, session: u32, reason: Closing, uptime: u32) {
        let Some(closed) = self.sessions.remove(&session) else { return };
        self.registry.remove_all(session);
        self.indexes.release_all(session);
        self.capabilities.remove_all(session, uptime);
        self.changes = self.changes.wrapping_add(1);
        closed.end(reason, &mut self.events);
    }

    /// Takes in one whole PDU.
    pub fn handle_pdu(&mut self, now: Instant, from: ConnectionId, pdu: &[u8], host: &dyn Host) {
        let Some((mut header, _, mut reader)) = Reader::open(pdu) else { return };
        // A session's ID is no secret, so it counts only on the session's own connection.
        let session = self.sessions.get_mut(&header.session).filter(|it| it.connection == from);
        if header.kind == kind::RESPONSE {
            let response = pdu::read_response(&mut reader);
            return session
                .map_or((), |it| it.handle_response(now, header, response, &mut self.events));
        }
        let (is_open, mut bindings) = (session.is_some(), Vec::new());
        let outcome = match Pdu::read(header, &mut reader, &mut bindings) {
            None => Err((error::PARSE_ERROR, 0)),
            Some(Pdu::Open { timeout, description }) => {
                self.open(from, header, timeout, description).map(|id| header.session = id)
            }
            Some(_) if !is_open => Err((error::NOT_OPEN, 0)),
            Some(Pdu::InSession(context, _)) if !host.has_context(context) => {
                Err((error::UNSUPPORTED_CONTEXT, 0))
            }
            Some(Pdu::InSession(context, action)) => {
                self.administer(header.session, context, action, &mut bindings, host)
            }
        };
        let (error, index) = outcome.err().unwrap_or_default();
        let respond = |bindings: &[VarBind]| {
            let mut response = Writer::timed_response(header, host.uptime(), error, index);
            bindings.iter().all(|it| response.binding(it)).then(|| response.finish())
        };
        let response = respond(&bindings).or_else(|| respond(&[]));
        self.events.extend(response.map(|it| Event::Transmit(from, it)));
    }

    /// RFC 2741 section 7.1.1.
    fn open(
        &mut self,
        connection: ConnectionId,
        header: Header,
        timeout: u8,
        description: &[u8],
    ) -> Result<u32, Refusal> {
        // An ID is never used again, so a request that outlives its session reaches no other.
        let id = self.last_session.checked_add(1);
        let has_room = self.sessions_on(connection).count() < MAX_SESSIONS_PER_CONNECTION;
        let session = id.filter(|_| has_room).ok_or((error::OPEN_FAILED, 0))?;
        let byte_order = header.flags & flag::NETWORK_BYTE_ORDER;
        let opened = Session::new(session, connection, byte_order, timeout, description);
        self.events.push_back(Event::Opened { session, description: opened.description.clone() });
        self.sessions.insert(session, opened);
        self.last_session = session;
        Ok(session)
    }

    fn administer(
        &mut self,
        session: u32,
        context: &[u8],
        action: Administration<'_>,
        bindings: &mut [VarBind],
        host: &dyn Host,
    ) -> Result<(), Refusal> {
        let changed = match action {
            Administration::Ping => return Ok(()),
            Administration::Notify => {
                return notification(bindings).map(|it| self.events.push_back(it));
            }
            Administration::Allocate(choice) => {
                return self.indexes.allocate(session, context, choice, bindings);
            }
            Administration::Deallocate => return self.indexes.release(session, context, bindings),
            Administration::Close => {
                self.close(session, Closing::BySubagent, host.uptime());
                Ok(())
            }
            Administration::Register(region, terms) => {
                let is_own = |subtree: &Oid| host.serves(context, subtree);
                self.registry.add(session, context, region, terms, is_own)
            }
            Administration::Unregister(region) => self.registry.remove(session, context, region),
            Administration::AddCapability { id, description } => {
                self.capabilities.add(session, context, id, description, host.uptime())
            }
            Administration::RemoveCapability(id) => {
                self.capabilities.remove(session, context, &id, host.uptime())
            }
        };
        changed.map(|()| self.changes = self.changes.wrapping_add(1)).map_err(|error| (error, 0))
    }
}

/// RFC 2741 section 7.1.10.
fn notification(bindings: &[VarBind]) -> Result<Event, Refusal> {
    let (uptime, at) = match bindings.first() {
        Some(first) if first.oid.arcs() == SYS_UP_TIME => match first.value {
            Value::TimeTicks(ticks) => (Some(ticks), 1),
            _ => return Err((error::PROCESSING_ERROR, 1)),
        },
        _ => (None, 0),
    };
    let named = bindings.get(at).filter(|it| it.oid.arcs() == SNMP_TRAP_OID);
    let trap_oid = named.and_then(|it| it.value.as_oid()).filter(|it| it.len() >= 2);
    let trap_oid = trap_oid.ok_or((error::PROCESSING_ERROR, at + 1))?.clone();
    let mut varbinds = bindings.to_vec();
    match varbinds.iter_mut().position(|it| !pdu::make_sendable(it)) {
        Some(bad) => Err((error::PROCESSING_ERROR, bad + 1)),
        None => Ok(Event::Notify { uptime, trap_oid, varbinds: varbinds.split_off(at + 1) }),
    }
}
