//! The fast path under the Transport Security Model, with no record layer.

use sansnmp_core::agent::{Agent, Config};
use sansnmp_core::engine::LocalEngine;
use sansnmp_core::internal::{FastRequest, Scope};
use sansnmp_core::manager::{Auth, ClientConfig, Fleet, Request};
use sansnmp_core::v3::EngineId;
use sansnmp_core::{Instant, Oid, Seed, tsm};

#[test]
fn a_flawless_reply_needs_no_call_and_one_with_a_flaw_is_left_to_a_call() {
    let (now, address, config) = (Instant::ZERO, ([127, 0, 0, 1], 10161).into(), Config::new());
    let id = EngineId::from_random(32473, *b"an agent");
    let engine = LocalEngine::new(id, 1, Seed::new([1; 16]), now);
    let mut agent = Agent::with_engine(&config, engine, now);
    let mut answer = |request: &mut [u8]| {
        let (mut reply, peer) = ([0; 484], tsm::Peer::read_only(b"manager"));
        let len = agent.handle_secured(now, address, peer, request, &mut reply, &[]).unwrap();
        reply[..len].to_vec()
    };
    let (mut fleet, mut buffer) = (Fleet::new(Seed::new([2; 16])), [0; 484]);
    let target = fleet.add_target(&[address], ClientConfig::new(Auth::tsm()));
    let name = Oid::from([1, 3, 6, 1, 2, 1, 1, 3, 0]);
    // The first request finds the engine.
    fleet.start(target, Request::get([&name]), None, 0).unwrap();
    while let Some((transmit, _)) = fleet.poll_transmit(now, &mut buffer) {
        fleet.handle_datagram(now, address, &mut answer(&mut buffer[..transmit.len]));
    }

    let mut fast = FastRequest::new(target, Request::get([&name]), Scope::default());
    let len = fleet.write_fast(&mut fast, now, &mut buffer).unwrap().len;
    let reply = answer(&mut buffer[..len]);
    let mut read = |reply: &[u8]| {
        let rows = fleet.read_fast(&fast, &|| now, address, (reply, &mut buffer))?;
        Some(rows.map(|row| Oid::from(row.oid)).collect::<Vec<_>>())
    };
    let model = reply.windows(6).position(|it| it == [4, 1, 3, 2, 1, 4]).unwrap();
    let context = reply.windows(8).position(|it| it == b"an agent").unwrap();
    for (flaw, at, byte) in
        [("level", model + 2, 1), ("model", model + 5, 3), ("engine", context, 0)]
    {
        let mut changed = reply.clone();
        changed[at] = byte;
        assert_eq!(read(&changed), None, "another {flaw}");
    }
    assert_eq!(read(&reply), Some(vec![name]));
}
