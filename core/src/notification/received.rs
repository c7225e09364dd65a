//! A notification that has come, read in place.

use core::fmt;
use core::net::SocketAddr;

use crate::message::{Context, Model, SecurityLevel, V3Header};
use crate::oid::{OidBuf, OidRef};
use crate::pdu::{PduRef, PduType, TrapV1Header};
use crate::value::ValueRef;
use crate::varbind::VarBindRef;
use crate::version::Version;
use crate::workaround::{Workaround, Workarounds};

/// Whether a notification is a trap or an inform.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "camelCase"))]
pub enum NotificationKind {
    /// A trap, which is sent once.
    Trap,
    /// An inform, which is retransmitted until it is acknowledged.
    Inform,
}

impl fmt::Display for NotificationKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Trap => "trap",
            Self::Inform => "inform",
        })
    }
}

/// A trap or an inform, borrowed from its packet.
#[derive(Clone)]
pub struct NotificationRef<'a> {
    pub(super) source: SocketAddr,
    pub(super) version: Version,
    /// The community or the user's name.
    pub(super) name: &'a [u8],
    pub(super) v3: Option<V3Header<'a>>,
    pub(super) model: Model,
    pub(super) context: Context<'a>,
    pub(super) pdu: PduRef<'a>,
    pub(super) workarounds: Workarounds,
    /// These two come with their positions among the bindings.
    uptime: Option<(usize, u32)>,
    pub(super) trap_oid: Option<(usize, OidRef<'a>)>,
}

// Encoded, these two are found in a packet by comparing bytes.
const SYS_UP_TIME: OidRef<'_> = OidRef::from_checked_ber(&[43, 6, 1, 2, 1, 1, 3, 0]);
const SNMP_TRAP_OID: OidRef<'_> = OidRef::from_checked_ber(&[43, 6, 1, 6, 3, 1, 1, 4, 1, 0]);

/// The value, if `binding` is a proper sysUpTime.0.
pub(super) fn as_uptime(binding: VarBindRef<'_>) -> Option<u32> {
    match binding.value {
        ValueRef::TimeTicks(ticks) if binding.oid == SYS_UP_TIME => Some(ticks),
        _ => None,
    }
}

/// The value, if `binding` is a proper snmpTrapOID.0.
pub(super) fn as_trap_oid(binding: VarBindRef<'_>) -> Option<OidRef<'_>> {
    binding.value.as_oid().filter(|_| binding.oid == SNMP_TRAP_OID)
}

/// A binding whose name is no OID is left out.
pub(super) fn legal_bindings<'a>(
    pdu: &PduRef<'a>,
) -> impl Iterator<Item = VarBindRef<'a>> + use<'a> {
    let are_all_legal = !pdu.has_illegal_names;
    pdu.varbinds.clone().filter(move |binding| are_all_legal || binding.oid.problem().is_none())
}

impl<'a> NotificationRef<'a> {
    pub(super) fn new(
        source: SocketAddr,
        (version, name): (Version, &'a [u8]),
        pdu: PduRef<'a>,
        mut workarounds: Workarounds,
    ) -> Self {
        workarounds
            .insert_if(!pdu.header.pdu_type.exists_in(version), Workaround::OtherVersionsPdu);
        workarounds.insert_if(pdu.has_illegal_names, Workaround::IllegalName);
        let (mut uptime, mut trap_oid) = (None, None);
        if pdu.header.trap_v1.is_none() {
            for (at, binding) in legal_bindings(&pdu).enumerate() {
                uptime = uptime.or_else(|| Some((at, as_uptime(binding)?)));
                trap_oid = trap_oid.or_else(|| Some((at, as_trap_oid(binding)?)));
                if uptime.is_some() && trap_oid.is_some() {
                    break;
                }
            }
            // RFC 3416 section 4.2.6 puts them first and second.
            let is_misplaced = uptime.is_some_and(|(at, _)| at != 0)
                || trap_oid.is_some_and(|(at, _)| at != usize::from(uptime.is_some()));
            workarounds.insert_if(is_misplaced, Workaround::MisplacedUptimeOrTrapOid);
            workarounds.insert_if(uptime.is_none(), Workaround::MissingUptime);
            workarounds.insert_if(trap_oid.is_none(), Workaround::MissingTrapOid);
        }
        Self {
            source,
            version,
            name,
            v3: None,
            model: Model::Usm,
            context: Context::default(),
            pdu,
            workarounds,
            uptime,
            trap_oid,
        }
    }

    /// The address that it came from.
    pub const fn source(&self) -> SocketAddr {
        self.source
    }

    /// The version of its message.
    pub const fn version(&self) -> Version {
        self.version
    }

    /// Whether it is a trap or an inform.
    pub const fn kind(&self) -> NotificationKind {
        match self.pdu.header.pdu_type {
            PduType::InformRequest => NotificationKind::Inform,
            _ => NotificationKind::Trap,
        }
    }

    /// The message's security level. SNMPv1 and v2c are noAuthNoPriv.
    pub fn security_level(&self) -> SecurityLevel {
        self.v3.map_or(SecurityLevel::NoAuthNoPriv, |header| header.level)
    }

    /// Its community, in SNMPv1 and v2c.
    pub fn community(&self) -> Option<&'a [u8]> {
        self.v3.is_none().then_some(self.name)
    }

    /// The name that its sender's certificate maps to, if it came over TLS or DTLS.
    pub fn certificate_name(&self) -> Option<&'a [u8]> {
        self.model.is_tsm().then_some(self.name)
    }

    fn usm(&self) -> Option<V3Header<'a>> {
        self.v3.filter(|_| !self.model.is_tsm())
    }

    /// Its user, in SNMPv3 with USM.
    pub fn user_name(&self) -> Option<&'a [u8]> {
        self.usm().map(|header| header.user_name)
    }

    /// With USM, the authoritative engine: the sender's for a trap, the receiver's for an inform.
    pub fn engine_id(&self) -> Option<&'a [u8]> {
        self.usm().map(|header| header.engine_id)
    }

    /// Its SNMPv3 context, which is empty in other versions.
    pub const fn context(&self) -> Context<'a> {
        self.context
    }

    /// The sender's sysUpTime, in hundredths of a second, or `None` if the sender omitted it.
    pub fn uptime(&self) -> Option<u32> {
        self.trap_v1().map(|trap| trap.time_stamp).or(self.uptime.map(|(_, ticks)| ticks))
    }

    /// The OID that identifies the notification (snmpTrapOID), or `None` if the sender omitted it.
    /// An SNMPv1 trap gets the OID that RFC 3584 section 3.1 defines.
    pub fn trap_oid(&self) -> Option<OidBuf> {
        match self.trap_v1() {
            Some(trap) => trap.trap_oid().ok(),
            None => OidBuf::collect(self.trap_oid?.1.arcs()),
        }
    }

    /// The bindings, except those for [`uptime`](Self::uptime) and [`trap_oid`](Self::trap_oid).
    pub fn varbinds(&self) -> impl Iterator<Item = VarBindRef<'a>> + use<'a> {
        let leading = self.leading();
        let bindings = legal_bindings(&self.pdu).enumerate();
        bindings.filter(move |&(at, _)| !leading.contains(&Some(at))).map(|(_, binding)| binding)
    }

    pub(super) fn leading(&self) -> [Option<usize>; 2] {
        [self.uptime.map(|(at, _)| at), self.trap_oid.map(|(at, _)| at)]
    }

    /// The fields of an SNMPv1 trap. Behind NAT, its agent's address differs from the source.
    pub const fn trap_v1(&self) -> Option<&TrapV1Header<'a>> {
        self.pdu.header.trap_v1.as_ref()
    }

    /// Whether the sender's clock went backwards, which means that this may be a replay.
    pub const fn is_stale(&self) -> bool {
        self.workarounds.contains(Workaround::ClockWentBack)
    }

    /// The workarounds that were needed to accept the notification.
    pub const fn workarounds(&self) -> Workarounds {
        self.workarounds
    }
}

impl fmt::Debug for NotificationRef<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NotificationRef")
            .field("source", &self.source)
            .field("version", &self.version)
            .field("pdu", &self.pdu)
            .finish_non_exhaustive()
    }
}
