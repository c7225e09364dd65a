//! More requests at once than a socket keeps as calls.

use std::collections::BTreeSet;

use crate::blocking::common::*;

const MANY: u32 = 3000;

#[test]
fn each_of_many_different_requests_is_sent_in_order_and_gets_its_own_answer() {
    let (mock, socket) = (Mock::udp(), shared_socket());
    socket.set_max_in_flight(1);
    let (client, mut poller) = (builder(&mock).build_with(&socket).unwrap(), socket.poller());
    let (mut rng, mut expected) = (fastrand::Rng::with_seed(1), Vec::new());
    for key in 0..MANY {
        // The same name is asked for in four ways, and the last row changes as the requests go by.
        let number = rng.u32(1..6);
        let set = VarBind::new(row(ROWS), Value::Integer(key as i32));
        let (request, answer) = match rng.u8(..4) {
            0 => (Request::get([&row(number)]), bindings([number])),
            1 => (Request::get_next([&row(number)]), bindings([number + 1])),
            2 => (Request::get(&[1, 2, 3, number].map(row)), bindings([1, 2, 3, number])),
            _ => (Request::set([&set]), vec![set.clone()]),
        };
        poller.request(key, &client, request);
        expected.push(answer);
    }
    assert_eq!(socket.active_requests(), MANY as usize);
    let sets = expected.iter().rfind(|answer| answer[0].oid == row(ROWS)).cloned();
    let mut answers = Vec::from_iter(poller.map(|done| (done.key, done.into_parts().1.unwrap())));
    answers.sort_by_key(|answer| answer.0);
    assert!(answers.into_iter().map(|answer| answer.1).eq(expected));
    assert_eq!(Some(vec![client.get(&row(ROWS)).unwrap()]), sets);
}

#[test]
fn a_get_behind_many_walks_does_not_wait_for_them_to_end() {
    let (mock, socket) = (Mock::udp(), shared_socket());
    socket.set_max_in_flight(32);
    let client = builder(&mock).max_repetitions(10).build_with(&socket).unwrap();
    let mut poller = socket.poller();
    (0..1500).for_each(|_| poller.walk("walk", &client, &table()));
    poller.get("get", &client, &[row(1)]);
    let all = Vec::from_iter(poller.map(Completion::into_parts));
    assert!(all.iter().position(|done| done.0 == "get").unwrap() < 100);
    let lengths = BTreeSet::from_iter(all.into_iter().map(|done| done.1.unwrap().len()));
    assert_eq!(lengths, [1, ROWS as usize].into());
}

#[test]
fn a_request_goes_on_when_all_those_ahead_of_it_are_cancelled() {
    let (mock, socket) = (Mock::udp(), shared_socket());
    let client = builder(&mock).build_with(&socket).unwrap();
    let (mut dropped, mut kept) = (socket.poller(), socket.poller());
    (0..MANY).for_each(|_| dropped.get((), &client, &[row(1)]));
    kept.get((), &client, &[row(2)]);
    kept.get((), &client, &[Oid::from([9, 9])]);
    assert!(kept.next().unwrap().error.is_some(), "an illegal request fails at once");
    drop(dropped);
    assert_eq!(socket.active_requests(), 1);
    assert_eq!(kept.next().unwrap().varbinds, bindings([2]));
    assert_eq!((mock.requests().len(), socket.active_requests()), (1, 0));
}

#[test]
fn async_requests_are_all_answered_or_end_with_their_runtime() {
    let mock = Mock::udp();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let late = runtime.block_on(async {
        let socket = sansnmp_tokio::UdpTransport::bind("127.0.0.1:0").await.unwrap();
        socket.set_max_in_flight(32);
        let builder = sansnmp_tokio::Client::builder(mock.addr(), Auth::v2c("public"));
        let client = builder.timeout(NEVER).build_with(&socket).unwrap();
        let start =
            || Vec::from_iter((0..MANY).map(|it| client.request(Request::get([&row(it % 7 + 1)]))));
        for (number, answer) in start().into_iter().enumerate().rev() {
            assert_eq!(answer.await.unwrap(), bindings([number as u32 % 7 + 1]));
        }
        start()
    });
    drop(runtime);
    for answer in late {
        let error = futures_lite::future::block_on(answer).unwrap_err();
        assert!(matches!(*error, Error::Cancelled), "{error}");
    }
}

#[test]
#[ignore = "needs unshare: run tests/run"]
#[cfg(target_os = "linux")]
fn a_call_with_a_backlog_behind_it_does_not_hash_on_the_polling_thread() {
    sansnmp_tests::isolated::isolated(|_| {
        let (note, hashers) = std::sync::mpsc::channel();
        sansnmp_tests::logs::watch("the password is shorter", move || {
            note.send(std::thread::current().id()).unwrap();
        });
        let (mock, socket) = (Mock::udp(), shared_socket());
        let user = Auth::usm("user").auth(AuthProtocol::Sha256, "short");
        let hasty = Client::builder(mock.addr(), user).timeout(SOON).retry(Retry::none());
        let (slow, plain) = (hasty.build_with(&socket), builder(&mock).build_with(&socket));
        let (slow, plain) = (slow.unwrap(), plain.unwrap());
        let (mut dropped, mut kept) = (socket.poller(), socket.poller());
        (0..MANY).for_each(|_| dropped.get((), &plain, &[row(1)]));
        [&slow, &plain].into_iter().for_each(|client| kept.get((), client, &[row(1)]));
        drop(dropped);
        assert_eq!(kept.count(), 2);
        assert_ne!(hashers.try_recv().unwrap(), std::thread::current().id());
    });
}
