//! Runs the core's state machines and the connections, on any [`System`](crate::system::System).

#![allow(missing_debug_implementations)]

pub mod agent;
pub mod manager;
pub mod master;
pub mod proxy;
pub mod receiver;
pub mod remote;
pub mod server;
pub mod sinks;
mod stream_io;
pub mod subagent;
