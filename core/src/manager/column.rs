//! One column of a table: a walk, and the cells that it has read.

use alloc::collections::VecDeque;

use super::Growable;
use super::peer::Peer;
use super::reply_outcome::Step;
use super::request_bindings::Bindings;
use super::walk::Walk;
use crate::error::{Failure, WalkAbortReason};
use crate::oid::Oid;
use crate::pdu::PduRef;
use crate::varbind::VarBind;

#[derive(Debug)]
pub(super) struct Column {
    pub(super) root: Oid,
    pub(super) walk: Walk,
    pub(super) cursor: Bindings<Growable>,
    /// What has been read of rows that are not whole yet.
    pub(super) cells: VecDeque<VarBind>,
    /// Its last cell in a row that was handed over, or else the name that it started after.
    pub(super) delivered: Oid,
    /// The name of the first cell that was read.
    pub(super) first: Option<Oid>,
    /// A row is of no use to the reader without this cell.
    pub(super) is_required: bool,
    pub(super) is_done: bool,
    /// It is done only because it has more cells than the table may have rows.
    pub(super) has_too_many: bool,
    /// If it is done, that was said while other requests were under way: by an error, an exception,
    /// or a reply with none of its cells, which may be the reply to another.
    pub(super) is_end_in_doubt: bool,
}

impl Column {
    pub(super) fn new(root: Oid, walk: Walk, after: &Oid) -> Self {
        let mut column = Self {
            root,
            walk,
            cursor: Bindings::default(),
            cells: VecDeque::new(),
            delivered: after.clone(),
            first: None,
            is_required: false,
            is_done: false,
            has_too_many: false,
            is_end_in_doubt: false,
        };
        column.move_to(after);
        column
    }

    /// The same column, with nothing read.
    pub(super) fn blank(&self) -> Self {
        Self::new(self.root.clone(), self.walk.blank(), &self.root)
    }

    /// The same without its cells, to read on from where it is.
    pub(super) fn continuation(&self) -> Self {
        let mut walk = self.walk.clone();
        walk.skipped = 0;
        let column = Self::new(self.root.clone(), walk, &self.position());
        let Self { is_required, is_done, .. } = *self;
        Self { first: self.first.clone(), is_required, is_done, ..column }
    }

    /// Adds the cells of `rest`, which follow its own, and goes on from where that is.
    pub(super) fn extend(&mut self, mut rest: Self) {
        self.cells.append(&mut rest.cells);
        let (cells, first) = (core::mem::take(&mut self.cells), self.first.take().or(rest.first));
        *self = Self { cells, first, ..rest };
    }

    /// Has it go on after the cell `first`. It is done if that is none of its own.
    pub(super) fn start_at(&mut self, first: Option<&Oid>) {
        match first.filter(|first| first.starts_with(&self.root)) {
            Some(first) => self.follow(first),
            None => self.is_done = true,
        }
    }

    /// Goes past the cell `name`, which is its next, and was read for it.
    pub(super) fn follow(&mut self, name: &Oid) {
        if self.deliver().is_none() {
            self.first.get_or_insert_with(|| name.clone());
            self.walk.follow(1);
            self.delivered.clone_from(name);
            self.move_to(name);
        }
    }

    /// Takes out its next cell, for a row that is handed over.
    pub(super) fn deliver(&mut self) -> Option<VarBind> {
        self.cells.pop_front().inspect(|cell| self.delivered.clone_from(&cell.oid))
    }

    /// Forgets the cells that are not handed over yet, so that they are read again.
    pub(super) fn rewind(&mut self) {
        self.walk.rewind(self.cells.len());
        self.cells.clear();
        (self.is_done, self.has_too_many) = (false, false);
        self.move_to(&self.delivered.clone());
    }

    fn move_to(&mut self, name: &Oid) {
        // An illegal column fails the request before it starts, and any other name came in a reply.
        let _ = self.cursor.replace_with(name.into());
    }

    /// The name that it goes on after.
    pub(super) fn position(&self) -> Oid {
        self.cursor.first_name()
    }

    pub(super) fn is_under(&self, entry: &[u32]) -> bool {
        // An empty slice may point nowhere, which costs an AVX-512 `memcmp` a detour in microcode.
        entry.is_empty() || self.root.arcs().starts_with(entry)
    }

    /// Whether it has come to its end, and all its cells are handed over.
    pub(super) fn is_exhausted(&self) -> bool {
        self.is_done && !self.has_too_many && self.cells.is_empty()
    }

    /// Whether its next cell has this `index`. Most are too short to be worth a call of `memcmp`.
    #[inline]
    pub(super) fn is_next(&self, index: &[u32]) -> bool {
        self.next_index().is_some_and(|next| next.iter().eq(index))
    }

    #[inline]
    pub(super) fn next_index(&self) -> Option<&[u32]> {
        self.cells.front()?.oid.arcs().get(self.root.len()..)
    }

    /// Says whether the reply gave the column a cell or its end.
    pub(super) fn take(
        &mut self,
        response: PduRef<'_>,
        size: u32,
        peer: &mut Peer<'_>,
    ) -> Result<bool, Failure> {
        let Step { rows, end, .. } =
            self.walk.handle_response(&mut self.cursor, response, size, peer);
        let has_cells = !rows.is_empty();
        if self.first.is_none() {
            self.first = rows.clone().names().next().map(Oid::from);
        }
        self.cells.extend(rows.to_vec_with_cuts(peer.settings.marks_cut_values));
        self.has_too_many = end == Some(Err(Failure::Walk(WalkAbortReason::ResultLimit)));
        self.is_done = self.has_too_many || end.transpose()?.is_some();
        Ok(has_cells || self.is_done)
    }
}
