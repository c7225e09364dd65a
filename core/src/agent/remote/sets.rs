//! One SET across remotes and the agent's own handlers, all or nothing (RFC 2741 sections 7.2.5.4 to
//! 7.2.5.6).
//!
//! The remotes are tested before the handlers, so a remote that stalls reserves nothing here. They
//! are also committed before the handlers, since a subagent must be able to undo and a handler need
//! not. A device can neither test nor undo, so a SET that names one may name nothing else.

use alloc::vec::Vec;

use super::query::{Answer, Query, RemoteError, RemoteKind};
use crate::agent::{Action, Job, Routes, SetResult, Step};
use crate::oid::Oid;
use crate::pdu::ErrorStatus;
use crate::value::ValueRef;
use crate::varbind::VarBind;

/// What a [`SplitSet`] needs next.
pub enum SetStep {
    /// Answer this step of the job. If its route leads to a remote, the answer is `SetResult::Ok`.
    Job(Step),
    /// Put this query to the remote that this route leads to.
    Remote(usize, Query),
}

/// One remote's share of the SET.
struct Part {
    /// One of the routes that lead to the remote.
    route: usize,
    is_device: bool,
    positions: Vec<usize>,
    bindings: Vec<VarBind>,
    state: State,
}

/// The last query that may have reached a remote.
#[derive(Clone, Copy, PartialEq)]
enum State {
    Unasked,
    Tested,
    Committed,
    Undone,
    CleanedUp,
}

#[derive(Default)]
pub struct SplitSet {
    parts: Vec<Part>,
    /// The position of the first binding whose owner is not that of the first.
    second_owner: Option<usize>,
    /// The job's step, while remotes are asked first.
    held: Option<Step>,
    /// The part whose answer is awaited.
    asked: usize,
    /// A remote's error, or one that it is known to give, which replaces the job's.
    fault: Option<(ErrorStatus, usize)>,
}

impl SplitSet {
    /// `remote_at` gives the identity and the kind of the remote that a route leads to, if any.
    pub fn new<R: Routes>(
        job: &Job<'_, R>,
        remote_at: impl Fn(usize) -> Option<(usize, RemoteKind)>,
    ) -> Self {
        let (mut set, mut first_owner) = (Self::default(), None);
        for ((name, encoded), position) in job.info().varbinds.clone().undecoded().zip(1..) {
            let oid = Oid::from(name);
            let route = job.routes().owner(oid.arcs()).filter(|_| job.view().contains(oid.arcs()));
            let value = ValueRef::decode_strictly(encoded).ok().filter(|it| !it.is_exception());
            // The job will refuse this binding, so no remote may learn of the SET.
            let Some((route, value)) = route.zip(value) else { return Self::default() };
            let remote = remote_at(route);
            if *first_owner.get_or_insert(remote) != remote {
                set.second_owner.get_or_insert(position);
            }
            let Some((_, kind)) = remote else { continue };
            // RFC 3584 section 4.2.2.1: an SNMPv1 device has no object of this type.
            if kind == RemoteKind::V1Device && matches!(value, ValueRef::Counter64(_)) {
                set.fault.get_or_insert((ErrorStatus::WrongType, position));
            }
            let at = set.parts.iter().position(|part| remote_at(part.route) == remote);
            let at = at.unwrap_or_else(|| {
                let (is_device, state) = (kind != RemoteKind::Subagent, State::Unasked);
                let (positions, bindings) = Default::default();
                set.parts.push(Part { route, is_device, positions, bindings, state });
                set.parts.len() - 1
            });
            set.parts[at].positions.push(position);
            set.parts[at].bindings.push(VarBind::new(oid, value.into()));
        }
        set
    }

    /// Call it in place of the job's `poll_step`. Once it gives nothing, the job can be finished.
    pub fn poll_step<R: Routes>(&mut self, job: &mut Job<'_, R>) -> Option<SetStep> {
        while let Some(step) = self.held.take().or_else(|| job.poll_step()) {
            let has_device = self.parts.iter().any(|part| part.is_device);
            match (step.action, self.fault, self.second_owner.filter(|_| has_device)) {
                (_, _, Some(position)) => job.end_with(ErrorStatus::InconsistentValue, position),
                (Action::Test, Some((status, position)), _) => job.end_with(status, position),
                // The job then frees what its handlers have tested.
                (Action::Commit, Some(_), _) => job.answer_set(SetResult::CommitFailed),
                (action, ..) => {
                    let Some(query) = self.query_before(action) else {
                        return Some(SetStep::Job(step));
                    };
                    self.held = Some(step);
                    return Some(query);
                }
            }
        }
        let has_failed = job.status() != ErrorStatus::NoError;
        let ending = self.ask(|part| match part.state {
            _ if part.is_device => None,
            State::Committed if has_failed => Some((Query::Undo, State::Undone)),
            State::Committed | State::Tested => Some((Query::Cleanup, State::CleanedUp)),
            State::Unasked | State::Undone | State::CleanedUp => None,
        });
        if let (None, Some((status, position))) = (&ending, self.fault) {
            job.end_with(status, position);
        }
        ending
    }

    /// The next query that must precede a step of the job.
    fn query_before(&mut self, action: Action) -> Option<SetStep> {
        self.ask(|part| match (action, part.state, part.is_device) {
            (Action::Test, State::Unasked, false) => {
                Some((Query::Test(core::mem::take(&mut part.bindings)), State::Tested))
            }
            (Action::Commit, State::Tested, _) => Some((Query::Commit, State::Committed)),
            (Action::Commit, State::Unasked, true) => {
                Some((Query::Set(core::mem::take(&mut part.bindings)), State::Committed))
            }
            _ => None,
        })
    }

    /// Asks the first part for which `next` has a query, and gives that part its new state.
    fn ask(&mut self, next: impl Fn(&mut Part) -> Option<(Query, State)>) -> Option<SetStep> {
        self.parts.iter_mut().enumerate().find_map(|(at, part)| {
            let (query, state) = next(part)?;
            (self.asked, part.state) = (at, state);
            Some(SetStep::Remote(part.route, query))
        })
    }

    /// Takes in the answer to the latest query.
    pub fn handle_answer(&mut self, answer: Answer) {
        let part = self.parts.get_mut(self.asked).filter(|it| it.state != State::CleanedUp);
        let (Err(error), Some(part)) = (answer, part) else { return };
        // Only undoFailed tells a manager that some of its SET may be in force.
        let is_in_doubt =
            part.state == State::Undone || (part.is_device && error == RemoteError::NoAnswer);
        if error == RemoteError::NotSent && part.state == State::Committed {
            part.state = State::Tested;
        }
        self.fault = Some(match is_in_doubt {
            true => (ErrorStatus::UndoFailed, 0),
            false => error.in_request(&part.positions),
        });
    }
}
