//! Families of subtrees: which of them decides on an OID, and where the next one starts (RFC 3415
//! section 4, vacmViewTreeFamilyTable).

use crate::oid::{OidBuf, Place};

/// An arc, in the form in which a family keeps it.
pub(crate) trait Arc: Copy {
    fn get(self) -> u32;

    /// How two OIDs of the same length compare.
    fn place(oid: &[Self], other: &[Self]) -> Place;
}

impl Arc for u32 {
    fn get(self) -> u32 {
        self
    }

    fn place(oid: &[Self], other: &[Self]) -> Place {
        Place::of(oid, other)
    }
}

/// Big-endian, as a configuration's rows have it.
#[cfg(feature = "store")]
impl Arc for [u8; 4] {
    fn get(self) -> u32 {
        u32::from_be_bytes(self)
    }

    fn place(oid: &[Self], other: &[Self]) -> Place {
        match oid.as_flattened().cmp(other.as_flattened()) {
            core::cmp::Ordering::Less => Place::Before,
            core::cmp::Ordering::Equal => Place::Same,
            core::cmp::Ordering::Greater => Place::Beyond,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Family<'a, A> {
    pub(crate) oid: &'a [A],
    pub(crate) mask: &'a [u8],
    pub(crate) is_included: bool,
}

impl<'a, A: Arc> Family<'a, A> {
    pub(super) const fn is_wild(&self, position: usize) -> bool {
        position / 8 < self.mask.len() && self.mask[position / 8] & (0x80 >> (position % 8)) == 0
    }

    /// The arc at `position` if it is that long, with `None` for one that may have any value.
    pub(super) fn arc(&self, position: usize) -> Option<Option<u32>> {
        self.oid.get(position).map(|&arc| (!self.is_wild(position)).then_some(arc.get()))
    }

    /// Of the subtrees that hold an OID, the longest decides; of equally long ones the greatest, and
    /// of equal ones an exclusion.
    fn outranks(&self, other: &Self) -> bool {
        if self.oid.len() != other.oid.len() {
            return self.oid.len() > other.oid.len();
        }
        match A::place(self.oid, other.oid) {
            Place::Same => !self.is_included,
            place => place.is_after(),
        }
    }

    /// How many leading arcs of `oid` fit the pattern.
    fn fitting(&self, oid: &[u32]) -> usize {
        oid.iter()
            .zip(self.oid)
            .enumerate()
            .take_while(|&(at, (arc, ours))| *arc == ours.get() || self.is_wild(at))
            .count()
    }

    /// Whether it has a subtree under `oid` that is only a part of that.
    pub(super) fn is_under(&self, oid: &[u32]) -> bool {
        self.oid.len() > oid.len() && self.fitting(oid) == oid.len()
    }

    /// Where the family's first subtree after `oid` starts.
    fn first_after(&self, oid: &[u32]) -> Option<Boundary<'a, A>> {
        let fitting = self.fitting(oid);
        if fitting == oid.len()
            && let Some(arc) = self.least(fitting)
        {
            return Some(Boundary { kept: fitting, arc, then: Some(*self) });
        }
        (0..self.oid.len().min(fitting + 1)).rev().find_map(|at| {
            let arc = if self.is_wild(at) { oid[at].checked_add(1)? } else { self.oid[at].get() };
            (arc > oid[at]).then_some(Boundary { kept: at, arc, then: Some(*self) })
        })
    }

    /// The least arc that fits at `position`, if the pattern is that long.
    fn least(&self, position: usize) -> Option<u32> {
        self.oid.get(position).map(|&arc| if self.is_wild(position) { 0 } else { arc.get() })
    }
}

/// The one that [outranks](Family::outranks) the others.
pub(super) fn highest<'a, A: Arc>(
    subtrees: impl Iterator<Item = Family<'a, A>>,
) -> Option<Family<'a, A>> {
    // A loop, since `reduce` costs firmware 270 bytes of flash.
    let mut highest = None;
    for subtree in subtrees {
        if highest.as_ref().is_none_or(|highest| subtree.outranks(highest)) {
            highest = Some(subtree);
        }
    }
    highest
}

/// An OID that follows another: some of its arcs, a greater one, and the least that fits a pattern.
#[derive(Clone, Copy)]
struct Boundary<'a, A> {
    kept: usize,
    arc: u32,
    then: Option<Family<'a, A>>,
}

impl<A: Arc> Boundary<'_, A> {
    /// The first OID beyond everything under `prefix`.
    fn beyond(prefix: &[u32]) -> Option<Self> {
        let kept = prefix.iter().rposition(|&arc| arc < u32::MAX)?;
        Some(Self { kept, arc: prefix[kept] + 1, then: None })
    }

    /// Its arc at `position`, which is not among those that it keeps.
    fn arc_at(&self, position: usize) -> Option<u32> {
        if position == self.kept {
            return Some(self.arc);
        }
        self.then.as_ref()?.least(position)
    }

    /// Of two that follow the same OID, the one that keeps more of it comes first.
    fn precedes(&self, other: &Self) -> bool {
        if self.kept != other.kept {
            return self.kept > other.kept;
        }
        let mut position = self.kept;
        loop {
            match (self.arc_at(position), other.arc_at(position)) {
                (Some(ours), Some(theirs)) if ours == theirs => position += 1,
                (ours, theirs) => return ours < theirs,
            }
        }
    }

    fn apply(&self, oid: &mut OidBuf) {
        oid.truncate(self.kept);
        // A pattern that is too long for an OID is cut, which only makes the skip shorter.
        while self.arc_at(oid.len()).is_some_and(|arc| oid.push(arc).is_ok()) {}
    }
}

/// Moves `oid` to the first OID beyond everything under it, if there is one.
pub(crate) fn skip_subtree(oid: &mut OidBuf) -> bool {
    let Some(Boundary { kept, arc, .. }) = Boundary::<u32>::beyond(oid) else { return false };
    oid.truncate(kept);
    oid.push(arc).is_ok()
}

/// The family that decides whether `oid` is in a view.
pub(crate) fn best_match<'a, A: Arc>(
    families: impl Iterator<Item = Family<'a, A>>,
    oid: &[u32],
) -> Option<Family<'a, A>> {
    highest(families.filter(|family| family.fitting(oid) == family.oid.len()))
}

/// The family whose first subtree after `oid` starts soonest.
pub(super) fn nearest<'a, A: Arc>(
    families: impl Iterator<Item = Family<'a, A>>,
    oid: &[u32],
) -> Option<Family<'a, A>> {
    let starts = families.filter_map(|family| family.first_after(oid));
    starts.reduce(|nearest, start| if start.precedes(&nearest) { start } else { nearest })?.then
}

/// Moves `oid`, which is not in a view, to the end of its `exclusion` or the start of one of the
/// view's `inclusions`, whichever is nearer. Says whether there is such a place.
pub(crate) fn skip_excluded<'a, A: Arc>(
    exclusion: Option<Family<'a, A>>,
    inclusions: impl Iterator<Item = Family<'a, A>>,
    oid: &mut OidBuf,
) -> bool {
    let mut nearest = exclusion.and_then(|it| Boundary::beyond(&oid[..it.oid.len()]));
    for start in inclusions.filter_map(|family| family.first_after(oid)) {
        if nearest.as_ref().is_none_or(|nearest| start.precedes(nearest)) {
            nearest = Some(start);
        }
    }
    nearest.as_ref().map(|boundary| boundary.apply(oid)).is_some()
}
