//! A [`Fleet`] behind a lock, with a mailbox for each caller.

mod datagrams;
mod locked;
mod ports;
mod taps;
mod timing;

use std::collections::BTreeMap;
use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::sync::Arc;
use std::task::Waker;

use sansnmp_core::manager::fleet::{CallId, DEFAULT_MAX_IN_FLIGHT, Event, TargetId};
use sansnmp_core::manager::{Fleet, Growable};
use sansnmp_core::{Error, Instant, Result, Seed, VarBind};
use slab::Slab;

pub use self::datagrams::send_to;
pub use self::locked::Locked;
pub use self::ports::{Port, Ports};
use self::taps::Tap;
pub use self::taps::TapKey;
use self::timing::Timing;
use crate::runtime::OsSocket;
use crate::udp;

/// Something to ask of a target, for a client's `request`.
pub type Request = sansnmp_core::manager::Request<Growable>;

/// What a front end keeps beside the fleet, and how it meets the system.
pub trait Front: Default {
    type Socket: OsSocket;

    /// Makes a new, blocking socket ready for use.
    fn prepare(socket: UdpSocket) -> io::Result<Self::Socket>;

    fn now() -> Instant;
}

/// The key to a mailbox. It is spent once its [`Delivery::End`] is taken, or it is abandoned.
#[derive(Clone, Copy, Debug)]
pub struct Ticket(usize, CallId);

#[derive(Debug)]
pub enum Delivery {
    Rows(Vec<VarBind>),
    End(Result<Vec<VarBind>>),
}

impl Delivery {
    /// Adds this to `rows`, and gives the whole answer if this is the end.
    pub fn gather(self, rows: &mut Vec<VarBind>) -> Option<Result<Vec<VarBind>>> {
        match self {
            Self::Rows(more) => rows.extend(more),
            Self::End(Ok(_)) if !rows.is_empty() => return Some(Ok(std::mem::take(rows))),
            Self::End(answer) => return Some(answer),
        }
        None
    }
}

#[derive(Debug)]
struct Mailbox {
    call: CallId,
    /// One reply's worth: a walk asks for no more until these are taken.
    rows: Vec<VarBind>,
    end: Option<Result<Vec<VarBind>>>,
    waiter: Option<Waker>,
}

/// The fleet, the mailboxes, and the front end's own state.
pub struct Switchboard<F: Front> {
    pub fleet: Fleet,
    pub front: F,
    pub ports: Ports<F>,
    mailboxes: Slab<Mailbox>,
    taps: BTreeMap<TapKey, Tap>,
    /// Woken once the lock is released.
    woken: Vec<Waker>,
    timing: Timing,
    /// Why no request can be made, if none can.
    broken: Option<&'static str>,
}

impl<F: Front> Switchboard<F> {
    pub fn new(ports: Ports<F>) -> Self {
        let seed = Seed::random();
        let broken = seed.is_err().then_some("the system has no random numbers to give");
        let mut fleet = Fleet::new(seed.unwrap_or(Seed::new([0; 16])));
        if let Some(Port { bound, .. }) = ports.main().map(|port| &**port) {
            fleet.set_max_in_flight(DEFAULT_MAX_IN_FLIGHT.min(datagrams::room_for_replies(bound)));
        }
        Self {
            fleet,
            front: F::default(),
            ports,
            mailboxes: Slab::new(),
            taps: BTreeMap::new(),
            woken: Vec::new(),
            timing: Timing::default(),
            broken,
        }
    }

    /// The address of the main socket.
    pub fn local_addr(&self) -> SocketAddr {
        self.ports.main().map_or(([0; 4], 0).into(), |port| port.bound.local_addr())
    }

    pub fn start(
        &mut self,
        target: TargetId,
        request: Request,
        context: Option<Arc<[u8]>>,
    ) -> Result<Ticket> {
        if let Some(problem) = self.broken {
            return Err(Error::config(problem));
        }
        let entry = self.mailboxes.vacant_entry();
        let call = self.fleet.start(target, request, context, entry.key() as u64)?;
        let ticket = Ticket(entry.key(), call);
        entry.insert(Mailbox { call, rows: Vec::new(), end: None, waiter: None });
        Ok(ticket)
    }

    /// What has come for `ticket`. Whoever was waiting for it no longer is.
    pub fn take(&mut self, ticket: Ticket) -> Option<Delivery> {
        self.mailboxes[ticket.0].waiter = None;
        self.deliver();
        let mailbox = &mut self.mailboxes[ticket.0];
        if !mailbox.rows.is_empty() {
            self.fleet.resume(mailbox.call);
            return Some(Delivery::Rows(std::mem::take(&mut mailbox.rows)));
        }
        let end = mailbox.end.take()?;
        self.close_mailbox(ticket);
        Some(Delivery::End(end))
    }

    /// Has `waker` woken when something comes for `ticket`.
    pub fn wait(&mut self, ticket: Ticket, waker: &Waker) {
        let mailbox = &mut self.mailboxes[ticket.0];
        if mailbox.rows.is_empty() && mailbox.end.is_none() {
            mailbox.waiter = Some(waker.clone());
        } else {
            self.woken.push(waker.clone());
        }
    }

    /// A ticket that is spent already is passed over.
    pub fn abandon(&mut self, ticket: Ticket) {
        self.deliver();
        if self.mailboxes.get(ticket.0).is_some_and(|mailbox| mailbox.call == ticket.1) {
            self.fleet.cancel(ticket.1);
            self.close_mailbox(ticket);
        }
    }

    fn close_mailbox(&mut self, ticket: Ticket) {
        self.mailboxes.remove(ticket.0);
        if self.mailboxes.is_empty() && self.mailboxes.capacity() > 4 * DEFAULT_MAX_IN_FLIGHT {
            self.mailboxes = Slab::new();
        }
    }

    /// Ends every call, and refuses new ones with `problem`.
    pub fn shut_down(&mut self, problem: &'static str) {
        self.deliver();
        self.broken = Some(problem);
        for (_, mailbox) in &mut self.mailboxes {
            self.fleet.cancel(mailbox.call);
            mailbox.end.get_or_insert_with(|| Err(Error::Cancelled.into()));
            self.woken.extend(mailbox.waiter.take());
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
    fn deliver(&mut self) {
        while let Some(event) = self.fleet.poll_event() {
            let mailbox = match event {
                Event::Rows { token, rows, .. } => {
                    let mailbox = &mut self.mailboxes[token as usize];
                    mailbox.rows = rows;
                    mailbox
                }
                Event::Finished { token, result, .. } => {
                    let mailbox = &mut self.mailboxes[token as usize];
                    mailbox.end = Some(result);
                    if self.fleet.active_calls() == 0 {
                        self.ports.entries.truncate(1);
                    }
                    self.fleet
                        .take_silence()
                        .into_iter()
                        .for_each(|started| self.ports.note_silence(started));
                    mailbox
                }
                // The fleet has logged and counted it.
                _ => continue,
            };
            self.woken.extend(mailbox.waiter.take());
        }
    }

    /// The next message that is due, for a transport that takes them one by one.
    pub fn due_message(&mut self, now: Instant) -> Option<(CallId, Vec<u8>)> {
        udp::with_scratch(|buffer| {
            let (transmit, call) = self.fleet.poll_transmit(now, buffer)?;
            Some((call, buffer[..transmit.len].to_vec()))
        })
    }

    /// Acts on a connection to `peer` that a new one has replaced.
    pub fn handle_replaced_connection(&mut self, peer: SocketAddr) {
        let error = || Error::network(peer, io::ErrorKind::ConnectionAborted.into());
        self.fleet.handle_connection_error(F::now(), error);
    }

    /// Takes in a message from a transport.
    pub fn handle_message(&mut self, now: Instant, peer: SocketAddr, message: &mut [u8]) {
        self.note_message();
        self.fleet.handle_datagram(now, peer, message);
    }

    /// Acts on the error of a transport that leads to `peer` alone. It was met while sending for
    /// `unsent`, or else while receiving, and `loses_replies` if no awaited reply can come now.
    pub fn handle_transport_error(
        &mut self,
        peer: SocketAddr,
        unsent: Option<CallId>,
        loses_replies: bool,
        error: io::Error,
    ) {
        let now = F::now();
        if let Some(call) = unsent.filter(|_| !loses_replies) {
            return self.handle_refusal(now, call, peer, error);
        }
        let copy = || Error::network(peer, io::Error::new(error.kind(), error.to_string()));
        if self.fleet.active_calls() > 0 {
            tracing::error!(target: "sansnmp::transport", { snmp.target = %peer, %error }, "the transport failed");
        } else {
            tracing::info!(target: "sansnmp::transport", { snmp.target = %peer, %error }, "disconnected");
        }
        unsent.into_iter().for_each(|call| self.fleet.handle_send_error(now, call, copy()));
        self.fleet.handle_connection_error(now, copy);
    }

    /// Acts on a connection to `peer` that was found closed before the message of `unsent` was
    /// written to it. That call has lost nothing, and is left as it is.
    pub fn handle_earlier_close(&mut self, now: Instant, peer: SocketAddr, unsent: CallId) {
        tracing::info!(target: "sansnmp::transport", { snmp.target = %peer }, "disconnected");
        for (_, mailbox) in self.mailboxes.iter().filter(|(_, mailbox)| mailbox.call != unsent) {
            let error = Error::network(peer, io::ErrorKind::ConnectionReset.into());
            self.fleet.handle_lost_reply(now, mailbox.call, error);
        }
    }
}

/// The binding in the answer to a request for one.
pub fn only(answer: Result<Vec<VarBind>>) -> Result<VarBind> {
    answer?.pop().ok_or_else(|| Error::Cancelled.into())
}
