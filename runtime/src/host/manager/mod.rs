//! Hosting a [`Fleet`](sansnmp_core::manager::Fleet) for clients.
//!
//! A client's [`Handle`] starts a [`Call`] on its [`Channel`], which is the [`Calls`] of one socket or
//! transport behind a lock. A [`FrontEnd`] waits for the call's deliveries, and has the I/O done.

mod answer;
mod calls;
mod channel;
mod datagrams;
mod dialer;
mod lone;
mod messages;
pub mod notices;
mod ports;
mod raw_peer;
mod rows;
mod setup;
mod target;

pub use answer::Answer;
pub use calls::{Calls, Delivery, Request, Ticket};
pub use channel::{Channel, FrontEnd, Locked};
pub use dialer::Dialer;
pub use raw_peer::RawPeer;
pub use rows::{RowFormat, Rows};
pub use setup::{ClientSetup, Dials, known_channel};
pub use target::{Call, Handle};
