//! The task that drives a channel's UDP sockets.

use std::task::{Context, Poll};

use super::deadline_timer::DeadlineTimer;
use super::runtime_trait::Runtime;
use super::system::Async;
use super::task_state::TaskLink;
use crate::driver::manager::Channel;

/// How many batches go out and come in before the task lets others run.
const ROUNDS: usize = 8;

pub(super) fn run<R: Runtime>(link: TaskLink<R>) -> impl Future<Output = ()> {
    let mut timer = DeadlineTimer::<R>::new();
    link.run(move |channel, cx| turn(channel, &mut timer, cx))
}

fn turn<R: Runtime>(
    channel: &Channel<Async<R>>,
    timer: &mut DeadlineTimer<R>,
    cx: &mut Context<'_>,
) {
    let has_fired = timer.has_fired(cx);
    let mut calls = channel.lock_ending_fast_path();
    calls.waiting.waker = None;
    calls.waiting.caller_reads &= !has_fired;
    let (mut is_drained, mut is_watching) = (true, false);
    for _ in 0..ROUNDS {
        if calls.wants_transmit() {
            calls = channel.send_datagrams(calls, true);
        }
        calls.waiting.caller_reads &= calls.ports.is_plain();
        (is_drained, is_watching) = (true, !calls.waiting.caller_reads);
        for index in 0.. {
            let Some(port) = calls.ports.get(index).filter(|_| is_watching).cloned() else { break };
            drop(calls);
            let read = channel.poll_receive(cx, &port);
            if let Poll::Ready(Err(error)) = &read {
                tracing::error!(target: "sansnmp::transport", %error, "cannot receive");
            }
            is_drained &= !matches!(read, Poll::Ready(Ok(_)));
            calls = channel.lock_ending_fast_path();
        }
        // What was read may have been meant to wake the single caller.
        calls.waiting.caller_reads &= is_drained;
        if is_drained && !calls.wants_transmit() {
            break;
        }
    }
    calls = channel.start_key_jobs(calls);
    calls.keep_socket_time();

    let is_unwatched = !is_watching && !calls.waiting.caller_reads;
    let can_send = calls.wants_transmit();
    timer.fire_by(cx, calls.poll_timeout());
    calls.waiting.end_turn(cx.waker(), timer.set_for());
    drop(calls);
    if !is_drained || is_unwatched || can_send {
        cx.waker().wake_by_ref();
    }
}
