//! Views and the choice of an access entry (RFC 3415).

use fastrand::Rng;
use sansnmp_core::agent::OidTable;
use sansnmp_core::vacm::{
    AccessBuilder, AccessEntry, Member, Principal, SecurityModel, Subtree, Vacm, VacmBuilder, View,
    ViewCheckResult, ViewKind, ViewRef, ViewSubtree,
};

use super::model::{is_visible, random_lines, random_oid, view_of};
use super::*;

#[test]
fn a_view_agrees_with_brute_force_and_check_subtree_never_claims_too_much() {
    for seed in 0..1000 {
        let rng = &mut Rng::with_seed(seed);
        let lines = random_lines(rng);
        let view = view_of(&lines);
        let mut names: Vec<_> = (0..20).map(|_| random_oid(rng)).collect();
        names.extend(lines.iter().map(|line| line.oid.arcs().to_vec()));
        for name in names {
            let is_in = is_visible(&lines, &name);
            assert_eq!(view.contains(&name[..].into()), is_in, "seed {seed}");
            let wrong = if is_in { ViewCheckResult::Excluded } else { ViewCheckResult::Included };
            for len in 0..=name.len().min(10) {
                assert_ne!(view.check_subtree(&name[..len].into()), wrong, "seed {seed}");
            }
        }
    }
}

#[test]
fn a_built_view_of_many_subtrees_agrees_with_brute_force() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let lines: Vec<_> = (0..40).flat_map(|_| random_lines(rng)).collect();
        let vacm = VacmBuilder::new()
            .group("user", SecurityModel::Usm, "group")
            .access("group", |entry| entry.read_view("view"))
            .view("view", |_| view_of(&lines));
        let vacm = vacm.build().unwrap();
        let user = Principal::new(SecurityModel::Usm, b"user", SecurityLevel::AuthPriv, b"");
        let view = vacm.view(&user, ViewKind::Read).unwrap();
        let names = (0..50).map(|_| random_oid(rng));
        for name in names.chain(lines.iter().map(|line| line.oid.arcs().to_vec())) {
            assert_eq!(view.contains(&name), is_visible(&lines, &name), "seed {seed}");
        }
    }
}

#[test]
fn check_subtree_is_definite_where_no_deeper_line_differs() {
    let view = View::new().include([1, 3].into()).exclude([1, 3, 7].into());
    assert_eq!(view.check_subtree(&[1, 3].into()), ViewCheckResult::Ambiguous);
    assert_eq!(view.check_subtree(&[1, 3, 6].into()), ViewCheckResult::Included);
    assert_eq!(view.check_subtree(&[1, 3, 7].into()), ViewCheckResult::Excluded);
    assert_eq!(view.check_subtree(&[1, 4].into()), ViewCheckResult::Excluded);
}

#[test]
fn an_entry_is_chosen_by_model_then_context_then_level() {
    use SecurityLevel::{AuthNoPriv, AuthPriv};
    let name = |rank: usize| Oid::from([1, 3, rank as u32]);
    // The first three never apply, and the rest are in falling order of preference.
    let entries: [fn(AccessBuilder) -> AccessBuilder; 8] = [
        |entry| entry.security_model(SecurityModel::V2c).context("vlan1"),
        |entry| entry.security_model(SecurityModel::Usm).context("vlan"),
        |entry| entry.security_model(SecurityModel::Usm).context("vlan1").security_level(AuthPriv),
        |entry| entry.security_model(SecurityModel::Usm).context_prefix(""),
        |entry| entry.context("vlan1"),
        |entry| entry.context_prefix("vlan").security_level(AuthNoPriv),
        |entry| entry.context_prefix("vlan"),
        |entry| entry.context_prefix("v").security_level(AuthNoPriv),
    ];
    for best in 3..=entries.len() {
        let mut builder = VacmBuilder::new().group("user", SecurityModel::Usm, "group");
        for rank in (0..3).chain(best..entries.len()) {
            builder = builder
                .access("group", |entry| entries[rank](entry).read_view(rank.to_string()))
                .view(rank.to_string(), |view| view.include(name(rank)));
        }
        let vacm = builder.build().unwrap();
        let principal = |model| Principal::new(model, b"user", AuthNoPriv, b"vlan1");
        let user = principal(SecurityModel::Usm);
        let chosen = vacm.view(&user, ViewKind::Read).map(|view| view.contains(name(best).arcs()));
        assert_eq!(chosen, (best < entries.len()).then_some(true));
        assert!(vacm.view(&user, ViewKind::Write).is_none());
        let community = principal(SecurityModel::V2c);
        assert!(vacm.view(&community, ViewKind::Read).is_none());
    }
}

#[test]
fn a_mask_frees_the_arcs_whose_bits_are_clear() {
    let entry = Oid::from([1, 3, 6, 1, 2, 1, 2, 2, 1]);
    let column = View::new().include_masked(entry.child(2), vec![0xFF, 0xC0]);
    assert!(column.contains(&entry.join(&[2, 100])) && !column.contains(&entry.join(&[3, 100])));
    let row = View::new().include_masked(entry.join(&[0, 5]), vec![0xFF, 0xA0]);
    assert!(row.contains(&entry.join(&[8, 5])) && !row.contains(&entry.join(&[8, 6])));
    assert_eq!(row.check_subtree(&entry.child(8)), ViewCheckResult::Ambiguous);
}

#[test]
fn a_row_that_cannot_be_encoded_fails_only_a_request_that_may_see_it() {
    // The mask hides the row without letting the search skip it unasked.
    const VIEW: ViewRef<'_> = ViewRef::new(&[
        Subtree::include(&[1, 3, 9]),
        Subtree::exclude(&[1, 3, 9, 0, 1]).masked(&[0b1110_1000]),
    ]);
    let rows = [binding(&[1, 3, 9, 5, 1], Oid::from([9, 9])), binding(&[1, 3, 9, 5, 2], 2)];
    let table: OidTable<Value> = rows.iter().cloned().map(|row| (row.oid, row.value)).collect();
    let mounts = [Mount::new(&[1, 3, 9], &table)];
    let members = [Member::new(b"login", SecurityModel::Any, b"group")];
    let entries = [AccessEntry::new(b"group").read(VIEW)];
    let request = read(PduType::GetNextRequest, &[&[1, 3, 9]]);
    for login in [Login::V1, Login::V2c] {
        let hidden = login.ask(&config().vacm(Vacm::new(&members, &entries)), &mounts, &request);
        assert_eq!(hidden, response(ErrorStatus::NoError, 0, &rows[1..]));
        let seen = login.ask(&config(), &mounts, &request);
        assert_eq!(seen, response(ErrorStatus::GenErr, 1, &request.varbinds));
    }
}

#[test]
fn a_counter64_in_place_of_a_built_in_object_is_out_of_view_for_v1() {
    let system = |arc| [1, 3, 6, 1, 2, 1, 1, arc, 0];
    let (contact, name) = (system(4), system(5));
    let table: OidTable<Value> = [(Oid::from(name), Value::Counter64(1))].into_iter().collect();
    let mounts = [Mount::new(&name[..7], &table)];
    let ask = |login: Login, request: &Pdu| login.ask(&config(), &mounts, request);
    let (get, next) =
        (read(PduType::GetRequest, &[&name]), read(PduType::GetNextRequest, &[&contact]));
    assert_eq!(ask(Login::V1, &get), response(ErrorStatus::NoSuchName, 1, &get.varbinds));
    assert_eq!(ask(Login::V1, &next).varbinds, [binding(&system(6), "")]);
    assert_eq!(ask(Login::V2c, &next).varbinds, [binding(&name, Value::Counter64(1))]);
}

#[test]
fn a_view_that_grows_between_searches_agrees_with_brute_force() {
    let (rng, mut view, mut lines) = (&mut Rng::with_seed(1), View::new(), Vec::new());
    for _ in 0..100 {
        for line in random_lines(rng).into_iter().filter(|line| line.oid.len() > 1) {
            lines.push(line.clone());
            view = match line.included {
                true => view.include_masked(line.oid, line.mask),
                false => view.exclude_masked(line.oid, line.mask),
            };
        }
        let subtrees = subtrees_of(&lines);
        for name in (0..20).map(|_| random_oid(rng)) {
            assert_eq!(view.contains(&name[..].into()), is_visible(&lines, &name));
            let scanned = ViewRef::new(&subtrees).check_subtree(&name);
            assert_eq!(view.check_subtree(&name[..].into()), scanned);
        }
        assert_eq!(view, view_of(&lines));
    }
}

/// The arcs of a line, with `None` for each that its mask leaves free.
pub fn pattern(line: &ViewSubtree) -> Vec<Option<u32>> {
    let is_wild = |at: usize| line.mask.get(at / 8).is_some_and(|bits| bits << (at % 8) < 0x80);
    let arcs = line.oid.arcs().iter().enumerate();
    Vec::from_iter(arcs.map(|(at, &arc)| (!is_wild(at)).then_some(arc)))
}

pub fn subtrees_of(lines: &[ViewSubtree]) -> Vec<Subtree<'_>> {
    Vec::from_iter(lines.iter().map(|line| match line.included {
        true => Subtree::include(line.oid.arcs()).masked(&line.mask),
        false => Subtree::exclude(line.oid.arcs()).masked(&line.mask),
    }))
}

#[test]
fn a_walk_sees_the_same_rows_of_a_large_view_whether_it_is_owned_in_order_or_nearly_in_order() {
    let name =
        |rng: &mut Rng, len| Oid::new([1, 3, 9].into_iter().chain((0..len).map(|_| rng.u32(..5))));
    let members = [Member::new(b"login", SecurityModel::Any, b"group")];
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let mut lines = Vec::from_iter((0..150).map(|count| ViewSubtree {
            oid: name(rng, 2 + count % 3),
            mask: if rng.u8(..8) == 0 { vec![0xE0 | rng.u8(..) | rng.u8(..)] } else { vec![] },
            included: rng.bool(),
        }));
        lines.sort_by_key(pattern);
        lines.dedup_by_key(|line| pattern(line));
        assert!(lines.len() > 64);
        let table: OidTable<Value> = (0..200).map(|_| (name(rng, 4), Value::Integer(0))).collect();
        let rows = table.iter().map(|(oid, _)| oid).filter(|oid| is_visible(&lines, oid.arcs()));
        let (visible, owned, in_order) =
            (Vec::from_iter(rows), view_of(&lines), subtrees_of(&lines));
        let mut nearly = in_order.clone();
        nearly.swap(rng.usize(..32), rng.usize(32..64));
        for view in [(&owned).into(), ViewRef::new(&in_order), ViewRef::new(&nearly)] {
            let entries = [AccessEntry::new(b"group").read(view)];
            let request = Pdu { error_index: 300, ..read(PduType::GetBulkRequest, &[&[1, 3, 9]]) };
            let config = config().vacm(Vacm::new(&members, &entries));
            let reply = Login::V2c.ask(&config, &[Mount::new(&[1, 3, 9], &table)], &request);
            let rows = reply.varbinds.iter().filter(|it| it.value != Value::EndOfMibView);
            assert_eq!(Vec::from_iter(rows.map(|it| &it.oid)), visible, "seed {seed}");
        }
    }
}
