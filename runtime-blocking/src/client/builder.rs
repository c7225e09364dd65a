//! Setting up a client.

use sansnmp_core::Result;
use sansnmp_runtime::host::manager::ClientSetup;

use super::{Auth, Client, ClientConfig};
use crate::system::now_or_block;
use crate::transport::{TcpTransport, Transport, UdpTransport};

/// A client being set up, from [`Client::builder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct ClientBuilder {
    setup: ClientSetup,
}

impl ClientBuilder {
    /// The same as [`Client::builder`].
    pub fn new(target: impl Into<String>, auth: impl Into<Auth>) -> Self {
        Self { setup: ClientSetup::new(target.into(), ClientConfig::new(auth)) }
    }

    sansnmp_runtime::client_builder_methods!();

    /// A client with a UDP socket of its own. Nothing is sent yet.
    ///
    /// # Errors
    ///
    /// If a setting or the address is unusable, the name does not resolve, or no socket can be opened.
    pub fn connect(self) -> Result<Client> {
        now_or_block(self.setup.connect(None)).map(Client::of)
    }

    /// A client with a TCP connection of its own.
    ///
    /// # Errors
    ///
    /// As [`connect`](Self::connect), and if no connection is made within the timeout.
    pub fn connect_tcp(self) -> Result<Client<TcpTransport>> {
        let dialer = now_or_block(self.setup.dial())?;
        Ok(Client::new(TcpTransport { dialer, sending: Default::default() }, self.setup.config))
    }

    /// A client on a shared socket. A host name is resolved now.
    ///
    /// # Errors
    ///
    /// If a setting or the address is unusable, or the name does not resolve.
    pub fn build_with(self, transport: &UdpTransport) -> Result<Client> {
        now_or_block(self.setup.connect(Some(transport.channel.clone()))).map(Client::of)
    }

    /// A client over a transport of your own, which decides where messages go.
    ///
    /// # Errors
    ///
    /// If a setting is unusable.
    pub fn build_with_transport<T: Transport>(self, transport: T) -> Result<Client<T>> {
        self.setup.config.validate()?;
        Ok(Client::new(transport, self.setup.config))
    }
}
