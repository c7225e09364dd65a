//! Order, bounds, reloading and loops.

use super::*;
use crate::run_command::run;

#[test]
fn a_dead_destination_fills_its_own_queue_and_delays_no_other() {
    let ((_socket, dead), live) = (silent_target(), receiver());
    let scratch = Scratch::with("c", dead + &to_target(&live.udp, "kind = 'inform'"));
    let listen = scratch.start(LISTEN);
    inform(&listen, 0..200, 1);
    assert_eq!(uptimes(&lines(200, || live.stdout())), Vec::from_iter(0..200));
    let said = listen.signal("TERM").stderr;
    assert_has(&said, "passed on 0 of 200; lost 200, since time ran out at exit\n");
    assert_has(&said, "passed on 200 of 200\n");
}

#[test]
fn a_queue_is_bounded_in_count_and_in_bytes() {
    for (count, size, held) in [(10_020, 1, 10_000..=10_001), (300, 60_000, 270..=281)] {
        let (_socket, dead) = silent_target();
        let listen = Scratch::with("c", dead).start("listen -c in --config c --format snmprec");
        inform(&listen, 0..count, size);
        let said = listen.signal("TERM").stderr;
        let totals = |held| {
            let full = count - held;
            format!("of {count}; lost {full}, since the queue was full; lost {held}, since time")
        };
        assert!(held.into_iter().any(|held| said.contains(&totals(held))), "{said}");
        assert_has(&said, "lost 1 so far, since the queue was full");
        assert!(said.lines().count() < 10, "{said}");
    }
}

#[test]
fn an_unacknowledged_inform_is_a_loss() {
    let (socket, _) = silent_target();
    let keys = "kind = 'inform'\ntimeout = 0.02\nretries = 1";
    let scratch = Scratch::with("c", to_target(socket.local_addr().unwrap(), keys));
    let listen = scratch.start(&format!("{LISTEN} --count 2"));
    inform(&listen, 0..2, 1);
    let ran = listen.finish();
    assert_eq!(ran.status, Some(0));
    assert_has(&ran.stderr, "passed on 0 of 2; lost 2, since delivery failed\n");
}

#[test]
fn a_reload_keeps_the_queue_of_a_destination_that_stays_and_counts_that_of_one_that_goes() {
    let ((_socket, dead), added) = (silent_target(), receiver());
    let held = to_script("until [ -e go ]; do sleep 0.02; done; cat >> got", "timeout = 60");
    let scratch = Scratch::with("c", dead + &held);
    let listen = scratch.start(&format!("{LISTEN} --reload"));
    inform(&listen, 0..3, 1);
    scratch.write("c", "[[forward]]");
    assert!(listen.reload().is_err());
    inform(&listen, 3..4, 1);
    scratch.write("c", held + &to_target(&added.udp, ""));
    listen.reload().unwrap();
    assert_has(&listen.stderr(), "so far, since a reload removed the destination");
    inform(&listen, 4..5, 1);
    scratch.write("go", "");
    assert_eq!(uptimes(&lines(5, || file(&scratch, "got"))), [0, 1, 2, 3, 4]);
    assert_eq!(uptimes(&lines(1, || added.stdout())), [4]);
    assert_has(&listen.signal("TERM").stderr, "passed on 0 of 4; lost ");
}

#[test]
fn a_loop_ends_whatever_its_versions() {
    for [there, back] in [["2", "2"], ["1", "2"], ["1", "1"]] {
        let version = |it: &str| format!("version = '{}'", it.replace('2', "2c"));
        let scratch = Scratch::with("c", "");
        let first = scratch.start(&format!("{LISTEN} --reload"));
        let second = Scratch::with("c", to_target(&first.udp, &version(back))).start(LISTEN);
        scratch.write("c", to_target(&second.udp, &version(there)));
        first.reload().unwrap();
        run(&format!("trap -c in {} 5 1.3.9.7 1.3.9.1 i 1", first.udp)).success();
        first.wait_for_message("forwarding loop: it came back from 127.0.0.1:");
        assert_has(
            &first.signal("TERM").stderr,
            "; lost 1, since it seems to be in a forwarding loop\n",
        );
    }
}

#[test]
fn a_loop_through_a_plain_udp_relay_ends() {
    let relay = UdpSocket::bind("127.0.0.1:0").unwrap();
    relay.set_read_timeout(Some(std::time::Duration::from_millis(20))).unwrap();
    let address = relay.local_addr().unwrap();
    let listen = Scratch::with("c", to_target(address, "")).start(LISTEN);
    run(&format!("trap -v1 -c in {address} 1.3.9 127.0.0.9 6 7 5")).success();
    let mut packet = [0; 512];
    let has_ended = (0..3000).any(|_| match relay.recv(&mut packet) {
        Ok(len) => relay.send_to(&packet[..len], &listen.udp).is_err(),
        Err(_) => listen.stderr().contains("forwarding loop"),
    });
    assert!(has_ended);
    assert_has(
        &listen.signal("TERM").stderr,
        "; lost 1, since it seems to be in a forwarding loop\n",
    );
}

#[test]
fn devices_that_repeat_one_trap_lose_no_copy() {
    let (socket, _) = silent_target();
    let scratch = Scratch::with("c", to_target(socket.local_addr().unwrap(), ""));
    let listen = scratch.start(&format!("{LISTEN} --count 1240"));
    // All have the same uptime and snmpTrapAddress.0, and the first sends a storm.
    let address = [VarBind::new(oid!(1, 3, 6, 1, 6, 3, 18, 1, 3, 0), Value::IpAddress([0; 4]))];
    let devices = [1200, 20, 20].map(|count| (client(&listen), count));
    for (device, count) in &devices {
        (0..*count).for_each(|_| device.send_inform(&oid!(1, 3, 9, 0, 1), 0, &address).unwrap());
    }
    assert_has(&listen.finish().stderr, "passed on 1240 of 1240\n");
}

#[test]
fn the_queues_drain_at_count_and_what_cannot_is_counted() {
    let (_socket, dead) = silent_target();
    let held = to_script("until [ -e go ]; do sleep 0.02; done; cat >> got", "");
    let scratch = Scratch::with("c", dead + &held);
    let listen = scratch.start(&format!("{LISTEN} --count 3"));
    inform(&listen, 0..3, 1);
    // Nothing has been delivered when the count is reached.
    scratch.write("go", "");
    let ran = listen.finish();
    assert_eq!((ran.status, file(&scratch, "got")), (Some(0), ran.stdout));
    assert_has(&ran.stderr, "forward 2 to sh: passed on 3 of 3\n");
    assert_has(&ran.stderr, "passed on 0 of 3; lost 3, since time ran out at exit\n");
}

#[test]
fn identical_notifications_are_not_taken_for_a_loop() {
    let last = receiver();
    let middle = Scratch::with("c", to_target(&last.udp, "")).start(LISTEN);
    let first = Scratch::with("c", to_target(&middle.udp, "")).start(LISTEN);
    let v1 = || Client::builder(first.udp.as_str(), Auth::v1("in")).connect().unwrap();
    let (device, scripts) = (v1(), [(); 10].map(|()| v1()));
    for script in &scripts {
        inform(&first, 0..1, 1);
        device.send_trap(&oid!(1, 3, 9, 0, 2), 0, &[]).unwrap();
        script.send_trap(&oid!(1, 3, 9, 0, 3), 0, &[]).unwrap();
    }
    assert_eq!(lines(30, || last.stdout()).len(), 30);
}
