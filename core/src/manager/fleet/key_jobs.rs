//! Keys that are computed outside the fleet, while it goes on with its other calls.
//!
//! Two things hash a megabyte: turning a password into a key, and localising a privacy key that needs
//! Reeder's extension. A fleet does both itself, unless it is told to
//! [hand them out](Fleet::hand_out_key_jobs). A call that lacks its keys then waits for a [`KeyJob`].
//! Like a call in the queue, it has no timer and no place in flight.

use alloc::collections::VecDeque;
use alloc::sync::Arc;
use alloc::vec::Vec;

use super::call_index::CallIndex;
use super::{Fleet, TargetId};
use crate::manager::ClientConfig;
use crate::time::Instant;
use crate::v3::{EngineId, Keys, LocalizedKeys};

/// Hashing that calls wait for. It can be [run](Self::run) on any thread.
#[derive(Debug)]
pub struct KeyJob {
    config: Arc<ClientConfig>,
    /// The target whose keys are to be localised, and its engine. Without one, the job derives the keys
    /// of the passwords, for every target that has them.
    engine: Option<(TargetId, EngineId)>,
    keys: Option<LocalizedKeys>,
}

impl KeyJob {
    /// Does the hashing.
    pub fn run(&mut self) {
        self.config.auth.derive_keys();
        self.keys = self.engine.and_then(|(_, engine)| self.config.auth.keys().localize(&engine));
    }

    /// The number that the calls which wait for it are listed under. An address is even, and stays
    /// the configuration's for as long as the job holds that.
    fn number(&self) -> u64 {
        match self.engine {
            Some((target, _)) => u64::from(target.slot) << 1 | 1,
            None => Arc::as_ptr(&self.config).addr() as u64,
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct KeyJobs {
    unstarted: VecDeque<KeyJob>,
    pub(super) waiting: CallIndex,
}

#[doc(hidden)]
impl Fleet {
    /// Leaves slow hashing to the caller.
    pub fn hand_out_key_jobs(&mut self) {
        self.targets.defers_keys = true;
    }

    /// Whether [`poll_key_job`](Self::poll_key_job) may have something.
    #[inline]
    pub fn has_key_jobs(&self) -> bool {
        !self.key_jobs.unstarted.is_empty()
    }

    /// The next job that a call still waits for. Pass it to [`handle_key_job`](Self::handle_key_job).
    pub fn poll_key_job(&mut self) -> Option<KeyJob> {
        let KeyJobs { unstarted, waiting } = &mut self.key_jobs;
        core::iter::from_fn(|| unstarted.pop_front()).find(|it| waiting.head(it.number()).is_some())
    }

    /// Lets the calls that waited for `job` go on. If it was not run, or their target has another engine
    /// or other credentials by now, they make a new job.
    pub fn handle_key_job(&mut self, job: KeyJob) {
        let slots: Vec<u32> = self.key_jobs.waiting.chain(job.number()).collect();
        if let KeyJob { config, engine: Some((target, engine)), keys: keys @ Some(_) } = job
            && let Some(target) = self.targets.get_mut(target)
            && Arc::ptr_eq(&target.config, &config)
            && let Some(extras) = &mut target.extras
            && extras.remote.awaited_keys() == Some(engine)
        {
            (extras.remote.keys, extras.remote.awaits_keys) = (keys, false);
        }
        // A chain begins with its latest call, so they regain their order, ahead of all later calls.
        for slot in slots {
            self.key_jobs.waiting.remove(slot);
            let call = self.id_of(slot);
            self.queue_of(slot).push_front(call);
        }
    }
}

impl Fleet {
    /// Whether the call in `slot`, whose turn it is, lacks its keys. If so, it waits for them.
    pub(super) fn waits_for_keys(&mut self, slot: u32, now: Instant) -> bool {
        let active = &mut self.calls[slot as usize];
        if let Some(since) = active.awaits_keys_since.take() {
            active.call.extend_deadline(now - since);
        }
        let id = active.target;
        let target = &self.targets[id];
        let may_wait = target.lacks_keys() || self.key_jobs.waiting.first().is_some();
        if !(self.targets.defers_keys && may_wait) {
            return false;
        }
        let mut job = KeyJob { config: target.config.clone(), engine: None, keys: None };
        // Keys that have just been derived must not let a call overtake those that wait for them.
        if !matches!(job.config.auth.keys(), Keys::Passwords(_))
            && self.key_jobs.waiting.head(job.number()).is_none()
        {
            let Some(engine) = self.step(slot, now, |_, peer, _| {
                peer.adopt_named_engine();
                peer.remote.awaited_keys()
            }) else {
                return false;
            };
            job.engine = Some((id, engine));
        }
        self.leave_flight(slot);
        self.calls[slot as usize].awaits_keys_since = Some(now);
        let number = job.number();
        if self.key_jobs.waiting.head(number).is_none() {
            self.key_jobs.unstarted.push_back(job);
        }
        self.key_jobs.waiting.insert(number, slot);
        true
    }
}
