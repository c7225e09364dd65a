//! The calls of one socket or transport, behind a lock.

use std::net::SocketAddr;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, MutexGuard, Weak};
use std::task::{Context, Poll, Waker};

use sansnmp_core::Result;
use sansnmp_core::manager::Fleet;

use super::calls::Calls;
use super::mailboxes::{Delivery, Ticket};
use super::socket_pool::SocketPool;
use crate::system::{System, lock};

/// Who waits for a channel's I/O, and how.
pub trait FrontEnd: System {
    type Waiting: Default + Send;

    /// Whether it connects a socket that has one peer.
    const CONNECTS_SOCKETS: bool = false;

    /// Locks `channel` for a caller that is about to send.
    fn enter(channel: &Arc<Channel<Self>>) -> Locked<'_, Self> {
        channel.lock_ending_fast_path()
    }

    /// Learns that a caller has changed the calls.
    fn alert(_calls: &mut Locked<'_, Self>) {}

    fn poll_delivery(
        channel: &Channel<Self>,
        cx: &mut Context<'_>,
        ticket: Ticket,
    ) -> Poll<Delivery>;
}

pub struct Channel<F: FrontEnd> {
    calls: Mutex<Calls<F, F::Waiting>>,
    pub(super) this: Weak<Self>,
}

impl<F: FrontEnd> Channel<F> {
    pub(super) fn new(ports: SocketPool<F>) -> Arc<Self> {
        Arc::new_cyclic(|this| Self { calls: Mutex::new(Calls::new(ports)), this: this.clone() })
    }

    pub fn on_udp(address: SocketAddr) -> Result<Arc<Self>> {
        SocketPool::bind(address).map(Self::new)
    }

    /// A channel whose messages its front end carries itself.
    pub fn on_transport() -> Arc<Self> {
        Self::new(SocketPool::none())
    }

    /// A channel on which every request fails with `problem`.
    pub fn refusing(problem: &'static str) -> Arc<Self> {
        let channel = Self::on_transport();
        channel.lock_ending_fast_path().shut_down(problem);
        channel
    }

    /// Locks the calls, for any use. A request on the fast path first becomes an
    /// ordinary call, since the fleet does not know of it.
    #[inline]
    pub fn lock_ending_fast_path(&self) -> Locked<'_, F> {
        let mut calls = self.lock_keeping_fast_path();
        calls.end_fast_path();
        calls
    }

    /// Locks them for the caller of a fast-path request, which alone may use them so.
    #[inline]
    pub fn lock_keeping_fast_path(&self) -> Locked<'_, F> {
        Locked { calls: lock(&self.calls), woken: WakeOnDrop(None) }
    }

    pub fn with_fleet<T>(&self, act: impl FnOnce(&mut Fleet) -> T) -> T {
        let mut calls = self.lock_ending_fast_path();
        let result = act(&mut calls.fleet);
        F::alert(&mut calls);
        result
    }
}

/// Releasing it wakes those for whom something has come.
pub struct Locked<'a, F: FrontEnd> {
    // Fields drop in order, so the lock is free before a waker runs code that may want it.
    calls: MutexGuard<'a, Calls<F, F::Waiting>>,
    woken: WakeOnDrop,
}

struct WakeOnDrop(Option<Box<[Waker]>>);

impl Drop for WakeOnDrop {
    #[inline]
    fn drop(&mut self) {
        if let Some(wakers) = self.0.take() {
            wake_all(wakers);
        }
    }
}

#[inline(never)]
fn wake_all(wakers: Box<[Waker]>) {
    wakers.into_iter().for_each(Waker::wake);
}

impl<F: FrontEnd> Drop for Locked<'_, F> {
    #[inline]
    fn drop(&mut self) {
        if self.calls.fleet.has_events() || !self.calls.woken.is_empty() {
            self.gather_wakers();
        }
    }
}

impl<F: FrontEnd> Locked<'_, F> {
    #[inline(never)]
    fn gather_wakers(&mut self) {
        self.calls.deliver();
        self.woken.0 = Some(self.calls.woken.drain(..).collect());
    }
}

impl<F: FrontEnd> Deref for Locked<'_, F> {
    type Target = Calls<F, F::Waiting>;

    fn deref(&self) -> &Self::Target {
        &self.calls
    }
}

impl<F: FrontEnd> DerefMut for Locked<'_, F> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.calls
    }
}
