//! SNMP v1, v2c and v3 as state machines that touch no socket and no clock.
//!
//! Programs with an operating system usually want an adapter, which has all of this and the I/O:
//! `sansnmp-blocking`, `sansnmp-tokio` or `sansnmp-smol`. Firmware on embassy has `sansnmp-embassy`.
//! This crate is for other firmware, and for event
//! loops of your own: `examples/event_loop.rs` drives a manager and an agent by hand.
//!
//! # Layers
//!
//! Each layer uses only the layers listed before it.
//!
//! 1. [`ber`] reads and writes BER elements, and splits streams into messages.
//! 2. [`oid`](mod@oid), [`value`] and [`varbind`] are the data. A type that ends in `Ref` borrows.
//!    [`typed`] maps rows, scalars and notifications to structs.
//! 3. [`pdu`] and [`message`] read packets in place and write them into your buffer.
//! 4. [`v3`] is user-based security, [`engine`] is its authoritative side, and [`vacm`] is access control.
//! 5. [`manager`], [`agent`] and [`notification`] hold the state machines. Input goes to `handle_*`
//!    with the time; output comes from `poll_*`. The same inputs and [`Seed`] give the same outputs.
//!
//! # Features
//!
//! No feature is on by default. With no features, the crate needs neither an allocator nor atomics.
//!
//! | feature | adds |
//! | --- | --- |
//! | `alloc` | owned OIDs, values and errors; the manager for many targets |
//! | `std` | the engine cache, `tracing`, seeds from the system, conversion from std's time |
//! | `serde` | `Serialize` and `Deserialize` for data, never for secrets; it implies `alloc` |
//! | `defmt` | `defmt::Format` for errors, events and values, never for secrets; it needs no `alloc` |
//! | `derive` | macros that check structs and names against the MIB; the compiler runs them, so they need no `alloc` |
//! | `store` | [a configuration that can change](agent) while the agent runs, and the standard tables over it; it needs no `alloc` |
//! | `critical-section` | objects that tasks share, and with `store` a notification queue; it needs no `alloc` |
//! | `md5`, `sha1`, `sha2`, `sha512` | authentication by MD5, SHA-1, SHA-224 and 256, SHA-384 and 512 |
//! | `tsm` | the Transport Security Model, for SNMPv3 over a TLS or DTLS of your own |
//! | `des`, `aes`, `aes256` | privacy by DES and 3DES, AES-128, AES-192 and 256 |

#![no_std]
#![forbid(unsafe_code)]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

pub mod agent;
#[cfg(feature = "alloc")]
mod agentx;
pub mod ber;
mod crypto;
#[cfg(feature = "defmt")]
mod defmt_forms;
pub mod engine;
mod entropy;
pub mod error;
pub mod format;
#[doc(hidden)]
pub mod internal;
mod log;
pub mod manager;
pub mod message;
pub mod notification;
pub mod oid;
#[cfg(feature = "alloc")]
mod oid_macro;
pub mod pdu;
mod prefix;
#[cfg(feature = "alloc")]
mod proxy;
#[cfg(all(feature = "std", feature = "tsm"))]
mod record_layer;
#[cfg(feature = "alloc")]
mod secret;
#[cfg(feature = "alloc")]
mod secret_index;
#[cfg(feature = "serde")]
mod serde_forms;
mod time;
#[cfg(feature = "tsm")]
pub mod tsm;
pub mod typed;
pub mod v3;
pub mod vacm;
pub mod value;
pub mod varbind;
pub mod version;
pub mod workaround;

/// Whether to compile the fast paths. They are left out of firmware, where code size matters more.
const FAST_PATHS: bool = !cfg!(target_os = "none");

pub use entropy::Seed;
pub use message::SecurityLevel;
pub use oid::OidRef;
pub use pdu::ErrorStatus;
pub use prefix::{ParsePrefixError, Prefix};
#[cfg(feature = "derive")]
#[doc(inline)]
pub use sansnmp_derive::{
    CoreNotification as Notification, CoreRow as Row, CoreScalars as Scalars, arcs,
    core_enumeration as enumeration,
};
pub use time::Instant;
pub use value::ValueRef;
pub use varbind::VarBindRef;
pub use version::{CommunityVersion, Version};
#[cfg(feature = "alloc")]
pub use {
    error::{Error, Result},
    oid::Oid,
    value::Value,
    varbind::VarBind,
};
