//! `recover`: a long-lived client finds its device again.

use std::net::{TcpListener, UdpSocket};

use sansnmp_tests::mock;

use super::common::*;

/// Long enough for a busy machine's answer, though some requests must wait it out.
const TIMEOUT: Duration = Duration::from_millis(700);

fn recovering(target: impl ToString, auth: Auth) -> ClientBuilder {
    builder_as(target, auth).timeout(TIMEOUT).recover(true)
}

#[track_caller]
fn assert_answers_within_three<T: Transport>(client: &Client<T>, number: i32) {
    let answer = get(client).or_else(|_| get(client)).or_else(|_| get(client));
    assert_eq!(answer.unwrap(), number.into());
}

/// Has each kind of client ask device 1, and after `change` find device 2.
fn assert_all_follow<T>(builder: ClientBuilder, change: impl FnOnce() -> T) {
    let own = wait(builder.clone().connect()).unwrap();
    let shared = builder.clone().build_with(&shared_socket()).unwrap();
    let tcp = wait(builder.connect_tcp()).unwrap();
    let all_find = |number| {
        std::thread::scope(|scope| {
            scope.spawn(|| assert_answers_within_three(&own, number));
            scope.spawn(|| assert_answers_within_three(&shared, number));
            assert_answers_within_three(&tcp, number);
        });
    };
    all_find(1);
    let _kept = change();
    all_find(2);
}

#[test]
#[ignore = "needs unshare: run tests/run"]
fn a_replaced_device_is_discovered_again_only_on_request() {
    isolated(|_| {
        let old = Served::start("127.0.0.1:161", 1);
        let plain = wait(builder_as("127.0.0.1", user()).connect()).unwrap();
        get(&plain).unwrap();
        assert_all_follow(recovering("127.0.0.1", user()), || {
            drop(old);
            let new = Served::start("127.0.0.1:161", 2);
            for _ in 0..3 {
                assert!(matches!(*get(&plain).unwrap_err(), Error::Report { .. }));
            }
            new
        });
    });
}

#[test]
#[ignore = "needs unshare: run tests/run"]
fn a_name_is_followed_when_its_old_address_refuses() {
    isolated(|system| {
        let (old, _new) = (Served::start("127.0.0.2:161", 1), Served::start("127.0.0.3:161", 2));
        system.set_host("device.test", &["127.0.0.2"]);
        assert_all_follow(recovering("device.test", user()), || {
            system.set_host("device.test", &["127.0.0.3"]);
            drop(old);
        });
    });
}

#[test]
#[ignore = "needs unshare: run tests/run"]
fn a_name_is_followed_when_its_old_address_is_silent() {
    isolated(|system| {
        let (old, _new) = (Served::start("127.0.0.2:161", 1), Served::start("127.0.0.3:161", 2));
        system.set_host("device.test", &["127.0.0.2"]);
        assert_all_follow(recovering("device.test", Auth::v2c("public")), || {
            system.set_host("device.test", &["127.0.0.3"]);
            drop(old);
            (UdpSocket::bind("127.0.0.2:161").unwrap(), TcpListener::bind("127.0.0.2:161").unwrap())
        });
    });
}

#[test]
fn a_source_port_that_is_ignored_is_left() {
    let agent = Served::start("127.0.0.1:0", 1);
    let relays = [(); 2].map(|()| Relay::udp(agent.0.local_addr()));
    let [own, shared] = relays.each_ref().map(|it| recovering(it.addr(), Auth::v2c("public")));
    let clients = [wait(own.connect()).unwrap(), shared.build_with(&shared_socket()).unwrap()];
    std::thread::scope(|scope| {
        for (relay, client) in relays.iter().zip(&clients) {
            scope.spawn(|| {
                assert_answers_within_three(client, 1);
                relay.ignore_last_port();
                assert_answers_within_three(client, 1);
            });
        }
    });
}

#[test]
#[ignore = "needs unshare: run tests/run"]
fn a_source_port_that_was_chosen_is_kept() {
    isolated(|_| {
        let silent = UdpSocket::bind("127.0.0.1:161").unwrap();
        let builder = recovering("127.0.0.1", Auth::v2c("public")).timeout(TIMEOUT / 10);
        let client = wait(builder.source(([127, 0, 0, 1], 1161)).connect()).unwrap();
        for _ in 0..3 {
            assert!(matches!(*get(&client).unwrap_err(), Error::Timeout { .. }));
            assert_eq!(silent.recv_from(&mut [0; 512]).unwrap().1.port(), 1161);
        }
    });
}

#[test]
fn a_read_that_is_under_way_on_a_connection_that_is_replaced_is_sent_again() {
    let mock = mock::Mock::tcp();
    mock.script([mock::Step::Ignore, mock::Step::Ignore]);
    let client = wait(recovering(mock.addr(), Auth::v2c("public")).timeout(TIMEOUT * 3).connect_tcp());
    let (client, row) = (client.unwrap(), mock::row(1));
    std::thread::scope(|scope| {
        let bystander = scope.spawn(|| {
            std::thread::sleep(TIMEOUT * 2);
            wait(client.get(&row))
        });
        wait(client.get(&row)).unwrap_err();
        wait(client.get(&row)).unwrap();
        bystander.join().unwrap().unwrap();
    });
}

#[test]
fn a_connection_from_a_fixed_port_is_replaced_too() {
    let mock = mock::Mock::tcp();
    mock.script([mock::Step::Ignore]);
    let source = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let builder = recovering(mock.addr(), Auth::v2c("public")).source(source);
    let client = wait(builder.connect_tcp()).unwrap();
    assert!((0..3).any(|_| wait(client.get(&mock::row(1))).is_ok()));
    assert!(mock.opened() > 1);
}
