//! What sansnmp's adapters share: socket set-up, batched datagram I/O, and one async front end to
//! the core's state machines.
//!
//! Programs depend on an adapter, not on this crate: `sansnmp-tokio`, `sansnmp-smol` or
//! `sansnmp-blocking`. To support another async runtime, implement [`Runtime`] and call [`adapter!`].
//!
//! Nothing here decides anything about the protocol. It moves bytes and time into the core, and
//! bytes and results out.

// The layers, each of which uses only those before it. The hidden ones are for the blocking adapter.
#[doc(hidden)]
pub mod system;

#[doc(hidden)]
pub mod connection;

#[cfg(feature = "certificates")]
#[doc(hidden)]
pub mod secure;

#[doc(hidden)]
pub mod host;

mod names;

mod asynchronous;

pub use asynchronous::{
    Agent, AgentBuilder, Client, ClientBuilder, NotificationReceiver, NotificationReceiverBuilder,
    Runtime, Socket, TcpTransport, Timer, Transport, UdpHandle, UdpTransport, Walk,
};
pub use host::agent::handler;
pub use names::{cli, common};
