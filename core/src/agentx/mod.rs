//! AgentX (RFC 2741), with no I/O. The adapters build on it, and any release may change it. The
//! master's side is in [`master`], and the rest is a subagent's.
//!
//! | part | decides |
//! | --- | --- |
//! | `wire` | how each field is written, whichever side writes it |
//! | `pdu` | what a master may say |
//! | `region` | the PDUs that register a subtree or a row |
//! | `registry` | which of those to send next, and what to give back |
//! | `session` | opening, pinging and closing, and which requests are new |
//! | `get_requests` | which lookups answer a Get, GetNext or GetBulk |
//! | `transactions` | how the phases of a SET drive its job |

#![allow(missing_docs, missing_debug_implementations)]

mod get_requests;
pub mod master;
mod pdu;
mod region;
mod registry;
mod session;
mod transactions;
mod wire;

pub use get_requests::Reading;
pub use pdu::{Ask, Phase, Range, direct_request};
pub use region::{Refusal, Region, SharedRow};
pub use session::{Ending, Request, Session};
pub use transactions::{TransactionKey, Transactions};
pub use wire::{Header, MAX_PDU, frame_len, kind};
