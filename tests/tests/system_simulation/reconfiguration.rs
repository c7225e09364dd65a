//! The program and a manager change the configuration while slow handlers hold admitted requests.
//!
//! Each request must get exactly what the configuration grants that was in force when it arrived. So
//! nobody gets more than the old or the new one grants, and whoever both admit loses no request.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use sansnmp_core::agent::store::{AccessRow, ConfigTables};
use sansnmp_core::agent::{Community, SetResult, User};
use sansnmp_core::message::{
    CommunityMessage, Context, Message, OwnedScopedPdu, V3Header, V3Message,
};
use sansnmp_core::pdu::{Pdu, PduType};
use sansnmp_core::v3::{AuthProtocol, EngineId, LocalizedKey, LocalizedKeys};
use sansnmp_core::vacm::{SecurityModel, Subtree, ViewKind};
use sansnmp_core::{CommunityVersion, ErrorStatus, Oid, SecurityLevel, Value, VarBind};
use sansnmp_runtime::handler::{BoxFuture, GetNextResult, GetResult, MibHandler, RequestContext};
use sansnmp_runtime::internal::driver::agent::{AgentService, AgentSetup, Changes, Handler, Rows};
use sansnmp_runtime::internal::driver::server::{Addresses, Carrier, Outcome, Service, Sockets};

use crate::event_counts::{Seen, note};
use crate::executor::{self, Group, require, sleep};
use crate::fault_injection::{millis, one_in, pick};
use crate::objects::SLOW;

const ENGINE_ID: &[u8] = b"simulated";
const VIEW_SPIN_LOCK: &[u32] = &[1, 3, 6, 1, 6, 3, 16, 1, 5, 1, 0];

/// Three communities and a user. The program adds and removes the second, and a manager the third.
const NAMES: [&str; 4] = ["steady", "transient", "guest", "user"];
const TRANSIENT: usize = 1;
const GUEST: usize = 2;
const USER: usize = 3;

/// What the agent's configuration should be. A group and its view have a number as their name.
#[derive(Clone, Copy, PartialEq)]
struct Expected {
    is_admitted: [bool; 4],
    groups: [usize; 4],
    /// Which of the four objects each view includes.
    views: [[bool; 4]; 3],
    /// Every byte of the user's key.
    key: u8,
    /// Whether `steady` may read the VACM tables.
    has_grant: bool,
}

struct Scene {
    service: Arc<AgentService>,
    expected: Cell<Expected>,
}

/// It takes its time over every step.
struct Slow;

fn late<'a, T: Send + 'a>(result: T) -> BoxFuture<'a, T> {
    Box::pin(async {
        sleep(millis(1..=40)).await;
        result
    })
}

impl MibHandler for Slow {
    fn get<'a>(&'a self, _: &'a RequestContext, _: &'a Oid) -> BoxFuture<'a, GetResult> {
        late(Value::Integer(1).into())
    }

    fn get_next<'a>(&'a self, _: &'a RequestContext, _: &'a Oid) -> BoxFuture<'a, GetNextResult> {
        late(GetNextResult::EndOfMibView)
    }

    fn test_set<'a>(
        &'a self,
        _: &'a RequestContext,
        _: &'a Oid,
        _: &'a Value,
    ) -> BoxFuture<'a, SetResult> {
        late(SetResult::Ok)
    }

    fn commit_set<'a>(
        &'a self,
        _: &'a RequestContext,
        _: &'a Oid,
        _: &'a Value,
    ) -> BoxFuture<'a, SetResult> {
        late(SetResult::Ok)
    }
}

fn object(number: usize) -> Oid {
    Oid::from_slice(&SLOW).join(&[number as u32])
}

fn keys(byte: u8) -> LocalizedKeys {
    LocalizedKeys::new(LocalizedKey::from_array(AuthProtocol::Sha1, [byte; 20]), None)
}

fn model(who: usize) -> SecurityModel {
    if who == USER { SecurityModel::Usm } else { SecurityModel::V2c }
}

/// Gives the program's rows. The guest's community is left to the manager.
fn declare(rows: &mut Rows<'_>, expected: Expected) {
    rows.add_user(User::read_only(b"user", Some(&keys(expected.key))));
    match expected.is_admitted[TRANSIENT] {
        true => rows.add_community(Community::read_only(b"transient")),
        false => rows.remove_community(b"transient"),
    };
    let tables = if expected.has_grant { ConfigTables::VACM } else { ConfigTables::NONE };
    rows.grant(b"steady", SecurityModel::V2c, tables);
    for (who, name) in NAMES.into_iter().enumerate() {
        rows.add_member(name.as_bytes(), model(who), &[expected.groups[who] as u8]);
    }
    let objects = [0, 1, 2, 3].map(object);
    for (name, view) in (0..).map(|it| [it]).zip(expected.views) {
        let subtree = |at: usize| match view[at] {
            true => Subtree::include(objects[at].arcs()),
            false => Subtree::exclude(objects[at].arcs()),
        };
        rows.add_view(&name, &[0, 1, 2, 3].map(subtree));
        rows.add_access(
            AccessRow::new(&name).view(ViewKind::Read, &name).view(ViewKind::Write, &name),
        );
    }
}

impl Scene {
    fn start() -> Self {
        let views = [[true; 4]; 3];
        let expected = Expected {
            is_admitted: [true, true, false, true],
            groups: [0; 4],
            views,
            key: 1,
            has_grant: false,
        };
        let mut setup = AgentSetup::default();
        (setup.identity.engine_id, setup.identity.boots) = (EngineId::new(ENGINE_ID).ok(), Some(1));
        setup
            .changes
            .objects
            .handlers
            .push((Oid::from_slice(&SLOW), Handler::Async(Arc::new(Slow))));
        setup.changes.edit(move |rows, _| {
            rows.add_community(Community::read_only(b"steady"))
                .add_community(Community::read_only(b"admin"));
            rows.serve(ConfigTables::ALL).grant(b"admin", SecurityModel::V2c, ConfigTables::ALL);
            rows.add_member(b"admin", SecurityModel::V2c, b"all")
                .add_view(b"all", &[Subtree::include(&SLOW)]);
            declare(
                rows.add_access(AccessRow::new(b"all").view(ViewKind::Write, b"all")),
                expected,
            );
        });
        let server =
            setup.finish_with(executor::now(), |_| Ok((Sockets::default(), Addresses::default())));
        Self { service: server.unwrap().service.clone(), expected: expected.into() }
    }

    /// The response, unless the request is refused. A user's must be signed with the request's key.
    async fn ask(
        &self,
        name: &str,
        key: Option<u8>,
        pdu_type: PduType,
        varbinds: Vec<VarBind>,
    ) -> Option<Pdu> {
        let (pdu, keys) = (
            Pdu { pdu_type, request_id: 1, error_status: 0, error_index: 0, varbinds },
            key.map(keys),
        );
        let header = V3Header {
            msg_id: 1,
            max_size: 1500,
            level: SecurityLevel::AuthNoPriv,
            reportable: true,
            engine_id: ENGINE_ID,
            engine_boots: 1,
            engine_time: 0,
            user_name: name.as_bytes(),
        };
        let packet =
            match &keys {
                None => Message::new(CommunityVersion::V2c, name, pdu).encode(),
                keys => OwnedScopedPdu::new(Context { engine_id: ENGINE_ID, name: &[] }, pdu)
                    .encode(&header, keys.as_ref(), [0; 8]),
            };
        let (source, mut buffer) = (([127, 0, 0, 1], 5000).into(), [0; 1500]);
        let outcome = self.service.handle(
            executor::now(),
            source,
            Carrier::Datagram,
            None,
            &mut packet.unwrap(),
            &mut buffer,
        );
        let mut reply = match outcome {
            Outcome::Reply(len) => buffer[..len].to_vec(),
            Outcome::Later(deferred) => {
                // A deferred request may wait for a task before its first step.
                sleep(millis(0..=20)).await;
                deferred.reply.await?
            }
            _ => return None,
        };
        let Some(keys) = keys else {
            return Some(CommunityMessage::parse(&reply).unwrap().pdu.to_pdu());
        };
        let message = V3Message::parse(&mut reply).unwrap();
        require!(message.is_authentic(&keys), "a reply is not under the key of its request");
        Some(message.open(Some(&keys)).unwrap().pdu.to_pdu())
    }

    async fn request(&self) {
        let (who, then, objects) = (pick(0..=3), self.expected.get(), [pick(0..=3), pick(0..=3)]);
        let key = (who == USER).then(|| then.key + u8::from(one_in(4)));
        let mut bindings = Vec::from(objects.map(|it| VarBind::new(object(it), 1.into())));
        let mut allowed = Vec::from(objects.map(|it| then.views[then.groups[who]][it]));
        let pdu_type = if one_in(4) { PduType::SetRequest } else { PduType::GetRequest };
        if pdu_type == PduType::GetRequest {
            bindings.push(VarBind::null(VIEW_SPIN_LOCK.into()));
            allowed.push(who == 0 && then.has_grant);
        }
        let reply = self.ask(NAMES[who], key, pdu_type, bindings).await;
        let is_admitted = then.is_admitted[who] && key.is_none_or(|it| it == then.key);
        require!(
            reply.is_some() == is_admitted,
            "{} was admitted: {is_admitted}, and got {reply:?}",
            NAMES[who]
        );
        let Some(reply) = reply else { return note(Seen::Refused) };
        let is_as_granted = match pdu_type {
            PduType::GetRequest => {
                reply.varbinds.iter().map(|it| it.value.as_i32().is_some()).eq(allowed.clone())
            }
            _ => (reply.error_status == 0) != allowed.contains(&false),
        };
        require!(is_as_granted, "{} was granted {allowed:?}, and got {reply:?}", NAMES[who]);
        let now = self.expected.get();
        for (happened, seen) in [
            (now != then, Seen::ChangeInFlight),
            (!now.is_admitted[who], Seen::RemovedInFlight),
            (who == USER && now.key != then.key, Seen::NewKeyInFlight),
        ] {
            if happened {
                note(seen);
            }
        }
    }

    fn change_by_program(&self) {
        let (mut next, mut changes) = (self.expected.get(), Changes::default());
        // The group and the view change together, so a mix of old and new grants what neither does.
        next.groups[pick(0..=3)] = pick(0..=2);
        next.views[pick(0..=2)] = [(); 4].map(|()| one_in(2));
        (next.is_admitted[TRANSIENT], next.has_grant) = (one_in(2), one_in(2));
        next.key += u8::from(one_in(2));
        changes.edit(move |rows, _| declare(rows, next));
        self.service.reconfigure(executor::now(), changes, None).unwrap();
        self.expected.set(next);
    }

    async fn change_by_manager(&self) {
        let bind = |column: &[u32], index: &[u32], value| {
            VarBind::new(Oid::from_slice(&[1, 3, 6, 1, 6, 3]).join(column).join(index), value)
        };
        let (who, group, view, at, is_included) =
            (pick(0..=3), pick(0..=2), pick(0..=2), pick(0..=3), one_in(2));
        let member = [model(who) as u32, NAMES[who].len() as u32]
            .into_iter()
            .chain(NAMES[who].bytes().map(u32::from));
        let family = [&[1, view as u32, 8], object(at).arcs()].concat();
        let had_guest = self.expected.get().is_admitted[GUEST];
        let mut bindings = vec![
            bind(
                &[16, 1, 2, 1, 3],
                &Vec::from_iter(member),
                Value::OctetString(vec![group as u8].into()),
            ),
            bind(&[16, 1, 5, 2, 1, 4], &family, if is_included { 1 } else { 2 }.into()),
            bind(&[18, 1, 1, 1, 2], &[0], "guest".into()),
            bind(&[18, 1, 1, 1, 3], &[0], "guest".into()),
            bind(&[18, 1, 1, 1, 8], &[0], if had_guest { 6 } else { 4 }.into()),
        ];
        // The slow handler lets the program change the rows between the SET's tests and its commit.
        bindings.insert(pick(0..=5), VarBind::new(object(0), 1.into()));
        let (key, reply) =
            (self.expected.get().key, self.ask("admin", None, PduType::SetRequest, bindings).await);
        let status = reply.map(|it| ErrorStatus::from_i32(it.error_status));
        require!(status == Some(ErrorStatus::NoError), "the manager's SET got {status:?}");
        let mut next = self.expected.get();
        (next.groups[who], next.views[view][at], next.is_admitted[GUEST]) =
            (group, is_included, !had_guest);
        self.expected.set(next);
        if next.key != key {
            note(Seen::ChangeDuringSet);
        }
    }
}

pub async fn changes_under_load() {
    let (scene, mut actors) = (Rc::new(Scene::start()), Group::default());
    for actor in 0..6 {
        let scene = scene.clone();
        actors.spawn(async move {
            for _ in 0..4 {
                sleep(millis(0..=100)).await;
                match actor {
                    0 => scene.change_by_program(),
                    1 => scene.change_by_manager().await,
                    _ => scene.request().await,
                }
            }
        });
    }
    actors.join().await;
}
