//! The headers of a message from an authoritative engine: a response, a Report or a trap.

use crate::ber::EncodeError;
use crate::message::{Context, Draft, HAS_ENGINE, Model, SecurityLevel, V3Header};
use crate::pdu::Header;
use crate::v3::{EngineId, LocalizedKeys};
use crate::varbind::VarBinds;
use crate::version::{CommunityVersion, Version};

/// The local engine's part of an SNMPv3 header, fixed when the message was decided on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EngineFields {
    pub(crate) engine_id: EngineId,
    pub(crate) boots: u32,
    pub(crate) time: u32,
    pub(crate) msg_id: i32,
    pub(crate) max_size: u32,
    pub(crate) level: SecurityLevel,
    /// Only the message's last draft is ever encrypted, so its drafts can share one.
    pub(crate) salt: [u8; 8],
    pub(crate) model: Model,
}

impl EngineFields {
    #[inline(always)]
    pub(crate) const fn of(mut self, model: Model) -> Self {
        self.model = model;
        self
    }

    /// The headers of an SNMPv3 message for the user `name`.
    #[inline(always)]
    pub(crate) const fn headers<'a>(
        &'a self,
        name: &'a [u8],
        context: Context<'a>,
    ) -> MessageHeader<'a> {
        MessageHeader { version: Version::V3, name, context, keys: None, stamp: Some(self) }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct MessageHeader<'a> {
    pub(crate) version: Version,
    /// The community or the user's name.
    pub(crate) name: &'a [u8],
    pub(crate) context: Context<'a>,
    pub(crate) keys: Option<&'a LocalizedKeys>,
    /// Needed in SNMPv3.
    pub(crate) stamp: Option<&'a EngineFields>,
}

impl MessageHeader<'_> {
    #[inline]
    pub(crate) fn open(&self, buffer: &mut [u8], pdu: &dyn Header) -> Result<Draft, EncodeError> {
        let version = match (self.version, self.stamp) {
            (Version::V1, _) => CommunityVersion::V1,
            (Version::V2c, _) => CommunityVersion::V2c,
            (Version::V3, Some(stamp)) if HAS_ENGINE => {
                let header = V3Header {
                    msg_id: stamp.msg_id,
                    max_size: stamp.max_size,
                    level: stamp.level,
                    reportable: false,
                    engine_id: &stamp.engine_id,
                    engine_boots: stamp.boots,
                    engine_time: stamp.time,
                    user_name: self.name,
                };
                let Self { keys, context, .. } = *self;
                return Draft::v3_as(stamp.model, buffer, &header, keys, stamp.salt, context, pdu);
            }
            (Version::V3, _) => return Err(EncodeError::UnusableKeys),
        };
        Draft::community(buffer, version, self.name, pdu)
    }

    /// Writes a whole message with bindings that are encoded already.
    pub(crate) fn write(
        &self,
        buffer: &mut [u8],
        pdu: &dyn Header,
        bindings: &VarBinds<'_>,
    ) -> Result<usize, EncodeError> {
        let mut opened = self.open(buffer, pdu);
        let draft = opened.as_mut().map_err(|&mut error| error)?;
        draft.push_encoded(buffer, bindings.encoded())?;
        draft.finish(buffer, self.keys)
    }
}

/// Has `write` make a tooBig. That has no bindings (RFC 3416 section 4.2.1), except that in SNMPv1
/// it has the request's if they fit (RFC 1157 section 4.1.2).
pub(crate) fn too_big<T>(
    version: Version,
    asked: &VarBinds<'_>,
    mut write: impl FnMut(&VarBinds<'_>) -> Option<T>,
) -> Option<T> {
    if version == Version::V1
        && let Some(written) = write(asked)
    {
        return Some(written);
    }
    write(&VarBinds::default())
}
