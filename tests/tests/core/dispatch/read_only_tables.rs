//! How many rows a lookup in a read-only table looks at, and that looking at fewer changes no answer.

use std::cell::{Cell, RefCell};

use fastrand::Rng;
use sansnmp_core::agent::{OidTable, ReadOnlyRows, ReadOnlyTable, Reply, RequestInfo, SyncHandler};
use sansnmp_core::vacm::{AccessEntry, Member, SecurityModel, Subtree, Vacm, ViewRef, ViewSubtree};
use sansnmp_core::{Row, ValueRef};

use super::model::{is_visible, view_of};
use super::views::{pattern, subtrees_of};
use super::*;

const ENTRY: &[u32] = &[1, 3, 6, 1, 2, 1, 2, 2, 1];

#[derive(Clone, Copy, Row)]
struct Port {
    if_index: u32,
    if_mtu: Option<i32>,
    if_speed: Option<u32>,
}

impl Port {
    fn cell(self, column: u32) -> Option<ValueRef<'static>> {
        match column {
            4 => self.if_mtu.map(ValueRef::Integer),
            _ => self.if_speed.map(|speed| ValueRef::Counter64(speed.into())),
        }
    }
}

/// A handler as a user would wrap it, which is asked for one instance at a time.
struct OneByOne<'a>(&'a dyn SyncHandler);

impl SyncHandler for OneByOne<'_> {
    fn get(&self, request: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        self.0.get(request, oid, reply);
    }

    fn get_next(&self, request: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        self.0.get_next(request, oid, reply);
    }
}

fn bulk(names: &[Vec<u32>], non_repeaters: i32, repetitions: i32) -> Pdu {
    let names = Vec::from_iter(names.iter().map(Vec::as_slice));
    Pdu {
        error_status: non_repeaters,
        error_index: repetitions,
        ..read(PduType::GetBulkRequest, &names)
    }
}

fn random_name(rng: &mut Rng) -> Vec<u32> {
    let row = rng.choice([0, rng.clone().u32(..40), rng.clone().u32(..40), u32::MAX]).unwrap();
    [ENTRY, &[rng.u32(3..7), row, 0][..rng.usize(..4)]].concat()
}

#[test]
fn a_table_answers_as_if_each_lookup_scanned_its_rows_however_they_change_between_requests() {
    const VIEW: ViewRef<'_> = ViewRef::new(&[
        Subtree::include(&[1]),
        Subtree::exclude(&[1, 3, 6, 1, 2, 1, 2, 2, 1, 0, 7]).masked(&[0xFF, 0xBF]),
    ]);
    let members = [Member::new(b"login", SecurityModel::Any, b"group")];
    let entries = [AccessEntry::new(b"group").read(VIEW)];
    let config = config().vacm(Vacm::new(&members, &entries));

    let ports = RefCell::new(Vec::<Port>::new());
    let rows = || ports.borrow().clone();
    let numbered = ReadOnlyTable::new(ENTRY, &[5, 4], rows, Port::cell);
    let indexed =
        ReadOnlyTable::new(ENTRY, &[5, 4], rows, Port::cell).indexed_by(|it| [it.if_index]);
    let structs = ReadOnlyRows::new(rows);
    let positions = || (1..).zip(rows());
    let scanned = ReadOnlyTable::new(ENTRY, &[5, 4], positions, |it, column| it.1.cell(column));
    let scanned = scanned.indexed_by(|it| [it.0]);
    // Another table owns one of the cells, so the kept cells of the two lie among each other.
    let (inner, inner_prefix) = (
        || [Port { if_index: 20, if_mtu: Some(-1), if_speed: Some(1) }; 256],
        [ENTRY, &[4, 20]].concat(),
    );
    let inner = ReadOnlyRows::new(inner);

    let (rng, mut cells) = (&mut Rng::with_seed(1), 0);
    for round in 0..200 {
        let port = |_| Port {
            if_index: rng.u32(1..40),
            if_mtu: (rng.u8(..4) > 0).then(|| rng.i32(..)),
            if_speed: (rng.u8(..3) == 0).then(|| rng.u32(..)),
        };
        // Rows with no cells make it a large table.
        let empty = [Port { if_index: 50, if_mtu: None, if_speed: None }; 256];
        ports.replace((0..round % 50).map(port).chain(empty).collect());
        let names = Vec::from_iter((0..rng.usize(1..4)).map(|_| random_name(rng)));
        let bulk = bulk(&names, rng.i32(..2).max(0), rng.i32(1..30));
        let get = Pdu { varbinds: bulk.varbinds.clone(), ..read(PduType::GetRequest, &[]) };
        let pairs: [[&dyn SyncHandler; 2]; 3] =
            [[&numbered, &scanned], [&indexed; 2], [&structs; 2]];
        for [table, plain] in pairs {
            let ask = |table: &dyn SyncHandler, inner: &dyn SyncHandler| {
                let mounts = [Mount::new(ENTRY, table), Mount::new(&inner_prefix, inner)];
                [&bulk, &get].map(|request| Login::V2c.ask(&config, &mounts, request))
            };
            let replies = ask(table, &inner);
            assert_eq!(replies, ask(&OneByOne(plain), &OneByOne(&inner)), "round {round}");
            cells +=
                replies[0].varbinds.iter().filter(|it| it.oid.arcs().starts_with(ENTRY)).count();
        }
    }
    assert!(cells > 2500, "{cells}");
}

#[test]
fn the_repetitions_of_a_getbulk_share_one_scan_of_unsorted_rows() {
    let taken = Cell::new(0);
    let rows = || {
        let indexes = (1..=300).rev().inspect(|_| taken.set(taken.get() + 1));
        indexes.map(|if_index| Port { if_index, if_mtu: Some(1500), if_speed: None })
    };
    let indexed = ReadOnlyTable::new(ENTRY, &[4], rows, Port::cell).indexed_by(|it| [it.if_index]);
    for table in [&indexed as &dyn SyncHandler, &ReadOnlyRows::new(rows)] {
        // One scan finds at most 128 cells.
        for (repetitions, scans) in [(25, 1), (290, 3)] {
            let request = bulk(&[[ENTRY, &[4]].concat()], 0, repetitions);
            let reply = Login::V2c.ask(&config(), &[Mount::new(ENTRY, table)], &request);
            let cells =
                (1..=repetitions as u32).map(|row| binding(&[ENTRY, &[4, row]].concat(), 1500));
            assert_eq!((reply.varbinds, taken.take()), (cells.collect(), 300 * scans));
        }
    }
}

#[test]
fn a_lookup_in_a_numbered_table_goes_straight_to_its_row() {
    /// Counts the rows that are taken from it, and skips for free, as a slice does.
    struct Counted<'a>(std::ops::Range<i32>, &'a Cell<usize>);

    impl Iterator for Counted<'_> {
        type Item = i32;

        fn next(&mut self) -> Option<i32> {
            self.nth(0)
        }

        fn nth(&mut self, skipped: usize) -> Option<i32> {
            self.1.set(self.1.get() + 1);
            self.0.nth(skipped)
        }
    }
    let taken = Cell::new(0);
    let table =
        ReadOnlyTable::new(ENTRY, &[4], || Counted(1..100_000, &taken), |row, _| Some(row.into()));
    let name = |row| [ENTRY, &[4, row]].concat();
    for (pdu_type, row, expected) in
        [(PduType::GetRequest, 70_000, 1), (PduType::GetNextRequest, 70_001, 2)]
    {
        let reply = Login::V2c.ask(&config(), &[table.mount()], &read(pdu_type, &[&name(70_000)]));
        assert_eq!(
            (reply.varbinds, taken.take()),
            (vec![binding(&name(row), row as i32)], expected)
        );
    }
}

#[test]
fn a_getbulk_of_many_columns_scans_once_for_each_and_reads_no_cell_that_it_does_not_send() {
    let (scans, reads) = (Cell::new(0), Cell::new(0));
    let rows = || (1..=300).inspect(|&row| scans.set(scans.get() + u32::from(row == 1)));
    let cell = |row: u32, _| {
        reads.set(reads.get() + 1);
        Some(ValueRef::Gauge32(row))
    };
    let columns = Vec::from_iter(1..=40);
    let table = ReadOnlyTable::new(ENTRY, &columns, rows, cell).indexed_by(|row| [row]);
    let names = Vec::from_iter(columns.iter().map(|&column| [ENTRY, &[column]].concat()));
    for (non_repeaters, cells) in [(0, 800), (30, 230)] {
        let reply = Login::V2c.ask(&config(), &[table.mount()], &bulk(&names, non_repeaters, 20));
        assert_eq!((reply.varbinds.len(), scans.take(), reads.take()), (cells, 40, cells));
    }
}

#[test]
fn a_getbulk_keeps_few_large_cells_and_skips_none() {
    let text = [b'x'; 9000];
    // The sizes vary, and the rows are in no order.
    let cell = |row: u32, _| Some(ValueRef::OctetString(&text[..row as usize * 7919 % 9000]));
    let rows = || (0..300).map(|it| it * 77 % 300);
    let table = ReadOnlyTable::new(ENTRY, &[4], rows, cell).indexed_by(|row| [row]);
    let names = Vec::from_iter((0..32).rev().map(|row| [ENTRY, &[4, row]].concat()));
    for count in [32, 8, 2, 1] {
        let ask = |table: &dyn SyncHandler| {
            let (config, request) = (config(), Login::V2c.encode(&bulk(&names[..count], 0, 200)));
            exchange(&mut agent(&config), &[Mount::new(ENTRY, table)], request, 65_000).unwrap()
        };
        let expected = ask(&OneByOne(&table));
        let heap = allocation_counter::measure(|| assert!(ask(&table) == expected, "{count}"));
        assert!(heap.bytes_max < 500_000, "{count}: {}", heap.bytes_max);
    }
}

#[test]
fn a_wide_getbulk_through_a_large_view_gives_what_a_plain_list_of_the_visible_cells_gives() {
    let members = [Member::new(b"login", SecurityModel::Any, b"group")];
    let arc = |rng: &mut Rng| rng.u32(..8).wrapping_sub(1);
    let name = |rng: &mut Rng, len| [ENTRY, &[(); 4].map(|()| arc(rng))[..len]].concat();
    let (text, mut sent) = ([b'x'; 3000], 0);
    for seed in 0..6 {
        let rng = &mut Rng::with_seed(seed);
        let mut lines = Vec::from_iter((0..80).map(|count| ViewSubtree {
            oid: name(rng, 1 + count % 4)[..].into(),
            mask: if rng.u8(..4) == 0 { vec![0xFF, 0x80 | rng.u8(..)] } else { vec![] },
            included: rng.bool(),
        }));
        lines.sort_by_key(pattern);
        lines.dedup_by_key(|line| pattern(line));
        assert!(lines.len() > 32);
        let rows = Vec::from_iter((0..260).map(|_| {
            let (index, len) = (rng.usize(1..4), if rng.u8(..20) == 0 { 3000 } else { 9 });
            (name(rng, index).split_off(ENTRY.len()), rng.usize(..len))
        }));
        let cell = |(_, len): &(Vec<u32>, usize), column: u32| {
            (*len as u32 % 5 != column).then(|| ValueRef::OctetString(&text[..*len]))
        };
        let columns = [3, u32::MAX, 0, 1, 5];
        let table = ReadOnlyTable::new(ENTRY, &columns, || &rows, cell).indexed_by(|it| &it.0);
        // Of two cells with one name the first counts, so it is inserted last.
        let cells = rows.iter().rev().flat_map(|row| {
            let name = |column| Oid::from(&[ENTRY, &[column], &row.0].concat()[..]);
            columns.map(|column| Some((name(column), Value::from(cell(row, column)?))))
        });
        let mut visible = OidTable::new();
        for (name, value) in cells.flatten().filter(|it| is_visible(&lines, it.0.arcs())) {
            visible.insert(name, value);
        }

        let names = Vec::from_iter((0..rng.usize(1..50)).map(|count| name(rng, count % 5)));
        let request = bulk(&names, rng.i32(0..3), rng.i32(2..200));
        let ask = |view, handler: &dyn SyncHandler| {
            let entries = [AccessEntry::new(b"group").read(view)];
            let config = config().vacm(Vacm::new(&members, &entries));
            Login::V2c.ask(&config, &[Mount::new(ENTRY, handler)], &request)
        };
        let (whole, owned) = ([Subtree::include(ENTRY)], view_of(&lines));
        let (expected, in_order) = (ask(ViewRef::new(&whole), &visible), subtrees_of(&lines));
        for view in [(&owned).into(), ViewRef::new(&in_order)] {
            assert!(ask(view, &table) == expected, "seed {seed}");
        }
        sent += expected.varbinds.iter().filter(|it| !it.value.is_exception()).count();
    }
    assert!(sent > 500, "{sent}");
}
