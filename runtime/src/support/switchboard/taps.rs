//! Taps: copies of everything from one address, for a handle that is used as a plain transport.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::task::Waker;

use super::{Front, Switchboard};

/// How many datagrams wait in a tap before the oldest is dropped.
const TAP_CAPACITY: usize = 256;

/// Names a tap: the address, and a number that tells its handles apart.
pub type TapKey = (SocketAddr, usize);

#[derive(Debug, Default)]
pub(super) struct Tap {
    datagrams: VecDeque<Vec<u8>>,
    waiter: Option<Waker>,
}

impl<F: Front> Switchboard<F> {
    pub fn has_taps(&self) -> bool {
        !self.taps.is_empty()
    }

    pub fn open_tap(&mut self, key: TapKey) {
        self.taps.entry(key).or_default();
    }

    pub fn close_tap(&mut self, key: TapKey) {
        self.taps.remove(&key);
    }

    /// The oldest datagram in a tap. If there is none, `waker` is woken by the next.
    pub fn take_tapped(&mut self, key: TapKey, waker: &Waker) -> Option<Vec<u8>> {
        let tap = self.taps.entry(key).or_default();
        tap.waiter = tap.datagrams.is_empty().then(|| waker.clone());
        tap.datagrams.pop_front()
    }

    pub(super) fn copy_to_taps(&mut self, source: SocketAddr, datagram: &[u8]) {
        for (_, tap) in self.taps.range_mut((source, 0)..=(source, usize::MAX)) {
            if tap.datagrams.len() == TAP_CAPACITY {
                tap.datagrams.pop_front();
            }
            tap.datagrams.push_back(datagram.to_vec());
            self.woken.extend(tap.waiter.take());
        }
    }
}
