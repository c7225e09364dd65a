//! What a fleet is told of the fate of its messages, and of its socket.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::net::SocketAddr;

use super::{CallId, Fleet, TargetId};
use crate::error::Error;
use crate::manager::call::Wait;
use crate::manager::learned::Trail;
use crate::time::Instant;

impl Fleet {
    /// Finishes a call whose message [is unconfirmed](crate::manager::Transmit::is_unconfirmed), once the
    /// transport has taken it. Any other call is left as it is, and so is one whose message failed.
    pub fn handle_sent(&mut self, call: CallId) {
        if self.awaits_reply(call)
            && self.calls[call.slot as usize].call.request.trap_clock().is_some()
        {
            self.finish(call.slot, Ok(()));
        }
    }

    /// Acts on a message for `call` that could not be sent. Unless there is another address or
    /// connection to try, the call finishes with `error`. No other call is touched.
    pub fn handle_send_error(&mut self, now: Instant, call: CallId, error: Box<Error>) {
        if self.awaits_reply(call) {
            self.calls[call.slot as usize].call.take_back_message();
        }
        self.handle_lost_reply(now, call, error);
    }

    /// Acts on a connection that broke, as [`handle_send_error`](Self::handle_send_error) does, for
    /// every call that awaits a reply. The error of a SET says that it may have been applied.
    pub fn handle_connection_error(&mut self, now: Instant, mut error: impl FnMut() -> Box<Error>) {
        for call in self.open_calls() {
            self.handle_lost_reply(now, call, error());
        }
    }

    /// Every call that is active, the parts of parallel reads included.
    #[doc(hidden)]
    pub fn open_calls(&self) -> Vec<CallId> {
        self.calls.iter().map(|(slot, _)| self.id_of(slot as u32)).collect()
    }

    /// The same for one call.
    #[doc(hidden)]
    pub fn handle_lost_reply(&mut self, now: Instant, call: CallId, error: Box<Error>) {
        if !self.is_active(call) || self.calls[call.slot as usize].call.deadline().is_none() {
            return;
        }
        if self.step(call.slot, now, |call, peer, _| call.survives_transport_error(peer)) {
            self.leave_flight(call.slot);
            return self.schedule(call.slot);
        }
        self.give_up(call, error);
    }

    /// Finishes `call` with `error`, whatever else it could try. The error of a SET says if it may
    /// have been applied.
    #[doc(hidden)]
    #[cfg_attr(not(feature = "std"), expect(unused_mut))]
    pub fn give_up(&mut self, call: CallId, mut error: Box<Error>) {
        if !self.is_active(call) {
            return;
        }
        #[cfg(feature = "std")]
        if let Error::Network { may_have_applied, .. } = &mut *error {
            *may_have_applied = self.calls[call.slot as usize].call.may_have_applied();
        }
        self.finish(call.slot, Err(error));
    }

    /// Acts on a message that the system has no room for just now. It is written again shortly,
    /// at no charge to the call, until that has gone on too long and `error` counts.
    #[doc(hidden)]
    pub fn handle_no_room(&mut self, now: Instant, call: CallId, error: Box<Error>) {
        if !self.awaits_reply(call) {
            return;
        }
        self.calls[call.slot as usize].call.take_back_message();
        if self.step(call.slot, now, |call, peer, _| call.waits_for_room(peer)) {
            self.schedule(call.slot);
        } else {
            self.handle_lost_reply(now, call, error);
        }
    }

    /// Starts the timeout of a message anew that went out only now, long after it was written.
    #[doc(hidden)]
    pub fn handle_late_departure(&mut self, now: Instant, call: CallId) {
        if self.awaits_reply(call) {
            self.step(call.slot, now, |call, peer, _| call.restart_wait(peer));
            self.await_reply(call.slot, now);
        }
    }

    /// Acts on a socket that has overflowed. A read that then meets silence may have been answered,
    /// so it is sent again at no charge.
    #[doc(hidden)]
    pub fn handle_dropped_datagrams(&mut self) {
        for exchange in
            self.calls.iter_mut().filter_map(|(_, active)| active.call.exchange.as_mut())
        {
            exchange.may_have_missed_reply = true;
        }
    }

    /// Whether a reply is awaited to something that may have been sent by `then`.
    #[doc(hidden)]
    pub fn awaits_reply_from(&self, then: Instant) -> bool {
        let mut exchanges =
            self.calls.iter().filter_map(|(_, active)| active.call.exchange.as_ref());
        exchanges.any(|exchange| exchange.started <= then)
    }

    /// Whether `target` is to [recover](crate::manager::Settings::recover), and has neither answered
    /// nor been found again since a request met silence or a network error.
    #[doc(hidden)]
    pub fn is_lost(&self, target: TargetId) -> bool {
        self.targets.get(target).is_some_and(|target| target.learned.trail == Trail::Lost)
    }

    /// Gives a target the addresses that were just found. If its own is among them, it keeps that
    /// and all that was learned.
    #[doc(hidden)]
    pub fn handle_found(&mut self, target: TargetId, addresses: &[SocketAddr]) {
        let Some(target) = self.targets.get_mut(target) else { return };
        let (address, learned) = (target.address, target.learned);
        target.set_addresses(addresses);
        if addresses.contains(&address) {
            (target.address, target.learned) = (address, learned);
            target.learned.trail = Trail::FoundAgain;
        }
    }

    /// The call in `slot` is about to end with no answer.
    pub(super) fn note_silence(&mut self, slot: u32) {
        let active = &self.calls[slot as usize];
        if self.is_lost(active.target) {
            let started = active.call.exchange.as_ref().map(|exchange| exchange.started);
            self.silent_since = self.silent_since.max(started);
        }
    }

    /// When the latest such request began, if one has failed since this was last asked.
    #[doc(hidden)]
    pub fn take_silence(&mut self) -> Option<Instant> {
        self.silent_since.take()
    }

    fn awaits_reply(&self, call: CallId) -> bool {
        self.is_active(call) && matches!(self.calls[call.slot as usize].call.wait, Wait::Reply(_))
    }
}
