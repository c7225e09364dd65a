//! What `agent` and `listen` share: where to listen, whom to authorize, and as which engine.

mod access;
mod boots_ledger;
mod config;
mod forwarding;
mod reload;
mod state_file;
pub mod unmatched_exclusions;

use std::net::SocketAddr;
use std::path::PathBuf;

use clap::Args;
use sansnmp_blocking::tls::{Mapping, SecurityName};
use sansnmp_blocking::{EngineId, Prefix, SecurityModel};

pub use self::access::{Access, Identity, Member};
use crate::args::certificates::CertificateFlags;
use crate::args::endpoint::{self, Endpoint, Protocol};
use crate::args::{Credentials, Version};
use crate::exit::{Result, Stop};
use crate::forward::Rule;
use crate::log;
use crate::oid_names::Names;
use crate::recordings::Named;

#[derive(Args, Clone)]
#[command(
    mut_arg("community", |arg| arg.help("Community, for v1 and v2c [default: $SANSNMP_COMMUNITY, or none]")),
    mut_arg("engine_id", |arg| arg.help("This engine's ID [default: the stored ID, generated at the first start]")),
    mut_arg("server_name", |arg| arg.hide(true)),
    mut_arg("snmp_version", |arg| arg.hide(true)),
    mut_arg("context_engine_id", |arg| arg.hide(true)),
)]
pub struct Server {
    #[arg(
        help = "Where to listen: [udp:|tcp:|tls:|dtls:]HOST[:PORT]. May be repeated; port 0 picks a free port"
    )]
    #[arg(long, value_name = "ADDR", required = true, help_heading = None)]
    listen: Vec<String>,

    /// A TOML file of communities, users, certificates, views, sinks, proxies and forwards
    #[arg(long_help = include_str!("config/help.txt").trim_end())]
    #[arg(long, value_name = "FILE", help_heading = None)]
    config: Option<PathBuf>,

    /// At SIGHUP, read the config file and the certificates again instead of stopping
    #[arg(long_help = include_str!("reload_help.txt").trim_end())]
    #[arg(long, help_heading = None)]
    reload: bool,

    /// The folder for the engine ID and the boots counter [default: the user's state folder]
    #[arg(long_help = include_str!("state_file_help.txt").trim_end())]
    #[arg(long, value_name = "DIR", help_heading = None)]
    state_dir: Option<PathBuf>,

    /// Accept messages only from these addresses, such as 10.0.0.0/8. May be repeated
    #[arg(long, value_name = "PREFIX", value_delimiter = ',', help_heading = None)]
    allow: Option<Vec<Prefix>>,

    /// Accept only these SNMP versions, such as 2c,3 [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', ignore_case = true, help_heading = None)]
    versions: Option<Vec<Version>>,

    #[command(flatten)]
    credentials: Credentials,

    #[command(flatten)]
    certificates: CertificateFlags,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Agent,
    Listen,
}

/// Builds an agent or a receiver with the addresses and the identity of a [`Server`], and the
/// certificates of an [`Access`].
macro_rules! build {
    ($builder:expr, $server:expr, $access:expr, $role:expr) => {{
        use $crate::args::endpoint::Protocol;
        let mut builder = $builder;
        builder = $server.addresses(Protocol::Udp).fold(builder, |builder, at| builder.bind(at));
        builder =
            $server.addresses(Protocol::Tcp).fold(builder, |builder, at| builder.bind_tcp(at));
        if let Some(certificates) = &$access.mapped_certificates() {
            let (tls, dtls) = ($server.addresses(Protocol::Tls), $server.addresses(Protocol::Dtls));
            builder = tls.fold(builder, |builder, at| builder.bind_tls(at, certificates));
            for at in dtls {
                builder = builder.bind_over(at, $crate::client::dtls()?(certificates));
            }
        }
        if let Some(id) = $server.engine_id() {
            builder = builder.engine_id(id);
        }
        if let Some(file) = $server.state_file($role)? {
            builder = builder.state_file(file);
        }
        let ledger = $server.ledger($role)?;
        if let Some(ledger) = &ledger {
            builder = builder.engine_boots(ledger.next_boots);
        }
        let built = builder.build()?;
        if let Some(ledger) = ledger {
            ledger.record(built.engine_id(), built.engine_boots())?;
        }
        built
    }};
}
pub(crate) use build;

impl Server {
    pub fn addresses(&self, protocol: Protocol) -> impl Iterator<Item = &str> {
        let endpoints = self.listen.iter().map(|text| Endpoint::parse(text));
        endpoints.filter(move |at| at.protocol == protocol).map(|at| at.address)
    }

    pub fn has_addresses(&self) -> bool {
        !self.listen.is_empty()
    }

    pub fn engine_id(&self) -> Option<EngineId> {
        self.credentials.engine_id
    }

    /// Everyone that the file and the flags name. `may_write` is for those of the flags.
    pub fn access(&self, role: Role, may_write: bool, names: &Names) -> Result<Access> {
        self.access_with(role, may_write, None, names)
    }

    /// The same with the communities of a folder's `recordings`, to which `may_write` applies too.
    pub fn access_with(
        &self,
        role: Role,
        may_write: bool,
        recordings: Option<Vec<Named>>,
        names: &Names,
    ) -> Result<Access> {
        if self.addresses(Protocol::Dtls).next().is_some() {
            crate::client::dtls()?;
        }
        let is_secure =
            self.listen.iter().any(|at| endpoint::is_secure(Endpoint::parse(at).protocol));
        let own = is_secure.then(|| self.certificates.load().cloned()).transpose()?;
        let mut access = match &self.config {
            Some(path) => config::load(path, self, role, own, names)?,
            None => Access { certificates: own, ..Access::default() },
        };
        let has_secure_peer = access.sinks.iter().any(|sink| sink.model == SecurityModel::Tsm)
            || access.proxies.iter().any(|proxy| proxy.is_secure)
            || access.forwards.iter().any(Rule::is_secure);
        if !is_secure && !has_secure_peer {
            self.certificates.refuse()?;
        }
        let is_mapped =
            access.members.iter().any(|it| matches!(it.identity, Identity::Certificate { .. }));
        let trusted = (is_secure && !is_mapped).then(|| any_trusted(role));
        if trusted.is_some() && !self.certificates.trusts() {
            return Err(Stop::usage(
                "no certificate is authorized: give --pin or --ca, or a [[certificate]] in --config",
            ));
        }
        let context = self.credentials.context().unwrap_or_default();
        let has_others = is_secure || recordings.is_some() || !access.members.is_empty();
        let community = self.credentials.served_community(has_others);
        let community = community.map(|name| Identity::Community { name, context: context.into() });
        let user = self.credentials.served_user()?.map(|user| Identity::User(user.into()));
        let flagged: Vec<_> = [community, user, trusted].into_iter().flatten().collect();
        if may_write && flagged.is_empty() && recordings.is_none() && !access.members.is_empty() {
            return Err(Stop::usage(
                "--write is for -c and -u; in a config file, use write = true",
            ));
        }
        access.contexts.insert(context.into());
        for identity in flagged {
            let member = Member::new(identity, may_write);
            if access.has(&member) {
                let (kind, flag) = match member.identity {
                    Identity::Community { .. } => ("community", "-c"),
                    _ => ("user", "-u"),
                };
                log::warn(&format!(
                    "{flag} is ignored, since its {kind} is in the config file too"
                ));
            } else {
                access.add(member).map_err(Stop::Usage)?;
            }
        }
        access.add_recordings(recordings.unwrap_or_default(), may_write);
        self.credentials.warn_of_unused();
        let versions = self.versions.as_ref().map(|all| all.iter().map(|&it| it.into()).collect());
        override_list("versions", &mut access.versions, versions);
        override_list("allow", &mut access.allow, self.allow.clone());
        access.warn_if_versions_exclude_all();
        access.warn_of_unreachable_proxies();
        Ok(access)
    }
}

/// An agent gives them all the same rights, and a receiver prints what each is called.
fn any_trusted(role: Role) -> Identity {
    let name = String::from("trusted");
    let own_names = [SecurityName::CommonName, SecurityName::AnyAltName];
    let own_names = own_names.into_iter().filter(|_| role == Role::Listen);
    let mappings =
        own_names.chain([SecurityName::Specified(name.clone())]).map(Mapping::any_trusted);
    Identity::Certificate { mappings: mappings.collect(), name: Some(name) }
}

/// Puts a flag's list in place of the file's, both of which are called `name`.
fn override_list<T>(name: &str, list: &mut Option<Vec<T>>, flag: Option<Vec<T>>) {
    if flag.and_then(|flag| list.replace(flag)).is_some() {
        log::warn(&format!("--{name} overrides `{name}` at the top of the config file"));
    } else if list.as_ref().is_some_and(Vec::is_empty) {
        log::warn(&format!("every message is rejected, since `{name}` is empty"));
    }
}

/// The error for a server that would let nobody in.
pub fn no_credentials() -> Stop {
    Stop::usage(
        "no credentials are configured, so nobody is let in: give a community (-c), a user (-u) or --config",
    )
}

/// Says that the server is ready, in one line that a script can wait for.
macro_rules! announce {
    ($it:expr) => {{
        $crate::log::info(&format!("engine ID {}, boot {}", $it.engine_id(), $it.engine_boots()));
        let addresses = [$it.udp_addrs(), $it.tcp_addrs(), $it.tls_addrs(), $it.dtls_addrs()];
        $crate::server::log_addresses(addresses);
    }};
}
pub(crate) use announce;

pub fn log_addresses(addresses: [&[SocketAddr]; 4]) {
    let protocols =
        [Protocol::Udp, Protocol::Tcp, Protocol::Tls, Protocol::Dtls].map(endpoint::prefix);
    let each = protocols.iter().zip(addresses);
    let all =
        each.flat_map(|(prefix, all)| all.iter().map(move |address| format!("{prefix}:{address}")));
    log::info(&format!("listening on {}", all.collect::<Vec<_>>().join(" ")));
}
