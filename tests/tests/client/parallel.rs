//! Parallel reads, end to end. The core's suite has the gains and the faulty devices.

use super::common::*;

fn eager(mock: &Mock) -> ClientBuilder {
    builder(mock).parallel(4).max_repetitions(9).max_oids_per_request(4)
}

/// The agent keeps back its second answer until the third, so only requests that overlap get both.
#[track_caller]
fn assert_overlap<T: Transport>(mock: &Mock, client: &Client<T>) {
    let names: Vec<_> = (1..=ROWS).map(row).collect();
    mock.script([Step::Answer, Step::Hold]);
    assert_eq!(walk(client, table()), bindings(1..=ROWS));
    mock.script([Step::Answer, Step::Hold]);
    assert_eq!(wait(client.get_many(&names)).unwrap(), bindings(1..=ROWS));
    mock.script([Step::Answer, Step::Hold]);
    let (rows, error) = wait(client.table(&[table()]).unwrap().collect_partial());
    assert_eq!((rows.len(), error.is_none()), (ROWS as usize, true));
}

#[test]
fn walks_lists_and_tables_have_several_requests_under_way() {
    let mock = Mock::udp();
    assert_overlap(&mock, &wait(eager(&mock).connect()).unwrap());
    let mock = Mock::tcp();
    assert_overlap(&mock, &wait(eager(&mock).connect_tcp()).unwrap());
}

#[test]
fn a_lost_request_costs_no_row_and_is_told() {
    let mock = Mock::udp();
    let client = wait(eager(&mock).timeout(SOON * 10).connect()).unwrap();
    mock.script([Step::Answer, Step::Answer, Step::Ignore]);
    assert_eq!(walk(&client, table()), bindings(1..=ROWS));
    assert!(client.workarounds().contains(Workaround::OneAtATime));
}

#[test]
fn a_connection_that_breaks_under_it_costs_no_row() {
    let mock = Mock::tcp();
    let client = wait(eager(&mock).connect_tcp()).unwrap();
    mock.script([Step::Answer, Step::Hold, Step::Close]);
    assert_eq!(walk(&client, table()), bindings(1..=ROWS));
}

#[test]
fn threads_share_a_parallel_client() {
    let mock = Mock::udp();
    let client = wait(eager(&mock).connect()).unwrap();
    assert_serves_threads(|| client.clone());
}
