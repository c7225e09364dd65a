//! snmpget, snmpgetnext, snmpbulkget, snmpwalk, snmpbulkwalk and snmpset.

use std::net::{SocketAddr, UdpSocket};
use std::thread;
use std::time::Duration;

use sansnmp_tests::peers::{Snmpd, User};

use super::matrix::{Matrix, product};
use crate::run_server::{Scratch, Server};

const READERS: &[&str] = &["snmpget", "snmpgetnext", "snmpbulkget", "snmpwalk", "snmpbulkwalk"];

/// A long timeout, so that a busy machine cannot make the two sides differ.
pub const PATIENT: &str = "-On -t60 -r0";

/// Our agent, with a recording under an arc that no MIB has.
pub fn device() -> (Scratch, Server) {
    let rows = "2.7.1.1|2|-5\n2.7.1.2|4|text\n2.7.2.1|65|7\n2.7.2.2|70|8\n2.7.3.0|64|10.0.0.1\n";
    let scratch = Scratch::with("a.snmprec", rows);
    let agent = scratch.start("agent --data a.snmprec -c public");
    (scratch, agent)
}

/// Answers each request with its own bindings. The community is `STATUS-INDEX`.
fn mirror() -> SocketAddr {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let address = socket.local_addr().unwrap();
    thread::spawn(move || {
        let mut message = [0; 128];
        while let Ok((len, client)) = socket.recv_from(&mut message) {
            let pdu = 7 + usize::from(message[6]);
            let community = String::from_utf8(message[7..pdu].into()).unwrap();
            let (status, index) = community.split_once('-').unwrap();
            let after_id = pdu + 4 + usize::from(message[pdu + 3]);
            message[pdu] = 0xa2;
            message[after_id + 2] = status.parse().unwrap();
            message[after_id + 5] = index.parse().unwrap();
            socket.send_to(&message[..len], client).unwrap();
        }
    });
    address
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn each_tool_reads_a_recording_in_each_version() {
    let (_scratch, agent) = device();
    let to = &[&*format!("{PATIENT} -c public {}", agent.udp)];
    let versions = &["-v1", "-v2c"];
    let oids = &[".2.7.1", ".2.7.1.2", ".2.7", ".2.7.1.9", ".2.8", ".2.9 .2.7.1.1 .2.8 .2.7.2.2"];
    let walks = &["snmpwalk -Cp", "snmpwalk -Cip", "snmpwalk -CIc", "snmpwalk -CEp .2.7.2.2"];
    let bulks = &["snmpbulkwalk -Cpir2", "snmpbulkwalk -Cn1c", "snmpbulkget -Cn1 -Cr2"];
    let tools = [READERS, walks, bulks, &["snmpget -Cf", "snmpgetnext -Cf"]].concat();
    Matrix::new().assert_same(product(&[&tools, versions, to, oids]));
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn each_tool_meets_snmpd_with_right_and_wrong_credentials() {
    let snmpd = Snmpd::start();
    let user = User::auth_priv("SHA", "AES").args(&[]).join(" ");
    let wrong =
        ["", "-u nobody", "-A wrong-password", "-l authNoPriv"].map(|it| format!("{user} {it}"));
    let mut credentials = vec!["-v1 -c public", "-v2c -c public"];
    credentials.extend(wrong.iter().map(String::as_str));
    let to = &[&*format!("{PATIENT} {} .1.3.6.1.2.1.1.9.1.2.1", snmpd.addr())];
    let mut lines = product(&[&["snmpget", "snmpgetnext", "snmpwalk -Cp"], &credentials, to]);
    // That authorizationError blames no OID.
    lines.retain(|it| !(it.contains("snmpgetnext") && it.contains("authNoPriv")));
    lines.extend(product(&[&["snmpbulkget -Cr2", "snmpbulkwalk"], &credentials[..5], to]));
    lines.extend(product(&[&["snmpset -Ir"], &credentials, to, &["o .1.3"]]));
    let to = &[&*format!("{PATIENT} {user} {} .1.3.6.1.2.1.1.6.0", snmpd.addr())];
    lines.extend(product(&[&["snmpset -Ir -Ih -Ox", "snmpset -Ir -Cq"], to, &["s -Oq", "i -1"]]));
    Matrix::new().assert_same(lines);
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn each_tool_reports_silence() {
    let silent = UdpSocket::bind("127.0.0.1:0").unwrap();
    let to = &[&*format!("-t0.01 -r0 {}", silent.local_addr().unwrap())];
    let versions = &["-v1 -c a", "-v2c -c a", "-v3 -u a", "-v3 -u a -e 0102030405"];
    let mut lines = product(&[READERS, versions, to, &[".2.7"]]);
    lines.extend(product(&[&["snmpset"], versions, to, &[".2.7 i 1"]]));
    Matrix::new().assert_same(lines);
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn each_error_status_and_an_oid_that_does_not_increase_are_reported() {
    let to = format!("{PATIENT} -v2c {} .2.7", mirror());
    let answers = &["-c 0-0", "-c 1-0", "-c 2-0", "-c 2-1", "-c 5-1"];
    let mut lines = product(&[READERS, answers, &[&to]]);
    lines.retain(|it| !it.contains("snmpgetnext -c 1-0") && !it.contains("snmpgetnext -c 2-0"));
    lines.extend((1..20).map(|status| format!("snmpset -c {status}-1 {to} i 1")));
    Matrix::new().assert_same(lines);
}

#[test]
fn an_error_that_blames_no_oid_is_a_failure() {
    let to = format!("{PATIENT} -v2c {} .2.7", mirror());
    for line in product(&[READERS, &["-c 5-0", "-c 5-9"], &[&to]]) {
        assert_eq!(Matrix::new().ours(&line).status, Some(2), "{line}");
    }
}

#[test]
fn a_walk_that_would_never_end_is_stopped() {
    let (_scratch, agent) = device();
    for line in [
        format!("snmpwalk -Cc {PATIENT} -v2c -c 0-0 {} .2.7", mirror()),
        format!("snmpbulkwalk -Cr0 {PATIENT} -v2c -c public {} .2.7", agent.udp),
    ] {
        let seen = Matrix::new().ours(&line);
        assert!(seen.errors.ends_with("the walk makes no progress after .2.7\n"), "{seen:?}");
        assert_eq!(seen.status, Some(1));
    }
}

#[test]
fn a_walk_prints_its_times() {
    let (_scratch, agent) = device();
    let seen =
        Matrix::new().ours(&format!("snmpwalk -CtT {PATIENT} -v1 -c public {} .2.7.3", agent.udp));
    let (each, row) = seen.stdout.split_once(" s: ").unwrap();
    assert_eq!(row, ".2.7.3.0 = IpAddress: 10.0.0.1\nEnd of MIB\n");
    let total = seen.errors.strip_prefix("Total traversal time = ").unwrap();
    let total = total.strip_suffix(" seconds\n").unwrap();
    assert!(each.parse::<f64>().unwrap() <= total.parse().unwrap());
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn snmpset_checks_each_value_against_its_type_and_the_mib() {
    let matrix = Matrix::new();
    let objects = [
        "INTEGER (1..5 | 9)",
        "INTEGER { up(1), down(2) }",
        "OCTET STRING (SIZE (1..2))",
        "Gauge",
        "TimeTicks",
        "BITS { up(0), down(9) }",
    ];
    let objects = objects.iter().enumerate().map(|(at, syntax)| {
        format!("v{at} OBJECT-TYPE SYNTAX {syntax} ACCESS read-write STATUS mandatory ::= {{ iso {} }}\n", at + 20)
    });
    let objects: String = objects.collect();
    matrix.folder.write("mibs/V-MIB", format!("V-MIB DEFINITIONS ::= BEGIN\n{objects}END\n"));
    let set = format!("snmpset {PATIENT} -v2c -c 0-0 -M mibs -m V-MIB");
    let to = &[&*format!("{set} {}", mirror()), &*format!("{set} -Ir {}", mirror())];
    let names = &["v0.0", "v1.0", "v2.0", "v3.0", "v4.0", "v5.0", ".2.7"];
    let mut lines =
        product(&[&to[..1], names, &["i 2", "i 7", "u 3", "s 111", "x 41", "b 1", "= 1"]]);
    let with_mib = &["v0.0 i 7", "v1.0 i down", "v1.0 i left", "v5.0 b up,down", "v2.0 s abc"];
    lines.extend(product(&[to, with_mib]));
    let values = &[
        "",
        "s",
        "z 1",
        "c 1",
        "string a",
        "s ''",
        "s --x",
        "s a -Oq",
        "i -1",
        "i x",
        "i 0x10",
        "u x",
        "t 5",
        "t x",
        "a 10.0.0.1",
        "a x",
        "o .1.3.6",
        "o zz",
        "x '41 42'",
        "x 0x41",
        "x 1",
        "x 0:1a",
        "d 1.2",
        "d 1,2",
        "d 300",
        "b 1,9",
        "b x",
        "n x",
        "F 1.5",
        "D -2",
        "F x",
        "U 128",
        "U x",
        "U 18446744073709551615",
        "I -129",
        "I 0",
        "i x .2.8 u y",
    ];
    lines.extend(product(&[&to[..1], &[".2.7"], values]));
    matrix.assert_same(lines);
}
