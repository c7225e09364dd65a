//! MIB views, however their subtrees are stored.

#[cfg(feature = "alloc")]
use super::family::highest;
use super::family::{Family, best_match, skip_excluded};
use super::sorted_lines::{Branch, FEW, Line};
use crate::oid::OidBuf;

/// One line of a view: a subtree, or with a mask a family of subtrees, that is included or
/// excluded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subtree<'a>(pub(crate) Family<'a, u32>);

impl<'a> Subtree<'a> {
    /// Everything under `oid` is in the view.
    pub const fn include(oid: &'a [u32]) -> Self {
        Self(Family { oid, mask: &[], is_included: true })
    }

    /// Everything under `oid` is out of the view.
    pub const fn exclude(oid: &'a [u32]) -> Self {
        Self(Family { oid, mask: &[], is_included: false })
    }

    /// Lets any value stand for the arcs whose bit in `mask` is clear. The first arc has the high
    /// bit of the first byte, and arcs beyond the mask must match.
    #[must_use]
    pub const fn masked(self, mask: &'a [u8]) -> Self {
        Self(Family { mask, ..self.0 })
    }
}

impl Line for Subtree<'_> {
    fn family(&self) -> Family<'_, u32> {
        self.0
    }
}

/// Whether each pattern comes before the next, as [`Branch`] needs them.
const fn is_ascending(mut subtrees: &[Subtree<'_>]) -> bool {
    /// An arc that may have any value comes first.
    const fn rank(family: &Family<'_, u32>, at: usize) -> u64 {
        if family.is_wild(at) { 0 } else { family.oid[at] as u64 + 1 }
    }
    while let [Subtree(left), rest @ ..] = subtrees
        && let [Subtree(right), ..] = rest
    {
        let shared =
            if left.oid.len() < right.oid.len() { left.oid.len() } else { right.oid.len() };
        let mut at = 0;
        // The compiler limits how many calls a constant may take, so arcs with no mask take none.
        let has_mask = !(left.mask.is_empty() && right.mask.is_empty());
        while at < shared
            && if has_mask {
                rank(left, at) == rank(right, at)
            } else {
                left.oid[at] == right.oid[at]
            }
        {
            at += 1;
        }
        if at == right.oid.len() || at < shared && rank(left, at) > rank(right, at) {
            return false;
        }
        subtrees = rest;
    }
    true
}

/// How much of a subtree a view holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ViewCheckResult {
    /// The OID and everything under it.
    Included,
    /// Nothing.
    Excluded,
    /// Perhaps some of it: check each OID.
    Ambiguous,
}

/// A borrowed view. The longest subtree that contains an OID decides whether the OID is in the
/// view.
#[derive(Clone, Copy, Debug)]
pub struct ViewRef<'a>(Option<(Subtrees<'a>, &'static Matcher)>);

#[derive(Clone, Copy, Debug)]
pub(super) enum Subtrees<'a> {
    Borrowed(&'a [Subtree<'a>]),
    #[cfg(feature = "alloc")]
    Owned(&'a [super::ViewSubtree]),
    /// The exclusions and then the inclusions, each in the order of their patterns, for a binary search.
    #[cfg(feature = "alloc")]
    Sorted(&'a [super::ViewSubtree]),
    /// Only [`STORED_MATCHER`] reads it.
    #[cfg(feature = "store")]
    Stored(&'a dyn StoredViews, ViewKey),
}

/// Names one of the views of a [`StoredViews`]. Only that reads it.
#[cfg(feature = "store")]
#[derive(Clone, Copy, Debug)]
pub(crate) struct ViewKey {
    pub(crate) rows: [u32; 2],
    pub(crate) tables: u16,
}

/// Something that keeps views in a form of its own.
#[cfg(feature = "store")]
pub(crate) trait StoredViews: core::fmt::Debug + Sync + core::panic::RefUnwindSafe {
    fn contains(&self, view: ViewKey, oid: &[u32]) -> bool;

    /// As [`ViewRef::skip_excluded`].
    fn skip_excluded(&self, view: ViewKey, oid: &mut OidBuf) -> bool;
}

/// Matching is called through these pointers, so that firmware that makes no view is linked without
/// it.
#[derive(Debug)]
struct Matcher {
    contains: fn(Subtrees<'_>, &[u32]) -> bool,
    skip_excluded: fn(Subtrees<'_>, &mut OidBuf) -> bool,
}

const MATCHER: &Matcher = &Matcher {
    contains: |lines, oid| lines.best_match(oid).is_some_and(|subtree| subtree.is_included),
    skip_excluded: |lines, oid| lines.skip_excluded(oid),
};

/// For borrowed subtrees that are in order.
const ASCENDING_MATCHER: &Matcher = &Matcher {
    contains: |lines, oid| {
        Branch::root(lines.borrowed()).best_match(oid).is_some_and(|subtree| subtree.is_included)
    },
    // Exclusions lie among the inclusions here. Stopping at one only makes the skip shorter.
    skip_excluded: |lines, oid| {
        let root = Branch::root(lines.borrowed());
        skip_excluded(root.best_match(oid), root.nearest(oid).into_iter(), oid)
    },
};

/// A borrowed view is searched by bisection if it has more subtrees than this. So firmware with
/// smaller views is linked without that code.
const MANY_BORROWED: usize = 4 * FEW;

#[cfg(feature = "store")]
const STORED_MATCHER: &Matcher = &Matcher {
    contains: |lines, oid| matches!(lines, Subtrees::Stored(all, view) if all.contains(view, oid)),
    skip_excluded: |lines, oid| matches!(lines, Subtrees::Stored(all, view) if all.skip_excluded(view, oid)),
};

impl<'a> ViewRef<'a> {
    /// The view that holds every OID.
    pub const ALL: Self = Self(None);

    /// The view of these subtrees, which may be in any order.
    ///
    /// List a large view in the order of its OIDs, with each only once, since it is then searched by
    /// bisection and not scanned. An arc that a mask leaves free counts as lower than 0.
    #[inline(always)]
    pub const fn new(subtrees: &'a [Subtree<'a>]) -> Self {
        if subtrees.len() > MANY_BORROWED && is_ascending(subtrees) {
            return Self(Some((Subtrees::Borrowed(subtrees), ASCENDING_MATCHER)));
        }
        Self::of(Subtrees::Borrowed(subtrees))
    }

    pub(super) const fn of(lines: Subtrees<'a>) -> Self {
        Self(Some((lines, MATCHER)))
    }

    #[cfg(feature = "store")]
    pub(crate) const fn stored(views: &'a dyn StoredViews, key: ViewKey) -> Self {
        Self(Some((Subtrees::Stored(views, key), STORED_MATCHER)))
    }

    /// Whether `oid` is in the view.
    #[inline]
    pub fn contains(&self, oid: &[u32]) -> bool {
        self.0.is_none_or(|(lines, matcher)| (matcher.contains)(lines, oid))
    }

    /// How much of the subtree at `oid` is in the view. The result is `Ambiguous` if the view may
    /// contain only part of the subtree.
    pub fn check_subtree(&self, oid: &[u32]) -> ViewCheckResult {
        let is_included = self.contains(oid);
        let is_mixed = self.0.is_some_and(|(lines, _)| lines.has_line_under(oid, !is_included));
        match (is_mixed, is_included) {
            (true, _) => ViewCheckResult::Ambiguous,
            (false, true) => ViewCheckResult::Included,
            (false, false) => ViewCheckResult::Excluded,
        }
    }

    /// Moves `oid`, which is not in the view, to the next place where something can be: the end of
    /// what excludes it, or the start of an inclusion. Says whether there is such a place.
    pub(crate) fn skip_excluded(&self, oid: &mut OidBuf) -> bool {
        self.0.is_some_and(|(lines, matcher)| (matcher.skip_excluded)(lines, oid))
    }
}

impl<'a> Subtrees<'a> {
    fn subtrees(self) -> impl Iterator<Item = Family<'a, u32>> {
        (0..).map_while(move |index| match self {
            Self::Borrowed(subtrees) => subtrees.get(index).map(|it| it.0),
            #[cfg(feature = "alloc")]
            Self::Owned(subtrees) | Self::Sorted(subtrees) => {
                subtrees.get(index).map(super::ViewSubtree::as_subtree)
            }
            #[cfg(feature = "store")]
            Self::Stored(..) => None,
        })
    }

    fn borrowed(self) -> &'a [Subtree<'a>] {
        match self {
            Self::Borrowed(subtrees) => subtrees,
            #[cfg(any(feature = "alloc", feature = "store"))]
            _ => &[],
        }
    }

    fn best_match(self, oid: &[u32]) -> Option<Family<'a, u32>> {
        #[cfg(feature = "alloc")]
        if let Self::Sorted(all) = self {
            return highest(by_effect(all).iter().filter_map(|lines| lines.best_match(oid)));
        }
        best_match(self.subtrees(), oid)
    }

    /// Whether a line with this effect is longer than `oid`, and fits it.
    fn has_line_under(self, oid: &[u32], is_included: bool) -> bool {
        #[cfg(feature = "alloc")]
        if let Self::Sorted(all) = self {
            return by_effect(all)[usize::from(is_included)].has_line_under(oid);
        }
        self.subtrees().any(|subtree| subtree.is_included == is_included && subtree.is_under(oid))
    }

    fn skip_excluded(self, oid: &mut OidBuf) -> bool {
        #[cfg(feature = "alloc")]
        if let Self::Sorted(all) = self {
            let inclusion = by_effect(all)[1].nearest(oid);
            return skip_excluded(self.best_match(oid), inclusion.into_iter(), oid);
        }
        let inclusions = self.subtrees().filter(|subtree| subtree.is_included);
        skip_excluded(self.best_match(oid), inclusions, oid)
    }
}

/// The exclusions, and the inclusions.
#[cfg(feature = "alloc")]
fn by_effect(sorted: &[super::ViewSubtree]) -> [Branch<'_, super::ViewSubtree>; 2] {
    let (exclusions, inclusions) = sorted.split_at(sorted.partition_point(|line| !line.included));
    [Branch::root(exclusions), Branch::root(inclusions)]
}
