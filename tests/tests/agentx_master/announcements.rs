//! Agent capabilities and notifications (sections 7.1.6, 7.1.7 and 7.1.10).

use std::net::UdpSocket;

use sansnmp_tests::adapters::PATIENCE;

use super::common::agent::ConfigTables;
use super::common::message::{AnyPdu, Message};
use super::common::*;

const OR_ENTRY: &str = ".1.3.6.1.2.1.1.9.1";
const UPTIME: &str = ".1.3.6.1.2.1.1.3.0";
const TRAP_OID: &str = ".1.3.6.1.6.3.1.1.4.1.0";

fn add(subagent: &mut Scripted, id: &str, text: &str) -> u16 {
    subagent
        .ask(
            ADD_CAPS,
            0,
            &subagent.fields(&[Field::Oid(at(id).arcs(), 0), Field::Text(text.as_bytes())]),
        )
        .error
}

fn remove(subagent: &mut Scripted, id: &str) -> u16 {
    subagent.ask(REMOVE_CAPS, 0, &subagent.fields(&[Field::Oid(at(id).arcs(), 0)])).error
}

/// The values of sysORID and then of sysORDescr.
fn capabilities(manager: &mut Manager) -> String {
    let columns = [2, 3].map(|column| manager.walk(&format!("{OR_ENTRY}.{column}"))).join(" ");
    Vec::from_iter(columns.split(' ').filter_map(|it| Some(it.split_once('=')?.1))).join(" ")
}

#[test]
fn capabilities_are_rows_of_sys_or_table_while_their_session_keeps_them() {
    with_gateway(with_red, |gateway, manager| {
        let (mut first, mut second) = (gateway.session(), gateway.session());
        assert_eq!(
            [
                add(&mut first, "1", "one"),
                add(&mut second, "2", "two"),
                add(&mut first, "3", "three")
            ],
            [0; 3]
        );
        assert_eq!(add(&mut first.twin().in_context("red"), "4", "four"), 0);
        assert_eq!(capabilities(manager), "1 2 3 one two three");
        assert_eq!(capabilities(&mut gateway.manager().with("red")), "4 four");

        assert_eq!(
            [remove(&mut first, "2"), remove(&mut first, "4"), remove(&mut first, "5")],
            [UNKNOWN_CAPS; 3]
        );
        assert_eq!([remove(&mut first, "1"), remove(&mut first, "1")], [0, UNKNOWN_CAPS]);
        assert_eq!(capabilities(manager), "2 3 two three");
        assert_eq!(first.close(), 0);
        assert_eq!(capabilities(manager), "2 two");
        assert_eq!(capabilities(&mut gateway.manager().with("red")), "");
    });
}

#[test]
fn a_subagents_capabilities_join_the_agents_own_and_move_sys_or_last_change() {
    let own = |builder: AgentBuilder| {
        builder.config_tables(ConfigTables::CAPABILITIES).capability(at("1"), "ours")
    };
    with_gateway(own, |gateway, manager| {
        let ticks = |manager: &mut Manager, name| {
            manager.get(name).pdu().varbinds[0].value.as_u32().unwrap()
        };
        let mut subagent = gateway.session();
        for is_added in [true, false] {
            let earlier = ticks(manager, ".1.3.6.1.2.1.1.8.0");
            eventually(|| ticks(manager, UPTIME) > earlier);
            // The same ID as the agent's own row, which must outlast it.
            assert_eq!(
                if is_added {
                    add(&mut subagent, "1", "theirs")
                } else {
                    remove(&mut subagent, "1")
                },
                0
            );
            assert_eq!(capabilities(manager), if is_added { "1 1 ours theirs" } else { "1 ours" });
            assert!(ticks(manager, ".1.3.6.1.2.1.1.8.0") > earlier);
        }
    });
}

#[test]
fn a_capability_that_snmp_cannot_carry_does_not_spoil_the_table() {
    with_gateway(plain, |gateway, manager| {
        let mut subagent = gateway.session();
        for (id, text) in
            [(".7.7", "bad"), (".1", "short"), (".", "null"), ("1", &*"x".repeat(70_000))]
        {
            add(&mut subagent, id, text);
        }
        assert_eq!(add(&mut subagent, "2", "good"), 0);
        let table = capabilities(manager);
        assert!(table.ends_with("good") && table.split(' ').all(|it| it.len() <= 255));
    });
}

struct Sink(UdpSocket);

impl Sink {
    fn new() -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(socket)
    }

    fn address(&self) -> std::net::SocketAddr {
        self.0.local_addr().unwrap()
    }

    fn receive(&self) -> AnyPdu {
        let mut buffer = [0; 2000];
        let len = self.0.recv(&mut buffer).expect("a trap");
        Message::decode(&buffer[..len]).unwrap().into_pdu()
    }

    fn bindings(&self) -> Vec<VarBind> {
        let AnyPdu::Common(pdu) = self.receive() else { panic!("an SNMPv1 trap") };
        pdu.varbinds
    }
}

/// sysUpTime.0, snmpTrapOID.0 and two more.
fn event(number: u32) -> Vec<VarBind> {
    let trap = VarBind::new(at(TRAP_OID), Value::ObjectIdentifier(at("0").child(number)));
    [vec![VarBind::new(at(UPTIME), Value::TimeTicks(4_000_000)), trap], bindings("1.0=1 2.0=two")]
        .concat()
}

#[test]
fn notifications_reach_each_sink_in_order_with_the_subagents_uptime_if_it_gives_one() {
    let (v2, v1) = (Sink::new(), Sink::new());
    let sinks = |builder: AgentBuilder| {
        builder
            .trap_sink(v2.address(), Auth::v2c("traps"))
            .trap_sink(v1.address(), Auth::v1("traps"))
    };
    with_gateway(sinks, |gateway, _| {
        let mut subagent = gateway.session();
        for number in 1..=10 {
            let sent = &event(number)[number as usize % 2..];
            assert_eq!(subagent.ask_with(NOTIFY, 0, sent).outcome(), (0, 0, show(sent)));
        }
        for number in 1..=10 {
            let (received, is_theirs) = (v2.bindings(), number % 2 == 0);
            assert_eq!((&received[0].oid, &received[1..]), (&at(UPTIME), &event(number)[1..]));
            assert_eq!(received[0] == event(number)[0], is_theirs);
            let AnyPdu::TrapV1(trap) = v1.receive() else { panic!("not an SNMPv1 trap") };
            assert_eq!(
                (trap.specific_trap, trap.time_stamp == 4_000_000),
                (number as i32, is_theirs)
            );
        }
    });
}

#[test]
fn a_notification_that_does_not_start_as_it_must_is_refused_and_not_sent() {
    let sink = Sink::new();
    with_gateway(
        |builder| builder.trap_sink(sink.address(), Auth::v2c("traps")),
        |gateway, _| {
            let mut subagent = gateway.session();
            let [uptime, trap, other, _] = &event(1)[..] else { unreachable!() };
            let mistyped = &bindings(&format!("{TRAP_OID}=1"))[0];
            for (list, index) in [
                (vec![], 1),
                (vec![other, trap], 1),
                (vec![uptime], 2),
                (vec![uptime, other, trap], 2),
                (vec![uptime, mistyped], 2),
            ] {
                let list = Vec::from_iter(list.into_iter().cloned());
                assert_eq!(
                    subagent.ask_with(NOTIFY, 0, &list).outcome(),
                    (PROCESSING_ERROR, index, show(&list))
                );
            }
            // These cannot be sent, and must not hold up the next.
            for last in bindings(&format!(".7.7=1 3.0={}", "x".repeat(70_000))) {
                subagent.ask_with(NOTIFY, 0, &[trap.clone(), last]);
            }
            assert_eq!(subagent.ask_with(NOTIFY, 0, &event(2)).error, 0);
            assert_eq!(sink.bindings(), event(2));
        },
    );
}

#[test]
fn a_sinks_notify_view_applies_to_a_subagents_notifications() {
    let sink = Sink::new();
    let configure = |builder: AgentBuilder| {
        builder.trap_sink(sink.address(), Auth::v2c("traps")).vacm(|vacm| {
            vacm.group("traps", SecurityModel::V2c, "sinks")
                .access("sinks", |entry| entry.notify_view("most"))
                .view("most", |view| view.include(at(".1.3")).exclude(at("0.1")))
        })
    };
    with_gateway(configure, |gateway, _| {
        let mut subagent = gateway.session();
        assert_eq!([1, 2].map(|number| subagent.ask_with(NOTIFY, 0, &event(number)).error), [0; 2]);
        assert_eq!(sink.bindings(), event(2));
    });
}

#[test]
fn notifications_are_sent_although_their_subagent_did_not_wait_for_the_responses() {
    let sink = Sink::new();
    let gateway = Gateway::start(Way::UnixLittleEndian, |it| {
        it.trap_sink(sink.address(), Auth::v2c("traps"))
    });
    let mut subagent = gateway.session();
    // The master's first response fails as if it had left, with most of the stream still unread.
    subagent.socket.shutdown(std::net::Shutdown::Read).unwrap();
    let stream = [
        subagent.pdu(PING, 0, &[]).repeat(4000),
        subagent.pdu(NOTIFY, 0, &subagent.list(&event(1))),
    ];
    subagent.send(&stream.concat());
    drop(subagent);
    assert_eq!(sink.bindings(), event(1));
}

#[test]
fn sys_or_last_change_stays_with_the_table_that_it_describes() {
    with_gateway(plain, |gateway, manager| {
        let [changed, table] = [".1.3.6.1.2.1.1.8", ".1.3.6.1.2.1.1.9"];
        // snmpd -X tries to register both.
        let mut subagent = gateway.session();
        assert_eq!([subagent.register(changed), subagent.register(table)], [DUPLICATE; 2]);
        assert_eq!(add(&mut subagent, "1", "one"), 0);
        assert!(manager.walk(changed).contains("TimeTicks"));
    });
}
