//! The cells that a GETBULK has read before it needs them. A table whose rows come in any order must
//! look at all of them to find the next one, so it finds those of all the repetitions in one pass.
//!
//! Nothing is kept for the next request, since the rows may change at any time.

use alloc::vec::Vec;

use super::Reply;
use crate::agent::SyncHandler;
use crate::agent::next_cells::NextCells;
use crate::oid::Oid;

/// The most cells that one pass finds, however many repetitions a manager asks for.
const MAX_RUN: usize = 128;

/// How many runs are kept before all are dropped. A view may hide any number of the cells that are read.
const MAX_RUNS: usize = 32;

#[derive(Default)]
pub(super) struct ReadAhead {
    runs: Vec<Run>,
    /// The last route whose handler did not read ahead, as most do not.
    declined: Option<usize>,
}

/// The first instances that the handler of `route` has after `start`.
struct Run {
    route: usize,
    start: Oid,
    cells: NextCells,
}

impl Run {
    /// Answers a GETNEXT of `oid`, if it has the next instance. Says whether it has.
    fn answer(&self, oid: &[u32], reply: &mut Reply<'_>) -> bool {
        let next = (self.start.arcs() <= oid).then(|| self.cells.after(oid)).flatten();
        next.map(|(name, value)| reply.row_at(&name, value)).is_some()
    }
}

impl ReadAhead {
    /// Whether the handler of `route` may read ahead.
    #[inline]
    pub(super) fn applies_to(&self, route: usize) -> bool {
        self.declined != Some(route)
    }

    /// Answers a GETNEXT of `oid`, unless `handler` does not read ahead. Says whether it has.
    pub(super) fn answer(
        &mut self,
        (route, handler): (usize, &dyn SyncHandler),
        oid: &[u32],
        (repetitions, is_on_heap): (usize, bool),
        reply: &mut Reply<'_>,
    ) -> bool {
        if self.runs.iter().rev().any(|run| run.route == route && run.answer(oid, reply)) {
            return true;
        }
        let mut cells = NextCells::new(repetitions.min(MAX_RUN), is_on_heap);
        if !handler.get_next_cells(oid, &mut cells) {
            self.declined = Some(route);
            return false;
        }
        if self.runs.len() == MAX_RUNS {
            self.runs.clear();
        }
        let run = Run { route, start: oid.into(), cells };
        run.answer(oid, reply);
        self.runs.push(run);
        true
    }
}
