//! What one SET asks of one row of the standard tables, as the rules for all rows see it.

use super::config_store::{At, ConfigStore};
use super::row::Row;
use super::schema::{Choices, ENTRIES, INDEX, STATUS, STORAGE, Syntax, Table, Use, user};
use super::storage::RowStorage;
use super::syntax::{choice, split_index};
use crate::agent::RequestInfo;
use crate::agent::objects::row_rules::{ColumnRules, Presence, RowEdit, TableRules};
use crate::typed::{Role, Scratch};
use crate::value::ValueRef;

/// A row as it was before a SET, with all of that SET's bindings. A column's number is its cell's
/// position.
pub(super) struct Edit<'a, S> {
    pub(super) store: &'a ConfigStore<S>,
    pub(super) at: Option<At>,
    /// A row that is absent has no cells, and so reads as its defaults.
    pub(super) row: Row<'a>,
    pub(super) index: &'a [u32],
    request: &'a RequestInfo<'a>,
}

impl<'a, S: RowStorage> Edit<'a, S> {
    pub(super) fn new(
        store: &'a ConfigStore<S>,
        table: Table,
        index: &'a [u32],
        request: &'a RequestInfo<'a>,
    ) -> Self {
        let at = store.find_by_arcs(table, index).ok();
        Self { store, at, row: at.map_or(Row::new(table, &[]), |at| store.row(at)), index, request }
    }

    /// The cell once the SET is made.
    pub(super) fn after(&self, cell: u8) -> Option<ValueRef<'_>> {
        self.given(cell.into()).or_else(|| self.row.value(cell, &[]))
    }

    /// The position of the choice that the SET gives a cell.
    pub(super) fn chosen(&self, cell: u8, choices: Choices) -> Option<u32> {
        choice(choices, self.given(cell.into())?.as_oid()?)
    }
}

impl<S: RowStorage> RowEdit for Edit<'_, S> {
    fn table(&self) -> TableRules {
        let status = (!self.row.table.is_scalar()).then_some(STATUS.into());
        TableRules { status, has_fixed_rows: false, has_fixed_storage: false }
    }

    fn find_column(&self, is_wanted: &dyn Fn(ColumnRules) -> bool) -> Option<ColumnRules> {
        let table = self.row.table;
        (0..INDEX + table.cells().len() as u8)
            .map(move |position| {
                let cell = table.cell(position);
                let role = match position {
                    STATUS => Role::RowStatus,
                    STORAGE => Role::StorageType,
                    _ if cell.syntax == Syntax::Lock => Role::TestAndIncr,
                    _ => Role::Plain,
                };
                // RFC 3414: a user that is to have keys gets its first ones by being cloned.
                let is_required = match cell.syntax {
                    Syntax::CloneFrom => {
                        let hash = self.chosen(user::AUTH, Choices::AuthProtocols);
                        hash.unwrap_or(self.row.number(user::AUTH)) != 0
                    }
                    _ => cell.role == Use::Writable && cell.default.is_none(),
                };
                ColumnRules { number: position.into(), role, is_required }
            })
            .find(|&it| is_wanted(it))
    }

    fn presence(&self) -> Presence {
        let table = self.row.table;
        match self.at {
            Some(_) => Presence::Present,
            None if table.is_scalar() => Presence::Impossible,
            None => split_index(table, self.index, &mut |_, _| Some(()))
                .map_or(Presence::Impossible, |()| Presence::Absent),
        }
    }

    fn stored<'b>(&'b self, column: u32, _: &'b mut Scratch) -> Option<ValueRef<'b>> {
        let cell = column as u8;
        let is_uncloned =
            self.row.table.cell(cell).syntax == Syntax::CloneFrom && !self.row.has(cell);
        self.row.value(cell, &[]).filter(|_| !is_uncloned)
    }

    fn given(&self, column: u32) -> Option<ValueRef<'_>> {
        let mut entries = ENTRIES.iter().filter(|entry| entry.table == self.row.table);
        let (parent, arc) = entries.find_map(|entry| {
            let (parent, first) = entry.parent();
            let place = entry.columns.iter().position(|&cell| u32::from(cell) == column)?;
            Some((parent, first + place as u32))
        })?;
        self.request.last_value(&[parent, &[arc], self.index])
    }
}
