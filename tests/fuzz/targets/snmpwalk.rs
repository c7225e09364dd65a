//! Any file loads as snmpwalk's text.

#![no_main]

#[path = "../../../cli/src/hints.rs"]
mod hints;
#[path = "../../../cli/src/recording/mod.rs"]
#[allow(dead_code)]
mod recording;
#[path = "../../../cli/src/saved_walk/mod.rs"]
#[allow(dead_code)]
mod walk;

use sansnmp_mib::Mib;

use self::walk::Form;

sansnmp_fuzz::target!(check, seeds);

fn check(input: &[u8]) {
    let lines = input.split(|&byte| byte == b'\n').count();
    let recording = walk::parse(input, &Mib::builtin(), |line, _| {
        assert!((1..=lines).contains(&line));
    });
    assert!(recording.count() <= walk::count(input).min(lines));
    assert!(recording.count() == 0 || Form::of(input).is_some());
    assert!(walk::qualified_names(input).all(|name| name.contains("::")));
}

fn seeds() -> Vec<Vec<u8>> {
    let walk = include_str!("../../../cli/tests/cli/data/named.snmpwalk");
    let lines: Vec<_> = walk.split_inclusive('\n').collect();
    let parts = lines.windows(3).map(<[_]>::concat);
    parts.chain([walk.into(), walk.replace('\n', "\r\n")]).map(Vec::from).collect()
}
