//! Compiles MIB files into a [store](crate::store).
//!
//! | step | files |
//! | --- | --- |
//! | list the files, and look in the cache | `search_path`, `cache` |
//! | choose and read the modules | `module_loader`, `load_order`; `encoding`, `lexer`, `parser`, `type_parser` and `list_parser` make a `module` |
//! | look up names, and work out OIDs | `duplicate_names`, `builtin_imports`, `scope`, `oid_assignment`, `defval` |
//! | write the result, and warn of what is missing | `store_writer`, `load_warnings` |

mod builtin_imports;
mod cache;
mod defval;
mod duplicate_names;
mod encoding;
mod lexer;
mod list_parser;
mod load_order;
mod load_warnings;
mod module;
mod module_loader;
mod oid_assignment;
mod parser;
mod scope;
mod search_path;
mod store_writer;
mod type_parser;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use self::encoding::transcode;
pub use self::load_order::LoadOrder;
use self::load_warnings::LoadWarnings;
use self::module::{Definition, Literal, Module};
use self::module_loader::{LoadedModule, ModuleLoader, is_smi};
use self::oid_assignment::OidTable;
use self::scope::Scope;
use self::search_path::{Listing, Reason};
use crate::internal::Store;

/// The modules to add to the built-in ones, with what they import. `sansnmp_mib::Loader` has the rules.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// Where modules are searched for, in this order and then in the subfolders.
    pub folders: Vec<PathBuf>,
    /// Files of which every module is wanted. What they import may lie beside them.
    pub files: Vec<PathBuf>,
    /// The modules that are wanted by name.
    pub modules: BTreeSet<String>,
    /// Those of the modules that may be missing.
    pub optional: BTreeSet<String>,
    /// Whether every module in the folders is wanted.
    pub wants_all: bool,
    /// A folder to keep the result in.
    pub cache: Option<PathBuf>,
    /// With it, no subfolder is searched, and a built-in module counts only if it is needed.
    pub order: Option<LoadOrder>,
}

impl Request {
    /// The built-in modules and whatever could be read of the others, and warnings.
    pub fn load(&self) -> (Arc<Store>, Vec<String>) {
        let Self { folders, files, modules, optional, wants_all, cache, order } = self;
        let is_empty = modules.is_empty() && files.is_empty() && !wants_all;
        if is_empty && order.is_none() {
            return (Store::builtin(), Vec::new());
        }
        let mut listing = Listing::new(files, if is_empty { &[] } else { folders });
        let mut request = format!("{:?}", (folders, files, modules, optional, wants_all));
        if let Some(order) = order {
            listing.files.retain(|it| it.reason != Reason::InSubfolder);
            request += &format!("{order:?}");
        }
        let entry = cache.as_deref().map(|folder| cache::Entry::new(folder, &request, &listing));
        let (store, warnings) = entry.as_ref().and_then(cache::Entry::load).unwrap_or_else(|| {
            let entry = entry.filter(cache::Entry::wait_until_stable);
            let warnings = listing.warnings.clone();
            let mut loader = ModuleLoader { listing: &listing, warnings, had_io_error: false };
            let store = self.compile(&mut loader);
            if let Some(entry) = entry.filter(|_| !loader.had_io_error) {
                // Without it the next load is only slower.
                let _ = entry.save(&store, &loader.warnings);
            }
            (store, loader.warnings)
        });
        let store = if store.is_empty() { Store::builtin() } else { Store::new(store.into()) };
        (store, warnings)
    }

    /// The store, which is empty if the files add nothing.
    fn compile(&self, loader: &mut ModuleLoader<'_>) -> String {
        let loaded = loader.load(&self.modules, self.wants_all, |name| !is_smi(name));
        if let Some(order) = &self.order {
            return self.compile_in_order(order, loaded, &mut loader.warnings);
        }
        let found: BTreeSet<&str> = loaded.iter().map(|it| &*it.module.name).collect();
        let is_builtin =
            |name| is_smi(name) || Store::builtin().modules().any(|it| it.name == name);
        for name in self.modules.difference(&self.optional) {
            if !found.contains(name.as_str()) && !is_builtin(name) {
                let warning = format!("no file in {:?} has the module {name}", self.folders);
                loader.warnings.push(warning);
            }
        }
        if loaded.is_empty() {
            return String::new();
        }
        loader.warn_of_conflicts(&loaded);
        store_of(&with_builtin(loaded), &mut loader.warnings)
    }

    /// Warns only of the files that are given, and of the modules that are named and not optional.
    fn compile_in_order(
        &self,
        order: &LoadOrder,
        loaded: Vec<LoadedModule>,
        warnings: &mut Vec<String>,
    ) -> String {
        let about_given = |warning: &String| {
            self.files
                .iter()
                .any(|file| warning.starts_with(&format!("skipped {}:", file.display())))
        };
        warnings.retain(about_given);
        let mut modules = order.arrange(loaded.into_iter().map(|it| it.module).collect());
        for module in &mut modules {
            let name = &*module.name;
            module.is_asked_for &= self.modules.contains(name) && !self.optional.contains(name)
                || module.file.as_ref().is_some_and(|file| self.files.contains(file));
        }
        store_of(&modules, warnings)
    }

    /// The built-in table from the folders, and warnings. Modules not in `preferred` are fallbacks.
    pub fn builtin_table(&self, preferred: &[&str]) -> (String, Vec<String>) {
        let listing = Listing::new(&[], &self.folders);
        let mut loader =
            ModuleLoader { listing: &listing, warnings: Vec::new(), had_io_error: false };
        let mut loaded = loader.load(&self.modules, true, |_| true);
        loaded.sort_by_key(|it| {
            preferred.iter().position(|name| **name == *it.module.name).unwrap_or(preferred.len())
        });
        // The roots belong to ASN.1 itself, and to no module.
        let roots = [("ccitt", 0), ("iso", 1), ("joint-iso-ccitt", 2)];
        let definitions = roots.map(|(name, arc)| Definition::new(name, None, &[arc])).into();
        let mut modules = vec![Module { definitions, ..Module::default() }];
        modules.extend(loaded.into_iter().map(|it| Module {
            file: None,
            is_fallback: !preferred.contains(&&*it.module.name),
            ..it.module
        }));
        (store_of(&modules, &mut loader.warnings), loader.warnings)
    }
}

/// Writes the store, and adds the warnings for each module that was asked for.
fn store_of(modules: &[Module], warnings: &mut Vec<String>) -> String {
    let scope = Scope::new(modules);
    let oids = OidTable::new(&scope);
    let (store, omitted) = store_writer::write(&scope, &oids);
    let report = LoadWarnings { scope: &scope, oids: &oids, omitted };
    let asked = (0..modules.len()).filter(|&at| modules[at].is_asked_for);
    warnings.extend(asked.flat_map(|at| report.of(at)));
    store
}

/// All modules in their order of preference. If a file has a built-in module, the built-in
/// definitions are added after the file's.
fn with_builtin(loaded: Vec<LoadedModule>) -> Vec<Module> {
    let mut modules: Vec<_> = loaded.into_iter().map(|it| (1, it.module)).collect();
    let positions: BTreeMap<_, _> = modules.iter().map(|it| it.1.name.clone()).zip(0..).collect();
    for (builtin, rank) in builtin_imports::modules().into_iter().zip(i32::MIN..) {
        match positions.get(&builtin.name).map(|&at: &usize| &mut modules[at]) {
            Some((own_rank, module)) => {
                *own_rank = if builtin.is_fallback { *own_rank } else { rank };
                module.definitions.extend(builtin.definitions);
                for (name, syntax) in builtin.types {
                    module.types.entry(name).or_insert(syntax);
                }
            }
            None => modules.push((if builtin.is_fallback { 2 } else { rank }, builtin)),
        }
    }
    modules.sort_by_key(|it| it.0);
    modules.into_iter().map(|it| it.1).collect()
}

impl crate::internal::Module<'_> {
    /// The DESCRIPTIONs of its objects. Its file is read again for them.
    pub fn descriptions(&self) -> Option<Descriptions> {
        let text = encoding::read(Path::new(self.file?)).ok()?;
        let module = parser::modules(&text).into_iter().find(|it| *it.name == *self.name)?;
        let mut all = Descriptions::default();
        for Definition { name, arcs, description, members, object, .. } in &module.definitions {
            let text = text.get(description.start as usize..description.end as usize);
            let written = Written {
                description: text.unwrap_or_default().into(),
                members: members
                    .iter()
                    .flat_map(|it| it.split_whitespace())
                    .map(Into::into)
                    .collect(),
                default: object.as_ref().and_then(|it| default_text(it.default.as_deref()?)),
            };
            let found = (arcs.to_vec(), written);
            all.0.entry(name.to_string()).or_default().push(found);
        }
        Some(all)
    }
}

/// A module's DESCRIPTIONs, by name and then by the arcs that each definition ends in.
#[derive(Debug, Default)]
pub struct Descriptions(HashMap<String, Vec<(Vec<u32>, Written)>>);

/// The clauses of a definition that are only shown, in the form of net-snmp's snmptranslate.
#[derive(Debug)]
pub struct Written {
    description: String,
    /// A notification's objects.
    pub members: Vec<String>,
    /// What a DEFVAL has between its braces, with a hex or binary string as a number.
    pub default: Option<String>,
}

fn default_text(literal: &Literal) -> Option<String> {
    Some(match literal {
        Literal::Word(word) => word.to_string(),
        Literal::Text(text) => format!("\\\"{text}\\\""),
        Literal::Digits(digits, radix) => {
            let values = digits.chars().filter_map(|it| it.to_digit(*radix));
            values
                .fold(0, |high: u64, low| high.wrapping_mul((*radix).into()) | u64::from(low))
                .to_string()
        }
        Literal::Bits(names) if names.is_empty() => "{ }".into(),
        Literal::Bits(names) => format!("{{ {} }}", names.trim().replace(' ', " , ")),
        Literal::Known(_) => return None,
    })
}

impl Descriptions {
    /// The description of one object, unless it has none.
    pub fn get(&self, name: &str, arcs: &[u32]) -> Option<&str> {
        Some(self.written(name, arcs)?.description.as_str()).filter(|text| !text.is_empty())
    }

    /// The other clauses of one object that are only shown.
    pub fn written(&self, name: &str, arcs: &[u32]) -> Option<&Written> {
        self.0.get(name)?.iter().find(|(ending, _)| arcs.ends_with(ending)).map(|it| &it.1)
    }
}
