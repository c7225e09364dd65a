//! GET, GETNEXT and GETBULK through honest subagents (sections 7.2.1 and 7.2.5).

use super::common::*;

#[test]
fn each_subagent_is_sent_all_its_names_in_one_pdu() {
    with_gateway(
        |builder| builder.scalar(at("4"), || 4),
        |gateway, manager| {
            let (mut first, mut second) = (gateway.subagent("1").with("3"), gateway.subagent("2"));
            manager.get("3.1 2.1 4.0 1.1 5.0 2.2");
            let requests = [
                first.answers(GET, "3.1=3 1.1=1"),
                second.answers(GET, "2.1=NoSuchInstance 2.2=NoSuchObject"),
            ];
            assert_eq!(
                requests.each_ref().map(Received::show_ranges),
                ["(3.1,.) (1.1,.)", "(2.1,.) (2.2,.)"]
            );
            manager
                .is_told("3.1=3 2.1=NoSuchInstance 4.0=4 1.1=1 5.0=NoSuchObject 2.2=NoSuchObject");

            manager.next("1.1 2.1 3.1");
            assert_eq!(first.answers(GET_NEXT, "1.2=1 3.2=3").show_ranges(), "(1.1,2) (3.1,4)");
            assert_eq!(second.answers(GET_NEXT, "2.2=2").show_ranges(), "(2.1,3)");
            manager.is_told("1.2=1 2.2=2 3.2=3");
        },
    );
}

#[test]
fn a_search_goes_on_in_the_next_region_within_the_same_transaction() {
    with_gateway(plain, |gateway, manager| {
        let (mut outer, mut inner) = (gateway.subagent("1"), gateway.subagent("1.5"));
        let transactions = [(); 2].map(|()| {
            manager.next("0");
            let first = outer.answers(GET_NEXT, "1=EndOfMibView");
            assert_eq!(inner.answers(GET_NEXT, "1.5=EndOfMibView").show_ranges(), "[1.5,1.6)");
            let second = outer.answers(GET_NEXT, "1.6=6");
            manager.is_told("1.6=6");
            assert_eq!([first.show_ranges(), second.show_ranges()], ["[1,1.5)", "[1.6,2)"]);
            assert!(first.transaction == second.transaction && first.packet != second.packet);
            first.transaction
        });
        assert_ne!(transactions[0], transactions[1]);
    });
}

#[test]
fn a_subagent_is_not_asked_what_follows_an_instance_within_it() {
    with_gateway(plain, |gateway, manager| {
        let serving = gateway.subagent(instance("1.1-3.7")).serve("1.1.7=1 1.2.7=2 1.3.7=3");
        assert_eq!(show(&manager.walk_by(0, "1")), "1.1.7=1 1.2.7=2 1.3.7=3");
        let asked = Vec::from_iter(serving.requests().iter().map(Received::show_ranges));
        assert_eq!(asked, ["[1.1.7,1.1.8)", "[1.2.7,1.2.8)", "[1.3.7,1.3.8)"]);
    });
}

#[test]
fn a_getbulk_stays_one_getbulk() {
    with_gateway(plain, |gateway, manager| {
        let serving =
            gateway.subagent("1").serve("1.1.0=0 1.2.1=1 1.2.2=2 1.2.3=3 1.3.1=4 1.3.2=5 1.3.3=6");
        manager
            .bulk(1, 3, "1.1 1.2 1.3")
            .is_told("1.1.0=0 1.2.1=1 1.3.1=4 1.2.2=2 1.3.2=5 1.2.3=3 1.3.3=6");
        let [request] = &serving.requests()[..] else { panic!("not one request") };
        assert_eq!((request.kind, request.error, request.index), (GET_BULK, 1, 3));

        manager.bulk(1, 0, "1.1 1.2").is_told("1.1.0=0");
        manager.bulk(0, 0, "1.1").is_told("");
        manager.bulk(9, 9, "1.1 1.2").is_told("1.1.0=0 1.2.1=1");
        manager.bulk(-1, 1, "1.1 1.2").is_told("1.1.0=0 1.2.1=1");
        for repetitions in [65_536, i32::MAX] {
            assert!(manager.bulk(0, repetitions, "1.3.1").reply().starts_with("1.3.2=5 1.3.3=6"));
        }
    });
}

#[test]
fn a_subagent_that_cuts_a_getbulk_short_or_has_none_is_still_walked() {
    let rows = "1.1.1=1 1.1.2=2 1.1.3=3 1.2.1=4 1.2.2=5 1.2.3=6";
    for most in [0, 1, 2, 3] {
        with_gateway(plain, |gateway, manager| {
            let _serving =
                gateway.subagent("1").serve_with(bindings(rows), move |objects, request| {
                    let mut found = honest(objects, request);
                    found.truncate(if request.kind == GET_BULK { most } else { usize::MAX });
                    found
                });
            manager
                .bulk(0, 3, "1.1 1.2")
                .is_told_at_least(2, "1.1.1=1 1.2.1=4 1.1.2=2 1.2.2=5 1.1.3=3 1.2.3=6");
            assert_eq!(manager.walk(""), rows);
        });
    }
}

#[test]
fn the_end_of_the_mib_is_reported_under_the_managers_own_name() {
    with_gateway(plain, |gateway, manager| {
        let _serving = gateway.subagent(".1.4").with(".1.6").serve(".1.4.1=1");
        manager.next(".1.4.1 .1.5").is_told(".1.4.1=EndOfMibView .1.5=EndOfMibView");
        manager.bulk(0, 2, ".1.4").is_told_at_least(1, ".1.4.1=1 .1.4.1=EndOfMibView");
        gateway.manager().v1().next(".1.4 .1.4.1").is_told("noSuchName@2");
    });
}

#[test]
fn values_of_every_type_pass_both_ways_unchanged() {
    let values = [
        Value::Integer(i32::MIN),
        "".into(),
        "five.".into(),
        Value::ObjectIdentifier(at(".0.0")),
        Value::ObjectIdentifier(at(".1.3.6.1.256.4294967295")),
        Value::IpAddress([127, 1, 2, 3]),
        Value::Counter32(u32::MAX),
        Value::Gauge32(1 << 31),
        Value::TimeTicks(3),
        Value::Opaque(vec![0x9f, 0x78, 4, 0x3f, 0, 0, 0].into()),
        Value::Counter64(0xf102_0304_0506_0708),
    ];
    let rows = Vec::from_iter(
        (1..).zip(values).map(|(arc, value)| VarBind::new(at("1").child(arc), value)),
    );
    with_gateway(plain, |gateway, manager| {
        let serving = gateway.subagent("1").serve_with(rows.clone(), honest);
        assert_eq!(manager.send(PduType::SetRequest, (0, 0), rows.clone()).pdu().varbinds, rows);
        assert_eq!(serving.requests()[0].bindings, rows);
        assert_eq!([manager.walk_by(0, "1"), manager.walk_by(20, "1")], [&rows[..]; 2]);
    });
}

#[test]
fn a_subagents_error_is_reported_at_the_managers_binding() {
    with_gateway(
        |builder| builder.scalar(at("2"), || 2),
        |gateway, manager| {
            let mut subagent = gateway.subagent("1");
            for (error, index, told) in [
                (GEN_ERR, 2, "genErr@4"),
                (GEN_ERR, 1, "genErr@2"),
                (PROCESSING_ERROR, 2, "genErr@4"),
            ] {
                manager.get("2.0 1.1 2.0 1.2");
                subagent.refuses(GET, error, index);
                manager.is_told(told);
                manager.next("2 1.1 2 1.2");
                subagent.refuses(GET_NEXT, error, index);
                manager.is_told(told);
            }
            for index in [0, 3, u16::MAX] {
                manager.get("2.0 1.1");
                subagent.refuses(GET, 999, index);
                manager.is_told("genErr@2");
            }
        },
    );
}

#[test]
fn an_snmpv1_manager_sees_no_counter64_and_no_exception() {
    with_gateway(plain, |gateway, _| {
        let mut rows = bindings("1.1=1 1.2 1.3 1.4=4 1.5");
        rows.iter_mut()
            .filter(|it| it.value == Value::Null)
            .for_each(|it| it.value = Value::Counter64(9));
        let (_first, _second) =
            (gateway.subagent("1").serve_with(rows, honest), gateway.subagent("2").serve("2.1=5"));
        let mut manager = gateway.manager().v1();
        assert_eq!(show(&manager.walk_by(0, "")), "1.1=1 1.4=4 2.1=5");
        manager.get("1.1 1.2").is_told("noSuchName@2");
        manager.get("1.1 1.4 1.9").is_told("noSuchName@3");
    });
}

#[test]
fn the_managers_view_decides_what_is_asked_and_what_comes_back() {
    let restricted = |builder: AgentBuilder| {
        builder.vacm(|vacm| {
            vacm.group(COMMUNITY, SecurityModel::V2c, "staff")
                .access("staff", |entry| entry.read_view("read").write_view("write"))
                .view("read", |view| {
                    view.include(at("1")).include(at("3")).exclude(at("1.2")).include(at("1.2.2"))
                })
                .view("write", |view| view.include(at("1.1")))
        })
    };
    with_gateway(restricted, |gateway, manager| {
        let serving = gateway
            .subagent("1")
            .with("3")
            .serve("1.1.1=1 1.2.1=666 1.2.2=2 1.2.3=666 1.3.1=3 3.1=4");
        // It would never answer, so it must never be asked.
        let mut hidden = gateway.subagent("2");
        manager.get("1.2.1 2.1").is_told("1.2.1=NoSuchObject 2.1=NoSuchObject");
        manager.set("1.1.1=5 1.3.1=5").is_told("noAccess@2");
        manager.set("2.1=5").is_told("noAccess@1");
        assert!(serving.requests().is_empty());
        assert_eq!(manager.walk(""), "1.1.1=1 1.2.2=2 1.3.1=3 3.1=4");
        assert_eq!(hidden.ping(), 0);
    });
}

#[test]
fn a_reply_that_is_too_big_is_cut_short_for_getbulk_and_refused_for_get() {
    with_gateway(plain, |gateway, manager| {
        let rows = Vec::from_iter(
            (1..=40).map(|arc| VarBind::new(at("1").child(arc), "x".repeat(1000).into())),
        );
        let huge = bindings(&format!("2.1={}", "x".repeat(70_000)));
        let _serving =
            gateway.subagent("1").with("2").serve_with([&rows[..], &huge].concat(), honest);
        manager.get("2.1").is_told("tooBig@0");
        let reply = manager.bulk(0, 1000, "1").pdu();
        assert!(
            reply.error_status == 0
                && !reply.varbinds.is_empty()
                && rows.starts_with(&reply.varbinds)
        );
    });
}

#[test]
fn a_walk_sees_rows_as_they_are_when_each_request_is_made() {
    with_gateway(plain, |gateway, manager| {
        let rows = Arc::new(Mutex::new("1.1=1 1.2=1 1.3=1 1.4=1 1.5=1"));
        let current = rows.clone();
        let _serving = gateway.subagent("1").serve_with(Vec::new(), move |_, request| {
            honest(
                &mut bindings(&current.lock().unwrap())
                    .into_iter()
                    .map(|it| (it.oid, it.value))
                    .collect(),
                request,
            )
        });
        manager.bulk(0, 2, "1").is_told("1.1=1 1.2=1");
        *rows.lock().unwrap() = "1.1=2 1.2.5=2 1.4=2 1.5=2";
        manager.bulk(0, 2, "1.2").is_told("1.2.5=2 1.4=2");
        *rows.lock().unwrap() = "1.5=3";
        manager.next("1.4").is_told("1.5=3");
    });
}

#[test]
fn a_walk_stays_whole_while_another_subagent_comes_and_goes() {
    with_gateway(plain, |gateway, manager| {
        let rows = Vec::from_iter((1..=30).map(|arc| format!("1.{arc}.0={arc}"))).join(" ");
        let _steady = gateway.subagent("1").serve(&rows);
        std::thread::scope(|scope| {
            let churn = scope.spawn(|| {
                let mut subagent = gateway.session();
                for arc in 0..100 {
                    // Its region holds no row, so the walks' rows stay the same.
                    let region = Region::from(&*format!("1.{}.5", arc % 30));
                    for kind in [REGISTER, UNREGISTER] {
                        let pdu = subagent.pdu(kind, 0, &subagent.region_body(&region));
                        subagent.send(&pdu);
                        while let Some(request) =
                            subagent.try_receive().filter(|it| it.kind != RESPONSE)
                        {
                            subagent
                                .answer(&request, &show(&honest(&mut Objects::new(), &request)));
                        }
                    }
                }
                subagent.serve("")
            });
            while {
                assert_eq!(manager.walk("1"), rows);
                !churn.is_finished()
            } {}
        });
    });
}
