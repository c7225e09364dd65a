//! A part of the tree that the master is to pass on to us (RFC 2741 sections 7.1.2 to 7.1.5).

use alloc::vec::Vec;
use core::fmt;
use core::ops::RangeInclusive;

use super::wire::{Header, Writer, flag, kind};
use crate::oid::Oid;
use crate::value::Value;
use crate::varbind::VarBind;

#[derive(Clone, Debug)]
pub struct Region {
    pub context: Vec<u8>,
    pub priority: u8,
    /// For a row, its table's entry.
    pub subtree: Oid,
    pub row: Option<SharedRow>,
}

/// One row of a table in which other subagents have rows too.
#[derive(Clone, Debug)]
pub struct SharedRow {
    pub columns: RangeInclusive<u32>,
    /// The INTEGER object whose values the master gives out.
    pub index_object: Oid,
    /// With none, the master chooses.
    pub index: Option<u32>,
}

/// How far a region has got in this session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    Unallocated,
    Unregistered,
    Registered,
}

/// A res.error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refusal(pub u16);

impl Region {
    pub(super) fn first_stage(&self) -> Stage {
        if self.row.is_some() { Stage::Unallocated } else { Stage::Unregistered }
    }

    /// An IndexAllocate or an IndexDeallocate, as `header` says.
    pub(super) fn index_pdu(&self, mut header: Header) -> Option<Vec<u8>> {
        let SharedRow { index_object, index, .. } = self.row.as_ref()?;
        header.flags |= if index.is_none() { flag::ANY_INDEX } else { 0 };
        let mut writer = Writer::new(header, &self.context);
        let value = Value::Integer(index.unwrap_or(0).cast_signed());
        writer.binding(&VarBind::new(index_object.clone(), value)).then(|| writer.finish())
    }

    /// A Register or an Unregister, as `header` says.
    pub(super) fn register_pdu(&self, mut header: Header) -> Vec<u8> {
        let Some(SharedRow { columns, index: Some(index), .. }) = &self.row else {
            let mut writer = Writer::new(header, &self.context);
            writer.bytes([0, self.priority, 0, 0]);
            writer.oid(self.subtree.arcs());
            return writer.finish();
        };
        header.flags |= if header.kind == kind::REGISTER { flag::INSTANCE_REGISTRATION } else { 0 };
        let mut writer = Writer::new(header, &self.context);
        writer.bytes([0, self.priority, self.subtree.len() as u8 + 1, 0]);
        writer.oid(self.subtree.join(&[*columns.start(), *index]).arcs());
        writer.u32(*columns.end());
        writer.finish()
    }
}

impl fmt::Display for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.row {
            Some(SharedRow { index: Some(index), .. }) => write!(f, "row {index} of ")?,
            Some(_) => f.write_str("a row of ")?,
            None => {}
        }
        self.subtree.fmt(f)?;
        match &*self.context {
            [] => Ok(()),
            name => write!(f, " in the context \"{}\"", name.escape_ascii()),
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            256 => "openFailed; check `master agentx` in snmpd.conf",
            258 => "indexWrongType: others have that index with another type than INTEGER",
            // snmpd says the second where the first is due.
            259 | 260 => "the index is taken, or none is left",
            262 => "unsupportedContext; check `com2sec -Cn` in snmpd.conf",
            263 => {
                "duplicateRegistration: snmpd or another subagent has it; give a lower priority, or \
                 check `pass`, `extend`, `override` and `proxy` in snmpd.conf"
            }
            267 => "requestDenied; check `agentXPerms` in snmpd.conf",
            other => return write!(f, "AgentX error {other}; see snmpd's log, and `master agentx` in snmpd.conf"),
        })
    }
}
