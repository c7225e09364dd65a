//! A dead device delays nobody else, and the requests that wait for it are bounded.

use super::common::*;

/// How many requests may wait for one device.
const LIMIT: u32 = 128;

/// Sends a GET for each of these rows, slowly enough that no socket's buffer overflows.
fn flood(manager: &mut Manager, names: impl IntoIterator<Item = Oid>) {
    for (count, name) in names.into_iter().enumerate() {
        manager.send(&get([name]));
        if count % 16 == 15 {
            manager.assert_is_served();
        }
    }
    manager.assert_is_served();
}

#[test]
fn a_flood_for_a_stalled_device_is_bounded_and_delays_no_other_request() {
    let [stalled, live] = [Device::start(), Device::start()];
    let blocking = OidTable::from_iter([(at(2), Value::from(2))]);
    let served = serve(
        front()
            .max_concurrent_requests(2)
            .blocking_handler(at(2), blocking)
            .proxy(subtree(), to(&stalled, Version::V2c))
            .proxy(name(1), to(&live, Version::V2c)),
    );
    stalled.hold();
    let mut flooder = served.manager();
    flood(&mut flooder, (2..2 + LIMIT + 40).map(name));
    eventually(|| served.agent.dropped_requests() >= 40);
    for mut manager in [served.manager(), served.tcp_manager()] {
        assert_eq!(manager.rows(get([name(1), at(2)]))[0], rows([1])[0]);
        assert_eq!(manager.outcome(set([(name(1), 1)])), (NoError, 0));
    }
    stalled.release();
    for _ in 0..LIMIT {
        assert_eq!(verdict(&flooder.reply()), (NoError, 0));
    }
    assert_eq!(flooder.rows(get([name(2)])), rows([2]));
    assert_eq!(served.agent.dropped_requests(), 40);
}

#[test]
fn a_request_that_asked_a_handler_first_does_not_keep_others_from_the_handlers() {
    let device = Device::start();
    let blocking = OidTable::from_iter([(at(2), Value::from(2))]);
    let builder = front().max_concurrent_requests(1).blocking_handler(at(2), blocking);
    let served = serve(builder.proxy(subtree(), to(&device, Version::V2c)));
    device.hold();
    let mut manager = served.manager();
    manager.send(&get([at(2), name(1)]));
    eventually(|| device.count() == 1);
    assert_eq!(manager.rows(get([at(2)]))[0].value, 2.into());
}

#[test]
fn identical_requests_count_towards_the_limit_too() {
    let device = Device::start();
    let served = gateway(to(&device, Version::V2c));
    device.hold();
    flood(&mut served.manager(), (0..LIMIT + 10).map(|_| name(1)));
    eventually(|| served.agent.dropped_requests() == 10);
}

#[test]
fn a_request_that_waits_does_not_hold_up_its_tcp_connection() {
    let device = Device::start();
    let served = gateway(to(&device, Version::V2c));
    device.hold();
    let mut manager = served.tcp_manager();
    manager.send(&get([name(1)]));
    manager.assert_is_served();
    device.release();
    assert_eq!(manager.reply().varbinds, rows([1]));
}

#[test]
fn a_silent_device_is_asked_as_often_as_configured_and_gives_gen_err() {
    let device = Device::start();
    device.mute(true);
    let served =
        gateway(to(&device, Version::V2c).timeout(SOON).retry(Retry::fixed(2, Duration::ZERO)));
    let mut manager = served.manager();
    assert_eq!(manager.outcome(get([after().oid, name(1)])), (GenErr, 2));
    eventually(|| device.count() >= 3);
    assert_eq!(device.count(), 3);
    assert_eq!(manager.outcome(next([before().oid])), (GenErr, 1));
    assert_eq!(manager.outcome(bulk(0, 5, [name(1)])), (GenErr, 1));
    assert_eq!(manager.rows(bulk(0, 5, [everything()])), [before()]);
}

#[test]
fn a_lost_reply_is_made_up_for_by_the_retry() {
    let device = Device::start();
    let mut is_first = true;
    device.script(move |_, answer| answer.is_lost = std::mem::take(&mut is_first));
    let served =
        gateway(to(&device, Version::V2c).timeout(SOON).retry(Retry::fixed(200, Duration::ZERO)));
    assert_eq!(served.manager().rows(get([name(1)])), rows([1]));
}

#[test]
fn a_device_that_revives_is_served_again_with_getbulk() {
    for version in [Version::V2c, Version::V3] {
        let device = Device::start();
        let served = gateway(to(&device, version).timeout(SOON * 2).retry(Retry::none()));
        let mut manager = served.manager();
        for _ in 0..2 {
            device.mute(true);
            for _ in 0..2 {
                assert_eq!(manager.outcome(bulk(0, 5, [name(1)])), (GenErr, 1));
            }
            device.mute(false);
            device.reboot();
            eventually(|| manager.ask(&bulk(0, 5, [name(1)])).varbinds == rows(2..=6));
            assert_eq!(device.take().last().unwrap().pdu_type, GetBulkRequest);
        }
    }
}

#[test]
fn few_requests_wait_for_a_device_that_is_known_to_be_silent() {
    let device = Device::start();
    device.mute(true);
    let served = gateway(to(&device, Version::V2c).timeout(SOON * 5).retry(Retry::none()));
    assert_eq!(served.manager().outcome(get([name(1)])), (GenErr, 1));
    // These stay far below the limit of a device that answers.
    eventually(|| {
        let mut manager = served.manager();
        (1..=16).for_each(|row| manager.send(&get([name(row)])));
        assert_eq!(verdict(&manager.reply()), (GenErr, 1));
        served.agent.dropped_requests() > 0
    });
}

#[test]
fn a_device_whose_port_is_closed_gives_gen_err() {
    // A connected socket holds the port, and the system refuses what others send to it.
    let closed = std::net::UdpSocket::bind(LOOPBACK).unwrap();
    closed.connect(closed.local_addr().unwrap()).unwrap();
    let served = gateway(Proxy::new(closed.local_addr().unwrap(), Auth::v2c("x")).timeout(SOON));
    for _ in 0..2 {
        assert_eq!(served.manager().outcome(get([name(1)])), (GenErr, 1));
    }
}

#[test]
fn a_getbulk_that_runs_on_into_a_device_that_has_just_stalled_is_answered_without_it() {
    let device = Device::start();
    let served = gateway(to(&device, Version::V2c).timeout(sansnmp_tests::adapters::NEVER));
    device.hold();
    assert_eq!(served.manager().rows(bulk(0, 10, [everything()])), [before()]);
}
