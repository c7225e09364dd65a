//! Answering connections (RFC 3430). Messages are taken in order, and only a reply that has to
//! wait gets a thread.

use std::io::{self, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use sansnmp_core::ber::Framer;
use sansnmp_core::message::MAX_UDP_PAYLOAD;
use sansnmp_runtime::support::lock;
use sansnmp_runtime::support::server::{
    ACCEPT_PAUSE, Control, MAX_PIPELINED, Outcome, Seat, Service,
};
use sansnmp_runtime::support::tcp;
use sansnmp_runtime::udp;
use socket2::SockRef;

use super::{STOP_CHECK, defer, spawn};
use crate::time::{is_timeout, now};

pub(super) fn accept<S: Service>(listener: &TcpListener, service: &Arc<S>, control: &Arc<Control>) {
    // Only on Linux does shutting a listener wake its thread. Elsewhere it looks now and then.
    let polls = !cfg!(target_os = "linux") && listener.set_nonblocking(true).is_ok();
    while !control.is_stopping() {
        let started = listener.accept().and_then(|(stream, peer)| {
            if service.turns_away(now(), udp::canonical(peer)) {
                return Ok(());
            }
            let conversation = Conversation::new(stream, udp::canonical(peer), service, control)?;
            spawn(control, move || conversation.run())
        });
        match started {
            Err(error) if !control.is_stopping() => {
                if !(polls && is_timeout(&error)) {
                    control.note_accept_error(&error);
                }
                thread::sleep(ACCEPT_PAUSE);
            }
            _ => {}
        }
    }
}

struct Conversation<S> {
    stream: Arc<TcpStream>,
    /// Held for the whole of a reply, so that two never interleave.
    writing: Mutex<()>,
    peer: SocketAddr,
    seat: Seat,
    service: Arc<S>,
    control: Arc<Control>,
}

impl<S: Service> Conversation<S> {
    fn new(
        stream: TcpStream,
        peer: SocketAddr,
        service: &Arc<S>,
        control: &Arc<Control>,
    ) -> io::Result<Self> {
        stream.set_nonblocking(false)?;
        stream.set_read_timeout(Some(STOP_CHECK))?;
        stream.set_write_timeout(Some(STOP_CHECK))?;
        // A connection that cannot be tuned is gone already, which must not cost another its seat.
        let _ = tcp::tune(SockRef::from(&stream));
        let stream = Arc::new(stream);
        let closing = stream.clone();
        let seat = control.seat(move || close(&closing));
        Ok(Self {
            stream,
            writing: Mutex::new(()),
            peer,
            seat,
            service: service.clone(),
            control: control.clone(),
        })
    }

    fn run(self) {
        let (peer, ended) = (self.peer, Arc::new(self).serve());
        tracing::debug!(target: "sansnmp::transport", { snmp.source = %peer, ?ended }, "closing a connection");
    }

    /// Each reply that has to wait holds a reference, and the last closes the connection.
    fn serve(self: Arc<Self>) -> io::Result<()> {
        let mut framer = Framer::new(MAX_UDP_PAYLOAD);
        let mut last_message = now();
        while !self.control.is_stopping() {
            if now() > last_message + self.control.limits.idle_timeout {
                return Err(io::ErrorKind::TimedOut.into());
            } else if Arc::strong_count(&self) > MAX_PIPELINED {
                thread::sleep(std::time::Duration::from_millis(1));
            } else if let Some(mut message) = tcp::next_message(&mut framer)? {
                last_message = now();
                udp::with_scratch(|buffer| self.answer(&mut message, buffer))?;
            } else {
                tcp::read_into(&mut framer, SockRef::from(&*self.stream))
                    .or_else(|error| if is_timeout(&error) { Ok(false) } else { Err(error) })?;
            }
        }
        Ok(())
    }

    fn answer(self: &Arc<Self>, message: &mut [u8], buffer: &mut [u8]) -> io::Result<()> {
        let buffer = &mut buffer[..self.control.limits.max_message_size];
        let outcome = self.service.handle(now(), self.peer, message, buffer);
        self.seat.note(&outcome);
        match outcome {
            Outcome::Silent | Outcome::Taken => Ok(()),
            Outcome::Reply(len) | Outcome::Refusal(len) => self.send(&buffer[..len]),
            Outcome::Later(deferred) => {
                let this = self.clone();
                let deliver =
                    move |reply: Vec<u8>| this.send(&reply).unwrap_or_else(|_| close(&this.stream));
                defer(&self.control, deferred, deliver).map_or(Ok(()), |reply| self.send(&reply))
            }
        }
    }

    /// Gives up on a peer that takes nothing for the idle time, or for a moment during a shutdown.
    fn send(&self, mut unsent: &[u8]) -> io::Result<()> {
        let _turn = lock(&self.writing);
        let deadline = now() + self.control.limits.idle_timeout;
        while !unsent.is_empty() {
            match (&*self.stream).write(unsent) {
                Ok(written) => unsent = &unsent[written..],
                Err(error)
                    if is_timeout(&error) && now() < deadline && !self.control.is_stopping() => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

fn close(stream: &TcpStream) {
    // It fails only if the connection is gone already.
    let _ = stream.shutdown(Shutdown::Both);
}
