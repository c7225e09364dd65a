//! Subagents that do not answer (sections 7.2.1 and 7.2.5.1).

use std::thread;

use super::common::*;
use super::faults::with_neighbour;

/// The cases run side by side, since each waits for whole seconds.
pub fn check_all() {
    let cases: [fn(&Gateway, &mut Manager); 6] = [
        three_timeouts_in_a_row_close_the_session,
        a_late_answer_is_ignored,
        the_longest_timeout_of_a_pdus_regions_applies,
        |gateway, manager| a_silent_phase_fails_the_set(gateway, manager, TEST, "genErr@2"),
        |gateway, manager| a_silent_phase_fails_the_set(gateway, manager, COMMIT, "genErr@2"),
        |gateway, manager| a_silent_phase_fails_the_set(gateway, manager, UNDO, "undoFailed@0"),
    ];
    thread::scope(|scope| {
        for (case, way) in cases.into_iter().flat_map(|case| WAYS.map(|way| (case, way))) {
            scope.spawn(move || {
                let gateway = Gateway::start(way, with_neighbour);
                case(&gateway, &mut gateway.manager());
            });
        }
    });
}

fn three_timeouts_in_a_row_close_the_session(gateway: &Gateway, manager: &mut Manager) {
    let mut subagent = gateway.connect().open(1).with("1");
    for _ in 0..3 {
        manager.get("2.0 1.1");
        subagent.expect(GET);
        manager.is_told("genErr@2");
    }
    assert_eq!(subagent.expect(CLOSE).error, 4, "reasonTimeouts");
    manager.get("2.0 1.1").is_told("2.0=2 1.1=NoSuchObject");
}

fn a_late_answer_is_ignored(gateway: &Gateway, manager: &mut Manager) {
    let mut subagent = gateway.subagent(Region { timeout: 1, .."1".into() }).with("3");
    // The answers in between keep the session open.
    for _ in 0..3 {
        manager.get("1.1").is_told("genErr@1");
        let missed = subagent.expect(GET);
        manager.get("3.1");
        let request = subagent.expect(GET);
        subagent.answer(&missed, "3.1=666");
        subagent.answer(&request, "3.1=1");
        manager.is_told("3.1=1");
    }
}

fn the_longest_timeout_of_a_pdus_regions_applies(gateway: &Gateway, manager: &mut Manager) {
    let mut subagent =
        gateway.connect().open(1).with("1").with(Region { timeout: UNHURRIED, .."3".into() });
    manager.get("1.1 3.1");
    let request = subagent.expect(GET);
    // Another session's timeout shows that more than a second has passed.
    let _silent = gateway.connect().open(2).with("4");
    gateway.manager().get("4.1").is_told("genErr@1");
    subagent.answer(&request, "1.1=1 3.1=3");
    manager.is_told("1.1=1 3.1=3");
}

fn a_silent_phase_fails_the_set(gateway: &Gateway, manager: &mut Manager, silent: u8, told: &str) {
    let (mut subagent, other) =
        (gateway.connect().open(3).with("1"), gateway.subagent("3").serve(""));
    manager.set("3.1=5 1.1=5");
    if silent > TEST {
        subagent.answers(TEST, "");
    }
    if silent > COMMIT {
        subagent.refuses(COMMIT, COMMIT_FAILED, 1);
    }
    subagent.expect(silent);
    match silent {
        TEST => _ = subagent.expect(CLEANUP),
        COMMIT => _ = subagent.answers(UNDO, ""),
        _ => {}
    }
    manager.is_told(told);
    manager.get("3.1").pdu();
    let kinds = Vec::from_iter(other.requests().iter().map(|it| it.kind));
    assert_eq!(
        kinds,
        if silent == TEST { &[TEST, CLEANUP, GET][..] } else { &[TEST, COMMIT, UNDO, GET] }
    );
}
