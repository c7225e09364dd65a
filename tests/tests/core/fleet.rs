//! What only the manager for many targets does.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use sansnmp_core::manager::fleet::{CallId, Event, TargetId};
use sansnmp_core::manager::{ClientConfig, Request, Retry};
use sansnmp_core::v3::EngineCache;
use sansnmp_core::{Error, Value, VarBind};
use sansnmp_tests::device::{Driver, Fault, Many, Rig, TARGET};

use crate::setup::*;

fn config(rig: &Rig<Many>) -> ClientConfig {
    rig.driver.fleet.config(rig.driver.target).unwrap().clone()
}

/// Another target with the same configuration.
fn add_target(rig: &mut Rig<Many>, port: u16) -> TargetId {
    let config = config(rig);
    rig.driver.fleet.add_target(&[SocketAddr::new(TARGET.ip(), port)], config)
}

/// Starts a GET for each of rows 1 to `count`.
fn start_gets(rig: &mut Rig<Many>, count: u32) -> Vec<CallId> {
    let target = rig.driver.target;
    (1..=count).map(|index| rig.driver.start_at(target, get(index..=index)).unwrap()).collect()
}

fn ends(rig: &Rig<Many>) -> Vec<Option<Result<(), Fault>>> {
    rig.driver.outcomes.iter().map(|outcome| outcome.end).collect()
}

const DONE: Option<Result<(), Fault>> = Some(Ok(()));
const TIMED_OUT: Option<Result<(), Fault>> =
    Some(Err(Fault::Timeout { retries: 3, may_have_applied: false }));

#[test]
fn concurrent_first_requests_share_one_discovery_for_each_address() {
    let mut rig = rig(v3());
    start_gets(&mut rig, 20);
    for port in [TARGET.port(), 162] {
        let target = add_target(&mut rig, port);
        rig.driver.start_at(target, get(1..=1));
    }
    rig.settle();
    assert_eq!((ends(&rig), rig.device.probes(), rig.device.seen.len()), (vec![DONE; 22], 2, 24));
    for (outcome, index) in rig.driver.outcomes.iter().zip(1..=20) {
        assert_eq!(outcome.rows, [row(index)]);
    }
}

#[test]
fn another_call_takes_over_a_discovery_whose_leader_is_cancelled() {
    let mut rig = rig(v3());
    let calls = start_gets(&mut rig, 4);
    rig.send();
    assert!(rig.driver.fleet.cancel(calls[0]) && rig.driver.fleet.cancel(calls[1]));
    rig.settle();
    assert_eq!((ends(&rig), rig.device.probes()), (vec![None, None, DONE, DONE], 2));
}

#[test]
fn a_failed_discovery_fails_those_that_waited_it_out_but_not_a_latecomer() {
    let mut rig = rig(v3());
    rig.device.lose(4);
    start_gets(&mut rig, 3);
    while rig.device.probes() < 3 || rig.now.as_micros() < 15_000_000 {
        assert!(rig.step());
    }
    start_gets(&mut rig, 1);
    rig.settle();
    assert_eq!((ends(&rig), rig.device.probes()), (vec![TIMED_OUT, TIMED_OUT, TIMED_OUT, DONE], 5));
}

#[test]
fn a_probe_that_tells_nothing_new_still_releases_those_that_wait_for_it() {
    let mut rig: Rig<Many> = tuned(v3(), |settings| settings.engine_ttl = seconds(1));
    rig.run(get(1..=1)).ok();
    // This reply refreshes the engine in the same instant as the probe's, and just before it.
    rig.device.script(|_, answer| answer.delay = seconds(3));
    start_gets(&mut rig, 1);
    rig.send();
    rig.now += seconds(2);
    rig.device.script(|_, answer| answer.delay = seconds(1));
    start_gets(&mut rig, 2);
    rig.settle();
    assert_eq!(ends(&rig)[1..], [DONE; 3]);
    assert_eq!(times(&rig.device)[3..], [2002, 3002, 3002]);
}

#[test]
fn a_shared_cache_spares_another_fleet_the_discovery_until_its_ttl() {
    let cache = Arc::new(EngineCache::new().with_ttl(seconds(60)));
    let probes = [0, 30, 100].map(|second| {
        let mut rig = rig(v3());
        let mut config = config(&rig);
        config.engine_cache = Some(cache.clone());
        rig.driver.target = rig.driver.fleet.add_target(&[TARGET], config);
        rig.now += seconds(second);
        rig.run(get(1..=1)).ok();
        rig.device.probes()
    });
    assert_eq!(probes, [1, 0, 1]);
}

#[test]
fn rediscover_restarts_the_reads_that_are_on_their_way() {
    let mut rig: Rig<Many> = rig(v3());
    rig.run(get(1..=1)).ok();
    rig.device.engine.id.push(2);
    start_gets(&mut rig, 3);
    rig.send();
    rig.driver.rediscover();
    rig.settle();
    assert_eq!((&ends(&rig)[1..], rig.device.probes()), (&[DONE; 3][..], 2));
}

#[test]
fn requests_wait_for_a_place_in_order_and_the_wait_is_no_part_of_their_timeout() {
    let mut rig: Rig<Many> = tuned(V2C, |settings| {
        (settings.timeout, settings.retry) = (Duration::from_millis(60), Retry::none());
    });
    rig.driver.fleet.set_max_in_flight(2);
    rig.device.script(|_, answer| answer.delay = Duration::from_millis(50));
    start_gets(&mut rig, 7);
    rig.settle();
    assert_eq!(ends(&rig), [DONE; 7]);
    assert_eq!(times(&rig.device), [0, 0, 50, 50, 100, 100, 150]);
    assert!(rig.device.seen.iter().zip(1..).all(|(seen, at)| seen.pdu.varbinds[0].oid == name(at)));
}

#[test]
fn a_silent_target_holds_its_place_for_a_tenth_of_a_second() {
    let mut rig: Rig<Many> = rig(V2C);
    rig.driver.fleet.set_max_in_flight(1);
    rig.device.lose(1);
    start_gets(&mut rig, 2);
    rig.settle();
    assert_eq!((ends(&rig), times(&rig.device)), (vec![DONE; 2], vec![0, 100, 5000]));
}

#[test]
fn a_walk_asks_for_no_more_until_it_is_resumed_and_resuming_twice_asks_once() {
    let mut rig: Rig<Many> = rig(V2C);
    rig.driver.resumes = false;
    let call = rig.driver.start_at(rig.driver.target, Request::walk(TABLE)).unwrap();
    for count in [25, 50, 60] {
        rig.settle();
        assert_eq!(rig.driver.outcome().rows, rows(1..=count));
        rig.now += seconds(1000);
        rig.driver.fleet.resume(call);
        rig.driver.fleet.resume(call);
    }
    assert_eq!((ends(&rig), rig.device.seen.len()), (vec![DONE], 3));
}

#[test]
fn get_available_marks_the_names_that_a_v1_device_lacks() {
    let found = rig::<Many>(V1).run(Request::get_available(&[name(1), name(99), name(2)])).ok();
    assert_eq!(found, [row(1), VarBind::new(name(99), Value::NoSuchObject), row(2)]);
}

#[test]
fn a_call_can_have_a_context_of_its_own() {
    let mut rig: Rig<Many> = rig(v3());
    rig.device.contexts.insert(b"vlan-7".into(), [row(70)].into_iter().collect());
    rig.driver.outcomes.push(Default::default());
    let context = Some(b"vlan-7"[..].into());
    rig.driver.fleet.start(rig.driver.target, get(70..=70), context, 0).unwrap();
    assert_eq!(rig.run(get(1..=1)).ok(), [row(1)]);
    assert_eq!(rig.driver.outcomes[0].rows, [row(70)]);
}

#[test]
fn an_aborted_walk_says_where_to_resume() {
    let mut rig: Rig<Many> = tuned(V2C, |settings| settings.max_walk_results = 3);
    rig.driver.start(Request::walk(TABLE));
    rig.step();
    let Some(Event::Finished { result: Err(error), .. }) =
        std::iter::from_fn(|| rig.driver.fleet.poll_event()).last()
    else {
        panic!("the walk did not fail");
    };
    assert!(
        matches!(&*error, Error::WalkAborted { rows: 3, resume_after, .. } if *resume_after == name(3))
    );
}

#[test]
fn stale_ids_do_not_touch_what_has_taken_their_slots() {
    let mut rig: Rig<Many> = rig(V2C);
    let (old_target, old_call) = (rig.driver.target, start_gets(&mut rig, 1)[0]);
    let config = config(&rig);
    rig.driver.fleet.remove_target(old_target);
    rig.driver.target = rig.driver.fleet.add_target(&[TARGET], config);
    start_gets(&mut rig, 1);
    rig.send();

    let fleet = &mut rig.driver.fleet;
    for call in [old_call, CallId::from_bits(u64::MAX)] {
        assert!(!fleet.cancel(call));
        fleet.resume(call);
        fleet.handle_send_error(rig.now, call, Error::config("stale"));
    }
    fleet.rediscover(old_target);
    fleet.remove_target(old_target);
    assert_eq!(fleet.address(old_target), None);
    rig.driver.start_at(old_target, get(1..=1));
    rig.settle();
    assert_eq!(ends(&rig), [Some(Err(Fault::Cancelled)), DONE, Some(Err(Fault::Invalid))]);
}

#[test]
fn under_random_loss_delay_and_meddling_every_call_ends_once_with_its_own_rows() {
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut rig: Rig<Many> =
            tuned([V1, V2C, user(None)][seed as usize % 3].clone(), |settings| {
                (settings.engine_ttl, settings.short_request_ids) = (seconds(3), random.bool());
            });
        let mut network = random.fork();
        rig.device.script(move |_, answer| {
            answer.is_lost = network.u8(..5) == 0;
            answer.delay = Duration::from_millis([1, 1, 200, 5000, 7000][network.usize(..5)]);
        });
        rig.driver.fleet.set_max_in_flight(3);
        let targets = [161, 161, 162].map(|port| add_target(&mut rig, port));
        let (mut calls, mut cancelled) = (Vec::new(), Vec::new());
        for _ in 0..200 {
            let target = targets[random.usize(..3)];
            let action = if calls.is_empty() { 0 } else { random.u8(..12) };
            let victim = random.usize(..calls.len().max(1));
            match action {
                0 => calls.extend(rig.driver.start_at(target, get(46..=60))),
                1 => {
                    let walk = Request::walk_with(TABLE, None, Some(4)).resume_after(&name(45));
                    calls.extend(rig.driver.start_at(target, walk));
                }
                2 => cancelled.extend(rig.driver.fleet.cancel(calls[victim]).then_some(victim)),
                3 => rig.driver.fleet.rediscover(target),
                4 => rig.driver.fleet.handle_send_error(rig.now, calls[victim], Error::config("")),
                5 => rig.driver.fleet.handle_timeout(rig.now),
                _ => _ = rig.step(),
            }
        }
        rig.settle();
        assert_eq!(rig.driver.fleet.active_calls(), 0, "seed {seed}");
        for (index, outcome) in rig.driver.outcomes.iter().enumerate() {
            assert_eq!(outcome.end.is_none(), cancelled.contains(&index), "seed {seed}");
            assert!(rows(46..=60).starts_with(&outcome.rows), "seed {seed}");
            assert!(outcome.end != DONE || outcome.rows.len() == 15, "seed {seed}");
        }
    }
}

#[test]
fn an_idle_fleet_holds_no_more_after_a_large_burst_of_failures_than_after_a_small_one() {
    let held_after = |calls| {
        let mut rig = rig::<Many>(V2C);
        (0..calls).for_each(|_| rig.driver.start(get(1..=1)));
        rig.driver.fleet.remove_target(rig.driver.target);
        assert_eq!(rig.driver.outcome().fault(), Fault::Cancelled);
        -allocation_counter::measure(|| drop(rig.driver.fleet)).bytes_current
    };
    assert_eq!(held_after(20_000), held_after(2000));
}
