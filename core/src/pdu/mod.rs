//! Protocol data units (RFC 1157 section 4.1, RFC 3416 section 3).

#[cfg(feature = "alloc")]
mod owned;
mod status;
mod trap_v1;

use core::fmt;

#[cfg(feature = "alloc")]
pub use owned::{Pdu, TrapV1Pdu};
pub use status::ErrorStatus;
pub use trap_v1::{GenericTrap, TrapV1Header};

use crate::ber::{DecodeError, EncodeError, Open, Reader, Reading, Writer, tag};
use crate::varbind::VarBinds;
use crate::version::Version;
use crate::workaround::{Workaround, Workarounds};

/// The kinds of PDU. The discriminant is the BER tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[repr(u8)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "camelCase"))]
pub enum PduType {
    /// Reads the named instances.
    GetRequest = 0xa0,
    /// Reads what follows each name.
    GetNextRequest = 0xa1,
    /// Answers a request or acknowledges an inform.
    Response = 0xa2,
    /// Writes, wholly or not at all.
    SetRequest = 0xa3,
    /// An SNMPv1 trap.
    TrapV1 = 0xa4,
    /// Reads many successors of each name.
    GetBulkRequest = 0xa5,
    /// A notification that is acknowledged.
    InformRequest = 0xa6,
    /// An SNMPv2 trap.
    TrapV2 = 0xa7,
    /// Tells an SNMPv3 engine why its message was refused.
    Report = 0xa8,
}

impl PduType {
    /// The kind with this BER tag.
    pub const fn from_tag(tag: u8) -> Option<Self> {
        Some(match tag {
            0xa0 => Self::GetRequest,
            0xa1 => Self::GetNextRequest,
            0xa2 => Self::Response,
            0xa3 => Self::SetRequest,
            0xa4 => Self::TrapV1,
            0xa5 => Self::GetBulkRequest,
            0xa6 => Self::InformRequest,
            0xa7 => Self::TrapV2,
            0xa8 => Self::Report,
            _ => return None,
        })
    }

    /// The BER tag.
    pub const fn tag(self) -> u8 {
        self as u8
    }

    /// Whether the sender expects a Response (RFC 3411 section 2.8).
    pub const fn is_confirmed(self) -> bool {
        !matches!(self, Self::Response | Self::Report | Self::TrapV1 | Self::TrapV2)
    }

    /// Whether `version` defines this kind.
    pub const fn exists_in(self, version: Version) -> bool {
        match version {
            Version::V1 => self.tag() <= Self::TrapV1.tag(),
            Version::V2c | Version::V3 => !matches!(self, Self::TrapV1),
        }
    }
}

impl fmt::Display for PduType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::GetRequest => "Get",
            Self::GetNextRequest => "GetNext",
            Self::Response => "Response",
            Self::SetRequest => "Set",
            Self::TrapV1 => "TrapV1",
            Self::GetBulkRequest => "GetBulk",
            Self::InformRequest => "Inform",
            Self::TrapV2 => "TrapV2",
            Self::Report => "Report",
        })
    }
}

/// Everything in a PDU but its bindings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct PduHeader<'a> {
    /// The kind of PDU.
    pub pdu_type: PduType,
    /// Pairs a Response with its request.
    pub request_id: i32,
    /// The [`ErrorStatus`] as a number; non-repeaters in a GETBULK.
    pub error_status: i32,
    /// Which binding failed, from 1; max-repetitions in a GETBULK.
    pub error_index: i32,
    /// What an SNMPv1 trap has in place of the three numbers, which are then zero.
    pub trap_v1: Option<TrapV1Header<'a>>,
}

impl<'a> PduHeader<'a> {
    /// A header with no error.
    #[inline]
    pub const fn new(pdu_type: PduType, request_id: i32) -> Self {
        Self { pdu_type, request_id, error_status: 0, error_index: 0, trap_v1: None }
    }

    /// The header of a GETBULK.
    pub const fn get_bulk(request_id: i32, non_repeaters: i32, max_repetitions: i32) -> Self {
        Self {
            error_status: non_repeaters,
            error_index: max_repetitions,
            ..Self::new(PduType::GetBulkRequest, request_id)
        }
    }

    /// The header of a Response whose error-index is the binding at `index`, counted from 1.
    pub const fn response(request_id: i32, status: ErrorStatus, index: i32) -> Self {
        Self {
            error_status: status.as_i32(),
            error_index: index,
            ..Self::new(PduType::Response, request_id)
        }
    }

    /// The header of an SNMPv1 trap.
    pub const fn trap_v1(trap: TrapV1Header<'a>) -> Self {
        Self { trap_v1: Some(trap), ..Self::new(PduType::TrapV1, 0) }
    }

    /// The error status of a Response.
    pub const fn status(&self) -> ErrorStatus {
        ErrorStatus::from_i32(self.error_status)
    }
}

/// What comes before a PDU's bindings.
pub(crate) trait Header {
    /// Writes the header, and leaves the PDU and its list of bindings open.
    fn open(&self, writer: &mut Writer<'_>) -> Result<[Open; 2], EncodeError>;
}

impl Header for PduHeader<'_> {
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn open(&self, writer: &mut Writer<'_>) -> Result<[Open; 2], EncodeError> {
        let Self { pdu_type, request_id, error_status, error_index, .. } = *self;
        match (pdu_type == PduType::TrapV1, &self.trap_v1) {
            (false, None) => {
                PlainHeader { pdu_type, request_id, is_wide: false, error_status, error_index }
                    .open(writer)
            }
            (true, Some(trap)) => {
                let pdu = writer.open(pdu_type.tag());
                trap.encode(writer)?;
                Ok([pdu, writer.open(tag::SEQUENCE)])
            }
            _ => Err(EncodeError::MismatchedHeader),
        }
    }
}

/// The header of any PDU but an SNMPv1 trap, so that firmware that only replies has no trap
/// encoder.
pub(crate) struct PlainHeader {
    pdu_type: PduType,
    request_id: i32,
    /// Whether the ID came as an unsigned number, and so goes back as one.
    is_wide: bool,
    error_status: i32,
    error_index: i32,
}

impl PlainHeader {
    /// As [`PduHeader::response`].
    #[inline]
    pub(crate) const fn response(
        (request_id, is_wide): (i32, bool),
        status: ErrorStatus,
        error_index: i32,
    ) -> Self {
        Self {
            pdu_type: PduType::Response,
            request_id,
            is_wide,
            error_status: status.as_i32(),
            error_index,
        }
    }

    /// The header of a Report.
    pub(crate) const fn report(request_id: i32) -> Self {
        Self {
            pdu_type: PduType::Report,
            ..Self::response((request_id, false), ErrorStatus::NoError, 0)
        }
    }
}

impl Header for PlainHeader {
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn open(&self, writer: &mut Writer<'_>) -> Result<[Open; 2], EncodeError> {
        let pdu = writer.open(self.pdu_type.tag());
        if self.is_wide {
            writer.unsigned(tag::INTEGER, (self.request_id as u32).into());
        } else {
            writer.integer(self.request_id);
        }
        writer.integer(self.error_status);
        writer.integer(self.error_index);
        Ok([pdu, writer.open(tag::SEQUENCE)])
    }
}

/// A PDU in a packet.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PduRef<'a> {
    /// The fields before the bindings.
    pub header: PduHeader<'a>,
    /// The bindings.
    pub varbinds: VarBinds<'a>,
    pub(crate) has_illegal_names: bool,
    /// Whether its request ID came as 32 bits with no sign.
    pub(crate) is_wide: bool,
    /// Whether another of its numbers was too wide.
    overflowed: bool,
    lacks_bindings: bool,
}

impl<'a> PduRef<'a> {
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn parse(reader: &mut Reader<'a>, reading: Reading) -> Result<Self, DecodeError> {
        let (tag, contents) = reader.element()?;
        let (mut fields, mut is_wide, mut overflowed) = (Reader::new(contents), false, false);
        let header = match PduType::from_tag(tag).ok_or(DecodeError::UnknownPdu(tag))? {
            PduType::TrapV1 => {
                PduHeader::trap_v1(TrapV1Header::parse(&mut fields, reading, &mut overflowed)?)
            }
            pdu_type => PduHeader {
                pdu_type,
                request_id: match reading {
                    Reading::Notification => fields.field(reading, &mut is_wide)?,
                    _ => fields.wide_integer(&mut is_wide)?,
                },
                // A Response's status is a code, so no other number can stand in for it.
                error_status: match fields.clamped_integer(&mut overflowed)? {
                    _ if overflowed && pdu_type == PduType::Response => {
                        return Err(DecodeError::BadField);
                    }
                    number => number,
                },
                error_index: fields.clamped_integer(&mut overflowed)?,
                trap_v1: None,
            },
        };
        let lacks_bindings = reading == Reading::Notification && is_no_list(fields);
        let list = if lacks_bindings { &[] } else { fields.sequence()?.rest() };
        let (varbinds, has_illegal_names) = VarBinds::parse(list, reading)?;
        Ok(Self { header, varbinds, has_illegal_names, is_wide, overflowed, lacks_bindings })
    }

    /// Its ID, and whether that is wide, for the reply.
    pub(crate) const fn id(&self) -> (i32, bool) {
        (self.header.request_id, self.is_wide)
    }

    /// The same PDU with other bindings.
    #[cfg(feature = "alloc")]
    pub(crate) const fn with(&self, varbinds: VarBinds<'a>) -> Self {
        Self { varbinds, ..*self }
    }

    /// The workarounds that parsing it needed, in a message that is or is not SNMPv1.
    #[inline]
    pub(crate) fn flaws(&self, is_v1: bool) -> Workarounds {
        let mut flaws = self.varbinds.flaws(is_v1);
        flaws.insert_if(self.is_wide || self.overflowed, Workaround::WideNumber);
        flaws.insert_if(self.lacks_bindings, Workaround::MissingBindings);
        flaws
    }
}

/// Whether `rest` is what some devices' traps have in place of an empty list of bindings: nothing,
/// a NULL, or a tag whose length is missing. What there is of a long length must not promise any.
fn is_no_list(mut rest: Reader<'_>) -> bool {
    match rest.rest() {
        [] | [tag::NULL | tag::SEQUENCE] | [tag::NULL, 0] => true,
        [tag::SEQUENCE, _, digits @ ..] => {
            rest.header() == Err(DecodeError::Truncated) && digits.iter().all(|&digit| digit == 0)
        }
        _ => false,
    }
}
