//! Asking for structs.

use super::{Request, Storage};
use crate::oid::OidBuf;
use crate::typed::Scalars;

impl<S: Storage> Request<S> {
    /// Reads the scalars of `T`, for [`Readable::from_bindings`](crate::typed::Readable).
    ///
    /// That is one GET, unless the device needs smaller ones or `max_oids_per_request` is not its
    /// default. A scalar that an SNMPv1 device lacks does not fail the rest.
    pub fn scalars<T: Scalars>() -> Self {
        let (mut request, mut name) = (Self::get_together(), OidBuf::new());
        for field in T::FIELDS {
            // One that has no room for its instance is sent without, and so is missing.
            let _ = (name.set(field.oid), name.push(0));
            request.push_name((&name).into());
        }
        request
    }
}

#[cfg(feature = "alloc")]
mod rows {
    use crate::manager::request::Plan;
    use crate::manager::struct_columns::StructColumns;
    use crate::manager::{Growable, Request, TableRow};
    use crate::typed::Row;

    impl Request<Growable> {
        /// Reads the rows of `T`, as a [`table`](Self::table) of [`TableRow::columns_of`]. A row that
        /// lacks a cell for a required (non-`Option`) field may have just been created or deleted, so it
        /// is read again, up to three times, before it is reported as an error.
        pub fn rows<T: Row>() -> Self {
            let mut request = Self::table(&TableRow::columns_of::<T>());
            if let Plan::Table(table) = &mut request.plan {
                table.main_entry = T::MAIN_ENTRY;
                for (column, field) in table.columns.iter_mut().zip(StructColumns::of::<T>().fields)
                {
                    column.is_required = !field.is_optional;
                }
            }
            request
        }
    }
}
