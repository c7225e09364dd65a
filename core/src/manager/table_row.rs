//! Cutting the cells that a table hands over into rows, and reading structs from them.

use alloc::vec;
use alloc::vec::Vec;
use core::net::SocketAddr;

use smallvec::{SmallVec, smallvec};

use super::struct_columns::StructColumns;
use crate::error::Result;
use crate::oid::Oid;
use crate::typed::{Readable, Row, Source};
use crate::value::Value;
use crate::varbind::VarBind;

/// One row of a table.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct TableRow {
    /// The arcs that follow a column's OID, as the device has them.
    pub index: Oid,
    /// A value for each column that was asked for, in that order. A sparse column has gaps.
    pub values: Vec<Option<Value>>,
}

impl TableRow {
    /// Joins into rows the bindings that a [`Request::table`](super::Request::table) of these `columns`
    /// returned.
    pub fn join(columns: &[Oid], cells: Vec<VarBind>) -> Vec<Self> {
        let mut cells = cells.into_iter();
        core::iter::from_fn(|| take_row(columns, &mut cells)).collect()
    }

    /// The columns that must be read to fill a `T`, in the order that `read` takes.
    pub fn columns_of<T: Row>() -> Vec<Oid> {
        StructColumns::of::<T>().oids().map(Oid::from).collect()
    }

    /// Converts this row, which was read from `target` with the columns of `T`, into a `T`.
    ///
    /// # Errors
    ///
    /// [`Error::Field`](crate::Error::Field), if a required (non-`Option`) field is missing or cannot
    /// hold its value.
    pub fn read<T: Row + Readable>(&self, target: SocketAddr) -> Result<T> {
        read_struct(self.index.arcs(), |column| self.values.get(column)?.as_ref(), &|| target)
    }
}

/// The `T` in the row at `index`, which has these `values` in the columns of `T`.
fn read_struct<'v, T: Row + Readable>(
    index: &[u32],
    values: impl Fn(usize) -> Option<&'v Value>,
    target: &dyn Fn() -> SocketAddr,
) -> Result<T> {
    let asked = StructColumns::of::<T>().fields.len();
    Source::read_row(index, false, |field| values(field).filter(|_| field < asked))
        .map_err(|error| crate::error::detailed::field_error(target(), index, error))
}

/// Finds the first row of `cells`, and gives its index and how many cells it takes. It tells `found`
/// the column and the position of each of its cells. A cell of no column is passed over.
#[inline]
fn first_row<'a>(
    columns: &[Oid],
    cells: &'a [VarBind],
    mut found: impl FnMut(usize, usize),
) -> Option<(&'a [u32], usize)> {
    let (mut row, mut expected) = (None::<&[u32]>, 0);
    for (position, VarBind { oid, .. }) in cells.iter().enumerate() {
        // Cells come column after column, so the search usually ends where it begins.
        let mut candidates = (expected..columns.len()).chain(0..expected);
        let Some(column) = candidates.find(|&at| oid.starts_with(&columns[at])) else { continue };
        let index = &oid.arcs()[columns[column].len()..];
        if !row.get_or_insert(index).iter().eq(index) {
            return row.map(|index| (index, position));
        }
        found(column, position);
        expected = column + 1;
    }
    row.map(|index| (index, cells.len()))
}

/// Takes the first row's cells out of `cells`.
pub fn take_row(columns: &[Oid], cells: &mut vec::IntoIter<VarBind>) -> Option<TableRow> {
    let mut places = SmallVec::<[(usize, usize); 32]>::new();
    let (index, len) =
        first_row(columns, cells.as_slice(), |column, position| places.push((column, position)))?;
    let mut row = TableRow { index: index.into(), values: vec![None; columns.len()] };
    let mut places = places.into_iter().peekable();
    for (position, cell) in cells.take(len).enumerate() {
        if let Some((column, _)) = places.next_if(|place| place.1 == position) {
            row.values[column] = Some(cell.value);
        }
    }
    Some(row)
}

/// The same as [`TableRow::read`] of that row, without moving its values first. `columns` are those
/// of `T`, and `target` is asked only for an error.
pub fn take_struct<T: Row + Readable>(
    columns: &[Oid],
    cells: &mut vec::IntoIter<VarBind>,
    target: &dyn Fn() -> SocketAddr,
) -> Option<Result<T>> {
    let all = cells.as_slice();
    let mut places: SmallVec<[_; 32]> = smallvec![None; columns.len()];
    let values = &mut places[..];
    let (index, len) = first_row(columns, all, |column, at| values[column] = Some(&all[at].value))?;
    let read = read_struct(index, |column| *values.get(column)?, target);
    drop(places);
    cells.nth(len - 1);
    Some(read)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_in_any_order_are_cut_wherever_their_index_changes() {
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..2000 {
            let mut columns = Vec::from_iter((0..5).map(|column| Oid::from([1, 3, column])));
            rng.shuffle(&mut columns);
            columns.truncate(rng.usize(..5));
            let cells = Vec::from_iter((0..rng.i32(0..20)).map(|number| {
                let index = &[1, 1][..rng.choice([0, 1, 1, 1, 1, 2]).unwrap()];
                VarBind::new(Oid::from([1, 3, rng.u32(..5)]).join(index), Value::Integer(number))
            }));
            let mut expected = Vec::<TableRow>::new();
            for VarBind { oid, value } in &cells {
                let Some(at) = columns.iter().position(|it| oid.starts_with(it)) else { continue };
                let index = oid.strip_prefix(&columns[at]).unwrap();
                if expected.last().is_none_or(|row| row.index != index) {
                    expected.push(TableRow { index, values: vec![None; columns.len()] });
                }
                expected.last_mut().unwrap().values[at] = Some(value.clone());
            }
            assert_eq!(TableRow::join(&columns, cells), expected);
        }
    }
}
