//! What a job tells a caller whose answers come from another process, where each question takes a
//! round trip and so should cover as much of the request as it can.

use alloc::vec::Vec;

use super::{Job, Phase};
use crate::agent::Routes;
use crate::oid::Oid;
use crate::pdu::{ErrorStatus, PduType};
use crate::vacm::ViewRef;
use crate::version::Version;

/// A binding that the job is working on, or will come to.
pub(in crate::agent) struct Upcoming {
    /// Its position in the request, from 1.
    pub(in crate::agent) position: usize,
    /// The name to GET, or the least OID that a GETNEXT or GETBULK can give for it.
    pub(in crate::agent) oid: Oid,
    /// How many successors a GETBULK still wants for it, if it is a repeater.
    pub(in crate::agent) repetitions: Option<u32>,
}

impl<'a, R: Routes> Job<'a, R> {
    /// The name in the current step of a GET, or the least OID that can answer that of a GETNEXT.
    pub(in crate::agent) fn wanted(&self) -> Oid {
        let cursor = Oid::from_slice(self.oid());
        match &self.phase {
            Phase::Read(reading) if self.info().pdu_type != PduType::GetRequest => {
                reading.exact_floor().map_or_else(|| cursor.child(0), Oid::from_slice)
            }
            _ => cursor,
        }
    }

    /// The current binding of a read, and then each other one that is still to be looked up.
    pub(in crate::agent) fn upcoming(&self) -> Vec<Upcoming> {
        let Phase::Read(reading) = &self.phase else { return Vec::new() };
        let is_get = self.info().pdu_type == PduType::GetRequest;
        let mut all = Vec::from_iter(reading.pending(&self.work).map(|(at, name, repetitions)| {
            let name = Oid::from(name);
            let oid = if is_get { name } else { name.child(0) };
            Upcoming { position: at + 1, oid, repetitions }
        }));
        all.first_mut().into_iter().for_each(|current| current.oid = self.wanted());
        all
    }

    pub(in crate::agent) const fn view(&self) -> &ViewRef<'a> {
        &self.work.view
    }

    /// Ends the job with this error, which blames the binding at `position`.
    pub(in crate::agent) fn end_with(&mut self, status: ErrorStatus, position: usize) {
        // An authorizationError blames no binding, but the noSuchName that SNMPv1 has for it must.
        let blames_none =
            status == ErrorStatus::AuthorizationError && self.info().version != Version::V1;
        self.phase = Phase::Echo((status, if blames_none { 0 } else { position }));
    }

    /// Ends a read with the bindings that it has so far.
    pub(in crate::agent) fn end_here(&mut self) {
        self.work.output.response.draft.truncate(self.work.output.accepted);
        self.phase = Phase::Complete;
    }

    pub(in crate::agent) const fn has_whole_repetition(&self) -> bool {
        matches!(&self.phase, Phase::Read(reading) if reading.has_whole_round())
    }

    /// Ends a GETBULK that has one whole repetition, as RFC 3416 section 4.2.3 allows when going on
    /// would take long. Returns whether the job was such a request.
    #[doc(hidden)]
    pub fn cut_short(&mut self) -> bool {
        let may_end = self.has_whole_repetition();
        if may_end {
            self.end_here();
        }
        may_end
    }
}
