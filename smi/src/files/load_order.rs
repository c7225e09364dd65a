//! Only the modules that are asked for and what they import, ranked as net-snmp ranks them.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::builtin_imports;
use super::module::{Module, Name};

/// The modules to load, in order. Where two define an OID, the earlier one names it.
#[derive(Clone, Debug, Default)]
pub struct LoadOrder {
    /// The names of the modules. An empty one stands for all those in the folders.
    pub modules: Vec<String>,
    /// Whether the later module names the OID instead.
    pub prefers_latest: bool,
}

impl LoadOrder {
    /// The modules in their order of preference. A built-in one stands in for a missing file, and
    /// the other built-in ones supply only their types.
    pub(super) fn arrange(&self, mut from_files: Vec<Module>) -> Vec<Module> {
        from_files.sort_by(|a, b| b.file.cmp(&a.file));
        let asked: Vec<Name> =
            from_files.iter().filter(|it| it.is_asked_for).map(|it| it.name.clone()).collect();
        let named = self.modules.iter().flat_map(|name| match name.as_str() {
            "" => asked.clone(),
            name => vec![name.into()],
        });
        let wanted = std::iter::once("".into()).chain(named).chain(asked.iter().cloned());

        // A file replaces the built-in module of its name.
        let mut left: BTreeMap<Name, (Module, Vec<Name>)> = BTreeMap::new();
        let from_files = from_files.into_iter().map(|it| (imported(&it), it));
        for (sources, module) in builtin().into_iter().chain(from_files) {
            left.insert(module.name.clone(), (Module { is_fallback: false, ..module }, sources));
        }

        // A module comes after what it imports. It is `Ok` once those are on the stack.
        let mut stack: Vec<Result<Module, Name>> = wanted.rev().map(Err).collect();
        let mut modules = Vec::new();
        while let Some(next) = stack.pop() {
            match next.map_err(|name| left.remove(&name)) {
                Ok(module) => modules.push(module),
                Err(Some((module, sources))) => {
                    stack.push(Ok(module));
                    stack.extend(sources.into_iter().rev().map(Err));
                }
                Err(None) => {}
            }
        }
        if self.prefers_latest {
            modules[1..].reverse();
        }
        let unused = left.into_values().map(|it| it.0).filter(|it| it.file.is_none());
        modules.extend(unused.map(|it| Module { definitions: Vec::new(), ..it }));
        modules
    }
}

/// The modules that a file's module imports from, in the order of its IMPORTS.
fn imported(module: &Module) -> Vec<Name> {
    let mut imports: Vec<_> = module.imports.values().collect();
    imports.sort_by_key(|it| it.position);
    imports.into_iter().map(|it| it.from.clone()).collect()
}

/// The built-in table has no IMPORTS, so each module comes with those that name its parents.
fn builtin() -> Vec<(Vec<Name>, Module)> {
    let modules = builtin_imports::modules();
    let mut owners = HashMap::<&[u32], &Name>::new();
    for module in &modules {
        for definition in &module.definitions {
            owners.entry(&definition.arcs).or_insert(&module.name);
        }
    }
    let sources = |module: &Module| {
        let own: HashSet<&[u32]> = module.definitions.iter().map(|it| &*it.arcs).collect();
        let parents = module.definitions.iter().filter_map(|it| Some(it.arcs.split_last()?.1));
        let foreign = parents.filter(|parent| !own.contains(parent));
        foreign.filter_map(|parent| owners.get(parent).map(|&name| name.clone())).collect()
    };
    let sources: Vec<Vec<Name>> = modules.iter().map(sources).collect();
    sources.into_iter().zip(modules).collect()
}
