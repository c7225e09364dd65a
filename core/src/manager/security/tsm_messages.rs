//! A manager's side of the Transport Security Model (RFC 5591), and finding the engine (RFC 5343).

use super::{Asked, Reply, report, request_header, response};
use crate::ber::EncodeError;
use crate::error::Refusal;
use crate::manager::peer::Peer;
use crate::message::{Context, Draft, Model, SecurityLevel, V3Header, V3Message};
use crate::oid::OidRef;
use crate::pdu::{PduHeader, PduType};
use crate::tsm::{LOCAL_ENGINE_ID, SNMP_ENGINE_ID};
use crate::v3::{EngineId, EngineState, Report};
use crate::varbind::VarBindRef;
use crate::workaround::{Workaround, Workarounds};

const LOCAL: Context<'_> = Context { engine_id: LOCAL_ENGINE_ID, name: &[] };

/// The session always authenticates and encrypts, so every message asks for both.
pub(super) fn open(
    buffer: &mut [u8],
    (msg_id, reportable): (i32, bool),
    context: Context<'_>,
    pdu: &PduHeader<'_>,
) -> Result<Draft, EncodeError> {
    let level = SecurityLevel::AuthPriv;
    let header = V3Header { level, reportable, ..request_header(buffer, msg_id) };
    Draft::v3_as(Model::Tsm, buffer, &header, None, [0; 8], context, pdu)
}

pub(super) fn write_probe(buffer: &mut [u8], msg_id: i32) -> Result<usize, EncodeError> {
    let pdu = PduHeader::new(PduType::GetRequest, msg_id);
    let mut draft = open(buffer, (msg_id, true), LOCAL, &pdu)?;
    draft.push(buffer, &VarBindRef::null(SNMP_ENGINE_ID))?;
    draft.finish(buffer, None)
}

/// `given`, with the engine that was found if it names none. A notification needs none found,
/// and must not name the local one: snmptrapd takes that for a probe, and drops it.
pub(super) fn context<'a>(given: Context<'a>, found: Option<&'a EngineState>) -> Context<'a> {
    match (given.engine_id, found) {
        ([], Some(engine)) => Context { engine_id: engine.engine_id(), ..given },
        _ => given,
    }
}

/// RFC 3412 section 7.2, steps 10 to 12.
pub(super) fn accept<'a>(
    message: V3Message<'a>,
    given: Context<'_>,
    asked: Asked,
    peer: &mut Peer<'_>,
    flaws: &mut Workarounds,
) -> Result<Reply<'a>, Refusal> {
    let level = message.header.level;
    let scoped = message.open(None).map_err(Refusal::Unreadable)?;
    match report(&scoped) {
        // An agent that keeps no state has another engine ID after a restart.
        Some(report @ Report::UnknownPduHandler)
            if !asked.is_probe && given.engine_id.is_empty() =>
        {
            return Ok(Reply::OtherEngine(report));
        }
        Some(report) => return Ok(Reply::Report(report)),
        None if asked.is_probe => {
            let told = scoped.pdu.varbinds.clone().find(|it| it.oid == OidRef::new(SNMP_ENGINE_ID));
            let told = told.and_then(|it| EngineId::as_received(it.value.as_bytes()?));
            response(scoped.pdu, asked)?;
            // An agent that hides its ID from us has still shown that it takes the local one.
            let id = told.or(EngineId::as_received(LOCAL_ENGINE_ID)).ok_or(Refusal::NoEngineId)?;
            return Ok(Reply::Engine(EngineState::new(id, 0, 0, peer.now)));
        }
        None if level != SecurityLevel::AuthPriv => return Err(Refusal::OtherSecurityLevel(level)),
        None => asked.check_id(scoped.pdu.header.request_id, flaws)?,
    }
    let is_local =
        peer.remote.state.is_none_or(|engine| engine.engine_id()[..] == *LOCAL_ENGINE_ID);
    let context = context(given, peer.remote.state.as_ref());
    // An empty slice may point nowhere, which costs an AVX-512 `memcmp` a detour in microcode.
    let has_name = scoped.context.name.iter().eq(context.name);
    if !(has_name && (is_local || scoped.context.engine_id == context.engine_id)) {
        flaws.insert(Workaround::ContextMismatch);
    }
    if let Some(engine) = &mut peer.remote.state {
        engine.synced_at = peer.now;
    }
    flaws.extend(scoped.flaws());
    response(scoped.pdu, asked)
}
