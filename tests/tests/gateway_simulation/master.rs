//! The master on a simulated clock, with the core's own subagent sessions behind it.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::time::Duration;

use fastrand::Rng;
use sansnmp_core::internal::agentx::master::{Closing, Dispatch, Event, Host, Master, QueryId};
use sansnmp_core::internal::agentx::{Reading, Region, Session};
use sansnmp_core::internal::remote::Query;
use sansnmp_core::{Instant, Oid, Value, VarBind, oid};

use crate::seeds::for_seeds;

const TICK: Duration = Duration::from_millis(250);

/// A query waits for three timeouts of 5 s at most, and then has one of its own.
const LONGEST_QUERY: Duration = Duration::from_secs(21);

struct EmptyAgent;

impl Host for EmptyAgent {
    fn uptime(&self) -> u32 {
        0
    }

    fn has_context(&self, _: &[u8]) -> bool {
        true
    }

    fn serves(&self, _: &[u8], _: &Oid) -> bool {
        false
    }
}

#[derive(Default)]
struct Subagent {
    session: Session,
    connection: Option<u64>,
    inbox: VecDeque<Vec<u8>>,
    stalled_until: Instant,
}

#[derive(Default)]
struct World {
    now: Instant,
    master: Master,
    subagents: [Subagent; 3],
    connections: u64,
    /// The name that each open query asks for, and when it began.
    open: HashMap<QueryId, (Oid, Instant)>,
    asked: u32,
}

impl World {
    fn disconnect(&mut self, at: usize) {
        let subagent = &mut self.subagents[at];
        subagent
            .connection
            .take()
            .inspect(|&it| self.master.close_all(it, Closing::Disconnected, 0));
        subagent.session.handle_disconnected();
        subagent.inbox.clear();
    }

    /// A subagent's value for a name is that name, so an answer to another query is noticed.
    fn run_subagent(&mut self, at: usize) {
        let (now, subagent) = (self.now, &mut self.subagents[at]);
        let connection = *subagent.connection.get_or_insert_with(|| {
            subagent.session.handle_connected(now, "simulated");
            self.connections += 1;
            self.connections
        });
        let mut outcome = Ok(());
        while let Some(pdu) = subagent.inbox.pop_front().filter(|_| outcome.is_ok()) {
            outcome = subagent.session.handle_pdu(&pdu).map(|request| {
                let Some(request) = request else { return };
                let mut reading = Reading::new(request.header, request.ask);
                while let Some((_, name)) = reading.poll_lookup() {
                    reading.handle_answer(Some(VarBind::new(name.clone(), name.into())));
                }
                subagent.session.respond(request.header, reading.finish());
            });
        }
        while let Some(pdu) = subagent.session.poll_transmit() {
            self.master.handle_pdu(now, connection, &pdu, &EmptyAgent);
        }
        if outcome.and_then(|()| subagent.session.handle_timeout(now, false)).is_err() {
            self.disconnect(at);
        }
    }

    fn tick(&mut self, rng: &mut Rng, has_faults: bool) {
        self.now += TICK;
        for at in 0..self.subagents.len() {
            match rng.u8(..100) {
                0 if has_faults => self.disconnect(at),
                1 if has_faults => {
                    self.subagents[at].stalled_until = self.now + TICK * rng.u32(..100)
                }
                _ if self.now >= self.subagents[at].stalled_until => self.run_subagent(at),
                _ => {}
            }
        }
        let sessions =
            Vec::from_iter((1..=self.connections).flat_map(|it| self.master.sessions_on(it)));
        for session in sessions {
            self.master.handle_timeout(self.now, session, || 0);
            if rng.u8(..3) == 0 {
                self.asked += 1;
                let name = oid!(1, 3, 9).child(self.asked);
                let query = Query::Get(vec![name.clone()]);
                let dispatch = Dispatch { context: Vec::new(), transaction: self.asked, query };
                self.open.insert(self.master.start(self.now, session, dispatch), (name, self.now));
            }
        }
        while let Some(event) = self.master.poll_event() {
            let at = |id| self.subagents.iter().position(|it| it.connection == Some(id));
            match event {
                Event::Transmit(to, pdu) => {
                    _ = at(to).map(|at| self.subagents[at].inbox.push_back(pdu))
                }
                Event::Disconnect(id) => _ = at(id).map(|at| self.disconnect(at)),
                Event::Answered(id, answer) => {
                    let (name, _) = self.open.remove(&id).expect("a query ends once");
                    let right = vec![VarBind::new(name.clone(), Value::from(name))];
                    assert!(answer.is_err() || answer == Ok(right));
                }
                _ => {}
            }
        }
        assert!(self.open.values().all(|it| self.now - it.1 <= LONGEST_QUERY));
        let live = Vec::from_iter(self.subagents.iter().flat_map(|it| it.connection));
        let live = Vec::from_iter(live.into_iter().flat_map(|it| self.master.sessions_on(it)));
        assert!(self.master.subtrees(&[]).all(|(_, _, session)| live.contains(&session)));
    }
}

#[test]
fn each_query_ends_once_and_in_time_and_the_registry_is_whole_after_the_faults() {
    for_seeds("each_query_ends_once", 0..100, |seed| {
        let (rng, mut world, mut best) =
            (&mut Rng::with_seed(seed), World::default(), BTreeMap::new());
        for (subagent, priority) in world.subagents.iter_mut().zip(1..) {
            for subtree in (0..4).filter(|_| rng.bool()).map(|arc| oid!(1, 3, 9).child(arc)) {
                best.entry(subtree.clone()).or_insert(priority);
                subagent.session.add(Region { context: Vec::new(), priority, subtree, row: None });
            }
        }
        (0..600).for_each(|tick| world.tick(rng, tick < 400));
        let registered =
            world.master.subtrees(&[]).map(|(subtree, priority, _)| (subtree.clone(), priority));
        assert_eq!(BTreeMap::from_iter(registered), best);
        assert!(world.asked > 100 && world.open.len() < 20);
    });
}
