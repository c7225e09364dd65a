//! Running the probes of a walk's [`EndCheck`] as calls of their own, while the walk waits.

use alloc::boxed::Box;

use super::sub_requests::Role;
use super::{Active, CallId, Fleet};
use crate::error::{Error, Failure, Result, WalkAbortReason};
use crate::manager::call::Call;
use crate::manager::end_check::{EndCheck, Found, KnownEnds, Subtree, Verdict, is_deadline};
use crate::manager::request::Plan;
use crate::manager::walk::Ending;
use crate::manager::{Request, WalkMode};
use crate::oid::Oid;
use crate::time::Instant;
use crate::workaround::Workaround;

#[derive(Debug, Default)]
pub(super) struct Verifying {
    check: EndCheck,
    /// The probe that is under way, and when it began.
    pub(super) probe: Option<(CallId, Instant)>,
}

impl Fleet {
    /// Finishes the call in `slot`, whose device has no more rows, or checks that first.
    pub(super) fn handle_end(&mut self, slot: u32) {
        let active = &mut self.calls[slot as usize];
        let (target, request) = (&mut self.targets[active.target], &active.call.request);
        let Plan::Walk(walk) = &request.plan else { return self.finish(slot, Ok(())) };
        let last = request.bindings.first_name();
        let root = Oid::from(&last.arcs()[..walk.root_len.min(last.len())]);
        let subtree = Subtree { scope: active.scope.clone(), root };
        if let Some(verdict) = walk.ending().verdict() {
            target.extras.iter_mut().flat_map(|it| &mut it.ends).for_each(|it| it.forget(&subtree));
            return self.handle_verdict(slot, verdict);
        }
        let greatest = request.bindings.storage.notes.as_ref().map(|notes| notes.greatest.clone());
        active.verifying.get_or_insert_default().check.begin(subtree, last, greatest);
        active.role = Role::Verifying;
        self.go_on(slot, true);
    }

    pub(super) fn start_probe(&mut self, slot: u32) {
        let Active { target, token, scope, call, verifying: Some(verifying), .. } =
            &self.calls[slot as usize]
        else {
            return;
        };
        let Plan::Walk(walk) = &call.request.plan else { return };
        let (name, is_made_up) = verifying.check.probe();
        let mode = if is_made_up { Some(WalkMode::GetNext) } else { walk.mode };
        // It is a walk, since a plain GETNEXT would wait in vain if the name that follows is illegal.
        let request = Request::walk_with(&verifying.check.subtree.root, mode, Some(1));
        let mut request = request.resume_after(&name);
        if let Plan::Walk(walk) = &mut request.plan {
            walk.is_probe = true;
        }
        if self.check(*target, &mut request).is_err() {
            return self.handle_probe(slot, Ok(Found::End(Ending::AfterSubtree)));
        }
        let (patience, now) = (verifying.check.patience(), self.quarantine.now);
        let probe = self.add(*target, Call::probe_of(call, request), scope.clone(), *token);
        self.calls[probe.slot as usize].role = Role::Probe(slot);
        self.calls[slot as usize].verifying.get_or_insert_default().probe = Some((probe, now));
        self.queue.push_front(probe);
        if let Some(patience) = patience {
            self.set_timer(slot, now + patience);
        }
    }

    /// Takes in the `probe` of the walk in `slot`, which has left the fleet with `result`.
    pub(super) fn finish_probe(&mut self, slot: u32, mut probe: Active, result: Result<()>) {
        if matches!(&probe.call.request.plan, Plan::Walk(walk) if walk.skipped > 0) {
            self.report_illegal_name(slot);
        }
        let mut is_made_up = || self.verifying(slot).0.check.probe().1;
        let found = match (probe.answers.pop(), result, &probe.call.request.plan) {
            (Some(row), ..) => Ok(Found::Row(row)),
            (_, Ok(()), Plan::Walk(walk)) => Ok(Found::End(walk.ending())),
            // The device stumbles on something after the last row, and so has not confirmed its end.
            (_, Err(error), _) if is_empty_reply(&error) && !is_made_up() => Err(error),
            (_, Err(error), _) if !is_fault_of_order(&error) => Err(error),
            _ => Ok(Found::End(Ending::Denied)),
        };
        self.handle_probe(slot, found);
    }

    /// Reports the row that a probe has left out, unless the walk in `slot` has met one itself.
    fn report_illegal_name(&mut self, slot: u32) {
        self.step(slot, self.quarantine.now, |call, peer, _| {
            if let Plan::Walk(walk) = &mut call.request.plan
                && walk.skipped == 0
            {
                walk.skipped = 1;
                peer.used.insert(Workaround::IllegalName);
            }
        });
    }

    /// Acts on the timer of the walk in `slot`, whose probe has taken long.
    pub(super) fn handle_slow_probe(&mut self, slot: u32, now: Instant) {
        self.quarantine.advance(now);
        let (verifying, ends) = self.verifying(slot);
        if verifying.check.handle_delay(ends) {
            self.cancel_children(slot);
            self.handle_probe(slot, Ok(Found::Silence));
        }
    }

    fn handle_probe(&mut self, slot: u32, found: Result<Found>) {
        self.timers.remove(slot);
        let now = self.quarantine.now;
        let (verifying, ends) = self.verifying(slot);
        let time = now - verifying.probe.take().map_or(now, |(_, began)| began);
        match verifying.check.handle_probe(found, time, ends) {
            Some(verdict) => self.handle_verdict(slot, verdict),
            None => self.start_probe(slot),
        }
    }

    fn handle_verdict(&mut self, slot: u32, verdict: Verdict) {
        let row = match verdict {
            Verdict::Whole => return self.finish(slot, Ok(())),
            Verdict::Abort(reason) => return self.fail(slot, Failure::Walk(reason)),
            Verdict::Failed(error) => return self.finish(slot, Err(error)),
            Verdict::GoesOn(row) => row,
        };
        match self.step(slot, self.quarantine.now, |call, peer, _| call.request.go_past(&row, peer))
        {
            Ok(()) => {
                self.calls[slot as usize].role = Role::Plain;
                self.deliver_rows(slot, [row].into());
            }
            Err(reason) => self.fail(slot, Failure::Walk(reason)),
        }
    }

    fn verifying(&mut self, slot: u32) -> (&mut Box<Verifying>, &mut KnownEnds) {
        let active = &mut self.calls[slot as usize];
        let target = &mut self.targets[active.target];
        (active.verifying.get_or_insert_default(), target.known_ends())
    }
}

/// Whether the device has answered a probe, but with nothing that a walk could follow.
fn is_fault_of_order(error: &Error) -> bool {
    matches!(error, Error::WalkAborted { .. }) && !is_deadline(error)
}

const fn is_empty_reply(error: &Error) -> bool {
    matches!(error, Error::WalkAborted { reason: WalkAbortReason::EmptyReply, .. })
}
