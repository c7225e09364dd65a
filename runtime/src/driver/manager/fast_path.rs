//! The fast path, on which a caller that has the UDP socket to itself sends and receives for itself.
//!
//! Its [`FastRequest`] has no mailbox. Everyone else locks the channel with `lock_ending_fast_path`,
//! which makes it an ordinary call, so only its own caller need know of it.

use std::io;
use std::net::SocketAddr;

use sansnmp_core::internal::{FastRequest, Scope};
use sansnmp_core::manager::Transmit;
use sansnmp_core::manager::fleet::TargetId;
use sansnmp_core::{Instant, Result};

use super::calls::{Calls, FastCall};
use super::mailboxes::{Request, Ticket};
use super::reply_forms::Answer;
use crate::connection::Timeouts;
use crate::system::System;

impl<S: System, W> Calls<S, W> {
    /// Whether one call at the most has the one socket to itself.
    #[inline]
    pub fn is_alone(&self) -> bool {
        self.ports.is_plain()
            && self.fleet.active_calls() <= 1
            && !self.mailboxes.has_backlog()
            && !self.has_raw_peers()
    }

    /// As [`start`](Self::start), but on the fast path if the request can take it.
    #[inline]
    pub fn start_fast_if_possible(
        &mut self,
        target: TargetId,
        mut request: Request,
        scope: Scope,
    ) -> Result<Ticket> {
        if !(self.fleet.has_fast_path_for(&request) && self.is_alone() && self.broken.is_none()) {
            return self.start(target, request, scope);
        }
        self.fleet.check(target, &mut request)?;
        let ticket = self.mailboxes.next_ticket();
        self.fast_call = Some(FastCall {
            ticket,
            request: FastRequest::new(target, request, scope),
            waiter: None,
        });
        Ok(ticket)
    }

    /// The request of `ticket`, while it is on the fast path.
    #[inline]
    pub fn fast_call(&mut self, ticket: Ticket) -> Option<&mut FastCall> {
        self.fast_call.as_mut().filter(|fast_call| fast_call.ticket == ticket)
    }

    /// Writes its message, to be sent from the main socket, unless it takes a call to do that.
    #[inline]
    pub fn write_fast(&mut self, now: Instant, buffer: &mut [u8]) -> Option<Transmit> {
        self.ports.note_send(now);
        self.fleet.write_fast(&mut self.fast_call.as_mut()?.request, now, buffer)
    }

    /// Learns that its message, which was `written` then, had left by `now`.
    #[inline]
    pub fn handle_fast_sent(&mut self, ticket: Ticket, written: Instant, now: Instant) {
        if Timeouts::left_late(written, now) {
            self.end_fast_path();
            if let Some(call) = self.call_of(ticket) {
                self.handle_departure(written, now, call);
            }
        }
    }

    /// Learns that the system would not take its message to `peer`.
    pub fn handle_fast_send_error(&mut self, ticket: Ticket, peer: SocketAddr, error: io::Error) {
        self.end_fast_path();
        if let Some(call) = self.call_of(ticket) {
            self.handle_send_error(S::now(), call, peer, error);
        }
    }

    /// Takes in the datagram of `len` bytes at the start of `buffer`. If that ends the fast-path request
    /// of `ticket`, this gives the bindings.
    #[inline]
    pub fn handle_fast_datagram<A: Answer>(
        &mut self,
        ticket: Ticket,
        source: SocketAddr,
        buffer: &mut [u8],
        len: usize,
    ) -> Option<A> {
        let (datagram, spare) = buffer.split_at_mut(len);
        if self.fast_call(ticket).is_some()
            && let Some(fast_call) = &self.fast_call
            && let Some(rows) =
                self.fleet.read_fast(&fast_call.request, &S::now, source, (datagram, spare))
        {
            self.fast_call = None;
            return Some(A::read(rows));
        }
        self.end_fast_path();
        self.handle_datagram(S::now(), source, datagram);
        None
    }

    /// Makes the fast-path request, if there is one, a call with a mailbox.
    #[inline]
    pub(super) fn end_fast_path(&mut self) {
        if self.fast_call.is_some() {
            self.convert_to_call();
        }
    }

    #[cold]
    fn convert_to_call(&mut self) {
        if let Some(FastCall { ticket, request, waiter }) = self.fast_call.take() {
            let call = self.fleet.convert_to_call(request, ticket.token());
            self.mailboxes.open(call, waiter);
        }
    }
}
