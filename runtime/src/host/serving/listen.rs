//! A server's addresses and limits, and binding its sockets.

use std::net::{SocketAddr, TcpListener, UdpSocket};
use std::time::Duration;

use sansnmp_core::message::{MAX_UDP_PAYLOAD, MIN_MESSAGE_SIZE};
use sansnmp_core::{Error, Result};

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

#[derive(Clone, Debug, Default)]
pub struct Listen {
    pub udp: Vec<String>,
    pub tcp: Vec<String>,
    pub limits: Limits,
}

/// Bound sockets. The UDP ones are blocking.
#[derive(Debug, Default)]
pub struct Sockets {
    pub udp: Vec<(UdpSocket, Bound)>,
    pub tcp: Vec<TcpListener>,
}

/// Where a server listens. There is at least one address.
#[derive(Clone, Debug)]
pub struct Addresses {
    pub udp: Vec<SocketAddr>,
    pub tcp: Vec<SocketAddr>,
}

impl Addresses {
    /// The first for UDP, or else for TCP.
    pub fn first(&self) -> SocketAddr {
        *self.udp.first().unwrap_or_else(|| &self.tcp[0])
    }
}

impl Listen {
    /// Resolving a name blocks.
    pub fn bind(&self, default_port: u16) -> Result<(Sockets, Addresses)> {
        let limits = &self.limits;
        if self.udp.is_empty() && self.tcp.is_empty() {
            return Err(Error::config("there is no address to listen on; give one to bind"));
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
        // Of a name's addresses, IPv4 is the one that more managers try.
        let resolve = |text: &String| -> Result<SocketAddr> {
            let addresses = Address::parse(text, default_port)?.resolve()?;
            Ok(*addresses.iter().find(|address| address.is_ipv4()).unwrap_or(&addresses[0]))
        };
        let (mut sockets, mut addresses) =
            (Sockets::default(), Addresses { udp: Vec::new(), tcp: Vec::new() });
        for address in self.udp.iter().map(resolve) {
            let (socket, bound) = udp::bind(address?, Role::Server, Some(limits.receive_buffer))
                .map_err(|error| Error::io("listen for UDP", error))?;
            addresses.udp.push(bound.local_addr());
            sockets.udp.push((socket, bound));
        }
        for address in self.tcp.iter().map(resolve) {
            let address = address?;
            let (listener, local) = crate::system::tcp::listen(address)
                .map_err(|error| Error::io(format!("listen for TCP on {address}"), error))?;
            addresses.tcp.push(local);
            sockets.tcp.push(listener);
        }
        for address in addresses.udp.iter().chain(&addresses.tcp) {
            tracing::info!(target: "sansnmp::transport", { snmp.local_addr = %address }, "listening");
        }
        Ok((sockets, addresses))
    }
}
