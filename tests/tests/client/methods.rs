//! Each method of a client.

use super::common::*;

fn sevens(count: u32) -> Vec<(Oid, Value)> {
    (1..=count).map(|number| (row(number), Value::from("seven"))).collect()
}

#[test]
fn get_many_splits_into_batches_and_keeps_the_order() {
    let mock = Mock::udp();
    let oids: Vec<Oid> = (1..=25).rev().map(row).collect();
    assert_eq!(wait(connect(&mock).get_many(&oids)).unwrap(), bindings((1..=25).rev()));
    assert_eq!(mock.requests().len(), 3);
}

#[test]
fn a_missing_object_is_an_exception_not_an_error() {
    let mock = Mock::udp();
    let client = connect(&mock);
    assert_eq!(wait(client.get(&row(99))).unwrap().value, Value::NoSuchObject);
    assert_eq!(wait(client.get_available(&[row(1), row(99)])).unwrap()[..1], bindings([1]));
}

#[test]
fn get_next_and_get_bulk_return_successors() {
    let mock = Mock::udp();
    let client = connect(&mock);
    assert_eq!(wait(client.get_next(&row(1))).unwrap().oid, row(2));
    assert_eq!(wait(client.get_next_many(&[row(5), row(9)])).unwrap(), bindings([6, 10]));
    assert_eq!(wait(client.get_bulk(&[row(1), row(7)], 1, 3)).unwrap(), bindings([2, 8, 9, 10]));
}

#[test]
fn set_many_splits_and_set_atomic_does_not() {
    let mock = Mock::udp();
    let client = connect(&mock);
    wait(client.set(&row(40), Value::Counter64(1 << 40))).unwrap();
    assert_eq!(wait(client.set_many(&sevens(15))).unwrap().len(), 15);
    assert_eq!(mock.requests().len(), 3);
    assert_eq!(wait(client.set_atomic(&sevens(10))).unwrap().len(), 10);
    assert_eq!(mock.requests().len(), 4);
    assert_eq!(wait(client.get(&row(40))).unwrap().value, Value::Counter64(1 << 40));
}

#[test]
fn a_failed_set_many_says_how_much_was_applied() {
    let mock = Mock::udp();
    mock.script([Step::Answer, Step::Fail(ErrorStatus::NotWritable)]);
    let error = wait(connect(&mock).set_many(&sevens(25))).unwrap_err();
    assert_eq!(error.applied(), 10);
    assert!(matches!(error.root_cause(), Error::Snmp { status: ErrorStatus::NotWritable, .. }));
}

#[test]
fn every_kind_of_walk_returns_the_subtree() {
    let mock = Mock::udp();
    let client = connect(&mock);
    for (walk, pdu_type, first) in [
        (client.walk(table()).unwrap(), PduType::GetBulkRequest, 1),
        (client.walk_from(table(), &row(50)).unwrap(), PduType::GetBulkRequest, 51),
        (client.walk_getnext(table()), PduType::GetNextRequest, 1),
        (client.bulk_walk(table(), 7), PduType::GetBulkRequest, 1),
        (client.bulk_walk_default(table()), PduType::GetBulkRequest, 1),
    ] {
        assert_eq!(whole(wait(walk.collect_partial())), bindings(first..=ROWS));
        assert_eq!(mock.requests().last().unwrap().1, pdu_type);
    }
}

#[test]
fn a_walk_that_fails_keeps_its_rows() {
    let mock = Mock::udp();
    mock.script([Step::Answer, Step::Answer, Step::Fail(ErrorStatus::GenErr)]);
    let (rows, error) = wait(connect(&mock).walk_getnext(table()).collect_partial());
    assert_eq!(rows, bindings(1..=2));
    let error = error.unwrap();
    assert!(matches!(error.root_cause(), Error::Snmp { status: ErrorStatus::GenErr, .. }));
}

#[test]
fn silence_is_retried_and_then_a_timeout() {
    let mock = Mock::udp();
    mock.script(vec![Step::Ignore; 3]);
    let client = wait(builder(&mock).timeout(SOON).retry(Retry::fixed(2, SOON)).connect()).unwrap();
    let error = wait(client.get(&row(1))).unwrap_err();
    assert!(matches!(*error, Error::Timeout { retries: 2, .. }), "{error:?}");
    eventually(|| mock.requests().len() == 3);
}

#[test]
fn a_retry_makes_up_for_a_lost_request_and_for_garbage() {
    let mock = Mock::udp();
    mock.script([Step::Ignore, Step::Raw(b"\x30\x03junk".to_vec())]);
    let client = builder(&mock).timeout(SOON).retry(Retry::fixed(200, SOON));
    assert_gets(&wait(client.connect()).unwrap(), 1);
}

#[test]
fn a_walk_survives_a_reader_that_pauses_beyond_the_timeout() {
    let (mock, timeout) = (Mock::udp(), SOON * 40);
    let client = wait(builder(&mock).timeout(timeout).retry(Retry::none()).connect()).unwrap();
    let mut walk = client.walk_getnext(table());
    wait(walk.next()).unwrap().unwrap();
    std::thread::sleep(timeout + SOON);
    assert_eq!(whole(wait(walk.collect_partial())), bindings(2..=ROWS));
}

#[test]
fn a_get_gives_the_name_that_its_reply_has() {
    let mock = Mock::udp();
    let client = connect(&mock);
    for name in [Oid::from([1]), Oid::from([1, 3]), Oid::new([1; 40])] {
        let listed = wait(client.get_many(std::slice::from_ref(&name))).unwrap();
        assert_eq!([wait(client.get(&name)).unwrap()], listed[..]);
    }
}
