//! The UDP sockets behind one transport.
//!
//! Mostly there is one. A spare takes what that has no room for, as when datagrams for dead
//! neighbours fill it, and a new one takes its place when a target may be ignoring its port.
//! Either way a socket is read until no reply can come to it. A fixed port gets neither.

use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::sync::Arc;
use std::time::Duration;

use sansnmp_core::manager::Fleet;
use sansnmp_core::{Error, Instant, Result};

use super::Front;
use crate::udp::{self, Bound, Role};

/// The receive buffer that a manager's socket asks for. The system grants what it allows.
const RECEIVE_BUFFER: usize = 4 << 20;

/// The most sockets of one transport.
const MAX_PORTS: usize = 64;

/// How often a busy fleet is searched for the requests that keep an extra socket open.
const SWEEP_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub struct Port<S> {
    pub socket: S,
    pub bound: Bound,
}

pub(super) struct Entry<S> {
    pub(super) port: Arc<Port<S>>,
    /// How many datagrams the socket had dropped when that was last looked at.
    pub(super) dropped: u32,
    last_sent: Instant,
    is_retired: bool,
}

pub struct Ports<F: Front> {
    /// The main one first, then the spares, then those that are retired.
    pub(super) entries: Vec<Entry<F::Socket>>,
    requested: SocketAddr,
    main_since: Instant,
    wants_new_main: bool,
    swept: Instant,
}

impl<F: Front> Ports<F> {
    /// For a transport that is no socket of ours.
    pub fn none() -> Self {
        Self {
            entries: Vec::new(),
            requested: ([0; 4], 0).into(),
            main_since: Instant::ZERO,
            wants_new_main: false,
            swept: Instant::ZERO,
        }
    }

    pub fn bind(requested: SocketAddr) -> Result<Self> {
        let main = open::<F>(requested).map_err(|error| Error::io("open a UDP socket", error))?;
        Ok(Self { entries: vec![main], requested, ..Self::none() })
    }

    pub fn get(&self, index: usize) -> Option<&Arc<Port<F::Socket>>> {
        Some(&self.entries.get(index)?.port)
    }

    pub fn main(&self) -> Option<&Arc<Port<F::Socket>>> {
        self.get(0)
    }

    /// Whether there is just the main socket, and it is to stay.
    pub fn is_plain(&self) -> bool {
        self.entries.len() == 1 && !self.wants_new_main
    }

    fn open_another(&self) -> Option<Entry<F::Socket>> {
        if self.requested.port() != 0 || self.entries.len() >= MAX_PORTS {
            return None;
        }
        open::<F>(self.requested)
            .inspect_err(|error| tracing::warn!(target: "sansnmp::transport", %error, "cannot open another socket"))
            .ok()
    }

    /// The socket to try after `tried` others had no room.
    pub(super) fn for_sending(
        &mut self,
        tried: usize,
        now: Instant,
        may_open: bool,
    ) -> Option<Arc<Port<F::Socket>>> {
        if self.entries.get(tried).is_none_or(|entry| entry.is_retired) {
            let spare = may_open.then(|| self.open_another())??;
            self.entries.insert(tried.min(self.entries.len()), spare);
        }
        let entry = self.entries.get_mut(tried)?;
        entry.last_sent = entry.last_sent.max(now);
        Some(entry.port.clone())
    }

    /// Notes that a request which began at `started` met silence.
    pub(super) fn note_silence(&mut self, started: Instant) {
        self.wants_new_main |= started >= self.main_since;
    }

    /// Replaces the main socket, if silence calls for that.
    pub(super) fn renew(&mut self, now: Instant) {
        if std::mem::take(&mut self.wants_new_main)
            && let Some(main) = self.open_another()
        {
            let old = std::mem::replace(&mut self.entries[0], main);
            self.entries.push(Entry { is_retired: true, ..old });
            self.main_since = now;
        }
    }

    /// Closes the extra sockets that no reply can come to.
    pub(super) fn sweep(&mut self, fleet: &Fleet, now: Instant) {
        if self.entries.len() > 1
            && (fleet.active_calls() <= 1 || now > self.swept + SWEEP_INTERVAL)
        {
            self.swept = now;
            self.entries
                .extract_if(1.., |entry| !fleet.awaits_reply_from(entry.last_sent))
                .for_each(drop);
        }
    }
}

fn open<F: Front>(address: SocketAddr) -> io::Result<Entry<F::Socket>> {
    let (socket, bound): (UdpSocket, _) = udp::bind(address, Role::Manager, Some(RECEIVE_BUFFER))?;
    tracing::info!(target: "sansnmp::transport", { snmp.local_addr = %bound.local_addr() }, "opened a UDP socket");
    let port = Arc::new(Port { socket: F::prepare(socket)?, bound });
    Ok(Entry { port, dropped: 0, last_sent: Instant::ZERO, is_retired: false })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Default)]
    struct Plain;

    impl Front for Plain {
        type Socket = UdpSocket;

        fn prepare(socket: UdpSocket) -> io::Result<UdpSocket> {
            Ok(socket)
        }

        fn now() -> Instant {
            Instant::ZERO
        }
    }

    #[test]
    fn a_transport_opens_no_more_than_64_sockets() {
        let mut ports = Ports::<Plain>::bind(([127, 0, 0, 1], 0).into()).unwrap();
        let refused = (0..100).find(|&full| ports.for_sending(full, Instant::ZERO, true).is_none());
        assert_eq!(refused, Some(64));
    }
}
