//! Connecting a client's UDP socket to its target, which spares the kernel a route lookup for each
//! request.
//!
//! A connected socket drops replies from other addresses, fails on ICMP errors and keeps its source
//! address. So only a client that refuses such replies connects, and only during a run of requests that
//! end on the fast path. Anything else disconnects it first, and so behaves as it does for any client.

use std::net::{SocketAddr, UdpSocket};

use sansnmp_runtime::internal::system::udp::Port;

/// Connecting and disconnecting take system calls, which only a longer run repays.
const RUN_BEFORE_CONNECTING: u8 = 16;

#[derive(Default)]
pub(crate) struct Connection {
    /// How many requests in a row have ended on the fast path.
    run: u8,
    peer: Option<SocketAddr>,
}

impl Connection {
    /// Notes a request to `peer` that has ended on the fast path.
    #[inline]
    pub(crate) fn handle_answer(&mut self, port: &Port<UdpSocket>, peer: SocketAddr) {
        self.run = self.run.saturating_add(1);
        if self.run == RUN_BEFORE_CONNECTING && port.connect(peer).is_ok() {
            self.peer = Some(peer);
        }
    }

    /// Whether a request to `peer` can be sent with no address. If not, the socket is disconnected.
    #[inline]
    pub(crate) fn leads_to(&mut self, port: &Port<UdpSocket>, peer: SocketAddr) -> bool {
        if self.peer.is_some_and(|connected| connected != peer) {
            self.end(port);
        }
        self.peer.is_some()
    }

    /// Ends the run.
    #[inline]
    pub(crate) fn end(&mut self, port: &Port<UdpSocket>) {
        self.run = 0;
        if self.peer.take().is_some() {
            port.disconnect();
        }
    }
}
