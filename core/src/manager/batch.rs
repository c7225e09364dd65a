//! GET, GETNEXT and SET of a list, a few bindings at a time.

use super::learned_limits::Dimension;
use super::peer::Peer;
use super::reply_outcome::{Step, status_failure};
use super::request_bindings::Bindings;
use super::{DEFAULT_MAX_OIDS_PER_REQUEST, Storage};
use crate::error::Failure;
use crate::pdu::{ErrorStatus, PduRef, PduType};
use crate::varbind::VarBinds;
use crate::workaround::Workaround;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BatchKind {
    Get,
    GetAvailable,
    /// The same, and in one PDU unless something says otherwise.
    GetTogether,
    GetNext,
    Set,
    SetAtomic,
    /// A GET that is finished once the engine has been discovered, before it is sent.
    #[cfg(feature = "alloc")]
    Discovery,
}

impl BatchKind {
    pub(super) const fn pdu_type(self) -> PduType {
        match self {
            Self::Get | Self::GetAvailable | Self::GetTogether => PduType::GetRequest,
            #[cfg(feature = "alloc")]
            Self::Discovery => PduType::GetRequest,
            Self::GetNext => PduType::GetNextRequest,
            Self::Set | Self::SetAtomic => PduType::SetRequest,
        }
    }
}

/// How far through its list a request is.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Batch {
    pub(super) kind: BatchKind,
    /// How many bindings are answered, and how many bytes they take.
    pub(super) done: usize,
    offset: usize,
    /// A limit on the next PDU alone, to single out a binding that causes trouble.
    next_at_most: u32,
    /// The binding, counted from 0, that the device last called missing.
    blamed: Option<usize>,
}

impl Batch {
    pub(super) const fn new(kind: BatchKind) -> Self {
        Self { kind, done: 0, offset: 0, next_at_most: u32::MAX, blamed: None }
    }

    /// What is left of it, with no binding under suspicion.
    #[cfg(feature = "alloc")]
    pub(super) const fn rest(&self) -> Self {
        Self { done: self.done, offset: self.offset, ..Self::new(self.kind) }
    }

    /// How many names one request to `peer` may have.
    #[cfg(feature = "alloc")]
    pub(super) fn most_names(peer: &Peer<'_>) -> usize {
        let wanted = peer.settings.max_oids_per_request.try_into().unwrap_or(u32::MAX);
        peer.learned.limit(Dimension::Oids, wanted) as usize
    }

    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(super) fn size(&self, count: usize, peer: &Peer<'_>) -> u32 {
        let clamp = |count: usize| u32::try_from(count).unwrap_or(u32::MAX);
        if self.kind == BatchKind::SetAtomic {
            return clamp(count);
        }
        if self.blamed == Some(self.done) {
            return 1;
        }
        let most = match (self.kind, peer.settings.max_oids_per_request) {
            (BatchKind::GetTogether, DEFAULT_MAX_OIDS_PER_REQUEST) => count,
            (_, most) => most.max(1),
        };
        let wanted = (count - self.done).min(most);
        peer.learned.limit(Dimension::Oids, clamp(wanted)).min(self.next_at_most)
    }

    pub(super) fn asked<'a, S: Storage>(
        &self,
        bindings: &'a Bindings<S>,
        size: u32,
    ) -> VarBinds<'a> {
        bindings.list_after(self.done, self.offset).first(size as usize)
    }

    pub(super) fn handle_response<'a, S: Storage>(
        &mut self,
        bindings: &Bindings<S>,
        response: PduRef<'a>,
        size: u32,
        peer: &mut Peer<'_>,
    ) -> Step<'a> {
        let asked = self.asked(bindings, size);
        self.next_at_most = u32::MAX;
        match response.header.status() {
            ErrorStatus::NoError => {}
            ErrorStatus::NoSuchName
                if matches!(self.kind, BatchKind::GetAvailable | BatchKind::GetTogether) =>
            {
                return self.drop_missing(bindings, response.header.error_index, size);
            }
            _ => return Step::fail(status_failure(&response.header, self.done, asked.len())),
        }

        let paired = self.paired(&asked, &response.varbinds);
        if paired < asked.len() || paired < response.varbinds.len() {
            // Reading again does no harm, and a name that is asked alone cannot be mispaired.
            let can_ask_again =
                self.kind.pdu_type() != PduType::SetRequest && (paired > 0 || size > 1);
            if !(paired == asked.len() || can_ask_again)
                || !peer.permit(Workaround::UnpairedBindings)
            {
                return Step::fail(Failure::Unpaired {
                    index: (self.done + (paired + 1).min(asked.len())) as u32,
                });
            }
            if paired == 0 {
                self.next_at_most = 1;
            }
        }
        let end = self.advance(bindings, &asked.first(paired));
        Step::new(response.varbinds.first(paired), end)
    }

    /// Whether `response` is the whole answer to `asked`, and nothing else.
    #[cfg(feature = "alloc")]
    #[inline]
    pub(super) fn is_whole_answer(&self, asked: &VarBinds<'_>, response: &PduRef<'_>) -> bool {
        response.header.status() == ErrorStatus::NoError
            && response.varbinds.len() == asked.len()
            && self.paired(asked, &response.varbinds) == asked.len()
    }

    /// How many leading bindings of a reply are surely the answers to those that were asked.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn paired(&self, asked: &VarBinds<'_>, answered: &VarBinds<'_>) -> usize {
        if self.kind == BatchKind::GetNext {
            // The names are meant to differ, so only the count can tell.
            return if answered.len() == asked.len() { asked.len() } else { 0 };
        }
        let (mut ours, mut theirs, mut paired) = (asked.clone(), answered.clone(), 0);
        while let (Some((ours, _)), Some((theirs, _))) =
            (ours.next_undecoded(), theirs.next_undecoded())
            && ours == theirs
        {
            paired += 1;
        }
        paired
    }

    /// Answers come in order, so what precedes a missing name is asked for first. Devices get the
    /// error-index wrong, so the name is dropped only once it has failed alone.
    fn drop_missing<'a, S: Storage>(
        &mut self,
        bindings: &Bindings<S>,
        error_index: i32,
        size: u32,
    ) -> Step<'a> {
        match u32::try_from(error_index) {
            Ok(index) if (2..=size).contains(&index) => {
                (self.next_at_most, self.blamed) =
                    (index - 1, Some(self.done + index as usize - 1));
            }
            _ if size > 1 => self.next_at_most = 1,
            _ => {
                let dropped = Some(self.offset);
                let end = self.advance(bindings, &self.asked(bindings, 1));
                return Step { rows: VarBinds::default(), dropped, end };
            }
        }
        Step::again()
    }

    /// Goes past the bindings that were `answered`, and gives the end if they were the last.
    pub(super) fn advance<S: Storage>(
        &mut self,
        bindings: &Bindings<S>,
        answered: &VarBinds<'_>,
    ) -> Option<Result<(), Failure>> {
        self.done += answered.len();
        self.offset += answered.encoded().len();
        (self.done == bindings.count).then_some(Ok(()))
    }
}
