//! A master's PDUs, written by hand from RFC 2741. Every field is a word or is padded to one.

use std::io::{Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};

use sansnmp_tests::adapters::PATIENCE;

pub const SESSION: u32 = 77;

#[derive(Clone, Copy)]
pub enum Field<'a> {
    Word(u32),
    Halves(u16, u16),
    /// With its `include`.
    Oid(&'a [u32], u8),
    Text(&'a [u8]),
}

pub fn encode(is_big: bool, fields: &[Field<'_>]) -> Vec<u8> {
    let word = |it: u32| if is_big { it.to_be_bytes() } else { it.to_le_bytes() };
    let half = |it: u16| if is_big { it.to_be_bytes() } else { it.to_le_bytes() };
    let field = |field: &Field<'_>| match *field {
        Field::Word(it) => word(it).to_vec(),
        Field::Halves(first, second) => [half(first), half(second)].concat(),
        Field::Oid(arcs, include) => [[arcs.len() as u8, 0, include, 0]]
            .into_iter()
            .chain(arcs.iter().map(|&arc| word(arc)))
            .flatten()
            .collect(),
        Field::Text(text) => {
            [&word(text.len() as u32)[..], text, &[0; 3][..text.len().wrapping_neg() % 4]].concat()
        }
    };
    fields.iter().flat_map(field).collect()
}

/// `flags` has the byte order.
pub fn pdu(
    kind: u8,
    flags: u8,
    (transaction, packet): (u32, u32),
    fields: &[Field<'_>],
) -> Vec<u8> {
    let (is_big, body) = (flags & 0x10 != 0, encode(flags & 0x10 != 0, fields));
    let header = [SESSION, transaction, packet, body.len() as u32].map(Field::Word);
    [vec![1, kind, flags, 0], encode(is_big, &header), body].concat()
}

/// The word at that byte of a PDU.
pub fn word(pdu: &[u8], at: usize) -> u32 {
    let bytes = pdu[at..at + 4].try_into().unwrap();
    if pdu[2] & 0x10 != 0 { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
}

pub fn response_to(request: &[u8], error: u16, bindings: &[Field<'_>]) -> Vec<u8> {
    pdu(
        18,
        0,
        (0, word(request, 12)),
        &[&[Field::Word(0), Field::Halves(error, 0)], bindings].concat(),
    )
}

pub struct Wire(pub UnixStream);

impl Wire {
    /// Takes a connection, and grants its Open and so many registrations.
    pub fn accept(listener: &UnixListener, registrations: usize) -> Self {
        let mut wire = Self(listener.accept().unwrap().0);
        wire.0.set_read_timeout(Some(PATIENCE)).unwrap();
        for kind in [1].into_iter().chain(vec![3; registrations]) {
            let request = wire.receive();
            assert_eq!(request[1], kind);
            wire.send(&response_to(&request, 0, &[]));
        }
        wire
    }

    pub fn send(&mut self, pdu: &[u8]) {
        self.0.write_all(pdu).unwrap();
    }

    /// The next PDU that is no Ping.
    pub fn receive(&mut self) -> Vec<u8> {
        let mut pdu = vec![0; 20];
        self.0.read_exact(&mut pdu).unwrap();
        pdu.resize(20 + word(&pdu, 16) as usize, 0);
        self.0.read_exact(&mut pdu[20..]).unwrap();
        if pdu[1] == 13 { self.receive() } else { pdu }
    }

    /// The Response to `request`, from its res.error on.
    pub fn ask(&mut self, request: &[u8]) -> Vec<u8> {
        self.send(request);
        let response = self.receive();
        assert_eq!((response[1], &response[4..16]), (18, &request[4..16]));
        response[24..].to_vec()
    }
}
