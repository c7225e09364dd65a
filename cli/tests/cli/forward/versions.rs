//! Forwarding to a receiver, from each version to each.

use sansnmp_tests::peers::{Pki, Snmptrapd, Tool};
use serde_json::json;

use super::*;
use crate::run_command::{command, run};

const USER: &str = "-u ops -l authPriv -a SHA -A auth-password -x AES -X priv-password";
const KEYS: &str = "auth_protocol = 'SHA'\nauth_password = 'maplesyrup'
    priv_protocol = 'AES'\npriv_password = 'maplesyrup'";
const ENGINE: &str = "8000000005010203";

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn snmptrapd_gets_what_snmptrap_sent_for_every_pair_of_versions() {
    let keys = "SHA maplesyrup AES maplesyrup";
    let snmptrapd = Snmptrapd::start(&format!(
        "authCommunity log x\ncreateUser asked {keys}\nauthUser log asked priv
        \ncreateUser -e {ENGINE} told {keys}\nauthUser log told priv"
    ));
    let targets = [
        ("community = 'x'\nversion = 1", "TRAP, SNMP v1"),
        ("community = 'x'", "TRAP2, SNMP v2c"),
        ("community = 'x'\nkind = 'inform'", "INFORM, SNMP v2c"),
        (&format!("user = 'told'\n{KEYS}"), "TRAP2, SNMP v3"),
        (&format!("user = 'asked'\nkind = 'inform'\n{KEYS}"), "INFORM, SNMP v3"),
    ];
    let table = |(keys, _)| format!("[[forward]]\ntarget = '{}'\n{keys}\n", snmptrapd.addr());
    let scratch = Scratch::with("c", targets.map(table).concat());
    let listen = scratch.start(&format!("listen -c in {USER} -e {ENGINE} --config c"));
    let v2 = "4200 1.3.9.0.7";
    let senders = [
        (Tool::Trap, "-v1 -c in", "1.3.9 127.0.0.9 6 7 4200"),
        (Tool::Trap, "-v2c -c in", v2),
        (Tool::Inform, "-v2c -c in", v2),
        (Tool::Trap, &format!("-v3 {USER} -e 8000000005aabbcc -n lab"), v2),
        (Tool::Inform, &format!("-v3 {USER}"), v2),
    ];
    for (at, (tool, flags, words)) in senders.into_iter().enumerate() {
        tool.run(format!("{flags} {} {words} 1.3.9.1 s n{at}", listen.udp).split(' ')).success();
        let own = format!(".1.3.9.1 = STRING: \"n{at}\"");
        let logged = snmptrapd.wait_for_many(&own, targets.len());
        let added = match at {
            0 => {
                "127.0.0.9\t.1.3.6.1.6.3.18.1.4.0 = STRING: \"in\"\t.1.3.6.1.6.3.1.1.4.3.0 = OID: .1.3.9"
            }
            _ => "127.0.0.1",
        };
        for (_, kind) in targets {
            let line = logged.iter().find(|it| it.starts_with(kind)).expect(kind);
            let expected = match kind {
                "TRAP, SNMP v1" => format!(".1.3.9\t6\t.7\t{own}"),
                _ => format!(
                    ".1.3.6.1.2.1.1.3.0 = Timeticks: (4200) 0:00:42.00\t.1.3.6.1.6.3.1.1.4.1.0 = OID: .1.3.9.0.7\t{own}\t.1.3.6.1.6.3.18.1.3.0 = IpAddress: {added}"
                ),
            };
            assert_eq!(line.split_once('\t').unwrap().1, expected);
            assert_eq!(line.contains("context lab"), at == 3 && kind.ends_with("v3"), "{line}");
        }
    }
}

#[test]
fn a_chain_keeps_the_senders_address_enterprise_and_uptime() {
    let last = receiver();
    let middle = Scratch::with("c", to_target(&last.udp, "version = 1"))
        .start(&format!("{LISTEN} --listen tcp:127.0.0.1:0"));
    let first = Scratch::with("c", to_target(&middle.tcp, "keep_community = false")).start(LISTEN);
    for words in ["-v1 @ 1.3.9.5 127.0.0.9 2 0 11", "@ 12 1.3.9.0.1 1.3.9.1 C 5", "@ 13 1.3.9.0.7"]
    {
        run(&format!("trap -c in --source 127.0.0.8 {}", words.replace('@', &first.udp))).success();
    }
    let keys = ["agent_addr", "enterprise", "generic_trap", "specific_trap", "uptime"];
    let got = lines(2, || last.stdout());
    assert_eq!(
        json!(got.iter().map(|it| keys.map(|key| &it[key])).collect::<Vec<_>>()),
        json!([["127.0.0.9", "1.3.9.5", 2, 0, 11], ["127.0.0.8", "1.3.9", 6, 7, 13]])
    );
    assert!(!middle.stdout().contains("1.3.6.1.6.3.18.1.4.0"), "the community was passed on");
    let said = middle.signal("TERM").stderr;
    assert_has(&said, "SNMPv1 has no Counter64");
    assert_has(&said, "passed on 2 of 3; lost 1, since no message to this target can hold it\n");
}

#[test]
fn v3_traps_have_our_engine_id_and_a_clock_that_survives_a_restart() {
    let user = format!("[[user]]\nname = 'ops'\n{KEYS}\n");
    let last = Scratch::with("c", &user).start(LISTEN);
    let scratch =
        Scratch::with("c", format!("{user}[[forward]]\ntarget = '{}'\nuser = 'ops'", last.udp));
    let send = |uptime| {
        let listen = scratch.start(&format!("{LISTEN} -e {ENGINE} --count 1"));
        inform(&listen, uptime..uptime + 1, 1);
        listen.finish();
    };
    send(0);
    // This has boots 1 and a time far ahead, so only a higher boots is accepted after it.
    let keys = "-l authPriv -a SHA -A maplesyrup -x AES -X maplesyrup";
    run(&format!("trap -v3 -u ops {keys} -e {ENGINE} {} 1 1.3.9.0.1", last.udp)).success();
    send(2);
    let got = lines(3, || last.stdout());
    assert_eq!(uptimes(&got), [0, 1, 2]);
    assert_eq!([&got[2]["engine_id"], &got[2]["security_level"]], [ENGINE, "authPriv"]);
}

#[test]
#[ignore = "needs openssl: run tests/run"]
fn traps_and_informs_go_on_over_tls_and_dtls() {
    let pki = Pki::new(Pki::ECDSA);
    let start = |line: &str, own: &str, other: &str| {
        let flags = format!(
            "--cert tls/certs/{own}.crt --key tls/private/{own}.key --pin tls/certs/{other}.crt"
        );
        let mut command = command(&format!("{line} --listen 127.0.0.1:0 {flags}"));
        Server::start(command.current_dir(pki.folder()))
    };
    let last = start(
        "listen --format json --listen tls:127.0.0.1:0 --listen dtls:127.0.0.1:0",
        "manager",
        "agent",
    );
    let tables = ["tls:", "dtls:"].map(|prefix| {
        let target = last.address(prefix);
        ["trap", "inform"]
            .map(|kind| format!("[[forward]]\ntarget = '{target}'\nkind = '{kind}'\n"))
    });
    std::fs::write(pki.folder().join("c"), tables.concat().concat()).unwrap();
    let listen = start(LISTEN, "agent", "manager");
    inform(&listen, 7..8, 1);
    let got = lines(4, || last.stdout());
    assert!(got.iter().all(|it| it["certificate"] == "agent" && it["uptime"] == 7), "{got:?}");
    assert_eq!(got.iter().filter(|it| it["kind"] == "inform").count(), 2);
}

#[test]
fn an_ipv6_sender_is_not_mistaken_for_a_forwarder_in_the_chain() {
    let last = receiver();
    let middle = Scratch::with("c", to_target(&last.udp, "version = 1")).start(LISTEN);
    let first =
        Scratch::with("c", to_target(&middle.udp, "")).start(&format!("{LISTEN} --listen [::1]:0"));
    run(&format!("trap -c in {} 1 linkUp", first.address("udp:["))).success();
    assert_eq!(lines(1, || last.stdout())[0]["agent_addr"], "0.0.0.0");
}
