//! What a client's builder collects, and making a client of it.

use std::net::SocketAddr;
use std::sync::Arc;

use sansnmp_core::manager::ClientConfig;
use sansnmp_core::workaround::Workaround;
use sansnmp_core::{Error, Result};

use super::channel::{Channel, FrontEnd};
use super::client_handle::{Handle, Origin};
use super::dialer::Dialer;
use super::socket_pool::SocketPool;
use crate::connection::{Layer, MAX_DTLS_MESSAGE};
use crate::system::address::{AGENT_PORT, Address, resolve, wildcard_for};

const TSM_IN_THE_CLEAR: &str = "Auth::tsm does not protect its messages, so it needs TLS or DTLS";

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
        self.check(false)?;
        Address::parse(&self.target, self.default_port)
    }

    /// Neither kind of credentials may pass for the other, least of all in the clear.
    pub fn check(&self, is_secure: bool) -> Result<()> {
        self.config.validate()?;
        match (self.config.auth.is_tsm(), is_secure) {
            (true, false) => Err(Error::config(TSM_IN_THE_CLEAR)),
            (false, true) => Err(Error::config(
                "over TLS and DTLS a certificate replaces the community or user; use Auth::tsm",
            )),
            _ => Ok(()),
        }
    }

    /// Looks the target up, and puts it on `channel`, or else on a socket of its own.
    pub async fn connect<F: FrontEnd>(self, channel: Option<Arc<Channel<F>>>) -> Result<Handle<F>> {
        let address = self.address()?;
        let addresses = resolve::<F>(&address).await?;
        let may_move = address.is_name() && self.config.settings.recover;
        let source = self.source.unwrap_or(wildcard_for(&addresses, may_move));
        // A reply from any of a name's addresses is not foreign. A connected socket never sees one that
        // is, so it takes a retry to say why the request has failed.
        let has_one_peer = self.config.settings.refused.contains(Workaround::ForeignSource)
            && addresses.len() == 1
            && !may_move
            && self.config.settings.retry.retries > 0;
        let channel = match channel {
            Some(shared) => shared,
            None if has_one_peer && F::CONNECTS_SOCKETS => {
                Channel::new(SocketPool::bind_for_one_peer(source)?)
            }
            None => Channel::on_udp(source)?,
        };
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

    /// Checks all that [`open`](Self::open) would, short of looking the target up.
    pub fn check_for(&self, layer: Option<&Layer>) -> Result<()> {
        self.check(layer.is_some_and(|layer| layer.is_secure()))?;
        layer.map_or(Ok(()), |layer| layer.check(false))?;
        Address::parse(&self.target, self.default_port).map(drop)
    }

    /// Gives the target a connection with `layer`, or else a UDP socket of its own.
    pub async fn open<F: Dials>(self, layer: Option<Layer>) -> Result<Handle<F>> {
        match layer {
            Some(layer) => self.dial(layer).await,
            None => self.connect(None).await,
        }
    }

    /// Connects, and puts the target on a channel of its own.
    pub async fn dial<F: Dials>(mut self, layer: Layer) -> Result<Handle<F>> {
        self.check(layer.is_secure()).and_then(|()| layer.check(false))?;
        let address = Address::parse(&self.target, layer.default_port(self.default_port))?;
        let (settings, mut times) = (&mut self.config.settings, 1);
        if layer.is_over_udp() {
            settings.max_message_size = settings.max_message_size.min(MAX_DTLS_MESSAGE);
            times = settings.retry.retries.saturating_add(1);
        }
        let dialer = Dialer::open(address, self.source, (settings.timeout, times), layer).await?;
        Ok(F::handle_on(dialer, self.config))
    }
}

/// The channel for a client over a transport that is one of ours, if that calls for one: a shared
/// socket's, or one that keeps the Transport Security Model out of the clear.
pub fn known_channel<F: FrontEnd>(
    shared: Option<Arc<Channel<F>>>,
    dialer: Option<&Dialer<F>>,
    config: &ClientConfig,
) -> Option<Arc<Channel<F>>> {
    let is_plain = shared.is_some() || dialer.is_some_and(|it| !it.layer.is_secure());
    if is_plain && config.auth.is_tsm() {
        Some(Channel::refusing(TSM_IN_THE_CLEAR))
    } else {
        shared
    }
}

/// A front end that can carry a client's messages over a [`Dialer`].
pub trait Dials: FrontEnd {
    fn handle_on(dialer: Arc<Dialer<Self>>, config: ClientConfig) -> Handle<Self>;
}
