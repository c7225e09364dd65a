//! The limits of the core's master. They take much work and involve no adapter, so they run on one.

use crate::blocking::common::agent::ConfigTables;
use crate::blocking::common::*;
use crate::blocking::indexes::allocate;

#[test]
fn a_session_has_the_limits_that_are_documented() {
    let gateway = Gateway::start(Way::UnixLittleEndian, plain);
    let mut subagent = gateway.session();
    assert_eq!(
        ["1.0-4294967295", "1.1-131073", "1.1-131072", "2"].map(|it| subagent.register(it)),
        [DENIED, DENIED, 0, DENIED]
    );
    assert_eq!(gateway.session().register("2"), 0);
    let capability = subagent.fields(&[Field::Oid(&[1, 3], 0), Field::Text(b"")]);
    assert_eq!((0..300).position(|_| subagent.ask(ADD_CAPS, 0, &capability).error != 0), Some(256));
}

#[test]
fn no_registration_near_the_agents_own_objects_hides_another_subagent() {
    let gateway = Gateway::start(Way::UnixLittleEndian, |builder| {
        builder.config_tables(ConfigTables::ALL).grant(
            COMMUNITY,
            SecurityModel::Any,
            ConfigTables::ALL,
        )
    });
    let mut manager = gateway.manager();
    let mut subtrees =
        std::collections::BTreeSet::from([".", ".0", ".1.40", ".2.4294967295", ".3"].map(at));
    for own in manager.walk_by(50, ".1.3") {
        subtrees.extend((1..=own.oid.len()).map(|len| Oid::from_slice(&own.oid.arcs()[..len])));
    }
    let (_steady, mut odd) = (gateway.subagent("1").serve("1.0=1"), gateway.session());
    for subtree in subtrees {
        let region = Region { subtree, ..ranked("", 1) };
        let error = odd.register(region.clone());
        assert_eq!(manager.get("1.0").reply(), "1.0=1", "{region:?}");
        assert!(error == DENIED || odd.unregister(region) == 0);
    }
}

#[test]
fn any_index_is_still_found_for_a_long_list_once_no_new_one_is_left() {
    let gateway = Gateway::start(Way::UnixLittleEndian, plain);
    let mut subagent = gateway.session();
    let greatest =
        Vec::from_iter((0..2000).map(|it| VarBind::new(at("1"), (i32::MAX - it).into())));
    assert_eq!(subagent.ask_with(ALLOCATE, 0, &greatest).error, 0);
    // Searching from 1 for each of these would outlast the test's patience.
    let given = subagent.ask_with(ALLOCATE, ANY_INDEX, &vec![greatest[0].clone(); 20_000]);
    let values = given.bindings.iter().chain(&greatest).map(|it| it.value.as_i32().unwrap());
    assert_eq!((given.error, std::collections::BTreeSet::from_iter(values).len()), (0, 22_000));
}

#[test]
fn the_index_objects_of_a_subagent_that_has_left_take_no_room_from_others() {
    let gateway = Gateway::start(Way::UnixLittleEndian, plain);
    let (mut greedy, mut other) = (gateway.session(), gateway.session());
    let objects = Vec::from_iter((0..4096).map(|arc| VarBind::new(at("1").child(arc), 1.into())));
    assert_eq!(greedy.ask_with(ALLOCATE, 0, &objects).error, 0);
    assert_eq!(allocate(&mut other, 0, "2=1").0, PROCESSING_ERROR);
    assert_eq!(greedy.close(), 0);
    assert_eq!(allocate(&mut other, 0, "2=1").0, 0);
    assert_eq!(allocate(&mut other, NEW_INDEX, "1.7=0"), (0, 0, "1.7=2".into()));
}
