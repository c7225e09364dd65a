//! What a client's builder collects, and making a client of it.

use std::net::SocketAddr;
use std::sync::Arc;

use sansnmp_core::Result;
use sansnmp_core::manager::ClientConfig;

use super::channel::{Channel, FrontEnd};
use super::dialer::Dialer;
use super::target::{Handle, Origin};
use crate::connection::Plain;
use crate::system::address::{AGENT_PORT, Address, resolve, wildcard_for};

#[derive(Clone, Debug)]
pub struct ClientSetup {
    target: String,
    pub config: ClientConfig,
    pub source: Option<SocketAddr>,
    pub default_port: u16,
}

impl ClientSetup {
    pub fn new(target: String, config: ClientConfig) -> Self {
        Self { target, config, source: None, default_port: AGENT_PORT }
    }

    fn address(&self) -> Result<Address> {
        self.config.validate()?;
        Address::parse(&self.target, self.default_port)
    }

    /// Looks the target up, and puts it on `channel`, or else on a socket of its own.
    pub async fn connect<F: FrontEnd>(self, channel: Option<Arc<Channel<F>>>) -> Result<Handle<F>> {
        let address = self.address()?;
        let addresses = resolve::<F>(&address).await?;
        let wildcard = wildcard_for(&addresses, address.is_name() && self.config.settings.recover);
        let channel =
            channel.map_or_else(|| Channel::on_udp(self.source.unwrap_or(wildcard)), Ok)?;
        Ok(Handle::new(
            channel,
            &addresses,
            address.is_name().then_some(Origin::Name(address)),
            self.config,
        ))
    }

    /// Puts the target on `channel`, and leaves a name to its first request.
    pub fn join<F: FrontEnd>(self, channel: Arc<Channel<F>>) -> Result<Handle<F>> {
        Ok(match self.address()? {
            Address::Literal(address) => Handle::new(channel, &[address], None, self.config),
            name => Handle::new(channel, &[], Some(Origin::Name(name)), self.config),
        })
    }

    pub async fn dial<F: FrontEnd>(&self) -> Result<Arc<Dialer<F>>> {
        Dialer::open(self.address()?, self.source, self.config.settings.timeout, || Box::new(Plain))
            .await
    }
}
