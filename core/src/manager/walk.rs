//! Reading a subtree row by row.

use super::learned_limits::Dimension;
use super::peer::Peer;
use super::reply_outcome::{Step, status_failure};
use super::request_bindings::Bindings;
use super::{OidOrdering, Settings, Storage, WalkMode};
use crate::ber::tag;
use crate::error::{Failure, WalkAbortReason};
use crate::log::log;
use crate::oid::{MAX_OID_LEN, OidBuf, OidError, OidRef};
use crate::pdu::{ErrorStatus, PduHeader, PduRef, PduType};
use crate::value::ValueRef;
use crate::varbind::VarBinds;
use crate::version::Version;
use crate::workaround::Workaround;

/// How many rows are read singly after a GETBULK first fails. It doubles with each failure.
const FIRST_BACKOFF: u16 = 32;

/// How far a walk is. Its cursor, the last name that was accepted, is the request's one binding.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Walk {
    /// The root is this many leading arcs of the cursor.
    pub(super) root_len: usize,
    pub(super) mode: Option<WalkMode>,
    max_repetitions: Option<u32>,
    pub(super) backoff: BulkBackoff,
    pub(super) rows: usize,
    /// How many rows were left out for their names.
    pub(super) skipped: usize,
    /// It checks where another walk ends, and that one reports the rows which are left out.
    pub(super) is_probe: bool,
    /// Whether it has one request in flight at a time, whatever the settings say.
    #[cfg(feature = "alloc")]
    pub(super) is_serial: bool,
    state: State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Reading,
    /// The cursor was made up to get past illegal names. It may be a row itself, which a GET tells.
    Leapt,
    /// The last reply would have ended the walk, but had a short ID.
    ConfirmingEnd,
    Ended(Ending),
}

/// How a device has ended a walk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    /// It said that nothing follows.
    Denied,
    /// It gave a row of a later subtree.
    AfterSubtree,
    /// It gave a row of an earlier one, which only a walk of unsorted rows accepts.
    BeforeRoot,
}

/// After a GETBULK has failed, rows are read singly. The trouble may be with one table, so GETBULK
/// gets another try.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct BulkBackoff {
    rows_left: u16,
    next_span: u16,
}

impl BulkBackoff {
    pub(super) const fn begin(&mut self) {
        (self.rows_left, self.next_span) = (self.next_span, self.next_span.saturating_mul(2));
    }

    const fn is_on(&self) -> bool {
        self.rows_left > 0
    }
}

/// What a binding in a reply is to the walk.
enum Verdict {
    Row,
    End(Ending),
    /// The row before, once more.
    Repeat,
    Abort(WalkAbortReason),
}

impl Walk {
    pub(super) const fn new(
        root_len: usize,
        mode: Option<WalkMode>,
        max_repetitions: Option<u32>,
    ) -> Self {
        Self {
            root_len,
            mode,
            max_repetitions,
            backoff: BulkBackoff { rows_left: 0, next_span: FIRST_BACKOFF },
            rows: 0,
            skipped: 0,
            is_probe: false,
            #[cfg(feature = "alloc")]
            is_serial: false,
            state: State::Reading,
        }
    }

    pub(super) fn has_leapt(&self) -> bool {
        self.state == State::Leapt
    }

    /// How it has ended, once it has.
    #[cfg(feature = "alloc")]
    pub(super) const fn ending(&self) -> Ending {
        if let State::Ended(ending) = self.state { ending } else { Ending::Denied }
    }

    /// The same walk, with nothing read.
    #[cfg(feature = "alloc")]
    pub(super) const fn blank(&self) -> Self {
        Self::new(self.root_len, self.mode, self.max_repetitions)
    }

    /// Counts rows that were read for it.
    #[cfg(feature = "alloc")]
    pub(super) fn follow(&mut self, rows: usize) {
        self.rows += rows;
        if !self.has_leapt() {
            self.state = State::Reading;
        }
    }

    /// Forgets its last `rows`, since its cursor is put back before them.
    #[cfg(feature = "alloc")]
    pub(super) const fn rewind(&mut self, rows: usize) {
        (self.rows, self.state) = (self.rows - rows, State::Reading);
    }

    /// How many rows a GETBULK asks for while the device has shown no limit.
    pub(super) fn wanted(&self, settings: &Settings) -> u32 {
        self.max_repetitions.unwrap_or(settings.max_repetitions).max(1)
    }

    pub(super) fn settle_mode(&mut self, settings: &Settings, is_v1: bool) -> WalkMode {
        *self.mode.insert(match self.mode.unwrap_or(settings.walk_mode) {
            WalkMode::Auto if is_v1 => WalkMode::GetNext,
            mode => mode,
        })
    }

    /// Whether `name` is in the subtree.
    pub(super) fn covers<S: Storage>(&self, name: OidRef<'_>, cursor: &Bindings<S>) -> bool {
        cursor.list().names().any(|cursor| name.compare(cursor).1 >= self.root_len)
    }

    pub(super) fn size(&self, peer: &Peer<'_>) -> u32 {
        if self.backoff.is_on()
            || self.has_leapt()
            || self.mode == Some(WalkMode::GetNext)
            || (peer.learned.bulk_fails && self.least_size(peer) == 0)
        {
            return self.least_size(peer);
        }
        peer.learned.limit(Dimension::Repetitions, self.wanted(peer.settings))
    }

    /// The header that asks for `size` rows. Zero means GETNEXT.
    pub(super) fn header(&self, request_id: i32, size: u32) -> PduHeader<'static> {
        match size {
            _ if self.has_leapt() => PduHeader::new(PduType::GetRequest, request_id),
            0 => PduHeader::new(PduType::GetNextRequest, request_id),
            _ => PduHeader::get_bulk(request_id, 0, size.min(i32::MAX as u32) as i32),
        }
    }

    /// GETNEXT where that is allowed, and else a GETBULK of one row.
    pub(super) fn least_size(&self, peer: &Peer<'_>) -> u32 {
        match self.mode {
            _ if self.has_leapt() => 0,
            Some(WalkMode::GetNext) => 0,
            Some(WalkMode::Auto) if !peer.refuses(Workaround::GetNextFallback) => 0,
            _ => 1,
        }
    }

    pub(super) fn handle_response<'a, S: Storage>(
        &mut self,
        cursor: &mut Bindings<S>,
        response: PduRef<'a>,
        size: u32,
        peer: &mut Peer<'_>,
    ) -> Step<'a> {
        let (rows, state) = (self.rows, core::mem::replace(&mut self.state, State::Reading));
        if state == State::Leapt {
            return self.take_cursor_row(cursor, &response, peer);
        }
        let step = self.read(cursor, response, size, peer);
        if self.rows > rows || self.has_leapt() {
            return step;
        }
        // Another request's reply looks like the end, or like disorder. It will not come twice.
        let looks_foreign =
            matches!(step.end, Some(Ok(()) | Err(Failure::Walk(WalkAbortReason::NonIncreasing))));
        if looks_foreign && peer.has_short_id && state == State::Reading {
            self.state = State::ConfirmingEnd;
            return Step::again();
        }
        if step.end.is_none() {
            self.state = state;
        }
        step
    }

    fn end(&mut self, ending: Ending) -> Option<Result<(), Failure>> {
        self.state = State::Ended(ending);
        Some(Ok(()))
    }

    fn read<'a, S: Storage>(
        &mut self,
        cursor: &mut Bindings<S>,
        response: PduRef<'a>,
        size: u32,
        peer: &mut Peer<'_>,
    ) -> Step<'a> {
        let status = response.header.status();
        if status == ErrorStatus::NoError && !response.varbinds.is_empty() {
            if size == 0 && self.backoff.is_on() {
                peer.learned.give_up_bulk(peer.now);
            }
            // Nothing says that a surplus binding is the next row, so the walk must not follow it.
            let asked = size.max(1) as usize;
            if response.varbinds.len() > asked && !peer.permit(Workaround::UnpairedBindings) {
                return Step::fail(Failure::Unpaired { index: 1 });
            }
            let mut reply = response.varbinds.first(asked);
            if response.has_illegal_names
                && let Some(step) = self.skip_illegal_names(cursor, &mut reply, peer)
            {
                return step;
            }
            return self.take_rows(cursor, reply, size, peer);
        }

        // One bad row fails a whole GETBULK, and so may the end of the MIB: see what one row says.
        if size > self.least_size(peer) {
            self.fall_back(peer);
            return Step::again();
        }
        let is_v1 = peer.credentials.version() == Version::V1;
        match status {
            // RFC 1157 section 4.1.3: this is how SNMPv1 says that nothing follows.
            ErrorStatus::NoSuchName if is_v1 || peer.permit(Workaround::NoSuchNameEndsWalk) => {
                Step::new(VarBinds::default(), self.end(Ending::Denied))
            }
            ErrorStatus::NoError => Step::fail(Failure::Walk(WalkAbortReason::EmptyReply)),
            _ => Step::fail(status_failure(&response.header, 0, 1)),
        }
    }

    fn fall_back(&mut self, peer: &mut Peer<'_>) {
        self.backoff.begin();
        if self.least_size(peer) == 0 {
            peer.permit(Workaround::GetNextFallback);
        }
    }

    fn take_rows<'a, S: Storage>(
        &mut self,
        cursor: &mut Bindings<S>,
        reply: VarBinds<'a>,
        size: u32,
        peer: &mut Peer<'_>,
    ) -> Step<'a> {
        let (mut last, mut taken, mut end) = (None, 0, None);
        let mut repeats = false;
        for (name, value) in reply.clone().undecoded() {
            match self.judge(name, value, last, cursor, peer) {
                Verdict::Row => (last, taken, self.rows) = (Some(name), taken + 1, self.rows + 1),
                Verdict::End(ending) => end = self.end(ending),
                // Asking again from a repeated row loses none. From a lower one, it might.
                Verdict::Repeat if size > 0 && self.least_size(peer) == 0 => repeats = true,
                Verdict::Repeat => end = Some(Err(Failure::Walk(repeat_reason(peer)))),
                Verdict::Abort(reason) => end = Some(Err(Failure::Walk(reason))),
            }
            if repeats || end.is_some() {
                break;
            }
        }
        if repeats {
            self.fall_back(peer);
        } else {
            peer.learned.bulk_works |= size > 0;
            self.backoff.rows_left = self.backoff.rows_left.saturating_sub(1);
        }
        if let Some(Err(error)) = last.map(|name| cursor.replace_with(name)) {
            end = end.or(Some(Err(Failure::Encode(error))));
        }
        Step::new(reply.first(taken), end)
    }

    /// Counts `row` and says so, if it is the next row and calls for no workaround and no change of
    /// state. The caller moves the cursor. `last` is as for [`judge`](Self::judge).
    #[cfg(feature = "alloc")]
    #[inline]
    pub(super) fn take_plain_row<S: Storage>(
        &mut self,
        (name, value): (OidRef<'_>, &[u8]),
        last: Option<OidRef<'_>>,
        cursor: &mut Bindings<S>,
        size: u32,
        peer: &mut Peer<'_>,
    ) -> bool {
        // With these conditions `judge` changes nothing, so a row that is left can be judged again.
        let is_plain = self.state == State::Reading
            && !self.backoff.is_on()
            && peer.settings.oid_ordering == OidOrdering::Strict
            && matches!(value, [..tag::NO_SUCH_OBJECT, ..])
            && matches!(self.judge(name, value, last, cursor, peer), Verdict::Row);
        if is_plain {
            self.rows += 1;
            peer.learned.bulk_works |= size > 0;
        }
        is_plain
    }

    const fn is_at_limit(&self, peer: &Peer<'_>) -> bool {
        self.rows + self.skipped >= peer.settings.max_walk_results
    }

    /// Narrows `reply` to its first run of legal names. If it has none, that gives the step.
    #[cold]
    fn skip_illegal_names<'a, S: Storage>(
        &mut self,
        cursor: &mut Bindings<S>,
        reply: &mut VarBinds<'a>,
        peer: &mut Peer<'_>,
    ) -> Option<Step<'a>> {
        let abort = |reason| Some(Step::fail(Failure::Walk(reason)));
        let (mut last, before) = (None, self.skipped);
        while let Some((name, value)) = reply.clone().next_undecoded()
            && let Some(problem) = name.problem()
        {
            // Where an arc cannot be read, neither can the order.
            if problem == OidError::TooLong || !self.covers(name, cursor) {
                match self.judge(name, value, None, cursor, peer) {
                    Verdict::Row => {}
                    Verdict::End(ending) => {
                        return Some(Step::new(VarBinds::default(), self.end(ending)));
                    }
                    Verdict::Repeat => return abort(repeat_reason(peer)),
                    Verdict::Abort(reason) => return abort(reason),
                }
            }
            if peer.refuses(Workaround::IllegalName) {
                return abort(WalkAbortReason::IllegalName);
            } else if !self.is_probe {
                peer.used.insert(Workaround::IllegalName);
            }
            (last, self.skipped) = (Some((name, problem)), self.skipped + 1);
            reply.next_undecoded();
        }
        if let (_skipped @ 1.., Some(_after), false) =
            (self.skipped - before, cursor.list().names().next(), self.is_probe)
        {
            log!(WARN, "client", snmp.target = %peer.address, "left out {_skipped} row(s) after {_after}, because their OIDs are illegal");
        }
        *reply =
            reply.first(reply.clone().names().take_while(|name| name.problem().is_none()).count());
        match last.filter(|_| VarBinds::is_empty(reply))? {
            (name, OidError::TooLong) if peer.settings.oid_ordering == OidOrdering::Strict => {
                Some(self.leap_past(name, cursor))
            }
            // Without an order to go by, a leap could pass good rows.
            _ => abort(WalkAbortReason::IllegalName),
        }
    }

    /// Moves the cursor to the first legal OID after `name`, which is too long to be sent.
    fn leap_past<'a, S: Storage>(
        &mut self,
        name: OidRef<'_>,
        cursor: &mut Bindings<S>,
    ) -> Step<'a> {
        let legal = || name.arcs().take(MAX_OID_LEN).enumerate();
        let raised = legal().skip(self.root_len).filter(|&(_, arc)| arc < u32::MAX).last();
        let Some((raised, _)) = raised else {
            return Step::new(VarBinds::default(), self.end(Ending::AfterSubtree));
        };
        let mut next = OidBuf::new();
        for (at, arc) in legal().take(raised + 1) {
            // There is room for any legal OID.
            let _ = next.push(arc + u32::from(at == raised));
        }
        let mut last = OidBuf::new();
        if cursor.list().names().all(|name| last.assign(name).is_ok()) {
            cursor.storage.note_last_row((&last).into());
        }
        self.state = State::Leapt;
        Step::new(
            VarBinds::default(),
            cursor.replace_with((&next).into()).err().map(|error| Err(Failure::Encode(error))),
        )
    }

    /// Takes in the answer to the GET that follows a leap.
    fn take_cursor_row<'a, S: Storage>(
        &mut self,
        cursor: &Bindings<S>,
        response: &PduRef<'a>,
        peer: &Peer<'_>,
    ) -> Step<'a> {
        let row = response.varbinds.first(1);
        let status = response.header.status();
        if !matches!(status, ErrorStatus::NoError | ErrorStatus::NoSuchName) {
            self.state = State::Leapt;
            return Step::fail(status_failure(&response.header, 0, 1));
        }
        let exists = status == ErrorStatus::NoError
            && !response.has_illegal_names
            && row.clone().zip(cursor.list().names()).any(|(row, name)| {
                row.oid == name && !row.value.is_exception() && row.value != ValueRef::Null
            });
        if !exists {
            return Step::again();
        }
        if self.is_at_limit(peer) {
            self.state = State::Leapt;
            return Step::fail(Failure::Walk(WalkAbortReason::ResultLimit));
        }
        self.rows += 1;
        Step::new(row, None)
    }

    /// `last` is the row before this one in the same reply, if there is one.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn judge<S: Storage>(
        &self,
        name: OidRef<'_>,
        value: &[u8],
        last: Option<OidRef<'_>>,
        cursor: &mut Bindings<S>,
        peer: &mut Peer<'_>,
    ) -> Verdict {
        let Some(previous) = last.or_else(|| cursor.list().names().next()) else {
            return Verdict::End(Ending::Denied);
        };
        let (order, shared_arcs) = name.compare(previous);
        let tag = value.first().copied();
        let is_absent = matches!(tag, Some(tag::NO_SUCH_OBJECT | tag::NO_SUCH_INSTANCE));
        // A garbled end is one only under the name that was asked. Under another, it may be a row.
        if (tag == Some(tag::END_OF_MIB_VIEW) && (order.is_eq() || ValueRef::flaw(value).is_none()))
            || (order.is_eq() && is_absent && peer.permit(Workaround::NoSuchNameEndsWalk))
        {
            return Verdict::End(Ending::Denied);
        }
        if order.is_eq() {
            return Verdict::Repeat;
        }
        let allows_disorder = peer.settings.oid_ordering == OidOrdering::AllowNonIncreasing;
        if order.is_lt() && !(allows_disorder && peer.permit(Workaround::UnorderedRows)) {
            Verdict::Abort(WalkAbortReason::NonIncreasing)
        } else if shared_arcs < self.root_len {
            Verdict::End(if order.is_lt() { Ending::BeforeRoot } else { Ending::AfterSubtree })
        } else {
            self.admit(name, cursor, peer).map_or_else(Verdict::Abort, |()| Verdict::Row)
        }
    }

    /// Checks that the walk may have `name`, which is in its subtree, as one more row.
    #[inline]
    pub(super) fn admit<S: Storage>(
        &self,
        name: OidRef<'_>,
        cursor: &mut Bindings<S>,
        peer: &Peer<'_>,
    ) -> Result<(), WalkAbortReason> {
        if peer.settings.oid_ordering != OidOrdering::Strict && cursor.storage.is_revisit(name) {
            Err(WalkAbortReason::Cycle)
        } else if self.is_at_limit(peer) {
            Err(WalkAbortReason::ResultLimit)
        } else {
            Ok(())
        }
    }
}

fn repeat_reason(peer: &Peer<'_>) -> WalkAbortReason {
    match peer.settings.oid_ordering {
        OidOrdering::Strict => WalkAbortReason::NonIncreasing,
        OidOrdering::AllowNonIncreasing => WalkAbortReason::Cycle,
    }
}
