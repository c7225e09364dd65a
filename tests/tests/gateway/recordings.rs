//! Real devices read the same through the proxy as directly.

use std::fs;

use sansnmp_recording::Recording;
use sansnmp_tests::peers::recordings;

use super::common::*;

/// Only so many lines of a recording are read from an SNMPv1 device, since each row takes a request.
const V1_LINES: usize = 700;

fn assert_reads_the_same(file: &[u8], behind: fn(&'static str) -> Auth, what: &str) {
    let recording = Recording::from_bytes(file, drop).unwrap();
    let device = serve(recording.mount(builder().builtins(Builtins::NONE)));
    let proxy = Proxy::new(device.agent.local_addr(), behind(WRITER)).timeout(NEVER);
    let served = serve(with_user(front()).proxy_context("device", proxy));
    let mut direct = walk(&device.writer(), oid!(1));
    if behind(WRITER).version() == Version::V1 {
        direct.retain(|row| !matches!(row.value, Value::Counter64(_)));
    }
    let proxied = walk(&served.client(front_login(Version::V3)).with_context("device"), oid!(1));
    assert!(!direct.is_empty(), "{what}");
    assert_eq!(proxied.len(), direct.len(), "{what}");
    for (proxied, direct) in proxied.iter().zip(&direct) {
        assert_eq!(proxied, direct, "{what}");
    }
}

/// The file with none of the values that change by themselves.
fn still(file: &[u8], lines: usize) -> Vec<u8> {
    let is_still = |line: &&[u8]| !line.windows(8).any(|it| it == b":numeric");
    file.split_inclusive(|&byte| byte == b'\n')
        .filter(is_still)
        .take(lines)
        .flatten()
        .copied()
        .collect()
}

#[test]
#[ignore = "needs the recordings: run tests/run"]
fn from_v3_to_v2c_every_row_of_a_recording_is_the_same() {
    for path in share(recordings()) {
        let file = still(&fs::read(&path).unwrap(), usize::MAX);
        assert_reads_the_same(&file, Auth::v2c, &path.to_string_lossy());
    }
}

#[test]
#[ignore = "needs the recordings: run tests/run"]
fn from_v3_to_v1_only_the_counter64_rows_are_missing() {
    for path in share(recordings()) {
        let file = still(&fs::read(&path).unwrap(), V1_LINES);
        assert_reads_the_same(&file, Auth::v1, &path.to_string_lossy());
    }
}
