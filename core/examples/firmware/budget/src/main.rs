//! The firmware's loop with three things to answer: an echo (no feature), an SNMPv1 and v2c agent
//! (`community`), and the example's whole agent (`usm`). It prints its state's size, and each new
//! peak of the stack.

#![no_std]
#![no_main]

#[cfg(feature = "usm")]
#[path = "../../src/access.rs"]
mod access;
#[cfg(feature = "community")]
#[path = "../../src/objects.rs"]
mod objects;

use core::net::SocketAddr;

use board::{Board, MAX_DATAGRAM, println};

/// Takes the time, the sender, the datagram and a buffer, and gives the length of the reply.
type Answer<'a> = &'a mut dyn FnMut(u64, SocketAddr, &mut [u8], &mut [u8]) -> Option<usize>;

#[inline(never)]
fn serve(state: usize, answer: Answer<'_>) -> ! {
    let mut board = Board::start();
    let port = board.bind(161);
    let (mut received, mut reply, mut peak) = ([0; MAX_DATAGRAM], [0; MAX_DATAGRAM], 0);
    println!("state {}", state);
    loop {
        board.wait();
        let Some((len, source)) = board.receive(port, &mut received) else { continue };
        let (millis, mut reply_len) = (board.millis(), None);
        let stack = board::stack::measure(&mut || {
            reply_len = answer(millis, source, &mut received[..len], &mut reply)
        });
        if stack > peak {
            peak = stack;
            println!("stack {}", peak);
        }
        if let Some(reply) = reply_len.and_then(|len| reply.get(..len)) {
            board.send(port, source, reply);
        }
    }
}

#[cfg(not(feature = "community"))]
#[cortex_m_rt::entry]
fn main() -> ! {
    // The agents have the board's entropy and start count too.
    core::hint::black_box((board::host::random_bytes(), board::host::start_count()));
    serve(0, &mut |_, _, received, reply| {
        reply.get_mut(..received.len())?.copy_from_slice(received);
        Some(received.len())
    })
}

#[cfg(feature = "community")]
#[cortex_m_rt::entry]
fn main() -> ! {
    use sansnmp_core::Instant;
    use sansnmp_core::agent::Agent;

    let (_random, _boots) =
        core::hint::black_box((board::host::random_bytes(), board::host::start_count()));
    #[cfg(feature = "usm")]
    let mut agent = {
        let engine = sansnmp_core::engine::LocalEngine::new(
            keys::ENGINE_ID,
            _boots,
            sansnmp_core::Seed::new(_random),
            Instant::ZERO,
        );
        Agent::with_engine(&access::CONFIG, engine, Instant::ZERO)
    };
    #[cfg(not(feature = "usm"))]
    let mut agent = {
        use sansnmp_core::agent::{Community, Config};
        static CONFIG: Config<'_> = Config::new()
            .system(objects::SYSTEM)
            .communities(&[Community::read_only(b"public"), Community::read_write(b"private")]);
        Agent::new(&CONFIG, Instant::ZERO)
    };
    let (location, sensors) = (objects::location(), objects::sensors());
    let handlers = [location.mount(), sensors.mount()];
    let state = size_of_val(&agent)
        + size_of_val(&location)
        + size_of_val(&sensors)
        + size_of_val(&handlers);
    serve(state, &mut |millis, source, received, reply| {
        agent.handle_datagram(Instant::from_millis(millis), source, received, reply, &handlers)
    })
}
