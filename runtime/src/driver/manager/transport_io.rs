//! What becomes of the calls' messages, and a transport that takes them one by one.

use std::io;
use std::net::SocketAddr;

use sansnmp_core::manager::fleet::CallId;
use sansnmp_core::{Error, Instant};

use super::calls::Calls;
use crate::connection::Timeouts;
use crate::system::{System, udp};

impl<S: System, W> Calls<S, W> {
    /// The message of `call`, which was `written` then, has been taken, unless it was refused.
    pub fn handle_departure(&mut self, written: Instant, now: Instant, call: CallId) {
        if Timeouts::left_late(written, now) {
            self.fleet.handle_late_departure(now, call);
        }
        self.fleet.handle_sent(call);
    }

    /// Acts on a message that the system would not take.
    pub(super) fn handle_send_error(
        &mut self,
        now: Instant,
        call: CallId,
        peer: SocketAddr,
        error: io::Error,
    ) {
        if udp::is_lack_of_room(&error) {
            return self.fleet.handle_no_room(now, call, Error::network(peer, error));
        }
        tracing::error!(target: "sansnmp::transport", { snmp.target = %peer, %error }, "cannot send");
        self.fleet.handle_send_error(now, call, Error::network(peer, error));
    }

    /// The next message that is due.
    pub fn poll_message(&mut self, now: Instant) -> Option<(CallId, Vec<u8>)> {
        udp::with_scratch(|buffer| {
            let (transmit, call) = self.poll_transmit(now, buffer)?;
            Some((call, buffer[..transmit.len].to_vec()))
        })
    }

    pub fn handle_message(&mut self, peer: SocketAddr, message: &mut [u8]) {
        self.timeouts.handle_message();
        self.fleet.handle_datagram(S::now(), peer, message);
    }

    /// Acts on the time. The transport `is_idle` if it has just had nothing to give.
    pub fn keep_transport_time(&mut self, mut is_idle: bool) {
        let (now, Self { timeouts, fleet, .. }) = (S::now(), self);
        while let Some(until) =
            timeouts.handle_transport_read(now, fleet.poll_timeout(), fleet.active_calls(), is_idle)
        {
            fleet.handle_timeout(until);
            is_idle = false;
        }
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
        let now = S::now();
        if let Some(call) = unsent.filter(|_| !loses_replies) {
            return self.handle_send_error(now, call, peer, error);
        }
        if self.fleet.active_calls() > 0 {
            tracing::error!(target: "sansnmp::transport", { snmp.target = %peer, %error }, "the transport failed");
        } else {
            tracing::info!(target: "sansnmp::transport", { snmp.target = %peer, %error }, "disconnected");
        }
        let copy = || Error::network(peer, io::Error::new(error.kind(), error.to_string()));
        unsent.into_iter().for_each(|call| self.fleet.handle_send_error(now, call, copy()));
        self.fleet.handle_connection_error(now, copy);
    }

    /// Acts on a connection to `peer` that was replaced, before the message of `unsent` was written
    /// to it. That call has lost nothing, and is left as it is.
    pub fn handle_new_connection(&mut self, peer: SocketAddr, unsent: Option<CallId>) {
        tracing::info!(target: "sansnmp::transport", { snmp.target = %peer }, "disconnected");
        for call in self.fleet.open_calls().into_iter().filter(|&call| Some(call) != unsent) {
            let error = Error::network(peer, io::ErrorKind::ConnectionReset.into());
            self.fleet.handle_lost_reply(S::now(), call, error);
        }
    }
}
