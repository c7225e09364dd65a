//! The phases of a SET (RFC 3416 section 4.2.5).

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

use super::{Action, Fault, Step, Work};
#[cfg(feature = "std")]
use crate::agent::binding_index::{BindingIndex, FEW_BINDINGS};
use crate::agent::{Routes, SetResult};
use crate::ber::tag;
use crate::pdu::ErrorStatus;
use crate::value::ValueRef;
use crate::varbind::VarBinds;
use crate::workaround::Workaround;

/// Up to this many bindings are simply passed again, so that undoing a small SET allocates nothing.
#[cfg(feature = "alloc")]
const SHORT_REWIND: usize = 32;

/// The progress of a SET.
pub(super) struct SetState<'a> {
    /// The bindings from `rest_position` on, so that going forwards need not start from the front.
    rest: VarBinds<'a>,
    rest_position: usize,
    /// The bindings from each position on, once a SET is being undone, which goes backwards.
    #[cfg(feature = "alloc")]
    tails: Vec<VarBinds<'a>>,
    /// The step that awaits its answer.
    action: Option<Action>,
    tested: usize,
    committed: usize,
    undone: usize,
    freed: usize,
    fault: Option<Fault>,
    pub(super) value: ValueRef<'a>,
    pub(super) answer: Option<SetResult>,
    /// What the owner said to the current test, while it is asked whether it has the instance.
    #[cfg(feature = "alloc")]
    refusal: Option<SetResult>,
    /// The positions, in order, of the bindings that went to a fallback handler.
    #[cfg(feature = "alloc")]
    fallbacks: Vec<usize>,
    /// For the [`HandlerSubtree`](crate::agent::handler_subtree::HandlerSubtree) of each step.
    #[cfg(feature = "std")]
    pub(super) claims: Vec<&'a [u32]>,
    /// Only a large SET has one.
    #[cfg(feature = "std")]
    pub(super) binding_index: Option<BindingIndex>,
}

impl<'a> SetState<'a> {
    pub(super) fn new(bindings: &VarBinds<'a>) -> Self {
        Self {
            rest: bindings.clone(),
            rest_position: 0,
            #[cfg(feature = "alloc")]
            tails: Vec::new(),
            action: None,
            tested: 0,
            committed: 0,
            undone: 0,
            freed: 0,
            fault: None,
            value: ValueRef::Null,
            answer: None,
            #[cfg(feature = "alloc")]
            refusal: None,
            #[cfg(feature = "alloc")]
            fallbacks: Vec::new(),
            #[cfg(feature = "std")]
            claims: Vec::new(),
            #[cfg(feature = "std")]
            binding_index: (bindings.len() > FEW_BINDINGS).then(|| BindingIndex::new(bindings)),
        }
    }

    /// Takes in the last answer, and gives the next step. The "error" is the outcome, good or bad.
    pub(super) fn advance<R: Routes>(&mut self, work: &mut Work<'a, R>) -> Result<Step, Fault> {
        #[cfg(feature = "alloc")]
        if let Some(step) = self.try_fallback(work) {
            return Ok(step);
        }
        let mut result = self.answer.take().unwrap_or(SetResult::GenErr);
        loop {
            self.record(result);
            let (action, position) = self
                .next(work.request.info.varbinds.len())
                .ok_or(self.fault.unwrap_or((ErrorStatus::NoError, 0)))?;
            self.action = Some(action);
            let encoded = self.load(position, work);
            let route = work.routes.owner(&work.cursor);
            #[cfg(feature = "alloc")]
            let route = match self.fallbacks.binary_search(&position) {
                Ok(_) => work.routes.fallback(&work.cursor),
                Err(_) => route,
            };
            result = match route {
                _ if !work.view.contains(&work.cursor) => SetResult::NoAccess,
                None => SetResult::NotWritable,
                Some(route) => match self.read_value(encoded) {
                    SetResult::Ok => return Ok(Step { route, action }),
                    refusal => refusal,
                },
            };
        }
    }

    /// Makes `encoded` the current value. Decoding is strict, since the value that is written must
    /// be the one that the manager meant.
    fn read_value(&mut self, encoded: &'a [u8]) -> SetResult {
        match ValueRef::decode_strictly(encoded) {
            Ok(value) if value.is_exception() => SetResult::WrongType,
            Ok(value) => {
                self.value = value;
                SetResult::Ok
            }
            Err(Workaround::UnknownType) => SetResult::WrongType,
            Err(Workaround::NarrowedNumber | Workaround::MissingLeadingZero) => {
                SetResult::WrongValue
            }
            Err(_) if encoded.first() == Some(&tag::IP_ADDRESS) => SetResult::WrongLength,
            Err(_) => SetResult::WrongEncoding,
        }
    }

    /// If the owner refuses an instance that has a fallback handler, a GET tells whether the owner
    /// has it at all. If not, the binding goes to the fallback, in every phase.
    #[cfg(feature = "alloc")]
    fn try_fallback<R: Routes>(&mut self, work: &Work<'a, R>) -> Option<Step> {
        if self.action != Some(Action::Test) || self.fallbacks.last() == Some(&self.tested) {
            return None;
        }
        let fallback = work.routes.fallback(&work.cursor)?;
        match self.refusal.take() {
            None => {
                let route = work.routes.owner(&work.cursor)?;
                let is_refusal = |it: &mut _| !matches!(it, SetResult::Ok | SetResult::GenErr);
                self.refusal = Some(self.answer.take_if(is_refusal)?);
                Some(Step { route, action: Action::Get })
            }
            Some(_) if work.output.answer.is_absent() => {
                self.fallbacks.push(self.tested);
                Some(Step { route: fallback, action: Action::Test })
            }
            refusal => {
                self.answer = refusal;
                None
            }
        }
    }

    fn record(&mut self, result: SetResult) {
        match self.action.take() {
            Some(Action::Test) if result.is_ok() => self.tested += 1,
            Some(Action::Test) => self.fault = Some((result.to_error_status(), self.tested + 1)),
            Some(Action::Commit) if result.is_ok() => self.committed += 1,
            Some(Action::Commit) => {
                let status = match result {
                    SetResult::GenErr => ErrorStatus::GenErr,
                    _ => ErrorStatus::CommitFailed,
                };
                self.fault = Some((status, self.committed + 1));
            }
            Some(Action::Undo) => {
                self.undone += 1;
                if !result.is_ok() {
                    self.fault = Some((ErrorStatus::UndoFailed, 0));
                }
            }
            Some(Action::Free) => self.freed += 1,
            _ => {}
        }
    }

    /// What to do next, and to which of `count` bindings.
    fn next(&self, count: usize) -> Option<(Action, usize)> {
        match self.fault {
            None if self.tested < count => Some((Action::Test, self.tested)),
            None => (self.committed < count).then_some((Action::Commit, self.committed)),
            Some(_) if self.undone < self.committed => {
                Some((Action::Undo, self.committed - self.undone - 1))
            }
            Some(_) => Some((Action::Free, self.committed + self.freed))
                .filter(|&(_, position)| position < self.tested),
        }
    }

    /// Makes the binding at `position` the current one, and returns its value as it came.
    fn load<R>(&mut self, position: usize, work: &mut Work<'a, R>) -> &'a [u8] {
        if position < self.rest_position {
            (self.rest, self.rest_position) = (work.request.info.varbinds.clone(), 0);
            #[cfg(feature = "alloc")]
            if position > SHORT_REWIND {
                self.jump_to(position);
            }
        }
        while let Some((name, encoded)) = self.rest.next_undecoded() {
            self.rest_position += 1;
            if self.rest_position > position {
                // A name in a message always fits.
                let _ = work.cursor.assign(name);
                return encoded;
            }
        }
        &[]
    }

    /// Goes from the first binding to the one at `position`. Each binding is passed only once, however
    /// many are undone.
    #[cfg(feature = "alloc")]
    fn jump_to(&mut self, position: usize) {
        while self.tails.len() <= position {
            let next = self.tails.last().cloned().map(|mut tail| {
                tail.next_undecoded();
                tail
            });
            self.tails.push(next.unwrap_or_else(|| self.rest.clone()));
        }
        (self.rest, self.rest_position) = (self.tails[position].clone(), position);
    }
}

/// A SET may have to be undone after every commit has succeeded: if the configuration cannot be
/// stored, or an AgentX master says so.
#[cfg(any(feature = "alloc", feature = "store"))]
impl<R: Routes> super::Job<'_, R> {
    /// Whether the step that has just been answered was a SET's last commit, and succeeded.
    pub(crate) fn has_committed_all(&self) -> bool {
        let super::Phase::Set(setting) = &self.phase else { return false };
        setting.action == Some(Action::Commit)
            && setting.answer == Some(SetResult::Ok)
            && setting.committed + 1 == self.info().varbinds.len()
    }

    /// Has such a SET undone, as if the commit of the binding at `position` had failed.
    pub(crate) fn revoke(&mut self, position: usize) {
        let super::Phase::Set(setting) = &mut self.phase else { return };
        setting.record(SetResult::Ok);
        setting.fault = Some((ErrorStatus::CommitFailed, position));
    }

    /// The index of a large SET's bindings.
    #[cfg(all(feature = "store", feature = "std"))]
    pub(in crate::agent) const fn binding_index(&self) -> Option<&BindingIndex> {
        let super::Phase::Set(setting) = &self.phase else { return None };
        setting.binding_index.as_ref()
    }

    /// The position, from 1, of the binding that the current step of a SET is for.
    #[cfg(feature = "store")]
    pub(crate) fn position(&self) -> usize {
        let super::Phase::Set(setting) = &self.phase else { return 0 };
        setting.rest_position
    }
}
