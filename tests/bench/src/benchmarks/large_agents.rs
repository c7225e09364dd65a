//! How an agent's work grows with its SETs, tables, views and communities. The core is called directly,
//! with no sockets. The figures are for each item, so they are level if the cost is linear.

use std::cell::Cell;

use sansnmp_core::agent::store::{AccessRow, ConfigEdit, ConfigTables, GrowableRows, StoreAgent};
use sansnmp_core::agent::{
    Admission, Agent, AgentConfig, Community, CommunityConfig, Config, Dispatcher, Mount, OidTable,
    ReadOnlyRows, ReadOnlyTable, Reply, RequestInfo, SetResult, SyncHandler, User,
};
use sansnmp_core::engine::LocalEngine;
use sansnmp_core::message::CommunityMessage;
use sansnmp_core::pdu::{Pdu, PduHeader, PduType};
use sansnmp_core::v3::EngineId;
use sansnmp_core::vacm::{
    AccessEntry, Member, Principal, SecurityModel, Subtree, Vacm, VacmBuilder, View, ViewKind,
    ViewRef,
};
use sansnmp_core::{ErrorStatus, Instant, Oid, Row, SecurityLevel, Seed, Value, ValueRef, VarBind};

use crate::fixture;
use crate::growth::print_growth;
use crate::measure::cpu_time;

const SIZES: [usize; 3] = [200, 1000, 5000];
/// The largest of these fills a datagram.
const SET_SIZES: [usize; 3] = [75, 300, 1200];

const IF_ENTRY: &[u32] = &[1, 3, 6, 1, 2, 1, 2, 2, 1];
const IF_MTU: u32 = 4;
const CONFIG: Config<'_> = Config::new().communities(&[Community::read_write(b"public")]);
const SOURCE: ([u8; 4], u16) = ([127, 0, 0, 1], 5000);

/// The CPU time of `work` for each of `count` items, in microseconds.
fn time(count: usize, work: impl FnOnce()) -> f64 {
    let cpu = cpu_time(std::process::id());
    work();
    (cpu_time(std::process::id()) - cpu).as_secs_f64() * 1e6 / count as f64
}

fn mtu(row: usize) -> Oid {
    Oid::from(IF_ENTRY).join(&[IF_MTU, row as u32])
}

/// Takes a request and a buffer, and gives the length of the reply.
type Answer<'a> = Box<dyn FnMut(&mut [u8], &mut [u8]) -> Option<usize> + 'a>;

struct Manager<'a> {
    answer: Answer<'a>,
    buffers: [Vec<u8>; 2],
}

impl<'a> Manager<'a> {
    fn new(answer: Answer<'a>) -> Self {
        Self { answer, buffers: [vec![0; 65_000], vec![0; 65_000]] }
    }

    fn of(config: &'a Config<'a>, mounts: &'a [Mount<'a>]) -> Self {
        let mut agent = Agent::new(config, Instant::ZERO);
        Self::new(Box::new(move |packet, reply| {
            agent.handle_datagram(Instant::ZERO, SOURCE.into(), packet, reply, mounts)
        }))
    }

    fn of_store(
        mounts: &'a [Mount<'a>],
        fill: impl FnOnce(&mut ConfigEdit<'_, GrowableRows>),
    ) -> Self {
        let id = EngineId::new(b"benchmark").unwrap();
        let engine = LocalEngine::new(id, 1, Seed::new([1; 16]), Instant::ZERO);
        let mut agent = StoreAgent::new(engine, Instant::ZERO, |_: &_| true);
        agent.edit(|config| fill(config.add_community(Community::read_write(b"public")))).unwrap();
        Self::new(Box::new(move |packet, reply| {
            agent.handle_datagram(Instant::ZERO, SOURCE.into(), packet, reply, mounts)
        }))
    }

    fn ask(&mut self, header: &PduHeader<'_>, bindings: &[VarBind]) -> Pdu {
        let [request, reply] = &mut self.buffers;
        let len = fixture::encode(request, header, bindings).len();
        let len = (self.answer)(&mut request[..len], reply).unwrap();
        CommunityMessage::parse(&reply[..len]).unwrap().pdu.to_pdu()
    }

    /// Walks ifMtu, 25 rows a request. It must have these `rows`, each with its number as its value.
    fn walk(&mut self, rows: impl Iterator<Item = usize>) {
        let (mut rows, mut last) = (rows.peekable(), mtu(0));
        while rows.peek().is_some() {
            let reply = self.ask(&PduHeader::get_bulk(1, 0, 25), &[VarBind::null(last.clone())]);
            assert!(!reply.varbinds.is_empty());
            for (cell, row) in reply.varbinds.into_iter().zip(&mut rows) {
                assert_eq!(cell, VarBind::new(mtu(row), Value::Integer(row as i32)));
                last = cell.oid;
            }
        }
    }
}

/// Fails the commit of one row, and checks that those before it are undone in reverse.
struct Failing(Cell<u32>);

impl SyncHandler for Failing {
    fn get(&self, _: &RequestInfo<'_>, _: &[u32], _: &mut Reply<'_>) {}

    fn get_next(&self, _: &RequestInfo<'_>, _: &[u32], _: &mut Reply<'_>) {}

    fn test_set(&self, _: &RequestInfo<'_>, _: &[u32], _: ValueRef<'_>) -> SetResult {
        SetResult::Ok
    }

    fn commit_set(&self, _: &RequestInfo<'_>, oid: &[u32], _: ValueRef<'_>) -> SetResult {
        if oid.ends_with(&[self.0.get()]) { SetResult::CommitFailed } else { SetResult::Ok }
    }

    fn undo_set(&self, _: &RequestInfo<'_>, oid: &[u32], _: ValueRef<'_>) -> SetResult {
        self.0.set(self.0.get() - 1);
        assert!(oid.ends_with(&[self.0.get()]));
        SetResult::Ok
    }
}

const SET: PduHeader<'_> = PduHeader::new(PduType::SetRequest, 1);

fn undone_set(count: usize) -> f64 {
    let handler = Failing(Cell::new(count as u32));
    let bindings = Vec::from_iter((1..=count).map(|row| VarBind::new(mtu(row), 1.into())));
    let mounts = [Mount::new(IF_ENTRY, &handler)];
    let mut manager = Manager::of(&CONFIG, &mounts);
    time(count, || {
        let status = manager.ask(&SET, &bindings).error_status;
        assert_eq!((status, handler.0.get()), (ErrorStatus::CommitFailed.as_i32(), 1));
    })
}

/// Each binding creates a row of vacmViewTreeFamilyTable.
fn set_of_view_rows(count: usize) -> f64 {
    let status = Oid::from([1, 3, 6, 1, 6, 3, 16, 1, 5, 2, 1, 6, 1, 118, 3, 1, 3]);
    let bindings =
        Vec::from_iter((0..count).map(|row| VarBind::new(status.child(row as u32), 4.into())));
    let mut manager = Manager::of_store(&[], |config| {
        config.serve(ConfigTables::VACM).grant(b"public", SecurityModel::Any, ConfigTables::VACM);
    });
    let cpu = time(count, || assert_eq!(manager.ask(&SET, &bindings).error_status, 0));
    let rows = manager.ask(&PduHeader::new(PduType::GetRequest, 1), &bindings).varbinds;
    assert!(rows.len() == count && rows.iter().all(|row| row.value == Value::Integer(1)));
    cpu
}

pub fn sets() {
    print_growth(
        "CPU for each binding, µs, by bindings",
        SET_SIZES,
        vec![
            ("a SET whose last commit fails", Box::new(undone_set)),
            ("a SET that creates rows of a view", Box::new(set_of_view_rows)),
        ],
    );
}

#[derive(Row)]
struct Port {
    if_index: u32,
    if_mtu: i32,
}

fn walk_of(table: &dyn SyncHandler, count: usize) -> f64 {
    let mounts = [Mount::new(IF_ENTRY, table)];
    let mut manager = Manager::of(&CONFIG, &mounts);
    time(count, || manager.walk(1..=count))
}

pub fn read_only_tables() {
    let ports = |count| {
        Vec::from_iter((1..=count as u32).map(|it| Port { if_index: it, if_mtu: it as i32 }))
    };
    let cell = |port: &Port, _| Some(ValueRef::Integer(port.if_mtu));
    let table = |is_indexed: bool| {
        Box::new(move |count| {
            let ports = ports(count);
            let table = ReadOnlyTable::new(IF_ENTRY, &[IF_MTU], || &ports, cell);
            match is_indexed {
                true => walk_of(&table.indexed_by(|port| [port.if_index]), count),
                false => walk_of(&table, count),
            }
        })
    };
    let structs = |count| {
        let ports = ports(count);
        walk_of(&ReadOnlyRows::new(|| &ports), count)
    };
    print_growth(
        "CPU for each row of a walk, µs, by rows",
        SIZES,
        vec![
            ("ReadOnlyTable", table(false)),
            ("ReadOnlyTable, indexed_by", table(true)),
            ("ReadOnlyRows", Box::new(structs)),
        ],
    );
}

#[derive(Clone, Copy)]
enum Lines {
    Inclusions,
    MaskedInclusions,
    Exclusions,
}

#[derive(Clone, Copy)]
enum Holder {
    Store,
    View,
    Slice,
}

/// A walk of `2 * count` rows, of which a view of `count` lines shows the even ones. It includes building
/// the view.
fn walk_in_view(count: usize, lines: Lines, holder: Holder) -> f64 {
    let rows = (1..=2 * count).map(|row| (mtu(row), Value::Integer(row as i32)));
    let table = OidTable::from_iter(rows);
    let mounts = [Mount::new(IF_ENTRY, &table)];
    let (first, mask): (_, &[u8]) = match lines {
        Lines::Inclusions => (2, &[]),
        Lines::MaskedInclusions => (2, &[0xFF, 0xBF]),
        Lines::Exclusions => (1, &[]),
    };
    let lines = (first..=2 * count).step_by(2).map(|row| (mtu(row), first == 2));
    let lines =
        Vec::from_iter((first == 1).then(|| (IF_ENTRY.into(), true)).into_iter().chain(lines));
    let subtrees = Vec::from_iter(lines.iter().map(|(oid, is_included)| match is_included {
        true => Subtree::include(oid.arcs()).masked(mask),
        false => Subtree::exclude(oid.arcs()),
    }));
    let visible = (2..=2 * count).step_by(2);
    let walk_with = |view: ViewRef<'_>| {
        let members = [Member::new(b"public", SecurityModel::Any, b"group")];
        let entries = [AccessEntry::new(b"group").read(view)];
        Manager::of(&CONFIG.vacm(Vacm::new(&members, &entries)), &mounts).walk(visible.clone());
    };
    time(count, || match holder {
        Holder::Slice => walk_with(ViewRef::new(&subtrees)),
        Holder::View => {
            let view =
                lines.iter().fold(View::new(), |view, (oid, is_included)| match is_included {
                    true => view.include_masked(oid.clone(), mask.into()),
                    false => view.exclude(oid.clone()),
                });
            walk_with((&view).into());
        }
        Holder::Store => {
            let mut manager = Manager::of_store(&mounts, |config| {
                config.add_view(b"view", &subtrees).add_member(
                    b"public",
                    SecurityModel::Any,
                    b"group",
                );
                config.add_access(AccessRow::new(b"group").view(ViewKind::Read, b"view"));
            });
            manager.walk(visible.clone());
        }
    })
}

pub fn views() {
    let walk = |lines, holder| Box::new(move |count| walk_in_view(count, lines, holder));
    print_growth(
        "CPU to add a line and walk two rows, µs, by lines",
        SIZES,
        vec![
            ("ConfigStore, inclusions", walk(Lines::Inclusions, Holder::Store)),
            ("ConfigStore, masked inclusions", walk(Lines::MaskedInclusions, Holder::Store)),
            ("ConfigStore, exclusions", walk(Lines::Exclusions, Holder::Store)),
            ("View, inclusions", walk(Lines::Inclusions, Holder::View)),
            ("a slice in order, inclusions", walk(Lines::Inclusions, Holder::Slice)),
        ],
    );
}

fn names(count: usize) -> Vec<String> {
    Vec::from_iter((0..count).map(|number| format!("n{number:05}")))
}

/// A store in which `add` has been given `count` names, and the time that this took for each.
fn filled<'a>(
    mounts: &'a [Mount<'a>],
    count: usize,
    add: fn(&mut ConfigEdit<'_, GrowableRows>, &[u8]),
) -> (Manager<'a>, f64) {
    let (names, mut manager) = (names(count), None);
    let cpu = time(count, || {
        let fill =
            |config: &mut ConfigEdit<'_, _>| names.iter().for_each(|it| add(config, it.as_bytes()));
        manager = Some(Manager::of_store(mounts, fill));
    });
    (manager.unwrap(), cpu)
}

const GETS: usize = 1000;

/// The time for each name that `add` adds, and then for each GET.
fn add_then_get(count: usize, add: fn(&mut ConfigEdit<'_, GrowableRows>, &[u8])) -> [f64; 2] {
    let table = OidTable::from_iter([(mtu(1), Value::Integer(1))]);
    let mounts = [Mount::new(IF_ENTRY, &table)];
    let (mut manager, adding) = filled(&mounts, count, add);
    let mut get = || {
        let reply = manager.ask(&PduHeader::new(PduType::GetRequest, 1), &[VarBind::null(mtu(1))]);
        assert_eq!(reply.varbinds, [VarBind::new(mtu(1), 1.into())]);
    };
    // The first request builds the indexes, which is part of adding the names.
    let adding = adding + time(count, &mut get);
    [adding, time(GETS, || (0..GETS).for_each(|_| get()))]
}

fn add_community(config: &mut ConfigEdit<'_, GrowableRows>, name: &[u8]) {
    config.add_community(Community::read_only(name));
}

/// A user in a group of its own, and a context with a row in the group of the community that asks.
fn add_user_and_context(config: &mut ConfigEdit<'_, GrowableRows>, name: &[u8]) {
    if name == b"n00000" {
        config
            .add_member(b"public", SecurityModel::Any, b"all")
            .add_view(b"v", &[Subtree::include(&[1])]);
        config.add_access(AccessRow::new(b"all").view(ViewKind::Read, b"v"));
    }
    config.add_user(User::read_only(name, None)).add_member(name, SecurityModel::Usm, name);
    config.add_context(name).add_access(AccessRow::new(b"all").context(name));
}

/// The same for an `AgentConfig` in which each community has a group and a view of its own.
fn add_then_admit(count: usize) -> [f64; 2] {
    let (mut config, mut dispatcher) =
        (AgentConfig::default(), Dispatcher::new(None, Instant::ZERO));
    let names = [names(count - 1), vec!["public".into()]].concat();
    let mut admit = |config: &AgentConfig| {
        let mut packet = fixture::get(mtu(1));
        let admission =
            dispatcher.handle_datagram(Instant::ZERO, SOURCE.into(), &mut packet, config, &mut []);
        assert!(matches!(admission, Admission::Request(_)));
    };
    let adding = time(count, || {
        let mut vacm = VacmBuilder::new();
        for name in &names {
            config.add_community(CommunityConfig::read_only(name));
            vacm = vacm.group(name, SecurityModel::Any, name).access(name, |it| it.read_view(name));
            vacm = vacm.view(name, |view| view.include(mtu(1)));
        }
        config.vacm = Some(vacm.build().unwrap());
        admit(&config);
    });
    let who = Principal::new(SecurityModel::V2c, b"public", SecurityLevel::NoAuthNoPriv, b"");
    assert!(
        config.vacm.as_ref().unwrap().view(&who, ViewKind::Read).unwrap().contains(mtu(1).arcs())
    );
    [adding, time(GETS, || (0..GETS).for_each(|_| admit(&config)))]
}

pub fn principals() {
    for (which, title) in ["CPU to add each, µs", "CPU for a GET, µs"].into_iter().enumerate() {
        print_growth(
            title,
            SIZES,
            vec![
                (
                    "ConfigStore, communities",
                    Box::new(|count| add_then_get(count, add_community)[which]),
                ),
                (
                    "ConfigStore, users, groups and contexts",
                    Box::new(|count| add_then_get(count, add_user_and_context)[which]),
                ),
                (
                    "AgentConfig, communities, groups and views",
                    Box::new(|count| add_then_admit(count)[which]),
                ),
            ],
        );
    }
}
