//! The `sansnmp` command beside net-snmp's. The cost is the whole process's, from start to exit.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, mem};

use crate::measure::{median, rounds};
use crate::peers::servers::{Server, cisco_recording, sansnmp};

/// The standard modules that the switch has objects of.
const MODULES: &str = "SNMPv2-MIB:IF-MIB:IP-MIB:TCP-MIB:UDP-MIB:BRIDGE-MIB:ENTITY-MIB";

/// Each walks all of one agent, 25 rows a request, and prints into a pipe.
pub fn walk() {
    let agent = Server::command(&cisco_recording());
    let walking = |mut command: Command, flags: &[&str]| {
        command.args(flags).args(["-v2c", "-c", "public", "-Cr25"]);
        command.args([&agent.address.to_string(), ".1"]).stderr(Stdio::null());
        command
    };
    let ours = |format| walking(sansnmp(), &["walk", "--format", format]);
    let theirs = |flags| walking(Command::new("snmpbulkwalk"), flags);
    let mut walks = vec![
        ("snmpbulkwalk, no MIBs", theirs(&[])),
        ("sansnmp walk, text with names", ours("text")),
        ("sansnmp walk, JSON with names", ours("json")),
        ("sansnmp walk, snmprec", ours("snmprec")),
    ];
    if let Ok(folder) = env::var("BENCH_MIBS") {
        let command = walking(Command::new("snmpbulkwalk"), &["-M", &folder, "-m", MODULES]);
        walks.push(("snmpbulkwalk, with names", command));
    }

    let rows = run(&mut walks[1].1).1;
    assert!(rows > 27_000, "the walk has only {rows} rows");
    let mut times = vec![Vec::new(); walks.len()];
    for _ in 0..rounds() {
        for ((name, command), times) in walks.iter_mut().zip(&mut times) {
            let (time, lines) = run(command);
            // net-snmp gives some values several lines, and prints the end of the MIB.
            assert!(lines == rows || (lines > rows && name.starts_with("snmp")), "{name}");
            times.push(time);
        }
    }

    println!("| {rows} rows | CPU, ms | ratio | elapsed, ms |\n| --- | ---: | ---: | ---: |");
    let mut first = None;
    for ((name, _), times) in walks.iter().zip(times) {
        let [cpu, elapsed] = [0, 1].map(|which| median(times.iter().map(|it| it[which]).collect()));
        let ratio = cpu / *first.get_or_insert(cpu);
        println!("| {name} | {cpu:.1} | {ratio:.2} | {elapsed:.1} |");
    }
}

/// The CPU time and the time on the clock in milliseconds, and how many lines it printed.
fn run(command: &mut Command) -> ([f64; 2], usize) {
    let (cpu, clock) = (cpu_time_of_children(), Instant::now());
    let output = command.output().unwrap();
    let times = [cpu_time_of_children() - cpu, clock.elapsed()];
    assert!(output.status.success(), "{command:?} failed");
    let lines = output.stdout.iter().filter(|&&byte| byte == b'\n').count();
    (times.map(|time| time.as_secs_f64() * 1e3), lines)
}

/// User and system time of those that have ended.
pub fn cpu_time_of_children() -> Duration {
    // SAFETY: a system call that fills in a C struct, for which zero is valid.
    let usage = unsafe {
        let mut usage: libc::rusage = mem::zeroed();
        assert_eq!(libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage), 0);
        usage
    };
    let duration = |it: libc::timeval| Duration::new(it.tv_sec as u64, it.tv_usec as u32 * 1000);
    duration(usage.ru_utime) + duration(usage.ru_stime)
}
