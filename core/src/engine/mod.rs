//! The authoritative side of SNMPv3, which agents and notification receivers share.

mod counters;
mod reply_header;
#[cfg(feature = "tsm")]
mod tsm_replies;

pub use counters::{Counter, Counters};
pub(crate) use reply_header::{EngineFields, MessageHeader, too_big};
#[cfg(feature = "tsm")]
pub(crate) use tsm_replies::open_secured;

use crate::crypto::Salts;
use crate::entropy::Seed;
use crate::message::{
    Context, MIN_MESSAGE_SIZE, Model, OpenError, ScopedPdu, SecurityLevel, V3Header, V3Message,
};
use crate::pdu::{PduType, PlainHeader};
use crate::time::Instant;
use crate::v3::{EngineId, LocalizedKeys, MAX_ENGINE_COUNT, MAX_USER_NAME_LEN, TIME_WINDOW};
use crate::value::ValueRef;
use crate::varbind::VarBindRef;

/// This entity's SNMPv3 identity and clock.
#[derive(Debug)]
pub struct LocalEngine {
    id: EngineId,
    boots: u32,
    started: Instant,
    salts: Salts,
}

/// An SNMPv3 message that was not accepted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rejected<'a> {
    pub(crate) reason: Counter,
    pub(crate) header: V3Header<'a>,
    /// The PDU's type and ID, if it could be read.
    pub(crate) pdu: Option<(PduType, i32)>,
}

impl<'a> Rejected<'a> {
    #[inline]
    pub(crate) fn new(
        reason: Counter,
        header: V3Header<'a>,
        scoped: Option<&ScopedPdu<'_>>,
    ) -> Self {
        let pdu = scoped.map(|scoped| (scoped.pdu.header.pdu_type, scoped.pdu.header.request_id));
        Self { reason, header, pdu }
    }

    pub(crate) fn unopened(reason: Counter, message: V3Message<'a>) -> Self {
        Self::new(reason, message.header, message.open(None).as_ref().ok())
    }
}

impl LocalEngine {
    /// An engine that starts, at `now`, for the `boots`th time.
    ///
    /// `boots` must be higher than at any earlier start with this `id`, and be stored before the
    /// first message is handled; otherwise old messages can be replayed (RFC 3414 section 2.2.2).
    /// The count stops at 2,147,483,647, and no message then authenticates until the ID or the keys
    /// change.
    pub fn new(id: EngineId, boots: u32, seed: Seed, now: Instant) -> Self {
        let boots = boots.min(MAX_ENGINE_COUNT);
        Self { id, boots, started: now, salts: Salts::for_boot(seed.as_bytes(), boots) }
    }

    /// snmpEngineID.
    pub const fn id(&self) -> &EngineId {
        &self.id
    }

    /// snmpEngineBoots.
    pub const fn boots(&self) -> u32 {
        self.boots
    }

    /// snmpEngineTime: the seconds since it started.
    pub fn time(&self, now: Instant) -> u32 {
        now.seconds_since(self.started).min(MAX_ENGINE_COUNT.into()) as u32
    }

    /// The header fields for a message that is sent at `now`.
    pub(crate) fn stamp(
        &mut self,
        now: Instant,
        msg_id: i32,
        level: SecurityLevel,
        keys: Option<&LocalizedKeys>,
        max_size: usize,
    ) -> EngineFields {
        let cipher = keys.filter(|_| level.requires_priv()).and_then(LocalizedKeys::priv_protocol);
        EngineFields {
            engine_id: self.id,
            boots: self.boots,
            time: self.time(now),
            msg_id,
            max_size: max_size.clamp(MIN_MESSAGE_SIZE, i32::MAX as usize) as u32,
            level,
            salt: cipher.map_or([0; 8], |cipher| self.salts.next(cipher, Some(self.boots))),
            model: Model::Usm,
        }
    }

    /// [Checks](Self::check) a message, and then decrypts and reads it.
    pub(crate) fn admit<'a>(
        &self,
        now: Instant,
        message: V3Message<'a>,
        user: Option<Option<&LocalizedKeys>>,
    ) -> Result<ScopedPdu<'a>, Rejected<'a>> {
        match self.check(now, &message, user) {
            Err(reason) => Err(Rejected::unopened(reason, message)),
            Ok(()) => open(message, user.flatten()),
        }
    }

    /// RFC 3414 section 3.2 up to step 7, for a message that should be for this engine. `user` is
    /// `None` if there is no such user, and else has its keys.
    #[inline]
    pub(crate) fn check(
        &self,
        now: Instant,
        message: &V3Message<'_>,
        user: Option<Option<&LocalizedKeys>>,
    ) -> Result<(), Counter> {
        let header = &message.header;
        let is_timely = self.boots != MAX_ENGINE_COUNT
            && header.engine_boots == self.boots
            && header.engine_time.abs_diff(self.time(now)) <= TIME_WINDOW;
        match user {
            _ if !is_well_formed(header) => Err(Counter::ParseErrors),
            _ if header.engine_id != &self.id[..] => Err(Counter::UnknownEngineIds),
            None => Err(Counter::UnknownUserNames),
            Some(keys) if header.level > SecurityLevel::of(keys) => {
                Err(Counter::UnsupportedSecurityLevels)
            }
            Some(Some(keys))
                if header.level.requires_auth()
                    && (keys.has_zero_key() || !message.is_authentic(keys)) =>
            {
                Err(Counter::WrongDigests)
            }
            Some(_) if header.level.requires_auth() && !is_timely => Err(Counter::NotInTimeWindows),
            Some(_) => Ok(()),
        }
    }

    /// Writes the Report for `rejected`, if one is due (RFC 3412 section 7.1 step 3). `counters`
    /// have been raised for it already, and `keys` are its user's.
    pub(crate) fn write_report(
        &mut self,
        model: Model,
        now: Instant,
        rejected: &Rejected<'_>,
        counters: &Counters,
        keys: Option<&LocalizedKeys>,
        buffer: &mut [u8],
    ) -> Option<usize> {
        let Rejected { reason, header, pdu } = *rejected;
        let name = reason
            .report_name()
            .filter(|_| pdu.map_or(header.reportable, |(pdu_type, _)| pdu_type.is_confirmed()))?;
        // RFC 3414 section 3.2 step 7a: the time is told with a MAC, so that it can be trusted.
        let level = SecurityLevel::with(reason == Counter::NotInTimeWindows, false);
        let stamp = self.stamp(now, header.msg_id, level, keys, buffer.len()).of(model);
        let context = Context { engine_id: &stamp.engine_id, name: &[] };
        let headers = MessageHeader { keys, ..stamp.headers(header.user_name, context) };
        let pdu = PlainHeader::report(pdu.map_or(0, |(_, id)| id));
        let Ok(draft) = &mut headers.open(buffer, &pdu) else { return None };
        let count = ValueRef::Counter32(counters.get(reason));
        draft.push(buffer, &VarBindRef::new(name, count)).ok()?;
        draft.finish(buffer, keys).ok()
    }
}

/// Whether the fields that a reply depends on are in their ranges (RFC 3412 section 6).
#[inline]
pub(crate) const fn is_well_formed(header: &V3Header<'_>) -> bool {
    header.msg_id >= 0
        && header.max_size as usize >= MIN_MESSAGE_SIZE
        && header.user_name.len() <= MAX_USER_NAME_LEN
}

/// Decrypts and reads a message that has passed the other checks (RFC 3414 section 3.2 step 8).
pub(crate) fn open<'a>(
    message: V3Message<'a>,
    keys: Option<&LocalizedKeys>,
) -> Result<ScopedPdu<'a>, Rejected<'a>> {
    let header = message.header;
    let rejected = |error| Rejected { reason: unreadable(error, header.level), header, pdu: None };
    message.open(keys).map_err(rejected)
}

/// The reason to refuse a message at `level` that has passed the other checks, but cannot be read.
#[inline]
pub(crate) const fn unreadable(error: OpenError, level: SecurityLevel) -> Counter {
    // A wrong key decrypts to garbage, which the RFC drops as a parse error. Reporting a decryption
    // error instead tells the sender, who has authenticated, what is wrong.
    let is_parse_error = matches!(error, OpenError::Malformed(_)) && !level.requires_priv();
    if is_parse_error { Counter::ParseErrors } else { Counter::DecryptionErrors }
}
