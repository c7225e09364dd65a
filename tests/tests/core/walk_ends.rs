//! Walks that verify their ends, on devices that say too early that nothing follows.

use std::time::Duration;

use sansnmp_core::error::WalkAbortReason;
use sansnmp_core::manager::{OidOrdering, Request, Settings};
use sansnmp_core::{Oid, Value, VarBind, oid};
use sansnmp_tests::device::{Answer, Fault, Many, Outcome, Rig, Seen};

use crate::setup::*;

/// A device whose table ends its MIB.
fn verifying(tune: impl Fn(&mut Settings)) -> Rig<Many> {
    let mut rig = tuned::<Many>(V2C, |settings| {
        settings.verify_walk_end = true;
        tune(settings);
    });
    rig.device.contexts.insert(Vec::new(), rows(1..=60).into_iter().collect());
    rig
}

/// The outcome, and how many requests it took.
fn walk(rig: &mut Rig<Many>) -> (Outcome, usize) {
    rig.device.seen.clear();
    let outcome = rig.run(Request::walk(TABLE));
    assert_eq!(rig.driver.fleet.active_calls(), 0);
    (outcome, rig.device.seen.len())
}

fn name_asked(seen: &Seen) -> &Oid {
    &seen.pdu.varbinds[0].oid
}

/// Has the reply end where it would give the row `hidden`, and says whether it did.
fn hide(hidden: u32, seen: &Seen, answer: &mut Answer) -> bool {
    let reply = &mut answer.pdu.varbinds;
    let Some(at) = reply.iter().position(|row| row.oid == name(hidden)) else { return false };
    reply.truncate(at);
    let last = reply.last().map_or(name_asked(seen), |row| &row.oid).clone();
    reply.push(VarBind::new(last, Value::EndOfMibView));
    true
}

#[test]
fn a_row_that_is_always_hidden_fails_the_walk_after_the_rows_before_it() {
    for (verifies, parallel) in [(true, 1), (true, 8), (false, 1)] {
        let mut rig = verifying(|it| (it.verify_walk_end, it.parallel) = (verifies, parallel));
        rig.device.script(|seen, answer| _ = hide(40, seen, answer));
        for _ in 0..2 {
            let outcome = walk(&mut rig).0;
            let end = if verifies { Err(Fault::Walk(WalkAbortReason::EarlyEnd)) } else { Ok(()) };
            assert_eq!((outcome.end, outcome.rows), (Some(end), rows(1..=39)));
        }
    }
}

#[test]
fn a_row_that_is_hidden_for_a_while_is_read_unless_it_is_one_too_many() {
    for times in 1..12 {
        for (limit, end) in [(60, Ok(())), (39, Err(Fault::Walk(WalkAbortReason::ResultLimit)))] {
            let (mut rig, mut left) = (verifying(|it| it.max_walk_results = limit as usize), times);
            rig.device.script(move |seen, answer| {
                left -= u32::from(left > 0 && hide(40, seen, answer));
            });
            let outcome = walk(&mut rig).0;
            assert_eq!((outcome.end, outcome.rows), (Some(end), rows(1..=limit)), "{times}");
        }
    }
}

#[test]
fn an_empty_reply_does_not_confirm_an_end() {
    let (mut rig, mut has_hidden) = (verifying(|_| {}), false);
    rig.device.script(move |seen, answer| {
        if !has_hidden {
            has_hidden = hide(60, seen, answer);
        } else if answer.pdu.varbinds.iter().any(|row| row.oid == name(60)) {
            answer.pdu.varbinds.clear();
        }
    });
    let (outcome, end) = (walk(&mut rig).0, Err(Fault::Walk(WalkAbortReason::EmptyReply)));
    assert_eq!((outcome.end, outcome.rows), (Some(end), rows(1..=59)));
}

#[test]
fn a_true_end_is_searched_past_in_full_once_and_a_later_row_needs_no_search() {
    let mut rig = verifying(|_| {});
    for requests in [3 + 1 + 11, 3 + 1 + 1, 3 + 1 + 1] {
        let (outcome, count) = walk(&mut rig);
        assert_eq!((outcome.ok(), count), (rows(1..=60), requests));
    }
    let (outcome, count) = walk(&mut tuned(V2C, |it| it.verify_walk_end = true));
    assert_eq!((outcome.ok(), count), (rows(1..=60), 3));
}

#[test]
fn silence_at_made_up_names_fails_only_the_first_walk_and_then_costs_no_timeout() {
    let mut rig = verifying(|_| {});
    rig.device.script(|seen, answer| answer.is_lost = *name_asked(seen) > name(60));
    assert!(matches!(walk(&mut rig).0.fault(), Fault::Timeout { .. }));
    let began = rig.now;
    assert_eq!(walk(&mut rig).0.ok(), rows(1..=60));
    assert!(rig.now - began < Duration::from_secs(1));
}

#[test]
fn the_deadline_covers_the_check() {
    let mut rig = verifying(|it| it.walk_deadline = Some(Duration::from_secs(6)));
    rig.device.script(|_, answer| answer.delay = Duration::from_secs(1));
    assert_eq!(walk(&mut rig).0.fault(), Fault::Walk(WalkAbortReason::Deadline));
    assert_eq!(rig.now.as_micros(), 6_000_000);
}

#[test]
fn a_device_that_stumbles_on_every_row_is_read_to_its_last() {
    let (mut rig, mut next) = (verifying(|_| {}), 2);
    rig.device.script(move |seen, answer| {
        next += u32::from(*name_asked(seen) < name(next) && hide(next, seen, answer));
    });
    assert_eq!(walk(&mut rig).0.ok(), rows(1..=60));
}

#[test]
fn a_walk_of_unsorted_rows_that_goes_back_before_its_root_is_not_whole() {
    let mut rig = verifying(|it| it.oid_ordering = OidOrdering::AllowNonIncreasing);
    rig.device.script(|_, answer| answer.pdu.varbinds[3].oid = oid!(1, 2, 3));
    let outcome = walk(&mut rig).0;
    assert_eq!(outcome.fault(), Fault::Walk(WalkAbortReason::BeforeRoot));
    assert_eq!(outcome.rows, rows(1..=3));
}

#[test]
fn walks_that_meet_their_deadline_in_the_search_carry_it_on_and_never_pass_for_whole() {
    let mut rig = verifying(|it| it.walk_deadline = Some(Duration::from_millis(130)));
    rig.device.script(|seen, answer| {
        answer.delay = Duration::from_millis(20);
        // Only one of the later made-up names gets past the rows that are hidden.
        (34..=45).for_each(|hidden| _ = hide(hidden, seen, answer));
    });
    let faults = Vec::from_iter((0..40).map(|_| walk(&mut rig).0.fault()));
    assert_eq!(faults[0], Fault::Walk(WalkAbortReason::Deadline));
    assert_eq!(faults[39], Fault::Walk(WalkAbortReason::EarlyEnd));
}
