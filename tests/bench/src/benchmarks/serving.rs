//! Agents and receivers, all fed by bare system calls. The cost is the server's process's.

use std::net::UdpSocket;
use std::thread;
use std::time::{Duration, Instant};

use sansnmp_core::VarBind;

use crate::fixture::{self, SCALAR};
use crate::measure::{Contender, compare};
use crate::peers::servers::{Server, cisco_recording, fixture_recording};
use crate::peers::syscall_baseline::Batched;

const WINDOW: usize = 32;

/// Asks `agent` with 32 requests in flight, and compares each reply byte for byte.
pub fn asking<'a>(
    name: &'static str,
    agent: &'a Server,
    request: Vec<u8>,
    answer: &[VarBind],
) -> Contender<'a> {
    let (mut socket, reply) = (Batched::bind(), fixture::response(answer));
    Contender::new(name, move |count| {
        socket.exchange(count, WINDOW, |_| agent.address, &request, |answer| answer == reply)
    })
    .served_by(agent)
}

/// The same from a socket for each request in flight, so that no two replies can travel together.
fn asking_from_many<'a>(
    name: &'static str,
    agent: &'a Server,
    request: Vec<u8>,
    answer: &[VarBind],
) -> Contender<'a> {
    let sockets: [UdpSocket; WINDOW] = std::array::from_fn(|_| Batched::bind().socket);
    let (reply, mut buffer) = (fixture::response(answer), [0; 2048]);
    let work = move |count: usize| {
        for turn in 0..count + WINDOW {
            let socket = &sockets[turn % WINDOW];
            if turn >= WINDOW {
                let len = socket.recv(&mut buffer).expect("a reply was lost");
                assert!(buffer[..len] == reply, "a reply was wrong");
            }
            if turn < count {
                socket.send_to(&request, agent.address).unwrap();
            }
        }
    };
    Contender::new(name, work).served_by(agent)
}

type Asking = for<'a> fn(&'static str, &'a Server, Vec<u8>, &[VarBind]) -> Contender<'a>;

fn agents(asking: Asking, count: usize, request: &[u8], answer: &[VarBind]) {
    let with_switch = [fixture_recording(), cisco_recording()].concat();
    let agents = [
        ("sansnmp agent", Server::command(&fixture_recording())),
        ("sansnmp agent, with a Cisco switch's rows too", Server::command(&with_switch)),
        ("sansnmp-tokio, SyncHandler", Server::start("agent", 0)),
        ("sansnmp-tokio, MibHandler", Server::start("agent with async handler", 0)),
        ("sansnmp-blocking", Server::start("blocking agent", 0)),
        ("sansnmp-blocking, 1 worker", Server::start("blocking agent", 1)),
        ("sansnmp-blocking, 16 workers", Server::start("blocking agent", 16)),
        ("async-snmp", Server::start("async-snmp agent", 0)),
        ("snmpd", Server::snmpd()),
        ("floor: recvmmsg and sendmmsg", Server::start("floor", answer.len())),
    ];
    compare(
        count,
        agents.iter().map(|(name, agent)| asking(name, agent, request.into(), answer)).collect(),
    );
}

pub fn agent_get() {
    agents(asking, 8000, &fixture::get(SCALAR.into()), &[fixture::scalar()]);
}

pub fn agent_get_bulk() {
    agents(asking, 3000, &fixture::get_bulk(), &fixture::rows());
}

pub fn agent_get_from_many() {
    agents(asking_from_many, 8000, &fixture::get(SCALAR.into()), &[fixture::scalar()]);
}

/// As many as fit a default receive buffer, so that none is lost.
const BURST: usize = 200;

fn trapping<'a>(name: &'static str, receiver: &'a Server) -> Contender<'a> {
    let (mut socket, trap, mut sent) = (Batched::bind(), fixture::trap(), 0);
    let work = move |count: usize| {
        for _ in 0..count / BURST {
            socket.burst(BURST, receiver.address, &trap);
            sent += BURST as u64;
            let deadline = Instant::now() + Duration::from_secs(10);
            // Each question costs the receiver a little, so it gets time to finish first.
            while (thread::sleep(Duration::from_millis(1)), receiver.traps()).1 < sent {
                assert!(Instant::now() < deadline, "a trap was lost");
            }
        }
    };
    Contender::new(name, work).served_by(receiver)
}

pub fn traps() {
    let receivers = [
        ("sansnmp-tokio", "receiver"),
        ("sansnmp-tokio, read by a task", "receiver in a task"),
        ("sansnmp-blocking", "blocking receiver"),
        ("async-snmp", "async-snmp receiver"),
        ("floor: recvmmsg on tokio", "floor receiver on tokio"),
        ("floor: recvmmsg", "floor receiver"),
    ];
    let receivers = receivers.map(|(name, role)| (name, Server::start(role, 0)));
    compare(8000, receivers.iter().map(|(name, receiver)| trapping(name, receiver)).collect());
}
