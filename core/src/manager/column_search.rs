//! Finding columns without looking at them all. A reply has cells of only a few columns, so a search
//! of every column for each reply would make the cost of a wide table quadratic.

use alloc::collections::BinaryHeap;
use core::cmp::Reverse;

use super::column::Column;

/// Where a search last ended, and the next begins. Cells come column after column, so the next search
/// usually ends close by. It goes all the way round, so the start affects only its speed.
#[derive(Debug, Default)]
pub(super) struct Bookmark(usize);

impl Bookmark {
    /// The position of an item that `is_wanted`, if there is one.
    pub(super) fn find<T>(&mut self, items: &[T], is_wanted: impl Fn(&T) -> bool) -> Option<usize> {
        let start = self.0.min(items.len());
        self.0 = (start..items.len()).chain(0..start).find(|&at| is_wanted(&items[at]))?;
        Some(self.0)
    }
}

/// The columns that are not done, the most needed first.
#[derive(Debug, Default)]
pub(super) struct ColumnQueue {
    /// How many cells a column holds, or `None` if it has leapt, and its position.
    heap: BinaryHeap<Reverse<(Option<usize>, usize)>>,
    /// Whether only the columns that were taken out have changed since it was filled.
    is_current: bool,
}

impl ColumnQueue {
    /// Says that any column may have changed.
    pub(super) const fn invalidate(&mut self) {
        self.is_current = false;
    }

    /// Puts back the columns that were `taken` out.
    pub(super) fn refill(&mut self, columns: &[Column], taken: &[usize]) {
        let entry = |at: usize| {
            let Column { walk, cells, is_done, .. } = &columns[at];
            (!is_done).then(|| Reverse(((!walk.has_leapt()).then_some(cells.len()), at)))
        };
        if core::mem::replace(&mut self.is_current, true) {
            self.heap.extend(taken.iter().copied().filter_map(entry));
        } else {
            self.heap.clear();
            self.heap.extend((0..columns.len()).filter_map(entry));
        }
    }

    /// Takes out a column that has leapt, or else the first of those that hold the fewest cells, if
    /// that is fewer than `limit`.
    pub(super) fn pop(&mut self, limit: usize) -> Option<usize> {
        self.heap.peek().filter(|Reverse((held, _))| *held < Some(limit))?;
        self.heap.pop().map(|Reverse((_, at))| at)
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;
    use core::cell::Cell;

    use super::*;
    use crate::manager::walk::Walk;
    use crate::{Oid, VarBind};

    #[test]
    fn a_bookmark_finds_items_in_order_in_two_steps_each_and_misses_none() {
        let (items, steps) = (Vec::from_iter(0..1000), Cell::new(0));
        let mut bookmark = Bookmark::default();
        let mut find = |wanted| {
            bookmark.find(&items, |&it| {
                steps.set(steps.get() + 1);
                it == wanted
            })
        };
        assert!((0..1000).chain(0..1000).all(|it| find(it) == Some(it)));
        assert!(steps.get() <= 4000, "{steps:?}");
        assert_eq!([500, 499, 1000, 0].map(find), [Some(500), Some(499), None, Some(0)]);
    }

    #[test]
    fn the_queue_gives_what_sorting_all_columns_gives() {
        let mut random = fastrand::Rng::with_seed(1);
        let root = Oid::from([1, 3]);
        let column = |_| Column::new(root.clone(), Walk::new(2, None, None), &root);
        let mut columns = Vec::from_iter((0..60).map(column));
        let (mut queue, mut taken) = (ColumnQueue::default(), Vec::new());
        for _ in 0..2000 {
            let mut sorted = Vec::from_iter(0..columns.len());
            sorted.retain(|&at| !columns[at].is_done && columns[at].cells.len() < 5);
            sorted.sort_by_key(|&at| columns[at].cells.len());
            sorted.truncate(7);
            queue.refill(&columns, &taken);
            taken = core::iter::from_fn(|| queue.pop(5)).take(7).collect();
            assert_eq!(taken, sorted);
            for &at in &taken {
                let cells = (0..random.u8(..3)).map(|_| VarBind::null(root.clone()));
                columns[at].cells.extend(cells);
                columns[at].is_done = random.u16(..300) == 0;
            }
            if random.u8(..8) == 0 {
                columns.iter_mut().for_each(|column| drop(column.deliver()));
                queue.invalidate();
            }
        }
    }
}
