//! Informs to one receiver, for an agent with no heap.
//!
//! A [`Manager`](super::Manager) can send them too, but it borrows its credentials for as long as it
//! lives, and it brings the code of every kind of request into firmware. This is given its
//! credentials at each step, since an agent's configuration changes, and shares the manager's security.

use core::net::SocketAddr;
use core::time::Duration;

use super::call::Sources;
use super::learned_limits::Learned;
use super::peer::{Peer, Remote, same_socket};
use super::reply_outcome::status_failure;
use super::request_ids::RequestIds;
use super::security::{self, Asked, Incoming, Reply, Stamp};
use super::{Credentials, Settings};
use crate::entropy::Seed;
use crate::error::Failure;
use crate::pdu::{ErrorStatus, PduHeader, PduType};
use crate::time::Instant;
use crate::v3::{EngineState, LocalizedKeys, Report};
use crate::varbind::VarBinds;
use crate::workaround::Workarounds;

/// How often a receiver can have an inform sent again at once: to tell a new engine, and its clock.
const FREE_RESENDS: u8 = 4;

/// The random numbers that an agent's informs share.
pub(crate) struct InformSources(Sources);

impl InformSources {
    pub(crate) fn new(seed: Seed) -> Self {
        Self(Sources::new(seed))
    }
}

/// A receiver, as the configuration has it now.
pub(crate) struct InformTarget<'a> {
    pub(crate) address: SocketAddr,
    /// A user here has only its name.
    pub(crate) credentials: Credentials<'a>,
    /// The user's keys for [`InformSender::engine_id`].
    pub(crate) keys: Option<LocalizedKeys>,
    pub(crate) timeout: Duration,
    pub(crate) retries: u32,
}

/// A message that may answer an inform.
pub(crate) struct InformReply<'a>(Incoming<'a>);

impl<'a> InformReply<'a> {
    pub(crate) fn parse(packet: &'a mut [u8]) -> Option<Self> {
        Incoming::parse(packet).ok().map(Self)
    }
}

/// Sends one inform at a time, and remembers the receiver's SNMPv3 engine.
#[derive(Default)]
pub(crate) struct InformSender {
    engine: Option<EngineState>,
    exchange: Option<Exchange>,
    free_resends: u8,
}

/// The attempts at one probe or one inform.
struct Exchange {
    ids: RequestIds,
    attempts: u32,
    started: Instant,
    deadline: Instant,
}

impl InformSender {
    pub(crate) fn engine_id(&self) -> Option<&[u8]> {
        Some(self.engine.as_ref()?.engine_id())
    }

    /// When [`transmit`](Self::transmit) is due, while there is an inform to send.
    pub(crate) fn deadline(&self) -> Instant {
        self.exchange.as_ref().map_or(Instant::ZERO, |it| it.deadline)
    }

    /// Writes the next attempt at the inform with `bindings`, or at the probe that must come first.
    pub(crate) fn transmit(
        &mut self,
        now: Instant,
        target: InformTarget<'_>,
        bindings: VarBinds<'_>,
        InformSources(sources): &mut InformSources,
        buffer: &mut [u8],
    ) -> Result<usize, Failure> {
        let exchange = self.exchange.get_or_insert_with(|| {
            let ids = RequestIds::draw(&mut sources.entropy, false);
            Exchange { ids, attempts: 0, started: now, deadline: now }
        });
        let request_id = exchange.ids.first();
        if exchange.attempts > target.retries {
            let (elapsed, retries) = (now - exchange.started, target.retries);
            let may_have_applied = !self.is_probing(&target);
            return Err(Failure::Timeout {
                elapsed,
                request_id,
                retries,
                may_have_applied,
                hint: None,
            });
        }
        // RFC 3412 section 6.2: each attempt has a msgID of its own.
        let msg_id = exchange.ids.marked(exchange.attempts & RequestIds::LAST_MARK);
        (exchange.attempts, exchange.deadline) = (exchange.attempts + 1, now + target.timeout);
        let is_probe = self.is_probing(&target);
        let written = self.with_peer(now, target, |peer| {
            if is_probe {
                return security::write_probe(buffer, msg_id, peer);
            }
            let stamp = Stamp { msg_id, clock: None, is_confirmed: true };
            let pdu = (PduHeader::new(PduType::InformRequest, request_id), bindings);
            security::write_request(buffer, peer, &mut sources.salts, stamp, &pdu)
        });
        written.map_err(Failure::Encode)
    }

    pub(crate) fn awaits(&self, InformReply(message): &InformReply<'_>) -> bool {
        let family = |it: &Exchange| RequestIds::family(it.ids.first());
        self.exchange.as_ref().map(family) == Some(RequestIds::family(message.id()))
    }

    /// Takes a message that it [awaits](Self::awaits), and gives the inform's outcome if that is over.
    pub(crate) fn handle_reply(
        &mut self,
        now: Instant,
        source: SocketAddr,
        target: InformTarget<'_>,
        InformReply(message): InformReply<'_>,
    ) -> Option<Result<(), Failure>> {
        let asked = Asked {
            is_probe: self.is_probing(&target),
            request_id: self.exchange.as_ref()?.ids.first(),
            is_from_target: same_socket(source, target.address),
            is_streamed: false,
        };
        let flaws = &mut { Workarounds::NONE };
        let reply =
            self.with_peer(now, target, |peer| security::accept(message, asked, peer, flaws));
        let failure = |report| Failure::Report { report, may_have_applied: false, hint: None };
        let (engine, report) = match reply.ok()? {
            Reply::Response(pdu) if pdu.header.status() == ErrorStatus::NoError => {
                return Some(Ok(()));
            }
            Reply::Response(pdu) => {
                return Some(Err(status_failure(&pdu.header, 0, pdu.varbinds.len())));
            }
            Reply::Report(report) => return Some(Err(failure(report))),
            Reply::Engine(found) => (Some(found), Report::UnknownEngineId),
            Reply::OtherEngine(report) => (None, report),
            Reply::Resynchronised => (self.engine, Report::NotInTimeWindow),
            Reply::UnsignedClock(told) => (Some(told), Report::NotInTimeWindow),
        };
        (self.engine, self.exchange, self.free_resends) = (engine, None, self.free_resends + 1);
        (self.free_resends > FREE_RESENDS).then_some(Err(failure(report)))
    }

    /// Gets ready for the next inform. After a failure the receiver may have been replaced.
    pub(crate) fn finish(&mut self, has_failed: bool) {
        *self = Self { engine: self.engine.filter(|_| !has_failed), ..Self::default() };
    }

    fn is_probing(&self, target: &InformTarget<'_>) -> bool {
        target.credentials.discovers() && self.engine.is_none()
    }

    fn with_peer<T>(
        &mut self,
        now: Instant,
        InformTarget { mut address, credentials, keys, .. }: InformTarget<'_>,
        act: impl FnOnce(&mut Peer<'_>) -> T,
    ) -> T {
        let remote = &mut Remote { state: self.engine, keys, ..Remote::UNKNOWN };
        let result = act(&mut Peer {
            now,
            settings: &Settings::default(),
            credentials,
            address: &mut address,
            candidates: &[],
            learned: &mut Learned::default(),
            remote,
            used: Workarounds::NONE,
            has_short_id: false,
            defers_keys: false,
        });
        self.engine = remote.state;
        result
    }
}
