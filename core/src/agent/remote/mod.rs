//! Answering a job from objects that are in another process: a device behind a proxy, or an AgentX
//! subagent. The adapters build on it, and any release may change it.
//!
//! A [`Job`](super::Job) asks for one binding at a time, and a *remote* wants all of its bindings in
//! one PDU. [`RemoteReads`] and [`SplitSet`] stand between the two. They yield a [`Query`], and take
//! its [`Answer`]. The job still applies the view and the SNMP version to each binding.

#![allow(missing_docs, missing_debug_implementations)]

mod query;
mod reads;
mod sets;

pub use query::{Answer, Query, Range, RemoteError, RemoteKind};
pub use reads::RemoteReads;
pub use sets::{SetStep, SplitSet};
