//! `agent --agentx-master`.

use std::os::unix::fs::PermissionsExt;

use sansnmp_tests::peers::{Snmptrapd, Subagent, Tool};

use crate::data_dir::ask;
use crate::run_command::command;
use crate::run_server::{Scratch, Server, eventually};

/// Where `master` accepts subagents. It says so before it says that it listens.
fn addresses(master: &Server) -> Vec<String> {
    let said = master.stderr();
    let line = said.split_once("AgentX master on ").unwrap().1.lines().next().unwrap();
    line.split(' ').map(String::from).collect()
}

#[test]
fn our_subagent_is_read_and_written_at_each_address_and_leaves_with_its_objects() {
    let scratch = Scratch::with("data", "1.3.9.1.0|2:writecache|value=1\n");
    scratch.write("c", "[[community]]\nname = 'reader'");
    let flags = "--agentx-master unix:socket --agentx-master tcp:127.0.0.1:0";
    let master = scratch.start(&format!("agent -c writer --write --config c {flags}"));
    let get = || ask(&master, "get -Oqv -c reader", "1.3.9.1.0").stdout;
    assert_eq!(addresses(&master).len(), 2);
    for address in addresses(&master) {
        let line = format!("agent --data data --write --agentx {address} --register 1.3.9");
        let subagent = Server::spawn(command(&line).current_dir(&scratch.0));
        subagent.wait_for_message("registered with");
        ask(&master, "set -c reader", "1.3.9.1.0 i 2").says(1, "uthoriz");
        ask(&master, "set -c writer", "1.3.9.1.0 i 2 sysName.0 i 2").says(1, "wrongType");
        assert_eq!(get(), "1\n");
        ask(&master, "set -c writer", "1.3.9.1.0 i 3 sysName.0 s x").success();
        assert_eq!(get(), "3\n");
        drop(subagent);
        assert!(eventually(|| get().contains("No Such").then_some(())).is_some());
    }
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn net_snmps_subagent_is_walked_and_written_and_its_trap_reaches_the_sink() {
    let snmptrapd = Snmptrapd::start("authCommunity log x");
    let scratch =
        Scratch::with("c", format!("[[sink]]\ntarget = '{}'\ncommunity = 'x'", snmptrapd.addr()));
    let master = scratch.start("agent -c y --write --config c --agentx-master tcp:127.0.0.1:0");
    let address = &addresses(&master)[0];
    let _subagent = Subagent::start(address, "override -rw .1.3.9.1.0 integer 7");
    let run = |tool: Tool, rest: &str| {
        tool.run(format!("-v2c -c y -t 60 -Oqv {} {rest}", master.udp).split(' ')).success()
    };
    let is_walked_as = |value| run(Tool::BulkWalk, "1.3.9").starts_with(value).then_some(());
    assert!(eventually(|| is_walked_as("7\n")).is_some());
    run(Tool::Set, "1.3.9.1.0 i 8");
    assert!(is_walked_as("8\n").is_some());

    let mut trap = std::process::Command::new("agentxtrap");
    trap.env("MIBS", "").env("SNMP_PERSISTENT_DIR", scratch.0.path());
    assert!(trap.args(["-x", address, "1.3.9.0.5"]).output().unwrap().status.success());
    snmptrapd.wait_for(".1.3.9.0.5");
}

#[test]
fn the_socket_is_private_unless_a_mode_is_given_and_goes_with_the_agent() {
    let scratch = Scratch::new();
    let (socket, line) = (scratch.0.path().join("s"), "agent -c y --agentx-master unix:s");
    let mode = || socket.metadata().unwrap().permissions().mode() & 0o777;
    let killed = scratch.start(line);
    assert_eq!(mode(), 0o600);
    scratch.run(line).says(1, "s");
    drop(killed);
    let master = scratch.start(&format!("{line} --agentx-mode 0660"));
    assert_eq!(mode(), 0o660);
    assert_eq!((master.signal("TERM").status, socket.exists()), (Some(0), false));
}

#[test]
fn an_address_or_a_mode_that_cannot_work_is_an_error() {
    let scratch = Scratch::with("file", "kept");
    for (flags, cause) in [
        ("localhost", "unix:PATH or tcp:HOST:PORT"),
        ("unix:s --agentx-mode 888", "an octal number"),
        ("tcp:127.0.0.1:0 --agentx-mode 660", "starts with unix:"),
        ("unix:file", "file"),
    ] {
        let ran = scratch.run(&format!("agent -c y --agentx-master {flags}"));
        assert!(ran.status != Some(0) && ran.stderr.contains(cause), "{}", ran.stderr);
    }
    assert_eq!(std::fs::read(scratch.0.path().join("file")).unwrap(), b"kept");
}
