//! The cells that a GETBULK has read before it needs them. A table whose rows come in any order must
//! look at all of them to find the next one, so it finds those of all the repetitions in one pass.
//!
//! Nothing is kept for the next request, since the rows may change at any time.

use alloc::vec::Vec;

use super::Reply;
use crate::agent::SyncHandler;
use crate::agent::next_cells::{CELL_SIZE, NextCells};
use crate::oid::Oid;

/// The most cells that one pass finds, however many repetitions a manager asks for.
const MAX_RUN: usize = 128;

/// The bytes of cells that a request keeps, in equal shares for its repeaters. A cell takes more room
/// here than in a reply, so this is several times the largest datagram.
const ROOM: usize = 256 * 1024;

#[derive(Default)]
pub(super) struct ReadAhead {
    /// The latest run of each repeater.
    runs: Vec<Option<Run>>,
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

    /// Answers a GETNEXT of `oid` for one of the request's `repeaters`, unless `handler` does not read
    /// ahead. Says whether it has.
    pub(super) fn answer(
        &mut self,
        (route, handler): (usize, &dyn SyncHandler),
        oid: &[u32],
        (repeater, repeaters): (usize, usize),
        (repetitions, is_on_heap): (usize, bool),
        reply: &mut Reply<'_>,
    ) -> bool {
        if let Some(Some(run)) = self.runs.get(repeater)
            && run.route == route
            && run.answer(oid, reply)
        {
            return true;
        }
        let room = ROOM / repeaters;
        let most = repetitions.min(MAX_RUN).min(room / CELL_SIZE);
        if most < 2 {
            return false;
        }
        let mut cells = NextCells::new(most, room, is_on_heap);
        if !handler.get_next_cells(oid, &mut cells) {
            self.declined = Some(route);
            return false;
        }
        let run = Run { route, start: oid.into(), cells };
        run.answer(oid, reply);
        self.runs.resize_with(repeaters, || None);
        self.runs[repeater] = Some(run);
        true
    }
}
