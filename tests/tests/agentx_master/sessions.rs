//! Opening, pinging and closing, and what every administrative PDU goes through (section 7.1).

use super::common::*;

/// A well-formed body for each type that needs a session, Close apart.
fn administrative(subagent: &Scripted) -> [(u8, Vec<u8>); 8] {
    let (region, index) = (subagent.region_body(&"1".into()), subagent.list(&bindings("1.1=1")));
    let id = subagent.fields(&[Field::Oid(at("9").arcs(), 0)]);
    let event = VarBind::new(at(".1.3.6.1.6.3.1.1.4.1.0"), Value::ObjectIdentifier(at("0.1")));
    [
        (REGISTER, region.clone()),
        (UNREGISTER, region),
        (NOTIFY, subagent.list(&[event])),
        (PING, Vec::new()),
        (ALLOCATE, index.clone()),
        (DEALLOCATE, index),
        (ADD_CAPS, [id.clone(), subagent.fields(&[Field::Text(b"text")])].concat()),
        (REMOVE_CAPS, id),
    ]
}

#[test]
fn sessions_have_distinct_ids_across_transports_and_may_share_a_connection() {
    with_gateway(plain, |gateway, manager| {
        let mut first = gateway.subagent("1");
        let mut second = first.twin().open(UNHURRIED).with("2");
        let over_tcp = Scripted::connect(&gateway.agent.agentx_addrs()[0].into(), false).open(0);
        let ids =
            std::collections::BTreeSet::from([first.session, second.session, over_tcp.session]);
        assert_eq!(ids.len(), 3);

        assert_eq!((first.close(), first.ping(), first.close()), (0, NOT_OPEN, NOT_OPEN));
        manager.get("1.0 2.0");
        second.answers(GET, "2.0=2");
        manager.is_told("1.0=NoSuchObject 2.0=2");
    });
}

#[test]
fn a_session_keeps_the_byte_order_of_its_open_and_is_read_in_either() {
    with_gateway(plain, |gateway, manager| {
        let mut subagent = gateway.session();
        let mut turned = subagent.twin();
        turned.is_big ^= true;
        assert_eq!(turned.register("1"), 0);
        manager.get("1.0");
        turned.answer(&subagent.expect(GET), "1.0=258");
        manager.is_told("1.0=258");
    });
}

#[test]
fn a_pdu_is_refused_unless_its_session_is_open_on_that_connection() {
    with_gateway(plain, |gateway, _| {
        let (mut owner, mut stranger) = (gateway.subagent("1"), gateway.session());
        for session in [0, owner.session, u32::MAX] {
            stranger.session = session;
            for (kind, body) in administrative(&stranger) {
                let response = stranger.ask(kind, 0, &body);
                assert_eq!((response.error, response.index), (NOT_OPEN, 0), "type {kind}");
                // Step 6: the bindings come back even so.
                let has_list = [NOTIFY, ALLOCATE, DEALLOCATE].contains(&kind);
                assert_eq!(
                    stranger.list(&response.bindings),
                    if has_list { body } else { Vec::new() }
                );
            }
            assert_eq!(stranger.close(), NOT_OPEN);
        }
        assert_eq!(owner.unregister("1"), 0);
    });
}

#[test]
fn a_context_must_be_one_that_the_agent_has() {
    with_gateway(with_red, |gateway, _| {
        for (context, error) in [("blue", UNSUPPORTED_CONTEXT), ("red", 0), ("", 0)] {
            let mut subagent = gateway.session().in_context(context);
            for (kind, body) in administrative(&subagent) {
                assert_eq!(subagent.ask(kind, 0, &body).error, error, "type {kind} in {context:?}");
            }
        }
    });
}

#[test]
fn a_malformed_pdu_gets_parse_error_and_the_session_goes_on() {
    with_gateway(plain, |gateway, _| {
        let mut subagent = gateway.session();
        let mut bodies = Vec::from(administrative(&subagent));
        bodies.extend([(OPEN, subagent.open_body(0)), (CLOSE, vec![1, 0, 0, 0])]);
        for (kind, body) in bodies {
            // An empty list of bindings is well formed.
            let shortest = if [NOTIFY, ALLOCATE, DEALLOCATE].contains(&kind) { 4 } else { 0 };
            for len in (shortest..body.len()).step_by(4) {
                assert_eq!(
                    subagent.ask(kind, 0, &body[..len]).error,
                    PARSE_ERROR,
                    "{len} bytes of type {kind}"
                );
            }
        }
        for kind in [0, 19, 255] {
            assert_eq!(subagent.ask(kind, 0, &[]).error, PARSE_ERROR);
        }
        let unknown_type =
            subagent.fields(&[Field::Halves(3, 0), Field::Oid(&[1, 3], 0), Field::Word(0)]);
        assert_eq!(subagent.ask(ALLOCATE, 0, &unknown_type).error, PARSE_ERROR);
        assert_eq!(
            subagent.register(Region { subtree: Oid::from_slice(&[1; 129]), .."1".into() }),
            PARSE_ERROR
        );
        assert_eq!(subagent.register("1"), 0);
    });
}

#[test]
fn a_subagent_cannot_send_the_requests_of_a_master() {
    with_gateway(plain, |gateway, _| {
        let mut subagent = gateway.session();
        let range =
            subagent.fields(&[Field::Oid(&[1, 3, 6, 1, 2, 1, 1, 3, 0], 0), Field::Oid(&[], 0)]);
        for kind in GET..=CLEANUP {
            let response = subagent.ask(kind, 0, &range);
            assert!(response.error >= OPEN_FAILED && response.bindings.is_empty(), "{response:?}");
        }
    });
}

#[test]
fn pdus_may_come_in_any_pieces() {
    with_gateway(plain, |gateway, _| {
        let mut subagent = gateway.session();
        let stream = Vec::from_iter((1..=200).flat_map(|arc| {
            subagent.pdu(REGISTER, 0, &subagent.region_body(&arc.to_string().as_str().into()))
        }));
        let (start, rest) = stream.split_at(150);
        start.chunks(1).chain([rest]).for_each(|piece| subagent.send(piece));
        for packet in 2..202 {
            let response = subagent.expect(RESPONSE);
            assert_eq!((response.packet, response.error), (packet, 0));
        }
    });
}

#[test]
fn a_response_carries_the_agents_uptime() {
    with_gateway(plain, |gateway, manager| {
        let mut uptime =
            || manager.get(".1.3.6.1.2.1.1.3.0").pdu().varbinds[0].value.as_u32().unwrap();
        eventually(|| uptime() > 0);
        let (before, mut subagent) = (uptime(), gateway.connect());
        let opened = subagent.ask(OPEN, 0, &subagent.open_body(0));
        subagent.session = opened.session;
        let times = [before, opened.uptime, subagent.ask(PING, 0, &[]).uptime, uptime()];
        assert!(times.is_sorted(), "{times:?}");
    });
}

#[test]
fn what_a_session_holds_is_freed_by_a_close_and_by_a_lost_connection() {
    with_gateway(plain, |gateway, manager| {
        for says_close in [true, false] {
            let mut subagent = gateway.subagent("1");
            let twin = subagent.twin().open(0).with("2");
            assert_eq!(subagent.ask_with(ALLOCATE, 0, &bindings("1.1=7")).error, 0);
            let mut sessions = vec![subagent, twin];
            match says_close {
                true => sessions.iter_mut().for_each(|it| assert_eq!(it.close(), 0)),
                false => sessions.clear(),
            }
            eventually(|| manager.get("1.0 2.0").reply() == "1.0=NoSuchObject 2.0=NoSuchObject");
        }
        assert_eq!(
            gateway.subagent("1").with("2").ask_with(ALLOCATE, 0, &bindings("1.1=7")).error,
            0
        );
    });
}
