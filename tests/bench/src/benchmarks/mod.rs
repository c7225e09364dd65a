//! The benchmarks.

pub mod clients;
pub mod codec;
pub mod command;
pub mod export;
pub mod gateways;
pub mod instructions;
pub mod scale;
pub mod secured;
pub mod serving;
pub mod slow_link;
pub mod subagents;
