//! What a module defines: objects, and the tables that they make up.

use std::sync::OnceLock;

use sansnmp_core::oid::Oid;
use sansnmp_smi::internal::{Clauses, Kind};

use crate::Syntax;

/// Anything that has a name and an OID: a scalar, a column, a notification, a branch of the tree.
#[derive(Clone, Debug)]
pub struct Object {
    pub(crate) module: Box<str>,
    pub(crate) module_number: usize,
    pub(crate) name: Box<str>,
    pub(crate) oid: Oid,
    /// The OID as text, once it has been needed.
    numbers: OnceLock<Box<str>>,
    pub(crate) kind: Kind,
    pub(crate) clauses: Clauses,
    pub(crate) syntax: Option<Syntax>,
    pub(crate) units: Option<Box<str>>,
    pub(crate) augments: Option<Box<str>>,
    pub(crate) indexes: Vec<Index>,
}

impl Object {
    pub(crate) fn new(line: sansnmp_smi::internal::Object<'_>) -> Self {
        let index = |it: sansnmp_smi::internal::Index<'_>| Index {
            name: it.name.into(),
            syntax: Syntax(it.syntax.clone()),
            is_implied: it.is_implied,
        };
        Self {
            module: line.module().name.into(),
            module_number: line.module_number(),
            name: line.name.into(),
            oid: Oid::new(line.arcs()),
            numbers: OnceLock::new(),
            kind: line.kind,
            clauses: line.clauses(),
            syntax: line.syntax().cloned().map(Syntax),
            units: line.units().map(Into::into),
            augments: line.augments().map(Into::into),
            indexes: line.indexes().into_iter().map(index).collect(),
        }
    }

    /// The module that defines it; empty for the three roots, such as `iso`.
    pub fn module(&self) -> &str {
        &self.module
    }

    /// Its name, without the module.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn write_full_name(&self, out: &mut String) {
        if !self.module.is_empty() {
            out.push_str(&self.module);
            out.push_str("::");
        }
        out.push_str(&self.name);
    }

    pub(crate) fn numbers(&self) -> &str {
        self.numbers.get_or_init(|| self.oid.to_string().into())
    }

    /// Its OID, without an instance.
    pub fn oid(&self) -> &Oid {
        &self.oid
    }

    /// The type of a scalar or a column.
    pub fn syntax(&self) -> Option<&Syntax> {
        self.syntax.as_ref()
    }

    /// Its UNITS clause.
    pub fn units(&self) -> Option<&str> {
        self.units.as_deref()
    }

    /// Whether it is a scalar or a column that a GET may read.
    pub fn is_readable(&self) -> bool {
        self.kind == Kind::Leaf && self.clauses.access().is_some_and(|it| it.starts_with("read-"))
    }
}

/// One part of a table's INDEX clause (RFC 2578 section 7.7).
#[derive(Clone, Debug)]
pub struct Index {
    pub(crate) name: Box<str>,
    pub(crate) syntax: Syntax,
    pub(crate) is_implied: bool,
}

impl Index {
    /// The name of the object that it takes its values from.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// That object's type.
    pub fn syntax(&self) -> &Syntax {
        &self.syntax
    }

    /// Whether it is IMPLIED, and so has no length in front.
    pub fn is_implied(&self) -> bool {
        self.is_implied
    }
}

/// A conceptual table, from [`Mib::table`](crate::Mib::table).
#[derive(Clone, Debug)]
pub struct Table<'a> {
    pub(crate) entry: &'a Object,
    pub(crate) columns: Vec<&'a Object>,
}

impl<'a> Table<'a> {
    /// The row object, such as `ifEntry`.
    pub fn entry(&self) -> &'a Object {
        self.entry
    }

    /// The readable columns, in the order of their OIDs.
    pub fn columns(&self) -> &[&'a Object] {
        &self.columns
    }

    /// Its indexes, or those of the table that it AUGMENTS. Empty if any of them is unknown.
    pub fn indexes(&self) -> &'a [Index] {
        &self.entry.indexes
    }
}
