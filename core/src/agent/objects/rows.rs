//! Structs served as rows, with no heap.

use core::cell::{Ref, RefCell};
use core::fmt;
use core::ops::Deref;

use super::checks::{first_fault, judge};
use crate::agent::{Mount, Reply, RequestInfo, SetResult, SyncHandler};
use crate::oid::{Place, suffix};
use crate::typed::{Objects, Role};
use crate::value::{RowStatus, StorageType, ValueRef};

/// Serves the structs that a closure gives, read-only. It needs no heap and copies nothing.
///
/// They derive `Row`, and may come in any order, by value or by reference. A struct that derives
/// `Scalars` is served as the only row. Each lookup goes through the rows once, which suits up to
/// some hundreds.
pub struct ReadOnlyRows<F>(F);

impl<F: Fn() -> I, I: IntoIterator<Item: Objects>> ReadOnlyRows<F> {
    /// Serves what `rows` gives, such as `|| &SENSORS`.
    pub const fn new(rows: F) -> Self {
        Self(rows)
    }

    /// The table at its OID, for [`Agent::handle_datagram`](crate::agent::Agent::handle_datagram).
    pub const fn mount(&self) -> Mount<'_> {
        mounts::<I::Item, 1>(self)[0]
    }

    /// The same for a struct with columns of `N` tables, or with `N` scalars.
    pub const fn mounts<const N: usize>(&self) -> [Mount<'_>; N] {
        mounts::<I::Item, N>(self)
    }

    #[inline(never)]
    fn answer(&self, oid: &[u32], is_next: bool, reply: &mut Reply<'_>) {
        use crate::typed::Fields as _;
        for &(column, field) in I::Item::COLUMNS {
            let asked = match suffix(oid, column) {
                Ok(index) => index,
                Err(Place::Before) if is_next => &[],
                Err(_) => continue,
            };
            if !is_next {
                reply.no_such_instance();
            }
            let mut least: Option<<I::Item as Objects>::Index> = None;
            for row in (self.0)() {
                let Some(index) = row.index() else { continue };
                let place = Place::of(index.as_ref(), asked);
                if (if is_next { place.is_after() } else { place == Place::Same })
                    && least
                        .as_ref()
                        .is_none_or(|it| Place::of(index.as_ref(), it.as_ref()).is_before())
                    && let Some(value) = row.value(field)
                {
                    // Of several answers, the last counts.
                    reply.row_at(&[column, index.as_ref()], value);
                    least = Some(index);
                }
            }
            if least.is_some() {
                return;
            }
        }
    }
}

const fn mounts<R: Objects, const N: usize>(handler: &dyn SyncHandler) -> [Mount<'_>; N] {
    const {
        assert!(
            R::PREFIXES.len() == N,
            "a struct needs a mount for each of its tables or scalars: `let [a, b] = rows.mounts();`"
        );
    };
    let (mut mounts, mut at) = ([Mount::new(&[], handler); N], 0);
    while at < N {
        mounts[at] = Mount::new(R::PREFIXES[at], handler);
        at += 1;
    }
    mounts
}

impl<F: Fn() -> I, I: IntoIterator<Item: Objects>> SyncHandler for ReadOnlyRows<F> {
    fn get(&self, _: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        self.answer(oid, false, reply);
    }

    fn get_next(&self, _: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        self.answer(oid, true, reply);
    }
}

impl<F> fmt::Debug for ReadOnlyRows<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReadOnlyRows").finish_non_exhaustive()
    }
}

/// `N` structs that managers and the application both read and write, with no heap. It takes room
/// for twice as many, so that a SET can be undone.
///
/// Managers may write the fields that the MIB lets them, within its ranges, sizes and labels. They
/// cannot create or destroy rows, nor change a StorageType or a row in which that is readOnly.
#[derive(Debug)]
pub struct RowCells<R, const N: usize> {
    rows: RefCell<[R; N]>,
    /// Each row as it was when a SET last tested it.
    before: RefCell<[Option<R>; N]>,
}

impl<R: Objects + Clone, const N: usize> RowCells<R, N> {
    /// Serves `rows`, which may be in any order.
    pub const fn new(rows: [R; N]) -> Self {
        Self { rows: RefCell::new(rows), before: RefCell::new([const { None }; N]) }
    }

    /// The rows. While the result is held, writing fails with commitFailed.
    pub fn get(&self) -> impl Deref<Target = [R; N]> + '_ {
        Ref::map(self.rows.borrow(), |rows| rows)
    }

    /// Changes the rows. The MIB's ranges bind only managers.
    ///
    /// # Panics
    ///
    /// If a result of [`get`](Self::get) is still held, or `change` uses these cells.
    pub fn update<T>(&self, change: impl FnOnce(&mut [R; N]) -> T) -> T {
        change(&mut self.rows.borrow_mut())
    }

    /// The table at its OID, for [`Agent::handle_datagram`](crate::agent::Agent::handle_datagram).
    pub const fn mount(&self) -> Mount<'_> {
        mounts::<R, 1>(self)[0]
    }

    /// The same for a struct with columns of `M` tables, or with `M` scalars.
    pub const fn mounts<const M: usize>(&self) -> [Mount<'_>; M] {
        mounts::<R, M>(self)
    }

    fn answer(&self, oid: &[u32], is_next: bool, reply: &mut Reply<'_>) {
        match self.rows.try_borrow() {
            Ok(rows) => ReadOnlyRows(|| &*rows).answer(oid, is_next, reply),
            Err(_) => reply.fail(),
        }
    }

    /// The field that `oid` names, and its row if there is one.
    fn locate(&self, oid: &[u32]) -> Option<(usize, Option<usize>)> {
        let (field, index) = R::COLUMNS
            .iter()
            .find_map(|&(column, field)| Some((field, suffix(oid, column).ok()?)))?;
        let is_named =
            |row: &R| row.index().is_some_and(|it| Place::of(it.as_ref(), index) == Place::Same);
        Some((field, self.rows.try_borrow().ok()?.iter().position(is_named)))
    }

    /// Says whether `change` could be made to the row and the field that `oid` names.
    fn change(&self, oid: &[u32], change: impl FnOnce(&mut R, usize, usize) -> bool) -> bool {
        let Some((field, Some(row))) = self.locate(oid) else { return false };
        self.rows.try_borrow_mut().is_ok_and(|mut rows| change(&mut rows[row], row, field))
    }
}

impl<R: Objects + Clone, const N: usize> SyncHandler for RowCells<R, N> {
    fn get(&self, _: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        self.answer(oid, false, reply);
    }

    fn get_next(&self, _: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        self.answer(oid, true, reply);
    }

    fn test_set(&self, _: &RequestInfo<'_>, oid: &[u32], value: ValueRef<'_>) -> SetResult {
        let Some((field, row)) = self.locate(oid) else { return SetResult::NotWritable };
        let field = &R::FIELDS[field];
        let of_value = match (field.syntax.role, RowStatus::from_value(value)) {
            (role, _) if !field.is_writable || role == Role::StorageType => {
                return SetResult::NotWritable;
            }
            // RFC 2579: the values that an agent does not support.
            (Role::RowStatus, Some(status)) if status as i32 > RowStatus::NotInService as i32 => {
                SetResult::WrongValue
            }
            _ => judge(field, value),
        };
        let Some(row) = row else { return first_fault(of_value, SetResult::NoCreation) };
        let before = self.rows.borrow()[row].clone();
        let storage = R::FIELDS.iter().position(|it| it.syntax.role == Role::StorageType);
        if storage.and_then(|at| before.value(at)) == Some(StorageType::ReadOnly.into()) {
            return first_fault(of_value, SetResult::NotWritable);
        }
        self.before.borrow_mut()[row] = Some(before);
        of_value
    }

    fn commit_set(&self, _: &RequestInfo<'_>, oid: &[u32], value: ValueRef<'_>) -> SetResult {
        let is_done = self.change(oid, |row, _, field| row.set(field, value));
        if is_done { SetResult::Ok } else { SetResult::CommitFailed }
    }

    fn undo_set(&self, _: &RequestInfo<'_>, oid: &[u32], _: ValueRef<'_>) -> SetResult {
        let restore = |row: &mut R, at: usize, _| {
            self.before.borrow()[at].as_ref().map(|before| row.clone_from(before)).is_some()
        };
        if self.change(oid, restore) { SetResult::Ok } else { SetResult::UndoFailed }
    }
}
