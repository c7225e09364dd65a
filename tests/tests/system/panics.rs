//! A panic in a user's blocking `Transport` or log subscriber costs only the thread that it happens on.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::{io, thread};

use crate::blocking::common::*;

/// Each makes the next call of its method panic.
#[derive(Default)]
struct Fuses {
    send: AtomicBool,
    recv: AtomicBool,
}

struct Fragile(UdpHandle, Arc<Fuses>);

impl Transport for Fragile {
    fn peer_addr(&self) -> SocketAddr {
        self.0.peer_addr()
    }

    fn send(&self, message: &[u8]) -> io::Result<()> {
        assert!(!self.1.send.swap(false, SeqCst), "the transport's own bug");
        self.0.send(message)
    }

    fn recv(&self, timeout: Duration) -> io::Result<Option<Vec<u8>>> {
        assert!(!self.1.recv.swap(false, SeqCst), "the transport's own bug");
        self.0.recv(timeout.min(Duration::from_millis(10)))
    }
}

fn fragile(relay: &Relay) -> (Client<Fragile>, Arc<Fuses>) {
    let fuses = Arc::<Fuses>::default();
    let transport = Fragile(shared_socket().handle(relay.addr()), fuses.clone());
    (builder(relay.addr()).timeout(PATIENCE / 6).build_with_transport(transport).unwrap(), fuses)
}

#[test]
fn another_thread_reads_on_after_a_panic_in_recv() {
    let agent = Served::start("127.0.0.1:0", 1);
    let relay = Relay::udp(agent.0.local_addr()).held();
    let (client, fuses) = fragile(&relay);
    thread::scope(|scope| {
        let gets = [(); 3].map(|()| scope.spawn(|| get(&client)));
        eventually(|| relay.sources().len() == 1);
        fuses.recv.store(true, SeqCst);
        eventually(|| gets.iter().any(|get| get.is_finished()));
        relay.release();
        let survivors = gets.into_iter().filter_map(|get| get.join().ok());
        assert_eq!(survivors.map(Result::unwrap).collect::<Vec<_>>(), [1.into(), 1.into()]);
    });
    assert_eq!(get(&client).unwrap(), 1.into());
}

#[test]
fn other_requests_go_on_after_a_panic_in_send() {
    let agent = Served::start("127.0.0.1:0", 1);
    let relay = Relay::udp(agent.0.local_addr()).held();
    let (client, fuses) = fragile(&relay);
    thread::scope(|scope| {
        let earlier = scope.spawn(|| get(&client));
        eventually(|| relay.sources().len() == 1);
        fuses.send.store(true, SeqCst);
        assert!(scope.spawn(|| get(&client)).join().is_err());
        relay.release();
        assert_eq!(earlier.join().unwrap().unwrap(), 1.into());
    });
    assert_eq!(get(&client).unwrap(), 1.into());
}

#[test]
fn requests_still_time_out_after_a_panic_in_the_log_of_a_new_connection() {
    const DOOMED: &str = "cannot log";
    // A subscriber that prints does so once its pipe is closed.
    sansnmp_tests::logs::watch("message=connected", || {
        assert_ne!(thread::current().name(), Some(DOOMED));
    });
    let mock = Mock::tcp();
    mock.script([Step::AnswerAndClose, Step::Ignore]);
    let transport = TcpTransport::connect(mock.addr()).unwrap();
    let hasty = builder(mock.addr()).timeout(Duration::from_millis(500));
    let client = hasty.build_with_transport(transport).unwrap();
    client.get(&row(1)).unwrap();
    eventually(|| mock.closed() == 1);
    let ask_on = |name: &str| {
        let client = client.clone();
        thread::Builder::new().name(name.into()).spawn(move || client.get(&row(1))).unwrap()
    };
    assert!(ask_on(DOOMED).join().is_err());
    let unanswered = ask_on("asks next");
    eventually(|| unanswered.is_finished());
    let error = unanswered.join().unwrap().unwrap_err();
    assert!(matches!(*error, Error::Timeout { .. }), "{error:?}");
}
