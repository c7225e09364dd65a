//! SETs across remotes and a handler, any of which may fail in any phase.

use fastrand::Rng;
use sansnmp_core::agent::{Action, SetResult};
use sansnmp_core::internal::remote::{Answer, Query, RemoteError, RemoteKind, SetStep, SplitSet};
use sansnmp_core::pdu::{Pdu, PduType};
use sansnmp_core::{CommunityVersion, ErrorStatus, Value, VarBind};

use crate::agent::{Agent, OWNERS, oid};
use crate::seeds::for_seeds;

/// What an owner has been asked, and has done.
#[derive(Default)]
struct Owner {
    queries: String,
    tested: usize,
    applied: usize,
    is_gone: bool,
}

impl Owner {
    fn answer(&mut self, query: &Query, rng: &mut Rng) -> Answer {
        self.is_gone |= rng.u8(..20) == 0;
        if self.is_gone {
            return Err(RemoteError::NotSent);
        }
        let refusal = RemoteError::Status(ErrorStatus::WrongValue, rng.usize(..4));
        let error = [refusal, RemoteError::NoAnswer].get(rng.usize(..14)).copied();
        // A query with no answer may or may not have been carried out.
        let is_done = error.is_none() || (error == Some(RemoteError::NoAnswer) && rng.bool());
        let (letter, applied) = match query {
            Query::Test(bindings) => {
                self.tested = bindings.len();
                ('T', 0)
            }
            Query::Set(bindings) => ('S', bindings.len()),
            Query::Commit => ('C', self.tested),
            Query::Undo => ('U', 0),
            Query::Cleanup => ('X', self.applied),
            _ => panic!("a SET made {query:?}"),
        };
        self.queries.push(letter);
        self.applied = if is_done { applied } else { self.applied };
        error.map_or(Ok(Vec::new()), Err)
    }

    fn handle(&mut self, action: Action, rng: &mut Rng) -> SetResult {
        match action {
            Action::Test | Action::Commit if rng.u8(..10) == 0 => return SetResult::WrongValue,
            Action::Test => self.tested += 1,
            Action::Commit => (self.tested, self.applied) = (self.tested - 1, self.applied + 1),
            Action::Undo => self.applied -= 1,
            _ => self.tested -= 1,
        }
        SetResult::Ok
    }
}

#[test]
fn a_set_is_applied_everywhere_or_nowhere_unless_it_gets_undo_failed() {
    for_seeds("a_set_is_applied", 0..20_000, |seed| {
        let rng = &mut Rng::with_seed(seed);
        let agent = Agent::new(rng);
        let is_served = |it: &VarBind| {
            agent.routes.owner_of(it.oid.arcs()).is_some() && agent.view.contains(&it.oid)
        };
        let drawn = Vec::from_iter((0..12).map(|_| VarBind::new(oid(rng, 4), Value::Integer(1))));
        let (count, takes_any) = (rng.usize(1..5), rng.u8(..8) == 0);
        let varbinds =
            Vec::from_iter(drawn.into_iter().filter(|it| takes_any || is_served(it)).take(count));
        let request = Pdu {
            pdu_type: PduType::SetRequest,
            request_id: 1,
            error_status: 0,
            error_index: 0,
            varbinds,
        };

        let mut owners = OWNERS.map(|_| Owner::default());
        let reply = agent.answer(CommunityVersion::V2c, &request, |job| {
            let remote_at =
                |route| OWNERS[agent.routes[route]].map(|kind| (agent.routes[route], kind));
            let mut set = SplitSet::new(job, remote_at);
            while let Some(step) = set.poll_step(job) {
                match step {
                    SetStep::Remote(route, query) => {
                        set.handle_answer(owners[agent.routes[route]].answer(&query, rng));
                    }
                    SetStep::Job(step) if remote_at(step.route).is_some() => {
                        job.answer_set(SetResult::Ok)
                    }
                    SetStep::Job(step) => job.answer_set(owners[0].handle(step.action, rng)),
                }
            }
        });

        let (applied, count) =
            (owners.iter().map(|it| it.applied).sum::<usize>(), request.varbinds.len());
        match ErrorStatus::from_i32(reply.error_status) {
            ErrorStatus::NoError => assert_eq!(applied, count),
            ErrorStatus::UndoFailed => assert_eq!(reply.error_index, 0),
            status => {
                assert_eq!(applied, 0, "{status}");
                assert!((1..=count).contains(&(reply.error_index as usize)));
            }
        }
        assert_eq!(owners[0].tested, 0, "a reservation was never freed");
        let asked = owners.iter().filter(|it| !it.queries.is_empty()).count();
        assert!(asked == 0 || request.varbinds.iter().all(is_served));
        for (owner, kind) in owners.iter().zip(OWNERS).filter(|it| !it.0.queries.is_empty()) {
            // The paths through the table of RFC 2741 section 7.3.1.
            let paths: &[&str] = match kind {
                Some(RemoteKind::Subagent) => &["TX", "TCX", "TCU"],
                _ => &["S"],
            };
            let follows = |path: &&str| {
                *path == owner.queries || owner.is_gone && path.starts_with(&owner.queries)
            };
            assert!(paths.iter().any(follows), "{}", owner.queries);
            assert!(kind == Some(RemoteKind::Subagent) || owner.applied % count == 0 && asked == 1);
        }
    });
}
