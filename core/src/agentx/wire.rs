//! The encodings (RFC 2741 sections 5 and 6.1).

use alloc::vec::Vec;

use crate::ber::{DecodeError, tag};
use crate::oid::{MAX_OID_LEN, Oid};
use crate::value::{Value, ValueRef};
use crate::varbind::VarBind;

/// The longest PDU that is read or written.
pub const MAX_PDU: usize = 1 << 20;

const HEADER_LEN: usize = 20;
const VERSION: u8 = 1;
const INTERNET: [u32; 4] = [1, 3, 6, 1];

/// h.type.
pub mod kind {
    pub const OPEN: u8 = 1;
    pub const CLOSE: u8 = 2;
    pub const REGISTER: u8 = 3;
    pub const UNREGISTER: u8 = 4;
    pub const GET: u8 = 5;
    pub const GET_NEXT: u8 = 6;
    pub const GET_BULK: u8 = 7;
    pub const TEST_SET: u8 = 8;
    pub const COMMIT_SET: u8 = 9;
    pub const UNDO_SET: u8 = 10;
    pub const CLEANUP_SET: u8 = 11;
    pub const NOTIFY: u8 = 12;
    pub const PING: u8 = 13;
    pub const INDEX_ALLOCATE: u8 = 14;
    pub const INDEX_DEALLOCATE: u8 = 15;
    pub const ADD_AGENT_CAPS: u8 = 16;
    pub const REMOVE_AGENT_CAPS: u8 = 17;
    pub const RESPONSE: u8 = 18;
}

/// h.flags.
pub(super) mod flag {
    pub const INSTANCE_REGISTRATION: u8 = 1;
    pub const NEW_INDEX: u8 = 1 << 1;
    pub const ANY_INDEX: u8 = 1 << 2;
    pub const NON_DEFAULT_CONTEXT: u8 = 1 << 3;
    pub const NETWORK_BYTE_ORDER: u8 = 1 << 4;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub kind: u8,
    pub flags: u8,
    pub session: u32,
    pub transaction: u32,
    pub packet: u32,
}

/// The length of the PDU that `stream` starts with, once its header has come.
pub fn frame_len(stream: &[u8], limit: usize) -> Result<Option<usize>, DecodeError> {
    if stream.first().is_some_and(|&version| version != VERSION) {
        return Err(DecodeError::UnsupportedVersion);
    }
    let Some((_, payload, _)) = Reader::open(stream) else { return Ok(None) };
    let len = HEADER_LEN.checked_add(payload as usize).filter(|&len| len <= limit);
    len.map(Some).ok_or(DecodeError::FrameTooLong)
}

/// Each method gives `None` for what is cut short or is not allowed.
pub(super) struct Reader<'a> {
    rest: &'a [u8],
    flags: u8,
}

impl<'a> Reader<'a> {
    /// The header, the length that it gives for the payload, and a reader of that.
    pub(super) fn open(pdu: &'a [u8]) -> Option<(Header, u32, Self)> {
        let (&[_, kind, flags, _], rest) = pdu.split_first_chunk()?;
        let mut it = Self { rest, flags };
        let header =
            Header { kind, flags, session: it.u32()?, transaction: it.u32()?, packet: it.u32()? };
        Some((header, it.u32()?, it))
    }

    /// A number's bytes, the most significant first.
    fn number<const N: usize>(&mut self) -> Option<[u8; N]> {
        let mut bytes: [u8; N] = self.rest.split_off(..N)?.try_into().ok()?;
        if self.flags & flag::NETWORK_BYTE_ORDER == 0 {
            bytes.reverse();
        }
        Some(bytes)
    }

    pub(super) fn u8(&mut self) -> Option<u8> {
        self.rest.split_off_first().copied()
    }

    pub(super) fn u16(&mut self) -> Option<u16> {
        self.number().map(u16::from_be_bytes)
    }

    pub(super) fn u32(&mut self) -> Option<u32> {
        self.number().map(u32::from_be_bytes)
    }

    /// Four fields of one byte each.
    pub(super) fn four_bytes(&mut self) -> Option<[u8; 4]> {
        self.rest.split_off(..4)?.try_into().ok()
    }

    pub(super) fn octets(&mut self) -> Option<&'a [u8]> {
        let len = self.u32()? as usize;
        self.rest.split_off(..len.checked_next_multiple_of(4)?)?.get(..len)
    }

    pub(super) fn context(&mut self) -> Option<&'a [u8]> {
        if self.flags & flag::NON_DEFAULT_CONTEXT == 0 { Some(&[]) } else { self.octets() }
    }

    /// An OID, and its `include`.
    pub(super) fn oid(&mut self) -> Option<(Oid, bool)> {
        let [count, prefix, include, _] = self.four_bytes()?;
        let mut arcs = [0; MAX_OID_LEN];
        let start = if prefix == 0 { 0 } else { INTERNET.len() + 1 };
        arcs[..INTERNET.len()].copy_from_slice(&INTERNET);
        arcs[INTERNET.len()] = prefix.into();
        let end = start + usize::from(count);
        for arc in arcs.get_mut(start..end)? {
            *arc = self.u32()?;
        }
        Some((Oid::from_slice(&arcs[..end]), include != 0))
    }

    pub(super) fn binding(&mut self) -> Option<VarBind> {
        let (tag, _, (oid, _)) = (u8::try_from(self.u16()?).ok()?, self.u16()?, self.oid()?);
        let value = match tag {
            tag::INTEGER => Value::Integer(self.u32()?.cast_signed()),
            tag::OCTET_STRING | tag::IP_ADDRESS | tag::OPAQUE => {
                ValueRef::from_ber(tag, self.octets()?).into()
            }
            tag::OBJECT_IDENTIFIER => Value::ObjectIdentifier(self.oid()?.0),
            tag::COUNTER32 => Value::Counter32(self.u32()?),
            tag::GAUGE32 => Value::Gauge32(self.u32()?),
            tag::TIME_TICKS => Value::TimeTicks(self.u32()?),
            tag::COUNTER64 => Value::Counter64(u64::from_be_bytes(self.number()?)),
            tag::NULL | tag::NO_SUCH_OBJECT..=tag::END_OF_MIB_VIEW => {
                ValueRef::from_ber(tag, &[]).into()
            }
            _ => return None,
        };
        Some(VarBind { oid, value })
    }

    /// All that is left, as a list of what `item` reads.
    pub(super) fn list<T>(&mut self, item: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        core::iter::from_fn(|| (!self.rest.is_empty()).then(|| item(self))).collect()
    }
}

pub(super) struct Writer(Vec<u8>);

impl Writer {
    pub(super) fn new(header: Header, context: &[u8]) -> Self {
        let flags = header.flags | if context.is_empty() { 0 } else { flag::NON_DEFAULT_CONTEXT };
        let mut writer = Self(Vec::with_capacity(160));
        writer.bytes([VERSION, header.kind, flags, 0]);
        [header.session, header.transaction, header.packet, 0]
            .into_iter()
            .for_each(|it| writer.u32(it));
        if !context.is_empty() {
            writer.octets(context);
        }
        writer
    }

    /// The start of the answer to `request`, in its byte order.
    pub(super) fn response(request: Header, error: u16, index: usize) -> Self {
        Self::timed_response(request, 0, error, index)
    }

    /// The same from a master, which tells its sysUpTime.
    pub(super) fn timed_response(request: Header, uptime: u32, error: u16, index: usize) -> Self {
        let flags = request.flags & flag::NETWORK_BYTE_ORDER;
        let mut writer = Self::new(Header { kind: kind::RESPONSE, flags, ..request }, &[]);
        writer.u32(uptime);
        writer.u16(error);
        writer.u16(index.try_into().unwrap_or(u16::MAX));
        writer
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn bytes(&mut self, bytes: [u8; 4]) {
        self.0.extend(bytes);
    }

    fn number<const N: usize>(&mut self, mut bytes: [u8; N]) {
        if self.0[2] & flag::NETWORK_BYTE_ORDER == 0 {
            bytes.reverse();
        }
        self.0.extend(bytes);
    }

    pub(super) fn u16(&mut self, number: u16) {
        self.number(number.to_be_bytes());
    }

    pub(super) fn u32(&mut self, number: u32) {
        self.number(number.to_be_bytes());
    }

    pub(super) fn octets(&mut self, octets: &[u8]) {
        self.u32(octets.len() as u32);
        self.0.extend(octets);
        self.0.resize(self.0.len().next_multiple_of(4), 0);
    }

    /// It has at most 128 arcs.
    pub(super) fn oid(&mut self, arcs: &[u32]) {
        let (prefix, rest) = match arcs.strip_prefix(&INTERNET) {
            Some([prefix @ 1..=255, rest @ ..]) if !rest.is_empty() => (*prefix as u8, rest),
            _ => (0, arcs),
        };
        self.bytes([rest.len() as u8, prefix, 0, 0]);
        rest.iter().for_each(|&arc| self.u32(arc));
    }

    pub(super) fn range(&mut self, start: &Oid, includes_start: bool, end: &[u32]) {
        let include_at = self.len() + 2;
        self.oid(start.arcs());
        self.0[include_at] = includes_start.into();
        self.oid(end);
    }

    /// Says whether AgentX can carry it. If not, the PDU is of no more use.
    #[must_use]
    pub(super) fn binding(&mut self, VarBind { oid, value }: &VarBind) -> bool {
        self.number(u16::from(value.as_value_ref().tag()).to_be_bytes());
        self.0.extend([0; 2]);
        self.oid(oid.arcs());
        match value {
            Value::Integer(number) => self.u32(number.cast_unsigned()),
            Value::Counter32(number) | Value::Gauge32(number) | Value::TimeTicks(number) => {
                self.u32(*number)
            }
            Value::Counter64(number) => self.number(number.to_be_bytes()),
            Value::OctetString(octets) | Value::Opaque(octets) => self.octets(octets),
            Value::IpAddress(octets) => self.octets(octets),
            Value::ObjectIdentifier(oid) if oid.len() <= MAX_OID_LEN => self.oid(oid.arcs()),
            Value::ObjectIdentifier(_) | Value::Unknown { .. } => return false,
            _ => {}
        }
        oid.len() <= MAX_OID_LEN && self.len() <= MAX_PDU
    }

    pub(super) fn finish(mut self) -> Vec<u8> {
        let end = self.len();
        self.u32((end - HEADER_LEN) as u32);
        self.0.copy_within(end.., HEADER_LEN - 4);
        self.0.truncate(end);
        self.0
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec;

    use super::*;

    const BIG: Header = Header {
        kind: kind::TEST_SET,
        flags: flag::NETWORK_BYTE_ORDER,
        session: 1,
        transaction: 2,
        packet: 3,
    };

    #[test]
    fn the_oids_of_section_5_1_are_written_as_it_shows() {
        for (arcs, head, rest) in [
            (&[1, 3, 6, 1, 2, 1, 1, 1, 0][..], [4, 2, 0, 0], [1u32, 1, 1, 0]),
            (&[1, 2, 3, 4], [4, 0, 0, 0], [1, 2, 3, 4]),
        ] {
            let mut writer = Writer::new(BIG, &[]);
            writer.oid(arcs);
            let expected = [[0, 0, 0, 20], head].into_iter().chain(rest.map(u32::to_be_bytes));
            assert_eq!(writer.finish()[16..], expected.flatten().collect::<Vec<_>>());
        }
    }

    #[test]
    fn any_bindings_read_back_in_either_byte_order_and_no_part_of_one_does() {
        let mut state = 1u64;
        let mut random = move || {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            state.rotate_left(32)
        };
        for round in 0..3000 {
            let mut oid = || {
                let start = INTERNET.into_iter().take(random() as usize % 7);
                Oid::from_slice(&Vec::from_iter(
                    start.chain((0..random() % 12).map(|_| random() as u32 >> (random() % 32))),
                ))
            };
            let (name, other, number) = (oid(), oid(), random());
            let octets = vec![number as u8; number as usize % 9];
            let values = [
                Value::Integer(number as i32),
                Value::OctetString(octets.clone().into()),
                Value::Opaque(octets.into()),
                Value::ObjectIdentifier(other),
                Value::IpAddress((number as u32).to_be_bytes()),
                Value::Counter32(number as u32),
                Value::Gauge32(number as u32),
                Value::TimeTicks(number as u32),
                Value::Counter64(number),
                Value::Null,
                Value::EndOfMibView,
            ];
            let binding = VarBind::new(name, values[round % values.len()].clone());
            let header = Header { flags: BIG.flags * (round % 2) as u8, ..BIG };
            let mut writer = Writer::new(header, b"vlan1");
            assert!(writer.binding(&binding));
            let pdu = writer.finish();
            assert_eq!((frame_len(&pdu, MAX_PDU), pdu.len() % 4), (Ok(Some(pdu.len())), 0));
            let read = |pdu: &[u8]| {
                let (_, _, mut reader) = Reader::open(pdu)?;
                reader.context().filter(|it| *it == b"vlan1").and_then(|_| reader.binding())
            };
            assert_eq!(read(&pdu), Some(binding));
            assert!((0..pdu.len()).all(|len| read(&pdu[..len]).is_none()));
        }
    }

    #[test]
    fn a_length_is_refused_at_the_header() {
        let header = [&[1, kind::GET, 0, 0][..], &[0; 12], &[0xff; 4]].concat();
        assert_eq!(frame_len(&header, MAX_PDU), Err(DecodeError::FrameTooLong));
    }
}
