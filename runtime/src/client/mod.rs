//! The async client.

mod builder;
pub(crate) mod hub;
mod target;
mod transport_driver;
mod udp_driver;
mod walk;

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

pub use builder::ClientBuilder;
use sansnmp_core::manager::fleet::TargetId;
use sansnmp_core::manager::{Auth, ClientConfig, Fleet, TableRow};
use sansnmp_core::v3::EngineCache;
use sansnmp_core::{Error, Oid, Result, Value, VarBind};
pub use walk::Walk;

use self::hub::Hub;
use self::target::{Answer, Call, Origin, Target};
use crate::runtime::Runtime;
use crate::support::shape::Shape;
use crate::support::switchboard::Request;
use crate::transport::{TcpTransport, Transport, UdpHandle};

/// A client for one target.
///
/// Any number of requests may be under way at once. Clones are cheap, and share the socket and what
/// is known of the target. Dropping a request's future cancels it.
pub struct Client<R: Runtime, T: Transport = UdpHandle<R>> {
    target: Arc<Target<R>>,
    context: Option<Arc<[u8]>>,
    transport: PhantomData<fn() -> T>,
}

impl<R: Runtime> Client<R, UdpHandle<R>> {
    /// Starts building a client for `HOST[:PORT]`. The port is 161 unless given; an IPv6 address
    /// with a port goes in brackets.
    pub fn builder(target: impl Into<String>, auth: impl Into<Auth>) -> ClientBuilder<R> {
        ClientBuilder::new(target, auth)
    }
}

impl<R: Runtime, T: Transport> Client<R, T> {
    /// A client over `transport`. If `config` is unusable, each request says why.
    pub fn new(transport: T, mut config: ClientConfig) -> Self {
        let peer = transport.peer_addr();
        config.settings.reliable_transport = transport.is_reliable();
        let tcp = (&transport as &dyn Any).downcast_ref().map(TcpTransport::share);
        // A socket's clients share one fleet, which is what lets their datagrams go out in batches.
        let hub = match (&transport as &dyn Any).downcast_ref::<UdpHandle<R>>() {
            Some(handle) => handle.hub().clone(),
            None => Hub::on_transport(transport, config.settings.timeout),
        };
        Self::of(Target::new(hub, &[peer], tcp.map(Origin::Tcp), config))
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

    fn of(target: Target<R>) -> Self {
        Self { target: Arc::new(target), context: None, transport: PhantomData }
    }

    /// Carries out any request, and returns all its bindings. The other methods are short for this.
    ///
    /// Unlike them it queues the request at once, so that may be sent before the future is polled.
    ///
    /// # Errors
    ///
    /// [`Error::Timeout`] if nothing comes, [`Error::Refused`] if nothing acceptable does,
    /// [`Error::Snmp`] or [`Error::Report`] if the agent refuses, and [`Error::Network`] if the
    /// request cannot be delivered.
    pub fn request(
        &self,
        request: Request,
    ) -> impl Future<Output = Result<Vec<VarBind>>> + Send + use<R, T> {
        Answer {
            call: Call::start(self.target.clone(), request, self.context.clone()),
            rows: Vec::new(),
        }
    }

    crate::client_methods!(walk: Walk<R, T>, table: Walk<R, T, TableRow>, async.await);

    fn checked_walk<I>(&self, mut request: Request, shape: Shape<I>) -> Result<Walk<R, T, I>> {
        self.with_fleet(|fleet, target| fleet.check(target, &mut request))?;
        Ok(self.start_walk(request, shape))
    }

    fn start_walk<I>(&self, request: Request, shape: Shape<I>) -> Walk<R, T, I> {
        Walk::new(Call::lazy(self.target.clone(), request, self.context.clone()), shape)
    }

    fn with_fleet<U>(&self, act: impl FnOnce(&mut Fleet, TargetId) -> U) -> U {
        self.target.hub.with_fleet(|fleet| act(fleet, self.target.id))
    }
}

impl<R: Runtime, T: Transport> Clone for Client<R, T> {
    fn clone(&self) -> Self {
        Self { target: self.target.clone(), context: self.context.clone(), transport: PhantomData }
    }
}

// All that a client shares is behind a mutex.
impl<R: Runtime, T: Transport> UnwindSafe for Client<R, T> {}
impl<R: Runtime, T: Transport> RefUnwindSafe for Client<R, T> {}

impl<R: Runtime, T: Transport> fmt::Debug for Client<R, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client").field("peer", &self.peer_addr()).finish_non_exhaustive()
    }
}
