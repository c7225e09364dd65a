//! A recording's objects in memory. [`handler`] answers requests from them.

mod handler;
mod lookup_cache;
pub(crate) mod resumable;
mod written;

use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use self::lookup_cache::LookupCache;
use self::written::Written;
use crate::numeric_variation::Numeric;
use crate::snmprec::{Content, Line};

/// A recorded device's objects, ready to be [served](Self::mount).
///
/// The objects are read-only and constant, except for snmprec lines that use `writecache` or `numeric`.
pub struct Recording {
    /// In the order of their OIDs. Names and values lie end to end in `arcs` and `contents`.
    rows: Vec<Row>,
    arcs: Vec<u32>,
    /// Each value's BER contents.
    contents: Vec<u8>,
    numerics: Vec<Numeric>,
    lookup_cache: LookupCache,
    written: Arc<Mutex<Written>>,
    loaded: Instant,
}

#[derive(Clone, Copy, Hash)]
struct Row {
    oid_start: u32,
    /// Where its value is: in `numerics` if that is its kind, and else in `contents`.
    value_start: u32,
    value_len: u16,
    oid_len: u8,
    tag: u8,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Hash)]
enum Kind {
    Fixed,
    Writable,
    Numeric,
}

impl Row {
    fn oid(self, arcs: &[u32]) -> &[u32] {
        &arcs[self.oid_start as usize..][..self.oid_len.into()]
    }

    /// The BER contents of a row that is not numeric.
    fn value(self, contents: &[u8]) -> &[u8] {
        &contents[self.value_start as usize..][..self.value_len.into()]
    }

    fn has_value_of(self, other: Self, contents: &[u8]) -> bool {
        (self.tag, self.kind) == (other.tag, other.kind)
            && self.kind != Kind::Numeric
            && self.value(contents) == other.value(contents)
    }
}

impl fmt::Debug for Recording {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recording").field("objects", &self.rows.len()).finish_non_exhaustive()
    }
}

impl Recording {
    pub(crate) fn empty() -> Self {
        Self {
            rows: Vec::new(),
            arcs: Vec::new(),
            contents: Vec::new(),
            numerics: Vec::new(),
            lookup_cache: LookupCache::new(),
            written: Arc::default(),
            loaded: Instant::now(),
        }
    }

    /// Keeps the first row of each OID, and tells `on_conflict` of each other that differs from it.
    pub(crate) fn sort(&mut self, mut on_conflict: impl FnMut(&[u32])) {
        // The sort is stable, so the first of an OID's lines is kept; and linear on a sorted file.
        let Self { rows, arcs, contents, numerics, .. } = self;
        rows.sort_by(|a, b| a.oid(arcs).cmp(b.oid(arcs)));
        rows.dedup_by(|later, first| {
            let is_repeat = later.oid(arcs) == first.oid(arcs);
            if is_repeat && !later.has_value_of(*first, contents) {
                on_conflict(first.oid(arcs));
            }
            is_repeat
        });
        rows.shrink_to_fit();
        arcs.shrink_to_fit();
        contents.shrink_to_fit();
        numerics.shrink_to_fit();
    }

    pub(crate) fn push(&mut self, Line { oid, tag, content }: Line) -> Result<(), &'static str> {
        let offset = |len: usize| u32::try_from(len).map_err(|_| "the recording is too large");
        let (kind, start, bytes) = match content {
            Content::Fixed(bytes) => (Kind::Fixed, self.contents.len(), bytes),
            Content::Writable(bytes) => (Kind::Writable, self.contents.len(), bytes),
            Content::Numeric(numeric) => {
                self.numerics.push(numeric);
                (Kind::Numeric, self.numerics.len() - 1, Vec::new())
            }
        };
        self.rows.push(Row {
            oid_start: offset(self.arcs.len())?,
            value_start: offset(start)?,
            value_len: bytes.len().try_into().map_err(|_| "the value is over 65535 bytes")?,
            oid_len: oid.len().try_into().map_err(|_| "the OID is too long")?,
            tag,
            kind,
        });
        self.arcs.extend(oid.arcs());
        self.contents.extend(bytes);
        Ok(())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The OIDs of its objects at or under `prefix`, in order. An empty prefix returns every OID.
    #[doc(hidden)]
    pub fn oids_under<'a>(&'a self, prefix: &'a [u32]) -> impl Iterator<Item = &'a [u32]> {
        let (Ok(index) | Err(index)) = self.search(prefix);
        let names = self.rows[index..].iter().map(|row| row.oid(&self.arcs));
        names.take_while(move |name| name.starts_with(prefix))
    }

    /// Whether a missing `oid` is noSuchInstance. A recording does not say where an object's name
    /// ends, so it is if the first object under its parent is as long as it is.
    fn has_sibling(&self, oid: &[u32]) -> bool {
        let [parent @ .., _] = oid else { return false };
        let (Ok(index) | Err(index)) = self.search(parent);
        let oid = self.rows.get(index).map(|row| row.oid(&self.arcs));
        matches!(oid.and_then(|oid| oid.strip_prefix(parent)), Some([_]))
    }

    /// The index and the OID of the first row after `oid`.
    fn following(&self, oid: &[u32]) -> Option<(usize, &[u32])> {
        let index = self.search(oid).map_or_else(|next| next, |same| same + 1);
        let next = self.rows.get(index)?.oid(&self.arcs);
        self.lookup_cache.note(next, index);
        Some((index, next))
    }

    fn search(&self, oid: &[u32]) -> Result<usize, usize> {
        let guess = self.lookup_cache.guess(oid);
        if self.rows.get(guess).is_some_and(|row| row.oid(&self.arcs) == oid) {
            return Ok(guess);
        }
        let found = self.rows.binary_search_by(|row| row.oid(&self.arcs).cmp(oid));
        found.inspect(|&index| self.lookup_cache.note(oid, index))
    }
}
