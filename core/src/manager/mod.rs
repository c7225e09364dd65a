//! The manager: requests, retries, discovery and walks.
//!
//! [`Manager`] talks to one target with no heap. `Fleet` (feature `alloc`) talks to any number over one
//! socket. Both wrap the same state machine for one call, which consists of these private modules:
//!
//! | module | decides |
//! | --- | --- |
//! | `request_bindings`, `reply_outcome` | how a request keeps its bindings, and what a reply can lead to |
//! | `batch`, `walk`, `column`, `table`, `trap` | the plans: what to ask next, and what a reply means |
//! | `request`, `struct_requests` | which plan each kind of request has |
//! | `struct_columns` | which columns a struct needs |
//! | `request_ids` | which request IDs may be used |
//! | `attempts` | the IDs, sizes and timing of the attempts to get one reply |
//! | `peer`, `learned_limits` | what is known of the target |
//! | `security` | how a message is wrapped, and whether a reply is accepted |
//! | `call` | the order of all that |
//! | `parallel` | how a fleet's call is split into sub-requests that are in flight together |
//! | `end_check` | whether a fleet's walk has really come to its end |
//!
//! `struct_reader` and `unread_bindings` are for an adapter that runs a [`Manager`] with no heap.

mod attempts;
mod batch;
mod call;
#[cfg(feature = "alloc")]
mod column;
#[cfg(feature = "alloc")]
mod column_search;
mod credentials;
#[cfg(all(feature = "store", feature = "critical-section"))]
mod encoded_notice;
#[cfg(feature = "alloc")]
pub(crate) mod end_check;
#[cfg(feature = "alloc")]
pub mod fleet;
#[cfg(all(feature = "store", feature = "critical-section"))]
mod inform_sender;
mod learned_limits;
#[cfg(feature = "alloc")]
mod owned_credentials;
#[cfg(feature = "alloc")]
mod parallel;
mod peer;
#[cfg(feature = "alloc")]
mod plain_cells;
mod reply_outcome;
mod request;
mod request_bindings;
mod request_ids;
mod request_storage;
mod retry;
#[cfg(feature = "alloc")]
pub(crate) mod scope;
mod security;
mod settings;
#[cfg(feature = "alloc")]
pub(crate) mod shared_request;
mod single_target;
mod struct_columns;
pub(crate) mod struct_reader;
mod struct_requests;
#[cfg(feature = "alloc")]
mod table;
#[cfg(feature = "alloc")]
pub(crate) mod table_row;
#[cfg(feature = "std")]
mod trace;
mod trap;
pub(crate) mod unread_bindings;
#[cfg(feature = "alloc")]
pub mod users;
mod walk;

use core::net::SocketAddr;

pub use credentials::{Credentials, UsmCredentials};
#[cfg(all(feature = "alloc", feature = "tsm"))]
pub use owned_credentials::TsmBuilder;
pub use request::Request;
#[cfg(feature = "alloc")]
pub(crate) use request_bindings::Bindings;
pub use request_storage::{Fixed, Storage};
pub use retry::{Backoff, Retry, RetryBuilder};
pub use settings::{
    DEFAULT_MAX_OIDS_PER_REQUEST, DEFAULT_MAX_REPETITIONS, DEFAULT_MAX_WALK_RESULTS,
    DEFAULT_TIMEOUT, OidOrdering, Settings, WalkMode,
};
pub use single_target::{Event, Manager};
#[cfg(all(feature = "store", feature = "critical-section"))]
pub(crate) use {
    encoded_notice::EncodedNotice,
    inform_sender::{InformReply, InformSender, InformSources, InformTarget},
};
#[cfg(feature = "alloc")]
pub use {
    fleet::Fleet,
    owned_credentials::{Auth, ClientConfig, UsmAuth, UsmBuilder},
    request_storage::Growable,
    table_row::TableRow,
};

/// A message to send, at the start of the buffer that was passed in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Transmit {
    /// Where to send it.
    pub destination: SocketAddr,
    /// How long it is.
    pub len: usize,
    /// Whether the message expects no reply, which is true of a trap.
    pub is_unconfirmed: bool,
}
