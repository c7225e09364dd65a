//! The agent: it answers GET, GETNEXT, GETBULK and SET from handlers.
//!
//! A request passes through two state machines:
//!
//! 1. The [`Dispatcher`] checks who is asking, against a [`Policy`]. It drops the message, answers
//!    with a Report, or lets a [`Request`] through.
//! 2. A [`Job`] works out the reply by asking. It yields a [`Step`] for a handler, takes the answer,
//!    and so on until it is done. The caller may answer at once, or await the answer.
//!
//! [`Agent`] runs both in one call for [`SyncHandler`]s, which is all that firmware needs:
//!
//! ```
//! use sansnmp_core::agent::{Agent, Community, Config};
//! # let (now, source) = (sansnmp_core::Instant::ZERO, "127.0.0.1:50000".parse().unwrap());
//! # let (mut received, mut reply) = ([0; 40], [0; 484]);
//! # fn send(_: core::net::SocketAddr, _: &[u8]) {}
//!
//! static CONFIG: Config<'_> = Config::new().communities(&[Community::read_only(b"public")]);
//!
//! let mut agent = Agent::new(&CONFIG, now);
//! if let Some(len) = agent.handle_datagram(now, source, &mut received, &mut reply, &[]) {
//!     send(source, &reply[..len]);
//! }
//! ```
//!
//! An agent has no timers and sends only in reply, so `handle_datagram` returns the reply itself.

#[cfg(feature = "std")]
mod binding_index;
mod builtin_objects;
mod config;
#[cfg(feature = "alloc")]
mod detached_request;
#[cfg(feature = "alloc")]
pub(crate) mod direct_request;
mod dispatcher;
mod handler;
#[cfg(feature = "std")]
mod handler_subtree;
mod job;
#[cfg(feature = "alloc")]
pub(crate) mod next_cells;
mod objects;
#[cfg(feature = "alloc")]
mod oid_table;
#[cfg(feature = "alloc")]
mod owned_config;
#[cfg(feature = "alloc")]
pub(crate) mod remote;
mod request;
#[cfg(feature = "alloc")]
mod route_table;
mod routes;
#[cfg(feature = "store")]
pub mod store;

use core::net::SocketAddr;

pub use builtin_objects::{Builtins, System};
pub use config::{Community, Config, Policy, User};
pub use dispatcher::{Admission, Dispatcher};
pub use handler::{SetResult, SyncHandler};
pub use job::{Action, Job, Reply, Step};
pub use objects::{IntegerCell, ReadOnlyRows, ReadOnlyTable, RowCells, Scalar, TextCell};
#[cfg(feature = "std")]
pub use objects::{Row, Rows, Syntax, Table, Variable};
#[cfg(feature = "critical-section")]
pub use objects::{SharedCell, SharedRows};
pub use request::{Request, RequestInfo};
pub use routes::{Mount, Routes};
#[cfg(feature = "alloc")]
pub use {
    detached_request::DetachedRequest,
    oid_table::OidTable,
    owned_config::{AgentConfig, CommunityConfig, SystemConfig},
    route_table::RouteTable,
};

use crate::engine::{Counters, LocalEngine};
use crate::error::Failure;
use crate::notification::Notice;
use crate::time::Instant;
use crate::version::Version;

/// An agent for synchronous handlers, which needs no heap. The [module](self) has an example. Its
/// built-in objects are read-only.
///
/// # Work per request
///
/// A GETNEXT or GETBULK skips the rows that it must not return: Counter64 values in SNMPv1, missing
/// cells, and rows outside the view. Without the `alloc` feature, a request does not remember the
/// skipped rows, so each of its bindings may skip them all again. The buffer size bounds this work:
/// a binding takes at least 7 bytes, so 484 bytes hold fewer than 70 bindings. A request fails with
/// genErr after 4,194,304 calls of `get_next`.
#[derive(Debug)]
pub struct Agent<'a> {
    config: &'a Config<'a>,
    dispatcher: Dispatcher,
}

impl<'a> Agent<'a> {
    /// An agent for SNMPv1 and v2c, whose sysUpTime starts at `now`.
    pub fn new(config: &'a Config<'a>, now: Instant) -> Self {
        Self { config, dispatcher: Dispatcher::new(None, now) }
    }

    /// An agent that also answers SNMPv3, if a hash feature or the `tsm` feature is enabled.
    pub fn with_engine(config: &'a Config<'a>, engine: LocalEngine, now: Instant) -> Self {
        Self { config, dispatcher: Dispatcher::new(Some(engine), now) }
    }

    /// Answers one datagram from `handlers`, and returns the length of the reply in `buffer`, if
    /// there is one. `packet` is decrypted in place.
    ///
    /// The length of `buffer` is the maximum message size. Use at least 484 bytes, and a receive
    /// buffer of the same size.
    pub fn handle_datagram(
        &mut self,
        now: Instant,
        source: SocketAddr,
        packet: &mut [u8],
        buffer: &mut [u8],
        handlers: &[Mount<'_>],
    ) -> Option<usize> {
        let admission = self.dispatcher.handle_datagram(now, source, packet, self.config, buffer);
        self.answer(&admission, handlers, buffer)
    }

    /// Like [`handle_datagram`](Self::handle_datagram), for a complete message from a session with
    /// `peer`; see [`tsm`](crate::tsm). It needs an agent [with an engine](Self::with_engine).
    #[cfg(feature = "tsm")]
    pub fn handle_secured(
        &mut self,
        now: Instant,
        source: SocketAddr,
        peer: crate::tsm::Peer<'_>,
        packet: &mut [u8],
        buffer: &mut [u8],
        handlers: &[Mount<'_>],
    ) -> Option<usize> {
        let admission =
            self.dispatcher.handle_secured(now, source, peer, packet, self.config, buffer);
        self.answer(&admission, handlers, buffer)
    }

    #[inline(always)]
    fn answer(
        &mut self,
        admission: &Admission<'_>,
        handlers: &[Mount<'_>],
        buffer: &mut [u8],
    ) -> Option<usize> {
        match admission {
            Admission::Request(request) => {
                let finished = job::run(request, handlers, buffer, |job, step| {
                    if let Some(mount) = job.routes().get(step.route) {
                        job.answer_from(mount.handler);
                    }
                });
                finished.inspect_err(|&dropped| self.dispatcher.count(dropped)).ok()
            }
            Admission::Report(len) => Some(*len),
            Admission::Dropped(_) => None,
        }
    }

    /// Writes a trap into `buffer`, as the community or user `name`, and returns its length. A user
    /// must be in the configuration, and sends at the security level of its keys.
    ///
    /// To send an inform, which needs retries, use a [`Manager`](crate::manager::Manager).
    ///
    /// # Errors
    ///
    /// If the trap does not fit, is outside the notify view of `name`, or cannot be expressed in
    /// `version`.
    pub fn write_trap(
        &mut self,
        now: Instant,
        version: Version,
        name: &[u8],
        notice: &Notice<'_>,
        buffer: &mut [u8],
    ) -> Result<usize, Failure> {
        self.dispatcher.write_trap(now, self.config, (version, name), notice, buffer)
    }

    /// sysUpTime, in hundredths of a second. It wraps after 497 days, as TimeTicks does. Nothing
    /// else in the agent depends on it.
    pub fn uptime(&self, now: Instant) -> u32 {
        self.dispatcher.uptime(now)
    }

    /// The standard counters.
    pub const fn counters(&self) -> &Counters {
        self.dispatcher.counters()
    }
}
