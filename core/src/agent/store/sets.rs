//! A SET of the standard tables.
//!
//! Each binding that passes its test is made in a copy of the store. The copy replaces the store
//! only once every handler has committed and the copy has been saved, so there is nothing to undo.

use super::config_store::{At, ConfigStore};
use super::reads::{Instance, Reader};
use super::record::Short;
use super::row_edit::Edit;
use super::schema::{INDEX, STATUS, Syntax, Table, Use, user};
use super::storage::RowStorage;
use super::syntax::split_index;
use crate::agent::objects::row_rules::{self, RowEdit};
use crate::agent::objects::value_checks::first_fault;
use crate::agent::{Action, Job, RequestInfo, Routes, SetResult};
use crate::value::{RowStatus, ValueRef};

/// How many rows managers may keep in one table.
const MAX_CREATED_ROWS: usize = 4096;

/// The progress of one request through the standard objects.
#[derive(Debug, Default)]
pub struct TableRequest {
    /// The position of the first binding of a SET that has passed its test here.
    first_written: Option<usize>,
}

impl TableRequest {
    /// Answers a step of `job`, which `admitted` let in. The tests of a SET change `copy`, which
    /// this makes equal to `current` at the first of them.
    pub fn answer<S: RowStorage>(
        &mut self,
        job: &mut Job<'_, impl Routes>,
        action: Action,
        [admitted, current]: [&ConfigStore<S>; 2],
        copy: &mut ConfigStore<S>,
    ) {
        let result = match action {
            Action::Get | Action::GetNext => return admitted.read(job),
            Action::Test => {
                if self.first_written.is_none() {
                    self.first_written = Some(job.position());
                    copy.clone_from(current);
                }
                let request = job.info();
                #[cfg(feature = "std")]
                let request =
                    &RequestInfo { binding_index: job.binding_index(), ..request.clone() };
                admitted.write(request, job.oid(), job.value(), current, copy)
            }
            _ => SetResult::Ok,
        };
        job.answer_set(result);
    }

    /// Whether the copy is due to be saved and put in force, since `job` has just made the last
    /// commit of a SET that changed it.
    pub fn is_due(&self, job: &Job<'_, impl Routes>) -> bool {
        self.first_written.is_some() && job.has_committed_all()
    }

    /// Has the SET undone and answered with commitFailed, since the copy could not be saved.
    pub fn revoke(&mut self, job: &mut Job<'_, impl Routes>) {
        job.revoke(self.first_written.take().unwrap_or_default());
    }
}

impl<S: RowStorage> ConfigStore<S> {
    /// Answers a step of a GET or a GETNEXT for an object that the store serves.
    #[doc(hidden)]
    pub fn read(&self, job: &mut Job<'_, impl Routes>) {
        job.answer_from(&Reader(self));
    }

    /// Tests one binding of a SET that this store admitted against the rows of `before`, and makes
    /// it in `after`.
    #[doc(hidden)]
    pub fn write(
        &self,
        request: &RequestInfo<'_>,
        oid: &[u32],
        value: ValueRef<'_>,
        before: &Self,
        after: &mut Self,
    ) -> SetResult {
        let Some(instance @ Instance { entry, cell, index }) = self.instance(oid) else {
            // Those who may not use a table learn nothing of its columns.
            let is_hidden = self.entries().any(|entry| {
                crate::oid::Place::of(oid, entry.prefix()).is_within()
                    && entry.is_protected()
                    && !self.granted(&request.principal, &request.source).meets(entry.served_with)
            });
            return if is_hidden { SetResult::NoAccess } else { SetResult::NotWritable };
        };
        let edit = Edit::new(before, entry.table, index, request);
        let definition = entry.table.cell(cell);
        if entry.table == Table::AuthenticationTraps
            && !self.settings.served.meets(entry.served_with)
        {
            return SetResult::NotWritable;
        } else if !self.permits(request, instance) || !edit.is_writable_by(request, cell) {
            return SetResult::NoAccess;
        } else if definition.role != Use::Writable {
            return SetResult::NotWritable;
        }
        let of_value = definition.syntax.accept(value).and_then(|_| match entry.table {
            Table::User => edit.test_user(self, cell, value),
            _ => edit.test_target(cell, value),
        });
        let of_row = row_rules::test(&edit, cell.into(), value, SetResult::Ok);
        let verdict = first_fault(of_value.err().unwrap_or(SetResult::Ok), of_row);
        if verdict.is_ok() && after.assign(&edit, cell, value).is_none() {
            return SetResult::ResourceUnavailable;
        }
        verdict
    }

    /// Makes a binding that has passed its test, if there is room.
    fn assign(&mut self, edit: &Edit<'_, S>, cell: u8, value: ValueRef<'_>) -> Option<()> {
        let (table, status) = (edit.row.table, row_rules::next_status(edit));
        let found = self.find_by_arcs(table, edit.index);
        if status == Some(RowStatus::Destroy) {
            // An earlier binding may have removed it already.
            found.into_iter().for_each(|At(_, at)| self.remove(table, at..at + 1));
            return Some(());
        }
        let at = found.or_else(|at| self.create(at, edit.index).map(|()| at).ok_or(())).ok()?;
        self.note_original(at)?;
        let syntax = table.cell(cell).syntax;
        if cell != STATUS
            && !matches!(syntax, Syntax::CloneFrom | Syntax::KeyChange | Syntax::OwnEngine)
        {
            row_rules::assign(edit, cell.into(), value, |value| {
                self.set(at, cell, syntax.accept(value).ok()?.bytes())
            })?;
        }
        if let Some(status) = status.filter(|_| edit.table().status.is_some()) {
            self.set_number(at, STATUS, status as u32)?;
        }
        let Some(keys) = (table == Table::User).then(|| edit.keys()).flatten() else {
            return Some(());
        };
        if let Some(mark) = edit.change_mark(keys.as_ref()) {
            self.set(at, user::LAST_CHANGE, &mark)?;
        }
        self.set_keys(at, keys)
    }

    /// Inserts a row that has only this index.
    fn create(&mut self, at: At, index: &[u32]) -> Option<()> {
        if self.range(at.0).len() >= MAX_CREATED_ROWS {
            let created = self.all(at.0).filter(|row| !row.is_declared());
            (created.count() < MAX_CREATED_ROWS).then_some(())?;
        }
        self.insert(at)?;
        let mut positions = INDEX..;
        split_index(at.0, index, &mut |syntax, arcs| {
            let (position, width) = (positions.next()?, if syntax == Syntax::Arcs { 4 } else { 1 });
            if let (Syntax::Number(..), &[number]) = (syntax, arcs) {
                return self.set(at, position, &Short::number(number));
            }
            let cell = self.cell_mut(at, position, width * arcs.len())?;
            for (bytes, arc) in cell.chunks_mut(width).zip(arcs) {
                bytes.copy_from_slice(&arc.to_be_bytes()[4 - width..]);
            }
            Some(())
        })
    }
}
