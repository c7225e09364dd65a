//! What a `[[sink]]`, a `[[proxy]]` and a `[[forward]]` share: the peer that a server sends to, and
//! with which credentials.

use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use sansnmp_blocking::v3::MAX_USER_NAME_LEN;
use sansnmp_blocking::{Auth, Retry, SecurityModel, Version};
use toml::{Spanned, Value};

use super::keys::{KeyFields, Keys};
use super::{Reader, Result, Text, User, at_most, engine_id, problem, version};
use crate::args;
use crate::args::certificates::Pin;
use crate::client::Route;
use crate::server::Role;
use crate::targets::TargetAddr;

/// What VACM calls a sink over TLS or DTLS. No certificate maps to a name with a control character.
const SECURE_PEER: &str = "\0sink";

/// Declares a table that has the keys of a [`Destination`] besides its own, which include `target`.
macro_rules! with_destination {
    (pub struct $name:ident { $($field:ident: $type:ty,)* }) => {
        $crate::server::config::keys::with_keys! {
            pub struct $name {
                $($field: $type,)*
                version: Option<toml::Spanned<toml::Value>>,
                community: Option<Text>,
                user: Option<Text>,
                engine_id: Option<Text>,
                pin: Option<Text>,
                source: Option<Text>,
                timeout: Option<toml::Spanned<f64>>,
                retries: Option<toml::Spanned<u32>>,
            }
        }

        impl $name {
            fn destination<'a>(&'a self, target: &'a Text) -> $crate::server::config::destination::Destination<'a> {
                let Self { version, community, user, engine_id, pin, source, timeout, retries, .. } = self;
                $crate::server::config::destination::Destination {
                    target, version, community, user, engine_id, pin, source, timeout, retries,
                    keys: self.keys(),
                }
            }
        }
    };
}
pub(super) use with_destination;

pub struct Destination<'a> {
    pub target: &'a Text,
    pub version: &'a Option<Spanned<Value>>,
    pub community: &'a Option<Text>,
    pub user: &'a Option<Text>,
    pub engine_id: &'a Option<Text>,
    pub pin: &'a Option<Text>,
    pub source: &'a Option<Text>,
    pub timeout: &'a Option<Spanned<f64>>,
    pub retries: &'a Option<Spanned<u32>>,
    pub keys: KeyFields<'a>,
}

/// What is sent to a destination.
#[derive(Clone, Copy, PartialEq)]
pub enum Traffic<'a> {
    Traps,
    Informs,
    /// A proxy's, for this context of the device.
    Requests(Option<&'a Text>),
}

/// A destination that has been checked.
pub struct Peer {
    pub address: String,
    pub route: Route,
    pub auth: Auth,
    /// Who it is to VACM.
    pub name: Vec<u8>,
    pub model: SecurityModel,
    pub source: Option<SocketAddr>,
    pub timeout: Option<Duration>,
    pub retry: Option<Retry>,
}

/// Gives a `Sink` or a `Proxy` of the library, which share no trait, the settings that both take alike.
macro_rules! reach {
    ($peer:expr, $new:expr) => {{
        let peer = $peer;
        let mut it = $new(&peer.address, peer.auth.clone());
        it = peer.timeout.into_iter().fold(it, |it, timeout| it.timeout(timeout));
        it = peer.retry.iter().fold(it, |it, retry| it.retry(retry.clone()));
        match &peer.route {
            $crate::client::Route::Tls(certificates) => it.over_tls(certificates),
            $crate::client::Route::Dtls(layer, certificates) => it.over(layer(certificates)),
            _ => it,
        }
    }};
}
pub(super) use reach;

impl Traffic<'_> {
    /// The name of the config's table.
    fn table(self, role: Role) -> &'static str {
        match (self, role) {
            (Self::Requests(_), _) => "proxy",
            (_, Role::Agent) => "sink",
            (_, Role::Listen) => "forward",
        }
    }

    fn context(self) -> Result<String> {
        let Self::Requests(Some(name)) = self else { return Ok(String::new()) };
        // RFC 3411: SnmpAdminString.
        at_most(name, 255)
    }
}

pub(super) fn seconds(number: &Spanned<f64>) -> Result<Duration> {
    args::seconds(&number.get_ref().to_string()).map_err(|why| problem(number, why))
}

impl Destination<'_> {
    /// Reads the `kind` of a destination that is sent notifications.
    pub(super) fn notifications(&self, kind: &Option<Text>) -> Result<Traffic<'static>> {
        match kind {
            Some(kind) if kind.get_ref() == "inform" => Ok(Traffic::Informs),
            Some(kind) if kind.get_ref() != "trap" => {
                Err(problem(kind, r#"the kind is "trap" or "inform""#))
            }
            _ if self.timeout.is_some() || self.retries.is_some() => {
                let message = "timeout and retries are for an inform; a trap gets no reply";
                Err(problem(self.target, message))
            }
            _ => Ok(Traffic::Traps),
        }
    }

    pub(super) fn address(&self) -> Result<TargetAddr> {
        TargetAddr::parse(self.target.get_ref(), None).map_err(|why| problem(self.target, why))
    }

    pub(super) fn peer(
        &self,
        traffic: Traffic,
        users: &[User],
        reader: &mut Reader,
    ) -> Result<Peer> {
        let addr = self.address()?;
        let version = self.version.as_ref().map(version).transpose()?;
        let source = self.source(&addr, traffic, reader)?;
        let (name, model, auth) = match self.pin {
            _ if addr.is_secure() => self.tsm(version, traffic)?,
            Some(pin) => {
                return Err(problem(pin, "a pin is for a target that starts with tls: or dtls:"));
            }
            None => self.community_or_user(version, traffic, users, reader)?,
        };
        let pin = self.pin.as_ref().map(|pin| Pin { word: pin.get_ref(), folder: reader.folder });
        let route = reader.flags.route(addr.protocol, pin).map_err(|stop| {
            problem(self.pin.as_ref().unwrap_or(self.target), stop.into_message())
        })?;
        let timeout = self.timeout.as_ref().map(seconds);
        let retry = self.retries.as_ref().map(|it| Retry::fixed(*it.get_ref(), Duration::ZERO));
        let (address, timeout) = (addr.as_given(), timeout.transpose()?);
        Ok(Peer { address, route, auth, name: name.into(), model, source, timeout, retry })
    }

    fn tsm(
        &self,
        version: Option<Version>,
        traffic: Traffic,
    ) -> Result<(&str, SecurityModel, Auth)> {
        let has_name = self.community.is_some() || self.user.is_some() || self.engine_id.is_some();
        if has_name || !self.keys.is_empty() || version.is_some_and(|it| it != Version::V3) {
            return Err(problem(
                self.target,
                "tls: and dtls: are SNMPv3 with --cert, and take no community or user",
            ));
        }
        let auth = Auth::tsm().security_name(SECURE_PEER).context_name(traffic.context()?);
        Ok((SECURE_PEER, SecurityModel::Tsm, auth.into()))
    }

    fn community_or_user(
        &self,
        version: Option<Version>,
        traffic: Traffic,
        users: &[User],
        reader: &mut Reader,
    ) -> Result<(&str, SecurityModel, Auth)> {
        let wrong = |message| Err(problem(self.target, message));
        let (name, model, auth) = match (self.community, self.user, version) {
            (None, Some(name), None | Some(Version::V3)) => {
                (name, SecurityModel::Usm, self.usm(name, traffic, users, reader)?)
            }
            (Some(_), None, _) if !self.keys.is_empty() || self.engine_id.is_some() => {
                return wrong("keys and engine_id are for a user, not a community");
            }
            (Some(_), None, _) if matches!(traffic, Traffic::Requests(Some(_))) => {
                return wrong("target_context is for SNMPv3; a community selects its own context");
            }
            (Some(_), None, Some(Version::V1)) if traffic == Traffic::Informs => {
                return wrong("SNMPv1 has no informs");
            }
            (Some(name), None, Some(Version::V1)) => {
                (name, SecurityModel::Any, Auth::v1(name.get_ref()))
            }
            (Some(name), None, None | Some(Version::V2c)) => {
                (name, SecurityModel::Any, Auth::v2c(name.get_ref()))
            }
            _ => {
                return wrong("give a community or a user: a community for 1 and 2c, a user for 3");
            }
        };
        if name.get_ref().is_empty() {
            return Err(problem(name, "the community or user is empty"));
        }
        Ok((name.get_ref(), model, auth))
    }

    /// Refuses a source from which nothing could ever be sent, and notes it as taken.
    fn source(
        &self,
        target: &TargetAddr,
        traffic: Traffic,
        reader: &mut Reader,
    ) -> Result<Option<SocketAddr>> {
        let Some(text) = self.source else { return Ok(None) };
        let any_port = text.get_ref().parse::<IpAddr>().map(|ip| (ip, 0).into());
        let own: SocketAddr = any_port.or_else(|_| text.get_ref().parse()).map_err(|_| {
            problem(text, "a source is an IP address of this host, with or without a port")
        })?;
        let is_v4 = |address: SocketAddr| address.ip().to_canonical().is_ipv4();
        // A socket that is bound to :: may reach both families.
        let has_family = own.ip() != Ipv6Addr::UNSPECIFIED;
        if has_family && target.address().parse().is_ok_and(|peer| is_v4(peer) != is_v4(own)) {
            return Err(problem(text, "the source and the target must both be IPv4 or both IPv6"));
        }
        match traffic {
            _ if own.port() == 0 => {}
            Traffic::Requests(_) => return Err(problem(text, "a proxy's source takes no port")),
            _ if reader.sources.contains(&own) => {
                let table = traffic.table(reader.role);
                let message =
                    format!("another {table} has this source; give each its own port, or none");
                return Err(problem(text, message));
            }
            _ => {}
        }
        reader.sources.push(own);
        Ok(Some(own))
    }

    fn usm(
        &self,
        name: &Text,
        traffic: Traffic,
        users: &[User],
        reader: &mut Reader,
    ) -> Result<Auth> {
        let mut user =
            Auth::usm(at_most(name, MAX_USER_NAME_LEN)?).context_name(traffic.context()?);
        // RFC 3414 section 1.5.1: a trap has its sender's engine, and all else its receiver's.
        let (engine, advice) = match (self.engine_id, traffic) {
            (Some(text), Traffic::Traps) => {
                let own =
                    if reader.role == Role::Agent { "the agent's" } else { "this receiver's" };
                let message =
                    format!("engine_id is for an inform; a trap uses {own} ID, which -e sets");
                return Err(problem(text, message));
            }
            (Some(text), _) => {
                user = user.engine_id(engine_id(text)?);
                (Some(engine_id(text)?), "")
            }
            (None, Traffic::Traps) => (reader.engine_id, "give -e"),
            (None, Traffic::Informs) => (None, "give the receiver's as engine_id"),
            (None, Traffic::Requests(_)) => (None, "give the device's as engine_id"),
        };
        let keys = match users.iter().find(|it| it.name == *name) {
            _ if !self.keys.is_empty() => self.keys,
            // Else a destination that only names a user of the file would be sent to in the clear.
            Some(same_named) => {
                let is_for_us = traffic != Traffic::Traps && same_named.keys().is_localized();
                if same_named.traps_from.is_some() || is_for_us {
                    let table = traffic.table(reader.role);
                    let message = format!(
                        "that user's keys are for another engine; give the {table} its own"
                    );
                    return Err(problem(name, message));
                }
                same_named.keys()
            }
            // The user is misspelt, or is that of `-u`.
            None => {
                let is_sent = match traffic {
                    Traffic::Requests(_) => "the proxy's requests are sent",
                    _ if reader.role == Role::Listen => "notifications are forwarded",
                    _ => "the sink is notified",
                };
                reader.warnings.push(problem(name, format!(
                    "{is_sent} at noAuthNoPriv, since it has no keys and no [[user]] has its user's name"
                )));
                self.keys
            }
        };
        Ok(match keys.read(name, engine, advice)? {
            Keys::None => user.into(),
            Keys::Master(keys) => user.with_master_keys(keys).into(),
            Keys::Localized(keys) => user.with_localized_keys(keys).into(),
        })
    }
}
