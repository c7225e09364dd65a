//! Threads as a [`System`]. Its futures block, and so are ready when first polled.

use std::io;
use std::net::{SocketAddr, TcpStream, UdpSocket};
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::thread;
use std::time::Duration;

use sansnmp_core::Instant;
use sansnmp_runtime::internal::system::tcp::{self, Interest};
use sansnmp_runtime::internal::system::udp::Port;
use sansnmp_runtime::internal::system::{System, block_on};

use crate::spare_threads;

/// A thread that waits for a socket cannot be woken, so it looks this often whether to stop.
pub(crate) const STOP_CHECK: Duration = Duration::from_millis(250);

pub(crate) enum Threads {}

impl System for Threads {
    type Udp = Port<UdpSocket>;
    type Tcp = TcpStream;

    const HAS_TASKS: bool = false;

    #[inline]
    fn now() -> Instant {
        std::time::Instant::now().into()
    }

    fn bind(address: SocketAddr) -> io::Result<Self::Udp> {
        Port::open(address, |socket| socket.set_read_timeout(Some(STOP_CHECK)).map(|()| socket))
    }

    fn connect(
        peer: SocketAddr,
        source: Option<SocketAddr>,
        is_over_udp: bool,
    ) -> io::Result<TcpStream> {
        tcp::connect(peer, source, is_over_udp)
    }

    #[cfg(unix)]
    fn connect_unix(path: &std::path::Path) -> io::Result<TcpStream> {
        tcp::connect_unix(path)
    }

    fn watch(socket: TcpStream) -> io::Result<TcpStream> {
        Ok(socket)
    }

    async fn wait(socket: Option<(&TcpStream, Interest)>, until: Option<Instant>) {
        let timeout = until.map_or(STOP_CHECK, |until| (until - Self::now()).min(STOP_CHECK));
        match socket {
            Some((socket, interest)) => _ = tcp::is_ready(socket, interest, timeout),
            None => thread::park_timeout(timeout),
        }
    }

    fn spawn(task: impl Future<Output = ()> + Send + 'static) -> io::Result<()> {
        thread::Builder::new().name("sansnmp".into()).spawn(|| block_on(task)).map(drop)
    }

    fn spawn_blocking(work: impl FnOnce() + Send + 'static) {
        spare_threads::run(Box::new(work));
    }

    async fn unblock<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
        Some(work())
    }
}

/// The output of a future that blocks in place of waiting, and so needs no waker.
#[inline]
pub(crate) fn now_or_block<T>(future: impl Future<Output = T>) -> T {
    let mut future = pin!(future);
    match future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => output,
        Poll::Pending => block_on(future),
    }
}

/// Whether a blocking read ended only because its time was up, or a signal came.
pub(crate) fn is_timeout(error: &io::Error) -> bool {
    tcp::is_not_ready(error) || error.kind() == io::ErrorKind::TimedOut
}
