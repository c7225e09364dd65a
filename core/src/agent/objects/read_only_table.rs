//! A read-only table over data that the application keeps.

use core::fmt;

use super::instance_lookup::Grid;
#[cfg(feature = "alloc")]
use crate::agent::next_cells::NextCells;
use crate::agent::{Mount, Reply, RequestInfo, SyncHandler};
use crate::oid::{MAX_OID_LEN, Place};
use crate::value::ValueRef;

/// A read-only table over the application's own data. It needs no heap.
///
/// The rows may change between requests. A row is skipped if its OIDs would be longer than 128 arcs.
/// For a table that has a MIB, prefer [`ReadOnlyRows`](super::ReadOnlyRows).
///
/// A lookup goes straight to its row if the rows are numbered from 1, and come from a slice or a
/// range. With [`indexed_by`](Self::indexed_by) they may come in any order, so each lookup scans them
/// all, which suits up to several hundred rows. With the `alloc` feature, a GETBULK's repetitions share
/// one scan of a large table, which copies their cells to the heap.
///
/// ```
/// use sansnmp_core::ValueRef;
/// use sansnmp_core::agent::ReadOnlyTable;
///
/// struct Sensor { name: &'static str, celsius: Option<i32> }
/// let sensors = [Sensor { name: "inlet", celsius: Some(21) }, Sensor { name: "cpu", celsius: None }];
///
/// const SENSOR_ENTRY: &[u32] = &[1, 3, 6, 1, 4, 1, 32473, 4, 1];
/// let table = ReadOnlyTable::new(SENSOR_ENTRY, &[2, 3], || &sensors, |sensor, column| match column {
///     2 => Some(sensor.name.into()),
///     _ => sensor.celsius.map(ValueRef::Integer),
/// });
/// let handlers = [table.mount()];
/// ```
pub struct ReadOnlyTable<'a, Rows, Cells, Index> {
    grid: Grid<'a>,
    rows: Rows,
    cell: Cells,
    /// Takes a row's position, from 1, and the row.
    index: Index,
    /// Whether the index is that position.
    is_numbered: bool,
}

impl<'a, Rows, Cells> ReadOnlyTable<'a, Rows, Cells, ()> {
    /// The table whose entry is `entry`, with these `columns`. Its rows are numbered from 1.
    ///
    /// `rows` gives references to the rows, or anything else that stands for them: `|| &sensors`,
    /// or `|| 0..port_count()`. `cell` gives a row's value in a column, or `None` for a missing
    /// cell.
    #[allow(clippy::type_complexity, reason = "callers never name it")]
    pub const fn new<'v, I>(
        entry: &'a [u32],
        columns: &'a [u32],
        rows: Rows,
        cell: Cells,
    ) -> ReadOnlyTable<'a, Rows, Cells, impl Fn(u32, I::Item) -> [u32; 1] + use<Rows, Cells, I>>
    where
        Rows: Fn() -> I,
        I: IntoIterator<Item: Copy>,
        Cells: Fn(I::Item, u32) -> Option<ValueRef<'v>>,
    {
        let grid = Grid { entry, columns };
        ReadOnlyTable { grid, rows, cell, index: |position, _| [position], is_numbered: true }
    }
}

impl<'a, Rows: Fn() -> I, I: IntoIterator, Cells, Index> ReadOnlyTable<'a, Rows, Cells, Index> {
    /// Computes each row's index, of one or more arcs, with `index`: `|port| [port.slot,
    /// port.number]`.
    #[allow(clippy::type_complexity, reason = "callers never name it")]
    pub fn indexed_by<K: AsRef<[u32]>>(
        self,
        index: impl Fn(I::Item) -> K,
    ) -> ReadOnlyTable<'a, Rows, Cells, impl Fn(u32, I::Item) -> K> {
        let Self { grid, rows, cell, .. } = self;
        ReadOnlyTable { grid, rows, cell, index: move |_, row| index(row), is_numbered: false }
    }

    /// The rows with their positions, less any that are known to come before `index`.
    fn rows_from(&self, index: &[u32]) -> impl Iterator<Item = (u32, I::Item)> {
        let first = index.first().filter(|_| self.is_numbered).map_or(1, |&arc| arc.max(1));
        (first..u32::MAX).zip((self.rows)().into_iter().skip(first as usize - 1))
    }

    /// Whether `index` comes after `after`, and makes a legal OID.
    fn follows(&self, index: &[u32], after: &[u32]) -> bool {
        Place::of(index, after).is_after() && self.grid.entry.len() + 1 + index.len() <= MAX_OID_LEN
    }

    /// The table's mount, for [`Agent::handle_datagram`](crate::agent::Agent::handle_datagram).
    pub const fn mount(&self) -> Mount<'_>
    where
        Self: SyncHandler,
    {
        Mount::new(self.grid.entry, self)
    }
}

impl<'v, Rows, Cells, Index, I, K> SyncHandler for ReadOnlyTable<'_, Rows, Cells, Index>
where
    Rows: Fn() -> I,
    I: IntoIterator<Item: Copy>,
    Cells: Fn(I::Item, u32) -> Option<ValueRef<'v>>,
    Index: Fn(u32, I::Item) -> K,
    K: AsRef<[u32]>,
{
    fn get(&self, _: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        let Some((column, index)) = self.grid.locate(oid, reply) else { return };
        let most = if self.is_numbered { 1 } else { usize::MAX };
        for (position, row) in self.rows_from(index).take(most) {
            if Place::of((self.index)(position, row).as_ref(), index) == Place::Same {
                if let Some(value) = (self.cell)(row, column) {
                    reply.value(value);
                }
                return;
            }
        }
    }

    fn get_next(&self, _: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        self.grid.next(oid, |column, after| {
            let mut first: Option<(K, ValueRef<'v>)> = None;
            for (position, row) in self.rows_from(after) {
                let index = (self.index)(position, row);
                if self.follows(index.as_ref(), after)
                    && first.as_ref().is_none_or(|(least, _)| {
                        Place::of(index.as_ref(), least.as_ref()).is_before()
                    })
                    && let Some(value) = (self.cell)(row, column)
                {
                    first = Some((index, value));
                    if self.is_numbered {
                        break;
                    }
                }
            }
            let Some((index, value)) = first else { return false };
            reply.row_at(&[self.grid.entry, &[column], index.as_ref()], value);
            true
        });
    }

    #[cfg(feature = "alloc")]
    fn get_next_cells(&self, oid: &[u32], cells: &mut NextCells) -> bool {
        if self.is_numbered || !cells.suits(&self.rows) {
            return false;
        }
        self.grid.next(oid, |column, after| {
            for (position, row) in self.rows_from(after) {
                let index = (self.index)(position, row);
                if self.follows(index.as_ref(), after)
                    && cells.wants(index.as_ref())
                    && let Some(value) = (self.cell)(row, column)
                {
                    cells.keep(index.as_ref(), value);
                }
            }
            cells.finish(&[self.grid.entry, &[column]])
        });
        true
    }
}

impl<Rows, Cells, Index> fmt::Debug for ReadOnlyTable<'_, Rows, Cells, Index> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReadOnlyTable").field("grid", &self.grid).finish_non_exhaustive()
    }
}
