//! `sansnmp listen` beside snmptrapd. Each prints into a pipe, where every trap must arrive.

use std::io::{BufRead, BufReader};
use std::net::{SocketAddr, UdpSocket};
use std::process::{ChildStdout, Command};
use std::sync::mpsc;
use std::time::Duration;
use std::{env, fs, thread};

use crate::fixture::{self, SCALAR_VALUE};
use crate::measure::{Contender, compare};
use crate::peers::servers::{Server, sansnmp};
use crate::peers::syscall_baseline::Batched;

/// As many as fit a default receive buffer, so that none is lost.
const BURST: usize = 200;

fn free_address() -> SocketAddr {
    UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap()
}

fn listen(format: &str) -> (Server, ChildStdout) {
    let (address, mut command) = (free_address(), sansnmp());
    command.args(["listen", "-c", "public", "--format", format, "--listen", &address.to_string()]);
    // Two receivers cannot share a state file.
    let state = env::current_exe().unwrap().with_file_name(format!("state-{format}"));
    Server::printing(command.env("XDG_STATE_HOME", state), address)
}

/// It loads no MIBs, and looks up no host's name.
fn snmptrapd() -> (Server, ChildStdout) {
    let (address, config) = (free_address(), env::current_exe().unwrap().with_file_name("trapd"));
    fs::write(&config, "authCommunity log public\n").unwrap();
    let mut command = Command::new("/usr/sbin/snmptrapd");
    command.args(["-f", "-n", "-Lo", "-C", "-c"]).arg(config).arg(format!("udp:{address}"));
    Server::printing(&mut command, address)
}

/// Sends each burst once the one before has been printed.
fn trapping<'a>(name: &'static str, receiver: &'a Server, output: ChildStdout) -> Contender<'a> {
    let (burst_printed, bursts) = mpsc::channel();
    thread::spawn(move || {
        let lines = BufReader::with_capacity(1 << 16, output).lines().map_while(Result::ok);
        let values = [format!("INTEGER: {SCALAR_VALUE}"), format!("\"value\":{SCALAR_VALUE}}}")];
        let traps = lines.filter(|line| values.iter().any(|value| line.contains(value)));
        traps.skip(BURST - 1).step_by(BURST).try_for_each(|_| burst_printed.send(()))
    });
    let (mut socket, trap) = (Batched::bind(), fixture::trap());
    let work = move |count: usize| {
        for _ in 0..count / BURST {
            socket.burst(BURST, receiver.address, &trap);
            bursts.recv_timeout(Duration::from_secs(10)).expect("a trap was lost");
        }
    };
    Contender::new(name, work).served_by(receiver)
}

pub fn traps() {
    let names = ["sansnmp listen, JSON", "sansnmp listen, text", "snmptrapd, no MIBs"];
    let (receivers, outputs): (Vec<_>, Vec<_>) =
        [listen("json"), listen("text"), snmptrapd()].into_iter().unzip();
    let all = names.into_iter().zip(&receivers).zip(outputs);
    compare(8000, all.map(|((name, receiver), output)| trapping(name, receiver, output)).collect());
}
