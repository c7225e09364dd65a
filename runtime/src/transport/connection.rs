//! Whole messages over one TCP connection.

use std::future::poll_fn;
use std::io;
use std::net::{Shutdown, SocketAddr};
use std::sync::Mutex;
use std::task::{Context, Poll, ready};

use sansnmp_core::ber::Framer;
use socket2::SockRef;

use crate::runtime::{Runtime, Socket};
use crate::support::lock;
use crate::support::tcp;

pub(crate) struct Connection<R: Runtime> {
    socket: R::Tcp,
    framer: Mutex<Framer>,
}

impl<R: Runtime> Connection<R> {
    pub(crate) fn new(socket: R::Tcp, frame_limit: usize) -> Self {
        Self { socket, framer: Mutex::new(Framer::new(frame_limit)) }
    }

    pub(crate) async fn open(target: SocketAddr, source: Option<SocketAddr>) -> io::Result<Self> {
        let socket = tcp::socket_for(target, source)?;
        socket.set_nonblocking(true)?;
        match socket.connect(&target.into()) {
            Err(error) if !is_in_progress(&error) => return Err(error),
            _ => {}
        }
        let socket = R::watch_tcp(socket.into())?;
        let has_connected = || {
            let socket = SockRef::from(&socket);
            socket.take_error()?.map_or(Ok(()), Err)?;
            socket.peer_addr().map(drop).map_err(|_| io::ErrorKind::WouldBlock.into())
        };
        poll_fn(|cx| socket.poll_write(cx, has_connected)).await?;
        Ok(Self::new(socket, tcp::MAX_TCP_FRAME))
    }

    /// The next message. Dropping the wait loses nothing.
    pub(crate) fn poll_message(&self, cx: &mut Context<'_>) -> Poll<io::Result<Vec<u8>>> {
        let mut framer = lock(&self.framer);
        loop {
            if let Some(message) = tcp::next_message(&mut framer)? {
                return Poll::Ready(Ok(message));
            }
            ready!(
                self.socket
                    .poll_read(cx, || tcp::read_into(&mut framer, SockRef::from(&self.socket)))
            )?;
        }
    }

    /// Writes from the front of `unsent` until it is empty.
    pub(crate) fn poll_send(
        &self,
        cx: &mut Context<'_>,
        unsent: &mut &[u8],
    ) -> Poll<io::Result<()>> {
        while !unsent.is_empty() {
            let written =
                ready!(self.socket.poll_write(cx, || SockRef::from(&self.socket).send(unsent)))?;
            *unsent = &unsent[written..];
        }
        Poll::Ready(Ok(()))
    }

    pub(crate) fn reset_on_close(&self) {
        tcp::reset_on_close(SockRef::from(&self.socket));
    }

    /// Ends the connection now, whoever else holds it.
    pub(crate) fn close(&self) {
        // It fails only if the connection is gone already.
        let _ = SockRef::from(&self.socket).shutdown(Shutdown::Both);
    }
}

fn is_in_progress(error: &io::Error) -> bool {
    #[cfg(unix)]
    if error.raw_os_error() == Some(libc::EINPROGRESS) {
        return true;
    }
    error.kind() == io::ErrorKind::WouldBlock
}
