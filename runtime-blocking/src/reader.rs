//! Reading and answering one UDP socket of a server.

use std::net::UdpSocket;
use std::sync::Arc;
use std::time::Duration;
use std::{iter, thread};

use sansnmp_runtime::host::serving::{
    Control, Service, SessionPort, answer_datagrams, make_replies, send_replies,
};
use sansnmp_runtime::system::udp::{self, Outbox, Port, Received, Route};
use socket2::SockRef;

use crate::pace::Pace;
use crate::system::{Threads, is_timeout};

/// A socket, and what answers the datagrams that come to it.
pub(crate) struct Reader<V> {
    pub(crate) port: Arc<Port<UdpSocket>>,
    pub(crate) sessions: Option<Arc<SessionPort<Threads, V>>>,
    pub(crate) service: Arc<V>,
    pub(crate) control: Arc<Control>,
}

impl<V: Service> Reader<V> {
    /// Reads up to `batch` datagrams at a time and answers them, until the server stops.
    pub(crate) fn serve(&self, batch: usize) {
        let Self { port, sessions, service, control } = self;
        let mut pace = Pace::default();
        while !control.is_stopping() {
            self.receive(batch, &mut pace, |datagrams| {
                answer_datagrams(datagrams, port, sessions.as_ref(), service, control);
            });
        }
    }

    /// Waits for datagrams, but no longer than a shutdown may go unnoticed.
    pub(crate) fn receive<T>(
        &self,
        most: usize,
        pace: &mut Pace,
        each: impl FnOnce(Received<'_>) -> T,
    ) -> Option<T> {
        let Port { socket, bound } = &*self.port;
        pace.pause();
        let received = udp::receive(SockRef::from(socket), bound, most, |batch| {
            pace.note_batch(batch.len());
            each(batch)
        });
        if let Err(error) = &received
            && !is_timeout(error)
            && !self.control.is_stopping()
        {
            tracing::error!(target: "sansnmp::transport", { snmp.local_addr = %bound.local_addr(), %error }, "cannot receive");
            thread::sleep(Duration::from_millis(1));
        }
        received.ok()
    }

    /// Gives `queue` the reply, if one is ready at once.
    pub(crate) fn answer(&self, request: (Route, &mut [u8]), queue: impl FnMut(Route, &[u8])) {
        let Self { port, sessions, service, control } = self;
        make_replies(iter::once(request), port, sessions.as_ref(), service, control, queue);
    }

    pub(crate) fn send(&self, replies: Outbox) {
        send_replies(replies, &*self.port);
    }
}
