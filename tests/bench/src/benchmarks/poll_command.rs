//! `sansnmp poll` at its defaults. The cost is the whole process's, which prints into a pipe.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::{env, fs};

use sansnmp_blocking::{Auth, Client, Oid, UdpTransport};

use super::clients::check;
use super::command::cpu_time_of_children;
use crate::fixture::{self, SCALAR, SCALAR_VALUE};
use crate::measure::{median, rounds};
use crate::peers::servers::{Server, cisco_recording, sansnmp};

/// One process, and what it must print.
struct Job {
    name: String,
    command: Command,
    /// How its lines end, over and over.
    endings: Vec<String>,
    lines: usize,
    /// What its CPU time is divided by.
    units: usize,
    /// The job that it is compared with.
    peer: usize,
}

impl Job {
    /// The CPU time for each unit, in microseconds.
    fn run(&mut self) -> f64 {
        let before = cpu_time_of_children();
        let mut child = self.command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut output = BufReader::with_capacity(1 << 16, child.stdout.take().unwrap());
        let (mut line, mut count) = (Vec::new(), 0);
        while output.read_until(b'\n', &mut line).unwrap() > 0 {
            if !line.starts_with(CSV_HEADER.as_bytes()) {
                let ending = &self.endings[count % self.endings.len()];
                assert!(line.ends_with(ending.as_bytes()), "{}: a wrong row", self.name);
                count += 1;
            }
            line.clear();
        }
        assert!(child.wait().unwrap().success() && count == self.lines, "{}", self.name);
        (cpu_time_of_children() - before).as_secs_f64() * 1e6 / self.units as f64
    }
}

const CSV_HEADER: &str = "target,";

fn compare(unit: &str, most_rounds: usize, mut jobs: Vec<Job>) {
    let mut times = vec![Vec::new(); jobs.len()];
    for _ in 0..rounds().min(most_rounds) {
        jobs.iter_mut().zip(&mut times).for_each(|(job, times)| times.push(job.run()));
    }
    let times: Vec<_> = times.into_iter().map(median).collect();
    println!("| | CPU for each {unit}, µs | ratio | to |\n| --- | ---: | ---: | --- |");
    for (Job { name, peer, .. }, time) in jobs.iter().zip(&times) {
        println!("| {name} | {time:.2} | {:.2} | {} |", time / times[*peer], jobs[*peer].name);
    }
}

/// The path of a new list of targets.
fn list(count: usize, port: u16) -> String {
    let path = env::current_exe().unwrap().with_file_name(format!("{count}-targets.txt"));
    let lines = (0..count).map(|index| format!("{}\n", fixture::target(index, port)));
    fs::write(&path, lines.collect::<String>()).unwrap();
    path.to_str().unwrap().into()
}

fn command(name: &str, format: &str, words: &[&str]) -> Command {
    let mut command = sansnmp();
    command.args([name, "-c", "public", "--format", format]).args(words);
    command
}

/// The lines of `command`, from after `target` if they have it.
fn endings(mut command: Command, target: &str) -> Vec<String> {
    let output = String::from_utf8(command.output().unwrap().stdout).unwrap();
    let rows = output.split_inclusive('\n').filter(|line| !line.starts_with(CSV_HEADER));
    rows.map(|line| line.split_once(target).map_or(line, |(_, rest)| rest).into()).collect()
}

/// `walk` reads the table of one device many times, so that starting the process counts for as
/// little as in `poll`. It has no CSV, so that is compared with its text.
pub fn walks() {
    const DEVICES: usize = 3000;
    const WALKS: usize = 1000;
    // Every loopback address is this agent.
    let agent = Server::command_on("0.0.0.0:0", &cisco_recording());
    let port = agent.address.port();
    let (one, list) = (&fixture::target(0, port).to_string(), list(DEVICES, port));
    let job = |name, format, words: &[&str], once: &[&str], times, peer| {
        let endings = endings(command(name, format, once), one);
        assert!(endings.len() > 200, "the table has only {} rows", endings.len());
        let (lines, command) = (endings.len() * times, command(name, format, words));
        Job { name: format!("{name}, {format}"), command, endings, lines, units: lines, peer }
    };
    let roots = [&[one.as_str()][..], &["ifXTable"; WALKS]].concat();
    let walk = |format, peer| job("walk", format, &roots, &roots[..2], WALKS, peer);
    let (all, once) = (["--walk", "--targets", &list, "ifXTable"], ["--walk", one, "ifXTable"]);
    let poll = |format, peer| job("poll", format, &all, &once, DEVICES, peer);
    let jobs = [walk("text", 0), poll("text", 0), poll("csv", 0), walk("json", 3), poll("json", 3)];
    compare("row", 5, jobs.into());
}

/// The library's side of [`gets`], with at most `window` requests queued.
pub fn with_poller(list: &str, window: usize) {
    let (list, oids) = (fs::read_to_string(list).unwrap(), [Oid::from(SCALAR)]);
    // This is the command's socket.
    let socket = UdpTransport::bind("[::]:0").or_else(|_| UdpTransport::bind("0.0.0.0:0")).unwrap();
    let (mut poller, mut hosts) = (socket.poller(), list.lines());
    loop {
        for host in hosts.by_ref().take(window - poller.pending()) {
            let client = Client::builder(host, Auth::v2c("public")).build_with(&socket).unwrap();
            poller.get(host, &client, &oids);
        }
        let Some(done) = poller.next() else { return };
        check(&done.into_parts().1.unwrap()[0]);
    }
}

pub fn gets() {
    const DEVICES: usize = 100_000;
    let agent = Server::start("responder", 0);
    let (list, oid) = (list(DEVICES, agent.address.port()), Oid::from(SCALAR).to_string());
    let job = |name, command, endings, lines| Job {
        name,
        command,
        endings,
        lines,
        units: DEVICES,
        peer: 0,
    };
    let library = |name: &str, window: usize| {
        let mut command = Command::new(env::current_exe().unwrap());
        command.args(["--poller", &list, &window.to_string()]);
        job(name.into(), command, Vec::new(), 0)
    };
    let poll = |format, end| {
        let command = command("poll", format, &["--targets", &list, &oid]);
        job(format!("poll, {format}"), command, vec![format!("{SCALAR_VALUE}{end}\n")], DEVICES)
    };
    let jobs = [
        library("Poller, 512 queued at a time", 512),
        library("Poller, all queued at once", DEVICES),
        poll("text", ""),
        poll("csv", ",,"),
        poll("json", "}"),
    ];
    compare("device", 5, jobs.into());
}
