//! A blocking server that can start no more threads.

use std::io::{Read, Write};
use std::process::{self, Command};

use sansnmp_tests::isolated::isolated;

use crate::blocking::common::*;

/// Leaves this process less address space than a thread's stack takes.
fn forbid_more_threads() {
    // A thread that is still starting maps memory, and aborts the process if it cannot.
    eventually(|| {
        let threads = std::fs::read_dir("/proc/self/task").unwrap().flatten();
        let states =
            threads.filter_map(|it| std::fs::read_to_string(it.path().join("status")).ok());
        states.filter(|status| !status.contains("State:\tS")).count() == 1
    });
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let size = status.lines().find_map(|line| line.strip_prefix("VmSize:")).unwrap();
    let kib: u64 = size.trim_end_matches("kB").trim().parse().unwrap();
    let limit = [format!("--pid={}", process::id()), format!("--as={}", (kib + 1024) * 1024)];
    assert!(Command::new("prlimit").args(limit).status().unwrap().success());
}

#[test]
#[ignore = "needs unshare: run tests/run"]
fn an_idle_connection_gives_way_when_no_thread_can_be_started() {
    isolated(|_| {
        let served = serve(builder());
        let mut idle = served.tcp();
        idle.assert_serves();
        forbid_more_threads();
        eventually(|| {
            let mut newcomer = served.tcp();
            let stream = newcomer.stream();
            stream.write_all(&get(1, row(1))).and_then(|()| stream.read_exact(&mut [0])).is_ok()
        });
        idle.assert_closed();
    });
}
