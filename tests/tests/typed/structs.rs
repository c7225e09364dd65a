//! What the tests read, serve and send. One adapter's derive serves for all of them.

use std::net::Ipv4Addr;

use sansnmp_blocking::{Notification, Oid, Row, RowStatus, Scalars, enumeration};

pub(crate) const MIB: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/typed/LOGGER-MIB.txt");

enumeration!(pub(crate) enum Status = "ifOperStatus");
enumeration!(pub(crate) enum Level = "Level", mib = "tests/typed/LOGGER-MIB.txt");

#[derive(Row, Clone, Debug, PartialEq)]
pub(crate) struct Port {
    #[snmp(index)]
    pub(crate) if_index: u32,
    pub(crate) if_descr: String,
    pub(crate) if_oper_status: Status,
    #[snmp("ifHCInOctets")]
    pub(crate) received: Option<u64>,
}

pub(crate) fn port(if_index: u32) -> Port {
    let received = if_index.is_multiple_of(2).then_some(u64::MAX - u64::from(if_index));
    Port { if_index, if_descr: format!("eth{if_index}"), if_oper_status: Status::Up, received }
}

#[derive(Row, Clone, Debug, PartialEq)]
#[snmp(mib = "tests/typed/LOGGER-MIB.txt")]
pub(crate) struct Server {
    // The fields are in no order of the MIB's.
    pub(crate) stats_sent: u32,
    pub(crate) server_name: String,
    pub(crate) server_status: RowStatus,
    pub(crate) server_port: u16,
    pub(crate) server_address: Ipv4Addr,
    pub(crate) server_level: Level,
    pub(crate) server_tag: String,
    pub(crate) stats_limit: i8,
}

pub(crate) fn server(name: &str) -> Server {
    Server {
        stats_sent: 0,
        server_name: name.into(),
        server_status: RowStatus::Active,
        server_port: 514,
        server_address: Ipv4Addr::new(10, 0, 0, 1),
        server_level: Level::Normal,
        server_tag: "web".into(),
        stats_limit: -1,
    }
}

#[derive(Scalars, Debug, PartialEq)]
pub(crate) struct System {
    pub(crate) sys_name: String,
    pub(crate) sys_object_id: Oid,
    pub(crate) if_number: Option<i32>,
}

#[derive(Notification, Debug, PartialEq)]
pub(crate) struct LinkDown {
    pub(crate) if_oper_status: Status,
    pub(crate) if_admin_status: i32,
    pub(crate) if_index: u32,
}

#[derive(Notification, Debug, PartialEq)]
#[snmp("serverFull", mib = "tests/typed/LOGGER-MIB.txt")]
pub(crate) struct Full {
    pub(crate) log_name: String,
    pub(crate) server_name: String,
    pub(crate) server_address: Ipv4Addr,
    pub(crate) stats_sent: u32,
}
