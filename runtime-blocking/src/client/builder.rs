//! Setting up a client.

use std::net::SocketAddr;

use sansnmp_core::Result;
use sansnmp_runtime::support::address::{AGENT_PORT, Address, wildcard_for};

use super::hub::Hub;
use super::{Auth, Client, ClientConfig, Origin};
use crate::transport::{TcpTransport, Transport, UdpTransport};

/// A client being set up, from [`Client::builder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct ClientBuilder {
    target: String,
    config: ClientConfig,
    source: Option<SocketAddr>,
    default_port: u16,
}

impl ClientBuilder {
    /// The same as [`Client::builder`].
    pub fn new(target: impl Into<String>, auth: impl Into<Auth>) -> Self {
        Self {
            target: target.into(),
            config: ClientConfig::new(auth),
            source: None,
            default_port: AGENT_PORT,
        }
    }

    sansnmp_runtime::client_builder_methods!();

    /// A client with a UDP socket of its own. Nothing is sent yet.
    ///
    /// # Errors
    ///
    /// If a setting or the address is unusable, the name does not resolve, or no socket can be opened.
    pub fn connect(self) -> Result<Client> {
        let (addresses, origin) = self.find()?;
        let wildcard = wildcard_for(&addresses, origin.is_some() && self.config.settings.recover);
        Ok(Client::at(
            Hub::on_udp(self.source.unwrap_or(wildcard))?,
            &addresses,
            origin,
            self.config,
        ))
    }

    /// A client with a TCP connection of its own.
    ///
    /// # Errors
    ///
    /// As [`connect`](Self::connect), and if no connection is made within the timeout.
    pub fn connect_tcp(self) -> Result<Client<TcpTransport>> {
        let transport =
            TcpTransport::open(self.address()?, self.source, self.config.settings.timeout)?;
        Ok(Client::new(transport, self.config))
    }

    /// A client on a shared socket. A host name is resolved now.
    ///
    /// # Errors
    ///
    /// If a setting or the address is unusable, or the name does not resolve.
    pub fn build_with(self, transport: &UdpTransport) -> Result<Client> {
        let (addresses, origin) = self.find()?;
        Ok(Client::at(transport.hub.clone(), &addresses, origin, self.config))
    }

    /// A client over a transport of your own, which decides where messages go.
    ///
    /// # Errors
    ///
    /// If a setting is unusable.
    pub fn build_with_transport<T: Transport>(self, transport: T) -> Result<Client<T>> {
        self.config.validate()?;
        Ok(Client::new(transport, self.config))
    }

    fn address(&self) -> Result<Address> {
        self.config.validate()?;
        Address::parse(&self.target, self.default_port)
    }

    fn find(&self) -> Result<(Vec<SocketAddr>, Option<Origin>)> {
        let address = self.address()?;
        Ok((address.resolve()?, address.is_name().then_some(Origin::Name(address))))
    }
}
