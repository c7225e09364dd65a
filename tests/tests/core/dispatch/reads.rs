//! GET, GETNEXT and GETBULK against an oracle that sorts every visible object.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Bound;

use fastrand::Rng;
use sansnmp_core::agent::{
    Admission, Builtins, Dispatcher, Job, OidTable, Reply, RequestInfo, RouteTable, SyncHandler,
};
use sansnmp_core::vacm::{AccessEntry, Member, SecurityModel, Vacm, View, ViewSubtree};

use super::model::{SYSTEM, is_visible, random_lines, random_oid, view_of};
use super::*;

const MEMBERS: &[Member<'_>] = &[
    Member::new(b"login", SecurityModel::Any, b"all"),
    Member::new(b"des", SecurityModel::Usm, b"all"),
    Member::new(b"aes", SecurityModel::Usm, b"all"),
];

fn with_view<T>(view: &View, builtins: Builtins, run: impl FnOnce(&Config<'_>) -> T) -> T {
    let entries = [AccessEntry::new(b"all").read(view.into())];
    run(&config().vacm(Vacm::new(MEMBERS, &entries)).builtins(builtins))
}

struct World {
    handlers: BTreeMap<Vec<u32>, OidTable<Value>>,
    lines: Vec<ViewSubtree>,
    builtins: Builtins,
}

impl World {
    fn random(rng: &mut Rng) -> Self {
        let mut handlers = BTreeMap::new();
        for _ in 0..rng.usize(..7) {
            let mut prefix = random_oid(rng);
            prefix.truncate(if rng.bool() { 128 } else { rng.usize(2..5) });
            let mut table = OidTable::new();
            for _ in 0..rng.usize(..16) {
                let mut name = random_oid(rng);
                if rng.bool() {
                    name = prefix.iter().chain(&name[2..]).copied().take(128).collect();
                }
                let value = match rng.u8(..4) {
                    0 if !name.starts_with(SYSTEM) => Value::Counter64(rng.u64(..)),
                    1 => vec![b'x'; rng.usize(..140)].into(),
                    _ => rng.i32(..).into(),
                };
                table.insert(Oid::new(name), value);
            }
            handlers.insert(prefix, table);
        }
        let mut lines = random_lines(rng);
        if rng.u8(..3) == 0 {
            lines = vec![ViewSubtree { oid: [1].into(), mask: vec![0], included: true }];
        }
        Self { handlers, lines, builtins: rng.choice([Builtins::NONE, Builtins::SYSTEM]).unwrap() }
    }

    fn owner(&self, name: &[u32]) -> Option<&OidTable<Value>> {
        Some(self.handlers.iter().rfind(|(prefix, _)| name.starts_with(prefix))?.1)
    }

    fn objects(&self, login: Login) -> BTreeMap<Oid, Value> {
        let mut objects = BTreeMap::new();
        if self.builtins == Builtins::SYSTEM {
            let (empty, zero) = (|| Value::from(""), || Value::TimeTicks(0));
            let kind = Value::ObjectIdentifier([0, 0].into());
            let values =
                ["sansnmp".into(), kind, zero(), empty(), empty(), empty(), 72.into(), zero()];
            objects.extend((1..).map(|arc| Oid::from_slice(SYSTEM).join(&[arc, 0])).zip(values));
        }
        for (name, _) in self.handlers.values().flat_map(OidTable::iter) {
            let value = self.owner(name.arcs()).and_then(|table| table.get(name));
            objects.extend(value.map(|value| (name.clone(), value.clone())));
        }
        objects.retain(|name, value| {
            is_visible(&self.lines, name.arcs())
                && !(login == Login::V1 && matches!(value, Value::Counter64(_)))
        });
        objects
    }

    fn absence(&self, name: &Oid) -> Value {
        let is_builtin = self.builtins == Builtins::SYSTEM
            && matches!(name.arcs().strip_prefix(SYSTEM), Some([1..=8, ..]));
        let has_object = is_builtin || self.owner(name.arcs()).is_some_and(|t| t.has_sibling(name));
        match has_object && is_visible(&self.lines, name.arcs()) {
            true => Value::NoSuchInstance,
            false => Value::NoSuchObject,
        }
    }

    /// The reply if there were no size limit.
    fn expect(&self, login: Login, request: &Pdu) -> Pdu {
        let objects = self.objects(login);
        let next = |VarBind { oid, .. }: &VarBind| {
            let found = objects.range::<Oid, _>((Bound::Excluded(oid), Bound::Unbounded)).next();
            let (name, value) = found.unwrap_or((oid, &Value::EndOfMibView));
            VarBind::new(name.clone(), value.clone())
        };
        let get = |VarBind { oid, .. }: &VarBind| {
            binding(oid.arcs(), objects.get(oid).cloned().unwrap_or_else(|| self.absence(oid)))
        };
        let asked = &request.varbinds;
        let rows: Vec<_> = match request.pdu_type {
            PduType::GetRequest => asked.iter().map(get).collect(),
            PduType::GetNextRequest => asked.iter().map(next).collect(),
            _ => {
                let (once, repeated) =
                    asked.split_at(asked.len().min(request.error_status.max(0) as usize));
                let (mut rows, mut round): (Vec<_>, _) =
                    (once.iter().map(next).collect(), repeated.to_vec());
                for _ in 0..request.error_index {
                    round = round.iter().map(next).collect();
                    rows.extend(round.clone());
                    if round.iter().all(|row| row.value == Value::EndOfMibView) {
                        break;
                    }
                }
                rows
            }
        };
        match rows.iter().position(|row| row.value.is_exception()) {
            Some(at) if login == Login::V1 => response(ErrorStatus::NoSuchName, at + 1, asked),
            _ => response(ErrorStatus::NoError, 0, &rows),
        }
    }

    fn random_request(&self, rng: &mut Rng, login: Login) -> Pdu {
        let known: Vec<_> = self.handlers.values().flat_map(OidTable::iter).collect();
        let names = (0..rng.usize(..5)).map(|_| match rng.choice(&known) {
            Some((name, _)) if rng.bool() => VarBind::null((*name).clone()),
            _ => VarBind::null(Oid::new(random_oid(rng))),
        });
        let mut request = pdu(PduType::GetRequest, names.collect());
        match rng.u8(..if login == Login::V1 { 2 } else { 5 }) {
            0 => {}
            1 => request.pdu_type = PduType::GetNextRequest,
            _ => {
                let counts = [i32::MIN, -1, 0, 0, 1, 2, 3, 65_535, i32::MAX];
                request.pdu_type = PduType::GetBulkRequest;
                request.error_status = rng.choice(counts).unwrap();
                request.error_index = rng.choice(counts).unwrap();
            }
        }
        request
    }

    /// The reply from a slice of mounts, which a route table and a detached request must match.
    fn answer(&self, rng: &mut Rng, packet: &[u8], limit: usize) -> Option<Vec<u8>> {
        let mut mounts: Vec<_> = self.handlers.iter().map(|(at, t)| Mount::new(at, t)).collect();
        rng.shuffle(&mut mounts);
        let routes = self.handlers.iter().map(|(at, table)| (Oid::from_slice(at), table));
        let routes = RouteTable::new(routes.collect()).unwrap();
        with_view(&view_of(&self.lines), self.builtins, |config| {
            let reply = exchange(&mut agent(config), &mounts, packet.into(), limit);
            let (mut packet, mut buffer) = (packet.to_vec(), vec![0; limit]);
            let Admission::Request(request) = Dispatcher::new(Some(engine(BOOTS)), Instant::ZERO)
                .handle_datagram(Instant::ZERO, SOURCE, &mut packet, config, &mut buffer)
            else {
                panic!("the request was refused")
            };
            let detached = request.detach();
            let request = detached.attach(config).unwrap();
            let mut job = Job::new(&request, &routes, &mut buffer);
            while let Some(step) = job.poll_step() {
                job.answer_from(routes[step.route]);
            }
            assert_eq!(job.finish().ok().map(|len| buffer[..len].to_vec()), reply);
            reply
        })
    }
}

/// What is left of `whole` under a size limit.
fn cut(login: Login, request: &Pdu, whole: &Pdu, limit: usize) -> Option<Pdu> {
    let fits = |reply: &Pdu| login.encode(reply).len() <= limit;
    if request.pdu_type == PduType::GetBulkRequest {
        let first = |count| response(ErrorStatus::NoError, 0, &whole.varbinds[..count]);
        return (0..=whole.varbinds.len()).map(first).take_while(fits).last();
    }
    let echoed = if login == Login::V1 { &request.varbinds[..] } else { &[] };
    [whole.clone(), response(ErrorStatus::TooBig, 0, echoed), response(ErrorStatus::TooBig, 0, &[])]
        .into_iter()
        .find(fits)
}

#[test]
fn reads_agree_with_the_oracle() {
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let world = World::random(rng);
        for login in [Login::V1, Login::V2c, Login::V2c] {
            let request = world.random_request(rng, login);
            let reply = world.answer(rng, &login.encode(&request), 1 << 18).unwrap();
            assert_eq!(login.decode(reply), world.expect(login, &request), "seed {seed}");
        }
    }
}

#[test]
fn a_reply_is_the_longest_that_fits_to_the_byte() {
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let (world, login) = (World::random(rng), Login::ALL[seed as usize % 4]);
        let request = world.random_request(rng, login);
        let whole = world.expect(login, &request);
        let rows = &whole.varbinds[..rng.usize(..=whole.varbinds.len().min(8))];
        let edge = login.encode(&response(ErrorStatus::NoError, 0, rows)).len();
        for limit in [edge - 1, edge, edge + 1] {
            let reply = world.answer(rng, &login.encode(&request), limit);
            let reply = reply.map(|packet| login.decode(packet));
            assert_eq!(reply, cut(login, &request, &whole, limit), "seed {seed}, {limit} bytes");
        }
    }
}

/// Has the rows 1.3.COLUMN.ROW, a million in each of three columns, and counts the calls.
#[derive(Default)]
struct Huge(Cell<usize>);

impl SyncHandler for Huge {
    fn get(&self, _: &RequestInfo<'_>, _: &[u32], _: &mut Reply<'_>) {}

    fn get_next(&self, _: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        self.0.set(self.0.get() + 1);
        let following = oid.get(3).map_or(0, |row| row.saturating_add(1));
        let rows = (1..=3).flat_map(|column| [[1, 3, column, 0], [1, 3, column, following]]);
        if let Some(row) = rows.into_iter().find(|row| row[..] > *oid && row[3] < 1_000_000) {
            reply.row(&row, 1);
        }
    }
}

#[test]
fn a_bulk_stops_working_at_the_size_that_the_manager_advertises() {
    let (huge, config) = (Huge::default(), config());
    let request = Pdu { error_index: 65_535, ..read(PduType::GetBulkRequest, &[&[1, 3]]) };
    let packet = seal(&V3Header { max_size: 484, ..header(b"aes") }, &AES, b"", &request);
    let reply =
        exchange(&mut agent(&config), &[Mount::new(&[1, 3], &huge)], packet, ROOMY).unwrap();
    // Each binding takes 10 bytes.
    assert!((475..=484).contains(&reply.len()), "{} bytes", reply.len());
    assert_eq!(huge.0.get(), Login::Aes.decode(reply).varbinds.len() + 1);
}

#[test]
fn what_the_view_excludes_is_skipped_and_not_visited() {
    let all = || View::new().include([1, 3].into());
    let row_seven = View::new().include_masked([1, 3, 0, 7].into(), vec![0b1101_0000]);
    let cases = [
        (all().exclude([1, 3, 1].into()).exclude([1, 3, 2].into()), [1, 3, 3, 0]),
        (all().exclude([1, 3, 1].into()).include([1, 3, 1, 900_000].into()), [1, 3, 1, 900_000]),
        (row_seven.exclude([1, 3, 1, 7].into()), [1, 3, 2, 7]),
    ];
    for (view, first) in cases {
        let (huge, request) = (Huge::default(), read(PduType::GetNextRequest, &[&[1, 3, 1, 5]]));
        let reply = with_view(&view, Builtins::NONE, |config| {
            Login::V2c.ask(config, &[Mount::new(&[1, 3], &huge)], &request)
        });
        assert_eq!(reply.varbinds, [binding(&first, 1)]);
        assert!(huge.0.get() <= 3, "{} calls", huge.0.get());
    }
}

struct Answers(fn(&[u32], &mut Reply<'_>));

impl SyncHandler for Answers {
    fn get(&self, _: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        self.0(oid, reply);
    }

    fn get_next(&self, _: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        self.0(oid, reply);
    }
}

#[test]
fn a_handler_that_fails_repeats_or_goes_backwards_costs_a_gen_err() {
    let faults = [
        Answers(|_, reply| reply.fail()),
        Answers(|oid, reply| reply.row(oid, 1)),
        Answers(|_, reply| reply.row(&[1, 3, 9, 1], 1)),
        Answers(|oid, reply| reply.row_at(&[oid, &[1; 128]], 1)),
        Answers(|_, reply| reply.value(1)),
    ];
    for (handler, login) in faults.iter().flat_map(|fault| Login::ALL.map(|login| (fault, login))) {
        let request = read(PduType::GetNextRequest, &[SYSTEM, &[1, 3, 9, 5]]);
        let reply = login.ask(&config(), &[Mount::new(&[1, 3, 9], handler)], &request);
        assert_eq!(reply, response(ErrorStatus::GenErr, 2, &request.varbinds));
    }
}

#[test]
fn a_search_through_endless_rows_ends_in_a_gen_err_after_4194304_calls() {
    use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
    static CALLS: AtomicU32 = AtomicU32::new(0);
    let endless = Answers(|_, reply| {
        reply.row(&[1, 3, 9, CALLS.fetch_add(1, Relaxed)], sansnmp_core::ValueRef::Counter64(0))
    });
    let request = read(PduType::GetNextRequest, &[&[1, 3, 9]]);
    let reply = Login::V1.ask(&config(), &[Mount::new(&[1, 3, 9], &endless)], &request);
    assert_eq!(reply, response(ErrorStatus::GenErr, 1, &request.varbinds));
    assert_eq!(CALLS.load(Relaxed), 4_194_304);
}

#[test]
fn a_failure_in_a_later_round_blames_the_binding_of_the_request() {
    let handler = Answers(|_, reply| reply.row(&[1, 3, 9, 1], 1));
    let names = read(PduType::GetBulkRequest, &[SYSTEM, SYSTEM, &[1, 3, 9]]);
    let request = Pdu { error_status: 1, error_index: 4, ..names };
    let reply = Login::V2c.ask(&config(), &[Mount::new(&[1, 3, 9], &handler)], &request);
    assert_eq!(reply, response(ErrorStatus::GenErr, 3, &request.varbinds));
}

#[test]
fn the_built_in_objects_walk_in_order_and_describe_the_engine() {
    let request = Pdu { error_index: 100, ..read(PduType::GetBulkRequest, &[&[0, 0]]) };
    let mut rows = Login::Aes.ask(&config(), &[], &request).varbinds;
    assert_eq!(rows.pop().unwrap().value, Value::EndOfMibView);
    assert_eq!(rows.len(), 8 + 8 + 4 + 3 + 2 + 6);
    assert!(rows.is_sorted_by(|a, b| a.oid < b.oid));
    for expected in [
        binding(&[1, 3, 6, 1, 2, 1, 11, 1, 0], Value::Counter32(1)),
        binding(&[1, 3, 6, 1, 6, 3, 10, 2, 1, 1, 0], ENGINE_ID),
        binding(&[1, 3, 6, 1, 6, 3, 10, 2, 1, 2, 0], BOOTS as i32),
        binding(&[1, 3, 6, 1, 6, 3, 10, 2, 1, 4, 0], ROOMY as i32),
    ] {
        assert!(rows.contains(&expected), "{expected}");
    }
    let names: Vec<_> = rows.iter().map(|row| row.oid.arcs()).collect();
    assert_eq!(Login::Aes.ask(&config(), &[], &read(PduType::GetRequest, &names)).varbinds, rows);
}

#[test]
fn an_oid_table_orders_by_arc_and_knows_siblings() {
    let names = [[1, 3, 10], [1, 3, 2], [1, 3, 2]];
    let mut table: OidTable<_> = names.into_iter().map(Oid::from).zip(0..).collect();
    assert_eq!((table.len(), table.get(&[1, 3, 2])), (2, Some(&2)));
    assert_eq!(table.get_next(&[1, 3, 2]), Some((&[1, 3, 10].into(), &0)));
    assert!(table.has_sibling(&[1, 3, 5]) && !table.has_sibling(&[1, 4, 5]));
    assert_eq!(table.remove(&[1, 3, 10].into()), Some(0));
    assert_eq!(table.get_next(&[1, 3, 2]), None);
}

#[test]
fn in_v1_a_missing_name_is_reported_before_a_reply_that_is_too_big() {
    let (config, handler) = (config(), Answers(|_, reply| reply.value(&[0; 500][..])));
    let request = read(PduType::GetRequest, &[&[1, 3, 9, 1], &[1, 3, 8]]);
    let (mounts, packet) = ([Mount::new(&[1, 3, 9], &handler)], Login::V1.encode(&request));
    let reply = exchange(&mut agent(&config), &mounts, packet, 484).unwrap();
    assert_eq!(Login::V1.decode(reply), response(ErrorStatus::NoSuchName, 2, &request.varbinds));
}
