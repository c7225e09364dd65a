//! What hosts the core's machines and the connections, on any [`System`](crate::system::System).

#![allow(missing_debug_implementations)]

pub mod agent;
mod bytes;
pub mod manager;
pub mod receiver;
pub mod serving;
pub mod sinks;
pub mod subagent;
