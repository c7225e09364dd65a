//! DTLS's state machines on a simulated clock, over a network that loses, repeats and reorders.

use std::net::SocketAddr;
use std::time::Duration;

use sansnmp_core::Instant;
use sansnmp_runtime::connection::{SessionEvent, Sessions, Stream};
use sansnmp_runtime::secure::dtls;
use sansnmp_runtime::system::udp::Route;
use sansnmp_tests::peers::Pki;

use crate::{PKI, agent, manager};

/// The least that framing takes for a message.
const MESSAGE: &[u8] = b"\x30\x03\x02\x01\x03";
const TICK: Duration = Duration::from_millis(50);

struct World {
    now: Instant,
    server: Sessions,
    random: fastrand::Rng,
    /// Of a hundred datagrams, so many are lost, and as many again come twice.
    loss: u8,
    /// When each arrives, whether at the server, and its bytes.
    under_way: Vec<(Instant, bool, Vec<u8>)>,
}

impl World {
    fn new(pki: &Pki, seed: u64, loss: u8) -> Self {
        let server = Sessions::new(dtls(&agent(pki)), 16, Duration::from_secs(600));
        Self {
            now: Instant::ZERO,
            server,
            random: fastrand::Rng::with_seed(seed),
            loss,
            under_way: Vec::new(),
        }
    }

    fn client(&self, pki: &Pki) -> Stream {
        Stream::new(dtls(&manager(pki)).begin(self.now, Some("agent")).unwrap(), 1 << 14)
    }

    fn send(&mut self, is_for_server: bool, datagram: Vec<u8>) {
        let copies = match self.random.u8(..100) {
            roll if roll < self.loss => 0,
            roll if roll < 2 * self.loss => 2,
            _ => 1,
        };
        for _ in 0..copies {
            let delay = Duration::from_millis(self.random.u64(..=u64::from(self.loss) * 20));
            self.under_way.push((self.now + delay, is_for_server, datagram.clone()));
        }
    }

    /// What the server sends at once for `datagram`. It echoes requests.
    fn answers(&mut self, peer: SocketAddr, datagram: Option<&[u8]>) -> Vec<Vec<u8>> {
        match datagram {
            Some(datagram) => {
                self.server.handle_datagram(self.now, Route { peer, local: None }, datagram)
            }
            None => self.server.handle_timeout(self.now),
        }
        let mut sent = Vec::new();
        while let Some(event) = self.server.poll_event() {
            match event {
                SessionEvent::Transmit(route, datagram) => {
                    sent.extend((route.peer == peer).then_some(datagram))
                }
                SessionEvent::Request { session, peer, message, .. } => {
                    assert_eq!(*peer.unwrap().name, *b"manager");
                    self.server.handle_reply(self.now, session, Some(message));
                }
                SessionEvent::End(..) => {}
            }
        }
        sent
    }

    /// Shakes hands and asks, each second, until the echo comes. `meanwhile` runs at each tick.
    fn converse(&mut self, pki: &Pki, mut meanwhile: impl FnMut(&mut Self)) -> Result<(), String> {
        let (mut client, own) = (self.client(pki), SocketAddr::from(([10, 0, 0, 1], 5000)));
        for tick in 0..2400 {
            if tick % 20 == 0 && client.is_established() {
                client.send(MESSAGE.into());
            }
            while let Some(datagram) = client.take_transmit().map_err(|it| it.to_string())? {
                self.send(true, datagram);
            }
            self.now += TICK;
            meanwhile(self);
            let now = self.now;
            self.under_way.sort_by_key(|it| it.0);
            let mut sent = self.answers(own, None);
            for (_, is_for_server, datagram) in
                Vec::from_iter(self.under_way.extract_if(.., |it| it.0 <= now))
            {
                match is_for_server {
                    true => sent.extend(self.answers(own, Some(&datagram))),
                    false => client.handle_bytes(now, &datagram),
                }
            }
            sent.into_iter().for_each(|datagram| self.send(false, datagram));
            client.handle_timeout(now);
            if let Some(echo) = client.poll_message().map_err(|it| it.to_string())? {
                assert_eq!(echo, MESSAGE);
                return Ok(());
            }
        }
        Err("no echo came".into())
    }

    /// A stranger's hello, and the one with its cookie.
    fn greet(&mut self, peer: SocketAddr) -> [Vec<u8>; 2] {
        let mut client = self.client(&PKI);
        let first = client.take_transmit().unwrap().unwrap();
        client.handle_bytes(self.now, &self.answers(peer, Some(&first))[0]);
        [first, client.take_transmit().unwrap().unwrap()]
    }
}

fn stranger(number: u16) -> SocketAddr {
    ([10, 0, 0, 2], 1024 + number).into()
}

#[test]
#[ignore = "needs openssl: run tests/run"]
fn a_handshake_survives_loss_repeats_and_reordering() {
    // An RSA certificate takes several fragments.
    for pki in [&*PKI, &Pki::new(Pki::RSA)] {
        let run = |seed| World::new(pki, seed, 10).converse(pki, |_| {}).err().map(|it| (seed, it));
        assert_eq!(Vec::from_iter((0..150).filter_map(run)), []);
    }
}

#[test]
#[ignore = "needs openssl: run tests/run"]
fn a_stranger_gets_no_state_and_no_more_than_it_sent_before_the_cookie() {
    let mut world = World::new(&PKI, 0, 0);
    let [first, with_cookie] = world.greet(stranger(0));
    let heap = allocation_counter::measure(|| {
        for peer in (1..5000).map(stranger) {
            let answers = world.answers(peer, Some(&first));
            assert!(answers.len() == 1 && answers[0].len() <= first.len());
            assert!(
                world.answers(peer, Some(&with_cookie)).is_empty(),
                "another's cookie was taken"
            );
        }
    });
    assert_eq!(heap.bytes_current, 0);
}

#[test]
#[ignore = "needs openssl: run tests/run"]
fn a_flood_of_hellos_with_cookies_leaves_memory_flat_and_a_good_client_served() {
    let (mut world, mut numbers) = (World::new(&PKI, 0, 0), 0..);
    let mut flood = |world: &mut World| {
        for peer in numbers.by_ref().take(200).map(stranger) {
            let [_, hello] = world.greet(peer);
            assert!(!world.answers(peer, Some(&hello)).is_empty());
        }
    };
    let full = allocation_counter::measure(|| flood(&mut world)).bytes_current;
    let more = allocation_counter::measure(|| (0..3).for_each(|_| flood(&mut world))).bytes_current;
    assert!(full < 8 << 20 && more < full / 20, "{full} bytes, and then {more} more");
    let mut ticks = 0..8;
    assert_eq!(
        world.converse(&PKI, |world| ticks.next().into_iter().for_each(|_| flood(world))),
        Ok(())
    );
}
