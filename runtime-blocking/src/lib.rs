//! SNMP v1, v2c and v3 with plain blocking calls: there is no executor, and a client does its I/O on the
//! threads that call it.
//!
//! # A client
//!
//! ```no_run
//! use sansnmp_blocking::{Auth, Client, oid};
//!
//! fn main() -> sansnmp_blocking::Result<()> {
//!     let client = Client::builder("switch.example", Auth::v2c("public")).connect()?;
//!     println!("{}", client.get(&oid!(1, 3, 6, 1, 2, 1, 1, 1, 0))?.value);
//!
//!     for row in client.walk(oid!(1, 3, 6, 1, 2, 1, 2, 2, 1, 2))? {
//!         println!("{}", row?);
//!     }
//!     Ok(())
//! }
//! ```
//!
//! To poll many devices from one thread, bind one [`UdpTransport`] and use its [`Poller`]. While several
//! calls share a socket, their SNMPv3 passwords are hashed on other threads, which end when that is done.
//!
//! # An agent
//!
//! ```no_run
//! use sansnmp_blocking::{Agent, Value, oid};
//!
//! # fn example() -> sansnmp_blocking::Result<()> {
//! let agent = Agent::builder()
//!     .bind("127.0.0.1:1161")
//!     .community("public")
//!     .scalar(oid!(1, 3, 6, 1, 4, 1, 32473, 1), || Value::Gauge32(42))
//!     .build()?;
//! agent.run()?; // until a clone calls `shutdown`
//! # Ok(()) }
//! ```
//!
//! Managers can write to an [`agent::Variable`] or an [`agent::Table`]. For anything else, implement
//! [`SyncHandler`] or [`MibHandler`].
//!
//! # A receiver of traps and informs
//!
//! ```no_run
//! use sansnmp_blocking::NotificationReceiver;
//!
//! # fn example() -> sansnmp_blocking::Result<()> {
//! let builder = NotificationReceiver::builder().bind("127.0.0.1:1162").community("public");
//! let receiver = builder.build()?;
//! for notification in receiver {
//!     println!("{notification}");
//! }
//! # Ok(()) }
//! ```
//!
//! # Examples
//!
//! The programs in this crate's `examples` folder run by themselves, on loopback:
//! `cargo run -p sansnmp-blocking --example get`.
//!
//! - `get` reads a value, and one that is missing.
//! - `trap_receiver` takes an SNMPv2c trap and an SNMPv3 inform.

pub mod agent;
pub mod client;
mod connected_socket;
pub mod notification;
mod read_coalescing;
mod reply_waiting;
mod server_threads;
mod spare_threads;
mod system;
pub mod transport;
mod udp_server;
mod worker_pool;

pub use agent::{Agent, AgentBuilder};
pub use client::{
    BulkWalk, Client, ClientBuilder, Completion, Poller, TableWalk, Walk, WalkStream,
};
pub use notification::{NotificationReceiver, NotificationReceiverBuilder};
#[cfg(feature = "derive")]
#[doc(inline)]
pub use sansnmp_derive::{
    BlockingNotification as Notification, BlockingRow as Row, BlockingScalars as Scalars, arcs,
    blocking_enumeration as enumeration,
};
pub use sansnmp_runtime::common::*;
pub use transport::{TcpTransport, Transport, UdpHandle, UdpTransport};

/// A client over UDP.
pub type UdpClient = Client<UdpHandle>;

/// A client over TCP.
pub type TcpClient = Client<TcpTransport>;

/// The names that most programs need.
pub mod prelude {
    pub use sansnmp_runtime::common::prelude::*;

    pub use super::{Client, UdpTransport};
}
