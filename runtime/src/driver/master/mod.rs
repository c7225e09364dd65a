//! The AgentX master's sockets and connections. `agent::subagents` mounts what is registered over them.

mod connection_task;
mod listener;
mod master_socket;
mod shared_master;

pub use connection_task::{MasterHost, start};
pub use master_socket::MasterSocket;
pub use shared_master::{Registered, SharedMaster};
