//! What a remote is asked, and what it answers.

use alloc::vec::Vec;

use crate::oid::Oid;
use crate::pdu::ErrorStatus;
use crate::varbind::VarBind;

/// Where to look for the next instance. It is AgentX's SearchRange.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Range {
    pub start: Oid,
    pub includes_start: bool,
    /// It is not in the range. An empty one is no bound.
    pub end: Oid,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RemoteKind {
    /// An SNMPv2c or v3 agent, which takes a SET whole and cannot undo it.
    Device,
    /// A device that has no GETBULK either.
    V1Device,
    Subagent,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Query {
    Get(Vec<Oid>),
    /// It is a GETBULK if the last `repeaters` ranges are any, and else a GETNEXT. The answer has the
    /// layout of a GETBULK's, and may stop after any binding. For a device, only the first range may
    /// include its start.
    Next {
        ranges: Vec<Range>,
        repeaters: usize,
        repetitions: u16,
    },
    /// A device's SET.
    Set(Vec<VarBind>),
    /// The phases of a subagent's SET. Nothing waits for the answer to the last.
    Test(Vec<VarBind>),
    Commit,
    Undo,
    Cleanup,
}

pub type Answer = Result<Vec<VarBind>, RemoteError>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RemoteError {
    /// The remote's error, and the position in the query that it blames, from 1.
    Status(ErrorStatus, usize),
    /// The query was sent, and may have been carried out.
    NoAnswer,
    /// The query was certainly not carried out.
    NotSent,
}

impl RemoteError {
    /// The error for the manager, whose request has the query's bindings at `positions`.
    pub(super) fn in_request(self, positions: &[usize]) -> (ErrorStatus, usize) {
        use ErrorStatus::{GenErr, TooBig, UndoFailed};
        let (status, index) = match self {
            Self::Status(status, index) if (1..=18).contains(&status.as_i32()) => (status, index),
            _ => (GenErr, 0),
        };
        let blamed = index.checked_sub(1).and_then(|at| positions.get(at)).or(positions.first());
        match status {
            TooBig | UndoFailed => (status, 0),
            _ => (status, blamed.copied().unwrap_or(0)),
        }
    }
}
