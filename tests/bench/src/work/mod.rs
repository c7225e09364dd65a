//! The benchmarks.

pub mod clients;
pub mod codec;
pub mod command;
pub mod scale;
pub mod secured;
pub mod serving;
pub mod subagents;
