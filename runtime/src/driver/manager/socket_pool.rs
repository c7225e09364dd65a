//! The UDP sockets behind one transport.
//!
//! Mostly there is one. A spare takes what that has no room for, as when datagrams for dead
//! neighbours fill it, and a new one takes its place when a target may be ignoring its port.
//! Either way a socket is read until no reply can come to it. A fixed port gets neither.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use sansnmp_core::manager::Fleet;
use sansnmp_core::{Error, Instant, Result};

use crate::system::System;
use crate::system::udp::DatagramSocket;

/// What Linux charges a receive buffer for a datagram of up to one Ethernet frame.
const BUFFER_PER_REPLY: usize = 2304;

/// The most sockets of one transport.
const MAX_PORTS: usize = 64;

/// How often a busy fleet is searched for the requests that keep an extra socket open.
const SWEEP_INTERVAL: Duration = Duration::from_secs(1);

pub(super) struct Entry<S> {
    pub(super) port: Arc<S>,
    /// How many datagrams the socket had dropped when that was last looked at.
    pub(super) dropped: u32,
    last_sent: Instant,
    is_retired: bool,
    can_connect: bool,
}

pub struct SocketPool<S: System> {
    /// The main one first, then the spares, then those that are retired.
    pub(super) entries: Vec<Entry<S::Udp>>,
    requested: SocketAddr,
    main_since: Instant,
    wants_new_main: bool,
    swept: Instant,
}

impl<S: System> SocketPool<S> {
    /// For a transport that is no socket of ours.
    pub(super) fn none() -> Self {
        Self {
            entries: Vec::new(),
            requested: ([0; 4], 0).into(),
            main_since: Instant::ZERO,
            wants_new_main: false,
            swept: Instant::ZERO,
        }
    }

    pub(super) fn bind(requested: SocketAddr) -> Result<Self> {
        let main = open::<S>(requested).map_err(|error| Error::io("open a UDP socket", error))?;
        Ok(Self { entries: vec![main], requested, ..Self::none() })
    }

    /// As [`bind`](Self::bind), for one target whose replies count only if they come from its address.
    pub(super) fn bind_for_one_peer(requested: SocketAddr) -> Result<Self> {
        let mut pool = Self::bind(requested)?;
        let Ok(can_connect) = pool.entries[0].port.prepare_to_connect() else {
            drop(pool);
            return Self::bind(requested);
        };
        pool.entries[0].can_connect = can_connect;
        Ok(pool)
    }

    /// Whether the main socket may be connected to its one target.
    #[inline]
    pub fn can_connect(&self) -> bool {
        self.entries.first().is_some_and(|main| main.can_connect)
    }

    pub fn get(&self, index: usize) -> Option<&Arc<S::Udp>> {
        Some(&self.entries.get(index)?.port)
    }

    pub fn main(&self) -> Option<&Arc<S::Udp>> {
        self.get(0)
    }

    /// How many replies can wait in the main socket without one being dropped.
    pub(super) fn room_for_replies(&self) -> usize {
        self.main().map_or(usize::MAX, |port| port.receive_buffer() / BUFFER_PER_REPLY)
    }

    /// Whether there is just the main socket, and it is to stay.
    pub fn is_plain(&self) -> bool {
        self.entries.len() == 1 && !self.wants_new_main
    }

    fn open_another(&self) -> Option<Entry<S::Udp>> {
        if self.requested.port() != 0 || self.entries.len() >= MAX_PORTS {
            return None;
        }
        open::<S>(self.requested)
            .inspect_err(|error| tracing::warn!(target: "sansnmp::transport", %error, "cannot open another socket"))
            .ok()
    }

    /// The socket to try after `tried` others had no room.
    pub(super) fn for_sending(
        &mut self,
        tried: usize,
        now: Instant,
        may_open: bool,
    ) -> Option<Arc<S::Udp>> {
        if self.entries.get(tried).is_none_or(|entry| entry.is_retired) {
            let spare = may_open.then(|| self.open_another())??;
            self.entries.insert(tried.min(self.entries.len()), spare);
        }
        let entry = self.entries.get_mut(tried)?;
        entry.last_sent = entry.last_sent.max(now);
        Some(entry.port.clone())
    }

    /// Notes a message that goes out from the main socket.
    #[inline]
    pub(super) fn note_send(&mut self, now: Instant) {
        if let Some(main) = self.entries.first_mut() {
            main.last_sent = now;
        }
    }

    /// Notes that a request which began at `started` met silence.
    pub(super) fn note_timeout(&mut self, started: Instant) {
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

fn open<S: System>(address: SocketAddr) -> std::io::Result<Entry<S::Udp>> {
    Ok(Entry {
        port: Arc::new(S::bind(address)?),
        dropped: 0,
        last_sent: Instant::ZERO,
        is_retired: false,
        can_connect: false,
    })
}
