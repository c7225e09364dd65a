//! Managers, all asking the same responder in another process.

use std::net::{SocketAddr, UdpSocket};
use std::time::Duration;

use futures_util::stream::{self, StreamExt};
use sansnmp_core::manager::Auth;
use sansnmp_core::v3::{AuthProtocol, PrivProtocol};
use sansnmp_core::{Oid, Value, VarBind};

use crate::fixture::{self, AUTH_PASSWORD, PRIV_PASSWORD, SCALAR, SCALAR_VALUE};
use crate::measure::{Contender, compare, heap_in_use};
use crate::peers::netsnmp;
use crate::peers::servers::Server;
use crate::peers::syscall_baseline::Batched;
use crate::tokio_runtime;

const COUNT: usize = 1500;
pub const TARGETS: usize = 10_000;
pub const WINDOW: usize = 256;
const TIMEOUT: Option<Duration> = Some(Duration::from_secs(5));

fn our_auth(is_v3: bool) -> Auth {
    let user = Auth::usm("admin")
        .auth(AuthProtocol::Sha256, AUTH_PASSWORD)
        .privacy(PrivProtocol::Aes128, PRIV_PASSWORD);
    if is_v3 { user.into() } else { Auth::v2c("public") }
}

fn peer_auth(is_v3: bool) -> async_snmp::Auth {
    use async_snmp::{Auth, AuthProtocol, MasterKeys, PrivProtocol, UsmConfig};
    let user = || {
        let keys = MasterKeys::new(AuthProtocol::Sha256, AUTH_PASSWORD.as_bytes())
            .and_then(|keys| keys.with_privacy(PrivProtocol::Aes128, PRIV_PASSWORD.as_bytes()));
        UsmConfig::new("admin").with_master_keys(keys.unwrap()).unwrap()
    };
    if is_v3 { Auth::Usm(user()) } else { Auth::v2c("public") }
}

pub fn check(binding: &VarBind) {
    assert!(matches!(binding.value, Value::Integer(SCALAR_VALUE)));
}

pub async fn peer_get(client: &async_snmp::Client, oid: &async_snmp::Oid) {
    assert!(matches!(
        client.get(oid).await.unwrap().single().unwrap().value,
        async_snmp::Value::Integer(SCALAR_VALUE)
    ));
}

fn blocking(agent: SocketAddr, is_v3: bool) -> Vec<Contender<'static>> {
    let builder = sansnmp_blocking::Client::builder(agent, our_auth(is_v3));
    let ours = |name, builder: sansnmp_blocking::ClientBuilder| {
        let (client, oid) = (builder.connect().unwrap(), Oid::from(SCALAR));
        Contender::each(name, move || check(&client.get(&oid).unwrap()))
    };
    let refusing = builder.clone().refuse(sansnmp_blocking::Workaround::ForeignSource);
    let refusing = ours("sansnmp-blocking, refusing other addresses", refusing);
    let ours = ours("sansnmp-blocking", builder);

    let mut session = if is_v3 {
        use snmp2::v3::{Auth, AuthProtocol, Cipher, Security};
        let privacy =
            Auth::AuthPriv { cipher: Cipher::Aes128, privacy_password: PRIV_PASSWORD.into() };
        let security = Security::new(b"admin", AUTH_PASSWORD.as_bytes())
            .with_auth_protocol(AuthProtocol::Sha256)
            .with_auth(privacy);
        let mut session = snmp2::SyncSession::new_v3(agent, TIMEOUT, 1, security).unwrap();
        session.init().unwrap();
        session
    } else {
        snmp2::SyncSession::new_v2c(agent, b"public", TIMEOUT, 1).unwrap()
    };
    let oid = snmp2::Oid::from(&SCALAR.map(u64::from)).unwrap();
    let snmp2 = Contender::each("snmp2", move || {
        let value = session.get(&oid).unwrap().varbinds.next().unwrap().1;
        assert!(
            matches!(value, snmp2::Value::Integer(number) if number == i64::from(SCALAR_VALUE))
        );
    });
    let session = netsnmp::Session::open(agent, is_v3);
    vec![ours, refusing, snmp2, Contender::each("net-snmp", move || session.get())]
}

fn connected(agent: SocketAddr) -> UdpSocket {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.connect(agent).and_then(|()| socket.set_read_timeout(TIMEOUT)).unwrap();
    socket
}

/// A floor's request, and the reply that it expects.
fn canned() -> (&'static [u8], &'static [u8]) {
    (fixture::get(SCALAR.into()).leak(), fixture::response(&[fixture::scalar()]).leak())
}

pub fn blocking_get() {
    let agent = Server::start("responder", 0);
    compare(COUNT, blocking_getters(agent.address, false));
}

pub fn blocking_getters(agent: SocketAddr, is_v3: bool) -> Vec<Contender<'static>> {
    let (socket, mut buffer, (request, reply)) = (connected(agent), [0; 2048], canned());
    let [mut protect, mut protect_too] = [(); 2].map(|()| cryptography(is_v3));
    let mut contenders = blocking(agent, is_v3);
    contenders.push(Contender::each("floor: connected socket", move || {
        let len = socket.send(request).and_then(|_| socket.recv(&mut buffer)).unwrap();
        assert_eq!(buffer[..len], reply[..]);
        protect();
    }));
    // A socket that takes replies from any address, as some devices need, cannot be connected.
    let socket = UdpSocket::bind("0.0.0.0:0").unwrap();
    socket.set_read_timeout(TIMEOUT).unwrap();
    contenders.push(Contender::each("floor: sendto and recvfrom", move || {
        let (len, _) =
            socket.send_to(request, agent).and_then(|_| socket.recv_from(&mut buffer)).unwrap();
        assert_eq!(buffer[..len], reply[..]);
        protect_too();
    }));
    contenders
}

/// What a floor adds in SNMPv3: a MAC and the cipher for two messages of a GET's size, with the keys
/// set up beforehand.
fn cryptography(is_v3: bool) -> impl FnMut() {
    use cfb_mode::cipher::InnerIvInit;
    use hmac::{KeyInit, Mac};
    let hmac = hmac::Hmac::<sha2::Sha256>::new_from_slice(&[1; 32]).unwrap();
    let (aes, mut message) = (aes::Aes128Enc::new(&[2; 16].into()), [0; 150]);
    move || {
        for _ in 0..2 * u8::from(is_v3) {
            cfb_mode::Encryptor::inner_iv_init(&aes, &[3; 16].into()).encrypt(&mut message[100..]);
            let mac = hmac.clone().chain_update(message).finalize();
            message[..32].copy_from_slice(std::hint::black_box(mac.as_bytes()));
        }
    }
}

/// Each has a current-thread runtime of its own.
fn on_tokio(agent: SocketAddr, is_v3: bool) -> Vec<Contender<'static>> {
    let (runtime, oid) = (tokio_runtime(1), Oid::from(SCALAR));
    let client = runtime
        .block_on(sansnmp_tokio::Client::builder(agent.to_string(), our_auth(is_v3)).connect())
        .unwrap();
    let ours = Contender::new("sansnmp-tokio", move |count| {
        runtime.block_on(async {
            for _ in 0..count {
                check(&client.get(&oid).await.unwrap());
            }
        });
    });
    let runtime = tokio_runtime(1);
    let client = runtime
        .block_on(async_snmp::Client::builder(agent.to_string(), peer_auth(is_v3)).connect())
        .unwrap();
    let peer = Contender::new("async-snmp", move |count| {
        // As a task it is spared the wake-up of `block_on` by its socket's task.
        let (client, oid) = (client.clone(), async_snmp::Oid::from_slice(&SCALAR));
        let gets = runtime.spawn(async move {
            for _ in 0..count {
                peer_get(&client, &oid).await;
            }
        });
        runtime.block_on(gets).unwrap();
    });
    vec![ours, peer]
}

pub fn async_get() {
    let agent = Server::start("responder", 0);
    compare(COUNT, async_getters(agent.address));
}

fn async_getters(agent: SocketAddr) -> Vec<Contender<'static>> {
    let (request, reply) = canned();
    let mut contenders = on_tokio(agent, false);
    let (builder, oid) =
        (sansnmp_smol::Client::builder(agent.to_string(), our_auth(false)), Oid::from(SCALAR));
    let client = smol::block_on(builder.connect()).unwrap();
    contenders.push(Contender::new("sansnmp-smol", move |count| {
        smol::block_on(async {
            for _ in 0..count {
                check(&client.get(&oid).await.unwrap());
            }
        });
    }));

    let (runtime, socket) = (tokio_runtime(1), connected(agent));
    socket.set_nonblocking(true).unwrap();
    let socket = runtime.block_on(async { tokio::net::UdpSocket::from_std(socket) }).unwrap();
    contenders.push(Contender::new("floor: bare tokio", move |count| {
        runtime.block_on(async {
            let mut buffer = [0; 2048];
            for _ in 0..count {
                socket.send(request).await.unwrap();
                let len = socket.recv(&mut buffer).await.unwrap();
                assert_eq!(buffer[..len], reply[..]);
            }
        });
    }));
    let socket = smol::Async::new(connected(agent)).unwrap();
    contenders.push(Contender::new("floor: bare smol", move |count| {
        smol::block_on(async {
            let mut buffer = [0; 2048];
            for _ in 0..count {
                socket.send(request).await.unwrap();
                let len = socket.recv(&mut buffer).await.unwrap();
                assert_eq!(buffer[..len], reply[..]);
            }
        });
    }));
    contenders
}

pub fn v3_blocking_get() {
    let agent = Server::start("responder", 0);
    compare(COUNT, blocking_getters(agent.address, true));
}

pub fn v3_async_get() {
    let agent = Server::start("responder", 0);
    compare(COUNT, on_tokio(agent.address, true));
}

pub fn our_clients(
    socket: &sansnmp_tokio::UdpTransport,
    port: u16,
    count: usize,
    is_v3: bool,
) -> Vec<sansnmp_tokio::Client> {
    let auth = our_auth(is_v3);
    let client = |index| {
        sansnmp_tokio::Client::builder(fixture::target(index, port), auth.clone())
            .build_with(socket)
    };
    (0..count).map(|index| client(index).unwrap()).collect()
}

pub fn blocking_clients(
    socket: &sansnmp_blocking::UdpTransport,
    port: u16,
    count: usize,
    is_v3: bool,
) -> Vec<sansnmp_blocking::Client> {
    let auth = our_auth(is_v3);
    let client = |index| {
        sansnmp_blocking::Client::builder(fixture::target(index, port), auth.clone())
            .build_with(socket)
    };
    (0..count).map(|index| client(index).unwrap()).collect()
}

pub async fn our_poll(clients: &[sansnmp_tokio::Client]) {
    let oid = Oid::from(SCALAR);
    stream::iter(clients)
        .for_each_concurrent(WINDOW, async |client| check(&client.get(&oid).await.unwrap()))
        .await;
}

pub async fn peer_socket() -> async_snmp::UdpTransport {
    async_snmp::UdpTransport::builder()
        .bind("127.0.0.1:0")
        .recv_buffer_size(4 << 20)
        .build()
        .await
        .unwrap()
}

pub fn peer_clients(
    socket: &async_snmp::UdpTransport,
    port: u16,
    count: usize,
    is_v3: bool,
) -> Vec<async_snmp::Client> {
    let auth = peer_auth(is_v3);
    let client = |index| {
        async_snmp::ClientBuilder::new(auth.clone())
            .build_with_transport(socket.handle(fixture::target(index, port))?)
    };
    (0..count).map(|index| client(index).unwrap()).collect()
}

pub async fn peer_poll(clients: &[async_snmp::Client]) {
    let oid = async_snmp::Oid::from_slice(&SCALAR);
    stream::iter(clients).for_each_concurrent(WINDOW, |client| peer_get(client, &oid)).await;
}

pub fn fleet() {
    let agent = Server::start("responder", 0);
    let (port, [runtime, peer_runtime]) = (agent.address.port(), [1, 1].map(tokio_runtime));
    let socket = runtime.block_on(sansnmp_tokio::UdpTransport::bind("127.0.0.1:0")).unwrap();
    let clients = our_clients(&socket, port, TARGETS, false);
    let ours =
        Contender::new("sansnmp-tokio", |count| runtime.block_on(our_poll(&clients[..count])));

    let (socket, oids) =
        (sansnmp_blocking::UdpTransport::bind("127.0.0.1:0").unwrap(), [Oid::from(SCALAR)]);
    let clients = blocking_clients(&socket, port, TARGETS, false);
    let blocking = Contender::new("sansnmp-blocking", |count| {
        let mut poller = socket.poller();
        clients[..count].iter().for_each(|client| poller.get((), client, &oids));
        assert_eq!(poller.inspect(|done| check(&done.varbinds[0])).count(), count);
    });

    let socket = peer_runtime.block_on(peer_socket());
    let clients = peer_clients(&socket, port, TARGETS, false);
    let peer =
        Contender::new("async-snmp", |count| peer_runtime.block_on(peer_poll(&clients[..count])));

    let session = netsnmp::Session::open(agent.address, false);
    let hosts = fixture::hosts(TARGETS);
    let net_snmp = Contender::new("net-snmp", |count| session.poll(&hosts[..count], port, WINDOW));

    let (mut bare, request, reply) =
        (Batched::bind(), fixture::get(SCALAR.into()), fixture::response(&[fixture::scalar()]));
    let floor = Contender::new("floor: sendmmsg and recvmmsg", |count| {
        bare.exchange(
            count,
            WINDOW,
            |index| fixture::target(index, port),
            &request,
            |answer| answer == reply,
        );
    });
    compare(TARGETS, vec![ours, blocking, peer, net_snmp, floor]);
}

/// The heap that clients keep once each has had an answer, their handles included.
pub fn idle_memory() {
    let agent = Server::start("responder", 0);
    let port = agent.address.port();
    println!("| bytes for each of {TARGETS} targets | v2c | v3 |\n| --- | ---: | ---: |");
    let ours = [false, true].map(|is_v3| {
        tokio_runtime(1).block_on(async {
            let socket = sansnmp_tokio::UdpTransport::bind("127.0.0.1:0").await.unwrap();
            // What a socket needs for any number of targets is not a target's.
            our_poll(&our_clients(&socket, port, WINDOW, is_v3)).await;
            let before = heap_in_use();
            let clients = our_clients(&socket, port, TARGETS, is_v3);
            our_poll(&clients).await;
            (heap_in_use() - before) / TARGETS
        })
    });
    println!("| sansnmp-tokio | {} | {} |", ours[0], ours[1]);
    let peer = [false, true].map(|is_v3| {
        tokio_runtime(1).block_on(async {
            let socket = peer_socket().await;
            peer_poll(&peer_clients(&socket, port, WINDOW, is_v3)).await;
            let before = heap_in_use();
            let clients = peer_clients(&socket, port, TARGETS, is_v3);
            peer_poll(&clients).await;
            (heap_in_use() - before) / TARGETS
        })
    });
    println!("| async-snmp | {} | {} |", peer[0], peer[1]);
}
