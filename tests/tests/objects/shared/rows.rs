//! What `SharedRows` promises the application, whose tasks and hooks use the rows during a SET.

use std::sync::Mutex;
use std::thread;

use sansnmp_core::agent::{Reply, SyncHandler};
use sansnmp_core::{OidRef, ValueRef};

use super::*;

fn size(index: u32, size: u32) -> VarBind {
    bind(&[1, 1, 2, index], Value::Gauge32(size))
}

fn status(index: u32, status: RowStatus) -> VarBind {
    bind(&[1, 1, 5, index], status)
}

fn filled<const N: usize>(indexes: &[u8]) -> SharedRows<Job, N> {
    let rows = SharedRows::new();
    indexes.iter().for_each(|&it| rows.insert(job(it)).unwrap());
    rows
}

/// The rows after a SET of `bindings` that is undone, if the application makes `change` just before.
fn after_undo(bindings: &[VarBind], change: impl FnOnce(&SharedRows<Job, 2>)) -> Vec<Job> {
    let (rows, mut change) = (filled(&[1]), Some(change));
    let (status, _) = set_with(&[rows.mount()], &[bindings, &[failing()]].concat(), |action| {
        change.take_if(|_| action == Action::Undo).into_iter().for_each(|change| change(&rows));
    });
    assert_eq!(status, CommitFailed);
    rows.iter().collect()
}

#[test]
fn the_application_inserts_updates_and_removes_within_the_capacity() {
    let rows = filled::<2>(&[9, 3]);
    assert_eq!(rows.insert(job(5)), Err(job(5)));
    assert_eq!(rows.insert(Job { job_size: 500, ..job(9) }), Ok(()));
    assert!(rows.update([3], |it| it.job_runs = rows.get([9]).unwrap().job_size));
    assert!(!rows.update([3], |it| it.job_index = 4) && !rows.update([4], |_| {}));
    let expected = [Job { job_runs: 500, ..job(3) }, Job { job_size: 500, ..job(9) }];
    assert_eq!(Vec::from_iter(rows.iter()), expected);
    assert_eq!(
        Vec::from_iter(rows.iter().filter_map(|it| rows.remove([it.job_index.into()]))),
        expected
    );
    assert_eq!((rows.remove([3]), walk(&[rows.mount()])), (None, vec![]));
}

#[test]
fn a_new_row_has_the_mibs_defaults_and_not_those_of_its_struct() {
    #[derive(Row, Clone, Debug, PartialEq)]
    #[snmp(mib = "tests/objects/sets/JOBS-MIB.txt")]
    struct Odd {
        job_index: u8,
        job_size: Option<u32>,
        job_runs: u32,
        job_status: RowStatus,
    }
    impl Default for Odd {
        fn default() -> Self {
            Self { job_index: 9, job_size: Some(500), job_runs: 9, job_status: Destroy }
        }
    }
    let rows = SharedRows::<Odd, 1>::new();
    assert_eq!(set(&[rows.mount()], &[status(1, CreateAndGo)]), (NoError, 0));
    assert_eq!(
        rows.get([1]),
        Some(Odd { job_index: 1, job_size: None, job_runs: 0, job_status: Active })
    );
}

#[test]
fn a_row_that_a_set_destroys_makes_no_room_in_that_set() {
    let rows = filled::<1>(&[1]);
    let bindings = [status(1, Destroy), size(2, 10), status(2, CreateAndGo)];
    assert_eq!(set(&[rows.mount()], &bindings), (ResourceUnavailable, 3));
    assert_eq!(set(&[rows.mount()], &bindings[..1]), (NoError, 0));
    assert_eq!(set(&[rows.mount()], &bindings), (NoError, 0));
    assert_eq!(Vec::from_iter(rows.iter()), [job(2)]);
}

#[test]
fn a_set_fails_whole_if_the_application_takes_the_last_place_after_its_tests() {
    let rows = filled::<2>(&[1]);
    let outcome = set_with(&[rows.mount()], &[size(1, 7), status(2, CreateAndWait)], |action| {
        if action == Action::Commit {
            rows.insert(job(3)).unwrap();
        }
    });
    assert_eq!((outcome, Vec::from_iter(rows.iter())), ((CommitFailed, 2), vec![job(1), job(3)]));
}

#[test]
fn an_undo_keeps_a_field_that_the_application_has_changed() {
    let rows = after_undo(&[size(1, 7)], |rows| assert!(rows.update([1], |it| it.job_runs = 3)));
    assert_eq!(rows, [Job { job_runs: 3, ..job(1) }]);
}

#[test]
fn an_undo_keeps_a_status_that_the_application_has_changed_and_the_set_has_not() {
    let rows = after_undo(&[size(1, 7)], |rows| {
        assert!(rows.update([1], |it| it.job_status = NotInService));
    });
    assert_eq!(rows, [Job { job_status: NotInService, ..job(1) }]);
}

#[test]
fn an_undo_does_not_bring_back_a_row_that_the_application_has_removed() {
    assert_eq!(after_undo(&[size(1, 7)], |rows| assert!(rows.remove([1]).is_some())), []);
}

#[test]
fn rows_are_undone_in_the_reverse_order_of_their_commits() {
    static CALLS: Mutex<Vec<u32>> = Mutex::new(Vec::new());
    let rows = filled::<2>(&[1, 2]).try_on_change(|_, index, _| {
        CALLS.lock().unwrap().push(index[0]);
        SetResult::Ok
    });
    let bindings = [size(1, 7), size(2, 7), bind(&[1, 1, 3, 1], "x"), failing()];
    assert_eq!(set(&[rows.mount()], &bindings), (CommitFailed, 4));
    assert_eq!(*CALLS.lock().unwrap(), [1, 2, 2, 1]);
}

#[test]
fn a_hook_and_a_check_may_use_the_rows() {
    static JOBS: SharedRows<Job, 2> = SharedRows::<Job, 2>::new()
        .check(|before, _| {
            let is_current = before.is_none_or(|it| JOBS.iter().any(|row| row == *it));
            if is_current { SetResult::Ok } else { SetResult::GenErr }
        })
        .try_on_change(|_, index, row| {
            assert_eq!(JOBS.get(index).as_ref(), row);
            JOBS.update(index, |it| it.job_runs += 1);
            if row.is_some_and(|it| it.job_size == 13) { SetResult::GenErr } else { SetResult::Ok }
        });
    for (bindings, outcome, job_runs) in [
        (vec![size(1, 10), status(1, CreateAndGo)], (NoError, 0), 1),
        (vec![size(1, 13)], (CommitFailed, 1), 2),
        (vec![size(1, 7), failing()], (CommitFailed, 2), 4),
    ] {
        assert_eq!(set(&[JOBS.mount()], &bindings), outcome);
        assert_eq!(JOBS.get([1]), Some(Job { job_runs, ..job(1) }));
    }
}

#[test]
fn no_update_from_another_thread_is_lost_to_a_set_or_its_undo() {
    static JOBS: SharedRows<Job, 2> = SharedRows::new();
    JOBS.insert(job(1)).unwrap();
    thread::scope(|scope| {
        for _ in 0..2 {
            scope
                .spawn(|| (0..5000).for_each(|_| assert!(JOBS.update([1], |it| it.job_runs += 1))));
        }
        for number in 1..=100 {
            assert_eq!(set(&[JOBS.mount()], &[size(1, number)]), (NoError, 0));
            let undone = [status(2, CreateAndWait), size(1, 1), failing()];
            assert_eq!(set(&[JOBS.mount()], &undone), (CommitFailed, 3));
        }
    });
    assert_eq!(Vec::from_iter(JOBS.iter()), [Job { job_size: 100, job_runs: 10_000, ..job(1) }]);
}

#[test]
fn a_wrapper_can_give_the_rows_other_bindings_than_those_of_a_large_set() {
    /// Shows its handler the bindings from the current one on.
    struct Remaining<'a>(&'a dyn SyncHandler);

    fn from<'a>(request: &RequestInfo<'a>, oid: &[u32]) -> RequestInfo<'a> {
        let mut request = request.clone();
        while request.varbinds.clone().next().is_some_and(|it| it.oid != OidRef::new(oid)) {
            request.varbinds.next();
        }
        request
    }

    impl SyncHandler for Remaining<'_> {
        fn get(&self, _: &RequestInfo<'_>, _: &[u32], _: &mut Reply<'_>) {}

        fn get_next(&self, _: &RequestInfo<'_>, _: &[u32], _: &mut Reply<'_>) {}

        fn test_set(&self, info: &RequestInfo<'_>, oid: &[u32], value: ValueRef<'_>) -> SetResult {
            self.0.test_set(&from(info, oid), oid, value)
        }

        fn commit_set(&self, info: &RequestInfo<'_>, oid: &[u32], new: ValueRef<'_>) -> SetResult {
            self.0.commit_set(&from(info, oid), oid, new)
        }
    }

    for count in [4, 20] {
        let rows = filled::<20>(&Vec::from_iter(1..=count));
        let bindings = Vec::from_iter((1..=count.into()).map(|index| size(index, index)));
        let (prefix, wrapper) = (at(&[1, 1]), Remaining(&rows));
        assert_eq!(set(&[Mount::new(prefix.arcs(), &wrapper)], &bindings), (NoError, 0));
        let sizes = Vec::from_iter(rows.iter().map(|row| row.job_size));
        assert_eq!(sizes, Vec::from_iter(1..=count.into()));
    }
}
