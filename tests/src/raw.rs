//! A v2c agent on loopback that encodes its replies itself, so it can serve what the codec refuses.

use std::collections::BTreeMap;
use std::net::{SocketAddr, UdpSocket};
use std::ops::Bound::{Excluded, Unbounded};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use sansnmp_core::message::CommunityMessage;
use sansnmp_core::pdu::PduType;

/// Names of any length under 1.3, each with the octets that follow it in its binding.
pub type Rows = BTreeMap<Vec<u32>, Vec<u8>>;

const NO_SUCH_OBJECT: [u8; 2] = [0x80, 0];
const END_OF_MIB_VIEW: [u8; 2] = [0x82, 0];

/// The agent, which stops when dropped.
#[derive(Debug)]
pub struct RawAgent {
    addr: SocketAddr,
    _rows: Arc<Rows>,
}

impl RawAgent {
    /// Listens on UDP, on 127.0.0.1.
    pub fn udp(rows: impl IntoIterator<Item = (Vec<u32>, Vec<u8>)>) -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").expect("a loopback port is free");
        socket.set_read_timeout(Some(Duration::from_millis(200))).unwrap();
        let rows = Arc::new(Rows::from_iter(rows));
        let (addr, link) = (socket.local_addr().unwrap(), Arc::downgrade(&rows));
        thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Some(rows) = link.upgrade() {
                if let Ok((len, source)) = socket.recv_from(&mut buffer) {
                    socket.send_to(&respond(&rows, &buffer[..len]), source).unwrap();
                }
            }
        });
        Self { addr, _rows: rows }
    }

    /// Where it listens.
    pub fn addr(&self) -> SocketAddr {
        self.addr
    }
}

fn respond(rows: &Rows, packet: &[u8]) -> Vec<u8> {
    let request = CommunityMessage::parse(packet).expect("a legal request");
    let header = request.pdu.header;
    let asked = request.pdu.varbinds.to_vec();
    let mut names: Vec<_> = asked.iter().map(|row| row.oid.arcs().to_vec()).collect();
    let rounds = if header.pdu_type == PduType::GetBulkRequest { header.error_index } else { 1 };
    let mut bindings = Vec::new();
    for at in (0..asked.len()).cycle().take(asked.len() * rounds as usize) {
        let name = &mut names[at];
        let next = rows.range::<Vec<u32>, _>((Excluded(&*name), Unbounded)).next();
        let value = match (header.pdu_type, next) {
            (PduType::GetRequest, _) => rows.get(name).map_or(&NO_SUCH_OBJECT[..], Vec::as_slice),
            (_, None) => &END_OF_MIB_VIEW,
            (_, Some((next, value))) => {
                name.clone_from(next);
                value
            }
        };
        bindings.extend(element(0x30, &[&oid(name), value]));
    }
    let (id, zero) = (integer(header.request_id), integer(0));
    let pdu = element(0xa2, &[&id, &zero, &zero, &element(0x30, &[&bindings])]);
    element(0x30, &[&integer(1), &element(4, &[request.community]), &pdu])
}

/// An INTEGER, with its tag and length.
pub fn integer(number: i32) -> Vec<u8> {
    let sign_bits = number.leading_zeros().max(number.leading_ones());
    element(2, &[&number.to_be_bytes()[(sign_bits as usize - 1) / 8..]])
}

/// An OBJECT IDENTIFIER under 1.3, of any length.
pub fn oid(arcs: &[u32]) -> Vec<u8> {
    let mut octets = vec![0x2b];
    for &arc in &arcs[2..] {
        let shifts = [28, 21, 14, 7].into_iter().filter(|shift| arc >> shift > 0);
        octets.extend(shifts.map(|shift| (arc >> shift) as u8 | 0x80).chain([arc as u8 & 0x7f]));
    }
    element(6, &[&octets])
}

/// A tag, a length, and these parts as the contents.
pub fn element(tag: u8, parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    let head = match u16::try_from(body.len()).expect("it fits a datagram").to_be_bytes() {
        [0, short @ ..0x80] => vec![tag, short],
        [high, low] => vec![tag, 0x82, high, low],
    };
    [head, body].concat()
}
