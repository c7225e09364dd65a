//! Answering datagrams, a batch at a time.

use std::sync::Arc;

use super::control::Control;
use super::service::{Outcome, Service};
use crate::system::System;
use crate::system::udp::{self, DatagramSocket, Outbox, Route};

pub fn answer_datagrams<'a, S: System>(
    datagrams: impl Iterator<Item = (Route, &'a mut [u8])>,
    port: &Arc<S::Udp>,
    service: &Arc<impl Service>,
    control: &Arc<Control>,
) {
    let (now, mut outbox) = (S::now(), Outbox::default());
    udp::with_scratch(|buffer| {
        let buffer = &mut buffer[..control.limits.max_message_size];
        for (route, packet) in datagrams.filter(|_| !control.is_stopping()) {
            match service.handle(now, route.peer, packet, buffer) {
                Outcome::Silent | Outcome::Taken => {}
                Outcome::Reply(len) | Outcome::Refusal(len) => {
                    outbox.push(route, 0, &buffer[..len])
                }
                Outcome::Later(deferred) => {
                    let deliverer = || {
                        let port = port.clone();
                        move |reply: Vec<u8>| {
                            let mut outbox = Outbox::default();
                            outbox.push(route, 0, &reply);
                            send_replies(outbox, &*port);
                        }
                    };
                    deferred
                        .start::<S, _>(control, deliverer)
                        .inspect(|reply| outbox.push(route, 0, reply));
                }
            }
        }
    });
    send_replies(outbox, &**port);
}

/// One that the socket refuses, or has no room for, is lost as any datagram may be.
fn send_replies(mut outbox: Outbox, port: &impl DatagramSocket) {
    let _ = port.send(&mut outbox, true, |_, peer, error| {
        tracing::debug!(target: "sansnmp::transport", { snmp.source = %peer, %error }, "cannot reply");
    });
}
