//! The transport, host and port in a row of a target list.

use std::net::{IpAddr, Ipv6Addr};

use super::Result;
use crate::args::endpoint::{self, Endpoint, Protocol};
use crate::digits::{write_ip, write_number};

/// RFC 3417 section 3.2.
const AGENT_PORT: u16 = 161;

/// RFC 6353 section 10.
const SECURE_AGENT_PORT: u16 = 10161;

/// RFC 1035 section 2.3.4.
const MAX_NAME_BYTES: usize = 255;

/// A well-formed target address, which is therefore safe to print.
#[derive(Clone)]
pub struct TargetAddr {
    pub protocol: Protocol,
    host: Host,
    port: Option<u16>,
}

#[derive(Clone)]
enum Host {
    Ip(IpAddr),
    /// A name in lower case, or an IPv6 address with a zone.
    Named(String),
}

impl TargetAddr {
    pub fn parse(text: &str, port_cell: Option<&str>) -> Result<Self> {
        let Endpoint { protocol, address, .. } = Endpoint::parse(text);
        let (host, own_port) = match address.rsplit_once(':') {
            Some((host, port)) if host.ends_with(']') || !host.contains(':') => (host, Some(port)),
            _ => (address, None),
        };
        let port = match (own_port.map(port).transpose()?, port_cell.map(port).transpose()?) {
            (Some(one), Some(other)) if one != other => return Err("it has two different ports"),
            (one, other) => one.or(other),
        };
        let host = host.strip_prefix('[').and_then(|host| host.strip_suffix(']')).unwrap_or(host);
        let host = host.parse().map(Host::Ip).or_else(|_| name(host).map(Host::Named))?;
        Ok(Self { protocol, host, port })
    }

    /// Also takes `udp://` and `tcp://`, as snmp_exporter does.
    #[cfg(feature = "export")]
    pub fn parse_url(text: &str) -> Result<Self> {
        Self::parse(&text.replacen("://", ":", 1), None)
    }

    /// The same transport and port at `ip`.
    pub fn at(&self, ip: IpAddr) -> Self {
        Self { host: Host::Ip(ip), ..*self }
    }

    /// Adds a port, which must agree with any that it has.
    pub fn with_port(&self, port: &str) -> Result<Self> {
        let prefix = endpoint::prefix(self.protocol);
        Self::parse(&format!("{prefix}:{}", self.as_given()), Some(port))
    }

    pub fn ip(&self) -> Option<IpAddr> {
        match self.host {
            Host::Ip(ip) => Some(ip),
            Host::Named(_) => None,
        }
    }

    pub fn is_secure(&self) -> bool {
        endpoint::is_secure(self.protocol)
    }

    /// Whether it needs the resolver.
    pub fn is_named(&self) -> bool {
        self.ip().is_none()
    }

    /// `HOST:PORT`. Shards are made from this, so its form never changes.
    pub fn address(&self) -> String {
        let usual = if self.is_secure() { SECURE_AGENT_PORT } else { AGENT_PORT };
        self.text(Some(self.port.unwrap_or(usual)))
    }

    /// The same for every spelling of one transport, host and port.
    #[cfg(feature = "export")]
    pub fn identity(&self) -> String {
        format!("{}:{}", endpoint::prefix(self.protocol), self.address())
    }

    /// What the output calls it: it has a port only if the list gave one.
    pub fn label(&self) -> String {
        match self.protocol {
            Protocol::Udp => self.as_given(),
            other => format!("{}:{}", endpoint::prefix(other), self.as_given()),
        }
    }

    /// The same with no prefix.
    pub fn as_given(&self) -> String {
        self.text(self.port)
    }

    fn text(&self, port: Option<u16>) -> String {
        let mut text = String::with_capacity("255.255.255.255:65535".len());
        let is_v6 = match &self.host {
            Host::Ip(ip) => {
                write_ip(*ip, &mut text);
                ip.is_ipv6()
            }
            Host::Named(name) => {
                text.push_str(name);
                name.contains(':')
            }
        };
        if let Some(port) = port {
            if is_v6 {
                text = format!("[{text}]");
            }
            text.push(':');
            write_number(port, &mut text);
        }
        text
    }
}

/// The text of a [`Host::Named`], for a `host` that is no IP address.
fn name(host: &str) -> Result<String> {
    let is_word = |text: &str| {
        (1..=MAX_NAME_BYTES).contains(&text.len())
            && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
    };
    match host.split_once('%') {
        Some((ip, zone)) if ip.parse::<Ipv6Addr>().is_ok() && is_word(zone) => Ok(host.into()),
        _ if host.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') => {
            Err("an IPv4 address is four numbers up to 255, with no leading zeros")
        }
        _ if is_word(host) => Ok(host.to_ascii_lowercase()),
        _ => Err("the host is neither an IP address nor a host name"),
    }
}

/// A column of numbers with gaps is often exported as `161.0`.
fn port(text: &str) -> Result<u16> {
    let port = text.strip_suffix(".0").unwrap_or(text).parse().ok().filter(|&port| port != 0);
    port.ok_or("the port must be a number from 1 to 65535")
}
