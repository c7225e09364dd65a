//! How time and memory grow, and what a second core adds. Only sansnmp runs here.

use std::net::UdpSocket;
use std::thread;
use std::time::{Duration, Instant};

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use sansnmp_tokio::{Auth, Client, Error, Oid, Retry, UdpTransport, Value, VarBind};

use super::clients::check;
use super::serving::asking;
use crate::fixture::{self, SCALAR};
use crate::measure::{compare, cpu_time, in_own_process, memory};
use crate::peers::servers::{Server, extra_object};
use crate::peers::syscall_baseline::Batched;
use crate::tokio_runtime;

/// Every twentieth target is silent.
const SILENT_EVERY: usize = 20;

/// Starts a GET of each of `targets` at once, with no retry, so that one lost reply fails the run.
async fn poll(targets: impl Iterator<Item = usize>, port: u16, silent_port: Option<u16>) {
    let (socket, oid) = (UdpTransport::bind("127.0.0.1:0").await.unwrap(), &Oid::from(SCALAR));
    let get = |index: usize| {
        let silent_port = silent_port.filter(|_| index.is_multiple_of(SILENT_EVERY));
        let builder = Client::builder(
            fixture::target(index, silent_port.unwrap_or(port)).to_string(),
            Auth::v2c("public"),
        );
        let client = builder
            .timeout(Duration::from_secs(1))
            .retry(Retry::none())
            .build_with(&socket)
            .unwrap();
        async move {
            match client.get(oid).await {
                Err(error) if silent_port.is_some() => {
                    assert!(matches!(*error, Error::Timeout { .. }))
                }
                answer => check(&answer.unwrap()),
            }
        }
    };
    targets.map(get).collect::<FuturesUnordered<_>>().count().await;
}

/// One row of [`targets`]. It has a process to itself, so that the peak of memory is its own.
pub fn poll_once(count: usize) {
    let (agent, silent, pid) =
        (Server::start("responder", 0), UdpSocket::bind("0.0.0.0:0").unwrap(), std::process::id());
    let (started, cpu) = (Instant::now(), cpu_time(pid));
    tokio_runtime(1).block_on(poll(
        0..count,
        agent.address.port(),
        Some(silent.local_addr().unwrap().port()),
    ));
    let (elapsed, cpu) = (started.elapsed().as_secs_f64(), (cpu_time(pid) - cpu).as_secs_f64());
    println!(
        "| {count} | {elapsed:.1} | {:.1} | {:.0} |",
        cpu * 1e6 / count as f64,
        memory(pid, "VmHWM")
    );
}

/// The kernel's share varies from run to run, so each row is the run with the median CPU time.
pub fn targets() {
    println!(
        "| targets | elapsed, s | CPU for each, µs | peak memory, MiB |\n| ---: | ---: | ---: | ---: |"
    );
    for count in ["10000", "100000", "1000000"] {
        let mut rows = [(); 5].map(|()| in_own_process(&["--poll", count]));
        let cpu = |row: &str| row.split('|').nth(3).unwrap().trim().parse::<f64>().unwrap();
        rows.sort_by(|a, b| cpu(a).total_cmp(&cpu(b)));
        print!("{}", rows[2]);
    }
}

pub fn objects() {
    println!(
        "| objects | loading, s | peak memory, MiB | GET, µs | whole walk, s |\n| ---: | ---: | ---: | ---: | ---: |"
    );
    for count in [100_000, 1_000_000] {
        let started = Instant::now();
        let agent = Server::start("agent", count);
        let loading = started.elapsed().as_secs_f64();

        const GETS: usize = 50_000;
        let (mut socket, cpu) = (Batched::bind(), cpu_time(agent.pid()));
        let middle = VarBind::new(extra_object(count / 2), Value::Counter32(count as u32 / 2));
        let (request, reply) = (fixture::get(middle.oid.clone()), fixture::response(&[middle]));
        socket.exchange(GETS, 32, |_| agent.address, &request, |answer| answer == reply);
        let get = (cpu_time(agent.pid()) - cpu).as_secs_f64() * 1e6 / GETS as f64;

        let client =
            sansnmp_blocking::Client::builder(agent.address.to_string(), Auth::v2c("public"))
                .connect()
                .unwrap();
        let started = Instant::now();
        let rows = client.walk(Oid::from(fixture::ROOT).child(3)).unwrap();
        assert!(rows.map(|row| row.unwrap().oid).eq((0..count).map(extra_object)));
        println!(
            "| {count} | {loading:.2} | {:.0} | {get:.1} | {:.2} |",
            memory(agent.pid(), "VmHWM"),
            started.elapsed().as_secs_f64()
        );
    }
}

/// Both ends need cores of their own, so on a small machine this shows little.
pub fn cores() {
    const COUNT: usize = 200_000;
    println!("| threads, each with a socket and a responder | GETs a second |\n| ---: | ---: |");
    for threads in [1, 2] {
        let agents: Vec<_> = (0..threads).map(|_| Server::start("responder", 0)).collect();
        let started = Instant::now();
        thread::scope(|scope| {
            for (shard, port) in agents.iter().map(|agent| agent.address.port()).enumerate() {
                scope.spawn(move || {
                    tokio_runtime(1).block_on(poll((shard..COUNT).step_by(threads), port, None))
                });
            }
        });
        println!("| {threads} | {:.0} |", COUNT as f64 / started.elapsed().as_secs_f64());
    }
    println!();
    let agents = [("agent GETBULK, 1 worker", 1), ("agent GETBULK, 2 workers", 2)]
        .map(|(name, cores)| (name, Server::start("agent on cores", cores)));
    compare(
        8000,
        agents
            .iter()
            .map(|(name, agent)| asking(name, agent, fixture::get_bulk(), &fixture::rows()))
            .collect(),
    );
}
