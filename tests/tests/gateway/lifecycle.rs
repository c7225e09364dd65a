//! A gateway that is changed or shut down while requests wait for a device.

use super::common::*;

/// A gateway whose device has `request`, and keeps the reply back.
fn waiting(request: &Pdu) -> (Device, Served, Manager) {
    let device = Device::start();
    let served = gateway(to(&device, Version::V2c));
    let mut manager = served.manager();
    device.hold();
    manager.send(request);
    eventually(|| device.count() == 1);
    (device, served, manager)
}

#[test]
fn a_waiting_request_is_answered_under_the_configuration_that_admitted_it() {
    for request in [get([name(1)]), set([(name(1), 1)])] {
        let (device, served, mut manager) = waiting(&request);
        served.change(|it| it.unmount(subtree()));
        assert_eq!(served.read(&name(1)), Value::NoSuchObject);
        device.release();
        let reply = manager.reply();
        assert_eq!((verdict(&reply), reply.varbinds), ((NoError, 0), rows([1])));
    }
}

#[test]
fn a_new_proxy_at_the_same_subtree_takes_the_next_request() {
    let (old, served, mut manager) = waiting(&get([name(1)]));
    let new = Device::with([VarBind::new(name(1), "new".into())]);
    served.change(|it| it.proxy(subtree(), to(&new, Version::V2c)));
    assert_eq!(served.read(&name(1)), "new".into());
    old.release();
    assert_eq!(manager.reply().varbinds, rows([1]));
}

#[test]
fn a_reload_with_the_same_proxy_still_knows_a_retransmitted_set() {
    let request = set([(name(1), 9)]);
    let (device, served, mut manager) = waiting(&request);
    device.release();
    manager.reply();
    served.change(|it| {
        it.clear().write_community(WRITER).proxy(subtree(), to(&device, Version::V2c))
    });
    assert_eq!(manager.outcome(request), (NoError, 0));
    assert_eq!(device.count(), 1);
}

#[test]
fn shutdown_does_not_wait_for_a_read() {
    let (_device, mut served, _manager) = waiting(&get([name(1)]));
    served.stop();
}

#[test]
fn shutdown_does_not_wait_for_a_read_whose_proxy_is_gone() {
    let (_device, mut served, _manager) = waiting(&get([name(1)]));
    served.change(|it| it.unmount(subtree()));
    served.stop();
}

#[test]
fn shutdown_does_not_wait_for_discovery_or_for_reads_that_wait_for_each_other() {
    let device = Device::start();
    device.mute(true);
    let mut served = gateway(to(&device, Version::V3));
    let mut manager = served.manager();
    (0..5).for_each(|_| manager.send(&get([name(1)])));
    manager.assert_is_served();
    served.stop();
}

#[test]
fn shutdown_lets_a_set_in_progress_finish_and_answers_it() {
    let (device, mut served, mut manager) = waiting(&set([(name(1), 9)]));
    served.agent.shutdown();
    thread::sleep(SOON);
    device.release();
    assert_eq!(verdict(&manager.reply()), (NoError, 0));
    served.stop();
}

#[test]
fn a_manager_that_hangs_up_leaves_no_request_behind() {
    let device = Device::start();
    let served = gateway(to(&device, Version::V2c));
    device.hold();
    let mut gone = served.tcp_manager();
    gone.send(&get([name(1)]));
    eventually(|| device.count() == 1);
    drop(gone);
    let mut manager = served.manager();
    manager.send(&get([name(1)]));
    manager.assert_is_served();
    device.release();
    assert_eq!(manager.reply().varbinds, rows([1]));
}

#[test]
fn walks_are_whole_while_the_proxy_is_replaced_again_and_again() {
    let devices = [Device::start(), Device::start()];
    let served = gateway(to(&devices[0], Version::V2c));
    thread::scope(|scope| {
        let walker = scope.spawn(|| {
            for version in [Version::V1, Version::V2c] {
                assert_eq!(
                    walk(&served.client(front_login(version)), everything()),
                    between_own(rows(1..=ROWS))
                );
            }
        });
        for device in devices.iter().cycle().take(500).take_while(|_| !walker.is_finished()) {
            served.change(|it| {
                it.clear().write_community(WRITER).proxy(subtree(), to(device, Version::V2c))
            });
        }
    });
}

#[test]
fn a_proxy_that_cannot_work_is_refused_when_it_is_added() {
    let served = serve(front());
    for proxy in
        [Proxy::new("127.0.0.1:99999", Auth::v2c("x")), Proxy::new("127.0.0.1:1", Auth::tsm())]
    {
        assert!(wait(front().proxy(subtree(), proxy.clone()).build()).is_err(), "{proxy:?}");
        wait(served.agent.reconfigure(|it| it.proxy(subtree(), proxy))).unwrap_err();
    }
    assert_eq!(served.read(&name(1)), Value::NoSuchObject);
}

#[test]
fn a_proxy_does_not_print_its_credentials() {
    for auth in [Auth::v2c(WRITER), login("ops", PASSWORD)] {
        let text = format!("{:?}", Proxy::new("127.0.0.1:1", auth));
        assert!(
            text.contains("127.0.0.1:1") && !text.contains(WRITER) && !text.contains(PASSWORD),
            "{text}"
        );
    }
}
