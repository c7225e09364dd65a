//! DTLS, with self-signed ECDSA P-256 certificates. Everything is on ::1, because over IPv4 snmpd
//! fails a handshake while another session is open.

use std::net::{SocketAddr, UdpSocket};
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;
use std::{env, fs};

use sansnmp_blocking::tls::{Certificates, Mapping, SecurityName};
use sansnmp_blocking::{Auth, Client, Oid, TlsTransport};
use sansnmp_core::Instant;
use sansnmp_core::ber::Framer;

use super::clients::check;
use crate::fixture::{SCALAR, SCALAR_VALUE};
use crate::measure::{Contender, compare};
use crate::peers::netsnmp;
use crate::peers::servers::Server;

/// net-snmp looks in `tls` under this folder.
pub fn folder() -> PathBuf {
    env::current_exe().unwrap().with_file_name("certificates")
}

pub fn make_certificates() {
    for name in ["agent", "manager"] {
        ["tls/certs", "tls/private"]
            .iter()
            .for_each(|it| fs::create_dir_all(folder().join(it)).unwrap());
        let line = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} \
             -keyout tls/private/{name}.key -out tls/certs/{name}.crt"
        );
        assert!(
            Command::new("openssl")
                .args(line.split(' '))
                .current_dir(folder())
                .output()
                .unwrap()
                .status
                .success()
        );
    }
}

pub fn certificates(own: &str, other: &str) -> Certificates {
    let cert = |name| folder().join(format!("tls/certs/{name}.crt"));
    let own = Certificates::from_files(cert(own), folder().join(format!("tls/private/{own}.key")));
    own.unwrap()
        .trust_file(cert(other))
        .unwrap()
        .map(Mapping::any_trusted(SecurityName::CommonName))
}

fn get(client: &Client<TlsTransport>) {
    check(&client.get(&Oid::from(SCALAR)).unwrap());
}

/// Our client, with a new session for each GET or with one for all.
fn ours(name: &'static str, agent: SocketAddr, is_fresh: bool) -> Contender<'static> {
    let own = certificates("manager", "agent");
    let connect = move || Client::builder(agent, Auth::tsm()).connect_dtls(&own).unwrap();
    let kept = (!is_fresh).then(&connect);
    Contender::each(name, move || kept.as_ref().map_or_else(|| get(&connect()), get))
}

/// A GET of the scalar from the local engine (RFC 5343), under the Transport Security Model.
fn canned_request() -> Vec<u8> {
    let element = |tag, parts: &[&[u8]]| {
        let contents = parts.concat();
        [&[tag, contents.len() as u8], &contents[..]].concat()
    };
    let header = element(0x30, &[&[2, 1, 1], &[2, 2, 0x40, 0], &[4, 1, 7], &[2, 1, 4]]);
    let name = element(6, &[&Oid::from(SCALAR).to_ber()]);
    let bindings = element(0x30, &[&element(0x30, &[&name, &[5, 0]])]);
    let pdu = element(0xa0, &[&[2, 1, 1], &[2, 1, 0], &[2, 1, 0], &bindings]);
    let scoped = element(0x30, &[&[4, 5, 0x80, 0, 0, 0, 6], &[4, 0], &pdu]);
    element(0x30, &[&[2, 1, 3], &header, &[4, 0], &scoped])
}

/// Our DTLS record layer with a fixed message, and one blocking system call each way.
fn floor(agent: SocketAddr) -> Contender<'static> {
    let socket = UdpSocket::bind("[::1]:0").unwrap();
    let timeout = Some(Duration::from_secs(5));
    socket.connect(agent).and_then(|()| socket.set_read_timeout(timeout)).unwrap();
    let (layer, now) =
        (sansnmp_dtls::internal::layer(&certificates("manager", "agent")), Instant::ZERO);
    let mut records = layer.begin(now, Some("::1")).unwrap();
    let (mut framer, mut buffer, mut wire) = (Framer::new(2048), [0; 2048], Vec::new());
    while !records.poll_transmit(&mut wire) {
        if wire.is_empty() {
            let len = socket.recv(&mut buffer).unwrap();
            records.handle_bytes(now, &buffer[..len], &mut framer).unwrap();
        } else {
            socket.send(&std::mem::take(&mut wire)).unwrap();
        }
    }
    let (request, value) = (canned_request(), SCALAR_VALUE.to_be_bytes());
    Contender::each("floor: record layer, send and recv", move || {
        let mut wire = Vec::new();
        records.seal(request.clone(), &mut wire).unwrap();
        socket.send(&wire).unwrap();
        let len = socket.recv(&mut buffer).unwrap();
        records.handle_bytes(now, &buffer[..len], &mut framer).unwrap();
        assert!(framer.next_message().unwrap().unwrap().ends_with(&value[1..]));
    })
}

fn both_sides(count: usize, is_fresh: bool) {
    let (agent, snmpd) = (Server::start("dtls agent", 0), Server::snmpd_over_dtls());
    let address = SocketAddr::from((std::net::Ipv6Addr::LOCALHOST, agent.address.port()));
    let connect = || netsnmp::Session::open_dtls(address);
    let kept = (!is_fresh).then(connect);
    let theirs = || kept.as_ref().map_or_else(|| connect().get(), netsnmp::Session::get);
    println!("Managers, asking our agent:\n");
    let mut managers =
        vec![ours("sansnmp-blocking", address, is_fresh), Contender::each("net-snmp", theirs)];
    managers.extend((!is_fresh).then(|| floor(address)));
    compare(count, managers);
    println!("\nAgents, asked by our manager:\n");
    let agents = [("sansnmp-tokio", address, &agent), ("snmpd", snmpd.address, &snmpd)];
    compare(
        count,
        agents.map(|(name, at, server)| ours(name, at, is_fresh).served_by(server)).into(),
    );
}

pub fn gets() {
    both_sides(1500, false);
}

pub fn handshakes() {
    both_sides(40, true);
}
