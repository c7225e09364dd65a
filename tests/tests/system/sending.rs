//! Datagrams that the system refuses or has no room for, and what is said of them.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Instant;

use super::common::*;

const DEAD: usize = 400;

/// So many of these overfill a send buffer of 8 MiB.
const LARGE: usize = 24_000;

fn filler(len: usize) -> Value {
    vec![0; len].into()
}

/// Walks 100 slow devices while a SET of `len` octets waits for each dead host.
fn sweep(len: usize) {
    with_dead_subnet(|subnet| {
        let (mock, socket) = (Mock::udp(), shared_socket());
        let slow = |_| Relay::udp(mock.addr()).delayed(Duration::from_millis(50));
        let healthy: Vec<_> = (0..100).map(slow).collect();
        let start_set = |host| {
            let client = builder(host).max_message_size(2 * LARGE).build_with(&socket).unwrap();
            thread::spawn(move || wait(client.set(&row(1), filler(len))))
        };
        let sets: Vec<_> = subnet.hosts(DEAD).map(start_set).collect();
        let ended = || sets.iter().filter(|set| set.is_finished()).count();
        eventually(|| socket.active_requests() + ended() >= DEAD);

        let started = Instant::now();
        let start_walk = |relay: &Relay| {
            let client = builder(relay.addr()).timeout(PATIENCE / 6).build_with(&socket).unwrap();
            thread::spawn(move || wait(client.walk(table()).unwrap().collect_partial()).0)
        };
        let walks: Vec<_> = healthy.iter().map(start_walk).collect();
        let rows = walks.into_iter().filter_map(|walk| walk.join().ok());
        let whole = rows.filter(|rows| *rows == bindings(1..=ROWS)).count();
        println!("{whole} walks were whole after {:.2?}", started.elapsed());
        assert_eq!(whole, healthy.len());
        assert!(!subnet.has_given_up(), "the healthy devices waited for the dead");
        assert_eq!(ended(), 0, "a request to a dead host ended before its timeout");
    });
}

#[test]
#[ignore = "needs unshare: run tests/run"]
fn dead_neighbours_hold_up_no_healthy_device() {
    sweep(1);
}

#[test]
#[ignore = "needs unshare: run tests/run"]
fn dead_neighbours_that_fill_the_largest_send_buffer_hold_up_no_healthy_device() {
    sweep(LARGE);
}

#[test]
#[ignore = "needs unshare: run tests/run"]
fn a_trap_is_confirmed_only_once_the_system_has_taken_it() {
    with_dead_subnet(|subnet| {
        // With a fixed port there is no other socket to turn to.
        let socket = wait(UdpTransport::bind("0.0.0.0:1162")).unwrap();
        let confirmed = Arc::new(AtomicUsize::new(0));
        let start_trap = |host| {
            let client = builder(host).max_message_size(2 * LARGE).build_with(&socket).unwrap();
            let confirmed = confirmed.clone();
            thread::spawn(move || {
                let sent = wait(client.send_trap(&table(), 0, &[VarBind::new(row(1), filler(LARGE))]));
                confirmed.fetch_add(sent.is_ok().into(), SeqCst);
            })
        };
        let traps: Vec<_> = subnet.hosts(DEAD).map(start_trap).collect();
        let check = || {
            let (confirmed, taken) = (confirmed.load(SeqCst), subnet.datagrams_taken());
            assert!(confirmed <= taken, "{confirmed} were confirmed, and {taken} sent");
            confirmed
        };
        eventually(|| check() + socket.active_requests() == DEAD);
        thread::sleep(Duration::from_millis(100));
        check();
        subnet.turn_off_arp();
        eventually(|| traps.iter().all(|trap| trap.is_finished()));
        // The system may refuse one that it was handling as the link changed.
        assert!(check() > DEAD / 2);
    });
}

#[test]
#[ignore = "needs unshare: run tests/run"]
fn a_trap_to_a_name_whose_addresses_have_no_route_fails() {
    isolated(|system| {
        system.set_host("sink.test", &["10.77.0.2", "10.77.0.3"]);
        let own = wait(builder("sink.test").connect()).unwrap();
        for client in [own, builder("sink.test").build_with(&shared_socket()).unwrap()] {
            for _ in 0..3 {
                let error = wait(client.send_trap(&table(), 0, &[])).unwrap_err();
                assert!(matches!(*error, Error::Network { .. }), "{error:?}");
            }
        }
    });
}

#[test]
fn a_network_error_says_that_the_outcome_is_unknown_only_of_a_set_that_was_sent() {
    let is_unknown = |error: Box<Error>| {
        assert!(matches!(*error, Error::Network { .. }), "{error:?}");
        error.to_string().contains("outcome of the SET is unknown")
    };
    let mock = Mock::tcp();
    mock.script(vec![Step::Close; 10]);
    let client = wait(builder(mock.addr()).connect_tcp()).unwrap();
    assert!(is_unknown(wait(client.set(&row(1), 7.into())).unwrap_err()));
    assert!(!is_unknown(get(&client).unwrap_err()));

    let other_family = Mock::udp_on("::1");
    let unsent = builder(other_family.addr()).build_with(&shared_socket()).unwrap();
    assert!(!is_unknown(wait(unsent.set(&row(1), 7.into())).unwrap_err()));
}
