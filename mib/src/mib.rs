//! A set of modules, and look-up by OID.

use std::borrow::Cow;
use std::fmt;
use std::sync::{Arc, LazyLock};

use sansnmp_core::oid::Oid;
use sansnmp_core::value::Value;

use crate::object::Kind;
use crate::store::{BUILTIN, Store};
use crate::{Index, Object, Table, instance};

/// The definitions of a set of MIB modules. Clones share them.
#[derive(Clone)]
pub struct Mib {
    pub(crate) store: Arc<Store>,
}

impl fmt::Debug for Mib {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mib").field("objects", &self.store.len()).finish()
    }
}

impl Mib {
    /// The standard modules that are compiled in: SNMPv2-MIB, IF-MIB, IP-MIB, HOST-RESOURCES-MIB,
    /// ENTITY-MIB, LLDP-MIB, those of SNMPv3, and some fifty more.
    pub fn builtin() -> Self {
        static MIB: LazyLock<Mib> = LazyLock::new(|| Mib::new(BUILTIN.into()));
        MIB.clone()
    }

    pub(crate) fn new(table: Cow<'static, str>) -> Self {
        Self { store: Arc::new(Store::new(table)) }
    }

    /// Every object, in the order of their OIDs. Two modules may define the same one.
    pub fn objects(&self) -> impl Iterator<Item = &Object> {
        self.subtree(&[])
    }

    /// The file that `object` is from, unless its module is built in.
    #[doc(hidden)]
    pub fn file_of(&self, object: &Object) -> Option<&str> {
        self.store.modules().nth(object.rank.0)?.2
    }

    /// The deepest object at or above `oid`, and the arcs that follow it.
    pub fn lookup<'o>(&self, oid: &'o Oid) -> Option<(&Object, &'o [u32])> {
        (1..=oid.len()).rev().find_map(|len| {
            let (prefix, rest) = oid.arcs().split_at(len);
            Some((self.at(prefix).filter(|it| !self.is_mere_instance(it))?, rest))
        })
    }

    /// A module that yields does not rename an instance, as `sysUpTimeInstance` would `sysUpTime.0`.
    fn is_mere_instance(&self, object: &Object) -> bool {
        let parent = || self.at(object.oid.arcs().split_last()?.1);
        object.kind == Kind::Node
            && self.store.yields(object)
            && parent().is_some_and(|it| it.kind == Kind::Leaf)
    }

    /// `oid` by name, as in `IF-MIB::ifType.1`. [`resolve`](Self::resolve) reads it back, unless its
    /// module gives the name to two OIDs.
    ///
    /// Indexes show as labels, addresses and quoted text where that loses nothing. One that breaks
    /// its type's size or range stays numeric.
    pub fn name(&self, oid: &Oid) -> String {
        let Some((object, arcs)) = self.lookup(oid) else { return format!(".{oid}") };
        let mut name = object.full_name();
        instance::write(self.indexes_of(object), arcs, false, &mut name);
        name
    }

    /// What follows the name of `object` in [`name`](Self::name), perhaps with quotes for a shell.
    #[doc(hidden)]
    pub fn instance(&self, object: &Object, arcs: &[u32], escapes_quotes: bool) -> String {
        let mut text = String::new();
        instance::write(self.indexes_of(object), arcs, escapes_quotes, &mut text);
        text
    }

    /// `value` as the object at `oid` shows it: see [`Syntax::format`](crate::Syntax::format).
    pub fn format(&self, oid: &Oid, value: &Value) -> Option<String> {
        self.lookup(oid)?.0.syntax()?.format(value)
    }

    /// The table that `oid` is, or is the entry of.
    pub fn table(&self, oid: &Oid) -> Option<Table<'_>> {
        let mut below = self.subtree(oid.arcs()).take_while(|it| it.oid.len() <= oid.len() + 1);
        let is_table = self.at(oid.arcs())?.kind == Kind::Table;
        let entry = below.find(|it| it.kind == Kind::Entry && (is_table || it.oid == *oid))?;
        let mut columns: Vec<&Object> = self.subtree(entry.oid.arcs()).collect();
        columns.dedup_by(|a, b| a.oid == b.oid);
        columns.retain(|column| column.is_readable() && column.oid.len() == entry.oid.len() + 1);
        Some(Table { entry, columns })
    }

    /// The indexes of a column's table; none for any other object.
    pub(crate) fn indexes_of(&self, column: &Object) -> &[Index] {
        let entry = column.oid.arcs().split_last().and_then(|(_, parent)| self.at(parent));
        entry.map_or(&[], |entry| &entry.indexes)
    }

    /// The object that is shown for exactly these arcs.
    #[doc(hidden)]
    pub fn at(&self, arcs: &[u32]) -> Option<&Object> {
        self.subtree(arcs).next().filter(|object| object.oid.arcs() == arcs)
    }

    /// The objects at and under `arcs`, in the order of their OIDs.
    #[doc(hidden)]
    pub fn subtree(&self, arcs: &[u32]) -> impl Iterator<Item = &Object> {
        let from = (self.store.position(arcs)..self.store.len()).map(|at| self.store.object(at));
        from.take_while(move |object| object.oid.arcs().starts_with(arcs))
    }
}
