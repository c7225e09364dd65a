//! The benchmarks.

pub mod clients;
pub mod codec;
pub mod cold_start;
pub mod command;
pub mod export;
pub mod gateways;
pub mod instructions;
pub mod listen_command;
pub mod passwords;
pub mod poll_command;
pub mod rows;
pub mod scale;
pub mod secured;
pub mod serving;
pub mod slow_link;
pub mod subagents;
