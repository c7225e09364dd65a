//! Any file, most often snmpwalk's text, loads or is refused, and each warning names a line of it.

#![no_main]

use sansnmp_recording::{Recording, Warning, internal};

sansnmp_fuzz::target!(check, seeds);

fn check(input: &[u8]) {
    let lines = input.split(|byte| b"\r\n".contains(byte)).count();
    let loaded = Recording::from_bytes(input, |warning| {
        if let Warning::Skipped { line, .. } | Warning::Inexact { line, .. } = warning {
            assert!((1..=lines).contains(&line));
        }
    });
    if let Ok(recording) = loaded {
        assert!((1..=lines).contains(&recording.oids_under(&[]).count()));
    }
    assert!(internal::qualified_names(input).iter().all(|name| name.contains("::")));
}

fn seeds() -> Vec<Vec<u8>> {
    let walk = include_str!("../../../cli/tests/cli/data/named.snmpwalk");
    let lines: Vec<_> = walk.split_inclusive('\n').collect();
    let parts = lines.windows(3).map(<[_]>::concat);
    parts.chain([walk.into(), walk.replace('\n', "\r\n")]).map(Vec::from).collect()
}
