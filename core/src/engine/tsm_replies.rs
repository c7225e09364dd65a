//! The answering side of the Transport Security Model.

use super::{Counter, LocalEngine, is_well_formed};
use crate::ber::Reading;
use crate::message::{Model, ScopedPdu, V3Header, V3Message};
use crate::pdu::{ErrorStatus, PlainHeader};
use crate::time::Instant;
use crate::tsm::SNMP_ENGINE_ID;
use crate::varbind::VarBindRef;

/// Reads a message that came over a secure session. Its header has no engine and no user.
pub(crate) fn open_secured(
    packet: &mut [u8],
    reading: Reading,
) -> Result<(V3Header<'_>, ScopedPdu<'_>), Counter> {
    let message = V3Message::parse_as(packet, reading, Model::Tsm)?;
    let header = message.header;
    let scoped = message.open_with(None, reading).ok().filter(|_| is_well_formed(&header));
    Ok((header, scoped.ok_or(Counter::ParseErrors)?))
}

impl LocalEngine {
    /// Writes the answer to a [probe](crate::tsm::is_probe).
    pub(crate) fn answer_probe(
        &mut self,
        now: Instant,
        header: &V3Header<'_>,
        probe: &ScopedPdu<'_>,
        buffer: &mut [u8],
    ) -> Option<usize> {
        let stamp = self.stamp(now, header.msg_id, header.level, None, buffer.len()).of(Model::Tsm);
        let response = PlainHeader::response(probe.pdu.id(), ErrorStatus::NoError, 0);
        let mut draft = stamp.headers(&[], probe.context).open(buffer, &response).ok()?;
        draft.push(buffer, &VarBindRef::new(SNMP_ENGINE_ID, &self.id[..])).ok()?;
        draft.finish(buffer, None).ok()
    }
}
