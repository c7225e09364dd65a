//! What a server asks of a service, and waiting for a reply that takes time.

use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use sansnmp_core::Instant;

use super::control::{Control, Quota};
use crate::connection::Certified;
use crate::system::udp::{DatagramSocket, Outbox, with_scratch};
use crate::system::{System, block_for, race};

/// No manager waits this long, so a read that is still unanswered only takes up a place.
const READ_GIVEN_UP_AFTER: Duration = Duration::from_secs(60);

/// How a message came.
#[derive(Clone, Copy, PartialEq)]
pub enum Carrier {
    Datagram,
    /// A TCP or TLS connection, over which it will not be sent again.
    Stream,
}

/// Something that answers messages.
pub trait Service: Send + Sync + 'static {
    /// Whether nothing at all is taken from `source`. If so, that is counted or logged.
    fn refuses_source(&self, now: Instant, source: SocketAddr) -> bool;

    /// Takes in one message, which has a `peer` if it came over TLS or DTLS. The length of `buffer` is the size limit of a reply.
    fn handle(
        self: &Arc<Self>,
        now: Instant,
        source: SocketAddr,
        carrier: Carrier,
        peer: Option<&Certified>,
        packet: &mut [u8],
        buffer: &mut [u8],
    ) -> Outcome;

    /// Learns that a TLS or DTLS handshake with `source` has failed.
    fn note_failed_handshake(&self, _source: SocketAddr) {}

    /// What a TCP or TLS connection is to wait for before it is read, if the service has no room now.
    fn lack_of_room(&self) -> Option<Room<'_>> {
        None
    }
}

/// It is ready when a service has room again.
pub type Room<'a> = Pin<Box<dyn Future<Output = ()> + Send + 'a>>;

/// Sends the reply to one message. If it is dropped, there is none.
pub type Replier = Box<dyn FnOnce(Vec<u8>) + Send>;

pub enum Outcome {
    /// The message is dropped.
    Silent,
    /// It is dropped and its session is to end, since the peer's certificate is no longer trusted.
    Revoked,
    /// It is refused with the reply of this length, which is in the buffer.
    Refusal(usize),
    /// It is accepted, and needs no reply.
    Taken,
    /// It is accepted, and the reply of this length is in the buffer.
    Reply(usize),
    Later(Deferred),
    /// It is accepted, and this is given the means to reply, which the service keeps until it likes.
    Held(Box<dyn FnOnce(Replier) + Send>),
}

/// A reply that takes more than a moment.
pub struct Deferred {
    pub reply: Pin<Box<dyn Future<Output = Option<Vec<u8>>> + Send>>,
    /// Whether polling it may block the thread.
    pub may_block: bool,
    /// Whether it must run to its end once it has begun, as a SET must.
    pub must_finish: bool,
    pub quota: Quota,
}

impl Deferred {
    /// Gets the reply under way, unless too many are. Most handlers have their answer ready, so that
    /// is tried first, and returned. Otherwise a task or a thread waits for it, and hands it to what
    /// `deliverer` makes.
    pub(in crate::driver) fn start<S: System, D: FnOnce(Vec<u8>) + Send + 'static>(
        mut self,
        control: &Arc<Control>,
        deliverer: impl FnOnce() -> D,
    ) -> Option<Vec<u8>> {
        let permit = control.defer(self.quota)?;
        if !self.may_block
            && let Poll::Ready(reply) =
                self.reply.as_mut().poll(&mut Context::from_waker(Waker::noop()))
        {
            return reply;
        }
        let (control, deliver) = (control.clone(), deliverer());
        let Self { reply, may_block, must_finish, .. } = self;
        // Unless it must finish, it is given up at a shutdown, and after a time.
        let work = async move {
            let (_permit, deliver) = (permit, deliver);
            let reply =
                if must_finish { reply.await } else { control.until_stopping(reply).await? };
            reply.map(deliver)
        };
        let limit = if must_finish { Duration::MAX } else { READ_GIVEN_UP_AFTER };
        if may_block || !S::HAS_TASKS {
            S::spawn_blocking(move || _ = block_for(limit, work));
        } else {
            let until = (!must_finish).then(|| S::now() + limit);
            // Starting a task cannot fail.
            let _ = S::spawn(async move { _ = race(work, S::wait(None, until)).await });
        }
        None
    }
}

/// Answers a request that came over a connection. `handle` has a service handle it, with a buffer
/// for the reply. `deliver` is called exactly once, now or later, with the reply or with none;
/// `if_accepted` comes before it. Returns whether the connection's peer has been revoked.
pub(super) fn answer<S: System>(
    control: &Arc<Control>,
    handle: impl FnOnce(&mut [u8]) -> Outcome,
    if_accepted: impl FnOnce(),
    deliver: impl FnOnce(Option<Vec<u8>>) + Send + 'static,
) -> bool {
    let mut owed = PendingReply(Some(deliver), None);
    with_scratch(|buffer| {
        let outcome = handle(&mut buffer[..control.limits.max_message_size]);
        if !matches!(outcome, Outcome::Silent | Outcome::Revoked | Outcome::Refusal(_)) {
            if_accepted();
        }
        let mut deliverer = || {
            let later = PendingReply(owed.0.take(), None);
            move |reply| later.deliver(reply)
        };
        owed.1 = match outcome {
            Outcome::Revoked => return true,
            Outcome::Silent | Outcome::Taken => None,
            Outcome::Reply(len) | Outcome::Refusal(len) => Some(buffer[..len].to_vec()),
            Outcome::Later(deferred) => deferred.start::<S, _>(control, deliverer),
            Outcome::Held(keep) => {
                keep(Box::new(deliverer()));
                None
            }
        };
        false
    })
}

/// The reply to a request. Dropping it hands the reply in, or says that none will come.
struct PendingReply<F: FnOnce(Option<Vec<u8>>)>(Option<F>, Option<Vec<u8>>);

impl<F: FnOnce(Option<Vec<u8>>)> PendingReply<F> {
    fn deliver(mut self, reply: Vec<u8>) {
        self.1 = Some(reply);
    }
}

impl<F: FnOnce(Option<Vec<u8>>)> Drop for PendingReply<F> {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(|deliver| deliver(self.1.take()));
    }
}

/// One that the socket refuses, or has no room for, is lost as any datagram may be.
pub fn send_replies(mut outbox: Outbox, port: &impl DatagramSocket) {
    let _ = port.send(&mut outbox, true, |_, peer, error| {
        tracing::debug!(target: "sansnmp::transport", { snmp.source = %peer, %error }, "cannot reply");
    });
}
