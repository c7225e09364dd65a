//! Connected sockets: TCP's, UDP's for DTLS, and Unix ones for AgentX. All are non-blocking.

use std::io::{self, Read};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::time::Duration;

use socket2::{Domain, SockRef, Socket, TcpKeepalive, Type};

use super::OsSocket;

const KEEPALIVE_AFTER: Duration = Duration::from_secs(60);

/// Room for the replies to a client's requests in flight.
const DATAGRAM_BUFFER: usize = 1 << 20;

pub(super) const BACKLOG: i32 = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interest {
    Read,
    Write,
}

/// The system calls on a connection. None waits.
pub trait StreamSocket: Send + Sync + 'static {
    /// It is false while the connect is pending, and an error if that has failed.
    fn has_connected(&self) -> io::Result<bool>;

    fn read(&self, buffer: &mut [u8]) -> io::Result<usize>;

    fn write(&self, bytes: &[u8]) -> io::Result<usize>;

    /// Ends the connection now, whoever else holds it. A `reset` frees its port at once.
    fn close(&self, reset: bool);
}

impl<T: OsSocket + Send + Sync + 'static> StreamSocket for T {
    fn has_connected(&self) -> io::Result<bool> {
        // A socket becomes writable when its connect ends, well or not, so the error is read second.
        // Its peer's address would not tell: Windows gives that while the connect is still pending.
        let has_ended = poll(self, Interest::Write, Duration::ZERO) > 0;
        SockRef::from(self).take_error()?.map_or(Ok(has_ended), Err)
    }

    fn read(&self, buffer: &mut [u8]) -> io::Result<usize> {
        Read::read(&mut &*SockRef::from(self), buffer)
    }

    fn write(&self, bytes: &[u8]) -> io::Result<usize> {
        // Unlike the standard library, `socket2` leaves SIGPIPE to its caller.
        #[cfg(target_os = "linux")]
        return SockRef::from(self).send_with_flags(bytes, libc::MSG_NOSIGNAL);
        #[cfg(not(target_os = "linux"))]
        SockRef::from(self).send(bytes)
    }

    fn close(&self, reset: bool) {
        // They fail only if the connection is gone already.
        let _ = SockRef::from(self).set_linger(reset.then_some(Duration::ZERO));
        let _ = SockRef::from(self).shutdown(Shutdown::Both);
    }
}

/// Whether a call did nothing only because it would have had to wait, or a signal came.
pub fn is_not_ready(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted)
}

/// Begins to connect. A UDP socket passes for a stream, of which runtimes only watch the readiness.
pub fn connect(
    peer: SocketAddr,
    source: Option<SocketAddr>,
    is_over_udp: bool,
) -> io::Result<TcpStream> {
    let kind = if is_over_udp { Type::DGRAM } else { Type::STREAM };
    let socket = Socket::new(Domain::for_address(peer), kind, None)?;
    if is_over_udp {
        socket.set_nonblocking(true)?;
        // The system grants what it allows.
        let _ = socket.set_recv_buffer_size(DATAGRAM_BUFFER);
    } else {
        tune(&socket)?;
    }
    if let Some(source) = source {
        // Reconnecting from a fixed port must not wait for the last connection to time out.
        socket.set_reuse_address(cfg!(unix))?;
        socket.bind(&source.into())?;
    }
    match socket.connect(&peer.into()) {
        #[cfg(unix)]
        Err(error) if error.raw_os_error() == Some(libc::EINPROGRESS) => Ok(socket.into()),
        Err(error) if !is_not_ready(&error) => Err(error),
        _ => Ok(socket.into()),
    }
}

/// It too passes for a TCP stream.
#[cfg(unix)]
pub fn connect_unix(path: &std::path::Path) -> io::Result<TcpStream> {
    let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
    socket.set_nonblocking(true)?;
    socket.connect(&socket2::SockAddr::unix(path)?).map(|()| socket.into())
}

pub fn listen(address: SocketAddr) -> io::Result<(TcpListener, SocketAddr)> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    if address.is_ipv6() && address.ip().is_unspecified() {
        socket.set_only_v6(false)?;
    }
    // On Unix this lets a server restart at once. On Windows it would let another take the port.
    socket.set_reuse_address(cfg!(unix))?;
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    socket.listen(BACKLOG)?;
    let listener = TcpListener::from(socket);
    listener.local_addr().map(|local| (listener, local))
}

/// Sets up a connection. Messages are written whole, so there is nothing to gain by holding one back.
pub fn tune(socket: &impl OsSocket) -> io::Result<()> {
    let socket = SockRef::from(socket);
    socket.set_nonblocking(true)?;
    socket.set_tcp_nodelay(true)?;
    socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE_AFTER))
}

/// Waits up to `timeout` until a call on `socket` would not have to, and says whether it would not.
/// A signal or an error counts as that.
pub fn is_ready(socket: &impl OsSocket, interest: Interest, timeout: Duration) -> bool {
    poll(socket, interest, timeout) != 0
}

/// The result is 1 if `socket` is ready or broken, 0 if the time is up, and -1 if the call failed.
/// `WSAPoll` reports a failed connect since Windows 10 version 2004. Before, only the time ends it.
#[allow(unsafe_code)]
fn poll(socket: &impl OsSocket, interest: Interest, timeout: Duration) -> i32 {
    #[cfg(unix)]
    use libc::{POLLIN, POLLOUT, poll, pollfd};
    #[cfg(windows)]
    use windows_sys::Win32::Networking::WinSock::{
        POLLIN, POLLOUT, WSAPOLLFD as pollfd, WSAPoll as poll,
    };
    #[cfg(unix)]
    let fd = std::os::fd::AsRawFd::as_raw_fd(&socket.as_fd());
    #[cfg(windows)]
    let fd = std::os::windows::io::AsRawSocket::as_raw_socket(&socket.as_socket()) as _;
    let events = if interest == Interest::Read { POLLIN } else { POLLOUT };
    let millis = timeout.as_micros().div_ceil(1000).try_into().unwrap_or(i32::MAX);
    // SAFETY: the pointer is to one entry, which outlives the call.
    unsafe { poll(&mut pollfd { fd, events, revents: 0 }, 1, millis) }
}
