//! One request on its way: the machine that both managers run. This file sends and keeps the time,
//! and [`reply`] receives.

mod clock_recovery;
mod reply;
mod set_outcome;
#[cfg(test)]
mod tests;

#[cfg(feature = "alloc")]
use core::time::Duration;

use self::clock_recovery::ClockRecovery;
use self::set_outcome::SetOutcome;
use super::attempts::{AfterSilence, Exchange, Shrinking};
use super::learned_limits::Dimension;
use super::peer::Peer;
use super::request_ids::{LateReply, RequestIds};
use super::security::{self, Stamp};
use super::{Credentials, Request, Storage, Transmit};
use crate::ber::EncodeError;
use crate::crypto::Salts;
use crate::entropy::{Entropy, Seed};
use crate::error::{Failure, Hint, WalkAbortReason};
use crate::log::log;
use crate::time::Instant;
use crate::version::Version;
use crate::workaround::Workaround;

/// How long a message waits for room in the socket, at the least. Linux holds the datagrams for a
/// dead neighbour for three seconds.
#[cfg(feature = "alloc")]
const LEAST_WAIT_FOR_ROOM: Duration = Duration::from_secs(5);

/// What a manager's calls draw their IDs and salts from.
#[derive(Debug)]
pub(super) struct Sources {
    pub(super) entropy: Entropy,
    pub(super) salts: Salts,
}

impl Sources {
    pub(super) fn new(seed: Seed) -> Self {
        let mut entropy = Entropy::new(seed);
        Self { salts: Salts::new(entropy.draw()), entropy }
    }
}

/// What a call is waiting for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wait {
    /// A chance to transmit.
    Turn,
    /// A reply, until then.
    Reply(Instant),
    /// The end of a pause between attempts. A reply is still welcome.
    Pause(Instant),
    /// Room in the socket, which is looked for again then.
    #[cfg_attr(not(feature = "alloc"), expect(dead_code, reason = "only a fleet fills a socket"))]
    Room(Instant),
}

#[derive(Debug)]
pub(super) struct Call<S> {
    pub(super) request: Request<S>,
    /// The reply being sought. There is none between a reply and the next transmission.
    pub(super) exchange: Option<Exchange>,
    pub(super) wait: Wait,
    /// When a walk or a table must be over, once it has begun.
    expires: Option<Instant>,
    clock: ClockRecovery,
    /// What the last exchange left behind, until the manager has taken note of it.
    pub(super) late_reply: Option<LateReply>,
    set: SetOutcome,
    has_reconnected: bool,
    /// How long its last Response took, in microseconds.
    round_trip: Option<u32>,
    /// It reads for another call, which does the retrying.
    is_sub_request: bool,
}

impl<S: Storage> Call<S> {
    /// `request` has passed its [check](Request::check).
    pub(super) fn new(request: Request<S>) -> Self {
        Self {
            request,
            exchange: None,
            wait: Wait::Turn,
            expires: None,
            clock: ClockRecovery::default(),
            late_reply: None,
            set: SetOutcome::default(),
            has_reconnected: false,
            round_trip: None,
            is_sub_request: false,
        }
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        match self.wait {
            Wait::Turn => None,
            Wait::Reply(due) | Wait::Pause(due) | Wait::Room(due) => {
                Some(self.expires.map_or(due, |expires| expires.min(due)))
            }
        }
    }

    /// Starts the clock of a walk or a table at its first message, and fails once it has run out.
    fn check_deadline(&mut self, peer: &Peer<'_>) -> Result<(), Failure> {
        let has_deadline = self.request.is_streamed() || self.expires.is_some();
        match peer.settings.walk_deadline.filter(|_| has_deadline) {
            Some(limit) if peer.now >= *self.expires.get_or_insert(peer.now + limit) => {
                Err(Failure::Walk(WalkAbortReason::Deadline))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn is_probing(&self) -> bool {
        self.exchange.as_ref().is_some_and(|exchange| exchange.is_probe)
    }

    /// Stops waiting for the reply, so that the next transmission opens a new exchange.
    pub(super) fn abandon_exchange(&mut self) -> Option<Exchange> {
        self.wait = Wait::Turn;
        let exchange = self.exchange.take()?;
        let awaits_reply = exchange.sent > 0 && self.request.trap_clock().is_none();
        self.late_reply = awaits_reply.then_some(LateReply::Reply(exchange.ids.tag()));
        Some(exchange)
    }

    /// Whether a second copy of the message in flight would do no harm.
    pub(super) fn can_repeat(&self) -> bool {
        self.is_probing() || !self.request.changes_state()
    }

    /// Whether this is a SET that the user allows only one copy of to take effect.
    fn is_once_only(&self, peer: &Peer<'_>) -> bool {
        self.request.is_set() && peer.settings.retries() == 0
    }

    /// Notes that the call is given up from outside. If it has met silence, the target is lost.
    pub(super) fn note_abandoned(&self, peer: &mut Peer<'_>, is_overdue: bool) {
        if self.exchange.as_ref().is_some_and(|it| it.retried > 0 || (is_overdue && it.sent > 0)) {
            peer.note_lost();
        }
    }

    /// Whether a SET has gone out, and its outcome is not known.
    pub(super) fn may_have_applied(&self) -> bool {
        self.set.may_have_applied(self.copies_of_set())
    }

    /// How often the open exchange has sent a SET.
    fn copies_of_set(&self) -> u32 {
        let exchange = self.exchange.as_ref().filter(|it| self.request.is_set() && !it.is_probe);
        exchange.map_or(0, |exchange| exchange.sent)
    }

    /// Writes the next attempt. If no exchange is open, one is opened with `ids`.
    pub(super) fn transmit(
        &mut self,
        peer: &mut Peer<'_>,
        sources: &mut Sources,
        ids: RequestIds,
        buffer: &mut [u8],
    ) -> Result<Transmit, Failure> {
        self.check_deadline(peer)?;
        let (changes_state, trap_clock) = (self.request.changes_state(), self.request.trap_clock());
        let exchange = match &mut self.exchange {
            Some(exchange) => exchange,
            none => none.insert(open_exchange(&mut self.request, peer, ids)),
        };
        let clock = trap_clock.or(self.clock.trial_clock(peer.now));
        let limit = buffer.len().min(peer.settings.max_message_size);
        let buffer = &mut buffer[..limit];
        let len = loop {
            let (id, size) = exchange.attempt();
            if exchange.is_probe {
                log!(DEBUG, "v3", snmp.target = %peer.address, snmp.request_id = id, snmp.retries = exchange.retried, "discovering the engine");
                break security::write_probe(buffer, id, peer);
            }
            // A device can tell a repeated SET or inform from a new one only by its request ID.
            let keeps_id = changes_state || peer.credentials.version() == Version::V3;
            let pdu = self.request.pdu(
                peer.credentials.version(),
                if keeps_id { exchange.ids.first() } else { id },
                size,
            )?;
            #[cfg(feature = "std")]
            super::trace::request(peer, &pdu, exchange.retried);
            let stamp = Stamp { msg_id: id, clock, is_confirmed: trap_clock.is_none() };
            match security::write_request(buffer, peer, &mut sources.salts, stamp, &pdu) {
                Err(EncodeError::TooBig)
                    if size > 1
                        && exchange.retried == 0
                        && self.request.dimension() == Some(Dimension::Oids) =>
                {
                    exchange.size /= 2;
                }
                written => break written,
            }
        };
        let len = len.map_err(Failure::Encode)?;
        self.wait = Wait::Reply(exchange.note_sent(peer, !changes_state));
        Ok(Transmit {
            destination: exchange.destination(peer),
            len,
            is_unconfirmed: trap_clock.is_some(),
        })
    }

    /// Acts on a deadline that has passed.
    pub(super) fn handle_timeout(
        &mut self,
        peer: &mut Peer<'_>,
        entropy: &mut Entropy,
    ) -> Result<(), Failure> {
        self.check_deadline(peer).inspect_err(|_| self.note_abandoned(peer, true))?;
        let (can_repeat, may_have_applied) = (self.can_repeat(), self.may_have_applied());
        let (Some(exchange), Wait::Reply(_)) = (&mut self.exchange, self.wait) else {
            self.wait = Wait::Turn;
            return Ok(());
        };
        let next = match self.is_sub_request {
            true => AfterSilence::GiveUp,
            false => exchange.handle_silence(peer, can_repeat, entropy),
        };
        match next {
            AfterSilence::Resend { pause } => {
                self.wait =
                    if pause.is_zero() { Wait::Turn } else { Wait::Pause(peer.now + pause) };
                Ok(())
            }
            AfterSilence::GiveUp => {
                let failure = match exchange.refusal {
                    Some((source, reason)) => Failure::Refused { source, reason, may_have_applied },
                    None => Failure::Timeout {
                        elapsed: peer.now - exchange.started,
                        request_id: exchange.ids.first(),
                        retries: exchange.retried,
                        may_have_applied,
                        hint: if exchange.is_probe { None } else { hint(peer) },
                    },
                };
                if !self.is_sub_request {
                    peer.note_lost();
                }
                Err(failure)
            }
        }
    }

    /// Acts on the transport's word that the attempt is lost, and says whether to try again.
    pub(super) fn survives_transport_error(&mut self, peer: &mut Peer<'_>) -> bool {
        // A server may close an idle connection just as a request is on its way.
        let has_connection = peer.settings.reliable_transport || peer.credentials.is_tsm();
        let reconnects = has_connection && self.can_repeat() && !self.has_reconnected;
        let may_move_on = !self.may_have_applied();
        let Some(exchange) = &mut self.exchange else { return true };
        let survives = (may_move_on && exchange.try_next_address(peer))
            || (reconnects && peer.permit(Workaround::Reconnected));
        if survives {
            (self.wait, self.has_reconnected) = (Wait::Turn, reconnects || self.has_reconnected);
        }
        exchange.lost += 1;
        let survives = survives || exchange.may_be_answered_elsewhere(peer);
        if !survives {
            peer.note_lost();
        }
        survives
    }
}

/// What only a fleet needs.
#[cfg(feature = "alloc")]
impl<S: Storage> Call<S> {
    /// A sub-request of `parent`, one of `most` in flight. It gets half of the time to the deadline, so that
    /// `parent` can still finish serially, but enough for a device that answers them one by one.
    pub(super) fn sub_request_of(
        parent: &Self,
        request: Request<S>,
        most: usize,
        now: Instant,
    ) -> Self {
        let least = parent.round_trip().unwrap_or_default() * 2 * most as u32;
        let expires = parent.expires.map(|end| end.min(now + ((end - now) / 2).max(least)));
        Self { expires, is_sub_request: true, ..Self::new(request) }
    }

    /// Gives a walk or a table more time, if its clock has started.
    pub(super) fn extend_deadline(&mut self, by: Duration) {
        self.expires = self.expires.map(|expires| expires + by);
    }

    /// A call that checks the end of `walk`, within the deadline of that.
    pub(super) fn probe_of(walk: &Self, request: Request<S>) -> Self {
        Self { expires: walk.expires, ..Self::new(request) }
    }

    /// Whether it has run out of time, and `parent`, whose sub-request it is, has not.
    pub(super) fn was_given_up(&self, parent: &Self, now: Instant) -> bool {
        self.round_trip.is_none()
            && self.expires.is_some_and(|end| now >= end)
            && self.expires < parent.expires
    }

    pub(super) fn round_trip(&self) -> Option<Duration> {
        self.round_trip.map(|micros| Duration::from_micros(micros.into()))
    }

    /// Stands as it would after [`transmit`](Self::transmit), for a first message that is written.
    pub(super) fn assume_sent(&mut self, peer: &mut Peer<'_>, ids: RequestIds) {
        let exchange = self.exchange.insert(open_exchange(&mut self.request, peer, ids));
        self.wait = Wait::Reply(exchange.note_sent(peer, !self.request.changes_state()));
    }

    /// Notes that the message which was last written never went out.
    pub(super) fn take_back_message(&mut self) {
        if let Some(exchange) = &mut self.exchange {
            exchange.sent = exchange.sent.saturating_sub(1);
        }
    }

    /// Starts the wait for a reply anew, for a message that has only just gone out.
    pub(super) fn restart_wait(&mut self, peer: &Peer<'_>) {
        if let (Some(exchange), Wait::Reply(_)) = (&self.exchange, self.wait) {
            self.wait = Wait::Reply(exchange.deadline(peer, self.can_repeat()));
        }
    }

    /// Has the same attempt written again in a moment, unless it has waited too long for that.
    pub(super) fn waits_for_room(&mut self, peer: &Peer<'_>) -> bool {
        let Some(exchange) = &mut self.exchange else { return false };
        let waited = peer.now - *exchange.blocked_since.get_or_insert(peer.now);
        let goes_on = waited < peer.settings.timeout.max(LEAST_WAIT_FOR_ROOM);
        if goes_on {
            let pause = (waited / 4).clamp(Duration::from_millis(1), Duration::from_millis(50));
            self.wait = Wait::Room(peer.now + pause);
        }
        goes_on
    }
}

fn open_exchange<S: Storage>(
    request: &mut Request<S>,
    peer: &mut Peer<'_>,
    ids: RequestIds,
) -> Exchange {
    peer.learned.forget_if_old(peer.now);
    request.prepare(peer);
    let shrinks = !request.changes_state() && !peer.refuses(Workaround::SmallerAfterSilence);
    let shrinking = shrinks
        .then(|| Shrinking { halves: peer.learned.has_answered, least: request.least_size(peer) });
    // A notification is about its sender's engine, so only USM needs to know its receiver's.
    let is_notification = request.changes_state() && !request.is_set();
    let is_probe = !(is_notification && peer.credentials.is_tsm()) && peer.needs_discovery();
    Exchange::new(ids, is_probe, request.size(peer), shrinking, peer.now)
}

/// What agents are silent about: a wrong community, and a payload that decrypts to nonsense.
#[allow(unreachable_code, reason = "with no hash or no cipher there are no keys")]
fn hint(peer: &Peer<'_>) -> Option<Hint> {
    match (peer.credentials, &peer.remote.keys) {
        (Credentials::Community(..), _) => (!peer.learned.has_answered).then_some(Hint::Community),
        (Credentials::Usm(_), Some(keys)) if !peer.remote.privacy_works => {
            let cipher = keys.priv_protocol()?;
            Some(
                cipher
                    .other_extension(keys.auth_protocol())
                    .map_or(Hint::Privacy, Hint::KeyExtension),
            )
        }
        _ => None,
    }
}
