//! Whole messages over a stream of bytes (RFC 3430).

use std::collections::VecDeque;
use std::io;

use sansnmp_core::ber::Framer;

/// The longest message that is read from a connection.
pub const MAX_TCP_FRAME: usize = 1 << 20;

/// What lies between the messages and the wire. What it wants written, it appends to `wire`.
pub trait Records: Send {
    /// Takes in bytes from the wire, and gives `framer` what they carry.
    fn handle_bytes(&mut self, bytes: &[u8], framer: &mut Framer) -> io::Result<()>;

    fn seal(&mut self, message: Vec<u8>, wire: &mut Vec<u8>) -> io::Result<()>;

    /// Writes what it has to say itself, such as a handshake, and says whether it can seal yet.
    fn poll_transmit(&mut self, _wire: &mut Vec<u8>) -> bool {
        true
    }

    /// Says that no message will follow.
    fn close(&mut self, _wire: &mut Vec<u8>) {}
}

/// No record layer.
pub struct Plain;

impl Records for Plain {
    fn handle_bytes(&mut self, bytes: &[u8], framer: &mut Framer) -> io::Result<()> {
        framer.push(bytes);
        Ok(())
    }

    fn seal(&mut self, message: Vec<u8>, wire: &mut Vec<u8>) -> io::Result<()> {
        *wire = message;
        Ok(())
    }
}

/// After an error it is of no more use.
pub struct Stream {
    records: Box<dyn Records>,
    framer: Framer,
    /// The messages that wait, and `None` for the end.
    unsealed: VecDeque<Option<Vec<u8>>>,
    /// What is being written, and how much of it has been.
    wire: Vec<u8>,
    written: usize,
}

impl Stream {
    pub fn new(records: Box<dyn Records>, frame_limit: usize) -> Self {
        Self {
            records,
            framer: Framer::new(frame_limit),
            unsealed: VecDeque::new(),
            wire: Vec::new(),
            written: 0,
        }
    }

    /// Takes in what a read gave. No bytes is the end of the stream, which is an error.
    pub fn handle_bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        if bytes.is_empty() {
            return Err(io::Error::new(
                io::ErrorKind::UnexpectedEof,
                "the peer closed the connection",
            ));
        }
        self.records.handle_bytes(bytes, &mut self.framer)
    }

    pub fn poll_message(&mut self) -> io::Result<Option<Vec<u8>>> {
        let not_snmp = |error| {
            io::Error::new(io::ErrorKind::InvalidData, format!("the stream is not SNMP: {error}"))
        };
        Ok(self.framer.next_message().map_err(not_snmp)?.map(|message| message.to_vec()))
    }

    pub fn send(&mut self, message: Vec<u8>) {
        self.unsealed.push_back(Some(message));
    }

    /// The bytes to write next, if there are any. `seal` is only ever given an empty `wire`.
    pub fn poll_transmit(&mut self) -> io::Result<&[u8]> {
        if !self.is_writing() {
            (self.wire, self.written) = Default::default();
            if self.records.poll_transmit(&mut self.wire)
                && self.wire.is_empty()
                && let Some(message) = self.unsealed.pop_front()
            {
                match message {
                    Some(message) => self.records.seal(message, &mut self.wire)?,
                    None => self.records.close(&mut self.wire),
                }
            }
        }
        Ok(&self.wire[self.written..])
    }

    pub fn handle_written(&mut self, len: usize) {
        self.written += len;
    }

    /// Has the record layer take its leave, after the last message.
    pub fn close(&mut self) {
        self.unsealed.push_back(None);
    }

    /// Whether bytes wait for room in the socket.
    pub fn is_writing(&self) -> bool {
        self.written < self.wire.len()
    }

    /// Whether a message waits, after a write, for the record layer's handshake.
    pub fn is_held_back(&self) -> bool {
        !self.is_writing() && !self.unsealed.is_empty()
    }

    /// Whether all messages have been written whole.
    pub fn is_flushed(&self) -> bool {
        !self.is_writing() && self.unsealed.is_empty()
    }
}
