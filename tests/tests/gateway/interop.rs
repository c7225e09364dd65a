//! net-snmp's tools in front of the proxy, and snmpd and snmpsim behind it.

use sansnmp_tests::peers::{Content, Kind, Snmpd, Snmpsim, Tool, User, recording};

use super::common::*;

fn user() -> User {
    User::auth_priv("SHA", "AES")
}

fn as_user(context: &str) -> Auth {
    let User { name, auth, privacy } = user();
    let login = Auth::usm(name).auth(AuthProtocol::Sha1, auth.unwrap().password);
    login.privacy(PrivProtocol::Aes128, privacy.unwrap().password).context_name(context).into()
}

/// The flags with which a tool reaches this context of the gateway, in each version.
fn flags(served: &Served, context: &str) -> [String; 3] {
    let v3 =
        format!("-v3 -u ops -l authPriv -a SHA -A {PASSWORD} -x AES -X {PASSWORD} -n {context}");
    [format!("-v1 -c {context}"), format!("-v2c -c {context}"), v3]
        .map(|login| format!("{login} -t 20 -r 0 {}", served.agent.local_addr()))
}

/// A gateway with the contexts `v1`, `v2c` and `v3`, which reach the device in that version.
fn in_each_version(device: SocketAddr, community: &str, context: &str) -> Served {
    let logins =
        [("v1", Auth::v1(community)), ("v2c", Auth::v2c(community)), ("v3", as_user(context))];
    serve(logins.into_iter().fold(with_user(front()), |builder, (name, auth)| {
        builder
            .community_config(community_of(name))
            .proxy_context(name, Proxy::new(device, auth).timeout(NEVER))
    }))
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn net_snmp_walks_and_sets_snmpd_through_the_proxy_in_every_pair_of_versions() {
    let snmpd = Snmpd::start();
    let served = in_each_version(snmpd.addr(), Snmpd::WRITE_COMMUNITY, "");
    let (client, sys_or_table) =
        (connect(snmpd.addr(), Auth::v2c(Snmpd::READ_COMMUNITY)), "1.3.6.1.2.1.1.9");
    let direct =
        Tool::Walk.rows(format!("-v2c -c public -t 20 {} {sys_or_table}", snmpd.addr()).split(' '));
    assert!(direct.len() > 10);
    for behind in ["v1", "v2c", "v3"] {
        for (flags, tool) in
            flags(&served, behind).iter().zip([Tool::Walk, Tool::BulkWalk, Tool::BulkWalk])
        {
            assert_eq!(tool.rows(format!("{flags} {sys_or_table}").split(' ')), direct, "{flags}");
            let text = format!("{}-to-{behind}", &flags[1..3]);
            Tool::Set.run(format!("{flags} {} s {text}", contact()).split(' ')).success();
            assert_eq!(wait(client.get(&contact())).unwrap().value, text.as_str().into());
        }
    }
    let refused =
        Tool::Set.run(format!("{} {} i 1", flags(&served, "v2c")[2], contact()).split(' '));
    assert!(refused.stderr.contains("wrongType"), "{refused:?}");
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn the_proxy_follows_snmpd_through_a_reboot_and_a_replacement_on_udp_and_tcp() {
    let mut snmpd = Snmpd::start();
    let proxy = Proxy::new(snmpd.addr(), as_user("")).timeout(Duration::from_secs(5));
    let builder =
        front().community_config(community_of("udp")).community_config(community_of("tcp"));
    let served =
        serve(builder.proxy_context("udp", proxy.clone()).proxy_context("tcp", proxy.over_tcp()));
    for change in [|_: &mut Snmpd| {}, Snmpd::restart, Snmpd::restart_as_new_engine] {
        change(&mut snmpd);
        for community in ["udp", "tcp"] {
            let read = || {
                served.manager_as(community).ask(&get([oid!("snmpEngineID.0")])).varbinds.remove(0)
            };
            eventually(|| read().value == snmpd.engine_id().into());
        }
    }
}

#[test]
#[ignore = "needs snmpsim: run tests/run"]
fn net_snmp_reads_snmpsim_through_the_proxy_as_it_does_directly() {
    const NAME: &str = "ubiquiti-m5";
    const INTERFACES: &str = "1.3.6.1.2.1.2.2.1";
    let snmpsim = Snmpsim::start(&[recording(NAME)], &[user()]);
    let served = in_each_version(snmpsim.addr(), NAME, NAME);
    let walk = |flags: &str| {
        let mut rows = Tool::BulkWalk.rows(format!("{flags} {INTERFACES}").split(' '));
        // The recording's counters and times run on.
        let running =
            rows.iter_mut().filter(|row| matches!(row.kind, Kind::Counter32 | Kind::TimeTicks));
        running.for_each(|row| row.value = Content::None);
        rows
    };
    let direct = walk(&format!("-v2c -c {NAME} -t 20 {}", snmpsim.addr()));
    assert!(direct.len() > 20);
    for behind in ["v1", "v2c", "v3"] {
        assert_eq!(walk(&flags(&served, behind)[2]), direct, "{behind}");
    }
}
