//! A set of modules, and look-up by OID.

use std::fmt;
use std::sync::{Arc, LazyLock, OnceLock};

use sansnmp_core::oid::Oid;
use sansnmp_core::value::Value;
use sansnmp_smi::{Kind, Store};

use crate::{Index, Object, Table, instance};

/// The definitions of a set of MIB modules. Clones share them.
#[derive(Clone)]
pub struct Mib {
    pub(crate) store: Arc<Store>,
    /// Each of the store's objects, once it has been needed.
    objects: Arc<[OnceLock<Box<Object>>]>,
}

impl fmt::Debug for Mib {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mib").field("objects", &self.objects.len()).finish()
    }
}

impl Mib {
    /// The standard modules that are compiled in: SNMPv2-MIB, IF-MIB, IP-MIB, HOST-RESOURCES-MIB,
    /// ENTITY-MIB, LLDP-MIB, those of SNMPv3, and some fifty more.
    pub fn builtin() -> Self {
        static MIB: LazyLock<Mib> = LazyLock::new(|| Mib::new(Store::builtin()));
        MIB.clone()
    }

    pub(crate) fn new(store: Arc<Store>) -> Self {
        let objects = (0..store.names().len()).map(|_| OnceLock::new()).collect();
        Self { store, objects }
    }

    /// The object at this position in the store.
    pub(crate) fn object(&self, position: usize) -> &Object {
        self.objects[position].get_or_init(|| Box::new(Object::new(self.store.object(position))))
    }

    /// The objects of this name, the preferred one first.
    pub(crate) fn named(&self, name: &str) -> Vec<&Object> {
        self.store.named(name).iter().map(|it| self.object(it.position())).collect()
    }

    /// Every object, in the order of their OIDs. Two modules may define the same one.
    pub fn objects(&self) -> impl Iterator<Item = &Object> {
        self.subtree(&[])
    }

    /// The file that `object` is from, unless its module is built in.
    #[doc(hidden)]
    pub fn file_of(&self, object: &Object) -> Option<&str> {
        self.store.module(object.module_number)?.file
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
            && self.store.module(object.module_number).is_some_and(|it| it.yields)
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
        // A walk names many OIDs, so this compares with objects that are kept, and not with text.
        let (mut first, mut end) = (0, self.objects.len());
        while first < end {
            let middle = first.midpoint(end);
            if self.object(middle).oid.arcs() < arcs {
                first = middle + 1;
            } else {
                end = middle;
            }
        }
        let from = (first..self.objects.len()).map(|position| self.object(position));
        from.take_while(move |object| object.oid.arcs().starts_with(arcs))
    }
}
