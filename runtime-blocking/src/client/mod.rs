//! The client: credentials, settings, requests and walks.

mod builder;
mod poller;
mod walk;

use std::any::Any;
use std::marker::PhantomData;
use std::sync::Arc;

pub use builder::ClientBuilder;
pub use poller::{Completion, Poller};
use sansnmp_core::internal::Procedure;
use sansnmp_core::manager::users::User;
use sansnmp_core::{Error, Oid, Result, Value, VarBind, typed};
pub use sansnmp_runtime::common::client::*;
use sansnmp_runtime::internal::driver::manager::{
    Answer, Channel, Dialer, Dials, Handle, RowFormat, known_channel, notification_requests,
};
pub use walk::{BulkWalk, TableWalk, Walk, WalkStream};

use crate::reply_waiting::ask;
use crate::system::{Threads, now_or_block};
use crate::transport::{TcpTransport, Transport, UdpHandle};

/// A client for one target.
///
/// Any number of threads may use it at once. Clones are cheap, and share the socket and what has been
/// learned about the target.
pub struct Client<T: Transport = UdpHandle> {
    handle: Handle<Threads>,
    transport: PhantomData<fn() -> T>,
}

impl Client<UdpHandle> {
    /// Starts building a client for `HOST[:PORT]` or a `SocketAddr`. The port is 161 unless given;
    /// an IPv6 address with a port goes in brackets.
    pub fn builder<Form>(target: impl IntoTarget<Form>, auth: impl Into<Auth>) -> ClientBuilder {
        ClientBuilder::new(target, auth)
    }
}

impl<T: Transport> Client<T> {
    /// A client over `transport`. If `config` is invalid, each request fails with the reason.
    pub fn new(transport: T, mut config: ClientConfig) -> Self {
        let peer = transport.peer_addr();
        config.settings.reliable_transport = transport.is_reliable();
        let any: &dyn Any = &transport;
        let dialer = any.downcast_ref::<TcpTransport>().map(|tcp| tcp.dialer.clone());
        let shared = any.downcast_ref::<UdpHandle>().map(|udp| udp.0.channel.clone());
        let channel = known_channel(shared, dialer.as_deref(), &config).unwrap_or_else(|| {
            let channel = Channel::<Threads>::on_transport();
            channel.lock_ending_fast_path().waiting.transport = Some(Arc::new(transport));
            channel
        });
        Self::of(Handle::at(channel, peer, dialer, config))
    }

    fn of(handle: Handle<Threads>) -> Self {
        Self { handle, transport: PhantomData }
    }

    /// Carries out any request, and returns all its bindings. The other request methods are shorthands
    /// for this one.
    ///
    /// # Errors
    ///
    /// [`Error::Timeout`] if no reply arrives, [`Error::Refused`] if the replies that arrive are
    /// rejected, [`Error::Snmp`] or [`Error::Report`] if the agent returns an error, and
    /// [`Error::Network`] if the request cannot be delivered.
    pub fn request(&self, request: Request) -> Result<Vec<VarBind>> {
        self.ask(request)
    }

    #[inline]
    fn ask<A: Answer>(&self, request: Request) -> Result<A> {
        ask(&self.handle, request)
    }

    fn change_user<P: Procedure>(&self, user: User, procedure: P) -> Result<P::Output> {
        now_or_block(self.handle.change_user(user, procedure))
    }

    sansnmp_runtime::client_methods!(client; walk: Walk<T>, table: Walk<T, TableRow>, rows<S>: Walk<T, S>);
}

impl Dials for Threads {
    fn handle_on(dialer: Arc<Dialer<Self>>, config: ClientConfig) -> Handle<Self> {
        Client::new(TcpTransport::of(dialer), config).handle
    }
}

sansnmp_runtime::client_methods!(traits; [T: Transport] Client<T>);
