//! A manager and a device of different versions (RFC 3584 section 4.3).

use super::common::*;

fn big(number: u32) -> VarBind {
    VarBind::new(name(number), Value::Counter64(1 << 40))
}

#[test]
fn each_version_reads_and_writes_a_device_of_each_version() {
    for behind in VERSIONS {
        let device = Device::start();
        let served = serve(with_user(front()).proxy(subtree(), to(&device, behind)));
        for version in VERSIONS {
            let client = served.client(front_login(version));
            assert_eq!(
                walk(&client, everything()),
                between_own(rows(1..=ROWS)),
                "{version} to {behind}"
            );
            for value in [0, 7] {
                wait(client.set(&name(7), value.into())).unwrap();
                assert_eq!(device.value(&name(7)), Some(value.into()));
            }
        }
    }
}

#[test]
fn a_getbulk_reaches_a_v1_device_as_one_getnext() {
    let device = Device::start();
    let served = gateway(to(&device, Version::V1));
    assert_eq!(served.manager().rows(bulk(1, 10, [1, 10, 20].map(name))), rows([2, 11, 21]));
    let seen: Vec<_> = device
        .take()
        .iter()
        .map(|it| (it.pdu_type, it.error_status, it.error_index, it.varbinds.len()))
        .collect();
    assert_eq!(seen, [(GetNextRequest, 0, 0, 3)]);
}

#[test]
fn no_such_name_from_a_v1_device_costs_a_v2c_manager_only_that_binding() {
    let device = Device::start();
    device.edit(|objects| _ = objects.0.remove(&last_object().oid));
    let served = gateway(to(&device, Version::V1));
    let found = served.manager().rows(get([1, 99, 2, 98].map(name)));
    assert_eq!([&found[0], &found[2]], [&rows([1])[0], &rows([2])[0]]);
    assert!(found[1].value.is_exception() && found[3].value.is_exception());
    let ends = [name(ROWS), name(1)];
    assert_eq!(served.manager().rows(next(ends.clone())), [vec![after()], rows([2])].concat());
    assert_eq!(served.manager().rows(bulk(0, 5, ends))[..2], [vec![after()], rows([2])].concat());
    assert_eq!(served.v1_manager().outcome(get([1, 99, 2].map(name))), (NoSuchName, 2));
}

#[test]
fn too_big_from_the_device_has_no_bindings_and_no_index() {
    for behind in [Version::V1, Version::V2c] {
        let device = Device::start();
        device.script(|seen, answer| fail_if(true, TooBig, seen, answer));
        let served = gateway(to(&device, behind));
        for request in [get([1, 2].map(name)), next([1, 2].map(name)), set([(name(1), 1)])] {
            let reply = served.manager().ask(&request);
            assert_eq!(
                (verdict(&reply), reply.varbinds),
                ((TooBig, 0), vec![]),
                "{}",
                request.pdu_type
            );
            assert_eq!(served.v1_manager().outcome(request), (TooBig, 0));
        }
    }
}

/// The RFC would ask again for the first binding alone. The proxy's manager asks for all in smaller
/// requests, which gives a whole repetition.
#[test]
fn a_getbulk_that_is_too_big_for_a_v1_device_gets_what_fits_and_no_error() {
    let device = Device::start();
    let served = gateway(to(&device, Version::V1));
    let request = || bulk(0, 5, [1, 10, 20, 30].map(name));
    device.script(|seen, answer| fail_if(seen.pdu.varbinds.len() > 1, TooBig, seen, answer));
    assert_eq!(served.manager().rows(request()), rows([2, 11, 21, 31]));
    device.script(|seen, answer| fail_if(true, TooBig, seen, answer));
    assert_eq!(served.manager().rows(request()), []);
}

#[test]
fn a_v1_get_of_a_counter64_or_of_an_exception_is_no_such_name() {
    let device = Device::with([rows([1]), vec![big(2)]].concat());
    let served = gateway(to(&device, Version::V2c));
    for missing in [2, 3] {
        assert_eq!(
            served.v1_manager().outcome(get([after().oid, name(1), name(missing)])),
            (NoSuchName, 3)
        );
    }
    assert_eq!(served.manager().rows(get([name(2)])), [big(2)]);
}

#[test]
fn a_v1_getnext_skips_counter64_rows_and_ends_with_no_such_name() {
    let device = Device::with((2..500).map(big).chain(rows([1, 500])));
    let builder =
        front().community_config(community_of("ups")).proxy_context("", to(&device, Version::V2c));
    let served = serve(builder.context("ups"));
    let mut manager = served.v1_manager();
    assert_eq!(manager.rows(next([subtree(), name(1), name(300)])), rows([1, 500, 500]));
    assert_eq!(manager.outcome(next([name(1), last_object().oid])), (NoSuchName, 2));
}

/// RFC 3584 section 4.4.
#[test]
fn the_status_of_a_set_is_passed_on_and_mapped_for_a_v1_manager() {
    let device = Device::start();
    let served = gateway(to(&device, Version::V2c));
    let classes: [(&[ErrorStatus], _); 3] = [
        (&[WrongValue, WrongEncoding, WrongType, WrongLength, InconsistentValue], BadValue),
        (&[NoAccess, NotWritable, NoCreation, InconsistentName, AuthorizationError], NoSuchName),
        (&[GenErr, ResourceUnavailable, CommitFailed, UndoFailed], GenErr),
    ];
    for (statuses, in_v1) in classes {
        for &status in statuses {
            device.script(move |seen, answer| fail_if(true, status, seen, answer));
            assert_eq!(served.manager().outcome(set([(name(1), 1)])).0, status);
            assert_eq!(served.v1_manager().outcome(set([(name(1), 1)])).0, in_v1, "{status}");
        }
    }
}

/// RFC 3584 section 4.4.
#[test]
fn an_authorization_error_that_becomes_no_such_name_is_counted_and_blames_a_binding() {
    let device = Device::start();
    device.script(|seen, answer| fail_if(true, AuthorizationError, seen, answer));
    let served = gateway(to(&device, Version::V2c));
    for (request, count) in
        [get([name(1)]), next([name(1)]), set([(name(1), 1)])].into_iter().zip(1..)
    {
        assert_eq!(served.manager().outcome(request.clone()), (AuthorizationError, 0));
        assert_eq!(served.v1_manager().outcome(request), (NoSuchName, 1));
        assert_eq!(served.agent.counters().get(Counter::BadCommunityUses), count);
    }
}

#[test]
fn the_status_of_a_v1_device_is_passed_on_as_it_is() {
    let device = Device::start();
    let served = gateway(to(&device, Version::V1));
    for mut manager in [served.manager(), served.v1_manager()] {
        assert_eq!(manager.outcome(set([(name(1), 1), (name(99), 1)])), (NoSuchName, 2));
        assert_eq!(
            manager.outcome(pdu(SetRequest, vec![VarBind::new(name(1), "text".into())])),
            (BadValue, 1)
        );
    }
}

#[test]
fn a_counter64_is_not_written_to_a_v1_device() {
    let device = Device::start();
    let served = gateway(to(&device, Version::V1));
    let (status, index) =
        served.manager().outcome(pdu(SetRequest, [rows([1]), vec![big(2)]].concat()));
    assert_eq!((status, index), (WrongType, 2));
    assert_eq!(device.take(), []);
}
