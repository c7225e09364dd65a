//! Against mib-rs, an independent reader.

#[path = "../../src/files/extract.rs"]
mod extract;

use ::mib_rs::{DiagnosticConfig, Severity, source};
use sansnmp_mib::Object;

use super::*;

const FOLDER: &str = "/usr/share/snmp/mibs";
const MODULES: [&str; 5] =
    ["UCD-SNMP-MIB", "UCD-DISKIO-MIB", "UCD-DLMOD-MIB", "LM-SENSORS-MIB", "UCD-IPFWACC-MIB"];

/// As [`extract::extract`] has it.
fn facts(object: &Object) -> String {
    let labels: Vec<_> = object.syntax().into_iter().flat_map(|it| it.labels()).collect();
    let indexes: Vec<_> =
        object.indexing().1.iter().map(|it| (it.name(), it.is_implied())).collect();
    let (module, name, oid) = (object.module(), object.name(), object.oid());
    let (units, hint) = (object.units(), object.syntax().and_then(|it| it.hint()));
    let (units, hint) = (units.unwrap_or(""), hint.unwrap_or(""));
    format!("{module}::{name}\t{oid}\t{units}\t{hint}\t{labels:?}\t{indexes:?}")
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn mib_rs_reads_net_snmps_own_modules_as_we_do() {
    let config = DiagnosticConfig { fail_at: Severity::Fatal, ..Default::default() };
    let theirs = ::mib_rs::Loader::new().source(source::dir(FOLDER).unwrap());
    let theirs = theirs.diagnostic_config(config).modules(MODULES).load().unwrap();
    let theirs = extract::extract(&theirs, |module| MODULES.contains(&module));
    let ours = load(all_in(FOLDER)).mib;
    for line in theirs.lines() {
        assert_eq!(facts(ours.meanings(line.split('\t').next().unwrap())[0]), line);
    }
    assert!(theirs.lines().count() > 150);
}
