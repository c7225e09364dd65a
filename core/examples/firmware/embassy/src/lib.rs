//! The firmware's loop on embassy-net, with the same objects and access rules. Call [`serve`] from
//! a task of your board's executor.

#![no_std]

#[path = "../../src/access.rs"]
mod access;
#[path = "../../src/objects.rs"]
mod objects;

use core::convert::Infallible;
use core::net::SocketAddr;

use embassy_net::Stack;
use embassy_net::udp::{BindError, PacketMetadata, UdpSocket};
use sansnmp_core::agent::Agent;
use sansnmp_core::engine::LocalEngine;
use sansnmp_core::{Instant, Seed};

const MAX_DATAGRAM: usize = 1472;

/// Answers on port 161 for ever. `boots` has been raised and stored already, and `random` is from
/// the board's generator.
pub async fn serve(
    stack: Stack<'_>,
    boots: u32,
    random: [u8; 16],
) -> Result<Infallible, BindError> {
    let now = || Instant::from_micros(embassy_time::Instant::now().as_micros());
    let ([mut rx_meta, mut tx_meta], [mut rx, mut tx]) =
        ([[PacketMetadata::EMPTY; 2]; 2], [[0; MAX_DATAGRAM]; 2]);
    let mut socket = UdpSocket::new(stack, &mut rx_meta, &mut rx, &mut tx_meta, &mut tx);
    socket.bind(161)?;
    let (mut received, mut reply) = ([0; MAX_DATAGRAM], [0; MAX_DATAGRAM]);

    let engine = LocalEngine::new(keys::ENGINE_ID, boots, Seed::new(random), now());
    let mut agent = Agent::with_engine(&access::CONFIG, engine, now());
    let (location, sensors) = (objects::location(), objects::sensors());
    let handlers = [location.mount(), sensors.mount()];
    loop {
        let Ok((len, sender)) = socket.recv_from(&mut received).await else { continue };
        let source = SocketAddr::new(sender.endpoint.addr.into(), sender.endpoint.port);
        if let Some(len) =
            agent.handle_datagram(now(), source, &mut received[..len], &mut reply, &handlers)
        {
            // A reply that cannot be sent is lost, as any datagram may be.
            let _ = socket.send_to(&reply[..len], sender).await;
        }
    }
}
