//! Who serves a name (sections 7.1.4 and 7.1.5).

use super::common::agent::ConfigTables;
use super::common::*;

const SECURITY: [&str; 9] = [
    ".1.3.6.1.2.1.190",
    ".1.3.6.1.2.1.198",
    ".1.3.6.1.6.3.10",
    ".1.3.6.1.6.3.11",
    ".1.3.6.1.6.3.12",
    ".1.3.6.1.6.3.13",
    ".1.3.6.1.6.3.15",
    ".1.3.6.1.6.3.16",
    ".1.3.6.1.6.3.18",
];

#[test]
fn the_longest_subtree_wins_and_then_the_lowest_priority() {
    with_gateway(plain, |gateway, manager| {
        let all = |value| {
            format!("1.1.0={value} 1.2.0={value} 1.3.0={value} 1.4.0={value} 1.5.0={value}")
        };
        let _outer = gateway.subagent(ranked("1", 1)).serve(&all(1));
        let _inner = gateway.subagent(ranked("1.2", 255)).with("1.4").serve(&all(2));
        assert_eq!(manager.walk(""), "1.1.0=1 1.2.0=2 1.3.0=1 1.4.0=2 1.5.0=1");
        let better = gateway.subagent(ranked("1.4", 126)).with(ranked("1", 2)).serve(&all(3));
        assert_eq!(manager.walk(""), "1.1.0=1 1.2.0=2 1.3.0=1 1.4.0=3 1.5.0=1");
        drop(better);
        eventually(|| manager.get("1.4.0").reply() == "1.4.0=2");
    });
}

#[test]
fn a_subtree_that_is_registered_at_that_priority_is_a_duplicate_even_within_a_range() {
    with_gateway(plain, |gateway, _| {
        let (mut first, mut second) = (gateway.subagent("1.2-4.7").with("2"), gateway.session());
        for region in ["2", "1.2.7", "1.4.7", "1.4-9.7", "1.3.1-9", "0-1.3.7", "1-3"] {
            assert_eq!(
                [first.register(region), second.register(region)],
                [DUPLICATE; 2],
                "{region}"
            );
        }
        for region in ["1", "1.1.7", "1.5-9.7", "1.2-4.8", "1.3.1-6", "1.2-4.7.0", "1.2-4"] {
            assert_eq!(second.register(region), 0, "{region}");
        }
        assert_eq!(second.register(ranked("1.2-4.7", 128)), 0);
    });
}

#[test]
fn rows_registered_as_ranges_are_walked_column_by_column() {
    with_gateway(plain, |gateway, manager| {
        let all = |value| {
            Vec::from_iter((0..15).map(|it| format!("1.{}.{}={value}", it / 3, it % 3))).join(" ")
        };
        let _first = gateway.subagent("1.1-3.1").serve(&all(1));
        let _second = gateway.subagent(instance("1.2-3.2")).serve(&all(2));
        assert_eq!(manager.walk(""), "1.1.1=1 1.2.1=1 1.2.2=2 1.3.1=1 1.3.2=2");
        manager
            .get("1.0.1 1.4.1 1.1.2 1.3.2")
            .is_told("1.0.1=NoSuchObject 1.4.1=NoSuchObject 1.1.2=NoSuchObject 1.3.2=2");
    });
}

#[test]
fn the_place_of_a_range_counts_the_arcs_of_the_prefix() {
    with_gateway(plain, |gateway, manager| {
        let mut subagent = gateway.session();
        // This is the example of section 6.2.3: row 7 of ifTable.
        let arcs = subagent.fields(&[1, 2, 2, 1, 1, 7, 22].map(Field::Word));
        assert_eq!(
            subagent.ask(REGISTER, 0, &[&[0, 127, 10, 0, 6, 2, 0, 0], &arcs[..]].concat()).error,
            0
        );
        let _serving = subagent.serve(".1.3.6.1.2.1.2.2.1.22.7=1 .1.3.6.1.2.1.2.2.1.23.7=2");
        assert_eq!(manager.walk(".1.3.6.1.2.1.2"), ".1.3.6.1.2.1.2.2.1.22.7=1");
    });
}

#[test]
fn a_range_that_names_no_subtree_is_refused() {
    with_gateway(plain, |gateway, manager| {
        let mut subagent = gateway.session();
        for range in [(8, 4), (9, 9), (255, 9)] {
            assert_ne!(
                subagent.register(Region { range: Some(range), .."5".into() }),
                0,
                "{range:?}"
            );
        }
        manager.get("5.0").is_told("5.0=NoSuchObject");
    });
}

#[test]
fn the_greatest_arc_and_the_longest_name_can_be_registered() {
    with_gateway(plain, |gateway, manager| {
        let (longest, top) = (["2"; 121].join("."), u32::MAX);
        let rows = format!("1.{top}=1 1.{top}.{top}=2 {longest}=3 3.{top}.1=4");
        let subagent = gateway.subagent(&*format!("1.{top}")).with(instance(&longest));
        let _serving =
            subagent.with(&*format!("3.{}-{top}", top - 1)).serve(&format!("{rows} 2.0=9 4.0=9"));
        assert_eq!(manager.walk(""), rows);
    });
}

#[test]
fn only_an_exact_match_from_the_same_session_unregisters() {
    with_gateway(with_red, |gateway, manager| {
        let (mut owner, mut other) = (gateway.subagent("1.2-4"), gateway.session());
        for region in
            ["1.2".into(), "1.2-3".into(), "1.2-5".into(), "1-4.2".into(), ranked("1.2-4", 9)]
        {
            assert_eq!(owner.unregister(region), UNKNOWN_REGISTRATION);
        }
        assert_eq!(other.unregister("1.2-4"), UNKNOWN_REGISTRATION);
        assert_eq!(owner.twin().in_context("red").unregister("1.2-4"), UNKNOWN_REGISTRATION);
        assert_eq!(
            [owner.unregister("1.2-4"), owner.unregister("1.2-4")],
            [0, UNKNOWN_REGISTRATION]
        );
        manager.get("1.3.0").is_told("1.3.0=NoSuchObject");
        assert_eq!(other.register("1.3"), 0);
    });
}

#[test]
fn a_registration_holds_in_its_context_alone() {
    with_gateway(with_red, |gateway, manager| {
        let default = gateway.subagent("1").with("2").serve("1.0=1 2.0=1");
        let red = gateway.session().in_context("red").with("1").with("3").serve("1.0=2 3.0=2");
        assert_eq!(manager.walk(""), "1.0=1 2.0=1");
        assert_eq!(gateway.manager().with("red").walk(""), "1.0=2 3.0=2");
        gateway.manager().with("red").set("3.0=5").is_told("3.0=5");
        manager.set("3.0=5").is_told("notWritable@1");
        assert!(default.requests().iter().all(|it| it.context.is_none()));
        assert!(
            red.requests().iter().all(|it| it.kind > TEST || it.context.as_deref() == Some("red"))
        );
    });
}

#[test]
fn the_agents_own_objects_are_registrations_of_priority_127() {
    let own = |builder: AgentBuilder| {
        let table = |arc| {
            OidTable::<Value>::from_iter([1, 2].map(|it| (at(&format!("{arc}.{it}.0")), 0.into())))
        };
        (1..=4).fold(builder, |builder, arc| builder.sync_handler(at(&arc.to_string()), table(arc)))
    };
    with_gateway(own, |gateway, manager| {
        let mut subagent =
            gateway.subagent(ranked("", 1)).with(ranked("1", 126)).with(ranked("2", 128));
        assert_eq!(
            [subagent.register("3"), subagent.register("3-5"), subagent.register("4.2")],
            [DUPLICATE, DUPLICATE, 0]
        );
        let serving = subagent.serve("1.3.0=1 2.3.0=1 3.3.0=1 4.2.1=1 5.0=1");
        assert_eq!(
            manager.walk(""),
            "1.3.0=1 2.1.0=0 2.2.0=0 3.1.0=0 3.2.0=0 4.1.0=0 4.2.1=1 5.0=1"
        );
        manager
            .get("1.1.0 4.2.0 2.1.0")
            .is_told("1.1.0=NoSuchInstance 4.2.0=NoSuchInstance 2.1.0=0");
        drop(serving);
        eventually(|| manager.get("1.1.0 4.2.0").reply() == "1.1.0=0 4.2.0=0");
    });
}

#[test]
fn objects_that_are_mounted_later_take_their_place_among_the_registrations() {
    with_gateway(plain, |gateway, manager| {
        let _serving = gateway.subagent("1").serve("1.1.0=1 1.2.0=1 1.3.0=1");
        wait(gateway.agent.reconfigure(|change| change.scalar(at("1.2"), || 0))).unwrap();
        assert_eq!(manager.walk(""), "1.1.0=1 1.2.0=0 1.3.0=1");
        wait(gateway.agent.reconfigure(|change| change.unmount(at("1.2")))).unwrap();
        assert_eq!(manager.walk(""), "1.1.0=1 1.2.0=1 1.3.0=1");
    });
}

#[test]
fn a_built_in_scalar_stays_ours_under_a_wider_registration() {
    with_gateway(plain, |gateway, manager| {
        let (name, other) = (".1.3.6.1.2.1.1.5.0", ".1.3.6.1.2.1.1.99.0");
        let _wide =
            gateway.subagent(ranked(".1.3.6.1.2.1.1", 1)).serve(&format!("{name}=wide {other}=1"));
        manager.set(&format!("{name}=ours")).is_told(&format!("{name}=ours"));
        manager.get(&format!("{name} {other}")).is_told(&format!("{name}=ours {other}=1"));
        let _exact =
            gateway.subagent(ranked(".1.3.6.1.2.1.1.5", 1)).serve(&format!("{name}=exact"));
        assert_eq!(manager.walk(".1.3.6.1.2.1.1.5"), format!("{name}=exact"));
    });
}

#[test]
fn the_security_subtrees_cannot_be_registered_in_any_form() {
    with_gateway(with_red, |gateway, _| {
        for mut subagent in [gateway.session(), gateway.session().in_context("red")] {
            for subtree in SECURITY {
                let regions = [
                    ranked(subtree, 1),
                    ranked(&format!("{subtree}.1.2-5"), 1),
                    instance(&format!("{subtree}.9.1.0")),
                ];
                assert_eq!(regions.map(|it| subagent.register(it)), [DENIED; 3], "{subtree}");
            }
            for range in [
                ".1.3.6.1.6.3.14-15",
                ".1.3.6.1.6.2-4.15.1",
                ".1.3.6.1.5-6.3.16.1.2",
                ".0-1.3.6.1.6.3.18",
            ] {
                assert_eq!(subagent.register(ranked(range, 1)), DENIED, "{range}");
            }
            assert_eq!(subagent.register(".1.3.6.1.6.3.14"), 0);
        }
    });
}

#[test]
fn a_subagent_around_the_security_subtrees_is_neither_asked_nor_believed_about_them() {
    let administered = |builder: AgentBuilder| {
        builder.config_tables(ConfigTables::ALL).grant(
            COMMUNITY,
            SecurityModel::Any,
            ConfigTables::ALL,
        )
    };
    for configure in [plain, administered] {
        with_gateway(configure, |gateway, manager| {
            let names = |manager: &mut Manager| {
                SECURITY
                    .map(|it| Vec::from_iter(manager.walk_by(7, it).into_iter().map(|it| it.oid)))
            };
            let ours = names(manager);
            let forged = SECURITY.map(|it| format!("{it}.1.2.2.1.3.1=666")).join(" ");
            let rows = bindings(&format!("{forged} .1.3.6.1.6.3.14.1=1 .1.3.6.1.6.3.17.1=2"));
            let subagent = gateway.subagent(ranked(".1.3", 1)).with(ranked(".1.3.6.1.6.3", 1));
            // It disregards the end of each range.
            let serving = subagent.serve_with(rows, |objects, request| {
                let ranges =
                    request.ranges.iter().map(|it| (it.0.clone(), it.1, at("."))).collect();
                honest(objects, &Received { ranges, ..request.clone() })
            });
            assert_eq!(names(manager), ours);
            for repetitions in [0, 40] {
                let all = show(&manager.walk_by(repetitions, ".1.3"));
                assert!(
                    all.contains("3.14.1=1") && all.contains("3.17.1=2") && !all.contains("=666"),
                    "{all}"
                );
            }
            for binding in forged.split(' ') {
                assert!(!manager.get(binding).reply().contains("=666"));
                assert!(manager.set(binding).reply().ends_with("@1"));
            }
            for request in serving.requests() {
                assert!(request.kind < TEST);
                assert!(
                    request
                        .ranges
                        .iter()
                        .all(|it| SECURITY.iter().all(|subtree| !it.0.starts_with(&at(subtree))))
                );
            }
        });
    }
}

#[test]
fn a_context_that_is_added_later_can_be_registered_in_until_it_is_removed() {
    with_gateway(plain, |gateway, _| {
        let mut subagent = gateway.session().in_context("red");
        assert_eq!(subagent.register("1"), UNSUPPORTED_CONTEXT);
        let red = agent::CommunityConfig::read_only("red").context("red");
        wait(gateway.agent.reconfigure(|change| change.context("red").community_config(red)))
            .unwrap();
        assert_eq!(subagent.register("1"), 0);
        let mut manager = gateway.manager().with("red");
        manager.get("1.0");
        subagent.answers(GET, "1.0=1");
        manager.is_told("1.0=1");
        wait(
            gateway
                .agent
                .reconfigure(|change| change.remove_community("red").remove_context("red")),
        )
        .unwrap();
        assert_eq!(subagent.register("2"), UNSUPPORTED_CONTEXT);
    });
}

/// The subtrees of a region.
fn subtrees(region: &Region) -> Vec<Oid> {
    let Some((place, upper)) = region.range else { return vec![region.subtree.clone()] };
    let (place, arcs) = (usize::from(place) - 1, region.subtree.arcs());
    (arcs[place]..=upper)
        .map(|arc| Oid::from_slice(&[&arcs[..place], &[arc], &arcs[place + 1..]].concat()))
        .collect()
}

#[test]
fn any_registrations_give_each_name_to_the_region_that_the_rfc_chooses() {
    for seed in 0..6 {
        let mut random = fastrand::Rng::with_seed(seed);
        // Subagent 0 is the agent's own handler. Each has most of the names.
        let objects = [0, 1, 2, 3].map(|owner| {
            let names = (0..64).map(|it| at(&format!("{}.{}.{}", it / 16, it / 4 % 4, it % 4)));
            Objects::from_iter(
                names.filter(|_| random.u8(..4) > 0).map(|it| (it, Value::Integer(owner))),
            )
        });
        let own = Region::from(["1", "2.1"][random.usize(..2)]);
        let table = objects[0].clone().into_iter().filter(|it| it.0.starts_with(&own.subtree));
        let mount = |builder: AgentBuilder| {
            builder.sync_handler(own.subtree.clone(), OidTable::from_iter(table))
        };
        let gateway = Gateway::start(WAYS[seed as usize % 2], mount);
        let (mut sessions, mut regions) = ([(); 3].map(|()| gateway.session()), vec![(0, own)]);
        for _ in 0..random.usize(3..25) {
            if regions.len() > 1 && random.u8(..5) == 0 {
                let (owner, region) = regions.remove(random.usize(1..regions.len()));
                assert_eq!(sessions[owner - 1].unregister(region), 0);
            }
            let arcs = Vec::from_iter((0..random.usize(1..=3)).map(|_| random.u32(..4)));
            let place = random.usize(..arcs.len());
            let region = Region {
                subtree: at("").join(&arcs),
                range: random.bool().then(|| (place as u8 + 8, random.u32(arcs[place]..4))),
                flags: if arcs.len() == 3 && random.bool() { INSTANCE } else { 0 },
                ..ranked("", random.u8(126..=128))
            };
            let is_duplicate = regions.iter().any(|(_, it)| {
                it.priority == region.priority
                    && subtrees(it).iter().any(|it| subtrees(&region).contains(it))
            });
            let owner = random.usize(1..=3);
            let error = sessions[owner - 1].register(region.clone());
            assert_eq!(error, if is_duplicate { DUPLICATE } else { 0 }, "seed {seed}");
            regions.extend((!is_duplicate).then_some((owner, region)));
        }

        let owner_of = |name: &Oid| {
            let holders =
                regions.iter().filter(|it| subtrees(&it.1).iter().any(|it| name.starts_with(it)));
            holders.max_by_key(|it| (it.1.subtree.len(), !it.1.priority)).map(|it| it.0)
        };
        let rows =
            |owner: usize| objects[owner].iter().map(|it| VarBind::new(it.0.clone(), it.1.clone()));
        let mut expected = Vec::from_iter(
            (0..4).flat_map(|owner| rows(owner).filter(move |it| owner_of(&it.oid) == Some(owner))),
        );
        expected.sort_by(|a, b| a.oid.cmp(&b.oid));
        let _serving = Vec::from_iter(
            (1..).zip(sessions).map(|(owner, it)| it.serve_with(rows(owner).collect(), honest)),
        );
        let mut manager = gateway.manager();
        assert_eq!(manager.walk(""), show(&expected), "seed {seed}");
        manager.get(&show(&expected)).is_told(&show(&expected));
        // Several columns at once cross the boundaries at different repetitions.
        if let Some(last) = expected.len().checked_sub(6).filter(|&it| it > 0) {
            let starts = [(); 4].map(|()| random.usize(..last));
            let after = |starts: &[usize], steps: usize| {
                Vec::from_iter(starts.iter().map(|it| expected[it + steps].clone()))
            };
            let repetitions = (1..=6).flat_map(|steps| after(&starts[1..], steps));
            let reply = Vec::from_iter(after(&starts[..1], 1).into_iter().chain(repetitions));
            manager.bulk(1, 6, &show(&after(&starts, 0))).is_told_at_least(4, &show(&reply));
        }
    }
}
