//! The next cells of a column, picked out in one pass over rows that come in any order.

use alloc::collections::VecDeque;

use crate::oid::{Oid, Place, suffix};
use crate::value::{Value, ValueRef};

/// An agent that otherwise needs no heap uses it only for a table with at least this many rows.
const MANY_ROWS: usize = 256;

/// The memory that a cell takes before its index and its value have any on the heap.
pub(super) const CELL_SIZE: usize = size_of::<(Oid, Value)>();

/// The cells with the lowest indexes among those that it has been offered.
#[derive(Debug)]
pub struct NextCells {
    most: usize,
    /// How many bytes the cells may take. The first is kept whatever its size.
    room: usize,
    size: usize,
    is_for_any_table: bool,
    /// The OID of the column that the cells are in.
    column: Oid,
    /// Each index and its value, in order.
    cells: VecDeque<(Oid, Value)>,
}

impl NextCells {
    /// It keeps `most` cells, which is at least one, or as many as fit in `room` bytes.
    pub(super) fn new(most: usize, room: usize, is_for_any_table: bool) -> Self {
        Self { most, room, size: 0, is_for_any_table, column: Oid::empty(), cells: VecDeque::new() }
    }

    /// Whether it is to be used for the table that `rows` gives.
    pub(super) fn suits<I: IntoIterator>(&self, rows: impl Fn() -> I) -> bool {
        self.is_for_any_table || rows().into_iter().size_hint().0 >= MANY_ROWS
    }

    /// Whether `index` is low enough for its cell to be kept.
    #[inline]
    pub(super) fn wants(&self, index: &[u32]) -> bool {
        let last = self.cells.get(self.most - 1);
        last.is_none_or(|(last, _)| Place::of(index, last.arcs()).is_before())
    }

    /// Keeps a cell that it [wants](Self::wants). Of two cells with one index, the first counts.
    pub(super) fn keep(&mut self, index: &[u32], value: ValueRef<'_>) {
        self.cells.reserve(self.most + 1 - self.cells.len());
        // Rows often come in order.
        let place = match self.cells.back().is_none_or(|(last, _)| last.arcs() < index) {
            true => Err(self.cells.len()),
            false => self.cells.binary_search_by(|(known, _)| known.arcs().cmp(index)),
        };
        let Err(at) = place else { return };
        let cell = (index.into(), value.into());
        self.size += size_of_cell(&cell);
        self.cells.insert(at, cell);
        while self.cells.len() > if self.size > self.room { 1 } else { self.most }
            && let Some(dropped) = self.cells.pop_back()
        {
            self.size -= size_of_cell(&dropped);
            // No cell after a dropped one may be kept, or the dropped one would be skipped.
            self.most = self.cells.len();
        }
    }

    /// Ends the pass for the column whose OID consists of `parts`, and says whether it had a cell.
    pub(super) fn finish(&mut self, parts: &[&[u32]]) -> bool {
        self.column = Oid::new(parts.iter().copied().flatten().copied());
        !self.cells.is_empty()
    }

    /// The first of the cells after `oid`: the OID of its column, its index and its value.
    pub(super) fn after(&self, oid: &[u32]) -> Option<([&[u32]; 2], &Value)> {
        let at = match suffix(oid, self.column.arcs()) {
            Ok(after) => self.cells.partition_point(|(index, _)| index.arcs() <= after),
            Err(Place::Before) => 0,
            Err(_) => return None,
        };
        let (index, value) = self.cells.get(at)?;
        Some(([self.column.arcs(), index.arcs()], value))
    }
}

fn size_of_cell((index, value): &(Oid, Value)) -> usize {
    let contents = match value {
        Value::OctetString(data) | Value::Opaque(data) | Value::Unknown { data, .. } => data.len(),
        Value::ObjectIdentifier(oid) => size_of_val(oid.arcs()),
        _ => 0,
    };
    CELL_SIZE + size_of_val(index.arcs()) + contents
}
