//! A device's walk, in snmprec, served as that device.
//!
//! [`line`](mod@line) reads one line of snmprec and [`field`] its pieces, [`numeric`] is a number
//! that moves, and [`serve`] answers requests.
//! The module uses nothing else of this program, so that a fuzzer can include it by path.

mod bookmarks;
pub mod field;
pub mod line;
mod numeric;
mod serve;

use std::sync::Mutex;
use std::time::Instant;

use self::bookmarks::Bookmarks;
use self::line::{Content, Line};
use self::numeric::Numeric;
use self::serve::Written;

/// The largest file that is loaded, in MiB.
pub const MAX_MEBIBYTES: u64 = 256;

pub fn snmprec_lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let line_end = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    text.split(move |&byte| byte == line_end)
}

/// The objects, in the order of their OIDs. Names and values lie end to end in two arenas.
pub struct Recording {
    rows: Vec<Row>,
    arcs: Vec<u32>,
    /// Each value's BER contents.
    contents: Vec<u8>,
    numerics: Vec<Numeric>,
    bookmarks: Bookmarks,
    written: Mutex<Written>,
    loaded: Instant,
}

#[derive(Clone, Copy)]
struct Row {
    oid_start: u32,
    /// Where its value is: in `numerics` if that is its kind, and else in `contents`.
    value_start: u32,
    value_len: u16,
    oid_len: u8,
    tag: u8,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Fixed,
    Writable,
    Numeric,
}

impl Row {
    fn oid(self, arcs: &[u32]) -> &[u32] {
        &arcs[self.oid_start as usize..][..self.oid_len.into()]
    }
}

impl Recording {
    /// Loads every line of snmprec that can be used, and gives `report` each other one's number
    /// and fault.
    pub fn parse(text: &[u8], mut report: impl FnMut(usize, &'static str)) -> Self {
        let mut recording = Self::empty();
        for (index, text) in snmprec_lines(text).enumerate() {
            let added =
                line::parse(text).and_then(|line| line.map_or(Ok(()), |line| recording.push(line)));
            if let Err(problem) = added {
                report(index + 1, problem);
            }
        }
        recording.sorted()
    }

    pub fn empty() -> Self {
        Self {
            rows: Vec::new(),
            arcs: Vec::new(),
            contents: Vec::new(),
            numerics: Vec::new(),
            bookmarks: Bookmarks::new(),
            written: Mutex::default(),
            loaded: Instant::now(),
        }
    }

    pub fn sorted(mut self) -> Self {
        // The sort is stable, so the first of an OID's lines is kept; and linear on a sorted file.
        let Self { rows, arcs, contents, .. } = &mut self;
        rows.sort_by(|a, b| a.oid(arcs).cmp(b.oid(arcs)));
        rows.dedup_by(|a, b| a.oid(arcs) == b.oid(arcs));
        rows.shrink_to_fit();
        arcs.shrink_to_fit();
        contents.shrink_to_fit();
        self
    }

    pub fn push(&mut self, Line { oid, tag, content }: Line) -> Result<(), &'static str> {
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

    /// How many objects it has.
    pub fn count(&self) -> usize {
        self.rows.len()
    }

    /// Whether it has an object at or under `prefix`.
    pub fn has_rows_in(&self, prefix: &[u32]) -> bool {
        self.names_in(prefix).next().is_some()
    }

    /// The names of its objects at or under `prefix`.
    pub fn names_in<'a>(&'a self, prefix: &'a [u32]) -> impl Iterator<Item = &'a [u32]> {
        let (Ok(index) | Err(index)) = self.search(prefix);
        let names = self.rows[index..].iter().map(|row| row.oid(&self.arcs));
        names.take_while(move |name| name.starts_with(prefix))
    }

    /// Whether the first object under `parent` is just one arc longer.
    fn has_child(&self, parent: &[u32]) -> bool {
        let (Ok(index) | Err(index)) = self.search(parent);
        let oid = self.rows.get(index).map(|row| row.oid(&self.arcs));
        matches!(oid.and_then(|oid| oid.strip_prefix(parent)), Some([_]))
    }

    fn search(&self, oid: &[u32]) -> Result<usize, usize> {
        let guess = self.bookmarks.guess(oid);
        if self.rows.get(guess).is_some_and(|row| row.oid(&self.arcs) == oid) {
            return Ok(guess);
        }
        let found = self.rows.binary_search_by(|row| row.oid(&self.arcs).cmp(oid));
        found.inspect(|&index| self.bookmarks.note(oid, index))
    }
}
