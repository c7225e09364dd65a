//! The list of targets that `poll`, `export` and `usm` read: one a line, or CSV with a header.
//!
//! [`csv_header`] finds the columns, [`address`] checks an address, [`prefix`] expands a prefix,
//! [`shard`] splits a list, and [`flags`] has the flags that go with one. No message from here
//! quotes the file, since any part of a bad row may be a secret.

mod address;
mod csv_header;
mod flags;
#[cfg(feature = "export")]
mod label_column;
mod prefix;
mod shard;

use std::io::{Cursor, SeekFrom};

use csv::{ByteRecord, Position, Reader, ReaderBuilder};

pub use self::address::TargetAddr;
use self::csv_header::{Column, Header};
#[cfg(feature = "export")]
pub use self::flags::is_standard_input;
pub use self::flags::{DeviceList, Fleet, ListFile};
#[cfg(feature = "export")]
pub use self::label_column::LabelColumn;
use self::prefix::Hosts;
use crate::args::CredentialCells;

/// The largest list that is loaded, in MiB.
const MAX_MEBIBYTES: u64 = 256;

/// How many addresses the prefixes of one list may have together.
const MAX_PREFIX_HOSTS: usize = 1 << 18;

/// Bounds the search for a closing quote.
const MAX_ROW_BYTES: usize = 16 << 10;

/// How many lines of text a header may come after.
const MAX_TITLE_LINES: usize = 20;

/// As a list's first word, these are taken for a header and not for a host's name.
const HEADINGS: [&str; 8] =
    ["host", "hostname", "target", "address", "fqdn", "ip", "ipaddress", "ip_address"];

const DELIMITERS: [u8; 4] = *b",;\t|";

type Result<T> = std::result::Result<T, &'static str>;

/// A target, or why its line is not one.
pub struct Entry {
    pub line: usize,
    pub target: Result<(TargetAddr, CredentialCells)>,
}

type Row = Result<(Hosts, CredentialCells)>;

/// Reads a row only when its first target is asked for.
pub struct List<'a> {
    lines: Lines<'a>,
    table: Option<(Header, Splitter<'a>)>,
    /// The cells of the last entry.
    cells: ByteRecord,
    /// The last entry's row, if that is a prefix: its line, its other hosts and its credentials.
    prefix: Option<(usize, Hosts, CredentialCells)>,
    /// How many addresses further prefixes may have, or why they may have none.
    prefix_room: Result<usize>,
}

impl<'a> List<'a> {
    /// Fails, with its line, on a header that is ambiguous.
    pub fn new(text: &'a [u8]) -> std::result::Result<Self, (usize, String)> {
        let start = Lines { rest: text, passed: 0 };
        let mut lines = start;
        for titles in 0..MAX_TITLE_LINES {
            let Some(line) = lines.peek() else { break };
            let mut splits = DELIMITERS.map(|delimiter| {
                let mut splitter = Splitter::new(delimiter);
                (splitter.split(line).0, splitter)
            });
            splits.sort_by_key(|(cells, _)| std::cmp::Reverse(cells.len()));
            lines.pass(line.len());
            for (cells, splitter) in splits {
                // A line that reads as a target is one, unless it is an obvious heading at the top.
                let is_at_top = titles == 0 || !start.begins_with_a_target();
                let may_be_header = match plain(line) {
                    Ok(addr) => is_at_top && HEADINGS.contains(&addr.label().as_str()),
                    Err(_) => cells.len() > 1 || is_at_top,
                };
                let header = Header::parse(&cells).map_err(|problem| (lines.passed, problem))?;
                if let Some(header) = header.filter(|_| may_be_header) {
                    return Ok(Self::from(lines, Some((header, splitter))));
                }
            }
            // No title is an address, and no target may be dropped as a title.
            if plain(line).is_ok_and(|addr| !addr.is_named()) {
                break;
            }
        }
        Ok(Self::from(start, None))
    }

    fn from(lines: Lines<'a>, table: Option<(Header, Splitter<'a>)>) -> Self {
        let prefix_room = Ok(MAX_PREFIX_HOSTS);
        Self { lines, table, cells: ByteRecord::new(), prefix: None, prefix_room }
    }

    /// Whether the last entry is an address of a prefix.
    #[cfg(feature = "export")]
    pub const fn is_in_prefix(&self) -> bool {
        self.prefix.is_some()
    }

    fn has_pins(&self) -> bool {
        self.table.as_ref().is_some_and(|(header, _)| header.has(Column::Pin))
    }

    /// What the last entry has in `column`, if the list has that column.
    #[cfg(feature = "export")]
    pub fn label(&self, column: &LabelColumn) -> Option<String> {
        let at = self.table.as_ref()?.0.position(&column.key)?;
        Some(trim(&String::from_utf8_lossy(self.cells.get(at).unwrap_or_default())).into())
    }

    /// The line on which the last entry ends.
    #[cfg(feature = "export")]
    pub const fn line(&self) -> usize {
        self.lines.passed
    }
}

impl Iterator for List<'_> {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        loop {
            if let Some((line, hosts, cells)) = &mut self.prefix
                && let Some(addr) = hosts.next()
            {
                return Some(Entry { line: *line, target: Ok((addr, cells.clone())) });
            }
            self.prefix = None;
            let (line, row) = self.next_row()?;
            let target = match row {
                Ok((Hosts::One(addr), cells)) => Ok((addr?, cells)),
                Ok((hosts, cells)) => match self.make_room_for(&hosts) {
                    Ok(()) => {
                        self.prefix = Some((line, hosts, cells));
                        continue;
                    }
                    Err(problem) => Err(problem),
                },
                Err(problem) => Err(problem),
            };
            return Some(Entry { line, target });
        }
    }
}

impl List<'_> {
    fn make_room_for(&mut self, hosts: &Hosts) -> Result<()> {
        let left = self.prefix_room?.checked_sub(hosts.prefix_size().unwrap_or(0));
        self.prefix_room =
            Ok(left.ok_or("the prefixes of a list may have 262,144 addresses in all")?);
        Ok(())
    }

    /// The next row, after the number of its first line.
    fn next_row(&mut self) -> Option<(usize, Row)> {
        loop {
            let text = self.lines.peek()?;
            let line = self.lines.passed + 1;
            let Some((header, splitter)) = &mut self.table else {
                self.lines.pass(text.len());
                let hosts = plain_as(text, Hosts::parse);
                return Some((line, hosts.map(|hosts| (hosts, CredentialCells::default()))));
            };
            let rest = self.lines.rest;
            let (cells, length) = splitter.split(&rest[..rest.len().min(MAX_ROW_BYTES)]);
            let row = rest[..length].trim_ascii_end();
            // A note may run over several lines; a stray quote must not swallow the next rows.
            let is_whole = length < MAX_ROW_BYTES
                && (row.len() <= text.len()
                    || header.allows_line_breaks(&cells) && closes_quotes(row, &cells));
            if !is_whole {
                self.lines.pass(text.len());
                return Some((
                    line,
                    Err("a quote is not closed, or the row is longer than 16 KiB"),
                ));
            }
            self.lines.pass(row.len());
            if !header.is_repeated_in(&cells) {
                self.cells = cells;
                return Some((line, target(header, &self.cells)));
            }
        }
    }
}

/// The search for a header takes no prefix for a target, since a list may have one as its title.
fn plain(line: &[u8]) -> Result<TargetAddr> {
    plain_as(line, TargetAddr::parse)
}

fn plain_as<T>(line: &[u8], parse: fn(&str, Option<&str>) -> Result<T>) -> Result<T> {
    let text = line.split(|&byte| byte == b'#').next().unwrap_or_default();
    let text = trim(str::from_utf8(text).map_err(|_| NOT_UTF8)?);
    // A spreadsheet of one column adds quotes and empty cells.
    parse(text.trim_end_matches([',', ';']).trim_matches('"'), None).map_err(|problem| {
        if text.contains([',', ';', '\t', '|', ' ']) {
            "it is more than a target; a list with columns needs a header that has `host`"
        } else {
            problem
        }
    })
}

const NOT_UTF8: &str = "it is not UTF-8; save the file as UTF-8";

fn target(header: &Header, cells: &ByteRecord) -> Row {
    if cells.iter().skip(header.width()).any(|cell| !cell.trim_ascii().is_empty()) {
        return Err("it has more cells than the header; quote a cell that holds the separator");
    }
    let cell = |column| -> Result<Option<String>> {
        let text = str::from_utf8(header.cell(column, cells)).map_err(|_| NOT_UTF8)?;
        Ok(Some(trim(text)).filter(|text| !text.is_empty()).map(String::from))
    };
    let host = cell(Column::Host)?.ok_or("the host is missing")?;
    let hosts = Hosts::parse(&host, cell(Column::Port)?.as_deref())?;
    let credentials = CredentialCells {
        version: cell(Column::Version)?,
        community: cell(Column::Community)?,
        user: cell(Column::User)?,
        level: cell(Column::Level)?,
        auth_protocol: cell(Column::AuthProtocol)?,
        auth_password: cell(Column::AuthPassword)?,
        priv_protocol: cell(Column::PrivProtocol)?,
        priv_password: cell(Column::PrivPassword)?,
        context: cell(Column::Context)?,
        engine_id: cell(Column::EngineId)?,
        pin: Some(trim(&String::from_utf8_lossy(header.pin(cells))).into())
            .filter(|it: &String| !it.is_empty()),
    };
    Ok((hosts, credentials))
}

/// Pasted text has zero-width spaces, and joined files have byte-order marks and DOS's end mark.
fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}' | '\x1a'))
}

#[derive(Clone, Copy)]
struct Lines<'a> {
    rest: &'a [u8],
    passed: usize,
}

impl<'a> Lines<'a> {
    /// Passes comments and empty rows, and shows the line after them.
    fn peek(&mut self) -> Option<&'a [u8]> {
        loop {
            let line = self.rest.split_inclusive(|&byte| byte == b'\n').next()?.trim_ascii_end();
            if line.first().is_some_and(u8::is_ascii_alphanumeric) {
                return Some(line);
            }
            let text = String::from_utf8_lossy(line);
            let text = trim(&text);
            let is_empty =
                text.bytes().all(|byte| DELIMITERS.contains(&byte) || b"\" ".contains(&byte));
            // `#,host` is a header whose first column numbers the rows.
            let is_comment = matches!(text.as_bytes(), [b'#', rest @ ..]
                if !rest.first().is_some_and(|byte| b",;".contains(byte)));
            if !is_empty && !is_comment {
                return Some(line);
            }
            self.pass(line.len());
        }
    }

    /// Passes `length` bytes and the rest of the line that they end in.
    fn pass(&mut self, length: usize) {
        let (passed, rest) = self.rest.split_at(length);
        self.passed += 1 + passed.iter().filter(|&&byte| byte == b'\n').count();
        self.rest = rest.splitn(2, |&byte| byte == b'\n').nth(1).unwrap_or_default();
    }

    fn begins_with_a_target(mut self) -> bool {
        self.peek().is_some_and(|line| plain(line).is_ok())
    }
}

/// Splits one row at a time, so that reading can go on from any line.
struct Splitter<'a>(Reader<Cursor<&'a [u8]>>);

impl<'a> Splitter<'a> {
    fn new(delimiter: u8) -> Self {
        let mut builder = ReaderBuilder::new();
        builder.delimiter(delimiter).has_headers(false).flexible(true).buffer_capacity(256);
        let mut reader = builder.from_reader(Cursor::default());
        // The first seek reads a row for a header, so let that be none.
        let _ = reader.byte_headers();
        Self(reader)
    }

    /// The first row of `text`, and its length.
    fn split(&mut self, text: &'a [u8]) -> (ByteRecord, usize) {
        let mut cells = ByteRecord::new();
        *self.0.get_mut() = Cursor::new(text);
        // Neither can fail on memory, with rows of any width.
        let _ = self.0.seek_raw(SeekFrom::Start(0), Position::new());
        let _ = self.0.read_byte_record(&mut cells);
        (cells, self.0.position().byte() as usize)
    }
}

/// Whether each cell of several lines stands in `row` between quotes, as a spreadsheet writes it.
/// The reader also accepts a quote that is never closed, or is closed in the middle of a cell.
fn closes_quotes(row: &[u8], cells: &ByteRecord) -> bool {
    let row = String::from_utf8_lossy(row);
    let mut long = cells.iter().filter(|cell| cell.contains(&b'\n')).map(String::from_utf8_lossy);
    long.all(|cell| row.contains(&format!("\"{}\"", cell.replace('"', "\"\""))))
}

#[cfg(test)]
mod tests {
    use super::List;

    #[test]
    fn a_prefix_beyond_the_limit_of_the_list_is_an_invalid_row() {
        let text = "127.1.0.0/16\n".repeat(4) + "127.2.0.0/28\n127.3.0.0/29\n127.0.0.1\n";
        let mut counts = [0; 8];
        for entry in List::new(text.as_bytes()).unwrap() {
            counts[entry.line] += usize::from(entry.target.is_ok());
        }
        assert_eq!(counts[4..], [65_534, 0, 6, 1]);
    }

    #[test]
    fn a_host_whose_name_or_comment_looks_like_a_header_is_not_dropped() {
        let labels = |text: &str| -> Vec<String> {
            let list = List::new(text.as_bytes()).unwrap();
            list.map(|entry| entry.target.unwrap().0.label()).collect()
        };
        assert_eq!(labels("snmp-agent\nhost\nsw1 # core, device\n"), ["snmp-agent", "host", "sw1"]);
        assert_eq!(labels("Host\nsw1\n"), ["sw1"]);
        assert_eq!(labels("Our switches\nIP Address\nsw1\n"), ["sw1"]);
    }
}
