//! What the other crates of sansnmp, and the output of its macros, need of this one. It is not public
//! API: any release may change it.

#[cfg(all(feature = "alloc", not(feature = "derive")))]
pub use crate::arcs_of_literal;
pub use crate::manager::struct_reader::{StructReader, StructResult};
pub use crate::manager::unread_bindings::UnreadBindings;
#[cfg(feature = "alloc")]
pub use crate::manager::users::{
    key_rotation::KeyRotation,
    row_edit::{RowEdit, RowOutcome},
    user_call::{Procedure, UserCall},
};
pub use crate::value::display_hint::OctetFormat;
#[cfg(feature = "alloc")]
pub use crate::{
    agent::direct_request::DirectRequest, agent::next_cells::NextCells,
    error::detailed::field_error, manager::end_check::known_ends::KnownEnds,
    manager::fleet::fast_path::FastRequest, manager::fleet::key_jobs::KeyJob,
    manager::fleet::targets::Traffic, manager::scope::Scope,
    manager::shared_request::SharedRequest, manager::shared_request::SharedRequests,
    manager::table_row::take_row, manager::table_row::take_struct,
};
#[cfg(feature = "derive")]
pub use sansnmp_derive::arcs as arcs_of_literal;

#[cfg(feature = "alloc")]
pub mod agentx {
    pub use crate::agentx::*;
}

#[cfg(feature = "alloc")]
pub mod remote {
    pub use crate::agent::remote::*;
    pub use crate::proxy::*;
}

#[cfg(all(feature = "std", feature = "tsm"))]
pub mod record_layer {
    pub use crate::record_layer::*;
}

#[cfg(feature = "store")]
pub mod store {
    pub use crate::agent::store::internal::*;
}
