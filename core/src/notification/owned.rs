//! A notification that outlives its packet.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;
use core::net::SocketAddr;

use super::received::{as_trap_oid, as_uptime};
use super::{NotificationKind, NotificationRef};
use crate::format::printable;
use crate::message::{Model, SecurityLevel};
use crate::oid::{Oid, OidRef};
use crate::pdu::{Pdu, TrapV1Pdu};
use crate::secret::Secret;
use crate::v3::EngineId;
use crate::varbind::VarBind;
use crate::version::Version;
use crate::workaround::{Workaround, Workarounds};

/// A received trap or inform of any SNMP version. `Display` prints it as one line for a log.
/// Neither `Display` nor `Debug` shows the community or user name.
#[derive(Clone, Debug, PartialEq)]
pub struct Notification {
    source: SocketAddr,
    version: Version,
    kind: NotificationKind,
    security_level: SecurityLevel,
    name: Secret,
    model: Model,
    /// This and a v1 trap's header are boxed, since a notification is moved several times on its way.
    v3: Option<Box<V3Names>>,
    uptime: Option<u32>,
    trap_oid: Option<Oid>,
    body: Body,
    workarounds: Workarounds,
    #[cfg(feature = "std")]
    arrival: Arrival,
}

#[derive(Clone, Debug, PartialEq)]
struct V3Names {
    engine_id: Option<EngineId>,
    context_engine_id: Option<EngineId>,
    context_name: Vec<u8>,
}

/// Two notifications that differ only in this are equal.
#[cfg(feature = "std")]
#[derive(Clone, Debug)]
struct Arrival(Option<std::time::SystemTime>);

#[cfg(feature = "std")]
impl PartialEq for Arrival {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

#[derive(Clone, Debug, PartialEq)]
enum Body {
    V1(Box<TrapV1Pdu>),
    V2(Vec<VarBind>),
}

impl fmt::Display for Notification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.kind)?;
        if let Some(trap_oid) = &self.trap_oid {
            write!(f, " {trap_oid}")?;
        }
        write!(f, " from {}", self.source)?;
        for VarBind { oid, value } in self.varbinds() {
            match value.as_bytes().and_then(printable) {
                // Quoted, so that a sender's text cannot pass for another binding or line.
                Some(text) => write!(f, ", {oid} = {text:?}")?,
                None => write!(f, ", {oid} = {value}")?,
            }
        }
        Ok(())
    }
}

impl NotificationRef<'_> {
    /// An approximate upper bound on the bytes of memory that this takes as a [`Notification`].
    pub fn owned_size(&self) -> usize {
        let bindings = &self.pdu.varbinds;
        // One byte on the wire can be a whole arc.
        let contents = bindings.encoded().len() * size_of::<u32>();
        let names = self.name.len() + self.context.name.len();
        let boxed = size_of::<V3Names>().max(size_of::<TrapV1Pdu>());
        size_of::<Notification>() + boxed + names + contents + bindings.len() * size_of::<VarBind>()
    }
}

impl From<&NotificationRef<'_>> for Notification {
    fn from(received: &NotificationRef<'_>) -> Self {
        let pdu = &received.pdu;
        // Most notifications have the two leading bindings where they belong, and no illegal name.
        let bindings = match received.leading() {
            [None, None] if !pdu.has_illegal_names => pdu.varbinds.to_vec(),
            [Some(0), Some(1)] if !pdu.has_illegal_names => {
                let mut rest = pdu.varbinds.clone();
                rest.undecoded().nth(1);
                rest.to_vec()
            }
            _ => received.varbinds().map(VarBind::from).collect(),
        };
        let body = match pdu.header.trap_v1 {
            Some(header) => Body::V1(Box::new(TrapV1Pdu::new(header, bindings))),
            None => Body::V2(bindings),
        };
        Self {
            source: received.source,
            version: received.version,
            kind: received.kind(),
            security_level: received.security_level(),
            name: Secret::new(received.name),
            model: received.model,
            v3: received.v3.map(|_| {
                Box::new(V3Names {
                    engine_id: received.engine_id().and_then(EngineId::as_received),
                    context_engine_id: EngineId::as_received(received.context.engine_id),
                    context_name: received.context.name.into(),
                })
            }),
            uptime: received.uptime(),
            trap_oid: match received.trap_oid {
                Some((_, oid)) => Some(oid.into()),
                None => received.trap_oid().map(|oid| OidRef::from(&oid).into()),
            },
            body,
            workarounds: received.workarounds,
            #[cfg(feature = "std")]
            arrival: Arrival(None),
        }
    }
}

impl Notification {
    /// The address that it came from.
    pub const fn source(&self) -> SocketAddr {
        self.source
    }

    /// The system time at which an adapter's receiver put the notification into its queue. The core
    /// has no clock, so a notification from the core has `None`.
    #[cfg(feature = "std")]
    pub const fn received_at(&self) -> Option<std::time::SystemTime> {
        self.arrival.0
    }

    /// Sets the time of arrival, for a program that runs its own [`Receiver`](super::Receiver).
    #[cfg(feature = "std")]
    pub const fn set_received_at(&mut self, time: std::time::SystemTime) {
        self.arrival.0 = Some(time);
    }

    /// The version of its message.
    pub const fn version(&self) -> Version {
        self.version
    }

    /// Whether it is a trap or an inform. Unless the receiver defers acknowledgements, an inform
    /// has already been acknowledged.
    pub const fn kind(&self) -> NotificationKind {
        self.kind
    }

    /// The message's security level. SNMPv1 and v2c are noAuthNoPriv.
    pub const fn security_level(&self) -> SecurityLevel {
        self.security_level
    }

    /// Its community, in SNMPv1 and v2c.
    pub fn community(&self) -> Option<&[u8]> {
        (self.version != Version::V3).then(|| self.name.expose())
    }

    /// The name that its sender's certificate maps to, if it came over TLS or DTLS.
    pub fn certificate_name(&self) -> Option<&[u8]> {
        self.model.is_tsm().then(|| self.name.expose())
    }

    /// Its user, in SNMPv3 with USM.
    pub fn user_name(&self) -> Option<&[u8]> {
        (self.version == Version::V3 && !self.model.is_tsm()).then(|| self.name.expose())
    }

    /// With USM, the authoritative engine: the sender's for a trap, the receiver's for an inform.
    pub const fn engine_id(&self) -> Option<&EngineId> {
        if let Some(v3) = &self.v3 { v3.engine_id.as_ref() } else { None }
    }

    /// The contextEngineID, in SNMPv3.
    pub const fn context_engine_id(&self) -> Option<&EngineId> {
        if let Some(v3) = &self.v3 { v3.context_engine_id.as_ref() } else { None }
    }

    /// Its SNMPv3 context, which is empty in other versions.
    pub fn context_name(&self) -> &[u8] {
        self.v3.as_ref().map_or(&[], |v3| &v3.context_name)
    }

    /// The sender's sysUpTime, in hundredths of a second, or `None` if the sender omitted it.
    pub const fn uptime(&self) -> Option<u32> {
        self.uptime
    }

    /// The OID that identifies the notification (snmpTrapOID), or `None` if the sender omitted it.
    /// An SNMPv1 trap gets the OID that RFC 3584 section 3.1 defines.
    pub const fn trap_oid(&self) -> Option<&Oid> {
        self.trap_oid.as_ref()
    }

    /// The bindings, except those for [`uptime`](Self::uptime) and [`trap_oid`](Self::trap_oid).
    pub fn varbinds(&self) -> &[VarBind] {
        match &self.body {
            Body::V1(trap) => &trap.varbinds,
            Body::V2(bindings) => bindings,
        }
    }

    /// The original fields, if this is an SNMPv1 trap. Behind NAT, the trap's agent address differs
    /// from the source address.
    pub const fn trap_v1(&self) -> Option<&TrapV1Pdu> {
        match &self.body {
            Body::V1(trap) => Some(&**trap),
            Body::V2(_) => None,
        }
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

/// Whether `pdu` begins with sysUpTime.0 and snmpTrapOID.0, of the right types, as RFC 3416 section
/// 4.2.6 asks.
pub fn validate_notification_varbinds(pdu: &Pdu) -> bool {
    matches!(&pdu.varbinds[..], [first, second, ..]
        if as_uptime(first.into()).is_some() && as_trap_oid(second.into()).is_some())
}
