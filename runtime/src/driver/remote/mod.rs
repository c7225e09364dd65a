//! What an agent sees of objects that are in another process: a proxied device or an AgentX subagent.

mod adapter;
mod set_queue;

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

pub use adapter::{Adapter, Exchange};
use sansnmp_core::Instant;
use sansnmp_core::internal::remote::{Query, RemoteKind};
pub use set_queue::{SetQueue, SetTicket};

/// How many requests may wait for one remote, and how many once its last query has gone unanswered.
/// Each remote has its own limit, so a dead one takes no room from another.
const MAX_WAITING: usize = 128;
const MAX_WAITING_WHILE_SILENT: usize = 8;

pub trait Remote: std::any::Any + Send + Sync {
    fn kind(&self) -> RemoteKind;

    fn load(&self) -> &Load;

    fn adapter(&self) -> Adapter;

    fn exchange<'a>(&'a self, query: Query, cause: &'a Cause<'a>) -> Exchange<'a>;

    /// Ends the reads that wait for it, since the agent is stopping.
    fn stop(&self) {}
}

/// The manager's request that a query is for.
#[derive(Clone, Copy)]
pub struct Cause<'a> {
    pub source: SocketAddr,
    pub request_id: i32,
    pub context: &'a [u8],
    pub arrived: Instant,
    /// The agent's own number for it.
    pub transaction: u32,
}

/// The requests that wait for one remote.
#[derive(Default)]
pub struct Load {
    waiting: AtomicUsize,
    is_silent: AtomicBool,
    pub sets: SetQueue,
}

impl Load {
    /// Whether a request that needs this remote is likely to wait in vain.
    pub fn is_unresponsive(&self) -> bool {
        self.is_silent.load(Relaxed) || self.waiting.load(Relaxed) >= MAX_WAITING
    }

    /// Says whether that is news.
    pub fn set_silent(&self, is_silent: bool) -> bool {
        self.is_silent.swap(is_silent, Relaxed) != is_silent
    }
}

/// A request's place among those that wait for a remote.
pub struct Waiting(pub Arc<dyn Remote>);

impl Waiting {
    /// It is `None` if too many are waiting.
    pub fn for_remote(remote: &Arc<dyn Remote>) -> Option<Arc<Self>> {
        let Load { waiting, is_silent, .. } = remote.load();
        let limit = if is_silent.load(Relaxed) { MAX_WAITING_WHILE_SILENT } else { MAX_WAITING };
        let place = Arc::new(Self(remote.clone()));
        (waiting.fetch_add(1, Relaxed) < limit).then_some(place)
    }
}

impl Drop for Waiting {
    fn drop(&mut self) {
        self.0.load().waiting.fetch_sub(1, Relaxed);
    }
}
