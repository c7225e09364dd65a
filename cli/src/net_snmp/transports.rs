//! What the library's own transports lack: Unix sockets, and the packet dumps of `-d`.

use std::fmt::Write as _;
use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use sansnmp_blocking::Transport;

use super::errors::log;

/// Logs each message that passes through `inner`.
pub struct Dumping<T> {
    pub inner: T,
    /// What the dump calls the connection.
    pub title: String,
}

impl<T: Transport> Transport for Dumping<T> {
    fn peer_addr(&self) -> SocketAddr {
        self.inner.peer_addr()
    }

    fn is_reliable(&self) -> bool {
        self.inner.is_reliable()
    }

    fn send(&self, message: &[u8]) -> io::Result<()> {
        log(&format!("\nSending {} bytes to {}\n{}", message.len(), self.title, dump(message)));
        self.inner.send(message)
    }

    fn recv(&self, timeout: Duration) -> io::Result<Option<Vec<u8>>> {
        Ok(self.inner.recv(timeout)?.inspect(|it| {
            log(&format!("\nReceived {} byte packet from {}\n{}", it.len(), self.title, dump(it)));
        }))
    }
}

fn dump(message: &[u8]) -> String {
    let mut lines = String::new();
    for (number, bytes) in message.chunks(16).enumerate() {
        let group = |bytes: &[u8]| String::from_iter(bytes.iter().map(|it| format!("{it:02X} ")));
        let hex = Vec::from_iter(bytes.chunks(4).map(group)).join(" ");
        let shown = |&it: &u8| if matches!(it, b' '..=b'~') { char::from(it) } else { '.' };
        let text = String::from_iter(bytes.iter().map(shown));
        // Writing to a string cannot fail.
        let _ = writeln!(lines, "{:04}: {hex:54}{text}", number * 16);
    }
    lines
}

#[cfg(unix)]
pub mod unix {
    use std::io::{self, ErrorKind, Read as _, Write as _};
    use std::net::{Ipv4Addr, SocketAddr};
    use std::os::unix::net::UnixStream;
    use std::sync::{Mutex, PoisonError};
    use std::time::Duration;

    use sansnmp_blocking::ber::Framer;
    use sansnmp_blocking::{MAX_TCP_FRAME, Transport};

    /// Messages in a Unix stream, framed as over TCP.
    pub struct Socket {
        stream: UnixStream,
        received: Mutex<Framer>,
    }

    impl Socket {
        pub fn connect(path: &str, timeout: Duration) -> io::Result<Self> {
            let stream = UnixStream::connect(path)?;
            stream.set_write_timeout(Some(timeout))?;
            Ok(Self { stream, received: Mutex::new(Framer::new(MAX_TCP_FRAME)) })
        }
    }

    impl Transport for Socket {
        fn peer_addr(&self) -> SocketAddr {
            (Ipv4Addr::LOCALHOST, 0).into()
        }

        fn is_reliable(&self) -> bool {
            true
        }

        fn send(&self, message: &[u8]) -> io::Result<()> {
            (&self.stream).write_all(message)
        }

        /// It reads once, so that a peer that trickles bytes cannot outlast the client's timeout.
        fn recv(&self, timeout: Duration) -> io::Result<Option<Vec<u8>>> {
            let mut received = self.received.lock().unwrap_or_else(PoisonError::into_inner);
            if received.partial_message().is_some() {
                self.stream.set_read_timeout(Some(timeout.max(Duration::from_millis(1))))?;
                let mut bytes = [0; 16384];
                let is_pause =
                    |kind| matches!(kind, ErrorKind::WouldBlock | ErrorKind::Interrupted);
                match (&self.stream).read(&mut bytes) {
                    Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
                    Ok(count) => received.push(&bytes[..count]),
                    Err(error) if is_pause(error.kind()) => {}
                    Err(error) => return Err(error),
                }
            }
            let message = received.next_message().map_err(io::Error::other)?;
            Ok(message.map(|it| it.to_vec()))
        }
    }
}
