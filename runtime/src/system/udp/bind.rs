//! Socket set-up.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};

use socket2::{Domain, Protocol, Socket, Type};

use super::canonical;

/// Linux grants twice what is asked, to cover its bookkeeping (socket(7), `SO_RCVBUF`).
const BUFFER_ACCOUNTING: usize =
    if cfg!(any(target_os = "linux", target_os = "android")) { 2 } else { 1 };

/// The send buffer that every socket asks for. A datagram stays in it while its neighbour's address
/// is looked for, and on macOS, whose default is 9,216 bytes, none may be larger than it.
const SEND_BUFFER: usize = 1 << 20;

/// What a socket is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Sends requests.
    Manager,
    /// Answers requests, from the address that each was sent to.
    Server,
}

/// What [`bind`] found out about a socket.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    local_addr: SocketAddr,
    receive_buffer: usize,
    clamped: bool,
    /// Whether calls on a blocking socket may wait.
    pub(super) waits: bool,
    #[cfg(target_os = "linux")]
    pub(super) packet_info: bool,
    /// Whether datagrams that are alike are handed to the kernel as one.
    #[cfg(target_os = "linux")]
    pub(super) joins_runs: bool,
}

impl Bound {
    /// The socket's address, with the port that the system chose.
    pub fn local_addr(&self) -> SocketAddr {
        self.local_addr
    }

    /// The receive buffer that the kernel granted, in bytes of its own accounting.
    pub fn receive_buffer(&self) -> usize {
        self.receive_buffer
    }

    /// Whether the kernel granted a smaller receive buffer than was asked for.
    pub fn receive_buffer_was_clamped(&self) -> bool {
        self.clamped
    }

    #[inline]
    pub(super) fn waiting(&self, waits: bool) -> Self {
        Self { waits, ..*self }
    }

    /// The flags of a system call that sends or receives.
    #[inline]
    pub(super) fn flags(&self) -> std::ffi::c_int {
        #[cfg(unix)]
        if !self.waits {
            return libc::MSG_DONTWAIT;
        }
        0
    }

    /// `peer` as this socket's family spells it.
    #[inline]
    pub(super) fn destination(&self, peer: SocketAddr) -> SocketAddr {
        match (self.local_addr, peer) {
            (SocketAddr::V6(_), SocketAddr::V4(v4)) => (v4.ip().to_ipv6_mapped(), v4.port()).into(),
            (SocketAddr::V4(_), SocketAddr::V6(_)) => canonical(peer),
            _ => peer,
        }
    }
}

/// Binds a blocking socket. `[::]` serves both families, or IPv4 alone on a host without IPv6.
pub fn bind(
    addr: SocketAddr,
    role: Role,
    receive_buffer: Option<usize>,
) -> io::Result<(UdpSocket, Bound)> {
    open_or_fall_back(canonical(addr), open)
        .and_then(|(socket, addr)| {
            set_up(socket, addr, role, receive_buffer, |socket| socket.bind(&addr.into()))
        })
        .map_err(|error| explain(addr, &error))
}

/// Sets up a server's socket that is bound already, as [`bind`] would have.
pub fn adopt(socket: UdpSocket, receive_buffer: usize) -> io::Result<(UdpSocket, Bound)> {
    let addr = socket.local_addr()?;
    set_up(socket.into(), addr, Role::Server, Some(receive_buffer), |it| it.set_nonblocking(false))
}

fn open(addr: SocketAddr) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(addr), Type::DGRAM, Some(Protocol::UDP))?;
    if addr.is_ipv6() && addr.ip().is_unspecified() {
        socket.set_only_v6(false)?;
    }
    Ok(socket)
}

/// Systems differ in how they say "no IPv6", so any failure to open `[::]` tries IPv4. A cause
/// that has nothing to do with the family fails again there.
pub(super) fn open_or_fall_back<S>(
    addr: SocketAddr,
    open: impl Fn(SocketAddr) -> io::Result<S>,
) -> io::Result<(S, SocketAddr)> {
    match open(addr) {
        Err(_) if addr.is_ipv6() && addr.ip().is_unspecified() => {
            let addr = SocketAddr::from((Ipv4Addr::UNSPECIFIED, addr.port()));
            Ok((open(addr)?, addr))
        }
        opened => Ok((opened?, addr)),
    }
}

#[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
fn set_up(
    socket: Socket,
    addr: SocketAddr,
    role: Role,
    wanted_buffer: Option<usize>,
    bind: impl FnOnce(&Socket) -> io::Result<()>,
) -> io::Result<(UdpSocket, Bound)> {
    // Options come first, so that they hold for the very first datagram.
    #[cfg(target_os = "linux")]
    let packet_info = role == Role::Server && addr.ip().is_unspecified();
    #[cfg(target_os = "linux")]
    super::linux::set_options(&socket, addr, packet_info)?;
    #[cfg(target_os = "linux")]
    let joins_runs = role == Role::Server && super::linux::can_segment(&socket);
    if let Some(wanted) = wanted_buffer {
        ask_for_buffer(wanted, |size| socket.set_recv_buffer_size(size));
    }
    if socket.send_buffer_size()? < SEND_BUFFER {
        ask_for_buffer(SEND_BUFFER, |size| socket.set_send_buffer_size(size));
    }
    bind(&socket)?;

    let receive_buffer = socket.recv_buffer_size()?;
    let socket = UdpSocket::from(socket);
    let bound = Bound {
        local_addr: socket.local_addr()?,
        receive_buffer,
        waits: true,
        clamped: wanted_buffer.is_some_and(|wanted| receive_buffer / BUFFER_ACCOUNTING < wanted),
        #[cfg(target_os = "linux")]
        packet_info,
        #[cfg(target_os = "linux")]
        joins_runs,
    };
    Ok((socket, bound))
}

/// The option is a C int. The BSDs refuse a size over their limit where Linux clamps it.
fn ask_for_buffer(wanted: usize, set: impl Fn(usize) -> io::Result<()>) {
    let mut size = wanted.min(i32::MAX as usize / BUFFER_ACCOUNTING);
    while set(size).is_err() && size > 0 {
        size /= 2;
    }
}

pub(super) fn explain(addr: SocketAddr, error: &io::Error) -> io::Error {
    let advice = match error.kind() {
        ErrorKind::PermissionDenied => {
            "; try a port above 1023, or run with the right to bind this one \
             (CAP_NET_BIND_SERVICE on Linux)"
        }
        ErrorKind::AddrInUse => "; stop the program that holds the port, or try another port",
        ErrorKind::AddrNotAvailable => "; try an address that this host has",
        _ => "",
    };
    io::Error::new(error.kind(), format!("cannot bind UDP {addr}: {error}{advice}"))
}
