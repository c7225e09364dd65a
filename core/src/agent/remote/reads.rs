//! Answering the steps of a GET, GETNEXT or GETBULK with few queries.
//!
//! A step that needs a remote makes one query for all the bindings that will need it, and for all
//! their repetitions. What comes back is checked and kept until the request ends, and later steps
//! are answered from that.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::ops::Bound::{Included, Unbounded};
use core::time::Duration;

use super::query::{Answer, Query, Range, RemoteError, RemoteKind};
use crate::agent::job::Upcoming;
use crate::agent::{Action, Job, Routes, Step};
use crate::oid::{Oid, OidBuf};
use crate::pdu::{ErrorStatus, PduType};
use crate::time::Instant;
use crate::vacm::skip_subtree;
use crate::value::Value;
use crate::varbind::VarBind;

/// The most bindings that the repetitions of one query ask for.
const MAX_CELLS: usize = 256;

/// After this long a GETBULK is answered with what it has, well before a manager's usual timeout.
const BULK_PATIENCE: Duration = Duration::from_millis(500);

/// A remote whose hidden rows never end must not hold a request for ever.
const PATIENCE: Duration = Duration::from_secs(30);

/// Roughly how many bytes of rows are kept. Beyond that they are forgotten before the next query.
const MAX_KEPT: usize = 4 << 20;

/// What a remote has at an OID or after it, within one route's range.
enum Successor {
    Row(VarBind),
    /// There is nothing before this OID. An empty one is no bound.
    NoneBefore(Oid),
}

/// The query that awaits its answer.
struct Asked {
    bindings: Vec<Upcoming>,
    /// Each binding's range. A GET has none.
    ranges: Vec<Range>,
    kind: RemoteKind,
    repeaters: usize,
}

/// One request's reads from remotes.
pub struct RemoteReads {
    arrived: Instant,
    values: BTreeMap<Oid, Value>,
    successors: BTreeMap<Oid, Successor>,
    kept: usize,
    asked: Option<Asked>,
    /// The position that the latest query was made for, and how many in a row were made for it.
    streak: (usize, u32),
    /// Whether a GETBULK has failed, which many devices do where a GETNEXT works.
    avoids_bulk: bool,
    is_over: bool,
}

impl RemoteReads {
    /// For a request that `arrived` then.
    pub fn new(arrived: Instant) -> Self {
        let (values, successors, kept, asked, streak, avoids_bulk, is_over) = Default::default();
        Self { arrived, values, successors, kept, asked, streak, avoids_bulk, is_over }
    }

    /// Answers `step`, or gives the query that must be answered first. Call it until it gives none.
    /// `is_same_remote` says whether a route leads to the remote that the step's route leads to.
    pub fn poll_query<R: Routes>(
        &mut self,
        now: Instant,
        job: &mut Job<'_, R>,
        step: Step,
        kind: RemoteKind,
        is_same_remote: impl Fn(usize) -> bool,
    ) -> Option<Query> {
        let routes = job.routes();
        if self.is_over || self.answer_step(job, step) {
            return None;
        }
        // RFC 3584 section 4.3.1 makes one GETNEXT of a GETBULK for an SNMPv1 device.
        let has_had_its_turn = kind == RemoteKind::V1Device && self.streak.1 > 0;
        if (has_had_its_turn || now - self.arrived > BULK_PATIENCE) && job.cut_short() {
            return None;
        } else if now - self.arrived > PATIENCE {
            job.fail();
            return None;
        } else if self.kept > MAX_KEPT {
            (self.values, self.successors, self.kept) = Default::default();
        }

        let mut upcoming = job.upcoming().into_iter();
        let current = upcoming.next()?;
        let others = upcoming.filter(|it| job.view().contains(it.oid.arcs())).filter_map(|it| {
            let route = routes.owner(it.oid.arcs()).filter(|&route| is_same_remote(route))?;
            Some((route, it))
        });
        let is_again = self.streak.0 == current.position && current.repetitions.is_none();
        self.streak =
            (current.position, if is_again { self.streak.1.saturating_add(1) } else { 1 });
        if step.action == Action::Get {
            let bindings = Vec::from_iter([current].into_iter().chain(others.map(|it| it.1)));
            let names = bindings.iter().map(|it| it.oid.clone()).collect();
            self.asked = Some(Asked { bindings, ranges: Vec::new(), kind, repeaters: 0 });
            return Some(Query::Get(names));
        }

        let with_range = |(route, it): (usize, Upcoming)| (range_from(routes, route, &it.oid), it);
        let others = others.filter(|(_, it)| self.successor(&it.oid).is_none()).map(with_range);
        let others = others.filter(|it| kind == RemoteKind::Subagent || !it.0.includes_start);
        let (ranges, bindings): (Vec<_>, Vec<_>) =
            [with_range((step.route, current))].into_iter().chain(others).unzip();
        let (repeaters, repetitions) = self.repetitions(&bindings, kind);
        self.asked = Some(Asked { bindings, ranges: ranges.clone(), kind, repeaters });
        Some(Query::Next { ranges, repeaters, repetitions })
    }

    /// When to stop waiting for the latest query, if the job can do without its answer.
    pub fn bulk_deadline<R: Routes>(&self, job: &Job<'_, R>) -> Option<Instant> {
        job.has_whole_repetition().then(|| self.arrived + BULK_PATIENCE)
    }

    /// How many of `bindings` to repeat, and how often.
    fn repetitions(&self, bindings: &[Upcoming], kind: RemoteKind) -> (usize, u16) {
        let wanted = bindings.iter().filter_map(|it| it.repetitions);
        let (repeaters, wanted) = match (kind, wanted.clone().max(), self.streak.1) {
            _ if self.avoids_bulk => return (0, 0),
            (RemoteKind::V1Device, ..) => return (0, 0),
            // The job keeps passing over rows, such as Counter64s for an SNMPv1 manager. RFC 2741
            // section 7.2.1.3 does not let a master ask for more than the manager did.
            (RemoteKind::Device, _, streak @ 4..) => (bindings.len(), 1 << streak.min(16)),
            (_, Some(most), _) => (wanted.count(), most as usize),
            _ => return (0, 0),
        };
        (repeaters, wanted.min(MAX_CELLS / repeaters).max(1) as u16)
    }

    /// Answers `step` if what is kept can, and says whether it could.
    fn answer_step<R: Routes>(&self, job: &mut Job<'_, R>, step: Step) -> bool {
        let wanted = job.wanted();
        match step.action {
            Action::Get => self.values.get(&wanted).map(|value| job.reply().value(value)),
            // The job goes on after a row without a look at the routes, and one may be nested right there.
            _ if job.routes().owner(wanted.arcs()) != Some(step.route) => Some(()),
            _ => self.successor(&wanted).map(|successor| {
                if let Successor::Row(row) = successor {
                    job.reply().row(row.oid.arcs(), &row.value);
                }
            }),
        }
        .is_some()
    }

    fn successor(&self, floor: &Oid) -> Option<&Successor> {
        let (_, known) =
            self.successors.range::<Oid, _>((Unbounded, Included(floor))).next_back()?;
        Some(known).filter(|known| match known {
            Successor::Row(row) => row.oid >= *floor,
            Successor::NoneBefore(end) => is_before(floor, end),
        })
    }

    /// Takes in the answer to the latest query.
    pub fn handle_answer<R: Routes>(&mut self, job: &mut Job<'_, R>, answer: Answer) {
        let Some(asked) = self.asked.take() else { return };
        let kept = answer.and_then(|rows| match asked.ranges.is_empty() {
            true => self.keep_values(&asked, rows),
            false => self.keep_successors(&asked, rows),
        });
        let Err(error) = kept else { return };
        if asked.repeaters > 0 && matches!(error, RemoteError::Status(..)) {
            self.avoids_bulk = true;
            return;
        }
        self.is_over = true;
        let positions = Vec::from_iter(asked.bindings.iter().map(|it| it.position));
        match error.in_request(&positions) {
            _ if job.cut_short() => {}
            // RFC 3584 section 4.3.1.
            (ErrorStatus::TooBig, _) if job.info().pdu_type == PduType::GetBulkRequest => {
                job.end_here();
            }
            // A manager would take it for the end of its walk.
            (ErrorStatus::NoSuchName, position) => job.end_with(ErrorStatus::GenErr, position),
            (status, position) => job.end_with(status, position),
        }
    }

    fn keep_values(&mut self, asked: &Asked, rows: Vec<VarBind>) -> Result<(), RemoteError> {
        let names = asked.bindings.iter().map(|it| &it.oid);
        if !names.eq(rows.iter().map(|row| &row.oid)) {
            return Err(RemoteError::Status(ErrorStatus::GenErr, 1));
        }
        self.values.extend(rows.into_iter().map(|row| (row.oid, row.value)));
        Ok(())
    }

    /// Keeps each binding's rows for as long as they stay in its range. A row that does not increase
    /// may mean that the reply's bindings are out of place, so its whole repetition is left out.
    fn keep_successors(&mut self, asked: &Asked, rows: Vec<VarBind>) -> Result<(), RemoteError> {
        let count = asked.bindings.len();
        let mut floors = Vec::from_iter(asked.bindings.iter().map(|it| Some(it.oid.clone())));
        let repeated = (count - asked.repeaters..count).cycle().take(MAX_CELLS);
        let (mut repetition, mut blamed) = (Vec::new(), 1);
        for (at, row) in (0..count).chain(repeated).zip(rows) {
            if let (Some(floor), range) = (floors[at].take(), &asked.ranges[at]) {
                // Some devices mark their end with another exception, under the name that was asked.
                let is_end = row.value == Value::EndOfMibView
                    || (row.value.is_exception() && row.oid.child(0) == floor);
                // Some start their reply with the binding that they were sent.
                let is_echo = row.oid == range.start && row.value == Value::Null;
                self.kept += 256 + row.value.as_bytes().map_or(0, <[u8]>::len);
                if is_end || !is_before(&row.oid, &range.end) {
                    repetition.push((floor, Successor::NoneBefore(range.end.clone())));
                } else if row.oid >= floor && !(is_echo && asked.kind != RemoteKind::Subagent) {
                    floors[at] = Some(row.oid.child(0));
                    repetition.push((floor, Successor::Row(row)));
                } else {
                    (repetition, blamed) = (Vec::new(), at + 1);
                    break;
                }
            }
            if at + 1 == count {
                self.successors.extend(repetition.drain(..));
            }
        }
        self.successors.extend(repetition);
        let current = self.successor(&asked.bindings[0].oid);
        current.map(drop).ok_or(RemoteError::Status(ErrorStatus::GenErr, blamed))
    }
}

fn is_before(oid: &Oid, end: &Oid) -> bool {
    end.is_empty() || oid < end
}

/// From `floor` to where `route`'s subtree ends, or another is nested in it.
fn range_from(routes: &impl Routes, route: usize, floor: &Oid) -> Range {
    let prefix = routes.prefix(route);
    let floor = floor.arcs();
    let (start, includes_start) = match floor {
        [parent @ .., 0] if parent.starts_with(prefix) => (parent, false),
        _ => (floor, true),
    };
    let nested = routes.following(floor).map(|it| routes.prefix(it));
    let mut beyond = OidBuf::new();
    let end = match nested.filter(|it| it.starts_with(prefix)) {
        Some(nested) => nested,
        None if beyond.set(prefix) && skip_subtree(&mut beyond) => &beyond,
        None => &[],
    };
    Range { start: start.into(), includes_start, end: end.into() }
}
