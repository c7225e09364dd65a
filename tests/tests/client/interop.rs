//! Against net-snmp's agent and snmpsim.

use std::net::SocketAddr;
use std::sync::Arc;

use sansnmp_tests::logs;
use sansnmp_tests::peers::{Content, Row, Snmpd, Snmpsim, Tool, User};

use super::common::v3::Report;
use super::common::*;
use super::logging::assert_logged;

/// sysORTable, the addresses and the VACM views, none of which change while snmpd runs.
const STABLE: [&str; 3] = ["1.3.6.1.2.1.1.9", "1.3.6.1.2.1.4.20", "1.3.6.1.6.3.16.1.5"];

fn sys_name() -> Oid {
    oid!(1, 3, 6, 1, 2, 1, 1, 5, 0)
}

fn usm(user: &User) -> UsmBuilder {
    let mut usm = Auth::usm(&user.name);
    if let Some(auth) = &user.auth {
        usm = usm.auth(auth.protocol.parse().unwrap(), &auth.password);
    }
    if let Some(privacy) = &user.privacy {
        usm = usm.privacy(privacy.protocol.parse().unwrap(), &privacy.password);
    }
    usm
}

fn strong() -> User {
    User::auth_priv("SHA-256", "AES")
}

fn to(addr: SocketAddr, auth: impl Into<Auth>) -> ClientBuilder {
    Client::builder(addr.to_string(), auth)
}

fn open(addr: SocketAddr, auth: impl Into<Auth>) -> Client {
    wait(to(addr, auth).connect()).unwrap()
}

fn content(value: &Value) -> Content {
    match value {
        Value::Integer(number) => Content::Number((*number).into()),
        Value::OctetString(octets) => Content::Bytes(octets.to_vec()),
        Value::ObjectIdentifier(oid) => Content::Text(oid.to_string()),
        Value::IpAddress(_) => Content::Text(value.as_ip().unwrap().to_string()),
        _ => Content::Number(value.as_u64().expect("an unsigned number").into()),
    }
}

fn snmpwalk(snmpd: &Snmpd) -> [Vec<Row>; 3] {
    let addr = snmpd.addr().to_string();
    STABLE.map(|root| Tool::Walk.rows(["-v2c", "-c", "public", "-t", "10", &addr, root]))
}

#[track_caller]
fn assert_walks_match<T: Transport>(client: &Client<T>, expected: &[Vec<Row>], who: &str) {
    for (root, expected) in STABLE.iter().zip(expected) {
        assert!(!expected.is_empty(), "snmpwalk found nothing under {root}");
        let ours: Vec<_> = walk(client, root.parse().unwrap())
            .iter()
            .map(|row| (row.oid.to_string(), row.value.tag(), content(&row.value)))
            .collect();
        let theirs: Vec<_> = expected
            .iter()
            .map(|row| (row.oid.clone(), row.kind as u8, row.value.clone()))
            .collect();
        assert_eq!(ours, theirs, "{who}");
    }
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn a_walk_returns_what_snmpwalk_returns_in_every_version_and_algorithm() {
    let snmpd = Snmpd::start();
    let expected = snmpwalk(&snmpd);
    let communities = [("v1".into(), Auth::v1("public")), ("v2c".into(), Auth::v2c("public"))];
    let users = Snmpd::users().into_iter().map(|user| (user.name.clone(), usm(&user).into()));
    for (name, auth) in users.chain(communities) {
        let auth: Auth = auth;
        assert_walks_match(&open(snmpd.addr(), auth.clone()), &expected, &name);
        assert_walks_match(&wait(to(snmpd.addr(), auth).connect_tcp()).unwrap(), &expected, &name);
    }
    assert_walks_match(&open(snmpd.addr_v6(), usm(&strong())), &expected, "IPv6");
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn a_parallel_walk_returns_what_snmpwalk_returns() {
    let snmpd = Snmpd::start();
    let expected = snmpwalk(&snmpd);
    for auth in [Auth::v1("public"), Auth::v2c("public"), usm(&strong()).into()] {
        let client = wait(to(snmpd.addr(), auth).parallel(8).max_repetitions(9).connect()).unwrap();
        assert_walks_match(&client, &expected, "parallel");
    }
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn snmpget_sees_what_was_set() {
    let snmpd = Snmpd::start();
    let (addr, name) = (snmpd.addr().to_string(), sys_name().to_string());
    for (text, auth) in
        [("a", Auth::v1("private")), ("b", Auth::v2c("private")), ("c", usm(&strong()).into())]
    {
        wait(open(snmpd.addr(), auth).set(&sys_name(), text.into())).unwrap();
        let rows = Tool::Get.rows(["-v2c", "-c", "public", &addr, &name]);
        assert_eq!(rows[0].value, Content::Bytes(text.into()));
    }
    let error = wait(open(snmpd.addr(), Auth::v2c("private")).set(&sys_name(), 1.into()));
    assert!(matches!(*error.unwrap_err(), Error::Snmp { status: ErrorStatus::WrongType, .. }));
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn wrong_credentials_are_typed_errors() {
    let snmpd = Snmpd::start();
    let failure = |usm: UsmBuilder| *wait(open(snmpd.addr(), usm).get(&sys_name())).unwrap_err();
    for (usm, expected) in [
        (Auth::usm("nobody"), Report::UnknownUserName),
        (usm(&strong()).auth(AuthProtocol::Sha256, "not the password"), Report::WrongDigest),
        (
            usm(&User::auth_no_priv("SHA")).privacy(PrivProtocol::Aes128, "has no such key"),
            Report::UnsupportedSecurityLevel,
        ),
    ] {
        let error = failure(usm);
        assert!(matches!(error, Error::Report { report, .. } if report == expected), "{error:?}");
    }
    let error = failure(usm(&User { privacy: None, ..strong() }));
    assert!(matches!(error, Error::Snmp { status: ErrorStatus::AuthorizationError, .. }));
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn a_reboot_is_followed_and_a_replacement_needs_rediscover() {
    let mut snmpd = Snmpd::start();
    let udp = open(snmpd.addr(), usm(&strong()));
    let tcp = wait(to(snmpd.addr(), usm(&strong())).connect_tcp()).unwrap();
    for _ in 0..2 {
        wait(udp.get(&sys_name())).unwrap();
        wait(tcp.get(&sys_name())).unwrap();
        snmpd.restart();
    }
    snmpd.restart_as_new_engine();
    let error = wait(udp.get(&sys_name())).unwrap_err();
    assert!(matches!(*error, Error::Report { report: Report::UnknownEngineId, .. }), "{error:?}");
    udp.rediscover();
    wait(udp.get(&sys_name())).unwrap();
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn clients_that_share_an_engine_cache_discover_once() {
    let (snmpd, cache) = (Snmpd::start(), Arc::new(EngineCache::new()));
    let unknown_engine_ids = oid!(1, 3, 6, 1, 6, 3, 15, 1, 1, 4, 0);
    let discoveries = [(); 3].map(|()| {
        let builder = to(snmpd.addr(), usm(&strong())).engine_cache(cache.clone());
        wait(wait(builder.connect()).unwrap().get(&unknown_engine_ids)).unwrap().value
    });
    assert_eq!(discoveries.map(|count| count.as_u32()), [Some(1); 3]);
    assert_eq!(cache.len(), 1);
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn every_cipher_of_snmpsim_reads_each_context() {
    let folder = tempfile::tempdir().unwrap();
    let files = ["left", "right"].map(|name| {
        let path = folder.path().join(format!("{name}.snmprec"));
        std::fs::write(&path, format!("{}|4|{name}\n", sys_name())).unwrap();
        path
    });
    // These hashes are too short for the longer keys, which must then be extended.
    let users: Vec<User> = ["MD5", "SHA", "SHA-256"]
        .iter()
        .flat_map(|auth| Snmpsim::PRIVACY_PROTOCOLS.map(|privacy| User::auth_priv(auth, privacy)))
        .collect();
    let snmpsim = Snmpsim::start(&files, &users);
    for user in &users {
        let left = open(snmpsim.addr(), usm(user).context_name("left"));
        for (client, name) in [(left.with_context("right"), "right"), (left, "left")] {
            let answer = wait(client.get(&sys_name()));
            let answer = answer.unwrap_or_else(|error| panic!("{}: {error}", user.name));
            assert_eq!(answer.value, Value::from(name));
        }
    }
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn a_v3_exchange_logs_its_user_and_engine_but_no_password() {
    logs::record();
    let (snmpd, user) = (Snmpd::start(), strong());
    wait(open(snmpd.addr(), usm(&user)).get(&sys_name())).unwrap();
    let wrong = usm(&user).auth(AuthProtocol::Sha256, "auth-for-nobody");
    wait(open(snmpd.addr(), wrong).get(&sys_name())).unwrap_err();
    let (peer, name) = (&format!("={} ", snmpd.addr()), &format!("snmp.username={}", user.name));
    assert_logged("DEBUG sansnmp::client ", &[peer, name, "snmp.security_level=authPriv"]);
    assert_logged("DEBUG sansnmp::", &[peer, "snmp.engine_id="]);
    assert_logged("TRACE sansnmp::v3 ", &[peer]);
    assert_logged("WARN sansnmp::", &[peer]);
    for password in ["auth-for-", "priv-for-"] {
        assert_eq!(logs::containing(password), [""; 0]);
    }
}
