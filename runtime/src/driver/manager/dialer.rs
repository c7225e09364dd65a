//! Running a client's side of a connection.

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use sansnmp_core::{Error, Instant, Result};

use crate::connection::{ClientSide, Layer, Link};
use crate::driver::stream_io;
use crate::system::address::{Address, resolve};
use crate::system::tcp::{Interest, StreamSocket};
use crate::system::{OnDrop, System, lock, yield_now};

/// How many reads in a row may bring no message before the time, and other tasks, get a look in.
const READS: usize = 32;

/// At most one caller may be sending at a time, and one receiving.
pub struct Dialer<S: System> {
    target: Address,
    source: Option<SocketAddr>,
    pub timeout: Duration,
    pub layer: Layer,
    machine: Mutex<ClientSide<S::Tcp>>,
}

impl<S: System> Dialer<S> {
    /// Connects, giving each of the target's addresses `timeout` so many `times`.
    pub async fn open(
        target: Address,
        source: Option<SocketAddr>,
        (timeout, times): (Duration, u32),
        layer: Layer,
    ) -> Result<Arc<Self>> {
        let mut failure = Error::Cancelled.into();
        for peer in resolve::<S>(&target).await? {
            let machine = Mutex::new(ClientSide::new(peer));
            let dialer =
                Self { target: target.clone(), source, timeout, layer: layer.clone(), machine };
            match dialer.send(None, Some(S::now() + timeout.saturating_mul(times))).await {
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
            hang_up(lock(&self.machine).link.take(), true);
        }
        Self::open(self.target.clone(), self.source, (self.timeout, 1), self.layer.clone()).await
    }

    pub(super) fn take_over(&self, other: &Self) {
        let (mut ours, mut theirs) = (lock(&self.machine), lock(&other.machine));
        ours.peer = theirs.peer;
        hang_up(std::mem::replace(&mut ours.link, theirs.link.take()), false);
    }

    /// Connects if need be, and writes `message` whole by `until`. A handshake always has a limit.
    pub async fn send(&self, message: Option<&[u8]>, until: Option<Instant>) -> io::Result<()> {
        let began = S::now();
        let socket = self.queue(began, message)?;
        let unless_sent = OnDrop(|| self.give_up(&socket));
        loop {
            let now = S::now();
            let (interest, due) = {
                let mut machine = lock(&self.machine);
                let (peer, link) = (machine.peer, machine.link_of(&socket)?);
                let Some(interest) = write(now, peer, link)? else { break };
                let is_shaking_hands = link.is_connected && !link.stream.is_established();
                let until = until.or(is_shaking_hands.then(|| began + self.timeout));
                if until.is_some_and(|until| now >= until) {
                    let timed_out = io::ErrorKind::TimedOut.into();
                    return Err(if is_shaking_hands {
                        link.stream.explain_silence()
                    } else {
                        timed_out
                    });
                }
                (interest, until.into_iter().chain(link.stream.poll_timeout()).min())
            };
            S::wait(Some((&socket, interest)), due).await;
        }
        std::mem::forget(unless_sent);
        Ok(())
    }

    /// Gives `message` to a connection that is worth using, which may be a new one.
    fn queue(&self, now: Instant, message: Option<&[u8]>) -> io::Result<Arc<S::Tcp>> {
        let (mut machine, is_over_udp) = (lock(&self.machine), self.layer.is_over_udp());
        if machine.unwatched().is_some_and(|link| read(now, link).is_err()) {
            machine.handle_idle_close(now, self.timeout)?;
        }
        let is_over = |link: &mut Link<_>| {
            link.stream.has_ended(now) || is_over_udp && link.seems_forgotten(now, self.timeout)
        };
        if let Some(link) = machine.link.take_if(is_over) {
            let owed = link.check_nothing_is_owed(now, self.timeout);
            hang_up(Some(link), false);
            // Over UDP the requests that have lost their replies are retried, as after any loss.
            if !is_over_udp {
                owed?;
            }
        }
        let link = machine.link_or(|peer| {
            let records = self.layer.begin(now, Some(&self.target.host()))?;
            Ok((S::connect(peer, self.source, is_over_udp)?, records))
        })?;
        message.into_iter().for_each(|message| link.send(now, message));
        Ok(link.socket.clone())
    }

    /// The next message, unless `until` comes first. Dropping the future loses nothing, and a
    /// connection that takes the place of another is read in its turn.
    pub async fn receive(&self, until: Option<Instant>) -> io::Result<Option<Vec<u8>>> {
        lock(&self.machine).readers += 1;
        let _reading = OnDrop(|| lock(&self.machine).readers -= 1);
        let mut has_waited = false;
        loop {
            let now = S::now();
            let (socket, message) = {
                let mut machine = lock(&self.machine);
                let link = machine.link.as_mut().ok_or(io::ErrorKind::NotConnected)?;
                // A sender that waits for the handshake would not learn that it had been read here.
                let message = match link.stream.is_established() {
                    true => read(now, link).and_then(|()| link.poll_message()),
                    false => Ok(None),
                };
                (link.socket.clone(), message)
            };
            match message.inspect_err(|_| self.give_up(&socket))? {
                None if until.is_none_or(|until| now < until) => {}
                message => return Ok(message),
            }
            // The socket was ready and had no message, which may go on.
            if std::mem::replace(&mut has_waited, true) {
                yield_now().await;
            }
            S::wait(Some((&socket, Interest::Read)), until).await;
        }
    }

    fn give_up(&self, socket: &Arc<S::Tcp>) {
        lock(&self.machine).handle_break(socket);
        socket.close(false);
    }
}

impl<S: System> Drop for Dialer<S> {
    fn drop(&mut self) {
        hang_up(lock(&self.machine).link.take(), false);
    }
}

/// Reads until a whole message has come, the handshake has ended, or no more is waiting.
///
/// The end of a handshake sends the first message. Its reply must stay in the socket, since the
/// receiver waits for that to be readable.
fn read(now: Instant, Link { stream, socket, .. }: &mut Link<impl StreamSocket>) -> io::Result<()> {
    let was_established = stream.is_established();
    for _ in 0..READS {
        if stream.partial_message().is_none() || stream.is_established() != was_established {
            break;
        }
        stream.check()?;
        if !stream_io::read(now, stream, &**socket)? {
            break;
        }
        // A record layer may have an answer of its own. If that fails, its own reason says more.
        stream_io::write(stream, &**socket)
            .map_err(|error| stream.check().err().unwrap_or(error))?;
    }
    Ok(())
}

/// Gets as far as is possible at once, and says what more is needed.
fn write(
    now: Instant,
    peer: SocketAddr,
    link: &mut Link<impl StreamSocket>,
) -> io::Result<Option<Interest>> {
    if !link.is_connected {
        if !link.socket.has_connected()? {
            return Ok(Some(Interest::Write));
        }
        link.is_connected = true;
        tracing::info!(target: "sansnmp::transport", { snmp.target = %peer }, "connected");
    }
    stream_io::write(&mut link.stream, &*link.socket)?;
    if !link.stream.is_established() {
        read(now, link)?;
        link.stream.handle_timeout(now);
        link.stream.check()?;
        stream_io::write(&mut link.stream, &*link.socket)?;
        link.note_departure(now);
    }
    let interest = if link.stream.is_writing() { Interest::Write } else { Interest::Read };
    Ok((!link.stream.is_flushed()).then_some(interest))
}

/// Ends a connection that still works, with a close_notify if there is room for one at once.
fn hang_up(link: Option<Link<impl StreamSocket>>, reset: bool) {
    if let Some(Link { mut stream, socket, .. }) = link {
        stream.close();
        let _ = stream_io::write(&mut stream, &*socket);
        socket.close(reset);
    }
}

#[cfg(test)]
mod tests {
    use sansnmp_core::ber::Framer;

    use super::*;
    use crate::connection::Records;

    /// A peer that answers at once. It has what is waiting to be read.
    struct Peer(Mutex<Vec<u8>>);

    impl StreamSocket for Peer {
        fn has_connected(&self) -> io::Result<bool> {
            Ok(true)
        }

        fn read(&self, mut buffer: &mut [u8]) -> io::Result<usize> {
            let len = io::Write::write(&mut buffer, &std::mem::take(&mut *lock(&self.0)))?;
            if len == 0 { Err(io::ErrorKind::WouldBlock.into()) } else { Ok(len) }
        }

        fn write(&self, bytes: &[u8]) -> io::Result<usize> {
            lock(&self.0).extend(bytes);
            Ok(bytes.len())
        }

        fn close(&self, _: bool) {}
    }

    /// Its handshake is over at the first read.
    struct Handshake(bool);

    impl Records for Handshake {
        fn handle_bytes(&mut self, _: Instant, _: &[u8], _: &mut Framer) -> io::Result<()> {
            self.0 = true;
            Ok(())
        }

        fn seal(&mut self, message: Vec<u8>, wire: &mut Vec<u8>) -> io::Result<()> {
            *wire = message;
            Ok(())
        }

        fn poll_transmit(&mut self, _: &mut Vec<u8>) -> bool {
            self.0
        }
    }

    #[test]
    fn a_sender_that_finishes_a_handshake_leaves_the_reply_for_the_receiver() {
        let address = ([127, 0, 0, 1], 161).into();
        let mut machine = ClientSide::new(address);
        let dial = |_| Ok((Peer(Mutex::new(b"hello".into())), Box::new(Handshake(false)) as _));
        let link = machine.link_or(dial).unwrap();
        link.send(Instant::ZERO, b"message");
        assert_eq!(write(Instant::ZERO, address, link).unwrap(), None);
        assert_eq!(*lock(&link.socket.0), b"message");
    }
}
