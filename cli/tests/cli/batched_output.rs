//! `poll` and `listen` put many lines in one write, and neither cut one nor keep one back.

use std::io::{BufRead, BufReader};
use std::net::UdpSocket;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixDatagram;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use sansnmp_blocking::{Auth, Client, Retry, Value, VarBind, oid};
use sansnmp_tests::mock::{self, Mock, ROWS};

use crate::poll::objects;
use crate::run_command::command;
use crate::run_server::Scratch;

/// A command whose output is a datagram socket, so that each of its writes can be seen.
struct Watched {
    child: Child,
    output: UnixDatagram,
}

impl Watched {
    fn start(command: &mut Command) -> Self {
        let (writer, output) = UnixDatagram::pair().unwrap();
        output.set_read_timeout(Some(Duration::from_secs(20))).unwrap();
        let child = command.stdout(OwnedFd::from(writer)).stderr(Stdio::piped()).spawn().unwrap();
        Self { child, output }
    }

    /// The writes that have the next `count` lines. Each must be one that a pipe takes whole.
    fn writes(&self, count: usize) -> Vec<String> {
        let (mut writes, mut lines, mut buffer) = (Vec::new(), 0, [0; 8192]);
        while lines < count {
            let len = self.output.recv(&mut buffer).expect("a line was kept back");
            let text = str::from_utf8(&buffer[..len]).unwrap();
            assert!(len <= 4096 && text.ends_with('\n'), "{text}");
            lines += text.lines().count();
            writes.push(text.to_owned());
        }
        assert_eq!(lines, count);
        writes
    }

    fn address(&mut self) -> String {
        let mut said = BufReader::new(self.child.stderr.as_mut().unwrap()).lines();
        said.find_map(|line| Some(line.unwrap().split_once("on udp:")?.1.into())).unwrap()
    }
}

impl Drop for Watched {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[test]
fn poll_writes_a_walk_in_few_writes_while_other_devices_are_silent() {
    let (device, silent) = (Mock::udp(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let list = format!("{}\n{}", silent.local_addr().unwrap(), device.addr());
    let scratch = Scratch::with("list", list);
    for (format, headings) in [("text", 0), ("json", 0), ("csv", 1)] {
        let line = format!("poll --targets list -t 600 --format {format} --walk {}", mock::table());
        let mut poll = Watched::start(command(&line).current_dir(&scratch.0));
        let writes = poll.writes(headings + ROWS as usize);
        assert!(writes.len() <= 4, "{format}: {} writes", writes.len());
        assert!(poll.child.try_wait().unwrap().is_none(), "the rows came only at the end");
    }
}

#[test]
fn poll_keeps_no_line_back_while_it_starts_many_devices() {
    // Starting this many takes longer than a line may be held, and a busy machine only adds to that.
    let silent = UdpSocket::bind("127.0.0.1:0").unwrap();
    let targets = format!("{}\n", silent.local_addr().unwrap()).repeat(50_000);
    let scratch = Scratch::with("list", format!("no host\n{targets}no host\n"));
    let line = "poll --targets list -t 600 --concurrency 60000 1.3.9";
    let poll = Watched::start(command(line).current_dir(&scratch.0));
    assert_eq!(poll.writes(2).len(), 2, "the first error waited for the last");
}

#[test]
fn poll_writes_a_round_before_it_waits_for_the_next() {
    let device = Mock::udp();
    let line = format!("poll --interval 600 {} {}", device.addr(), mock::row(7));
    assert!(Watched::start(&mut command(&line)).writes(1)[0].ends_with("INTEGER: 7\n"));
}

#[test]
fn listen_writes_queued_traps_together_and_in_order_up_to_its_count() {
    const COUNT: usize = 2000;
    let scratch = Scratch::new();
    let line = format!("listen -c public --format json --count {COUNT}");
    let mut listen = Watched::start(&mut scratch.command(&line));
    let builder = Client::builder(listen.address(), Auth::v2c("public"));
    let client =
        builder.retry(Retry::none()).timeout(Duration::from_millis(100)).connect().unwrap();
    // Nothing is read yet, so the output stalls and the rest of the traps are queued.
    for number in 0..COUNT {
        let bindings = [VarBind::new(oid!(1, 3, 9, 1), Value::Integer(number as i32))];
        client.send_trap(&oid!(1, 3, 9), 1, &bindings).unwrap();
        if number % 100 == 99 {
            wait_until_read(client.peer_addr().port());
        }
    }
    assert!(client.send_inform(&oid!(1, 3, 9), 1, &[]).is_err());
    let writes = listen.writes(COUNT);
    assert!(writes.len() < COUNT / 2, "{} writes", writes.len());
    let lines = objects(&writes.concat());
    assert!(lines.iter().enumerate().all(|(at, line)| line["varbinds"][0]["value"] == at));
    assert!(listen.child.wait().unwrap().success());
}

/// Waits until the UDP socket at `port` has no datagram queued, so that it drops none.
fn wait_until_read(port: u16) {
    let is_empty = |line: &str| {
        let words: Vec<_> = line.split_whitespace().collect();
        words[1] == format!("0100007F:{port:04X}") && words[4].ends_with(":00000000")
    };
    let sockets = || std::fs::read_to_string("/proc/net/udp").unwrap();
    crate::run_server::eventually(|| sockets().lines().any(is_empty).then_some(())).unwrap();
}
