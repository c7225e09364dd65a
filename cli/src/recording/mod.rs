//! A device's walk, as snmprec or as snmpwalk's text, served as that device.
//!
//! [`line`](mod@line) reads one line of snmprec and [`field`] its pieces, [`numeric`] is a number
//! that moves, [`walk`] reads snmpwalk's text, and [`serve`] answers requests.
//! Of this program the module uses only `hints`, so that a fuzzer can include both by path.

mod field;
mod line;
mod numeric;
mod serve;
pub mod walk;

use std::sync::Mutex;
use std::time::Instant;

use sansnmp_mib::Mib;

use self::line::{Content, Line};
use self::numeric::Numeric;
use self::serve::Written;
use self::walk::Remark;

/// The largest file that is loaded, in MiB.
pub const MAX_MEBIBYTES: u64 = 256;

/// How a recording is written.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Snmprec,
    Walk,
}

impl Form {
    /// snmprec if the file starts so. Else the form that more of the lines have, good or bad; or
    /// none, for a file of another kind.
    pub fn of(text: &[u8]) -> Option<Self> {
        if let Some(Ok(_)) = snmprec_lines(text).find_map(|line| line::parse(line).transpose()) {
            return Some(Self::Snmprec);
        }
        let is_snmprec = |line: &&[u8]| {
            let oid = field::split(line, b'|').map(|(oid, _)| oid.trim_ascii());
            let is_numeric = |oid: &[u8]| oid.iter().all(|byte| b".0123456789".contains(byte));
            oid.is_some_and(|oid| oid.contains(&b'.') && is_numeric(oid))
                || matches!(line::parse(line), Ok(Some(_)))
        };
        match (snmprec_lines(text).filter(is_snmprec).count(), walk::count(text)) {
            (0, 0) => None,
            (snmprec, walk) if snmprec >= walk => Some(Self::Snmprec),
            _ => Some(Self::Walk),
        }
    }
}

fn snmprec_lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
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

    /// The same for snmpwalk's text.
    pub fn parse_walk(text: &[u8], mib: &Mib, mut report: impl FnMut(usize, Remark)) -> Self {
        let mut recording = Self::empty();
        walk::read(text, mib, |line| recording.push(line), &mut report);
        recording.sorted()
    }

    fn empty() -> Self {
        Self {
            rows: Vec::new(),
            arcs: Vec::new(),
            contents: Vec::new(),
            numerics: Vec::new(),
            written: Mutex::default(),
            loaded: Instant::now(),
        }
    }

    fn sorted(mut self) -> Self {
        // The sort is stable, so the first of an OID's lines is kept; and linear on a sorted file.
        let Self { rows, arcs, contents, .. } = &mut self;
        rows.sort_by(|a, b| a.oid(arcs).cmp(b.oid(arcs)));
        rows.dedup_by(|a, b| a.oid(arcs) == b.oid(arcs));
        rows.shrink_to_fit();
        arcs.shrink_to_fit();
        contents.shrink_to_fit();
        self
    }

    fn push(&mut self, Line { oid, tag, content }: Line) -> Result<(), &'static str> {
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
        self.rows.binary_search_by(|row| row.oid(&self.arcs).cmp(oid))
    }
}
