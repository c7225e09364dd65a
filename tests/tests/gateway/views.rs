//! The gateway's views apply to what is forwarded, and nothing outside the subtree gets out.

use super::common::*;

/// Gives [`WRITER`] these views.
fn restricted(builder: AgentBuilder, read: View, write: View) -> AgentBuilder {
    builder.vacm(|vacm| {
        vacm.group(WRITER, SecurityModel::Any, "all")
            .access("all", |entry| entry.read_view("read").write_view("write"))
            .view("read", |_| read)
            .view("write", |_| write)
    })
}

fn all() -> View {
    View::new().include(everything())
}

#[test]
fn what_the_view_excludes_is_neither_asked_for_nor_returned() {
    let device = Device::start();
    let read = (5..=55).map(name).fold(all(), View::exclude);
    let served = serve(
        restricted(front(), read, View::new().include(name(1)))
            .proxy(subtree(), to(&device, Version::V2c)),
    );
    let mut manager = served.manager();
    assert_eq!(manager.rows(get([name(5)]))[0].value, Value::NoSuchObject);
    assert_eq!(manager.outcome(set([(name(1), 0), (name(2), 0)])), (NoAccess, 2));
    assert_eq!(device.take(), []);
    manager.rows(get([name(5), name(4)]));
    assert_eq!(device.take()[0].varbinds, [VarBind::null(name(4))]);
    for version in [Version::V1, Version::V2c] {
        let found = walk(&served.client(front_login(version)), everything());
        assert_eq!(found, between_own(rows((1..5).chain(56..=ROWS))));
    }
}

#[test]
fn a_subtree_outside_the_view_costs_the_device_nothing() {
    let device = Device::start();
    let builder = restricted(front(), all().exclude(subtree()), View::new());
    let served = serve(builder.community("stranger").proxy(subtree(), to(&device, Version::V2c)));
    assert_eq!(walk(&served.writer(), everything()), between_own(vec![]));
    assert_eq!(served.manager_as("stranger").outcome(get([name(1)])).0, AuthorizationError);
    assert_eq!(device.take(), []);
}

#[test]
fn a_large_excluded_subtree_is_jumped_over() {
    let hidden = (0..5000).map(|n| VarBind::new(name(2).child(n), 0.into()));
    let device = Device::with(hidden.chain(rows([1, 3])));
    for version in [Version::V1, Version::V2c] {
        let served = serve(
            restricted(front(), all().exclude(name(2)), View::new())
                .proxy(subtree(), to(&device, version)),
        );
        assert_eq!(served.manager().rows(next([name(1)])), rows([3]));
        assert!(device.take().len() <= 4);
    }
}

#[test]
fn a_read_only_community_sends_no_set_to_the_device() {
    let device = Device::start();
    let served = serve(front().community("reader").proxy(subtree(), to(&device, Version::V2c)));
    assert_ne!(served.manager_as("reader").outcome(set([(name(1), 0)])).0, NoError);
    assert_eq!(device.take(), []);
}

#[test]
fn the_devices_objects_outside_the_subtree_cannot_be_read_or_written() {
    let device = Device::start();
    let served = gateway(to(&device, Version::V2c));
    let mut manager = served.manager();
    for outside in [first_object().oid, last_object().oid] {
        assert_eq!(manager.rows(get([outside.clone()]))[0].value, Value::NoSuchObject);
        assert_eq!(manager.outcome(set([(outside, 0)])), (NotWritable, 1));
    }
    assert_eq!(device.take(), []);
    assert_eq!(manager.rows(next([before().oid, name(ROWS)])), [rows([1]), vec![after()]].concat());
}

#[test]
fn a_device_cannot_slip_other_objects_into_a_reply_or_an_error() {
    let device = Device::start();
    let builder = restricted(front(), all().exclude(name(30)), all());
    let served = serve(builder.proxy(subtree(), to(&device, Version::V2c)));
    let secret = |oid| VarBind::new(oid, "secret".into());
    for smuggled in [first_object().oid, last_object().oid, after().oid, name(30)].map(secret) {
        for status in [NoError, GenErr, NoSuchName, TooBig, WrongValue] {
            let smuggled = smuggled.clone();
            device.script(move |seen, answer| {
                fail_if(status != NoError, status, seen, answer);
                answer.pdu.varbinds.fill(smuggled.clone());
            });
            for request in
                [get([name(1)]), next([name(1)]), bulk(0, 3, [name(1)]), set([(name(1), 1)])]
            {
                let reply = served.manager().ask(&request);
                let is_own = |row: &VarBind| {
                    row.value != "secret".into() && (row.oid == name(1) || row.oid == after().oid)
                };
                assert!(reply.varbinds.iter().all(is_own), "{request:?} got {reply:?}");
            }
        }
    }
}

#[test]
fn managers_with_different_views_who_ask_the_same_at_once_each_keep_their_view() {
    let device = Device::start();
    let builder = restricted(front(), all(), all()).community("guest").vacm(|vacm| {
        vacm.group("guest", SecurityModel::Any, "guests")
            .access("guests", |entry| entry.read_view("some"))
            .view("some", |_| all().exclude(name(2)))
    });
    let served = serve(builder.proxy(subtree(), to(&device, Version::V2c)));
    device.hold();
    let mut managers = [served.manager(), served.manager_as("guest")];
    for manager in &mut managers {
        manager.send(&next([name(1)]));
        manager.assert_is_served();
    }
    device.release();
    assert_eq!(managers.map(|mut it| it.reply().varbinds), [rows([2]), rows([3])]);
}

/// A name of up to three arcs under [`subtree`]'s parent, from so few arcs that names collide.
fn random_name(random: &mut fastrand::Rng) -> Oid {
    let arcs = (0..random.usize(1..=3)).map(|_| [0, 1, 2, 3, u32::MAX][random.usize(..5)]);
    subtree().parent().unwrap().join(&Vec::from_iter(arcs))
}

#[test]
fn a_gateway_answers_as_an_agent_that_has_the_devices_objects_itself() {
    for seed in share(0..32) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let objects = |random: &mut fastrand::Rng| -> Vec<VarBind> {
            let value = |n| if n % 4 == 0 { Value::Counter64(n) } else { Value::Gauge32(n as u32) };
            let rows =
                (0..40).map(|_| VarBind::new(random_name(random), value(random.u64(..1000))));
            rows.chain([first_object(), last_object()]).collect()
        };
        let mut view = all();
        for _ in 0..random.usize(..6) {
            let (oid, mask) = (random_name(random), vec![0xff - random.u8(..2)]);
            view = if random.bool() { view.exclude_masked(oid, mask) } else { view.include(oid) };
        }
        let [mut proxied, mut direct] =
            [(); 2].map(|()| restricted(front(), view.clone(), View::new()));
        let mut devices = Vec::new();
        for _ in 0..4 {
            let (mut prefix, objects) = (random_name(random), objects(random));
            prefix = if random.bool() { prefix.parent().unwrap() } else { prefix };
            if devices.iter().any(|(taken, _)| *taken == prefix) {
                continue;
            }
            let device = Device::with(objects.clone());
            let table = || -> OidTable<Value> {
                let inside = objects.iter().filter(|row| row.oid.starts_with(&prefix));
                inside.map(|row| (row.oid.clone(), device.value(&row.oid).unwrap())).collect()
            };
            direct = direct.sync_handler(prefix.clone(), table());
            proxied = match random.usize(..4) {
                0 => proxied.sync_handler(prefix.clone(), table()),
                1 => proxied.proxy(prefix.clone(), to(&device, Version::V1)),
                _ => proxied.proxy(prefix.clone(), to(&device, Version::V2c)),
            };
            devices.push((prefix, device));
        }
        let agents = [serve(proxied), serve(direct)];
        for _ in 0..40 {
            let names: Vec<_> = (0..random.usize(1..=4)).map(|_| random_name(random)).collect();
            let (is_v1, least) = (random.bool(), names.len());
            let request = match random.usize(..3) {
                0 => get(names),
                1 if !is_v1 => bulk(random.i32(0..3), random.i32(1..12), names),
                _ => next(names),
            };
            let [got, mut expected] = agents.each_ref().map(|agent| {
                let mut reply =
                    if is_v1 { agent.v1_manager() } else { agent.manager() }.ask(&request);
                for row in
                    reply.varbinds.iter_mut().filter(|row| row.value == Value::NoSuchInstance)
                {
                    row.value = Value::NoSuchObject;
                }
                reply
            });
            // A GETBULK may end after any whole repetition.
            expected.varbinds.truncate(got.varbinds.len().max(least));
            assert_eq!(got, expected, "seed {seed}, v1: {is_v1}, {request:?}");
        }
    }
}
