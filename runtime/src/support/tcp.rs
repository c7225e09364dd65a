//! Setting up TCP sockets, and reading messages from them (RFC 3430).

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use sansnmp_core::ber::Framer;
use socket2::{Domain, SockRef, Socket, TcpKeepalive, Type};

/// The longest message that is read from a connection.
pub const MAX_TCP_FRAME: usize = 1 << 20;

const KEEPALIVE_AFTER: Duration = Duration::from_secs(60);

/// A socket that is ready to connect to `target`.
pub fn socket_for(target: SocketAddr, source: Option<SocketAddr>) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(target), Type::STREAM, None)?;
    tune(SockRef::from(&socket))?;
    if let Some(source) = source {
        // Reconnecting from a fixed port must not wait for the last connection to time out.
        socket.set_reuse_address(cfg!(unix))?;
        socket.bind(&source.into())?;
    }
    Ok(socket)
}

/// Messages are written whole, so there is nothing to gain by holding one back.
pub fn tune(socket: SockRef<'_>) -> io::Result<()> {
    socket.set_tcp_nodelay(true)?;
    socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE_AFTER))
}

/// Has closing `socket` free its port at once, even if the peer is silent.
pub fn reset_on_close(socket: SockRef<'_>) {
    // It fails only if the connection is gone already.
    let _ = socket.set_linger(Some(Duration::ZERO));
}

/// Reads once from `socket` into `framer`, and says whether more may be waiting. The end of the
/// stream is an error.
pub fn read_into(framer: &mut Framer, socket: SockRef<'_>) -> io::Result<bool> {
    crate::udp::with_scratch(|buffer| match io::Read::read(&mut &*socket, buffer)? {
        0 => Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the peer closed the connection")),
        len => {
            framer.push(&buffer[..len]);
            Ok(len == buffer.len())
        }
    })
}

/// The next whole message in `framer`.
pub fn next_message(framer: &mut Framer) -> io::Result<Option<Vec<u8>>> {
    match framer.next_message() {
        Ok(message) => Ok(message.map(|message| message.to_vec())),
        Err(error) => Err(io::Error::new(
            io::ErrorKind::InvalidData,
            format!("the stream is not SNMP: {error}"),
        )),
    }
}
