//! How an async caller waits for its delivery.
//!
//! The task does the I/O and keeps the time, so a caller that is never polled again holds up nobody.
//! As a short cut, a caller that is alone on a UDP socket sends and receives for itself, which
//! saves two wake-ups a request. The task takes over when a second caller comes or a timer is due.

use std::sync::Arc;
use std::task::{Context, Poll};

use super::runtime::Runtime;
use super::system::Async;
use super::task_state::{TaskLink, TaskState};
use super::udp_task;
use crate::host::manager::{Channel, Delivery, FrontEnd, Locked, Ticket};

/// How many stray datagrams a lone caller reads before it leaves the socket to the task.
const LONE_READS: usize = 4;

impl<R: Runtime> FrontEnd for Async<R> {
    type Waiting = TaskState;

    fn enter(channel: &Arc<Channel<Self>>) -> Locked<'_, Self> {
        let mut calls = channel.lock();
        if std::mem::replace(&mut calls.waiting.is_spawned, true) {
            return calls;
        }
        calls.waiting.is_elsewhere = R::elsewhere_test();
        let task = calls.waiting.unspawned.take();
        drop(calls);
        R::spawn(task.unwrap_or_else(|| Box::pin(udp_task::run(TaskLink::new(channel)))));
        channel.lock()
    }

    fn alert(calls: &mut Locked<'_, Self>) {
        calls.alert_task();
    }

    fn poll_delivery(
        channel: &Channel<Self>,
        cx: &mut Context<'_>,
        ticket: Ticket,
    ) -> Poll<Delivery> {
        let mut calls = channel.lock();
        let mut reads = 0;
        loop {
            let delivery = calls.take(ticket);
            let is_alone = calls.ports.is_plain()
                && calls.fleet.active_calls() <= 1
                && !calls.has_raw_peers()
                && reads < LONE_READS;
            if is_alone {
                calls.waiting.caller_reads |= delivery.is_none();
                if calls.fleet.wants_transmit() {
                    // Only the task is sure to run where the runtime can watch a new socket.
                    calls = channel.send_datagrams(calls, false);
                }
            } else if calls.waiting.caller_reads {
                calls.wake_task();
            }
            if let Some(delivery) = delivery {
                calls.alert_task();
                return Poll::Ready(delivery);
            }
            let Some(port) = calls.ports.main().filter(|_| is_alone).cloned() else { break };
            drop(calls);
            let has_read = channel.poll_receive(cx, &port).is_ready();
            calls = channel.lock();
            reads += 1;
            if !has_read {
                // The task may have taken over meanwhile, only to be displaced as the socket's watcher.
                if !calls.waiting.caller_reads {
                    calls.wake_task();
                }
                match calls.take(ticket) {
                    Some(delivery) => {
                        calls.alert_task();
                        return Poll::Ready(delivery);
                    }
                    None => break,
                }
            }
        }
        calls.wait(ticket, cx.waker());
        calls.watch_task(cx, ticket);
        calls.alert_task();
        Poll::Pending
    }
}
