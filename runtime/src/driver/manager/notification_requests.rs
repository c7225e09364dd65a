//! Traps and informs as requests.

use std::time::SystemTime;

use sansnmp_core::notification::Notice;
use sansnmp_core::pdu::TrapV1Pdu;
use sansnmp_core::{Oid, Result, VarBind, VarBindRef, typed};

use super::mailboxes::Request;

pub(in crate::driver) fn borrowed(varbinds: &[VarBind]) -> Vec<VarBindRef<'_>> {
    varbinds.iter().map(Into::into).collect()
}

/// The OID and the bindings of `event`.
pub fn parts_of(event: &impl typed::Notification) -> Result<(Oid, Vec<VarBind>)> {
    let copy = |notice: Notice<'_>| {
        (notice.trap_oid().into(), notice.varbinds().iter().copied().map(VarBind::from).collect())
    };
    Ok(Notice::with(event, copy)?)
}

fn on_wall_clock(request: Request) -> Request {
    request.sender_wall_clock(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs())
}

pub fn trap(trap_oid: &Oid, uptime: u32, varbinds: &[VarBind]) -> Request {
    on_wall_clock(Request::trap(&Notice::new(trap_oid, &borrowed(varbinds)), uptime))
}

pub fn trap_v1(trap: &TrapV1Pdu) -> Request {
    on_wall_clock(Request::trap_v1(&trap.header(), &borrowed(&trap.varbinds)))
}

pub fn inform(trap_oid: &Oid, uptime: u32, varbinds: &[VarBind]) -> Request {
    Request::inform(&Notice::new(trap_oid, &borrowed(varbinds)), uptime)
}
