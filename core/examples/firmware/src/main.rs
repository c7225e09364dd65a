//! An SNMP agent on a Cortex-M3, with no heap. `survey` adds a manager.

#![no_std]
#![no_main]

mod access;
mod objects;
mod survey;

use board::{Board, MAX_DATAGRAM, host};
use sansnmp_core::agent::Agent;
use sansnmp_core::engine::LocalEngine;
use sansnmp_core::notification::{COLD_START, Notice};
use sansnmp_core::{Instant, Seed, Version};

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut board = Board::start();
    let (port, [trap_port, agent_port]) = (board.bind(161), host::ports());
    let (mut received, mut reply) = ([0; MAX_DATAGRAM], [0; MAX_DATAGRAM]);

    let (boots, seed) = (host::start_count(), Seed::new(host::random_bytes()));
    let engine = LocalEngine::new(keys::ENGINE_ID, boots, seed, Instant::ZERO);
    let mut agent = Agent::with_engine(&access::CONFIG, engine, Instant::ZERO);
    let (location, sensors) = (objects::location(), objects::sensors());
    let handlers = [location.mount(), sensors.mount()];
    let mut survey = survey::Survey::start(&mut board, (board::HOST, agent_port).into());

    let started = Notice::new(COLD_START, &[]);
    if let Ok(len) = agent.write_trap(Instant::ZERO, Version::V2c, b"public", &started, &mut reply)
    {
        board.send(port, (board::HOST, trap_port).into(), &reply[..len]);
    }
    board::println!("listening");
    loop {
        board.wait();
        let now = Instant::from_millis(board.millis());
        if let Some((len, source)) = board.receive(port, &mut received)
            && let Some(len) =
                agent.handle_datagram(now, source, &mut received[..len], &mut reply, &handlers)
        {
            board.send(port, source, &reply[..len]);
        }
        survey.turn(now, &mut board, &mut received);
    }
}
