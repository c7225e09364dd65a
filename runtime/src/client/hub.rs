//! Where callers meet the task that drives a socket or a transport.
//!
//! The task does the I/O and keeps the time, so a caller that is never polled again holds up nobody.
//! As a short cut, a caller that is alone on a UDP socket sends and receives for itself, which
//! saves two wake-ups a request. The task takes over when a second caller comes or a timer is due.

use std::future::Future;
use std::io;
use std::marker::PhantomData;
use std::net::{SocketAddr, UdpSocket};
use std::pin::Pin;
use std::sync::{Arc, Mutex, Weak};
use std::task::{Context, Poll, Waker};

use sansnmp_core::manager::Fleet;
use sansnmp_core::manager::fleet::TargetId;
use sansnmp_core::{Instant, Result};
use socket2::SockRef;

use super::{transport_driver, udp_driver};
use crate::alarm::now;
use crate::runtime::{Runtime, Socket};
use crate::support::switchboard::{
    self, Delivery, Locked, Port, Ports, Request, Switchboard, TapKey, Ticket,
};
use crate::transport::Transport;

/// How many stray datagrams a lone caller reads before it leaves the socket to the task.
const LONE_READS: usize = 4;

type Task = Pin<Box<dyn Future<Output = ()> + Send>>;

pub(crate) struct Hub<R: Runtime> {
    pub(super) board: Mutex<Switchboard<Front<R>>>,
}

pub(crate) struct Front<R> {
    /// The task, until the first request spawns it. Building a client then needs no runtime.
    unspawned: Option<Task>,
    /// Wakes the task. It is absent while the task is awake.
    pub(super) task: Option<Waker>,
    /// When the task will wake by itself.
    pub(super) alarm: Option<Instant>,
    /// Whether a lone caller watches the socket in the task's place.
    pub(super) caller_reads: bool,
    runtime: PhantomData<R>,
}

impl<R> Default for Front<R> {
    fn default() -> Self {
        Self { unspawned: None, task: None, alarm: None, caller_reads: false, runtime: PhantomData }
    }
}

impl<R: Runtime> switchboard::Front for Front<R> {
    type Socket = R::Udp;

    fn prepare(socket: UdpSocket) -> io::Result<R::Udp> {
        socket.set_nonblocking(true).and_then(|()| R::watch_udp(socket))
    }

    fn now() -> Instant {
        now::<R>()
    }
}

impl<R: Runtime> Switchboard<Front<R>> {
    fn wake_task(&mut self) {
        self.front.caller_reads = false;
        let task = self.front.task.take();
        self.wake(task);
    }

    /// Wakes the task if there is something to do that it does not know of.
    fn alert_task(&mut self) {
        let is_due_sooner =
            self.poll_timeout().is_some_and(|due| self.front.alarm.is_none_or(|alarm| due < alarm));
        if self.fleet.wants_transmit() {
            self.wake_task();
        } else if is_due_sooner {
            let task = self.front.task.take();
            self.wake(task);
        }
    }
}

impl<R: Runtime> Hub<R> {
    pub(crate) fn on_udp(address: SocketAddr) -> Result<Arc<Self>> {
        Ok(Self::new(Ports::bind(address)?, udp_driver::run))
    }

    pub(super) fn on_transport<T: Transport>(
        transport: T,
        timeout: std::time::Duration,
    ) -> Arc<Self> {
        Self::new(Ports::none(), move |hub| transport_driver::run(hub, transport, timeout))
    }

    fn new<F: Future<Output = ()> + Send + 'static>(
        ports: Ports<Front<R>>,
        task: impl FnOnce(TaskLink<R>) -> F,
    ) -> Arc<Self> {
        Arc::new_cyclic(|hub| {
            let mut board = Switchboard::new(ports);
            board.front.unspawned = Some(Box::pin(task(TaskLink(hub.clone()))));
            Self { board: Mutex::new(board) }
        })
    }

    pub(crate) fn lock(&self) -> Locked<'_, Front<R>> {
        Locked::new(&self.board)
    }

    /// Locks, having spawned the task if this is the first time.
    fn lock_running(&self) -> Locked<'_, Front<R>> {
        let mut board = self.lock();
        let Some(task) = board.front.unspawned.take() else { return board };
        drop(board);
        R::spawn(task);
        self.lock()
    }

    pub(crate) fn with_fleet<T>(&self, act: impl FnOnce(&mut Fleet) -> T) -> T {
        let mut board = self.lock();
        let result = act(&mut board.fleet);
        board.alert_task();
        result
    }

    /// Queues a request. It gets going when its ticket is first polled.
    pub(super) fn start(
        &self,
        target: TargetId,
        request: Request,
        context: Option<Arc<[u8]>>,
    ) -> Result<Ticket> {
        self.lock_running().start(target, request, context)
    }

    pub(super) fn abandon(&self, ticket: Ticket) {
        let mut board = self.lock();
        board.abandon(ticket);
        board.alert_task();
    }

    pub(super) fn poll_delivery(&self, cx: &mut Context<'_>, ticket: Ticket) -> Poll<Delivery> {
        let mut board = self.lock();
        let mut reads = 0;
        loop {
            let delivery = board.take(ticket);
            let is_alone = board.ports.is_plain()
                && board.fleet.active_calls() <= 1
                && !board.has_taps()
                && reads < LONE_READS;
            if is_alone {
                board.front.caller_reads |= delivery.is_none();
                if board.fleet.wants_transmit() {
                    // Only the task is sure to run where the runtime can watch a new socket.
                    board = board.send_datagrams(&self.board, false);
                }
            } else if board.front.caller_reads {
                board.wake_task();
            }
            if let Some(delivery) = delivery {
                board.alert_task();
                return Poll::Ready(delivery);
            }
            let Some(port) = board.ports.main().filter(|_| is_alone).cloned() else { break };
            drop(board);
            let has_read = self.poll_receive(cx, &port).is_ready();
            board = self.lock();
            reads += 1;
            if !has_read {
                // The task may have taken over meanwhile, only to be displaced as the socket's watcher.
                if !board.front.caller_reads {
                    board.wake_task();
                }
                match board.take(ticket) {
                    Some(delivery) => {
                        board.alert_task();
                        return Poll::Ready(delivery);
                    }
                    None => break,
                }
            }
        }
        board.wait(ticket, cx.waker());
        board.alert_task();
        Poll::Pending
    }

    /// Hands one batch of datagrams to the fleet, or has the task woken when there are some.
    pub(super) fn poll_receive(
        &self,
        cx: &mut Context<'_>,
        port: &Port<R::Udp>,
    ) -> Poll<io::Result<usize>> {
        // The outer error is the runtime's own. The socket is bound to the runtime it was opened
        // on, which may have gone before the task was spawned on another.
        let watched = port.socket.poll_read(cx, || match self.lock().receive(port) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Err(error),
            received => Ok(received),
        });
        watched.map(|watched| {
            watched.unwrap_or_else(|error| {
                self.lock().shut_down("the runtime that this socket was opened on has shut down");
                Err(error)
            })
        })
    }

    /// Sends a datagram whose reply goes to a tap.
    pub(crate) fn send_tapped(&self, tap: TapKey, message: &[u8]) -> io::Result<()> {
        let mut board = self.lock_running();
        let port = board.ports.main().cloned().ok_or(io::ErrorKind::NotConnected)?;
        board.open_tap(tap);
        if board.front.caller_reads {
            board.wake_task();
        }
        drop(board);
        switchboard::send_to(SockRef::from(&port.socket), &port.bound, tap.0, message)
    }
}

impl<R: Runtime> Drop for Hub<R> {
    fn drop(&mut self) {
        self.lock().wake_task();
    }
}

/// The task's hold on its hub. It does not keep the hub alive, and if the runtime drops the task,
/// the callers are told.
pub(super) struct TaskLink<R: Runtime>(Weak<Hub<R>>);

impl<R: Runtime> TaskLink<R> {
    pub(super) fn hub(&self) -> Option<Arc<Hub<R>>> {
        self.0.upgrade()
    }
}

impl<R: Runtime> Drop for TaskLink<R> {
    fn drop(&mut self) {
        if let Some(hub) = self.hub() {
            hub.lock().shut_down("the runtime that this client was first used on has shut down");
        }
    }
}
