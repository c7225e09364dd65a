//! The example firmware in QEMU, against net-snmp. `tests/run firmware` runs these.

use sansnmp_core::{Oid, ValueRef, VarBindRef};
use sansnmp_tests::peers::{Content, Kind, Qemu, Row, Snmpd, Snmptrapd, Tool};

const V1: &str = "-v1 -c public";
const V2C: &str = "-v2c -c public";
const ADMIN: &str = "-v3 -u admin -l authPriv -a SHA-256 -A authpass123 -x AES -X privpass123";

const SYSTEM: &str = "1.3.6.1.2.1.1";
const UPTIME: &str = "1.3.6.1.2.1.1.3.0";
const NAME: &str = "1.3.6.1.2.1.1.5.0";
const LOCATION: &str = "1.3.6.1.2.1.1.6.0";
const SENSORS: &str = "1.3.6.1.4.1.32473.2.1";

struct Bench {
    board: Qemu,
    receiver: Snmptrapd,
    agent: Snmpd,
}

impl Bench {
    fn start() -> Self {
        let receiver = Snmptrapd::start("authCommunity log public");
        let agent = Snmpd::start_with(
            "createUser admin SHA-256 authpass123 AES privpass123\nrouser admin priv\n\
             sysName surveyed",
        );
        Self { board: Qemu::start(&receiver, &agent), receiver, agent }
    }

    /// A tool's arguments for a request to the firmware.
    fn ask(&self, who: &str, what: &str) -> Vec<String> {
        words(&format!("{who} -t 5 {} {what}", self.board.addr()))
    }

    fn location(&self) -> Vec<Row> {
        Tool::Get.rows(self.ask(V2C, LOCATION))
    }
}

fn words(line: &str) -> Vec<String> {
    line.split(' ').map(str::to_owned).collect()
}

fn text(oid: &str, text: &str) -> Row {
    Row { oid: oid.to_owned(), kind: Kind::OctetString, value: Content::Bytes(text.into()) }
}

#[test]
fn net_snmp_walks_the_same_objects_in_every_version() {
    let bench = Bench::start();
    let names = [(1, "inlet"), (2, "outlet"), (3, "cpu")]
        .map(|(row, name)| text(&format!("{SENSORS}.2.{row}"), name));
    let readings = [(1, 215), (2, 287), (3, 412)].map(|(row, reading)| Row {
        oid: format!("{SENSORS}.3.{row}"),
        kind: Kind::Integer,
        value: Content::Number(reading),
    });
    let sensors = [names, readings].concat();
    let walks = [V1, V2C, ADMIN].map(|who| (Tool::Walk, who));
    let bulk_walks = [V2C, ADMIN].map(|who| (Tool::BulkWalk, who));
    let mut first = None;
    for (tool, who) in walks.into_iter().chain(bulk_walks) {
        let rows = tool.rows(bench.ask(who, ".1"));
        assert_eq!(rows[0], text("1.3.6.1.2.1.1.1.0", "sansnmp on a Cortex-M3"), "{who}");
        assert!(rows.contains(&text(LOCATION, "on the bench")), "{who}: {rows:?}");
        assert!(rows.windows(sensors.len()).any(|run| run == sensors), "{who}: {rows:?}");
        let oids: Vec<String> = rows.into_iter().map(|row| row.oid).collect();
        assert_eq!(first.get_or_insert_with(|| oids.clone()), &oids, "{tool:?} {who}");
    }
}

#[test]
fn admin_sets_the_location() {
    let bench = Bench::start();
    Tool::Set.run(bench.ask(ADMIN, &format!("{LOCATION} s attic"))).success();
    assert_eq!(bench.location(), [text(LOCATION, "attic")]);
}

#[test]
fn a_refused_write_changes_nothing() {
    let bench = Bench::start();
    let attic = format!("{LOCATION} s attic");
    for (who, what, reason) in [
        (V1, attic.clone(), "noSuchName"),
        (V2C, attic.clone(), "authorizationError"),
        (ADMIN, format!("{attic} {NAME} s other"), "noAccess"),
        (ADMIN, format!("{LOCATION} s {}", "x".repeat(65)), "wrongLength"),
        (&ADMIN.replace("authpass123", "mistyped123"), attic.clone(), "Authentication failure"),
    ] {
        let output = Tool::Set.run(bench.ask(who, &what));
        assert!(!output.status.success() && output.stderr.contains(reason), "{what}: {output:?}");
        assert_eq!(bench.location(), [text(LOCATION, "on the bench")]);
    }
}

#[test]
fn snmptrapd_gets_a_cold_start() {
    let line =
        Bench::start().receiver.wait_for(".1.3.6.1.6.3.1.1.4.1.0 = OID: .1.3.6.1.6.3.1.1.5.1");
    assert!(line.contains("community public") && line.contains(UPTIME), "{line}");
}

/// A row that net-snmp read, as the firmware would print it.
fn printed(row: &Row) -> String {
    let parse = |oid: &str| oid.parse::<Oid>().unwrap();
    let oid;
    let value = match (row.kind, &row.value) {
        (Kind::OctetString, Content::Bytes(bytes)) => ValueRef::OctetString(bytes),
        (Kind::Integer, &Content::Number(number)) => ValueRef::Integer(number as i32),
        (Kind::TimeTicks, &Content::Number(ticks)) => ValueRef::TimeTicks(ticks as u32),
        (Kind::ObjectIdentifier, Content::Text(text)) => {
            oid = parse(text);
            ValueRef::ObjectIdentifier((&oid).into())
        }
        _ => panic!("the system group has no such type: {row:?}"),
    };
    let name = parse(&row.oid);
    VarBindRef::new(&name, value).to_string()
}

#[test]
fn its_manager_reads_from_snmpd_what_net_snmp_reads() {
    let bench = Bench::start();
    let console = bench.board.console_with("\ndone");
    for (task, tool, oid, least) in
        [("get: ", Tool::Get, NAME, 1), ("walk: ", Tool::Walk, SYSTEM, 20)]
    {
        let rows = tool.rows(words(&format!("{ADMIN} {} {oid}", bench.agent.addr())));
        let ours: Vec<&str> = console.lines().filter_map(|line| line.strip_prefix(task)).collect();
        assert!(rows.len() >= least && ours.len() == rows.len(), "{console}\n{rows:?}");
        for (ours, theirs) in ours.into_iter().zip(&rows) {
            if theirs.oid == UPTIME {
                assert!(ours.starts_with(UPTIME), "{ours}");
            } else {
                assert_eq!(ours, printed(theirs));
            }
        }
    }
}

#[test]
fn snmptable_reads_the_sensors_with_the_file_that_they_were_built_from() {
    let bench = Bench::start();
    let mib = concat!(env!("CARGO_MANIFEST_DIR"), "/../core/examples/firmware/SENSOR-MIB.txt");
    let flags = ["-m", mib, "-Ci", "-OU", "-Cf", ","].map(String::from);
    let table = Tool::Table.run(flags.into_iter().chain(bench.ask(V2C, "sensorTable"))).success();
    let table = table.replace('"', "");
    let rows: Vec<_> = table.lines().skip(2).collect();
    assert_eq!(
        rows,
        ["index,sensorName,sensorReading", "1,inlet,215", "2,outlet,287", "3,cpu,412"]
    );
}
