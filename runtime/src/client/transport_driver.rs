//! The task that drives any [`Transport`], a message at a time.

use std::collections::VecDeque;
use std::future::{Future, poll_fn};
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use sansnmp_core::Instant;
use sansnmp_core::manager::fleet::CallId;

use super::hub::{Hub, TaskLink};
use crate::alarm::{Alarm, now, within};
use crate::runtime::Runtime;
use crate::transport::Transport;

/// How many messages go out and come in before the task lets others run.
const ROUNDS: usize = 32;

type Pending<'a, T> = Pin<Box<dyn Future<Output = io::Result<T>> + Send + 'a>>;

struct Driver<'a, R: Runtime, T> {
    transport: &'a T,
    send_timeout: Duration,
    alarm: Alarm<R>,
    /// Messages whose timeouts run already, so that a peer that never reads fails them all in time.
    queue: VecDeque<(CallId, Instant, Vec<u8>)>,
    /// It goes on if its call is cancelled, since half a message would spoil a stream.
    sending: Option<(CallId, Instant, Pending<'a, ()>)>,
    receiving: Option<Pending<'a, Vec<u8>>>,
}

pub(super) async fn run<R: Runtime, T: Transport>(
    link: TaskLink<R>,
    transport: T,
    send_timeout: Duration,
) {
    let mut driver = Driver {
        transport: &transport,
        send_timeout,
        alarm: Alarm::new(),
        queue: VecDeque::new(),
        sending: None,
        receiving: None,
    };
    poll_fn(|cx| {
        let Some(hub) = link.hub() else { return Poll::Ready(()) };
        driver.turn(&hub, cx);
        Poll::Pending
    })
    .await;
}

impl<R: Runtime, T: Transport> Driver<'_, R, T> {
    fn turn(&mut self, hub: &Hub<R>, cx: &mut Context<'_>) {
        self.alarm.has_rung(cx);
        // Receiving goes first, to notice a closed connection before anything is written to it.
        let is_idle = (0..ROUNDS).any(|_| !(self.receive(hub, cx) | self.send(hub, cx)));
        let mut board = hub.lock();
        board.keep_transport_time(now::<R>(), is_idle);
        self.queue.retain(|&(call, ..)| board.fleet.is_active(call));
        self.alarm.ring_by(cx, board.poll_timeout());
        (board.front.task, board.front.alarm) = (Some(cx.waker().clone()), self.alarm.set_for());
        if !is_idle || board.fleet.wants_transmit() {
            board.wake(Some(cx.waker().clone()));
        }
    }

    /// Says whether anything happened.
    fn receive(&mut self, hub: &Hub<R>, cx: &mut Context<'_>) -> bool {
        let Some(Poll::Ready(received)) =
            self.receiving.as_mut().map(|receiving| receiving.as_mut().poll(cx))
        else {
            return false;
        };
        match received {
            Ok(mut message) => {
                let peer = self.transport.peer_addr();
                hub.lock().handle_message(now::<R>(), peer, &mut message);
                self.receiving = Some(Box::pin(self.transport.recv()));
            }
            Err(error) => self.fail(hub, None, error),
        }
        true
    }

    /// Says whether anything happened.
    fn send(&mut self, hub: &Hub<R>, cx: &mut Context<'_>) -> bool {
        let mut board = hub.lock();
        let written = now::<R>();
        while let Some((call, message)) = board.due_message(written) {
            self.queue.push_back((call, written, message));
        }
        while self.sending.is_none()
            && let Some((call, written, message)) = self.queue.pop_front()
        {
            let (transport, timeout) = (self.transport, self.send_timeout);
            let sending = async move {
                within::<R, _>(timeout, transport.send(&message))
                    .await
                    .unwrap_or_else(|| Err(io::ErrorKind::TimedOut.into()))
            };
            self.sending =
                board.fleet.is_active(call).then(|| (call, written, Box::pin(sending) as _));
        }
        drop(board);

        let Some((call, written, sending)) = &mut self.sending else { return false };
        let (call, written, Poll::Ready(sent)) = (*call, *written, sending.as_mut().poll(cx))
        else {
            return false;
        };
        self.sending = None;
        match sent {
            Ok(()) => {
                hub.lock().handle_departure(written, now::<R>(), call);
                self.receiving.get_or_insert_with(|| Box::pin(self.transport.recv()));
            }
            Err(error) => self.fail(hub, Some(call), error),
        }
        true
    }

    /// Acts on an error in sending for `unsent`, or in receiving.
    fn fail(&mut self, hub: &Hub<R>, unsent: Option<CallId>, error: io::Error) {
        let loses_replies = unsent.is_none() || self.transport.is_reliable();
        if loses_replies {
            (self.sending, self.receiving) = (None, None);
            self.queue.clear();
        }
        let peer = self.transport.peer_addr();
        hub.lock().handle_transport_error(peer, unsent, loses_replies, error);
    }
}
