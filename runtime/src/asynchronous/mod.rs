//! The front end for async runtimes: its public types, and its tasks.

mod adapter;
mod agent;
mod alarm;
mod callers;
mod client;
mod client_builder;
mod receiver;
mod reminders;
mod runtime;
mod serving;
mod system;
mod task_state;
mod transport;
mod transport_task;
mod udp_task;
mod walk;
mod watchdog;

pub use agent::{Agent, AgentBuilder};
pub use client::Client;
pub use client_builder::ClientBuilder;
pub use receiver::{NotificationReceiver, NotificationReceiverBuilder};
pub use runtime::{Runtime, Socket, Timer};
pub use transport::{TcpTransport, Transport, UdpHandle, UdpTransport};
pub use walk::Walk;
