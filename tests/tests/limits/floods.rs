//! A server's memory stays flat under a flood, and a good client is served after each burst of it.

use sansnmp_core::engine::Counter;
use sansnmp_core::notification::DropReason;

use super::common::*;

/// No more at once than the smallest receive buffer holds, so that every datagram is counted.
const BURST: u32 = 32;
const ROUNDS: u32 = 20;
const DATAGRAMS: u32 = 5 * ROUNDS * BURST;

const MAX_CONNECTIONS: usize = 16;
const MAX_SENDERS: usize = 64;

fn flood_with_datagrams(server: SocketAddr, packet: impl Fn(u32) -> Vec<u8>, good: impl Fn()) {
    let (socket, mut numbers) = (UdpSocket::bind(LOOPBACK).unwrap(), 0..DATAGRAMS);
    assert_flat(ROUNDS, || {
        for number in numbers.by_ref().take(BURST as usize) {
            socket.send_to(&packet(number), server).unwrap();
        }
        good();
    });
}

/// `good` has one connection. Every other connection here begins a message and never ends it.
fn flood_with_connections(server: SocketAddr, good: impl Fn()) {
    good();
    let mut idle = Vec::new();
    assert_flat(4, || {
        for number in 0..BURST {
            let mut stream = connect(server);
            if number % 2 == 1 {
                stream.write_all(&packets::frame_header(60_000)).unwrap();
            }
            idle.push(stream);
        }
        eventually(|| {
            idle.retain(|stream| !is_closed(stream));
            idle.len() == MAX_CONNECTIONS - 1
        });
        good();
    });
}

/// One worker, since each makes its buffers when it first needs them.
fn agent() -> Served {
    serve(|builder| builder.workers(1).max_connections(MAX_CONNECTIONS))
}

fn assert_answers<T: Transport>(client: &Client<T>) {
    let got = wait(client.get(&sys_descr())).unwrap();
    assert!(matches!(got.value, Value::OctetString(_)), "{got:?}");
}

/// How often an agent raised `counter` under the flood.
fn flood_agent(packet: impl Fn(u32) -> Vec<u8>, counter: Counter) -> u32 {
    let served = agent();
    let client = wait(client_of(served.agent.local_addr()).connect()).unwrap();
    flood_with_datagrams(served.agent.local_addr(), packet, || assert_answers(&client));
    served.agent.counters().get(counter)
}

#[test]
fn an_agent_keeps_nothing_of_junk() {
    let _alone = alone();
    assert_eq!(flood_agent(packets::junk, Counter::InPackets), DATAGRAMS + DATAGRAMS / BURST);
}

#[test]
fn an_agent_keeps_nothing_of_unknown_engines() {
    let _alone = alone();
    let packet = |number| packets::unauthentic(number, PduType::GetRequest);
    assert_eq!(flood_agent(packet, Counter::UnknownEngineIds), DATAGRAMS);
}

#[test]
fn an_agent_keeps_no_idle_connections_beyond_its_limit() {
    let _alone = alone();
    let served = agent();
    let address = served.agent.tcp_addrs()[0];
    let client = wait(client_of(address).retry(Retry::none()).connect_tcp()).unwrap();
    flood_with_connections(address, || assert_answers(&client));
}

fn receiver() -> NotificationReceiver {
    let builder = NotificationReceiver::builder().bind(LOOPBACK).bind_tcp(LOOPBACK);
    let builder = builder.usm_user("alice", |user| user.with_master_keys(KEYS.clone()));
    let builder = builder.max_senders(MAX_SENDERS).max_connections(MAX_CONNECTIONS);
    wait(builder.community("public").build()).unwrap()
}

/// Sends a v2c trap, and takes notifications until it comes.
fn assert_delivers<T: Transport>(client: &Client<T>, receiver: &NotificationReceiver) {
    wait(client.send_trap(&event(), 5, &[])).unwrap();
    assert!((0..=BURST).any(|_| wait(receiver.recv()).unwrap().version() == Version::V2c));
}

fn flood_receiver(packet: impl Fn(u32) -> Vec<u8>) -> sansnmp_core::notification::ReceiverStats {
    let receiver = receiver();
    let client = wait(client_of(receiver.local_addr()).connect()).unwrap();
    flood_with_datagrams(receiver.local_addr(), packet, || assert_delivers(&client, &receiver));
    receiver.stats()
}

#[test]
fn a_receiver_keeps_nothing_of_junk() {
    let _alone = alone();
    assert_eq!(flood_receiver(packets::junk).dropped(DropReason::Malformed), u64::from(DATAGRAMS));
}

#[test]
fn a_receiver_keeps_nothing_of_engines_that_are_not_authentic() {
    let _alone = alone();
    let stats = flood_receiver(|number| packets::unauthentic(number, PduType::TrapV2));
    for reason in [DropReason::WrongSecurityLevel, DropReason::WrongDigest] {
        assert_eq!(stats.dropped(reason), u64::from(DATAGRAMS / 2), "{stats:?}");
    }
    assert_eq!(stats.keys_localized(), 0);
}

#[test]
fn a_receiver_delivers_from_more_authentic_engines_than_it_keeps() {
    let _alone = alone();
    let stats = flood_receiver(|n| packets::from_new_engine(n, PduType::TrapV2, Some(&KEYS)));
    assert_eq!(stats.keys_localized(), u64::from(DATAGRAMS));
    assert_eq!(stats.delivered(), stats.received());
}

#[test]
fn a_receiver_keeps_no_idle_connections_beyond_its_limit() {
    let _alone = alone();
    let receiver = receiver();
    let address = receiver.tcp_addrs()[0];
    let client = wait(client_of(address).retry(Retry::none()).connect_tcp()).unwrap();
    // A trap can be delivered just before its connection is ranked. An acknowledgement comes after.
    wait(client.send_inform(&event(), 5, &[])).unwrap();
    wait(receiver.recv()).unwrap();
    flood_with_connections(address, || assert_delivers(&client, &receiver));
}

#[test]
fn a_client_keeps_nothing_of_junk_and_replies_that_it_did_not_ask_for() {
    let _alone = alone();
    let (served, socket) = (agent(), wait(UdpTransport::bind(LOOPBACK)).unwrap());
    let client = client_of(served.agent.local_addr()).build_with(&socket).unwrap();
    let packet = |number| match number % 2 {
        0 => packets::junk(number),
        _ => packets::v2c(PduType::Response, -(number as i32), Vec::new()),
    };
    flood_with_datagrams(socket.local_addr(), packet, || assert_answers(&client));
}
