//! Transports, credentials, snmptrap, snmpinform and snmpusm.

use std::net::UdpSocket;

use sansnmp_blocking::{AuthProtocol, MasterKey};
use sansnmp_tests::peers::{Pki, Snmpd, Snmptrapd};

use super::matrix::{Matrix, product};
use crate::run_command::command;
use crate::run_server::Server;

const SYS_OBJECT_ID: &str = ".1.3.6.1.2.1.1.2.0";
const USERS: &str = "createUser adm SHA password1 AES password2\nrwuser adm\n\
                     createUser old MD5 password1 DES password1\nrwuser old\n\
                     createUser open\nrwuser open noauth\n";
const ADMIN: &str = "-On -u adm -l authPriv -a SHA -A password1 -x AES -X password2";

fn hex(bytes: &[u8]) -> String {
    bytes.iter().fold("0x".into(), |text, byte| format!("{text}{byte:02x}"))
}

/// Both sides succeed, and print the same.
#[track_caller]
fn assert_both_get(matrix: &Matrix, arguments: impl IntoIterator<Item = impl AsRef<str>>) {
    for arguments in arguments {
        let line = format!("snmpget -On {} {SYS_OBJECT_ID}", arguments.as_ref());
        let (theirs, ours) = (matrix.theirs(&line), matrix.ours(&line));
        assert_eq!(ours.status, Some(0), "{line}: {ours:?}");
        assert_eq!((theirs.status, theirs.stdout), (ours.status, ours.stdout), "{line}");
    }
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn every_spelling_of_an_agent_reaches_it() {
    let matrix = Matrix::new();
    let socket = matrix.folder.0.path().join("socket").display().to_string();
    let agent = Snmpd::start_with(&format!("{USERS}agentaddress unix:{socket}\n"));
    let (v4, v6, port) = (agent.addr(), agent.addr_v6(), agent.addr().port());
    matrix.folder.write("snmp.conf", format!("alias near alias:far\nalias far tcp:{v4}\n"));
    matrix.folder.write("hosts/switch.conf", format!("transport udp:{v4}\n"));
    let agents = [
        format!("{port}"),
        format!(":{port}"),
        format!("UDP:{port}"),
        format!("udp:localhost:{port}"),
        format!("Tcp:{v4}"),
        format!("{v6}"),
        format!("udp6:{v6}"),
        format!("udpv6:{v6}"),
        format!("UDPIPv6:{}", v6.port()),
        format!("--defaultPort={port} 127.0.0.1"),
        format!("--defaultPort={} ::1", v6.port()),
        format!("'--defTarget=snmp udp :{port}' 127.0.0.1"),
        format!("--clientaddr=127.0.0.1 --16bitIDs=yes {v4}"),
        format!("-d {v4}"),
        format!("-d tcp:{v4}"),
        format!("-d {v6}"),
        format!("unix:{socket}"),
        format!("-d {socket}"),
        "alias:near".into(),
        "switch".into(),
    ];
    assert_both_get(&matrix, agents.map(|it| format!("-u open {it}")));

    matrix.folder.write("snmp.conf", "alias loop alias:loop\n");
    for agent in ["alias:loop", "alias:none", "ipx::00", "udp:::1", "127.0.0.1:99999", "unix:none"]
    {
        let ours = matrix.ours(&format!("snmpget -u open {agent} {SYS_OBJECT_ID}"));
        assert_eq!(ours.status, Some(1));
        assert!(ours.errors.contains(&format!("snmpget: Unknown host ({agent}) (")), "{ours:?}");
    }
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn credentials_are_taken_and_refused_alike() {
    let (matrix, agent) = (Matrix::new(), Snmpd::start_with(USERS));
    let (address, engine) = (agent.addr(), agent.engine_id());
    let masters =
        ["password1", "password2"].map(|it| MasterKey::from_str_password(AuthProtocol::Sha1, it));
    let [m, big_m] = masters.each_ref().map(|it| hex(it.as_bytes()));
    let [k, big_k] = masters.map(|it| hex(it.localize(&engine).as_bytes()));
    let mut accepted = product(&[
        &["-u adm -l priv -a sha1 -x aes128"],
        &["-A password1", &format!("-3m {m}"), &format!("-3k {k}")],
        &["-X password2", &format!("-3M {big_m}"), &format!("-3K {big_k}")],
    ]);
    accepted.extend([
        "-v2C -c public".into(),
        "-u old -l AP --defPassphrase=password1".into(),
        "-u old -l 2 -A password1".into(),
        "-u open -l nanp -a noauth -x nopriv".into(),
        format!("{ADMIN} -e {0} -E {0} -Z 1,1", hex(&engine)),
    ]);
    assert_both_get(&matrix, accepted.iter().map(|it| format!("{it} {address}")));

    let refused = [
        "",
        "-v1",
        "-v2 -c public",
        "-u open -l bad",
        "-u open -a bad",
        "-u open -x bad",
        "-u old -l auth",
        "-u old -l priv -A password1",
        "-u old -l auth -A short",
        "-u old -l priv -A password1 -X short",
        "-u old -l auth -3m zz",
        "-u old -l auth -3k 0x01",
        "-u open -e zz",
        "-u open -e 0x8000000001 -t 0.5 -r 0",
        "-u open -E 01",
        "-u open -Z x",
        "-u open -T a",
        "-u open -T a=b",
        "-u open -t 0",
        "-u open -r x",
        "-u open --disableSNMPv3=yes",
        "-v1 -c public --disableSNMPv1=yes",
        "-v2c -c public --disableSNMPv2c=yes",
    ];
    matrix.assert_same(refused.map(|it| format!("snmpget {it} {address} {SYS_OBJECT_ID}")));
}

#[test]
fn a_silent_agent_is_asked_six_times_and_each_packet_is_dumped() {
    let silent = UdpSocket::bind("127.0.0.1:0").unwrap();
    let address = silent.local_addr().unwrap();
    let flags = "-d -v1 -c abc -t 0.01 --16bitIDs=yes --clientaddr=127.0.0.1";
    let ours = Matrix::new().ours(&format!("snmpget {flags} {address} .1.3"));
    let title = format!(" bytes to UDP: [127.0.0.1]:{}->[127.0.0.1]:", address.port());
    assert_eq!(ours.errors.matches(&title).count(), 6, "{ours:?}");
    assert!(ours.errors.contains(" 02 01  00 04 03 61  62 63 A0 "), "{ours:?}");
    let mut packet = [0; 99];
    silent.recv(&mut packet).unwrap();
    assert!(packet[13] <= 2, "the request ID has {} bytes", packet[13]);
}

#[test]
#[ignore = "needs net-snmp and openssl: run tests/run"]
#[cfg(feature = "dtls")]
fn certificates_are_found_by_name_and_fingerprint() {
    use sansnmp_tests::peers::SecuredPeer;

    let pki = Pki::new(Pki::ECDSA);
    let agent = SecuredPeer::snmpd(&pki);
    let matrix = Matrix::new().env("SNMPCONFPATH", pki.folder().to_str().unwrap());
    let target = format!("dtlsudp6:{}", agent.addr());
    let [own, peer] =
        ["manager", "agent"].map(|it| pki.fingerprint(it).rsplit('=').next().unwrap().to_owned());
    let accepted = [
        "-T localCert=manager -T peerCert=agent.crt",
        &format!("-T our_identity={own} -T their_identity={peer}"),
        "--localCert=manager --peerCert=agent -v2c -c public",
        "--localCert=manager --trustCert=agent -T their_hostname=agent",
        "-T localCert=manager -T their_hostname=agent",
    ];
    assert_both_get(&matrix, accepted.map(|it| format!("{it} {target}")));
    for flags in [
        "-T peerCert=agent",
        "-T localCert=manager -T peerCert=stranger",
        "-T localCert=manager -T peerCert=none",
        "-T localCert=manager -T their_hostname=stranger",
        "-T localCert=manager -T trust_cert=agent -T their_hostname=other",
        "-T localCert=manager -T peerCert=agent --x509CRLFile=revoked",
    ] {
        let ours = matrix.ours(&format!("snmpget {flags} {target} {SYS_OBJECT_ID}"));
        assert_eq!((ours.status, &*ours.stdout), (Some(1), ""), "{flags}");
    }

    let hidden = pki.folder().join("hidden.crt");
    std::fs::rename(pki.cert("agent"), &hidden).unwrap();
    let line = format!("snmpget -r 0 -T localCert=manager -T peerCert={peer} {target} .1.3");
    assert_eq!([matrix.theirs(&line).status, matrix.ours(&line).status], [Some(1); 2]);
    std::fs::rename(hidden, pki.cert("agent")).unwrap();

    let receiver = SecuredPeer::snmptrapd(&pki);
    let sha1 = pki.openssl("x509 -in tls/certs/manager.crt -noout -fingerprint -sha1");
    let flags = format!("-T localCert={} -T peerCert=agent", sha1.rsplit('=').next().unwrap());
    for tool in ["snmptrap", "snmpinform"] {
        let line = format!("{tool} {flags} dtls:{} 1 .1.3 .1.3 s from-{tool}", receiver.addr());
        assert_eq!(matrix.ours(&line).status, Some(0), "{line}");
        receiver.wait_for(&format!("from-{tool}"));
    }
}

#[test]
#[ignore = "needs openssl: run tests/run"]
fn over_tls_a_ca_counts_only_if_it_is_named() {
    let pki = Pki::new(Pki::ECDSA);
    pki.issue("switch", "stranger", 9, "subjectAltName=DNS:localhost");
    std::fs::rename(pki.cert("switch"), pki.folder().join("switch.crt")).unwrap();
    let mut agent = command(
        "agent --listen tls:127.0.0.1:0 --cert switch.crt --key tls/private/switch.key \
         --listen 127.0.0.1:0 --pin tls/certs/manager.crt",
    );
    let agent = Server::start(agent.current_dir(pki.folder()));
    let said = agent.stderr();
    let target = said.split_whitespace().find(|it| it.starts_with("tls:")).unwrap();
    let target = target.replace("127.0.0.1", "localhost");
    let matrix = Matrix::new().env("SNMPCONFPATH", pki.folder().to_str().unwrap());
    let get = |flags: &str| {
        matrix.ours(&format!("snmpget --localCert=manager {flags} {target} {SYS_OBJECT_ID}")).status
    };
    let trusting = "-T trust_cert=stranger";
    let misnamed = format!("{trusting} -T their_hostname=other");
    assert_eq!(["", trusting, &misnamed].map(get), [1, 0, 1].map(Some));
    let pinning = &*format!("-T peerCert={}", pki.folder().join("switch.crt").display());
    assert_eq!([pinning, &format!("{pinning} {trusting}")].map(get), [1, 0].map(Some));
    let authorities = pki.folder().join("tls/ca-certs");
    std::fs::create_dir_all(&authorities).unwrap();
    std::fs::rename(pki.cert("stranger"), authorities.join("stranger.crt")).unwrap();
    assert_eq!(["", trusting].map(get), [1, 0].map(Some));
}

#[test]
#[ignore = "needs net-snmp and openssl: run tests/run"]
#[cfg(feature = "dtls")]
fn an_issued_certificate_needs_its_whole_chain_to_be_trusted() {
    let pki = Pki::new(Pki::ECDSA);
    pki.issue("middle", "stranger", 9, "basicConstraints=CA:TRUE");
    pki.issue("agent", "middle", 9, "subjectAltName=DNS:agent");
    for name in ["middle", "agent"] {
        let alone = pki.openssl(&format!("x509 -in tls/certs/{name}.crt"));
        std::fs::write(pki.cert(name), alone).unwrap();
    }
    let agent = sansnmp_tests::peers::SecuredPeer::snmpd(&pki);
    let matrix = Matrix::new().env("SNMPCONFPATH", pki.folder().to_str().unwrap());
    let target = format!("-T localCert=manager -T their_hostname=agent dtlsudp6:{}", agent.addr());
    let chain = "--trustCert=middle -T trust_cert=stranger";
    assert_both_get(&matrix, ["", "-T peerCert=agent"].map(|it| format!("{chain} {it} {target}")));
    // This agent sends its root too, so net-snmp would take a root that merely lies under tls/.
    assert_eq!(matrix.ours(&format!("snmpget {target} {SYS_OBJECT_ID}")).status, Some(1));
    std::fs::remove_file(pki.cert("stranger")).unwrap();
    for flags in ["", "-T trust_cert=agent", "-T peerCert=agent", "-T trust_cert=middle"] {
        let line = format!("snmpget -t 0.3 -r 0 {flags} {target} {SYS_OBJECT_ID}");
        assert_eq!(
            [matrix.theirs(&line).status, matrix.ours(&line).status],
            [Some(1); 2],
            "{flags}"
        );
    }
}

#[test]
fn an_empty_sender_is_the_address_that_reaches_the_receiver() {
    let receiver = UdpSocket::bind("127.0.0.1:0").unwrap();
    let line = format!("snmptrap -v1 -c abc {} .1.3 '' 6 1 5", receiver.local_addr().unwrap());
    assert_eq!(Matrix::new().ours(&line).status, Some(0));
    let mut packet = [0; 99];
    receiver.recv(&mut packet).unwrap();
    assert!(packet.windows(6).any(|it| it == [0x40, 4, 127, 0, 0, 1]), "{packet:?}");
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn snmptrapd_logs_the_same_notifications() {
    let receiver = Snmptrapd::start(
        "disableAuthorization yes\n\
         createUser adm SHA password1 AES password2\n\
         createUser -e 0x8000000001020304 adm SHA password1 AES password2\n\
         createUser -e 0x8000000001020305 adm SHA password1 AES password2\n\
         createUser -e 0x80001f8804616263 adm SHA password1 AES password2\n",
    );
    let (matrix, address) = (Matrix::new(), receiver.addr());
    matrix.folder.write("snmpapp.conf", "engineID abc\n");
    let v2 = "5 .1.3.6.1.4.1.32473.1";
    let lines = [
        format!("snmptrap -v1 -c public {address} '' 127.0.0.2 '' '' 5"),
        format!("snmptrap -v1 -c public {address} .1.3.6.1.4.1.32473 localhost 6 17x 5"),
        format!("snmptrap -v2c -c public {address} {v2}"),
        format!("snmptrap -d -v2c -c public -Ci {address} {v2}"),
        format!("snmpinform {ADMIN} {address} {v2}"),
        format!("snmptrap {ADMIN} -e 8000000001020304 {address} {v2}"),
        format!("snmptrap {ADMIN} -e 8000000001020305 -Z 7,9000 {address} {v2}"),
        format!("snmptrap {ADMIN} {address} {v2}"),
    ];
    for (number, line) in lines.iter().enumerate() {
        let line = format!("{line} .1.3.6.1.4.1.32473.2 s case{number}");
        // Theirs comes last too, since a clock of ours that ran ahead would have it dropped.
        for run in [Matrix::theirs, Matrix::ours, Matrix::theirs] {
            let seen = run(&matrix, &line);
            assert_eq!(seen.status, Some(0), "{line}: {seen:?}");
        }
        let logged = receiver.wait_for_many(&format!("case{number}"), 3);
        assert_eq!(logged[0], logged[1], "{line}");
    }

    // A version 1 trap has no request ID, and TCP's dump no local port, so the dumps are the same.
    let over_tcp = Matrix::new();
    over_tcp.folder.write("snmp.conf", "defDomain snmptrap tcp\n");
    over_tcp.assert_same([format!(
        "snmptrap -d -v1 -c public {address} '' 127.0.0.2 6 1 5 .1.3 s dumped"
    )]);

    let stored = Matrix::new().without_env("SNMPCONFPATH");
    stored.folder.write("persistent/snmpapp.conf", "oldEngineID 0x8000000001020304\n");
    let line = format!("snmptrap {ADMIN} {address} {v2} .1.3 s stored");
    stored.ours(&line);
    stored.theirs(&line);
    receiver.wait_for_many("stored", 2);

    let silent = UdpSocket::bind("127.0.0.1:0").unwrap();
    let silent = silent.local_addr().unwrap();
    let matrix = Matrix::new();
    let mut refused = product(&[
        &[&format!("snmptrap -v1 -c public {address}")],
        &["", ".1.3", ".1.3 ''", ".1.3 '' 6", ".1.3 '' 6 1", "zz '' 6 1 1"],
    ]);
    refused.extend(product(&[
        &[&format!("snmptrap -v2c -c public {address}")],
        &["", "''", "1 zz", "1 .1.3 .1.3 i", "1 .1.3 .1.3 i x", "1 .1.3 .1.3 q 1", "1 .1.3 zz i 1"],
    ]));
    refused.extend([
        format!("snmptrap {address} {v2}"),
        format!("snmptrap -v1 -c public -Ci {address} .1.3 '' 6 1 1"),
        format!("snmptrap -Ci {ADMIN} -e 8000000001020305 -t 0.5 -r 0 {address} {v2}"),
        format!("snmptrap -Ci -u nobody {address} {v2}"),
        format!("snmpinform {ADMIN} -A password3 {address} {v2}"),
        format!("snmptrap -Ci -v2c -c public -t 0.01 -r 0 {silent} {v2}"),
        format!("snmpinform -u open -t 0.01 -r 0 {silent} {v2}"),
    ]);
    matrix.assert_same(refused);
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn snmpusm_manages_users_with_the_same_lines() {
    let (matrix, agent) = (Matrix::new(), Snmpd::start_with(&format!("{USERS}rwuser new\n")));
    let (address, engine) = (agent.addr(), agent.engine_id());
    let usm = |words: &str| format!("snmpusm {ADMIN} {address} {words}");
    let key = MasterKey::from_str_password(AuthProtocol::Sha1, "password3").localize(&engine);
    let as_new = |password| format!("-u new -l priv -a SHA -x AES -A {password} -X {password}");
    let row = [&engine[..], b"new"]
        .map(|it| it.iter().fold(format!(".{}", it.len()), |arcs, byte| format!("{arcs}.{byte}")));
    let steps = [
        usm("create new adm"),
        usm("create new adm"),
        usm("-Ca passwd password1 password3 new"),
        usm("-Cx passwd password2 password4 new"),
        usm(&format!("-Ca -Ck passwd {} password4 new", hex(key.as_bytes()))),
        format!("snmpusm {} {address} passwd password4 password5", as_new("password4")),
        usm("-Ck passwd password5 password6 new"),
        usm("deactivate new"),
        usm("activate new"),
        format!("snmpget -On {} {address} {SYS_OBJECT_ID}", as_new("password6")),
        usm("delete new"),
        usm("create new"),
        usm("cloneFrom new adm"),
        usm("cloneFrom new old"),
        usm("delete new"),
        usm(&format!("-Cw -CE {} create new adm ignored", hex(&engine))),
        format!("snmpget {ADMIN} {address} .1.3.6.1.6.3.15.1.2.2.1.13{}", row.concat()),
        usm("delete new"),
    ];
    let theirs = steps.each_ref().map(|it| matrix.theirs(it));
    for (line, theirs) in steps.iter().zip(theirs) {
        assert_eq!(theirs.status, Some(0), "{line}: {theirs:?}");
        assert_eq!(matrix.ours(line), theirs, "{line}");
    }
    let refused = [
        "",
        "zz",
        "create",
        "create new nobody",
        "cloneFrom",
        "cloneFrom new",
        "cloneFrom new adm",
        "activate",
        "activate nobody",
        "delete nobody",
        "passwd",
        "passwd password1 short",
        "passwd password1 password3 nobody",
        "-CE zz delete nobody",
        "-u nobody delete nobody",
        "-A password9 delete nobody",
    ];
    matrix.assert_same(refused.map(usm));

    matrix.ours(&usm("-Cp hello create new adm"));
    let public = format!("snmpget {ADMIN} {address} .1.3.6.1.6.3.15.1.2.2.1.11{}", row.concat());
    assert!(matrix.theirs(&public).stdout.contains("hello"));
    assert_eq!(matrix.ours(&usm("-Ca passwd password9 password3 new")).status, Some(1));
    assert_both_get(&matrix, [format!("{ADMIN} -u new {address}")]);
    assert!(matrix.ours(&usm("-d -Ca passwd password1 password3 new")).stdout.contains("changed"));
    let unanswered = matrix.ours(&usm("-n none -t 0.2 -r 0 delete new"));
    assert_eq!(unanswered.status, Some(1));
    assert!(unanswered.errors.contains("Timeout: No Response"), "{unanswered:?}");
    assert!(matrix.ours(&usm("changekey")).errors.contains("changekey (Diffie-Hellman) is not"));
}
