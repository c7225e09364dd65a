//! Devices that each have passwords of their own, from cold, on a runtime with one thread.

use std::future::poll_fn;
use std::pin::pin;
use std::time::{Duration, Instant};

use futures_util::stream::{self, StreamExt};
use sansnmp_core::v3::{AuthProtocol, PrivProtocol};
use sansnmp_tokio::{Auth, Client, Oid, UdpTransport};

use super::clients::{WINDOW, check, peer_get, peer_socket};
use crate::fixture::{self, SCALAR};
use crate::measure::{cpu_time, in_own_process};
use crate::peers::servers::Server;
use crate::tokio_runtime;

pub const DEVICES: usize = 3000;

/// The name and the two passwords of a device's user.
pub fn user(index: usize) -> [String; 3] {
    ["user", "authpass", "privpass"].map(|word| format!("{word}{index}"))
}

async fn ours(port: u16) {
    let (socket, oid) = (UdpTransport::bind("127.0.0.1:0").await.unwrap(), Oid::from(SCALAR));
    let get = async |index| {
        let [name, auth, privacy] = user(index);
        let user =
            Auth::usm(name).auth(AuthProtocol::Sha256, auth).privacy(PrivProtocol::Aes128, privacy);
        let client = Client::builder(fixture::target(index, port), user).build_with(&socket);
        check(&client.unwrap().get(&oid).await.unwrap());
    };
    stream::iter(0..DEVICES).for_each_concurrent(WINDOW, get).await;
}

async fn peer(port: u16) {
    use async_snmp::{Auth, AuthProtocol, ClientBuilder, Oid, PrivProtocol, UsmConfig};
    let (socket, oid) = (peer_socket().await, Oid::from_slice(&SCALAR));
    let get = async |index| {
        let [name, auth, privacy] = user(index);
        let user = UsmConfig::new(name).auth_priv(
            AuthProtocol::Sha256,
            auth,
            PrivProtocol::Aes128,
            privacy,
        );
        let handle = socket.handle(fixture::target(index, port)).unwrap();
        let client = ClientBuilder::new(Auth::Usm(user.unwrap())).build_with_transport(handle);
        peer_get(&client.unwrap(), &oid).await;
    };
    stream::iter(0..DEVICES).for_each_concurrent(WINDOW, get).await;
}

/// Prints what `work` costs, and the longest that a timer of 1 ms beside it has taken.
fn measure(name: &str, work: impl Future<Output = ()>) {
    let (pid, mut longest) = (std::process::id(), Duration::ZERO);
    let (started, cpu) = (Instant::now(), cpu_time(pid));
    tokio_runtime(1).block_on(async {
        let ticking = async {
            loop {
                let before = Instant::now();
                tokio::time::sleep(Duration::from_millis(1)).await;
                longest = longest.max(before.elapsed());
            }
        };
        let (mut work, mut ticking) = (pin!(work), pin!(ticking));
        poll_fn(|cx| {
            let _ = ticking.as_mut().poll(cx);
            work.as_mut().poll(cx)
        })
        .await;
    });
    let [elapsed, cpu] = [started.elapsed(), cpu_time(pid) - cpu].map(|it| it.as_secs_f64());
    println!("| {name} | {elapsed:.2} | {cpu:.2} | {:.0} |", longest.as_secs_f64() * 1e3);
}

/// The library counts the cores once, and an earlier benchmark may have had only one.
pub fn fleet() {
    print!("{}", in_own_process(&["--passwords"]));
}

/// The main function of the process that is measured.
pub fn compare() {
    let agent = Server::start("responder with users", DEVICES);
    println!("| | elapsed, s | CPU, s | longest wait for a timer of 1 ms, ms |");
    println!("| --- | ---: | ---: | ---: |");
    measure("sansnmp-tokio", ours(agent.address.port()));
    measure("async-snmp", peer(agent.address.port()));
}
