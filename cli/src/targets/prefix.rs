//! A row that stands for every host of a prefix, such as `10.0.0.0/24`.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::ops::Range;

use super::{Result, TargetAddr};

/// A row may have a /16 of IPv4, or a /112 of IPv6.
const MAX_HOST_BITS: u32 = 16;

/// The targets of a row, in order: one, or those of a prefix.
pub enum Hosts {
    One(Option<TargetAddr>),
    Prefix { network: TargetAddr, ip: IpAddr, offsets: Range<u32> },
}

impl Hosts {
    /// A prefix is `ADDRESS/LENGTH[:PORT]`. IPv6 may have brackets, with or without the length in them.
    pub fn parse(text: &str, port_cell: Option<&str>) -> Result<Self> {
        let one = || TargetAddr::parse(text, port_cell).map(|addr| Self::One(Some(addr)));
        let Some((before, after)) = text.split_once('/') else { return one() };
        let (length, rest) = after.split_at(after.bytes().take_while(u8::is_ascii_digit).count());
        let (Ok(length), None | Some(':' | ']')) = (length.parse::<u32>(), rest.chars().next())
        else {
            return one();
        };
        // The length sets the port apart, so an IPv6 address before it needs no brackets.
        let (address, port) = match rest.strip_prefix(']') {
            Some(port) => (format!("{before}]"), port),
            None => (before.into(), rest),
        };
        let network = TargetAddr::parse(&address, port_cell)?;
        let Some(ip) = network.ip() else { return one() };
        let network = match port.strip_prefix(':') {
            Some(port) => network.with_port(port)?,
            None if port.is_empty() => network,
            None => return one(),
        };
        Ok(Self::Prefix { network, ip, offsets: host_offsets(ip, length)? })
    }

    /// How many addresses are left, if it is a prefix.
    pub fn prefix_size(&self) -> Option<usize> {
        match self {
            Self::One(_) => None,
            Self::Prefix { offsets, .. } => Some(offsets.len()),
        }
    }
}

impl Iterator for Hosts {
    type Item = TargetAddr;

    fn next(&mut self) -> Option<TargetAddr> {
        match self {
            Self::One(addr) => addr.take(),
            Self::Prefix { network, ip, offsets } => Some(network.at(add(*ip, offsets.next()?))),
        }
    }
}

fn host_offsets(ip: IpAddr, length: u32) -> Result<Range<u32>> {
    let (bits, width) = match ip {
        IpAddr::V4(ip) => (ip.to_bits().into(), Ipv4Addr::BITS),
        IpAddr::V6(ip) => (ip.to_bits(), Ipv6Addr::BITS),
    };
    let host_bits = width.checked_sub(length).ok_or("the prefix is longer than its address")?;
    // Inventories write an interface's address in this way, and mean one device by it.
    if bits.trailing_zeros() < host_bits {
        return Err("the address is not the first of its prefix; for one device, omit the length");
    }
    if host_bits > MAX_HOST_BITS {
        return Err("a prefix may be no larger than /16, or /112 for IPv6");
    }
    let (size, first) = (1 << host_bits, ip.to_canonical());
    if first.is_multicast()
        || first.is_unspecified()
        || add(ip, size - 1).to_canonical() == Ipv4Addr::BROADCAST
    {
        return Err("the prefix is not one of unicast addresses");
    }
    Ok(match host_bits {
        // Both addresses of a point-to-point link are hosts (RFC 3021 and RFC 6164).
        0 | 1 => 0..size,
        _ if first.is_ipv4() => 1..size - 1,
        // IPv6 has no broadcast, but the first address is the routers' (RFC 4291 section 2.6.1).
        _ => 1..size,
    })
}

fn add(network: IpAddr, offset: u32) -> IpAddr {
    match network {
        IpAddr::V4(ip) => Ipv4Addr::from_bits(ip.to_bits() | offset).into(),
        IpAddr::V6(ip) => Ipv6Addr::from_bits(ip.to_bits() | u128::from(offset)).into(),
    }
}

#[cfg(test)]
mod tests {
    use super::Hosts;

    #[test]
    fn an_ipv6_prefix_lacks_only_its_first_address() {
        let labels =
            |text| Hosts::parse(text, None).unwrap().map(|it| it.label()).collect::<Vec<_>>();
        assert_eq!(labels("fd00::/126"), ["fd00::1", "fd00::2", "fd00::3"]);
        assert_eq!(labels("tcp:fd00::/127:9"), ["tcp:[fd00::]:9", "tcp:[fd00::1]:9"]);
        assert_eq!(labels("fd00::/112").len(), 65_535);
        for text in ["fd00::/111", "ff02::/120", "::/0", "224.0.0.0/24", "255.255.255.254/31"] {
            assert!(Hosts::parse(text, None).is_err(), "{text}");
        }
    }
}
