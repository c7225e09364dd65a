//! Admitting an SNMPv3 notification (RFC 3414 section 3.2).
//!
//! The authoritative engine of a trap is its sender's, and of an inform the receiver's.

use core::net::SocketAddr;

use super::lru_table::Table;
use super::sender_clock::{Sender, Timeliness};
use super::store::sealed::{SenderKey, Tables};
use super::{DropReason, Store, User};
use crate::engine::{Counter, LocalEngine, Rejected, is_well_formed};
use crate::message::{ScopedPdu, SecurityLevel, V3Message};
use crate::pdu::PduType;
use crate::time::Instant;
use crate::v3::{EngineId, Keys, LocalizedKeys, MAX_USER_NAME_LEN};

/// What was learnt while checking a message, whether or not it succeeded.
#[derive(Default)]
pub(super) struct Findings {
    /// Where the keys are, if the MAC was right.
    pub(super) sender: Option<SenderKey>,
    pub(super) is_new_sender: bool,
    pub(super) timeliness: Timeliness,
    /// Why it was refused, where that is more than its sender is told.
    pub(super) reason: Option<DropReason>,
    /// Whether its user's traps may not come from its engine.
    is_other_engine: bool,
}

pub(super) fn admit<'a>(
    store: &mut impl Store,
    engine: Option<&LocalEngine>,
    (now, source): (Instant, &SocketAddr),
    message: V3Message<'a>,
    findings: &mut Findings,
) -> Result<ScopedPdu<'a>, Rejected<'a>> {
    let (header, fingerprint) = (message.header, message.fingerprint());
    let ours = engine.filter(|engine| header.engine_id == &engine.id()[..]);
    // A Report would echo the name. Nobody answers another engine's trap, so its other fields need
    // not be in range.
    if header.user_name.len() > MAX_USER_NAME_LEN || ours.is_some() && !is_well_formed(&header) {
        findings.reason = Some(DropReason::InvalidHeader);
        return Err(Rejected { reason: Counter::ParseErrors, header, pdu: None });
    }
    let authenticated = authenticate(store, (now, source), &message, ours.is_some(), findings);
    // Whatever else is wrong with an inform for another engine, its sender must learn our ID first.
    let judged = |rejected: Rejected<'a>, findings: &mut Findings| {
        let is_confirmed = rejected.pdu.map_or(header.reportable, |(kind, _)| kind.is_confirmed());
        if ours.is_some() || !is_confirmed {
            return rejected;
        }
        findings.reason.take_if(|reason| *reason != DropReason::ForbiddenSource);
        Rejected { reason: Counter::UnknownEngineIds, ..rejected }
    };
    let user_level = match authenticated {
        Ok(level) => level,
        Err(reason) => return Err(judged(Rejected::unopened(reason, message), findings)),
    };
    let Tables { senders, traps, .. } = store.tables();
    let sender = findings.sender.and_then(|key| senders.get(&key));
    let keys = sender.as_ref().map(|sender| &sender.keys);
    let scoped = match ours {
        Some(engine) => engine.admit(now, message, Some(keys))?,
        None => crate::engine::open(message, keys).map_err(|it| judged(it, findings))?,
    };
    let (pdu_type, id) = (scoped.pdu.header.pdu_type, scoped.pdu.header.request_id);
    let reason = match pdu_type {
        _ if header.level < user_level => Counter::UnsupportedSecurityLevels,
        PduType::InformRequest if ours.is_some() => return Ok(scoped),
        PduType::TrapV1 | PduType::TrapV2 if findings.is_other_engine => {
            findings.reason = Some(DropReason::ForbiddenEngine);
            Counter::UnknownUserNames
        }
        PduType::TrapV1 | PduType::TrapV2 => {
            if let Some(sender) = sender.filter(|_| ours.is_none()) {
                findings.timeliness = sender.observe(now, &header, fingerprint, traps);
            }
            return Ok(scoped);
        }
        _ => Counter::UnknownPduHandlers,
    };
    Err(judged(Rejected { reason, header, pdu: Some((pdu_type, id)) }, findings))
}

/// The user that is tied to `engine_id`, or else one that is tied to none, or else the first.
fn user<'s>(store: &'s impl Store, name: &[u8], engine_id: &EngineId) -> Option<(usize, User<'s>)> {
    store.users_named(name).min_by_key(|(_, user)| match user.has_engine(engine_id) {
        Some(true) => 0,
        None => 1,
        Some(false) => 2,
    })
}

/// Steps 3 to 6. It returns the level of the user's keys.
fn authenticate(
    store: &mut impl Store,
    (now, source): (Instant, &SocketAddr),
    message: &V3Message<'_>,
    is_for_us: bool,
    findings: &mut Findings,
) -> Result<SecurityLevel, Counter> {
    let header = &message.header;
    let mut refuse = |reason, told| {
        findings.reason = Some(reason);
        told
    };
    let engine_id = match header.engine_id {
        [] => EngineId::NONE,
        id => EngineId::as_received(id)
            .ok_or_else(|| refuse(DropReason::InvalidHeader, Counter::ParseErrors))?,
    };
    let (index, found) =
        user(store, header.user_name, &engine_id).ok_or(Counter::UnknownUserNames)?;
    let (key, level) = ((engine_id, index), found.keys.security_level());
    let is_other_engine = found.has_engine(&engine_id) == Some(false);
    if !found.sources.admit(source) {
        return Err(refuse(DropReason::ForbiddenSource, Counter::UnknownUserNames));
    } else if is_other_engine && !is_for_us {
        return Err(refuse(DropReason::ForbiddenEngine, Counter::UnknownUserNames));
    } else if header.level > level {
        return Err(Counter::UnsupportedSecurityLevels);
    }
    findings.is_other_engine = is_other_engine;
    if !header.level.requires_auth() {
        return Ok(level);
    }
    let senders = &mut store.tables().senders;
    match senders.get(&key).map(|sender| message.is_authentic(&sender.keys)) {
        Some(true) => senders.touch(&key),
        Some(false) => return Err(Counter::WrongDigests),
        None => {
            let keys = user(store, header.user_name, &engine_id)
                .and_then(|(_, it)| localize(it.keys, message));
            let keys = keys.ok_or(Counter::WrongDigests)?;
            store.tables().senders.put(key, Sender::new(keys, engine_id, now));
            findings.is_new_sender = true;
        }
    }
    findings.sender = Some(key);
    Ok(level)
}

/// The keys for the engine that `message` names, if its MAC is right and no key is all zeros. The
/// privacy key is made only after the MAC is checked, since extending it can hash a megabyte.
fn localize(keys: Keys<'_>, message: &V3Message<'_>) -> Option<LocalizedKeys> {
    let engine_id = message.header.engine_id;
    let is_authentic = match keys {
        Keys::Master(keys) => message.is_authentic(&keys.localize_auth(engine_id)),
        Keys::Localized(keys) => message.is_authentic(keys),
        _ => false,
    };
    let keys = if is_authentic { keys.localize(engine_id) } else { None };
    keys.filter(|keys| !keys.has_zero_key_for(engine_id))
}
