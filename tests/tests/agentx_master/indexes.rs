//! Index allocation (sections 7.1.2 and 7.1.3).

use super::common::*;

#[track_caller]
pub fn allocate(subagent: &mut Scripted, flags: u8, text: &str) -> (u16, u16, String) {
    subagent.ask_with(ALLOCATE, flags, &bindings(text)).outcome()
}

#[track_caller]
fn release(subagent: &mut Scripted, text: &str) -> (u16, u16, String) {
    subagent.ask_with(DEALLOCATE, NEW_INDEX, &bindings(text)).outcome()
}

#[test]
fn a_value_belongs_to_one_session_for_each_object_and_context() {
    with_gateway(with_red, |gateway, _| {
        let (mut first, mut second) = (gateway.session(), gateway.session());
        assert_eq!(allocate(&mut first, 0, "1=7 2=eth0"), (0, 0, "1=7 2=eth0".into()));
        assert_eq!(allocate(&mut first, 0, "1=7"), (ALREADY_ALLOCATED, 1, "1=7".into()));
        assert_eq!(allocate(&mut second, 0, "2=eth0").0, ALREADY_ALLOCATED);
        assert_eq!(allocate(&mut second, 0, "3=7 1=8").0, 0);
        assert_eq!(allocate(&mut second.twin().in_context("red"), 0, "1=7").0, 0);

        assert_eq!(release(&mut second, "1=7"), (NOT_ALLOCATED, 1, "1=7".into()));
        assert_eq!(release(&mut first, "1=7"), (0, 0, "1=7".into()));
        assert_eq!(release(&mut first, "1=7").0, NOT_ALLOCATED);
        assert_eq!(allocate(&mut second, 0, "1=7").0, 0);
    });
}

#[test]
fn a_list_is_allocated_or_released_whole_or_not_at_all() {
    with_gateway(plain, |gateway, _| {
        let mut subagent = gateway.session();
        for (text, error) in
            [("1=1 2=2 1=1", ALREADY_ALLOCATED), ("1=1 2=2 1=one", WRONG_INDEX_TYPE)]
        {
            assert_eq!(allocate(&mut subagent, 0, text), (error, 3, text.into()));
        }
        assert_eq!(
            allocate(&mut subagent, NEW_INDEX, "1=0 2=Null"),
            (WRONG_INDEX_TYPE, 2, "1=0 2=Null".into())
        );
        assert_eq!(allocate(&mut subagent, 0, "1=1 2=2").0, 0);
        for text in ["1=1 2=2 2=3", "1=1 2=2 1=1"] {
            assert_eq!(release(&mut subagent, text), (NOT_ALLOCATED, 3, text.into()));
        }
        assert_eq!(release(&mut subagent, "1=1 2=2").0, 0);
    });
}

#[test]
fn an_object_has_one_type_for_as_long_as_it_has_values() {
    with_gateway(plain, |gateway, _| {
        let mut subagent = gateway.session();
        for text in ["1=Null", "1=NoSuchObject", "1=EndOfMibView"] {
            assert_eq!(allocate(&mut subagent, 0, text), (WRONG_INDEX_TYPE, 1, text.into()));
        }
        let values = [
            1.into(),
            "a".into(),
            Value::Gauge32(1),
            Value::IpAddress([127, 0, 0, 1]),
            Value::ObjectIdentifier(at("5")),
        ];
        let lists = values.map(|it| [VarBind::new(at("1"), it)]);
        for held in &lists {
            assert_eq!(subagent.ask_with(ALLOCATE, 0, held).bindings, held);
            for other in lists.iter().filter(|it| *it != held) {
                assert_eq!(subagent.ask_with(ALLOCATE, 0, other).error, WRONG_INDEX_TYPE);
            }
            assert_eq!(subagent.ask_with(DEALLOCATE, 0, held).error, 0);
        }
    });
}

#[test]
fn a_new_index_was_never_allocated_and_any_index_is_not_allocated_now() {
    with_gateway(plain, |gateway, _| {
        let mut seen = bindings("1=1 1=2 1=4");
        let mut gone = gateway.session();
        assert_eq!((gone.ask_with(ALLOCATE, 0, &seen).error, gone.close()), (0, 0));
        let (mut subagent, mut held) = (gateway.session(), Vec::new());
        for flags in [NEW_INDEX, ANY_INDEX, NEW_INDEX, ANY_INDEX, NEW_INDEX | ANY_INDEX] {
            let given = subagent.ask_with(ALLOCATE, flags, &bindings("1=1 1=1"));
            assert_eq!((given.error, given.bindings.len()), (0, 2));
            for binding in &given.bindings {
                assert!(binding.oid == at("1") && binding.value.as_i32().unwrap() > 0);
                assert!(
                    !if flags == ANY_INDEX { &held } else { &seen }.contains(binding),
                    "{binding:?}"
                );
                seen.push(binding.clone());
                held.push(binding.clone());
            }
            assert_eq!(subagent.ask_with(DEALLOCATE, 0, &[held.pop().unwrap()]).error, 0);
        }
    });
}

#[test]
fn the_greatest_value_does_not_make_a_generated_index_wrap_around() {
    with_gateway(plain, |gateway, _| {
        let mut subagent = gateway.session();
        for (name, top) in [("1", Value::Integer(i32::MAX)), ("2", Value::Gauge32(u32::MAX))] {
            let held = [VarBind::new(at(name), top)];
            assert_eq!(subagent.ask_with(ALLOCATE, 0, &held).error, 0);
            for flags in [NEW_INDEX, ANY_INDEX] {
                let given = subagent.ask_with(ALLOCATE, flags, &held);
                let is_usable =
                    given.bindings != held && given.bindings[0].value.as_u32() > Some(0);
                assert!(
                    given.error == 0 && is_usable
                        || (flags, given.error) == (NEW_INDEX, NONE_AVAILABLE),
                    "{given:?}"
                );
            }
        }
    });
}
