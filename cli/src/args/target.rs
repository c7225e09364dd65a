//! The target, and the network options: timeout, retries and source address.

use std::cell::Cell;
use std::net::SocketAddr;
use std::time::Duration;

use clap::{Args, value_parser};
use sansnmp_blocking::client::Settings;
use sansnmp_blocking::{Auth, Client, ClientBuilder, Retry, Version, Workarounds};

use super::certificates::CertificateFlags;
use super::credentials::Credentials;
use super::endpoint::{self, Endpoint, Protocol};
use crate::client::Session;
use crate::exit::Result;

/// RFC 3417 section 3.2.
const NOTIFICATION_PORT: u16 = 162;

/// The first argument of a command that asks one device, and the options that go with it.
#[derive(Args)]
pub struct Target {
    #[arg(
        help_heading = None,
        help = "[udp:|tcp:|tls:|dtls:]HOST[:PORT], with an IPv6 address in brackets"
    )]
    target: String,

    #[command(flatten)]
    pub credentials: Credentials,

    #[command(flatten)]
    network: Network,

    #[command(flatten)]
    certificates: CertificateFlags,

    /// The workarounds that have had no warning yet, since a command may connect more than once.
    #[arg(skip = Workarounds::LENIENCIES)]
    unreported: Cell<Workarounds>,
}

#[derive(Args)]
#[command(next_help_heading = "Network")]
pub struct Network {
    /// How long each attempt waits for a reply
    #[arg(short, long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    timeout: Duration,

    /// How many times to retry after a timeout
    #[arg(short, long, value_name = "N", default_value_t = 3)]
    retries: u32,

    /// How many requests of one walk, table or long OID list to keep in flight (1 to 64), for slow links
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u8).range(1..=64))]
    parallel: u8,

    /// The local address to send from [default: any]
    #[arg(long, value_name = "IP[:PORT]", value_parser = endpoint::source)]
    pub source: Option<SocketAddr>,

    /// Reject replies that violate the standards, instead of accepting them with a warning
    #[arg(long)]
    strict: bool,

    /// Keep request IDs below 32768, for a device that corrupts larger ones
    #[arg(long)]
    short_request_ids: bool,
}

impl Target {
    /// Connects, runs `work`, and warns of each workaround that the device needed.
    pub fn ask(&self, work: impl FnOnce(&Session) -> Result) -> Result {
        self.ask_with(|builder| builder, work)
    }

    /// As [`ask`](Self::ask), of a notification receiver.
    pub fn notify(&self, send: impl FnOnce(&Session) -> sansnmp_blocking::Result<()>) -> Result {
        self.ask_with(|builder| builder.default_port(NOTIFICATION_PORT), |it| Ok(send(it)?))
    }

    pub fn is_secure(&self) -> bool {
        endpoint::is_secure(Endpoint::parse(&self.target).protocol)
    }

    pub fn auth(&self) -> Result<Auth> {
        auth_over(Endpoint::parse(&self.target).protocol, &self.credentials, &self.certificates)
    }

    pub fn is_v1(&self) -> bool {
        self.auth().is_ok_and(|auth| auth.version() == Version::V1)
    }

    /// As [`ask`](Self::ask), with more settings.
    pub fn ask_with<T>(
        &self,
        configure: impl FnOnce(ClientBuilder) -> ClientBuilder,
        work: impl FnOnce(&Session) -> Result<T>,
    ) -> Result<T> {
        let endpoint = Endpoint::parse(&self.target);
        let builder = configure(self.network.client(endpoint.address, self.auth()?));
        let session = self.certificates.route(endpoint.protocol, None)?.connect(builder)?;
        let outcome = work(&session);
        self.unreported.set(session.warn_of(self.unreported.get()));
        outcome
    }
}

impl Network {
    pub fn client(&self, address: impl Into<String>, auth: Auth) -> ClientBuilder {
        let builder = Client::builder(address.into(), auth).settings(self.settings());
        self.source.into_iter().fold(builder, ClientBuilder::source)
    }

    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.timeout = self.timeout;
        settings.retry = Retry::fixed(self.retries, Duration::ZERO);
        settings.parallel = self.parallel.into();
        settings.refused = if self.strict { Workarounds::LENIENCIES } else { Workarounds::NONE };
        settings.short_request_ids = self.short_request_ids;
        settings
    }
}

/// The credentials for one target. Flags that its transport has no use for are an error.
pub fn auth_over(
    protocol: Protocol,
    credentials: &Credentials,
    certificates: &CertificateFlags,
) -> Result<Auth> {
    match endpoint::is_secure(protocol) {
        true => credentials.tsm(),
        false => certificates.refuse().and_then(|()| credentials.auth()),
    }
}

pub fn seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    text.parse()
        .ok()
        .filter(|seconds| (0.001..=86_400.0).contains(seconds))
        .map(Duration::from_secs_f64)
        .ok_or("it must be a number of seconds from 0.001 to 86400")
}
