//! Gives each definition its OID.

use std::collections::BTreeSet;
use std::ops::Range;

use super::scope::{Id, MAX_LINKS, Scope};
use crate::MAX_OID_LEN;

/// The most arcs of all OIDs together, after which none is inherited. Cisco's 1,650 files have two million.
const MAX_ARCS: usize = 1 << 24;

pub(super) struct Places {
    arcs: Vec<u32>,
    /// Where each definition's OID is among the arcs. It is empty if there is none.
    oids: Vec<Range<u32>>,
    /// The definition that each hangs from, or would.
    pub(super) parents: Vec<Option<Id>>,
    /// The definitions whose parent was neither defined nor imported.
    pub(super) guessed: BTreeSet<Id>,
}

impl Places {
    pub(super) fn new(scope: &Scope<'_>) -> Self {
        let count = scope.definitions.len();
        let declared = |id: Id| {
            let (module, definition) = scope.definitions[id];
            if let Some(own) = definition.own_parent {
                return Some(scope.ids(module).start + own as usize);
            }
            let others =
                scope.declared(module, definition.parent.as_deref()?).filter(|&it| it != id);
            others.min_by_key(|&it| {
                scope.definitions[it].0 == module && !scope.definitions[it].1.is_builtin
            })
        };
        let parents: Vec<_> = (0..count).map(declared).collect();
        let mut families: Vec<_> = (0..count).filter_map(|id| Some((parents[id]?, id))).collect();
        families.sort_unstable();

        let mut places =
            Self { arcs: Vec::new(), oids: vec![0..0; count], parents, guessed: BTreeSet::new() };
        let mut due: Vec<Id> =
            (0..count).filter(|&id| scope.definitions[id].1.parent.is_none()).collect();
        for _ in 0..MAX_LINKS {
            while let Some(id) = due.pop() {
                if places.oid(id).is_none() && places.place(id, &scope.definitions[id].1.arcs) {
                    let children = &families[families.partition_point(|it| it.0 < id)..];
                    due.extend(children.iter().take_while(|it| it.0 == id).map(|it| it.1));
                }
            }
            due.extend(
                (0..count).filter(|&id| places.oid(id).is_none() && places.adopt(scope, id)),
            );
            if due.is_empty() {
                break;
            }
        }
        places
    }

    pub(super) fn oid(&self, id: Id) -> Option<&[u32]> {
        let Range { start, end } = self.oids[id];
        (start < end).then(|| &self.arcs[start as usize..end as usize])
    }

    fn place(&mut self, id: Id, own: &[u32]) -> bool {
        let inherited = self.parents[id].map_or(0..0, |parent| self.oids[parent].clone());
        let start = self.arcs.len();
        let fits = inherited.len() + own.len() <= MAX_OID_LEN
            && (start < MAX_ARCS || inherited.is_empty());
        if fits {
            self.arcs.extend_from_within(inherited.start as usize..inherited.end as usize);
            self.arcs.extend(own);
            self.oids[id] = start as u32..self.arcs.len() as u32;
        }
        fits
    }

    /// Finds another parent for a definition whose own has no OID, and says whether it did.
    fn adopt(&mut self, scope: &Scope<'_>, id: Id) -> bool {
        let (module, definition) = scope.definitions[id];
        let Some(name) = definition.parent.as_deref() else { return false };
        let is_placed = |id: &Id| self.oid(*id).is_some();
        let parent = match self.parents[id] {
            Some(parent) if is_placed(&parent) => None,
            Some(_) => scope.declared(module, name).find(is_placed),
            None if scope.is_unreadable(module, name) => None,
            // The nearest modules that have the name must agree on it.
            None => {
                let distance = |id: &Id| scope.distance(module, scope.definitions[*id].0);
                let others = || scope.namesakes(name).iter().copied().filter(|&other| other != id);
                let least = others().map(|it| distance(&it)).min();
                let mut nearest =
                    others().filter(|it| Some(distance(it)) == least).filter(is_placed);
                let first = nearest.next();
                let agreed =
                    first.filter(|&first| nearest.all(|other| self.oid(other) == self.oid(first)));
                self.guessed.extend(agreed.map(|_| id));
                agreed
            }
        };
        self.parents[id] = parent.or(self.parents[id]);
        parent.is_some()
    }
}
