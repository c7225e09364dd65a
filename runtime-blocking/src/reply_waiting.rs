//! How threads wait for a socket or a transport.
//!
//! There is no thread in the background. Of the threads that wait for a reply, one reads for them
//! all, and the others sleep until their reply comes or it is their turn to read.

use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::thread::{self, Thread};
use std::time::Duration;

use sansnmp_core::manager::Transmit;
use sansnmp_core::{Error, Instant, Result};
use sansnmp_runtime::internal::connection::ClosedEarlier;
use sansnmp_runtime::internal::driver::manager::{
    self, Answer, Delivery, FrontEnd, Handle, Request, Ticket,
};
use sansnmp_runtime::internal::system::udp::{self, Port};
use sansnmp_runtime::internal::system::{System, thread_waker};
use socket2::SockRef;

use crate::connected_socket::Connection;
use crate::system::{Threads, is_timeout, now_or_block};

/// A socket cannot be told to wait for no time, and its timer is no finer than this anyway.
const SHORTEST_WAIT: Duration = Duration::from_millis(1);

/// Only the reader knows that nothing has come, so it keeps the time for all. It cannot be woken,
/// and looks this often for the timers and sockets that other threads have added.
const LONGEST_READ: Duration = Duration::from_millis(20);

const LONGEST_SLEEP: Duration = Duration::from_secs(1);

type Channel = manager::Channel<Threads>;
type Locked<'a> = manager::Locked<'a, Threads>;
pub(crate) type Calls = manager::Calls<Threads, Waiters>;

/// Carries whole SNMP messages to one peer and back. Implement it for a tunnel, a serial line or
/// a test; the client does the rest.
///
/// The methods run on the threads that use the client. At most one thread is in `recv`, while any
/// may be in `send`. After an error, `recv` is not called before the next `send` has succeeded.
pub trait Transport: Send + Sync + 'static {
    /// The peer, for errors, logs and the engine cache.
    fn peer_addr(&self) -> SocketAddr;

    /// Whether every message either arrives or causes an error, as over TCP. The default is false. Over a
    /// reliable transport, requests are not retried, and an error means that every pending reply is lost.
    fn is_reliable(&self) -> bool {
        false
    }

    /// Sends one message. It must not block for long, since the client's timeouts wait for it.
    ///
    /// # Errors
    ///
    /// If the message cannot be sent.
    fn send(&self, message: &[u8]) -> io::Result<()>;

    /// Waits up to `timeout` for the next message, whichever request it answers.
    ///
    /// # Errors
    ///
    /// If the transport has failed. Time running out is `Ok(None)`.
    fn recv(&self, timeout: Duration) -> io::Result<Option<Vec<u8>>>;
}

#[derive(Default)]
pub(crate) struct Waiters {
    /// What carries the messages, unless it is the channel's own sockets.
    pub(crate) transport: Option<Arc<dyn Transport>>,
    has_reader: bool,
    /// The threads that wait while another reads.
    sleepers: Vec<Thread>,
    /// The port of the socket that was last read, and what its read timeout is set to.
    read_timeout: (u16, Duration),
    /// Whether a transport's last `send` succeeded and no `recv` has failed since.
    may_receive: bool,
    connection: Connection,
}

impl Waiters {
    /// A timeout that is nearly right is left alone, which saves a system call for each request.
    #[inline]
    fn set_read_timeout(&mut self, socket: &Port<UdpSocket>, wait: Duration) {
        let (port, (last_port, timeout)) = (socket.bound.local_addr().port(), self.read_timeout);
        let is_near = timeout == wait || (wait / 2..=wait + SHORTEST_WAIT).contains(&timeout);
        if !(port == last_port && is_near) && socket.socket.set_read_timeout(Some(wait)).is_ok() {
            self.read_timeout = (port, wait);
        }
    }

    #[inline]
    fn hand_on_reading(&self) {
        self.sleepers.first().filter(|_| !self.has_reader).into_iter().for_each(Thread::unpark);
    }
}

impl FrontEnd for Threads {
    type Waiting = Waiters;

    const CONNECTS_SOCKETS: bool = true;

    fn poll_delivery(channel: &Channel, _: &mut Context<'_>, ticket: Ticket) -> Poll<Delivery> {
        let delivery = wait_for(
            channel,
            None,
            |calls| calls.take(ticket),
            |calls| calls.wait(ticket, &thread_waker()),
        );
        Poll::Ready(delivery.unwrap_or_else(|| Delivery::End(Err(Error::Cancelled.into()))))
    }
}

/// Does the I/O until `check` finds something, or `until` passes. `before_sleep` must arrange for
/// this thread to be unparked when there is something to find.
pub(crate) fn wait_for<T>(
    channel: &Channel,
    until: Option<Instant>,
    mut check: impl FnMut(&mut Calls) -> Option<T>,
    mut before_sleep: impl FnMut(&mut Calls),
) -> Option<T> {
    let mut calls = channel.lock_ending_fast_path();
    let Calls { waiting, ports, .. } = &mut *calls;
    ports.main().into_iter().for_each(|port| waiting.connection.end(port));
    let found = loop {
        let found = check(&mut calls);
        // A walk's next request goes out at once too, so that the device works while the caller does.
        if calls.wants_transmit() {
            calls = match calls.waiting.transport.clone() {
                Some(transport) => send_message(channel, calls, &*transport),
                None => channel.send_datagrams(calls, true),
            };
            calls = channel.start_key_jobs(calls);
            if found.is_none() {
                continue;
            }
        }
        let Some(now) =
            found.is_none().then(Threads::now).filter(|&now| until.is_none_or(|until| now < until))
        else {
            break found;
        };
        if std::mem::replace(&mut calls.waiting.has_reader, true) {
            before_sleep(&mut calls);
            calls = sleep(channel, calls, time_until(now, until, LONGEST_SLEEP));
            continue;
        }
        // A thread that hashes cannot wake the reader when a call's keys are ready.
        let longest = if calls.key_jobs > 0 { SHORTEST_WAIT } else { LONGEST_READ };
        let wait = time_until(now, calls.poll_timeout().into_iter().chain(until).min(), longest);
        calls = match (calls.waiting.transport.clone(), calls.ports.main().cloned()) {
            (Some(transport), _) => read_transport(channel, calls, &*transport, wait),
            (None, Some(port)) => read_sockets(channel, calls, &port, wait),
            (None, None) => calls,
        };
        calls.waiting.has_reader = false;
    };
    calls.waiting.hand_on_reading();
    found
}

#[inline]
fn time_until(now: Instant, due: Option<Instant>, longest: Duration) -> Duration {
    due.filter(|&due| due < now + longest).map_or(longest, |due| (due - now).max(SHORTEST_WAIT))
}

/// Carries out a request.
#[inline]
pub(crate) fn ask<A: Answer>(handle: &Handle<Threads>, request: Request) -> Result<A> {
    if handle.target.must_be_found() {
        return now_or_block(handle.ask(request));
    }
    let channel = &handle.target.channel;
    let mut calls = channel.lock_ending_fast_path();
    let ticket = calls.start_fast_if_possible(handle.target.id, request, handle.scope.clone())?;
    match udp::with_scratch(|buffer| ask_on_fast_path(channel, calls, ticket, buffer)) {
        Some(answer) => Ok(answer),
        None => now_or_block(handle.answer_to(ticket)),
    }
}

/// The answer to a request, if it stays on the fast path. That needs none of what lets threads share a
/// socket: the lock is released once, for a send and a read in a row.
#[inline]
fn ask_on_fast_path<A: Answer>(
    channel: &Channel,
    mut calls: Locked<'_>,
    ticket: Ticket,
    buffer: &mut [u8],
) -> Option<A> {
    if calls.fast_call(ticket).is_none() || calls.waiting.has_reader {
        return None;
    }
    let (written, port) = (Threads::now(), calls.ports.main()?.clone());
    let Transmit { destination, len, .. } = calls.write_fast(written, buffer)?;
    let wait = time_until(written, calls.poll_timeout(), LONGEST_READ);
    calls.waiting.set_read_timeout(&port, wait);
    // Only the reader keeps the time, so no timer can fire before the message has left.
    calls.waiting.has_reader = true;
    let is_connected = calls.waiting.connection.leads_to(&port, destination);
    drop(calls);
    let message = &buffer[..len];
    let sent = match is_connected.then(|| port.send_connected(message)) {
        Some(Ok(())) => Ok(()),
        // The error may be an earlier datagram's, or another thread may have disconnected the socket.
        Some(Err(_)) => {
            channel.lock_keeping_fast_path().waiting.connection.end(&port);
            port.send_one(destination, message)
        }
        None => port.send_one(destination, message),
    };
    let read = sent.is_ok().then(|| port.receive_one(buffer));
    let mut calls = channel.lock_keeping_fast_path();
    calls.waiting.has_reader = false;
    calls.waiting.hand_on_reading();
    sent.map_err(|error| calls.handle_fast_send_error(ticket, destination, error)).ok()?;
    let waited = match read? {
        Ok((source, len)) => match calls.handle_fast_datagram(ticket, source, buffer, len) {
            None => Duration::ZERO,
            answer => {
                if calls.ports.can_connect() {
                    calls.waiting.connection.handle_answer(&port, destination);
                }
                return answer;
            }
        },
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => calls.waiting.read_timeout.1,
        // If it lasts, it is met and told by the next read. An ICMP error does not.
        Err(_) => Duration::ZERO,
    };
    // The message had left when the read began. This spares every answered request a look at the clock.
    let left = written + (Threads::now() - written).saturating_sub(waited);
    calls.handle_fast_sent(ticket, written, left);
    None
}

fn sleep<'a>(channel: &'a Channel, mut calls: Locked<'a>, wait: Duration) -> Locked<'a> {
    let me = thread::current();
    calls.waiting.sleepers.push(me.clone());
    drop(calls);
    thread::park_timeout(wait);
    let mut calls = channel.lock_ending_fast_path();
    calls.waiting.sleepers.retain(|sleeper| sleeper.id() != me.id());
    calls
}

fn read_sockets<'a>(
    channel: &'a Channel,
    mut calls: Locked<'a>,
    main: &Port<UdpSocket>,
    wait: Duration,
) -> Locked<'a> {
    // A thread can wait on one socket only, so any others are looked at in between.
    let has_others = calls.ports.get(1).is_some();
    let wait = if has_others { SHORTEST_WAIT } else { wait };
    calls.waiting.set_read_timeout(main, wait);
    let most = calls.expected_datagrams();
    drop(calls);
    let received = udp::receive(SockRef::from(&main.socket), &main.bound, most, |datagrams| {
        let (mut calls, now) = (channel.lock_ending_fast_path(), Threads::now());
        datagrams.for_each(|(route, datagram)| calls.handle_datagram(now, route.peer, datagram));
        calls
    });
    calls = received.unwrap_or_else(|error| {
        if !is_timeout(&error) {
            tracing::error!(target: "sansnmp::transport", %error, "cannot receive");
            thread::sleep(SHORTEST_WAIT);
        }
        channel.lock_ending_fast_path()
    });
    if has_others {
        calls.drain();
    }
    calls.keep_socket_time();
    calls
}

/// Runs a transport's code with the lock released, and then `after` with it held. That runs even if
/// the transport panics, so that the other threads can go on.
fn unlocked<'a, T>(
    channel: &'a Channel,
    calls: Locked<'a>,
    work: impl FnOnce() -> T,
    after: impl FnOnce(&mut Calls),
) -> (Locked<'a>, T) {
    drop(calls);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    let mut calls = channel.lock_ending_fast_path();
    after(&mut calls);
    match result {
        Ok(output) => (calls, output),
        Err(panic) => {
            calls.waiting.hand_on_reading();
            drop(calls);
            panic::resume_unwind(panic)
        }
    }
}

fn send_message<'a>(
    channel: &'a Channel,
    mut calls: Locked<'a>,
    transport: &dyn Transport,
) -> Locked<'a> {
    let began = Threads::now();
    let Some((call, message)) = calls.poll_message(began) else { return calls };
    calls.timeouts.handle_send_start(began);
    let send = || {
        let mut sent = transport.send(&message);
        if sent.as_ref().is_err_and(ClosedEarlier::caused) {
            // Nothing was written, so even a SET can go out on a new connection.
            let (peer, mut calls) = (transport.peer_addr(), channel.lock_ending_fast_path());
            calls.waiting.may_receive = false;
            calls.handle_new_connection(peer, Some(call));
            drop(calls);
            sent = transport.send(&message);
        }
        sent.map_err(|error| (transport.peer_addr(), transport.is_reliable(), error))
    };
    let (mut calls, sent) =
        unlocked(channel, calls, send, |calls| calls.timeouts.handle_send_end(began));
    calls.waiting.may_receive |= sent.is_ok();
    match sent {
        Ok(()) => calls.handle_departure(began, Threads::now(), call),
        Err((peer, is_reliable, error)) => {
            calls.handle_transport_error(peer, Some(call), is_reliable, error)
        }
    }
    calls
}

fn read_transport<'a>(
    channel: &'a Channel,
    calls: Locked<'a>,
    transport: &dyn Transport,
    wait: Duration,
) -> Locked<'a> {
    let may_receive = calls.waiting.may_receive;
    let receive = || {
        if !may_receive {
            // Another thread is still sending, or a retry is not due yet.
            thread::sleep(SHORTEST_WAIT);
        }
        (if may_receive { transport.recv(wait) } else { Ok(None) }, transport.peer_addr())
    };
    let (mut calls, (received, peer)) =
        unlocked(channel, calls, receive, |calls| calls.waiting.has_reader = false);
    let is_idle = !matches!(received, Ok(Some(_)));
    match received {
        Ok(Some(mut message)) => calls.handle_message(peer, &mut message),
        Ok(None) => {}
        Err(error) => {
            calls.waiting.may_receive = false;
            calls.handle_transport_error(peer, None, true, error);
        }
    }
    calls.keep_transport_time(is_idle);
    calls
}
