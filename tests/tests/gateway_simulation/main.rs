//! The gateway's state machines in the core, in simulated time, with every choice drawn from one seed.
//!
//! | module | invariant |
//! | --- | --- |
//! | `reads` | Whatever the mounts, the view and the remotes' faults, a reply has exactly the rows that the owners hold, or is an error. |
//! | `sets` | Wherever a SET fails, it is applied everywhere or nowhere, or the manager gets undoFailed. |
//! | `master` | Under subagents that stall, die and restart, each query ends once and in time, and the registry is that of the live sessions. |
//! | `loops` | The traffic in a loop of proxies ends. |
//!
//! `SANSNMP_SEEDS=0..200000` selects the seeds.

mod agent;
mod loops;
mod master;
mod reads;
#[path = "../simulation/seeds.rs"]
mod seeds;
mod sets;
