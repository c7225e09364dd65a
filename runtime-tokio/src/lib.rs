//! SNMP v1, v2c and v3 on tokio.
//!
//! # A client
//!
//! ```no_run
//! use sansnmp_tokio::{Auth, Client, oid};
//!
//! #[tokio::main]
//! async fn main() -> sansnmp_tokio::Result<()> {
//!     let client = Client::builder("switch.example", Auth::v2c("public")).connect().await?;
//!     println!("{}", client.get(&oid!(1, 3, 6, 1, 2, 1, 1, 1, 0)).await?.value);
//!
//!     let mut interfaces = client.walk(oid!(1, 3, 6, 1, 2, 1, 2, 2, 1, 2))?;
//!     while let Some(row) = interfaces.next().await {
//!         println!("{}", row?);
//!     }
//!     Ok(())
//! }
//! ```
//!
//! To poll many devices, bind one [`UdpTransport`] and build each client with `build_with`.
//! The tokio runtime needs its I/O and time drivers.
//!
//! # An agent
//!
//! ```no_run
//! use sansnmp_tokio::{Agent, Value, oid};
//!
//! # async fn example() -> sansnmp_tokio::Result<()> {
//! let agent = Agent::builder()
//!     .bind("127.0.0.1:1161")
//!     .community("public")
//!     .scalar(oid!(1, 3, 6, 1, 4, 1, 32473, 1), || Value::Gauge32(42))
//!     .build()
//!     .await?;
//! agent.run().await?; // or tokio::spawn(agent.run())
//! # Ok(()) }
//! ```
//!
//! Managers can write to an [`agent::Variable`] or an [`agent::Table`]. For anything else, implement
//! [`SyncHandler`] or [`MibHandler`].
//!
//! # A receiver of traps and informs
//!
//! ```no_run
//! use sansnmp_tokio::NotificationReceiver;
//!
//! # async fn example() -> sansnmp_tokio::Result<()> {
//! let builder = NotificationReceiver::builder().bind("127.0.0.1:1162").community("public");
//! let receiver = builder.build().await?;
//! while let Ok(notification) = receiver.recv().await {
//!     println!("{notification}");
//! }
//! # Ok(()) }
//! ```
//!
//! # More than one runtime
//!
//! A client's socket belongs to the runtime that opened it, and its task to that of its first
//! request. Do both on one runtime that keeps running, or build a client on each. A current-thread
//! runtime runs only inside its `block_on`: while it is idle, a request from another tokio runtime
//! fails soon after its timeout with an [`Error::Network`] that says so, and one from any other
//! executor waits.
//!
//! # Tests with a paused clock
//!
//! Timeouts, pauses between retries and an agent's uptime follow tokio's clock. Under
//! `tokio::time::pause`, a request to a silent peer times out with no real wait.
//!
//! tokio moves a paused clock on whenever no task can run, even if a reply is on its way, so a
//! request to a real peer may time out too. To prevent that, keep a `spawn_blocking` task running,
//! which holds the clock still:
//!
//! ```no_run
//! # use sansnmp_tokio::{Client, oid};
//! # async fn example(client: Client) -> sansnmp_tokio::Result<()> {
//! let (hold, held) = std::sync::mpsc::channel::<()>();
//! tokio::task::spawn_blocking(move || held.recv());
//! let name = client.get(&oid!(1, 3, 6, 1, 2, 1, 1, 5, 0)).await?;
//! drop(hold);
//! # Ok(()) }
//! ```
//!
//! # Examples
//!
//! The programs in this crate's `examples` folder run by themselves, on loopback:
//! `cargo run -p sansnmp-tokio --example fleet_poller`.
//!
//! - `fleet_poller` polls many SNMPv3 devices over one socket.
//! - `interface_rates` reads a device's interfaces into a struct, and prints their rates.
//! - `writable_table` serves a table in which a manager creates and destroys rows.

mod runtime;

pub use runtime::Tokio;
#[cfg(feature = "derive")]
#[doc(inline)]
pub use sansnmp_derive::{
    TokioNotification as Notification, TokioRow as Row, TokioScalars as Scalars, arcs,
    tokio_enumeration as enumeration,
};

sansnmp_runtime::adapter!(Tokio);
