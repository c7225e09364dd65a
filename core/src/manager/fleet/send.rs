//! Whose turn it is to transmit, and when to try again.

use alloc::collections::VecDeque;
use core::net::SocketAddr;
use core::time::Duration;

use super::lookup_keys::{id_key, tag_key};
use super::sub_requests::Role;
use super::{CallId, Fleet};
use crate::manager::Transmit;
use crate::manager::call::Wait;
use crate::manager::request_ids::{self, RequestIds};
use crate::time::Instant;

/// How long an unanswered request keeps its place in flight.
const IN_FLIGHT_SLOT_TIME: Duration = Duration::from_millis(100);

/// How long a call waits when short IDs have run out for its address.
const ID_PAUSE: Duration = Duration::from_millis(50);

impl Fleet {
    /// Whether [`poll_transmit`](Self::poll_transmit) may have something.
    #[inline]
    pub fn wants_transmit(&self) -> bool {
        !self.retries.is_empty() || (!self.queue.is_empty() && self.in_flight < self.max_in_flight)
    }

    /// How many calls wait for a place in flight.
    #[doc(hidden)]
    #[inline]
    pub fn queued(&self) -> usize {
        self.queue.len()
    }

    /// Writes the next message into `buffer`, if one is due, and returns the call that it belongs to. In
    /// a [parallel](crate::manager::Settings::parallel) read, that is an internal call which the fleet
    /// has started. The size of `buffer` limits the msgMaxSize that is advertised to an SNMPv3 target.
    pub fn poll_transmit(&mut self, now: Instant, buffer: &mut [u8]) -> Option<(Transmit, CallId)> {
        while self.wants_transmit() {
            let is_retry = !self.retries.is_empty();
            let call = self.retries.pop_front().or_else(|| self.queue.pop_front())?;
            // A late reply may have overtaken the retry that was queued.
            if self.is_active(call)
                && is_retry == self.calls[call.slot as usize].call.exchange.is_some()
                && let Some(transmit) = self.transmit(call.slot, now, buffer)
            {
                return Some((transmit, call));
            }
        }
        None
    }

    fn transmit(&mut self, slot: u32, now: Instant, buffer: &mut [u8]) -> Option<Transmit> {
        let active = &self.calls[slot as usize];
        if active.call.wait != Wait::Turn {
            return None;
        }
        let (target, is_first) = (active.target, active.call.exchange.is_none());
        let mut ids = active.call.exchange.as_ref().map(|exchange| exchange.ids);
        #[cfg(feature = "std")]
        if is_first {
            self.adopt_cached_engine(slot, now);
        }
        if self.waits_for_keys(slot, now) {
            return None;
        }
        if is_first {
            self.targets.prepare_keys(target);
            ids = self.free_ids(slot, now);
        }
        let Some(ids) = ids else {
            self.calls[slot as usize].call.wait = Wait::Pause(now + ID_PAUSE);
            self.set_timer(slot, now + ID_PAUSE);
            return None;
        };
        let transmit = match self
            .step(slot, now, |call, peer, sources| call.transmit(peer, sources, ids, buffer))
        {
            Ok(transmit) => transmit,
            Err(failure) => {
                self.fail(slot, failure);
                return None;
            }
        };
        self.list(slot, ids, transmit.destination);
        if self.calls[slot as usize].call.is_probing() && !self.sends_probe(slot, now) {
            self.calls[slot as usize].call.take_back_message();
            self.schedule(slot);
            return None;
        }
        self.targets[target].count(|it| &mut it.sent);
        if is_first {
            self.enter_flight(slot);
        } else {
            self.targets[target].count(|it| &mut it.retried);
        }
        self.await_reply(slot, now);
        Some(transmit)
    }

    /// Has replies with these IDs, or from `destination`, find the call in `slot`.
    pub(super) fn list(&mut self, slot: u32, ids: RequestIds, destination: SocketAddr) {
        if !request_ids::is_short(ids.first()) {
            self.by_id.insert(id_key(ids.first()), slot);
        }
        let key = tag_key(destination, ids.tag());
        if let Some(earlier) = self.by_tag.key(slot).filter(|&earlier| earlier != key) {
            self.by_earlier_tag.insert(earlier, slot);
        }
        self.by_tag.insert(key, slot);
    }

    /// Sets the timer of a call whose message goes out now.
    pub(super) fn await_reply(&mut self, slot: u32, now: Instant) {
        let active = &self.calls[slot as usize];
        if let Some(due) = active.call.deadline() {
            self.set_timer(
                slot,
                if active.is_in_flight { due.min(now + IN_FLIGHT_SLOT_TIME) } else { due },
            );
        }
    }

    /// IDs whose tag is free at each of the target's addresses. When tags run out, a long ID will
    /// do without, since most devices return all of it.
    fn free_ids(&mut self, slot: u32, now: Instant) -> Option<RequestIds> {
        self.quarantine.advance(now);
        let target = &self.targets[self.calls[slot as usize].target];
        target.addresses().iter().for_each(|&address| self.quarantine.make_room(address));
        let is_short = target.learned.uses_short_ids(&target.config.settings);
        let is_unique = |ids: RequestIds| self.by_id.head(id_key(ids.first())).is_none();
        let has_free_tag = |ids: RequestIds| {
            target.addresses().iter().all(|&address| {
                self.by_tag.head(tag_key(address, ids.tag())).is_none()
                    && !self.quarantine.contains(address, ids.tag())
            })
        };
        let entropy = &mut self.sources.entropy;
        RequestIds::draw_free(entropy, is_short, |ids| is_unique(ids) && has_free_tag(ids))
            .or_else(|| (!is_short).then(|| RequestIds::draw_free(entropy, false, is_unique))?)
    }

    pub(super) fn set_timer(&mut self, slot: u32, due: Instant) {
        self.timers.insert(due.as_micros().div_ceil(1000), slot);
    }

    /// When [`handle_timeout`](Self::handle_timeout) is next needed, to the millisecond.
    #[inline]
    pub fn poll_timeout(&self) -> Option<Instant> {
        self.timers.first().map(|(millis, _)| Instant::from_millis(millis))
    }

    /// Processes the timers that have expired, by retrying their requests or failing them.
    pub fn handle_timeout(&mut self, now: Instant) {
        while let Some((millis, slot)) = self.timers.first()
            && Instant::from_millis(millis) <= now
        {
            self.timers.remove(slot);
            if matches!(self.calls[slot as usize].role, Role::Verifying) {
                self.handle_slow_probe(slot, now);
                continue;
            }
            let is_due =
                self.calls[slot as usize].call.deadline().is_some_and(|deadline| deadline <= now);
            // A message that found no room keeps its place, so that it is still paced when it goes.
            if !matches!(self.calls[slot as usize].call.wait, Wait::Room(_)) {
                self.leave_flight(slot);
            }
            let outcome = if is_due {
                self.step(slot, now, |call, peer, sources| {
                    call.handle_timeout(peer, &mut sources.entropy)
                })
            } else {
                Ok(())
            };
            match outcome {
                Ok(()) => self.schedule(slot),
                Err(failure) => self.fail(slot, failure),
            }
        }
    }

    /// Arranges for what the call in `slot` waits for.
    pub(super) fn schedule(&mut self, slot: u32) {
        match self.calls[slot as usize].call.deadline() {
            Some(deadline) => self.set_timer(slot, deadline),
            None => {
                self.timers.remove(slot);
                let call = self.id_of(slot);
                self.queue_of(slot).push_back(call);
            }
        }
    }

    /// Where the call in `slot` waits for its turn.
    pub(super) fn queue_of(&mut self, slot: u32) -> &mut VecDeque<CallId> {
        let is_retry = self.calls[slot as usize].call.exchange.is_some();
        if is_retry { &mut self.retries } else { &mut self.queue }
    }
}
