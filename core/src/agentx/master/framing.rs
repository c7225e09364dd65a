//! Cutting a subagent's stream into PDUs.
//!
//! A subagent is not told how long its Response may be, and a manager can ask for a long value many
//! times over. So a Response that is too long to keep must fail only its request, not the connection.

use alloc::vec::Vec;

use crate::agentx::wire::{Reader, Writer, frame_len, kind};
use crate::ber::DecodeError;
use crate::pdu::ErrorStatus;

/// The longest PDU that is read.
const MAX_READ: usize = 4 << 20;

/// The longest Response that is passed over. No request has an answer this long that SNMP's types allow.
const MAX_SKIPPED: usize = 1 << 30;

/// It holds only what has arrived. Take every PDU after each [`push`](Self::push).
#[derive(Default)]
pub struct SubagentFramer {
    received: Vec<u8>,
    taken: usize,
    /// How much of a Response that is too long has yet to arrive.
    to_skip: usize,
}

impl SubagentFramer {
    pub fn push(&mut self, bytes: &[u8]) {
        let skipped = self.to_skip.min(bytes.len());
        self.to_skip -= skipped;
        self.received.drain(..core::mem::take(&mut self.taken));
        self.received.extend(&bytes[skipped..]);
    }

    /// The next PDU, if all of it has arrived. A Response that is too long comes as one that says
    /// tooBig. After an error, the connection must be closed.
    pub fn next_pdu(&mut self) -> Result<Option<Vec<u8>>, DecodeError> {
        let waiting = &self.received[self.taken..];
        let len = frame_len(waiting, MAX_SKIPPED)?;
        let Some((len, (header, ..))) = len.zip(Reader::open(waiting)) else { return Ok(None) };
        if len <= MAX_READ {
            return Ok(waiting.get(..len).inspect(|_| self.taken += len).map(Vec::from));
        } else if header.kind != kind::RESPONSE {
            return Err(DecodeError::FrameTooLong);
        }
        let arrived = len.min(waiting.len());
        (self.taken, self.to_skip) = (self.taken + arrived, len - arrived);
        Ok(Some(Writer::response(header, ErrorStatus::TooBig.as_i32() as u16, 0).finish()))
    }
}
