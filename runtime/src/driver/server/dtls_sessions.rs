//! Running the DTLS sessions of one socket.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use sansnmp_core::Instant;

use super::control::Control;
use super::service::{self, Carrier, Service, send_replies};
use crate::connection::{HandshakeFailure, Layer, MAX_DTLS_MESSAGE, SessionEvent, Sessions};
use crate::system::udp::{Outbox, Route};
use crate::system::{System, lock};

/// No flight is repeated sooner, so a timer that is set meanwhile is not missed.
const LONGEST_SLEEP: Duration = Duration::from_secs(1);

pub struct SessionPort<S: System, V> {
    port: Arc<S::Udp>,
    sessions: Mutex<Sessions>,
    service: Arc<V>,
    control: Arc<Control>,
}

impl<S: System, V: Service> SessionPort<S, V> {
    /// Starts keeping their time. They send through `port`.
    pub fn start(
        layer: Layer,
        port: Arc<S::Udp>,
        service: &Arc<V>,
        control: &Arc<Control>,
    ) -> io::Result<Arc<Self>> {
        let limits = &control.limits;
        let sessions =
            Mutex::new(Sessions::new(layer, limits.max_connections, limits.idle_timeout));
        let started =
            Arc::new(Self { port, sessions, service: service.clone(), control: control.clone() });
        control.spawn::<S>(started.clone().keep_time()).map(|()| started)
    }

    async fn keep_time(self: Arc<Self>) {
        while !self.control.is_stopping() {
            let due = lock(&self.sessions).poll_timeout();
            let until = due.into_iter().chain([S::now() + LONGEST_SLEEP]).min();
            self.control.until_stopping(S::wait(None, until)).await;
            self.act(Sessions::handle_timeout);
        }
        self.act(Sessions::handle_shutdown);
    }

    pub fn answer<'a>(self: &Arc<Self>, datagrams: impl Iterator<Item = (Route, &'a mut [u8])>) {
        let (now, mut outbox) = (S::now(), Outbox::default());
        for (route, datagram) in datagrams {
            if !self.service.refuses_source(now, route.peer) {
                let mut sessions = lock(&self.sessions);
                sessions.handle_datagram(now, route, datagram);
                self.handle_events(&mut outbox, now, sessions);
            }
        }
        send_replies(outbox, &*self.port);
    }

    fn act(self: &Arc<Self>, act: impl FnOnce(&mut Sessions, Instant)) {
        let (now, mut outbox, mut sessions) = (S::now(), Outbox::default(), lock(&self.sessions));
        act(&mut sessions, now);
        self.handle_events(&mut outbox, now, sessions);
        send_replies(outbox, &*self.port);
    }

    /// Does all that the sessions ask for. It releases their lock first, so no handler runs under it.
    fn handle_events(
        self: &Arc<Self>,
        outbox: &mut Outbox,
        now: Instant,
        mut sessions: MutexGuard<'_, Sessions>,
    ) {
        // There is usually one, which needs no allocation.
        let first = sessions.poll_event();
        let others = Vec::from_iter(std::iter::from_fn(|| sessions.poll_event()));
        drop(sessions);
        for event in first.into_iter().chain(others) {
            match event {
                SessionEvent::Transmit(route, datagram) => {
                    if outbox.is_full() {
                        send_replies(std::mem::take(outbox), &*self.port);
                    }
                    outbox.push(route, 0, &datagram);
                }
                SessionEvent::Request { session, source, peer, mut message } => {
                    let this = self.clone();
                    let deliver = move |reply| {
                        this.act(|sessions, now| sessions.handle_reply(now, session, reply))
                    };
                    let handle = |buffer: &mut [u8]| {
                        let peer = peer.as_ref();
                        let limit = buffer.len().min(MAX_DTLS_MESSAGE);
                        let buffer = &mut buffer[..limit];
                        self.service.handle(
                            now,
                            source,
                            Carrier::Datagram,
                            peer,
                            &mut message,
                            buffer,
                        )
                    };
                    if service::answer::<S>(&self.control, handle, || {}, deliver) {
                        self.act(|sessions, now| sessions.handle_revoked(now, session));
                    }
                }
                SessionEvent::End(source, cause) => {
                    if cause.as_ref().is_some_and(HandshakeFailure::caused) {
                        self.service.note_failed_handshake(source);
                    }
                    self.control.note_end(now, source, cause);
                }
            }
        }
    }
}
