//! snmptable

use sansnmp_blocking::client::Settings;
use sansnmp_blocking::{Oid, TableRow, WalkMode};
use sansnmp_mib::{Mib, Object};

use super::errors::{Failure, Result};
use super::options::{Invocation, Letters, Syntax};
use super::printing;
use super::request_errors;
use super::session::{self, Purpose};
use crate::escape::sanitize;
use crate::oid_names::Form;
use crate::output::{Style, print_line, print_raw_line, raw_octets};

pub const SYNTAX: Syntax = Syntax {
    operands: "AGENT TABLE-OID",
    help: "  -Cb               Leave out the start that the headings share
  -CB               Use GETNEXT, not GETBULK
  -Cc WIDTH         Cut or pad every column to this width
  -Cf TEXT          Put this text between the columns, and do not align them
  -Ch, -CH          Print only the headings, or no headings
  -Ci               Print each row's index
  -Cl               Align on the left
  -Cr COUNT         GETBULK's max-repetitions; with GETNEXT, how many rows are aligned together
  -Cw WIDTH         Print the table in parts of at most this width
",
    c_switches: "bBhHil",
    c_numbers: "crw",
    c_texts: "f",
};

/// The widest that `-Cc` pads to.
const MAX_COLUMN_WIDTH: usize = 4096;

pub fn run(invocation: &Invocation) -> Result {
    let options = &invocation.c_options;
    if "crw".chars().any(|it| options.has(it) && options.number(it).unwrap_or(0) == 0) {
        return Err(Failure::Usage(String::new()));
    }
    let [text] = invocation.after_agent() else {
        return Err(Failure::Usage("Must have exactly one table name".into()));
    };
    let names = printing::names(invocation);
    let root = printing::oid(invocation, &names, text)?;
    let (mib, mut style) = (names.mib(), printing::style_of_rows(invocation));
    style.is_quick ^= true;
    let title = style.name(&root, mib);
    let table = mib.table(&root).filter(|it| *it.entry().oid() != root && !it.columns().is_empty());
    let table = table.ok_or_else(|| Failure::Exit(1, format!("Was that a table? {title}")))?;
    let columns = table.columns();
    let page = Page { options, title: &title, headings: headings(columns, options.has('b')) };
    let uses_bulk = uses_bulk(invocation);
    let mut rows = Vec::new();
    if options.has('h') {
        page.print(&[], true)?;
    } else {
        rows = read(invocation, columns, &|oid| printing::name(invocation, &names, oid))?;
    }
    if uses_bulk {
        // net-snmp then reads column after column, and lists the rows as it meets them.
        rows.sort_by_key(|row| row.values.iter().position(Option::is_some));
    }
    let together = options.number('r').filter(|_| !uses_bulk).map_or(usize::MAX, |it| it as usize);
    for (at, rows) in rows.chunks(together).enumerate() {
        let lines: Vec<_> = rows.iter().map(|row| cells(row, columns, style, mib)).collect();
        page.print(&lines, at == 0)?;
    }
    if rows.is_empty() {
        print_line(format!("{title}: No entries"))?;
    }
    Ok(())
}

fn uses_bulk(invocation: &Invocation) -> bool {
    !invocation.c_options.has('B') && invocation.config.get("defVersion") != Some("1")
}

/// Applies `-CB` and `-Cr` to the session's settings.
fn choose_requests(invocation: &Invocation, settings: &mut Settings) {
    if !uses_bulk(invocation) {
        settings.walk_mode = WalkMode::GetNext;
    } else if let Some(count) = invocation.c_options.number('r') {
        settings.max_repetitions = count;
    }
}

fn read(
    invocation: &Invocation,
    columns: &[&Object],
    name: &dyn Fn(&Oid) -> String,
) -> Result<Vec<TableRow>> {
    let oids: Vec<Oid> = columns.iter().map(|it| it.oid().clone()).collect();
    let session = session::connect_with(invocation, invocation.agent(), Purpose::Request, |it| {
        choose_requests(invocation, it)
    })?;
    let rows = session.table(&oids, None).and_then(Iterator::collect);
    rows.map_err(|error| request_errors::of_session(invocation, &session, &error, name))
}

/// The heading of the index, and those of the columns.
fn headings(columns: &[&Object], is_brief: bool) -> Vec<String> {
    let shared = |pair: &[&Object]| {
        let (a, b) = (pair[0].name(), pair[1].name());
        let same = a.bytes().zip(b.bytes()).take_while(|(a, b)| a == b).count();
        same.min(a.len().min(b.len()).saturating_sub(1))
    };
    let start = columns.windows(2).map(shared).min().filter(|_| is_brief).unwrap_or(0);
    let names = columns.iter().map(|it| sanitize(it.name().get(start..).unwrap_or(it.name())));
    std::iter::once("index".into()).chain(names).collect()
}

/// The index of `row`, and its values.
fn cells(row: &TableRow, columns: &[&Object], style: Style, mib: &Mib) -> Vec<String> {
    let column = columns[0].oid();
    let mut named = style;
    if matches!(style.notation.form, Some(Form::Numbers | Form::Nothing)) {
        named.notation.form = None;
    }
    let cell = named.name(&Oid::new([column.arcs(), row.index.arcs()].concat()), mib);
    let index = cell.strip_prefix(&named.name(column, mib)).unwrap_or(&cell);
    let values = row.values.iter().zip(columns).map(|(value, &column)| match value {
        Some(value) => style.value(value, column.syntax(), Some(column), mib).replace('\n', " "),
        None => "?".into(),
    });
    std::iter::once(index.strip_prefix('.').unwrap_or(index).into()).chain(values).collect()
}

fn printed_len(cell: &str) -> usize {
    cell.chars().map(raw_octets::len).sum()
}

/// Lays out lines of cells, each of which starts with its index.
struct Page<'a> {
    options: &'a Letters,
    title: &'a str,
    headings: Vec<String>,
}

impl Page<'_> {
    fn print(&self, rows: &[Vec<String>], is_first: bool) -> Result {
        let has_headings = !self.options.has('H');
        let has_titles = has_headings && !self.options.has('h');
        if has_titles && is_first {
            print_line(format!("SNMP table: {}\n", self.title))?;
        }
        let headings = (has_headings && is_first).then_some(&self.headings);
        let limit = self.options.number('w').map_or(usize::MAX, |it| it as usize);
        if let Some(width) = self.options.number('c') {
            return self.print_cut(headings, rows, (width as usize).min(MAX_COLUMN_WIDTH), limit);
        }
        let widest =
            |at: usize| rows.iter().chain([&self.headings]).map(|it| printed_len(&it[at])).max();
        // Each column has a space beside it, but the index has one only beside its heading.
        let mut widths: Vec<usize> =
            (0..self.headings.len()).filter_map(widest).map(|it| it + 1).collect();
        widths[0] = (widths[0] - 1).max(self.headings[0].len() + 1);
        let index = self.options.has('i').then_some(0);
        let (mut first, mut part) = (1, 1);
        while first < widths.len() {
            let mut used = index.map_or(0, |_| widths[0]);
            let fits = |&&width: &&usize| {
                used += width;
                used <= limit
            };
            let end = first + widths[first..].iter().take_while(fits).count().max(1);
            if has_titles && part > 1 {
                print_line(format!("\nSNMP table {}, part {part}\n", self.title))?;
            }
            for row in headings.into_iter().chain(rows) {
                let cell = |at: usize| match self.options.get('f') {
                    Some(_) if at == index.unwrap_or(1) => row[at].clone(),
                    Some(separator) => format!("{separator}{}", row[at]),
                    None => self.padded(&row[at], widths[at]),
                };
                print_raw_line(index.into_iter().chain(first..end).map(cell).collect())?;
            }
            (first, part) = (end, part + 1);
        }
        Ok(())
    }

    /// `-Cc`: a row that is wider than `limit` goes on in the next line.
    fn print_cut(
        &self,
        headings: Option<&Vec<String>>,
        rows: &[Vec<String>],
        width: usize,
        limit: usize,
    ) -> Result {
        let cut = |cell: &String| {
            let mut used = 0;
            let fits = |&c: &char| {
                used += raw_octets::len(c);
                used < width
            };
            self.padded(&cell.chars().take_while(fits).collect::<String>(), width)
        };
        let print = |row: &[String]| {
            let mut lines = row[1..].chunks((limit / width).max(1));
            lines.try_for_each(|cells| print_raw_line(cells.iter().map(cut).collect()))
        };
        headings.map_or(Ok(()), |it| print(it))?;
        for row in rows {
            if self.options.has('i') {
                print_raw_line(format!("\nindex: {}", row[0]))?;
            }
            print(row)?;
        }
        Ok(())
    }

    /// It counts bytes, as printf does.
    fn padded(&self, cell: &str, width: usize) -> String {
        let padding = " ".repeat(width.saturating_sub(printed_len(cell)));
        if self.options.has('l') { format!("{cell}{padding}") } else { padding + cell }
    }
}
