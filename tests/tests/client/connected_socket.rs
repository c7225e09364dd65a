//! A blocking client that refuses replies from other addresses connects its socket for a run of
//! requests. That must not show in anything but its speed.

use std::net::{SocketAddr, UdpSocket};
use std::thread;

use sansnmp_core::error::Refusal;

use crate::blocking::common::*;

/// Whether the system lists a UDP socket at `local`'s port that is connected.
fn is_connected(local: SocketAddr) -> bool {
    let (table, port) =
        (std::fs::read_to_string("/proc/net/udp").unwrap(), format!(":{:04X}", local.port()));
    let rows = table.lines().map(|line| Vec::from_iter(line.split_whitespace()));
    rows.into_iter().any(|row| row[1].ends_with(&port) && row[2] != "00000000:0000")
}

fn refusing(address: SocketAddr) -> Client {
    let builder = Client::builder(address, Auth::v2c("public")).timeout(SOON * 10);
    builder.refuse(Workaround::ForeignSource).connect().unwrap()
}

/// Makes GETs until the socket is connected, which a slow reply puts off. It gives the socket's address.
fn run_until_connected(client: &Client, mock: &Mock) -> SocketAddr {
    eventually(|| {
        (1..=20).for_each(|number| assert_gets(client, number));
        is_connected(mock.requests()[0].0)
    });
    mock.requests()[0].0
}

#[test]
fn a_client_that_accepts_other_addresses_or_shares_its_socket_never_connects() {
    let shared = |mock: &Mock| builder(mock).strict(true).build_with(&shared_socket()).unwrap();
    for make in [connect, shared] {
        let mock = Mock::udp();
        let client = make(&mock);
        (1..=ROWS).for_each(|number| assert_gets(&client, number));
        assert!(!is_connected(mock.requests()[0].0));
    }
}

#[test]
fn walks_retries_and_other_threads_disconnect_it_and_the_port_stays() {
    let mock = Mock::udp();
    let client = refusing(mock.addr());
    let local = run_until_connected(&client, &mock);
    assert_eq!(walk(&client, table()), bindings(1..=ROWS));
    assert!(!is_connected(local));
    run_until_connected(&client, &mock);
    assert_serves_threads(|| client.clone());
    run_until_connected(&client, &mock);
    mock.script([Step::Ignore]);
    assert_gets(&client, 1);
    assert!(!is_connected(local));
    assert!(mock.requests().iter().all(|request| request.0 == local));
}

/// Passes one request on to `mock`, and sends the reply from `out`.
fn relay(front: &UdpSocket, mock: &Mock, out: &UdpSocket) {
    let (back, mut buffer) = (UdpSocket::bind("127.0.0.1:0").unwrap(), [0; 1500]);
    [front, &back].iter().for_each(|socket| socket.set_read_timeout(Some(NEVER)).unwrap());
    let (len, client) = front.recv_from(&mut buffer).unwrap();
    back.send_to(&buffer[..len], mock.addr()).unwrap();
    let len = back.recv(&mut buffer).unwrap();
    out.send_to(&buffer[..len], client).unwrap();
}

/// A client whose socket is connected to the other socket, which leads to `mock`.
fn connected_to_relay(mock: &Mock) -> (Client, UdpSocket) {
    let front = UdpSocket::bind("127.0.0.1:0").unwrap();
    let client = refusing(front.local_addr().unwrap());
    eventually(|| {
        thread::scope(|scope| {
            let relaying = scope.spawn(|| {
                let local = front.peek_from(&mut [0; 1500]).unwrap().1;
                (0..20).for_each(|_| relay(&front, mock, &front));
                local
            });
            (1..=20).for_each(|number| assert_gets(&client, number));
            is_connected(relaying.join().unwrap())
        })
    });
    (client, front)
}

#[test]
fn a_device_that_begins_to_answer_from_another_port_is_named_in_the_error() {
    let (mock, other) = (Mock::udp(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let (client, front) = connected_to_relay(&mock);
    thread::scope(|scope| {
        scope.spawn(|| (0..4).for_each(|_| relay(&front, &mock, &other)));
        let error = client.get(&row(1)).unwrap_err();
        let expected = Refusal::Workaround(Workaround::ForeignSource);
        assert!(matches!(*error, Error::Refused { reason, .. } if reason == expected), "{error}");
    });
}

#[test]
fn a_closed_port_is_silence_as_for_any_client() {
    let (client, front) = connected_to_relay(&Mock::udp());
    // It keeps its port from other tests, and the system refuses what the client sends to it.
    front.connect(front.local_addr().unwrap()).unwrap();
    let error = client.get(&row(1)).unwrap_err();
    assert!(matches!(*error, Error::Timeout { retries: 3, .. }), "{error}");
}

#[test]
#[ignore = "needs unshare: run tests/run"]
fn a_device_may_begin_to_answer_from_another_of_its_names_addresses() {
    sansnmp_tests::isolated::isolated(|isolated| {
        let addresses = ["127.0.0.2", "127.0.0.3"];
        isolated.set_host("device.test", &addresses);
        let (mock, sockets) =
            (Mock::udp(), addresses.map(|it| UdpSocket::bind((it, 1161)).unwrap()));
        let builder = Client::builder("device.test:1161", Auth::v2c("public"));
        let builder = builder.refuse(Workaround::ForeignSource).retry(Retry::none());
        let client = builder.timeout(SOON * 100).connect().unwrap();
        let first = usize::from(client.peer_addr() != sockets[0].local_addr().unwrap());
        let (front, other) = (&sockets[first], &sockets[1 - first]);
        thread::scope(|scope| {
            scope.spawn(|| {
                (1..ROWS).for_each(|_| relay(front, &mock, front));
                relay(front, &mock, other);
            });
            (1..=ROWS).for_each(|number| assert_gets(&client, number));
        });
    });
}

#[test]
fn with_no_retries_another_port_is_named_in_the_error() {
    let (mock, other) = (Mock::udp(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let front = UdpSocket::bind("127.0.0.1:0").unwrap();
    let builder = Client::builder(front.local_addr().unwrap(), Auth::v2c("public"));
    let builder = builder.refuse(Workaround::ForeignSource).retry(Retry::none());
    let client = builder.timeout(SOON * 20).connect().unwrap();
    thread::scope(|scope| {
        scope.spawn(|| {
            (1..=ROWS).for_each(|_| relay(&front, &mock, &front));
            relay(&front, &mock, &other);
        });
        (1..=ROWS).for_each(|number| assert_gets(&client, number));
        let error = client.get(&row(1)).unwrap_err();
        assert!(matches!(*error, Error::Refused { .. }), "{error}");
    });
}

#[test]
#[ignore = "needs unshare: run tests/run"]
fn a_fixed_source_address_and_port_outlast_the_connection() {
    sansnmp_tests::isolated::isolated(|_| {
        for source in ["127.0.0.7:0", "127.0.0.7:1162"] {
            let (mock, source) = (Mock::udp(), source.parse::<SocketAddr>().unwrap());
            let builder = builder(&mock).refuse(Workaround::ForeignSource).source(source);
            let client = builder.connect().unwrap();
            let local = run_until_connected(&client, &mock);
            assert_eq!(walk(&client, table()), bindings(1..=ROWS));
            assert!(local.ip() == source.ip() && [0, local.port()].contains(&source.port()));
            assert!(mock.requests().iter().all(|request| request.0 == local));
        }
    });
}
