//! The facts that mib-rs reads, for the test that holds ours against them. It is no part of the
//! library, and lies here because the first release's `generate` example names this path.

use mib_rs::{Kind, Mib, Object};

/// A line for each OBJECT-TYPE of the modules that `is_wanted`: name, OID, units, hint, labels and
/// indexes, set apart by tabs.
pub fn extract(mib: &Mib, is_wanted: impl Fn(&str) -> bool) -> String {
    let modules = mib.modules().filter(|module| is_wanted(module.name()));
    modules
        .flat_map(|module| module.objects().filter_map(move |it| line(module.name(), it)))
        .collect()
}

fn line(module: &str, object: Object) -> Option<String> {
    let labels = object.effective_enums().iter().chain(object.effective_bits());
    let labels: Vec<_> = labels.map(|it| (it.label.as_str(), it.value)).collect();
    let indexes = object.effective_indexes().filter(|_| object.declared_kind() == Kind::Row);
    let indexes: Vec<_> = indexes.map(|it| (it.name().to_owned(), it.implied())).collect();
    let (name, oid) = (object.name(), object.node()?.oid());
    let (units, hint) = (object.units(), object.effective_display_hint());
    Some(format!("{module}::{name}\t{oid}\t{units}\t{hint}\t{labels:?}\t{indexes:?}\n"))
}
