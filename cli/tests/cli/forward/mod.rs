//! `listen`'s `[[forward]]` tables.

mod config;
mod programs;
mod queues;
mod versions;

use std::net::UdpSocket;

use sansnmp_blocking::{Auth, Client, Oid, UdpClient, Value, VarBind, oid};
use serde_json::Value as Json;

use crate::run_server::{Scratch, Server, eventually};

const LISTEN: &str = "listen -c in --config c --format json";

fn to_target(address: impl std::fmt::Display, keys: &str) -> String {
    format!("[[forward]]\ntarget = '{address}'\ncommunity = 'in'\n{keys}\n")
}

fn to_script(script: &str, keys: &str) -> String {
    format!("[[forward]]\ncommand = ['sh', '-c', '''{script}''']\n{keys}\n")
}

fn receiver() -> Server {
    Scratch::new().start("listen -c in --format json")
}

/// A receiver that never answers, and a forward that waits for it for ever.
fn silent_target() -> (UdpSocket, String) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let table = to_target(socket.local_addr().unwrap(), "kind = 'inform'\ntimeout = 600");
    (socket, table)
}

fn client(server: &Server) -> UdpClient {
    Client::builder(server.udp.as_str(), Auth::v2c("in")).connect().unwrap()
}

/// Sends an inform with each uptime and a string of `size` bytes. All are queued once this returns.
fn inform(server: &Server, uptimes: std::ops::Range<u32>, size: usize) {
    let (client, trap): (_, Oid) = (client(server), oid!(1, 3, 9, 0, 1));
    let bindings = [VarBind::new(oid!(1, 3, 9, 1), Value::from("x".repeat(size)))];
    uptimes.for_each(|uptime| client.send_inform(&trap, uptime, &bindings).unwrap());
}

/// Waits until `read` gives `count` lines of JSON.
fn lines(count: usize, read: impl Fn() -> String) -> Vec<Json> {
    let text = eventually(|| Some(read()).filter(|it| it.matches('\n').count() >= count));
    let text = text.unwrap_or_else(|| panic!("fewer than {count} lines: {}", read()));
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn uptimes(lines: &[Json]) -> Vec<u64> {
    lines.iter().map(|it| it["uptime"].as_u64().unwrap()).collect()
}

fn file(scratch: &Scratch, name: &str) -> String {
    std::fs::read_to_string(scratch.0.path().join(name)).unwrap_or_default()
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in {text}");
}
