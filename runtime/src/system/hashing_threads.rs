//! The threads that hash passwords for all the clients of the process. They run only while there is work.
//!
//! There is at most one for each core, or the threads that do the I/O would get next to no time. They are
//! not a runtime's blocking threads, which may all be waiting for the requests that need the keys.

use std::cell::Cell;
use std::collections::VecDeque;
use std::future::poll_fn;
use std::num::NonZero;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, LazyLock, Mutex};
use std::task::{Poll, Waker};
use std::thread;

use tracing::subscriber::NoSubscriber;

use super::sync::lock;

/// The most threads that there are at once.
pub static MOST: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get));

struct State {
    queue: VecDeque<Box<dyn FnOnce() + Send>>,
    threads: usize,
}

static STATE: Mutex<State> = Mutex::new(State { queue: VecDeque::new(), threads: 0 });

thread_local!(static IS_HASHING: Cell<bool> = const { Cell::new(false) });

/// Has `work` done in its turn. If no thread can be had, that is on this one.
pub fn spawn(work: impl FnOnce() + Send + 'static) {
    // The warning about a short password belongs in the caller's log.
    let log = tracing::dispatcher::get_default(Clone::clone);
    let mut state = lock(&STATE);
    state.queue.push_back(Box::new(move || match log.is::<NoSubscriber>() {
        // Once any subscriber has been set, `tracing` passes no more events on to the `log` crate.
        true => work(),
        false => tracing::dispatcher::with_default(&log, work),
    }));
    // A thread that queues work for itself goes on to do it.
    if state.threads == *MOST || IS_HASHING.get() {
        return;
    }
    state.threads += 1;
    drop(state);
    if thread::Builder::new().name("sansnmp".into()).spawn(work_until_idle).is_err() {
        work_until_idle();
    }
}

fn work_until_idle() {
    IS_HASHING.set(true);
    let mut state = lock(&STATE);
    while let Some(work) = state.queue.pop_front() {
        drop(state);
        // A subscriber or a waker may panic, and other clients' work must still be done.
        let _ = panic::catch_unwind(AssertUnwindSafe(work));
        state = lock(&STATE);
    }
    state.threads -= 1;
    IS_HASHING.set(false);
}

/// The output of `work`, which is done in its turn. Any executor can wait for it.
pub async fn run<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let slot = Arc::new(Mutex::new((None, None::<Waker>)));
    let theirs = slot.clone();
    spawn(move || {
        let output = panic::catch_unwind(AssertUnwindSafe(work));
        let (_, waiter) = std::mem::replace(&mut *lock(&theirs), (Some(output), None));
        waiter.into_iter().for_each(Waker::wake);
    });
    poll_fn(|cx| {
        let (output, waiter) = &mut *lock(&slot);
        *waiter = Some(cx.waker().clone());
        output.take().map_or(Poll::Pending, Poll::Ready)
    })
    .await
    .unwrap_or_else(|panic| panic::resume_unwind(panic))
}
