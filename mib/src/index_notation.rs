//! The arcs after a column's name (RFC 2578 section 7.7), in net-snmp's notation: a label for an
//! enumeration, `"text"` for a string with its length in front, `'text'` for one without.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use sansnmp_core::value::{InetAddress, InetAddressType, Value};

use crate::digits::write_arcs;
use crate::index::{self, Part};
use crate::{BaseType, Index};

/// The arcs after those that belong to `index`, if these are all there.
fn skip<'a>(index: &Index, arcs: &'a [u32]) -> Option<&'a [u32]> {
    let width = if is_counted(index) {
        usize::try_from(*arcs.first()?).ok()?.checked_add(1)?
    } else {
        fixed_width(index).unwrap_or(arcs.len())
    };
    arcs.get(width..).filter(|_| width > 0)
}

/// How many arcs `index` has, if that is the same in every row.
pub(crate) fn fixed_width(index: &Index) -> Option<usize> {
    use BaseType::{Bits, IpAddress, ObjectIdentifier, OctetString, Opaque};
    match index.syntax.base() {
        OctetString | Bits | Opaque | ObjectIdentifier => index.syntax.fixed_size(),
        IpAddress => Some(4),
        _ => Some(1),
    }
}

pub(crate) fn is_counted(index: &Index) -> bool {
    !index.is_implied && fixed_width(index).is_none()
}

pub(crate) fn write(indexes: &[Index], arcs: &[u32], escapes_quotes: bool, out: &mut String) {
    if !indexes.iter().any(may_be_word) {
        return write_arcs(arcs, out);
    }
    let (parts, rest) = index::split(indexes, arcs);
    // If arcs are left, any string may have been misread. The numbers before the first cannot be.
    let is_sure = |part: &&Part<'_>| rest.is_empty() || part.value.as_bytes().is_none();
    let mut done = 0;
    for part in parts.iter().take_while(is_sure).filter(|part| !part.arcs.is_empty()) {
        let reads_back = |word: &String| {
            let mut read = arcs[..done].to_vec();
            push(indexes, word, &mut read).is_some() && read[done..] == *part.arcs
        };
        match word(part).filter(|word| part.is_legal && reads_back(word)) {
            // net-snmp leaves the quotes of an address alone.
            Some(word)
                if escapes_quotes && part.address.as_ref().and_then(ip_address).is_none() =>
            {
                out.extend([".", &word.replace('"', "\\\"").replace('\'', "\\'")]);
            }
            Some(word) => out.extend([".", &word]),
            None => write_arcs(part.arcs, out),
        }
        done += part.arcs.len();
    }
    write_arcs(&arcs[done..], out);
}

/// Whether [`word`] can give anything for it.
fn may_be_word(index: &Index) -> bool {
    index.syntax.base() == BaseType::OctetString || index.syntax.labels().next().is_some()
}

fn word(Part { index, value, address, .. }: &Part<'_>) -> Option<String> {
    match value {
        Value::Integer(number) => index.syntax.label((*number).into()).map(Into::into),
        Value::OctetString(octets) if index.syntax.base() == BaseType::OctetString => {
            let quote = if is_counted(index) { '"' } else { '\'' };
            let text = address.as_ref().and_then(ip_address).or_else(|| plain(octets))?;
            Some(format!("{quote}{text}{quote}"))
        }
        _ => None,
    }
}

fn plain(octets: &[u8]) -> Option<String> {
    let is_plain = |octet: &u8| (b' '..=b'~').contains(octet) && !b"\"'\\".contains(octet);
    octets.iter().all(is_plain).then(|| octets.iter().copied().map(char::from).collect())
}

/// The IP address in `octets` as an index shows it, if it suits the InetAddressType `kind`.
pub fn ip_address_in(kind: u32, octets: &[u8]) -> Option<String> {
    let kind = InetAddressType::from_value(&Value::Integer(kind.try_into().ok()?))?;
    ip_address(&InetAddress::new(kind, octets)?)
}

fn ip_address(address: &InetAddress) -> Option<String> {
    let host = match address.ip()? {
        IpAddr::V4(ip) => ip.to_string(),
        IpAddr::V6(ip) => ip.octets().map(|octet| format!("{octet:02x}")).join(":"),
    };
    Some(match address.zone() {
        Some(zone) => format!("{host}%{zone}"),
        None => host,
    })
}

pub(crate) fn parse_address(text: &str) -> Option<Vec<u8>> {
    let (host, zone) = text.split_once('%').map_or((text, None), |(host, zone)| (host, Some(zone)));
    let mut octets = match (host.parse::<Ipv4Addr>(), host.parse::<Ipv6Addr>()) {
        (Ok(address), _) => address.octets().to_vec(),
        (_, Ok(address)) => address.octets().to_vec(),
        _ => {
            let pairs = host.split(':').map(|pair| u8::from_str_radix(pair, 16).ok());
            pairs.collect::<Option<Vec<_>>>().filter(|octets| octets.len() == 16)?
        }
    };
    if let Some(zone) = zone {
        octets.extend(zone.parse::<u32>().ok()?.to_be_bytes());
    }
    Some(octets)
}

/// Adds to the instance `arcs` those that `word`, a label or quoted text, stands for.
pub(crate) fn push(indexes: &[Index], word: &str, arcs: &mut Vec<u32>) -> Option<()> {
    let mut rest = arcs.as_slice();
    // The word belongs to the first index that `arcs` does not complete.
    let index = indexes.iter().find(|it| skip(it, rest).map(|after| rest = after).is_none());
    arcs.extend(arcs_of(index, word)?);
    Some(())
}

pub(crate) fn unquoted(word: &str) -> Option<&str> {
    let within = |quote| word.strip_prefix(quote)?.strip_suffix(quote);
    within('"').or(within('\''))
}

/// What a label or quoted text stands for as a value of `index`.
pub(crate) fn arcs_of(index: Option<&Index>, word: &str) -> Option<Vec<u32>> {
    let Some(text) = unquoted(word) else {
        return Some(vec![index?.syntax.number(word)?.try_into().ok()?]);
    };
    let address = index.filter(|index| index.is_address()).and_then(|_| parse_address(text));
    let octets = address.unwrap_or_else(|| text.into());
    // The MIB knows better than the kind of quote whether a length belongs in front.
    let has_length = index.map_or(word.starts_with('"'), is_counted);
    let length = has_length.then_some(octets.len().try_into().ok()?);
    Some(length.into_iter().chain(octets.into_iter().map(u32::from)).collect())
}
