//! A walk's rows are out before it waits for more, and before it says why it stopped.

use std::io::{self, BufRead, BufReader};
use std::process::Stdio;

use sansnmp_tests::mock::{self, Mock, Step};

use crate::run_command::{Ran, command};
use crate::run_server::eventually;

/// A device that gives two replies, and then none.
fn stalling() -> Mock {
    let mock = Mock::udp();
    mock.script([Step::Answer, Step::Answer, Step::Ignore]);
    mock
}

fn walk(mock: &Mock, flags: &str) -> std::process::Command {
    command(&format!("walk -Cr7 -r 0 {flags} {} {}", mock.addr(), mock::table()))
}

#[test]
fn the_rows_that_have_come_are_in_the_pipe_while_the_device_stalls() {
    for flags in ["", "--format json", "--format snmprec", "-Oq"] {
        let mock = stalling();
        let mut walk =
            walk(&mock, &format!("-t 60 {flags}")).stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(walk.stdout.take().unwrap()).lines();
        assert_eq!(lines.by_ref().take(14).count(), 14);
        assert!(walk.try_wait().unwrap().is_none(), "the rows came only at the end");
        walk.kill().unwrap();
        assert_eq!((walk.wait().unwrap().success(), lines.count()), (false, 0));
    }
}

#[test]
fn parallel_has_requests_overlap_and_prints_the_same_rows() {
    // A walk is split only once it has eight rows, so the first two requests go alone. The next is
    // never answered, and does not time out, so any later one overlaps it.
    let mock = stalling();
    let mut stalled = walk(&mock, "-t 600 --parallel 4").stdout(Stdio::null()).spawn().unwrap();
    let overlap = eventually(|| mock.requests().get(3).copied());
    stalled.kill().unwrap();
    stalled.wait().unwrap();
    assert!(overlap.is_some(), "no request overlapped the third");

    let (plain, mock) = (Ran::from(&mut walk(&Mock::udp(), "")).success(), Mock::udp());
    // The third answer is kept back until the fourth.
    mock.script([Step::Answer, Step::Answer, Step::Hold]);
    assert_eq!(Ran::from(&mut walk(&mock, "-t 60 --parallel 4")).success(), plain);
    assert_eq!(Ran::from(&mut walk(&mock, "--parallel 65")).status, Some(2));
}

#[test]
fn the_rows_come_before_the_error_that_ends_a_walk() {
    let (mock, (reader, writer)) = (stalling(), io::pipe().unwrap());
    let mut command = walk(&mock, "-t 60 --max-results 10");
    command.stdout(writer.try_clone().unwrap()).stderr(writer);
    assert_eq!(command.status().unwrap().code(), Some(1));
    drop(command);
    let both = io::read_to_string(reader).unwrap();
    assert_eq!(both.lines().position(|line| line.starts_with("sansnmp:")), Some(10), "{both}");
}

#[test]
fn a_walk_into_a_closed_pipe_ends_quietly_and_waits_for_nothing() {
    let (mock, (_, writer)) = (stalling(), io::pipe().unwrap());
    Ran::from(walk(&mock, "-t 60").stdout(writer)).success();
}

#[test]
#[cfg(target_os = "linux")]
fn a_walk_onto_a_full_disk_fails() {
    let full = std::fs::File::create("/dev/full").unwrap();
    Ran::from(walk(&stalling(), "-t 60").stdout(full)).says(1, "cannot write the output");
}
