//! Where passwords are hashed. A short one logs a warning as its hashing begins, on the thread that
//! does it, so a test can see that thread and hold it up.

#![cfg(target_os = "linux")]

use std::sync::{Arc, Condvar, Mutex};
use std::thread::{self, ThreadId};

use sansnmp_tests::isolated::isolated;
use sansnmp_tests::logs;

use super::common::*;

/// The threads that have begun to hash, and whether they may go on.
#[derive(Default)]
struct Hashers(Mutex<(Vec<ThreadId>, bool)>, Condvar);

impl Hashers {
    fn hold() -> Arc<Self> {
        let hashers = Arc::new(Self::default());
        let theirs = hashers.clone();
        logs::watch("the password is shorter", move || {
            let mut state = theirs.0.lock().unwrap();
            state.0.push(thread::current().id());
            drop(theirs.1.wait_timeout_while(state, NEVER, |state| !state.1));
        });
        hashers
    }

    fn threads(&self) -> Vec<ThreadId> {
        self.0.lock().unwrap().0.clone()
    }

    fn release(&self) {
        self.0.lock().unwrap().1 = true;
        self.1.notify_all();
    }
}

/// The mock ignores SNMPv3, so each request times out, once its key is there.
fn with_own_password(mock: &Mock, number: usize) -> ClientBuilder {
    let user = Auth::usm("user").auth(AuthProtocol::Sha256, format!("pw{number}"));
    Client::builder(mock.addr(), user).timeout(SOON).retry(Retry::none())
}

#[track_caller]
fn assert_times_out<T: Transport>(client: &Client<T>) {
    let error = wait(client.get(&row(1))).unwrap_err();
    assert!(matches!(*error, Error::Timeout { .. }), "{error}");
}

#[test]
#[ignore = "needs unshare: run tests/run"]
fn passwords_are_hashed_on_every_core_while_replies_and_timeouts_go_on() {
    isolated(|_| {
        let (hashers, cores) = (Hashers::hold(), thread::available_parallelism().unwrap().get());
        let (mock, busy, socket) = (Mock::udp(), Mock::udp(), shared_socket());
        let plain = builder(&mock).build_with(&socket).unwrap();
        // This call stays open until the end, so that no other is ever alone.
        busy.script([Step::Hold]);
        let (busy_client, last) = (builder(&busy).build_with(&socket).unwrap(), connect(&busy));
        thread::scope(|scope| {
            scope.spawn(|| assert_gets(&busy_client, 1));
            eventually(|| busy.requests().len() == 1);
            let callers = Vec::from_iter((0..cores + 2).map(|number| {
                let client = with_own_password(&mock, number).build_with(&socket).unwrap();
                scope.spawn(move || assert_times_out(&client))
            }));
            eventually(|| hashers.threads().len() == cores && socket.active_requests() == cores + 3);
            assert_eq!(walk(&plain, table()), bindings(1..=ROWS));
            mock.script([Step::Ignore]);
            let hasty = builder(&mock).timeout(SOON).retry(Retry::none());
            assert_times_out(&hasty.build_with(&socket).unwrap());
            // Waiting for a key does not count towards a timeout.
            assert!(callers.iter().all(|caller| !caller.is_finished()));
            let threads = hashers.threads();
            assert_eq!(threads.len(), cores);
            assert!(callers.iter().all(|caller| !threads.contains(&caller.thread().id())));
            hashers.release();
            callers.into_iter().for_each(|caller| caller.join().unwrap());
            assert_gets(&last, 2);
        });
        assert_eq!(hashers.threads().len(), cores + 2);
    });
}

#[test]
#[ignore = "needs unshare: run tests/run"]
fn only_a_blocking_call_that_is_alone_hashes_for_itself() {
    isolated(|_| {
        let (hashers, udp, tcp) = (Hashers::hold(), Mock::udp(), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
        hashers.release();
        assert_times_out(&wait(with_own_password(&udp, 1).connect()).unwrap());
        let user = Auth::usm("user").auth(AuthProtocol::Sha256, "pw2");
        let over_tcp = Client::builder(tcp.local_addr().unwrap(), user).timeout(SOON * 10);
        assert_times_out(&wait(over_tcp.connect_tcp()).unwrap());
        let is_here = hashers.threads().into_iter().map(|id| id == thread::current().id());
        assert_eq!(Vec::from_iter(is_here), [module_path!().contains("blocking"); 2]);
    });
}

/// With its `log` feature, `tracing` passes events on to `log` only until a subscriber is first set.
#[test]
#[ignore = "needs unshare: run tests/run"]
fn hashing_sets_no_subscriber_in_a_program_that_has_none() {
    isolated(|_| {
        let (mock, socket) = (Mock::udp(), shared_socket());
        let plain = builder(&mock).build_with(&socket).unwrap();
        // With a walk open, even a blocking call is not alone.
        let mut open = plain.walk(table()).unwrap();
        wait(open.next()).unwrap().unwrap();
        assert_times_out(&with_own_password(&mock, 1).build_with(&socket).unwrap());
        assert!(!tracing::dispatcher::has_been_set());
    });
}

#[test]
fn a_slow_cipher_works_however_the_engine_is_found_and_the_messages_are_carried() {
    let (hash, cipher) = (AuthProtocol::Sha1, PrivProtocol::Aes256Reeder);
    let agent = sansnmp_blocking::Agent::builder()
        .bind("127.0.0.1:0")
        .bind_tcp("127.0.0.1:0")
        .usm_user("ops", |user| user.auth(hash, "maplesyrup").privacy(cipher, "maplesyrup"))
        .scalar(table(), || 0)
        .build()
        .unwrap();
    let running = thread::spawn({
        let agent = agent.clone();
        move || agent.run()
    });
    let user = || Auth::usm("ops").auth(hash, "maplesyrup").privacy(cipher, "maplesyrup");
    let to = |address, user| Client::builder(address, user).timeout(NEVER).recover(true);
    let (udp, socket, cache) = (agent.local_addr(), shared_socket(), Arc::new(EngineCache::new()));
    let cached = || to(udp, user()).engine_cache(cache.clone()).build_with(&socket).unwrap();
    fn ask_twice_at_once<T: Transport>(client: Client<T>) {
        thread::scope(|scope| (0..2).for_each(|_| _ = scope.spawn(|| assert_gets(&client, 0))));
    }
    ask_twice_at_once(cached());
    ask_twice_at_once(cached());
    ask_twice_at_once(wait(to(udp, user().engine_id(agent.engine_id())).connect()).unwrap());
    ask_twice_at_once(wait(to(agent.tcp_addrs()[0], user()).connect_tcp()).unwrap());
    ask_twice_at_once(to(udp, user()).build_with_transport(socket.handle(udp)).unwrap());
    agent.shutdown();
    running.join().unwrap().unwrap();
}
