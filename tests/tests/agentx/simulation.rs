//! The session on a simulated clock, under a master that refuses, repeats, falls silent and restarts.

use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

use sansnmp_core::agentx::{Ending, Header, Region, Session, SharedRow};
use sansnmp_core::{ErrorStatus, Instant, oid};

use crate::master::{Field, pdu, response_to, word};

const TICK: Duration = Duration::from_millis(250);

/// What ends with a connection.
#[derive(Default)]
struct Master {
    /// Each by the last arc of its subtree, which for a row is its index.
    registered: BTreeSet<u32>,
    allocated: BTreeSet<u32>,
    to_send: VecDeque<Vec<u8>>,
    silent_since: Option<Instant>,
    /// The TestSet that has had no response.
    unanswered: Option<Vec<u8>>,
}

impl Master {
    fn hear(&mut self, heard: &[u8], refuses: bool, spare_index: u32) {
        let last = word(heard, heard.len() - 4);
        let arc = || if heard[22] == 0 { last } else { word(heard, heard.len() - 8) };
        let index = if heard[2] & 4 != 0 { spare_index } else { last };
        let error = match heard[1] {
            18 => {
                self.unanswered.take_if(|it| word(it, 12) == word(heard, 12));
                return;
            }
            3 | 14 if refuses => 267,
            kind => {
                assert!(match kind {
                    3 =>
                        (heard[22] == 0 || self.allocated.contains(&arc()))
                            && self.registered.insert(arc()),
                    4 => self.registered.remove(&arc()),
                    14 => self.allocated.insert(index),
                    15 => !self.registered.contains(&last) && self.allocated.remove(&last),
                    _ => true,
                });
                0
            }
        };
        self.to_send.push_back(response_to(
            heard,
            error,
            &[Field::Halves(2, 0), Field::Oid(&[1, 3], 0), Field::Word(index)],
        ));
    }
}

fn simulate(seed: u64) {
    let mut random = fastrand::Rng::with_seed(seed);
    let (mut session, mut master, mut now) = (Session::default(), Master::default(), Instant::ZERO);
    let (mut keys, mut given_out, mut owed) = (Vec::new(), BTreeSet::new(), Vec::<Header>::new());
    let mut numbers = 1..;
    let mut number = || numbers.next().unwrap();
    session.handle_connected(now, "simulated");
    for tick in 0..600 {
        let mut chance = |one_in: u32| tick < 450 && random.u32(..one_in) == 0;
        let mut must_reconnect = chance(150);
        if chance(6) {
            let row = chance(2).then(|| SharedRow {
                columns: 1..=2,
                index_object: oid!(1, 3),
                index: None,
            });
            keys.push(session.add(Region {
                context: Vec::new(),
                priority: 1,
                subtree: oid!(1, 3, number()),
                row,
            }));
        }
        if chance(15) && !keys.is_empty() {
            session.remove(keys.remove(if chance(2) { 0 } else { keys.len() - 1 }));
        }
        master.silent_since = master.silent_since.or(chance(200).then_some(now));
        if master.silent_since.is_none() {
            if session.is_open() && master.unanswered.is_none() && chance(5) {
                master.unanswered = Some(pdu(8, 0, (tick, number()), &[]));
            }
            master.to_send.extend(master.unanswered.clone());
            while !chance(3)
                && let Some(pdu) = master.to_send.pop_front()
            {
                let Some(request) = session.handle_pdu(&pdu).unwrap() else { continue };
                assert!(
                    given_out.insert(request.header.packet),
                    "a repeat was taken for a request"
                );
                owed.push(request.header);
            }
        }
        if !chance(2) {
            owed.drain(..)
                .for_each(|request| session.respond_with(request, ErrorStatus::NoError, 0));
        }
        while let Some(pdu) = session.poll_transmit() {
            master.hear(&pdu, chance(8), number());
        }
        now += TICK;
        if let Err(ending) = session.handle_timeout(now, false) {
            assert!(ending == Ending::Silent && master.silent_since.is_some());
            must_reconnect = true;
        }
        assert!(master.silent_since.is_none_or(|since| now <= since + Duration::from_secs(11)));
        if must_reconnect {
            master = Master::default();
            session.handle_connected(now, "simulated");
        }
    }
    assert!(master.unanswered.is_none() && session.regions().all(|it| it.2 == Some(Ok(()))));
    let rows = BTreeSet::from_iter(session.regions().filter_map(|it| it.1.row.as_ref()?.index));
    assert_eq!((master.registered.len(), master.allocated), (keys.len(), rows));
}

#[test]
fn the_master_ends_with_exactly_what_is_wanted_and_no_repeat_is_applied() {
    for seed in 0..400 {
        assert!(std::panic::catch_unwind(|| simulate(seed)).is_ok(), "seed {seed}");
    }
}

#[test]
fn a_master_that_is_silent_during_a_set_is_given_five_minutes() {
    let mut session = Session::default();
    session.handle_connected(Instant::ZERO, "simulated");
    let open = session.poll_transmit().unwrap();
    session.handle_pdu(&response_to(&open, 0, &[])).unwrap();
    let is_given_up =
        |&second: &u64| session.handle_timeout(Instant::from_millis(second * 1000), true).is_err();
    assert_eq!((0..1000).find(is_given_up), Some(305));
}
