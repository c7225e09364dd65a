//! A proxy's side towards one device (RFC 3413 section 3.5, RFC 3584 section 4.3), with no I/O. The
//! adapters build on it, and any release may change it.
//!
//! | part | decides |
//! | --- | --- |
//! | `forwarding` | which of a manager's requests answer a query |
//! | `repeated_reads` | when a read waits for an identical one, which ends a loop of proxies |
//! | `set_history` | which SETs must not be sent, or not again |

#![allow(missing_docs, missing_debug_implementations)]

mod forwarding;
mod repeated_reads;
mod set_history;

pub use forwarding::Forwarding;
pub use repeated_reads::{ReadId, RepeatedReads, Turn};
pub use set_history::{ForwardedSet, SetHistory};
