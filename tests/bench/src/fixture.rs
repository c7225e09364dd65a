//! The data that every contender works on.

use std::net::{Ipv4Addr, SocketAddr};

use sansnmp_core::message::MessageWriter;
use sansnmp_core::notification::{COLD_START, SNMP_TRAP_OID, SYS_UP_TIME};
use sansnmp_core::pdu::{PduHeader, PduType};
use sansnmp_core::{CommunityVersion, Oid, Value, VarBind};

pub const AUTH_PASSWORD: &str = "authpass123";
pub const PRIV_PASSWORD: &str = "privpass123";

pub const ROOT: [u32; 7] = [1, 3, 6, 1, 4, 1, 32473];
pub const SCALAR: [u32; 9] = [1, 3, 6, 1, 4, 1, 32473, 1, 0];
pub const SCALAR_VALUE: i32 = 424_242;
pub const TABLE: [u32; 8] = [1, 3, 6, 1, 4, 1, 32473, 2];

const REQUEST_ID: i32 = 0x1234_5678;

pub fn scalar() -> VarBind {
    VarBind::new(SCALAR.into(), Value::Integer(SCALAR_VALUE))
}

/// 25 cells like an interface table's: five strings, five integers, five gauges and ten counters.
pub fn rows() -> Vec<VarBind> {
    let cell = |column, row: u32| match column {
        2 => format!("GigabitEthernet1/0/{row}").into(),
        3 => Value::Integer(6),
        5 => Value::Gauge32(1_000_000_000),
        _ => Value::Counter32(row * column * 12_345_679),
    };
    let column = |column| {
        (1..=5).map(move |row| {
            VarBind::new(Oid::from(TABLE).join(&[1, column, 10_100 + row]), cell(column, row))
        })
    };
    [2, 3, 5, 10, 16].into_iter().flat_map(column).collect()
}

/// The sum of every arc, every number and every string's length: what reading a reply must give.
pub fn checksum(bindings: &[VarBind]) -> u64 {
    let value = |value: &Value| {
        value.as_bytes().map_or_else(|| value.as_u64().unwrap(), |bytes| bytes.len() as u64)
    };
    bindings
        .iter()
        .map(|binding| {
            binding.oid.arcs().iter().map(|&arc| u64::from(arc)).sum::<u64>()
                + value(&binding.value)
        })
        .sum()
}

pub fn encode<'a>(buffer: &'a mut [u8], header: &PduHeader<'_>, bindings: &[VarBind]) -> &'a [u8] {
    let mut writer =
        MessageWriter::community(buffer, CommunityVersion::V2c, b"public", header).unwrap();
    for binding in bindings {
        writer.push(binding).unwrap();
    }
    writer.finish().unwrap()
}

pub const RESPONSE: PduHeader<'_> = PduHeader::new(PduType::Response, REQUEST_ID);

fn message(header: &PduHeader<'_>, bindings: &[VarBind]) -> Vec<u8> {
    encode(&mut [0; 2048], header, bindings).to_vec()
}

pub fn response(bindings: &[VarBind]) -> Vec<u8> {
    message(&RESPONSE, bindings)
}

pub fn get(oid: Oid) -> Vec<u8> {
    message(&PduHeader::new(PduType::GetRequest, REQUEST_ID), &[VarBind::null(oid)])
}

pub fn get_bulk() -> Vec<u8> {
    message(&PduHeader::get_bulk(REQUEST_ID, 0, 25), &[VarBind::null(TABLE.into())])
}

pub fn trap() -> Vec<u8> {
    let leading = [
        VarBind::new(SYS_UP_TIME.into(), Value::TimeTicks(1)),
        VarBind::new(SNMP_TRAP_OID.into(), Oid::from(COLD_START).into()),
    ];
    message(&PduHeader::new(PduType::TrapV2, REQUEST_ID), &[&leading[..], &[scalar()]].concat())
}

/// A loopback address of its own for each target.
pub fn host(index: usize) -> Ipv4Addr {
    Ipv4Addr::from_bits(0x7f01_0000 + index as u32)
}

/// The first `count` of those, for the C side.
pub fn hosts(count: usize) -> Vec<u32> {
    (0..count).map(|index| host(index).to_bits()).collect()
}

pub fn target(index: usize, port: u16) -> SocketAddr {
    (host(index), port).into()
}
