//! Typed reads of other agents, beside snmptable's.

use std::net::{Ipv4Addr, SocketAddr};

use sansnmp_tests::peers::{Snmpd, Snmpsim, Tool, recording};

use crate::blocking::common::*;

/// A MIB of one table with only these columns, whose cells snmptable then prints with no labels.
fn mib(parent: &str, number: u32, columns: &[u32]) -> String {
    let object = |name: &str, syntax: &str, access: &str, rest: &str| {
        format!("{name} OBJECT-TYPE SYNTAX {syntax} ACCESS {access} STATUS mandatory {rest}\n")
    };
    let mut mib = format!(
        "PLAIN-MIB DEFINITIONS ::= BEGIN\nup OBJECT IDENTIFIER ::= {{ iso 3 6 1 2 1 {parent} }}\n"
    );
    mib += &object(
        "aTable",
        "SEQUENCE OF AnEntry",
        "not-accessible",
        &format!("::= {{ up {number} }}"),
    );
    mib += &object("anEntry", "AnEntry", "not-accessible", "::= { aTable 1 }");
    for column in columns {
        mib += &object(
            &format!("c{column}"),
            "INTEGER",
            "read-only",
            &format!("::= {{ anEntry {column} }}"),
        );
    }
    mib + "END\n"
}

/// snmptable's rows: the index and the cells, with `?` for a gap.
fn snmptable(target: SocketAddr, community: &str, mib: &str) -> Vec<String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, mib).unwrap();
    let flags = format!(
        "-v2c -t 5 -c {community} -m {} -CiH -Cf | -Ot {target} aTable",
        file.path().display()
    );
    // The MIB calls every column an INTEGER, so the others are printed with a complaint.
    let cell = |cell: &str| cell.rsplit(": ").next().unwrap().trim_matches('"').to_owned();
    let table = Tool::Table.run(flags.split(' ')).success();
    table
        .lines()
        .filter(|line| line.contains('|'))
        .map(|line| line.split('|').map(cell).collect::<Vec<_>>().join("|"))
        .collect()
}

fn ours<R: typed::Row + typed::Readable>(
    client: &Client,
    line: impl Fn(R) -> String,
) -> Vec<String> {
    client.rows().unwrap().map(|row| line(row.unwrap())).collect()
}

enumeration!(enum Kind = "ifType");

#[derive(Row)]
struct Interface {
    if_index: u32,
    if_descr: String,
    if_type: Kind,
    if_mtu: Option<i32>,
    if_speed: u32,
    if_oper_status: Status,
    if_name: String,
    if_hc_in_octets: Option<u64>,
}

#[derive(Row)]
struct Address {
    ip_ad_ent_addr: Ipv4Addr,
    ip_ad_ent_if_index: u32,
    ip_ad_ent_net_mask: Ipv4Addr,
}

fn or_gap(cell: Option<impl ToString>) -> String {
    cell.map_or("?".into(), |it| it.to_string())
}

/// Compares three tables, and says how many interfaces there are.
fn compare(target: SocketAddr, community: &str, has_still_counters: bool) -> usize {
    let client = client(target, Auth::v2c(community));
    let theirs =
        |parent, number, columns| snmptable(target, community, &mib(parent, number, columns));
    let interfaces = ours(&client, |it: Interface| {
        let (kind, status) = (i32::from(it.if_type), i32::from(it.if_oper_status));
        format!(
            "{}|{}|{kind}|{}|{}|{status}",
            it.if_index,
            it.if_descr,
            or_gap(it.if_mtu),
            it.if_speed
        )
    });
    assert_eq!(interfaces, theirs("2", 2, &[2, 3, 4, 5, 8]));
    let extended = ours(&client, |it: Interface| match has_still_counters {
        true => format!("{}|{}|{}", it.if_index, it.if_name, or_gap(it.if_hc_in_octets)),
        false => format!("{}|{}", it.if_index, it.if_name),
    });
    assert_eq!(extended, theirs("31 1", 1, if has_still_counters { &[1, 6] } else { &[1] }));
    let addresses = ours(&client, |it: Address| {
        format!("{}|{}|{}", it.ip_ad_ent_addr, it.ip_ad_ent_if_index, it.ip_ad_ent_net_mask)
    });
    assert!(!addresses.is_empty());
    assert_eq!(addresses, theirs("4", 20, &[2, 3]));
    interfaces.len()
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn typed_reads_of_snmpd_agree_with_snmptable() {
    let snmpd = Snmpd::start();
    assert!(compare(snmpd.addr(), Snmpd::READ_COMMUNITY, false) >= 1);
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn typed_reads_of_the_cisco_recording_agree_with_snmptable() {
    let snmpsim = Snmpsim::start(&[recording("cisco-c3750")], &[]);
    assert_eq!(compare(snmpsim.addr(), "cisco-c3750", true), 19);
}
