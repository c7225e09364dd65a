//! A set of modules, and look-up by OID.

use std::fmt;
use std::sync::{Arc, LazyLock};

use sansnmp_core::oid::Oid;
use sansnmp_core::value::Value;

use crate::facts::{BUILTIN, Facts};
use crate::object::Kind;
use crate::{Index, Object, Table, instance};

/// The definitions of a set of MIB modules. Clones share them.
#[derive(Clone)]
pub struct Mib {
    /// In the order of their OIDs. Of several with one OID, the first is the one shown.
    pub(crate) objects: Arc<[Object]>,
    /// Positions in `objects`, in the order of their names, the preferred one first.
    pub(crate) by_name: Arc<[usize]>,
}

impl fmt::Debug for Mib {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mib").field("objects", &self.objects.len()).finish()
    }
}

impl Mib {
    /// The standard modules that are compiled in: SNMPv2-MIB, IF-MIB, IP-MIB, TCP-MIB, UDP-MIB,
    /// HOST-RESOURCES-MIB, BRIDGE-MIB, RFC1213-MIB, those of SNMPv3, and what they import.
    pub fn builtin() -> Self {
        static MIB: LazyLock<Mib> = LazyLock::new(|| Mib::new(Facts::parse(BUILTIN).objects));
        MIB.clone()
    }

    /// Where objects share a name or an OID, the earlier one is preferred.
    pub(crate) fn new(objects: Vec<Object>) -> Self {
        let mut ranked: Vec<(usize, Object)> = objects.into_iter().enumerate().collect();
        ranked.sort_by(|a, b| a.1.oid.arcs().cmp(b.1.oid.arcs()));
        let mut by_name: Vec<usize> = (0..ranked.len()).collect();
        by_name.sort_by_key(|&at| (&ranked[at].1.name, ranked[at].0));
        Self { objects: ranked.into_iter().map(|pair| pair.1).collect(), by_name: by_name.into() }
    }

    /// Every object, in the order of their OIDs. Two modules may define the same one.
    pub fn objects(&self) -> impl Iterator<Item = &Object> {
        self.objects.iter()
    }

    /// The deepest object at or above `oid`, and the arcs that follow it.
    pub fn lookup<'o>(&self, oid: &'o Oid) -> Option<(&Object, &'o [u32])> {
        (1..=oid.len()).rev().find_map(|len| {
            let (prefix, rest) = oid.arcs().split_at(len);
            Some((self.at(prefix)?, rest))
        })
    }

    /// `oid` by name, as in `IF-MIB::ifType.1`. [`resolve`](Self::resolve) reads it back.
    ///
    /// Indexes show as labels, addresses and quoted text where that loses nothing. One that breaks
    /// its type's size or range stays numeric.
    pub fn name(&self, oid: &Oid) -> String {
        let Some((object, arcs)) = self.lookup(oid) else { return format!(".{oid}") };
        let separator = if object.module.is_empty() { "" } else { "::" };
        let mut name = [&*object.module, separator, &object.name].concat();
        instance::write(self.indexes_of(object), arcs, &mut name);
        name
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

    fn at(&self, arcs: &[u32]) -> Option<&Object> {
        self.from(arcs).first().filter(|object| object.oid.arcs() == arcs)
    }

    pub(crate) fn subtree(&self, arcs: &[u32]) -> impl Iterator<Item = &Object> {
        self.from(arcs).iter().take_while(move |object| object.oid.arcs().starts_with(arcs))
    }

    fn from(&self, arcs: &[u32]) -> &[Object] {
        &self.objects[self.objects.partition_point(|object| object.oid.arcs() < arcs)..]
    }
}
