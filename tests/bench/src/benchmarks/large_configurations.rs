//! An agent with thousands of communities and of lines in a view, beside snmpd with the same.

use sansnmp_core::Oid;
use sansnmp_core::vacm::{SecurityModel, View};
use sansnmp_tokio::AgentBuilder;

use super::serving::asking;
use crate::fixture::{self, TABLE};
use crate::measure::compare;
use crate::peers::servers::Server;

/// The fixture's cells, each with a line of its own, among `count` subtrees that have no instance.
fn inclusions(count: usize) -> impl Iterator<Item = Oid> {
    let empty = (0..count as u32)
        .map(|number| Oid::from(TABLE).join(&[1, 2 + number % 15, 20_000 + number]));
    fixture::rows().into_iter().map(|row| row.oid).chain(empty)
}

pub fn configure(builder: AgentBuilder, count: usize) -> AgentBuilder {
    let builder = (0..count).fold(builder, |it, number| it.community(format!("c{number:05}")));
    builder.vacm(|vacm| {
        vacm.group("public", SecurityModel::V2c, "group")
            .access("group", |entry| entry.read_view("view"))
            .view("view", |view| inclusions(count).fold(view, View::include))
    })
}

fn snmpd(count: usize) -> Server {
    let communities = (0..count).map(|number| format!("com2sec other default c{number:05}"));
    let lines = inclusions(count).map(|oid| format!("view shown included .{oid}"));
    let access = "com2sec asker default public\ngroup askers v2c asker\n\
                  access askers \"\" any noauth exact shown none none";
    Server::snmpd_with(&Vec::from_iter(communities.chain(lines).chain([access.into()])).join("\n"))
}

pub fn get_bulks() {
    for count in [100, 1000] {
        println!("{count} communities, and as many inclusions:\n");
        let agents = [
            ("sansnmp", Server::start("agent with a large configuration", count)),
            ("snmpd", snmpd(count)),
        ];
        let ask = |(name, agent)| asking(name, agent, fixture::get_bulk(), &fixture::rows());
        compare(100, agents.iter().map(|(name, agent)| ask((*name, agent))).collect());
        println!();
    }
}
