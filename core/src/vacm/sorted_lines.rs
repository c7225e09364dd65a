//! Searching the lines of a view by bisection.
//!
//! The lines are in the order of their patterns, in which an arc that may have any value comes before
//! every number. So the lines whose patterns begin alike are adjacent, like the branch of a tree, and a
//! search follows only the branches that fit the OID.

use super::family::{Family, best_match, highest, nearest};
use crate::oid::MAX_OID_LEN;

/// Up to this many lines are quicker to scan than to search.
pub(super) const FEW: usize = 8;

/// A line of a view, borrowed or owned.
pub(super) trait Line {
    fn family(&self) -> Family<'_, u32>;
}

/// Sorted lines whose patterns are the same for `depth` arcs.
pub(super) struct Branch<'a, L> {
    lines: &'a [L],
    depth: usize,
}

impl<'a, L: Line> Branch<'a, L> {
    /// Of lines with the same pattern, the one that outranks the others must be last.
    pub(super) const fn root(lines: &'a [L]) -> Self {
        Self { lines, depth: 0 }
    }

    /// Its lines, if they are to be scanned.
    fn scan(&self) -> Option<impl Iterator<Item = Family<'a, u32>> + use<'a, L>> {
        let lines = self.lines;
        (lines.len() <= FEW || self.depth >= MAX_OID_LEN).then(|| lines.iter().map(L::family))
    }

    /// Splits the lines before the first whose next arc does not satisfy `is_before`.
    fn split(
        &self,
        lines: &'a [L],
        is_before: impl Fn(Option<Option<u32>>) -> bool,
    ) -> (&'a [L], &'a [L]) {
        let is_before = |line: &L| is_before(line.family().arc(self.depth));
        // At most depths all the lines agree.
        lines.split_at(match lines {
            [first, ..] if !is_before(first) => 0,
            [.., last] if is_before(last) => lines.len(),
            _ => lines.partition_point(is_before),
        })
    }

    /// The lines that have `arc` next. `None` stands for any value.
    fn child(&self, arc: Option<u32>) -> Self {
        let (_, from) = self.split(self.lines, |own| own < Some(arc));
        Self { lines: self.split(from, |own| own == Some(arc)).0, depth: self.depth + 1 }
    }

    /// The lines that have the least number after `arc` next.
    fn child_after(&self, arc: Option<u32>) -> Option<Self> {
        let first = self.split(self.lines, |own| own <= Some(arc)).1.first()?;
        Some(self.child(first.family().arc(self.depth)?))
    }

    /// The line that outranks the others whose patterns end here.
    fn ending(&self) -> Option<Family<'a, u32>> {
        self.split(self.lines, |own| own.is_none()).0.last().map(L::family)
    }

    /// The children that fit the next arc of `oid`, if it has one.
    fn fitting(&self, oid: &[u32]) -> impl Iterator<Item = Self> {
        let arcs = oid.get(self.depth).into_iter().flat_map(|&arc| [None, Some(arc)]);
        arcs.map(|arc| self.child(arc)).filter(|child| !child.lines.is_empty())
    }

    /// The line that decides on `oid`, which fits the branch so far.
    pub(super) fn best_match(&self, oid: &[u32]) -> Option<Family<'a, u32>> {
        if let Some(lines) = self.scan() {
            return best_match(lines, oid);
        }
        highest(self.fitting(oid).filter_map(|child| child.best_match(oid)))
            .or_else(|| self.ending())
    }

    /// Whether a line that is longer than `oid` fits it.
    #[cfg(feature = "alloc")]
    pub(super) fn has_line_under(&self, oid: &[u32]) -> bool {
        match self.scan() {
            Some(mut lines) => lines.any(|line| line.is_under(oid)),
            None if self.depth == oid.len() => {
                self.lines.last().is_some_and(|line| line.family().is_under(oid))
            }
            None => self.fitting(oid).any(|child| child.has_line_under(oid)),
        }
    }

    /// The line whose next subtree starts soonest after `oid`, which fits the branch so far.
    pub(super) fn nearest(&self, oid: &[u32]) -> Option<Family<'a, u32>> {
        if let Some(lines) = self.scan() {
            return nearest(lines, oid);
        }
        // The subtree shares this arc with `oid`, or else it is the least that has a greater one.
        let sharing = self.fitting(oid).filter_map(|child| child.nearest(oid));
        let greater = [Some(self.child(None)), self.child_after(oid.get(self.depth).copied())];
        let greater = greater.into_iter().flatten().filter_map(|child| child.least(oid));
        nearest(sharing.chain(greater), oid)
    }

    /// The line with the least subtree, or one whose next subtree starts even sooner after `oid`.
    fn least(&self, oid: &[u32]) -> Option<Family<'a, u32>> {
        if let Some(lines) = self.scan() {
            return nearest(lines, oid);
        }
        self.ending().or_else(|| {
            let any = self.child(None);
            let number = match any.lines {
                [] => self.child_after(None)?,
                _ => self.child(Some(0)),
            };
            nearest([any, number].into_iter().filter_map(|child| child.least(oid)), oid)
        })
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;
    use core::cell::Cell;

    use super::*;
    use crate::oid::OidBuf;
    use crate::vacm::family::skip_excluded;

    struct Counted<'a>(Vec<u32>, Vec<u8>, &'a Cell<usize>);

    impl Line for Counted<'_> {
        fn family(&self) -> Family<'_, u32> {
            self.2.set(self.2.get() + 1);
            Family { oid: &self.0, mask: &self.1, is_included: true }
        }
    }

    fn sort(lines: &mut [Counted<'_>]) {
        let pattern = |it: &Counted<'_>| Vec::from_iter((0..).map_while(|at| it.family().arc(at)));
        lines.sort_by_cached_key(|it| (pattern(it), it.0.clone()));
    }

    fn skip<'a>(lines: impl Iterator<Item = Family<'a, u32>>, from: &[u32]) -> Option<Vec<u32>> {
        let mut oid = OidBuf::new();
        oid.set(from);
        skip_excluded(None, lines, &mut oid).then(|| oid.to_vec())
    }

    #[test]
    fn a_search_finds_what_a_scan_finds() {
        let looks = Cell::new(0);
        for seed in 0..400 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (count, least_len, width) =
                (random.usize(..200), random.usize(..6), random.u32(2..6));
            let oid = |random: &mut fastrand::Rng, least_len| {
                let len = random.usize(least_len..8);
                Vec::from_iter((0..len).map(|_| random.u32(..=width).wrapping_sub(1)))
            };
            let mut lines = Vec::from_iter((0..count).map(|_| {
                let mask = (0..seed % 2).map(|_| random.u8(..) | random.u8(..)).collect();
                Counted(oid(&mut random, least_len), mask, &looks)
            }));
            sort(&mut lines);
            let (root, all) = (Branch::root(&lines), || lines.iter().map(Line::family));
            for oid in (0..50).map(|_| oid(&mut random, 0)) {
                let [found, expected] = [root.best_match(&oid), best_match(all(), &oid)];
                assert_eq!(found.map(|it| it.oid), expected.map(|it| it.oid), "seed {seed}");
                assert_eq!(
                    skip(root.nearest(&oid).into_iter(), &oid),
                    skip(all(), &oid),
                    "seed {seed}"
                );
                #[cfg(feature = "alloc")]
                assert_eq!(root.has_line_under(&oid), all().any(|it| it.is_under(&oid)));
            }
        }
    }

    #[test]
    fn a_hundred_times_the_lines_take_less_than_twice_the_looks() {
        for mask in [&[][..], &[0b1110_1111]] {
            let [few, many] = [100, 10_000].map(|count| {
                let looks = Cell::new(0);
                let line = |row| Counted([1, 3, 6, 2, 2 * row].into(), mask.into(), &looks);
                let mut lines = Vec::from_iter((0..count).map(line));
                sort(&mut lines);
                looks.set(0);
                let (root, oid) = (Branch::root(&lines), [1, 3, 6, 2, count + 1]);
                assert_eq!(root.best_match(&oid), None);
                assert_eq!(root.nearest(&oid).unwrap().oid[4], count + 2);
                looks.get()
            });
            assert!(many < 2 * few, "{few} and {many}");
        }
    }
}
