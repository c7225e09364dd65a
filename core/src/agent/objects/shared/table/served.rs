//! The handler of a [`Table`].
//!
//! A SET's bindings take effect as if at once (RFC 3416 section 4.2.5). So its first test here
//! gathers them by row and judges each row, and a row's first commit makes all of its change.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::net::SocketAddr;
use std::sync::Mutex;

use super::schema::Edit;
use super::{Row, Table};
use crate::agent::objects::checks::first_fault;
use crate::agent::objects::shared::{lock, survives};
use crate::agent::{Reply, RequestInfo, SetResult, SyncHandler};
use crate::oid::{Oid, Place, suffix};
use crate::value::{RowStatus, ValueRef};

pub(super) struct Served {
    /// The OID of each column, in order, and its number in the table.
    columns: Vec<(Oid, u32)>,
    /// Whether it is mounted at several prefixes, of which a request tells of one.
    is_spread: bool,
    table: Table,
    plan: Mutex<Plan>,
}

/// The SET that is under way.
#[derive(Default)]
struct Plan {
    /// Its source and ID, for as long as it is being tested.
    testing: Option<(SocketAddr, i32)>,
    /// The rows that are still to be changed, each with its verdict.
    edits: BTreeMap<Oid, (Edit, SetResult)>,
    /// For each commit so far, the row before and after if it changed one.
    commits: Vec<Option<[Option<Row>; 2]>>,
}

impl Served {
    pub(super) fn new(columns: Vec<(Oid, u32)>, is_spread: bool, table: Table) -> Self {
        Self { columns, is_spread, table, plan: Mutex::default() }
    }

    /// The columns that may have `oid` or what follows it.
    fn columns_from(&self, oid: &[u32]) -> &[(Oid, u32)] {
        let is_passed = |(column, _): &(Oid, u32)| suffix(oid, column.arcs()) == Err(Place::Beyond);
        &self.columns[self.columns.partition_point(is_passed)..]
    }

    /// The column and the index that `oid` names, if the table has that column.
    fn locate<'o>(&self, oid: &'o [u32]) -> Option<(u32, &'o [u32])> {
        let (column, number) = self.columns_from(oid).first()?;
        Some((*number, oid.strip_prefix(column.arcs())?))
    }

    fn owns(&self, request: &RequestInfo<'_>, oid: &[u32]) -> bool {
        request.territory.contains(oid) || self.is_spread && request.territory.lies_apart_from(oid)
    }

    fn plan(&self, request: &RequestInfo<'_>) -> Plan {
        let schema = &self.table.schema;
        let mut edits = BTreeMap::<Oid, (Edit, SetResult)>::new();
        for binding in request.varbinds.clone() {
            let oid = Oid::from(binding.oid);
            let cell = self.locate(oid.arcs());
            let Some((column, index)) = cell.filter(|_| self.owns(request, oid.arcs())) else {
                continue;
            };
            let Some(syntax) = schema.syntax(column) else { continue };
            let (edit, verdict) =
                edits.entry(index.into()).or_insert((Edit::default(), SetResult::Ok));
            let of_value = syntax.judge(binding.value);
            if !of_value.is_ok() {
                (*verdict, edit.has_bad_value) = (of_value, true);
            }
            if schema.status == Some(column) {
                let status = RowStatus::from_value(binding.value);
                edit.is_contradictory |= edit.status.is_some() && edit.status != status;
                edit.status = status;
            } else {
                edit.cells.insert(column, binding.value.into());
            }
        }
        let mut room = schema.max_rows.saturating_sub(lock(&self.table.store).len());
        for (index, (edit, verdict)) in edits.iter_mut().filter(|(_, (_, verdict))| verdict.is_ok())
        {
            let columns = self.columns.iter();
            let foreign = columns.filter(|it| !self.owns(request, it.0.join(index.arcs()).arcs()));
            edit.foreign = foreign.map(|&(_, number)| number).collect();
            *verdict = self.judge(index.arcs(), edit, &mut room);
        }
        Plan { testing: Some((request.source, request.request_id)), edits, commits: Vec::new() }
    }

    fn judge(&self, index: &[u32], edit: &Edit, room: &mut usize) -> SetResult {
        let (schema, before) = (&self.table.schema, self.table.row(index));
        if !self.can_exist(index) {
            return SetResult::NoCreation;
        }
        match (&before, schema.apply(index, edit, before.as_ref())) {
            (_, Err(fault)) => fault,
            (None, Ok(None)) => SetResult::Ok,
            (None, Ok(Some(_))) if *room == 0 => SetResult::ResourceUnavailable,
            (_, Ok(after)) => {
                *room -= usize::from(before.is_none());
                (schema.check)(index, before.as_ref(), after.as_ref())
            }
        }
    }

    fn can_exist(&self, index: &[u32]) -> bool {
        let schema = &self.table.schema;
        let exists = lock(&self.table.store).row(index).is_some();
        exists || (schema.status.is_some() && !index.is_empty() && (schema.is_valid_index)(index))
    }

    /// Changes the row, which the application may have touched since the test, and returns it as
    /// it was and as it is.
    fn change(&self, index: &[u32], edit: &Edit) -> Result<[Option<Row>; 2], SetResult> {
        let schema = &self.table.schema;
        let mut store = lock(&self.table.store);
        let after =
            schema.apply(index, edit, store.row(index)).map_err(|_| SetResult::CommitFailed)?;
        let before = store.put(index, after.clone());
        drop(store);
        if before != after && !survives(|| (schema.on_change)(index, after.as_ref())) {
            lock(&self.table.store).revert(index, before, after.as_ref());
            return Err(SetResult::GenErr);
        }
        Ok([before, after])
    }
}

impl SyncHandler for Served {
    fn get(&self, _: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        let Some((column, index)) = self.locate(oid) else { return };
        match lock(&self.table.store).row(index).and_then(|row| row.get(column)) {
            Some(value) => reply.value(value),
            None => reply.no_such_instance(),
        }
    }

    fn get_next(&self, _: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        let store = lock(&self.table.store);
        for (column, number) in self.columns_from(oid) {
            let after = oid.strip_prefix(column.arcs()).unwrap_or_default();
            if let Some((index, value)) = store.next(*number, after) {
                return reply.row_at(&[column.arcs(), index], value);
            }
        }
    }

    fn test_set(&self, request: &RequestInfo<'_>, oid: &[u32], value: ValueRef<'_>) -> SetResult {
        // The plan goes back only if this test passes, so that no later SET can find it.
        let mut plan = core::mem::take(&mut *lock(&self.plan));
        let schema = &self.table.schema;
        let Some((column, index)) = self.locate(oid) else { return SetResult::NotWritable };
        let Some(syntax) = schema.syntax(column) else { return SetResult::NotWritable };
        let of_instance = if self.can_exist(index) { SetResult::Ok } else { SetResult::NoCreation };
        let alone = first_fault(syntax.judge(value), of_instance);
        if !alone.is_ok() {
            return alone;
        }
        if plan.testing != Some((request.source, request.request_id)) {
            plan = self.plan(request);
        }
        let Some((edit, verdict)) = plan.edits.get(index) else { return SetResult::GenErr };
        // A row's fault is reported at its status, if the SET has one.
        let answers_for_row =
            !edit.has_bad_value && (edit.status.is_none() || schema.status == Some(column));
        if answers_for_row && !verdict.is_ok() {
            return *verdict;
        }
        *lock(&self.plan) = plan;
        SetResult::Ok
    }

    fn commit_set(&self, _: &RequestInfo<'_>, oid: &[u32], _: ValueRef<'_>) -> SetResult {
        let Some((_, index)) = self.locate(oid) else { return SetResult::CommitFailed };
        let edit = {
            let mut plan = lock(&self.plan);
            plan.testing = None;
            plan.edits.remove(index)
        };
        let change = match edit {
            Some((edit, SetResult::Ok)) => match self.change(index, &edit) {
                Ok(rows) => Some(rows),
                Err(fault) => return fault,
            },
            Some(_) => return SetResult::CommitFailed,
            None => None,
        };
        lock(&self.plan).commits.push(change);
        SetResult::Ok
    }

    fn undo_set(&self, _: &RequestInfo<'_>, oid: &[u32], _: ValueRef<'_>) -> SetResult {
        let commit = lock(&self.plan).commits.pop();
        let (Some(change), Some((_, index))) = (commit, self.locate(oid)) else {
            return SetResult::UndoFailed;
        };
        if let Some([before, after]) = change.filter(|[before, after]| before != after) {
            let row = lock(&self.table.store).revert(index, before, after.as_ref());
            (self.table.schema.on_change)(index, row.as_ref());
        }
        SetResult::Ok
    }

    fn free_set(&self, _: &RequestInfo<'_>, _: &[u32], _: ValueRef<'_>) {
        // Every undo has been made by now.
        *lock(&self.plan) = Plan::default();
    }
}
