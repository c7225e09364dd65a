//! A [`Fleet`], with a mailbox for each caller.

use std::any::Any;
use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;
use std::task::Waker;

use sansnmp_core::internal::{FastRequest, Scope};
use sansnmp_core::manager::fleet::{CallId, DEFAULT_MAX_IN_FLIGHT, Event, TargetId};
use sansnmp_core::manager::{Fleet, Transmit};
use sansnmp_core::{Error, Instant, Result};

use super::mailboxes::{Delivery, Mailboxes, Request, Ticket, Unstarted};
use super::socket_pool::SocketPool;
use crate::connection::Timeouts;
use crate::system::System;
use crate::system::udp::DatagramSocket;

/// How long the fleet's queue gets. A call takes several times the memory of its request, so further
/// requests wait in a backlog, and one of them enters the fleet for each message that is sent.
const LONGEST_QUEUE: usize = 512;

/// A request on the [fast path](super::fast_path), which has no mailbox yet.
pub struct FastCall {
    /// What it has once it is an ordinary call.
    pub(super) ticket: Ticket,
    pub request: FastRequest,
    pub waiter: Option<Waker>,
}

/// What has come from one address for a [`RawPeer`](super::RawPeer), and who waits for more.
pub(super) type RawInbox = (VecDeque<Vec<u8>>, Option<Waker>);

/// The fleet, the mailboxes, and the front end's own state `W`.
pub struct Calls<S: System, W> {
    pub fleet: Fleet,
    pub waiting: W,
    pub ports: SocketPool<S>,
    pub timeouts: Timeouts,
    /// How many key jobs have been started, and have not ended.
    pub key_jobs: usize,
    pub(super) mailboxes: Mailboxes,
    pub(super) fast_call: Option<FastCall>,
    /// By address, and a number that tells those at one address apart.
    pub(super) raw_peers: BTreeMap<(SocketAddr, usize), RawInbox>,
    /// Woken once the lock is released.
    pub(super) woken: Vec<Waker>,
    /// Why no request can be made, if none can.
    pub(super) broken: Option<&'static str>,
}

impl<S: System, W: Default> Calls<S, W> {
    pub(super) fn new(ports: SocketPool<S>) -> Self {
        let seed = S::seed();
        let broken = seed
            .is_err()
            .then_some("the operating system's random number generator is unavailable");
        let mut fleet = Fleet::new(seed.unwrap_or(sansnmp_core::Seed::new([0; 16])));
        fleet.set_max_in_flight(DEFAULT_MAX_IN_FLIGHT.min(ports.room_for_replies()));
        fleet.hand_out_key_jobs();
        let (waiting, timeouts, mailboxes, raw_peers, woken) = Default::default();
        Self {
            fleet,
            waiting,
            ports,
            timeouts,
            key_jobs: 0,
            mailboxes,
            fast_call: None,
            raw_peers,
            woken,
            broken,
        }
    }
}

impl<S: System, W> Calls<S, W> {
    /// The address of the main socket.
    pub fn local_addr(&self) -> SocketAddr {
        self.ports.main().map_or(([0; 4], 0).into(), |port| port.local_addr())
    }

    pub fn has_raw_peers(&self) -> bool {
        !self.raw_peers.is_empty()
    }

    /// When the time must next be kept.
    #[inline]
    pub fn poll_timeout(&self) -> Option<Instant> {
        match &self.fast_call {
            Some(fast_call) => fast_call.request.deadline(),
            None => self.fleet.poll_timeout().map(|due| self.timeouts.poll_timeout(due)),
        }
    }

    /// How many calls have not finished, those in the backlog included.
    pub fn active_requests(&self) -> usize {
        self.fleet.active_calls() + self.mailboxes.unstarted
    }

    /// Whether `poll_transmit` has something to do.
    #[inline]
    pub fn wants_transmit(&self) -> bool {
        self.fleet.wants_transmit() || (self.mailboxes.has_backlog() && self.fleet.queued() == 0)
    }

    /// Writes the next message that is due. There may be more even if it gives none.
    pub(super) fn poll_transmit(
        &mut self,
        now: Instant,
        buffer: &mut [u8],
    ) -> Option<(Transmit, CallId)> {
        if self.mailboxes.has_backlog() && self.wants_transmit() {
            self.start_from_backlog();
        }
        self.fleet.poll_transmit(now, buffer)
    }

    pub fn start(
        &mut self,
        target: TargetId,
        mut request: Request,
        scope: Scope,
    ) -> Result<Ticket> {
        if let Some(problem) = self.broken {
            return Err(Error::config(problem));
        }
        if self.mailboxes.has_backlog() || self.fleet.queued() >= LONGEST_QUEUE {
            self.fleet.check(target, &mut request)?;
            return Ok(self.mailboxes.postpone(target, request, scope));
        }
        let ticket = self.mailboxes.next_ticket();
        let call = self.fleet.start_in(target, request, scope, ticket.token())?;
        self.mailboxes.open(call, None);
        Ok(ticket)
    }

    fn start_from_backlog(&mut self) {
        self.woken.extend(self.mailboxes.start_next(
            |Unstarted { target, request, scope }, token| {
                self.fleet.start_in(target, request.into_request(), scope, token)
            },
        ));
    }

    /// The call of `ticket`. If it is in the backlog, it is started, after all that are ahead of it.
    pub(crate) fn call_of(&mut self, ticket: Ticket) -> Option<CallId> {
        while self.mailboxes.get(ticket)?.is_unstarted() {
            self.start_from_backlog();
        }
        self.mailboxes.get(ticket)?.call
    }

    /// What has come for `ticket`. Whoever was waiting for it no longer is.
    pub fn take(&mut self, ticket: Ticket) -> Option<Delivery> {
        self.mailboxes.get(ticket)?.waiter = None;
        self.deliver();
        let mailbox = self.mailboxes.get(ticket)?;
        let delivery = mailbox.take()?;
        match delivery {
            Delivery::Rows(_) => mailbox.call.into_iter().for_each(|call| self.fleet.resume(call)),
            Delivery::End(_) => self.mailboxes.close(ticket),
        }
        Some(delivery)
    }

    /// Has `waker` woken when something comes for `ticket`.
    pub fn wait(&mut self, ticket: Ticket, waker: &Waker) {
        match self.mailboxes.get(ticket).filter(|mailbox| !mailbox.has_delivery()) {
            Some(mailbox) => mailbox.waiter = Some(waker.clone()),
            None => self.woken.push(waker.clone()),
        }
    }

    /// What the front end keeps for `ticket`, while that is valid.
    pub(crate) fn note(&mut self, ticket: Ticket) -> &mut Option<Box<dyn Any + Send>> {
        self.mailboxes.note(ticket)
    }

    /// Cancels the call, unless it is over already.
    pub fn abandon(&mut self, ticket: Ticket) {
        self.deliver();
        if let Some(mailbox) = self.mailboxes.get(ticket) {
            mailbox.call.into_iter().for_each(|call| _ = self.fleet.cancel(call));
            self.mailboxes.close(ticket);
        }
    }

    /// Ends every call, and refuses new ones with `problem`.
    pub fn shut_down(&mut self, problem: &'static str) {
        self.deliver();
        (self.broken, self.mailboxes.unstarted) = (Some(problem), 0);
        for (_, mailbox) in &mut self.mailboxes.slots {
            mailbox.call.into_iter().for_each(|call| _ = self.fleet.cancel(call));
            self.woken.extend(mailbox.post(Delivery::End(Err(Error::Cancelled.into()))));
        }
    }

    /// Wakes `waker` once the lock is released.
    pub fn wake(&mut self, waker: Option<Waker>) {
        self.woken.extend(waker);
    }

    /// Wakes, without releasing the lock, those for whom something has come. This is for a front
    /// end whose wakers never take the lock.
    pub fn wake_now(&mut self) {
        self.deliver();
        self.woken.drain(..).for_each(Waker::wake);
    }

    /// Moves the fleet's events into the mailboxes.
    #[inline]
    pub(super) fn deliver(&mut self) {
        if self.fleet.has_events() {
            self.deliver_events();
        }
    }

    fn deliver_events(&mut self) {
        while let Some(event) = self.fleet.poll_event() {
            match event {
                Event::Rows { token, rows, .. } => self.post(token, Delivery::Rows(rows)),
                Event::Finished { token, result, .. } => {
                    self.post(token, Delivery::End(result));
                    if self.fleet.active_calls() == 0 {
                        self.ports.entries.truncate(1);
                    }
                    if let Some(started) = self.fleet.take_timeout() {
                        self.ports.note_timeout(started);
                    }
                }
                // The fleet has logged and counted it.
                _ => {}
            }
        }
    }

    fn post(&mut self, token: u64, delivery: Delivery) {
        self.woken.extend(self.mailboxes.slots[token as usize].post(delivery));
    }
}
