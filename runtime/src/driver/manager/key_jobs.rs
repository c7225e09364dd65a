//! Running a fleet's [key jobs](KeyJob) where they delay no reply, timer or task.

use std::num::NonZero;
use std::sync::{Condvar, LazyLock, Mutex, PoisonError, Weak};
use std::thread;

use sansnmp_core::internal::KeyJob;
use tracing::subscriber::NoSubscriber;

use super::calls::Calls;
use super::channel::{Channel, FrontEnd, Locked};
use crate::system::{OnDrop, System, lock};

static CORES: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get));

impl<F: FrontEnd> Channel<F> {
    /// Starts a worker for each job, up to one for each core. A worker ends when no job is left. This
    /// must be called where `F` can start work.
    #[inline]
    pub fn start_key_workers<'a>(&'a self, mut calls: Locked<'a, F>) -> Locked<'a, F> {
        while calls.wants_key_worker()
            && let Some(job) = calls.fleet.poll_key_job()
        {
            calls.key_workers += 1;
            drop(calls);
            self.start_key_worker(job);
            calls = self.lock_ending_fast_path();
        }
        calls
    }

    #[cold]
    fn start_key_worker(&self, job: KeyJob) {
        let worker = Worker { channel: self.this.clone(), job: Some(job) };
        // The warning about a short password belongs in the caller's log.
        let log = tracing::dispatcher::get_default(Clone::clone);
        F::spawn_blocking(move || match log.is::<NoSubscriber>() {
            // Once any subscriber has been set, `tracing` passes no more events on to the `log` crate.
            true => worker.run(),
            false => tracing::dispatcher::with_default(&log, || worker.run()),
        });
    }

    /// Runs the next job on this thread, with the lock released.
    pub fn run_key_job<'a>(&'a self, mut calls: Locked<'a, F>) -> Locked<'a, F> {
        let Some(mut job) = calls.fleet.poll_key_job() else { return calls };
        drop(calls);
        job.run();
        let mut calls = self.lock_ending_fast_path();
        calls.fleet.handle_key_job(job);
        calls
    }
}

impl<S: System, W> Calls<S, W> {
    /// Whether [`start_key_workers`](Channel::start_key_workers) has something to do.
    #[inline]
    pub fn wants_key_worker(&self) -> bool {
        self.fleet.has_key_jobs() && self.key_workers < *CORES
    }
}

/// It does not keep its channel alive.
struct Worker<F: FrontEnd> {
    channel: Weak<Channel<F>>,
    job: Option<KeyJob>,
}

impl<F: FrontEnd> Worker<F> {
    fn run(mut self) {
        while let Some(job) = &mut self.job {
            on_a_free_core(|| job.run());
            self.hand_in(true);
        }
    }

    /// Gives the fleet its job back, and takes the next if there is one and the worker `goes_on`.
    fn hand_in(&mut self, goes_on: bool) {
        let (Some(job), Some(channel)) = (self.job.take(), self.channel.upgrade()) else { return };
        let mut calls = channel.lock_ending_fast_path();
        calls.fleet.handle_key_job(job);
        self.job = goes_on.then(|| calls.fleet.poll_key_job()).flatten();
        calls.key_workers -= usize::from(self.job.is_none());
        F::alert(&mut calls);
    }
}

/// A runtime may drop work without running it, and the calls must not wait for that.
impl<F: FrontEnd> Drop for Worker<F> {
    fn drop(&mut self) {
        self.hand_in(false);
    }
}

/// Thousands of clients may each have a socket, and so a worker. If they all hashed at once, the
/// threads that do the I/O would get next to no time.
fn on_a_free_core(work: impl FnOnce()) {
    static BUSY: Mutex<usize> = Mutex::new(0);
    static FREED: Condvar = Condvar::new();
    *FREED
        .wait_while(lock(&BUSY), |busy| *busy >= *CORES)
        .unwrap_or_else(PoisonError::into_inner) += 1;
    let _busy = OnDrop(|| {
        *lock(&BUSY) -= 1;
        FREED.notify_one();
    });
    work();
}
