//! How an async caller waits for its delivery.
//!
//! The task does the I/O and keeps the time, so a caller that is never polled again holds up nobody.
//! As a short cut, a caller that is alone on a UDP socket sends and receives for itself, which
//! saves two wake-ups a request. The task takes over when a second caller comes or a timer is due.

use std::sync::Arc;
use std::task::{Context, Poll};

use sansnmp_core::VarBind;
use sansnmp_core::manager::Transmit;

use super::runtime_trait::{Runtime, Socket};
use super::system::Async;
use super::task_state::{TaskLink, TaskState};
use super::udp_task;
use crate::driver::manager::{Channel, Delivery, FrontEnd, Locked, Ticket};
use crate::system::{System, udp};

/// How many stray datagrams a single caller reads before it leaves the socket to the task.
const MAX_STRAY_READS: usize = 4;

impl<R: Runtime> FrontEnd for Async<R> {
    type Waiting = TaskState;

    fn enter(channel: &Arc<Channel<Self>>) -> Locked<'_, Self> {
        let mut calls = channel.lock_ending_fast_path();
        if std::mem::replace(&mut calls.waiting.is_spawned, true) {
            return calls;
        }
        calls.waiting.is_elsewhere = R::elsewhere_test();
        let task = calls.waiting.unspawned.take();
        drop(calls);
        R::spawn(task.unwrap_or_else(|| Box::pin(udp_task::run(TaskLink::new(channel)))));
        channel.lock_ending_fast_path()
    }

    fn alert(calls: &mut Locked<'_, Self>) {
        calls.alert_task();
    }

    fn poll_delivery(
        channel: &Channel<Self>,
        cx: &mut Context<'_>,
        ticket: Ticket,
    ) -> Poll<Delivery> {
        if let Some(polled) = udp::with_scratch(|buffer| channel.poll_fast_path(cx, ticket, buffer))
        {
            return polled.map(|bindings| Delivery::End(Ok(bindings)));
        }
        let mut calls = channel.lock_ending_fast_path();
        let mut reads = 0;
        loop {
            let delivery = calls.take(ticket);
            let is_alone = calls.is_alone() && reads < MAX_STRAY_READS;
            if is_alone {
                calls.waiting.caller_reads |= delivery.is_none();
                if calls.wants_transmit() {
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
            calls = channel.lock_ending_fast_path();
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

impl<R: Runtime> Channel<Async<R>> {
    /// Sends and receives for a request, for as long as it is on the fast path.
    #[inline]
    fn poll_fast_path(
        &self,
        cx: &mut Context<'_>,
        ticket: Ticket,
        buffer: &mut [u8],
    ) -> Option<Poll<Vec<VarBind>>> {
        let mut calls = self.lock_keeping_fast_path();
        let written = calls.fast_call(ticket)?.request.deadline().is_none().then(Async::<R>::now);
        let port = calls.ports.main()?.clone();
        if let Some(written) = written {
            let Transmit { destination, len, .. } = calls.write_fast(written, buffer)?;
            let sent = port.send_one(destination, &buffer[..len]);
            sent.map_err(|error| calls.handle_fast_send_error(ticket, destination, error)).ok()?;
        }
        calls.waiting.caller_reads = true;
        drop(calls);
        let read = port.socket.poll_read(cx, || {
            // The task must not find the socket empty while this holds a reply.
            let mut calls = self.lock_keeping_fast_path();
            let (source, len) = port.receive_one(buffer)?;
            Ok(calls.handle_fast_datagram(ticket, source, buffer, len))
        });
        let is_pending = match read {
            Poll::Ready(Ok(Some(bindings))) => return Some(Poll::Ready(bindings)),
            read => read.is_pending(),
        };
        let mut calls = self.lock_keeping_fast_path();
        if let Some(written) = written {
            calls.handle_fast_sent(ticket, written, Async::<R>::now());
        }
        // The task may have taken over meanwhile, and this has displaced it as the socket's watcher.
        if is_pending && !calls.waiting.caller_reads {
            calls.wake_task();
        }
        if !is_pending || calls.waiting.is_caller_elsewhere() {
            return None;
        }
        let _kept_until_unlocked = calls.fast_call(ticket)?.waiter.replace(cx.waker().clone());
        calls.alert_task();
        drop(calls);
        Some(Poll::Pending)
    }
}
