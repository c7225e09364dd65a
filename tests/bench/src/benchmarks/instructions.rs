//! What one blocking GET at a time costs outside the kernel, counted, since times are noisy.

use std::env;
use std::net::SocketAddr;
use std::process::Command;

use super::clients::blocking_getters;
use crate::measure::Contender;
use crate::peers::servers::Server;

/// Two runs differ by the requests alone.
const COUNTS: [u64; 2] = [100, 5100];

pub fn gets() {
    let agent = Server::start("responder", 0);
    // net-snmp's first start in a folder does more than later ones.
    counted(agent.address, "v2c", "net-snmp", 1);
    println!("| instructions | v2c | v3 authPriv |\n| --- | ---: | ---: |");
    for Contender { name, .. } in blocking_getters(agent.address, false) {
        let [v2c, v3] = ["v2c", "v3"].map(|version| {
            let [few, many] = COUNTS.map(|count| counted(agent.address, version, name, count));
            many.checked_sub(few).expect("the two runs start alike") / (COUNTS[1] - COUNTS[0])
        });
        println!("| {name} | {v2c} | {v3} |");
    }
}

fn counted(agent: SocketAddr, version: &str, name: &str, count: u64) -> u64 {
    let output = Command::new("valgrind")
        .args(["--tool=callgrind", "--callgrind-out-file=/dev/null"])
        .arg(env::current_exe().unwrap())
        .args(["--get", &agent.to_string(), version, name, &count.to_string()])
        .output()
        .expect("valgrind is installed");
    let report = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{report}");
    report.lines().find_map(|line| line.split_once("Collected : ")?.1.parse().ok()).expect(&report)
}

/// The main function of the process that is counted.
pub fn get(agent: SocketAddr, is_v3: bool, name: &str, count: usize) {
    let mut contenders = blocking_getters(agent, is_v3);
    (contenders.iter_mut().find(|contender| contender.name == name).unwrap().work)(count);
}
