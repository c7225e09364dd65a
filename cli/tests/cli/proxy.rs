//! `[[proxy]]` in the agent's config.

use std::net::UdpSocket;

use sansnmp_tests::peers::{Kind, Pki, Snmpd, Tool, User, recording};

use crate::data_dir::{ask, constant_lines, device, name};
use crate::run_command::command;
use crate::run_server::{Scratch, Server};

const KEYS: &str = "auth_protocol = 'SHA-256'\nauth_password = 'maplesyrup'
    priv_protocol = 'AES'\npriv_password = 'maplesyrup'";
const OPS: &str = "-u ops -l authPriv -a SHA-256 -A maplesyrup -x AES -X maplesyrup";

/// An agent whose recordings `a` and `b` have their names as sysName, and an object outside system.
fn devices(flags: &str) -> (Scratch, Server) {
    let scratch = Scratch::new();
    for file in ["a", "b"] {
        scratch
            .write(&format!("d/{file}.snmprec"), device(file) + "1.3.9.1.0|2|1\n1.3.9.2.0|2|2\n");
    }
    let agent = scratch.start(&format!("agent --data-dir d --write {flags}"));
    (scratch, agent)
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn net_snmp_reads_a_real_recording_with_v3_from_a_v1_and_a_v2c_device() {
    let files = Scratch::with("data", constant_lines(&recording("apc-8932")));
    let device = files.start("agent -c secret --data data");
    let proxy = |version| {
        format!(
            "[[proxy]]\ntarget = '{}'\ncommunity = 'secret'\ntimeout = 60
            version = '{version}'\ncontext = 'v{version}'\n",
            device.udp
        )
    };
    let scratch = Scratch::with("c", proxy("1") + &proxy("2c"));
    let gateway = scratch.start(&format!("agent --config c {OPS}"));
    let walk = |flags: &str, at: &str| {
        Tool::BulkWalk.rows(format!("{flags} -t 60 {at} 1.3.6.1.4").split(' '))
    };
    let mut direct = walk("-v2c -c secret", &device.udp);
    assert!(direct.len() > 100);
    assert!(walk(&format!("-v3 {OPS} -n v2c"), &gateway.udp) == direct);
    direct.retain(|row| row.kind != Kind::Counter64);
    assert!(walk(&format!("-v3 {OPS} -n v1"), &gateway.udp) == direct);
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn a_community_writes_to_snmpd_as_a_v3_user_over_udp_and_tcp() {
    let (snmpd, user) = (Snmpd::start(), User::auth_priv("SHA-256", "AES"));
    let [auth, privacy] = [&user.auth, &user.privacy].map(|it| &it.as_ref().unwrap().password);
    for transport in ["udp", "tcp"] {
        let config = format!(
            "[[community]]\nname = 'front'\ncontext = 'host'\nwrite = true
            [[proxy]]\ntarget = '{transport}:{}'\ncontext = 'host'\nuser = '{}'\ntimeout = 60
            auth_protocol = 'SHA-256'\nauth_password = '{auth}'
            priv_protocol = 'AES'\npriv_password = '{privacy}'",
            snmpd.addr(),
            user.name
        );
        let gateway = Scratch::with("c", config).start("agent --config c");
        let set = format!("-v2c -c front -t 60 {} 1.3.6.1.2.1.1.6.0 s {transport}", gateway.udp);
        Tool::Set.run(set.split(' ')).success();
        let get = format!("-v2c -c public -t 60 {} 1.3.6.1.2.1.1.6.0", snmpd.addr());
        assert!(Tool::Get.run(get.split(' ')).success().contains(transport));
    }
}

#[test]
fn target_context_names_the_devices_context_and_a_user_lends_its_keys() {
    let (_files, device) = devices(OPS);
    let config = format!(
        "system.name = 'gateway'\n[[user]]\nname = 'ops'\n{KEYS}
        [[proxy]]\ntarget = '{}'\ncontext = 'far'\ntarget_context = 'b'\nuser = 'ops'\ntimeout = 60",
        device.udp
    );
    let gateway = Scratch::with("c", config).start("agent --config c -c front -n far");
    let names = ["-c front", &format!("{OPS} -n far"), OPS].map(|flags| name(&gateway, flags));
    assert_eq!(names, ["b", "b", "gateway"]);
    assert!(!gateway.stderr().contains("warning"), "{}", gateway.stderr());
}

#[test]
fn a_subtree_is_forwarded_in_one_context_or_in_all_the_others() {
    let (_files, device) = devices("");
    let proxy = |community, context| {
        format!(
            "[[proxy]]\ntarget = '{}'\ntimeout = 60\nsubtree = 'system'
            community = '{community}'\n{context}\n",
            device.udp
        )
    };
    let config = format!("contexts = ['x']\n{}{}", proxy("b", "context = 'y'"), proxy("a", ""));
    let gateway = Scratch::with("c", config).start("agent --config c -u ops");
    let names = ["", "-n x", "-n y"].map(|flags| name(&gateway, &format!("-u ops {flags}")));
    assert_eq!(names, ["a", "a", "b"]);
    let walked = ask(&gateway, "walk -u ops", "1").success();
    assert!(walked.contains("snmpInPkts") && !walked.contains("3.9.1"), "{walked}");
}

#[test]
fn views_and_write_apply_to_a_forwarded_context() {
    let (_files, device) = devices("");
    let config = format!(
        "view.v.include = ['1.3.9.2']
        [[community]]\nname = 'narrow'\ncontext = 'far'\nview = 'v'\nwrite = true
        [[community]]\nname = 'reader'\ncontext = 'far'
        [[user]]\nname = 'local'\ncontexts = ['']
        [[user]]\nname = 'writer'\ncontexts = ['far']\nwrite = true
        [[proxy]]\ntarget = '{}'\ncontext = 'far'\ncommunity = 'a'\ntimeout = 60",
        device.udp
    );
    let gateway = Scratch::with("c", config).start("agent --config c");
    assert_eq!(ask(&gateway, "walk --format snmprec -c narrow", "1").success(), "1.3.9.2.0|2|2\n");
    ask(&gateway, "set -c narrow", "sysName.0 s x").says(1, "noAccess");
    ask(&gateway, "set -c reader", "sysName.0 s x").says(1, "uthoriz");
    ask(&gateway, "get -u local -n far", "sysName.0").says(1, "uthoriz");
    assert_eq!(name(&device, "-c a"), "a");
    ask(&gateway, "set -u writer -n far", "sysName.0 s x").success();
    assert_eq!(name(&device, "-c a"), "x");
}

#[test]
#[cfg(target_os = "linux")]
fn a_silent_device_is_asked_from_the_source_as_often_as_retries_says() {
    let silent = UdpSocket::bind("127.0.0.1:0").unwrap();
    let config = format!(
        "[[proxy]]\ntarget = '{}'\nsubtree = '1.3.9'\ncommunity = 'hunter22'
        timeout = 0.05\nretries = 3\nsource = '127.0.0.7'",
        silent.local_addr().unwrap()
    );
    let gateway = Scratch::with("c", config).start("agent --config c -c front");
    ask(&gateway, "get -c front", "1.3.9.0").says(1, "genErr");
    silent.set_nonblocking(true).unwrap();
    let sources = std::iter::from_fn(|| silent.recv_from(&mut [0; 99]).ok());
    let sources: Vec<_> = sources.map(|(_, source)| source.ip().to_string()).collect();
    assert_eq!(sources, ["127.0.0.7"; 4]);
    assert!(!gateway.stderr().contains("hunter22"));
}

#[test]
#[ignore = "needs openssl: run tests/run"]
fn a_device_is_reached_over_tls_and_dtls_by_its_pin() {
    let pki = Pki::new(Pki::ECDSA);
    let folder = pki.folder().join("tls");
    let own = |name| format!("--cert certs/{name}.crt --key private/{name}.key");
    let start = |line: String| {
        Server::start(command(&format!("{line} --listen 127.0.0.1:0")).current_dir(&folder))
    };
    std::fs::write(folder.join("data"), device("secured")).unwrap();
    let schemes = if cfg!(feature = "dtls") { &["tls:", "dtls:"][..] } else { &["tls:"] };
    for scheme in schemes {
        let flags = format!("--listen {scheme}127.0.0.1:0 --pin certs/manager.crt");
        let device = start(format!("agent --data data {flags} {}", own("agent")));
        let config = format!(
            "[[proxy]]\ntarget = '{}'\npin = 'certs/agent.crt'\ncontext = ''\ntimeout = 60",
            device.address(scheme)
        );
        std::fs::write(folder.join("c"), config).unwrap();
        let gateway = start(format!("agent --config c -c front {}", own("manager")));
        assert_eq!(name(&gateway, "-c front"), "secured");
    }
}

#[test]
#[cfg(unix)]
fn a_reload_adds_changes_and_removes_proxies() {
    let ((_files, device), scratch) = (devices(""), Scratch::with("c", "system.name = 'gateway'"));
    let gateway = scratch.start("agent --config c -u ops --reload");
    let reload = |rest: &str| {
        let proxy = format!("[[proxy]]\ntarget = '{}'\ntimeout = 60\n{rest}", device.udp);
        scratch.write("c", format!("system.name = 'gateway'\n{proxy}"));
        gateway.reload()
    };
    reload("community = 'a'\ncontext = 'far'").unwrap();
    assert_eq!(name(&gateway, "-u ops -n far"), "a");
    reload("community = 'b'\ncontext = 'far'").unwrap();
    reload("community = 'a'").unwrap_err();
    assert_eq!(name(&gateway, "-u ops -n far"), "b");
    reload("community = 'a'\nsubtree = 'system'").unwrap();
    assert_eq!(name(&gateway, "-u ops"), "a");
    ask(&gateway, "get -u ops -n far", "sysName.0").says(1, "context");
    reload("community = 'a'\nsubtree = '1.3.9'").unwrap();
    assert_eq!(name(&gateway, "-u ops"), "gateway");
}

#[test]
fn a_proxy_that_cannot_work_is_an_error_that_quotes_no_secret() {
    let other = "[[proxy]]\ntarget = '127.0.0.1:9'\ncommunity = 'x'";
    let key = format!("auth_protocol = 'MD5'\nauth_localized_key = '{}'", "ab".repeat(16));
    for (proxy, cause) in [
        ("community = 'hunter22'", "line 2: a proxy needs a context, a subtree or both"),
        ("context = 'a'", "give a community or a user"),
        ("subtree = 'hunter22'", "line 3: a name is not an OID"),
        (&format!("context = '{}'", "hunter22".repeat(5)), "line 3: the text is longer than 32"),
        ("context = 'a'\ncommunity = 'x'\ntarget_context = 'hunter22'", "is for SNMPv3"),
        ("context = 'a'\ncommunity = 'x'\ntimeout = 0", "line 5: it must be a number of seconds"),
        ("context = 'a'\ncommunity = 'x'\ntimeout = 'hunter22'", "line 5: invalid type"),
        ("context = 'a'\ncommunity = 'x'\nretries = -1", "line 5: invalid value"),
        ("context = 'a'\ncommunity = 'x'\npin = 'hunter22'", "line 5: a pin is for"),
        ("context = 'a'\ncommunity = 'x'\nsource = '127.0.0.1:9'", "source takes no port"),
        ("context = 'a'\nhunter22 = 1", "line 4: unknown field"),
        (&format!("context = 'a'\nuser = 'hunter22'\n{key}"), "give the device's as engine_id"),
        (
            &format!("community = 'x'\ncontext = 'a'\n{other}\ncontext = 'a'\nsubtree = '1.3'"),
            "line 9: another proxy forwards the same objects",
        ),
        (
            &format!("community = 'x'\nsubtree = '1.3'\n{other}\nsubtree = '.1.3'"),
            "line 8: another proxy forwards the same objects",
        ),
    ] {
        let config = format!("[[proxy]]\ntarget = '127.0.0.1:9'\n{proxy}");
        let ran = Scratch::with("c", config).run("agent -c y --config c");
        assert!(!ran.stderr.contains("hunter22"), "{}", ran.stderr);
        ran.says(2, cause);
    }
}

#[test]
fn a_user_with_no_keys_a_context_that_nobody_has_and_listen_are_warned_of() {
    let config = "[[proxy]]\ntarget = '127.0.0.1:9'\ncontext = 'a'\nuser = 'ops'";
    let scratch = Scratch::with("c", config);
    let (agent, listen) = ("agent -c y --config c", "listen -c y --config c");
    let agent = scratch.start(agent);
    agent.wait_for_message("line 4: the proxy's requests are sent at noAuthNoPriv");
    agent.wait_for_message("nobody can use the proxy to 127.0.0.1:9");
    scratch.start(listen).wait_for_message("line 2: [[proxy]] is ignored");
}
