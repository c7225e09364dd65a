//! Tables and SETs that are large enough to be searched, and not scanned.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::device::*;

fn names(prefix: &str, count: usize) -> Vec<&'static str> {
    Vec::from_iter((0..count).map(|number| &*format!("{prefix}{number}").leak()))
}

#[test]
fn each_of_many_communities_has_its_rights_through_any_change() {
    let (rng, names) = (&mut Rng::with_seed(1), names("c", 40));
    let (mut device, mut rights) = (Device::administered(), BTreeMap::new());
    for step in 0..300 {
        let name = names[rng.usize(..names.len())];
        if rng.u8(..3) == 0 {
            device.edit(|config| _ = config.remove_community(name.as_bytes()));
            rights.remove(name);
        } else {
            let may_write = rng.bool();
            let community = if may_write { Community::read_write } else { Community::read_only };
            device.edit(|config| _ = config.add_community(community(name.as_bytes())));
            rights.insert(name, [true, may_write]);
        }
        for name in [name, names[rng.usize(..names.len())]] {
            let expected = rights.get(name).copied().unwrap_or_default();
            assert_eq!(device.rights(&v2c(name)), expected, "step {step}");
        }
    }
    assert_eq!(device.walk(ADMIN, "snmpCommunityName").len(), rights.len() + 1);
}

#[test]
fn a_manager_creates_renames_and_destroys_one_of_many_communities() {
    let names = names("c", 20);
    let add_all = |config: &mut Edit<'_>| {
        names.iter().for_each(|it| _ = config.add_community(Community::read_only(it.as_bytes())));
    };
    let mut device = Device::with(add_all);
    let admitted = |device: &mut Device| ["old", "new"].map(|name| device.admits(&v2c(name)));
    assert_eq!(admitted(&mut device), [false, false]);
    device.write(&new_community("old", "guest"));
    assert_eq!(admitted(&mut device), [true, false]);
    device.write(&[bind("snmpCommunityName", &implied("old"), "new")]);
    assert_eq!(admitted(&mut device), [false, true]);

    let mut restarted = Device::with(add_all);
    assert_eq!(admitted(&mut restarted), [false, false]);
    restarted.edit(|config| _ = config.restore(&device.flash.snapshot.borrow()));
    assert_eq!(admitted(&mut restarted), [false, true]);

    device.write(&[bind("snmpCommunityStatus", &implied("old"), DESTROY)]);
    assert_eq!(admitted(&mut device), [false, false]);
    assert!(names.iter().all(|name| device.admits(&v2c(name))));
}

#[test]
fn of_a_groups_many_access_rows_that_with_the_longest_context_applies() {
    let contexts = names("v", 60);
    let mut device = Device::new(|config| {
        config.add_user(User::read_only(b"ann", None)).add_member(b"ann", SecurityModel::Usm, b"g");
        config.add_view(b"all", &[Subtree::include(&[1])]).add_context(b"w");
        let row = AccessRow::new(b"g").view(ViewKind::Read, b"all");
        config.add_access(row.context_prefix(b"v1"));
        for (number, context) in contexts.iter().enumerate() {
            config.add_context(context.as_bytes());
            match number % 3 {
                0 => config.add_access(row.context(context.as_bytes())),
                1 if number > 1 => {
                    config.add_access(AccessRow::new(b"g").context(context.as_bytes()))
                }
                _ => continue,
            };
        }
    });
    for (number, &context) in contexts.iter().enumerate() {
        let reads = number % 3 == 0 || number == 1 || number % 3 == 2 && context.starts_with("v1");
        assert_eq!(device.rights(&Login::User("ann", None, context))[0], reads, "{context}");
    }
    assert_eq!(device.rights(&Login::User("ann", None, "w")), [false; 2]);
}

#[test]
fn a_large_set_has_the_effect_of_its_rows_set_one_by_one() {
    let rng = &mut Rng::with_seed(1);
    let (mut at_once, mut one_by_one) = (Device::administered(), Device::administered());
    let mut bindings = Vec::new();
    for name in names("c", 30) {
        one_by_one.write(&new_community(name, name));
        bindings.extend(new_community(name, name));
    }
    rng.shuffle(&mut bindings);
    // A row that lacks a required cell fails the whole SET, at its status.
    let incomplete = [&bindings[..], &new_community("c", "c")[1..]].concat();
    at_once.refuses(&incomplete, InconsistentValue, incomplete.len());
    // Of two bindings for one status, the first is refused unless the last agrees.
    let opposed = [&[bind("snmpCommunityStatus", &implied("c7"), CREATE_AND_WAIT)], &bindings[..]];
    at_once.refuses(&opposed.concat(), InconsistentValue, 1);
    at_once.write(&bindings);
    assert_eq!(at_once.security_rows(ADMIN), one_by_one.security_rows(ADMIN));
}
