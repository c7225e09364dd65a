//! A SET goes on as one PDU, at most once, or is refused.

use super::common::*;

fn start() -> (Device, Served) {
    let device = Device::start();
    let served = gateway(to(&device, Version::V2c));
    (device, served)
}

#[test]
fn a_set_reaches_the_device_as_one_pdu_however_many_bindings_it_has() {
    for version in VERSIONS {
        let device = Device::start();
        let served = gateway(to(&device, version));
        let request = set((1..=ROWS).rev().map(|n| (name(n), 0)));
        assert_eq!(served.manager().outcome(request.clone()), (NoError, 0));
        let seen: Vec<_> = device.take().into_iter().map(|it| (it.pdu_type, it.varbinds)).collect();
        assert_eq!(seen, [(SetRequest, request.varbinds)]);
    }
}

#[test]
fn a_refusal_of_the_device_keeps_its_status_and_index() {
    let (device, served) = start();
    assert_eq!(served.manager().outcome(set([(name(1), 0), (name(99), 0)])), (NoCreation, 2));
    assert_eq!(device.value(&name(1)), Some(1.into()));
}

#[test]
fn a_set_that_cannot_be_atomic_is_refused_and_changes_nothing() {
    let ([first, second], own) = ([Device::start(), Device::start()], Variable::new(0));
    let served = serve(
        builder()
            .variable(at(2), &own)
            .proxy(name(1), to(&first, Version::V2c))
            .proxy(name(2), to(&second, Version::V2c))
            .proxy(name(3), to(&first, Version::V2c)),
    );
    for names in [[name(1), at(2)], [at(2), name(1)], [name(1), name(2)], [name(1), contact()]] {
        assert_eq!(served.manager().outcome(set(names.map(|oid| (oid, 9)))).0, InconsistentValue);
    }
    assert_eq!((first.take(), second.take(), own.get()), (vec![], vec![], 0.into()));
    assert_eq!(served.manager().outcome(set([(name(1), 9), (name(3), 9)])), (NoError, 0));
    assert_eq!(first.take_shapes(), [(SetRequest, 2)]);
}

#[test]
fn a_set_whose_reply_is_lost_is_not_sent_again_and_gives_undo_failed() {
    let device = Device::start();
    device.mute(true);
    let served =
        gateway(to(&device, Version::V2c).timeout(SOON).retry(Retry::fixed(3, Duration::ZERO)));
    let mut manager = served.manager();
    let request = manager.set_in_doubt(name(1), 9);
    for _ in 0..2 {
        assert_eq!(manager.outcome(request.clone()), (UndoFailed, 0));
    }
    device.mute(false);
    eventually(|| manager.ask(&get([name(1)])).varbinds[0].value == 9.into());
    assert_eq!(device.take().iter().filter(|it| it.pdu_type == SetRequest).count(), 1);
}

#[test]
fn a_retransmission_is_not_sent_on_while_the_set_waits_or_after_it() {
    let (device, served) = start();
    let (mut manager, request) = (served.manager(), set([(name(1), 9)]));
    device.hold();
    (0..3).for_each(|_| manager.send(&request));
    manager.assert_is_served();
    eventually(|| device.count() > 0);
    device.release();
    assert_eq!(verdict(&manager.reply()), (NoError, 0));

    // Another manager's SET comes before the last retransmission, which must not undo it.
    assert_eq!(served.manager().outcome(set([(name(1), 10)])), (NoError, 0));
    assert_eq!(manager.outcome(request), (NoError, 0));
    assert_eq!((device.count(), device.value(&name(1))), (2, Some(10.into())));
}

#[test]
fn a_retransmission_is_known_though_its_manager_has_sent_another_set_since() {
    let (device, served) = start();
    let (mut manager, first) = (served.manager(), set([(name(1), 9)]));
    for request in [first.clone(), set([(name(1), 10)]), first] {
        assert_eq!(manager.outcome(request), (NoError, 0));
    }
    assert_eq!((device.count(), device.value(&name(1))), (2, Some(10.into())));
}

#[test]
fn a_set_with_another_id_source_or_value_is_no_retransmission() {
    let (device, served) = start();
    let (mut manager, request) = (served.manager(), set([(name(1), 9)]));
    manager.outcome(request.clone());
    manager.outcome(set([(name(1), 9)]));
    served.manager().outcome(request.clone());
    manager.outcome(Pdu { request_id: request.request_id, ..set([(name(1), 10)]) });
    assert_eq!(device.count(), 4);
}

#[test]
fn the_same_set_in_two_contexts_reaches_both_devices() {
    let devices = [Device::start(), Device::start()];
    let mut builder = front();
    for (context, device) in ["a", "b"].into_iter().zip(&devices) {
        builder = builder
            .community_config(community_of(context))
            .proxy_context(context, to(device, Version::V2c));
    }
    let served = serve(builder);
    let (mut wire, request) = (Wire::udp(served.agent.local_addr()), set([(name(1), 9)]));
    for community in ["a", "b"] {
        let message = message::Message::new(CommunityVersion::V2c, community, request.clone());
        assert_eq!(verdict(&wire.ask(&message.encode().unwrap())), (NoError, 0));
    }
    assert_eq!(devices.map(|it| it.value(&name(1))), [Some(9.into()), Some(9.into())]);
}

#[test]
fn equal_sets_of_two_managers_at_once_are_both_carried_out() {
    let (device, served) = start();
    device.hold();
    let mut managers = [served.manager(), served.manager()];
    for manager in &mut managers {
        manager.send(&set([(name(1), 9)]));
        manager.assert_is_served();
    }
    device.release();
    assert_eq!(managers.map(|mut it| verdict(&it.reply())), [(NoError, 0); 2]);
    assert_eq!(device.count(), 2);
}

#[test]
fn a_set_that_waits_for_a_device_delays_no_other_set() {
    let ([slow, quick], own) = ([Device::start(), Device::start()], Variable::new(0));
    let builder = front().variable(at(2), &own).max_concurrent_requests(1);
    let served = serve(
        builder.proxy(name(1), to(&slow, Version::V2c)).proxy(name(2), to(&quick, Version::V2c)),
    );
    slow.hold();
    let mut manager = served.manager();
    manager.send(&set([(name(1), 9)]));
    eventually(|| slow.count() == 1);
    assert_eq!(manager.outcome(set([(at(2), 9)])), (NoError, 0));
    assert_eq!(manager.outcome(set([(name(2), 9)])), (NoError, 0));
    slow.release();
    assert_eq!(verdict(&manager.reply()), (NoError, 0));
}

#[test]
fn a_set_that_will_be_refused_waits_for_no_device_and_holds_up_none() {
    let [slow, quick] = [Device::start(), Device::start()];
    let served = serve(
        front().proxy(name(1), to(&slow, Version::V2c)).proxy(name(2), to(&quick, Version::V2c)),
    );
    slow.hold();
    let mut manager = served.manager();
    manager.send(&set([(name(1), 9)]));
    eventually(|| slow.count() == 1);
    assert_eq!(manager.outcome(set([(name(1), 8), (name(2), 8)])), (InconsistentValue, 2));
    assert_eq!(manager.outcome(set([(name(1), 8), (at(9), 8)])), (NotWritable, 2));
    assert_eq!(manager.outcome(set([(name(2), 7)])), (NoError, 0));
    slow.release();
}

#[test]
fn a_set_is_carried_out_once_after_a_v3_device_has_rebooted() {
    let device = Device::start();
    let served = gateway(to(&device, Version::V3));
    served.manager().rows(get([name(1)]));
    device.reboot();
    assert_eq!(served.manager().outcome(set([(name(1), 9)])), (NoError, 0));
    assert_eq!(device.value(&name(1)), Some(9.into()));
}

#[test]
fn a_set_that_was_never_sent_is_not_said_to_have_an_unknown_outcome() {
    let device = Device::start();
    device.mute(true);
    let served = gateway(to(&device, Version::V3).timeout(SOON));
    assert_eq!(served.manager().outcome(set([(name(1), 9)])).0, GenErr);
    assert_eq!(device.take(), []);
}

#[test]
fn a_set_whose_reply_would_not_fit_is_not_sent() {
    let device = Device::start();
    let served = serve(front().max_message_size(484).proxy(subtree(), to(&device, Version::V2c)));
    assert_eq!(verdict(&served.manager().ask(&set((1..=ROWS).map(|n| (name(n), 0))))), (TooBig, 0));
    assert_eq!(device.take(), []);
}

#[test]
fn a_forwarded_set_is_one_event_with_the_devices_verdict() {
    let (device, lines) = (Device::start(), Lines::default());
    let served = serve(lines.audit(front()).proxy(subtree(), to(&device, Version::V2c)));
    served.manager().outcome(set([(name(1), 777)]));
    served.manager().outcome(set([(name(99), 888)]));
    assert!(lines.find("= 777").contains("noError") && lines.find("= 888").contains("noCreation"));
    assert_eq!(lines.all().len(), 2, "{:?}", lines.all());
}
