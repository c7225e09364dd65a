//! What the command and the recordings need of this crate. It is not public API: any release may change it.

use std::collections::BTreeSet;

use sansnmp_core::oid::{MAX_OID_LEN, Oid};
pub use sansnmp_smi::internal::Clauses;
#[cfg(feature = "files")]
pub use sansnmp_smi::internal::{Descriptions, LoadOrder};

pub use crate::digits::write_arcs;
pub use crate::index::decode_index;
pub use crate::index_notation::ip_address_in;
pub use crate::located_oid::Located;
pub use crate::resolve::words;
pub use crate::view_patterns::{Family, Pattern, Reading};
use crate::view_patterns::{arc, exactly};
use crate::{Index, Mib, Object, Syntax};

/// The type as its module has it, with its sizes or values.
pub fn as_written(syntax: &Syntax) -> &sansnmp_smi::internal::Syntax {
    &syntax.0
}

/// As [`Loader::module`](crate::Loader::module), with no warning if there is no such module.
#[cfg(feature = "files")]
pub fn module_if_found(mut loader: crate::Loader, name: &str) -> crate::Loader {
    loader.0.optional.extend(loader.0.modules.insert(name.into()).then(|| name.into()));
    loader.0.order.iter_mut().for_each(|order| order.modules.push(name.into()));
    loader
}

/// Makes `loader` load only what is asked for, and rank the modules by `order`.
#[cfg(feature = "files")]
pub fn in_order(mut loader: crate::Loader, order: LoadOrder) -> crate::Loader {
    loader.0.order = Some(order);
    loader
}

#[doc(hidden)]
impl Index {
    /// How many arcs it has, if that is the same in every row.
    pub fn fixed_width(&self) -> Option<usize> {
        crate::index_notation::fixed_width(self)
    }
}

#[doc(hidden)]
impl Mib {
    /// The readings of `text`, which is what [`resolve`](Self::resolve) takes, with wildcards.
    pub fn pattern(&self, text: &str) -> Pattern {
        let words: Vec<&str> = words(text).collect();
        if words.len() > MAX_OID_LEN {
            return Pattern::default();
        }
        let (mut stem, mut rest, mut entries) = (Family::new(), &words[..], Vec::new());
        while let [word, after @ ..] = rest
            && entries.is_empty()
        {
            let known = || stem.iter().copied().collect::<Option<Vec<u32>>>();
            let arcs = match arc(word) {
                Some(arc) => Some(vec![arc]),
                None if stem.is_empty() => self.resolve(word).ok().map(|oid| exactly(oid.arcs())),
                None => known().and_then(|arcs| self.child(word, &arcs)).map(|it| vec![Some(it)]),
            };
            let Some(arcs) = arcs else { break };
            stem.extend(arcs);
            (rest, entries) = (after, self.entries_of(&stem));
        }
        Pattern::new(stem, &entries, rest)
    }

    /// Whether a module of this name is built in or was found.
    pub fn has_module(&self, name: &str) -> bool {
        self.store.modules().any(|it| it.name == name)
    }

    /// The file that `object` is from, unless its module is built in.
    pub fn file_of(&self, object: &Object) -> Option<&str> {
        self.store.module(object.module_number)?.file
    }

    /// As [`lookup`](Self::lookup), with what is needed to name the object.
    pub fn locate<'o>(&self, oid: &'o Oid) -> Option<Located<'_, 'o>> {
        // Whatever is above an OID is also at or above the last object that does not come after it.
        let (oid, last) = (oid.arcs(), self.count_up_to(oid.arcs()).checked_sub(1)?);
        let mut ancestors = self.ancestors(last).iter().map(|&position| self.object(position));
        let (object, arcs) =
            ancestors.find_map(|it| Some((it, oid.strip_prefix(it.oid.arcs())?)))?;
        let parent = ancestors.next().filter(|it| it.oid.len() + 1 == object.oid.len());
        Some(Located { object, arcs, indexes: parent.map_or(&[], |entry| &entry.indexes) })
    }

    /// The object that is shown for exactly these arcs.
    pub fn at(&self, arcs: &[u32]) -> Option<&Object> {
        self.position_of(arcs).map(|position| self.object(position))
    }

    /// The objects at and under `arcs`, in the order of their OIDs.
    pub fn subtree(&self, arcs: &[u32]) -> impl Iterator<Item = &Object> {
        let from = (self.count_before(arcs)..self.store.names().len()).map(|at| self.object(at));
        from.take_while(move |object| object.oid.arcs().starts_with(arcs))
    }

    /// The objects that the first word of `text` may name, one for each OID, the preferred one first.
    pub fn meanings(&self, text: &str) -> Vec<&Object> {
        let first = words(text).next().unwrap_or("");
        let (module, name) = first.split_once("::").unwrap_or(("", first));
        let (mut objects, mut seen) = (self.named(name), BTreeSet::new());
        objects.retain(|it| {
            (module.is_empty() || it.module() == module) && seen.insert(it.oid.arcs())
        });
        objects
    }

    /// The objects whose names have `part` in them, in any letter case.
    pub fn search(&self, part: &str) -> impl Iterator<Item = &Object> {
        let part = part.to_lowercase();
        let names = self.store.names().enumerate();
        names.filter(move |it| it.1.to_lowercase().contains(&part)).map(|it| self.object(it.0))
    }

    /// The DESCRIPTION of an object from a file, which is read again for it.
    #[cfg(feature = "files")]
    pub fn description(&self, object: &Object) -> Option<String> {
        self.descriptions_beside(object)?.get(object.name(), object.oid.arcs()).map(Into::into)
    }

    /// The descriptions of the object's whole module, from one read of the file.
    #[cfg(feature = "files")]
    pub fn descriptions_beside(&self, object: &Object) -> Option<Descriptions> {
        self.store.module(object.module_number)?.descriptions()
    }
}

#[doc(hidden)]
impl Object {
    /// `MODULE::name`, or the name alone for a root.
    pub fn full_name(&self) -> String {
        let mut name = String::new();
        self.write_full_name(&mut name);
        name
    }

    pub fn clauses(&self) -> Clauses {
        self.clauses
    }

    /// The entry that this one augments, and the indexes that it has either way.
    pub fn indexing(&self) -> (Option<&str>, &[Index]) {
        (self.augments.as_deref(), &self.indexes)
    }
}
