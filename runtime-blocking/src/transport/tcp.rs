//! A client's TCP connection, which is made again when it breaks.

use std::fmt;
use std::io::{self, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use sansnmp_core::ber::Framer;
use sansnmp_core::manager::DEFAULT_TIMEOUT;
use sansnmp_core::{Error, Result};
use sansnmp_runtime::support::address::{AGENT_PORT, Address};
use sansnmp_runtime::support::lock;
use sansnmp_runtime::support::tcp;
use socket2::SockRef;

use super::Transport;
use crate::time::is_timeout;

/// SNMP over TCP (RFC 3430), for one client. If the connection breaks, the next request makes another.
#[derive(Debug)]
pub struct TcpTransport {
    target: Address,
    source: Option<SocketAddr>,
    timeout: Duration,
    link: Arc<Mutex<Link>>,
    /// Held for the whole of a message, so that two never interleave.
    sending: Mutex<()>,
}

#[derive(Debug)]
struct Link {
    peer: SocketAddr,
    connection: Option<Arc<Connection>>,
}

#[derive(Debug)]
struct Connection {
    stream: TcpStream,
    /// Held by the thread that reads.
    framer: Mutex<Framer>,
    /// How many requests have had no reply, and when the last request was sent.
    unanswered: Mutex<(usize, Instant)>,
}

/// Why a `send` wrote nothing: the connection had closed while it owed a reply. The next connects anew.
#[derive(Debug)]
pub(crate) struct ClosedEarlier;

impl ClosedEarlier {
    pub(crate) fn caused(error: &io::Error) -> bool {
        error.get_ref().is_some_and(|cause| cause.is::<Self>())
    }
}

impl fmt::Display for ClosedEarlier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the peer closed the connection before it answered an earlier request")
    }
}

impl std::error::Error for ClosedEarlier {}

impl Connection {
    /// The socket's own timeout starts again with each write, so a peer that takes an octet now and
    /// then would never meet it.
    fn write(&self, mut unsent: &[u8], timeout: Duration) -> io::Result<()> {
        let started = Instant::now();
        loop {
            match (&self.stream).write(unsent) {
                Ok(written) if written == unsent.len() => return Ok(()),
                Ok(written) => unsent = &unsent[written..],
                Err(error) if is_timeout(&error) => {}
                Err(error) => return Err(error),
            }
            if started.elapsed() >= timeout {
                return Err(io::ErrorKind::TimedOut.into());
            }
        }
    }

    fn owes_a_reply(&self, timeout: Duration) -> bool {
        let (count, last_sent) = *lock(&self.unanswered);
        count > 0 && last_sent.elapsed() < timeout
    }

    /// Nobody reads an idle connection, so its end goes unnoticed unless it is looked for.
    fn was_closed_while_idle(&self) -> bool {
        let Ok(_no_reader) = self.framer.try_lock() else { return false };
        let peeked = self.stream.set_nonblocking(true).and_then(|()| self.stream.peek(&mut [0]));
        let is_open = peeked.map_or_else(|error| is_timeout(&error), |len| len > 0);
        !is_open || self.stream.set_nonblocking(false).is_err()
    }

    fn read(&self, timeout: Duration) -> io::Result<Option<Vec<u8>>> {
        let mut framer = lock(&self.framer);
        let mut may_have_more = true;
        loop {
            let message = tcp::next_message(&mut framer)?;
            if message.is_some() || !may_have_more {
                return Ok(message);
            }
            self.stream.set_read_timeout(Some(timeout.max(Duration::from_millis(1))))?;
            may_have_more = match tcp::read_into(&mut framer, SockRef::from(&self.stream)) {
                Err(error) if is_timeout(&error) => false,
                read => read?,
            };
        }
    }
}

impl TcpTransport {
    /// Connects to `HOST[:PORT]`, giving each of the host's addresses 5 s.
    ///
    /// # Errors
    ///
    /// If the name does not resolve, or no address accepts the connection.
    pub fn connect(target: impl ToString) -> Result<Self> {
        Self::connect_timeout(target, DEFAULT_TIMEOUT)
    }

    /// Connects to `HOST[:PORT]`, giving each of the host's addresses `timeout`.
    ///
    /// # Errors
    ///
    /// As [`connect`](Self::connect).
    pub fn connect_timeout(target: impl ToString, timeout: Duration) -> Result<Self> {
        Self::open(Address::parse(&target.to_string(), AGENT_PORT)?, None, timeout)
    }

    pub(crate) fn open(
        target: Address,
        source: Option<SocketAddr>,
        timeout: Duration,
    ) -> Result<Self> {
        let mut failure = Error::Cancelled.into();
        for peer in target.resolve()? {
            let transport = Self {
                target: target.clone(),
                source,
                timeout,
                link: Arc::new(Mutex::new(Link { peer, connection: None })),
                sending: Mutex::new(()),
            };
            match transport.connected() {
                Ok(_) => return Ok(transport),
                Err(error) => failure = Error::network(peer, error),
            }
        }
        Err(failure)
    }

    /// Another handle to the same connection, which is not for sending.
    pub(crate) fn share(&self) -> Self {
        Self {
            target: self.target.clone(),
            link: self.link.clone(),
            sending: Mutex::new(()),
            ..*self
        }
    }

    /// Looks the target up again, and makes a new connection.
    pub(crate) fn reopen(&self) -> Result<Self> {
        // Two connections cannot have one source port.
        if let Some(old) = self.current().filter(|_| self.source.is_some_and(|it| it.port() != 0)) {
            tcp::reset_on_close(SockRef::from(&old.stream));
            self.discard(&old);
        }
        Self::open(self.target.clone(), self.source, self.timeout)
    }

    /// Goes on with `other`'s peer and connection.
    pub(crate) fn take_over(&self, other: &Self) {
        std::mem::swap(&mut *lock(&self.link), &mut *lock(&other.link));
        other.current().inspect(|old| other.discard(old));
    }

    fn current(&self) -> Option<Arc<Connection>> {
        lock(&self.link).connection.clone()
    }

    fn connected(&self) -> io::Result<Arc<Connection>> {
        let peer = self.peer_addr();
        if let Some(connection) = self.current() {
            if !connection.was_closed_while_idle() {
                return Ok(connection);
            }
            self.discard(&connection);
            // Replacing it in silence would leave a request waiting for a reply that cannot come.
            if connection.owes_a_reply(self.timeout) {
                return Err(io::Error::new(io::ErrorKind::ConnectionReset, ClosedEarlier));
            }
        }
        let socket = tcp::socket_for(peer, self.source)?;
        // Neither call takes a time that the clock cannot reach.
        let timeout = self.timeout.min(Duration::from_secs(u16::MAX.into()));
        socket.connect_timeout(&peer.into(), timeout)?;
        socket.set_write_timeout(Some(timeout))?;
        tracing::info!(target: "sansnmp::transport", { snmp.target = %peer }, "connected");
        let connection = Connection {
            stream: socket.into(),
            framer: Mutex::new(Framer::new(tcp::MAX_TCP_FRAME)),
            unanswered: Mutex::new((0, Instant::now())),
        };
        Ok(lock(&self.link).connection.get_or_insert(Arc::new(connection)).clone())
    }

    fn discard(&self, connection: &Arc<Connection>) {
        // It fails only if the connection is gone already.
        let _ = connection.stream.shutdown(Shutdown::Both);
        lock(&self.link).connection.take_if(|current| Arc::ptr_eq(current, connection));
    }
}

impl Transport for TcpTransport {
    fn peer_addr(&self) -> SocketAddr {
        lock(&self.link).peer
    }

    fn is_reliable(&self) -> bool {
        true
    }

    fn send(&self, message: &[u8]) -> io::Result<()> {
        let _turn = lock(&self.sending);
        let connection = self.connected()?;
        let mut unanswered = lock(&connection.unanswered);
        *unanswered = (unanswered.0.saturating_add(1), Instant::now());
        drop(unanswered);
        connection.write(message, self.timeout).inspect_err(|_| self.discard(&connection))
    }

    fn recv(&self, timeout: Duration) -> io::Result<Option<Vec<u8>>> {
        let connection = self.current().ok_or(io::ErrorKind::NotConnected)?;
        let message = match connection.read(timeout) {
            // The end of a connection that was replaced is no news.
            Err(_) if self.current().is_some_and(|now| !Arc::ptr_eq(&now, &connection)) => None,
            read => read.inspect_err(|_| self.discard(&connection))?,
        };
        let mut unanswered = lock(&connection.unanswered);
        unanswered.0 = unanswered.0.saturating_sub(message.is_some().into());
        Ok(message)
    }
}
