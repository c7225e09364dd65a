//! Answering connections (RFC 3430). Replies go out as they become ready, in any order.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::future::poll_fn;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker, ready};
use std::time::Duration;

use sansnmp_core::Instant;
use sansnmp_core::message::MAX_UDP_PAYLOAD;
use socket2::SockRef;

use super::defer;
use crate::alarm::{Alarm, now, within, yield_now};
use crate::runtime::Runtime;
use crate::support::lock;
use crate::support::server::{ACCEPT_PAUSE, Control, MAX_PIPELINED, Outcome, Seat, Service};
use crate::support::tcp;
use crate::transport::connection::Connection;
use crate::udp;

/// How many messages are answered before the task lets others run.
const ROUNDS: usize = 32;

/// How long a peer gets to take its last replies.
const LINGER: Duration = Duration::from_secs(1);

pub(super) async fn accept<R: Runtime, S: Service>(
    listener: R::Listener,
    service: Arc<S>,
    control: Arc<Control>,
) {
    loop {
        match poll_fn(|cx| R::poll_accept(&listener, cx)).await {
            Ok((_, peer)) if service.turns_away(now::<R>(), udp::canonical(peer)) => {
                yield_now().await
            }
            Ok((socket, peer)) => {
                // A connection that cannot be tuned is gone already, and reading it says so.
                let _ = tcp::tune(SockRef::from(&socket));
                let connection = Arc::new(Connection::<R>::new(socket, MAX_UDP_PAYLOAD));
                let closing = connection.clone();
                let conversation = Conversation {
                    seat: control.seat(move || closing.close()),
                    connection,
                    peer: udp::canonical(peer),
                    service: service.clone(),
                    control: control.clone(),
                    replies: Arc::default(),
                    sending: (Vec::new(), 0),
                    idle_at: now::<R>() + control.limits.idle_timeout,
                    alarm: Alarm::new(),
                };
                let permit = control.enter();
                R::spawn(async move {
                    conversation.run().await;
                    drop(permit);
                });
                yield_now().await;
            }
            Err(error) => {
                control.note_accept_error(&error);
                within::<R, _>(ACCEPT_PAUSE, std::future::pending::<()>()).await;
            }
        }
    }
}

#[derive(Default)]
struct Replies {
    ready: VecDeque<Vec<u8>>,
    awaited: usize,
    task: Option<Waker>,
}

/// A reply that a task is working on. Dropping it says that none will come.
struct Awaited(Arc<Mutex<Replies>>);

impl Drop for Awaited {
    fn drop(&mut self) {
        let mut replies = lock(&self.0);
        replies.awaited -= 1;
        let task = replies.task.take();
        drop(replies);
        task.into_iter().for_each(Waker::wake);
    }
}

struct Conversation<R: Runtime, S> {
    connection: Arc<Connection<R>>,
    peer: SocketAddr,
    seat: Seat,
    service: Arc<S>,
    control: Arc<Control>,
    replies: Arc<Mutex<Replies>>,
    /// The reply being written, and how much of it is.
    sending: (Vec<u8>, usize),
    idle_at: Instant,
    alarm: Alarm<R>,
}

impl<R: Runtime, S: Service> Conversation<R, S> {
    async fn run(mut self) {
        let control = self.control.clone();
        let ended = control.until_stopping(poll_fn(|cx| self.poll_requests(cx))).await;
        tracing::debug!(target: "sansnmp::transport", { snmp.source = %self.peer, ?ended }, "closing a connection");
        // A peer may close its own side first, and a SET may outlast the server or the idle time: all
        // get their replies.
        if ended.is_none_or(|error| {
            matches!(error.kind(), io::ErrorKind::UnexpectedEof | io::ErrorKind::TimedOut)
        }) {
            poll_fn(
                |cx| if self.poll_replies(cx).0 == 0 { Poll::Ready(()) } else { Poll::Pending },
            )
            .await;
            within::<R, _>(LINGER, poll_fn(|cx| self.poll_replies(cx).1)).await;
        }
    }

    /// Serves until the connection ends, and says how it did.
    fn poll_requests(&mut self, cx: &mut Context<'_>) -> Poll<io::Error> {
        if self.alarm.has_rung(cx) && now::<R>() >= self.idle_at {
            return Poll::Ready(io::ErrorKind::TimedOut.into());
        }
        self.alarm.ring_by(cx, Some(self.idle_at));
        self.poll_rounds(cx).map(|Err(error)| error)
    }

    fn poll_rounds(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<Infallible>> {
        for _ in 0..ROUNDS {
            // Nothing is read from a peer that takes no replies, which bounds what is queued.
            let (awaited, sent) = self.poll_replies(cx);
            ready!(sent)?;
            if awaited >= MAX_PIPELINED {
                return Poll::Pending;
            }
            let mut message = ready!(self.connection.poll_message(cx))?;
            self.answer(&mut message);
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    }

    fn answer(&mut self, message: &mut [u8]) {
        let now = now::<R>();
        self.idle_at = now + self.control.limits.idle_timeout;
        let reply = udp::with_scratch(|buffer| {
            let buffer = &mut buffer[..self.control.limits.max_message_size];
            let outcome = self.service.handle(now, self.peer, message, buffer);
            self.seat.note(&outcome);
            match outcome {
                Outcome::Silent | Outcome::Taken => None,
                Outcome::Reply(len) | Outcome::Refusal(len) => Some(buffer[..len].to_vec()),
                Outcome::Later(deferred) => defer::<R, _>(&self.control, deferred, || {
                    lock(&self.replies).awaited += 1;
                    let awaited = Awaited(self.replies.clone());
                    move |reply| {
                        lock(&awaited.0).ready.push_back(reply);
                        drop(awaited);
                    }
                }),
            }
        });
        lock(&self.replies).ready.extend(reply);
    }

    /// Writes the replies that are ready. It gives how many more are awaited, and whether all that
    /// were ready are out. The task is woken when either changes.
    fn poll_replies(&mut self, cx: &mut Context<'_>) -> (usize, Poll<io::Result<()>>) {
        let mut replies = lock(&self.replies);
        replies.task = Some(cx.waker().clone());
        loop {
            let (reply, written) = &mut self.sending;
            let mut unsent = &reply[*written..];
            let sent = self.connection.poll_send(cx, &mut unsent);
            *written = reply.len() - unsent.len();
            if !matches!(sent, Poll::Ready(Ok(()))) {
                return (replies.awaited, sent);
            }
            self.sending = (replies.ready.pop_front().unwrap_or_default(), 0);
            if self.sending.0.is_empty() {
                return (replies.awaited, sent);
            }
        }
    }
}
