//! One UDP socket for any number of clients.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use sansnmp_core::Result;
use sansnmp_runtime::support::address::Address;
use sansnmp_runtime::support::park::thread_waker;
use sansnmp_runtime::support::switchboard::TapKey;

use super::Transport;
use crate::client::Poller;
use crate::client::hub::Hub;
use crate::time::now;

/// A UDP socket that any number of clients and threads share, through their builders' `build_with`.
///
/// Clones are the same socket. It closes when the last clone, client and walk are dropped.
#[derive(Clone)]
pub struct UdpTransport {
    pub(crate) hub: Arc<Hub>,
}

impl UdpTransport {
    /// Binds a socket. `[::]:0` reaches IPv4 and IPv6 targets alike; `0.0.0.0:0`, IPv4 alone.
    ///
    /// # Errors
    ///
    /// If the address is malformed, or cannot be bound.
    pub fn bind(address: impl ToString) -> Result<Self> {
        Ok(Self { hub: Hub::on_udp(Address::parse(&address.to_string(), 0)?.resolve()?[0])? })
    }

    /// The way to one target over this socket, for a client's `new`.
    pub fn handle(&self, target: SocketAddr) -> UdpHandle {
        UdpHandle(Arc::new(Handle { hub: self.hub.clone(), peer: target }))
    }

    /// A poller, to have requests to many of this socket's clients under way from one thread.
    pub fn poller<K>(&self) -> Poller<K> {
        Poller::new(self.hub.clone())
    }

    sansnmp_runtime::udp_transport_methods!();
}

impl fmt::Debug for UdpTransport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("UdpTransport")
            .field("local_addr", &self.local_addr())
            .finish_non_exhaustive()
    }
}

/// The way to one target over a [`UdpTransport`].
///
/// Inside a [`Transport`] of your own it sends plain datagrams, and receives whatever comes from
/// its target's address.
#[derive(Clone)]
pub struct UdpHandle(Arc<Handle>);

struct Handle {
    hub: Arc<Hub>,
    peer: SocketAddr,
}

impl Handle {
    fn tap(&self) -> TapKey {
        (self.peer, std::ptr::from_ref(self).addr())
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        self.hub.lock().close_tap(self.tap());
    }
}

impl UdpHandle {
    pub(crate) fn hub(&self) -> &Arc<Hub> {
        &self.0.hub
    }
}

impl Transport for UdpHandle {
    fn peer_addr(&self) -> SocketAddr {
        self.0.peer
    }

    fn send(&self, message: &[u8]) -> io::Result<()> {
        self.hub().send_tapped(self.0.tap(), message)
    }

    fn recv(&self, timeout: Duration) -> io::Result<Option<Vec<u8>>> {
        let (hub, waker) = (self.hub(), thread_waker());
        Ok(hub.wait_for(
            hub.lock(),
            Some(now() + timeout),
            |board| board.take_tapped(self.0.tap(), &waker),
            |_| {},
        ))
    }
}

impl fmt::Debug for UdpHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("UdpHandle").field("peer", &self.0.peer).finish_non_exhaustive()
    }
}
