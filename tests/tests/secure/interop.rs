//! Against net-snmp, socat and ezsnmp.

use std::sync::LazyLock;

use sansnmp_tests::peers::{Pki, SecuredPeer, Tool};

use super::common::*;
use crate::agent as ours;

static RSA: LazyLock<Pki> = LazyLock::new(|| Pki::new(Pki::RSA));

fn walk_system(client: &Client<TlsTransport>) {
    wait(client.set(&oid!("sysContact.0"), "ops".into())).unwrap();
    let (rows, error) = wait(client.walk(oid!("system")).unwrap().collect_partial());
    assert!(error.is_none() && rows.len() > 20, "{error:?} after {rows:?}");
    assert!(rows.contains(&VarBind::new(oid!("sysContact.0"), "ops".into())));
    assert_eq!(client.workarounds(), Workarounds::NONE);
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn snmpd_is_walked_over_dtls() {
    for pki in [&*PKI, &*RSA] {
        let snmpd = SecuredPeer::snmpd(pki);
        walk_system(&Over::Dtls.connect(snmpd.addr(), &manager(pki)).unwrap());
    }
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn snmpd_is_walked_through_socat_over_both_versions_of_tls() {
    for (pki, version) in [(&*PKI, "TLS1.2"), (&*PKI, "TLS1.3"), (&*RSA, "TLS1.2"), (&*RSA, "TLS1.3")] {
        let snmpd = SecuredPeer::snmpd(pki);
        let socat = SecuredPeer::socat(pki, version, &snmpd);
        let client = Over::Tls.connect(socat.addr(), &manager(pki)).unwrap();
        walk_system(&client);
        socat.wait_for(&format!("proto version used: {}", version.replace("TLS", "TLSv")));
    }
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn the_tools_of_net_snmp_get_set_and_inform_over_dtls() {
    for pki in [&*PKI, &*RSA] {
        let served = Over::Dtls.serve(&ours(pki));
        pki.tool(Tool::Set, served.addr, &[NAME, "s", "other"]).success();
        assert!(pki.tool(Tool::Get, served.addr, &[NAME]).success().contains("other"));

        let receiver = Over::Dtls.receiver(&ours(pki));
        let target = receiver.local_addr();
        let received = std::thread::spawn(move || (wait(receiver.recv()).unwrap(), receiver));
        // Only a thread that waits keeps a current-thread runtime going.
        pki.tool(Tool::Inform, target, &["5", "1.3.6.1.6.3.1.1.5.1"]).success();
        let (inform, _) = received.join().unwrap();
        assert_eq!((inform.uptime(), inform.certificate_name()), (Some(5), Some(&b"manager"[..])));
    }
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn ezsnmp_gets_and_sets_over_tls() {
    for pki in [&*PKI, &*RSA] {
        let served = Over::Tls.serve(&ours(pki));
        pki.ezsnmp("snmpset", served.addr, &[NAME, "s", "other"]).success();
        assert!(pki.ezsnmp("snmpget", served.addr, &[NAME]).success().contains("other"));
    }
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn snmptrapd_gets_our_traps_and_informs() {
    let (peer, own) = (SecuredPeer::snmptrapd(&PKI), manager(&PKI));
    let client = Over::Dtls.connect(peer.addr(), &own).unwrap();
    wait(client.send_trap(&oid!(1, 3, 9, 1), 1, &[])).unwrap();
    wait(client.send_inform(&oid!(1, 3, 9, 2), 2, &[])).unwrap();
    let sink = agent::Sink::trap(peer.addr(), Auth::tsm()).over_dtls(&own);
    let sender = wait(Agent::builder().bind("127.0.0.1:0").community("x").sink(sink).build()).unwrap();
    wait(sender.notify(&oid!(1, 3, 9, 3), &[]));
    (1..=3).for_each(|number| peer.wait_for(&format!("OID: .1.3.9.{number}")));
}
