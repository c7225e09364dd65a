//! net-snmp's tools, through the master, to other programs and to our own subagent.

use std::net::SocketAddr;
use std::path::Path;

use sansnmp_tests::peers::{Content, Output, Row, Snmpd, Snmptrapd, Subagent, Tool};

use super::common::agent::{Syntax, Table, Variable};
use super::common::*;

/// net-snmp's tools, aimed at one agent. In their arguments, `~` stands for the root.
struct Tools(SocketAddr, &'static str);

impl Tools {
    fn of(gateway: &Gateway) -> Self {
        Self(gateway.agent.udp_addrs()[0], COMMUNITY)
    }

    fn line(&self, words: &str) -> String {
        format!("-v2c -c {} -t 20 -r 0 {} {}", self.1, self.0, words.replace('~', ROOT))
    }

    fn set(&self, words: &str) -> Output {
        Tool::Set.run(self.line(words).split(' '))
    }

    /// What snmpwalk and snmpbulkwalk both find.
    #[track_caller]
    fn walk(&self, root: &str) -> Vec<Row> {
        let rows = Tool::Walk.rows(self.line(root).split(' '));
        assert_eq!(Tool::BulkWalk.rows(self.line(root).split(' ')), rows);
        rows
    }

    #[track_caller]
    fn until(&self, name: &str, value: &str) {
        let mut manager = Manager::new(self.0).with(self.1);
        eventually(|| manager.get(name).reply() == format!("{name}={value}"));
    }
}

/// Runs `look` with snmpd as the master at the Unix socket that it is given.
fn under_snmpd<T>(look: impl FnOnce(&Tools, &Path) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("master");
    let snmpd = Snmpd::start_with(&format!("master agentx\nagentXSocket unix:{}", path.display()));
    look(&Tools(snmpd.addr(), Snmpd::WRITE_COMMUNITY), &path)
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn snmpd_as_a_subagent_is_walked_and_set_across_its_restart() {
    let lines = [
        "-rw ~.1.0 integer 1",
        "-rw ~.2.0 octet_str two",
        "~.3.0 object_id .1.3.6",
        "~.4.1.7 counter 4",
        "~.9.0 integer 9",
    ];
    let config =
        lines.map(|it| format!("override {}", it.replace('~', &format!(".{ROOT}")))).join("\n");
    let join = |tools: &Tools, address: &str| {
        let subagent = Subagent::start(address, &config);
        tools.until("1.0", "1");
        tools.until("9.0", "9");
        subagent
    };
    let expected = under_snmpd(|tools, path| {
        (join(tools, &format!("unix:{}", path.display())), tools.walk("~")).1
    });
    assert_eq!(expected.len(), 5);
    with_gateway(plain, |gateway, manager| {
        let tools = Tools::of(gateway);
        for _ in 0..2 {
            let subagent = join(&tools, &gateway.address());
            assert_eq!(tools.walk("~"), expected);
            tools.set("~.1.0 i 5 ~.2.0 s five").success();
            assert!(tools.set("~.1.0 i 6 ~.2.0 i 6").stderr.contains("wrongType"));
            manager.get("1.0 2.0").is_told("1.0=5 2.0=five");
            // It would not answer these, which would cost it its session.
            (0..3).for_each(|_| manager.get(&"9.0 ".repeat(3000)).is_told("tooBig@0"));
            // Reads now come between the phases of the SETs.
            let mut reader = gateway.manager();
            for value in 0..20 {
                let binding = format!("1.0={value}");
                manager.set(&binding);
                (0..3).for_each(|_| reader.get("9.0").is_told("9.0=9"));
                manager.is_told(&binding);
            }
            drop(subagent);
            tools.until("1.0", "NoSuchObject");
        }
    });
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn snmpd_supplies_the_hosts_mibs_and_none_of_its_security_tables() {
    let snmpd = Snmpd::start();
    let direct = Tools(snmpd.addr(), Snmpd::WRITE_COMMUNITY);
    let gateway = Gateway::start(Way::TcpBigEndian, plain);
    let (tools, mut manager) = (Tools::of(&gateway), gateway.manager());
    let mut security =
        || [10, 15, 16].map(|arc| manager.walk_by(20, &format!(".1.3.6.1.6.3.{arc}")).len());
    let (ours, engine_id) = (security(), tools.walk("1.3.6.1.6.3.10.2.1.1"));
    let _subagent = Subagent::host_mibs(&gateway.address());
    // ifDescr, ifName and hrMemorySize.
    for root in ["1.3.6.1.2.1.2.2.1.2", "1.3.6.1.2.1.31.1.1.1.1", "1.3.6.1.2.1.25.2.2"] {
        eventually(|| !gateway.manager().walk_by(1, &format!(".{root}")).is_empty());
        assert_eq!(tools.walk(root), direct.walk(root));
    }
    assert_eq!((security(), tools.walk("1.3.6.1.6.3.10.2.1.1")), (ours, engine_id));
    // snmpbulkwalk fails on an error, and on a name that is out of order.
    assert!(Tool::BulkWalk.rows(tools.line("1.3.6.1.2.1.1").split(' ')).len() > 7);
    assert!(Tool::BulkWalk.rows(tools.line("1.3.6.1.2.1.4").split(' ')).len() > 50);
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn pyagentx3_is_walked_and_set_across_its_restart() {
    let join = |tools: &Tools, path: &Path| (Subagent::pyagentx(path), tools.until("7.1.0", "1")).0;
    let expected = under_snmpd(|tools, path| (join(tools, path), tools.walk("~")).1);
    assert_eq!(expected.len(), 38);
    let gateway = Gateway::start(Way::UnixLittleEndian, plain);
    let tools = Tools::of(&gateway);
    for _ in 0..2 {
        let subagent = join(&tools, &gateway.path());
        assert_eq!(tools.walk("~"), expected);
        assert!(tools.set("~.7.1.0 i 10").stderr.contains("wrongValue"));
        assert!(tools.set("~.7.2.0 s no").stderr.contains("notWritable"));
        tools.set("~.7.1.0 i 5").success();
        tools.until("7.1.0", "5");
        drop(subagent);
        tools.until("7.1.0", "NoSuchObject");
    }
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn our_own_subagents_share_a_table_a_set_and_the_sinks_across_a_restart() {
    let receiver = Snmptrapd::start("authCommunity log public");
    for (way, events) in WAYS.into_iter().zip([[1, 2], [3, 4]]) {
        let number = Variable::new(1);
        let own = |builder: AgentBuilder| {
            builder.variable(at("3"), &number).trap_sink(receiver.addr(), Auth::v2c("public"))
        };
        let gateway = Gateway::start(way, own);
        let (tools, entry) = (Tools::of(&gateway), at("1.1"));
        let join = |index: u32, mount: &dyn Fn(AgentBuilder) -> AgentBuilder| {
            let table = Table::new().writable(2, Syntax::integer(1..=9));
            let master =
                Master::new(gateway.address()).shared_table(entry.clone(), 2..=2, entry.child(1));
            let subagent = run(mount(Agent::builder().agentx(master).table(entry.clone(), &table)));
            subagent.until_registered();
            wait(subagent.0.claim_row(&entry, Some(index))).unwrap();
            table.insert([index], [(2, 1.into())]).unwrap();
            subagent
        };
        let _steady = join(1, &|builder| builder.handler(at("2"), Arc::new(Diary::default())));
        let numbers = || {
            Vec::from_iter(
                [tools.walk("~.1"), tools.walk("~.3")].concat().into_iter().map(|it| it.value),
            )
        };
        for event in events {
            let restarted = join(2, &plain);
            tools.set("~.1.1.2.1 i 4 ~.1.1.2.2 i 5 ~.3.0 i 6").success();
            assert!(
                tools.set("~.1.1.2.2 i 7 ~.3.0 i 7 ~.2.1 i 13").stderr.contains("commitFailed")
            );
            assert_eq!(numbers(), [4, 5, 6].map(Content::Number));
            wait(restarted.0.notify(&at("0").child(event), &bindings("9.0=9")));
            assert!(receiver.wait_for(&format!("OID: .{ROOT}.0.{event}")).ends_with("INTEGER: 9"));
            drop(restarted);
            tools.until("1.1.2.2", "NoSuchObject");
        }
    }
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn a_recording_that_a_subagent_serves_is_walked_exactly() {
    use crate::recorded::{DEVICE, SUBTREE, walk};
    let (rows, expected) = &*DEVICE;
    with_gateway(plain, |gateway, _| {
        let objects =
            OidTable::<Value>::from_iter(rows.iter().map(|it| (it.oid.clone(), it.value.clone())));
        let subagent = run(Agent::builder()
            .agentx(&*gateway.address())
            .sync_handler(SUBTREE.parse().unwrap(), objects));
        subagent.until_registered();
        assert!(
            expected.len() > 2000 && walk(gateway.agent.udp_addrs()[0], COMMUNITY) == *expected
        );
    });
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs net-snmp: run tests/run"]
fn keepalived_attaches_unchanged_and_is_walked_and_set_and_sends_its_traps() {
    const MIB: &str = "1.3.6.1.4.1.9586.100.5";
    const CONFIG: &str = "global_defs {\n router_id gateway\n enable_traps\n}\n\
        vrrp_instance one {\n interface lan0\n version 3\n advert_int 0.02\n virtual_router_id 7\n\
        virtual_ipaddress {\n 10.77.0.9/16\n }\n}";
    sansnmp_tests::isolated::with_dead_subnet(|subnet| {
        let receiver = Snmptrapd::start("authCommunity log public");
        let gateway = Gateway::start(Way::UnixLittleEndian, |it| {
            it.trap_sink(receiver.addr(), Auth::v2c("public"))
        });
        let (tools, keepalived) =
            (Tools::of(&gateway), Subagent::keepalived(subnet, &gateway.address(), CONFIG));
        // Its instance becomes the VRRP master, which is state 2, and sends vrrpInstanceStateChange.
        tools.until(&format!(".{MIB}.2.3.1.4.1"), "2");
        receiver.wait_for(&format!("OID: .{MIB}.2.10.0.2"));
        let rows = tools.walk(MIB);
        assert!(
            rows.len() > 40 && rows[1].value == Content::Bytes(b"gateway".to_vec()),
            "{rows:?}"
        );
        assert!(gateway.manager().walk(".1.3.6.1.2.1.1.9.1.3").contains("VRRP"));
        tools.set(&format!("{MIB}.2.3.1.7.1 i 90")).success();
        eventually(|| keepalived.log().contains("from 100 to 90"));
    });
}
