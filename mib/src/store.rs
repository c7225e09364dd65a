//! The facts of a set of modules as text, of which a line is read only when it is needed.
//!
//! `builtin.tsv` and the cache of MIB files are in this form, which `files/write.rs` writes. A line
//! is a letter and fields, set apart by tabs. Empty fields at the end are left out. Modules and
//! syntaxes are numbered from 0.
//!
//! | line | fields |
//! | --- | --- |
//! | `M` | a module, the preferred first: name, `yields` if it is built in and gives way to files, file |
//! | `S` | a syntax: base type, convention, hint, `least=most` sizes or values, `label=number`s |
//! | `T` | a named type: name, module, syntax |
//! | `N`, `A`, `E`, `O` | a node, a table, an entry, another object, all in the order of their OIDs: name, module with `+` if it has a better claim to the name, OID, [`Clauses`], syntax or `[*]index=syntax`es, units or what an entry augments |

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use sansnmp_core::oid::Oid;

use crate::clauses::Clauses;
use crate::object::Kind;
use crate::{BaseType, Index, Object, Syntax};

pub(crate) const BUILTIN: &str = include_str!("builtin.tsv");

pub(crate) struct Store {
    text: Cow<'static, str>,
    modules: Vec<(usize, Arc<str>)>,
    syntaxes: Vec<(usize, OnceLock<Option<Arc<Syntax>>>)>,
    /// Of several with one OID, the first is the one shown.
    objects: Vec<(usize, OnceLock<Box<Object>>)>,
    /// A digest of each object's name, and its position, in that order.
    by_name: OnceLock<Vec<(u32, u32)>>,
}

impl Store {
    pub(crate) fn new(text: Cow<'static, str>) -> Self {
        let (mut modules, mut syntaxes, mut objects) = (Vec::new(), Vec::new(), Vec::new());
        for start in memchr::memchr_iter(b'\n', text.as_bytes()).map(|end| end + 1) {
            match text.as_bytes().get(start) {
                Some(b'M') => modules.push((start, fields::<2>(&text, start)[1].into())),
                Some(b'S') => syntaxes.push((start, OnceLock::new())),
                Some(b'N' | b'A' | b'E' | b'O') => objects.push((start, OnceLock::new())),
                _ => {}
            }
        }
        Self { text, modules, syntaxes, objects, by_name: OnceLock::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.objects.len()
    }

    pub(crate) fn object(&self, at: usize) -> &Object {
        let (start, object) = &self.objects[at];
        object.get_or_init(|| Box::new(self.read_object(*start)))
    }

    /// The position of the first object that is not before `arcs`.
    pub(crate) fn position(&self, arcs: &[u32]) -> usize {
        self.objects.partition_point(|(start, object)| {
            object.get_or_init(|| Box::new(self.read_object(*start))).oid.arcs() < arcs
        })
    }

    /// Each object's name, which is cheaper than the object.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.objects.iter().map(|(start, _)| {
            let rest = self.text.get(start + 2..).unwrap_or("");
            &rest[..memchr::memchr2(b'\t', b'\n', rest.as_bytes()).unwrap_or(rest.len())]
        })
    }

    /// The objects of this name, the preferred one first.
    pub(crate) fn named(&self, name: &str) -> Vec<&Object> {
        let by_name = self.by_name.get_or_init(|| {
            let mut by_name: Vec<_> = self.names().map(digest).zip(0..).collect();
            by_name.sort_unstable_by_key(|pair| pair.0);
            by_name
        });
        let wanted = digest(name);
        let alike = by_name[by_name.partition_point(|pair| pair.0 < wanted)..].iter();
        let alike = alike.take_while(|pair| pair.0 == wanted).map(|it| self.object(it.1 as usize));
        let mut named: Vec<_> = alike.filter(|object| object.name() == name).collect();
        named.sort_by_key(|object| (object.rank, object.oid.arcs()));
        named
    }

    /// Each module's name, whether it yields, and its file if it has one.
    pub(crate) fn modules(&self) -> impl Iterator<Item = (&str, bool, Option<&str>)> {
        self.modules.iter().map(|(start, _)| {
            let [_, name, yields, file] = fields(&self.text, *start);
            (name, !yields.is_empty(), Some(file).filter(|file| !file.is_empty()))
        })
    }

    pub(crate) fn yields(&self, object: &Object) -> bool {
        self.modules
            .get(object.rank.0)
            .is_some_and(|it| !fields::<3>(&self.text, it.0)[2].is_empty())
    }

    /// The number of each named type's module, its name and its syntax.
    #[cfg(feature = "files")]
    pub(crate) fn types(&self) -> impl Iterator<Item = (usize, &str, Arc<Syntax>)> {
        self.text.lines().filter(|line| line.starts_with('T')).filter_map(|line| {
            let [_, name, module, syntax] = fields(line, 0);
            Some((module.parse().ok()?, name, self.syntax(syntax)?))
        })
    }

    fn read_object(&self, start: usize) -> Object {
        let [letter, name, module, oid, clauses, detail, note] = fields(&self.text, start);
        let kind = match letter {
            "A" => Kind::Table,
            "E" => Kind::Entry,
            "O" => Kind::Leaf,
            _ => Kind::Node,
        };
        let number = module.trim_end_matches('+').parse().unwrap_or(usize::MAX);
        Object {
            module: self.modules.get(number).map(|module| module.1.clone()).unwrap_or_default(),
            rank: (number, module.ends_with('+')),
            name: name.into(),
            oid: Oid::new(oid.split('.').map_while(|arc| arc.parse().ok())),
            kind,
            clauses: Clauses::from_letters(clauses),
            syntax: self.syntax(detail),
            units: optional(note).filter(|_| kind != Kind::Entry),
            augments: optional(note).filter(|_| kind == Kind::Entry),
            indexes: self.indexes(detail).unwrap_or_default(),
        }
    }

    fn syntax(&self, number: &str) -> Option<Arc<Syntax>> {
        let (start, syntax) = self.syntaxes.get(number.parse::<usize>().ok()?)?;
        let read = || {
            let [_, base, convention, hint, bounds, labels] = fields(&self.text, *start);
            let label = |(label, number): (&str, &str)| Some((label.into(), number.parse().ok()?));
            let bound =
                |(least, most): (&str, &str)| Some(least.parse().ok()?..=most.parse().ok()?);
            let (base_name, base) = BaseType::named(base)?;
            Some(Arc::new(Syntax {
                base,
                base_name,
                convention: optional(convention),
                hint: optional(hint),
                bounds: pairs(bounds).filter_map(bound).collect(),
                labels: pairs(labels).filter_map(label).collect(),
            }))
        };
        syntax.get_or_init(read).clone()
    }

    fn indexes(&self, field: &str) -> Option<Vec<Index>> {
        let index = |(name, syntax): (&str, &str)| {
            Some(Index {
                name: name.trim_start_matches('*').into(),
                syntax: self.syntax(syntax)?,
                is_implied: name.starts_with('*'),
            })
        };
        pairs(field).map(index).collect()
    }
}

/// The fields of the line at `start`.
fn fields<const N: usize>(text: &str, start: usize) -> [&str; N] {
    let mut fields = text[start..].lines().next().unwrap_or("").split('\t');
    std::array::from_fn(|_| fields.next().unwrap_or(""))
}

fn digest(name: &str) -> u32 {
    use std::hash::Hasher;
    let mut hasher = rustc_hash::FxHasher::default();
    hasher.write(name.as_bytes());
    hasher.finish() as u32
}

fn optional(field: &str) -> Option<Box<str>> {
    (!field.is_empty()).then(|| field.into())
}

fn pairs(field: &str) -> impl Iterator<Item = (&str, &str)> {
    field.split(' ').filter_map(|pair| pair.rsplit_once('='))
}
