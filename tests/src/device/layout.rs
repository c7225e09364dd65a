//! Where a device keeps its objects. Some [quirks](super::quirks) strike at these places.

use sansnmp_core::{Oid, VarBind, oid};

/// The subtree that is walked.
pub const TABLE: &[u32] = &[1, 3, 6, 1, 4, 1, 9999, 1];

/// A row, or a column, of [`TABLE`].
pub fn name(index: u32) -> Oid {
    Oid::from_slice(TABLE).child(index)
}

/// What follows [`TABLE`].
pub fn last_object() -> VarBind {
    VarBind::new(oid!(1, 3, 6, 1, 4, 1, 9999, 2, 0), "last".into())
}
