//! Binding a master's socket.

use std::net::SocketAddr;

use sansnmp_core::{Error, Result};
use socket2::Socket;

use super::master_socket::MasterSocket;
use crate::driver::subagent::Place;
use crate::system::tcp;
use crate::system::unix_listener::{self, SocketFile};

pub(super) struct Listener {
    /// It is dropped first. Once the socket is closed, another master may take the file for stale.
    pub(super) file: Option<SocketFile>,
    pub(super) socket: Socket,
    pub(super) tcp_address: Option<SocketAddr>,
}

impl Listener {
    /// Resolving a name blocks.
    pub(super) fn bind(MasterSocket { address, mode }: &MasterSocket) -> Result<Self> {
        let bound = match Place::parse(address)? {
            Place::Unix(path) => unix_listener::listen(&path, *mode)
                .map(|(socket, file)| Self { socket, file: Some(file), tcp_address: None }),
            Place::Tcp(host) => tcp::listen(host.resolve_for_listening()?).map(|(socket, local)| {
                if !local.ip().is_loopback() {
                    tracing::warn!(target: "sansnmp::agent", { snmp.local_addr = %local }, "AgentX has no authentication, so anyone who can reach this address can serve objects");
                }
                Self { socket: socket.into(), file: None, tcp_address: Some(local) }
            }),
        };
        bound.map_err(|error| Error::io(format!("listen for AgentX on {address}"), error))
    }
}
