//! Connecting a UDP socket for a while, in a way that can be undone (connect(2), `AF_UNSPEC`).

use std::io;
use std::net::SocketAddr;
use std::os::fd::AsRawFd;

use socket2::Socket;

use super::checked;

/// Makes a socket that has yet to be used keep its port when it is disconnected, and says whether it
/// can then be connected. After an error it may have no port.
///
/// Disconnecting gives up a port that the kernel chose, so the socket binds that port again by number.
/// It also unbinds a socket from its device, such as a VRF, and leaves an IPv6 socket deaf to all but
/// its former peer. So neither of those is ever connected.
pub(in super::super) fn prepare(socket: &Socket, local: SocketAddr) -> io::Result<bool> {
    if local.is_ipv6() || !matches!(socket.device(), Ok(None)) || disconnect(socket).is_err() {
        return Ok(false);
    }
    if socket.local_addr()?.as_socket() != Some(local) {
        socket.bind(&local.into())?;
    }
    Ok(true)
}

pub(in super::super) fn disconnect(socket: &Socket) -> io::Result<()> {
    let nobody = libc::sockaddr { sa_family: libc::AF_UNSPEC as _, sa_data: [0; 14] };
    // SAFETY: the address has the given length, and outlives the call.
    let result = unsafe { libc::connect(socket.as_raw_fd(), &nobody, size_of_val(&nobody) as _) };
    checked(result as isize).map(drop)
}
