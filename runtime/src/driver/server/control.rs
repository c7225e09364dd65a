//! A running server's bookkeeping: what is under way, who is connected, and whether to stop.

use std::future::poll_fn;
use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use sansnmp_core::Instant;
use slab::Slab;

use super::listen::Limits;
use crate::connection::{ConnectionLimit, Evicted, HandshakeFailure};
use crate::system::{System, lock};

const ACCEPT_PAUSE: Duration = Duration::from_millis(20);

/// Anyone can connect or fail a handshake, so after a burst of this many warnings there is one each
/// period.
const PEER_WARNINGS: (u32, Duration) = (20, Duration::from_secs(10));

/// A connection's peer, and what closes it from outside.
type Closer = (SocketAddr, Box<dyn FnOnce() + Send>);

/// Which limit a deferred reply counts against. They are apart, so that one kind cannot crowd out another.
#[derive(Clone, Copy, PartialEq)]
pub enum Quota {
    /// It waits for a handler.
    Handlers,
    /// It waits only for its turn.
    Quick,
    /// The service has applied a limit of its own.
    None,
}

#[derive(Default)]
pub struct Control {
    pub limits: Limits,
    is_stopping: AtomicBool,
    /// Tasks or threads that a shutdown waits for.
    running: AtomicUsize,
    /// The replies that wait for a handler, and those that wait only for their turn.
    deferred: [AtomicUsize; 2],
    dropped: Mutex<u64>,
    failed_accepts: AtomicUsize,
    /// The time up to which warnings about peers have been spent.
    warned_until: Mutex<Instant>,
    /// Those who wait for the server to be told to stop, or to have stopped.
    watchers: Mutex<Slab<Waker>>,
    slots: Mutex<ConnectionLimit<Closer>>,
    on_stop: Mutex<Option<Box<dyn FnOnce() + Send>>>,
    /// The locks on its files, which it keeps until it has stopped.
    state_file: Mutex<Option<Box<dyn Send>>>,
}

impl Control {
    pub fn new(limits: Limits, files: impl Send + 'static) -> Arc<Self> {
        let slots = Mutex::new(ConnectionLimit::new(limits.max_connections));
        let state_file = Mutex::new(Some(Box::new(files) as _));
        Arc::new(Self { limits, slots, state_file, ..Self::default() })
    }

    /// Has `action` called when the server is told to stop, before anything waits for that.
    pub fn on_stop(&self, action: impl FnOnce() + Send + 'static) {
        *lock(&self.on_stop) = Some(Box::new(action));
    }

    pub fn stop(&self) {
        self.is_stopping.store(true, Ordering::SeqCst);
        let action = lock(&self.on_stop).take();
        action.into_iter().for_each(|action| action());
        self.finish_if_stopped();
        self.wake_watchers();
    }

    /// Lets another server use the state file. That one stores a higher boots before it starts, so
    /// it repeats nothing that this one may still send, such as a clone's notification.
    pub fn unlock_state_file(&self) {
        *lock(&self.state_file) = None;
    }

    /// Says whether the server has been told to stop and every `Permit` is gone. If so, its state
    /// file is free.
    fn finish_if_stopped(&self) -> bool {
        let has_stopped = self.is_stopping() && self.running.load(Ordering::SeqCst) == 0;
        if has_stopped {
            self.unlock_state_file();
        }
        has_stopped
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

    /// Waits until the server has been told to stop, and every `Permit` is gone.
    pub async fn stopped(&self) {
        let mut watch = Watch { control: self, registered: None };
        poll_fn(|cx| {
            watch.register(cx);
            if self.finish_if_stopped() { Poll::Ready(()) } else { Poll::Pending }
        })
        .await;
    }

    fn enter(self: &Arc<Self>) -> Permit {
        self.running.fetch_add(1, Ordering::SeqCst);
        Permit { control: self.clone(), quota: None }
    }

    /// Starts a task or a thread that a shutdown waits for.
    pub fn spawn<S: System>(
        self: &Arc<Self>,
        work: impl Future<Output = ()> + Send + 'static,
    ) -> io::Result<()> {
        let permit = self.enter();
        S::spawn(async move {
            work.await;
            drop(permit);
        })
    }

    /// A permit for a deferred reply. If there are too many, the request is counted as dropped.
    pub(super) fn defer(self: &Arc<Self>, quota: Quota) -> Option<Permit> {
        let mut permit = self.enter();
        if quota == Quota::None {
            return Some(permit);
        }
        let quota = *permit.quota.insert(quota as usize);
        if self.deferred[quota].fetch_add(1, Ordering::Relaxed) >= self.limits.max_concurrent {
            *lock(&self.dropped) += 1;
            tracing::debug!(target: "sansnmp::agent", "dropped a request, since too many are in progress");
            return None;
        }
        Some(permit)
    }

    /// How many requests were dropped for want of a permit.
    pub fn dropped(&self) -> u64 {
        *lock(&self.dropped)
    }

    /// Waits while a new connection could be kept only by closing one that has unread messages.
    pub(super) async fn wait_for_slot<S: System>(&self, has_handshake: bool) {
        while !self.is_stopping() && lock(&self.slots).must_wait(S::now(), has_handshake) {
            S::wait(None, Some(S::now() + ACCEPT_PAUSE)).await;
        }
    }

    /// A slot for a new connection, which `closer` ends.
    pub(super) fn slot(
        self: &Arc<Self>,
        now: Instant,
        closer: Closer,
        has_handshake: bool,
    ) -> Slot {
        let (key, evicted) = lock(&self.slots).handle_new(now, closer, has_handshake);
        self.close(now, evicted);
        Slot { key, control: self.clone(), is_paused: None }
    }

    fn close(&self, now: Instant, evicted: Option<Evicted<Closer>>) {
        let Some(Evicted { closer: (peer, close), was_new }) = evicted else { return };
        close();
        // One that was idle loses nothing, since its peer connects again.
        if was_new && self.may_warn(now) {
            let problem = "closed a new connection before its first message, since there are too many connections";
            tracing::warn!(target: "sansnmp::transport", { snmp.source = %peer }, "{problem}");
        }
    }

    fn may_warn(&self, now: Instant) -> bool {
        let ((burst, period), mut until) = (PEER_WARNINGS, lock(&self.warned_until));
        let may_warn = *until < now + period * burst;
        if may_warn {
            *until = now.max(*until) + period;
        }
        may_warn
    }

    /// Logs the end of a connection, or why there was none.
    pub(super) fn note_end(&self, now: Instant, peer: SocketAddr, cause: Option<io::Error>) {
        match cause {
            Some(cause) if HandshakeFailure::caused(&cause) && self.may_warn(now) => {
                tracing::warn!(target: "sansnmp::transport", { snmp.source = %peer }, "{cause}");
            }
            _ => {
                tracing::debug!(target: "sansnmp::transport", { snmp.source = %peer, ?cause }, "closing a connection")
            }
        }
    }

    /// Waits a moment after a failure to accept. Unless the peer gave up, the process has most likely
    /// run out of descriptors, so one is freed.
    pub async fn after_accept_error<S: System>(&self, error: io::Error) {
        if error.kind() != io::ErrorKind::ConnectionAborted {
            // Anyone who can connect can cause this, so it is logged ever more rarely.
            let count = self.failed_accepts.fetch_add(1, Ordering::Relaxed).wrapping_add(1);
            if count.is_power_of_two() {
                tracing::error!(target: "sansnmp::transport", %error, count, "cannot accept a connection");
            }
            let evicted = lock(&self.slots).handle_failed_accept(S::now());
            self.close(S::now(), evicted);
        }
        S::wait(None, Some(S::now() + ACCEPT_PAUSE)).await;
    }
}

/// A connection's place among those that are kept.
pub(super) struct Slot {
    control: Arc<Control>,
    key: usize,
    is_paused: Option<bool>,
}

impl Slot {
    pub(super) fn set_paused(&mut self, now: Instant, is_paused: bool) {
        if self.is_paused.replace(is_paused) != Some(is_paused) {
            lock(&self.control.slots).set_paused(now, self.key, is_paused);
        }
    }

    pub(super) fn note_accepted_message(&self, now: Instant) {
        let evicted = lock(&self.control.slots).handle_accepted_message(now, self.key);
        self.control.close(now, evicted);
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        lock(&self.control.slots).handle_end(self.key);
    }
}

/// Held by whatever a shutdown must wait for.
pub(super) struct Permit {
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
            self.control.finish_if_stopped();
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
            let key = lock(&self.control.watchers).insert(cx.waker().clone());
            // Dropping the old value unregisters its waker.
            *self = Self { control: self.control, registered: Some((key, cx.waker().clone())) };
        }
    }
}

impl Drop for Watch<'_> {
    fn drop(&mut self) {
        if let Some((key, _kept_until_unlocked)) = self.registered.take() {
            lock(&self.control.watchers).remove(key);
        }
    }
}
