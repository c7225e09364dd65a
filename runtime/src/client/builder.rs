//! Setting up an async client.

use std::marker::PhantomData;
use std::net::SocketAddr;

use sansnmp_core::Result;
use sansnmp_core::manager::{Auth, ClientConfig};

use super::Client;
use super::hub::Hub;
use super::target::{Origin, Target};
use crate::runtime::Runtime;
use crate::support::address::{AGENT_PORT, Address, wildcard_for};
use crate::transport::{TcpTransport, Transport, UdpTransport, resolve};

/// A client being set up, from [`Client::builder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct ClientBuilder<R: Runtime> {
    target: String,
    config: ClientConfig,
    source: Option<SocketAddr>,
    default_port: u16,
    runtime: PhantomData<R>,
}

impl<R: Runtime> ClientBuilder<R> {
    /// The same as [`Client::builder`].
    pub fn new(target: impl Into<String>, auth: impl Into<Auth>) -> Self {
        Self {
            target: target.into(),
            config: ClientConfig::new(auth),
            source: None,
            default_port: AGENT_PORT,
            runtime: PhantomData,
        }
    }

    crate::client_builder_methods!();

    /// A client with a UDP socket of its own. Nothing is sent yet.
    ///
    /// # Errors
    ///
    /// If a setting or the address is unusable, the name does not resolve, or no socket can be opened.
    pub async fn connect(self) -> Result<Client<R>> {
        let address = self.address()?;
        let addresses = resolve::<R>(address.clone()).await?;
        let wildcard = wildcard_for(&addresses, address.is_name() && self.config.settings.recover);
        let hub = Hub::on_udp(self.source.unwrap_or(wildcard))?;
        let origin = address.is_name().then_some(Origin::Name(address));
        Ok(Client::of(Target::new(hub, &addresses, origin, self.config)))
    }

    /// A client with a TCP connection of its own.
    ///
    /// # Errors
    ///
    /// As [`connect`](Self::connect), and if no connection is made within the timeout.
    pub async fn connect_tcp(self) -> Result<Client<R, TcpTransport<R>>> {
        let transport =
            TcpTransport::open(self.address()?, self.source, self.config.settings.timeout).await?;
        Ok(Client::new(transport, self.config))
    }

    /// A client on a shared socket. A host name is resolved by the first request, so this never blocks.
    ///
    /// # Errors
    ///
    /// If a setting or the address is unusable.
    pub fn build_with(self, transport: &UdpTransport<R>) -> Result<Client<R>> {
        let hub = transport.hub.clone();
        Ok(Client::of(match self.address()? {
            Address::Literal(address) => Target::new(hub, &[address], None, self.config),
            name => Target::new(hub, &[], Some(Origin::Name(name)), self.config),
        }))
    }

    /// A client over a transport of your own, which decides where messages go.
    ///
    /// # Errors
    ///
    /// If a setting is unusable.
    pub fn build_with_transport<T: Transport>(self, transport: T) -> Result<Client<R, T>> {
        self.config.validate()?;
        Ok(Client::new(transport, self.config))
    }

    fn address(&self) -> Result<Address> {
        self.config.validate()?;
        Address::parse(&self.target, self.default_port)
    }
}
