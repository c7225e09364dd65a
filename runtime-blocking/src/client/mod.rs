//! Asking a device: credentials, settings, requests and walks.

mod builder;
pub(crate) mod hub;
mod poller;
mod walk;

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::net::SocketAddr;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

pub use builder::ClientBuilder;
pub use poller::{Completion, Poller};
use sansnmp_core::manager::Fleet;
use sansnmp_core::manager::fleet::TargetId;
use sansnmp_core::v3::EngineCache;
use sansnmp_core::{Error, Oid, Result, Value, VarBind};
pub use sansnmp_runtime::common::client::*;
use sansnmp_runtime::support::address::Address;
use sansnmp_runtime::support::park::thread_waker;
use sansnmp_runtime::support::shape::Shape;
use sansnmp_runtime::support::switchboard::{Delivery, Locked, Ticket};
pub use walk::{BulkWalk, TableWalk, Walk, WalkStream};

use self::hub::{Front, Hub};
use crate::transport::{TcpTransport, Transport, UdpHandle};

/// A client for one target.
///
/// Any number of threads may use it at once. Clones are cheap, and share the socket and what is
/// known of the target.
pub struct Client<T: Transport = UdpHandle> {
    target: Arc<Target>,
    context: Option<Arc<[u8]>>,
    transport: PhantomData<fn() -> T>,
}

/// What the clones of a client share. Dropping it takes the target out of the fleet.
struct Target {
    hub: Arc<Hub>,
    id: TargetId,
    /// How the target is found again, if it is to recover.
    origin: Option<Box<Origin>>,
}

enum Origin {
    Name(Address),
    Tcp(TcpTransport),
}

/// Cancels a request whose thread unwinds, as from a panic in its transport.
struct AbandonOnUnwind<'a>(&'a Hub, Ticket);

impl Drop for AbandonOnUnwind<'_> {
    fn drop(&mut self) {
        self.0.lock().abandon(self.1);
    }
}

impl Target {
    /// Looks for a target that is lost. If that fails, it stays where it was.
    fn find_again(&self) {
        let Some(origin) =
            self.origin.as_deref().filter(|_| self.hub.lock().fleet.is_lost(self.id))
        else {
            return;
        };
        let found = match origin {
            Origin::Name(name) => name.resolve().map(|addresses| (addresses, None)),
            Origin::Tcp(old) => old.reopen().map(|new| (vec![new.peer_addr()], Some((old, new)))),
        };
        let mut board = self.hub.lock();
        // Another thread may have been quicker.
        if let (Ok((addresses, connections)), true) = (found, board.fleet.is_lost(self.id)) {
            if let Some((old, new)) = connections {
                board.handle_replaced_connection(old.peer_addr());
                old.take_over(&new);
            }
            board.fleet.handle_found(self.id, &addresses);
        }
    }

    fn next_delivery<'a>(&'a self, board: Locked<'a, Front>, ticket: Ticket) -> Delivery {
        let unwinding = AbandonOnUnwind(&self.hub, ticket);
        let delivery = self.hub.wait_for(
            board,
            None,
            |board| board.take(ticket),
            |board| board.wait(ticket, &thread_waker()),
        );
        std::mem::forget(unwinding);
        delivery.unwrap_or_else(|| Delivery::End(Err(Error::Cancelled.into())))
    }
}

impl Drop for Target {
    fn drop(&mut self) {
        self.hub.with_fleet(|fleet| fleet.remove_target(self.id));
    }
}

impl Client<UdpHandle> {
    /// Starts building a client for `HOST[:PORT]`. The port is 161 unless given; an IPv6 address
    /// with a port goes in brackets.
    pub fn builder(target: impl Into<String>, auth: impl Into<Auth>) -> ClientBuilder {
        ClientBuilder::new(target, auth)
    }
}

impl<T: Transport> Client<T> {
    /// A client over `transport`. If `config` is unusable, each request says why.
    pub fn new(transport: T, mut config: ClientConfig) -> Self {
        let peer = transport.peer_addr();
        config.settings.reliable_transport = transport.is_reliable();
        let tcp = (&transport as &dyn Any).downcast_ref().map(TcpTransport::share);
        let hub = match (&transport as &dyn Any).downcast_ref::<UdpHandle>() {
            Some(handle) => handle.hub().clone(),
            None => Hub::on_transport(transport),
        };
        Self::at(hub, &[peer], tcp.map(Origin::Tcp), config)
    }

    /// A client over `transport` that shares discovered SNMPv3 engines through `engine_cache`.
    pub fn with_engine_cache(
        transport: T,
        mut config: ClientConfig,
        engine_cache: Arc<EngineCache>,
    ) -> Self {
        config.engine_cache = Some(engine_cache);
        Self::new(transport, config)
    }

    fn at(
        hub: Arc<Hub>,
        addresses: &[SocketAddr],
        origin: Option<Origin>,
        config: ClientConfig,
    ) -> Self {
        let origin = origin.filter(|_| config.settings.recover).map(Box::new);
        let id = hub.with_fleet(|fleet| fleet.add_target(addresses, config));
        Self { target: Arc::new(Target { hub, id, origin }), context: None, transport: PhantomData }
    }

    /// Carries out any request, and returns all its bindings. The other methods are short for this.
    ///
    /// # Errors
    ///
    /// [`Error::Timeout`] if nothing comes, [`Error::Refused`] if nothing acceptable does,
    /// [`Error::Snmp`] or [`Error::Report`] if the agent refuses, and [`Error::Network`] if the
    /// request cannot be delivered.
    pub fn request(&self, request: Request) -> Result<Vec<VarBind>> {
        self.target.find_again();
        let mut board = self.target.hub.lock();
        let ticket = board.start(self.target.id, request, self.context.clone())?;
        let mut rows = Vec::new();
        loop {
            if let Some(answer) = self.target.next_delivery(board, ticket).gather(&mut rows) {
                return answer;
            }
            board = self.target.hub.lock();
        }
    }

    sansnmp_runtime::client_methods!(walk: Walk<T>, table: Walk<T, TableRow>);

    fn checked_walk<I>(&self, mut request: Request, shape: Shape<I>) -> Result<Walk<T, I>> {
        self.with_fleet(|fleet, target| fleet.check(target, &mut request))?;
        Ok(self.start_walk(request, shape))
    }

    fn start_walk<I>(&self, request: Request, shape: Shape<I>) -> Walk<T, I> {
        Walk::new(self.clone(), request, shape)
    }

    fn with_fleet<U>(&self, act: impl FnOnce(&mut Fleet, TargetId) -> U) -> U {
        self.target.hub.with_fleet(|fleet| act(fleet, self.target.id))
    }
}

impl<T: Transport> Clone for Client<T> {
    fn clone(&self) -> Self {
        Self { target: self.target.clone(), context: self.context.clone(), transport: PhantomData }
    }
}

// All that a client shares is behind a mutex.
impl<T: Transport> UnwindSafe for Client<T> {}
impl<T: Transport> RefUnwindSafe for Client<T> {}

impl<T: Transport> fmt::Debug for Client<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client").field("peer", &self.peer_addr()).finish_non_exhaustive()
    }
}
