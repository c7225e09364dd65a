//! What a read through the proxy returns, and what the device is asked for it.

use std::collections::BTreeMap;

use sansnmp_tests::device::report;

use super::common::*;

fn start() -> (Device, Served) {
    let device = Device::start();
    let served = gateway(to(&device, Version::V2c));
    (device, served)
}

#[test]
fn the_bindings_for_a_device_go_in_one_pdu_of_the_same_type() {
    let (device, served) = start();
    for mut manager in [served.manager(), served.tcp_manager()] {
        let found = manager.rows(get([name(9), after().oid, name(2), name(9)]));
        assert_eq!(found, [rows([9]), vec![after()], rows([2, 9])].concat());
        assert_eq!(manager.rows(next([name(5), name(1)])), rows([6, 2]));
        assert_eq!(
            manager.rows(bulk(1, 3, [name(30), name(10), name(20)])),
            rows([31, 11, 21, 12, 22, 13, 23])
        );
        let shapes: Vec<_> =
            device.take().iter().map(|it| (it.pdu_type, it.error_status, it.error_index)).collect();
        assert_eq!(shapes, [(GetRequest, 0, 0), (GetNextRequest, 0, 0), (GetBulkRequest, 1, 3)]);
    }
}

#[test]
fn a_request_of_many_bindings_stays_one_request() {
    let (device, served) = start();
    assert_eq!(served.manager().rows(get((1..=ROWS).map(name))), rows(1..=ROWS));
    assert_eq!(served.manager().rows(next((1..ROWS).map(name))), rows(2..=ROWS));
    assert_eq!(served.manager().rows(bulk(0, 59, [name(1)])), rows(2..=ROWS));
    assert_eq!(device.take_shapes(), [(GetRequest, 60), (GetNextRequest, 59), (GetBulkRequest, 1)]);
}

#[test]
fn a_request_that_does_not_reach_the_subtree_is_not_forwarded() {
    let (device, served) = start();
    let mut manager = served.manager();
    assert_eq!(manager.rows(next([everything(), last_object().oid])), [before(), after()]);
    assert_eq!(manager.rows(bulk(0, 1, [everything()])), [before()]);
    assert_eq!(manager.rows(bulk(0, 0, [name(1)])), []);
    assert_eq!(manager.rows(get([])), []);
    assert_eq!(device.take(), []);
}

#[test]
fn subtrees_of_one_device_share_a_pdu_and_two_devices_get_one_each() {
    let [first, second] = [Device::start(), Device::start()];
    let served = serve(
        front()
            .proxy(name(1), to(&first, Version::V2c))
            .proxy(name(2), to(&second, Version::V2c))
            .proxy(name(3), to(&first, Version::V2c)),
    );
    assert_eq!(served.manager().rows(get([1, 2, 3].map(name))), rows(1..=3));
    assert_eq!([first.take_shapes(), second.take_shapes()], [[(GetRequest, 2)], [(GetRequest, 1)]]);
    assert_eq!(walk(&served.writer(), everything()), between_own(rows(1..=3)));
}

#[test]
fn a_bulk_walk_costs_the_device_one_pdu_for_each_of_the_managers_and_one_to_enter() {
    let (device, served) = start();
    assert_eq!(walk(&served.writer(), everything()), between_own(rows(1..=ROWS)));
    let shapes = device.take_shapes();
    assert_eq!(
        shapes,
        [(GetRequest, 1), (GetBulkRequest, 1), (GetBulkRequest, 1), (GetBulkRequest, 1)]
    );
}

#[test]
fn a_longer_prefix_inside_the_subtree_is_served_by_the_gateway() {
    let device = Device::with((1..=3).map(|n| VarBind::new(name(n).child(0), "device".into())));
    let served =
        serve(front().proxy(subtree(), to(&device, Version::V2c)).scalar(name(2), || "own"));
    let values = walk(&served.writer(), subtree()).into_iter().map(|row| row.value);
    assert_eq!(Vec::from_iter(values), ["device", "own", "device"].map(Value::from));
}

#[test]
fn a_forwarded_context_shows_the_device_and_nothing_of_the_gateway() {
    let outer = [oid!(0, 1, 1), oid!(2, 5, 1)].map(|oid| VarBind::new(oid, 1.into()));
    let device = Device::with(rows(1..=3).into_iter().chain(outer.clone()));
    let builder =
        front().builtins(Builtins::ALL).configure(managed).community_config(community_of("ups"));
    let served = serve(
        builder
            .grant("ups", SecurityModel::Any, ConfigTables::ALL)
            .proxy_context("ups", to(&device, Version::V2c)),
    );
    let mut manager = served.manager_as("ups");
    let mut found = manager.rows(bulk(0, 20, [oid!(0, 0)]));
    found.retain(|row| !row.value.is_exception());
    let [low, high] = outer;
    assert_eq!(found, [vec![low, first_object()], rows(1..=3), vec![last_object(), high]].concat());
    let own = manager.rows(get([oid!("sysUpTime.0"), oid!("snmpEngineID.0"), after().oid]));
    assert!(own.iter().all(|row| row.value == Value::NoSuchObject), "{own:?}");
    assert_eq!(manager.outcome(set([(contact(), 1)])), (NoCreation, 1));
    served.manager().assert_is_served();
}

#[test]
fn built_in_objects_inside_a_forwarded_subtree_are_hidden() {
    let theirs = VarBind::new(oid!("sysName.0"), "ups".into());
    let device = Device::with([theirs.clone()]);
    let system = oid!(1, 3, 6, 1, 2, 1, 1);
    let served = serve(builder().proxy(system.clone(), to(&device, Version::V2c)));
    assert_eq!(walk(&served.writer(), system), [theirs]);
    assert_eq!(served.read(&oid!("sysUpTime.0")), Value::NoSuchObject);
    assert_eq!(
        served.manager().outcome(pdu(SetRequest, vec![VarBind::new(contact(), "me".into())])),
        (NoCreation, 1)
    );
    assert!(matches!(served.read(&oid!("snmpInPkts.0")), Value::Counter32(_)));
}

/// RFC 3413 section 3.5.1.1 step 3, and section 3.5.1.2 step 3.
#[test]
fn managers_that_use_the_same_request_id_each_get_their_own_answer() {
    let (device, served) = start();
    device.hold();
    let mut managers = [served.manager(), served.manager()];
    for (manager, row) in managers.iter_mut().zip(1..) {
        manager.send(&Pdu { request_id: -7, ..get([name(row)]) });
    }
    eventually(|| device.count() == 2);
    device.release();
    for (manager, row) in managers.iter_mut().zip(1..) {
        let reply = manager.reply();
        assert_eq!((reply.request_id, reply.varbinds), (-7, rows([row])));
    }
    let seen = device.take();
    assert_ne!(seen[0].request_id, seen[1].request_id);
}

/// RFC 3413 section 3.5.1.2 step 3.
#[test]
fn an_error_of_the_device_points_at_the_managers_binding() {
    let (device, served) = start();
    device.script(|seen, answer| {
        fail_if(true, GenErr, seen, answer);
        answer.pdu.error_index =
            1 + seen.pdu.varbinds.iter().position(|it| it.oid == name(7)).unwrap_or(0) as i32;
    });
    let names = [everything(), name(1), after().oid, name(7), name(9)];
    for request in [get(names.clone()), next(names.clone()), bulk(1, 2, names)] {
        assert_eq!(served.manager().outcome(request.clone()), (GenErr, 4), "{}", request.pdu_type);
    }
}

/// RFC 3413 section 3.5.1.3 would pass the Report on. It concerns the proxy's credentials, though,
/// and a manager would take it to be about its own.
#[test]
fn a_report_from_the_device_is_gen_err() {
    let device = Device::start();
    let served = gateway(to(&device, Version::V3));
    device.script(|seen, answer| {
        if !seen.is_probe {
            answer.pdu = report(seen.pdu.request_id, v3::Report::UnknownContext);
        }
    });
    assert_eq!(served.manager().outcome(get([name(1)])), (GenErr, 1));
    device.mute(false);
    device.reboot();
    assert_eq!(served.manager().rows(get([name(1)])), rows([1]));
}

#[test]
fn names_of_128_arcs_are_read_and_walked_past() {
    let long = |last| VarBind::new(name(1).join(&[5; 118]).child(last), 0.into());
    let all = vec![long(0), long(1), long(u32::MAX), rows([2]).remove(0)];
    let device = Device::with(all.clone());
    for version in [Version::V1, Version::V2c] {
        let served = gateway(to(&device, version));
        for version in [Version::V1, Version::V2c] {
            assert_eq!(walk(&served.client(front_login(version)), subtree()), all);
        }
        assert_eq!(served.manager().rows(next(all[..3].iter().map(|it| it.oid.clone()))), all[1..]);
    }
}

#[test]
fn a_subagent_reads_through_its_proxy_and_forwards_no_set() {
    let device = Device::start();
    let master = serve(front().agentx_master("tcp:127.0.0.1:0"));
    let address = format!("tcp:{}", master.agent.agentx_addrs()[0]);
    let subagent =
        serve(Agent::builder().agentx(address).proxy(subtree(), to(&device, Version::V2c)));
    eventually(|| subagent.agent.master_state() == Some(agent::MasterState::Registered));
    assert_eq!(walk(&master.writer(), everything()), between_own(rows(1..=ROWS)));
    assert_eq!(master.manager().outcome(set([(name(1), 9)])), (NotWritable, 1));
    assert_eq!(device.value(&name(1)), Some(1.into()));
}

#[test]
fn nothing_is_kept_from_one_request_for_the_next() {
    let (device, served) = start();
    let mut manager = served.manager();
    assert_eq!(manager.rows(bulk(0, 3, [name(1)])), rows(2..=4));
    device.edit(|objects| objects.0.retain(|oid, _| *oid != name(3) && *oid != name(5)));
    assert_eq!(manager.rows(bulk(0, 3, [name(1)])), rows([2, 4, 6]));
}

#[test]
fn a_walk_of_a_table_that_changes_has_every_lasting_row_once_and_in_order() {
    for version in [Version::V1, Version::V2c] {
        let device = Device::with(rows((2..=200).step_by(2)));
        let served = gateway(to(&device, version));
        let (mut manager, mut found) = (served.manager(), vec![before()]);
        let mut random = fastrand::Rng::with_seed(1);
        while found.last() != Some(&after()) {
            let more = manager.rows(bulk(0, 7, [found.last().unwrap().oid.clone()]));
            found.extend(more.into_iter().filter(|row| !row.value.is_exception()));
            let passing = rows((1..200).step_by(2).filter(|_| random.bool()));
            let changed = passing.into_iter().chain(rows((2..=200).step_by(2)));
            device.edit(|objects| {
                objects.0 = BTreeMap::from_iter(changed.map(|row| (row.oid, row.value)))
            });
        }
        assert!(found.is_sorted_by(|a, b| a.oid < b.oid));
        found.retain(|row| row.value.as_i32().is_some_and(|n| n % 2 == 0));
        assert_eq!(found, rows((2..=200).step_by(2)));
    }
}

#[test]
fn a_reply_that_the_manager_cannot_take_is_cut_or_too_big() {
    let wide = |n| VarBind::new(name(n), "x".repeat(200).as_str().into());
    let device = Device::with((1..=ROWS).map(wide));
    let served = serve(front().max_message_size(484).proxy(subtree(), to(&device, Version::V2c)));
    assert_eq!(served.manager().rows(bulk(0, 50, [name(1)])), [2, 3].map(wide));
    let reply = served.manager().ask(&get((1..=3).map(name)));
    assert_eq!((verdict(&reply), reply.varbinds), ((TooBig, 0), vec![]));
}

#[test]
fn the_device_is_asked_for_no_more_repetitions_than_a_reply_can_hold() {
    let (device, served) = start();
    let found = served.manager().rows(bulk(0, i32::MAX, [name(1)]));
    assert_eq!(found[..60], [rows(2..=ROWS), vec![after()]].concat());
    assert!(device.take().iter().all(|pdu| pdu.error_index < 10_000));
}
