//! One column, read in several ranges.
//!
//! Where to split is a guess, and devices answer made-up names badly. So a range starts at a name
//! that the device has told, and counts only once the one before it has come to one of its rows.
//! Every row has then been given as the successor of the row before, as in a plain walk.
//! If the table changes so that it misses the first of those rows, it goes on to a later one.

use alloc::vec;
use alloc::vec::Vec;

use super::stop_reason::Stop;
use crate::error::Error;
use crate::manager::column::Column;
use crate::oid::{Oid, OidRef};
use crate::varbind::{VarBind, VarBinds};

/// How many rows it takes to tell how fast a range moves.
const ROWS_IN_A_STRIDE: usize = 8;

/// A split in the midst of a run of rows leaves so many strides before it, and needs so many after.
const STRIDES: (u32, u32) = (2, 4);

/// A split is tried so many times at each ancestor of a cursor: at the next sibling, and then twice
/// as far each time.
const LEAPS: usize = 4;

const MAX_RANGES: usize = 512;

#[derive(Debug)]
struct Range {
    /// The made-up name. Its `column`'s first row, if it has one, is what follows it.
    start: Oid,
    column: Column,
    /// The sub-request that is asking for it.
    sub: Option<u64>,
    /// The arc in which its rows differed lately, and by how much.
    stride: Option<(usize, u32)>,
    /// Where it was when that was measured, and how many rows ago.
    mark: (Oid, usize),
    /// Whether it was cut from a run of rows, which makes it a short one.
    is_short: bool,
    /// Its last reply was shared with other columns, and not in step.
    must_go_alone: bool,
}

/// A range that can be asked for more.
#[derive(Clone, Copy)]
pub(super) struct Ready {
    pub(super) place: usize,
    pub(super) may_share: bool,
}

/// The first range goes on from the rows that were handed over.
#[derive(Debug)]
pub(super) struct ColumnRanges(Vec<Range>);

impl Range {
    fn new(start: Oid, column: Column, sub: Option<u64>, is_short: bool) -> Self {
        let mark = (column.first.clone().unwrap_or_default(), 0);
        Self { start, column, sub, stride: None, mark, is_short, must_go_alone: false }
    }

    fn note_rows(&mut self, count: usize) {
        self.mark.1 += count;
        if self.mark.1 >= ROWS_IN_A_STRIDE {
            let cursor = self.column.position();
            let mut arcs = self.mark.0.arcs().iter().zip(cursor.arcs()).enumerate();
            let differing = arcs.find(|(_, (before, now))| before != now);
            self.stride = differing.map(|(depth, (before, now))| (depth, now.abs_diff(*before)));
            self.mark = (cursor, 0);
        }
    }

    /// If the range before has come to `position`, which is among these rows but not one of them,
    /// makes the next row the first, and says so. The two have then yet to meet.
    fn restart_if_missed(&mut self, position: &Oid) -> bool {
        let Column { first, cells, .. } = &mut self.column;
        match cells.binary_search_by(|cell| cell.oid.cmp(position)) {
            Err(next) if next < cells.len() && first.as_ref() != Some(position) => {
                *first = cells.drain(..=next).next_back().map(|cell| cell.oid);
                true
            }
            _ => false,
        }
    }

    /// Names between the cursor and `end`, behind what sorts the best first: those that are not in a
    /// run of rows, since they may begin long ranges, and of those the shallow and the near.
    fn places(&self, end: Option<&Oid>) -> Vec<(bool, usize, usize, Oid)> {
        let Some((moving, stride)) = self.stride.filter(|_| !self.column.is_done) else {
            return Vec::new();
        };
        let cursor = self.column.position();
        let mut places = Vec::new();
        for (depth, &arc) in cursor.arcs().iter().enumerate().take(moving + 1) {
            let (step, beyond) = match depth == moving {
                true => (stride.saturating_mul(STRIDES.0), stride.saturating_mul(STRIDES.1)),
                false => (1, 0),
            };
            let sibling = |on| Some(Oid::from(&cursor.arcs()[..depth]).child(arc.checked_add(on)?));
            for leap in (0..LEAPS).filter(|_| depth >= self.column.root.len().max(1)) {
                let on = step.saturating_mul(1 << leap);
                if let (Some(place), Some(last)) = (sibling(on), sibling(on.saturating_add(beyond)))
                    && end.is_none_or(|end| last < *end)
                    && OidRef::from(&place).check_leading_arcs().is_ok()
                {
                    places.push((depth == moving, depth + leap, leap, place));
                }
            }
        }
        places
    }
}

impl ColumnRanges {
    pub(super) fn new(column: &Column) -> Self {
        let mut head = Range::new(Oid::empty(), column.continuation(), None, false);
        head.note_rows(column.walk.rows);
        Self(vec![head])
    }

    /// The ranges that may grow, with so many cells `waiting` before them, and whether `room` is
    /// short. The nearest may then take twice that, or the far ones would leave one at work.
    fn growing(&self, waiting: usize, room: usize) -> (&[Range], bool) {
        let mut ahead = self.0.iter().scan(waiting, |ahead, range| {
            *ahead += range.column.cells.len();
            Some(*ahead)
        });
        let count = match ahead.clone().last().unwrap_or(0) {
            all if all < room => return (&self.0, false),
            all if all < 2 * room => ahead.position(|it| it >= room / 2).unwrap_or(0),
            _ => usize::from(waiting < room / 2),
        };
        (&self.0[..count], true)
    }

    /// The range to ask for next. Each that is begun costs some of a reply where it ends, so those
    /// that are under way go first, and then those that promise to be long.
    pub(super) fn ready(&self, waiting: usize, room: usize) -> Option<Ready> {
        let growing = self.growing(waiting, room).0.iter().enumerate();
        let idle = growing.filter(|(_, it)| it.sub.is_none() && !it.column.is_done);
        let (place, range) =
            idle.min_by_key(|&(place, it)| match place == 0 || !it.column.cells.is_empty() {
                true => (0, place),
                false => (1 + u8::from(it.is_short), usize::MAX - place),
            })?;
        Some(Ready { place, may_share: self.0.len() == 1 && !range.must_go_alone })
    }

    /// What the sub-request `number` needs to go on with the range at `place`.
    pub(super) fn lend(&mut self, place: usize, number: u64) -> Column {
        self.0[place].sub = Some(number);
        self.0[place].column.continuation()
    }

    /// Takes in what the sub-request `number` has made of a range, unless that was overtaken meanwhile.
    pub(super) fn take_back(
        &mut self,
        number: u64,
        read: Column,
        is_in_step: bool,
    ) -> Result<(), Stop> {
        let Some(place) = self.0.iter().position(|it| it.sub == Some(number)) else {
            return Ok(());
        };
        let (before, after) = self.0.split_at_mut(place + 1);
        let range = &mut before[place];
        (range.sub, range.must_go_alone) = (None, !is_in_step);
        if !is_in_step {
            return Ok(());
        }
        if read.has_too_many || read.walk.skipped > 0 {
            return Err(Stop::Anomaly);
        }
        // A reply that begins beyond the first row of a later range may be meant for that range.
        let mut later = after.iter().filter_map(|it| it.column.first.as_ref());
        if read.cells.front().is_some_and(|cell| later.any(|first| *first < cell.oid)) {
            return Err(Stop::Anomaly);
        }
        let count = read.cells.len();
        range.column.extend(read);
        range.note_rows(count);
        self.join()
    }

    /// Opens up to `most` ranges, and gives the names whose successors the sub-request `number` is to
    /// find for them.
    pub(super) fn split(
        &mut self,
        number: u64,
        most: usize,
        waiting: usize,
        room: usize,
    ) -> Vec<Oid> {
        // What one search finds decides where the next is worth making.
        if self.0[1..].iter().any(|it| it.sub.is_some() && it.column.first.is_none()) {
            return Vec::new();
        }
        let (growing, is_short_of_room) = self.growing(waiting, room);
        let mut places = Vec::new();
        for (at, range) in growing.iter().enumerate() {
            let nearness = if is_short_of_room { at } else { 0 };
            let end = self.0.get(at + 1).map(|next| &next.start);
            places.extend(range.places(end).into_iter().map(|place| (nearness, place)));
        }
        places.sort_unstable();
        places.truncate(most.min(MAX_RANGES - self.0.len()));
        for (_, (is_short, .., start)) in places {
            let column = self.0[0].column.blank();
            let at = self.0.partition_point(|it| it.start < start);
            self.0.insert(at, Range::new(start, column, Some(number), is_short));
        }
        self.0.iter().filter(|it| it.sub == Some(number)).map(|it| it.start.clone()).collect()
    }

    /// Takes in the successors of the names that the sub-request `number` has `asked`.
    pub(super) fn handle_places(
        &mut self,
        number: u64,
        asked: VarBinds<'_>,
        answers: Result<&[VarBind], &Error>,
    ) -> Result<(), Stop> {
        // SNMPv1 fails the whole request for the first name that nothing follows.
        let (found, unanswered) = match answers {
            Ok(found) if found.len() > asked.len() => return Err(Stop::Disorder),
            Ok(found) => (found, 0),
            Err(Error::Snmp { index, .. }) => (&[][..], index.saturating_sub(1) as usize),
            Err(error) => return Err(error.into()),
        };
        for (at, start) in asked.names().map(Oid::from).enumerate() {
            let place = self.0.iter().position(|it| it.sub == Some(number) && it.start == start);
            let found = found.get(at).filter(|found| !found.value.is_exception());
            match (place, found) {
                (_, Some(found)) if found.oid <= start => return Err(Stop::Disorder),
                (None, _) => {}
                (Some(place), _) if at < unanswered => drop(self.0.remove(place)),
                (Some(place), found) => {
                    let Range { column, sub, mark, .. } = &mut self.0[place];
                    column.start_at(found.map(|found| &found.oid));
                    (*sub, mark.0) = (None, column.position());
                }
            }
        }
        self.join()
    }

    /// Makes one of each two ranges that have met.
    fn join(&mut self) -> Result<(), Stop> {
        let mut at = 0;
        while let [left, right, ..] = &mut self.0[at..] {
            let position = left.column.position();
            let has_met = if at > 0 && left.column.first.is_none() {
                // With no row it only marks a place, and one such mark for the end is enough.
                left.column.is_done && right.column.is_done && right.column.first.is_none()
            } else {
                left.column.is_done
                    || position >= *right.column.first.as_ref().unwrap_or(&right.start)
            };
            if !has_met {
                at += 1;
                continue;
            }
            if !left.column.is_done && right.restart_if_missed(&position) {
                at += 1;
                continue;
            }
            let Range { column: mut rest, sub, stride, mark, .. } = self.0.remove(at + 1);
            let (left, end) = (&mut self.0[at], rest.position());
            let adds_nothing =
                end < position || (end == position && sub.is_none() && !rest.is_done);
            if rest.first.is_none() || adds_nothing {
                continue;
            }
            if left.column.is_done && end > position {
                return Err(Stop::Anomaly);
            }
            if !left.column.is_done {
                rest.cells.retain(|cell| cell.oid > position);
                left.column.extend(rest);
                (left.sub, left.mark) = (sub, mark);
                left.stride = stride.or(left.stride);
            }
        }
        Ok(())
    }

    /// Moves the cells that are known to be next into `column`.
    pub(super) fn deliver_rows(&mut self, column: &mut Column) {
        let head = &mut self.0[0].column;
        column.cells.append(&mut head.cells);
        column.is_done |= head.is_done && !head.is_end_in_doubt;
    }

    /// Whether a reply has said that no cell follows those that are known to be next.
    pub(super) fn seems_done(&self) -> bool {
        self.0[0].column.is_done
    }

    /// The last of the cells that are known to be next.
    pub(super) fn position(&self) -> Oid {
        self.0[0].column.position()
    }
}
