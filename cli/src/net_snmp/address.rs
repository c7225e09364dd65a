//! The agent specification of snmpcmd(1), and the tokens that complete it.

use std::net::{IpAddr, SocketAddr, ToSocketAddrs};

use super::config::Config;
use super::errors::log;
use crate::args::endpoint::{self, Protocol};

/// An alias may name another, so this ends a loop.
const MAX_ALIASES: usize = 16;

const UNSUPPORTED: [&str; 5] = ["ssh", "ipx", "aal5pvc", "pvc", "std"];

/// The error is the reason why the agent cannot be reached.
type Result<T> = std::result::Result<T, String>;

pub enum Address {
    Ip(IpAddress),
    Unix(String),
}

pub struct IpAddress {
    pub protocol: Protocol,
    /// As written, for a certificate to name.
    pub host: String,
    pub socket: SocketAddr,
}

#[derive(Clone, Copy, PartialEq)]
enum Family {
    V4,
    V6,
    PreferV4,
}

type Domain = (Protocol, Family);

fn domain(prefix: &str) -> Option<Domain> {
    Some(match prefix.to_ascii_lowercase().as_str() {
        "udp" => (Protocol::Udp, Family::V4),
        "tcp" => (Protocol::Tcp, Family::V4),
        "udp6" | "udpv6" | "udpipv6" | "ipv6" => (Protocol::Udp, Family::V6),
        "tcp6" | "tcpv6" | "tcpipv6" => (Protocol::Tcp, Family::V6),
        "tls" | "tlstcp" => (Protocol::Tls, Family::PreferV4),
        "dtls" | "dtlsudp" => (Protocol::Dtls, Family::PreferV4),
        "dtls6" | "dtlsudp6" => (Protocol::Dtls, Family::V6),
        _ => return None,
    })
}

/// Finds `agent`, looking its name up if it has one.
pub fn resolve(config: &Config, agent: &str, is_receiver: bool) -> Result<Address> {
    let text = without_aliases(config, config.get("transport").unwrap_or(agent))?;
    let (prefix, rest) = text.split_once(':').unwrap_or_default();
    if text.starts_with('/') {
        return Ok(Address::Unix(text.into()));
    } else if prefix.eq_ignore_ascii_case("unix") {
        return Ok(Address::Unix(rest.into()));
    } else if UNSUPPORTED.iter().any(|it| it.eq_ignore_ascii_case(prefix)) {
        return Err(format!("the transport {prefix} is not supported"));
    }
    let application = if is_receiver { "snmptrap" } else { "snmp" };
    // Of net-snmp's tools, only those that send notifications follow defDomain.
    let usual = values(config, "defDomain", application).filter(|_| is_receiver).last();
    let usual = usual.and_then(|names| names.split_whitespace().find_map(domain));
    let ((protocol, family), text) = match domain(prefix) {
        Some(domain) => (domain, rest),
        None => (usual.unwrap_or((Protocol::Udp, Family::PreferV4)), text),
    };

    let target = values(config, "defTarget", application)
        .filter_map(first_word)
        .filter(|(name, _)| {
            domain(name).is_some_and(|it| {
                it.0 == protocol && (it.1 == Family::V6) == (family == Family::V6)
            })
        })
        .last();
    let is_secure = endpoint::is_secure(protocol);
    let usual_port = config.get("defaultPort").and_then(|it| it.parse().ok());
    let (usual_host, usual_port) = match usual_port.filter(|&port| port != 0 && !is_secure) {
        Some(port) => ("", Some(port)),
        None => host_and_port(target.unwrap_or_default().1)?,
    };
    // RFC 3417 section 3.2, and RFC 6353 section 10.
    let standard_port = if is_secure { 10161 } else { 161 } + u16::from(is_receiver);
    let (host, port) = host_and_port(text)?;
    let loopback = if family == Family::V6 { "::1" } else { "127.0.0.1" };
    let host = [host, usual_host].into_iter().find(|it| !it.is_empty()).unwrap_or(loopback);
    let socket = look_up(host, port.or(usual_port).unwrap_or(standard_port), family)?;
    Ok(Address::Ip(IpAddress { protocol, host: host.into(), socket }))
}

/// The address of `clientaddr`, if it has one from which `target` can be reached.
pub fn source(config: &Config, target: SocketAddr) -> Option<SocketAddr> {
    let text = config.get("clientaddr")?;
    let text = text.split_once(':').filter(|it| domain(it.0).is_some()).map_or(text, |it| it.1);
    let (host, port) = host_and_port(text).ok()?;
    let port = port.filter(|_| target.is_ipv4() && config.is_on("clientaddrUsesPort"));
    let (family, any) = if target.is_ipv4() { (Family::V4, "0.0.0.0") } else { (Family::V6, "::") };
    look_up(if host.is_empty() { any } else { host }, port.unwrap_or(0), family).ok()
}

fn first_word(text: &str) -> Option<(&str, &str)> {
    text.split_once(char::is_whitespace).map(|(word, rest)| (word, rest.trim()))
}

/// The rest of each value of `token` whose first word is `key`.
fn values<'a>(config: &'a Config, token: &'a str, key: &str) -> impl Iterator<Item = &'a str> {
    config.all(token).filter_map(first_word).filter(move |it| it.0 == key).map(|it| it.1)
}

fn without_aliases<'a>(config: &'a Config, mut text: &'a str) -> Result<&'a str> {
    for _ in 0..MAX_ALIASES {
        let Some((_, name)) = text.split_once(':').filter(|it| it.0.eq_ignore_ascii_case("alias"))
        else {
            return Ok(text);
        };
        text = values(config, "alias", name).last().ok_or_else(|| {
            log(&format!("No alias found for {name}"));
            "no such alias"
        })?;
    }
    Err("its aliases name each other".into())
}

/// The host may be empty, and a number alone is a port.
fn host_and_port(text: &str) -> Result<(&str, Option<u16>)> {
    let is_ip = |text: &str| text.split('%').next().is_some_and(|it| it.parse::<IpAddr>().is_ok());
    let (host, port) = match text.rsplit_once(':') {
        _ if is_ip(text) || text.ends_with(']') => (text, None),
        Some((host, port)) => (host, Some(port)),
        None if !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit()) => ("", Some(text)),
        None => (text, None),
    };
    let port = port.map(str::parse).transpose();
    let host = host.strip_prefix('[').and_then(|it| it.strip_suffix(']')).unwrap_or(host);
    Ok((host, port.map_err(|_| "the port must be a number up to 65535")?))
}

fn look_up(host: &str, port: u16, family: Family) -> Result<SocketAddr> {
    let found = (host, port).to_socket_addrs().map_err(|error| error.to_string())?;
    let fitting = found.filter(|it| match family {
        Family::V4 => it.is_ipv4(),
        Family::V6 => it.is_ipv6(),
        Family::PreferV4 => true,
    });
    let missing = || "it has no address of the transport's IP version".into();
    fitting.min_by_key(SocketAddr::is_ipv6).ok_or_else(missing)
}
