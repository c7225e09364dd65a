//! `agent --data-dir`: when recordings are loaded and dropped, and what outlasts that.

use std::net::UdpSocket;
use std::time::Duration;

use crate::compressed_recordings::gzip;
use crate::data_dir::{ask, device, name};
use crate::run_server::{Scratch, Server, eventually};

/// Each of these rows takes about 25 bytes in the file and 50 in memory, which count as 67.
fn rows(count: usize) -> String {
    (0..count).map(|row| format!("1.3.9.1.1.1.1.{row}|2|{}\n", row % 100)).collect()
}

/// An agent that logs each load.
fn start(scratch: &Scratch, flags: &str) -> Server {
    let mut command = scratch.command(&format!("agent --data-dir d {flags}"));
    Server::start(command.env("RUST_LOG", "sansnmp::recordings=debug"))
}

#[test]
fn the_least_recently_used_is_dropped_and_keeps_its_sets_and_counters() {
    let scratch = Scratch::new();
    // The second grows ever more slowly, so it would fall if it started from nothing again.
    let counters = "1.3.8.1|70:numeric|rate=1000000\nbad\n\
        1.3.8.2|70:numeric|cumulative=1,scale=1000000,function=exp,rate=-5\n";
    for file in ["a", "b", "c"] {
        scratch.write(&format!("d/{file}.snmprec"), device(file) + counters + &rows(6_000));
    }
    let agent = start(&scratch, "--data-memory 1 --write");
    let read = || -> Vec<u64> {
        let printed = ask(&agent, "get -Oqv -c a", "1.3.8.1 1.3.8.2").success();
        printed.lines().map(|line| line.parse().unwrap()).collect()
    };
    ask(&agent, "set -c a", "sysName.0 s written").success();
    let before = eventually(|| Some(read()).filter(|now| now[0] > 1_000_000)).unwrap();
    // Two fit, so c takes the place of b, and then b that of a.
    for community in ["b", "a", "c", "b"] {
        name(&agent, &format!("-c {community}"));
    }
    let after = read();
    assert!(after[0] > before[0] && after[1] >= before[1], "{before:?} {after:?}");
    assert_eq!(name(&agent, "-c a"), "written");

    let loaded = |said: String| -> String {
        let files = said.lines().filter_map(|line| line.split_once("loaded d"));
        files.map(|(_, file)| &file[1..2]).collect()
    };
    eventually(|| (loaded(agent.stderr()).len() >= 5).then_some(()));
    assert_eq!(loaded(agent.stderr()), "abcba");
    assert_eq!(agent.stderr().matches("warning").count(), 3, "a bad line is reported once");
}

#[test]
fn sets_may_fill_half_of_the_memory() {
    let cells: String = (0..40).map(|row| format!("1.3.9.{row}|4:writecache|value=\n")).collect();
    let scratch = Scratch::with("d/a.snmprec", cells);
    let agent = start(&scratch, "--data-memory 1 --write");
    let set = |row, len| ask(&agent, "set -c a", &format!("1.3.9.{row} s {}", "x".repeat(len)));
    let written = (0..40).take_while(|&row| set(row, 30_000).status == Some(0)).count();
    assert_eq!(written, (1 << 19) / 30_000);
    set(39, 30_000).says(1, "resourceUnavailable");
    set(0, 1).success();
    set(39, 30_000).success();
}

#[test]
fn a_file_that_cannot_be_served_gives_gen_err_and_one_warning_until_it_is_mended() {
    let scratch = Scratch::new();
    let cases = [
        ("empty", Vec::new(), "d/empty.snmprec has no objects"),
        ("cut", gzip(rows(99).as_bytes())[..40].into(), "cut short or damaged"),
        ("long", gzip(rows(60_000).as_bytes()), "limit of 1 MiB that --data-memory sets"),
        ("large", rows(30_000).into(), "it does not fit in --data-memory 1"),
        ("tight", rows(18_000).into(), "tight.snmprec: it does not fit in --data-memory 1"),
        ("gone", Vec::new(), "cannot read d/gone.snmprec"),
    ];
    cases.iter().for_each(|(file, bytes, _)| scratch.write(&format!("d/{file}.snmprec"), bytes));
    let agent = start(&scratch, "--data-memory 1 --write");
    std::fs::remove_file(scratch.0.path().join("d/gone.snmprec")).unwrap();
    for (file, _, warning) in &cases {
        for (command, objects) in
            [("get", "sysName.0"), ("walk --mode getbulk", "1"), ("set", "sysName.0 s x")]
        {
            ask(&agent, &format!("{command} -c {file}"), objects).says(1, "genErr");
        }
        let warning = if cfg!(windows) { warning.replace('/', "\\") } else { (*warning).into() };
        agent.wait_for_message(&warning);
        scratch.write("new", device(file));
        let [new, old] = ["new", &format!("d/{file}.snmprec")].map(|it| scratch.0.path().join(it));
        std::fs::rename(new, old).unwrap();
    }
    for (file, ..) in &cases {
        let get = || ask(&agent, &format!("get -c {file}"), "sysName.0");
        assert!(eventually(|| get().stdout.contains(file).then_some(())).is_some());
    }
    assert_eq!(agent.stderr().matches("warning").count(), cases.len(), "{}", agent.stderr());
}

#[test]
fn a_replaced_file_is_read_again_and_resets_its_sets_only_if_its_objects_differ() {
    let scratch = Scratch::with("d/a.snmprec", device("first"));
    let agent = start(&scratch, "--write");
    let replace = |text: String| {
        scratch.write("new", text);
        std::fs::rename(scratch.0.path().join("new"), scratch.0.path().join("d/a.snmprec"))
            .unwrap();
    };
    ask(&agent, "set -c a", "sysName.0 s written").success();
    replace(format!("# A comment.\n{}", device("first")));
    let is_loaded_again = eventually(|| {
        assert_eq!(name(&agent, "-c a"), "written");
        (agent.stderr().matches("loaded d").count() == 2).then_some(())
    });
    assert!(is_loaded_again.is_some() && !agent.stderr().contains("warning"));

    replace(device("second"));
    assert!(eventually(|| (name(&agent, "-c a") == "second").then_some(())).is_some());
    agent.wait_for_message("a.snmprec has changed, so its counters and SETs are reset");
}

#[test]
fn a_counter_starts_again_when_its_formula_changes() {
    let scratch = Scratch::new();
    let replace = |rate: u32| {
        scratch.write("new", device("a") + &format!("1.3.8.1|70:numeric|cumulative=1,rate={rate}"));
        let [new, old] = ["new", "d/a.snmprec"].map(|it| scratch.0.path().join(it));
        std::fs::rename(new, old).unwrap();
    };
    scratch.write("d/a.snmprec", "");
    replace(1_000_000);
    let agent = start(&scratch, "");
    let is_zero = || ask(&agent, "get -Oqv -c a", "1.3.8.1").success() == "0\n";
    assert!(eventually(|| (!is_zero()).then_some(())).is_some());
    replace(0);
    assert!(eventually(|| is_zero().then_some(())).is_some());
    agent.wait_for_message("a.snmprec has changed, so its counters and SETs are reset");
}

#[test]
fn requests_that_wait_for_one_file_hold_up_no_other() {
    let scratch = Scratch::with("d/s.snmprec", device("s"));
    scratch.write("d/l.snmprec", rows(400_000));
    let agent = start(&scratch, "");
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
    // An SNMPv2c GET of 1.3, whose community is its eighth byte.
    let get = |community: u8| {
        let pdu = b"\xa0\x12\x02\x01\x01\x02\x01\0\x02\x01\0\x30\x07\x30\x05\x06\x01\x2b\x05\0";
        [b"\x30\x1a\x02\x01\x01\x04\x01", &[community][..], pdu].concat()
    };
    let asked = [[b'l'; 40].as_slice(), b"s"].concat();
    asked.iter().for_each(|&it| _ = socket.send_to(&get(it), &agent.udp).unwrap());
    let receive = |_| {
        let mut reply = [0; 99];
        socket.recv(&mut reply).unwrap();
        reply[7]
    };
    let answered: Vec<u8> = asked.iter().map(receive).collect();
    assert!(answered.iter().eq(asked.iter().rev()), "{}", answered.escape_ascii());
}

#[test]
fn a_thousand_recordings_start_and_only_those_asked_for_are_read() {
    let scratch = Scratch::new();
    (0..1000).for_each(|n| scratch.write(&format!("d/n{n}.snmprec"), device(&format!("n{n}"))));
    let agent = start(&scratch, "");
    for community in ["n0", "n500", "n999"] {
        assert_eq!(name(&agent, &format!("-c {community}")), community);
    }
    agent.wait_for_message("n999.snmprec");
    assert_eq!(agent.stderr().matches("serving").count(), 3);
}
