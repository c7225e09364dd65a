//! Running a [`Fleet`](sansnmp_core::manager::Fleet) for clients.
//!
//! A client's [`Handle`] starts a [`Call`] on its [`Channel`], which is the [`Calls`] of one socket or
//! transport behind a lock. A [`FrontEnd`] waits for the call's deliveries, and has the I/O done.
//!
//! # The path of a GET
//!
//! Paths are under `runtime/src`, `runtime-blocking/src` (*blocking*) or `core/src` (*core*). The table follows a call over UDP. On the
//! fast path, `driver/manager/fast_path.rs` and *core* `manager/fleet/fast_path.rs` take the place of steps 3 to 13.
//!
//! | | file | function | what happens |
//! | ---: | --- | --- | --- |
//! | 1 | `api/client_methods.rs` | `get` | Makes a `Request`, and passes it to the client's `ask`. |
//! | 2 | `driver/manager/client_handle.rs` | `ask` | Resolves the target if necessary, starts a call, and polls it. |
//! | 3 | `driver/manager/calls.rs` | `start` | Opens a mailbox, and queues the call in the `Fleet`. |
//! | 4 | `asynchronous/reply_waiting.rs` | `poll_delivery` | Async: the caller does the I/O itself, or leaves it to `udp_task.rs` if the socket is shared. |
//! | | *blocking* `reply_waiting.rs` | `wait_for` | Blocking: a waiting thread does the I/O. |
//! | 5 | `driver/manager/udp_io.rs` | `send_datagrams` | Fills a batch from the fleet, and picks a socket from `socket_pool.rs`. |
//! | 6 | *core* `manager/fleet/send.rs` | `poll_transmit` | Encodes the message through `call/mod.rs`, and sets its timer. |
//! | 7 | `system/udp/send_batch.rs` | `flush` | **Sends the request.** |
//! | 8 | `asynchronous/task_state.rs` | `poll_receive` | Async: waits for the socket, while `udp_task.rs` runs the timers. |
//! | | *blocking* `reply_waiting.rs` | `read_sockets` | Blocking: waits in the read, and then runs the timers. |
//! | 9 | `system/udp/receive_batch.rs` | `receive` | **Reads the reply.** |
//! | 10 | `driver/manager/udp_io.rs` | `handle_datagram` | Passes the reply to the fleet. |
//! | 11 | *core* `manager/fleet/receive.rs` | `handle_datagram` | Finds the call by its ID, checks the reply in `call/reply.rs`, and queues an event in `events.rs`. |
//! | 12 | `driver/manager/calls.rs` | `deliver` | Moves the event into the mailbox, and wakes the caller. |
//! | 13 | `driver/manager/calls.rs` | `take` | Returns the bindings through steps 4, 2 and 1. |
//!
//! Over TCP, TLS and DTLS, `driver/manager/transport_io.rs` takes the place of `udp_io.rs`, and `dialer.rs` beside it moves
//! the bytes of a `connection/client_side.rs`.

mod calls;
mod channel;
mod client_handle;
mod dialer;
mod fast_path;
mod key_jobs;
mod mailboxes;
pub mod notification_requests;
mod raw_datagrams;
mod reply_forms;
mod setup;
mod socket_pool;
mod transport_io;
mod udp_io;
mod user_calls;
mod walk_rows;

pub use calls::Calls;
pub use channel::{Channel, FrontEnd, Locked};
pub use client_handle::{Call, Handle};
pub use dialer::Dialer;
pub use mailboxes::{Delivery, Request, Ticket};
pub use raw_datagrams::RawPeer;
pub use reply_forms::Answer;
pub use setup::{ClientSetup, Dials, known_channel};
pub use walk_rows::{RowFormat, Rows};
