//! The runtime's `host` and `connection` layers on a model of the system, with every choice drawn
//! from one seed.
//!
//! `model` is the system: `executor`, `weather`, `udp` and `tcp`. `world` runs `clients` and `peers`
//! against `server` on it. `ledger` holds the invariants of calls, and `audit` those of a server's
//! connections. docs/testing.md says how to run more seeds, or one.

mod audit;
mod clients;
mod executor;
mod front_end;
mod ledger;
mod model;
mod objects;
mod peers;
mod records;
mod scripted;
#[path = "../simulation/seeds.rs"]
mod seeds;
mod server;
mod tally;
mod tcp;
mod udp;
mod weather;
mod world;

use std::ops::Range;

use seeds::for_seeds;

const DEFAULT_SEEDS: Range<u64> = 0..400;

fn check(name: &str, scene: impl AsyncFn() + Copy + 'static, expected: &[&[tally::Seen]]) {
    let mut seeds = 0;
    for_seeds(name, DEFAULT_SEEDS, |seed| {
        world::run(seed, scene);
        seeds += 1;
    });
    println!("{seeds} seeds passed\n{}", tally::report());
    // A replay of a few seeds cannot be expected to meet everything.
    if seeds >= DEFAULT_SEEDS.end {
        let missing = tally::missing(&expected.concat());
        assert_eq!(missing, [], "these never happened, so the run proves too little");
    }
}

#[test]
fn the_invariants_hold_for_datagrams() {
    check("for_datagrams", world::datagrams, &[tally::ANYWHERE, tally::ON_UDP]);
}

#[test]
fn the_invariants_hold_for_connections() {
    check("for_connections", world::connections, &[tally::ANYWHERE, tally::ON_TCP]);
}

#[test]
fn a_seed_always_gives_the_same_trace_and_the_next_seed_another() {
    for_seeds("a_seed_always", 0..10, |seed| {
        let trace =
            |seed| [world::run(seed, world::datagrams), world::run(seed, world::connections)];
        let first = trace(seed);
        assert_eq!(first, trace(seed));
        assert_ne!(first, trace(seed + 1));
    });
}
