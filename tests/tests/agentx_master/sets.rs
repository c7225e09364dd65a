//! A SET across subagents and the agent's own handlers (sections 7.2.1.4 and 7.2.5.4 to 7.2.5.6).

use super::common::agent::Variable;
use super::common::*;

/// Subagents at 1 and 2, a handler at 3 and a variable at 4.0.
struct Parties {
    gateway: Gateway,
    manager: Manager,
    first: Scripted,
    second: Scripted,
    diary: Arc<Diary>,
    number: Variable,
}

fn with_parties(check: impl Fn(Parties)) {
    for way in WAYS {
        let (diary, number) = (Arc::new(Diary::default()), Variable::new(1));
        let gateway =
            Gateway::start(way, |it| it.handler(at("3"), diary.clone()).variable(at("4"), &number));
        let (manager, first, second) =
            (gateway.manager(), gateway.subagent("1"), gateway.subagent("2"));
        check(Parties { gateway, manager, first, second, diary, number });
    }
}

const ALL: &str = "4.0=5 1.1=5 2.1=5 3.1=5 2.2=5";

impl Parties {
    /// Both subagents are sent this phase, and agree.
    #[track_caller]
    fn pass(&mut self, phase: u8) -> [Received; 2] {
        [self.first.answers(phase, ""), self.second.answers(phase, "")]
    }

    #[track_caller]
    fn clean_up(&mut self) -> [Received; 2] {
        [self.first.expect(CLEANUP), self.second.expect(CLEANUP)]
    }

    /// The manager gets this error, nothing of ours has changed, and the first subagent can be set.
    #[track_caller]
    fn fails_with(&mut self, error: &str) {
        self.manager.is_told(error);
        assert_eq!(self.number.get(), 1.into());
        let diary = self.diary.read();
        assert!(!diary.contains('c') || diary.contains('u'), "{diary}");
        self.manager.set("1.1=6");
        self.first.answers(TEST, "");
        self.first.answers(COMMIT, "");
        self.first.expect(CLEANUP);
        self.manager.is_told("1.1=6");
    }
}

#[test]
fn each_subagent_is_tested_once_with_all_its_bindings_and_then_committed_and_cleaned_up() {
    with_parties(|mut it| {
        it.manager.set(ALL);
        let tests = it.pass(TEST);
        assert_eq!(tests.each_ref().map(|it| show(&it.bindings)), ["1.1=5", "2.1=5 2.2=5"]);
        let commits = [it.first.answers(COMMIT, ""), it.second.expect(COMMIT)];
        assert_eq!((it.diary.read(), it.number.get()), ("t".into(), 1.into()));
        it.second.answer(&commits[1], "");
        it.manager.is_told(ALL);
        for phase in [commits, it.clean_up()] {
            assert_eq!(phase.map(|it| it.transaction), tests.each_ref().map(|it| it.transaction));
        }
        assert_eq!((it.diary.read(), it.number.get()), ("tc".into(), 5.into()));
        assert_eq!([it.first.ping(), it.second.ping()], [0; 2]);
    });
}

#[test]
fn a_subagents_refusal_of_the_test_is_reported_and_all_are_cleaned_up() {
    with_parties(|mut it| {
        let errors = [5, 6, 7, 8, 9, 10, 11, 12, 13, 17, 18]
            .map(|error| (error, 2, format!("{}@5", ErrorStatus::from_i32(error.into()))));
        let odd = [(PARSE_ERROR, 1), (999, 0), (GEN_ERR, 3)]
            .map(|(error, index)| (error, index, "genErr@3".into()));
        for (error, index, told) in errors.into_iter().chain(odd) {
            it.manager.set(ALL);
            it.first.answers(TEST, "");
            it.second.refuses(TEST, error, index);
            it.clean_up();
            it.fails_with(&told);
        }
    });
}

#[test]
fn a_binding_that_the_agent_itself_refuses_keeps_the_subagents_from_committing() {
    with_parties(|mut it| {
        for (last, told) in [("3.1=0", "wrongValue@3"), ("4.0=text", "wrongType@3")] {
            it.manager.set(&format!("1.1=5 2.1=5 {last}"));
            it.pass(TEST);
            it.clean_up();
            it.fails_with(told);
        }
        for (last, told) in [("9.0=1", "notWritable@3"), ("2.2=NoSuchObject", "wrongType@3")] {
            it.manager.set(&format!("1.1=5 2.1=5 {last}"));
            it.fails_with(told);
        }
    });
}

#[test]
fn a_set_may_name_a_subagents_object_and_a_built_in_one() {
    with_parties(|mut it| {
        const NAME: &str = ".1.3.6.1.2.1.1.5.0";
        it.manager.set(&format!("{NAME}=first 1.1=5"));
        assert_eq!(show(&it.first.answers(TEST, "").bindings), "1.1=5");
        it.first.answers(COMMIT, "");
        it.first.expect(CLEANUP);
        it.manager.is_told(&format!("{NAME}=first 1.1=5"));
        it.manager.set(&format!("{NAME}=second 1.1=5"));
        it.first.answers(TEST, "");
        it.first.refuses(COMMIT, COMMIT_FAILED, 1);
        it.first.answers(UNDO, "");
        it.fails_with("commitFailed@2");
        it.manager.get(NAME).is_told(&format!("{NAME}=first"));
    });
}

#[test]
fn a_subagent_that_fails_to_commit_has_all_undone() {
    with_parties(|mut it| {
        it.manager.set(ALL);
        it.pass(TEST);
        it.first.answers(COMMIT, "");
        it.second.refuses(COMMIT, COMMIT_FAILED, 2);
        it.pass(UNDO);
        it.fails_with("commitFailed@5");
        // No CleanupSet follows an UndoSet (section 7.3.1).
        assert_eq!((it.diary.read(), it.second.ping()), ("tf".into(), 0));
    });
}

#[test]
fn a_handler_that_fails_to_commit_has_the_subagents_undone() {
    with_parties(|mut it| {
        it.manager.set("4.0=5 1.1=5 2.1=5 3.1=5 3.2=13");
        for phase in [TEST, COMMIT, UNDO] {
            it.pass(phase);
        }
        it.fails_with("commitFailed@5");
    });
}

#[test]
fn a_failed_undo_is_reported_as_such_whoever_failed_to_commit() {
    with_parties(|mut it| {
        for is_ours in [false, true] {
            it.manager.set("1.1=5 2.1=5 3.1=5 3.2=13");
            it.pass(TEST);
            it.first.answers(COMMIT, "");
            it.second.refuses(COMMIT, if is_ours { 0 } else { COMMIT_FAILED }, 1);
            it.first.refuses(UNDO, UNDO_FAILED, 1);
            it.second.answers(UNDO, "");
            it.fails_with("undoFailed@0");
        }
    });
}

#[test]
fn a_subagent_that_leaves_in_any_phase_leaves_the_others_as_they_were() {
    for says_close in [false, true] {
        for (phase, told) in [(TEST, "genErr@2"), (COMMIT, "undoFailed@0"), (UNDO, "undoFailed@0")]
        {
            with_parties(|mut it| {
                it.manager.set("1.1=5 2.1=5 4.0=5 3.1=5 3.2=13");
                (TEST..phase).for_each(|earlier| _ = it.pass(earlier));
                it.first.answers(phase, "");
                it.second.expect(phase);
                match says_close {
                    true => assert_eq!(it.second.close(), 0),
                    false => it.second = it.gateway.session(),
                }
                match phase {
                    TEST => _ = it.first.expect(CLEANUP),
                    COMMIT => _ = it.first.answers(UNDO, ""),
                    _ => {}
                }
                it.fails_with(told);
            });
        }
    }
}

#[test]
fn a_subagent_that_restarts_between_the_phases_is_not_asked_to_commit() {
    with_parties(|mut it| {
        it.manager.set(ALL);
        it.pass(TEST);
        let commit = it.first.expect(COMMIT);
        assert_eq!(it.second.close(), 0);
        let mut successor = it.second.twin().open(UNHURRIED).with("2");
        it.first.answer(&commit, "");
        it.first.answers(UNDO, "");
        // Nothing was committed in the subagent that left, so the outcome is known.
        it.fails_with("genErr@3");
        assert_eq!(successor.ping(), 0);
    });
}

#[test]
fn a_subagent_has_one_set_at_a_time_and_a_stalled_one_delays_no_other() {
    with_parties(|mut it| {
        it.manager.set("1.1=1");
        let test = it.first.expect(TEST);
        let (mut waiting, mut other) = (it.gateway.manager(), it.gateway.manager());
        waiting.set("1.1=2 4.0=2");
        other.set("2.1=3 4.0=3 3.1=3");
        it.second.answers(TEST, "");
        it.second.answers(COMMIT, "");
        other.is_told("2.1=3 4.0=3 3.1=3");
        other.set("4.0=4").is_told("4.0=4");

        it.first.answer(&test, "");
        it.first.answers(COMMIT, "");
        it.first.expect(CLEANUP);
        assert_ne!(it.first.answers(TEST, "").transaction, test.transaction);
        it.first.answers(COMMIT, "");
        it.manager.is_told("1.1=1");
        waiting.is_told("1.1=2 4.0=2");
    });
}

#[test]
fn a_subagent_that_stalls_in_a_commit_of_its_own_delays_no_other_set() {
    with_parties(|mut it| {
        it.manager.set("1.1=5");
        it.first.answers(TEST, "");
        let commit = it.first.expect(COMMIT);
        it.gateway.manager().set("3.1=7").is_told("3.1=7");
        it.first.answer(&commit, "");
        it.manager.is_told("1.1=5");
    });
}

#[test]
fn sets_that_name_two_subagents_in_either_order_all_end_and_none_is_interleaved() {
    with_parties(|it| {
        let serving = [it.first.serve(""), it.second.serve("")];
        let texts = ["1.1=5 2.1=5", "2.1=6 4.0=6 1.1=6", "2.1=7", "3.1=8 1.1=8"];
        let mut managers =
            Vec::from_iter(texts.iter().cycle().take(24).map(|text| (it.gateway.manager(), text)));
        managers.iter_mut().for_each(|(manager, text)| _ = manager.set(text));
        managers.iter_mut().for_each(|(manager, text)| manager.is_told(text));
        it.gateway.manager().get("1.1 2.1").pdu();
        for requests in serving.each_ref().map(Serving::requests) {
            let kinds = Vec::from_iter(requests.iter().map(|it| it.kind));
            assert_eq!(kinds, [[TEST, COMMIT, CLEANUP].repeat(18), vec![GET]].concat());
        }
    });
}

#[test]
fn a_response_to_cleanup_is_ignored() {
    with_parties(|mut it| {
        it.manager.set("1.1=5");
        it.first.answers(TEST, "");
        it.first.answers(COMMIT, "");
        let cleanup = it.first.expect(CLEANUP);
        it.manager.is_told("1.1=5");
        it.manager.get("1.1");
        let get = it.first.expect(GET);
        it.first.refuse(&cleanup, GEN_ERR, 1);
        it.first.answer(&get, "1.1=5");
        it.manager.is_told("1.1=5");
    });
}

#[test]
fn a_community_that_cannot_write_reaches_no_subagent_and_snmpv1_gets_its_own_errors() {
    with_gateway(
        |builder| builder.community("public"),
        |gateway, _| {
            let mut subagent = gateway.subagent("1");
            assert!(gateway.manager().with("public").set("1.1=5").reply().contains('@'));
            assert_eq!(subagent.ping(), 0);
            let mut manager = gateway.manager().v1();
            for (error, told) in
                [(WRONG_VALUE, "badValue@2"), (17, "noSuchName@2"), (13, "genErr@2")]
            {
                manager.set("1.1=5 1.2=5");
                subagent.refuses(TEST, error, 2);
                subagent.expect(CLEANUP);
                manager.is_told(told);
            }
        },
    );
}
