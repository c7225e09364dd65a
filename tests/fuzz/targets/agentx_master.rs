//! A stream from AgentX subagents, while managers' requests are put to them.
//!
//! The reserved byte of each PDU's header says what else happens. See [`control`].

#![no_main]

use std::collections::BTreeSet;
use std::time::Duration;

use sansnmp_core::agent::{Action, Job, RouteTable, SetResult};
use sansnmp_core::internal::DirectRequest;
use sansnmp_core::internal::agentx::master::{
    Closing, Dispatch, Event, Host, Master, QueryId, SECURITY_SUBTREES, SubagentFramer,
};
use sansnmp_core::internal::agentx::{frame_len, kind};
use sansnmp_core::internal::remote::{Answer, Query, RemoteKind, RemoteReads, SetStep, SplitSet};
use sansnmp_core::pdu::{PduHeader, PduType};
use sansnmp_core::vacm::{Principal, SecurityModel};
use sansnmp_core::{Instant, Oid, Value, VarBind, message::SecurityLevel, oid};

sansnmp_fuzz::target!(check, seeds);

/// The bits of the reserved byte.
mod control {
    /// The PDU comes on the second connection.
    pub const OTHER: u8 = 1;
    /// It has the IDs of the master's latest request.
    pub const ANSWERS: u8 = 2;
    /// Five seconds pass before it.
    pub const LATE: u8 = 4;
    /// Its connection is lost after it.
    pub const LAST: u8 = 8;
    /// A manager's request follows it, whose type is in the top two bits.
    pub const REQUEST: u8 = 32;
}

struct Agent;

impl Host for Agent {
    fn uptime(&self) -> u32 {
        7
    }

    fn has_context(&self, context: &[u8]) -> bool {
        context.len() < 2
    }

    fn serves(&self, _: &[u8], subtree: &Oid) -> bool {
        subtree.arcs() == [1, 3, 8]
    }
}

struct World {
    master: Master,
    framer: SubagentFramer,
    now: Instant,
    connections: [u64; 2],
    sessions: BTreeSet<u32>,
    /// The header of the master's latest request.
    latest: [u8; 16],
    answer: Option<(QueryId, Answer)>,
    transaction: u32,
}

impl World {
    /// Passes in the next PDU, and gives its control byte.
    fn receive(&mut self) -> Option<u8> {
        let mut pdu = self.framer.next_pdu().ok()??;
        let (control, which) = (pdu[3], usize::from(pdu[3] & control::OTHER));
        if control & control::LATE != 0 {
            self.wait();
        }
        if control & control::ANSWERS != 0 {
            pdu[4..16].copy_from_slice(&self.latest[4..]);
            if (pdu[2] ^ self.latest[2]) & 16 != 0 {
                pdu[4..16].chunks_mut(4).for_each(<[u8]>::reverse);
            }
        }
        self.master.handle_pdu(self.now, self.connections[which], &pdu, &Agent);
        if control & control::LAST != 0 {
            self.master.close_all(self.connections[which], Closing::Disconnected, 7);
            self.connections[which] += 2;
        }
        self.take_events();
        Some(control)
    }

    fn wait(&mut self) {
        self.now += Duration::from_secs(5);
        for &session in &self.sessions {
            self.master.handle_timeout(self.now, session, || 7);
            assert!(self.master.poll_timeout(session).is_none_or(|due| due > self.now));
        }
        self.take_events();
    }

    fn take_events(&mut self) {
        while let Some(event) = self.master.poll_event() {
            match event {
                Event::Transmit(_, pdu) => {
                    assert_eq!(frame_len(&pdu, usize::MAX), Ok(Some(pdu.len())));
                    if pdu[1] != kind::RESPONSE {
                        self.latest.copy_from_slice(&pdu[..16]);
                    }
                }
                Event::Answered(id, answer) => {
                    assert!(self.answer.replace((id, answer)).is_none(), "a query has two answers");
                }
                Event::Opened { session, .. } => assert!(self.sessions.insert(session)),
                Event::Closed { session, .. } => assert!(self.sessions.remove(&session)),
                Event::Notify { trap_oid, .. } => trap_oid.validate().unwrap(),
                Event::Disconnect(_) => {}
            }
        }
    }

    /// Passes in PDUs until the query is answered. If there are no more, it must time out.
    fn ask(&mut self, session: u32, query: Query) -> Answer {
        let dispatch = Dispatch { context: Vec::new(), transaction: self.transaction, query };
        let started = self.master.start(self.now, session, dispatch);
        self.take_events();
        loop {
            if let Some((id, answer)) = self.answer.take() {
                assert_eq!(id, started);
                return answer;
            } else if self.receive().is_none() {
                assert!(self.master.poll_timeout(session).is_some(), "it would wait for ever");
                self.wait();
            }
        }
    }

    /// Serves a manager's request from the subtrees that are registered now.
    fn serve(&mut self, pdu_type: PduType) {
        self.transaction += 1;
        let subtrees = self.master.subtrees(b"").take(50);
        let mut routes =
            RouteTable::new(subtrees.map(|it| (it.0.clone(), it.2)).collect()).unwrap();
        routes.set_has_remotes(true);
        let session_at = |route: usize| routes[route];

        let names = [oid!(1, 3, 9, 1), oid!(1, 3, 7), oid!(1, 3, 9, 2)];
        let bindings = names.clone().map(|it| VarBind::new(it, Value::Integer(1)));
        let principal = Principal::new(SecurityModel::V2c, &[], SecurityLevel::NoAuthNoPriv, b"");
        let mut header = PduHeader::new(pdu_type, 1);
        // For a GETBULK, this is max-repetitions.
        header.error_index = 3;
        let direct = DirectRequest::new(principal, header, &bindings).unwrap();
        let (request, mut buffer) = (direct.admit(), vec![0; 1500]);
        let mut job = Job::new(&request, &routes, &mut buffer);

        if pdu_type == PduType::SetRequest {
            let remote_at = |route| Some((session_at(route) as usize, RemoteKind::Subagent));
            let mut set = SplitSet::new(&job, remote_at);
            while let Some(step) = set.poll_step(&mut job) {
                match step {
                    SetStep::Job(_) => job.answer_set(SetResult::Ok),
                    SetStep::Remote(route, query) => {
                        set.handle_answer(self.ask(session_at(route), query))
                    }
                }
            }
            return;
        }
        let mut reads = RemoteReads::new(self.now);
        while let Some(step) = job.poll_step() {
            assert!(matches!(step.action, Action::Get | Action::GetNext));
            let session = session_at(step.route);
            let is_same = |route| session_at(route) == session;
            while let Some(query) =
                reads.poll_query(self.now, &mut job, step, RemoteKind::Subagent, is_same)
            {
                let answer = self.ask(session, query);
                reads.handle_answer(&mut job, answer);
            }
        }
        let mut last = names;
        for (at, row) in
            DirectRequest::results(&job).into_iter().flat_map(|it| it.to_vec()).enumerate()
        {
            if pdu_type == PduType::GetRequest || row.value == Value::EndOfMibView {
                assert_eq!(row.oid, last[at % 3]);
            } else {
                assert!(row.oid > last[at % 3] && !row.value.is_exception(), "{row:?}");
                assert!(routes.owner_of(row.oid.arcs()).is_some(), "{row:?} is not registered");
            }
            last[at % 3] = row.oid;
        }
    }
}

fn check(input: &[u8]) {
    let mut world = World {
        master: Master::default(),
        framer: SubagentFramer::default(),
        now: Instant::ZERO,
        connections: [0, 1],
        sessions: BTreeSet::new(),
        latest: [0; 16],
        answer: None,
        transaction: 0,
    };
    world.framer.push(input);
    while let Some(control) = world.receive() {
        if control & control::REQUEST != 0 {
            use PduType::{GetBulkRequest, GetNextRequest, GetRequest, SetRequest};
            world.serve(
                [GetRequest, GetNextRequest, GetBulkRequest, SetRequest][usize::from(control >> 6)],
            );
        }
    }
    for (subtree, _, session) in world.master.subtrees(b"") {
        assert!(world.sessions.contains(&session));
        assert!(!SECURITY_SUBTREES.iter().any(|it| subtree.arcs().starts_with(it)));
    }
    for connection in world.connections {
        world.master.close_all(connection, Closing::Shutdown, 7);
    }
    world.take_events();
    assert!(world.sessions.is_empty() && world.answer.is_none());
    assert!(
        world.master.subtrees(b"").next().is_none() && world.master.capabilities(b"").0.is_empty()
    );
}

/// Two sessions with a subtree each. Then a PDU of each type, or each request with its answers.
fn seeds() -> Vec<Vec<u8>> {
    let pdu = |kind: u8, control: u8, words: &[u32]| {
        let session = 1 + u32::from(control & control::OTHER);
        let header =
            [u32::from_le_bytes([1, kind, 0, control]), session, 0, 2, 4 * words.len() as u32];
        Vec::from_iter(header.iter().chain(words).flat_map(|word| word.to_le_bytes()))
    };
    let start = [(0, 9), (control::OTHER, 7)].map(|(control, arc)| {
        [
            pdu(kind::OPEN, control, &[0, 0, 0]),
            pdu(kind::REGISTER, control, &[0x7f00, 3, 1, 3, arc]),
        ]
        .concat()
    });
    let bodies: [&[u32]; 5] = [
        &[0x0003_7f00, 3, 1, 3, 2, 5],
        &[0x7f00, 0x0602, 3, 14],
        &[2, 3, 1, 3, 9, 1, 4, 2, 1, 3, 1, 65],
        &[2, 1, 3, 0],
        &[6, 0x0606, 3, 1, 1, 4, 1, 0, 2, 1, 3],
    ];
    let administrative = (1..=18).flat_map(|kind| bodies.map(|body| pdu(kind, 0, body).repeat(2)));
    let answer = |control: u8, names: &[&[u32]]| {
        let bindings =
            names.iter().flat_map(|name| [&[2, name.len() as u32], *name, &[5]].concat());
        pdu(
            kind::RESPONSE,
            control | control::ANSWERS,
            &Vec::from_iter([0, 0].into_iter().chain(bindings)),
        )
    };
    let requests = (0..4).map(|kind| {
        let step = u32::from(kind > 0);
        let first = answer(0, &[&[1, 3, 9, 1 + step], &[1, 3, 9, 2 + step]]);
        let second = answer(control::OTHER, &[&[1, 3, 7, 1][..3 + step as usize]]);
        [pdu(kind::PING, control::REQUEST | kind << 6, &[]), [first, second].concat().repeat(3)]
            .concat()
    });
    administrative.chain(requests).map(|rest| [start.concat(), rest].concat()).collect()
}
