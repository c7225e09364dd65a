//! A [`Table`] whose rows are structs. A column's number in it is its field's position.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;
use core::marker::PhantomData;
use std::sync::Mutex;

use super::schema::Column;
use super::served::Served;
use super::{Row, Syntax, Table, lock};
use crate::agent::objects::checks::judge;
use crate::agent::{SetResult, SyncHandler};
use crate::error::{Error, Result};
use crate::oid::{IndexReader, Oid};
use crate::typed::{Definition, FieldError, Objects, Readable, Role, Source, read_part};
use crate::value::{Value, ValueRef};

/// Structs that managers and the application both read and write. Clones share the rows.
///
/// They derive `Row`; a struct that derives `Scalars` is the only row, at index 0. Managers may
/// write the fields that the MIB lets them, within its ranges, sizes and labels. If a field is the
/// table's RowStatus, they may create and destroy rows, as in a [`Table`]. Such a row starts with
/// the MIB's defaults and with zeros in its read-only fields, and is hidden from the methods here
/// until it has every field that is no `Option`.
///
/// Set it up before cloning it or giving it to an agent: a clone keeps the rules it was made with.
pub struct Rows<R> {
    table: Table,
    /// Held through an update. It is not the store's lock, so no manager waits for the application.
    updating: Arc<Mutex<()>>,
    row: PhantomData<fn(R) -> R>,
}

impl<R: Objects + Readable + 'static> Rows<R> {
    /// Starts with `rows`, in any order.
    ///
    /// # Errors
    ///
    /// As [`insert`](Self::insert).
    pub fn new(rows: impl IntoIterator<Item = R>) -> Result<Self> {
        let columns = R::COLUMNS.iter().map(|&(_, field)| field);
        let table =
            columns.fold(Table::new(), |table, at| with_field(table, at as u32, &R::FIELDS[at]));
        let table = table.index(|index| is_valid_index(R::FIELDS, index)).with(|schema| {
            schema.cells_of_index = |index| cells_of_index(R::FIELDS, index);
        });
        let new = Self { table, updating: Arc::default(), row: PhantomData };
        rows.into_iter().try_for_each(|row| new.insert(&row)).map(|()| new)
    }

    /// Sets the size at which managers can create no more rows. The default is 1024.
    #[must_use]
    pub fn max_rows(self, max: usize) -> Self {
        Self { table: self.table.max_rows(max), ..self }
    }

    /// Has `check` judge each row that a SET touches, before and after all of its bindings. `None`
    /// is no row, or one that is not whole yet. It should change nothing.
    #[must_use]
    pub fn check(
        self,
        check: impl Fn(Option<R>, Option<R>) -> SetResult + Send + Sync + 'static,
    ) -> Self {
        let table = self
            .table
            .check(move |index, before, after| check(read(index, before), read(index, after)));
        Self { table, ..self }
    }

    /// Calls `hook` once for each row that a SET has changed, with its index and the row, or `None`
    /// if it is gone or not whole yet; and again if that SET is undone. It may use these rows. On
    /// an async runtime it must not block.
    #[must_use]
    pub fn on_change(self, hook: impl Fn(&[u32], Option<R>) + Send + Sync + 'static) -> Self {
        Self {
            table: self.table.on_change(move |index, row| hook(index, read(index, row))),
            ..self
        }
    }

    /// Puts `row` at its index, in place of any that is there. The MIB's ranges, the checks, the
    /// limit and the hook are for managers only.
    ///
    /// # Errors
    ///
    /// If its fields make no index, or one makes no value of its type in the MIB.
    pub fn insert(&self, row: &R) -> Result<()> {
        let index = row.index().ok_or(FieldError::makes_no_index(&R::FIELDS[0]))?;
        let row = self.cells_of(row)?;
        lock(&self.table.store).put(index.as_ref(), Some(row));
        Ok(())
    }

    /// Changes the row at `index`, and says whether there is one. What a manager writes to the
    /// other fields meanwhile stays. Updates take turns, so `change` must not start another.
    ///
    /// # Errors
    ///
    /// As [`insert`](Self::insert), and if `change` alters the index. Nothing has changed then.
    pub fn update(&self, index: impl AsRef<[u32]>, change: impl FnOnce(&mut R)) -> Result<bool> {
        let (index, _turn) = (index.as_ref(), lock(&self.updating));
        let Some(mut row) = self.get(index) else { return Ok(false) };
        let before = self.cells_of(&row)?;
        change(&mut row);
        if row.index().is_none_or(|new| new.as_ref() != index) {
            return Err(Error::config(
                "a row's index cannot change; remove the row, and insert another",
            ));
        }
        let after = self.cells_of(&row)?;
        Ok(lock(&self.table.store).merge(index, &before, &after).is_some())
    }

    /// Takes out the row at `index`.
    pub fn remove(&self, index: impl AsRef<[u32]>) -> Option<R> {
        read(index.as_ref(), self.table.remove(&index).as_ref())
    }

    /// A copy of the row at `index`, which is as [`Objects::index`] gives it.
    pub fn get(&self, index: impl AsRef<[u32]>) -> Option<R> {
        read(index.as_ref(), self.table.row(&index).as_ref())
    }

    /// A copy of every row, in the order of their indexes.
    pub fn to_vec(&self) -> Vec<R> {
        self.table.rows().iter().filter_map(|(index, row)| read(index, Some(row))).collect()
    }

    /// A handler that serves the rows, to be mounted at the entry of each of their tables. An agent
    /// builder's `rows` does that; give it to `blocking_handler` instead if a check or the hook may
    /// block.
    pub fn handler(&self) -> impl SyncHandler + Send + Sync + use<R> {
        let columns = R::COLUMNS.iter().map(|&(oid, field)| (Oid::from(oid), field as u32));
        Served::new(columns.collect(), R::PREFIXES.len() > 1, self.table.clone())
    }

    fn cells_of(&self, typed: &R) -> Result<Row> {
        let mut row = Row { cells: Default::default(), status_column: self.table.schema.status };
        for &(_, at) in R::COLUMNS {
            match typed.value(at).map(Value::from) {
                Some(value) if self.table.schema.admit(at as u32, &value).is_ok() => {
                    row.cells.insert(at as u32, value);
                }
                None if R::FIELDS[at].is_optional => {}
                _ => return Err(FieldError::makes_no_value(&R::FIELDS[at]).into()),
            }
        }
        Ok(row)
    }
}

fn with_field(table: Table, number: u32, field: &'static Definition) -> Table {
    let table = match field.syntax.role {
        Role::RowStatus if field.is_writable && table.schema.status.is_none() => {
            return table.row_status(number);
        }
        Role::StorageType if field.is_writable && table.schema.storage.is_none() => {
            table.storage_type(number)
        }
        _ => table,
    };
    table.with(|schema| {
        let of_role = schema.columns.remove(&number);
        let syntax = of_role.as_ref().and_then(|column| column.syntax.clone());
        let syntax = syntax.unwrap_or(Syntax::of(field.syntax.tag));
        let column = Column {
            syntax: field.is_writable.then(|| syntax.check(|value| judge(field, value.into()))),
            default: field.initial.map(Value::from).or(of_role.and_then(|column| column.default)),
            is_optional: field.is_optional,
        };
        schema.columns.insert(number, column);
    })
}

/// The struct in `row`. Unlike a device's, its text is taken as it is.
fn read<R: Readable>(index: &[u32], row: Option<&Row>) -> Option<R> {
    let row = row?;
    Source::read_row(index, true, |field| row.get(field as u32)).ok()
}

/// Gives each part of `index` to `take`, and says whether all were there and taken.
fn each_part(
    fields: &[Definition],
    index: &[u32],
    mut take: impl FnMut(usize, ValueRef<'_>) -> bool,
) -> bool {
    let mut reader = IndexReader::new(index);
    let is_taken = fields[0].index.iter().all(|part| {
        let form = (fields[part.field].syntax.tag, part.form);
        read_part(&mut reader, form, |value| take(part.field, value)) == Some(true)
    });
    is_taken && reader.rest().is_empty()
}

fn is_valid_index(fields: &[Definition], index: &[u32]) -> bool {
    each_part(fields, index, |field, value| judge(&fields[field], value).is_ok())
}

/// The cells of the columns that show a part of the index.
fn cells_of_index(fields: &[Definition], index: &[u32]) -> Vec<(u32, Value)> {
    let mut cells = Vec::new();
    each_part(fields, index, |field, value| {
        cells.extend((!fields[field].oid.is_empty()).then(|| (field as u32, value.into())));
        true
    });
    cells
}

impl<R> Clone for Rows<R> {
    fn clone(&self) -> Self {
        Self { table: self.table.clone(), updating: self.updating.clone(), row: PhantomData }
    }
}

impl<R> fmt::Debug for Rows<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rows").field("len", &lock(&self.table.store).len()).finish_non_exhaustive()
    }
}
