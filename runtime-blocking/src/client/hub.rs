//! Where threads meet a socket or a transport.
//!
//! There is no thread in the background. Of the threads that wait for a reply, one reads for them
//! all, and the others sleep until their reply comes or it is their turn to read.

use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex};
use std::thread::{self, Thread};
use std::time::Duration;

use sansnmp_core::manager::Fleet;
use sansnmp_core::{Instant, Result};
use sansnmp_runtime::support::switchboard::{self, Locked, Port, Ports, Switchboard, TapKey};
use sansnmp_runtime::udp;
use socket2::SockRef;

use crate::time::{is_timeout, now};
use crate::transport::{ClosedEarlier, Transport};

/// A socket cannot be told to wait for no time, and its timer is no finer than this anyway.
const SHORTEST_WAIT: Duration = Duration::from_millis(1);

/// Only the reader knows that nothing has come, so it keeps the time for all. It cannot be woken,
/// and looks this often for the timers and sockets that other threads have added.
const LONGEST_READ: Duration = Duration::from_millis(20);

const LONGEST_SLEEP: Duration = Duration::from_secs(1);

pub(crate) struct Hub {
    board: Mutex<Switchboard<Front>>,
    /// What carries the messages, unless it is the board's own sockets.
    transport: Option<Box<dyn Transport>>,
}

#[derive(Default)]
pub(crate) struct Front {
    has_reader: bool,
    /// The threads that wait while another reads.
    sleepers: Vec<Thread>,
    /// The port of the socket that was last read, and what its read timeout is set to.
    read_timeout: (u16, Duration),
    /// Whether a transport's last `send` succeeded and no `recv` has failed since.
    may_receive: bool,
}

impl switchboard::Front for Front {
    type Socket = UdpSocket;

    fn prepare(socket: UdpSocket) -> io::Result<UdpSocket> {
        socket.set_read_timeout(Some(LONGEST_READ)).map(|()| socket)
    }

    fn now() -> Instant {
        now()
    }
}

impl Front {
    fn hand_on_reading(&self) {
        self.sleepers.first().filter(|_| !self.has_reader).into_iter().for_each(Thread::unpark);
    }
}

impl Hub {
    pub(crate) fn on_udp(address: SocketAddr) -> Result<Arc<Self>> {
        Ok(Arc::new(Self {
            board: Mutex::new(Switchboard::new(Ports::bind(address)?)),
            transport: None,
        }))
    }

    pub(super) fn on_transport(transport: impl Transport) -> Arc<Self> {
        Arc::new(Self {
            board: Mutex::new(Switchboard::new(Ports::none())),
            transport: Some(Box::new(transport)),
        })
    }

    pub(crate) fn lock(&self) -> Locked<'_, Front> {
        Locked::new(&self.board)
    }

    pub(crate) fn with_fleet<T>(&self, act: impl FnOnce(&mut Fleet) -> T) -> T {
        act(&mut self.lock().fleet)
    }

    /// Does the I/O until `check` finds something, or `until` passes. `before_sleep` must arrange
    /// for this thread to be unparked when there is something to find.
    pub(crate) fn wait_for<'a, T>(
        &'a self,
        mut board: Locked<'a, Front>,
        until: Option<Instant>,
        mut check: impl FnMut(&mut Switchboard<Front>) -> Option<T>,
        mut before_sleep: impl FnMut(&mut Switchboard<Front>),
    ) -> Option<T> {
        let found = loop {
            let found = check(&mut board);
            if found.is_some() {
                break found;
            }
            if board.fleet.wants_transmit() {
                board = self.send(board);
                continue;
            }
            let now = now();
            if until.is_some_and(|until| now >= until) {
                break None;
            }
            let wait = |due: Option<Instant>, longest| {
                due.map_or(longest, |due| (due - now).clamp(SHORTEST_WAIT, longest))
            };
            if board.front.has_reader {
                before_sleep(&mut board);
                board = self.sleep(board, wait(until, LONGEST_SLEEP));
            } else {
                let due = board.poll_timeout().into_iter().chain(until).min();
                board = self.read(board, wait(due, LONGEST_READ));
            }
        };
        // A walk's next request goes out now, so that the device works while the caller does.
        if board.fleet.wants_transmit() {
            board = self.send(board);
        }
        board.front.hand_on_reading();
        found
    }

    fn sleep<'a>(&'a self, mut board: Locked<'a, Front>, wait: Duration) -> Locked<'a, Front> {
        let me = thread::current();
        board.front.sleepers.push(me.clone());
        drop(board);
        thread::park_timeout(wait);
        let mut board = self.lock();
        board.front.sleepers.retain(|sleeper| sleeper.id() != me.id());
        board
    }

    /// Runs a transport's code, with the lock released. If it panics, `mend` first leaves the hub
    /// fit for the other threads.
    fn guarded<T>(
        &self,
        work: impl FnOnce() -> T,
        mend: impl FnOnce(&mut Switchboard<Front>),
    ) -> T {
        panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
            let mut board = self.lock();
            mend(&mut board);
            board.front.hand_on_reading();
            drop(board);
            panic::resume_unwind(panic)
        })
    }

    /// Sends one batch of what is due. The lock is released meanwhile.
    fn send<'a>(&'a self, mut board: Locked<'a, Front>) -> Locked<'a, Front> {
        let Some(transport) = &self.transport else {
            return board.send_datagrams(&self.board, true);
        };
        let began = now();
        let Some((call, message)) = board.due_message(began) else { return board };
        board.begin_sending(began);
        drop(board);
        let send = || {
            let mut sent = transport.send(&message);
            if sent.as_ref().is_err_and(ClosedEarlier::caused) {
                // Nothing was written, so even a SET can go out on a new connection.
                let (peer, mut board) = (transport.peer_addr(), self.lock());
                board.front.may_receive = false;
                board.handle_earlier_close(now(), peer, call);
                drop(board);
                sent = transport.send(&message);
            }
            (sent, transport.peer_addr(), transport.is_reliable())
        };
        let (sent, peer, is_reliable) =
            self.guarded(send, |board| board.end_sending(began, began, &[]));
        board = self.lock();
        board.front.may_receive |= sent.is_ok();
        if let Err(error) = sent {
            board.handle_transport_error(peer, Some(call), is_reliable, error);
        }
        board.end_sending(began, now(), &[call]);
        board
    }

    /// Waits up to about `wait` for messages, and acts on them and on the time.
    fn read<'a>(&'a self, mut board: Locked<'a, Front>, wait: Duration) -> Locked<'a, Front> {
        board.front.has_reader = true;
        board = match (&self.transport, board.ports.main().cloned()) {
            (Some(transport), _) => self.read_transport(board, transport.as_ref(), wait),
            (None, Some(port)) => self.read_sockets(board, &port, wait),
            (None, None) => board,
        };
        board.front.has_reader = false;
        board
    }

    fn read_sockets<'a>(
        &'a self,
        mut board: Locked<'a, Front>,
        main: &Port<UdpSocket>,
        wait: Duration,
    ) -> Locked<'a, Front> {
        // A thread can wait on one socket only, so any others are looked at in between.
        let has_others = board.ports.get(1).is_some();
        let wait = if has_others { SHORTEST_WAIT } else { wait };
        // A timeout that is nearly right is left alone, which saves a system call for each request.
        let (port, (last_port, timeout)) =
            (main.bound.local_addr().port(), board.front.read_timeout);
        let is_near = port == last_port && (wait / 2..=wait + SHORTEST_WAIT).contains(&timeout);
        if !is_near && main.socket.set_read_timeout(Some(wait)).is_ok() {
            board.front.read_timeout = (port, wait);
        }
        let most = board.expected_datagrams();
        drop(board);
        let received = udp::receive(SockRef::from(&main.socket), &main.bound, most, |datagrams| {
            let mut board = self.lock();
            board.handle_datagrams(datagrams);
            board
        });
        board = received.unwrap_or_else(|error| {
            if !is_timeout(&error) {
                tracing::error!(target: "sansnmp::transport", %error, "cannot receive");
                thread::sleep(SHORTEST_WAIT);
            }
            self.lock()
        });
        if has_others {
            board.drain();
        }
        board.keep_socket_time();
        board
    }

    fn read_transport<'a>(
        &'a self,
        board: Locked<'a, Front>,
        transport: &dyn Transport,
        wait: Duration,
    ) -> Locked<'a, Front> {
        let may_receive = board.front.may_receive;
        drop(board);
        let receive = || {
            if !may_receive {
                // Another thread is still sending, or a retry is not due yet.
                thread::sleep(SHORTEST_WAIT);
            }
            (if may_receive { transport.recv(wait) } else { Ok(None) }, transport.peer_addr())
        };
        let (received, peer) = self.guarded(receive, |board| board.front.has_reader = false);
        let (mut board, now) = (self.lock(), now());
        let is_idle = !matches!(received, Ok(Some(_)));
        match received {
            Ok(Some(mut message)) => board.handle_message(now, peer, &mut message),
            Ok(None) => {}
            Err(error) => {
                board.front.may_receive = false;
                board.handle_transport_error(peer, None, true, error);
            }
        }
        board.keep_transport_time(now, is_idle);
        board
    }

    /// Sends a datagram whose reply goes to a tap.
    pub(crate) fn send_tapped(&self, tap: TapKey, message: &[u8]) -> io::Result<()> {
        let mut board = self.lock();
        let port = board.ports.main().cloned().ok_or(io::ErrorKind::NotConnected)?;
        board.open_tap(tap);
        drop(board);
        switchboard::send_to(SockRef::from(&port.socket), &port.bound, tap.0, message)
    }
}
