//! The notifications that wait for the application.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::task::{Poll, Waker};

use sansnmp_core::notification::Notification;
use slab::Slab;

use crate::system::lock;

pub(super) struct Queued {
    pub(super) notification: Notification,
    pub(super) size: usize,
    pub(super) is_from_stream: bool,
    /// The fingerprint of an inform that has yet to be acknowledged.
    pub(super) inform: Option<u64>,
}

pub(super) struct Queue(Mutex<State>);

struct State {
    items: VecDeque<Queued>,
    bytes: usize,
    /// How many of the items came as datagrams, and their bytes.
    datagrams: (usize, usize),
    max_items: usize,
    max_bytes: usize,
    is_closed: bool,
    /// Those who wait, for each [`Side`].
    waiters: [Slab<Option<Waker>>; 2],
}

/// Who waits: the application for a notification, or a connection for room.
#[derive(Clone, Copy, Debug)]
pub(super) enum Side {
    Reader,
    Connection,
}

impl State {
    fn is_full(&self) -> bool {
        !self.is_closed && (self.items.len() >= self.max_items || self.bytes >= self.max_bytes)
    }

    /// Connections are read again only once an eighth is free, or they would keep the queue so full
    /// that every datagram was dropped.
    fn has_drained(&self) -> bool {
        let is_low = |used, most: usize| used <= most - (most / 8).max(1);
        self.is_closed
            || is_low(self.items.len(), self.max_items) && is_low(self.bytes, self.max_bytes)
    }

    /// All are woken, since any one of them may be cancelled before it looks.
    fn take_wakers(&mut self, side: Side) -> Vec<Waker> {
        self.waiters[side as usize].iter_mut().filter_map(|(_, waker)| waker.take()).collect()
    }

    /// It gives the waker that it replaces, since dropping that can drop a task, and with it another
    /// waiter, which must not happen under the lock.
    fn wait(&mut self, side: Side, key: &mut Option<usize>, waker: &Waker) -> Option<Waker> {
        let waiters = &mut self.waiters[side as usize];
        let key = *key.get_or_insert_with(|| waiters.insert(None));
        waiters[key].replace(waker.clone())
    }
}

impl Queue {
    pub(super) fn new(max_items: usize, max_bytes: usize) -> Self {
        let (items, bytes, datagrams, is_closed, waiters) = Default::default();
        Self(Mutex::new(State {
            items,
            bytes,
            datagrams,
            max_items,
            max_bytes,
            is_closed,
            waiters,
        }))
    }

    /// An empty queue takes one of any size, which could otherwise never be delivered. So does any
    /// queue from a stream, which was read only because the queue was not full.
    pub(super) fn has_room(&self, size: usize, is_from_stream: bool) -> bool {
        let state = lock(&self.0);
        let fits = state.items.len() < state.max_items && state.bytes + size <= state.max_bytes;
        !state.is_closed && (fits || is_from_stream || state.items.is_empty())
    }

    pub(super) fn is_full(&self) -> bool {
        lock(&self.0).is_full()
    }

    /// Whether as many datagrams again as it holds would not fit.
    pub(super) fn is_short_of_room_for_datagrams(&self) -> bool {
        let State { items, bytes, datagrams, max_items, max_bytes, .. } = &*lock(&self.0);
        datagrams.0 > 0
            && (items.len() + datagrams.0 > *max_items || bytes + datagrams.1 > *max_bytes)
    }

    /// It gives those to wake, which the caller does once it holds no lock.
    #[must_use]
    pub(super) fn push(&self, item: Queued) -> Vec<Waker> {
        let mut state = lock(&self.0);
        state.bytes += item.size;
        if !item.is_from_stream {
            state.datagrams = (state.datagrams.0 + 1, state.datagrams.1 + item.size);
        }
        state.items.push_back(item);
        state.take_wakers(Side::Reader)
    }

    /// Takes no more, and gives those to wake. What is queued can still be read.
    #[must_use]
    pub(super) fn close(&self) -> Vec<Waker> {
        let mut state = lock(&self.0);
        state.is_closed = true;
        [Side::Reader, Side::Connection].map(|side| state.take_wakers(side)).concat()
    }

    /// The next notification, or `None` once the queue is closed and empty. `key` is the reader's.
    pub(super) fn poll_next(&self, key: &mut Option<usize>, waker: &Waker) -> Poll<Option<Queued>> {
        let mut state = lock(&self.0);
        if let Some(item) = state.items.pop_front() {
            state.bytes -= item.size;
            if !item.is_from_stream {
                state.datagrams = (state.datagrams.0 - 1, state.datagrams.1 - item.size);
            }
            let wakers = state.has_drained().then(|| state.take_wakers(Side::Connection));
            drop(state);
            wakers.into_iter().flatten().for_each(Waker::wake);
            return Poll::Ready(Some(item));
        } else if state.is_closed {
            return Poll::Ready(None);
        }
        let replaced = state.wait(Side::Reader, key, waker);
        drop((state, replaced));
        Poll::Pending
    }

    /// Ready once connections may be read again. `key` is the connection's.
    pub(super) fn poll_drained(&self, key: &mut Option<usize>, waker: &Waker) -> Poll<()> {
        let mut state = lock(&self.0);
        if state.has_drained() {
            return Poll::Ready(());
        }
        let replaced = state.wait(Side::Connection, key, waker);
        drop((state, replaced));
        Poll::Pending
    }

    pub(super) fn stop_waiting(&self, side: Side, key: Option<usize>) {
        let _kept_until_unlocked = key.map(|key| lock(&self.0).waiters[side as usize].remove(key));
    }
}

#[cfg(test)]
mod tests {
    use sansnmp_core::message::MessageWriter;
    use sansnmp_core::notification::{GrowableStore, Receiver, Reception};
    use sansnmp_core::pdu::{PduHeader, PduType};
    use sansnmp_core::{CommunityVersion, Instant, Seed};

    use super::*;

    fn trap() -> Notification {
        let (mut buffer, mut store) = ([0; 100], GrowableStore::default());
        let header = PduHeader::new(PduType::TrapV2, 1);
        let writer = MessageWriter::community(&mut buffer, CommunityVersion::V2c, b"", &header);
        let mut packet = writer.unwrap().finish().unwrap().to_vec();
        store.admit_any_community();
        let (mut receiver, source) = (Receiver::new(store, None, Seed::new([0; 16])), ([0; 4], 0));
        match receiver.handle_datagram(Instant::ZERO, source.into(), &mut packet, &mut []) {
            Reception::Offer(offer) => offer.notification().into(),
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn only_datagrams_make_a_queue_short_of_room_for_them() {
        // The queue has room for ten, by their number or by their bytes.
        for (max_items, max_bytes) in [(10, usize::MAX), (usize::MAX, 1000)] {
            for (streamed, sent, is_short) in
                [(0, 5, false), (0, 6, true), (12, 0, false), (8, 1, false), (9, 1, true)]
            {
                let queue = Queue::new(max_items, max_bytes);
                for is_from_stream in (0..streamed + sent).map(|number| number >= sent) {
                    let notification = trap();
                    _ = queue.push(Queued {
                        notification,
                        size: 100,
                        is_from_stream,
                        inform: None,
                    });
                }
                assert_eq!(queue.is_short_of_room_for_datagrams(), is_short);
                (0..sent).for_each(|_| _ = queue.poll_next(&mut None, Waker::noop()));
                assert!(!queue.is_short_of_room_for_datagrams());
            }
        }
    }
}
