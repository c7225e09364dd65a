//! A `Poller` whose results are taken slowly.

use std::thread;

use crate::blocking::common::*;

#[test]
fn a_reader_that_is_slower_than_the_timeout_loses_no_reply() {
    const TIMEOUT: Duration = Duration::from_secs(1);
    const REQUESTS: usize = 2500;
    let (agent, socket) = (Served::start("127.0.0.1:0", 1), shared_socket());
    let client = builder(agent.0.local_addr()).timeout(TIMEOUT).build_with(&socket).unwrap();
    let mut poller = socket.poller();
    let mut keys = 0..REQUESTS;
    keys.by_ref().take(512).for_each(|key| poller.get(key, &client, &[row(1).child(0)]));
    let mut failures = Vec::new();
    while let Some(done) = poller.next() {
        failures.extend(done.error);
        // The socket is never empty, and in the end a reply waits there for longer than the timeout.
        thread::sleep(TIMEOUT / if done.key < 1600 { 3000 } else { 200 });
        keys.next().into_iter().for_each(|key| poller.get(key, &client, &[row(1).child(0)]));
    }
    assert!(failures.is_empty(), "{} failed, first {}", failures.len(), failures[0]);
}
