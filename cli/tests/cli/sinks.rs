//! The notifications that `agent` sends.

use std::net::UdpSocket;

use sansnmp_tests::peers::Snmptrapd;

use crate::run_server::Scratch;

const COLD_START: &str = ".1.3.6.1.6.3.1.1.5.1";
const FAILURE: &str = ".1.3.6.1.6.3.1.1.5.5";
const ENGINE: &str = "000000000000000000000002";

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn snmptrapd_gets_a_cold_start_by_every_kind_of_sink_whatever_the_views() {
    let keys = "SHA maplesyrup AES maplesyrup";
    for view in ["", "view = 'v'\ncontexts = ['lab']"] {
        let snmptrapd = Snmptrapd::start(&format!(
            "authCommunity log x\ncreateUser ops {keys}\nauthUser log ops priv
            \ncreateUser -e {ENGINE} own {keys}\nauthUser log own priv"
        ));
        // RFC 3414 appendix A.3.2.
        let key = "localized_key = '6695febc9288e36282235fc7151f128497b38f3f'";
        let protocols = "auth_protocol = 'SHA'\npriv_protocol = 'AES'";
        let sinks = [
            ("community = 'x'\nversion = 1", "TRAP, SNMP v1"),
            ("community = 'x'", "TRAP2, SNMP v2c"),
            ("community = 'x'\nkind = 'inform'", "INFORM, SNMP v2c"),
            (&format!("user = 'own'\n{protocols}\nauth_{key}\npriv_{key}"), "TRAP2, SNMP v3"),
            ("user = 'ops'\nkind = 'inform'", "INFORM, SNMP v3"),
        ];
        let mut config = format!(
            "view.v.include = ['1.3.9']\n[[user]]\nname = 'ops'\n{protocols}\n{view}
            auth_password = 'maplesyrup'\npriv_password = 'maplesyrup'\n"
        );
        for (sink, _) in sinks {
            config += &format!("[[sink]]\ntarget = '{}'\n{sink}\n", snmptrapd.addr());
        }
        let agent = Scratch::with("c", config).start(&format!("agent --config c -e {ENGINE}"));
        for (_, kind) in sinks {
            let line = snmptrapd.wait_for(kind);
            assert!(line.contains(COLD_START) || line.contains("\t0\t0\t"), "{line}");
        }
        assert!(!agent.answers("-c x"), "a sink's community is not let in");
        assert!(!agent.stderr().contains("warning"), "{}", agent.stderr());
    }
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn a_wrong_community_is_told_of_only_if_that_is_asked_for() {
    for (key, flag) in
        [("", ""), ("authentication_traps = true", ""), ("", "--authentication-traps")]
    {
        let snmptrapd = Snmptrapd::start("authCommunity log x");
        let config = format!("{key}\n[[sink]]\ntarget = '{}'\ncommunity = 'x'", snmptrapd.addr());
        let agent = Scratch::with("c", config).start(&format!("agent -c y --config c {flag}"));
        snmptrapd.wait_for(COLD_START);
        assert!(!agent.answers("-c wrong"));
        if key == flag {
            assert_eq!(snmptrapd.lines().len(), 1);
        } else {
            snmptrapd.wait_for(FAILURE);
        }
    }
}

#[cfg(unix)]
#[test]
fn a_silent_sink_holds_up_neither_service_nor_shutdown() {
    let silent = UdpSocket::bind("127.0.0.1:0").unwrap();
    let target = silent.local_addr().unwrap();
    let config = format!("[[sink]]\ntarget = '{target}'\ncommunity = 'x'\nkind = 'inform'");
    let agent = Scratch::with("c", config).start("agent -c y --config c");
    assert!(agent.answers("-c y"));
    let ran = agent.signal("TERM");
    assert_eq!((ran.status, ran.stderr.contains("cannot notify")), (Some(0), false));
}

#[cfg(target_os = "linux")]
#[test]
fn a_sink_is_notified_from_its_source() {
    for kind in ["trap", "inform"] {
        let sink = UdpSocket::bind("127.0.0.1:0").unwrap();
        sink.set_read_timeout(Some(std::time::Duration::from_secs(60))).unwrap();
        let target = sink.local_addr().unwrap();
        let config = format!(
            "[[sink]]\ntarget = '{target}'\ncommunity = 'x'\nkind = '{kind}'\nsource = '127.0.0.7'"
        );
        let _agent = Scratch::with("c", config).start("agent -c y --config c");
        assert_eq!(sink.recv_from(&mut [0; 512]).unwrap().1.ip().to_string(), "127.0.0.7");
    }
}

#[test]
fn an_inform_is_sent_as_often_as_retries_says() {
    let silent = UdpSocket::bind("127.0.0.1:0").unwrap();
    let config = format!(
        "[[sink]]\ntarget = '{}'\ncommunity = 'x'\nkind = 'inform'\ntimeout = 0.05\nretries = 1",
        silent.local_addr().unwrap()
    );
    Scratch::with("c", config).start("agent -c y --config c").wait_for_message("cannot notify");
    silent.set_nonblocking(true).unwrap();
    assert_eq!(std::iter::from_fn(|| silent.recv(&mut [0; 512]).ok()).count(), 2);
}

#[test]
fn a_sink_that_cannot_work_is_an_error() {
    for (sink, cause) in [
        ("", "a community or a user"),
        ("community = 'x'\nversion = 3", "a community or a user"),
        ("community = 'x'\nauth_protocol = 'MD5'\nauth_password = 'password'", "for a user"),
        ("community = 'x'\nversion = '1'\nkind = 'inform'", "no informs"),
        ("community = 'x'\nretries = 1", "for an inform"),
        ("community = 'x'\nsource = 'eth0'", "line 4: a source is an IP address"),
    ] {
        let config = format!("[[sink]]\ntarget = '127.0.0.1:9'\n{sink}");
        Scratch::with("c", config).run("agent -c y --config c").says(2, cause);
    }
}

#[test]
fn a_source_that_can_never_work_is_an_error() {
    let sink = |source| {
        format!("[[sink]]\ntarget = '127.0.0.1:9'\ncommunity = 'x'\nsource = '{source}'\n")
    };
    for (config, cause) in [
        (sink("127.0.0.1:2000").repeat(2), "line 8: another sink has this source"),
        (sink("::1"), "line 4: the source and the target must both be IPv4 or both IPv6"),
    ] {
        Scratch::with("c", config).run("agent -c y --config c").says(2, cause);
    }
}

#[test]
fn a_sink_whose_user_has_no_keys_in_the_file_is_warned_of() {
    let sink = UdpSocket::bind("127.0.0.1:0").unwrap();
    let config = format!("[[sink]]\ntarget = '{}'\nuser = 'ops'", sink.local_addr().unwrap());
    let said = Scratch::with("c", config).start("agent -u ops -A password --config c").stderr();
    assert!(said.contains("line 3: the sink is notified at noAuthNoPriv"), "{said}");
}
