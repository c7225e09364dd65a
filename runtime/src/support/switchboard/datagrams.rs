//! Between a switchboard and its UDP sockets. Nothing here waits.

use std::io;
use std::net::SocketAddr;
use std::sync::Mutex;

use sansnmp_core::manager::fleet::CallId;
use sansnmp_core::{Error, Instant};
use socket2::SockRef;

use super::{Front, Locked, Port, Switchboard};
use crate::udp::{self, Bound, Outbox, Received, Route};

/// What Linux charges a receive buffer for a datagram of up to one Ethernet frame.
const BUFFER_PER_REPLY: usize = 2304;

/// It charges more than this for the smallest.
const LEAST_PER_DATAGRAM: usize = 256;

/// How many replies can wait in the socket without one being dropped.
pub(super) fn room_for_replies(bound: &Bound) -> usize {
    bound.receive_buffer() / BUFFER_PER_REPLY
}

impl<'a, F: Front> Locked<'a, F> {
    /// Sends one batch of what is due. The lock, which is `mutex`, is released during system calls.
    /// `may_open` says whether this thread can open a socket.
    pub fn send_datagrams(mut self, mutex: &'a Mutex<Switchboard<F>>, may_open: bool) -> Self {
        let began = F::now();
        let board = &mut *self;
        board.ports.sweep(&board.fleet, began);
        // A tap's replies come to the port that it knows.
        if may_open && !board.has_taps() {
            board.ports.renew(began);
        }
        let (mut outbox, mut calls) = (Outbox::default(), [CallId::from_bits(0); udp::BATCH]);
        udp::with_scratch(|buffer| {
            while !outbox.is_full()
                && let Some((transmit, call)) = board.fleet.poll_transmit(began, buffer)
            {
                calls[outbox.len()] = call;
                outbox.push(
                    Route::to(transmit.destination),
                    call.to_bits(),
                    &buffer[..transmit.len],
                );
            }
        });
        let (calls, mut refused) = (&calls[..outbox.len()], Vec::new());
        let mut refuse = |call, destination, error| refused.push((call, destination, error));
        self.begin_sending(began);
        for tried in 0.. {
            if outbox.is_empty() {
                break;
            }
            let Some(port) = self.ports.for_sending(tried, began, may_open) else { break };
            drop(self);
            // What it has no room for stays in the outbox.
            let _ = outbox.flush(
                SockRef::from(&port.socket),
                &port.bound.without_waiting(),
                &mut refuse,
            );
            self = Locked::new(mutex);
        }
        outbox.discard(refuse);
        let now = F::now();
        for (call, destination, error) in refused {
            self.handle_refusal(now, CallId::from_bits(call), destination, error);
        }
        self.end_sending(began, now, calls);
        self
    }
}

impl<F: Front> Switchboard<F> {
    /// Acts on a message that the system would not take.
    pub(super) fn handle_refusal(
        &mut self,
        now: Instant,
        call: CallId,
        peer: SocketAddr,
        error: io::Error,
    ) {
        if udp::is_lack_of_room(&error) {
            return self.fleet.handle_no_room(now, call, Error::network(peer, error));
        }
        tracing::error!(target: "sansnmp::transport", { snmp.target = %peer, %error }, "cannot send");
        self.fleet.handle_send_error(now, call, Error::network(peer, error));
    }

    /// How many datagrams to ask the socket for. One is cheaper to ask for than a batch.
    pub fn expected_datagrams(&self) -> usize {
        if self.has_taps() { udp::BATCH } else { self.fleet.active_calls().max(1) }
    }

    /// Says how many there were.
    pub fn handle_datagrams(&mut self, datagrams: Received<'_>) -> usize {
        let (now, count) = (F::now(), datagrams.len());
        for (route, datagram) in datagrams {
            if self.has_taps() {
                self.copy_to_taps(route.peer, datagram);
            }
            self.fleet.handle_datagram(now, route.peer, datagram);
        }
        count
    }

    /// Reads one batch, if the socket has any, and says how many datagrams that was.
    pub fn receive(&mut self, port: &Port<F::Socket>) -> io::Result<usize> {
        let (bound, most) = (port.bound.without_waiting(), self.expected_datagrams());
        udp::receive(SockRef::from(&port.socket), &bound, most, |datagrams| {
            self.handle_datagrams(datagrams)
        })
    }

    /// Reads all that had come to the sockets before this call. A flood cannot keep it for longer,
    /// since a socket holds only so much.
    pub fn drain(&mut self) {
        for index in 0..self.ports.entries.len() {
            let port = self.ports.entries[index].port.clone();
            let mut left = port.bound.receive_buffer() / LEAST_PER_DATAGRAM;
            while left > 0 {
                match self.receive(&port) {
                    Ok(count) => left = left.saturating_sub(count.max(1)),
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => left -= 1,
                    Err(_) => break,
                }
            }
            let dropped = udp::dropped(&SockRef::from(&port.socket));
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
        let now = F::now();
        if due <= now {
            self.drain();
            self.handle_timeout(now);
            self.ports.sweep(&self.fleet, now);
        }
    }
}

/// Sends one datagram that belongs to no call.
pub fn send_to(
    socket: SockRef<'_>,
    bound: &Bound,
    peer: SocketAddr,
    message: &[u8],
) -> io::Result<()> {
    let (mut outbox, mut outcome) = (Outbox::default(), Ok(()));
    outbox.push(Route::to(peer), 0, message);
    outbox.flush(socket, bound, |_, _, error| outcome = Err(error))?;
    outcome
}
