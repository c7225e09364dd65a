//! A [`Runtime`] as a [`System`].

use std::future::poll_fn;
use std::io;
use std::marker::PhantomData;
use std::net::SocketAddr;
use std::task::Poll;
use std::time::Duration;

use sansnmp_core::Instant;

use super::deadline_timer::DeadlineTimer;
use super::runtime_trait::{Runtime, Socket};
use crate::system::System;
use crate::system::tcp::{self, Interest};
use crate::system::udp::Port;

pub(super) struct Async<R>(PhantomData<R>);

impl<R: Runtime> System for Async<R> {
    type Udp = Port<R::Udp>;
    type Tcp = R::Tcp;

    const HAS_TASKS: bool = true;

    fn now() -> Instant {
        R::now().into()
    }

    fn is_clock_paused() -> bool {
        let (before, real) = (R::now(), std::time::Instant::now());
        while std::time::Instant::now() == real {
            std::hint::spin_loop();
        }
        R::now() == before
    }

    fn bind(address: SocketAddr) -> io::Result<Self::Udp> {
        Port::open(address, |socket| {
            socket.set_nonblocking(true).and_then(|()| R::watch_udp(socket))
        })
    }

    fn connect(
        peer: SocketAddr,
        source: Option<SocketAddr>,
        is_over_udp: bool,
    ) -> io::Result<R::Tcp> {
        R::watch_tcp(tcp::connect(peer, source, is_over_udp)?)
    }

    #[cfg(unix)]
    fn connect_unix(path: &std::path::Path) -> io::Result<R::Tcp> {
        R::watch_tcp(tcp::connect_unix(path)?)
    }

    fn watch(socket: std::net::TcpStream) -> io::Result<R::Tcp> {
        R::watch_tcp(socket)
    }

    /// With no socket, it never ends before `until`.
    fn wait(
        socket: Option<(&R::Tcp, Interest)>,
        until: Option<Instant>,
    ) -> impl Future<Output = ()> + Send {
        let mut timer = DeadlineTimer::<R>::new();
        poll_fn(move |cx| {
            let readiness = socket.map_or(Poll::Pending, |(socket, interest)| {
                let check = || {
                    tcp::is_ready(socket, interest, Duration::ZERO)
                        .then_some(())
                        .ok_or(io::ErrorKind::WouldBlock.into())
                };
                match interest {
                    Interest::Read => socket.poll_read(cx, check),
                    Interest::Write => socket.poll_write(cx, check),
                }
            });
            match readiness {
                // The runtime that watched it is gone, so the next call on it must fail too.
                Poll::Ready(Err(_)) => socket
                    .into_iter()
                    .for_each(|(socket, _)| tcp::StreamSocket::close(socket, false)),
                Poll::Pending if until.is_none_or(|until| Self::now() < until) => {
                    timer.has_fired(cx);
                    timer.fire_by(cx, until);
                    return Poll::Pending;
                }
                _ => {}
            }
            Poll::Ready(())
        })
    }

    fn spawn(task: impl Future<Output = ()> + Send + 'static) -> io::Result<()> {
        R::spawn(task);
        Ok(())
    }

    fn spawn_blocking(work: impl FnOnce() + Send + 'static) {
        R::spawn(async { R::unblock(work).await.unwrap_or_default() });
    }

    fn unblock<T: Send + 'static>(
        work: impl FnOnce() -> T + Send + 'static,
    ) -> impl Future<Output = Option<T>> + Send {
        R::unblock(work)
    }
}
