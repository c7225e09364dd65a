//! Putting a query to a device, through a manager.

use alloc::vec;
use alloc::vec::Vec;

use crate::agent::remote::{Answer, Query, Range, RemoteError};
use crate::error::{Error, Result};
use crate::manager::{Growable, Request};
use crate::oid::Oid;
use crate::pdu::ErrorStatus;
use crate::value::Value;
use crate::varbind::VarBind;

/// Call [`poll_request`](Self::poll_request), and pass the request's result to
/// [`handle_result`](Self::handle_result), until that gives the answer.
pub struct Forwarding(Query);

impl Forwarding {
    pub const fn new(query: Query) -> Self {
        Self(query)
    }

    /// The next request, or the answer if none is needed.
    pub fn poll_request(&mut self) -> core::result::Result<Request<Growable>, Answer> {
        Ok(match &mut self.0 {
            Query::Get(names) => Request::get_available(&*names),
            Query::Set(bindings) => Request::set_atomic(&*bindings),
            Query::Next { ranges, repeaters, repetitions } => {
                let Some(first) = ranges.first_mut() else { return Err(Ok(Vec::new())) };
                if !make_legal(first) {
                    return Err(Ok(vec![end_of(first)]));
                } else if first.includes_start {
                    // No OID comes right before another, and devices mishandle those that come close.
                    return Ok(Request::get_available([&first.start]));
                }
                let names = ranges.iter().map(|range| &range.start);
                match (ranges.len() - *repeaters, *repeaters) {
                    (_, 0) => Request::get_next(names),
                    (others, _) => Request::get_bulk(names, others as i32, (*repetitions).into()),
                }
            }
            _ => return Err(Err(RemoteError::NotSent)),
        })
    }

    pub fn handle_result(&mut self, result: Result<Vec<VarBind>>) -> Option<Answer> {
        let answer = result.map_err(|error| remote_error(&error, &self.0));
        let Query::Next { ranges, repeaters, .. } = &mut self.0 else { return Some(answer) };
        match answer {
            Err(RemoteError::NoAnswer | RemoteError::NotSent) => Some(answer),
            // A device may refuse to GET what is no instance.
            _ if core::mem::take(&mut ranges[0].includes_start) => {
                let is_instance =
                    |row: &VarBind| !row.value.is_exception() && row.value != Value::Null;
                answer.ok().filter(|rows| rows.first().is_some_and(is_instance)).map(Ok)
            }
            // It is SNMPv1's endOfMibView. Devices get the error-index wrong, so a binding has ended
            // only once it has failed alone.
            Err(RemoteError::Status(ErrorStatus::NoSuchName, index)) if *repeaters == 0 => {
                let [_, _, ..] = ranges[..] else { return Some(Ok(vec![end_of(&ranges[0])])) };
                ranges.truncate(index.saturating_sub(1).clamp(1, ranges.len() - 1));
                None
            }
            _ => Some(answer),
        }
    }
}

fn end_of(range: &Range) -> VarBind {
    VarBind::new(range.start.clone(), Value::EndOfMibView)
}

/// A view or a subtree can start at an OID that BER cannot express. This moves the start to the next
/// one that it can, and says whether there is one.
fn make_legal(range: &mut Range) -> bool {
    let first_arc = match *range.start.arcs() {
        [] => 0,
        [first @ 0..=2] => first,
        [first @ 0..2, 40..=u32::MAX, ..] => first + 1,
        _ => return range.start.validate().is_ok(),
    };
    (range.start, range.includes_start) = (Oid::from([first_arc, 0]), true);
    true
}

fn remote_error(error: &Error, query: &Query) -> RemoteError {
    let is_set = matches!(query, Query::Set(_));
    match *error.root_cause() {
        Error::Snmp { status, index, .. } => RemoteError::Status(status, index as usize),
        Error::Timeout { may_have_applied: false, .. }
        | Error::Refused { may_have_applied: false, .. }
        | Error::Report { may_have_applied: false, .. }
            if is_set =>
        {
            RemoteError::NotSent
        }
        #[cfg(feature = "std")]
        Error::Network { may_have_applied: false, .. } if is_set => RemoteError::NotSent,
        Error::Config(_) | Error::Encode { .. } => RemoteError::NotSent,
        _ => RemoteError::NoAnswer,
    }
}

/// Whether `answer` may be the failure of a loop of proxies, which each one passes on in this way.
pub(super) const fn may_be_from_loop(answer: &Answer) -> bool {
    use ErrorStatus::{GenErr, UndoFailed};
    matches!(answer, Err(RemoteError::NoAnswer | RemoteError::Status(GenErr | UndoFailed, _)))
}
