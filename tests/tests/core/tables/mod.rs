//! Tables: their rows, their requests and their limits.

mod changing;
mod model;

use std::collections::BTreeMap;

use sansnmp_core::error::WalkAbortReason;
use sansnmp_core::manager::{OidOrdering, Request, Settings, TableRow};
use sansnmp_core::pdu::PduType::{GetBulkRequest, GetNextRequest};
use sansnmp_core::{Oid, Value, VarBind, oid};
use sansnmp_tests::device::{Driver, Fault, Login, Many, Rig};

use crate::setup::*;

/// Columns, and the cells that a device has in them.
pub struct Grid {
    pub columns: Vec<Oid>,
    /// Row by row, as a table hands them over.
    pub cells: Vec<VarBind>,
}

impl Grid {
    /// `has` takes a column and a row, both counted from 1.
    pub fn new(width: u32, height: u32, has: impl Fn(u32, u32) -> bool) -> Self {
        let places = (1..=height).flat_map(|row| (1..=width).map(move |column| (column, row)));
        let cell = |(column, row)| {
            VarBind::new(name(column).child(row), format!("{column:50}{row:50}").as_str().into())
        };
        Self {
            columns: (1..=width).map(name).collect(),
            cells: places.filter(|&(column, row)| has(column, row)).map(cell).collect(),
        }
    }

    pub fn install(&self, rig: &mut Rig<Many>) {
        let objects = self.cells.iter().cloned().chain([last_object()]).collect();
        rig.device.contexts.insert(Vec::new(), objects);
    }

    pub fn rig(&self, login: Login, tune: impl FnOnce(&mut Settings)) -> Rig<Many> {
        let mut rig = tuned(login, tune);
        self.install(&mut rig);
        rig
    }
}

#[test]
fn a_row_has_its_index_and_a_gap_for_each_missing_cell() {
    let grid = Grid::new(3, 3, |column, row| column != 2 && column != row);
    let cells = grid.rig(v3(), |_| {}).run(Request::table(&grid.columns)).ok();
    let rows = TableRow::join(&grid.columns, cells);
    let shape =
        |row: &TableRow| (row.index.clone(), row.values.iter().map(Option::is_some).collect());
    let expected: [(Oid, Vec<bool>); 3] = [
        (oid!(1), vec![false, false, true]),
        (oid!(2), vec![true, false, true]),
        (oid!(3), vec![true, false, false]),
    ];
    assert_eq!(rows.iter().map(shape).collect::<Vec<_>>(), expected);
    assert_eq!(rows[0].values[2].as_ref(), Some(&grid.cells[0].value));
}

#[test]
fn columns_share_their_requests() {
    let grid = Grid::new(5, 49, |_, _| true);
    for (login, pdu_type, count) in [(V1, GetNextRequest, 50), (V2C, GetBulkRequest, 10)] {
        let mut rig = grid.rig(login, |_| {});
        assert_eq!(rig.run(Request::table(&grid.columns)).ok(), grid.cells);
        assert_eq!(asked(&rig.device), vec![(pdu_type, 5); count]);
    }
}

#[test]
fn more_columns_than_fit_a_request_take_turns() {
    let grid = Grid::new(12, 9, |_, _| true);
    let mut rig = grid.rig(V1, |settings| settings.max_oids_per_request = 4);
    assert_eq!(rig.run(Request::table(&grid.columns)).ok(), grid.cells);
    assert_eq!(asked(&rig.device), vec![(GetNextRequest, 4); 30]);
}

#[test]
fn a_request_keeps_to_the_largest_message() {
    let grid = Grid::new(40, 3, |_, _| true);
    let mut rig = grid.rig(V2C, |settings| {
        settings.max_message_size = 484;
        (settings.max_oids_per_request, settings.max_repetitions) = (40, 40);
    });
    assert_eq!(rig.run(Request::table(&grid.columns)).ok(), grid.cells);
    assert!(rig.device.seen.iter().all(|seen| seen.packet.len() <= 484));
}

#[test]
fn rows_come_with_the_first_reply_and_no_more_is_asked_until_they_are_taken() {
    let grid = Grid::new(5, 49, |_, _| true);
    let mut rig = grid.rig(V2C, |_| {});
    rig.driver.resumes = false;
    let outcome = rig.run(Request::table(&grid.columns));
    assert_eq!((&outcome.rows[..], outcome.end), (&grid.cells[..25], None));
    assert_eq!(rig.device.seen.len(), 1);
}

#[test]
fn a_column_that_is_far_ahead_waits() {
    let grid = Grid::new(2, 2000, |column, row| (column == 1) == (row <= 1000));
    let mut rig = grid.rig(V2C, |_| {});
    rig.driver.start(Request::table(&grid.columns));
    let mut most_kept = 0;
    while rig.step() {
        // A cursor tells how many cells its column has read.
        let mut read = BTreeMap::new();
        for asked in rig.device.seen.iter().flat_map(|seen| &seen.pdu.varbinds) {
            if let [column, row] = asked.oid.arcs()[TABLE.len()..] {
                read.insert(column, row - (column - 1) * 1000);
            }
        }
        let read = read.values().sum::<u32>() as usize;
        most_kept = most_kept.max(read.saturating_sub(rig.driver.outcome().rows.len()));
    }
    assert_eq!(rig.driver.outcome().rows, grid.cells);
    assert!((1..=50).contains(&most_kept), "{most_kept}");
}

#[test]
fn the_limit_counts_rows_and_is_an_error_only_if_there_are_more() {
    for grid in
        [Grid::new(12, 6, |_, _| true), Grid::new(3, 6, |column, row| row % 3 + 1 == column)]
    {
        for limit in 0..=6 {
            let mut rig = grid.rig(V2C, |settings| settings.max_walk_results = limit);
            let outcome = rig.run(Request::table(&grid.columns));
            assert_eq!(outcome.rows, grid.cells[..grid.cells.len() / 6 * limit]);
            let too_many = Err(Fault::Walk(WalkAbortReason::ResultLimit));
            assert_eq!(outcome.end, Some(if limit < 6 { too_many } else { Ok(()) }));
        }
    }
}

#[test]
fn an_endless_column_stops_at_the_limit() {
    for (ordering, count) in [(OidOrdering::Strict, 70), (OidOrdering::AllowNonIncreasing, 0)] {
        let mut rig = tuned::<Many>(V2C, |settings| {
            (settings.oid_ordering, settings.max_walk_results) = (ordering, 70);
        });
        rig.device.script(|seen, answer| {
            let last = seen.pdu.varbinds[0].oid.arcs().get(TABLE.len() + 1).unwrap_or(&0);
            answer.pdu.varbinds = vec![VarBind::new(name(1).child(last + 1), Value::Integer(0))];
        });
        let outcome = rig.run(Request::table(&[name(1)]));
        assert_eq!(outcome.fault(), Fault::Walk(WalkAbortReason::ResultLimit));
        assert_eq!(outcome.rows.len(), count);
    }
}

#[test]
fn columns_that_overlap_are_refused_and_none_give_no_rows() {
    let mut rig = rig::<Many>(V2C);
    for columns in [[name(1), name(1)], [name(1).child(2), name(1)]] {
        assert_eq!(rig.run(Request::table(&columns)).fault(), Fault::Invalid);
    }
    assert_eq!(rig.run(Request::table(&[])).ok(), []);
    assert_eq!(rig.device.seen.len(), 0);
}

#[test]
fn a_wide_sparse_table_is_read_whole_with_its_columns_in_any_order() {
    let mut grid = Grid::new(300, 6, |column, row| column % 50 > 9 && (column + row) % 7 > 0);
    fastrand::Rng::with_seed(1).shuffle(&mut grid.columns);
    let cells = BTreeMap::from_iter(grid.cells.iter().map(|cell| (&cell.oid, &cell.value)));
    let values = |row| {
        let value = |column: &Oid| cells.get(&column.child(row)).copied().cloned();
        Vec::from_iter(grid.columns.iter().map(value))
    };
    for (login, parallel) in [(V1, 1), (V1, 8), (V2C, 1), (V2C, 8)] {
        let mut rig = grid.rig(login, |settings| settings.parallel = parallel);
        let rows = TableRow::join(&grid.columns, rig.run(Request::table(&grid.columns)).ok());
        assert!(rows.into_iter().map(|row| row.values).eq((1..=6).map(values)));
    }
}
