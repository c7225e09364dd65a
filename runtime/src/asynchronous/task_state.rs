//! What callers know of the task that does a channel's I/O and keeps its time.

use std::future::poll_fn;
use std::io;
use std::pin::Pin;
use std::sync::{Arc, Weak};
use std::task::{Context, Poll, Waker};

use sansnmp_core::Instant;

use super::runtime_trait::{Runtime, Socket};
use super::system::Async;
use crate::driver::manager::{Calls, Channel};
use crate::system::udp::Port;

#[derive(Default)]
pub(super) struct TaskState {
    /// The first request spawns it, so that building a client needs no runtime.
    pub(super) is_spawned: bool,
    /// What to spawn, if it is a transport's.
    pub(super) unspawned: Option<Pin<Box<dyn Future<Output = ()> + Send>>>,
    /// It is absent while the task is awake.
    pub(super) waker: Option<Waker>,
    /// When the task will wake by itself.
    pub(super) timer: Option<Instant>,
    /// Whether a single caller watches the socket in the task's place.
    pub(super) caller_reads: bool,
    /// How often the task has run.
    pub(super) turns: u64,
    /// Whether a caller is on another runtime than the task, if the task's can stand idle.
    pub(super) is_elsewhere: Option<Box<dyn Fn() -> bool + Send>>,
}

impl TaskState {
    pub(super) fn is_caller_elsewhere(&self) -> bool {
        self.is_elsewhere.as_ref().is_some_and(|is_elsewhere| is_elsewhere())
    }

    /// Notes how the task is woken for its next turn.
    pub(super) fn end_turn(&mut self, waker: &Waker, timer: Option<Instant>) {
        (self.waker, self.timer) = (Some(waker.clone()), timer);
        self.turns += 1;
    }
}

/// The task ends with its channel.
impl Drop for TaskState {
    fn drop(&mut self) {
        self.waker.take().into_iter().for_each(Waker::wake);
    }
}

impl<R: Runtime> Calls<Async<R>, TaskState> {
    pub(super) fn wake_task(&mut self) {
        self.waiting.caller_reads = false;
        let task = self.waiting.waker.take();
        self.wake(task);
    }

    /// Wakes the task if there is something to do that it does not know of.
    pub(super) fn alert_task(&mut self) {
        let timer = self.waiting.timer;
        if self.wants_transmit()
            || self.can_start_key_job()
            || (self.waiting.caller_reads && self.has_raw_peers())
        {
            self.wake_task();
        } else if self.poll_timeout().is_some_and(|due| timer.is_none_or(|timer| due < timer)) {
            let task = self.waiting.waker.take();
            self.wake(task);
        }
    }
}

impl<R: Runtime> Channel<Async<R>> {
    /// Hands one batch of datagrams to the fleet, or has the task woken when there are some.
    pub(super) fn poll_receive(
        &self,
        cx: &mut Context<'_>,
        port: &Port<R::Udp>,
    ) -> Poll<io::Result<usize>> {
        // The outer error is the runtime's own. The socket is bound to the runtime it was opened
        // on, which may have gone before the task was spawned on another.
        let watched =
            port.socket.poll_read(cx, || match self.lock_ending_fast_path().receive(port) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => Err(error),
                received => Ok(received),
            });
        watched.map(|watched| {
            watched.unwrap_or_else(|error| {
                self.lock_ending_fast_path()
                    .shut_down("the runtime that this socket was opened on has shut down");
                Err(error)
            })
        })
    }
}

/// The task's hold on its channel. It does not keep the channel alive, and if the runtime drops the
/// task, the callers are told.
pub(super) struct TaskLink<R: Runtime>(Weak<Channel<Async<R>>>);

impl<R: Runtime> TaskLink<R> {
    pub(super) fn new(channel: &Arc<Channel<Async<R>>>) -> Self {
        Self(Arc::downgrade(channel))
    }

    /// Takes a `turn` at each wake-up, until the channel is gone.
    pub(super) async fn run(self, mut turn: impl FnMut(&Channel<Async<R>>, &mut Context<'_>)) {
        poll_fn(|cx| {
            let Some(channel) = self.0.upgrade() else { return Poll::Ready(()) };
            turn(&channel, cx);
            Poll::Pending
        })
        .await;
    }
}

impl<R: Runtime> Drop for TaskLink<R> {
    fn drop(&mut self) {
        if let Some(channel) = self.0.upgrade() {
            channel
                .lock_ending_fast_path()
                .shut_down("the runtime that this client was first used on has shut down");
        }
    }
}
