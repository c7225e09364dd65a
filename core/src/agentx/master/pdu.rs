//! What a subagent may say (RFC 2741 section 6.2).

use alloc::vec::Vec;

use crate::agentx::wire::{Header, Reader, flag, kind};
use crate::oid::Oid;
use crate::value::Value;
use crate::varbind::VarBind;

/// res.error.
pub(super) mod error {
    pub const OPEN_FAILED: u16 = 256;
    pub const NOT_OPEN: u16 = 257;
    pub const INDEX_WRONG_TYPE: u16 = 258;
    pub const INDEX_ALREADY_ALLOCATED: u16 = 259;
    pub const INDEX_NONE_AVAILABLE: u16 = 260;
    pub const INDEX_NOT_ALLOCATED: u16 = 261;
    pub const UNSUPPORTED_CONTEXT: u16 = 262;
    pub const DUPLICATE_REGISTRATION: u16 = 263;
    pub const UNKNOWN_REGISTRATION: u16 = 264;
    pub const UNKNOWN_AGENT_CAPS: u16 = 265;
    pub const PARSE_ERROR: u16 = 266;
    pub const REQUEST_DENIED: u16 = 267;
    pub const PROCESSING_ERROR: u16 = 268;
}

/// Anything but a Response.
pub(super) enum Pdu<'a> {
    Open {
        timeout: u8,
        description: &'a [u8],
    },
    /// With its context.
    InSession(&'a [u8], Administration<'a>),
}

pub(super) enum Administration<'a> {
    Close,
    Register(Region, Terms),
    Unregister(Region),
    Notify,
    Ping,
    Allocate(IndexChoice),
    Deallocate,
    AddCapability { id: Oid, description: &'a [u8] },
    RemoveCapability(Oid),
}

/// What a Register and its Unregister have in common.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Region {
    pub(super) subtree: Oid,
    pub(super) priority: u8,
    /// The position in `subtree`, from 0, of an arc that starts a range, and the range's last arc.
    pub(super) range: Option<(usize, u32)>,
}

/// What only a Register has.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub(super) timeout: u8,
    /// Whether each subtree is the name of one instance.
    pub(super) is_instance: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum IndexChoice {
    Given,
    /// One that has never been allocated.
    New,
    Any,
}

impl<'a> Pdu<'a> {
    /// Its bindings, which its response echoes, go into `bindings`.
    pub(super) fn read(
        header: Header,
        reader: &mut Reader<'a>,
        bindings: &mut Vec<VarBind>,
    ) -> Option<Self> {
        let context = match header.kind {
            kind::OPEN => {
                let ([timeout, ..], _id) = (reader.four_bytes()?, reader.oid()?);
                return Some(Self::Open { timeout, description: reader.octets()? });
            }
            kind::CLOSE => return reader.u8().map(|_| Self::InSession(&[], Administration::Close)),
            _ => reader.context()?,
        };
        if matches!(header.kind, kind::NOTIFY | kind::INDEX_ALLOCATE | kind::INDEX_DEALLOCATE) {
            *bindings = reader.list(Reader::binding)?;
        }
        let action = match header.kind {
            kind::REGISTER => {
                let (timeout, region) = region(reader)?;
                let is_instance = header.flags & flag::INSTANCE_REGISTRATION != 0;
                Administration::Register(region, Terms { timeout, is_instance })
            }
            kind::UNREGISTER => Administration::Unregister(region(reader)?.1),
            kind::NOTIFY => Administration::Notify,
            kind::PING => Administration::Ping,
            kind::INDEX_ALLOCATE => Administration::Allocate(match header.flags {
                flags if flags & flag::NEW_INDEX != 0 => IndexChoice::New,
                flags if flags & flag::ANY_INDEX != 0 => IndexChoice::Any,
                _ => IndexChoice::Given,
            }),
            kind::INDEX_DEALLOCATE => Administration::Deallocate,
            kind::ADD_AGENT_CAPS => {
                Administration::AddCapability { id: reader.oid()?.0, description: reader.octets()? }
            }
            kind::REMOVE_AGENT_CAPS => Administration::RemoveCapability(reader.oid()?.0),
            _ => return None,
        };
        Some(Self::InSession(context, action))
    }
}

fn region(reader: &mut Reader<'_>) -> Option<(u8, Region)> {
    let ([timeout, priority, range_subid, _], (subtree, _)) = (reader.four_bytes()?, reader.oid()?);
    let range = match usize::from(range_subid).checked_sub(1) {
        Some(at) => Some((at, reader.u32().filter(|_| at < subtree.len())?)),
        None => None,
    };
    Some((timeout, Region { subtree, priority, range }))
}

/// The bindings of a Response, or its res.error and res.index.
pub(super) type Response = Result<Vec<VarBind>, (u16, u16)>;

pub(super) fn read_response(reader: &mut Reader<'_>) -> Response {
    match (reader.u32(), reader.u16(), reader.u16()) {
        (_, Some(0), Some(_)) => reader.list(Reader::binding).ok_or((error::PARSE_ERROR, 0)),
        (_, Some(error), Some(index)) => Err((error, index)),
        _ => Err((error::PARSE_ERROR, 0)),
    }
}

/// Says whether SNMP can carry the value of `binding`. The null OID, which is how net-snmp's
/// subagents write 0.0, becomes that.
pub(super) fn make_sendable(binding: &mut VarBind) -> bool {
    match &mut binding.value {
        Value::ObjectIdentifier(oid) if oid.is_empty() => *oid = Oid::from([0, 0]),
        Value::ObjectIdentifier(oid) => return oid.validate().is_ok(),
        Value::Unknown { .. } => return false,
        _ => {}
    }
    true
}
