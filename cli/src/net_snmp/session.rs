//! The session with the agent that the command line names.

use std::net::SocketAddr;
use std::time::Duration;

use sansnmp_blocking::client::Settings;
use sansnmp_blocking::{
    Auth, Client, ClientBuilder, EngineId, Error, Request, Retry, TcpTransport, Transport,
    UdpTransport, oid,
};
use sansnmp_runtime::internal::system::address::wildcard_for;

use super::address::{self, Address, IpAddress};
use super::certificates;
use super::config::Config;
use super::credentials::Credentials;
pub use super::credentials::Purpose;
use super::errors::{Failure, Result};
use super::options::Invocation;
use super::request_errors;
use super::transports::Dumping;
use crate::args::endpoint::{self, Protocol};
use crate::client::{self, Route, Session, with_client};
use crate::escape::sanitize;
use crate::exit::Stop;

/// How many bindings net-snmp's tools take.
pub const MAX_BINDINGS: usize = 128;

pub fn connect(invocation: &Invocation, agent: &str, purpose: Purpose) -> Result<Session> {
    connect_with(invocation, agent, purpose, |_| {})
}

/// As [`connect`], with settings of the tool's own.
pub fn connect_with(
    invocation: &Invocation,
    agent: &str,
    purpose: Purpose,
    adjust: impl FnOnce(&mut Settings),
) -> Result<Session> {
    let credentials = Credentials::read(invocation)?;
    let mut settings = settings(&invocation.config);
    adjust(&mut settings);
    let address = address::resolve(&invocation.config, agent, purpose != Purpose::Request)
        .map_err(|why| unknown_host(invocation, agent, &why))?;
    let is_secure = matches!(&address, Address::Ip(it) if endpoint::is_secure(it.protocol));
    let opener = Opener { invocation, agent, address, settings };
    if is_secure {
        return opener.open(credentials.tsm(purpose)?);
    }
    if invocation.flags.has('T') {
        let problem = "Configuration data found but the transport can't be configured";
        return Err(Stop::usage(problem).into());
    }
    let discover = |auth| agent_engine_id(invocation, &opener.open(auth)?);
    opener.open(credentials.auth(purpose, &discover)?)
}

/// The ID of the agent's engine, which takes a request unless it is known already.
pub fn agent_engine_id(invocation: &Invocation, session: &Session) -> Result<EngineId> {
    let known = || with_client!(session, it => it.engine()).map(|it| *it.engine_id());
    if let Some(id) = known() {
        return Ok(id);
    }
    // The request may well be refused, but discovery comes before it.
    let oids = [oid!(1, 3, 6, 1, 6, 3, 10, 2, 1, 1, 0)];
    let reply = session.request(Request::get(&oids));
    let read = || EngineId::new(reply.as_ref().ok()?.first()?.value.as_bytes()?).ok();
    known().or_else(read).ok_or_else(|| match &reply {
        Err(error) => request_errors::of_session(invocation, session, error, &ToString::to_string),
        Ok(_) => Stop::Failed("the agent does not tell its engine ID".into()).into(),
    })
}

fn settings(config: &Config) -> Settings {
    let seconds = config.get("timeout").and_then(|it| it.parse::<f64>().ok());
    let seconds = seconds.filter(|&it| it > 0.0).unwrap_or(1.0);
    let retries = config.get("retries").and_then(|it| it.parse().ok()).unwrap_or(5);
    let mut settings = Settings::default();
    settings.timeout = Duration::from_secs_f64(seconds.clamp(0.001, 86_400.0));
    settings.retry = Retry::fixed(retries, Duration::ZERO);
    settings.max_oids_per_request = MAX_BINDINGS;
    settings.short_request_ids = config.is_on("16bitIDs");
    settings
}

/// net-snmp's words for every failure to open a transport.
fn unknown_host(invocation: &Invocation, agent: &str, why: &str) -> Failure {
    let why = why.split(" (os error").next().unwrap_or(why);
    Failure::Exit(
        1,
        sanitize(&format!("{}: Unknown host ({agent}) ({why})", invocation.tool.name())),
    )
}

/// All that a session needs, but for its credentials.
struct Opener<'a> {
    invocation: &'a Invocation,
    agent: &'a str,
    address: Address,
    settings: Settings,
}

impl Opener<'_> {
    fn open(&self, auth: Auth) -> Result<Session> {
        let mut settings = self.settings.clone();
        let (target, is_stream) = match &self.address {
            Address::Ip(it) => (it.socket, matches!(it.protocol, Protocol::Tcp | Protocol::Tls)),
            Address::Unix(_) => (SocketAddr::from(([127, 0, 0, 1], 0)), true),
        };
        if is_stream {
            // A request is sent once over a stream, so it waits as long as all attempts would.
            settings.timeout *= settings.retry.retries.min(1000) + 1;
        }
        let timeout = settings.timeout;
        let builder = Client::builder(target, auth).settings(settings);
        let session = match &self.address {
            Address::Ip(address) => self.over_ip(builder, address, &self.route(address)?, timeout),
            #[cfg(unix)]
            Address::Unix(path) => super::transports::unix::Socket::connect(path, timeout)
                .map_err(|error| Error::io("connect", error))
                .and_then(|socket| self.over(builder, socket, format!("Local IPC: {path}"))),
            #[cfg(not(unix))]
            Address::Unix(path) => Err(Error::config(format!("{path}: this system is not Unix"))),
        };
        session.map_err(|error| match &*error {
            Error::Network { source, .. } | Error::Io { source, .. } => {
                unknown_host(self.invocation, self.agent, &source.to_string())
            }
            _ => Stop::from(error).into(),
        })
    }

    fn route(&self, address: &IpAddress) -> Result<Route> {
        let certificates = || certificates::load(self.invocation, &address.host);
        Ok(match address.protocol {
            Protocol::Tcp => Route::Tcp,
            Protocol::Tls => Route::Tls(certificates()?),
            Protocol::Dtls => Route::Dtls(client::dtls()?, certificates()?),
            _ => Route::Udp,
        })
    }

    fn dumps(&self) -> bool {
        self.invocation.config.is_on("dumpPacket")
    }

    fn over_ip(
        &self,
        builder: ClientBuilder,
        &IpAddress { socket: target, .. }: &IpAddress,
        route: &Route,
        timeout: Duration,
    ) -> sansnmp_blocking::Result<Session> {
        let source = address::source(&self.invocation.config, target);
        let any = wildcard_for(&[target], false);
        let title = |protocol, local: SocketAddr| match (target.ip(), target.port()) {
            (ip, port) if ip.is_ipv6() => format!("{protocol}/IPv6: [{ip}]:{port}"),
            (ip, port) => format!("{protocol}: [{ip}]:{port}->[{}]:{}", local.ip(), local.port()),
        };
        match route {
            Route::Udp if self.dumps() => {
                let socket = UdpTransport::bind(source.unwrap_or(any))?;
                self.over(builder, socket.handle(target), title("UDP", socket.local_addr()))
            }
            Route::Tcp if self.dumps() && source.is_none() => {
                let stream = TcpTransport::connect_timeout(target, timeout)?;
                self.over(builder, stream, title("TCP", any))
            }
            _ => route.connect(source.into_iter().fold(builder, ClientBuilder::source)),
        }
    }

    fn over(
        &self,
        builder: ClientBuilder,
        inner: impl Transport,
        title: String,
    ) -> sansnmp_blocking::Result<Session> {
        let transport = client::AnyTransport(match self.dumps() {
            true => Box::new(Dumping { inner, title }),
            false => Box::new(inner),
        });
        builder.build_with_transport(transport).map(Session::Other)
    }
}
