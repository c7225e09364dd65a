//! What a proxy adds to a notification that it forwards (RFC 3584 section 3). The library converts
//! between the SNMPv1 and SNMPv2 forms.

use std::net::{IpAddr, Ipv4Addr};

use sansnmp_blocking::{
    Notification, NotificationKind, OidRef, Request, Value, ValueRef, VarBind, VarBindRef, Version,
};
use sansnmp_core::notification::{Notice, SNMP_TRAP_ENTERPRISE};

/// snmpTrapAddress.0 and snmpTrapCommunity.0 (RFC 3584 section 5.3).
const SNMP_TRAP_ADDRESS: &[u32] = &[1, 3, 6, 1, 6, 3, 18, 1, 3, 0];
const SNMP_TRAP_COMMUNITY: &[u32] = &[1, 3, 6, 1, 6, 3, 18, 1, 4, 0];

/// The request that passes `received` on, or `None` if that lacks the OID that identifies it.
pub fn request(
    received: &Notification,
    (version, kind): (Version, NotificationKind),
    keeps_community: bool,
) -> Option<Request> {
    let is_kept = |it: &&VarBind| keeps_community || it.oid.arcs() != SNMP_TRAP_COMMUNITY;
    let mut bindings: Vec<VarBindRef<'_>> =
        received.varbinds().iter().filter(is_kept).map(Into::into).collect();
    let origin = origin(received);
    let mut append = |name: &'static [u32], value| {
        if bindings.iter().all(|it| it.oid != OidRef::new(name)) {
            bindings.push(VarBindRef::new(name, value));
        }
    };
    match (received.trap_v1(), version) {
        (Some(trap), Version::V1) => return Some(Request::trap_v1(&trap.header(), &bindings)),
        // The address goes into agent-addr.
        (None, Version::V1) => {}
        // Section 3.1, step 4.
        (Some(trap), _) => {
            append(SNMP_TRAP_ADDRESS, ValueRef::IpAddress(trap.agent_addr));
            if let Some(community) = received.community().filter(|_| keeps_community) {
                append(SNMP_TRAP_COMMUNITY, ValueRef::OctetString(community));
            }
            append(SNMP_TRAP_ENTERPRISE, ValueRef::ObjectIdentifier((&trap.enterprise).into()));
        }
        // The RFC adds nothing here, but then the receiver would take us for the sender.
        (None, _) => append(SNMP_TRAP_ADDRESS, ValueRef::IpAddress(origin.octets())),
    }
    let notice = Notice::new(received.trap_oid()?, &bindings).agent_addr(origin);
    let uptime = received.uptime().unwrap_or(0);
    Some(match kind {
        NotificationKind::Trap => Request::trap(&notice, uptime),
        NotificationKind::Inform => Request::inform(&notice, uptime),
    })
}

/// The address of the first sender. It is 0.0.0.0 for an IPv6 one, which neither agent-addr nor
/// snmpTrapAddress can hold, so that the next proxy in a chain does not put ours there.
pub fn origin(received: &Notification) -> Ipv4Addr {
    let named = received.varbinds().iter().find_map(|it| match it.value {
        Value::IpAddress(octets) if it.oid.arcs() == SNMP_TRAP_ADDRESS => Some(octets),
        _ => None,
    });
    let stated = named.or(received.trap_v1().map(|trap| trap.agent_addr));
    match (stated, received.source().ip().to_canonical()) {
        (Some(octets), _) => octets.into(),
        (None, IpAddr::V4(source)) => source,
        (None, IpAddr::V6(_)) => Ipv4Addr::UNSPECIFIED,
    }
}

/// Whether `received` has a form that [`request`] gives.
pub fn may_be_forwarded_copy(received: &Notification) -> bool {
    received.version() == Version::V1
        || received.trap_v1().is_some()
        || received.varbinds().iter().any(|it| it.oid.arcs() == SNMP_TRAP_ADDRESS)
}

/// Whether a proxy may have added `binding`.
pub fn is_added_by_proxies(binding: &VarBind) -> bool {
    [SNMP_TRAP_ADDRESS, SNMP_TRAP_COMMUNITY, SNMP_TRAP_ENTERPRISE].contains(&binding.oid.arcs())
}
