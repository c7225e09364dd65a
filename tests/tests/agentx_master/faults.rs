//! Subagents that lie, stall or die. Each must cost only its own subtree.

use std::io::Write;

use super::common::*;

/// The agent's own scalar 2.0 follows the subtree 1, which the tests register.
pub fn with_neighbour(builder: AgentBuilder) -> AgentBuilder {
    builder.scalar(at("2"), || 2)
}

#[test]
fn an_answer_to_a_get_must_have_the_names_that_were_asked() {
    with_gateway(with_neighbour, |gateway, manager| {
        let mut subagent = gateway.subagent("1");
        for lie in
            ["", "1.1=1", "1.2=2 1.1=1", "1.1=1 2.0=666", "1.1=1 1.2.0=2", "1.1=1 1.2=2 1.3=3"]
        {
            manager.get("2.0 1.1 1.2");
            subagent.answers(GET, lie);
            let reply = manager.reply();
            assert!(["genErr@2", "genErr@3"].contains(&&*reply), "{lie}: {reply}");
        }
    });
}

#[test]
fn a_name_beyond_the_range_ends_the_search_there() {
    with_gateway(with_neighbour, |gateway, manager| {
        let mut subagent = gateway.subagent("1");
        for lie in ["2=666", "2.0=666", "9.0=666", "0.0=EndOfMibView"] {
            manager.next("1.1");
            subagent.answers(GET_NEXT, lie);
            manager.is_told("2.0=2");
        }
        manager.bulk(0, 2, "1.1");
        subagent.answers(GET_BULK, "1.2=1 2.0=666");
        manager.is_told("1.2=1 2.0=2");
    });
}

#[test]
fn a_name_that_does_not_advance_is_never_passed_on() {
    with_gateway(with_neighbour, |gateway, manager| {
        let mut subagent = gateway.subagent("1");
        for lie in ["1.5=666", "1.4=666", "0.9=666", ".=666", "", "1.6=1 1.7=1"] {
            manager.next("1.5");
            subagent.answers(GET_NEXT, lie);
            manager.is_told("genErr@1");
        }
        // Asked for what follows 1.6, it repeats itself.
        let mut lies = ["1.6=1 1.6=666 1.7=666", "1.6=1 1.5=666 1.7=666"].map(bindings);
        let _serving = subagent.serve_with(Vec::new(), move |_, request| {
            if request.ranges[0].0 == at("1.5") {
                lies.reverse();
            }
            lies[0].clone()
        });
        (0..2).for_each(|_| manager.bulk(0, 3, "1.5").is_told("1.6=1"));
    });
}

#[test]
fn random_answers_never_put_a_foreign_name_or_an_exception_into_a_walk() {
    with_gateway(with_neighbour, |gateway, manager| {
        let mut random = fastrand::Rng::with_seed(7);
        let _serving = gateway.subagent("1").serve_with(Vec::new(), move |_, _| {
            let values = ["666", "666", "666", "EndOfMibView", "NoSuchObject", "NoSuchInstance"];
            let items = (0..random.usize(..5)).map(|_| {
                format!(
                    "{}.{}={}",
                    [0, 1, 1, 1, 2][random.usize(..5)],
                    random.u8(..9),
                    values[random.usize(..6)]
                )
            });
            bindings(&Vec::from_iter(items).join(" "))
        });
        let mut believed = 0;
        for round in 0..150 {
            let reply =
                if round % 2 == 0 { manager.next("1.2") } else { manager.bulk(0, 4, "1.2") }.pdu();
            if reply.error_status != 0 {
                assert_eq!((reply.error_status, reply.error_index), (5, 1));
                continue;
            }
            let mut last = at("1.2");
            for binding in &reply.varbinds {
                let is_theirs = binding.value == 666.into();
                let is_sound = binding.oid > last && !binding.value.is_exception();
                assert!(
                    is_sound && is_theirs == binding.oid.starts_with(&at("1")),
                    "{}",
                    show(&reply.varbinds)
                );
                (last, believed) = (binding.oid.clone(), believed + usize::from(is_theirs));
            }
        }
        assert!(believed > 0);
    });
}

#[test]
fn a_value_that_snmp_cannot_carry_fails_its_request_and_no_other() {
    with_gateway(with_neighbour, |gateway, manager| {
        let mut subagent = gateway.subagent("1");
        let values = [
            (64, Field::Text(b"12345")),
            (4, Field::Word(u32::MAX)),
            (3, Field::Word(0)),
            (6, Field::Oid(&[7, 7], 0)),
            (6, Field::Oid(&[1; 200], 0)),
        ];
        for (tag, value) in values {
            manager.get("2.0 1.1");
            let request = subagent.expect(GET);
            let list =
                subagent.fields(&[Field::Halves(tag, 0), Field::Oid(at("1.1").arcs(), 0), value]);
            subagent.send(&subagent.response(&request, (0, 0), &list));
            assert_eq!(manager.reply(), "genErr@2", "type {tag}");
        }
        assert_eq!(subagent.ping(), 0);
    });
}

#[test]
fn a_response_counts_only_with_the_requests_ids_and_from_its_connection() {
    with_gateway(plain, |gateway, manager| {
        let (mut subagent, mut stranger) = (gateway.subagent("1"), gateway.session());
        let sibling = subagent.twin().open(UNHURRIED).session;
        manager.get("1.1");
        let request = subagent.expect(GET);
        stranger.answer(&request, "1.1=666");
        stranger.answer(&Received { session: stranger.session, ..request.clone() }, "1.1=666");
        assert_eq!(stranger.ping(), 0);
        subagent.answer(&Received { session: sibling, ..request.clone() }, "1.1=666");
        subagent.answer(&Received { packet: request.packet ^ 1, ..request.clone() }, "1.1=666");
        subagent.answer(
            &Received { transaction: request.transaction ^ 1, ..request.clone() },
            "1.1=666",
        );
        subagent.answer(&request, "1.1=1");
        subagent.answer(&request, "1.1=666");
        manager.is_told("1.1=1");
        manager.get("1.1");
        subagent.answers(GET, "1.1=2");
        manager.is_told("1.1=2");
    });
}

#[test]
fn a_header_that_cannot_be_trusted_ends_the_connection_and_fails_its_request() {
    with_gateway(with_neighbour, |gateway, manager| {
        // Other versions, a Response of 4 GB, and a Ping of 8 MB.
        for edits in [
            &[(0, 2)][..],
            &[(0, 0)],
            &[(16, 0xfc), (19, 0xfc)],
            &[(1, PING), (17, 0x7c), (18, 0x7c)],
        ] {
            let mut subagent = gateway.subagent("1");
            manager.get("1.1");
            let request = subagent.expect(GET);
            let mut response = subagent.response(&request, (0, 0), &[]);
            edits.iter().for_each(|&(place, byte)| response[place] = byte);
            subagent.send(&response);
            subagent.until_closed();
            manager.is_told("genErr@1");
            manager.get("1.1 2.0").is_told("1.1=NoSuchObject 2.0=2");
        }
    });
}

#[test]
fn a_manager_cannot_cost_a_subagent_its_session_by_asking_for_too_much() {
    with_gateway(plain, |gateway, manager| {
        let rows = Vec::from_iter(
            (1..=100).map(|arc| VarBind::new(at("1").child(arc), "x".repeat(50_000).into())),
        );
        let _serving = gateway.subagent("1").serve_with(rows.clone(), honest);
        // An honest answer to either takes 5 MB.
        manager.get(&"1.1 ".repeat(100)).is_told("tooBig@0");
        assert!(manager.bulk(0, 100, "1").pdu().varbinds == rows[..1]);
        assert!(manager.get("1.2").pdu().varbinds == rows[1..2]);
    });
}

#[test]
fn a_request_that_takes_64_kib_in_agentx_is_too_big_and_none_of_it_is_sent() {
    with_gateway(plain, |gateway, manager| {
        let (mut subagent, many) = (gateway.subagent("1"), "1.1=1 ".repeat(3000));
        manager.get(&many).is_told("tooBig@0");
        manager.next(&many).is_told("tooBig@0");
        manager.set(&many).is_told("tooBig@0");
        assert_eq!(subagent.ping(), 0);
    });
}

#[test]
fn a_subagent_that_keeps_the_master_busy_does_not_shut_others_out() {
    let gateway = Gateway::start(Way::UnixLittleEndian, with_neighbour);
    let (mut busy, mut other) = (gateway.subagent("1.20000"), gateway.session());
    // Only the last subtree of this range is a duplicate.
    let pdu = busy.pdu(REGISTER, 0, &busy.region_body(&"1.1-20000".into()));
    let last = busy.pdu(REGISTER, 0, &busy.region_body(&"3".into()));
    busy.send(&[pdu.repeat(800), last].concat());
    let response = busy.expect(RESPONSE);
    // The other comes first although it asks later.
    assert_eq!((response.error, other.register("3")), (DUPLICATE, 0));
    gateway.manager().get("2.0").is_told("2.0=2");
}

#[test]
fn requests_that_wait_for_a_subagent_are_answered_as_soon_as_it_dies() {
    with_gateway(with_neighbour, |gateway, manager| {
        let mut subagent = gateway.subagent("1");
        manager.get("1.1");
        let request = subagent.expect(GET);
        manager.next("1.2").bulk(0, 5, "1.3").set("1.4=4").get("2.0").is_told("2.0=2");
        let response = subagent.response(&request, (0, 0), &subagent.list(&bindings("1.1=1")));
        subagent.send(&response[..30]);
        drop(subagent);
        let mut answered = [(); 4].map(|()| manager.pdu().request_id);
        answered.sort();
        assert_eq!(answered, [1, 2, 3, 4]);
        manager.next("1").is_told("2.0=2");
    });
}

#[test]
fn requests_for_a_stalled_subagent_are_bounded_and_delay_no_others() {
    with_gateway(
        |builder| with_neighbour(builder).max_concurrent_requests(4),
        |gateway, manager| {
            let (mut stalled, _healthy) =
                (gateway.subagent("1"), gateway.subagent("3").serve("3.0=3"));
            let mut flooder = gateway.manager();
            for arc in 0..200 {
                flooder.get(&format!("1.{arc}"));
                manager.get("2.0 3.0").is_told("2.0=2 3.0=3");
            }
            eventually(|| gateway.agent.dropped_requests() == 200 - 128);
            manager.set("3.0=4").is_told("3.0=4");
            for _ in 0..128 {
                let request = stalled.expect(GET);
                let binding = format!("{}=1", name(&request.ranges[0].0));
                stalled.answer(&request, &binding);
                flooder.is_told(&binding);
            }
            assert_eq!(stalled.ping(), 0);
        },
    );
}

#[test]
fn a_subagent_that_writes_and_never_reads_is_not_buffered_for_without_limit() {
    with_gateway(with_neighbour, |gateway, manager| {
        let mut subagent = gateway.session();
        // The refusal repeats the binding, so it is as long as the request.
        let pdu = subagent.pdu(
            DEALLOCATE,
            0,
            &subagent.list(&bindings(&format!("1={}", "x".repeat(60_000)))),
        );
        subagent.socket.set_write_timeout(Some(std::time::Duration::from_millis(100))).unwrap();
        let taken = (0..2000).take_while(|_| subagent.socket.write_all(&pdu).is_ok()).count();
        assert!(taken < 2000, "the master holds 120 MB for it");
        let _healthy = gateway.subagent("3").serve("3.0=3");
        manager.get("2.0 3.0").is_told("2.0=2 3.0=3");
    });
}
