//! The sub-requests of a table or a walk. Each is one request: for the next cells of some columns, for
//! the rows at which to split one, or to check that some have ended.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use super::column_ranges::ColumnRanges;
use super::stop_reason::{Stop, SubResult};
use crate::manager::batch::Batch;
use crate::manager::peer::Peer;
use crate::manager::request::Plan;
use crate::manager::table::Table;
use crate::manager::{DEFAULT_MAX_REPETITIONS, Growable, OidOrdering, Request, WalkMode};
use crate::oid::Oid;
use crate::varbind::VarBind;

/// A larger `max_repetitions` does not allow more rows to be read ahead.
const LARGEST_REPLY: u32 = 4 * DEFAULT_MAX_REPETITIONS;

#[derive(Debug)]
pub(super) struct TableSplitter {
    /// It asks nothing. It is given the cells that are known to be next, and joins them into rows.
    rows: Table,
    /// One for each of its columns.
    ranges: Vec<ColumnRanges>,
    /// The columns that have more to read, the most needed first: how many of a column's cells wait,
    /// and its position.
    live: BTreeSet<(usize, usize)>,
    /// The columns that seem to be done, and have yet to be checked.
    unchecked: BTreeSet<usize>,
    rows_in_a_reply: usize,
    only_bulk: bool,
    /// The columns whose ends the one sub-request under way is checking.
    in_check: Vec<usize>,
}

impl TableSplitter {
    /// `last_rows` came in the last reply to `request`.
    pub(super) fn new(
        request: &Request<Growable>,
        last_rows: &[VarBind],
        peer: &Peer<'_>,
    ) -> Option<Self> {
        let rows = match &request.plan {
            // With no order to go by, nothing says where two ranges meet.
            _ if peer.settings.oid_ordering != OidOrdering::Strict => return None,
            Plan::Walk(walk) => Table::of_walk(walk, last_rows)?,
            Plan::Table(table) => table.copy()?,
            _ => return None,
        };
        let walk = &rows.columns.first()?.walk;
        let open = rows.columns.iter().enumerate().filter(|(_, column)| !column.is_done);
        Some(Self {
            live: open.map(|(at, column)| (column.cells.len(), at)).collect(),
            unchecked: BTreeSet::new(),
            ranges: rows.columns.iter().map(ColumnRanges::new).collect(),
            rows_in_a_reply: walk.wanted(peer.settings).min(LARGEST_REPLY) as usize,
            only_bulk: walk.mode == Some(WalkMode::GetBulk),
            in_check: Vec::new(),
            rows,
        })
    }

    pub(super) const fn rows_in_a_reply(&self) -> usize {
        self.rows_in_a_reply
    }

    /// The request of the sub-request `number`, one of `most`. There is `room` for so many cells ahead.
    ///
    /// A busy device may answer as if the MIB had ended, or with another column's cells. Such an end
    /// counts only when a request that overlaps no other finds it too, and that waits until there is
    /// no more to ask.
    pub(super) fn poll_sub_request(
        &mut self,
        number: u64,
        limits: (usize, usize),
        is_quiet: bool,
        peer: &Peer<'_>,
    ) -> Option<Request<Growable>> {
        if !self.in_check.is_empty() {
            return None;
        }
        self.poll_read(number, limits, peer).or_else(|| {
            let count = if is_quiet { Batch::most_names(peer) } else { 0 };
            self.in_check = self.unchecked.iter().copied().take(count).collect();
            let last_cells =
                Vec::from_iter(self.in_check.iter().map(|&at| self.ranges[at].position()));
            (!last_cells.is_empty()).then(|| self.successors(&last_cells))
        })
    }

    fn poll_read(
        &mut self,
        number: u64,
        (most, room): (usize, usize),
        peer: &Peer<'_>,
    ) -> Option<Request<Growable>> {
        let live = &self.live;
        let room = (room / live.len().max(1)).max(2 * self.rows_in_a_reply);
        // A GETNEXT brings a cell for each name, so fewer names in one would only make more of them.
        let subs = match self.rows.columns[live.first()?.1].walk.size(peer) {
            0 if live.len() > 1 => 1,
            _ => most,
        };

        // With more columns than sub-requests, they share requests. Only then, since a reply that is out
        // of step shows in a cell of the wrong column, and not in one of the wrong range.
        let width = live.len().div_ceil(subs).min(Batch::most_names(peer));
        let ready = self.ready(width, room);
        if !ready.is_empty() {
            let columns = ready.iter().map(|&(at, place)| self.ranges[at].lend(place, number));
            return Some(Request::of_table(Table::sub_request(columns.collect())));
        }
        let places = live.iter().take_while(|_| live.len() < subs).find_map(|&(waiting, at)| {
            let places = self.ranges[at].split(number, Batch::most_names(peer), waiting, room);
            (!places.is_empty()).then_some(places)
        })?;
        Some(self.successors(&places))
    }

    /// Up to `width` ranges that can share a request: the position of each one's column, and its place
    /// in that. The ranges that come first in their columns go first.
    fn ready(&self, width: usize, room: usize) -> Vec<(usize, usize)> {
        let pass = |is_ahead: bool| {
            let with_room = self.live.iter().take_while(move |&&(waiting, _)| waiting < room);
            with_room
                .filter_map(move |&(waiting, at)| Some((at, self.ranges[at].ready(waiting, room)?)))
                .filter(move |(_, ready)| (ready.place > 0) == is_ahead)
        };
        let mut ready = pass(false).chain(pass(true));
        let Some(first) = ready.next() else { return Vec::new() };
        let others = if first.1.may_share { width.saturating_sub(1) } else { 0 };
        let others = ready.filter(|(_, it)| it.may_share).take(others);
        [first].into_iter().chain(others).map(|(at, it)| (at, it.place)).collect()
    }

    /// Moves the cells of these columns that are known to be next to where rows are joined.
    fn deliver(&mut self, columns: &[usize]) {
        for &at in columns {
            let column = &mut self.rows.columns[at];
            self.live.remove(&(column.cells.len(), at));
            self.ranges[at].deliver_rows(column);
        }
        self.rows.drop_late_cells(columns);
        for &at in columns {
            let column = &self.rows.columns[at];
            if !self.ranges[at].seems_done() {
                self.live.insert((column.cells.len(), at));
            } else if !column.is_done {
                self.unchecked.insert(at);
            }
        }
    }

    fn successors(&self, names: &[Oid]) -> Request<Growable> {
        if self.only_bulk { Request::get_bulk(names, 0, 1) } else { Request::get_next(names) }
    }

    fn confirm_ends(&mut self, answers: &[VarBind]) -> Result<(), Stop> {
        let columns = core::mem::take(&mut self.in_check);
        if answers.len() != columns.len() {
            return Err(Stop::Anomaly);
        }
        for (at, next) in columns.into_iter().zip(answers) {
            let column = &mut self.rows.columns[at];
            if next.oid.starts_with(&column.root) && !next.value.is_exception() {
                return Err(Stop::Anomaly);
            }
            column.is_done = true;
            self.unchecked.remove(&at);
        }
        Ok(())
    }

    /// Adds to `rows` the cells of the rows that are next in order, and says whether they were the last.
    pub(super) fn handle_sub_result(
        &mut self,
        sub: SubResult,
        rows: &mut Vec<VarBind>,
        peer: &Peer<'_>,
    ) -> Result<bool, Stop> {
        let SubResult { number, request, answers, .. } = sub;
        let mut changed = Vec::new();
        if let Plan::Table(table) = request.plan {
            answers.map_err(|error| Stop::from(&*error))?;
            let is_in_step = table.is_in_step();
            for column in table.columns {
                let Some(at) = self.rows.column_of(&column.root) else { continue };
                self.ranges[at].take_back(number, column, is_in_step)?;
                changed.push(at);
            }
        } else if !self.in_check.is_empty() {
            self.confirm_ends(&answers.map_err(|error| Stop::from(&*error))?)?;
        } else {
            let asked = request.bindings.list();
            changed.extend(0..self.ranges.len());
            for ranges in &mut self.ranges {
                ranges.handle_places(
                    number,
                    asked.clone(),
                    answers.as_deref().map_err(|error| &**error),
                )?;
            }
        }
        self.deliver(&changed);
        let joined = self.rows.join_whole_rows(peer.settings.max_walk_results);
        *rows = self.rows.take_whole_rows();
        if !rows.is_empty() {
            let recounted =
                self.live.iter().map(|&(_, at)| (self.rows.columns[at].cells.len(), at));
            self.live = recounted.collect();
        }
        if joined.is_err() || self.rows.has_partial_row {
            return Err(Stop::Anomaly);
        }
        Ok(self.rows.is_over())
    }
}
