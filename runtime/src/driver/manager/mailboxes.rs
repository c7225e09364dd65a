//! Where each caller's request waits for the fleet, and its results wait for the caller.

use std::any::Any;
use std::collections::{BTreeMap, VecDeque};
use std::task::Waker;

use sansnmp_core::internal::{Scope, SharedRequest, SharedRequests};
use sansnmp_core::manager::Growable;
use sansnmp_core::manager::fleet::{CallId, DEFAULT_MAX_IN_FLIGHT, TargetId};
use sansnmp_core::{Result, VarBind};
use slab::Slab;

/// An operation on a target, such as a GET or a walk, for a client's `request` method.
pub type Request = sansnmp_core::manager::Request<Growable>;

/// The key to a mailbox. It is valid until its [`Delivery::End`] is taken, or it is abandoned.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ticket {
    slot: u32,
    serial: u32,
}

impl Ticket {
    /// What the fleet's events for it carry.
    pub(super) const fn token(self) -> u64 {
        self.slot as u64
    }
}

#[derive(Debug)]
pub enum Delivery {
    Rows(Vec<VarBind>),
    End(Result<Vec<VarBind>>),
}

pub(super) struct Mailbox {
    serial: u32,
    /// There is none while the request is in the backlog, or if it ended there.
    pub(super) call: Option<CallId>,
    pub(super) waiter: Option<Waker>,
    contents: Contents,
}

enum Contents {
    Unstarted(Unstarted),
    /// One reply's worth, or none: a walk asks for no more until these are taken.
    Rows(Vec<VarBind>),
    End(Result<Vec<VarBind>>),
    /// A walk has ended, and its reader has yet to take the last rows.
    RowsAndEnd(Vec<VarBind>, Result<()>),
}

/// A request in the backlog.
pub(super) struct Unstarted {
    pub(super) target: TargetId,
    pub(super) request: SharedRequest,
    pub(super) scope: Scope,
}

impl Mailbox {
    pub(super) const fn is_unstarted(&self) -> bool {
        matches!(self.contents, Contents::Unstarted(_))
    }

    pub(super) fn has_delivery(&self) -> bool {
        !self.is_unstarted() && !matches!(&self.contents, Contents::Rows(rows) if rows.is_empty())
    }

    fn take_contents(&mut self) -> Contents {
        std::mem::replace(&mut self.contents, Contents::Rows(Vec::new()))
    }

    /// Puts `delivery` in, unless the end is there already, and gives the caller to wake.
    #[must_use]
    pub(super) fn post(&mut self, delivery: Delivery) -> Option<Waker> {
        self.contents = match (self.take_contents(), delivery) {
            (ended @ (Contents::End(_) | Contents::RowsAndEnd(..)), _) => ended,
            (Contents::Rows(rows), Delivery::End(end)) if !rows.is_empty() => {
                Contents::RowsAndEnd(rows, end.map(drop))
            }
            (_, Delivery::End(end)) => Contents::End(end),
            (_, Delivery::Rows(rows)) => Contents::Rows(rows),
        };
        self.waiter.take()
    }

    pub(super) fn take(&mut self) -> Option<Delivery> {
        match self.has_delivery().then(|| self.take_contents())? {
            Contents::Unstarted(_) => None,
            Contents::Rows(rows) => Some(Delivery::Rows(rows)),
            Contents::End(end) => Some(Delivery::End(end)),
            Contents::RowsAndEnd(rows, end) => {
                self.contents = Contents::End(end.map(|()| Vec::new()));
                Some(Delivery::Rows(rows))
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Mailboxes {
    pub(super) slots: Slab<Mailbox>,
    serial: u32,
    /// The requests that wait outside the fleet, in order. One that is abandoned stays until its turn.
    backlog: VecDeque<Ticket>,
    /// How many of those are still to be started.
    pub(super) unstarted: usize,
    requests: SharedRequests,
    /// What a front end keeps for a mailbox, which it seldom does.
    notes: BTreeMap<u32, Option<Box<dyn Any + Send>>>,
}

impl Mailboxes {
    /// The ticket of the mailbox that is opened next.
    #[inline]
    pub(super) fn next_ticket(&mut self) -> Ticket {
        self.serial = self.serial.wrapping_add(1);
        Ticket { slot: self.slots.vacant_key() as u32, serial: self.serial }
    }

    /// Opens the mailbox of the latest [ticket](Self::next_ticket).
    pub(super) fn open(&mut self, call: CallId, waiter: Option<Waker>) {
        let contents = Contents::Rows(Vec::new());
        self.slots.insert(Mailbox { serial: self.serial, call: Some(call), waiter, contents });
    }

    /// Opens a mailbox for a request that has passed its check, at the end of the backlog.
    pub(super) fn postpone(&mut self, target: TargetId, request: Request, scope: Scope) -> Ticket {
        let (ticket, request) = (self.next_ticket(), self.requests.share(request));
        let contents = Contents::Unstarted(Unstarted { target, request, scope });
        self.slots.insert(Mailbox { serial: self.serial, call: None, waiter: None, contents });
        self.backlog.push_back(ticket);
        self.unstarted += 1;
        ticket
    }

    #[inline]
    pub(super) const fn has_backlog(&self) -> bool {
        self.unstarted > 0
    }

    /// Has `start` make a call of the first request in the backlog, with the token that it is given.
    /// That gives the caller to wake if the request failed.
    pub(super) fn start_next(
        &mut self,
        start: impl FnOnce(Unstarted, u64) -> Result<CallId>,
    ) -> Option<Waker> {
        let ticket = loop {
            let ticket = self.backlog.pop_front()?;
            if self.get(ticket).is_some() {
                break ticket;
            }
        };
        self.leave_backlog();
        let mailbox = self.get(ticket)?;
        let Contents::Unstarted(request) = mailbox.take_contents() else { return None };
        match start(request, ticket.token()) {
            Ok(call) => mailbox.call = Some(call),
            Err(error) => return mailbox.post(Delivery::End(Err(error))),
        }
        None
    }

    fn leave_backlog(&mut self) {
        self.unstarted -= 1;
        if self.unstarted == 0 {
            (self.backlog, self.requests) = Default::default();
        }
    }

    #[inline]
    pub(super) fn get(&mut self, ticket: Ticket) -> Option<&mut Mailbox> {
        self.slots.get_mut(ticket.slot as usize).filter(|it| it.serial == ticket.serial)
    }

    pub(super) fn note(&mut self, ticket: Ticket) -> &mut Option<Box<dyn Any + Send>> {
        self.notes.entry(ticket.slot).or_default()
    }

    pub(super) fn close(&mut self, ticket: Ticket) {
        if self.slots.remove(ticket.slot as usize).is_unstarted() {
            self.leave_backlog();
        }
        self.notes.remove(&ticket.slot);
        if self.slots.is_empty() && self.slots.capacity() > 4 * DEFAULT_MAX_IN_FLIGHT {
            self.slots = Slab::new();
        }
    }
}
