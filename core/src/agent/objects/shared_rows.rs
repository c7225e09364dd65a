//! Structs that managers and several tasks share, with no heap.

use core::cell::RefCell;
use core::fmt;

use critical_section::Mutex;
use heapless::Vec;

use super::partial_row::{Outcome, PartialRow};
use super::read_only_structs::{ReadOnlyRows, mounts};
use super::row_rules::{self, Presence, RowEdit};
use super::struct_edit::{Cells, StructEdit};
use super::struct_rules::{Shape, served_index};
use crate::agent::{Mount, Reply, RequestInfo, SetResult, SyncHandler};
use crate::oid::{OidRef, Place};
use crate::typed::{Objects, Scratch};
use crate::value::{RowStatus, ValueRef};

/// Up to `N` structs that managers and any task both read and write. It is `Rows` with no heap, and
/// can be a `static`. It uses memory for `2 * N` structs, so that a SET can be undone.
///
/// The structs derive `Row`, and have at most 64 fields. A struct that derives `Scalars` is the only
/// row, at index 0. Managers may write the fields that the MIB makes writable, within the MIB's ranges,
/// sizes and enumerations. RowStatus, StorageType and TestAndIncr follow RFC 2579.
///
/// If a field is the table's RowStatus and is not marked `read_only`, managers may create and destroy
/// rows. A new row starts with the MIB's defaults, and with zeros or `false` in its read-only fields.
/// The methods here do not return it until every field that is not an `Option` has a value. A SET
/// gets resourceUnavailable if it creates more rows than there was room for before it.
///
/// Each lookup, and each change to a row, is one critical section. The check and the hook run outside.
pub struct SharedRows<R, const N: usize> {
    state: Mutex<RefCell<State<R, N>>>,
    check: fn(Option<&R>, Option<&R>) -> SetResult,
    on_change: fn(&RequestInfo<'_>, &[u32], Option<&R>) -> SetResult,
}

struct State<R, const N: usize> {
    rows: Vec<PartialRow<R>, N>,
    /// Each row that the latest SET has changed, in order.
    changed: Vec<Changed<R>, N>,
    /// How many of that SET's bindings stand committed.
    commits: u16,
}

struct Changed<R> {
    /// The row as it was, or else as it was created.
    row: PartialRow<R>,
    existed: bool,
    /// How many commits came before the one that changed it.
    commit: u16,
}

/// A row before a change and after it.
type Change<R> = [Option<PartialRow<R>>; 2];

impl<R: Objects + Clone + Default, const N: usize> SharedRows<R, N> {
    /// No rows.
    pub const fn new() -> Self {
        Self {
            state: Mutex::new(RefCell::new(State {
                rows: Vec::new(),
                changed: Vec::new(),
                commits: 0,
            })),
            check: |_, _| SetResult::Ok,
            on_change: |_, _, _| SetResult::Ok,
        }
    }

    /// Validates each row that a SET touches. `check` receives the row before the SET, and the row
    /// after all of the SET's bindings. `None` means that the row does not exist or still lacks a
    /// required field. `check` may be called several times for a row, and should have no side effects.
    #[must_use]
    pub const fn check(mut self, check: fn(Option<&R>, Option<&R>) -> SetResult) -> Self {
        self.check = check;
        self
    }

    /// Calls `hook` once for each row that a SET has changed, and again if that SET is undone. It
    /// receives the request, the index, and the row as in [`check`](Self::check). It may use these rows.
    ///
    /// If it gives anything but [`SetResult::Ok`], the row gets its old values back with no further
    /// call, and the manager gets commitFailed. If that happens while a SET is being undone, the row
    /// keeps the values that the hook last accepted, and the manager gets undoFailed.
    #[must_use]
    pub const fn try_on_change(
        mut self,
        hook: fn(&RequestInfo<'_>, &[u32], Option<&R>) -> SetResult,
    ) -> Self {
        self.on_change = hook;
        self
    }

    /// Inserts `row`, replacing any row with the same index. The MIB's ranges, the check and the hook
    /// apply only to SETs from managers.
    ///
    /// # Errors
    ///
    /// It gives `row` back if there is no room, or if its fields do not form a valid index.
    pub fn insert(&self, row: R) -> Result<(), R> {
        let put = |index: R::Index| {
            self.lock(|state| state.put(index.as_ref(), Some(PartialRow::whole(row.clone()))))
        };
        if served_index(&row).is_some_and(put) { Ok(()) } else { Err(row) }
    }

    /// Changes the row at `index` within one critical section. Returns `false`, with nothing changed,
    /// if there is no such row or if `change` alters the index.
    pub fn update(&self, index: impl AsRef<[u32]>, change: impl FnOnce(&mut R)) -> bool {
        critical_section::with(|_| {
            let Some(mut row) = self.get(&index) else { return false };
            change(&mut row);
            row.has_index(index.as_ref()) && self.insert(row).is_ok()
        })
    }

    /// Removes the row at `index`.
    pub fn remove(&self, index: impl AsRef<[u32]>) -> Option<R> {
        critical_section::with(|_| {
            let row = self.get(&index);
            self.lock(|state| state.put(index.as_ref(), None));
            row
        })
    }

    /// A copy of the row at `index`, which has the form that [`Objects::index`] returns.
    pub fn get(&self, index: impl AsRef<[u32]>) -> Option<R> {
        self.lock(|state| state.row(index.as_ref())?.complete().cloned())
    }

    /// A copy of each row, in the order of their indexes. Each is read when the iterator comes to it.
    pub fn iter(&self) -> impl Iterator<Item = R> {
        let mut last: Option<R::Index> = None;
        core::iter::from_fn(move || {
            let after = last.as_ref().map_or(&[][..], AsRef::as_ref);
            let (index, row) = self.lock(|state| {
                let rows = state.rows.iter().filter_map(|it| Some((it.index()?, it.complete()?)));
                let later = rows.filter(|it| Place::of(it.0.as_ref(), after).is_after());
                let (index, row) = later.min_by(|a, b| a.0.as_ref().cmp(b.0.as_ref()))?;
                Some((index, row.clone()))
            })?;
            last = Some(index);
            Some(row)
        })
    }

    /// The table's mount.
    pub const fn mount(&self) -> Mount<'_> {
        mounts::<R, 1>(self)[0]
    }

    /// The mounts for a struct with columns of `M` tables, or with `M` scalars.
    pub const fn mounts<const M: usize>(&self) -> [Mount<'_>; M] {
        mounts::<R, M>(self)
    }

    fn lock<T>(&self, act: impl FnOnce(&mut State<R, N>) -> T) -> T {
        critical_section::with(|section| act(&mut self.state.borrow_ref_mut(section)))
    }

    fn answer(&self, oid: &[u32], is_next: bool, reply: &mut Reply<'_>) {
        self.lock(|state| ReadOnlyRows::new(|| &state.rows).answer(oid, is_next, reply));
    }

    /// Tells the hook of a change, and takes the change back unless the hook accepts it.
    fn confirm(
        &self,
        request: &RequestInfo<'_>,
        index: &[u32],
        [before, after]: Change<R>,
    ) -> bool {
        let is_same = match (&before, &after) {
            (Some(before), Some(after)) => has_same_values(R::FIELDS.len(), before, after),
            (before, after) => before.is_none() && after.is_none(),
        };
        let is_accepted = is_same || (self.on_change)(request, index, complete(&after)).is_ok();
        if !is_accepted {
            self.lock(|state| state.revert(request, index, before));
        }
        is_accepted
    }
}

fn complete<R: Objects>(row: &Option<PartialRow<R>>) -> Option<&R> {
    row.as_ref()?.complete()
}

fn has_same_values(fields: usize, row: &dyn Cells, other: &dyn Cells) -> bool {
    (0..fields)
        .all(|at| row.cell(at, &mut Scratch::default()) == other.cell(at, &mut Scratch::default()))
}

/// The row that a SET starts from: `before` if that exists, and else a new one.
fn starting_row<R: Objects + Clone + Default>(
    index: &[u32],
    before: Option<&PartialRow<R>>,
) -> (PartialRow<R>, Presence) {
    if let Some(row) = before {
        return (row.clone(), Presence::Present);
    }
    let mut new = PartialRow::whole(R::default());
    let can_exist = erased(&mut new).begin(Shape::of::<R>(), index);
    (new, if can_exist { Presence::Absent } else { Presence::Impossible })
}

fn erased<'a, R: Objects + 'a>(row: &mut PartialRow<R>) -> &mut PartialRow<dyn Cells + 'a> {
    row
}

fn edit<'a, R: Objects>(
    request: &'a RequestInfo<'a>,
    index: &'a [u32],
    row: &'a PartialRow<R>,
    presence: Presence,
) -> StructEdit<'a> {
    let shape = Shape::of::<R>();
    StructEdit { shape, row: Some(row), presence, is_fixed: false, index, request }
}

/// Whether the SET has asked `status_column` to create `room` rows before its binding for `oid`.
fn has_filled(request: &RequestInfo<'_>, status_column: &[u32], oid: &[u32], room: usize) -> bool {
    let bindings = || request.varbinds.clone();
    // A repeated binding creates no second row. Finding those takes a scan for each binding, so they
    // are left out only in a second count, which only a SET that seems too large needs.
    [false, true].into_iter().all(|is_exact| {
        let mut count = 0;
        for (at, binding) in bindings().take_while(|it| it.oid != OidRef::new(oid)).enumerate() {
            let action = RowStatus::from_value(binding.value);
            count += usize::from(
                binding.oid.starts_with(status_column.into())
                    && matches!(action, Some(RowStatus::CreateAndGo | RowStatus::CreateAndWait))
                    && !(is_exact && bindings().take(at).any(|earlier| earlier.oid == binding.oid)),
            );
        }
        count >= room
    })
}

impl<R: Objects + Clone + Default, const N: usize> State<R, N> {
    fn position(&self, index: &[u32]) -> Option<usize> {
        self.rows.iter().position(|row| row.has_index(index))
    }

    fn row(&self, index: &[u32]) -> Option<&PartialRow<R>> {
        self.rows.get(self.position(index)?)
    }

    /// Says whether there was room.
    fn put(&mut self, index: &[u32], row: Option<PartialRow<R>>) -> bool {
        self.position(index).into_iter().for_each(|at| _ = self.rows.swap_remove(at));
        row.is_none_or(|row| self.rows.push(row).is_ok())
    }

    /// Takes back the latest commit. If that was a row's first, this gives the row as it was.
    fn take_last_commit(&mut self) -> Option<Option<PartialRow<R>>> {
        self.commits = self.commits.wrapping_sub(1);
        self.changed.last().filter(|it| it.commit == self.commits)?;
        self.changed.pop().map(|it| it.existed.then_some(it.row))
    }

    /// Makes all that the SET asks of a row, which the application may have changed since the test.
    /// A SET's bindings take effect as if at once, so the row's later ones find nothing to do.
    fn commit(&mut self, request: &RequestInfo<'_>, index: &[u32]) -> Option<Change<R>> {
        if self.changed.iter().any(|it| it.row.has_index(index)) {
            return Some([None, None]);
        }
        let before = self.row(index).cloned();
        let (start, presence) = starting_row(index, before.as_ref());
        let mut row = start.clone();
        let after = match erased(&mut row).apply(&edit(request, index, &start, presence)) {
            Outcome::Refused => return None,
            Outcome::Destroyed => None,
            Outcome::Written => Some(row),
        };
        if let Some(row) = before.as_ref().or(after.as_ref()) {
            (!self.changed.is_full() && self.put(index, after.clone())).then_some(())?;
            let changed =
                Changed { row: row.clone(), existed: before.is_some(), commit: self.commits };
            self.changed.push(changed).ok()?;
        }
        Some([before, after])
    }

    /// Takes back what the SET has written to a row, which is to be as in `target`.
    fn revert(
        &mut self,
        request: &RequestInfo<'_>,
        index: &[u32],
        mut target: Option<PartialRow<R>>,
    ) -> Option<Change<R>> {
        let current = self.row(index).cloned();
        if let Some(source) = &target {
            let edit = edit(request, index, source, Presence::Present);
            if let Some(mut row) = current.clone() {
                let is_merged = erased(&mut row).take_written(source, &edit);
                target = if is_merged { Some(row) } else { target };
            } else if !row_rules::creates_or_destroys(&edit) {
                // It was the application that removed the row.
                target = None;
            }
        }
        self.put(index, target.clone()).then_some([current, target])
    }
}

impl<R: Objects + Clone + Default, const N: usize> SyncHandler for SharedRows<R, N> {
    fn get(&self, _: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        self.answer(oid, false, reply);
    }

    fn get_next(&self, _: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        self.answer(oid, true, reply);
    }

    fn test_set(&self, request: &RequestInfo<'_>, oid: &[u32], value: ValueRef<'_>) -> SetResult {
        let Some((field, index)) = Shape::of::<R>().locate(oid) else {
            return SetResult::NotWritable;
        };
        let (before, room) = self.lock(|state| {
            // Every test of a SET comes before its first commit.
            state.changed.clear();
            state.commits = 0;
            (state.row(index).cloned(), N - state.rows.len())
        });
        let (start, presence) = starting_row(index, before.as_ref());
        let (edit, mut after) = (edit(request, index, &start, presence), start.clone());
        let verdict = edit.test(field, value);
        // A fault of the row as a whole is reported at its status, if the SET has one.
        let status = edit.table().status.filter(|&it| edit.given(it).is_some());
        if !verdict.is_ok() || status.is_some_and(|it| it != field as u32) {
            return verdict;
        }
        match (erased(&mut after).apply(&edit), &before) {
            // Another of the row's bindings will fail its own test, or there is nothing to destroy.
            (Outcome::Refused, _) | (Outcome::Destroyed, None) => SetResult::Ok,
            (_, None) if has_filled(request, R::FIELDS[field].oid, oid, room) => {
                SetResult::ResourceUnavailable
            }
            (outcome, _) => (self.check)(
                complete(&before),
                after.complete().filter(|_| outcome == Outcome::Written),
            ),
        }
    }

    fn commit_set(&self, request: &RequestInfo<'_>, oid: &[u32], _: ValueRef<'_>) -> SetResult {
        let Some((_, index)) = Shape::of::<R>().locate(oid) else { return SetResult::CommitFailed };
        let change = self.lock(|state| state.commit(request, index));
        if !change.is_some_and(|change| self.confirm(request, index, change)) {
            // The SET's earlier commits are undone next, and this one is not among them.
            self.lock(|state| state.changed.retain(|it| it.commit < state.commits));
            return SetResult::CommitFailed;
        }
        self.lock(|state| state.commits += 1);
        SetResult::Ok
    }

    fn undo_set(&self, request: &RequestInfo<'_>, oid: &[u32], _: ValueRef<'_>) -> SetResult {
        let Some((_, index)) = Shape::of::<R>().locate(oid) else { return SetResult::UndoFailed };
        let change = self.lock(|state| match state.take_last_commit() {
            Some(before) => state.revert(request, index, before),
            None => Some([None, None]),
        });
        if change.is_some_and(|change| self.confirm(request, index, change)) {
            SetResult::Ok
        } else {
            SetResult::UndoFailed
        }
    }
}

impl<R: Objects + Clone + Default, const N: usize> Default for SharedRows<R, N> {
    fn default() -> Self {
        Self::new()
    }
}

impl<R, const N: usize> fmt::Debug for SharedRows<R, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SharedRows").finish_non_exhaustive()
    }
}
