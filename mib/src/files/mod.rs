//! MIB files, of which only the facts are kept.
//!
//! | step | files |
//! | --- | --- |
//! | list the files, and look for an earlier result | `search`, `cache` |
//! | choose and read the modules | `gather`; `text`, `lexer`, `parser` and `type_parser` make a `module` |
//! | look up names, and work out OIDs | `repeats`, `builtin`, `scope`, `place` |
//! | write the result, and say what was lost | `write`, `losses` |

mod builtin;
mod cache;
mod gather;
mod lexer;
mod losses;
mod module;
mod parser;
mod place;
mod repeats;
mod scope;
mod search;
mod text;
mod type_parser;
mod write;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::{Path, PathBuf};

use self::gather::{Gathered, Gatherer, is_smi};
use self::losses::Losses;
use self::module::{Definition, Module};
use self::place::Places;
use self::scope::Scope;
use self::search::Listing;
use crate::{Mib, Object};

/// Adds modules from MIB files to the built-in ones.
///
/// ```no_run
/// let loader = sansnmp_mib::Loader::new().folder("mibs").module("ACME-UPS-MIB");
/// let (mib, warnings) = loader.load();
/// for warning in warnings {
///     eprintln!("{warning}");
/// }
/// let oid = mib.resolve("acmeBatteryState.0")?;
/// # Ok::<(), sansnmp_mib::NameError>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Loader {
    folders: Vec<PathBuf>,
    files: Vec<PathBuf>,
    modules: BTreeSet<String>,
    /// Those of the modules that may be missing.
    optional: BTreeSet<String>,
    wants_all: bool,
    cache: Option<PathBuf>,
}

/// Something that [`Loader::load`] had to leave out or to choose, and why. It may quote a file's text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning(String);

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Loader {
    /// A loader that has no folders, and loads nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Searches the files in this folder, whatever their names, after those of earlier folders.
    /// Subfolders are searched after all the folders themselves.
    pub fn folder(mut self, path: impl Into<PathBuf>) -> Self {
        self.folders.push(path.into());
        self
    }

    /// Loads the module of this name, and those that it imports.
    pub fn module(mut self, name: impl Into<String>) -> Self {
        self.modules.insert(name.into());
        self
    }

    /// As [`module`](Self::module), with no warning if there is none.
    #[doc(hidden)]
    pub fn module_if_found(mut self, name: &str) -> Self {
        self.optional.extend(self.modules.insert(name.into()).then(|| name.into()));
        self
    }

    /// Loads the modules in this file, and those that they import, which may lie beside it.
    pub fn file(mut self, path: impl Into<PathBuf>) -> Self {
        self.files.push(path.into());
        self
    }

    /// Loads every module in the folders and their subfolders.
    pub fn all_modules(mut self) -> Self {
        self.wants_all = true;
        self
    }

    /// Keeps the result in this folder, and uses it again for as long as no file has changed.
    ///
    /// The folder is made if need be. Processes may share it, and anything in it may be deleted or
    /// damaged at any time. Whoever can write there decides what the names mean.
    pub fn cache(mut self, folder: impl Into<PathBuf>) -> Self {
        self.cache = Some(folder.into());
        self
    }

    /// The built-in modules and whatever could be read of the others, with what those that were
    /// asked for have lost.
    ///
    /// A file's version of a built-in module is preferred to the built-in one. Any other module
    /// gives way to those of MIB-II, the host, the bridge and SNMPv3 where it defines the same name or
    /// OID, and is preferred to the rest.
    pub fn load(&self) -> (Mib, Vec<Warning>) {
        let Self { folders, files, modules, optional, wants_all, cache } = self;
        if modules.is_empty() && files.is_empty() && !wants_all {
            return (Mib::builtin(), Vec::new());
        }
        let listing = Listing::new(files, folders);
        let request = format!("{:?}", (folders, files, modules, optional, wants_all));
        let entry = cache.as_deref().map(|folder| cache::Entry::new(folder, &request, &listing));
        let (store, warnings) = entry.as_ref().and_then(cache::Entry::load).unwrap_or_else(|| {
            let entry = entry.filter(cache::Entry::settle);
            let warnings = listing.warnings.clone();
            let mut gatherer = Gatherer { listing: &listing, warnings, was_disturbed: false };
            let store = self.compile(&mut gatherer);
            if let Some(entry) = entry.filter(|_| !gatherer.was_disturbed) {
                // Without it the next load is only slower.
                let _ = entry.save(&store, &gatherer.warnings);
            }
            (store, gatherer.warnings)
        });
        let mib = if store.is_empty() { Mib::builtin() } else { Mib::new(store.into()) };
        (mib, warnings.into_iter().map(Warning).collect())
    }

    /// The store, which is empty if the files add nothing.
    fn compile(&self, gatherer: &mut Gatherer<'_>) -> String {
        let gathered = gatherer.gather(&self.modules, self.wants_all, |name| !is_smi(name));
        let asked: BTreeSet<_> =
            gathered.iter().filter(|it| it.is_asked_for).map(|it| it.module.name.clone()).collect();
        for name in self
            .modules
            .difference(&self.optional)
            .filter(|name| !asked.contains(name.as_str()) && !is_smi(name))
        {
            if Mib::builtin().store.modules().all(|it| it.0 != name) {
                gatherer
                    .warnings
                    .push(format!("no file in {:?} has the module {name}", self.folders));
            }
        }
        if gathered.is_empty() {
            return String::new();
        }
        gatherer.warn_of_rivals(&gathered);
        let is_asked_for = |module: &Module| asked.contains(&module.name);
        store_of(&with_builtin(gathered), is_asked_for, &mut gatherer.warnings)
    }

    /// The built-in table from the folders, and warnings. All but the modules in `firm` yield.
    #[doc(hidden)]
    pub fn builtin_table(&self, firm: &[&str]) -> (String, Vec<String>) {
        let listing = Listing::new(&[], &self.folders);
        let mut gatherer =
            Gatherer { listing: &listing, warnings: Vec::new(), was_disturbed: false };
        let mut gathered = gatherer.gather(&self.modules, true, |_| true);
        gathered.sort_by_key(|it| {
            firm.iter().position(|name| **name == *it.module.name).unwrap_or(firm.len())
        });
        // The roots belong to ASN.1 itself, and to no module.
        let root = |(name, arc): (&str, u32)| Definition {
            name: name.into(),
            arcs: [arc].into(),
            ..Definition::default()
        };
        let definitions =
            ["ccitt", "iso", "joint-iso-ccitt"].into_iter().zip(0..).map(root).collect();
        let mut modules = vec![Module { definitions, ..Module::default() }];
        modules.extend(gathered.into_iter().map(|it| Module {
            file: None,
            yields: !firm.contains(&&*it.module.name),
            ..it.module
        }));
        (store_of(&modules, |_| true, &mut gatherer.warnings), gatherer.warnings)
    }
}

/// Adds to `warnings` what each module has lost that `is_asked_for`.
fn store_of(
    modules: &[Module],
    is_asked_for: impl Fn(&Module) -> bool,
    warnings: &mut Vec<String>,
) -> String {
    let scope = Scope::new(modules);
    let places = Places::new(&scope);
    let written = write::write(&scope, &places);
    let losses = Losses { scope: &scope, places: &places, lacks: &written.lacks };
    let asked = (0..modules.len()).filter(|&at| is_asked_for(&modules[at]));
    warnings.extend(asked.flat_map(|at| losses.of(at)));
    written.store
}

/// All modules in their order of preference. A file's version of a built-in one has after its own
/// definitions those that are built in.
fn with_builtin(gathered: Vec<Gathered>) -> Vec<Module> {
    let mut modules: Vec<_> = gathered.into_iter().map(|it| (1, it.module)).collect();
    let positions: BTreeMap<_, _> = modules.iter().map(|it| it.1.name.clone()).zip(0..).collect();
    for (builtin, rank) in builtin::modules().into_iter().zip(i32::MIN..) {
        match positions.get(&builtin.name).map(|&at: &usize| &mut modules[at]) {
            Some((own_rank, module)) => {
                *own_rank = if builtin.yields { *own_rank } else { rank };
                module.definitions.extend(builtin.definitions);
                builtin
                    .types
                    .into_iter()
                    .for_each(|(name, it)| _ = module.types.entry(name).or_insert(it));
            }
            None => modules.push((if builtin.yields { 2 } else { rank }, builtin)),
        }
    }
    modules.sort_by_key(|it| it.0);
    modules.into_iter().map(|it| it.1).collect()
}

impl Mib {
    /// The DESCRIPTION of an object from a file, which is read again for it.
    #[doc(hidden)]
    pub fn description(&self, object: &Object) -> Option<String> {
        let text = text::read(Path::new(self.file_of(object)?)).ok()?;
        let module = parser::modules(&text).into_iter().find(|it| *it.name == *object.module())?;
        let is_meant =
            |it: &&Definition| it.name == object.name && object.oid.arcs().ends_with(&it.arcs);
        let found = module.definitions.iter().find(is_meant)?.description.clone();
        text.get(found.start as usize..found.end as usize)
            .filter(|it| !it.is_empty())
            .map(Into::into)
    }
}
