//! Has SETs run one at a time, in the order of their arrival. It is a lock that can be held across an
//! await, and needs no runtime.

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};

use crate::system::lock;

#[derive(Debug, Default)]
pub struct SetQueue(Arc<Mutex<State>>);

#[derive(Debug, Default)]
struct State {
    issued: u64,
    /// The first is the one that may run.
    waiting: BTreeMap<u64, Option<Waker>>,
}

/// A place in the queue, which is given up when this is dropped.
pub struct SetTicket(Arc<Mutex<State>>, u64);

impl SetQueue {
    pub fn is_empty(&self) -> bool {
        lock(&self.0).waiting.is_empty()
    }

    pub fn join(&self) -> SetTicket {
        let mut state = lock(&self.0);
        state.issued += 1;
        let number = state.issued;
        state.waiting.insert(number, None);
        SetTicket(self.0.clone(), number)
    }
}

impl SetTicket {
    /// Waits until all that joined earlier have left.
    pub async fn wait_for_earlier(&self) {
        poll_fn(|cx| {
            let mut state = lock(&self.0);
            if state.waiting.keys().next() == Some(&self.1) {
                return Poll::Ready(());
            }
            state.waiting.insert(self.1, Some(cx.waker().clone()));
            Poll::Pending
        })
        .await;
    }
}

impl Drop for SetTicket {
    fn drop(&mut self) {
        let mut state = lock(&self.0);
        state.waiting.remove(&self.1);
        let next = state.waiting.values_mut().next().and_then(Option::take);
        drop(state);
        next.into_iter().for_each(Waker::wake);
    }
}
