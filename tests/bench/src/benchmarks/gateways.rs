//! An agent between a manager and the process that has the rows: as its AgentX master, or as its
//! proxy. The cost is the middle process's.

use std::thread;
use std::time::Duration;

use sansnmp_blocking::{Auth, Client, Value};

use super::subagents::socket;
use crate::measure::{Contender, compare};
use crate::peers::servers::{Server, extra_object};

pub const ROWS: usize = 5000;

/// Walks the rows through each of `gateways`, with the client's default of 25 repetitions.
fn walks(gateways: &[(&'static str, Server)]) {
    let contenders = gateways.iter().map(|(name, gateway)| {
        let client = Client::builder(gateway.address, Auth::v2c("public")).connect().unwrap();
        let column = extra_object(0).parent().unwrap();
        let walk = move || {
            let found = client.walk(column.clone()).unwrap().map(Result::unwrap);
            let rows = (0..ROWS).map(|row| (extra_object(row), Value::Counter32(row as u32)));
            assert!(found.map(|row| (row.oid, row.value)).eq(rows), "a row was wrong");
        };
        Contender::each(name, walk).served_by(gateway)
    });
    compare(2, contenders.collect());
}

pub fn masters() {
    let masters = [
        ("snmpd", Server::snmpd_as_master(&socket(0))),
        ("sansnmp-blocking", Server::start("blocking master", 1)),
        ("sansnmp-tokio", Server::start("master", 2)),
    ];
    let _subagents = [0, 1, 2].map(|number| Server::start("large subagent", number));
    thread::sleep(Duration::from_secs(1));
    walks(&masters);
}

pub fn proxies() {
    let device = Server::start("agent", ROWS);
    let port = device.address.port().into();
    walks(&[
        ("snmpd", Server::snmpd_as_proxy(device.address)),
        ("sansnmp-blocking", Server::start("blocking proxy", port)),
        ("sansnmp-tokio", Server::start("proxy", port)),
    ]);
}
