//! Eight columns of ifTable as structs, from many devices.
//!
//! The peers have no table reader, so their code here asks for all the columns side by side with
//! GETBULK. It is the least that works for a table with no gaps, and fails on any other.

use futures_util::stream::{self, StreamExt};
use sansnmp_core::agent::OidTable;
use sansnmp_core::manager::DEFAULT_MAX_REPETITIONS;
use sansnmp_core::{Oid, Value};
use sansnmp_tokio::{Auth, Row};

use super::clients::{WINDOW, peer_clients, peer_socket};
use crate::fixture;
use crate::measure::{Contender, compare};
use crate::peers::netsnmp;
use crate::peers::servers::Server;
use crate::tokio_runtime;

const DEVICES: usize = 1000;
const ROWS: u32 = 24;
pub const IF_ENTRY: [u32; 9] = [1, 3, 6, 1, 2, 1, 2, 2, 1];
pub const COLUMNS: [u32; 8] = [2, 3, 4, 5, 8, 10, 14, 16];
/// The peers ask for this many rows, and a device sends as many as fit its reply.
pub const REPETITIONS: u32 = 25;
/// Our `max_repetitions` counts cells, so this makes our requests as large as theirs.
const CELLS: u32 = REPETITIONS * COLUMNS.len() as u32;

#[derive(Debug, PartialEq, Row)]
pub struct Port {
    pub if_index: u32,
    pub if_descr: String,
    pub if_type: i32,
    pub if_mtu: i32,
    pub if_speed: u32,
    pub if_oper_status: i32,
    pub if_in_octets: u32,
    pub if_in_errors: u32,
    pub if_out_octets: u32,
}

fn port(row: u32) -> Port {
    Port {
        if_index: row,
        if_descr: format!("GigabitEthernet1/0/{row}"),
        if_type: 6,
        if_mtu: 1500,
        if_speed: 1_000_000_000,
        if_oper_status: 1 + row as i32 % 2,
        if_in_octets: row * 123_456_789,
        if_in_errors: row % 5,
        if_out_octets: row * 98_765_432,
    }
}

/// What each device serves. The columns that no contender wants are there to be passed over.
pub fn if_table() -> OidTable<Value> {
    let cell = |port: Port, column| match column {
        1 => Value::Integer(port.if_index as i32),
        2 => port.if_descr.into(),
        3 => Value::Integer(port.if_type),
        4 => Value::Integer(port.if_mtu),
        5 => Value::Gauge32(port.if_speed),
        6 => vec![2, 0, 0, 0, 0, port.if_index as u8].into(),
        7 | 8 => Value::Integer(port.if_oper_status),
        9 => Value::TimeTicks(100),
        10 => Value::Counter32(port.if_in_octets),
        14 => Value::Counter32(port.if_in_errors),
        16 => Value::Counter32(port.if_out_octets),
        _ => Value::Counter32(column),
    };
    let places = (1..=20).flat_map(|column| (1..=ROWS).map(move |row| [column, row]));
    places.map(|at| (Oid::from(IF_ENTRY).join(&at), cell(port(at[1]), at[0]))).collect()
}

fn on_tokio<'a>(name: &'static str, udp_port: u16, cells: u32, ports: &'a [Port]) -> Contender<'a> {
    let runtime = tokio_runtime(1);
    let socket = runtime.block_on(sansnmp_tokio::UdpTransport::bind("127.0.0.1:0")).unwrap();
    let client = |index| {
        sansnmp_tokio::Client::builder(fixture::target(index, udp_port), Auth::v2c("public"))
            .max_repetitions(cells)
            .build_with(&socket)
    };
    let clients: Vec<_> = (0..DEVICES).map(|index| client(index).unwrap()).collect();
    Contender::new(name, move |count| {
        runtime.block_on(stream::iter(&clients[..count]).for_each_concurrent(
            WINDOW,
            async |client| {
                assert_eq!(client.rows::<Port>().unwrap().collect().await.unwrap(), ports);
            },
        ));
    })
}

fn blocking<'a>(name: &'static str, udp_port: u16, cells: u32, ports: &'a [Port]) -> Contender<'a> {
    let socket = sansnmp_blocking::UdpTransport::bind("127.0.0.1:0").unwrap();
    let client = |index| {
        sansnmp_blocking::Client::builder(fixture::target(index, udp_port), Auth::v2c("public"))
            .max_repetitions(cells)
            .build_with(&socket)
    };
    let clients: Vec<_> = (0..DEVICES).map(|index| client(index).unwrap()).collect();
    Contender::new(name, move |count| {
        let (mut poller, mut waiting) = (socket.poller(), clients[..count].iter());
        waiting.by_ref().take(WINDOW).for_each(|client| poller.rows::<Port>((), client));
        for _ in 0..count {
            let (_, rows) = poller.next().unwrap().into_rows::<Port>();
            assert_eq!(rows.map(Result::unwrap).collect::<Vec<_>>(), ports);
            waiting.by_ref().take(1).for_each(|client| poller.rows::<Port>((), client));
        }
    })
}

async fn peer_rows(client: &async_snmp::Client, columns: &[async_snmp::Oid; 8]) -> Vec<Port> {
    use async_snmp::Value::{Counter32, Gauge32, Integer, OctetString};
    let (mut ports, mut cursors) = (Vec::new(), columns.clone());
    loop {
        let cells = client.get_bulk(&cursors, 0, REPETITIONS).await.unwrap();
        // A row that the reply cuts short is asked for again.
        let (rows, _) = cells.as_chunks::<8>();
        for row in rows {
            let Some(&[if_index]) = row[0].oid.arcs().strip_prefix(columns[0].arcs()) else {
                return ports;
            };
            for (cell, column) in row.iter().zip(columns).skip(1) {
                assert_eq!(cell.oid.arcs().strip_prefix(column.arcs()), Some(&[if_index][..]));
            }
            let [
                OctetString(descr),
                &Integer(if_type),
                &Integer(if_mtu),
                &Gauge32(if_speed),
                &Integer(if_oper_status),
                &Counter32(if_in_octets),
                &Counter32(if_in_errors),
                &Counter32(if_out_octets),
            ] = row.each_ref().map(|cell| &cell.value)
            else {
                panic!("a cell has the wrong type");
            };
            ports.push(Port {
                if_index,
                if_descr: String::from_utf8_lossy(descr).into(),
                if_type,
                if_mtu,
                if_speed,
                if_oper_status,
                if_in_octets,
                if_in_errors,
                if_out_octets,
            });
        }
        cursors = rows.last().unwrap().each_ref().map(|cell| cell.oid.clone());
    }
}

pub fn structs() {
    let devices = Server::start("devices", DEVICES);
    let (udp_port, ports) = (devices.address.port(), Vec::from_iter((1..=ROWS).map(port)));

    let runtime = tokio_runtime(1);
    let socket = runtime.block_on(peer_socket());
    let clients = peer_clients(&socket, udp_port, DEVICES, false);
    let columns = COLUMNS.map(|column| async_snmp::Oid::from_slice(&IF_ENTRY).child(column));
    let peer = Contender::new("async-snmp", |count| {
        runtime.block_on(
            stream::iter(&clients[..count]).for_each_concurrent(WINDOW, async |client| {
                assert_eq!(peer_rows(client, &columns).await, ports)
            }),
        );
    });

    let (session, hosts) =
        (netsnmp::Session::open(devices.address, false), fixture::hosts(DEVICES));
    let net_snmp =
        Contender::new("net-snmp", |count| session.rows(&hosts[..count], udp_port, WINDOW, &ports));

    println!("For each device, of {ROWS} rows:\n");
    compare(
        DEVICES,
        vec![
            on_tokio("sansnmp-tokio", udp_port, CELLS, &ports),
            blocking("sansnmp-blocking", udp_port, CELLS, &ports),
            on_tokio("sansnmp-tokio, default size", udp_port, DEFAULT_MAX_REPETITIONS, &ports),
            peer,
            net_snmp,
        ],
    );
}
