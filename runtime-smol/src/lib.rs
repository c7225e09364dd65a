//! SNMP v1, v2c and v3 on `async-io`: for smol, async-std, or any executor at all.
//!
//! # A client
//!
//! ```no_run
//! use sansnmp_smol::{Auth, Client, oid};
//!
//! fn main() -> sansnmp_smol::Result<()> {
//!     smol::block_on(async {
//!         let client = Client::builder("switch.example", Auth::v2c("public")).connect().await?;
//!         for row in client.walk(oid!(1, 3, 6, 1, 2, 1, 1))?.collect().await? {
//!             println!("{row}");
//!         }
//!         Ok(())
//!     })
//! }
//! ```
//!
//! To poll many devices, bind one [`UdpTransport`] and build each client with `build_with`.
//! Each socket has a task on smol's global executor.
//!
//! # An agent
//!
//! ```no_run
//! use sansnmp_smol::{Agent, Value, oid};
//!
//! # async fn example() -> sansnmp_smol::Result<()> {
//! let agent = Agent::builder()
//!     .bind("127.0.0.1:1161")
//!     .community("public")
//!     .scalar(oid!(1, 3, 6, 1, 4, 1, 32473, 1), || Value::Gauge32(42))
//!     .build()
//!     .await?;
//! agent.run().await?; // or smol::spawn(agent.run()).detach()
//! # Ok(()) }
//! ```
//!
//! Managers can write to an [`agent::Variable`] or an [`agent::Table`]. For anything else, implement
//! [`SyncHandler`] or [`MibHandler`].
//!
//! # A receiver of traps and informs
//!
//! ```no_run
//! use sansnmp_smol::NotificationReceiver;
//!
//! # async fn example() -> sansnmp_smol::Result<()> {
//! let builder = NotificationReceiver::builder().bind("127.0.0.1:1162").community("public");
//! let receiver = builder.build().await?;
//! while let Ok(notification) = receiver.recv().await {
//!     println!("{notification}");
//! }
//! # Ok(()) }
//! ```
//!
//! # Examples
//!
//! The programs in this crate's `examples` folder run by themselves, on loopback:
//! `cargo run -p sansnmp-smol --example walk`.
//!
//! - `walk` reads a column a row at a time.
//! - `walk_async_std` collects a subtree in an async-std task.

mod runtime;

pub use runtime::Smol;
#[cfg(feature = "derive")]
#[doc(inline)]
pub use sansnmp_derive::{
    SmolNotification as Notification, SmolRow as Row, SmolScalars as Scalars, arcs,
    smol_enumeration as enumeration,
};

sansnmp_runtime::adapter!(Smol);
