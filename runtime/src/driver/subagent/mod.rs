//! The link to an AgentX master (RFC 2741). `agent::agentx` answers what comes over it.

mod master_config;
mod session_task;
mod shared_session;

pub use master_config::{Master, MasterState, Place};
pub use session_task::{Answers, Responder, run};
pub use shared_session::Link;
