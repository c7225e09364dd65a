//! One request on its way: the machine that both managers run.

use core::net::SocketAddr;
#[cfg(feature = "alloc")]
use core::time::Duration;

use super::exchange::{AfterSilence, Exchange, Match, Shrinking};
use super::ids::{self, Leftover, RequestIds};
use super::learned::Dimension;
use super::peer::Peer;
use super::security::{self, Asked, Incoming, Reply, Stamp};
use super::step::{Step, status_failure};
use super::{Credentials, Request, Storage, Transmit};
use crate::ber::EncodeError;
use crate::crypto::Salts;
use crate::entropy::{Entropy, Seed};
use crate::error::{Failure, Hint, Refusal, WalkAbortReason};
use crate::log::log;
use crate::message::SecurityLevel;
use crate::pdu::{ErrorStatus, PduRef};
use crate::time::Instant;
use crate::v3::{EngineState, MAX_ENGINE_COUNT, Report};
use crate::version::Version;
use crate::workaround::{Workaround, Workarounds};

/// How often one PDU is sent again with a corrected clock or engine. It is apart from the retries.
const RESYNC_BUDGET: u8 = 2;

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

/// An engine's boots and time, and when it told them.
#[derive(Clone, Copy, Debug)]
struct TrialClock(u32, u32, Instant);

#[derive(Debug)]
pub(super) struct Call<S> {
    pub(super) request: Request<S>,
    /// The reply being sought. There is none between a reply and the next transmission.
    pub(super) exchange: Option<Exchange>,
    pub(super) wait: Wait,
    /// When a walk or a table must be over, once it has begun.
    expires: Option<Instant>,
    /// A clock to try, which is the engine's only once an authenticated reply confirms it.
    trial_clock: Option<TrialClock>,
    /// What the last exchange left behind, until the manager has taken note of it.
    pub(super) leftover: Option<Leftover>,
    /// Whether an earlier exchange sent this SET, and an attempt of it got no reply.
    has_unanswered_set: bool,
    resyncs: u8,
    has_reconnected: bool,
    /// How long its last Response took, in microseconds.
    round_trip: Option<u32>,
    /// It reads for another call, which does the retrying.
    is_part: bool,
}

impl<S: Storage> Call<S> {
    /// `request` has passed its [check](Request::check).
    pub(super) fn new(request: Request<S>) -> Self {
        Self {
            request,
            exchange: None,
            wait: Wait::Turn,
            expires: None,
            trial_clock: None,
            leftover: None,
            has_unanswered_set: false,
            resyncs: 0,
            has_reconnected: false,
            round_trip: None,
            is_part: false,
        }
    }

    /// A call that reads `request` for `whole`, as one of `most`. If it is lost, it leaves that half of
    /// the time to the deadline to go on alone, unless the device may just be taking them in turn.
    #[cfg(feature = "alloc")]
    pub(super) fn part_of(whole: &Self, request: Request<S>, most: usize, now: Instant) -> Self {
        let least = whole.round_trip().unwrap_or_default() * 2 * most as u32;
        let expires = whole.expires.map(|end| end.min(now + ((end - now) / 2).max(least)));
        Self { expires, is_part: true, ..Self::new(request) }
    }

    /// Whether it has run out of time, and `whole`, which it is a part of, has not.
    #[cfg(feature = "alloc")]
    pub(super) fn was_given_up(&self, whole: &Self, now: Instant) -> bool {
        self.round_trip.is_none()
            && self.expires.is_some_and(|end| now >= end)
            && self.expires < whole.expires
    }

    #[cfg(feature = "alloc")]
    pub(super) fn round_trip(&self) -> Option<Duration> {
        self.round_trip.map(|micros| Duration::from_micros(micros.into()))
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
        self.leftover = awaits_reply.then_some(Leftover::Reply(exchange.ids.tag()));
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
        self.has_unanswered_set
            || self.request.is_set()
                && self
                    .exchange
                    .as_ref()
                    .is_some_and(|exchange| !exchange.is_probe && exchange.sent > 0)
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
        let clock = trap_clock.or(self.trial_clock.map(|TrialClock(boots, time, at)| {
            (boots, time.saturating_add(peer.now.seconds_since(at) as u32).min(MAX_ENGINE_COUNT))
        }));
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

    /// Stands as it would after [`transmit`](Self::transmit), for a first message that is written.
    #[cfg(feature = "alloc")]
    pub(super) fn assume_sent(&mut self, peer: &mut Peer<'_>, ids: RequestIds) {
        let exchange = self.exchange.insert(open_exchange(&mut self.request, peer, ids));
        self.wait = Wait::Reply(exchange.note_sent(peer, !self.request.changes_state()));
    }

    /// Notes that the message which was last written never went out.
    #[cfg(feature = "alloc")]
    pub(super) fn take_back_message(&mut self) {
        if let Some(exchange) = &mut self.exchange {
            exchange.sent = exchange.sent.saturating_sub(1);
        }
    }

    /// Starts the wait for a reply anew, for a message that has only just gone out.
    #[cfg(feature = "alloc")]
    pub(super) fn restart_wait(&mut self, peer: &Peer<'_>) {
        if let (Some(exchange), Wait::Reply(_)) = (&self.exchange, self.wait) {
            self.wait = Wait::Reply(exchange.deadline(peer, self.can_repeat()));
        }
    }

    /// Has the same attempt written again in a moment, unless it has waited too long for that.
    #[cfg(feature = "alloc")]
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
        let next = match self.is_part {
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
                if !self.is_part {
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

    /// Which attempt a message with this ID, from `source`, answers.
    pub(super) fn claims(&self, id: i32, source: SocketAddr, peer: &Peer<'_>) -> Option<Match> {
        let found = self.exchange.as_ref()?.find(id)?;
        // Sixteen bits are too few to go by alone.
        (!ids::is_short(id) || peer.own_address(source).is_some()).then_some(found)
    }

    /// Notes something from the target that is no reply to this call, in case no reply comes.
    pub(super) fn note_stray(
        &mut self,
        source: SocketAddr,
        what: Result<i32, Refusal>,
        peer: &mut Peer<'_>,
    ) {
        let reason = match what {
            Err(reason) => reason,
            // From a target that gets IDs right, it is only a late reply to some earlier request.
            Ok(id) if peer.learned.has_answered => return peer.learned.note_stray_reply(id),
            Ok(_) => Refusal::OtherRequestId,
        };
        if let Some(exchange) = &mut self.exchange {
            exchange.refusal = Some((source, reason));
        }
    }

    /// Takes in a message that this call [claims](Self::claims). If that gives no step, the message
    /// was refused, and the exchange stays open: anyone could have sent it.
    pub(super) fn handle_message<'a>(
        &mut self,
        message: Incoming<'a>,
        found: Match,
        source: SocketAddr,
        len: usize,
        peer: &mut Peer<'_>,
    ) -> Option<Step<'a>> {
        let (can_repeat, may_have_applied) = (self.can_repeat(), self.may_have_applied());
        let exchange = self.exchange.as_mut()?;
        let own_address = peer.own_address(source);
        let mut flaws = Workarounds::NONE;
        for (applies, flaw) in [
            (own_address.is_none(), Workaround::ForeignSource),
            (found.is_cut, Workaround::ShortRequestId),
            (can_repeat && !exchange.is_latest(found), Workaround::LateReply),
        ] {
            if applies {
                flaws.insert(flaw);
            }
        }
        let refused = peer.settings.refused;
        let check = |flaws: Workarounds| {
            flaws.first_in(refused).map_or(Ok(()), |flaw| Err(Refusal::Workaround(flaw)))
        };
        let asked = Asked {
            is_probe: exchange.is_probe,
            request_id: exchange.ids.first(),
            is_from_target: own_address.is_some(),
            is_streamed: self.request.is_streamed(),
        };
        peer.has_short_id = ids::is_short(message.id());
        let reply = match check(flaws)
            .and_then(|()| security::accept(message, asked, peer, &mut flaws))
        {
            Ok(Reply::UnsignedClock(told)) => {
                self.try_unsigned_clock(&told, source, peer);
                return None;
            }
            Ok(reply) => reply,
            Err(mut reason) => {
                // Only a MAC could have shown that the clock on trial is the device's.
                if self.trial_clock.is_some()
                    && reason == Refusal::OtherSecurityLevel(SecurityLevel::NoAuthNoPriv)
                {
                    reason = Refusal::NotAuthentic;
                }
                if exchange.refusal.replace((source, reason)).is_none() {
                    log!(WARN, "client", snmp.target = %peer.address, snmp.source = %source, "refused a reply: {reason}");
                }
                return None;
            }
        };
        if let Err(reason) = check(flaws) {
            // This is the target's answer, and asking again would get the same.
            return Some(Step::fail(Failure::Refused { source, reason, may_have_applied }));
        }

        peer.used.extend(flaws);
        peer.learned.needs_short_ids |= flaws.contains(Workaround::ShortRequestId);
        if peer.alternatives() > 0 {
            *peer.address = own_address.unwrap_or(exchange.destination(peer));
        }
        let exchange = self.abandon_exchange()?;
        if !peer.has_short_id {
            // A device that returns a whole ID does so in all its replies.
            self.leftover = None;
        } else if exchange.sent == 1 {
            self.leftover = Some(Leftover::Copy(exchange.ids.tag()));
        }
        let was_on_trial = self.trial_clock.take().is_some();
        self.has_unanswered_set = !matches!(reply, Reply::Response(_))
            && (self.has_unanswered_set || (may_have_applied && exchange.sent > 1));
        let may_have_applied = self.has_unanswered_set;
        let report_failure =
            |report, peer: &Peer<'_>| report_failure(report, may_have_applied, peer);
        let step = match reply {
            // The clock on trial was forged, so the first copy may have been in time.
            Reply::Resynchronised
                if was_on_trial && may_have_applied && self.is_once_only(peer) =>
            {
                Step::fail(Failure::Refused {
                    source,
                    reason: Refusal::UnsignedClock,
                    may_have_applied,
                })
            }
            Reply::Response(response) => {
                self.handle_response(response, &exchange, found, len, peer)
            }
            Reply::Engine(engine) => {
                self.adopt(engine, peer);
                Step::again()
            }
            Reply::Resynchronised
                if self.resyncs < RESYNC_BUDGET && peer.permit(Workaround::Resynchronised) =>
            {
                self.resyncs += 1;
                Step::again()
            }
            Reply::Resynchronised | Reply::UnsignedClock(_) => {
                report_failure(Report::NotInTimeWindow, peer)
            }
            Reply::OtherEngine(report) if self.may_rediscover(peer) => {
                (self.resyncs, peer.remote.is_in_doubt) = (self.resyncs + 1, true);
                // The Report may be forged, and the SET applied.
                let is_in_doubt = self.is_once_only(peer) && !peer.credentials.is_tsm();
                if is_in_doubt { report_failure(report, peer) } else { Step::again() }
            }
            Reply::Report(report) | Reply::OtherEngine(report) => report_failure(report, peer),
        };
        peer.learned.note_reply(len);
        Some(step)
    }

    /// Takes in the engine that a probe found. A clock that was authenticated stays, but if the
    /// probe's is another, the device may have restarted, and this call tries that one first.
    pub(super) fn adopt(&mut self, found: EngineState, peer: &mut Peer<'_>) {
        peer.adopt(found);
        let (boots, time) = (found.engine_boots(), found.estimated_time(peer.now));
        if (found.engine_boots(), found.engine_time()) != (0, 0)
            && peer.remote.state.is_some_and(|known| known.disagrees_with(&found, 1, peer.now))
            && !peer.refuses(Workaround::UnsignedClock)
        {
            self.trial_clock = Some(TrialClock(boots, time, peer.now));
        }
    }

    /// Sends the attempt again with the clock that an unsigned Report told. The Report may be
    /// forged, so a reply to what was sent before is still welcome.
    fn try_unsigned_clock(&mut self, told: &EngineState, source: SocketAddr, peer: &mut Peer<'_>) {
        // No device takes both of two copies whose clocks are two windows apart.
        let may_resend = !self.is_once_only(peer)
            || (self.trial_clock.is_none()
                && peer.remote.state.is_some_and(|known| known.disagrees_with(told, 2, peer.now)));
        let Some(exchange) = &mut self.exchange else { return };
        if !peer.permit(Workaround::UnsignedClock) {
            exchange.refusal = Some((source, Refusal::Workaround(Workaround::UnsignedClock)));
            return;
        }
        let clock = TrialClock(told.engine_boots(), told.engine_time(), peer.now);
        if self.trial_clock.replace(clock).is_some() || !may_resend {
            exchange.refusal = Some((source, Refusal::UnsignedClock));
        }
        if may_resend && matches!(self.wait, Wait::Reply(_)) && exchange.take_free_resend() {
            self.wait = Wait::Turn;
        }
    }

    fn may_rediscover(&self, peer: &mut Peer<'_>) -> bool {
        // A session vouches for its Reports.
        (peer.settings.recover || peer.credentials.is_tsm())
            && peer.credentials.discovers()
            && self.resyncs < RESYNC_BUDGET
            && peer.permit(Workaround::Rediscovered)
    }

    fn handle_response<'a>(
        &mut self,
        response: PduRef<'a>,
        exchange: &Exchange,
        found: Match,
        len: usize,
        peer: &mut Peer<'_>,
    ) -> Step<'a> {
        #[cfg(feature = "std")]
        super::trace::response(*peer.address, &response, || peer.now - exchange.started);
        (self.resyncs, self.has_reconnected) = (0, false);
        let waited = peer.now.as_micros().saturating_sub(exchange.started.as_micros());
        self.round_trip = waited.try_into().ok();
        let (_, size) = exchange.attempt_marked(found.mark);
        if size < exchange.size
            && let Some(dimension) = self.request.dimension()
        {
            peer.used.insert(if size == 0 {
                Workaround::GetNextFallback
            } else {
                Workaround::SmallerAfterSilence
            });
            // Before a target's first answer, silence more likely meant that it was down.
            if let Some(lost) =
                exchange.attempt_before(found.mark).filter(|_| peer.learned.has_answered)
            {
                peer.learned.blame_size(dimension, lost, size, len, peer.now);
                if size == 0 {
                    self.request.be_careful();
                }
            }
        }
        // The device may only be busy, so a part learns no size from an error, and drops no name.
        let status = response.header.status();
        if self.is_part
            && (status == ErrorStatus::TooBig
                || (status != ErrorStatus::NoError && !self.request.is_streamed()))
        {
            return Step::fail(status_failure(&response.header, 0, size as usize));
        }
        let step = self.request.handle_response(response, size, peer);
        // Asking again would hide that this may be another part's answer, and that one has ours.
        if self.is_part && peer.used.contains(Workaround::UnpairedBindings) {
            return Step::fail(Failure::Unpaired { index: 1 });
        }
        step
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

fn report_failure<'a>(report: Report, may_have_applied: bool, peer: &Peer<'_>) -> Step<'a> {
    log!(WARN, "v3", snmp.target = %peer.address, "the target refused the request: {report}");
    Step::fail(Failure::Report {
        report,
        may_have_applied,
        hint: hint(peer).filter(|_| report == Report::DecryptionError),
    })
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
