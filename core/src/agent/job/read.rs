//! GET, GETNEXT and GETBULK (RFC 3416 sections 4.2.1 to 4.2.3), and their SNMPv1 forms (RFC 3584
//! section 4.2.2).

#[cfg(feature = "alloc")]
use super::empty_ranges::EmptyRanges;
use super::handler_reply::Answer;
use super::next_instance::{Progress, Search};
#[cfg(feature = "alloc")]
use super::read_ahead::ReadAhead;
use super::{Action, Fault, Step, TOO_BIG, Work};
use crate::agent::builtin_objects::Builtin;
use crate::agent::{Request, Routes};
use crate::ber::tag;
use crate::pdu::{ErrorStatus, PduType};
use crate::value::ValueRef;
use crate::varbind::VarBinds;
use crate::version::Version;

/// The progress of a GET, a GETNEXT or a GETBULK.
#[derive(Default)]
pub(super) struct ReadState<'a> {
    /// The request's bindings from the current one on, during the first round.
    asked: VarBinds<'a>,
    /// The current binding's position in the request, from 0.
    position: usize,
    /// Where the repeaters start.
    repeaters: usize,
    /// How many rounds of repeaters are still to end.
    rounds_left: u32,
    /// In later rounds, where in the reply the binding is that the current one follows.
    previous: usize,
    round_has_rows: bool,
    /// Whether a binding did not fit, in SNMPv1.
    has_overflowed: bool,
    search: Search,
    #[cfg(feature = "alloc")]
    empty: EmptyRanges,
    #[cfg(feature = "alloc")]
    ahead: ReadAhead,
}

impl<'a> ReadState<'a> {
    /// The reply's bindings will begin at `start`.
    pub(super) fn new(request: &Request<'a>, start: usize) -> Self {
        let asked = request.info.varbinds.clone();
        let (mut repeaters, mut rounds) = (asked.len(), 1);
        if request.info.pdu_type == PduType::GetBulkRequest {
            repeaters = repeaters.min(request.params.non_repeaters.max(0) as usize);
            rounds = request.params.max_repetitions.max(0) as u32;
        }
        Self { asked, repeaters, rounds_left: rounds, previous: start, ..Self::default() }
    }

    /// Takes in the answer to `answered`, and works on until a handler is needed or the reply is whole.
    pub(super) fn advance<R: Routes>(
        &mut self,
        work: &mut Work<'a, R>,
        mut answered: Option<Step>,
    ) -> Result<Option<Step>, Fault> {
        let pdu_type = work.request.info.pdu_type;
        if answered.is_none() && (self.asked.is_empty() || !self.is_wanted()) {
            return Ok(None);
        }
        loop {
            let progress = match (pdu_type, answered.take()) {
                // The answer of a built-in object's fallback handler is final.
                #[cfg(feature = "alloc")]
                (_, Some(Step { route, .. })) if work.routes.is_fallback(route) => {
                    Progress::Written
                }
                (PduType::GetRequest, None) => self.start_get(work),
                (PduType::GetRequest, Some(_)) => finish_get(work),
                (_, answered) => match answered {
                    Some(_) => self.search.resume(work),
                    None => self.fast_next(work).or_else(|| {
                        (self.load_cursor(work) == Some(tag::END_OF_MIB_VIEW))
                            .then_some(Progress::End)
                    }),
                }
                .unwrap_or_else(|| self.search.start(work)),
            };
            #[cfg(feature = "alloc")]
            let progress = self.skip_empty(work, progress);
            match progress {
                Progress::Ask(step) => return Ok(Some(step)),
                Progress::Written => {}
                Progress::End => {
                    self.load_cursor(work);
                    work.output.write(Some(&work.cursor), ValueRef::EndOfMibView);
                }
            }
            let is_v1 = work.request.info.version == Version::V1;
            match work.output.answer {
                Answer::Value { tag, .. }
                    if is_v1 && matches!(tag, tag::COUNTER64 | 0x80..=0x82) =>
                {
                    return Err((ErrorStatus::NoSuchName, self.position + 1));
                }
                // RFC 1157 section 4.1.2: noSuchName comes before tooBig, so SNMPv1 continues.
                Answer::Value { tag, fits } if fits || is_v1 => {
                    self.has_overflowed |= !fits;
                    if !self.accept(work, tag) {
                        return if self.has_overflowed { Err(TOO_BIG) } else { Ok(None) };
                    }
                }
                // A GETBULK is cut at the first binding that does not fit.
                Answer::Value { .. } if pdu_type == PduType::GetBulkRequest => return Ok(None),
                Answer::Value { .. } => return Err(TOO_BIG),
                _ => return Err((ErrorStatus::GenErr, self.position + 1)),
            }
        }
    }

    /// Skips the empty ranges that earlier searches found, and records this search's when it ends.
    #[cfg(feature = "alloc")]
    #[inline]
    fn skip_empty<R: Routes>(
        &mut self,
        work: &mut Work<'a, R>,
        mut progress: Progress,
    ) -> Progress {
        while matches!(progress, Progress::Ask(_)) {
            if self.empty.is_empty() {
                return progress;
            }
            let Some(end) = self.empty.end_after(self.search.passed(&work.cursor)) else {
                return progress;
            };
            work.cursor.set(end);
            progress = self.search.start(work);
        }
        if self.empty.was_long(self.search.calls) {
            self.record_empty(work);
        }
        progress
    }

    #[cfg(feature = "alloc")]
    #[cold]
    fn record_empty<R>(&mut self, work: &mut Work<'a, R>) {
        let end = self.search.passed(&work.cursor).into();
        self.load_cursor(work);
        self.empty.insert(work.cursor[..].into(), end);
    }

    /// Answers a GETNEXT step of a GETBULK, if `handler` reads ahead. Says whether it has.
    #[cfg(feature = "alloc")]
    #[inline]
    pub(super) fn read_ahead<R: Routes>(
        &mut self,
        work: &mut Work<'a, R>,
        route: usize,
        handler: &dyn crate::agent::SyncHandler,
    ) -> bool {
        let Work { request: Request { info, params, .. }, routes, cursor, output, .. } = work;
        self.ahead.applies_to(route)
            && info.pdu_type == PduType::GetBulkRequest
            && params.max_repetitions > 1
            && (self.repeaters..info.varbinds.len()).contains(&self.position)
            && self.ahead.answer(
                (route, handler),
                cursor,
                (self.position - self.repeaters, info.varbinds.len() - self.repeaters),
                (params.max_repetitions as usize, routes.is_on_heap()),
                &mut super::Reply { output, asked: None },
            )
    }

    /// With one repeater, each row follows the one that was found last.
    #[inline]
    fn fast_next<R>(&mut self, work: &mut Work<'a, R>) -> Option<Progress> {
        let has_one_repeater =
            self.asked.is_empty() && self.repeaters + 1 == work.request.info.varbinds.len();
        if crate::FAST_PATHS && has_one_repeater { self.search.fast_next(work) } else { None }
    }

    /// Puts the name that the current binding starts from in the cursor. If that is from the round
    /// before, this returns its value's tag.
    fn load_cursor<R>(&self, work: &mut Work<'a, R>) -> Option<u8> {
        let is_first_round = !self.asked.is_empty();
        let encoded = match is_first_round {
            true => self.asked.encoded(),
            false => self.previous_round(work.output.response.buffer),
        };
        let (name, value) = VarBinds::from_checked(encoded, 1).next_undecoded()?;
        // A name in a message always fits.
        let _ = work.cursor.assign(name);
        value.first().copied().filter(|_| !is_first_round)
    }

    /// The reply from `previous` on. Only its first binding is ever read.
    fn previous_round<'b>(&self, buffer: &'b [u8]) -> &'b [u8] {
        buffer.get(self.previous..).unwrap_or_default()
    }

    fn start_get<R: Routes>(&self, work: &mut Work<'a, R>) -> Progress {
        self.load_cursor(work);
        if !work.view.contains(&work.cursor) {
            work.output.write(Some(&work.cursor), ValueRef::NoSuchObject);
            return Progress::Written;
        }
        work.output.answer = Answer::Nothing;
        match work.routes.owner(&work.cursor) {
            Some(route) => Progress::Ask(Step { route, action: Action::Get }),
            None => finish_get(work),
        }
    }

    /// Keeps the binding that was written, and says whether there is another to work on.
    fn accept<R>(&mut self, work: &mut Work<'a, R>, tag: u8) -> bool {
        let start = core::mem::replace(&mut work.output.accepted, work.output.response.draft.len());
        if self.asked.next_undecoded().is_none() {
            let buffer = &*work.output.response.buffer;
            let mut rest = VarBinds::from_checked(self.previous_round(buffer), 1);
            rest.next_undecoded();
            self.previous = buffer.len() - rest.encoded().len();
        } else if self.position == self.repeaters {
            self.previous = start;
        }
        self.round_has_rows |= self.position >= self.repeaters && tag != tag::END_OF_MIB_VIEW;
        self.position += 1;
        if self.position == work.request.info.varbinds.len() {
            // A round of nothing but endOfMibView is the last that says anything.
            if !core::mem::take(&mut self.round_has_rows) {
                return false;
            }
            (self.position, self.rounds_left) = (self.repeaters, self.rounds_left - 1);
        }
        self.is_wanted()
    }

    /// Whether the reply is to have the current binding.
    fn is_wanted(&self) -> bool {
        self.position < self.repeaters || self.rounds_left > 0
    }
}

/// For [`look_ahead`](super::look_ahead).
#[cfg(feature = "alloc")]
impl<'a> ReadState<'a> {
    /// Each binding that is still to be looked up, with the current one first: its position from 0,
    /// the name that it starts from, and how many rows it still wants if it is a repeater.
    pub(super) fn pending<'w, R>(
        &'w self,
        work: &'w Work<'a, R>,
    ) -> impl Iterator<Item = (usize, crate::OidRef<'w>, Option<u32>)> {
        let (count, accepted) = (work.request.info.varbinds.len(), work.output.accepted);
        // The reply has the latest row of each repeater that has had its first turn.
        let answered = match self.asked.is_empty() {
            true => count - self.repeaters,
            false => self.position.saturating_sub(self.repeaters),
        };
        let rows = work.output.response.buffer.get(self.previous..accepted).unwrap_or_default();
        let rows = VarBinds::from_checked(rows, answered).take(answered);
        let rows = rows.map(|row| (row.oid, matches!(row.value, ValueRef::EndOfMibView)));
        let names = self.asked.clone().names().map(|name| (name, false)).chain(rows);
        let this_round = (self.position..count).map(|at| (at, self.rounds_left));
        let next_round = (self.repeaters..count).map(|at| (at, self.rounds_left.saturating_sub(1)));
        this_round.chain(next_round).zip(names).filter_map(|((at, rounds), (name, has_ended))| {
            let repetitions = Some(rounds).filter(|_| at >= self.repeaters);
            (!has_ended && repetitions != Some(0)).then_some((at, name, repetitions))
        })
    }

    pub(super) fn exact_floor(&self) -> Option<&[u32]> {
        Some(&self.search.exact_floor[..]).filter(|floor| !floor.is_empty())
    }

    /// Whether a step is for a GETBULK's second repetition, or a later one.
    pub(super) const fn has_whole_round(&self) -> bool {
        self.asked.is_empty()
    }
}

/// Completes a GET, from the built-in objects if the handler lacks the instance.
fn finish_get<R: Routes>(work: &mut Work<'_, R>) -> Progress {
    let absent = match work.output.answer {
        Answer::Nothing | Answer::Value { tag: tag::NO_SUCH_OBJECT | tag::END_OF_MIB_VIEW, .. } => {
            ValueRef::NoSuchObject
        }
        Answer::NoSuchInstance | Answer::Value { tag: tag::NO_SUCH_INSTANCE, .. } => {
            ValueRef::NoSuchInstance
        }
        Answer::Value { .. } | Answer::Unencodable | Answer::Failed => return Progress::Written,
    };
    #[cfg(feature = "alloc")]
    if let Some(route) = work.routes.fallback(&work.cursor) {
        return Progress::Ask(Step { route, action: Action::Get });
    }
    let value = match Builtin::at(work.request, &work.cursor) {
        Some((builtin, true)) => builtin.value(work.request),
        Some((_, false)) => ValueRef::NoSuchInstance,
        None => absent,
    };
    work.output.write(Some(&work.cursor), value);
    Progress::Written
}
