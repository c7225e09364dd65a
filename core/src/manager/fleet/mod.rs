//! The manager for many targets.

mod call_index;
mod discovery;
mod end_probes;
mod events;
pub(crate) mod fast_path;
mod helper_targets;
mod id_quarantine;
pub(crate) mod key_jobs;
mod lookup_keys;
mod receive;
mod send;
mod sub_requests;
pub(crate) mod targets;
mod transport_events;

use alloc::boxed::Box;
use alloc::collections::{BTreeMap, VecDeque};
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::net::SocketAddr;

use slab::Slab;
pub use targets::TargetId;

use self::call_index::CallIndex;
use self::discovery::Discovery;
use self::end_probes::Verifying;
use self::id_quarantine::IdQuarantine;
use self::key_jobs::KeyJobs;
use self::sub_requests::Role;
use self::targets::Targets;
use super::call::{Call, Sources};
use super::peer::{Peer, Remote};
use super::scope::Scope;
use super::{ClientConfig, Growable, Request};
use crate::entropy::Seed;
use crate::error::{Error, Result};
use crate::log::log;
use crate::time::Instant;
use crate::v3::EngineState;
use crate::varbind::VarBind;
use crate::workaround::{Workaround, WorkaroundCounts, Workarounds};

/// How many requests a [`Fleet`] has in flight before the rest wait their turn.
pub const DEFAULT_MAX_IN_FLIGHT: usize = 256;

/// Identifies a call (a started request) in a [`Fleet`]. The ID becomes invalid when the call finishes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CallId {
    slot: u32,
    serial: u32,
}

impl CallId {
    /// The ID as a number, to tag a message with while it waits to be sent.
    pub const fn to_bits(self) -> u64 {
        (self.serial as u64) << 32 | self.slot as u64
    }

    /// The reverse of [`to_bits`](Self::to_bits).
    pub const fn from_bits(bits: u64) -> Self {
        Self { slot: bits as u32, serial: (bits >> 32) as u32 }
    }
}

/// An event from a [`Fleet`]. A `token` is what was passed to [`Fleet::start`].
#[derive(Debug)]
#[non_exhaustive]
pub enum Event {
    /// A walk has more rows. It asks for no more until it is [resumed](Fleet::resume).
    #[non_exhaustive]
    Rows {
        /// The token that was passed to [`Fleet::start`].
        token: u64,
        /// The call's ID, for [`Fleet::resume`].
        call: CallId,
        /// The rows.
        rows: Vec<VarBind>,
    },
    /// A call has finished. Every call ends in exactly one such event, unless it is
    /// [cancelled](Fleet::cancel).
    #[non_exhaustive]
    Finished {
        /// The token that was passed to [`Fleet::start`].
        token: u64,
        /// The call's bindings. For a walk the list is empty, because its rows were delivered as
        /// [`Event::Rows`].
        result: Result<Vec<VarBind>>,
    },
    /// A target needed a workaround.
    #[non_exhaustive]
    Workaround {
        /// Which target.
        target: TargetId,
        /// Which workaround.
        workaround: Workaround,
    },
}

/// A manager for any number of targets and requests over one socket or connection.
///
/// Add targets and [`start`](Self::start) requests. After that, after [`resume`](Self::resume) and after
/// every `handle_*`, send what [`poll_transmit`](Self::poll_transmit) returns and handle the
/// [events](Self::poll_event); then wait for a datagram until [`poll_timeout`](Self::poll_timeout). A
/// method called out of order does nothing. This crate's `examples/event_loop.rs` is a whole loop.
///
/// The number of requests in flight is limited, so that their replies fit the socket's receive buffer.
/// Further requests wait in order, and their timeouts start only when they are sent.
///
/// The time that you pass in must never go backwards. If your loop can fall behind, note the time, drain
/// the socket, and then pass the noted time to [`handle_timeout`](Self::handle_timeout). Otherwise a
/// reply that arrived in time may be treated as late.
///
/// # Reading structs
///
/// Start `Request::rows::<Port>()`. Join the rows of each event with `TableRow::join` and
/// `TableRow::columns_of::<Port>()`, and convert each joined row with `TableRow::read`.
///
/// # Reporting local problems
///
/// Call [`handle_sent`](Self::handle_sent) after sending a trap, and
/// [`handle_send_error`](Self::handle_send_error) after a failed send. With `std`, `Error::network`
/// turns an `io::Error` into the error that these methods take. The methods below are optional.
/// Each prevents a problem on the local host from looking like a fault of the device.
///
/// | when | call | effect |
/// | --- | --- | --- |
/// | a send fails with `EAGAIN` or `ENOBUFS` | [`handle_no_room`](Self::handle_no_room) | The send is repeated shortly, without using a retry. |
/// | a message is sent long after it was written | [`handle_late_departure`](Self::handle_late_departure) | The request gets its full timeout. |
/// | the receive buffer has overflowed | [`handle_dropped_datagrams`](Self::handle_dropped_datagrams) | Reads whose replies may have been dropped are resent. |
/// | a connection breaks | [`handle_connection_error`](Self::handle_connection_error), or [`handle_lost_reply`](Self::handle_lost_reply) for one call | The calls fail or reconnect immediately. |
/// | [`is_lost`](Self::is_lost) is true for a target with `recover` | resolve its name, then [`handle_found`](Self::handle_found) | The fleet follows a device that has moved. |
#[derive(Debug)]
pub struct Fleet {
    targets: Targets,
    calls: Slab<Active>,
    serial: u32,
    /// Calls that wait for a place in flight.
    queue: VecDeque<CallId>,
    /// Calls that are due to try again. Their first attempts paced them, so they need no place.
    retries: VecDeque<CallId>,
    in_flight: usize,
    max_in_flight: usize,
    timers: CallIndex,
    by_id: CallIndex,
    by_tag: CallIndex,
    /// The same for the address that an exchange has moved on from.
    by_earlier_tag: CallIndex,
    quarantine: IdQuarantine,
    /// When the latest request began that met silence or a network error and wants to recover.
    timed_out_since: Option<Instant>,
    discoveries: BTreeMap<SocketAddr, Discovery>,
    key_jobs: KeyJobs,
    events: VecDeque<Event>,
    sources: Sources,
    counts: WorkaroundCounts,
    no_remote: Remote,
}

/// A call, and the fleet's bookkeeping for it.
#[derive(Debug)]
struct Active {
    serial: u32,
    token: u64,
    target: TargetId,
    scope: Scope,
    call: Call<Growable>,
    /// The answers so far, of anything but a walk.
    answers: Vec<VarBind>,
    is_in_flight: bool,
    is_paused: bool,
    /// The address in whose discovery it takes part.
    discovers: Option<Box<SocketAddr>>,
    /// Since when it has waited for keys, which does not count towards a walk's deadline.
    awaits_keys_since: Option<Instant>,
    role: Role,
    verifying: Option<Box<Verifying>>,
}

impl Fleet {
    /// A fleet with no targets.
    pub fn new(seed: Seed) -> Self {
        Self {
            targets: Targets::default(),
            calls: Slab::new(),
            serial: 0,
            queue: VecDeque::new(),
            retries: VecDeque::new(),
            in_flight: 0,
            max_in_flight: DEFAULT_MAX_IN_FLIGHT,
            timers: CallIndex::default(),
            by_id: CallIndex::default(),
            by_tag: CallIndex::default(),
            by_earlier_tag: CallIndex::default(),
            quarantine: IdQuarantine::default(),
            timed_out_since: None,
            discoveries: BTreeMap::new(),
            key_jobs: KeyJobs::default(),
            events: VecDeque::new(),
            sources: Sources::new(seed),
            counts: WorkaroundCounts::default(),
            no_remote: Remote::UNKNOWN,
        }
    }

    /// Sets how many requests may be in flight before the rest wait; the minimum is one. A request that
    /// is unanswered for 100 ms frees its slot, so unresponsive targets do not block the others.
    pub fn set_max_in_flight(&mut self, limit: usize) {
        self.max_in_flight = limit.max(1);
    }

    /// Adds a target. If it has several addresses, they are tried until one answers. If they are
    /// not known yet, give them to [`set_addresses`](Self::set_addresses) before the first request.
    pub fn add_target(&mut self, addresses: &[SocketAddr], config: ClientConfig) -> TargetId {
        self.targets.add(addresses, config)
    }

    /// Replaces a target's addresses, unless `addresses` is empty.
    pub fn set_addresses(&mut self, target: TargetId, addresses: &[SocketAddr]) {
        if let Some(target) = self.targets.get_mut(target) {
            target.set_addresses(addresses);
        }
    }

    /// Removes a target. Its calls finish with [`Error::Cancelled`].
    pub fn remove_target(&mut self, target: TargetId) {
        let mut calls = self.calls_to(target);
        calls.retain(|&slot| self.calls[slot as usize].role.parent().is_none());
        for slot in calls {
            self.finish(slot, Err(Error::Cancelled.into()));
        }
        if self.targets.get(target).is_some() {
            self.targets.slots.remove(target.slot as usize);
        }
    }

    /// The address to which a target's requests are sent.
    pub fn address(&self, target: TargetId) -> Option<SocketAddr> {
        Some(self.targets.get(target)?.address)
    }

    /// A target's configuration.
    pub fn config(&self, target: TargetId) -> Option<&ClientConfig> {
        Some(&self.targets.get(target)?.config)
    }

    /// A target's SNMPv3 engine, once it is known.
    pub fn engine(&self, target: TargetId) -> Option<EngineState> {
        self.targets.get(target)?.extras.as_ref()?.remote.state
    }

    /// The workarounds that a target has needed.
    pub fn workarounds(&self, target: TargetId) -> Workarounds {
        self.targets.get(target).map_or(Workarounds::NONE, |target| target.workarounds)
    }

    /// How often each workaround was used, for all targets.
    pub const fn workaround_counts(&self) -> &WorkaroundCounts {
        &self.counts
    }

    /// How many calls have not finished. The requests of a [parallel](super::Settings::parallel) read,
    /// and those that [verify a walk's end](super::Settings::verify_walk_end), count as calls too.
    pub fn active_calls(&self) -> usize {
        self.calls.len()
    }

    /// Starts a request. Its events carry `token`. A `context` replaces the target's SNMPv3 context.
    ///
    /// # Errors
    ///
    /// If the request or the target's configuration is illegal, or there is no such target.
    pub fn start(
        &mut self,
        target: TargetId,
        request: Request<Growable>,
        context: Option<Arc<[u8]>>,
        token: u64,
    ) -> Result<CallId> {
        let scope = context.into_iter().fold(Scope::default(), Scope::with_context);
        self.start_in(target, request, scope, token)
    }

    #[doc(hidden)]
    pub fn start_in(
        &mut self,
        target: TargetId,
        mut request: Request<Growable>,
        scope: Scope,
        token: u64,
    ) -> Result<CallId> {
        self.check(target, &mut request)?;
        // Later, the hashing would come between the caller's look at the clock and the message.
        if !self.targets.defers_keys {
            self.targets[target].config.auth.derive_keys();
        }
        let is_empty = request.is_empty();
        let id = self.add(target, Call::new(request), scope, token);
        if is_empty {
            self.finish(id.slot, Ok(()));
        } else {
            self.queue.push_back(id);
        }
        Ok(id)
    }

    #[inline]
    fn add(&mut self, target: TargetId, call: Call<Growable>, scope: Scope, token: u64) -> CallId {
        self.targets[target].calls += 1;
        self.serial = self.serial.wrapping_add(1);
        let slot = self.calls.insert(Active {
            serial: self.serial,
            token,
            target,
            scope,
            call,
            answers: Vec::new(),
            is_in_flight: false,
            is_paused: false,
            discovers: None,
            awaits_keys_since: None,
            role: Role::Plain,
            verifying: None,
        }) as u32;
        CallId { slot, serial: self.serial }
    }

    /// Checks, without starting it, that `request` can be made of `target`.
    ///
    /// # Errors
    ///
    /// As [`start`](Self::start).
    #[inline]
    pub fn check(&self, target: TargetId, request: &mut Request<Growable>) -> Result<()> {
        let entry =
            self.targets.get(target).ok_or_else(|| Error::config("the target was removed"))?;
        entry.config.validate()?;
        request.check(&entry.config.auth.credentials(), &entry.config.settings).map_err(|failure| {
            let named = request.bindings.storage.notes.take().and_then(|notes| notes.illegal);
            named.unwrap_or_else(|| Error::from_failure(failure, entry.address, |_| None))
        })
    }

    /// Lets a walk ask for more after an [`Event::Rows`].
    pub fn resume(&mut self, call: CallId) {
        if self.is_active(call) && core::mem::take(&mut self.calls[call.slot as usize].is_paused) {
            self.go_on(call.slot, false);
        }
    }

    /// Cancels a call, and returns whether it was still active. The call produces no more events, but
    /// events that are already queued are still delivered.
    pub fn cancel(&mut self, call: CallId) -> bool {
        let is_active = self.is_active(call);
        if is_active {
            // A message may name a call that the fleet has started itself, which stands for the user's.
            self.drop_call(self.calls[call.slot as usize].role.parent().unwrap_or(call.slot));
        }
        is_active
    }

    fn drop_call(&mut self, slot: u32) {
        let is_overdue = !self.calls[slot as usize].is_in_flight;
        self.step(slot, self.quarantine.now, |call, peer, _| call.note_abandoned(peer, is_overdue));
        self.note_timeout(slot);
        self.remove(slot);
    }

    /// The next event, if there is one.
    #[inline]
    pub fn poll_event(&mut self) -> Option<Event> {
        let event = self.events.pop_front()?;
        // The events of a burst outlast its calls, so `release_memory` comes too soon for them.
        if self.events.is_empty() && self.calls.is_empty() && self.is_burst(self.events.capacity())
        {
            self.events = VecDeque::new();
        }
        Some(event)
    }

    fn id_of(&self, slot: u32) -> CallId {
        CallId { slot, serial: self.calls[slot as usize].serial }
    }

    /// Whether a call is still in progress.
    pub fn is_active(&self, call: CallId) -> bool {
        self.calls.get(call.slot as usize).is_some_and(|active| active.serial == call.serial)
    }

    fn calls_to(&self, target: TargetId) -> Vec<u32> {
        let count = self.targets.get(target).map_or(0, |target| target.calls as usize);
        let calls = self.calls.iter().filter(|(_, active)| active.target == target);
        calls.take(count).map(|(slot, _)| slot as u32).collect()
    }

    /// Runs one step of the call in `slot`, and tells of the workarounds that it used.
    #[inline]
    fn step<T>(
        &mut self,
        slot: u32,
        now: Instant,
        act: impl FnOnce(&mut Call<Growable>, &mut Peer<'_>, &mut Sources) -> T,
    ) -> T {
        let active = &mut self.calls[slot as usize];
        let (defers_keys, target) = (self.targets.defers_keys, &mut self.targets[active.target]);
        self.quarantine.advance(now);
        let mut peer = Peer { defers_keys, ..target.peer(now, &active.scope, &mut self.no_remote) };
        let result = act(&mut active.call, &mut peer, &mut self.sources);
        let used = peer.used;
        if !used.is_empty() {
            self.report_workarounds(slot, used);
        }
        result
    }

    #[cold]
    fn report_workarounds(&mut self, slot: u32, used: Workarounds) {
        let id = self.calls[slot as usize].target;
        let target = &mut self.targets[id];
        self.counts.add(used);
        if used.contains(crate::workaround::Workaround::IllegalName) {
            target.count(|it| &mut it.illegal_names);
        }
        for workaround in used.iter() {
            // A device has its fault on every poll, and once is enough for a warning.
            if Workarounds::LENIENCIES.contains(workaround)
                && !target.workarounds.contains(workaround)
            {
                log!(WARN, "client", snmp.target = %target.address, "working around a fault: {workaround}");
            } else {
                log!(DEBUG, "client", snmp.target = %target.address, "adapting: {workaround}");
            }
            self.events.push_back(Event::Workaround { target: id, workaround });
        }
        target.workarounds.extend(used);
    }

    fn enter_flight(&mut self, slot: u32) {
        (self.calls[slot as usize].is_in_flight, self.in_flight) = (true, self.in_flight + 1);
    }

    fn leave_flight(&mut self, slot: u32) {
        self.in_flight -= usize::from(core::mem::take(&mut self.calls[slot as usize].is_in_flight));
    }

    /// Stops waiting for replies to the call in `slot`.
    fn close_exchange(&mut self, slot: u32) {
        self.leave_flight(slot);
        self.timers.remove(slot);
        self.by_id.remove(slot);
        self.by_tag.remove(slot);
        self.by_earlier_tag.remove(slot);
        self.key_jobs.waiting.remove(slot);
        self.leave_discovery(slot);
        let active = &mut self.calls[slot as usize];
        active.call.abandon_exchange();
        if let Some(late_reply) = active.call.late_reply.take() {
            for address in self.targets[active.target].addresses() {
                self.quarantine.insert(*address, late_reply);
            }
        }
    }

    fn remove(&mut self, slot: u32) -> Active {
        self.cancel_children(slot);
        self.close_exchange(slot);
        let active = self.calls.remove(slot as usize);
        self.targets[active.target].calls -= 1;
        if self.calls.is_empty() {
            self.release_memory();
        }
        active
    }

    /// Whether room for so many is more than steady work needs.
    const fn is_burst(&self, capacity: usize) -> bool {
        capacity > self.max_in_flight.saturating_mul(4)
    }

    /// Gives back the memory of a burst, once nothing is active.
    fn release_memory(&mut self) {
        self.queue.clear();
        self.retries.clear();
        if self.is_burst(self.calls.capacity()) {
            (self.calls, self.queue, self.retries) = Default::default();
            (self.timers, self.by_id, self.by_tag, self.by_earlier_tag) = Default::default();
            self.key_jobs = KeyJobs::default();
        }
    }
}
