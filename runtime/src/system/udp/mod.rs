//! UDP socket set-up and batched datagram I/O, for blocking and non-blocking sockets alike.
//!
//! Addresses are canonical: an IPv4 peer is [`SocketAddr::V4`] even on a dual-stack socket.
//! Linux moves a batch in one system call and answers from the address that was asked. Other
//! systems move one datagram a call and choose the source address themselves.

mod bind;
mod buffer_pool;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(any(test, not(target_os = "linux")))]
mod portable;
mod receive_batch;
mod send_batch;
mod socket;
#[cfg(test)]
mod tests;

use std::io;
use std::net::{IpAddr, SocketAddr};

pub use bind::{Bound, Role, adopt, bind};
pub use buffer_pool::with_scratch;
#[cfg(target_os = "linux")]
use linux as system;
#[cfg(not(target_os = "linux"))]
use portable as system;
pub use receive_batch::{Received, poll_receive, receive};
pub use send_batch::{Outbox, Queued};
pub use socket::{DatagramSocket, Port};

/// The most datagrams that one system call moves.
pub const BATCH: usize = 32;

/// No datagram is longer: UDP's length field has 16 bits (RFC 768).
const MAX_DATAGRAM: usize = 65_535;

/// The two ends of a datagram. A reply takes the route of its request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Route {
    /// The other end.
    pub peer: SocketAddr,
    /// The address to send from; `None` leaves the choice to the system.
    pub local: Option<IpAddr>,
}

impl Route {
    /// A route to `peer` from whichever address the system chooses.
    pub const fn to(peer: SocketAddr) -> Self {
        Self { peer, local: None }
    }
}

/// Whether a send failed only because the system's buffers are full just now.
pub fn is_lack_of_room(error: &io::Error) -> bool {
    #[cfg(unix)]
    const NO_BUFFERS: i32 = libc::ENOBUFS;
    #[cfg(not(unix))]
    const NO_BUFFERS: i32 = 10055;
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::OutOfMemory)
        || error.raw_os_error() == Some(NO_BUFFERS)
}

/// Unmaps an IPv4-mapped address (RFC 4291 section 2.5.5.2). Any other keeps its scope.
#[inline]
pub fn canonical(addr: SocketAddr) -> SocketAddr {
    match addr.ip().to_canonical() {
        ip @ IpAddr::V4(_) => SocketAddr::new(ip, addr.port()),
        IpAddr::V6(_) => addr,
    }
}
