//! What the servers of all adapters share. An agent and a notification receiver are both a
//! [`Service`] behind such a server.

mod api;
mod control;
mod engine_file;
mod identity;
mod listen;
mod state;

use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::thread;

pub use control::{Control, Permit, Seat};
pub use identity::{Identity, IdentitySetup};
pub use listen::{Addresses, Limits, Listen, Sockets};
use sansnmp_core::Instant;
use socket2::SockRef;
pub use state::Server;

use super::park::{block_on, thread_waker};
use crate::handler::BoxFuture;
use crate::udp::{Bound, Outbox};

/// How many requests of one connection are worked on at once. The rest wait in its socket.
pub const MAX_PIPELINED: usize = 16;

/// How long to wait after failing to accept a connection.
pub const ACCEPT_PAUSE: std::time::Duration = std::time::Duration::from_millis(20);

/// No manager waits this long, so a read that is still unanswered only takes up a place.
pub const READ_GIVEN_UP_AFTER: std::time::Duration = std::time::Duration::from_secs(60);

/// Something that answers messages.
pub trait Service: Send + Sync + 'static {
    /// Whether nothing at all is taken from `source`. If so, that is counted or logged.
    fn turns_away(&self, now: Instant, source: SocketAddr) -> bool;

    /// Takes in one message. The length of `buffer` is the size limit of a reply.
    fn handle(
        self: &Arc<Self>,
        now: Instant,
        source: SocketAddr,
        packet: &mut [u8],
        buffer: &mut [u8],
    ) -> Outcome;
}

#[expect(missing_debug_implementations, reason = "it holds a future")]
pub enum Outcome {
    /// The message is dropped.
    Silent,
    /// It is refused with the reply of this length, which is in the buffer.
    Refusal(usize),
    /// It is accepted, and needs no reply.
    Taken,
    /// It is accepted, and the reply of this length is in the buffer.
    Reply(usize),
    Later(Deferred),
}

/// A reply that takes more than a moment.
#[expect(missing_debug_implementations, reason = "it holds a future")]
pub struct Deferred {
    pub reply: BoxFuture<'static, Option<Vec<u8>>>,
    /// Whether polling it may block the thread.
    pub may_block: bool,
    /// Whether it must run to its end once it has begun, as a SET must.
    pub must_finish: bool,
    /// Whether it waits only for its turn, and for no handler.
    pub is_quick: bool,
}

impl Deferred {
    /// Waits on this thread for the reply. Unless it must finish, it is given up at a shutdown or
    /// after [`READ_GIVEN_UP_AFTER`].
    pub fn wait(self, control: &Control) -> Option<Vec<u8>> {
        if self.must_finish {
            return block_on(self.reply);
        }
        let (mut reply, waker) = (pin!(control.until_stopping(self.reply)), thread_waker());
        let started = std::time::Instant::now();
        loop {
            match reply.as_mut().poll(&mut Context::from_waker(&waker)) {
                Poll::Ready(reply) => return reply.flatten(),
                Poll::Pending => {
                    thread::park_timeout(READ_GIVEN_UP_AFTER.checked_sub(started.elapsed())?);
                }
            }
        }
    }

    /// The outcome, if it can be had without waiting or blocking.
    pub fn poll_now(&mut self) -> Poll<Option<Vec<u8>>> {
        if self.may_block {
            return Poll::Pending;
        }
        self.reply.as_mut().poll(&mut Context::from_waker(Waker::noop()))
    }
}

/// Sends replies. One that the socket refuses, or has no room for, is lost as any datagram may be.
pub fn send_replies(outbox: &mut Outbox, socket: SockRef<'_>, bound: &Bound) {
    let _ = outbox.flush(socket, bound, |_, peer, error| {
        tracing::debug!(target: "sansnmp::transport", { snmp.source = %peer, %error }, "cannot reply");
    });
}
