//! Running a client's side of a connection.

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use sansnmp_core::{Error, Instant, Result};

use crate::connection::{Dialed, Records};
use crate::host::bytes;
use crate::system::address::{Address, resolve};
use crate::system::tcp::{Interest, StreamSocket};
use crate::system::{System, lock, yield_now};

/// At most one caller may be sending at a time, and one receiving.
pub struct Dialer<S: System> {
    target: Address,
    source: Option<SocketAddr>,
    pub timeout: Duration,
    records: fn() -> Box<dyn Records>,
    machine: Mutex<Dialed<S::Tcp>>,
}

/// Runs a closure when dropped, so that a future that is given up has its say too.
struct Finally<F: FnMut()>(F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        (self.0)();
    }
}

impl<S: System> Dialer<S> {
    /// Connects, giving each of the target's addresses `timeout`.
    pub async fn open(
        target: Address,
        source: Option<SocketAddr>,
        timeout: Duration,
        records: fn() -> Box<dyn Records>,
    ) -> Result<Arc<Self>> {
        let mut failure = Error::Cancelled.into();
        for peer in resolve::<S>(&target).await? {
            let machine = Mutex::new(Dialed::new(peer));
            let dialer = Self { target: target.clone(), source, timeout, records, machine };
            match dialer.send(None, Some(S::now() + timeout)).await {
                Ok(()) => return Ok(Arc::new(dialer)),
                Err(error) => failure = Error::network(peer, error),
            }
        }
        Err(failure)
    }

    pub fn peer(&self) -> SocketAddr {
        lock(&self.machine).peer
    }

    /// Looks the target up again, and makes a new connection for [`take_over`](Self::take_over).
    pub(super) async fn reopen(&self) -> Result<Arc<Self>> {
        // Two connections cannot have one source port.
        if self.source.is_some_and(|source| source.port() != 0) {
            lock(&self.machine).link.take().inspect(|old| old.socket.close(true));
        }
        Self::open(self.target.clone(), self.source, self.timeout, self.records).await
    }

    pub(super) fn take_over(&self, other: &Self) {
        let (mut ours, mut theirs) = (lock(&self.machine), lock(&other.machine));
        ours.peer = theirs.peer;
        std::mem::replace(&mut ours.link, theirs.link.take())
            .inspect(|old| old.socket.close(false));
    }

    /// Connects if need be, and writes `message` whole by `until`.
    pub async fn send(&self, message: Option<&[u8]>, until: Option<Instant>) -> io::Result<()> {
        let socket = {
            let (mut machine, now) = (lock(&self.machine), S::now());
            if machine.unwatched().is_some_and(|link| link.socket.has_ended()) {
                machine.handle_idle_close(now, self.timeout)?;
            }
            let link =
                machine.link_or(|peer| Ok((S::connect(peer, self.source)?, (self.records)())))?;
            message.into_iter().for_each(|message| link.send(now, message));
            link.socket.clone()
        };
        let unless_sent = Finally(|| self.give_up(&socket));
        loop {
            let now = S::now();
            let Some(interest) = self.write(&socket)? else { break };
            if until.is_some_and(|until| now >= until) {
                return Err(io::ErrorKind::TimedOut.into());
            }
            S::wait(Some((&socket, interest)), until).await;
        }
        std::mem::forget(unless_sent);
        Ok(())
    }

    /// Gets as far as is possible at once, and says what more is needed.
    fn write(&self, socket: &Arc<S::Tcp>) -> io::Result<Option<Interest>> {
        let mut machine = lock(&self.machine);
        let (peer, link) = (machine.peer, machine.link_of(socket)?);
        if !link.is_connected {
            if !socket.has_connected()? {
                return Ok(Some(Interest::Write));
            }
            link.is_connected = true;
            tracing::info!(target: "sansnmp::transport", { snmp.target = %peer }, "connected");
        }
        let stream = &mut link.stream;
        bytes::write(stream, &**socket)?;
        if stream.is_held_back() {
            bytes::read(stream, &**socket).and_then(|_| bytes::write(stream, &**socket))?;
        }
        let interest = if stream.is_writing() { Interest::Write } else { Interest::Read };
        Ok((!stream.is_flushed()).then_some(interest))
    }

    /// The next message, unless `until` comes first. Dropping the future loses nothing, and a
    /// connection that takes the place of another is read in its turn.
    pub async fn receive(&self, until: Option<Instant>) -> io::Result<Option<Vec<u8>>> {
        lock(&self.machine).readers += 1;
        let _reading = Finally(|| lock(&self.machine).readers -= 1);
        loop {
            let now = S::now();
            let (socket, message, may_read) = {
                let mut machine = lock(&self.machine);
                let link = machine.link.as_mut().ok_or(io::ErrorKind::NotConnected)?;
                // A sender that waits for the handshake would not learn that it had been read here.
                let may_read = link.is_connected && !link.stream.is_held_back();
                let (mut message, mut may_have_more) = (link.poll_message(), may_read);
                while may_have_more && matches!(message, Ok(None)) {
                    let read = bytes::read(&mut link.stream, &*link.socket);
                    may_have_more = matches!(read, Ok(true));
                    message = read.and_then(|_| link.poll_message());
                }
                (link.socket.clone(), message, may_read)
            };
            match message.inspect_err(|_| self.give_up(&socket))? {
                None if until.is_none_or(|until| now < until) => {
                    S::wait(Some((&socket, Interest::Read)), until).await
                }
                message => return Ok(message),
            }
            if !may_read {
                yield_now().await;
            }
        }
    }

    fn give_up(&self, socket: &Arc<S::Tcp>) {
        lock(&self.machine).handle_break(socket);
        socket.close(false);
    }
}
