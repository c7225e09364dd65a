//! The operating system: sockets, files, threads and the clock.
//!
//! The layers above reach sockets and time only through [`System`], so the simulation can stand in
//! for all of it.

#![allow(missing_debug_implementations)]

pub mod address;
pub mod engine_file;
pub mod hashing_threads;
pub mod locked_file;
mod sync;
pub mod tcp;
pub mod udp;
pub mod unix_listener;

use std::io;
use std::net::SocketAddr;
#[cfg(not(windows))]
pub use std::os::fd::AsFd as OsSocket;
#[cfg(windows)]
pub use std::os::windows::io::AsSocket as OsSocket;

use sansnmp_core::{Instant, Seed};
pub use sync::{OnDrop, block_for, block_on, lock, race, thread_waker, yield_now};

use self::tcp::{Interest, StreamSocket};
use self::udp::DatagramSocket;

/// Sockets, and a way to wait. Where there are no tasks, a future blocks its thread instead.
pub trait System: Sized + Send + Sync + 'static {
    type Udp: DatagramSocket;
    type Tcp: StreamSocket;

    /// Whether what [`spawn`](Self::spawn) starts is lighter than a thread, and must not block.
    const HAS_TASKS: bool;

    fn now() -> Instant;

    /// Whether a test has stopped the clock. Such a clock jumps ahead while a task waits for another
    /// thread, and work that is done in place takes none of its time.
    fn is_clock_paused() -> bool {
        false
    }

    fn seed() -> io::Result<Seed> {
        Seed::random()
    }

    /// Opens a manager's socket.
    fn bind(address: SocketAddr) -> io::Result<Self::Udp>;

    /// Begins to connect. Over UDP, each read and write is of one datagram.
    fn connect(
        peer: SocketAddr,
        source: Option<SocketAddr>,
        is_over_udp: bool,
    ) -> io::Result<Self::Tcp>;

    /// Connects to a Unix socket, which takes no time.
    fn connect_unix(_path: &std::path::Path) -> io::Result<Self::Tcp> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Takes over a non-blocking socket of any kind, for [`wait`](Self::wait).
    fn watch(_socket: std::net::TcpStream) -> io::Result<Self::Tcp> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Waits until `socket` is ready, or `until`. With no socket, the caller's waker ends the wait
    /// too. It may end early.
    fn wait(
        socket: Option<(&Self::Tcp, Interest)>,
        until: Option<Instant>,
    ) -> impl Future<Output = ()> + Send;

    fn spawn(task: impl Future<Output = ()> + Send + 'static) -> io::Result<()>;

    /// Runs `work` in the background, where it may block.
    fn spawn_blocking(work: impl FnOnce() + Send + 'static);

    /// Runs `work` where it may block. The result is `None` if it was dropped.
    fn unblock<T: Send + 'static>(
        work: impl FnOnce() -> T + Send + 'static,
    ) -> impl Future<Output = Option<T>> + Send;
}
