//! Which seeds a simulation runs, and how to replay one.

use std::ops::Range;

/// The seeds that `SANSNMP_SEEDS` names, if it is set.
fn chosen_seeds() -> Option<Range<u64>> {
    let text = std::env::var("SANSNMP_SEEDS").ok()?;
    let range = text.split_once("..").and_then(|(a, b)| Some(a.parse().ok()?..b.parse().ok()?));
    let range = range.filter(|range: &Range<u64>| !range.is_empty());
    Some(range.unwrap_or_else(|| panic!("SANSNMP_SEEDS is '{text}'; give a range such as 7..8")))
}

/// Runs `check` for each seed. If it panics, says how to replay that in the test `name`.
pub fn for_seeds(name: &str, default: Range<u64>, mut check: impl FnMut(u64)) {
    for seed in chosen_seeds().unwrap_or(default) {
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| check(seed)));
        assert!(
            outcome.is_ok(),
            "seed {seed} failed. Replay it with:\n    SANSNMP_SEEDS={seed}..{} \
             cargo test -p sansnmp-tests --test {} {name}",
            seed + 1,
            env!("CARGO_CRATE_NAME"),
        );
    }
}
