//! A server's addresses and limits, and binding its sockets.

use std::net::{SocketAddr, TcpListener, UdpSocket};
use std::time::Duration;

use sansnmp_core::message::{MAX_UDP_PAYLOAD, MIN_MESSAGE_SIZE};
use sansnmp_core::{Error, Result};

use crate::connection::{Layer, Plain};
use crate::system::address::Address;
use crate::system::udp::{self, Bound, Role};

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub max_message_size: usize,
    /// How many replies may be deferred at once.
    pub max_concurrent: usize,
    pub max_connections: usize,
    pub idle_timeout: Duration,
    pub receive_buffer: usize,
    /// How many tasks or threads read each UDP socket, unless the adapter is to choose.
    pub workers: Option<usize>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_message_size: MAX_UDP_PAYLOAD,
            max_concurrent: 256,
            max_connections: 512,
            idle_timeout: Duration::from_secs(120),
            receive_buffer: 4 << 20,
            workers: None,
        }
    }
}

#[derive(Debug, Default)]
pub struct Listen {
    pub udp: Vec<String>,
    pub tcp: Vec<String>,
    pub secured: Vec<(String, Layer)>,
    pub udp_sockets: Vec<UdpSocket>,
    pub tcp_listeners: Vec<TcpListener>,
    /// Whether requests come from an AgentX master, so that no address is needed.
    pub has_master: bool,
    pub limits: Limits,
}

/// Bound sockets. The UDP ones are blocking.
#[derive(Debug, Default)]
pub struct Sockets {
    pub udp: Vec<(UdpSocket, Bound, Option<Layer>)>,
    pub tcp: Vec<(TcpListener, Layer)>,
    /// Whether the program gave some, for which another process may have descriptors too.
    pub may_be_shared: bool,
}

/// Where a server listens.
#[derive(Clone, Debug, Default)]
pub struct Addresses {
    pub udp: Vec<SocketAddr>,
    pub tcp: Vec<SocketAddr>,
    pub dtls: Vec<SocketAddr>,
    pub tls: Vec<SocketAddr>,
}

impl Addresses {
    pub fn all(&self) -> impl Iterator<Item = &SocketAddr> {
        [&self.udp, &self.tcp, &self.dtls, &self.tls].into_iter().flatten()
    }

    pub fn first(&self) -> SocketAddr {
        self.all().next().copied().unwrap_or(([0; 4], 0).into())
    }
}

impl Listen {
    pub fn is_empty(&self) -> bool {
        let bound = self.udp_sockets.len() + self.tcp_listeners.len();
        self.udp.len() + self.tcp.len() + self.secured.len() + bound == 0
    }

    /// Resolving a name blocks.
    pub fn bind(&mut self, default_port: u16) -> Result<(Sockets, Addresses)> {
        let limits = self.limits;
        if self.is_empty() && !self.has_master {
            return Err(Error::config(
                "there is no address to listen on; call bind with an address",
            ));
        } else if !(MIN_MESSAGE_SIZE..=MAX_UDP_PAYLOAD).contains(&limits.max_message_size) {
            return Err(Error::config("max_message_size must be from 484 to 65507"));
        } else if [limits.max_concurrent, limits.max_connections, limits.workers.unwrap_or(1)]
            .contains(&0)
            || limits.idle_timeout.is_zero()
        {
            return Err(Error::config(
                "the limits on requests, connections, workers and idle time must be more than zero",
            ));
        }
        self.secured.iter().try_for_each(|(_, layer)| layer.check(true))?;
        let udp = self.udp.iter().map(|text| (text, None));
        let tcp = self.tcp.iter().map(|text| (text, Some(Layer::new(Plain))));
        let secured = self.secured.iter().map(|(text, layer)| (text, Some(layer.clone())));
        let (mut sockets, mut addresses) = (Sockets::default(), Addresses::default());
        for (text, layer) in udp.chain(tcp).chain(secured) {
            let port =
                layer.as_ref().map_or(default_port, |layer| layer.default_port(default_port));
            let address = Address::parse(text, port)?.resolve_for_listening()?;
            let action =
                format!("listen for {}", layer.as_ref().map_or("UDP", |layer| layer.name()));
            match layer {
                Some(layer) if !layer.is_over_udp() => {
                    let (listener, local) = crate::system::tcp::listen(address)
                        .map_err(|error| Error::io(format!("{action} on {address}"), error))?;
                    if layer.is_secure() { &mut addresses.tls } else { &mut addresses.tcp }
                        .push(local);
                    sockets.tcp.push((listener, layer));
                }
                layer => {
                    let (socket, bound) =
                        udp::bind(address, Role::Server, Some(limits.receive_buffer))
                            .map_err(|error| Error::io(action, error))?;
                    if layer.is_some() { &mut addresses.dtls } else { &mut addresses.udp }
                        .push(bound.local_addr());
                    sockets.udp.push((socket, bound, layer));
                }
            }
        }
        sockets.may_be_shared = !(self.udp_sockets.is_empty() && self.tcp_listeners.is_empty());
        let unusable = |error| Error::io("listen on a socket that is bound already", error);
        for socket in self.udp_sockets.drain(..) {
            let (socket, bound) = udp::adopt(socket, limits.receive_buffer).map_err(unusable)?;
            addresses.udp.push(bound.local_addr());
            sockets.udp.push((socket, bound, None));
        }
        for listener in self.tcp_listeners.drain(..) {
            listener.set_nonblocking(true).map_err(unusable)?;
            addresses.tcp.push(listener.local_addr().map_err(unusable)?);
            sockets.tcp.push((listener, Layer::new(Plain)));
        }
        for address in addresses.all() {
            tracing::info!(target: "sansnmp::transport", { snmp.local_addr = %address }, "listening");
        }
        Ok((sockets, addresses))
    }
}
