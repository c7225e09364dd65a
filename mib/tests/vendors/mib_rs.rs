//! Against mib-rs, an independent reader.

use super::*;

/// Every object that mib-rs reads from `modules` is ours too, with the same facts.
fn agree(folder: &Path, modules: &[&str]) -> usize {
    let theirs = ::mib_rs::Loader::new().source(::mib_rs::source::dir(folder).unwrap());
    let config =
        ::mib_rs::DiagnosticConfig { fail_at: ::mib_rs::Severity::Fatal, ..Default::default() };
    let theirs = theirs.diagnostic_config(config).modules(modules.iter().copied()).load().unwrap();
    let ours = load(all_in(folder)).mib;
    let mut count = 0;
    for module in theirs.modules().filter(|it| modules.contains(&it.name())) {
        for object in module.objects() {
            let (Some(node), name) =
                (object.node(), format!("{}::{}", module.name(), object.name()))
            else {
                continue;
            };
            let our = ours.meanings(&name)[0];
            assert_eq!(our.oid().to_string(), node.oid().to_string(), "{name}");
            assert_eq!(our.units().unwrap_or(""), object.units(), "{name}");
            if let Some(syntax) = our.syntax() {
                let labels = object.effective_enums().iter().chain(object.effective_bits());
                assert!(syntax.labels().eq(labels.map(|it| (&*it.label, it.value))), "{name}");
                assert_eq!(syntax.hint().unwrap_or(""), object.effective_display_hint(), "{name}");
            }
            let indexes = our.indexing().1.iter().map(|it| (it.name().to_owned(), it.is_implied()));
            if indexes.len() > 0 {
                assert!(
                    indexes.eq(object
                        .effective_indexes()
                        .map(|it| (it.name().to_owned(), it.implied()))),
                    "{name}"
                );
            }
            count += usize::from(our.syntax().is_some());
        }
    }
    count
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn mib_rs_reads_net_snmps_own_modules_as_we_do() {
    let modules =
        ["UCD-SNMP-MIB", "UCD-DISKIO-MIB", "UCD-DLMOD-MIB", "LM-SENSORS-MIB", "UCD-IPFWACC-MIB"];
    assert!(agree(Path::new("/usr/share/snmp/mibs"), &modules) > 150);
}
