//! A client's TCP connection, which is made again when it breaks.

use std::future::poll_fn;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{fmt, io};

use sansnmp_core::manager::DEFAULT_TIMEOUT;
use sansnmp_core::{Error, Result};

use super::connection::Connection;
use super::{Transport, resolve};
use crate::alarm::within;
use crate::runtime::Runtime;
use crate::support::address::{AGENT_PORT, Address};
use crate::support::lock;

/// SNMP over TCP (RFC 3430), for one client. If the connection breaks, the next request makes another.
pub struct TcpTransport<R: Runtime> {
    target: Address,
    source: Option<SocketAddr>,
    timeout: Duration,
    link: Arc<Mutex<Link<R>>>,
}

struct Link<R: Runtime> {
    peer: SocketAddr,
    connection: Option<Arc<Connection<R>>>,
}

impl<R: Runtime> TcpTransport<R> {
    /// Connects to `HOST[:PORT]`, giving each of the host's addresses 5 s.
    ///
    /// # Errors
    ///
    /// If the name does not resolve, or no address accepts the connection.
    pub async fn connect(target: impl ToString) -> Result<Self> {
        Self::connect_timeout(target.to_string(), DEFAULT_TIMEOUT).await
    }

    /// Connects to `HOST[:PORT]`, giving each of the host's addresses `timeout`.
    ///
    /// # Errors
    ///
    /// As [`connect`](Self::connect).
    pub async fn connect_timeout(target: impl ToString, timeout: Duration) -> Result<Self> {
        Self::open(Address::parse(&target.to_string(), AGENT_PORT)?, None, timeout).await
    }

    pub(crate) async fn open(
        target: Address,
        source: Option<SocketAddr>,
        timeout: Duration,
    ) -> Result<Self> {
        let mut failure = Error::Cancelled.into();
        for peer in resolve::<R>(target.clone()).await? {
            let link = Arc::new(Mutex::new(Link { peer, connection: None }));
            let transport = Self { target: target.clone(), source, timeout, link };
            match within::<R, _>(timeout, transport.connected()).await {
                Some(Ok(_)) => return Ok(transport),
                Some(Err(error)) => failure = Error::network(peer, error),
                None => failure = Error::network(peer, io::ErrorKind::TimedOut.into()),
            }
        }
        Err(failure)
    }

    /// Another handle to the same connection.
    pub(crate) fn share(&self) -> Self {
        Self { target: self.target.clone(), link: self.link.clone(), ..*self }
    }

    /// Looks the target up again, and makes a new connection.
    pub(crate) async fn reopen(&self) -> Result<Self> {
        // Two connections cannot have one source port.
        if let Some(old) = self.current().filter(|_| self.source.is_some_and(|it| it.port() != 0)) {
            old.reset_on_close();
            self.discard(&old);
        }
        Self::open(self.target.clone(), self.source, self.timeout).await
    }

    /// Goes on with `other`'s peer and connection.
    pub(crate) fn take_over(&self, other: &Self) {
        std::mem::swap(&mut *lock(&self.link), &mut *lock(&other.link));
        other.current().inspect(|old| old.close());
    }

    fn current(&self) -> Option<Arc<Connection<R>>> {
        lock(&self.link).connection.clone()
    }

    async fn connected(&self) -> io::Result<Arc<Connection<R>>> {
        if let Some(connection) = self.current() {
            return Ok(connection);
        }
        let peer = self.peer_addr();
        let connection = Arc::new(Connection::open(peer, self.source).await?);
        tracing::info!(target: "sansnmp::transport", { snmp.target = %peer }, "connected");
        Ok(lock(&self.link).connection.get_or_insert(connection).clone())
    }

    fn discard(&self, connection: &Arc<Connection<R>>) {
        connection.close();
        lock(&self.link).connection.take_if(|current| Arc::ptr_eq(current, connection));
    }
}

/// Discards the connection unless the message got out whole: half of one would spoil the stream.
struct Sending<'a, R: Runtime> {
    transport: &'a TcpTransport<R>,
    connection: Arc<Connection<R>>,
    unsent: &'a [u8],
}

impl<R: Runtime> Drop for Sending<'_, R> {
    fn drop(&mut self) {
        if !self.unsent.is_empty() {
            self.transport.discard(&self.connection);
        }
    }
}

impl<R: Runtime> Transport for TcpTransport<R> {
    fn peer_addr(&self) -> SocketAddr {
        lock(&self.link).peer
    }

    fn is_reliable(&self) -> bool {
        true
    }

    async fn send(&self, message: &[u8]) -> io::Result<()> {
        let mut sending =
            Sending { transport: self, connection: self.connected().await?, unsent: message };
        poll_fn(|cx| sending.connection.poll_send(cx, &mut sending.unsent)).await
    }

    async fn recv(&self) -> io::Result<Vec<u8>> {
        loop {
            let connection = self.current().ok_or(io::ErrorKind::NotConnected)?;
            let message = poll_fn(|cx| connection.poll_message(cx)).await;
            // The end of a connection that was replaced is no news.
            if message.is_ok() || self.current().is_none_or(|now| Arc::ptr_eq(&now, &connection)) {
                return message.inspect_err(|_| self.discard(&connection));
            }
        }
    }
}

impl<R: Runtime> fmt::Debug for TcpTransport<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TcpTransport").field("peer", &self.peer_addr()).finish_non_exhaustive()
    }
}
