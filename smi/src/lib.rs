//! An implementation detail of sansnmp: the reader of MIB files, and the built-in table.
//!
//! Programs depend on `sansnmp-mib`, not on this crate. Any release may change its hidden items, so
//! the crates that use it ask for its exact version.
//!
//! It depends on no other crate of sansnmp, so that a macro which the core offers can read MIBs.

mod clauses;
mod default_value;
#[cfg(feature = "files")]
mod files;
mod object;
mod store;
mod syntax;

// `sansnmp-mib` exports it, so it is not free to change.
pub use syntax::BaseType;

#[doc(hidden)]
pub mod internal {
    pub use crate::clauses::Clauses;
    pub use crate::default_value::DefaultValue;
    #[cfg(feature = "files")]
    pub use crate::files::{Descriptions, LoadOrder, Request, Written, transcode};
    pub use crate::object::{Index, Kind, Object};
    pub use crate::store::{Module, Store};
    pub use crate::syntax::{BaseType, Syntax};

    /// The most arcs that an OID may have (RFC 2578 section 3.5).
    pub const MAX_OID_LEN: usize = 128;
}
