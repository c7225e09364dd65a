//! A row's index as values (RFC 2578 section 7.7), and whether they keep to their types.

use sansnmp_core::oid::{IndexReader, Oid};
use sansnmp_core::value::{InetAddress, InetAddressType, Value};

use crate::{BaseType, Index};

/// What one object of an INDEX clause has in an instance.
pub(crate) struct Part<'a> {
    pub(crate) index: &'a Index,
    pub(crate) arcs: &'a [u32],
    pub(crate) value: Value,
    /// What the value means, if it is an InetAddress.
    pub(crate) address: Option<InetAddress>,
    /// Whether it has a size or a value that its type allows.
    pub(crate) is_legal: bool,
}

/// The parts before the first that cannot be read, and the arcs from there on.
pub(crate) fn split<'a>(indexes: &'a [Index], mut arcs: &'a [u32]) -> (Vec<Part<'a>>, &'a [u32]) {
    let mut parts = Vec::new();
    for index in indexes {
        let Some(part) = part(index, arcs, &parts) else { break };
        arcs = &arcs[part.arcs.len()..];
        parts.push(part);
    }
    (parts, arcs)
}

fn part<'a>(index: &'a Index, arcs: &'a [u32], before: &[Part<'_>]) -> Option<Part<'a>> {
    let mut reader = IndexReader::new(arcs);
    let value = read(index, &mut reader)?;
    let address =
        value.as_bytes().filter(|_| index.is_address()).and_then(|it| address(it, before));
    let is_legal = is_within_bounds(index, &value) && address.is_some() == index.is_address();
    Some(Part { index, arcs: &arcs[..arcs.len() - reader.rest().len()], value, address, is_legal })
}

fn read(index: &Index, reader: &mut IndexReader<'_>) -> Option<Value> {
    Some(match index.syntax.base() {
        BaseType::Integer => Value::Integer(reader.integer().ok()?.try_into().ok()?),
        BaseType::TimeTicks => Value::TimeTicks(reader.integer().ok()?),
        BaseType::IpAddress => Value::IpAddress(reader.ip_address().ok()?.octets()),
        BaseType::ObjectIdentifier => {
            let arcs = if index.is_implied { reader.implied_oid() } else { reader.oid().ok()? };
            Value::ObjectIdentifier(Oid::from_slice(arcs))
        }
        BaseType::OctetString | BaseType::Bits | BaseType::Opaque => {
            let octets = match index.syntax.fixed_size() {
                Some(len) => reader.fixed_string(len),
                None if index.is_implied => reader.implied_string(),
                None => reader.string(),
            };
            Value::OctetString(octets.ok()?.to_vec().into())
        }
        _ => Value::Gauge32(reader.integer().ok()?),
    })
}

/// An enumeration bounds nothing, since a later revision of its module may add to it.
fn is_within_bounds(index: &Index, value: &Value) -> bool {
    match value {
        Value::Integer(number) => index.syntax.0.allows((*number).into()),
        Value::Gauge32(number) => index.syntax.0.allows((*number).into()),
        Value::OctetString(octets) => index.syntax.0.allows(octets.len() as i64),
        _ => true,
    }
}

/// The type before an address sets its size (RFC 4001 section 4.1). If the index has no type, the
/// size tells it.
fn address(octets: &[u8], before: &[Part<'_>]) -> Option<InetAddress> {
    use InetAddressType::{Ipv4, Ipv4z, Ipv6, Ipv6z, Unknown};
    // Vendors derive conventions of their own from InetAddressType, so its name will not do.
    match before.iter().rfind(|part| part.index.syntax.label(1) == Some("ipv4")) {
        Some(kind) => InetAddress::new(InetAddressType::from_value(&kind.value)?, octets),
        None => [Ipv4, Ipv6, Ipv4z, Ipv6z, Unknown]
            .into_iter()
            .find_map(|kind| InetAddress::new(kind, octets)),
    }
}

/// The values in `arcs`, with addresses as text, if they are a legal one for each of `indexes`.
pub fn decode_index(indexes: &[Index], arcs: &[u32]) -> Option<Vec<Value>> {
    let (parts, rest) = split(indexes, arcs);
    let shown = |Part { value, address, .. }| {
        address.map_or(value, |address| address.to_string().as_str().into())
    };
    (parts.len() == indexes.len() && rest.is_empty() && parts.iter().all(|it| it.is_legal))
        .then(|| parts.into_iter().map(shown).collect())
}

/// As [`decode_index`] for a table whose index is one number, but with no allocation.
pub(crate) fn decode_number(indexes: &[Index], arcs: &[u32]) -> Option<Value> {
    let ([index], [_]) = (indexes, arcs) else { return None };
    let value = read(index, &mut IndexReader::new(arcs))?;
    (value.as_bytes().is_none() && is_within_bounds(index, &value)).then_some(value)
}

impl Index {
    pub(crate) fn is_address(&self) -> bool {
        self.syntax.convention() == Some("InetAddress")
    }
}
