//! Between the calls and their UDP sockets. Nothing here waits.

use std::io;
use std::net::SocketAddr;

use sansnmp_core::Instant;
use sansnmp_core::manager::fleet::CallId;

use super::calls::Calls;
use super::channel::{Channel, FrontEnd, Locked};
use crate::system::System;
use crate::system::udp::{self, DatagramSocket, Outbox, Route};

/// Linux charges a receive buffer more than this for the smallest datagram.
const LEAST_PER_DATAGRAM: usize = 256;

/// How many datagrams wait for a raw peer before the oldest is dropped.
const RAW_INBOX: usize = 256;

impl<F: FrontEnd> Channel<F> {
    /// Sends one batch of what is due. The lock is released during system calls. `may_open` says
    /// whether this thread can open a socket.
    pub fn send_datagrams<'a>(&'a self, mut calls: Locked<'a, F>, may_open: bool) -> Locked<'a, F> {
        let (began, Calls { ports, fleet, raw_peers, .. }) = (F::now(), &mut *calls);
        ports.sweep(fleet, began);
        // A raw peer's replies come to the port that it knows.
        if may_open && raw_peers.is_empty() {
            ports.renew(began);
        }
        let (mut outbox, mut batch) = (Outbox::default(), [CallId::from_bits(0); udp::BATCH]);
        udp::with_scratch(|buffer| {
            while !outbox.is_full()
                && let Some((transmit, call)) = calls.poll_transmit(began, buffer)
            {
                batch[outbox.len()] = call;
                outbox.push(
                    Route::to(transmit.destination),
                    call.to_bits(),
                    &buffer[..transmit.len],
                );
            }
        });
        let (batch, mut refused, mut tried) = (&batch[..outbox.len()], Vec::new(), 0);
        let mut refuse = |call, destination, error| refused.push((call, destination, error));
        calls.timeouts.handle_send_start(began);
        while !outbox.is_empty()
            && let Some(port) = calls.ports.for_sending(tried, began, may_open)
        {
            drop(calls);
            // What it has no room for stays in the outbox.
            let _ = port.send(&mut outbox, false, &mut refuse);
            (calls, tried) = (self.lock_ending_fast_path(), tried + 1);
        }
        outbox.discard(refuse);
        let now = F::now();
        calls.timeouts.handle_send_end(began);
        for (call, destination, error) in refused {
            calls.handle_send_error(now, CallId::from_bits(call), destination, error);
        }
        batch.iter().for_each(|&call| calls.handle_departure(began, now, call));
        calls
    }
}

impl<S: System, W> Calls<S, W> {
    /// How many datagrams to ask the socket for. One is cheaper to ask for than a batch.
    pub fn expected_datagrams(&self) -> usize {
        if self.has_raw_peers() { udp::BATCH } else { self.fleet.active_calls().max(1) }
    }

    pub fn handle_datagram(&mut self, now: Instant, source: SocketAddr, datagram: &mut [u8]) {
        if self.has_raw_peers() {
            for (_, (inbox, waiter)) in self.raw_peers.range_mut((source, 0)..=(source, usize::MAX))
            {
                inbox.drain(..usize::from(inbox.len() == RAW_INBOX));
                inbox.push_back(datagram.to_vec());
                self.woken.extend(waiter.take());
            }
        }
        self.fleet.handle_datagram(now, source, datagram);
    }

    /// Reads one batch, if the socket has any, and says how many datagrams that was.
    pub fn receive(&mut self, port: &S::Udp) -> io::Result<usize> {
        let mut now = None;
        port.receive(self.expected_datagrams(), |source, datagram| {
            self.handle_datagram(*now.get_or_insert_with(S::now), source, datagram);
        })
    }

    /// Reads all that had come to the sockets before this call. A flood cannot keep it for longer,
    /// since a socket holds only so much.
    pub fn drain(&mut self) {
        for index in 0..self.ports.entries.len() {
            let port = self.ports.entries[index].port.clone();
            let mut left = port.receive_buffer() / LEAST_PER_DATAGRAM;
            while left > 0 {
                match self.receive(&port) {
                    Ok(count) => left = left.saturating_sub(count.max(1)),
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => left -= 1,
                    Err(_) => break,
                }
            }
            let dropped = port.dropped();
            if std::mem::replace(&mut self.ports.entries[index].dropped, dropped) != dropped {
                tracing::debug!(target: "sansnmp::transport", dropped, "the socket has dropped datagrams");
                self.fleet.handle_dropped_datagrams();
            }
        }
    }

    /// Acts on the time. A reply that waits in a socket is not late, so they are read first, and
    /// by system calls: a runtime's idea of what is readable may be stale. No other thread may be
    /// reading.
    pub fn keep_socket_time(&mut self) {
        let Some(due) = self.fleet.poll_timeout() else { return };
        let now = S::now();
        if due <= now {
            self.drain();
            self.fleet.handle_timeout(self.timeouts.handle_read(now));
            self.ports.sweep(&self.fleet, now);
        }
    }
}
