//! The order of SETs, and what waits when handlers are slow.

use super::common::*;

#[test]
fn the_sets_of_one_connection_are_applied_in_their_order() {
    for register in [ASYNC, BLOCKING, SYNC, MIXED] {
        let probe = Probe::new();
        let served = serve(register(builder(), probe.clone()));
        let (mut wire, numbers) = (served.tcp(), 100..300);
        wire.send(&numbers.clone().flat_map(|number| set(1, &[number])).collect::<Vec<_>>());
        numbers.clone().for_each(|_| wire.assert_answered(1));
        let calls: Vec<_> =
            numbers.map(|number| format!("test {number}, commit {number}")).collect();
        assert_eq!(probe.calls(), calls.join(", "));
    }
}

#[test]
fn a_set_to_a_quick_handler_is_answered_while_slow_reads_fill_the_limit() {
    for register in PATIENT {
        let (slow, quick, object) = (Probe::new(), Probe::new(), oid!(1, 3, 8, 1));
        let builder = register(builder(), slow.clone()).sync_handler(oid!(1, 3, 8), quick.clone());
        let served = serve(builder.max_concurrent_requests(2));
        let mut reads = served.udp();
        (0..3).for_each(|_| reads.send(&get(1, row(SLOW))));
        eventually(|| served.agent.dropped_requests() == 1 && slow.slow_calls() == 2);
        for mut wire in [served.udp(), served.tcp()] {
            wire.send(&request(
                PduType::SetRequest,
                2,
                vec![VarBind::new(object.clone(), 0.into())],
            ));
            wire.assert_answered(2);
        }
        assert_eq!(quick.calls(), "test 1, commit 1, test 1, commit 1");
        slow.release();
    }
}

#[test]
fn quick_sets_that_wait_behind_a_slow_one_have_a_limit_of_their_own() {
    for register in PATIENT {
        let (slow, object) = (Probe::new(), VarBind::new(oid!(1, 3, 8, 1), 0.into()));
        let builder = register(builder(), slow.clone()).sync_handler(oid!(1, 3, 8), Probe::new());
        let served = serve(builder.max_concurrent_requests(2));
        let mut wire = served.udp();
        wire.send(&set(1, &[SLOW]));
        eventually(|| slow.slow_calls() == 1);
        (0..5).for_each(|_| wire.send(&request(PduType::SetRequest, 1, vec![object.clone()])));
        eventually(|| served.agent.dropped_requests() == 3);
        slow.release();
        (0..3).for_each(|_| wire.assert_answered(1));
    }
}

#[test]
fn sixteen_requests_of_a_connection_are_under_way_and_the_rest_wait() {
    for register in PATIENT {
        let probe = Probe::new();
        let served = serve(register(builder(), probe.clone()));
        let mut wire = served.tcp();
        wire.send(&get(1, row(SLOW)).repeat(20));
        eventually(|| probe.slow_calls() >= 16);
        served.tcp().assert_serves();
        assert_eq!(served.agent.counters().get(agent::Counter::InPackets), 17);
        probe.release();
        (0..20).for_each(|_| wire.assert_answered(1));
    }
}
