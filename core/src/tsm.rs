//! The Transport Security Model (RFC 5591): SNMPv3 over a session that protects it, such as TLS's.
//!
//! The messages carry no names, keys or clocks. Whoever runs the session vouches for its [`Peer`],
//! and passes that to the `handle_secured` of an agent or a receiver with each message. A manager has
//! [`Credentials::Tsm`](crate::manager::Credentials), and finds the target's engine as RFC 5343 says.
//!
//! **These messages are in the clear.** Send them only over a session that authenticates both ends
//! and encrypts, and send a reply only on the session that its request came by.
//!
//! ```
//! use sansnmp_core::agent::Agent;
//! use sansnmp_core::{Instant, tsm};
//!
//! // Your TLS library has checked the manager's certificate, and decrypted `message`.
//! fn answer(agent: &mut Agent<'_>, from: core::net::SocketAddr, message: &mut [u8], reply: &mut [u8]) -> Option<usize> {
//!     agent.handle_secured(Instant::ZERO, from, tsm::Peer::read_only(b"ops"), message, reply, &[])
//! }
//! ```

use crate::message::ScopedPdu;
use crate::oid::OidRef;
use crate::pdu::PduType;

/// Who is at the other end of a session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Peer<'a> {
    pub(crate) name: &'a [u8],
    pub(crate) may_write: bool,
}

impl<'a> Peer<'a> {
    /// The peer with this security name, who may read everything unless VACM is set up to decide.
    /// VACM knows it under [`SecurityModel::Tsm`](crate::vacm::SecurityModel::Tsm) alone.
    pub const fn read_only(name: &'a [u8]) -> Self {
        Self { name, may_write: false }
    }

    /// The same, but it may write everything too.
    pub const fn read_write(name: &'a [u8]) -> Self {
        Self { name, may_write: true }
    }
}

/// The context engine ID that stands for whichever engine gets the message (RFC 5343 section 3.1).
pub(crate) const LOCAL_ENGINE_ID: &[u8] = &[0x80, 0, 0, 0, 6];

/// snmpEngineID.0.
pub(crate) const SNMP_ENGINE_ID: &[u32] = &[1, 3, 6, 1, 6, 3, 10, 2, 1, 1, 0];

/// Whether `scoped` asks only for the engine's ID (RFC 5343 section 3.2).
pub(crate) fn is_probe(scoped: &ScopedPdu<'_>) -> bool {
    scoped.context.engine_id == LOCAL_ENGINE_ID
        && scoped.pdu.header.pdu_type == PduType::GetRequest
        && scoped.pdu.varbinds.clone().names().eq([OidRef::new(SNMP_ENGINE_ID)])
}
