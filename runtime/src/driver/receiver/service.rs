//! From a message to the queue, and to an inform's acknowledgement.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::SystemTime;

use sansnmp_core::internal::record_layer::Trust;
use sansnmp_core::notification::{GrowableStore, Notification, Receiver, ReceiverStats, Reception};
use sansnmp_core::{Instant, Result, Version};

use super::changes::Changes;
use super::queue::{Queue, Queued, Side};
use crate::connection::Certified;
use crate::driver::server::{Carrier, Identity, Outcome, Replier, Room, SecureLayers, Service};
use crate::system::lock;

pub struct ReceiverService {
    pub identity: Identity,
    /// Whoever changes the configuration holds this lock throughout.
    pub(super) layers: Mutex<SecureLayers>,
    pub(super) defers_acknowledgements: bool,
    pub(super) state: Mutex<State>,
    pub(super) queue: Queue,
}

pub(super) struct State {
    pub(super) receiver: Receiver<GrowableStore>,
    /// The certificates that have replaced those that the addresses were bound with.
    pub(super) trust: Option<Arc<dyn Trust>>,
    /// The informs that the application has yet to acknowledge, by their fingerprints. There are none
    /// once the server has been told to stop.
    pub(super) unacknowledged: Option<HashMap<u64, Option<Reply>>>,
}

/// The acknowledgement of an inform's latest attempt, which is all that some senders will take.
///
/// Using or dropping it can make the server take its next message, so neither happens under a lock.
pub(super) struct Reply {
    received: Instant,
    message: Vec<u8>,
    replier: Replier,
}

impl Service for ReceiverService {
    fn refuses_source(&self, now: Instant, source: SocketAddr) -> bool {
        lock(&self.state).receiver.refuses_source(now, source)
    }

    fn handle(
        self: &Arc<Self>,
        now: Instant,
        source: SocketAddr,
        carrier: Carrier,
        peer: Option<&Certified>,
        packet: &mut [u8],
        buffer: &mut [u8],
    ) -> Outcome {
        let mut state = lock(&self.state);
        let State { receiver, trust, unacknowledged } = &mut *state;
        let certified = peer.map(|peer| peer.under(now, trust.as_ref()));
        let reception = match &certified {
            None => receiver.handle_datagram(now, source, packet, buffer),
            Some(Some(peer)) => {
                receiver.handle_secured(now, source, peer.as_peer(), packet, buffer)
            }
            Some(None) => return Outcome::Revoked,
        };
        let offer = match reception {
            Reception::Offer(offer) => offer,
            Reception::Repeat(len) => return Outcome::Reply(len),
            Reception::Probe(len) => return Outcome::Refusal(len),
            Reception::Dropped(_, reply) => return reply.map_or(Outcome::Silent, Outcome::Refusal),
            _ => return Outcome::Silent,
        };
        let deferred = offer.inform().filter(|_| self.defers_acknowledgements);
        if let Some((inform, len)) = deferred
            && unacknowledged.as_ref().is_some_and(|all| all.contains_key(&inform))
        {
            offer.count_as_repeat();
            return self.hold(now, inform, &buffer[..len], None);
        }
        let size = offer.notification().owned_size();
        let is_from_stream = carrier == Carrier::Stream;
        if !self.queue.has_room(size, is_from_stream) {
            offer.decline();
            return Outcome::Taken;
        }
        let mut notification = Notification::from(offer.notification());
        notification.set_received_at(SystemTime::now());
        let item = Queued {
            notification,
            size,
            is_from_stream,
            inform: deferred.map(|(inform, _)| inform),
        };
        if let Some((inform, len)) = deferred {
            offer.accept_unacknowledged();
            unacknowledged.as_mut().map(|all| all.insert(inform, None));
            return self.hold(now, inform, &buffer[..len], Some(item));
        }
        let (acknowledgement, wakers) = (offer.accept(), self.queue.push(item));
        drop(state);
        wakers.into_iter().for_each(Waker::wake);
        acknowledgement.map_or(Outcome::Taken, Outcome::Reply)
    }

    fn lack_of_room(&self) -> Option<Room<'_>> {
        self.queue.is_full().then(|| Box::pin(Drained { queue: &self.queue, key: None }) as _)
    }
}

impl ReceiverService {
    /// Keeps the `message` that acknowledges `inform`. A new inform is queued only then, so that the
    /// application cannot acknowledge it sooner.
    fn hold(
        self: &Arc<Self>,
        now: Instant,
        inform: u64,
        message: &[u8],
        new: Option<Queued>,
    ) -> Outcome {
        let (this, message) = (self.clone(), message.to_vec());
        Outcome::Held(Box::new(move |replier| {
            let mut reply = Some(Reply { received: now, message, replier });
            let mut state = lock(&this.state);
            if let Some(kept) = state.unacknowledged.as_mut().and_then(|all| all.get_mut(&inform)) {
                std::mem::swap(kept, &mut reply);
            }
            drop((state, reply));
            new.into_iter().flat_map(|item| this.queue.push(item)).for_each(Waker::wake);
        }))
    }

    /// Acknowledges `inform`, or else forgets it, so that it is delivered anew if it is repeated.
    pub(super) fn settle(&self, inform: u64, is_acknowledged: bool) {
        let mut state = lock(&self.state);
        let reply = state.unacknowledged.as_mut().and_then(|all| all.remove(&inform)).flatten();
        if let Some(reply) = reply.as_ref().filter(|_| is_acknowledged) {
            state.receiver.note_acknowledged(reply.received, inform);
        }
        drop(state);
        reply.filter(|_| is_acknowledged).into_iter().for_each(|it| (it.replier)(it.message));
    }

    /// A reply that is kept would keep its socket open, and its connection waiting.
    pub(super) fn give_up_replies(&self) {
        let replies = lock(&self.state).unacknowledged.take();
        drop(replies);
    }

    /// It blocks while it derives keys, but messages are taken meanwhile.
    pub fn reconfigure(&self, mut changes: Changes) -> Result<()> {
        let layers = lock(&self.layers);
        let renew = layers.prepare(changes.trust.as_ref())?;
        let mut credentials = lock(&self.state).receiver.store_mut().credentials();
        changes.apply(&mut credentials)?;
        let mut state = lock(&self.state);
        state.receiver.store_mut().replace_credentials(credentials);
        let all = changes.is_cleared.then_some(&[Version::V1, Version::V2c, Version::V3][..]);
        changes
            .versions
            .as_deref()
            .or(all)
            .into_iter()
            .for_each(|it| state.receiver.set_versions(it));
        state.trust = changes.trust.or(state.trust.take());
        drop(state);
        renew();
        Ok(())
    }

    /// Whether a reader that pauses may soon cause datagrams to be dropped.
    pub fn is_short_of_room_for_datagrams(&self) -> bool {
        self.queue.is_short_of_room_for_datagrams()
    }

    pub fn stats(&self) -> ReceiverStats {
        lock(&self.state).receiver.stats().clone()
    }

    /// Takes no more. What is queued can still be read.
    pub fn close(&self) {
        // With the lock, no inform is acknowledged and then queued behind the readers' backs.
        let state = lock(&self.state);
        let wakers = self.queue.close();
        drop(state);
        wakers.into_iter().for_each(Waker::wake);
    }
}

/// A connection's wait for room in the queue.
struct Drained<'a> {
    queue: &'a Queue,
    key: Option<usize>,
}

impl Future for Drained<'_> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let Self { queue, key } = self.get_mut();
        queue.poll_drained(key, cx.waker())
    }
}

impl Drop for Drained<'_> {
    fn drop(&mut self) {
        self.queue.stop_waiting(Side::Connection, self.key);
    }
}
