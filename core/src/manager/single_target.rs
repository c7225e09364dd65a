//! The manager for one target.

use core::net::SocketAddr;

use super::call::{Call, Sources, Wait};
use super::learned_limits::Learned;
use super::peer::{Peer, Remote};
use super::request_ids::{LateReply, RecentTags, RequestIds, Tag};
use super::security::Incoming;
use super::{Credentials, Fixed, Request, Settings, Transmit};
use crate::entropy::Seed;
use crate::error::{Failure, Refusal};
use crate::time::Instant;
use crate::v3::EngineState;
use crate::varbind::VarBinds;
use crate::workaround::{Workaround, WorkaroundCounts, Workarounds};

/// An event from a [`Manager`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Event {
    /// The request has finished, and another can be started.
    Finished(Result<(), Failure>),
    /// The target needed this workaround.
    Workaround(Workaround),
}

/// A manager for one target and one request at a time, with no heap.
///
/// `N` is the number of bytes reserved for a request's encoded bindings, or for the longest OID of a
/// walk.
///
/// [`start`](Self::start) a request. After that and after every `handle_*`, send what
/// [`poll_transmit`](Self::poll_transmit) returns and handle the events; then wait for a datagram until
/// [`poll_timeout`](Self::poll_timeout). A method called out of order does nothing.
///
/// ```no_run
/// use sansnmp_core::manager::{Credentials, Event, Manager, Request, Settings};
/// use sansnmp_core::{Instant, Seed};
/// # use core::net::SocketAddr;
/// # fn now() -> Instant { Instant::ZERO }
/// # fn send(_: SocketAddr, _: &[u8]) {}
/// # fn receive(_: &mut [u8], _: Option<Instant>) -> Option<(usize, SocketAddr)> { None }
/// # let (target, random) = ("127.0.0.1:161".parse()?, [0; 16]);
///
/// let mut manager: Manager = Manager::new(target, Credentials::v2c(b"public"), Settings::default(), Seed::new(random));
/// manager.start(Request::walk(&[1, 3, 6, 1, 2, 1, 1]))?;
/// let mut buffer = [0; 1472];
/// loop {
///     if let Some(transmit) = manager.poll_transmit(now(), &mut buffer) {
///         send(transmit.destination, &buffer[..transmit.len]);
///     }
///     while let Some(event) = manager.poll_event() {
///         if let Event::Finished(result) = event {
///             return Ok(result?);
///         }
///     }
///     if let Some((len, source)) = receive(&mut buffer, manager.poll_timeout()) {
///         for row in manager.handle_datagram(now(), source, &mut buffer[..len]) {
///             println!("{row}");
///         }
///     }
///     manager.handle_timeout(now());
/// }
/// # Ok::<(), Box<dyn core::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Manager<'a, const N: usize = 256> {
    settings: Settings,
    credentials: Credentials<'a>,
    address: SocketAddr,
    candidates: &'a [SocketAddr],
    learned: Learned,
    remote: Remote,
    sources: Sources,
    quarantine: IdQuarantine,
    /// A trap's stays until its outcome is polled, in case it could not be sent after all.
    call: Option<Call<Fixed<N>>>,
    outcome: Option<Result<(), Failure>>,
    untold: Workarounds,
    counts: WorkaroundCounts,
}

/// The tags under which a reply to an earlier request may still come.
#[derive(Debug)]
struct IdQuarantine {
    recent: RecentTags,
    /// The latest that may get a late reply, which a fast walk would push out of `recent` too soon.
    unanswered: [Tag; 8],
}

impl IdQuarantine {
    fn insert(&mut self, late_reply: LateReply) {
        let (LateReply::Copy(tag) | LateReply::Reply(tag)) = late_reply;
        self.recent.make_room();
        self.recent.insert(tag);
        if let LateReply::Reply(_) = late_reply {
            self.unanswered.copy_within(1.., 0);
            self.unanswered[7] = tag;
        }
    }

    fn contains(&self, tag: Tag) -> bool {
        self.recent.find(tag).is_some() || self.unanswered.contains(&tag)
    }
}

impl<'a, const N: usize> Manager<'a, N> {
    /// A manager for the agent at `target`.
    pub fn new(
        target: SocketAddr,
        credentials: impl Into<Credentials<'a>>,
        settings: Settings,
        seed: Seed,
    ) -> Self {
        Self {
            settings,
            credentials: credentials.into(),
            address: target,
            candidates: &[],
            learned: Learned::default(),
            remote: Remote::UNKNOWN,
            sources: Sources::new(seed),
            quarantine: IdQuarantine { recent: RecentTags::new(), unanswered: Default::default() },
            call: None,
            outcome: None,
            untold: Workarounds::NONE,
            counts: WorkaroundCounts::default(),
        }
    }

    /// Gives all the addresses of a target that has several. They are tried until one answers.
    pub fn set_addresses(&mut self, addresses: &'a [SocketAddr]) {
        if let [first, ..] = addresses {
            (self.address, self.candidates, self.learned) = (*first, addresses, Learned::default());
        }
    }

    /// Switches the SNMPv3 context, keeping the keys and what was discovered.
    pub fn set_context(&mut self, name: &'a [u8]) {
        if let Some(context) = self.credentials.context_mut() {
            context.name = name;
        }
    }

    /// The target's SNMPv3 engine, once it is known.
    pub fn engine(&self) -> Option<&EngineState> {
        self.remote.state.as_ref()
    }

    /// Forgets the target's engine, as after the device was replaced. A request in progress is
    /// [cancelled](Self::cancel).
    pub fn rediscover(&mut self) {
        self.cancel();
        self.remote = Remote::UNKNOWN;
    }

    /// How often each workaround was used.
    pub const fn workaround_counts(&self) -> &WorkaroundCounts {
        &self.counts
    }

    /// Starts a request, which will end in exactly one [`Event::Finished`].
    ///
    /// # Errors
    ///
    /// If the request is illegal or too large for `N`, or the previous request's `Finished` event has not
    /// been polled.
    pub fn start(&mut self, mut request: Request<Fixed<N>>) -> Result<(), Failure> {
        if self.call.is_some() || self.outcome.is_some() {
            return Err(Failure::Invalid("another request is in flight"));
        }
        if let Some(problem) = self.credentials.problem() {
            return Err(Failure::Invalid(problem));
        }
        request.check(&self.credentials, &self.settings)?;
        if request.is_empty() {
            self.outcome = Some(Ok(()));
        } else {
            self.call = Some(Call::new(request));
        }
        Ok(())
    }

    /// Ends the request in progress, if there is one, with [`Failure::Cancelled`].
    pub fn cancel(&mut self) {
        self.step(Instant::ZERO, |call, peer, _| {
            call.note_abandoned(peer, false);
            Some(Err(Failure::Cancelled))
        });
    }

    /// Processes a datagram, or one whole message from a stream, and returns the rows in it. The rows
    /// borrow from `packet`, which is decrypted in place.
    pub fn handle_datagram<'p>(
        &mut self,
        now: Instant,
        source: SocketAddr,
        packet: &'p mut [u8],
    ) -> VarBinds<'p> {
        let len = packet.len();
        let mut rows = VarBinds::default();
        self.step(now, |call, peer, _| {
            let stray = match Incoming::parse(packet) {
                Ok(message) => match call.claims(message.id(), source, peer) {
                    Some(found) => {
                        let step = call.handle_message(message, found, source, len, peer)?;
                        rows = step.rows;
                        return step.end;
                    }
                    None => Ok(message.id()),
                },
                Err(error) => Err(Refusal::Malformed(error)),
            };
            if peer.own_address(source).is_some() {
                call.note_stray(source, stray, peer);
            }
            None
        });
        rows
    }

    /// Processes an expired timer, by retrying the request or failing it.
    pub fn handle_timeout(&mut self, now: Instant) {
        if self.poll_timeout().is_some_and(|deadline| deadline <= now) {
            self.step(now, |call, peer, sources| {
                call.handle_timeout(peer, &mut sources.entropy).err().map(Err)
            });
        }
    }

    /// Reports that a message could not be sent, or that the connection broke. For a trap, call this
    /// before [`poll_event`](Self::poll_event), which would otherwise report success. Do not call it when
    /// the send buffer is merely full, because the normal retries handle that case.
    pub fn handle_transport_error(&mut self, now: Instant) {
        if self.call.is_some() {
            self.outcome = None;
        }
        self.step(now, |call, peer, _| {
            (!call.survives_transport_error(peer)).then_some(Err(Failure::Transport))
        });
    }

    /// Writes the next message into `buffer`, if one is due. The size of `buffer` limits the msgMaxSize
    /// that is advertised to an SNMPv3 target.
    pub fn poll_transmit(&mut self, now: Instant, buffer: &mut [u8]) -> Option<Transmit> {
        let call = self.call.as_ref().filter(|call| call.wait == Wait::Turn)?;
        let ids = call.exchange.as_ref().map_or_else(
            || {
                let is_short = self.learned.uses_short_ids(&self.settings);
                let entropy = &mut self.sources.entropy;
                // Half of all tags are free, so the last resort is never met.
                RequestIds::draw_free(entropy, is_short, |ids| !self.quarantine.contains(ids.tag()))
                    .unwrap_or_else(|| RequestIds::draw(entropy, is_short))
            },
            |exchange| exchange.ids,
        );
        let mut transmit = None;
        self.step(now, |call, peer, sources| {
            let written = call.transmit(peer, sources, ids, buffer);
            transmit = written.ok();
            written.map_or_else(
                |failure| Some(Err(failure)),
                |transmit| transmit.is_unconfirmed.then_some(Ok(())),
            )
        });
        transmit
    }

    /// The next event, if there is one.
    pub fn poll_event(&mut self) -> Option<Event> {
        if let Some(workaround) = self.untold.pop() {
            return Some(Event::Workaround(workaround));
        }
        let outcome = self.outcome.take()?;
        self.call = None;
        Some(Event::Finished(outcome))
    }

    /// When [`handle_timeout`](Self::handle_timeout) is next needed.
    pub fn poll_timeout(&self) -> Option<Instant> {
        self.call.as_ref().filter(|_| self.outcome.is_none())?.deadline()
    }

    /// Runs `act` on the call, if there is one. It returns the outcome if the call is over.
    fn step(
        &mut self,
        now: Instant,
        act: impl FnOnce(
            &mut Call<Fixed<N>>,
            &mut Peer<'_>,
            &mut Sources,
        ) -> Option<Result<(), Failure>>,
    ) {
        let (Some(call), None) = (&mut self.call, self.outcome) else { return };
        let mut peer = Peer {
            now,
            settings: &self.settings,
            credentials: self.credentials,
            address: &mut self.address,
            candidates: self.candidates,
            learned: &mut self.learned,
            remote: &mut self.remote,
            used: Workarounds::NONE,
            has_short_id: false,
            defers_keys: false,
        };
        self.outcome = act(call, &mut peer, &mut self.sources);
        self.untold.extend(peer.used);
        self.counts.add(peer.used);
        let is_over = self
            .outcome
            .is_some_and(|outcome| outcome.is_err() || call.request.trap_clock().is_none());
        if is_over {
            call.abandon_exchange();
        }
        if let Some(late_reply) = call.late_reply.take() {
            self.quarantine.insert(late_reply);
        }
        if is_over {
            self.call = None;
        }
    }
}
