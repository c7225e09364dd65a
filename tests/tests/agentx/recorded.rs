//! A real device's ENTITY-MIB, as snmpsim serves it.

use std::net::SocketAddr;
use std::sync::LazyLock;

use sansnmp_blocking::{Auth, Client, VarBind};
use sansnmp_tests::peers::{Row, Snmpsim, Tool, recording};

pub const SUBTREE: &str = "1.3.6.1.2.1.47";

/// Its bindings to serve, and what net-snmp reads of them there.
pub static DEVICE: LazyLock<(Vec<VarBind>, Vec<Row>)> = LazyLock::new(|| {
    let snmpsim = Snmpsim::start(&[recording("cisco-c3750")], &[]);
    let client = Client::builder(snmpsim.addr(), Auth::v2c("cisco-c3750")).connect().unwrap();
    let bindings = client.walk(SUBTREE.parse().unwrap()).unwrap().map(Result::unwrap).collect();
    (bindings, walk(snmpsim.addr(), "cisco-c3750"))
});

pub fn walk(agent: SocketAddr, community: &str) -> Vec<Row> {
    Tool::BulkWalk.rows(["-v2c", "-c", community, "-t", "10", "-Cr25", &agent.to_string(), SUBTREE])
}
