//! What a remote needs of its adapter. An agent is not generic over that, so these are pointers.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};

use sansnmp_core::Instant;
use sansnmp_core::internal::remote::Answer;

use crate::system::{System, block_on, lock, race};

pub type Exchange<'a, T = Answer> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

#[derive(Clone, Copy)]
pub struct Adapter {
    pub now: fn() -> Instant,
    /// Whether polling an exchange blocks the thread.
    pub blocks: bool,
    /// The exchange's answer, if it comes by that time. The exchange goes on to its end in any case,
    /// since only that shows whether the remote is silent.
    pub answer_by: fn(Exchange<'static>, Instant) -> Exchange<'static, Option<Answer>>,
}

impl Adapter {
    pub fn of<S: System>() -> Self {
        let answer_by = |exchange, due| Box::pin(answer_by::<S>(exchange, due)) as _;
        Self { now: S::now, blocks: !S::HAS_TASKS, answer_by }
    }
}

async fn answer_by<S: System>(exchange: Exchange<'static>, due: Instant) -> Option<Answer> {
    let mailbox = Arc::new(Mutex::new((None, None::<Waker>)));
    let sender = mailbox.clone();
    let work = async move {
        let answer = exchange.await;
        let (_, waiter) = std::mem::replace(&mut *lock(&sender), (Some(answer), None));
        waiter.into_iter().for_each(Waker::wake);
    };
    match S::HAS_TASKS {
        true => S::spawn(work).ok()?,
        false => S::spawn_blocking(|| block_on(work)),
    }
    let poll = |waker: &Waker| {
        let (answer, waiter) = &mut *lock(&mailbox);
        *waiter = Some(waker.clone());
        answer.take().map_or(Poll::Pending, Poll::Ready)
    };
    loop {
        let answer = race(poll_fn(|cx| poll(cx.waker())), S::wait(None, Some(due))).await;
        if answer.is_some() || S::now() >= due {
            return answer;
        }
    }
}
