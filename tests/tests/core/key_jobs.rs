//! A fleet that leaves its slow hashing to its caller, as the adapters' do.

use std::time::Duration;

use sansnmp_core::internal::KeyJob;
use sansnmp_core::manager::fleet::TargetId;
use sansnmp_core::manager::{Auth, ClientConfig, Request, Retry, Settings};
use sansnmp_core::message::V3Message;
use sansnmp_core::v3::{AuthProtocol, MasterKeys, PrivProtocol};
use sansnmp_core::{SecurityLevel, Seed};
use sansnmp_tests::device::{Driver, Many, Rig, TARGET, USER};

use crate::setup::*;

const PASSWORD: &str = "maplesyrup";

/// With SHA-1, Reeder's extension hashes a megabyte for each engine.
const SLOW_CIPHER: PrivProtocol = PrivProtocol::Aes256Reeder;

fn config(cipher: PrivProtocol) -> ClientConfig {
    let user = Auth::usm(USER).auth(AuthProtocol::Sha1, PASSWORD).privacy(cipher, PASSWORD);
    let mut config = ClientConfig::new(user);
    config.settings.recover = true;
    config
}

/// The rig's own target has a community, and the other one passwords.
fn with_passwords(cipher: PrivProtocol) -> (Rig<Many>, TargetId) {
    let mut rig = Rig::new(Many::new(V2C, Settings::default(), Seed::new([1; 16])), device());
    let keys = MasterKeys::new(AuthProtocol::Sha1, PASSWORD.as_bytes());
    rig.device.engine.keys = Some(keys.with_privacy_same_password(cipher));
    rig.driver.fleet.hand_out_key_jobs();
    let target = rig.driver.fleet.add_target(&[TARGET], config(cipher));
    (rig, target)
}

fn take_jobs(rig: &mut Rig<Many>) -> Vec<KeyJob> {
    std::iter::from_fn(|| rig.driver.fleet.poll_key_job()).collect()
}

fn finish(rig: &mut Rig<Many>, mut job: KeyJob) {
    job.run();
    rig.driver.fleet.handle_key_job(job);
}

/// Runs jobs and requests until nothing is left, and counts the jobs.
fn settle(rig: &mut Rig<Many>) -> usize {
    for count in 0..100 {
        while rig.step() {}
        let Some(job) = rig.driver.fleet.poll_key_job() else { return count };
        finish(rig, job);
    }
    panic!("the jobs never end");
}

#[test]
fn calls_wait_in_order_for_one_job_while_other_targets_are_served() {
    let (mut rig, target) = with_passwords(PrivProtocol::Aes128);
    let twin = rig.driver.fleet.add_target(&[TARGET], config(PrivProtocol::Aes128));
    for (target, number) in [(target, 1), (twin, 2), (target, 3)] {
        rig.driver.start_at(target, get(number..=number));
    }
    rig.driver.fleet.set_max_in_flight(1);
    rig.driver.start(get(4..=4));
    while rig.step() {}
    assert_eq!((rig.device.seen.len(), rig.driver.fleet.poll_timeout()), (1, None));
    assert_eq!(rig.driver.outcomes[3].rows, [row(4)]);

    let [mut job] = take_jobs(&mut rig).try_into().unwrap();
    job.run();
    // The keys are there by now, but the earlier calls still go first.
    rig.driver.start_at(target, get(5..=5));
    rig.send();
    rig.driver.fleet.handle_key_job(job);
    assert_eq!(settle(&mut rig), 0);
    let asked = rig.device.seen.iter().flat_map(|seen| &seen.pdu.varbinds).map(|it| it.oid.clone());
    assert_eq!(asked.collect::<Vec<_>>(), [4, 1, 2, 3, 5].map(name));
}

#[test]
fn a_slow_cipher_takes_a_job_for_each_engine() {
    let (mut rig, target) = with_passwords(SLOW_CIPHER);
    for (engine, jobs) in [(b"first", 2), (b"first", 0), (b"other", 1)] {
        rig.device.engine.id = engine.into();
        rig.driver.start_at(target, get(1..=1));
        assert_eq!(settle(&mut rig), jobs);
        assert_eq!(rig.driver.outcomes.pop().unwrap().ok(), [row(1)]);
    }
}

#[test]
fn a_job_is_skipped_once_nobody_waits_and_made_again_if_it_was_not_run() {
    let (mut rig, target) = with_passwords(PrivProtocol::Aes128);
    let call = rig.driver.start_at(target, get(1..=1)).unwrap();
    rig.send();
    assert!(rig.driver.fleet.has_key_jobs() && rig.driver.fleet.cancel(call));
    assert!(take_jobs(&mut rig).is_empty());

    rig.driver.start_at(target, get(2..=2));
    rig.send();
    let [unrun] = take_jobs(&mut rig).try_into().unwrap();
    rig.driver.fleet.handle_key_job(unrun);
    assert_eq!(settle(&mut rig), 1);
    assert_eq!(rig.driver.outcomes.pop().unwrap().ok(), [row(2)]);
}

#[test]
fn whatever_happens_while_keys_are_awaited_nothing_goes_in_the_clear_and_every_call_ends() {
    let mut answered = 0;
    for seed in 0..12 {
        let (mut rig, target) = with_passwords(SLOW_CIPHER);
        let (mut rng, mut jobs, mut calls) =
            (fastrand::Rng::with_seed(seed), Vec::new(), Vec::new());
        rig.driver.start_at(target, get(7..=7));
        for _ in 0..60 {
            match rng.u8(..12) {
                0..3 => calls.extend(rig.driver.start_at(target, get(7..=7))),
                3 => rig.device.engine.id = vec![rng.u8(1..4); 5],
                4 => rig.driver.fleet.rediscover(target),
                5 => rig.device.lose(rng.usize(..3)),
                6 => rng.choice(&calls).into_iter().for_each(|&it| _ = rig.driver.fleet.cancel(it)),
                7 | 8 if !jobs.is_empty() => {
                    let job = jobs.swap_remove(rng.usize(..jobs.len()));
                    finish(&mut rig, job);
                }
                _ => _ = rig.step(),
            }
            jobs.extend(take_jobs(&mut rig));
        }
        jobs.into_iter().for_each(|job| finish(&mut rig, job));
        settle(&mut rig);
        assert_eq!(rig.driver.fleet.active_calls(), 0, "seed {seed}");
        for outcome in rig.driver.outcomes.iter().filter(|it| matches!(it.end, Some(Ok(())))) {
            assert_eq!(outcome.rows, [row(7)], "seed {seed}");
            answered += 1;
        }
        for seen in &rig.device.seen {
            let header = V3Message::parse(&mut seen.packet.clone()).unwrap().header.level;
            assert!(seen.is_probe || header == SecurityLevel::AuthPriv, "seed {seed}");
        }
        // Keys for an engine that has gone must not have been kept.
        rig.device.lose(0);
        rig.driver.start_at(target, get(8..=8));
        settle(&mut rig);
        assert_eq!(rig.driver.outcomes.pop().unwrap().ok(), [row(8)], "seed {seed}");
    }
    assert!(answered > 50, "{answered}");
}

#[test]
fn waiting_for_an_engines_keys_does_not_count_towards_a_walks_deadline() {
    let (mut rig, _) = with_passwords(SLOW_CIPHER);
    let mut hasty = config(SLOW_CIPHER);
    hasty.settings.walk_deadline = Some(Duration::from_secs(2));
    let target = rig.driver.fleet.add_target(&[TARGET], hasty);
    rig.driver.start_at(target, Request::walk(TABLE));
    // The second job comes after discovery, whose probe has started the deadline.
    for _ in 0..2 {
        rig.settle();
        let [job] = take_jobs(&mut rig).try_into().unwrap();
        rig.now += Duration::from_secs(10);
        finish(&mut rig, job);
    }
    let resumed = rig.now;
    rig.device.lose(usize::MAX);
    rig.settle();
    assert!(matches!(rig.driver.outcomes[0].end, Some(Err(_))));
    let left = rig.now - resumed;
    assert!((Duration::from_secs(1)..=Duration::from_secs(2)).contains(&left), "{left:?}");
}

#[test]
fn a_late_report_of_a_new_engine_is_heard_while_its_keys_are_awaited() {
    let (mut rig, _) = with_passwords(SLOW_CIPHER);
    let mut once = config(SLOW_CIPHER);
    once.settings.retry = Retry::none();
    let target = rig.driver.fleet.add_target(&[TARGET], once);
    rig.driver.start_at(target, get(1..=1));
    settle(&mut rig);
    rig.device.engine.id = b"other".into();
    rig.driver.start_at(target, get(2..=2));
    rig.driver.start_at(target, get(3..=3));
    rig.send();
    rig.replies[1].at += Duration::from_millis(50);
    settle(&mut rig);
    for number in [3, 2, 1] {
        assert_eq!(rig.driver.outcomes.pop().unwrap().ok(), [row(number)]);
    }
}

#[test]
fn an_unprotected_response_is_refused_while_keys_are_awaited() {
    let (mut rig, target) = with_passwords(SLOW_CIPHER);
    rig.driver.start_at(target, get(1..=1));
    settle(&mut rig);
    rig.device.script(|seen, answer| {
        if seen.pdu.varbinds.first().is_some_and(|it| it.oid == name(2)) {
            (answer.level, answer.delay) = (SecurityLevel::NoAuthNoPriv, Duration::from_secs(1));
        }
    });
    rig.driver.start_at(target, get(2..=2));
    rig.send();
    // The engine changes and changes back, so the late Response is from the one that lacks keys.
    let first = std::mem::replace(&mut rig.device.engine.id, b"other".into());
    rig.driver.start_at(target, get(3..=3));
    while !rig.driver.fleet.has_key_jobs() {
        rig.step();
        rig.send();
    }
    rig.device.engine.id = first;
    let [job] = take_jobs(&mut rig).try_into().unwrap();
    finish(&mut rig, job);
    rig.settle();
    assert_eq!(rig.driver.fleet.engine(target).unwrap().engine_id()[..], rig.device.engine.id);
    assert!(rig.replies.is_empty() && rig.driver.outcomes[1].end.is_none());
}
