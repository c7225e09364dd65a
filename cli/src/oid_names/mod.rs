//! OIDs as people write and read them. No other module parses one, or names one in a row.

mod input_options;
mod loaded_modules;
mod mib_flags;
mod notation;

use std::sync::Arc;

pub use input_options::Input;
pub use mib_flags::{MibFiles, is_path, with_cache};
pub use notation::{Form, Notation};
use sansnmp_blocking::Oid;
use sansnmp_mib::internal::Located;
use sansnmp_mib::{Loader, Mib, Object};

use self::loaded_modules::LoadedModules;
use crate::exit::{Result, Stop};

/// What the program knows of OIDs' names.
#[derive(Clone)]
pub struct Names {
    loaded: Arc<LoadedModules>,
    is_numeric: bool,
    input: Arc<Input>,
}

impl Names {
    /// Reads the files, and warns of what could not be loaded.
    pub fn load(files: &MibFiles, input: Input) -> Self {
        Self::of_loader(files.loader(), input)
    }

    pub fn of_loader(loader: Loader, input: Input) -> Self {
        Self {
            loaded: Arc::new(LoadedModules::new(loader)),
            is_numeric: false,
            input: input.into(),
        }
    }

    pub fn input(&self) -> &Input {
        &self.input
    }

    /// Loads the module of each `MODULE::name` in `texts` that is not known yet.
    pub fn load_modules_of<'a>(&self, texts: impl IntoIterator<Item = &'a str>) {
        let unknown = |text| module_of(text).filter(|_| self.mib().meanings(text).is_empty());
        self.loaded.add(texts.into_iter().filter_map(unknown));
    }

    /// Loads the file of a built-in object, if there is one, for what only that has.
    pub fn load_file_of(&self, object: &Object) {
        self.loaded.add(self.mib().file_of(object).is_none().then(|| object.module()));
    }

    /// Where files give the name in `text` to several OIDs, says which is taken.
    pub fn warn_if_ambiguous(&self, text: &str) {
        let mib = self.mib();
        let meanings = mib.meanings(text);
        let is_from_file = |it: &&&Object| mib.file_of(it).is_some();
        if let [taken, others @ ..] = &meanings[..]
            && is_from_file(&taken)
            && let Some(other) =
                others.iter().filter(is_from_file).find(|it| it.module() != taken.module())
        {
            let (name, [taken, other]) = (taken.name(), [taken, other].map(|it| it.module()));
            self.loaded.warn_once(format!(
                "{name} is taken from {taken}, and {other} gives it another OID; write {taken}::{name} to choose"
            ));
        }
    }

    /// The same names for reading, but none for printing if `is_numeric`.
    pub fn numeric_if(&self, is_numeric: bool) -> Self {
        Self { is_numeric, ..self.clone() }
    }

    pub fn parse(&self, text: &str) -> Result<Oid> {
        let oid = if text.contains(|c: char| c.is_ascii_alphabetic()) {
            self.load_modules_of([text]);
            if self.input.refuses_ambiguous && self.mib().meanings(text).len() > 1 {
                return Err(Stop::usage(format!(
                    "{text:?} has several OIDs, and -PR does not choose one here; write MODULE::name or numbers"
                )));
            }
            self.warn_if_ambiguous(text);
            self.mib().resolve(text).map_err(|error| {
                let advice = error.suggestion().map_or("; -m and -M load MIB files", |_| "");
                Stop::usage(format!("{error}{advice}"))
            })?
        } else {
            Oid::parse(text)?
        };
        if oid.is_empty() {
            return Err(Stop::usage(format!(
                "invalid OID {text:?}: it is empty; the whole tree is 1"
            )));
        }
        oid.validate_all()?;
        Ok(oid)
    }

    /// As [`parse`](Self::parse), for an argument, to which `-I` applies.
    pub fn parse_argument(&self, text: &str) -> Result<Oid> {
        self.parse(&self.input.complete(text))
    }

    /// Each of the arguments `texts`.
    pub fn parse_all(&self, texts: &[String]) -> Result<Vec<Oid>> {
        let texts: Vec<_> = texts.iter().map(|text| self.input.complete(text)).collect();
        self.load_modules_of(texts.iter().map(String::as_str));
        texts.iter().map(|text| self.parse(text)).collect()
    }

    pub fn show(&self, oid: &Oid) -> String {
        let mut name = String::new();
        self.write(oid, &mut name);
        name
    }

    /// Appends what [`show`](Self::show) gives, and returns the [`object`](Self::object).
    pub fn write(&self, oid: &Oid, out: &mut String) -> Option<&Object> {
        let found = self.locate(oid);
        match found {
            Some(found) => found.write_name(out),
            None => notation::write_numeric(oid, out),
        }
        found.map(|found| found.object)
    }

    /// The object that `oid` is an instance of, which says how to show and to read its values.
    pub fn object(&self, oid: &Oid) -> Option<&Object> {
        self.locate(oid).map(|found| found.object)
    }

    /// As [`object`](Self::object), with the instance and its indexes.
    pub fn locate<'o>(&self, oid: &'o Oid) -> Option<Located<'_, 'o>> {
        if self.is_numeric { None } else { self.mib().locate(oid) }
    }

    pub fn mib(&self) -> &Mib {
        self.loaded.mib()
    }
}

fn module_of(text: &str) -> Option<&str> {
    let (module, _) = text.trim_start_matches('.').split_once("::")?;
    module.chars().all(|c| c.is_alphanumeric() || "-_".contains(c)).then_some(module)
}
