//! The fast path for a reply to several columns.
//!
//! A column takes its part of such a reply one cell at a time, as if each were a reply of its own,
//! since any cell may show that the reply is out of step. Most cells are plainly the next of their
//! columns. Those up to the first that is not are read together, and each cursor moves only once. If
//! they make rows with no gaps, those are handed over as they lie, and never wait in the columns.

use alloc::vec::Vec;

use smallvec::{SmallVec, smallvec};

use super::column::Column;
use super::peer::Peer;
use crate::oid::{Oid, OidRef};
use crate::value::ValueRef;
use crate::varbind::{Copier, VarBind, VarBindRef, VarBinds};

pub(super) struct PlainCells<'t> {
    columns: &'t mut [Column],
    /// The positions of the columns that the reply is for.
    asked: &'t [usize],
    /// Whether `cells` go through all the columns in turn, from the first. They then begin with the
    /// row that the last reply cut short.
    is_in_rows: bool,
    cells: Vec<VarBind>,
}

impl<'t> PlainCells<'t> {
    pub(super) fn new(columns: &'t mut [Column], asked: &'t [usize]) -> Self {
        let begun = asked[0];
        let is_in_rows = asked.iter().copied().eq((begun..columns.len()).chain(0..begun))
            && asked.iter().all(|&at| columns[at].cells.len() == usize::from(at < begun));
        Self { columns, asked, is_in_rows, cells: Vec::new() }
    }

    /// Takes the plain cells out of `reply`, which has legal names and answers a request for
    /// `repetitions`. It gives the name of the last.
    pub(super) fn read<'a>(
        &mut self,
        reply: &mut VarBinds<'a>,
        repetitions: u32,
        peer: &mut Peer<'_>,
    ) -> Option<OidRef<'a>> {
        let Self { columns, asked, is_in_rows, cells } = self;
        let begun = if *is_in_rows { asked[0] } else { 0 };
        cells.reserve_exact(begun + reply.len());
        cells.extend(columns[..begun].iter_mut().filter_map(|column| column.cells.pop_front()));
        let mut lasts: SmallVec<[Option<OidRef<'a>>; 16]> = smallvec![None; asked.len()];
        let (mut copier, mut rest, mut previous) = (Copier::of(reply), reply.clone(), None);
        'reply: loop {
            for (&at, last) in asked.iter().zip(&mut lasts) {
                let Some((name, value)) = rest.next_undecoded() else { break 'reply };
                let Column { walk, cursor, first, is_done, .. } = &mut columns[at];
                if *is_done
                    || peer.settings.marks_cut_values && ValueRef::is_cut(value)
                    || !walk.take_plain_row((name, value), *last, cursor, repetitions, peer)
                {
                    break 'reply;
                }
                first.get_or_insert_with(|| name.into());
                copier.push(cells, VarBindRef { oid: name, value: ValueRef::decode(value) });
                (*last, previous, *reply) = (Some(name), Some(name), rest.clone());
            }
        }
        for (&at, last) in asked.iter().zip(lasts) {
            // It came in a reply, so it is legal.
            last.into_iter().for_each(|last| _ = columns[at].cursor.replace_with(last));
        }
        previous
    }

    /// The cells of the leading rows that have no gap, of which there may be `room`, and whose indexes
    /// must come `after` that one. All the other cells go to their columns.
    pub(super) fn into_full_rows(self, after: Option<&Oid>, room: usize) -> Vec<VarBind> {
        let Self { columns, asked, is_in_rows, mut cells } = self;
        let is_full = |row: &&[VarBind]| {
            let mut indexes =
                row.iter().zip(&*columns).map(|(cell, it)| &cell.oid.arcs()[it.root.len()..]);
            indexes.next().is_some_and(|index| {
                after.is_none_or(|it| index > it.arcs()) && indexes.all(|it| it.iter().eq(index))
            })
        };
        let (width, room) = (asked.len(), if is_in_rows { room } else { 0 });
        let len = cells.chunks_exact(width).take(room).take_while(is_full).count() * width;
        for (place, cell) in (0..width).cycle().zip(cells.drain(len..)) {
            columns[if is_in_rows { place } else { asked[place] }].cells.push_back(cell);
        }
        for (column, cell) in columns.iter_mut().zip(&cells[len.saturating_sub(width)..]) {
            column.delivered.clone_from(&cell.oid);
        }
        cells
    }
}

#[cfg(test)]
mod tests {
    use alloc::format;
    use alloc::string::String;

    use fastrand::Rng;

    use super::*;
    use crate::CommunityVersion::V2c;
    use crate::manager::learned_limits::Learned;
    use crate::manager::peer::Remote;
    use crate::manager::walk::Walk;
    use crate::manager::{Credentials, OidOrdering, Settings};
    use crate::message::{CommunityMessage, MessageWriter};
    use crate::pdu::{PduHeader, PduType};
    use crate::time::Instant;
    use crate::value::Value;
    use crate::workaround::Workarounds;

    fn root(column: usize) -> Oid {
        Oid::from([1, 3, 6, 1, 2, 1, 2, 2, 1, 126 + column as u32])
    }

    /// A reply that goes on from `rows`, with a fault now and then.
    fn reply(rng: &mut Rng, asked: &[usize], rows: &mut [u32; 3]) -> Vec<u8> {
        let (mut buffer, header) = ([0; 2048], PduHeader::new(PduType::Response, 1));
        let mut writer = MessageWriter::community(&mut buffer, V2c, b"", &header).unwrap();
        for &column in asked.iter().cycle().take(rng.usize(1..20)) {
            rows[column] = rows[column].max(120) + 1 + u32::from(rng.u8(..50) == 0);
            let mut cell = VarBind::new(root(column).child(rows[column]), rng.i32(..).into());
            match rng.u8(..150) {
                0 => cell.oid = root(rng.usize(..4)).child(rows[column]),
                1 => cell.oid = root(column).child(rng.u32(..rows[column])),
                2 => cell.oid = root(column),
                3 => cell.value = Value::EndOfMibView,
                4 => cell.value = Value::NoSuchInstance,
                5 => cell.value = Value::Unknown { tag: 2, data: [1; 5][..].into() },
                6..30 => cell.value = format!("{}", rng.u64(..)).into(),
                _ => {}
            }
            writer.push(&cell).unwrap();
        }
        writer.finish().unwrap().to_vec()
    }

    /// All that the replies of `seed` leave behind, and how many cells the fast path has taken and has
    /// joined. Each other cell goes to [`Column::take`].
    fn outcome(seed: u64, is_fast: bool) -> (String, [usize; 2]) {
        let (mut rng, mut settings) = (Rng::with_seed(seed), Settings::default());
        settings.max_walk_results = rng.usize(1..60);
        settings.marks_cut_values = rng.bool();
        if rng.u8(..10) == 0 {
            settings.oid_ordering = OidOrdering::AllowNonIncreasing;
        }
        let peer = &mut Peer {
            now: Instant::ZERO,
            settings: &settings,
            credentials: Credentials::Community(V2c, b""),
            address: &mut ([127, 0, 0, 1], 161).into(),
            candidates: &[],
            learned: &mut Learned::default(),
            remote: &mut Remote::default(),
            used: Workarounds::NONE,
            has_short_id: rng.u8(..4) == 0,
            defers_keys: false,
        };
        let column = |at| Column::new(root(at), Walk::new(root(at).len(), None, None), &root(at));
        let (mut columns, mut rows, mut joined) = ([0, 1, 2].map(column), [0; 3], Vec::new());
        columns.iter_mut().for_each(|column| _ = column.walk.settle_mode(&settings, false));
        let (most, mut counts) = (rng.usize(..30), [0; 2]);
        for _ in 0..5 {
            let mut asked = Vec::from([0, 1, 2]);
            asked.sort_by_key(|&at| columns[at].cells.len());
            asked.truncate(if rng.u8(..8) == 0 { 2 } else { 3 });
            let (packet, repetitions) = (reply(&mut rng, &asked, &mut rows), rng.u32(..3));
            let response = CommunityMessage::parse(&packet).unwrap().pdu;
            let mut rest = response.varbinds.clone();
            let after = (rng.u8(..8) == 0).then(|| Oid::from([rng.u32(120..140)]));
            let (mut last, before) = (None, joined.len());
            if is_fast {
                let mut cells = PlainCells::new(&mut columns, &asked);
                last = cells.read(&mut rest, repetitions, peer);
                joined.extend(cells.into_full_rows(after.as_ref(), most - before / 3));
            }
            let taken = response.varbinds.len() - rest.len();
            assert_eq!(last, response.varbinds.clone().names().take(taken).last());
            counts = [counts[0] + taken, counts[1] + joined.len() - before];
            for &at in asked.iter().cycle().skip(taken).take(rest.len()) {
                if !columns[at].is_done {
                    let _ = columns[at].take(response.with(rest.first(1)), repetitions, peer);
                }
                rest.next();
            }
            while let Some(index) = columns[0].next_index().filter(|_| joined.len() < 3 * most)
                && after.as_ref().is_none_or(|after| index > after.arcs())
                && columns.iter().all(|column| column.next_index() == Some(index))
            {
                joined.extend(columns.iter_mut().filter_map(Column::deliver));
            }
        }
        let states = columns.each_ref().map(|it| {
            let names = (it.position(), &it.first, &it.delivered);
            (&it.walk, names, &it.cells, it.is_done, it.has_too_many)
        });
        (format!("{joined:?} {states:?} {:?} {:?}", peer.learned, peer.used), counts)
    }

    #[test]
    fn cells_that_are_taken_together_leave_what_they_would_one_by_one() {
        let (mut taken, mut joined) = (0, 0);
        for seed in 0..2000 {
            let (fast, slow) = (outcome(seed, true), outcome(seed, false));
            assert_eq!(fast.0, slow.0, "seed {seed}");
            (taken, joined) = (taken + fast.1[0], joined + fast.1[1]);
        }
        assert!(taken > 20_000 && joined > 10_000, "{taken} {joined}");
    }
}
