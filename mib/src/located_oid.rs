//! An OID's place among the objects, and its name.

use sansnmp_core::value::Value;

use crate::digits::write_arcs;
use crate::{Index, Object, index, index_notation};

/// An object, and the arcs of an OID that follow it. From [`Mib::locate`](crate::Mib::locate).
#[derive(Clone, Copy, Debug)]
pub struct Located<'m, 'o> {
    /// The deepest at or above the OID.
    pub object: &'m Object,
    /// What is left of the OID.
    pub arcs: &'o [u32],
    /// Those of its table, if the object is a column.
    pub indexes: &'m [Index],
}

impl<'m> Located<'m, '_> {
    /// The indexes of the object's table, if it is a column.
    pub fn indexes(&self) -> &'m [Index] {
        self.indexes
    }

    /// Appends what [`Mib::name`](crate::Mib::name) gives.
    pub fn write_name(&self, out: &mut String) {
        self.object.write_full_name(out);
        self.write_instance(false, out);
    }

    /// Appends the whole OID in numbers, with no leading dot.
    pub fn write_numbers(&self, out: &mut String) {
        out.push_str(self.object.numbers());
        write_arcs(self.arcs, out);
    }

    /// Calls `take` with a value for each of the indexes, if the instance has a legal one for each.
    #[inline]
    pub fn with_index(&self, take: impl FnOnce(&[Value])) {
        if let Some(number) = index::decode_number(self.indexes, self.arcs) {
            take(&[number]);
        } else if !self.indexes.is_empty()
            && let Some(values) = index::decode_index(self.indexes, self.arcs)
        {
            take(&values);
        }
    }

    /// Appends what follows the object's name there, perhaps with quotes for a shell.
    pub fn write_instance(&self, escapes_quotes: bool, out: &mut String) {
        index_notation::write(self.indexes, self.arcs, escapes_quotes, out);
    }
}
