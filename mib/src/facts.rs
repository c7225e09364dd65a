//! Reads the text form of `builtin.tsv`, which `files/extract.rs` writes.
//!
//! A line is a letter and fields, set apart by tabs. Empty fields at the end are left out.
//!
//! | line | fields |
//! | --- | --- |
//! | `M` | the module of the lines that follow |
//! | `S` | a syntax, numbered from 0: base type, convention, hint, `least=most` sizes or values, `label=number`s |
//! | `T` | a named type: name, syntax |
//! | `N`, `A`, `E` | a node, a table, an entry: name, OID, and for an entry `[*]index=syntax`es |
//! | `R`, `U` | a readable or an unreadable object: name, OID, syntax, units |

use std::sync::Arc;

use crate::object::Kind;
use crate::{BaseType, Index, Object, Syntax};

pub(crate) const BUILTIN: &str = include_str!("builtin.tsv");

#[derive(Default)]
pub(crate) struct Facts {
    pub(crate) objects: Vec<Object>,
    /// Module, name and syntax.
    pub(crate) types: Vec<(Arc<str>, Box<str>, Arc<Syntax>)>,
    syntaxes: Vec<Option<Arc<Syntax>>>,
    module: Arc<str>,
}

impl Facts {
    pub(crate) fn parse(text: &str) -> Self {
        let mut facts = Self::default();
        for line in text.lines() {
            let mut fields = line.split('\t');
            // Only an OID that SNMP cannot carry fails, and no agent has such an object.
            let _ = facts.add(std::array::from_fn(|_| fields.next().unwrap_or("")));
        }
        facts
    }

    fn add(&mut self, fields: [&str; 6]) -> Option<()> {
        match fields {
            ["M", module, ..] => self.module = module.into(),
            ["S", base, convention, hint, bounds, labels] => {
                let base = BaseType::ALL.into_iter().find(|known| known.as_str() == base);
                let label =
                    |(label, number): (&str, &str)| Some((label.into(), number.parse().ok()?));
                let bound =
                    |(least, most): (&str, &str)| Some(least.parse().ok()?..=most.parse().ok()?);
                self.syntaxes.push(base.map(|base| {
                    Arc::new(Syntax {
                        base,
                        convention: optional(convention),
                        hint: optional(hint),
                        bounds: pairs(bounds).filter_map(bound).collect(),
                        labels: pairs(labels).filter_map(label).collect(),
                    })
                }));
            }
            ["T", name, syntax, ..] => {
                self.types.push((self.module.clone(), name.into(), self.syntax(syntax)?));
            }
            [letter, name, oid, detail, units, _] => {
                let kind = match letter {
                    "N" => Kind::Node,
                    "A" => Kind::Table,
                    "E" => Kind::Entry,
                    "R" => Kind::Readable,
                    "U" => Kind::Unreadable,
                    _ => return None,
                };
                self.objects.push(Object {
                    module: self.module.clone(),
                    name: name.into(),
                    oid: oid.parse().ok()?,
                    kind,
                    syntax: self.syntax(detail),
                    units: optional(units),
                    indexes: self.indexes(detail).unwrap_or_default(),
                });
            }
        }
        Some(())
    }

    fn syntax(&self, number: &str) -> Option<Arc<Syntax>> {
        self.syntaxes.get(number.parse::<usize>().ok()?)?.clone()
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

fn optional(field: &str) -> Option<Box<str>> {
    (!field.is_empty()).then(|| field.into())
}

fn pairs(field: &str) -> impl Iterator<Item = (&str, &str)> {
    field.split(' ').filter_map(|pair| pair.split_once('='))
}
