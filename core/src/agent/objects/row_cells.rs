//! Structs served as writable rows, with no heap.

use core::cell::{Ref, RefCell};
use core::ops::Deref;

use super::read_only_structs::{ReadOnlyRows, mounts};
use super::row_rules::{self, Presence, RowEdit};
use super::struct_edit::{Cells, StructEdit};
use super::struct_rules::Shape;
use crate::agent::{Mount, Reply, RequestInfo, SetResult, SyncHandler};
use crate::typed::Objects;
use crate::value::{RowStatus, ValueRef};

/// `N` structs that managers and the application both read and write, with no heap. It uses memory
/// for `2 * N` structs, so that a SET can be undone.
///
/// Managers may write the fields that the MIB makes writable, within the MIB's ranges, sizes and
/// enumerations. In a BITS value, the bits after the last named bit are ignored (RFC 3417 section
/// 8). Rows with an invalid index are skipped, as in [`ReadOnlyRows`].
///
/// RowStatus, StorageType and TestAndIncr follow RFC 2579, but the set of rows is fixed. A SET to
/// createAndWait gets wrongValue, and createAndGo and destroy get inconsistentValue. Managers
/// cannot change a StorageType. A SET's bindings take effect together, whatever their order, and an
/// error identifies the first binding that fails.
///
/// For rows that managers create, for a check or a hook, or for a `static`, use `SharedRows`.
#[derive(Debug)]
pub struct RowCells<R, const N: usize> {
    rows: RefCell<[R; N]>,
    /// Each row that a SET has changed, as it was before. The next SET's test of a row clears it.
    before: RefCell<[Option<R>; N]>,
}

impl<R: Objects + Clone, const N: usize> RowCells<R, N> {
    /// Serves `rows`, which may be in any order.
    pub const fn new(rows: [R; N]) -> Self {
        Self { rows: RefCell::new(rows), before: RefCell::new([const { None }; N]) }
    }

    /// The rows. While you hold the result, a manager's SET fails with commitFailed.
    pub fn get(&self) -> impl Deref<Target = [R; N]> + '_ {
        Ref::map(self.rows.borrow(), |rows| rows)
    }

    /// Changes the rows. The MIB's ranges apply only to SETs from managers.
    ///
    /// # Panics
    ///
    /// If a result of [`get`](Self::get) is still held, or `change` uses these cells.
    pub fn update<T>(&self, change: impl FnOnce(&mut [R; N]) -> T) -> T {
        change(&mut self.rows.borrow_mut())
    }

    /// The table's mount, for [`Agent::handle_datagram`](crate::agent::Agent::handle_datagram).
    pub const fn mount(&self) -> Mount<'_> {
        mounts::<R, 1>(self)[0]
    }

    /// The mounts for a struct with columns of `M` tables, or with `M` scalars.
    pub const fn mounts<const M: usize>(&self) -> [Mount<'_>; M] {
        mounts::<R, M>(self)
    }

    fn answer(&self, oid: &[u32], is_next: bool, reply: &mut Reply<'_>) {
        match self.rows.try_borrow() {
            Ok(rows) => ReadOnlyRows::new(|| &*rows).answer(oid, is_next, reply),
            Err(_) => reply.fail(),
        }
    }

    /// The writable field and the index that `oid` names, and the position of that row if there is one.
    fn locate<'o>(&self, oid: &'o [u32]) -> Option<(usize, &'o [u32], Option<usize>)> {
        let (field, index) = Shape::of::<R>().locate(oid)?;
        Some((field, index, self.rows.try_borrow().ok()?.iter().position(|it| it.has_index(index))))
    }
}

impl<R: Objects + Clone, const N: usize> SyncHandler for RowCells<R, N> {
    fn get(&self, _: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        self.answer(oid, false, reply);
    }

    fn get_next(&self, _: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        self.answer(oid, true, reply);
    }

    fn test_set(&self, request: &RequestInfo<'_>, oid: &[u32], value: ValueRef<'_>) -> SetResult {
        let Some((field, index, at)) = self.locate(oid) else {
            return SetResult::NotWritable;
        };
        if let Some(at) = at {
            self.before.borrow_mut()[at] = None;
        }
        let rows = self.rows.borrow();
        edit(at.map(|at| &rows[at]), index, request).test(field, value)
    }

    fn commit_set(&self, request: &RequestInfo<'_>, oid: &[u32], value: ValueRef<'_>) -> SetResult {
        let (Some((field, index, at)), Ok(mut rows)) =
            (self.locate(oid), self.rows.try_borrow_mut())
        else {
            return SetResult::CommitFailed;
        };
        let Some(at) = at else { return without_row(value, SetResult::CommitFailed) };
        let (row, mut before) = (&mut rows[at], self.before.borrow_mut());
        let before = before[at].get_or_insert_with(|| row.clone());
        let edit = edit(Some(&*before), index, request);
        if !row_rules::assign(&edit, field as u32, value, |value| row.set(field, value)) {
            return SetResult::CommitFailed;
        }
        // A status that the SET names is written by its own binding.
        if let Some(status) = edit.table().status.filter(|&it| edit.given(it).is_none())
            && let Some(next) = row_rules::next_status(&edit)
        {
            row.set(status as usize, next.into());
        }
        SetResult::Ok
    }

    fn undo_set(&self, _: &RequestInfo<'_>, oid: &[u32], value: ValueRef<'_>) -> SetResult {
        let (Some((_, _, at)), Ok(mut rows)) = (self.locate(oid), self.rows.try_borrow_mut())
        else {
            return SetResult::UndoFailed;
        };
        let Some(at) = at else { return without_row(value, SetResult::UndoFailed) };
        let Some(before) = &self.before.borrow()[at] else { return SetResult::UndoFailed };
        rows[at].clone_from(before);
        SetResult::Ok
    }
}

/// With no row, only destroy passes its test, and then there is nothing to do or to undo.
fn without_row(value: ValueRef<'_>, failure: SetResult) -> SetResult {
    if value == RowStatus::Destroy.into() { SetResult::Ok } else { failure }
}

fn edit<'a, R: Objects>(
    row: Option<&'a R>,
    index: &'a [u32],
    request: &'a RequestInfo<'a>,
) -> StructEdit<'a> {
    let shape = Shape::of::<R>();
    let presence = match row {
        Some(_) => Presence::Present,
        None if shape.is_valid_index(index) => Presence::Absent,
        None => Presence::Impossible,
    };
    let row = row.map(|it| it as &dyn Cells);
    StructEdit { shape, row, presence, is_fixed: true, index, request }
}
