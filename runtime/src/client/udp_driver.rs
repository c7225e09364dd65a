//! The task that drives a UDP socket.

use std::future::poll_fn;
use std::task::{Context, Poll};

use super::hub::{Hub, TaskLink};
use crate::alarm::Alarm;
use crate::runtime::Runtime;

/// How many batches go out and come in before the task lets others run.
const ROUNDS: usize = 8;

pub(super) async fn run<R: Runtime>(link: TaskLink<R>) {
    let mut alarm = Alarm::<R>::new();
    poll_fn(|cx| {
        let Some(hub) = link.hub() else { return Poll::Ready(()) };
        turn(&hub, &mut alarm, cx);
        Poll::Pending
    })
    .await;
}

fn turn<R: Runtime>(hub: &Hub<R>, alarm: &mut Alarm<R>, cx: &mut Context<'_>) {
    let has_rung = alarm.has_rung(cx);
    let mut board = hub.lock();
    board.front.task = None;
    board.front.caller_reads &= !has_rung;
    let (mut is_drained, mut is_watching) = (true, false);
    for _ in 0..ROUNDS {
        if board.fleet.wants_transmit() {
            board = board.send_datagrams(&hub.board, true);
        }
        board.front.caller_reads &= board.ports.is_plain();
        (is_drained, is_watching) = (true, !board.front.caller_reads);
        for index in 0.. {
            let Some(port) = board.ports.get(index).filter(|_| is_watching).cloned() else { break };
            drop(board);
            let read = hub.poll_receive(cx, &port);
            if let Poll::Ready(Err(error)) = &read {
                tracing::error!(target: "sansnmp::transport", %error, "cannot receive");
            }
            is_drained &= !matches!(read, Poll::Ready(Ok(_)));
            board = hub.lock();
        }
        // What was read may have been meant to wake the lone caller.
        board.front.caller_reads &= is_drained;
        if is_drained && !board.fleet.wants_transmit() {
            break;
        }
    }
    board.keep_socket_time();

    let is_unwatched = !is_watching && !board.front.caller_reads;
    let can_send = board.fleet.wants_transmit();
    alarm.ring_by(cx, board.poll_timeout());
    (board.front.task, board.front.alarm) = (Some(cx.waker().clone()), alarm.set_for());
    drop(board);
    if !is_drained || is_unwatched || can_send {
        cx.waker().wake_by_ref();
    }
}
