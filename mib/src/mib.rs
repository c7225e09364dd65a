//! A set of modules, and look-up by OID.

use std::fmt;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock, OnceLock};

use sansnmp_core::oid::Oid;
use sansnmp_core::value::Value;
use sansnmp_smi::internal::{Kind, Store};

use crate::{Object, Table};

/// The definitions of a set of MIB modules. Clones share them.
#[derive(Clone)]
pub struct Mib {
    pub(crate) store: Arc<Store>,
    /// Each of the store's objects, once it has been needed.
    objects: Arc<[OnceLock<Box<CachedObject>>]>,
    guesses: Arc<Guesses>,
}

/// Positions that look-ups have found. Each is checked before it is used again.
#[derive(Default)]
struct Guesses {
    /// The next OID of a walk most often has the same one.
    last: AtomicUsize,
    /// By a hash of all arcs but the last, for the few objects that take turns in polls and traps.
    by_hash: [AtomicUsize; 32],
}

struct CachedObject {
    object: Object,
    /// The positions of the objects that are shown at and above its OID, the deepest first.
    ancestors: OnceLock<Box<[usize]>>,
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
        Self { store, objects, guesses: Arc::default() }
    }

    /// The object at this position in the store.
    pub(crate) fn object(&self, position: usize) -> &Object {
        &self.known(position).object
    }

    fn known(&self, position: usize) -> &CachedObject {
        let read = || Object::new(self.store.object(position));
        self.objects[position]
            .get_or_init(|| CachedObject { object: read(), ancestors: OnceLock::new() }.into())
    }

    /// The objects of this name, the preferred one first.
    pub(crate) fn named(&self, name: &str) -> Vec<&Object> {
        self.store.named(name).iter().map(|it| self.object(it.position)).collect()
    }

    /// Every object, in the order of their OIDs. Two modules may define the same OID.
    pub fn objects(&self) -> impl Iterator<Item = &Object> {
        self.subtree(&[])
    }

    /// The deepest object at or above `oid`, and the arcs that follow it.
    pub fn lookup<'o>(&self, oid: &'o Oid) -> Option<(&Object, &'o [u32])> {
        self.locate(oid).map(|found| (found.object, found.arcs))
    }

    /// How many objects come no later than `arcs`.
    pub(crate) fn count_up_to(&self, arcs: &[u32]) -> usize {
        let is_counted = |position| self.object(position).oid.arcs() <= arcs;
        let checked = |guess: &AtomicUsize| {
            Some(guess.load(Relaxed)).filter(|&count| {
                count.checked_sub(1).is_none_or(is_counted)
                    && (count == self.objects.len() || !is_counted(count))
            })
        };
        let Guesses { last, by_hash } = &*self.guesses;
        checked(last).unwrap_or_else(|| {
            let mix = |hash: u32, arc: &u32| hash.wrapping_mul(37).wrapping_add(*arc);
            let earlier = &by_hash[arcs.iter().rev().skip(1).fold(0, mix) as usize % by_hash.len()];
            let count = checked(earlier).unwrap_or_else(|| self.count_while(is_counted));
            [last, earlier].into_iter().for_each(|guess| guess.store(count, Relaxed));
            count
        })
    }

    pub(crate) fn ancestors(&self, position: usize) -> &[usize] {
        let CachedObject { object, ancestors } = self.known(position);
        ancestors.get_or_init(|| {
            let arcs = object.oid.arcs();
            let above = (1..=arcs.len()).rev().filter_map(|len| self.position_of(&arcs[..len]));
            above.filter(|&position| !self.is_mere_instance(self.object(position))).collect()
        })
    }

    /// A fallback module does not rename an instance, as `sysUpTimeInstance` would `sysUpTime.0`.
    fn is_mere_instance(&self, object: &Object) -> bool {
        let parent = || self.at(object.oid.arcs().split_last()?.1);
        object.kind == Kind::Node
            && self.store.module(object.module_number).is_some_and(|it| it.is_fallback)
            && parent().is_some_and(|it| it.kind == Kind::Leaf)
    }

    /// The name of `oid`, as in `IF-MIB::ifType.1`. [`resolve`](Self::resolve) converts the name back, unless
    /// its module gives that name to two OIDs.
    ///
    /// Indexes are shown as labels, addresses and quoted text where that is lossless. An index that violates
    /// its type's size or range stays numeric.
    pub fn name(&self, oid: &Oid) -> String {
        let Some(found) = self.locate(oid) else { return format!(".{oid}") };
        let mut name = String::new();
        found.write_name(&mut name);
        name
    }

    /// Formats `value` by the syntax of the object at `oid`; see [`Syntax::format`](crate::Syntax::format).
    /// Returns `None` if no enumeration label, bit names or display hint applies.
    pub fn format(&self, oid: &Oid, value: &Value) -> Option<String> {
        self.lookup(oid)?.0.syntax()?.format(value)
    }

    /// The table at `oid`, which may be the OID of the table or of its entry.
    pub fn table(&self, oid: &Oid) -> Option<Table<'_>> {
        let mut below = self.subtree(oid.arcs()).take_while(|it| it.oid.len() <= oid.len() + 1);
        let is_table = self.at(oid.arcs())?.kind == Kind::Table;
        let entry = below.find(|it| it.kind == Kind::Entry && (is_table || it.oid == *oid))?;
        let mut columns: Vec<&Object> = self.subtree(entry.oid.arcs()).collect();
        columns.dedup_by(|a, b| a.oid == b.oid);
        columns.retain(|column| column.is_readable() && column.oid.len() == entry.oid.len() + 1);
        Some(Table { entry, columns })
    }

    pub(crate) fn position_of(&self, arcs: &[u32]) -> Option<usize> {
        let first = self.count_before(arcs);
        (first < self.objects.len() && self.object(first).oid.arcs() == arcs).then_some(first)
    }

    pub(crate) fn count_before(&self, arcs: &[u32]) -> usize {
        // A walk names many OIDs, so this compares with objects that are kept, and not with text.
        self.count_while(|position| self.object(position).oid.arcs() < arcs)
    }

    /// A binary search for the first position that is not counted.
    fn count_while(&self, is_counted: impl Fn(usize) -> bool) -> usize {
        let (mut first, mut end) = (0, self.objects.len());
        while first < end {
            let middle = first.midpoint(end);
            if is_counted(middle) {
                first = middle + 1;
            } else {
                end = middle;
            }
        }
        first
    }
}
