//! Targets as people write them.

use std::fmt;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};

use sansnmp_core::{Error, Result};

use super::System;

/// The port on which agents listen.
pub const AGENT_PORT: u16 = 161;

/// The port of a notification receiver (RFC 3417 section 3.2).
pub const NOTIFICATION_PORT: u16 = 162;

/// The most addresses of one name that are tried.
const MAX_ADDRESSES: usize = 8;

/// Where something is: `HOST[:PORT]`, with an IPv6 address in brackets if a port follows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Address {
    /// An address that needs no look-up.
    Literal(SocketAddr),
    /// A host name, or an IPv6 address with a named zone.
    Name(String, u16),
}

impl Address {
    /// The one address to listen on. Of a name's addresses, IPv4 is the one that more peers try. It blocks.
    pub fn resolve_for_listening(&self) -> Result<SocketAddr> {
        let found = self.resolve()?;
        Ok(*found.iter().find(|address| address.is_ipv4()).unwrap_or(&found[0]))
    }

    pub fn parse(text: &str, default_port: u16) -> Result<Self> {
        let text = text.trim();
        if let Ok(address) = text.parse() {
            return Ok(Self::literal(address));
        }
        let invalid = |problem: &str| Error::config(format!("invalid address {text:?}: {problem}"));
        let (host, port) = match text.strip_prefix('[') {
            Some(rest) => match rest.split_once(']') {
                Some((host, "")) => (host, None),
                Some((host, port)) if port.starts_with(':') => (host, Some(&port[1..])),
                _ => return Err(invalid("write an IPv6 address as [ADDRESS] or [ADDRESS]:PORT")),
            },
            None => match text.split_once(':') {
                Some((host, port)) if !port.contains(':') => (host, Some(port)),
                _ => (text, None),
            },
        };
        let port = port
            .map_or(Ok(default_port), str::parse)
            .map_err(|_| invalid("the port must be a number up to 65535"))?;
        match host.parse::<IpAddr>() {
            Ok(ip) => Ok(Self::literal(SocketAddr::new(ip, port))),
            Err(_) if host.is_empty() => Err(invalid("the host is missing")),
            // The system would read "10.1" or "010.0.0.1" as some other address.
            Err(_) if host.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') => {
                Err(invalid("an IPv4 address is four numbers up to 255, with no leading zeros"))
            }
            Err(_) => Ok(Self::Name(host.into(), port)),
        }
    }

    fn literal(mut address: SocketAddr) -> Self {
        address.set_ip(address.ip().to_canonical());
        Self::Literal(address)
    }

    /// The host as it was written, for a certificate to name.
    pub fn host(&self) -> String {
        match self {
            Self::Literal(address) => address.ip().to_string(),
            Self::Name(host, _) => host.split('%').next().unwrap_or(host).into(),
        }
    }

    pub const fn is_name(&self) -> bool {
        matches!(self, Self::Name(..))
    }

    /// The addresses, of which there is at least one. Looking up a name blocks.
    pub fn resolve(&self) -> Result<Vec<SocketAddr>> {
        let (host, port) = match self {
            Self::Literal(address) => return Ok(vec![*address]),
            Self::Name(host, port) => (host.as_str(), *port),
        };
        let failed = |error| Error::io(format!("resolve the host name {host:?}"), error);
        let mut addresses = Vec::new();
        for address in (host, port).to_socket_addrs().map_err(failed)? {
            if !addresses.contains(&address) && addresses.len() < MAX_ADDRESSES {
                addresses.push(address);
            }
        }
        if addresses.is_empty() {
            return Err(failed(io::Error::new(io::ErrorKind::NotFound, "it has no address")));
        }
        Ok(addresses)
    }
}

/// The addresses of `address`, looked up where that may block if it is a name.
pub async fn resolve<S: System>(address: &Address) -> Result<Vec<SocketAddr>> {
    match address.clone() {
        Address::Literal(address) => Ok(vec![address]),
        name => S::unblock(move || name.resolve()).await.ok_or(Error::Cancelled)?,
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Literal(address) => address.fmt(f),
            Self::Name(host, port) => write!(f, "{host}:{port}"),
        }
    }
}

/// The local address from which all of `targets` can be reached, and any other if they `may_move`.
pub fn wildcard_for(targets: &[SocketAddr], may_move: bool) -> SocketAddr {
    if !may_move && targets.iter().all(SocketAddr::is_ipv4) {
        (Ipv4Addr::UNSPECIFIED, 0).into()
    } else {
        (Ipv6Addr::UNSPECIFIED, 0).into()
    }
}

/// The IPv4 address from which this machine reaches `peer`, for an SNMPv1 trap's agent-addr.
pub fn local_ipv4_towards(peer: SocketAddr) -> Option<Ipv4Addr> {
    // Connecting a UDP socket picks a route, and sends nothing.
    let socket = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0)).ok()?;
    socket.connect(peer).ok()?;
    specific_ipv4(&socket.local_addr().ok()?)
}

/// The IP address of `address`, if it is IPv4 and not the wildcard.
pub fn specific_ipv4(address: &SocketAddr) -> Option<Ipv4Addr> {
    match address {
        SocketAddr::V4(address) if !address.ip().is_unspecified() => Some(*address.ip()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_to_write_an_address_is_understood() {
        for (text, expected) in [
            ("127.0.0.1", "127.0.0.1:161"),
            (" 127.0.0.1:1161 ", "127.0.0.1:1161"),
            ("::1", "[::1]:161"),
            ("[::1]", "[::1]:161"),
            ("[::1]:7", "[::1]:7"),
            ("[::ffff:127.0.0.1]:7", "127.0.0.1:7"),
            ("localhost", "localhost:161"),
            ("localhost:7", "localhost:7"),
        ] {
            assert_eq!(Address::parse(text, AGENT_PORT).unwrap().to_string(), expected);
        }
    }

    #[test]
    fn a_malformed_address_is_refused_and_named() {
        for text in ["", ":161", "host:", "host:70000", "[::1", "[::1]7", "127.1", "127.0.0.010"] {
            let error = Address::parse(text, AGENT_PORT).unwrap_err().to_string();
            assert!(error.contains(&format!("{text:?}")), "{error}");
        }
    }
}
