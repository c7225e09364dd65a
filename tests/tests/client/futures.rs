//! Tasks, and futures that are dropped or left alone.

use std::pin::Pin;

use futures_lite::future::poll_once;

use super::adapter::spawn;
use super::common::*;

/// A GET that the mock has seen and not answered in full, and that nobody polls any more.
fn left_pending<'a, T: Transport>(
    client: &'a Client<T>,
    mock: &Mock,
    step: Step,
) -> Pin<Box<impl Future<Output = Result<VarBind>> + use<'a, T>>> {
    let seen = mock.requests().len();
    mock.script([step]);
    let mut get = Box::pin(async { client.get(&row(1)).await });
    assert!(wait(poll_once(&mut get)).is_none());
    eventually(|| mock.requests().len() > seen);
    get
}

#[test]
fn one_socket_serves_many_tasks() {
    let (mock, socket) = (Mock::udp(), shared_socket());
    let start = |_| {
        let client = builder(&mock).build_with(&socket).unwrap();
        spawn(async move { client.walk_getnext(table()).collect().await })
    };
    for task in (0..50).map(start).collect::<Vec<_>>() {
        assert_eq!(wait(task).unwrap(), bindings(1..=ROWS));
    }
    assert_eq!(socket.active_requests(), 0);
}

#[test]
fn a_dropped_future_frees_its_slot() {
    let (mock, socket) = (Mock::udp(), shared_socket());
    socket.set_max_in_flight(1);
    let client = builder(&mock).build_with(&socket).unwrap();
    let get = left_pending(&client, &mock, Step::Hold);
    let queued = spawn({
        let client = client.clone();
        async move { client.get(&row(2)).await }
    });
    eventually(|| socket.active_requests() == 2);
    drop(get);
    assert_eq!(wait(queued).unwrap().oid, row(2));
    assert_eq!(socket.active_requests(), 0);
}

#[test]
fn an_unpolled_future_stalls_no_other_and_keeps_its_answer() {
    let mock = Mock::udp();
    let client = connect(&mock);
    for _ in 0..50 {
        let get = left_pending(&client, &mock, Step::Hold);
        assert_gets(&client, 2);
        assert_eq!(wait(get).unwrap().oid, row(1));
    }
}

#[test]
fn an_unpolled_future_gives_up_its_slot_at_its_timeout() {
    let (mock, socket) = (Mock::udp(), shared_socket());
    socket.set_max_in_flight(1);
    let hasty = builder(&mock).timeout(SOON * 10).retry(Retry::none()).build_with(&socket).unwrap();
    let get = left_pending(&hasty, &mock, Step::Ignore);
    assert_gets(&builder(&mock).build_with(&socket).unwrap(), 2);
    assert!(matches!(*wait(get).unwrap_err(), Error::Timeout { .. }));
}

#[test]
fn a_request_cancelled_amid_its_reply_does_not_spoil_the_stream() {
    let mock = Mock::tcp();
    let client = wait(builder(&mock).connect_tcp()).unwrap();
    drop(left_pending(&client, &mock, Step::Half));
    assert_gets(&client, 2);
    assert_eq!(mock.opened(), 1);
}

/// A fleet has one for each target.
#[test]
fn the_future_of_a_get_keeps_no_room_for_its_request() {
    let (client, name) = (connect(&Mock::udp()), Oid::from([1, 3]));
    assert!(size_of_val(&client.get(&name)) < size_of::<Request>());
}
