//! One session's queries (RFC 2741 sections 7.2.1 and 7.2.5.1).
//!
//! They are sent one at a time. Most subagents answer one at a time anyway, so a query's timeout then
//! measures the subagent and not the queue. Some also lose a PDU that arrives together with another.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::time::Duration;

use super::pdu::{Response, error, make_sendable};
use super::{Closing, ConnectionId, Event};
use crate::agent::remote::{Answer, Query, RemoteError};
use crate::agentx::wire::{Header, Writer, kind};
use crate::pdu::ErrorStatus;
use crate::time::Instant;

/// The timeout in seconds where a subagent names none, and the longest that it can have.
const DEFAULT_TIMEOUT: u8 = 5;
const MAX_TIMEOUT: u8 = 60;

/// So many timeouts in a row end the session. A query waits for its turn no longer than they take.
const MAX_TIMEOUTS: u32 = 3;

/// How long to wait for a response to a CleanupSet. None is due, but some subagents send one.
const CLEANUP_WAIT: Duration = Duration::from_millis(50);

/// The longest PDU that is sent. net-snmp's subagents leave a longer one unanswered, so a manager could
/// close their sessions with three long requests.
const MAX_REQUEST: usize = 65_535;

const MAX_DESCRIPTION: usize = 255;

/// c.reason.
const REASON_TIMEOUTS: u8 = 4;
const REASON_SHUTDOWN: u8 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct QueryId(pub(super) u64);

/// A query, and the SNMP request that it is for.
#[derive(Debug)]
pub struct Dispatch {
    pub context: Vec<u8>,
    /// It is the same for all the queries of one request, and differs between requests.
    pub transaction: u32,
    pub query: Query,
}

struct Pending {
    id: QueryId,
    dispatch: Dispatch,
    timeout: Duration,
    /// When it stops waiting for its turn, or once it is sent for its response.
    due: Instant,
}

impl Pending {
    /// Whether it continues a SET, which holds the subagent up until it ends.
    const fn is_phase(&self) -> bool {
        matches!(self.dispatch.query, Query::Commit | Query::Undo | Query::Cleanup)
    }
}

type Events = VecDeque<Event>;

pub(super) struct Session {
    pub(super) connection: ConnectionId,
    pub(super) description: Vec<u8>,
    id: u32,
    byte_order: u8,
    timeout: u8,
    /// The timeout of the latest TestSet, which holds for its later phases.
    set_timeout: Duration,
    /// The transaction of the latest TestSet that was sent.
    tested: Option<u32>,
    queue: VecDeque<Pending>,
    sent: Option<(Header, Pending)>,
    last_packet: u32,
    timeouts: u32,
    /// Whether it answers a GetBulk, once that is known. It must, but some do not.
    has_bulk: Option<bool>,
    /// Whether it has let a CleanupSet go unanswered, as it should.
    is_silent_after_cleanup: bool,
}

impl Session {
    pub(super) fn new(
        id: u32,
        connection: ConnectionId,
        byte_order: u8,
        timeout: u8,
        description: &[u8],
    ) -> Self {
        Self {
            connection,
            description: description[..description.len().min(MAX_DESCRIPTION)].into(),
            id,
            byte_order,
            timeout: if timeout == 0 { DEFAULT_TIMEOUT } else { timeout },
            set_timeout: Duration::ZERO,
            tested: None,
            queue: VecDeque::new(),
            sent: None,
            last_packet: 0,
            timeouts: 0,
            has_bulk: None,
            is_silent_after_cleanup: false,
        }
    }

    /// `region_timeouts` has the r.timeout of each region that the query names.
    pub(super) fn start(
        &mut self,
        now: Instant,
        (id, dispatch): (QueryId, Dispatch),
        region_timeouts: Vec<u8>,
        events: &mut Events,
    ) {
        let seconds =
            region_timeouts.iter().map(|&it| if it == 0 { self.timeout } else { it }).max();
        let timeout =
            seconds.map_or(self.set_timeout, |it| Duration::from_secs(it.min(MAX_TIMEOUT).into()));
        match dispatch.query {
            Query::Test(_) => self.set_timeout = timeout,
            Query::Cleanup => {
                events.push_back(Event::Answered(id, Ok(Vec::new())));
                // A TestSet that was never sent has nothing to end (RFC 2741 section 7.3.1).
                if self.tested != Some(dispatch.transaction) {
                    return;
                }
            }
            _ => {}
        }
        let pending = Pending { id, dispatch, timeout, due: now + timeout * MAX_TIMEOUTS };
        match pending.is_phase() {
            true => self.queue.push_front(pending),
            false => self.queue.push_back(pending),
        }
        self.send_next(now, events);
    }

    pub(super) fn cancel(&mut self, id: QueryId) {
        self.queue.retain(|it| it.id != id || it.is_phase());
    }

    fn send_next(&mut self, now: Instant, events: &mut Events) {
        while self.sent.is_none()
            && let Some(mut pending) = self.queue.pop_front()
        {
            let Some((header, pdu)) = self.write(&pending.dispatch) else {
                events.push_back(Event::Answered(pending.id, Err(RemoteError::NotSent)));
                continue;
            };
            if pdu.len() > MAX_REQUEST {
                let too_big = RemoteError::Status(ErrorStatus::TooBig, 0);
                events.push_back(Event::Answered(pending.id, Err(too_big)));
                continue;
            } else if header.kind == kind::TEST_SET {
                self.tested = Some(header.transaction);
            }
            events.push_back(Event::Transmit(self.connection, pdu));
            let is_cleanup = header.kind == kind::CLEANUP_SET;
            pending.due = now + if is_cleanup { CLEANUP_WAIT } else { pending.timeout };
            self.sent =
                Some((header, pending)).filter(|_| !is_cleanup || !self.is_silent_after_cleanup);
        }
    }

    fn header(&mut self, kind: u8, transaction: u32) -> Header {
        self.last_packet = self.last_packet.wrapping_add(1);
        Header {
            kind,
            flags: self.byte_order,
            session: self.id,
            transaction,
            packet: self.last_packet,
        }
    }

    fn write(&mut self, dispatch: &Dispatch) -> Option<(Header, Vec<u8>)> {
        let Dispatch { context, transaction, query } = dispatch;
        let (kind, context) = match query {
            Query::Get(_) => (kind::GET, &context[..]),
            Query::Next { repeaters: 1.., repetitions: 2.., .. }
                if self.has_bulk != Some(false) =>
            {
                (kind::GET_BULK, &context[..])
            }
            Query::Next { .. } => (kind::GET_NEXT, &context[..]),
            Query::Test(_) => (kind::TEST_SET, &context[..]),
            Query::Commit => (kind::COMMIT_SET, &[][..]),
            Query::Undo => (kind::UNDO_SET, &[][..]),
            Query::Cleanup => (kind::CLEANUP_SET, &[][..]),
            Query::Set(_) => return None,
        };
        let header = self.header(kind, *transaction);
        let mut writer = Writer::new(header, context);
        match query {
            Query::Get(names) => names.iter().for_each(|name| writer.range(name, false, &[])),
            Query::Next { ranges, repeaters, repetitions } => {
                if kind == kind::GET_BULK {
                    writer.u16((ranges.len() - repeaters).try_into().ok()?);
                    writer.u16(*repetitions);
                }
                ranges
                    .iter()
                    .for_each(|it| writer.range(&it.start, it.includes_start, it.end.arcs()));
            }
            Query::Test(bindings) => bindings.iter().all(|it| writer.binding(it)).then_some(())?,
            _ => {}
        }
        Some((header, writer.finish()))
    }

    pub(super) fn handle_response(
        &mut self,
        now: Instant,
        header: Header,
        response: Response,
        events: &mut Events,
    ) {
        let is_for = |(sent, _): &mut (Header, Pending)| {
            (sent.packet, sent.transaction) == (header.packet, header.transaction)
        };
        let Some((sent, pending)) = self.sent.take_if(is_for) else { return };
        if sent.kind == kind::GET_BULK {
            let is_understood = match &response {
                Ok(rows) => !rows.is_empty(),
                Err((error, _)) => *error < error::OPEN_FAILED,
            };
            self.has_bulk.get_or_insert(is_understood);
        }
        if sent.kind != kind::CLEANUP_SET {
            self.timeouts = 0;
            let answer = checked(sent.kind, &pending.dispatch.query, response);
            events.push_back(Event::Answered(pending.id, answer));
        }
        self.send_next(now, events);
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        let waiting = self.queue.iter().filter(|it| !it.is_phase());
        self.sent.iter().map(|it| &it.1).chain(waiting).map(|it| it.due).min()
    }

    /// It fails if the session must be closed.
    pub(super) fn handle_timeout(&mut self, now: Instant, events: &mut Events) -> Result<(), ()> {
        self.queue.retain(|it| {
            let may_wait = it.is_phase() || now < it.due;
            events.extend((!may_wait).then_some(Event::Answered(it.id, Err(RemoteError::NotSent))));
            may_wait
        });
        match self.sent.take_if(|it| now >= it.1.due) {
            None => {}
            Some((Header { kind: kind::CLEANUP_SET, .. }, _)) => {
                self.is_silent_after_cleanup = true
            }
            Some((sent, pending)) => {
                if sent.kind == kind::GET_BULK {
                    self.has_bulk.get_or_insert(false);
                }
                events.push_back(Event::Answered(pending.id, Err(RemoteError::NoAnswer)));
                self.timeouts += 1;
            }
        }
        if self.timeouts >= MAX_TIMEOUTS {
            return Err(());
        }
        self.send_next(now, events);
        Ok(())
    }

    /// Fails the queries that are left, and tells the subagent if the master has ended the session.
    pub(super) fn end(mut self, reason: Closing, events: &mut Events) {
        if matches!(reason, Closing::Timeouts | Closing::Shutdown) {
            let mut close = Writer::new(self.header(kind::CLOSE, 0), &[]);
            let code = if reason == Closing::Timeouts { REASON_TIMEOUTS } else { REASON_SHUTDOWN };
            close.bytes([code, 0, 0, 0]);
            events.push_back(Event::Transmit(self.connection, close.finish()));
        }
        let sent = self.sent.into_iter().map(|it| (it.1, RemoteError::NoAnswer));
        let left = sent.chain(self.queue.into_iter().map(|it| (it, RemoteError::NotSent)));
        let awaited = left.filter(|it| it.0.dispatch.query != Query::Cleanup);
        events.extend(awaited.map(|(pending, error)| Event::Answered(pending.id, Err(error))));
        events.push_back(Event::Closed { session: self.id, description: self.description, reason });
    }
}

/// Checks a response's count and values. Whoever made the query checks the names.
fn checked(sent_kind: u8, query: &Query, response: Response) -> Answer {
    let failure = |index| RemoteError::Status(ErrorStatus::GenErr, index);
    let mut rows = response.map_err(|(error, index)| match error {
        ..error::OPEN_FAILED => {
            RemoteError::Status(ErrorStatus::from_i32(error.into()), index.into())
        }
        _ => failure(index.into()),
    })?;
    let sendable = rows.iter_mut().position(|it| !make_sendable(it)).unwrap_or(rows.len());
    let asked = match query {
        Query::Get(names) => names.len(),
        Query::Next { ranges, .. } => ranges.len(),
        // Some subagents echo a SET's bindings.
        _ => return Ok(Vec::new()),
    };
    if sent_kind == kind::GET_BULK {
        rows.truncate(sendable);
    } else if rows.len() != asked {
        return Err(failure(1));
    } else if sendable < asked {
        return Err(failure(sendable + 1));
    }
    Ok(rows)
}
