//! tokio as a [`Runtime`].

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Instant;

use sansnmp_runtime::{Runtime, Socket, Timer};
use tokio::io::Interest;
use tokio::net::{TcpListener, TcpStream, UdpSocket};
use tokio::runtime::{Handle, RuntimeFlavor};

/// The runtime that this crate's types are set to. Programs have no need to name it.
#[derive(Clone, Copy, Debug)]
pub enum Tokio {}

impl Runtime for Tokio {
    type Udp = Watched<UdpSocket>;
    type Tcp = Watched<TcpStream>;
    type Listener = Watched<TcpListener>;
    type Timer = Sleep;

    fn watch_udp(socket: std::net::UdpSocket) -> io::Result<Self::Udp> {
        UdpSocket::from_std(socket).map(Watched)
    }

    fn watch_tcp(stream: std::net::TcpStream) -> io::Result<Self::Tcp> {
        TcpStream::from_std(stream).map(Watched)
    }

    fn watch_listener(listener: std::net::TcpListener) -> io::Result<Self::Listener> {
        TcpListener::from_std(listener).map(Watched)
    }

    fn poll_accept(
        listener: &Self::Listener,
        cx: &mut Context<'_>,
    ) -> Poll<io::Result<(Self::Tcp, SocketAddr)>> {
        listener.0.poll_accept(cx).map_ok(|(stream, peer)| (Watched(stream), peer))
    }

    fn spawn(task: impl Future<Output = ()> + Send + 'static) {
        tokio::spawn(task);
    }

    async fn unblock<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
        tokio::task::spawn_blocking(work).await.ok()
    }

    // This clock, unlike std's, stands still while a test has paused time.
    fn now() -> Instant {
        tokio::time::Instant::now().into_std()
    }

    // Only a current-thread runtime stops between its calls of `block_on`.
    fn elsewhere_test() -> Option<Box<dyn Fn() -> bool + Send>> {
        let home = Handle::try_current().ok()?;
        let id = (home.runtime_flavor() == RuntimeFlavor::CurrentThread).then(|| home.id())?;
        Some(Box::new(move || Handle::try_current().is_ok_and(|here| here.id() != id)))
    }
}

#[derive(Debug)]
pub struct Watched<S>(S);

#[cfg(not(windows))]
impl<S: std::os::fd::AsFd> std::os::fd::AsFd for Watched<S> {
    fn as_fd(&self) -> std::os::fd::BorrowedFd<'_> {
        self.0.as_fd()
    }
}

#[cfg(windows)]
impl<S: std::os::windows::io::AsSocket> std::os::windows::io::AsSocket for Watched<S> {
    fn as_socket(&self) -> std::os::windows::io::BorrowedSocket<'_> {
        self.0.as_socket()
    }
}

/// tokio's sockets have no trait in common, and each has its own names for the two polls.
macro_rules! impl_socket {
    ($socket:ty, $poll_readable:ident, $poll_writable:ident) => {
        impl Socket for Watched<$socket> {
            fn poll_read<T>(
                &self,
                cx: &mut Context<'_>,
                mut read: impl FnMut() -> io::Result<T>,
            ) -> Poll<io::Result<T>> {
                let attempt = || self.0.try_io(Interest::READABLE, &mut read);
                when_ready(|| self.0.$poll_readable(cx), attempt)
            }

            fn poll_write<T>(
                &self,
                cx: &mut Context<'_>,
                mut write: impl FnMut() -> io::Result<T>,
            ) -> Poll<io::Result<T>> {
                let attempt = || self.0.try_io(Interest::WRITABLE, &mut write);
                when_ready(|| self.0.$poll_writable(cx), attempt)
            }
        }
    };
}

impl_socket!(UdpSocket, poll_recv_ready, poll_send_ready);
impl_socket!(TcpStream, poll_read_ready, poll_write_ready);

/// An attempt that would block clears tokio's readiness, so the next poll registers the waker.
fn when_ready<T>(
    mut poll_ready: impl FnMut() -> Poll<io::Result<()>>,
    mut attempt: impl FnMut() -> io::Result<T>,
) -> Poll<io::Result<T>> {
    loop {
        ready!(poll_ready())?;
        match attempt() {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            outcome => return Poll::Ready(outcome),
        }
    }
}

#[derive(Debug)]
pub struct Sleep(Pin<Box<tokio::time::Sleep>>);

impl Timer for Sleep {
    fn new(deadline: Instant) -> Self {
        Self(Box::pin(tokio::time::sleep_until(deadline.into())))
    }

    fn reset(&mut self, deadline: Instant) {
        self.0.as_mut().reset(deadline.into());
    }

    fn poll_due(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        self.0.as_mut().poll(cx)
    }
}
