//! The transports that carry a client's messages.

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use sansnmp_core::Result;
pub use sansnmp_runtime::common::transport::*;
use sansnmp_runtime::internal::driver::manager::{Channel, Dialer, RawPeer};
use sansnmp_runtime::internal::system::{System, lock, thread_waker};

pub use crate::reply_waiting::Transport;
use crate::reply_waiting::wait_for;
use crate::system::{Threads, now_or_block};

/// A UDP socket that any number of clients and threads share, through their builders' `build_with`.
///
/// Clones are the same socket. It closes when the last clone, client and walk are dropped.
#[derive(Clone)]
pub struct UdpTransport {
    pub(crate) channel: Arc<Channel<Threads>>,
}

impl UdpTransport {
    sansnmp_runtime::transport_methods!(udp; system: Threads, handle: UdpHandle, now_or_block);
}

/// A transport to one target over a [`UdpTransport`].
///
/// Inside a [`Transport`] of your own it sends plain datagrams, and receives whatever comes from
/// its target's address.
#[derive(Clone)]
pub struct UdpHandle(pub(crate) Arc<RawPeer<Threads>>);

impl Transport for UdpHandle {
    fn peer_addr(&self) -> SocketAddr {
        self.0.address
    }

    fn send(&self, message: &[u8]) -> io::Result<()> {
        self.0.send(message)
    }

    fn recv(&self, timeout: Duration) -> io::Result<Option<Vec<u8>>> {
        let (until, waker) = (Some(Threads::now() + timeout), thread_waker());
        Ok(wait_for(&self.0.channel, until, |calls| self.0.take(calls, &waker), |_| {}))
    }
}

/// SNMP over TCP (RFC 3430), for one client. If the connection breaks, the next request makes another.
pub struct TcpTransport {
    pub(crate) dialer: Arc<Dialer<Threads>>,
    /// Held for the whole of a message, so that its sender knows whether it went.
    sending: Mutex<()>,
}

impl TcpTransport {
    pub(crate) fn of(dialer: Arc<Dialer<Threads>>) -> Self {
        Self { dialer, sending: Mutex::new(()) }
    }

    sansnmp_runtime::transport_methods!(tcp; now_or_block);
}

impl Transport for TcpTransport {
    fn peer_addr(&self) -> SocketAddr {
        self.dialer.peer()
    }

    fn is_reliable(&self) -> bool {
        !self.dialer.layer.is_over_udp()
    }

    fn send(&self, message: &[u8]) -> io::Result<()> {
        let _turn = lock(&self.sending);
        now_or_block(self.dialer.send(Some(message), Some(Threads::now() + self.dialer.timeout)))
    }

    fn recv(&self, timeout: Duration) -> io::Result<Option<Vec<u8>>> {
        now_or_block(self.dialer.receive(Some(Threads::now() + timeout)))
    }
}

#[cfg(any(feature = "tls", feature = "dtls"))]
impl Transport for TlsTransport {
    fn peer_addr(&self) -> SocketAddr {
        unreachable!("the type has no values")
    }

    fn send(&self, _: &[u8]) -> io::Result<()> {
        unreachable!("the type has no values")
    }

    fn recv(&self, _: Duration) -> io::Result<Option<Vec<u8>>> {
        unreachable!("the type has no values")
    }
}

sansnmp_runtime::transport_methods!(traits; [] UdpTransport, UdpHandle, TcpTransport);
