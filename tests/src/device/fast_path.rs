//! The fleet, run as an adapter runs it for a caller that is alone.

use std::net::SocketAddr;

use sansnmp_core::internal::FastRequest;
use sansnmp_core::manager::{Growable, Request, Settings, Transmit};
use sansnmp_core::{Instant, Seed};

use super::{Driver, Login, Many, Outcome};

/// A [`Many`] whose requests are lone ones for as long as they can be.
#[derive(Debug)]
pub struct Alone {
    many: Many,
    lone: Option<FastRequest>,
    /// How many requests have ended without ever being calls.
    pub ended_alone: usize,
}

impl Alone {
    /// The fleet, for any use.
    pub fn enrolled(&mut self) -> &mut Many {
        if let Some(lone) = self.lone.take() {
            let token = self.many.outcomes.len() as u64 - 1;
            self.many.latest = Some(self.many.fleet.convert_to_call(lone, token));
        }
        &mut self.many
    }

    /// The fleet, to look at.
    pub const fn many(&self) -> &Many {
        &self.many
    }
}

impl Driver for Alone {
    type Storage = Growable;

    fn new(login: Login, settings: Settings, seed: Seed) -> Self {
        Self { many: Many::new(login, settings, seed), lone: None, ended_alone: 0 }
    }

    fn start(&mut self, mut request: Request<Growable>) {
        let many = self.enrolled();
        if !many.fleet.has_fast_path_for(&request)
            || many.fleet.check(many.target, &mut request).is_err()
        {
            return many.start(request);
        }
        many.outcomes.push(Outcome::default());
        self.lone = Some(FastRequest::new(self.many.target, request, Default::default()));
    }

    fn cancel(&mut self) {
        self.enrolled().cancel();
    }

    fn rediscover(&mut self) {
        self.enrolled().rediscover();
    }

    fn poll_transmit(&mut self, now: Instant, buffer: &mut [u8]) -> Option<Transmit> {
        let written = match &mut self.lone {
            Some(lone) if lone.deadline().is_some() => return None,
            Some(lone) => self.many.fleet.write_fast(lone, now, buffer),
            None => None,
        };
        written.or_else(|| self.enrolled().poll_transmit(now, buffer))
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.lone.as_ref().map_or_else(|| self.many.poll_timeout(), FastRequest::deadline)
    }

    fn handle_datagram(&mut self, now: Instant, source: SocketAddr, packet: &mut [u8]) {
        let mut spare = vec![0; packet.len()];
        let read = |lone| {
            Some(self.many.fleet.read_fast(lone, &|| now, source, (packet, &mut spare))?.to_vec())
        };
        let Some(rows) = self.lone.as_ref().and_then(read) else {
            return self.enrolled().handle_datagram(now, source, packet);
        };
        (self.lone, self.many.latest, self.ended_alone) = (None, None, self.ended_alone + 1);
        let outcome = self.many.outcome();
        (outcome.rows, outcome.end) = (rows, Some(Ok(())));
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.enrolled().handle_timeout(now);
    }

    fn outcome(&mut self) -> &mut Outcome {
        self.many.outcome()
    }
}
