//! Tables on an adapter's builder.

use std::sync::mpsc;

use sansnmp_blocking::RowStatus::{self, *};
use sansnmp_blocking::agent::{Row, Syntax, Table};
use sansnmp_blocking::{SetResult, StorageType};
use sansnmp_tests::peers::Tool;

use super::*;
use ErrorStatus::*;

const NAME: &[u32] = &[1, 2, 1];
const PORT: &[u32] = &[1, 3, 1];
const STATUS: &[u32] = &[1, 5, 1];

fn servers() -> Table {
    Table::new()
        .writable(2, Syntax::text(1..=8))
        .writable_with_default(3, Syntax::integer(1..=65535), 514)
        .read_only(4)
        .row_status(5)
}

fn serve(table: &Table) -> Device {
    Device::start(|agent| agent.table(at(&[1]), table))
}

#[test]
fn every_cell_of_the_state_table_of_rfc_2579_holds_in_either_order_of_bindings() {
    let table = servers();
    let device = serve(&table);
    let states = [None, Some(NotReady), Some(NotInService), Some(Active)];
    let (no, gone) = (Err(InconsistentValue), Ok(None));
    let [b, c, d] = [NotReady, NotInService, Active].map(|state| Ok(Some(state)));
    // The status that is set, whether the required column is too, and the outcome in each state.
    for (action, is_named, outcomes) in [
        (Some(CreateAndGo), false, [no, no, no, no]),
        (Some(CreateAndGo), true, [d, no, no, no]),
        (Some(CreateAndWait), false, [b, no, no, no]),
        (Some(CreateAndWait), true, [c, no, no, no]),
        (Some(Active), false, [no, no, d, d]),
        (Some(Active), true, [no, d, d, d]),
        (Some(NotInService), false, [no, no, c, c]),
        (Some(NotInService), true, [no, c, c, c]),
        (Some(NotReady), true, [Err(WrongValue); 4]),
        (Some(Destroy), false, [gone; 4]),
        (Some(Destroy), true, [gone; 4]),
        (None, true, [Err(InconsistentName), c, c, d]),
    ] {
        let mut bindings = Vec::from_iter(action.map(|action| (STATUS, action.into())));
        bindings.extend(is_named.then(|| (NAME, "new".into())));
        for (state, expected) in states.into_iter().zip(outcomes).flat_map(|case| [case; 2]) {
            table.remove([1]);
            if let Some(state) = state {
                let name = (state != NotReady).then(|| (2, "old".into()));
                table.insert([1], name.into_iter().chain([(5, state.into())])).unwrap();
            }
            let before = table.rows();
            bindings.reverse();
            let outcome = device.set(&bindings).map_err(|(status, _)| status);
            let outcome = outcome.map(|()| RowStatus::from_value(&device.get(STATUS)));
            assert_eq!(outcome, expected, "{bindings:?} in {state:?}");
            assert!(outcome.is_ok() || table.rows() == before);
        }
    }
}

#[test]
fn an_error_names_the_binding_at_fault() {
    let table = servers();
    let device = serve(&table);
    let go = || Value::from(CreateAndGo);
    assert_eq!(device.set(&[(STATUS, go()), (NAME, 1.into())]), Err((WrongType, 2)));
    assert_eq!(device.set(&[(PORT, 1.into()), (STATUS, go())]), Err((InconsistentValue, 2)));
    assert_eq!(device.set(&[(NAME, "a".into()), (STATUS, 7.into())]), Err((WrongValue, 2)));
    assert_eq!(device.set(&[(&[1, 4, 1], 1.into())]), Err((NotWritable, 1)));
    assert_eq!(device.set(&[(&[1, 5, 1, 1], go())]), Err((NoCreation, 1)));
    let both = device.set(&[(STATUS, CreateAndWait.into()), (STATUS, Destroy.into())]);
    assert_eq!(both, Err((InconsistentValue, 1)));
    assert_eq!(table.rows(), []);
}

#[test]
fn the_row_limit_counts_every_row_of_one_set() {
    let table = servers().max_rows(2);
    let device = serve(&table);
    let indexes = [[1, 5, 1], [1, 5, 2], [1, 5, 3]];
    let create = Vec::from_iter(indexes.iter().map(|arcs| (&arcs[..], CreateAndWait.into())));
    assert_eq!(device.set(&create), Err((ResourceUnavailable, 3)));
    assert_eq!(device.set(&create[..2]), Ok(()));
    assert_eq!(device.set(&create[2..]), Err((ResourceUnavailable, 1)));
    assert_eq!(table.rows().len(), 2);
}

#[test]
fn a_failed_set_takes_back_a_creation_a_change_and_a_destruction() {
    let (changed, changes) = mpsc::channel();
    let table =
        servers().on_change(move |index, row| changed.send((index[0], row.is_some())).unwrap());
    table.insert([2], []).unwrap();
    table.insert([3], [(2, "c".into())]).unwrap();
    let device = serve(&table);
    let before = device.walk(&[1]);
    let outcome = device.set(&[
        (NAME, "a".into()),
        (&[1, 2, 2], "b".into()),
        (&[1, 5, 3], Destroy.into()),
        (STATUS, CreateAndGo.into()),
        (FAILING, 1.into()),
    ]);
    assert_eq!((outcome, device.walk(&[1])), (Err((GenErr, 5)), before));
    let told = Vec::from_iter(changes.try_iter());
    assert_eq!(told, [(1, true), (2, true), (3, false), (3, true), (2, true), (1, false)]);
}

#[test]
fn a_check_and_the_storage_type_protect_rows() {
    let table = servers().storage_type(6).check(|_, before, after| {
        let stays_active =
            [before, after].map(|row| row.and_then(Row::status)) == [Some(Active); 2];
        if stays_active { SetResult::InconsistentValue } else { SetResult::Ok }
    });
    table.insert([1], [(2, "a".into()), (6, StorageType::Permanent.into())]).unwrap();
    let device = serve(&table);
    assert_eq!(device.set(&[(PORT, 1.into())]), Err((InconsistentValue, 1)));
    assert_eq!(device.set(&[(PORT, 1.into()), (STATUS, NotInService.into())]), Ok(()));
    assert_eq!(device.set(&[(STATUS, Destroy.into())]), Err((InconsistentValue, 1)));
    assert_eq!(device.set(&[(&[1, 6, 1], StorageType::Volatile.into())]), Err((WrongValue, 1)));
    table.update([1], 6, StorageType::ReadOnly).unwrap();
    assert_eq!(device.set(&[(PORT, 2.into())]), Err((NotWritable, 1)));
}

#[test]
fn the_application_is_told_of_a_cell_that_cannot_be() {
    let table = servers();
    for cell in [(9, 1.into()), (2, 1.into()), (5, Destroy.into())] {
        assert!(table.insert([1], [cell]).is_err());
    }
    assert!(table.insert([], []).is_err() && table.update([1], 3, 1).is_err());
}

#[test]
fn stored_and_computed_tables_walk_alike() {
    let rows = || [([2, 1], [1.into(), 2.into()]), ([1, 9], [Value::NoSuchInstance, 3.into()])];
    let table = Table::new().read_only(2).read_only(3);
    table.insert([2, 1], [(2, 1.into()), (3, 2.into())]).unwrap();
    table.insert([1, 9], [(3, 3.into())]).unwrap();
    for device in
        [serve(&table), Device::start(|agent| agent.computed_table(at(&[1]), [2, 3], rows))]
    {
        let expected = [([1, 2, 2, 1], 1), ([1, 3, 1, 9], 3), ([1, 3, 2, 1], 2)];
        assert_eq!(device.walk(&[1]), expected.map(|(arcs, value)| (arcs.to_vec(), value.into())));
        assert_eq!(device.get(&[1, 2, 1, 9]), Value::NoSuchInstance);
        assert_eq!(device.get(&[1, 4, 1, 9]), Value::NoSuchObject);
    }
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn snmpset_creates_completes_and_destroys_a_row_that_snmpwalk_sees() {
    let device = serve(&servers());
    let target = device.client.peer_addr().to_string();
    let run = |tool: Tool, args: &[&str]| {
        tool.run([&["-v2c", "-c", "private", "-Oqv", &target], args].concat())
    };
    let [entry, name, status] = [&[1], NAME, STATUS].map(|arcs| at(arcs).to_string());
    let walk = || run(Tool::Walk, &[&entry]).success();

    assert!(run(Tool::Set, &[&status, "i", "4"]).stderr.contains("inconsistentValue"));
    run(Tool::Set, &[&status, "i", "5"]).success();
    assert_eq!(walk(), "514\n3\n");
    run(Tool::Set, &[&name, "s", "a"]).success();
    assert_eq!(walk(), "\"a\"\n514\n2\n");
    run(Tool::Set, &[&status, "i", "6"]).success();
    assert!(walk().starts_with("No Such"));
    run(Tool::Set, &[&status, "i", "4", &name, "s", "b"]).success();
    assert_eq!(walk(), "\"b\"\n514\n1\n");
}

#[test]
fn by_default_managers_can_fill_a_table_up_to_1024_rows() {
    let table = servers();
    (2..=1024).for_each(|index| table.insert([index], [(5, NotReady.into())]).unwrap());
    let device = serve(&table);
    assert_eq!(device.set(&[(STATUS, CreateAndWait.into())]), Ok(()));
    let one_more = device.set(&[(&[1, 5, 1025], CreateAndWait.into())]);
    assert_eq!(one_more, Err((ResourceUnavailable, 1)));
}

#[test]
fn a_getbulk_computes_a_table_once_for_all_its_repetitions() {
    let (called, calls) = mpsc::channel();
    let rows = move || {
        called.send(()).unwrap();
        (1..=30).rev().map(|row| ([row], [Value::Gauge32(row)]))
    };
    let device = Device::start(|agent| agent.computed_table(at(&[1]), [2], rows));
    let cells = device.client.get_bulk(&[at(&[1])], 0, 25).unwrap();
    assert!(cells.into_iter().map(|cell| cell.value).eq((1..=25).map(Value::Gauge32)));
    assert_eq!(calls.try_iter().count(), 1);
}
