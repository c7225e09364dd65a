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
    use alloc::vec::Vec;
    use core::net::SocketAddr;

    use crate::error::{Error, Result};
    use crate::manager::{Growable, Request, TableRow};
    use crate::oid::Oid;
    use crate::typed::{Readable, Row, Source};

    impl Request<Growable> {
        /// Reads the rows of `T`, as a [`table`](Self::table) of its
        /// [columns](TableRow::columns_of).
        pub fn rows<T: Row>() -> Self {
            Self::table(&TableRow::columns_of::<T>())
        }
    }

    impl TableRow {
        /// The columns that must be read to fill a `T`, in the order that [`read`](Self::read) takes.
        pub fn columns_of<T: Row>() -> Vec<Oid> {
            // An index is in every name, so its column is read only where there is no other.
            let asked =
                T::FIELDS.iter().enumerate().take_while(|(at, it)| *at == 0 || !it.is_index);
            asked.map(|(_, field)| field.oid.into()).collect()
        }

        /// This row of the [columns](Self::columns_of) of `T`, from `target`, as that struct.
        ///
        /// # Errors
        ///
        /// [`Error::Field`], if a field that is no `Option` is missing or cannot hold its value.
        pub fn read<T: Row + Readable>(&self, target: SocketAddr) -> Result<T> {
            Source::read_row(self.index.arcs(), false, |field| self.values.get(field)?.as_ref())
                .map_err(|error| Error::field(target, self.index.arcs(), error))
        }
    }
}
