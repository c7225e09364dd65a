//! One UDP socket for any number of clients.

use std::future::poll_fn;
use std::net::SocketAddr;
use std::sync::Arc;
use std::task::Poll;
use std::{fmt, io};

use sansnmp_core::Result;

use super::{Transport, resolve};
use crate::client::hub::Hub;
use crate::runtime::Runtime;
use crate::support::address::Address;
use crate::support::switchboard::TapKey;

/// A UDP socket that any number of clients share, through their builders' `build_with`.
///
/// Clones are the same socket. It closes, and its task ends, when the last clone, client and walk
/// are dropped.
#[derive(Clone)]
pub struct UdpTransport<R: Runtime> {
    pub(crate) hub: Arc<Hub<R>>,
}

impl<R: Runtime> UdpTransport<R> {
    /// Binds a socket. `[::]:0` reaches IPv4 and IPv6 targets alike; `0.0.0.0:0`, IPv4 alone.
    ///
    /// # Errors
    ///
    /// If the address is malformed, or cannot be bound.
    pub async fn bind(address: impl ToString) -> Result<Self> {
        let address = Address::parse(&address.to_string(), 0)?;
        Ok(Self { hub: Hub::on_udp(resolve::<R>(address).await?[0])? })
    }

    /// The way to one target over this socket, for a client's `new`.
    pub fn handle(&self, target: SocketAddr) -> UdpHandle<R> {
        UdpHandle(Arc::new(Handle { hub: self.hub.clone(), peer: target }))
    }

    crate::udp_transport_methods!();
}

impl<R: Runtime> fmt::Debug for UdpTransport<R> {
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
pub struct UdpHandle<R: Runtime>(Arc<Handle<R>>);

struct Handle<R: Runtime> {
    hub: Arc<Hub<R>>,
    peer: SocketAddr,
}

impl<R: Runtime> Handle<R> {
    fn tap(&self) -> TapKey {
        (self.peer, std::ptr::from_ref(self).addr())
    }
}

impl<R: Runtime> Drop for Handle<R> {
    fn drop(&mut self) {
        self.hub.lock().close_tap(self.tap());
    }
}

impl<R: Runtime> UdpHandle<R> {
    pub(crate) fn hub(&self) -> &Arc<Hub<R>> {
        &self.0.hub
    }
}

impl<R: Runtime> Transport for UdpHandle<R> {
    fn peer_addr(&self) -> SocketAddr {
        self.0.peer
    }

    async fn send(&self, message: &[u8]) -> io::Result<()> {
        self.hub().send_tapped(self.0.tap(), message)
    }

    async fn recv(&self) -> io::Result<Vec<u8>> {
        poll_fn(|cx| {
            self.hub()
                .lock()
                .take_tapped(self.0.tap(), cx.waker())
                .map_or(Poll::Pending, |datagram| Poll::Ready(Ok(datagram)))
        })
        .await
    }
}

impl<R: Runtime> fmt::Debug for UdpHandle<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("UdpHandle").field("peer", &self.0.peer).finish_non_exhaustive()
    }
}
