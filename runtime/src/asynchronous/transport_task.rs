//! The task that drives any [`Transport`], a message at a time.

use std::collections::VecDeque;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use sansnmp_core::Instant;
use sansnmp_core::manager::fleet::CallId;

use super::deadline_timer::DeadlineTimer;
use super::runtime_trait::Runtime;
use super::system::Async;
use super::task_state::TaskLink;
use super::transport::Transport;
use crate::driver::manager::Channel;
use crate::system::{System, race};

/// How many messages go out and come in before the task lets others run.
const ROUNDS: usize = 32;

type Pending<'a, T> = Pin<Box<dyn Future<Output = io::Result<T>> + Send + 'a>>;

struct Driver<'a, R: Runtime, T> {
    transport: &'a T,
    send_timeout: Duration,
    timer: DeadlineTimer<R>,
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
        timer: DeadlineTimer::new(),
        queue: VecDeque::new(),
        sending: None,
        receiving: None,
    };
    link.run(|channel, cx| driver.turn(channel, cx)).await;
}

impl<R: Runtime, T: Transport> Driver<'_, R, T> {
    fn turn(&mut self, channel: &Channel<Async<R>>, cx: &mut Context<'_>) {
        self.timer.has_fired(cx);
        // Receiving goes first, to notice a closed connection before anything is written to it.
        let is_idle = (0..ROUNDS).any(|_| !(self.receive(channel, cx) | self.send(channel, cx)));
        let mut calls = channel.start_key_jobs(channel.lock_ending_fast_path());
        calls.keep_transport_time(is_idle);
        self.queue.retain(|&(call, ..)| calls.fleet.is_active(call));
        self.timer.fire_by(cx, calls.poll_timeout());
        calls.waiting.end_turn(cx.waker(), self.timer.set_for());
        if !is_idle || calls.wants_transmit() {
            calls.wake(Some(cx.waker().clone()));
        }
    }

    /// Says whether anything happened.
    fn receive(&mut self, channel: &Channel<Async<R>>, cx: &mut Context<'_>) -> bool {
        let Some(Poll::Ready(received)) =
            self.receiving.as_mut().map(|receiving| receiving.as_mut().poll(cx))
        else {
            return false;
        };
        match received {
            Ok(mut message) => {
                let peer = self.transport.peer_addr();
                channel.lock_ending_fast_path().handle_message(peer, &mut message);
                self.receiving = Some(Box::pin(self.transport.recv()));
            }
            Err(error) => self.fail(channel, None, error),
        }
        true
    }

    /// Says whether anything happened.
    fn send(&mut self, channel: &Channel<Async<R>>, cx: &mut Context<'_>) -> bool {
        let mut calls = channel.lock_ending_fast_path();
        let written = Async::<R>::now();
        while let Some((call, message)) = calls.poll_message(written) {
            self.queue.push_back((call, written, message));
        }
        while self.sending.is_none()
            && let Some((call, written, message)) = self.queue.pop_front()
        {
            let (transport, timeout) = (self.transport, self.send_timeout);
            let sending = async move {
                let give_up = async {
                    Async::<R>::wait(None, Some(Async::<R>::now() + timeout)).await;
                    // After a pause of the process, a runtime may fire timers before it looks at sockets.
                    Async::<R>::wait(None, Some(Async::<R>::now() + Duration::from_millis(1)))
                        .await;
                };
                race(transport.send(&message), give_up).await.ok_or(io::ErrorKind::TimedOut)?
            };
            self.sending =
                calls.fleet.is_active(call).then(|| (call, written, Box::pin(sending) as _));
        }
        drop(calls);

        let Some((call, written, sending)) = &mut self.sending else { return false };
        let (call, written, Poll::Ready(sent)) = (*call, *written, sending.as_mut().poll(cx))
        else {
            return false;
        };
        self.sending = None;
        match sent {
            Ok(()) => {
                channel.lock_ending_fast_path().handle_departure(written, Async::<R>::now(), call);
                self.receiving.get_or_insert_with(|| Box::pin(self.transport.recv()));
            }
            Err(error) => self.fail(channel, Some(call), error),
        }
        true
    }

    /// Acts on an error in sending for `unsent`, or in receiving.
    fn fail(&mut self, channel: &Channel<Async<R>>, unsent: Option<CallId>, error: io::Error) {
        let loses_replies = unsent.is_none() || self.transport.is_reliable();
        if loses_replies {
            (self.sending, self.receiving) = (None, None);
            self.queue.clear();
        }
        let peer = self.transport.peer_addr();
        channel.lock_ending_fast_path().handle_transport_error(peer, unsent, loses_replies, error);
    }
}
