//! Ready-made handlers for scalars and tables, so that nobody writes GETNEXT by hand.

mod cells;
mod checks;
mod read_only_table;
mod rows;
mod scalar;
#[cfg(feature = "std")]
mod shared;
mod walk;

pub use cells::{IntegerCell, TextCell};
pub use read_only_table::ReadOnlyTable;
pub use rows::{ReadOnlyRows, RowCells};
pub use scalar::Scalar;
#[cfg(feature = "std")]
pub use shared::{Row, Rows, Syntax, Table, Variable};
