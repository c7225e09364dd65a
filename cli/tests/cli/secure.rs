//! `tls:` and `dtls:`.

use std::process::Command;

use sansnmp_tests::peers::{Pki, SecuredPeer, Tool};

use crate::run::{Ran, command};
use crate::server::{Scratch, Server};

fn flags(own: &str, other: &str) -> String {
    format!("--cert tls/certs/{own}.crt --key tls/private/{own}.key --trust tls/certs/{other}.crt")
}

fn within(pki: &Pki, line: &str) -> Command {
    let mut command = command(line);
    command.current_dir(pki.folder());
    command
}

fn run(pki: &Pki, own: &str, line: &str) -> Ran {
    let (name, rest) = line.split_once(' ').unwrap();
    Ran::from(&mut within(pki, &format!("{name} {} {rest}", flags(own, "agent"))))
}

/// A server, and its addresses for TLS and DTLS.
fn start(pki: &Pki, line: &str) -> (Server, [String; 2]) {
    let listen = "--listen 127.0.0.1:0 --listen tlstcp:127.0.0.1:0 --listen dtls:127.0.0.1:0";
    let server =
        Server::start(&mut within(pki, &format!("{line} {listen} {}", flags("agent", "manager"))));
    let said = server.stderr();
    let find =
        |prefix| said.split_whitespace().find(|it| it.starts_with(prefix)).unwrap().to_owned();
    (server, ["tls:", "dtls:"].map(find))
}

#[test]
#[ignore = "needs openssl: run tests/run"]
fn the_five_commands_of_the_manual_end_in_a_get() {
    let page = include_str!("../../../docs/tls.md");
    let commands = page.split("```sh\n").nth(1).unwrap().split("```").next().unwrap();
    assert_eq!(commands.lines().count(), 5);
    let (scratch, binary) = (Scratch::new(), std::path::Path::new(env!("CARGO_BIN_EXE_sansnmp")));
    let path = format!("{}:{}", binary.parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("bash");
    shell.args(["-ec", &format!("trap 'kill $!' EXIT\n{commands}")]).current_dir(&scratch.0);
    let ran = Ran::from(shell.env("PATH", path).env("XDG_STATE_HOME", scratch.0.path()));
    assert!(ran.stdout.starts_with("SNMPv2-MIB::sysDescr.0 = STRING: "), "{}", ran.stderr);
}

#[test]
#[ignore = "needs openssl: run tests/run"]
fn the_flags_alone_let_in_whoever_is_trusted_to_read_or_with_write_to_write() {
    let pki = Pki::new(Pki::ECDSA);
    let (server, targets) = start(&pki, "agent");
    for target in &targets {
        assert!(
            run(&pki, "manager", &format!("walk {target} system")).success().contains("sysName")
        );
        run(&pki, "manager", &format!("set {target} sysName.0 s x")).says(1, "uthoriz");
        run(&pki, "stranger", &format!("get {target} sysName.0")).says(1, "our certificate");
    }
    server.wait_for_message("\"CN=stranger\" is not trusted");
    assert!(!server.answers("-c public"));

    let (_server, targets) = start(&pki, "agent --write");
    for target in &targets {
        run(&pki, "manager", &format!("set {target} sysName.0 s x")).success();
    }
}

#[test]
#[ignore = "needs openssl: run tests/run"]
fn the_config_of_the_manual_maps_certificates_to_names_views_and_rights() {
    let pki = Pki::new(Pki::ECDSA);
    pki.issue("probe", "stranger", 9, "subjectAltName=DNS:probe.example.org");
    pki.issue("other", "stranger", 9, "subjectAltName=DNS:other.example.org");
    pki.issue("ops", "manager", 9, "");
    let (receiver, [_, sink]) =
        start(&pki, "listen --count 1 --format json --trust tls/certs/agent.crt");
    let page = include_str!("../../../docs/tls.md");
    let config = page.split("```toml\n").nth(1).unwrap().split("```").next().unwrap();
    let config = config.replace("ca.crt", "stranger.crt").replace("dtls:nms.example", &sink);
    std::fs::write(pki.folder().join("tls/certs/agent.toml"), config).unwrap();
    let (_agent, [target, _]) =
        start(&pki, "agent --config tls/certs/agent.toml --trust tls/certs/agent.crt");

    let get = |own, oid| run(&pki, own, &format!("get {target} {oid}")).status;
    assert_eq!(
        ["ops", "probe", "other", "manager"].map(|own| get(own, "sysName.0")),
        [0, 0, 1, 1].map(Some)
    );
    assert_eq!(["ops", "probe"].map(|own| get(own, "snmpInPkts.0")), [0, 1].map(Some));
    let set = |own| run(&pki, own, &format!("set {target} sysName.0 s x")).status;
    assert_eq!(["ops", "probe"].map(set), [0, 1].map(Some));
    assert!(receiver.finish().stdout.contains(r#""certificate":"agent""#));
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn notifications_go_both_ways_with_net_snmp() {
    let pki = Pki::new(Pki::RSA);
    let peer = SecuredPeer::snmptrapd(&pki);
    run(&pki, "manager", &format!("trap dtlsudp:{} 5 1.3.9.1", peer.addr())).success();
    peer.wait_for("OID: .1.3.9.1");

    let (receiver, [tls, dtls]) = start(&pki, "listen --count 2");
    pki.tool(Tool::Inform, dtls["dtls:".len()..].parse().unwrap(), &["5", "1.3.9.2"]).success();
    run(&pki, "manager", &format!("trap {tls} 5 1.3.9.3")).success();
    assert_eq!(receiver.finish().stdout.matches("authPriv certificate=\"manager\"").count(), 2);
}

#[test]
#[ignore = "needs openssl: run tests/run"]
fn a_list_may_mix_transports() {
    let pki = Pki::new(Pki::ECDSA);
    let (server, [tls, dtls]) = start(&pki, "agent -c secret");
    std::fs::write(pki.folder().join("list"), format!("{tls}\n{dtls}\n{}\n", server.udp)).unwrap();
    let ran = run(&pki, "manager", "poll --targets list -c secret sysName.0");
    assert_eq!(ran.status, Some(0), "{}", ran.stderr);
    assert!(
        [tls, dtls, server.udp.clone()]
            .iter()
            .all(|it| ran.stdout.lines().any(|line| line.starts_with(it)))
    );
}

#[test]
#[ignore = "needs openssl: run tests/run"]
fn nothing_that_was_meant_to_be_protected_goes_in_the_clear() {
    let pki = Pki::new(Pki::ECDSA);
    run(&pki, "manager", "get 127.0.0.1:9 sysName.0").says(2, "starts with tls: or dtls:");
    run(&pki, "manager", "agent --listen 127.0.0.1:0 -c x").says(2, "starts with tls: or dtls:");
    run(&pki, "manager", "get -c x tls:127.0.0.1:9 sysName.0").says(2, "with a certificate");
    run(&pki, "manager", "get --key tls/private/agent.key tls:127.0.0.1:9 sysName.0")
        .says(2, "does not fit");
    crate::run::run("get dtls:127.0.0.1:9 sysName.0").says(2, "need --cert");
}
