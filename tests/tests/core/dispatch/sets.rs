//! The phases of a SET (RFC 3416 section 4.2.5).

use std::cell::RefCell;

use sansnmp_core::ValueRef;
use sansnmp_core::agent::{Reply, RequestInfo, SetResult, SyncHandler};

use super::*;

/// Notes each call as its phase and the last arc, and fails those in `faults`.
#[derive(Default)]
pub struct Recorder {
    calls: RefCell<Vec<String>>,
    faults: Vec<(&'static str, SetResult)>,
}

impl Recorder {
    pub fn mounts(&self) -> [Mount<'_>; 1] {
        [Mount::new(&[1, 3, 9], self)]
    }

    pub fn calls(&self) -> String {
        self.calls.take().join(" ")
    }

    fn note(&self, phase: &str, oid: &[u32]) -> SetResult {
        let call = format!("{phase}{}", oid.last().unwrap());
        let fault = self.faults.iter().find(|(failing, _)| *failing == call);
        self.calls.borrow_mut().push(call);
        fault.map_or(SetResult::Ok, |&(_, result)| result)
    }
}

impl SyncHandler for Recorder {
    fn get(&self, request: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        let _ = self.note("get", oid);
        reply.value(request.principal.context);
    }

    fn get_next(&self, _: &RequestInfo<'_>, _: &[u32], _: &mut Reply<'_>) {}

    fn test_set(&self, _: &RequestInfo<'_>, oid: &[u32], _: ValueRef<'_>) -> SetResult {
        self.note("test", oid)
    }

    fn commit_set(&self, _: &RequestInfo<'_>, oid: &[u32], value: ValueRef<'_>) -> SetResult {
        assert_eq!(value.as_i32(), oid.last().map(|&arc| arc as i32));
        self.note("commit", oid)
    }

    fn undo_set(&self, _: &RequestInfo<'_>, oid: &[u32], _: ValueRef<'_>) -> SetResult {
        self.note("undo", oid)
    }

    fn free_set(&self, _: &RequestInfo<'_>, oid: &[u32], _: ValueRef<'_>) {
        let _ = self.note("free", oid);
    }
}

pub fn set(count: u32) -> Pdu {
    pdu(PduType::SetRequest, (1..=count).map(|arc| binding(&[1, 3, 9, arc], arc as i32)).collect())
}

#[test]
fn a_set_tests_all_commits_undoes_in_reverse_and_frees_the_rest() {
    use ErrorStatus::*;
    let failed = SetResult::ResourceUnavailable;
    let undone = "test1 test2 test3 commit1 commit2 commit3 undo2 undo1 free3";
    let (refused, freed) = ("test1 test2 test3 free1 free2", "test1 test2 free1");
    let cases = [
        (vec![], NoError, NoError, 0, "test1 test2 test3 commit1 commit2 commit3"),
        (vec![("test3", SetResult::WrongLength)], WrongLength, BadValue, 3, refused),
        (vec![("test2", SetResult::NoCreation)], NoCreation, NoSuchName, 2, freed),
        (vec![("test1", failed)], ResourceUnavailable, GenErr, 1, "test1"),
        (vec![("commit3", failed)], CommitFailed, GenErr, 3, undone),
        (vec![("commit3", failed), ("undo2", failed)], UndoFailed, GenErr, 0, undone),
    ];
    for (faults, status, in_v1, index, calls) in cases {
        let recorder = Recorder { faults, ..Recorder::default() };
        for login in Login::ALL {
            let status = if login == Login::V1 { in_v1 } else { status };
            let reply = login.ask(&config(), &recorder.mounts(), &set(3));
            assert_eq!(reply, response(status, index, &set(3).varbinds));
            assert_eq!(recorder.calls(), calls);
        }
    }
}

#[test]
fn a_set_whose_reply_would_not_fit_reaches_no_handler() {
    let (recorder, config, request) = (Recorder::default(), config(), set(50));
    for login in Login::ALL {
        let needed = login.encode(&request).len();
        for (limit, status) in [(needed - 1, ErrorStatus::TooBig), (needed, ErrorStatus::NoError)] {
            let packet = login.encode(&request);
            let reply = exchange(&mut agent(&config), &recorder.mounts(), packet, limit).unwrap();
            assert_eq!(login.decode(reply).error_status, status.as_i32());
            assert_eq!(recorder.calls().is_empty(), limit < needed);
        }
    }
}

#[test]
fn a_value_that_a_manager_would_forgive_is_not_written() {
    let (recorder, config) = (Recorder::default(), config());
    let cases: [(&[u8], _); 6] = [
        (&[0x41, 4, 0xC0, 0, 0, 1], ErrorStatus::WrongValue),
        (&[0x02, 5, 1, 0, 0, 0, 0], ErrorStatus::WrongValue),
        (&[0x02, 0], ErrorStatus::WrongEncoding),
        (&[0x40, 3, 1, 2, 3], ErrorStatus::WrongLength),
        (&[0x4F, 1, 0], ErrorStatus::WrongType),
        (&[0x80, 0], ErrorStatus::WrongType),
    ];
    for (encoded, status) in cases {
        let mut request = set(2);
        request.varbinds[1].value = vec![0; encoded.len() - 2].into();
        let mut packet = Login::V2c.encode(&request);
        packet.splice(packet.len() - encoded.len().., encoded.iter().copied());
        let reply = exchange(&mut agent(&config), &recorder.mounts(), packet, ROOMY).unwrap();
        let reply = Login::V2c.decode(reply);
        assert_eq!((reply.error_status, reply.error_index), (status.as_i32(), 2), "{encoded:x?}");
        assert_eq!(recorder.calls(), "test1 free1");
    }
}

#[test]
fn a_large_set_is_undone_in_reverse_from_where_it_failed() {
    let faults = vec![("commit700", SetResult::CommitFailed)];
    let recorder = Recorder { faults, ..Recorder::default() };
    let reply = Login::V2c.ask(&config(), &recorder.mounts(), &set(900));
    assert_eq!(reply, response(ErrorStatus::CommitFailed, 700, &set(900).varbinds));
    let calls = ((1..=900).map(|arc| format!("test{arc}")))
        .chain((1..=700).map(|arc| format!("commit{arc}")))
        .chain((1..700).rev().map(|arc| format!("undo{arc}")))
        .chain((700..=900).map(|arc| format!("free{arc}")));
    assert_eq!(recorder.calls(), Vec::from_iter(calls).join(" "));
}
