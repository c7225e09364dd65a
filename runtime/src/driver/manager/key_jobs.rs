//! Running a fleet's [key jobs](KeyJob) where they delay no reply, timer or task.

use std::sync::Weak;

use sansnmp_core::internal::KeyJob;

use super::calls::Calls;
use super::channel::{Channel, FrontEnd, Locked};
use crate::system::{System, hashing_threads};

impl<F: FrontEnd> Channel<F> {
    /// Starts the jobs that there is room for.
    #[inline]
    pub fn start_key_jobs<'a>(&'a self, mut calls: Locked<'a, F>) -> Locked<'a, F> {
        while calls.can_start_key_job()
            && let Some(job) = calls.fleet.poll_key_job()
        {
            // A blocking call that is alone delays nothing by hashing for itself, and so needs no thread.
            let is_alone = !F::HAS_TASKS && calls.key_jobs == 0 && calls.active_requests() == 1;
            calls.key_jobs += 1;
            drop(calls);
            let started = Started { channel: self.this.clone(), job: Some(job) };
            match is_alone || F::is_clock_paused() {
                true => started.run(),
                false => started.spawn(),
            }
            calls = self.lock_ending_fast_path();
        }
        calls
    }
}

impl<S: System, W> Calls<S, W> {
    /// Whether there is a job, and room for it. A channel starts no more than can run at once. So
    /// channels take turns, and a job is skipped if its calls are cancelled meanwhile.
    #[inline]
    pub fn can_start_key_job(&self) -> bool {
        self.fleet.has_key_jobs() && self.key_jobs < *hashing_threads::MOST
    }
}

/// A job that its channel counts as started. It does not keep the channel alive.
struct Started<F: FrontEnd> {
    channel: Weak<Channel<F>>,
    job: Option<KeyJob>,
}

impl<F: FrontEnd> Started<F> {
    /// Runs the job on another thread, and then spawns the channel's next without waiting for its task.
    fn spawn(mut self) {
        hashing_threads::spawn(move || {
            self.hash();
            self.hand_in(true);
            if self.job.is_some() {
                self.spawn();
            }
        });
    }

    fn run(mut self) {
        self.hash();
        self.hand_in(false);
    }

    fn hash(&mut self) {
        self.job.iter_mut().filter(|_| self.channel.strong_count() > 0).for_each(KeyJob::run);
    }

    /// Gives the fleet its job back, and takes the next if there is one and it `goes_on`.
    fn hand_in(&mut self, goes_on: bool) {
        let (Some(job), Some(channel)) = (self.job.take(), self.channel.upgrade()) else { return };
        let mut calls = channel.lock_ending_fast_path();
        calls.fleet.handle_key_job(job);
        self.job = goes_on.then(|| calls.fleet.poll_key_job()).flatten();
        calls.key_jobs -= usize::from(self.job.is_none());
        F::alert(&mut calls);
    }
}

/// The calls must not wait for a job that has panicked, as it does if a subscriber to its log does.
impl<F: FrontEnd> Drop for Started<F> {
    fn drop(&mut self) {
        self.hand_in(false);
    }
}
