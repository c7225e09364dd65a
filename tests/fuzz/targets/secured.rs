//! A message from a secure session, to an agent.

#![no_main]

use sansnmp_core::agent::{Agent, Config, TextCell};
use sansnmp_core::engine::LocalEngine;
use sansnmp_core::v3::EngineId;
use sansnmp_core::{Instant, Seed, message, tsm};

sansnmp_fuzz::target!(check, seeds);

fn check(input: &[u8]) {
    static CONFIG: Config<'_> = Config::new();
    let engine =
        LocalEngine::new(EngineId::new(b"fuzzed").unwrap(), 1, Seed::new([7; 16]), Instant::ZERO);
    let mut agent = Agent::with_engine(&CONFIG, engine, Instant::ZERO);
    let (text, mut reply) = (TextCell::<8>::new(&[1, 3, 9], "kept"), [0; 484]);
    let (source, peer) = (([127, 0, 0, 1], 1).into(), tsm::Peer::read_only(b"ops"));
    let len = agent.handle_secured(
        Instant::ZERO,
        source,
        peer,
        &mut input.to_vec(),
        &mut reply,
        &[text.mount()],
    );
    assert!(len.is_none_or(|len| message::version(&reply[..len]).is_ok()));
    assert_eq!(&*text.get(), "kept");
}

/// Each kind of request, for the engine that gets it (RFC 5343).
fn seeds() -> Vec<Vec<u8>> {
    let element = |tag: u8, contents: &[u8]| [&[tag, contents.len() as u8], contents].concat();
    let bindings = element(0x30, &element(0x30, b"\x06\x03\x2b\x09\x00\x04\x01x"));
    let seed = |tag| {
        let pdu = element(tag, &[&b"\x02\x01\x01\x02\x01\x00\x02\x01\x03"[..], &bindings].concat());
        let scoped = element(0x30, &[&b"\x04\x05\x80\0\0\0\x06\x04\0"[..], &pdu].concat());
        let header = element(0x30, b"\x02\x01\x01\x02\x02\x05\xc0\x04\x01\x07\x02\x01\x04");
        element(0x30, &[&b"\x02\x01\x03"[..], &header, b"\x04\0", &scoped].concat())
    };
    [0xa0, 0xa1, 0xa3, 0xa5].map(seed).into()
}
