//! A running server's bookkeeping: what is under way, who is connected, and whether to stop.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};

use slab::Slab;

use super::{Deferred, Limits, Outcome};
use crate::support::lock;

/// Closes a connection from outside.
type Closer = Box<dyn Fn() + Send + Sync>;

#[expect(missing_debug_implementations, reason = "it holds closures")]
pub struct Control {
    pub limits: Limits,
    is_stopping: AtomicBool,
    /// Tasks or threads that a shutdown waits for.
    running: AtomicUsize,
    /// The replies that wait for a handler, and those that wait only for their turn.
    deferred: [AtomicUsize; 2],
    shed: AtomicU64,
    failed_accepts: AtomicU64,
    /// Those who wait for the server to be told to stop, or to have stopped.
    watchers: Mutex<Slab<Waker>>,
    connections: Mutex<Connections>,
}

#[derive(Default)]
struct Connections {
    /// Each with the turn at which it was last active. One that was closed has no closer.
    seats: Slab<(u64, Option<Closer>)>,
    open: usize,
    turn: u64,
}

impl Control {
    pub fn new(limits: Limits) -> Arc<Self> {
        Arc::new(Self {
            limits,
            is_stopping: AtomicBool::new(false),
            running: AtomicUsize::new(0),
            deferred: Default::default(),
            shed: AtomicU64::new(0),
            failed_accepts: AtomicU64::new(0),
            watchers: Mutex::default(),
            connections: Mutex::default(),
        })
    }

    pub fn stop(&self) {
        self.is_stopping.store(true, Ordering::SeqCst);
        self.wake_watchers();
    }

    pub fn is_stopping(&self) -> bool {
        self.is_stopping.load(Ordering::SeqCst)
    }

    fn wake_watchers(&self) {
        let watchers: Vec<Waker> =
            lock(&self.watchers).iter().map(|(_, waker)| waker.clone()).collect();
        watchers.into_iter().for_each(Waker::wake);
    }

    /// The output of `work`, unless the server is told to stop first.
    pub async fn until_stopping<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        let (mut work, mut watch) = (pin!(work), Watch { control: self, registered: None });
        poll_fn(|cx| {
            watch.register(cx);
            if self.is_stopping() { Poll::Ready(None) } else { work.as_mut().poll(cx).map(Some) }
        })
        .await
    }

    /// Waits until the server has been told to stop, and every [`Permit`] is gone.
    pub async fn stopped(&self) {
        let mut watch = Watch { control: self, registered: None };
        poll_fn(|cx| {
            watch.register(cx);
            if self.is_stopping() && self.running.load(Ordering::SeqCst) == 0 {
                Poll::Ready(())
            } else {
                Poll::Pending
            }
        })
        .await;
    }

    /// A permit for a task or thread that serves a socket.
    pub fn enter(self: &Arc<Self>) -> Permit {
        self.running.fetch_add(1, Ordering::SeqCst);
        Permit { control: self.clone(), quota: None }
    }

    /// A permit for a deferred reply. If there are too many, the request is counted as shed. Quick
    /// ones are counted apart, so that slow handlers cannot crowd them out.
    pub fn defer(self: &Arc<Self>, deferred: &Deferred) -> Option<Permit> {
        let mut permit = self.enter();
        let quota = *permit.quota.insert(deferred.is_quick.into());
        if self.deferred[quota].fetch_add(1, Ordering::Relaxed) >= self.limits.max_concurrent {
            self.shed.fetch_add(1, Ordering::Relaxed);
            tracing::debug!(target: "sansnmp::agent", "dropped a request, since too many are under way");
            return None;
        }
        Some(permit)
    }

    /// How many requests were dropped for want of a permit.
    pub fn shed(&self) -> u64 {
        self.shed.load(Ordering::Relaxed)
    }

    /// A seat for a new connection, which `close` ends. If all are taken, the idlest gives way, so
    /// that idle connections cannot lock out a working one.
    pub fn seat(self: &Arc<Self>, close: impl Fn() + Send + Sync + 'static) -> Seat {
        if lock(&self.connections).open >= self.limits.max_connections {
            self.close_idlest();
        }
        let mut connections = lock(&self.connections);
        (connections.open, connections.turn) = (connections.open + 1, connections.turn + 1);
        let turn = connections.turn;
        Seat { key: connections.seats.insert((turn, Some(Box::new(close)))), control: self.clone() }
    }

    /// Unless the peer gave up, the process has most likely run out of descriptors, so one is freed.
    pub fn note_accept_error(&self, error: &std::io::Error) {
        if error.kind() != std::io::ErrorKind::ConnectionAborted {
            // Anyone who can connect can cause this, so it is logged ever more rarely.
            let count = self.failed_accepts.fetch_add(1, Ordering::Relaxed) + 1;
            if count.is_power_of_two() {
                tracing::error!(target: "sansnmp::transport", %error, count, "cannot accept a connection");
            }
            self.close_idlest();
        }
    }

    /// Closes the connection that has waited longest since its last accepted message. One that has
    /// never had a message accepted goes before any that has.
    fn close_idlest(&self) {
        let mut connections = lock(&self.connections);
        let open =
            connections.seats.iter_mut().map(|(_, seat)| seat).filter(|(_, close)| close.is_some());
        if let Some(close) = open.min_by_key(|(turn, _)| *turn).and_then(|(_, close)| close.take())
        {
            connections.open -= 1;
            close();
        }
    }
}

/// Ranks a connection that has been answered above all that have not.
const HAS_BEEN_SERVED: u64 = 1 << 63;

/// A connection's place among those that are kept.
#[expect(missing_debug_implementations, reason = "it holds a control")]
pub struct Seat {
    control: Arc<Control>,
    key: usize,
}

impl Seat {
    /// Notes what became of a message on the connection.
    pub fn note(&self, outcome: &Outcome) {
        if matches!(outcome, Outcome::Silent | Outcome::Refusal(_)) {
            return;
        }
        let mut connections = lock(&self.control.connections);
        connections.turn += 1;
        connections.seats[self.key].0 = connections.turn | HAS_BEEN_SERVED;
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let mut connections = lock(&self.control.connections);
        let (_, close) = connections.seats.remove(self.key);
        connections.open -= usize::from(close.is_some());
    }
}

/// Held by whatever a shutdown must wait for.
#[expect(missing_debug_implementations, reason = "it holds a control")]
pub struct Permit {
    control: Arc<Control>,
    /// Which count of deferred replies it is in.
    quota: Option<usize>,
}

impl Drop for Permit {
    fn drop(&mut self) {
        if let Some(quota) = self.quota {
            self.control.deferred[quota].fetch_sub(1, Ordering::Relaxed);
        }
        if self.control.running.fetch_sub(1, Ordering::SeqCst) == 1 {
            self.control.wake_watchers();
        }
    }
}

struct Watch<'a> {
    control: &'a Control,
    registered: Option<(usize, Waker)>,
}

impl Watch<'_> {
    fn register(&mut self, cx: &Context<'_>) {
        if !self.registered.as_ref().is_some_and(|(_, waker)| waker.will_wake(cx.waker())) {
            self.unregister();
            self.registered =
                Some((lock(&self.control.watchers).insert(cx.waker().clone()), cx.waker().clone()));
        }
    }

    fn unregister(&mut self) {
        if let Some((key, _kept_until_unlocked)) = self.registered.take() {
            lock(&self.control.watchers).remove(key);
        }
    }
}

impl Drop for Watch<'_> {
    fn drop(&mut self) {
        self.unregister();
    }
}
