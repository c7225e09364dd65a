//! Agents and receivers, each in a process of its own so that its CPU time can be read.
//!
//! The process is this program again, started as `--serve ROLE NUMBER`. It prints its port, answers
//! each line of its input with a number, and ends when its input does.

use std::cell::RefCell;
use std::io::{BufRead, BufReader, Write, stdin};
use std::net::{SocketAddr, UdpSocket};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use std::{env, fs, thread};

use sansnmp_core::v3::{AuthProtocol, PrivProtocol};
use sansnmp_core::{Oid, Value};
use sansnmp_tokio::agent::Proxy;
use sansnmp_tokio::{
    Auth, BoxFuture, GetNextResult, GetResult, MibHandler, OidTable, RequestContext, VarBind,
};

use super::syscall_baseline::{BATCH, Batched};
use crate::benchmarks::{gateways, secured, subagents};
use crate::fixture::{self, AUTH_PASSWORD, PRIV_PASSWORD, ROOT, SCALAR_VALUE};
use crate::measure::count_allocations;
use crate::tokio_runtime;

/// How many traps this process has received and found right.
static TRAPS: AtomicU64 = AtomicU64::new(0);

pub struct Server {
    child: RefCell<Child>,
    /// snmpd and the command have none.
    answers: Option<RefCell<BufReader<ChildStdout>>>,
    pub address: SocketAddr,
}

impl Server {
    pub fn start(role: &str, number: usize) -> Self {
        let mut command = Command::new(env::current_exe().unwrap());
        let mut child = command
            .args(["--serve", role, &number.to_string()])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut answers = BufReader::new(child.stdout.take().unwrap());
        let address = ([127, 0, 0, 1], read_number(&mut answers) as u16).into();
        Self { child: child.into(), answers: Some(answers.into()), address }
    }

    /// `sansnmp agent` at its defaults, with the lines of a `recording`.
    pub fn command(recording: &[u8]) -> Self {
        Self::command_on("127.0.0.1:0", recording)
    }

    pub fn command_on(address: &str, recording: &[u8]) -> Self {
        let folder = env::current_exe().unwrap().with_file_name("command");
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join("device.snmprec"), recording).unwrap();
        let mut child = sansnmp()
            .args(["agent", "-c", "public", "--listen", address, "--data", "device.snmprec"])
            .current_dir(&folder)
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut messages = BufReader::new(child.stderr.as_mut().unwrap()).lines();
        let address = messages.find_map(|line| line.ok()?.split_once("on udp:")?.1.parse().ok());
        Self { child: child.into(), answers: None, address: address.expect("the agent ended") }
    }

    /// A program that is to listen at `address`, and its output.
    pub fn printing(command: &mut Command, address: SocketAddr) -> (Self, ChildStdout) {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let output = child.stdout.take().unwrap();
        while !is_bound(address) {
            assert!(child.try_wait().unwrap().is_none(), "{command:?} ended");
            thread::sleep(Duration::from_millis(10));
        }
        (Self { child: child.into(), answers: None, address }, output)
    }

    /// snmpd with the same objects, and none of the modules that it does not need for them.
    pub fn snmpd() -> Self {
        Self::snmpd_with("rocommunity public")
    }

    /// The same, with these lines of access control.
    pub fn snmpd_with(access: &str) -> Self {
        let address = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        Self::snmpd_at("udp", address, access, &["-I", "override,vacm_conf"])
    }

    pub fn snmpd_over_dtls() -> Self {
        let address = UdpSocket::bind("[::1]:0").unwrap().local_addr().unwrap();
        let fingerprint = secured::certificates("manager", "agent").fingerprint().to_string();
        let access = format!(
            "[snmp] localCert agent\n[snmp] trustCert manager\ncertSecName 10 {} --sn ops\nrouser -s tsm ops authpriv",
            fingerprint.trim_start_matches("SHA256:")
        );
        Self::snmpd_at("dtlsudp6", address, &access, &["-I", "override,vacm_conf,snmpEngine"])
    }

    /// snmpd as an AgentX master at `socket`, with none of the objects.
    pub fn snmpd_as_master(socket: &str) -> Self {
        let address = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        Self::snmpd_at(
            "udp",
            address,
            "rocommunity public\nmaster agentx",
            &["-x", socket, "-I", "agentx,vacm_conf"],
        )
    }

    /// snmpd as a proxy for the objects of `device`.
    pub fn snmpd_as_proxy(device: SocketAddr) -> Self {
        let address = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let config =
            format!("rocommunity public\nproxy -v2c -c public {device} .{}", Oid::from(ROOT));
        Self::snmpd_at("udp", address, &config, &["-I", "proxy,vacm_conf"])
    }

    pub fn snmpd_as_subagent(socket: &str) -> Self {
        Self::snmpd_at(
            "udp",
            ([127, 0, 0, 1], 0).into(),
            "",
            &["-X", "-x", socket, "-I", "override"],
        )
    }

    fn snmpd_at(transport: &str, address: SocketAddr, access: &str, flags: &[&str]) -> Self {
        let folder = env::current_exe().unwrap().with_file_name("snmpd");
        let mut config = format!("{access}\ndontLogTCPWrappersConnects yes\n");
        for VarBind { oid, value } in fixture::rows().into_iter().chain([fixture::scalar()]) {
            let kind = match value {
                Value::OctetString(_) => "octet_str",
                Value::Gauge32(_) => "uinteger",
                Value::Counter32(_) => "counter",
                _ => "integer",
            };
            config += &format!("override .{oid} {kind} {value}\n");
        }
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join("bench.conf"), config).unwrap();
        let mut command = Command::new("/usr/sbin/snmpd");
        command
            .args(flags)
            .args(["-f", "-C", "-c"])
            .arg(folder.join("bench.conf"))
            .arg("-Lf")
            .arg(folder.join("log"));
        let child = command
            .arg(format!("{transport}:{address}"))
            .env("SNMP_PERSISTENT_DIR", &folder)
            .spawn()
            .unwrap();
        thread::sleep(Duration::from_secs(1));
        Self { child: child.into(), answers: None, address }
    }

    pub fn pid(&self) -> u32 {
        self.child.borrow().id()
    }

    fn ask(&self, question: &str) -> Option<u64> {
        let answers = self.answers.as_ref()?;
        writeln!(self.child.borrow_mut().stdin.as_mut()?, "{question}").unwrap();
        Some(read_number(&mut answers.borrow_mut()))
    }

    pub fn count_allocations(&self, on: i32) -> Option<u64> {
        self.ask(&on.to_string())
    }

    pub fn traps(&self) -> u64 {
        self.ask("traps").unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let child = self.child.get_mut();
        child.kill().and_then(|()| child.wait()).unwrap();
    }
}

fn is_bound(address: SocketAddr) -> bool {
    fs::read_to_string("/proc/net/udp").unwrap().contains(&format!(":{:04X} ", address.port()))
}

/// The command that `run` has built.
pub fn sansnmp() -> Command {
    let mut command = Command::new(env::var_os("BENCH_COMMAND").expect("use tests/bench/run"));
    command.env("XDG_STATE_HOME", env::current_exe().unwrap().with_file_name("state"));
    command
}

pub fn cisco_recording() -> Vec<u8> {
    fs::read(env::var_os("BENCH_RECORDING").expect("use tests/bench/run")).unwrap()
}

/// The fixture's objects in snmprec.
pub fn fixture_recording() -> Vec<u8> {
    let line = |(oid, value): (&Oid, &Value)| format!("{oid}|{}|{value}\n", value.tag());
    objects(0).iter().map(line).collect::<String>().into()
}

fn read_number(answers: &mut BufReader<ChildStdout>) -> u64 {
    answers.lines().next().expect("the server ended").unwrap().parse().unwrap()
}

fn announce(address: SocketAddr) {
    println!("{}", address.port());
    thread::spawn(|| {
        for question in stdin().lines().map_while(Result::ok) {
            println!(
                "{}",
                question
                    .parse()
                    .map_or_else(|_| TRAPS.load(Ordering::Relaxed), |on| count_allocations(on))
            );
        }
        std::process::exit(0);
    });
}

/// The fixture's objects, and `extra` more after them.
fn objects(extra: usize) -> OidTable<Value> {
    let more =
        (0..extra).map(|index| VarBind::new(extra_object(index), Value::Counter32(index as u32)));
    fixture::rows()
        .into_iter()
        .chain([fixture::scalar()])
        .chain(more)
        .map(|binding| (binding.oid, binding.value))
        .collect()
}

pub fn extra_object(index: usize) -> Oid {
    Oid::from(ROOT).join(&[3, 1, index as u32 / 10_000, index as u32 % 10_000])
}

struct AsyncHandler(OidTable<Value>);

impl MibHandler for AsyncHandler {
    fn get<'a>(&'a self, _: &'a RequestContext, oid: &'a Oid) -> BoxFuture<'a, GetResult> {
        Box::pin(async move { self.0.get(oid).cloned().into() })
    }

    fn get_next<'a>(&'a self, _: &'a RequestContext, oid: &'a Oid) -> BoxFuture<'a, GetNextResult> {
        Box::pin(async move {
            self.0.get_next(oid).map(|(oid, value)| VarBind::new(oid.clone(), value.clone())).into()
        })
    }
}

/// The process's main function.
pub fn serve(role: &str, number: usize) {
    use sansnmp_tokio::Agent;
    let run = |builder: sansnmp_tokio::AgentBuilder| async {
        let agent = builder.community("public").build().await.unwrap();
        announce(agent.local_addr());
        agent.run().await.unwrap();
    };
    let on_loopback = || Agent::builder().bind("127.0.0.1:0");
    let run_blocking = |builder: sansnmp_blocking::AgentBuilder| {
        let agent = builder.community("public").build().unwrap();
        announce(agent.local_addr());
        agent.run().unwrap();
    };
    let blocking_on_loopback = || sansnmp_blocking::Agent::builder().bind("127.0.0.1:0");
    let proxy = || Proxy::new(format!("127.0.0.1:{number}"), Auth::v2c("public"));
    match role {
        // Every loopback address is this agent. The benchmarks' namespace has no other address.
        "responder" => tokio_runtime(1).block_on(run(Agent::builder()
            .bind("0.0.0.0:0")
            .usm_user("admin", |user| {
                user.auth(AuthProtocol::Sha256, AUTH_PASSWORD)
                    .privacy(PrivProtocol::Aes128, PRIV_PASSWORD)
            })
            .sync_handler(ROOT.into(), objects(0)))),
        "devices" => super::devices::serve(number, announce),
        "responder with users" => {
            let users = (0..number).map(crate::benchmarks::passwords::user);
            let builder = users.fold(Agent::builder(), |builder, [name, auth, privacy]| {
                builder.usm_user(name, |user| {
                    user.auth(AuthProtocol::Sha256, auth).privacy(PrivProtocol::Aes128, privacy)
                })
            });
            tokio_runtime(1)
                .block_on(run(builder.bind("0.0.0.0:0").sync_handler(ROOT.into(), objects(0))))
        }
        "agent" => {
            tokio_runtime(1).block_on(run(on_loopback().sync_handler(ROOT.into(), objects(number))))
        }
        "dtls agent" => {
            let builder =
                Agent::builder().bind_dtls("[::1]:0", &secured::certificates("agent", "manager"));
            tokio_runtime(1).block_on(run(builder.sync_handler(ROOT.into(), objects(0))))
        }
        "subagent" => {
            let builder = Agent::builder().agentx(subagents::socket(number));
            tokio_runtime(1).block_on(run(builder.sync_handler(ROOT.into(), objects(0))))
        }
        "blocking subagent" => {
            let builder = sansnmp_blocking::Agent::builder().agentx(subagents::socket(number));
            run_blocking(builder.sync_handler(ROOT.into(), objects(0)));
        }
        "large subagent" => {
            let builder = sansnmp_blocking::Agent::builder().agentx(subagents::socket(number));
            run_blocking(builder.sync_handler(ROOT.into(), objects(gateways::ROWS)));
        }
        "master" => {
            tokio_runtime(1).block_on(run(on_loopback().agentx_master(subagents::socket(number))))
        }
        "blocking master" => {
            run_blocking(blocking_on_loopback().agentx_master(subagents::socket(number)))
        }
        "proxy" => tokio_runtime(1).block_on(run(on_loopback().proxy(ROOT.into(), proxy()))),
        "blocking proxy" => run_blocking(blocking_on_loopback().proxy(ROOT.into(), proxy())),
        "agent with a large configuration" => {
            let builder = crate::benchmarks::large_configurations::configure(on_loopback(), number);
            tokio_runtime(1).block_on(run(builder.sync_handler(ROOT.into(), objects(0))))
        }
        "agent on cores" => tokio_runtime(number)
            .block_on(run(on_loopback().workers(number).sync_handler(ROOT.into(), objects(0)))),
        "agent with async handler" => tokio_runtime(1)
            .block_on(run(on_loopback().handler(ROOT.into(), Arc::new(AsyncHandler(objects(0)))))),
        "blocking agent" => {
            let builder = blocking_on_loopback();
            let builder = if number == 0 { builder } else { builder.workers(number) };
            run_blocking(builder.sync_handler(ROOT.into(), objects(0)));
        }
        "receiver" => tokio_runtime(1).block_on(receive_traps()),
        "receiver in a task" => {
            tokio_runtime(1).block_on(async { tokio::spawn(receive_traps()).await.unwrap() })
        }
        "blocking receiver" => {
            let builder = sansnmp_blocking::NotificationReceiver::builder().bind("127.0.0.1:0");
            let receiver = builder.community("public").build().unwrap();
            announce(receiver.local_addr());
            while let Ok(trap) = receiver.recv() {
                count_trap(trap.varbinds()[0].value == Value::Integer(SCALAR_VALUE));
            }
        }
        "async-snmp agent" => tokio_runtime(1).block_on(peer::agent()),
        "async-snmp receiver" => tokio_runtime(1).block_on(peer::receiver()),
        "floor" => {
            let reply = if number == 1 {
                fixture::response(&[fixture::scalar()])
            } else {
                fixture::response(&fixture::rows())
            };
            let mut socket = Batched::bind();
            announce(socket.socket.local_addr().unwrap());
            loop {
                let count = socket.receive().len();
                socket.reply(count, &reply);
            }
        }
        "floor receiver" => {
            let (mut socket, trap) = (Batched::bind(), fixture::trap());
            announce(socket.socket.local_addr().unwrap());
            loop {
                socket.receive().for_each(|datagram| count_trap(datagram == trap));
            }
        }
        "floor receiver on tokio" => tokio_runtime(1).block_on(async {
            let (mut socket, trap) = (Batched::bind(), fixture::trap());
            socket.socket.set_nonblocking(true).unwrap();
            let watched =
                tokio::net::UdpSocket::from_std(socket.socket.try_clone().unwrap()).unwrap();
            announce(socket.socket.local_addr().unwrap());
            loop {
                watched.readable().await.unwrap();
                let _ = watched.try_io(tokio::io::Interest::READABLE, || {
                    let count = socket.receive().map(|it| count_trap(it == trap)).count();
                    if count < BATCH { Err(std::io::ErrorKind::WouldBlock.into()) } else { Ok(()) }
                });
            }
        }),
        _ => panic!("no role is called {role}"),
    }
}

async fn receive_traps() {
    let builder = sansnmp_tokio::NotificationReceiver::builder().bind("127.0.0.1:0");
    let receiver = builder.community("public").build().await.unwrap();
    announce(receiver.local_addr());
    while let Ok(trap) = receiver.recv().await {
        count_trap(trap.varbinds()[0].value == Value::Integer(SCALAR_VALUE));
    }
}

fn count_trap(is_right: bool) {
    assert!(is_right);
    TRAPS.fetch_add(1, Ordering::Relaxed);
}

/// async-snmp's side.
pub mod peer {
    use std::sync::Arc;

    use async_snmp::handler::{
        BoxFuture, GetNextResult, GetResult, HandlerResult, MibHandler, OidTable, RequestContext,
    };
    use async_snmp::{Agent, NotificationReceiver, Oid, Value, VarBind};
    use sansnmp_core::Value as Ours;

    use super::{ROOT, SCALAR_VALUE, announce, count_trap};

    pub fn binding(oid: &sansnmp_core::Oid, value: &Ours) -> VarBind {
        let value = match value {
            Ours::OctetString(bytes) => Value::OctetString(bytes.clone()),
            Ours::Gauge32(number) => Value::Gauge32(*number),
            Ours::Counter32(number) => Value::Counter32(*number),
            _ => Value::Integer(value.as_i32().unwrap()),
        };
        VarBind::new(Oid::from_slice(oid.arcs()), value)
    }

    struct Handler(OidTable<Value>);

    impl MibHandler for Handler {
        fn get<'a>(
            &'a self,
            _: &'a RequestContext,
            oid: &'a Oid,
        ) -> BoxFuture<'a, HandlerResult<GetResult>> {
            Box::pin(async move {
                Ok(self.0.get(oid).cloned().map_or(GetResult::NoSuchObject, GetResult::Value))
            })
        }

        fn get_next<'a>(
            &'a self,
            _: &'a RequestContext,
            oid: &'a Oid,
        ) -> BoxFuture<'a, HandlerResult<GetNextResult>> {
            let found = |(oid, value): (&Oid, &Value)| {
                GetNextResult::Value(VarBind::new(oid.clone(), value.clone()))
            };
            Box::pin(
                async move { Ok(self.0.get_next(oid).map_or(GetNextResult::EndOfMibView, found)) },
            )
        }
    }

    pub(super) async fn agent() {
        let mut table = OidTable::new();
        for VarBind { oid, value } in
            super::objects(0).iter().map(|(oid, value)| binding(oid, value))
        {
            table.insert(oid, value);
        }
        let builder = Agent::builder()
            .bind("127.0.0.1:0")
            .community(b"public".as_slice())
            .allow_all_access()
            .without_builtin_handlers();
        let agent = builder
            .handler(Oid::from_slice(&ROOT), Arc::new(Handler(table)))
            .build()
            .await
            .unwrap();
        announce(agent.local_addr());
        agent.run().await.unwrap();
    }

    pub(super) async fn receiver() {
        let builder =
            NotificationReceiver::builder().bind("127.0.0.1:0").community(b"public".as_slice());
        let receiver = builder.accept_all_notifications().build().await.unwrap();
        announce(receiver.local_addr());
        while let Ok(received) = receiver.recv().await {
            count_trap(
                received.notification.varbinds().last().unwrap().value
                    == Value::Integer(SCALAR_VALUE),
            );
        }
    }
}
