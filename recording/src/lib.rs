//! Serves a recorded SNMP device, so that a test can run without the real hardware.
//!
//! A [`Recording`] is read from snmpsim's snmprec format or from saved `snmpwalk` output, and is
//! [mounted](Recording::mount) on an agent of `sansnmp-blocking`, `sansnmp-tokio` or
//! `sansnmp-smol`.
//!
//! - [`Recording::open`] reads a file, and [`Recording::from_bytes`] reads from memory. The input
//!   must have at least one object and be at most 256 MiB. Decompress a compressed file first.
//! - A saved walk may use the object names of the built-in MIB modules. For other names, use
//!   [`Recording::from_bytes_with_mib`].
//! - Each [`Warning`] is passed to your closure. Panic in the closure to require a clean file.
//! - A group of the agent's built-in objects is turned off if the recording has an object in that
//!   group.
//! - To override a recorded scalar, add a `scalar` at its OID. To override a table's cells, add a
//!   handler at the OID of their column.
//! - A `Recording` is also a `SyncHandler`, so you can serve it under a prefix of your choice.
//!
//! ```
//! use sansnmp_blocking::{Agent, Auth, Client, Value, oid};
//! use sansnmp_recording::Recording;
//!
//! let device = Recording::from_bytes("1.3.6.1.2.1.1.5.0|4|sw1\n", |warning| panic!("{warning}"))?;
//! let agent = device.mount(Agent::builder().bind("127.0.0.1:0").community("public")).build()?;
//! let client = Client::builder(agent.local_addr().to_string(), Auth::v2c("public")).connect()?;
//! std::thread::spawn(move || agent.run());
//!
//! assert_eq!(client.get(&oid!(1, 3, 6, 1, 2, 1, 1, 5, 0))?.value, Value::from("sw1"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
#![doc = include_str!("formats.md")]

mod field;
mod file_format;
mod load;
mod numeric_variation;
mod saved_walk;
mod snmprec;
mod store;
mod text;
mod warning;

pub use sansnmp_runtime::internal::driver::agent::AnyAgentBuilder;
pub use store::Recording;
pub use warning::Warning;

/// What only the `sansnmp` command needs. Any release may change it.
#[doc(hidden)]
pub mod internal {
    pub use crate::load::{MAX_MEBIBYTES, NEITHER_FORMAT, parse};
    pub use crate::saved_walk::{
        ASSUMED_HINT, LEADING_ZERO, UNKNOWN_HINT, UNKNOWN_NAME, is_text_hint, qualified_names,
    };
    pub use crate::store::resumable::{Resumable, State};
    pub use crate::text::decode_text;
}
