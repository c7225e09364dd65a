//! Proxies that forward to each other in a circle.

use super::common::*;

/// Gateways with these timeouts, in milliseconds, of which each forwards to the next.
fn circle(timeouts: &[u64]) -> Vec<Served> {
    let gateways: Vec<_> = timeouts.iter().map(|_| serve(front())).collect();
    let targets = gateways.iter().cycle().skip(1).map(|it| it.agent.local_addr());
    for ((gateway, target), &timeout) in gateways.iter().zip(targets).zip(timeouts) {
        let proxy = Proxy::new(target, Auth::v2c(WRITER)).timeout(Duration::from_millis(timeout));
        gateway.change(|it| it.proxy(subtree(), proxy));
    }
    gateways
}

fn packets(gateways: &[Served]) -> u32 {
    gateways.iter().map(|it| it.agent.counters().get(Counter::InPackets)).sum()
}

/// Sends the requests at once into each circle, where they must fail and then cause no more traffic.
fn assert_loops_end(requests: impl Fn() -> Vec<Pdu>) {
    let timeouts: [&[u64]; 7] =
        [&[30], &[30, 30], &[15, 70], &[70, 15], &[15, 35, 70], &[70, 35, 15], &[35, 70, 15]];
    let circles = timeouts.map(circle);
    let mut managers = circles.each_ref().map(|circle| circle[0].manager());
    for manager in &mut managers {
        requests().iter().for_each(|request| manager.send(request));
    }
    for manager in &mut managers {
        for _ in requests() {
            let reply = manager.reply();
            assert_ne!(verdict(&reply).0, NoError, "{reply:?}");
        }
    }
    let counts = || circles.each_ref().map(|circle| packets(circle));
    eventually(|| {
        let earlier = counts();
        // This is longer than any proxy waits with its retry.
        thread::sleep(Duration::from_millis(300));
        counts() == earlier
    });
    assert!(counts().iter().all(|&count| count <= 500 * requests().len() as u32), "{:?}", counts());
    managers.iter_mut().for_each(Manager::assert_is_served);
}

#[test]
fn a_read_in_a_loop_fails_and_the_traffic_stops() {
    assert_loops_end(|| {
        vec![get([name(1)]), next([name(2)]), bulk(0, 10, [name(3)]), next([before().oid])]
    });
}

/// A retry asks for fewer repetitions or bindings, and a GETNEXT follows a GETBULK that fails.
#[test]
fn a_read_that_changes_on_its_way_round_a_loop_ends_too() {
    assert_loops_end(|| {
        vec![bulk(1, 1000, [name(1), everything(), name(2), before().oid]), get((1..=16).map(name))]
    });
}

#[test]
fn a_set_in_a_loop_fails_and_the_traffic_stops() {
    assert_loops_end(|| vec![set([(name(1), 1)]), set([(name(2), 2), (name(1), 1)])]);
}

#[test]
fn a_chain_of_gateways_is_no_loop_even_through_the_same_gateway_twice() {
    let device = Device::start();
    let inner = front()
        .community_config(community_of("ups"))
        .proxy_context("ups", to(&device, Version::V2c));
    let served = serve(inner);
    let middle = gateway(Proxy::new(served.agent.local_addr(), Auth::v2c("ups")).timeout(NEVER));
    served.change(|it| {
        it.proxy(subtree(), Proxy::new(middle.agent.local_addr(), Auth::v2c(WRITER)).timeout(NEVER))
    });
    assert_eq!(walk(&served.writer(), everything()), between_own(rows(1..=ROWS)));
    assert_eq!(served.manager().outcome(set([(name(1), 9)])), (NoError, 0));
    assert_eq!(device.value(&name(1)), Some(9.into()));
}
