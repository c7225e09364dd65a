//! Authenticating a request, and deciding whether to answer it (RFC 3412 section 4.2).

#[cfg(feature = "tsm")]
mod tsm_admission;

use core::net::SocketAddr;

use super::config::sealed::Asked;
use super::config::view;
use super::request::{ContextEngine, Params};
use super::{Policy, Request, RequestInfo};
use crate::ber::{Reading, tag};
use crate::crypto::HAS_V3;
use crate::engine::{Counter, Counters, LocalEngine, MessageHeader, Rejected, unreadable};
use crate::error::Failure;
use crate::log::log;
use crate::message::{
    self, CommunityMessage, Context, HAS_ENGINE, Model, ScopedPdu, SecurityLevel, V3Header,
    V3Message,
};
use crate::notification::{Notice, is_within};
use crate::pdu::{ErrorStatus, PduRef, PduType, PlainHeader};
use crate::time::Instant;
use crate::v3::LocalizedKeys;
use crate::vacm::{Principal, SecurityModel, ViewKind};
use crate::varbind::VarBinds;
use crate::version::Version;

/// The result of passing a message to a [`Dispatcher`]. Send nothing for a variant that you do not
/// recognise.
#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "there may be no heap to box a request in")]
#[non_exhaustive]
pub enum Admission<'a> {
    /// The message is an accepted request.
    Request(Request<'a>),
    /// The message is refused. The buffer holds a Report, or another short reply, of this length.
    Report(usize),
    /// The message gets no reply. The counter identifies the reason.
    Dropped(Counter),
}

/// The mutable state of an agent: its counters, its clock and its encryption salts.
///
/// The dispatcher is needed only to authenticate a message, so many jobs can run concurrently
/// without it.
#[derive(Debug)]
pub struct Dispatcher {
    engine: Option<LocalEngine>,
    started: Instant,
    counters: Counters,
    traps_sent: u16,
}

/// A request that has passed the checks of its security model.
struct Admitted<'a> {
    version: Version,
    principal: Principal<'a>,
    pdu: RequestPdu<'a>,
    keys: Option<&'a LocalizedKeys>,
    may_write: bool,
    msg_id: i32,
    size_limit: usize,
    context_engine: ContextEngine,
}

/// The fields of a PDU that a request has. A `PduRef` is twice the size, and takes more code to move.
struct RequestPdu<'a> {
    pdu_type: PduType,
    request_id: i32,
    has_wide_id: bool,
    non_repeaters: i32,
    max_repetitions: i32,
    varbinds: VarBinds<'a>,
}

impl<'a> RequestPdu<'a> {
    #[inline(always)]
    fn of(PduRef { header, varbinds, is_wide, .. }: &PduRef<'a>) -> Self {
        Self {
            pdu_type: header.pdu_type,
            request_id: header.request_id,
            has_wide_id: *is_wide,
            non_repeaters: header.error_status,
            max_repetitions: header.error_index,
            varbinds: varbinds.clone(),
        }
    }
}

const fn is_request(pdu_type: PduType) -> bool {
    pdu_type.is_confirmed() && !matches!(pdu_type, PduType::InformRequest)
}

impl Dispatcher {
    /// A dispatcher whose sysUpTime starts at `now`. With no engine it does not answer SNMPv3.
    pub fn new(engine: Option<LocalEngine>, now: Instant) -> Self {
        Self { engine, started: now, counters: Counters::default(), traps_sent: 0 }
    }

    /// The SNMPv3 engine, if there is one.
    pub const fn engine(&self) -> Option<&LocalEngine> {
        if HAS_ENGINE { self.engine.as_ref() } else { None }
    }

    /// The standard counters.
    pub const fn counters(&self) -> &Counters {
        &self.counters
    }

    /// Counts a request that a [`Job`](super::Job) could not answer.
    pub const fn count(&mut self, counter: Counter) {
        self.counters.raise(counter);
    }

    /// sysUpTime, in hundredths of a second. It wraps after 497 days.
    pub fn uptime(&self, now: Instant) -> u32 {
        now.hundredths_since(self.started) as u32
    }

    /// Processes a datagram, or a complete message from a stream. `packet` is decrypted in place.
    /// The length of `buffer` is the agent's size limit.
    #[inline]
    pub fn handle_datagram<'a>(
        &mut self,
        now: Instant,
        source: SocketAddr,
        packet: &'a mut [u8],
        policy: &'a dyn Policy,
        buffer: &mut [u8],
    ) -> Admission<'a> {
        self.count(Counter::InPackets);
        let admitted = if HAS_V3 && matches!(message::version(packet), Ok(Version::V3)) {
            self.admit_user(now, &source, packet, policy, buffer)
        } else {
            admit_community(&source, packet, policy).map_err(|reason| self.refuse(reason))
        };
        self.finish_admission(now, source, admitted, policy, buffer.len())
    }

    /// Makes the admission. An error has the reason, already counted, and the length of any Report.
    // In firmware with SNMPv3, inlining it would keep its locals on the stack during the HMAC.
    #[cfg_attr(
        all(
            target_os = "none",
            any(feature = "md5", feature = "sha1", feature = "sha2", feature = "sha512")
        ),
        inline(never)
    )]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn finish_admission<'a>(
        &mut self,
        now: Instant,
        source: SocketAddr,
        admitted: Result<Admitted<'a>, (Counter, Option<usize>)>,
        policy: &'a dyn Policy,
        max_size: usize,
    ) -> Admission<'a> {
        let admitted = match admitted {
            Ok(admitted) => admitted,
            Err((reason, report)) => {
                // Anyone can send junk, so only a wrong key for a real user deserves a warning,
                // and only when its count reaches a power of two.
                if matches!(reason, Counter::WrongDigests | Counter::DecryptionErrors)
                    && self.counters.get(reason).is_power_of_two()
                {
                    log!(WARN, "agent", snmp.source = %source, ?reason, "refused a message");
                } else {
                    log!(DEBUG, "agent", snmp.source = %source, ?reason, "refused a message");
                }
                return report.map_or(Admission::Dropped(reason), Admission::Report);
            }
        };
        let Admitted { version, principal, pdu, keys, may_write, msg_id, .. } = admitted;
        log!(DEBUG, "agent", snmp.source = %source, snmp.request_id = pdu.request_id, snmp.pdu_type = %pdu.pdu_type, snmp.varbind_count = pdu.varbinds.len(), "received a request");
        let asked = Asked {
            principal: &principal,
            pdu_type: pdu.pdu_type,
            may_write,
            #[cfg(feature = "store")]
            source: &source,
            #[cfg(feature = "store")]
            varbinds: &pdu.varbinds,
        };
        let view = Request::view_of(policy, &asked, keys);
        if view.is_none() && version != Version::V3 {
            self.count(Counter::BadCommunityUses);
        }
        let stamp = self.engine.as_mut().filter(|_| HAS_ENGINE).map(|engine| {
            let stamp = engine.stamp(now, msg_id, principal.level, keys, max_size);
            stamp.of(principal.model.of_messages())
        });
        Admission::Request(Request {
            params: Params {
                stamp,
                uptime: self.uptime(now),
                non_repeaters: pdu.non_repeaters,
                max_repetitions: pdu.max_repetitions,
                size_limit: admitted.size_limit,
                context_engine: admitted.context_engine,
                has_wide_id: pdu.has_wide_id,
                #[cfg(feature = "alloc")]
                is_direct: false,
                #[cfg(feature = "alloc")]
                may_write,
                #[cfg(feature = "alloc")]
                builtins: super::Builtins::ALL,
                counters: self.counters,
            },
            info: RequestInfo {
                source,
                version,
                principal,
                pdu_type: pdu.pdu_type,
                request_id: pdu.request_id,
                varbinds: pdu.varbinds,
                #[cfg(feature = "std")]
                handler_subtree: Default::default(),
                #[cfg(feature = "std")]
                binding_index: None,
            },
            system_info: policy.system_info(),
            keys,
            view,
        })
    }

    fn refuse(&mut self, reason: Counter) -> (Counter, Option<usize>) {
        self.count(reason);
        (reason, None)
    }

    #[inline(never)]
    fn admit_user<'a>(
        &mut self,
        now: Instant,
        source: &SocketAddr,
        packet: &'a mut [u8],
        policy: &'a dyn Policy,
        buffer: &mut [u8],
    ) -> Result<Admitted<'a>, (Counter, Option<usize>)> {
        let Some(engine) = self.engine.as_mut().filter(|_| policy.accepts(Version::V3)) else {
            return Err(self.refuse(Counter::BadVersions));
        };
        let message = match V3Message::parse(packet) {
            Ok(message) => message,
            Err(error) => return Err(self.refuse(error.into())),
        };
        let header = message.header;
        let user = policy.user(header.user_name, Some(source));
        let keys = user.and_then(|user| user.keys);
        let checked = engine.check(now, &message, user.map(|user| user.keys));
        // A message that fails the checks is never decrypted, but its Report has its ID if that is
        // in the clear.
        let opened = message.open_with(keys.filter(|_| checked.is_ok()), Reading::Plain);
        let reason = match (checked, &opened) {
            (Err(reason), _) => reason,
            (Ok(()), Err(error)) => unreadable(*error, header.level),
            // An unauthenticated request in the name of a user that has keys is refused here.
            (Ok(()), Ok(scoped))
                if keys.is_some()
                    && !header.level.requires_auth()
                    && is_request(scoped.pdu.header.pdu_type) =>
            {
                let reason = Counter::UnsupportedSecurityLevels;
                self.counters.raise(reason);
                return Err((reason, refuse_unauthenticated(engine, now, &header, scoped, buffer)));
            }
            (Ok(()), Ok(scoped)) => match check_scope(scoped, engine.id(), policy) {
                Err(reason) => reason,
                Ok(()) => {
                    let Context { engine_id, name: context } = scoped.context;
                    let (name, level) = (header.user_name, header.level);
                    return Ok(Admitted {
                        version: Version::V3,
                        principal: Principal::new(SecurityModel::Usm, name, level, context),
                        pdu: RequestPdu::of(&scoped.pdu),
                        keys,
                        may_write: user.is_some_and(|user| user.may_write),
                        msg_id: header.msg_id,
                        size_limit: header.max_size.try_into().unwrap_or(usize::MAX),
                        context_engine: ContextEngine::of(engine_id),
                    });
                }
            },
        };
        self.counters.raise(reason);
        let rejected = Rejected::new(reason, header, opened.as_ref().ok());
        Err((reason, engine.write_report(Model::Usm, now, &rejected, &self.counters, keys, buffer)))
    }

    /// Whether `principal` may be sent `notice` (RFC 3413 section 3.3). For a community with no
    /// context, the context that `policy` assigns to the community is used (RFC 3584 section
    /// 5.2.3).
    pub fn may_notify(policy: &dyn Policy, principal: &Principal<'_>, notice: &Notice<'_>) -> bool {
        let mut principal = *principal;
        if principal.model.has_communities()
            && principal.context.is_empty()
            && let Some(community) = policy.community(principal.name, None)
        {
            principal.context = community.context;
        }
        view(policy, &principal, ViewKind::Notify, false)
            .is_some_and(|view| is_within(notice.names(), view))
    }

    pub(super) fn write_trap(
        &mut self,
        now: Instant,
        policy: &dyn Policy,
        (version, name): (Version, &[u8]),
        notice: &Notice<'_>,
        buffer: &mut [u8],
    ) -> Result<usize, Failure> {
        let keys = match version {
            Version::V3 => {
                policy.user(name, None).ok_or(Failure::Invalid("the agent has no such user"))?.keys
            }
            _ => None,
        };
        let (model, level) = (version.into(), SecurityLevel::of(keys));
        if !Self::may_notify(policy, &Principal { model, name, level, context: &[] }, notice) {
            return Err(Failure::Invalid("the notification is outside the notify view"));
        }
        let uptime = self.uptime(now);
        self.with_trap_headers(now, (version, name, keys), buffer.len(), |headers, id| {
            notice.write_trap(headers, id, uptime, buffer)
        })
    }

    /// Gives `write` the headers and the ID of a trap from the community or the user `name`.
    pub(super) fn with_trap_headers<T>(
        &mut self,
        now: Instant,
        (version, name, keys): (Version, &[u8], Option<&LocalizedKeys>),
        max_size: usize,
        write: impl FnOnce(&MessageHeader<'_>, i32) -> T,
    ) -> T {
        // Nothing answers a trap, so its ID need not be hard to guess.
        self.traps_sent = self.traps_sent.wrapping_add(1);
        let (id, level) = (self.traps_sent.into(), SecurityLevel::of(keys));
        let engine = self.engine.as_mut().filter(|_| HAS_ENGINE);
        let stamp = engine.map(|engine| engine.stamp(now, id, level, keys, max_size));
        let context =
            Context { engine_id: stamp.as_ref().map_or(&[], |stamp| &stamp.engine_id), name: &[] };
        write(&MessageHeader { version, name, context, keys, stamp: stamp.as_ref() }, id)
    }

    /// When sysUpTime was zero.
    #[cfg(all(feature = "store", feature = "critical-section"))]
    pub(super) const fn started(&self) -> Instant {
        self.started
    }
}

/// Checks that `scoped` is a request for a context of the engine `own_id` (RFC 3412 section 4.2.2).
#[inline(always)]
fn check_scope(
    ScopedPdu { context, pdu, .. }: &ScopedPdu<'_>,
    own_id: &[u8],
    policy: &dyn Policy,
) -> Result<(), Counter> {
    let pdu_type = pdu.header.pdu_type;
    if !pdu_type.exists_in(Version::V3) {
        Err(Counter::ParseErrors)
    } else if !is_request(pdu_type)
        || !(context.engine_id.is_empty() || context.engine_id == own_id)
    {
        Err(Counter::UnknownPduHandlers)
    } else if !(context.name.is_empty() || policy.has_context(context.name)) {
        Err(Counter::UnknownContexts)
    } else {
        Ok(())
    }
}

/// Writes an authorizationError that is short however long the request was.
fn refuse_unauthenticated(
    engine: &mut LocalEngine,
    now: Instant,
    header: &V3Header<'_>,
    ScopedPdu { context, pdu, .. }: &ScopedPdu<'_>,
    buffer: &mut [u8],
) -> Option<usize> {
    /// The context name and the bindings are each echoed only if they are at most this long.
    const MAX_ECHO: usize = 32;
    let stamp = engine.stamp(now, header.msg_id, header.level, None, buffer.len());
    let name = if context.name.len() <= MAX_ECHO { context.name } else { &[] };
    let engine_id = if context.engine_id.is_empty() { &[] } else { &stamp.engine_id[..] };
    let headers = stamp.headers(header.user_name, Context { engine_id, name });
    let bindings =
        if pdu.varbinds.encoded().len() <= MAX_ECHO { &pdu.varbinds } else { &VarBinds::default() };
    let response = PlainHeader::response(pdu.id(), ErrorStatus::AuthorizationError, 0);
    headers.write(buffer, &response, bindings).ok()
}

#[inline]
fn admit_community<'a>(
    source: &SocketAddr,
    packet: &'a [u8],
    policy: &'a dyn Policy,
) -> Result<Admitted<'a>, Counter> {
    // The message is read in place, since moving it takes code and time.
    let parsed = CommunityMessage::parse(packet);
    let &CommunityMessage { version, community: name, ref pdu, .. } =
        parsed.as_ref().map_err(|&error| error)?;
    let version = Version::from(version);
    if !policy.accepts(version) {
        return Err(Counter::BadVersions);
    }
    // RFC 3584 section 4.2.2.1: a Counter64 makes an SNMPv1 request ill-formed.
    let has_counter64 = || {
        pdu.varbinds.clone().undecoded().any(|(_, value)| value.first() == Some(&tag::COUNTER64))
    };
    if !pdu.header.pdu_type.exists_in(version) || (version == Version::V1 && has_counter64()) {
        return Err(Counter::ParseErrors);
    }
    let community = policy.community(name, Some(source)).ok_or(Counter::BadCommunityNames)?;
    if !is_request(pdu.header.pdu_type) {
        return Err(Counter::UnknownPduHandlers);
    }
    let level = SecurityLevel::NoAuthNoPriv;
    Ok(Admitted {
        version,
        principal: Principal::new(version.into(), name, level, community.context),
        pdu: RequestPdu::of(pdu),
        keys: None,
        may_write: community.may_write,
        msg_id: 0,
        size_limit: community.size_limit(),
        context_engine: ContextEngine::Unnamed,
    })
}
