//! Threads that wait a moment for more work before they end. A manager's walk through a proxy or a
//! slow handler is a quick series of requests, and starting a thread costs more than answering one.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use sansnmp_runtime::internal::system::lock;

const IDLE_TIME: Duration = Duration::from_millis(20);

type Work = Box<dyn FnOnce() + Send>;

/// There is never more work than there are idle threads, so none waits for other work to end.
struct Spare {
    work: VecDeque<Work>,
    idle: usize,
}

static SPARE: Mutex<Spare> = Mutex::new(Spare { work: VecDeque::new(), idle: 0 });
static HAS_WORK: Condvar = Condvar::new();

/// Runs `work` on another thread. A SET may have begun, so if no thread can be started the work is
/// done on this one.
pub(crate) fn run(work: Work) {
    let mut spare = lock(&SPARE);
    // A thread counts as idle from when it is asked for, and takes its first work as it takes any.
    if spare.idle == spare.work.len() {
        if thread::Builder::new().name("sansnmp".into()).spawn(work_until_idle).is_err() {
            drop(spare);
            return work();
        }
        spare.idle += 1;
    }
    spare.work.push_back(work);
    drop(spare);
    HAS_WORK.notify_one();
}

fn work_until_idle() {
    let mut spare = lock(&SPARE);
    loop {
        let waited = HAS_WORK.wait_timeout_while(spare, IDLE_TIME, |it| it.work.is_empty());
        (spare, _) = waited.unwrap_or_else(PoisonError::into_inner);
        spare.idle -= 1;
        let Some(work) = spare.work.pop_front() else { return };
        drop(spare);
        work();
        spare = lock(&SPARE);
        spare.idle += 1;
    }
}
