//! Reads through remotes, against what the owners hold.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Included, Unbounded};
use std::time::Duration;

use fastrand::Rng;
use sansnmp_core::agent::Action;
use sansnmp_core::internal::remote::{Answer, Query, RemoteError, RemoteKind, RemoteReads};
use sansnmp_core::pdu::{Pdu, PduType};
use sansnmp_core::{CommunityVersion, ErrorStatus, Instant, Oid, Value, VarBind};

use crate::agent::{Agent, OWNERS, oid};
use crate::seeds::for_seeds;

type Rows = BTreeMap<Oid, Value>;

/// Every owner has rows all over the tree, whose values name it, so one that leaks is noticed.
fn rows_of(owner: usize, rng: &mut Rng) -> Rows {
    let row = |_| {
        let value = if rng.u8(..4) == 0 {
            Value::Counter64(owner as u64)
        } else {
            Value::Gauge32(owner as u32)
        };
        (oid(rng, 4), value)
    };
    (0..40).map(row).collect()
}

fn next(rows: &Rows, start: &Oid, includes_start: bool) -> VarBind {
    let from = if includes_start { Included(start) } else { Excluded(start) };
    let found = rows.range::<Oid, _>((from, Unbounded)).next();
    let (oid, value) = found.unwrap_or((start, &Value::EndOfMibView));
    VarBind::new(oid.clone(), value.clone())
}

/// What RFC 3416 has an agent answer that holds `rows`. It ignores the ends of ranges, as a device does.
fn bulk(rows: &Rows, starts: &[(Oid, bool)], repeaters: usize, repetitions: usize) -> Vec<VarBind> {
    let count = starts.len() - if repetitions == 0 { repeaters } else { 0 };
    let mut found = Vec::from_iter(starts[..count].iter().map(|it| next(rows, &it.0, it.1)));
    for _ in 0..repeaters * repetitions.saturating_sub(1) {
        found.push(next(rows, &found[found.len() - repeaters].oid, false));
    }
    found
}

fn get(rows: &Rows, name: &Oid) -> VarBind {
    VarBind::new(name.clone(), rows.get(name).cloned().unwrap_or(Value::NoSuchObject))
}

fn honest_answer(rows: &Rows, kind: RemoteKind, query: &Query) -> Vec<VarBind> {
    match query {
        Query::Get(names) => names.iter().map(|name| get(rows, name)).collect(),
        Query::Next { ranges, repeaters, repetitions } => {
            assert!(kind != RemoteKind::V1Device || *repeaters == 0);
            assert!(
                kind == RemoteKind::Subagent || ranges[1..].iter().all(|it| !it.includes_start)
            );
            let starts =
                Vec::from_iter(ranges.iter().map(|it| (it.start.clone(), it.includes_start)));
            bulk(rows, &starts, *repeaters, (*repetitions).into())
        }
        _ => panic!("a read made {query:?}"),
    }
}

/// A fault that a gateway can detect.
fn spoil(mut rows: Vec<VarBind>, rng: &mut Rng) -> Answer {
    let at = rng.usize(..rows.len());
    match rng.u8(..5) {
        0 => return Err(RemoteError::NoAnswer),
        1 => return Err(RemoteError::Status(ErrorStatus::GenErr, rng.usize(..9))),
        2 => return Err(RemoteError::Status(ErrorStatus::NoSuchName, 1)),
        3 => rows.truncate(at),
        _ => rows[at] = VarBind::new([0, 0].into(), Value::Integer(-1)),
    }
    Ok(rows)
}

#[test]
fn a_reply_has_exactly_the_rows_that_their_owners_hold_or_is_an_error() {
    for_seeds("a_reply_has_exactly", 0..3000, |seed| {
        let rng = &mut Rng::with_seed(seed);
        let agent = Agent::new(rng);
        let held = Vec::from_iter((0..OWNERS.len()).map(|owner| rows_of(owner, rng)));
        for _ in 0..4 {
            read(&agent, &held, rng);
        }
    });
}

fn read(agent: &Agent, held: &[Rows], rng: &mut Rng) {
    let (is_v1, has_faults) = (rng.u8(..4) == 0, rng.u8(..3) == 0);
    let types = [PduType::GetRequest, PduType::GetNextRequest, PduType::GetBulkRequest];
    let pdu_type = types[rng.usize(..if is_v1 { 2 } else { 3 })];
    let names = Vec::from_iter((0..rng.u8(1..5)).map(|_| oid(rng, 4)));
    let (repeaters, repetitions) = match pdu_type {
        PduType::GetBulkRequest => (rng.usize(..=names.len()), rng.usize(..12)),
        _ => (0, 0),
    };
    let non_repeaters =
        if pdu_type == PduType::GetBulkRequest { names.len() - repeaters } else { 0 };
    let varbinds = names.iter().cloned().map(VarBind::null).collect();
    let (error_status, error_index) = (non_repeaters as i32, repetitions as i32);
    let request = Pdu { pdu_type, request_id: 1, error_status, error_index, varbinds };

    let (mut now, mut reads, mut asked, mut was_spoilt) =
        (Instant::ZERO, RemoteReads::new(Instant::ZERO), Vec::new(), false);
    let mut has_met_v1 = false;
    let version = if is_v1 { CommunityVersion::V1 } else { CommunityVersion::V2c };
    let reply = agent.answer(version, &request, |job| {
        while let Some(step) = job.poll_step() {
            let (owner, cursor) = (agent.routes[step.route], Oid::from(job.oid()));
            let Some(kind) = OWNERS[owner] else {
                let row = match step.action {
                    Action::Get => get(&held[owner], &cursor),
                    _ => next(&held[owner], &cursor, false),
                };
                job.reply().row(row.oid.arcs(), &row.value);
                continue;
            };
            has_met_v1 |= kind == RemoteKind::V1Device;
            while let Some(query) =
                reads.poll_query(now, job, step, kind, |it| agent.routes[it] == owner)
            {
                asked.push(owner);
                assert!(asked.len() < 2000, "it never ends");
                let rows = honest_answer(&held[owner], kind, &query);
                let is_spoilt = has_faults && rng.u8(..3) == 0;
                was_spoilt |= is_spoilt;
                now += Duration::from_millis(if is_spoilt { 300 } else { 0 });
                reads.handle_answer(job, if is_spoilt { spoil(rows, rng) } else { Ok(rows) });
            }
        }
    });

    let is_visible = |owner, name: &Oid, value: &Value| {
        agent.routes.owner_of(name.arcs()) == Some(&owner)
            && agent.view.contains(name)
            && !(is_v1 && matches!(value, Value::Counter64(_)))
    };
    let visible = held.iter().enumerate().flat_map(|(owner, rows)| {
        rows.clone().into_iter().filter(move |(name, value)| is_visible(owner, name, value))
    });
    let (visible, starts) = (Rows::from_iter(visible), names.iter().map(|it| (it.clone(), false)));
    let expected = match pdu_type {
        PduType::GetRequest => names.iter().map(|name| get(&visible, name)).collect(),
        _ => bulk(&visible, &Vec::from_iter(starts), repeaters, repetitions),
    };
    let missing = expected.iter().position(|it| it.value.is_exception()).filter(|_| is_v1);
    match (ErrorStatus::from_i32(reply.error_status), missing) {
        (ErrorStatus::GenErr, _) if was_spoilt => {}
        (ErrorStatus::NoSuchName, Some(at)) => assert_eq!(reply.error_index as usize, at + 1),
        (ErrorStatus::NoError, None) => {
            let (given, rest) = expected.split_at(reply.varbinds.len());
            assert_eq!(reply.varbinds, given, "{request:?}");
            let may_be_short = was_spoilt || has_met_v1;
            assert!(given.len() >= names.len().min(expected.len()));
            assert!(may_be_short || rest.iter().all(|it| it.value == Value::EndOfMibView));
        }
        other => panic!("{request:?} got {other:?}"),
    }
    if pdu_type == PduType::GetRequest {
        let distinct = std::collections::BTreeSet::from_iter(&asked).len();
        assert_eq!(asked.len(), distinct, "a remote's bindings took two queries");
    }
}
