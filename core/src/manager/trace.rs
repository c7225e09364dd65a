//! The log events that have many fields.

use core::net::SocketAddr;
use core::time::Duration;

use super::Credentials;
use super::peer::Peer;
use crate::log::log;
use crate::message::SecurityLevel;
use crate::pdu::{PduHeader, PduRef, PduType};
use crate::varbind::VarBinds;

#[inline(always)]
pub(super) fn request(
    peer: &Peer<'_>,
    (pdu, bindings): &(PduHeader<'_>, VarBinds<'_>),
    retries: u32,
) {
    let bulk = (pdu.pdu_type == PduType::GetBulkRequest).then_some(pdu);
    let user = match &peer.credentials {
        Credentials::Usm(user) => Some(user),
        _ => None,
    };
    log!(
        DEBUG,
        "client",
        snmp.target = %peer.address,
        snmp.request_id = pdu.request_id,
        snmp.pdu_type = %pdu.pdu_type,
        snmp.varbind_count = bindings.len(),
        snmp.retries = retries,
        snmp.non_repeaters = bulk.map(|pdu| pdu.error_status),
        snmp.max_repetitions = bulk.map(|pdu| pdu.error_index),
        snmp.username = user.map(|user| tracing::field::display(user.name.escape_ascii())),
        snmp.security_level = user.map(|_| tracing::field::display(SecurityLevel::of(peer.remote.keys.as_ref()))),
        "sending a request"
    );
}

#[inline(always)]
pub(super) fn response(target: SocketAddr, pdu: &PduRef<'_>, elapsed: impl Fn() -> Duration) {
    log!(
        DEBUG,
        "client",
        snmp.target = %target,
        snmp.request_id = pdu.header.request_id,
        snmp.varbind_count = pdu.varbinds.len(),
        snmp.error_status = %pdu.header.status(),
        snmp.error_index = pdu.header.error_index,
        snmp.elapsed_ms = elapsed().as_millis() as u64,
        "received a response"
    );
    // The bindings alone, since the whole packet may hold a community.
    log!(TRACE, "ber", snmp.target = %target, bindings = %crate::format::Hex(pdu.varbinds.encoded()), "decoded a response");
}
