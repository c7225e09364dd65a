//! What a master may say (RFC 2741 section 6.2).

use alloc::vec::Vec;

use super::wire::{Header, Reader, kind};
use crate::agent::direct_request::DirectRequest;
pub use crate::agent::remote::Range;
use crate::message::SecurityLevel;
use crate::pdu::{PduHeader, PduType};
use crate::vacm::{Principal, SecurityModel};
use crate::varbind::{VarBind, VarBindRef};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ask {
    Get(Vec<Range>),
    /// A GetNext is a GetBulk with no repeaters.
    Next {
        ranges: Vec<Range>,
        non_repeaters: usize,
        repetitions: u16,
    },
    Test(Vec<VarBind>),
    Phase(Phase),
}

/// What follows a TestSet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Commit,
    Undo,
    Cleanup,
}

pub(super) enum Pdu<'a> {
    Request {
        context: &'a [u8],
        ask: Ask,
    },
    /// With its first binding, if that can be read.
    Response {
        error: u16,
        binding: Option<VarBind>,
    },
    Close {
        reason: u8,
    },
}

impl<'a> Pdu<'a> {
    pub(super) fn read(kind: u8, reader: &mut Reader<'a>) -> Option<Self> {
        let phase = |phase| Some(Self::Request { context: &[], ask: Ask::Phase(phase) });
        let context = match kind {
            kind::CLOSE => return Some(Self::Close { reason: reader.u8()? }),
            kind::RESPONSE => {
                let (_uptime, error, _index) = (reader.u32()?, reader.u16()?, reader.u16()?);
                return Some(Self::Response { error, binding: reader.binding() });
            }
            kind::COMMIT_SET => return phase(Phase::Commit),
            kind::UNDO_SET => return phase(Phase::Undo),
            kind::CLEANUP_SET => return phase(Phase::Cleanup),
            _ => reader.context()?,
        };
        let ask = match kind {
            kind::GET => Ask::Get(reader.list(range)?),
            kind::GET_NEXT => {
                Ask::Next { ranges: reader.list(range)?, non_repeaters: usize::MAX, repetitions: 0 }
            }
            kind::GET_BULK => {
                let (non_repeaters, repetitions) = (reader.u16()?.into(), reader.u16()?);
                Ask::Next { ranges: reader.list(range)?, non_repeaters, repetitions }
            }
            kind::TEST_SET => Ask::Test(reader.list(Reader::binding)?),
            _ => return None,
        };
        Some(Self::Request { context, ask })
    }
}

fn range(reader: &mut Reader<'_>) -> Option<Range> {
    let ((start, includes_start), (end, _)) = (reader.oid()?, reader.oid()?);
    Some(Range { start, includes_start, end })
}

/// What the agent's jobs are given for the master's `request`. AgentX does not say who is asking, so
/// handlers see an empty SNMPv2c community.
pub fn direct_request<'a, 'b>(
    request: Header,
    context: &'a [u8],
    kind: PduType,
    bindings: impl IntoIterator<Item = impl Into<VarBindRef<'b>>>,
) -> Result<DirectRequest<'a>, usize> {
    let principal = Principal::new(SecurityModel::V2c, &[], SecurityLevel::NoAuthNoPriv, context);
    DirectRequest::new(principal, PduHeader::new(kind, request.transaction.cast_signed()), bindings)
}
