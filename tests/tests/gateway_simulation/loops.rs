//! A ring of proxies with different timeouts, each of which forwards to the next.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use fastrand::Rng;
use sansnmp_core::internal::remote::{
    Answer, ForwardedSet, Query, ReadId, RemoteError, RepeatedReads, SetHistory, Turn,
};
use sansnmp_core::{ErrorStatus, Instant, VarBind, oid};

use crate::seeds::for_seeds;

/// An exchange is named by its proxy and a number. A request is named by the exchange that sent it.
type Exchange = (usize, i32);

enum Happening {
    Request(Exchange),
    Failure(Exchange, ErrorStatus),
    Timeout(Exchange, u32),
}

struct Waiting {
    from: Exchange,
    arrived: Instant,
    awaited: Option<ReadId>,
}

#[derive(Default)]
struct Proxy {
    timeout: Duration,
    attempts: u32,
    reads: RepeatedReads,
    sets: SetHistory,
    waiting: VecDeque<Waiting>,
    under_way: BTreeMap<i32, (Waiting, Option<ReadId>)>,
}

struct Ring {
    proxies: Vec<Proxy>,
    query: Query,
    rng: Rng,
    now: Instant,
    agenda: BTreeMap<(Instant, i32), Happening>,
    count: i32,
}

impl Ring {
    /// Timers fire a little late, so that a message and a timeout can come in either order.
    fn schedule(&mut self, after: Duration, happening: Happening) {
        self.count += 1;
        let delay = Duration::from_micros(self.rng.u64(50..3000));
        self.agenda.insert((self.now + after + delay, self.count), happening);
    }

    fn send(&mut self, exchange: Exchange, attempt: u32) {
        self.schedule(Duration::ZERO, Happening::Request(exchange));
        self.schedule(self.proxies[exchange.0].timeout, Happening::Timeout(exchange, attempt));
    }

    fn forwarded(&self, request: &Waiting) -> ForwardedSet {
        let (source, request_id) = (([127, 0, 0, 1], request.from.0 as u16).into(), request.from.1);
        ForwardedSet { source, request_id, arrived: request.arrived, query: self.query.clone() }
    }

    /// Sends or fails what need wait no longer.
    fn advance(&mut self, at: usize) {
        for mut request in std::mem::take(&mut self.proxies[at].waiting) {
            let (set, proxy) = (self.forwarded(&request), &mut self.proxies[at]);
            let turn = match self.query {
                Query::Set(_) if !proxy.under_way.is_empty() => None,
                Query::Set(_) => {
                    Some(proxy.sets.answer(self.now, &set, proxy.timeout).map_or(Ok(None), Err))
                }
                _ => match proxy.reads.poll_turn(self.now, &self.query, request.awaited) {
                    Turn::Send(id) => Some(Ok(Some(id))),
                    Turn::Fail => Some(Err(Err(RemoteError::NotSent))),
                    Turn::WaitFor(id) => request.awaited.replace(id).and(None),
                },
            };
            match turn {
                None => proxy.waiting.push_back(request),
                Some(Err(_)) => self.schedule(
                    Duration::ZERO,
                    Happening::Failure(request.from, ErrorStatus::GenErr),
                ),
                Some(Ok(read)) => {
                    proxy.under_way.insert(self.count, (request, read));
                    self.send((at, self.count), 1);
                }
            }
        }
    }

    fn end(&mut self, (at, number): Exchange, answer: Answer) {
        let ended = self.proxies.get_mut(at).and_then(|it| it.under_way.remove(&number));
        let Some((request, read)) = ended else { return };
        let (set, proxy) = (self.forwarded(&request), &mut self.proxies[at]);
        match read {
            Some(id) => proxy.reads.handle_end(self.now, id, &answer),
            None => proxy.sets.record(self.now, set, &answer),
        }
        let status = if read.is_some() { ErrorStatus::GenErr } else { ErrorStatus::UndoFailed };
        self.schedule(Duration::ZERO, Happening::Failure(request.from, status));
        self.advance(at);
    }

    fn handle(&mut self, happening: Happening) {
        match happening {
            Happening::Request(from) => {
                let at = (from.0 + 1) % self.proxies.len();
                self.proxies[at].waiting.push_back(Waiting {
                    from,
                    arrived: self.now,
                    awaited: None,
                });
                self.advance(at);
            }
            Happening::Failure(of, status) => self.end(of, Err(RemoteError::Status(status, 1))),
            Happening::Timeout(of, _) if !self.proxies[of.0].under_way.contains_key(&of.1) => {}
            Happening::Timeout(of, attempt) if attempt < self.proxies[of.0].attempts => {
                self.send(of, attempt + 1)
            }
            Happening::Timeout(of, _) => self.end(of, Err(RemoteError::NoAnswer)),
        }
    }
}

#[test]
fn the_traffic_in_a_loop_of_proxies_ends_soon_after_the_managers_last_request() {
    for_seeds("the_traffic_in_a_loop", 0..5000, |seed| {
        let (mut rng, name) = (Rng::with_seed(seed), oid!(1, 3, 9));
        let is_set = rng.bool();
        let query =
            if is_set { Query::Set(vec![VarBind::null(name)]) } else { Query::Get(vec![name]) };
        let proxies = (0..rng.u8(1..5)).map(|_| Proxy {
            timeout: Duration::from_secs(rng.u64(1..4)),
            attempts: if is_set { 1 } else { rng.u32(1..4) },
            ..Proxy::default()
        });
        let (proxies, now) = (Vec::from_iter(proxies), Instant::ZERO);
        let mut ring = Ring { proxies, query, rng, now, agenda: BTreeMap::new(), count: 0 };
        // The manager counts as a proxy that does not exist, which comes before the first.
        let manager = ring.proxies.len() * 2 - 1;
        for second in 0..ring.rng.u64(1..4) {
            ring.schedule(
                Duration::from_secs(second),
                Happening::Request((manager, second as i32)),
            );
        }
        while let Some(((due, _), happening)) = ring.agenda.pop_first() {
            ring.now = due;
            assert!(due < Instant::from_millis(30_000) && ring.count < 300, "it goes on");
            ring.handle(happening);
        }
        assert!(ring.proxies.iter().all(|it| it.waiting.is_empty() && it.under_way.is_empty()));
    });
}
