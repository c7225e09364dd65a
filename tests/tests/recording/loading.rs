//! What loads, what is warned of, and what is refused.

use std::io::ErrorKind;

use sansnmp_core::oid;
use sansnmp_mib::Loader;
use sansnmp_recording::{Recording, Warning};

fn load(file: impl AsRef<[u8]>) -> (Vec<Vec<u32>>, Vec<Warning>) {
    let mut warnings = Vec::new();
    let recording = Recording::from_bytes(file, |warning| warnings.push(warning)).unwrap();
    (recording.oids_under(&[]).map(Vec::from).collect(), warnings)
}

#[test]
fn whatever_is_not_served_as_it_stands_gets_a_warning() {
    let (oids, warnings) =
        load(b"1.3.1|2|1\n1.3.2|2|x\n1.3.1|2|1\n1.3.3|4|caf\xe9\n1.3.3|4|tea\n\x1b[2J\n");
    assert_eq!(oids, [[1, 3, 1], [1, 3, 3]]);
    assert_eq!(
        warnings.iter().map(Warning::to_string).collect::<Vec<_>>(),
        [
            "line 2 is skipped: the value is not a whole number that fits its type",
            "line 6 is skipped: it is not OID|TAG|VALUE",
            "1.3.3 has several values; the first is served",
            "line 4 is not UTF-8; such values are served byte for byte",
        ]
    );
    let (_, warnings) = load(".1.3.1 = INTEGER: 1\n.1.3.1 = INTEGER: 2\n.1.3.2 = INTEGER: 12");
    assert!(matches!(warnings[0], Warning::Inexact { line: 3, .. }), "{warnings:?}");
    assert!(
        matches!(&warnings[1..], [Warning::Repeated { oid, .. }] if *oid == oid!(1, 3, 1)),
        "{warnings:?}"
    );
}

#[test]
fn a_file_with_nothing_to_serve_is_an_error_that_says_why() {
    for (file, why) in [
        (&b""[..], "it is empty"),
        (b"\xff\xfe\0\x001\0\0\0", "it is UTF-32"),
        (b"Dear all,\nx = 5\n", "neither snmprec"),
        (b"\x1f\x8b\x08\0\0\0\0\0", "unpack it"),
        (b"1.3.1|2|x\n", "no line can be used"),
        (b"\xff\xfe1\0\0\xd8", "damaged UTF-16"),
    ] {
        let error = Recording::from_bytes(file, drop).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidData);
        assert!(error.to_string().contains(why), "{error}");
    }
}

#[test]
fn a_file_that_is_missing_or_too_large_is_named_in_the_error() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("switch.snmprec");
    let error = Recording::open(&path, drop).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NotFound);
    assert!(error.to_string().contains("switch.snmprec: "), "{error}");

    std::fs::File::create(&path).unwrap().set_len((256 << 20) + 1).unwrap();
    let error = Recording::open(&path, drop).unwrap_err().to_string();
    assert!(error.contains("switch.snmprec: ") && error.contains("limit of 256 MiB"), "{error}");
}

#[test]
fn a_vendors_names_need_their_module() {
    let walk = "SNMPv2-MIB::sysName.0 = STRING: sw1\nA-MIB::fans.0 = INTEGER: 2\n";
    let (warnings, expected) = (load(walk).1, "no loaded module has the name");
    assert!(
        matches!(warnings[..], [Warning::Skipped { line: 2, reason, .. }] if reason == expected),
        "{warnings:?}"
    );

    let folder = tempfile::tempdir().unwrap();
    let module = r#"A-MIB DEFINITIONS ::= BEGIN
        fans OBJECT-TYPE SYNTAX INTEGER MAX-ACCESS read-only STATUS current DESCRIPTION ""
            ::= { iso 3 9 }
        END"#;
    std::fs::write(folder.path().join("A-MIB"), module).unwrap();
    let (mib, _) = Loader::new().file(folder.path().join("A-MIB")).load();
    let recording = Recording::from_bytes_with_mib(walk, &mib, |it| panic!("{it}")).unwrap();
    assert!(recording.oids_under(&[1, 3, 9]).eq([[1, 3, 9, 0]]));
}
