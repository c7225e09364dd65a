//! A fleet of SNMPv3 devices from cold. Each round binds a socket, derives the keys of one user,
//! makes the clients, discovers each device's engine, makes one GET of each and drops it all.

use sansnmp_core::Oid;

use super::clients::{
    TARGETS, WINDOW, blocking_clients, check, our_clients, our_poll, peer_clients, peer_poll,
    peer_socket,
};
use crate::fixture::{self, SCALAR};
use crate::measure::{Contender, compare};
use crate::peers::netsnmp;
use crate::peers::servers::Server;
use crate::tokio_runtime;

pub fn fleet() {
    let devices = Server::start("devices", TARGETS);
    let (port, [runtime, peer_runtime]) = (devices.address.port(), [1, 1].map(tokio_runtime));
    let ours = Contender::new("sansnmp-tokio", |count| {
        runtime.block_on(async {
            let socket = sansnmp_tokio::UdpTransport::bind("127.0.0.1:0").await.unwrap();
            our_poll(&our_clients(&socket, port, count, true)).await;
        });
    });
    let blocking = Contender::new("sansnmp-blocking", |count| {
        let socket = sansnmp_blocking::UdpTransport::bind("127.0.0.1:0").unwrap();
        let (clients, oids) = (blocking_clients(&socket, port, count, true), [Oid::from(SCALAR)]);
        let mut poller = socket.poller();
        clients.iter().for_each(|client| poller.get((), client, &oids));
        assert_eq!(poller.inspect(|done| check(&done.varbinds[0])).count(), count);
    });
    // An `EngineCache` would save nothing, since each device has one client.
    let peer = Contender::new("async-snmp", |count| {
        peer_runtime.block_on(async {
            let socket = peer_socket().await;
            peer_poll(&peer_clients(&socket, port, count, true)).await;
        });
    });
    let hosts = fixture::hosts(TARGETS);
    let net_snmp = Contender::new("net-snmp", |count| {
        netsnmp::Session::open(devices.address, true).cold_start(&hosts[..count], port, WINDOW);
    });
    compare(TARGETS, vec![ours, blocking, peer, net_snmp]);
}
