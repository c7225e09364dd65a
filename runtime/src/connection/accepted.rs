//! A server's side of a connection. Requests are taken in order, and replies go out as they
//! become ready.

use std::io;
use std::time::Duration;

use sansnmp_core::Instant;

use super::Stream;

/// How many requests of one connection are worked on at once. The rest wait in its socket.
const MAX_PIPELINED: usize = 16;

/// How long a peer gets to take its last replies.
const LINGER: Duration = Duration::from_secs(1);

pub struct Accepted {
    pub stream: Stream,
    idle_timeout: Duration,
    /// How many requests are being worked on.
    awaited: usize,
    phase: Phase,
    /// Why it is ending, unless that is a shutdown.
    pub cause: Option<io::Error>,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// It takes requests, or ends if no whole one comes by then.
    Serving(Instant),
    /// It takes no more, and waits for the replies that it owes.
    Finishing,
    /// It writes the last of them, until then.
    Lingering(Instant),
    Over,
}

impl Accepted {
    pub fn new(stream: Stream, now: Instant, idle_timeout: Duration) -> Self {
        Self {
            stream,
            idle_timeout,
            awaited: 0,
            phase: Phase::Serving(now + idle_timeout),
            cause: None,
        }
    }

    /// Whether it can take a request. Nothing is read from a peer that takes no replies, which
    /// bounds what is queued.
    pub fn wants_request(&self) -> bool {
        matches!(self.phase, Phase::Serving(_))
            && self.awaited < MAX_PIPELINED
            && !self.stream.is_writing()
    }

    /// The next request, for each of which [`handle_reply`](Self::handle_reply) is owed.
    pub fn poll_request(&mut self, now: Instant) -> io::Result<Option<Vec<u8>>> {
        let request = if self.wants_request() { self.stream.poll_message()? } else { None };
        if request.is_some() {
            (self.awaited, self.phase) =
                (self.awaited + 1, Phase::Serving(now + self.idle_timeout));
        }
        Ok(request)
    }

    pub fn handle_reply(&mut self, reply: Option<Vec<u8>>) {
        self.awaited -= 1;
        reply.into_iter().for_each(|reply| self.stream.send(reply));
    }

    /// A peer may close its own side first, and still gets its replies.
    pub fn handle_error(&mut self, error: io::Error) {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => self.handle_shutdown(),
            _ => self.phase = Phase::Over,
        }
        self.cause.get_or_insert(error);
    }

    /// A SET may outlast the server or the idle time, and still gets its reply.
    pub fn handle_shutdown(&mut self) {
        if let Phase::Serving(_) = self.phase {
            self.phase = Phase::Finishing;
        }
    }

    /// The socket must have been read, and written, since `now`.
    pub fn handle_timeout(&mut self, now: Instant) {
        match self.phase {
            Phase::Serving(due) if now >= due => {
                (self.phase, self.cause) = (Phase::Finishing, Some(io::ErrorKind::TimedOut.into()));
            }
            Phase::Lingering(due) if now >= due || !self.stream.is_writing() => {
                self.phase = Phase::Over
            }
            Phase::Finishing if self.awaited == 0 => {
                self.stream.close();
                self.phase = Phase::Lingering(now + LINGER);
            }
            _ => {}
        }
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        match self.phase {
            Phase::Finishing if self.awaited > 0 => None,
            Phase::Serving(due) => Some(due),
            Phase::Lingering(due) if self.stream.is_writing() => Some(due),
            _ => Some(Instant::ZERO),
        }
    }

    pub fn is_over(&self) -> bool {
        self.phase == Phase::Over
    }
}
