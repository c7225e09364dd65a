//! The least front end: a task for each channel, which does its I/O and keeps its time.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use sansnmp_core::Instant;
use sansnmp_core::manager::fleet::CallId;
use sansnmp_runtime::internal::driver::manager::{
    Channel, Delivery, Dialer, FrontEnd, Locked, Ticket,
};
use sansnmp_runtime::internal::system::System;

use crate::event_counts::Seen;
use crate::executor::{self, Timer};
use crate::fault_injection::strikes;
use crate::model::Model;
use crate::{call_invariants, udp};

/// Wakes the channel's task, which ends with the channel.
#[derive(Default)]
pub struct Task(Option<Waker>);

impl Drop for Task {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(Waker::wake);
    }
}

impl FrontEnd for Model {
    type Waiting = Task;

    fn alert(calls: &mut Locked<'_, Self>) {
        let task = calls.waiting.0.take();
        calls.wake(task);
    }

    fn poll_delivery(
        channel: &Channel<Self>,
        cx: &mut Context<'_>,
        ticket: Ticket,
    ) -> Poll<Delivery> {
        let mut calls = channel.lock_ending_fast_path();
        Self::alert(&mut calls);
        let Some(delivery) = calls.take(ticket) else {
            calls.wait(ticket, cx.waker());
            return Poll::Pending;
        };
        Poll::Ready(delivery)
    }
}

/// Takes a `turn` at each wake-up. That says when it wants the next, apart from the calls' timers.
fn drive(
    channel: &Arc<Channel<Model>>,
    mut turn: impl FnMut(&Channel<Model>, &mut Context<'_>) -> Option<Instant> + 'static,
) {
    let (channel, mut timer) = (Arc::downgrade(channel), Timer::default());
    executor::spawn(poll_fn(move |cx| {
        let Some(channel) = channel.upgrade() else { return Poll::Ready(()) };
        let (next, mut calls) = (turn(&channel, cx), channel.lock_ending_fast_path());
        let sending = calls.wants_transmit().then(executor::now);
        timer.set([next, sending, calls.poll_timeout()].into_iter().flatten().min(), cx.waker());
        calls.waiting.0 = Some(cx.waker().clone());
        Poll::Pending
    }));
}

pub fn on_udp(port: u16) -> Arc<Channel<Model>> {
    let channel = Channel::<Model>::on_udp(SocketAddr::from(([0; 4], port))).unwrap();
    let shared = Arc::downgrade(&channel);
    udp::set_second_thread(move || {
        shared.upgrade().unwrap().lock_ending_fast_path().keep_socket_time()
    });
    drive(&channel, |channel, cx| {
        let mut calls = channel.lock_ending_fast_path();
        if calls.wants_transmit() {
            calls = channel.send_datagrams(calls, true);
        }
        for port in Vec::from_iter((0..).map_while(|index| calls.ports.get(index).cloned())) {
            let is_readable = port.watch(cx.waker()).is_some_and(|at| at <= executor::now());
            if is_readable && !strikes(2000, Seen::StaleReadiness) {
                let _ = calls.receive(&port);
            }
        }
        calls.keep_socket_time();
        (0..).map_while(|index| calls.ports.get(index)).filter_map(|it| it.watch(cx.waker())).min()
    });
    channel
}

type Pending<T> = Pin<Box<dyn Future<Output = io::Result<T>>>>;

struct Driver {
    dialer: Arc<Dialer<Model>>,
    queue: VecDeque<(CallId, Instant, Vec<u8>)>,
    sending: Option<(CallId, Instant, Pending<Vec<u8>>)>,
    receiving: Option<Pending<Option<Vec<u8>>>>,
}

pub fn on_tcp(dialer: Arc<Dialer<Model>>) -> Arc<Channel<Model>> {
    let channel = Channel::on_transport();
    let mut driver = Driver { dialer, queue: VecDeque::new(), sending: None, receiving: None };
    drive(&channel, move |channel, cx| {
        let is_idle = !(driver.receive(channel, cx) | driver.send(channel, cx));
        channel.lock_ending_fast_path().keep_transport_time(is_idle);
        (!is_idle).then(executor::now)
    });
    channel
}

impl Driver {
    fn listen(&mut self) {
        let dialer = self.dialer.clone();
        self.receiving.get_or_insert_with(|| Box::pin(async move { dialer.receive(None).await }));
    }

    /// Says whether anything happened.
    fn receive(&mut self, channel: &Channel<Model>, cx: &mut Context<'_>) -> bool {
        let polled = self.receiving.as_mut().map(|receiving| receiving.as_mut().poll(cx));
        let Some(Poll::Ready(received)) = polled else { return false };
        self.receiving = None;
        match received {
            Ok(message) => {
                channel
                    .lock_ending_fast_path()
                    .handle_message(self.dialer.peer(), &mut message.unwrap());
                self.listen();
            }
            Err(error) => self.fail(channel, None, error),
        }
        true
    }

    /// Says whether anything happened.
    fn send(&mut self, channel: &Channel<Model>, cx: &mut Context<'_>) -> bool {
        let (mut calls, written) = (channel.lock_ending_fast_path(), Model::now());
        while let Some((call, message)) = calls.poll_message(written) {
            call_invariants::note_queued(&message);
            self.queue.push_back((call, written, message));
        }
        self.queue.retain(|&(call, ..)| calls.fleet.is_active(call));
        if self.sending.is_none()
            && let Some((call, written, message)) = self.queue.pop_front()
        {
            let dialer = self.dialer.clone();
            let sending = async move {
                let until = Model::now() + dialer.timeout;
                dialer.send(Some(&message), Some(until)).await.map(|()| message)
            };
            self.sending = Some((call, written, Box::pin(sending)));
        }
        let Some((call, written, sending)) = &mut self.sending else { return false };
        let (call, written, Poll::Ready(sent)) = (*call, *written, sending.as_mut().poll(cx))
        else {
            return false;
        };
        self.sending = None;
        match sent {
            Ok(message) => {
                if calls.fleet.is_active(call) {
                    call_invariants::note_departure(&message);
                }
                calls.handle_departure(written, Model::now(), call);
                self.listen();
            }
            Err(error) => {
                drop(calls);
                self.fail(channel, Some(call), error);
            }
        }
        true
    }

    fn fail(&mut self, channel: &Channel<Model>, unsent: Option<CallId>, error: io::Error) {
        (self.sending, self.receiving) = (None, None);
        self.queue.clear();
        channel.lock_ending_fast_path().handle_transport_error(
            self.dialer.peer(),
            unsent,
            true,
            error,
        );
    }
}
