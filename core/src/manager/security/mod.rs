//! Wrapping requests in their credentials, and deciding whether a reply can be believed.

#[cfg(feature = "tsm")]
mod tsm_messages;

use super::peer::{Peer, Remote};
use super::request_ids::is_cut_from;
use super::{Credentials, UsmCredentials};
use crate::ber::{DecodeError, EncodeError, Reading};
use crate::crypto::Salts;
use crate::error::Refusal;
use crate::log::log;
use crate::message::{
    self, CommunityMessage, Context, Draft, MIN_MESSAGE_SIZE, OpenError, ScopedPdu, SecurityLevel,
    V3Header, V3Message, same_community,
};
use crate::pdu::{PduHeader, PduRef, PduType};
use crate::v3::{EngineId, EngineState, LocalizedKeys, MAX_ENGINE_COUNT, Report};
use crate::varbind::VarBinds;
use crate::version::{CommunityVersion, Version};
use crate::workaround::{Workaround, Workarounds};

/// A message that came, read as far as is possible without credentials.
#[derive(Debug)]
pub(super) enum Incoming<'a> {
    Community(CommunityMessage<'a>),
    V3(V3Message<'a>),
}

impl<'a> Incoming<'a> {
    #[inline]
    pub(super) fn parse(packet: &'a mut [u8]) -> Result<Self, DecodeError> {
        match message::version(packet)? {
            #[cfg(feature = "tsm")]
            Version::V3 if message::has_tsm(packet) => {
                V3Message::parse_as(packet, Reading::Reply, message::Model::Tsm).map(Self::V3)
            }
            Version::V3 => V3Message::parse_with(packet, Reading::Reply).map(Self::V3),
            _ => CommunityMessage::parse_with(packet, Reading::Reply).map(Self::Community),
        }
    }

    /// The number that pairs it with a request.
    pub(super) fn id(&self) -> i32 {
        match self {
            Self::Community(message) => message.pdu.header.request_id,
            Self::V3(message) => message.header.msg_id,
        }
    }
}

/// A reply that was accepted.
pub(super) enum Reply<'a> {
    Response(PduRef<'a>),
    /// The answer to a probe.
    Engine(EngineState),
    /// The target refused the time, and its clock is known better now.
    Resynchronised,
    /// The target refused the time and told this clock, for which nothing vouches.
    UnsignedClock(EngineState),
    /// A Report from an engine that is not the one that was asked.
    OtherEngine(Report),
    Report(Report),
}

/// Writes the discovery probe (RFC 3414 section 4).
#[cfg_attr(not(feature = "tsm"), expect(unused_variables))]
pub(super) fn write_probe(
    buffer: &mut [u8],
    msg_id: i32,
    peer: &Peer<'_>,
) -> Result<usize, EncodeError> {
    #[cfg(feature = "tsm")]
    if peer.credentials.is_tsm() {
        return tsm_messages::write_probe(buffer, msg_id);
    }
    let header = request_header(buffer, msg_id);
    let pdu = PduHeader::new(PduType::GetRequest, msg_id);
    Draft::v3(buffer, &header, None, [0; 8], Context::default(), &pdu)?.finish(buffer, None)
}

/// What an SNMPv3 request has in its header, beside what the target's credentials give.
#[derive(Clone, Copy)]
pub(super) struct Stamp {
    pub(super) msg_id: i32,
    /// The boots and time to show in place of the engine's.
    pub(super) clock: Option<(u32, u32)>,
    pub(super) is_confirmed: bool,
}

#[cfg_attr(not(target_os = "none"), inline(always))]
pub(super) fn write_request(
    buffer: &mut [u8],
    peer: &Peer<'_>,
    salts: &mut Salts,
    Stamp { msg_id, clock, is_confirmed }: Stamp,
    (pdu, bindings): &(PduHeader<'_>, VarBinds<'_>),
) -> Result<usize, EncodeError> {
    let keys = peer.remote.keys.as_ref();
    let mut draft = match (peer.credentials, &peer.remote.state) {
        (Credentials::Community(version, community), _) => {
            Draft::community(buffer, version, community, pdu)?
        }
        (Credentials::Usm(user), Some(engine)) if !peer.remote.awaits_keys => {
            // RFC 3414 section 3.1 step 6: only an authenticated request carries the clock.
            let (engine_boots, engine_time) = clock
                .or(keys.map(|_| (engine.engine_boots(), engine.estimated_time(peer.now))))
                .unwrap_or_default();
            let header = V3Header {
                level: SecurityLevel::of(keys),
                engine_id: engine.engine_id(),
                engine_boots,
                engine_time,
                user_name: user.name,
                reportable: is_confirmed,
                ..request_header(buffer, msg_id)
            };
            let salt = keys
                .and_then(LocalizedKeys::priv_protocol)
                .map_or([0; 8], |cipher| salts.next(cipher, None));
            Draft::v3(buffer, &header, keys, salt, context(&user, engine), pdu)?
        }
        (Credentials::Usm(_), _) => return Err(EncodeError::UnusableKeys),
        #[cfg(feature = "tsm")]
        (Credentials::Tsm(given), found) => {
            let context = tsm_messages::context(given, found.as_ref());
            tsm_messages::open(buffer, (msg_id, is_confirmed), context, pdu)?
        }
    };
    draft.push_encoded(buffer, bindings.encoded())?;
    draft.finish(buffer, keys)
}

/// The caller is taken to receive into a buffer as large as the one that it sends from.
fn request_header(buffer: &[u8], msg_id: i32) -> V3Header<'static> {
    V3Header {
        msg_id,
        max_size: buffer.len().clamp(MIN_MESSAGE_SIZE, i32::MAX as usize) as u32,
        level: SecurityLevel::NoAuthNoPriv,
        reportable: true,
        engine_id: &[],
        engine_boots: 0,
        engine_time: 0,
        user_name: &[],
    }
}

fn context<'a>(user: &UsmCredentials<'a>, engine: &'a EngineState) -> Context<'a> {
    match user.context.engine_id {
        [] => Context { engine_id: engine.engine_id(), ..user.context },
        _ => user.context,
    }
}

/// What is known of the request that a message claims to answer.
#[derive(Clone, Copy)]
pub(super) struct Asked {
    pub(super) is_probe: bool,
    /// The ID inside an SNMPv3 request's PDU.
    pub(super) request_id: i32,
    pub(super) is_from_target: bool,
    /// Whether it is a walk or a table, which can step over an illegal name.
    pub(super) is_streamed: bool,
}

impl Asked {
    /// Checks the ID inside an SNMPv3 reply's PDU.
    fn check_id(self, id: i32, flaws: &mut Workarounds) -> Result<(), Refusal> {
        if id != self.request_id {
            if !is_cut_from(id, self.request_id) {
                return Err(Refusal::OtherRequestId);
            }
            flaws.insert(Workaround::ShortRequestId);
        }
        Ok(())
    }
}

/// Checks a message whose ID matches. What it takes to accept the message is added to `flaws`.
pub(super) fn accept<'a>(
    message: Incoming<'a>,
    asked: Asked,
    peer: &mut Peer<'_>,
    flaws: &mut Workarounds,
) -> Result<Reply<'a>, Refusal> {
    match (message, peer.credentials) {
        (Incoming::Community(message), Credentials::Community(version, community)) => {
            accept_community(&message, (version, community), asked, flaws)?;
            Ok(Reply::Response(message.pdu))
        }
        (Incoming::V3(message), credentials) if message.model.is_tsm() != credentials.is_tsm() => {
            Err(Refusal::Malformed(DecodeError::UnknownSecurityModel))
        }
        #[cfg(feature = "tsm")]
        (Incoming::V3(message), Credentials::Tsm(context)) => {
            tsm_messages::accept(message, context, asked, peer, flaws)
        }
        (Incoming::V3(message), Credentials::Usm(_)) if asked.is_probe => {
            accept_probe_reply(message, asked, peer, flaws)
        }
        (Incoming::V3(message), Credentials::Usm(user)) => {
            accept_v3(message, &user, asked, peer, flaws)
        }
        _ => Err(Refusal::OtherVersion),
    }
}

/// The same for a community, which needs nothing else of its target and changes nothing.
#[cfg_attr(not(target_os = "none"), inline(always))]
pub(super) fn accept_community(
    message: &CommunityMessage<'_>,
    (version, community): (CommunityVersion, &[u8]),
    asked: Asked,
    flaws: &mut Workarounds,
) -> Result<(), Refusal> {
    // The two versions have the same Response, and the same protection.
    if message.version != version {
        flaws.insert(Workaround::OtherCommunityVersion);
    }
    if !same_community(message.community, community) {
        if !(message.community.is_empty() && asked.is_from_target) {
            return Err(Refusal::OtherCommunity);
        }
        flaws.insert(Workaround::EmptyCommunity);
    }
    flaws.extend(message.flaws());
    check_response(&message.pdu, asked)
}

fn response(pdu: PduRef<'_>, asked: Asked) -> Result<Reply<'_>, Refusal> {
    check_response(&pdu, asked).map(|()| Reply::Response(pdu))
}

#[inline]
fn check_response(pdu: &PduRef<'_>, asked: Asked) -> Result<(), Refusal> {
    match pdu.header.pdu_type {
        _ if pdu.has_illegal_names && !asked.is_streamed => {
            Err(Refusal::Malformed(DecodeError::BadOid))
        }
        PduType::Response => Ok(()),
        other => Err(Refusal::NotAResponse(other)),
    }
}

fn report(scoped: &ScopedPdu<'_>) -> Option<Report> {
    let counter = || scoped.pdu.varbinds.clone().names().next();
    (scoped.pdu.header.pdu_type == PduType::Report)
        .then(|| counter().map_or(Report::Other, Report::from_counter))
}

fn accept_probe_reply<'a>(
    message: V3Message<'a>,
    asked: Asked,
    peer: &Peer<'_>,
    flaws: &mut Workarounds,
) -> Result<Reply<'a>, Refusal> {
    let header = message.header;
    let scoped = message.open(None).map_err(Refusal::Unreadable)?;
    let report = report(&scoped);
    if report.is_none() {
        response(scoped.pdu, asked)?;
    }
    if report != Some(Report::UnknownEngineId) {
        flaws.insert(Workaround::EngineIdFromOtherReport);
    }
    let id = EngineId::as_received(header.engine_id).ok_or(Refusal::NoEngineId)?;
    Ok(Reply::Engine(EngineState::new(id, header.engine_boots, header.engine_time, peer.now)))
}

/// RFC 3414 section 3.2 and RFC 3412 section 7.2, steps 10 to 12, for a non-authoritative engine.
fn accept_v3<'a>(
    message: V3Message<'a>,
    user: &UsmCredentials<'_>,
    asked: Asked,
    peer: &mut Peer<'_>,
    flaws: &mut Workarounds,
) -> Result<Reply<'a>, Refusal> {
    let (header, now) = (message.header, peer.now);
    let may_go_back = !peer.refuses(Workaround::ClockWentBack);
    let Remote { state: Some(engine), keys, awaits_keys, .. } = peer.remote else {
        return Err(Refusal::OtherEngineOrUser);
    };
    let keys = keys.as_ref();
    let is_ours = header.engine_id == &engine.engine_id()[..] && header.user_name == user.name;
    let is_other_engine =
        !header.engine_id.is_empty() && header.engine_id != &engine.engine_id()[..];
    let is_authentic = is_ours && keys.is_some_and(|keys| message.is_authentic(keys));
    log!(TRACE, "v3", snmp.target = %peer.address, snmp.security_level = %header.level, is_authentic, "checked a reply");
    if header.level.requires_priv() && !is_authentic {
        return Err(Refusal::NotAuthentic);
    }

    let scoped = message.open(keys).map_err(|error| match error {
        OpenError::Malformed(error) if !header.level.requires_priv() => Refusal::Malformed(error),
        error => Refusal::Unreadable(error),
    })?;
    // Our own request, sent back, is authentic too, and its clock may be an unauthenticated guess.
    if !matches!(scoped.pdu.header.pdu_type, PduType::Response | PduType::Report) {
        return Err(Refusal::NotAResponse(scoped.pdu.header.pdu_type));
    }

    // The message answers a request in flight, so it is no replay, however low its clock is.
    if is_authentic && !engine.observe(header.engine_boots, header.engine_time, now) {
        if !may_go_back || header.engine_boots == MAX_ENGINE_COUNT {
            return Err(Refusal::NotInTimeWindow);
        }
        flaws.insert(Workaround::ClockWentBack);
        engine.set_clock(header.engine_boots, header.engine_time, now);
    }

    match report(&scoped) {
        Some(Report::NotInTimeWindow) if is_authentic => return Ok(Reply::Resynchronised),
        // A replacement may have any complaint about a message for the old engine.
        Some(report) if !is_authentic && (report == Report::UnknownEngineId || is_other_engine) => {
            return Ok(Reply::OtherEngine(report));
        }
        Some(Report::NotInTimeWindow) => {
            let told =
                EngineState::new(*engine.engine_id(), header.engine_boots, header.engine_time, now);
            if engine.is_trusted() {
                return Ok(Reply::UnsignedClock(told));
            }
            // One unauthenticated guess at the clock is as good as another.
            *engine = told;
            return Ok(Reply::Resynchronised);
        }
        Some(report) => return Ok(Reply::Report(report)),
        None => {}
    }

    // While keys are awaited, only a Report counts, and as one that is not authentic.
    if !is_ours || *awaits_keys {
        return Err(Refusal::OtherEngineOrUser);
    } else if header.level != SecurityLevel::of(keys) {
        return Err(Refusal::OtherSecurityLevel(header.level));
    } else if keys.is_some() && !is_authentic {
        return Err(Refusal::NotAuthentic);
    }
    asked.check_id(scoped.pdu.header.request_id, flaws)?;
    // Two empty names are not compared, for the reason in `Writer::bytes`.
    let (theirs, ours) = (scoped.context, context(user, engine));
    let has_name = !(theirs.name.is_empty() && ours.name.is_empty());
    if theirs.engine_id != ours.engine_id || (has_name && theirs.name != ours.name) {
        flaws.insert(Workaround::ContextMismatch);
    }
    // Without keys nothing is ever authenticated, so any answer keeps the engine known.
    engine.synced_at = now;
    peer.remote.privacy_works = true;
    flaws.extend(scoped.flaws());
    response(scoped.pdu, asked)
}
