//! A table's columns and rules, and what a SET makes of a row (RFC 2579, RowStatus).

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::sync::Arc;
use alloc::vec::Vec;

use super::{Row, Syntax};
use crate::agent::SetResult;
use crate::error::{self, Error};
use crate::value::{RowStatus, StorageType, Value};

const DEFAULT_MAX_ROWS: usize = 1024;

type IndexCheck = dyn Fn(&[u32]) -> bool + Send + Sync;
type RowCheck = dyn Fn(&[u32], Option<&Row>, Option<&Row>) -> SetResult + Send + Sync;
type Hook = dyn Fn(&[u32], Option<&Row>) + Send + Sync;

#[derive(Clone, Debug)]
pub(super) struct Column {
    /// A read-only column has none.
    pub(super) syntax: Option<Syntax>,
    pub(super) default: Option<Value>,
    /// Whether a row is complete without it, even if it is writable.
    pub(super) is_optional: bool,
}

#[derive(Clone)]
pub(super) struct Schema {
    pub(super) columns: BTreeMap<u32, Column>,
    pub(super) status: Option<u32>,
    pub(super) storage: Option<u32>,
    pub(super) max_rows: usize,
    pub(super) is_valid_index: Arc<IndexCheck>,
    /// The cells that a new row has from its index.
    pub(super) cells_of_index: fn(&[u32]) -> Vec<(u32, Value)>,
    pub(super) check: Arc<RowCheck>,
    pub(super) on_change: Arc<Hook>,
}

impl Default for Schema {
    fn default() -> Self {
        Self {
            columns: BTreeMap::new(),
            status: None,
            storage: None,
            max_rows: DEFAULT_MAX_ROWS,
            is_valid_index: Arc::new(|index| matches!(index, [1..=0x7fff_ffff])),
            cells_of_index: |_| Vec::new(),
            check: Arc::new(|_, _, _| SetResult::Ok),
            on_change: Arc::new(|_, _| {}),
        }
    }
}

/// All that one SET asks of one row.
#[derive(Default)]
pub(super) struct Edit {
    /// Without the status. Of two values for a cell, the later counts.
    pub(super) cells: BTreeMap<u32, Value>,
    pub(super) status: Option<RowStatus>,
    /// Whether the SET asks for two different statuses.
    pub(super) is_contradictory: bool,
    /// Whether a binding will fail its own test, which is then the error to report.
    pub(super) has_bad_value: bool,
    /// The columns in which another handler owns the row's cell, so that the row needs no value.
    pub(super) foreign: Vec<u32>,
}

impl Schema {
    /// What managers may write to `column`, if anything.
    pub(super) fn syntax(&self, column: u32) -> Option<&Syntax> {
        self.columns.get(&column)?.syntax.as_ref()
    }

    /// Checks a cell that the application gives.
    pub(super) fn admit(&self, column: u32, value: &Value) -> error::Result<()> {
        use RowStatus::{Active, NotInService, NotReady};
        let is_state =
            matches!(RowStatus::from_value(value), Some(Active | NotInService | NotReady));
        let problem = if !self.columns.contains_key(&column) {
            "the table does not declare it"
        } else if self.syntax(column).is_some_and(|syntax| !syntax.has_type_of(value.into())) {
            "its syntax has another type"
        } else if self.status == Some(column) && !is_state {
            "a row is active, notInService or notReady"
        } else {
            return Ok(());
        };
        Err(Error::config(format!("column {column} cannot hold {value}: {problem}")))
    }

    pub(super) fn new_row(&self, index: &[u32]) -> Row {
        let defaults =
            self.columns.iter().filter_map(|(&n, column)| Some((n, column.default.clone()?)));
        Row {
            cells: defaults.chain((self.cells_of_index)(index)).collect(),
            status_column: self.status,
        }
    }

    pub(super) fn is_complete(&self, row: &Row, foreign: &[u32]) -> bool {
        self.columns.iter().all(|(&number, column)| {
            column.syntax.is_none()
                || column.is_optional
                || self.status == Some(number)
                || row.get(number).is_some()
                || foreign.contains(&number)
        })
    }

    /// A row that has got its last missing value is ready (note 1 of the state table).
    pub(super) fn promote(&self, row: &mut Row, foreign: &[u32]) {
        if row.status() == Some(RowStatus::NotReady) && self.is_complete(row, foreign) {
            row.set_status(RowStatus::NotInService);
        }
    }

    /// The row, or none, that `edit` makes of `before`. It calls none of the application's code.
    pub(super) fn apply(
        &self,
        index: &[u32],
        edit: &Edit,
        before: Option<&Row>,
    ) -> Result<Option<Row>, SetResult> {
        use RowStatus::{Active, CreateAndGo, CreateAndWait, Destroy, NotInService, NotReady};
        before.map_or(Ok(()), |row| self.respect_storage(edit, row))?;
        let (mut row, wanted) = match (before, edit.status) {
            _ if edit.is_contradictory => return Err(SetResult::InconsistentValue),
            (_, Some(Destroy)) => return Ok(None),
            (None, None) => return Err(SetResult::InconsistentName),
            (None, Some(CreateAndGo)) => (self.new_row(index), Some(Active)),
            (None, Some(CreateAndWait)) => (self.new_row(index), Some(NotReady)),
            (Some(row), wanted @ (None | Some(Active | NotInService))) => (row.clone(), wanted),
            _ => return Err(SetResult::InconsistentValue),
        };
        row.cells.extend(edit.cells.clone());
        match wanted {
            Some(Active | NotInService) if !self.is_complete(&row, &edit.foreign) => {
                return Err(SetResult::InconsistentValue);
            }
            Some(status) => row.set_status(status),
            None => {}
        }
        self.promote(&mut row, &edit.foreign);
        Ok(Some(row))
    }

    /// RFC 2579, StorageType.
    fn respect_storage(&self, edit: &Edit, row: &Row) -> Result<(), SetResult> {
        use StorageType::{Permanent, ReadOnly};
        let Some(column) = self.storage else { return Ok(()) };
        match row.get(column).and_then(StorageType::from_value) {
            Some(Permanent | ReadOnly) if edit.cells.contains_key(&column) => {
                Err(SetResult::WrongValue)
            }
            Some(ReadOnly) => Err(SetResult::NotWritable),
            Some(Permanent) if edit.status == Some(RowStatus::Destroy) => {
                Err(SetResult::InconsistentValue)
            }
            _ => Ok(()),
        }
    }
}
