//! Reading columns side by side, and joining them by index.
//!
//! Each column is a [`Walk`]. While all goes well they share requests. After any trouble each gets
//! a request to itself, where the walk's own remedies apply.
//!
//! The table may change meanwhile. A row is handed over once every column has read up to it or has
//! ended, and a cell that turns up later at or before that row is dropped.

use alloc::collections::BTreeMap;
use alloc::vec;
use alloc::vec::Vec;

use super::batch::Batch;
use super::column::Column;
use super::column_search::{Bookmark, ColumnQueue};
use super::learned_limits::Dimension;
use super::peer::Peer;
use super::plain_cells::PlainCells;
use super::reply_outcome::Step;
use super::request_bindings::Bindings;
use super::struct_columns::REREADS;
use super::walk::Walk;
use super::{Growable, OidOrdering, Settings, WalkMode};
use crate::ber::EncodeError;
use crate::error::{Failure, WalkAbortReason};
use crate::oid::{Oid, OidRef};
use crate::pdu::{ErrorStatus, PduHeader, PduRef};
use crate::value::ValueRef;
use crate::varbind::{VarBind, VarBindRef, VarBinds};

#[derive(Debug, Default)]
pub(super) struct Table {
    pub(super) columns: Vec<Column>,
    /// The positions of the columns, in the order of their OIDs.
    by_root: Vec<usize>,
    /// The columns that are not `chosen`.
    queue: ColumnQueue,
    /// The column that last kept the next row from being whole, and the table from being over.
    awaited: Bookmark,
    unfinished: Bookmark,
    /// Only a row with a cell under this OID goes to the reader. It is empty if every row does.
    pub(super) main_entry: &'static [u32],
    /// The columns of the next request, the most needed first, and their cursors.
    chosen: Vec<usize>,
    pub(super) asked: Bindings<Growable>,
    /// How many more requests are for one column alone.
    single_column_requests: usize,
    /// The next row lacks a required cell, and is held back to be read again.
    pub(super) has_partial_row: bool,
    /// How often that has happened since a row was handed over.
    rereads: u8,
    uses_bulk: bool,
    is_unordered: bool,
    /// It is one request of a [parallel](super::parallel) read, and leaves its cells in the columns.
    is_sub_request: bool,
    /// The names in the last reply. Only a sub-request keeps them.
    pub(super) last_reply: Vec<Oid>,
    /// The cells of rows that are yet to be handed over.
    whole: Vec<VarBind>,
    pub(super) rows: usize,
    /// A cell of the last row that was handed over.
    pub(super) last: Option<Oid>,
}

impl Table {
    pub(super) fn new(columns: &[Oid]) -> Self {
        let column =
            |root: &Oid| Column::new(root.clone(), Walk::new(root.len(), None, None), root);
        Self::of(columns.iter().map(column).collect())
    }

    fn of(columns: Vec<Column>) -> Self {
        let mut by_root = Vec::from_iter(0..columns.len());
        by_root.sort_unstable_by_key(|&at| &columns[at].root);
        Self { columns, by_root, ..Self::default() }
    }

    /// One request for the next cells of these columns.
    pub(super) fn sub_request(columns: Vec<Column>) -> Self {
        Self { is_sub_request: true, ..Self::of(columns) }
    }

    /// The rest of a walk whose last reply brought `rows`, as a table of one column.
    pub(super) fn of_walk(walk: &Walk, rows: &[VarBind]) -> Option<Self> {
        let (first, last) = (&rows.first()?.oid, &rows.last()?.oid);
        let root = Oid::from(last.arcs().get(..walk.root_len)?);
        let mut column = Column::new(root, walk.clone(), last);
        column.first = Some(first.clone());
        Some(Self { rows: walk.rows + walk.skipped, ..Self::of(vec![column]) })
    }

    /// The rest of this table, if it has begun and each cursor is a column or a cell.
    pub(super) fn copy(&self) -> Option<Self> {
        let copy =
            |column: &Column| Column { cells: column.cells.clone(), ..column.continuation() };
        let can_go_on = self.rereads == 0
            && self.columns.iter().any(|column| column.walk.rows > 0)
            && self.columns.iter().all(|column| !column.walk.has_leapt() && !column.has_too_many);
        let columns = can_go_on.then(|| self.columns.iter().map(copy).collect())?;
        Some(Self { rows: self.rows, main_entry: self.main_entry, ..Self::of(columns) })
    }

    /// Whether the last reply, if it was for several columns, gave no cause to ask them singly.
    pub(super) const fn is_in_step(&self) -> bool {
        self.single_column_requests == 0
    }

    /// Goes past these cells of whole rows, which are its next, and were read for it.
    pub(super) fn follow(&mut self, cells: &[VarBind]) {
        let (mut row, mut bookmark) = (None, Bookmark::default());
        self.queue.invalidate();
        for VarBind { oid, .. } in cells {
            if let Some(at) = bookmark.find(&self.columns, |it| oid.starts_with(&it.root)) {
                let column = &mut self.columns[at];
                let index = &oid.arcs()[column.root.len()..];
                let is_main = oid.arcs().starts_with(self.main_entry);
                self.rows += usize::from(is_main && row.replace(index) != Some(index));
                column.follow(oid);
            }
        }
        self.last = cells.last().map(|cell| cell.oid.clone()).or(self.last.take());
    }

    /// Gives the walks' mode.
    pub(super) fn settle(&mut self, settings: &Settings, is_v1: bool) -> Result<WalkMode, Failure> {
        let root = |at: usize| &self.columns[at].root;
        if self.columns.iter().any(|column| column.root.len() < 2)
            || self.by_root.windows(2).any(|pair| root(pair[1]).starts_with(root(pair[0])))
        {
            return Err(Failure::Invalid(
                "a table's columns must be distinct, and none may lie under another",
            ));
        }
        self.is_unordered = settings.oid_ordering == OidOrdering::AllowNonIncreasing;
        Ok(self
            .columns
            .iter_mut()
            .fold(WalkMode::Auto, |_, column| column.walk.settle_mode(settings, is_v1)))
    }

    /// How many columns have an OID that is `name` or comes before it.
    fn count_up_to(&self, name: OidRef<'_>) -> usize {
        self.by_root.partition_point(|&at| OidRef::from(&self.columns[at].root) <= name)
    }

    /// The position of the column that `name` is or is a cell of, if there is one.
    pub(super) fn column_of(&self, name: &Oid) -> Option<usize> {
        let count = self.by_root.partition_point(|&at| self.columns[at].root <= *name);
        self.by_root[..count].last().copied().filter(|&at| name.starts_with(&self.columns[at].root))
    }

    /// The index of the row that `name` is a cell of, if it is one.
    fn index_of(&self, name: &Oid) -> Option<Oid> {
        name.strip_prefix(&self.columns[self.column_of(name)?].root)
    }

    /// Starts after the row that `name` is a cell of, if it is one.
    pub(super) fn resume_after(&mut self, name: OidRef<'_>) -> Result<(), EncodeError> {
        let name = Oid::from(name);
        let Some(index) = self.index_of(&name) else { return Ok(()) };
        self.last = Some(name);
        self.columns.iter_mut().try_for_each(|column| {
            column.delivered = column.root.join(index.arcs());
            column.cursor.replace_with((&column.delivered).into())
        })
    }

    /// Chooses the columns to ask next. One that is far ahead waits, which bounds what is kept.
    pub(super) fn choose(&mut self, peer: &Peer<'_>) {
        let ahead = if self.is_unordered {
            usize::MAX
        } else {
            peer.settings.max_repetitions.max(1) as usize
        };
        let most = if self.single_column_requests > 0 { 1 } else { Batch::most_names(peer) };
        self.queue.refill(&self.columns, &self.chosen);
        self.chosen.clear();
        (self.asked.len, self.asked.count) = (0, 0);
        while let Some(at) = self.queue.pop(ahead) {
            let Column { cursor, walk, .. } = &self.columns[at];
            self.chosen.push(at);
            // It was legal when it became the cursor.
            cursor.list().for_each(|cursor| _ = self.asked.push(&cursor));
            // A column that has leapt is asked with a GET, which no other can share. Half of the
            // message is for the headers, and for the name that crossed the line.
            if walk.has_leapt()
                || self.chosen.len() >= most
                || self.asked.len > peer.settings.max_message_size / 2
            {
                break;
            }
        }
        self.uses_bulk = self.columns[self.chosen[0]].walk.size(peer) > 0;
    }

    /// What the size of the next request counts: columns for GETNEXT, and cells for GETBULK.
    pub(super) const fn dimension(&self) -> Dimension {
        if self.uses_bulk { Dimension::Repetitions } else { Dimension::Oids }
    }

    pub(super) fn size(&self, peer: &Peer<'_>) -> u32 {
        self.pacer().map_or(self.chosen.len() as u32, |walk| walk.size(peer))
    }

    /// The walk that sets the size of the next request, if that is a GETBULK.
    pub(super) fn pacer(&self) -> Option<&Walk> {
        self.uses_bulk.then(|| &self.columns[self.chosen[0]].walk)
    }

    pub(super) fn back_off_bulk(&mut self) {
        self.columns[self.chosen[0]].walk.backoff.begin();
    }

    /// How many columns and repetitions make up `size`. No repetitions means GETNEXT.
    fn shape(&self, size: u32) -> (usize, u32) {
        let width = self.chosen.len().min(size as usize).max(1);
        (width, if self.uses_bulk { size / width as u32 } else { 0 })
    }

    pub(super) fn pdu(&self, request_id: i32, size: u32) -> (PduHeader<'static>, VarBinds<'_>) {
        let (width, repetitions) = self.shape(size);
        (
            self.columns[self.chosen[0]].walk.header(request_id, repetitions),
            self.asked.list().first(width),
        )
    }

    pub(super) fn handle_response<'a>(
        &mut self,
        response: PduRef<'_>,
        size: u32,
        peer: &mut Peer<'_>,
    ) -> Step<'a> {
        self.single_column_requests = self.single_column_requests.saturating_sub(1);
        let is_refusal = self.is_sub_request
            && (response.header.status() != ErrorStatus::NoError
                || response.varbinds.clone().any(|row| row.value.is_exception()));
        let names = response.varbinds.clone().names();
        let read = match self.shape(size) {
            // A walk stops at the first name beyond its end, which only the rest may show to be amiss.
            (1, _) if self.is_sub_request && !is_ascending(&response) => {
                Err(Failure::Walk(WalkAbortReason::NonIncreasing))
            }
            (1, repetitions) => {
                self.columns[self.chosen[0]].take(response, repetitions, peer).map(drop)
            }
            (width, repetitions) => {
                if !self.distribute(response, width, repetitions, peer) {
                    self.single_column_requests = self.columns.len();
                }
                Ok(())
            }
        };
        if self.is_sub_request {
            self.last_reply = names.map(Oid::from).collect();
            for column in &mut self.columns {
                column.is_end_in_doubt = is_refusal || column.cells.is_empty();
            }
            return Step::new(VarBinds::default(), Some(read));
        }
        let asked = core::mem::take(&mut self.chosen);
        self.drop_late_cells(&asked);
        self.chosen = asked;
        let joined = self.join_whole_rows(peer.settings.max_walk_results);
        if core::mem::take(&mut self.has_partial_row) {
            self.rereads += 1;
            self.columns.iter_mut().for_each(Column::rewind);
            self.queue.invalidate();
        }
        let end = match read.and(joined) {
            Ok(()) => self.is_over().then_some(Ok(())),
            Err(failure) => Some(Err(failure)),
        };
        Step::new(VarBinds::default(), end)
    }

    /// Gives each column its part of a shared reply, up to the first trouble. Says if there was none.
    ///
    /// An error or an exception ends no column here, since devices get wrong which binding it is
    /// about. It is trouble, and a request for that column alone then tells.
    fn distribute(
        &mut self,
        response: PduRef<'_>,
        width: usize,
        repetitions: u32,
        peer: &mut Peer<'_>,
    ) -> bool {
        let mut varbinds = response.varbinds.clone();
        let is_paired = if repetitions == 0 {
            varbinds.len() == width
        } else {
            (1..=width * repetitions as usize).contains(&varbinds.len())
        };
        if response.header.status() != ErrorStatus::NoError
            || !is_paired
            || response.has_illegal_names
        {
            return false;
        }
        // The columns that have had their last cell of this reply, and the name beyond each.
        let mut stops = BTreeMap::<usize, Option<OidRef<'_>>>::new();
        let mut previous = self.take_plain_cells(&mut varbinds, (width, repetitions), peer);
        let taken = response.varbinds.len() - varbinds.len();
        // The reply may stop in the middle of a row. Each column simply goes on from its own cursor.
        for position in (0..width).cycle().skip(taken % width).take(varbinds.len()) {
            if stops.len() == width {
                break;
            }
            let (at, cell) = (self.chosen[position], varbinds.first(1));
            let Some(VarBindRef { oid: name, value }) = varbinds.next() else { break };
            let before = previous.replace(name);
            let column = &mut self.columns[at];
            if column.is_done || stops.contains_key(&at) {
                continue;
            }
            let (order, shared_arcs) = name.compare((&column.root).into());
            let is_outside = shared_arcs < column.root.len();
            let is_at_cursor = column.cursor.list().names().eq([name]);
            if value == ValueRef::EndOfMibView || (is_at_cursor && value.is_exception()) {
                stops.insert(at, None);
            } else if is_outside && order.is_gt() && before != Some(name) {
                // The same name twice in a row may be a device's echo, and so ends no column.
                stops.insert(at, Some(name));
            } else if is_outside
                || is_at_cursor
                || column.take(response.with(cell), repetitions, peer) != Ok(true)
            {
                return false;
            }
        }
        if !stops.iter().all(|(&at, name)| {
            name.is_none_or(|name| !peer.has_short_id && self.may_follow(at, name))
        }) {
            return false;
        }
        for (&at, name) in &stops {
            self.columns[at].is_done = name.is_some();
        }
        stops.values().all(Option::is_some)
    }

    /// Takes the [plain cells](super::plain_cells) out of `reply`, and gives the name of the last.
    fn take_plain_cells<'a>(
        &mut self,
        reply: &mut VarBinds<'a>,
        (width, repetitions): (usize, u32),
        peer: &mut Peer<'_>,
    ) -> Option<OidRef<'a>> {
        let after = self.last.as_ref().and_then(|name| self.index_of(name));
        let may_join = width == self.columns.len()
            && !self.is_sub_request
            && self.whole.is_empty()
            && self.main_columns().next().is_some();
        let room = peer.settings.max_walk_results.saturating_sub(self.rows) * usize::from(may_join);
        let mut cells = PlainCells::new(&mut self.columns, &self.chosen[..width]);
        let last = cells.read(reply, repetitions, peer);
        let rows = cells.into_full_rows(after.as_ref(), room);
        if !rows.is_empty() {
            (self.rows, self.rereads) = (self.rows + rows.len() / width, 0);
            self.whole = rows;
        }
        last
    }

    /// Whether `name` can be what follows the column `at`, by what the later columns have read. If
    /// not, the reply may be out of step, and to end the column would lose cells.
    fn may_follow(&self, at: usize, name: OidRef<'_>) -> bool {
        // A column whose OID comes after `name` has all its cells after it too.
        let reached = self.by_root[..self.count_up_to(name)].iter().rev();
        let mut later = reached.take_while(|&&other| other != at).map(|&it| &self.columns[it]);
        let is_in = |other: &Column| name.starts_with((&other.root).into());
        later.next().is_none_or(|last| match &last.first {
            Some(first) => name <= OidRef::from(first),
            None => !is_in(last),
        }) && later.all(|passed| passed.first.is_none())
    }

    /// After a parallel read, a sparse column goes on from its own last cell, which may be many rows
    /// back. What it finds in those rows is new, and comes too late for them. So this must be called
    /// for the columns that have `grown`, before rows are joined.
    pub(super) fn drop_late_cells(&mut self, grown: &[usize]) {
        let last = self.last.as_ref().filter(|_| !self.is_unordered);
        let Some(last) = last.and_then(|name| self.index_of(name)) else { return };
        for &at in grown {
            let column = &mut self.columns[at];
            while column.next_index().is_some_and(|index| index <= last.arcs()) {
                column.cells.pop_front();
            }
        }
    }

    /// Moves the rows that no column can add to any more to `whole`, up to `limit` in all.
    pub(super) fn join_whole_rows(&mut self, limit: usize) -> Result<(), Failure> {
        let too_many = Err(Failure::Walk(WalkAbortReason::ResultLimit));
        if self.is_unordered {
            // No part of an unsorted table is known to be whole rows.
            if self.chosen.iter().any(|&at| self.columns[at].has_too_many) {
                return too_many;
            }
            if self.awaited.find(&self.columns, |column| !column.is_done).is_some() {
                return Ok(());
            }
            self.columns.iter_mut().for_each(|column| {
                column.cells.make_contiguous().sort_by(|a, b| a.oid.cmp(&b.oid))
            });
        }
        let is_awaited = |column: &Column| !column.is_done && column.cells.is_empty();
        while self.awaited.find(&self.columns, is_awaited).is_none() && !self.is_over() {
            if self.columns.iter().any(|column| column.has_too_many && column.cells.is_empty()) {
                return too_many;
            }
            let Some(index) =
                self.columns.iter().filter_map(Column::next_index).min().map(Oid::from)
            else {
                return Ok(());
            };
            if self.rows >= limit {
                if self.is_unordered {
                    (self.rows, self.whole) = (0, Vec::new());
                }
                return too_many;
            }
            let is_in_row = |column: &Column| column.is_next(index.arcs());
            let is_wanted = self.main_columns().any(is_in_row);
            if is_wanted
                && self.rereads < REREADS
                && !self.is_unordered
                && self.columns.iter().any(|column| column.is_required && !is_in_row(column))
            {
                self.has_partial_row = true;
                break;
            }
            self.queue.invalidate();
            for column in &mut self.columns {
                match is_in_row(column) {
                    true => self.whole.extend(column.deliver()),
                    // The device has true gaps in this column, and each would cost as many requests.
                    false => column.is_required &= !is_wanted,
                }
            }
            (self.rows, self.rereads) = (self.rows + usize::from(is_wanted), 0);
        }
        Ok(())
    }

    /// The columns that decide which rows there are.
    fn main_columns(&self) -> impl Iterator<Item = &Column> {
        self.columns.iter().filter(|column| column.is_under(self.main_entry))
    }

    /// Whether every row has been handed over.
    pub(super) fn is_over(&mut self) -> bool {
        let has_more = |column: &Column| !column.is_exhausted() && column.is_under(self.main_entry);
        self.unfinished.find(&self.columns, has_more).is_none()
    }

    /// Leaves out of the `cells` of whole rows those rows that the main table lacks.
    pub(super) fn keep_main_rows(&self, cells: &mut Vec<VarBind>) {
        if !self.main_entry.is_empty() {
            let is_main = |cell: &&VarBind| cell.oid.arcs().starts_with(self.main_entry);
            let wanted: Vec<_> =
                cells.iter().filter(is_main).map(|cell| self.index_of(&cell.oid)).collect();
            cells.retain(|cell| wanted.binary_search(&self.index_of(&cell.oid)).is_ok());
        }
    }

    /// The cells of the rows that have become whole.
    pub(super) fn take_whole_rows(&mut self) -> Vec<VarBind> {
        if let Some(cell) = self.whole.last() {
            self.last = Some(cell.oid.clone());
        }
        core::mem::take(&mut self.whole)
    }
}

/// Whether no row of a reply for one column is lower than the last, or follows the end of the MIB.
fn is_ascending(response: &PduRef<'_>) -> bool {
    let place = |row: VarBindRef<'_>| (row.value != ValueRef::EndOfMibView).then(|| row.oid.into());
    response.has_illegal_names
        || response.varbinds.clone().map(place).is_sorted_by(|before: &Option<Oid>, next| {
            next.is_none() || before.is_some() && before <= next
        })
}
