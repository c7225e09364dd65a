//! What one SET asks of one struct, as the rules for rows see it. It needs no heap, and little of it
//! is generic, so firmware has it once however many tables it serves.

use super::row_rules::{self, ColumnRules, Presence, RowEdit, TableRules};
use super::struct_rules::{Shape, served_index};
use super::value_checks::test_value;
use crate::agent::{RequestInfo, SetResult};
use crate::oid::Place;
use crate::typed::{Objects, Scratch};
use crate::value::ValueRef;

/// A struct of any type.
pub(super) trait Cells {
    fn cell<'a>(&'a self, field: usize, scratch: &'a mut Scratch) -> Option<ValueRef<'a>>;

    /// Says whether the field can hold `value`.
    #[cfg(feature = "critical-section")]
    fn put(&mut self, field: usize, value: ValueRef<'_>) -> bool;

    fn has_index(&self, index: &[u32]) -> bool;
}

impl<R: Objects> Cells for R {
    fn cell<'a>(&'a self, field: usize, scratch: &'a mut Scratch) -> Option<ValueRef<'a>> {
        self.value(field, scratch)
    }

    #[cfg(feature = "critical-section")]
    fn put(&mut self, field: usize, value: ValueRef<'_>) -> bool {
        self.set(field, value)
    }

    fn has_index(&self, index: &[u32]) -> bool {
        served_index(self).is_some_and(|it| Place::of(it.as_ref(), index) == Place::Same)
    }
}

/// A row as it was before a SET, with all of that SET's bindings. A column's number is its field's
/// position.
pub(super) struct StructEdit<'a> {
    pub(super) shape: &'static Shape,
    /// The row, or else what a new one starts as, if one can be created.
    pub(super) row: Option<&'a dyn Cells>,
    pub(super) presence: Presence,
    /// Whether the set of rows, and how they are kept, is up to the application alone.
    pub(super) is_fixed: bool,
    pub(super) index: &'a [u32],
    pub(super) request: &'a RequestInfo<'a>,
}

impl StructEdit<'_> {
    /// The outcome of testing one of the bindings.
    pub(super) fn test(&self, field: usize, value: ValueRef<'_>) -> SetResult {
        row_rules::test(self, field as u32, value, test_value(&self.shape.fields[field], value))
    }
}

impl RowEdit for StructEdit<'_> {
    fn table(&self) -> TableRules {
        let status = self.shape.status_field().map(|at| at as u32);
        TableRules { status, has_fixed_rows: self.is_fixed, has_fixed_storage: self.is_fixed }
    }

    fn find_column(&self, is_wanted: &dyn Fn(ColumnRules) -> bool) -> Option<ColumnRules> {
        let columns = self.shape.columns.iter().map(|&(_, at)| (at as u32, &self.shape.fields[at]));
        columns
            .map(|(number, field)| ColumnRules {
                number,
                role: field.syntax.role,
                is_required: field.is_writable && !field.is_optional,
            })
            .find(|&it| is_wanted(it))
    }

    fn presence(&self) -> Presence {
        self.presence
    }

    fn stored<'a>(&'a self, column: u32, scratch: &'a mut Scratch) -> Option<ValueRef<'a>> {
        self.row?.cell(column as usize, scratch)
    }

    fn given(&self, column: u32) -> Option<ValueRef<'_>> {
        let field = Some(&self.shape.fields[column as usize]).filter(|it| it.is_writable)?;
        self.request.last_value(&[field.oid, self.index])
    }
}
