//! A table's rows: in aligned columns, as CSV, or as a JSON object each.

use std::net::Ipv4Addr;

use clap::{Args, ValueEnum};
use sansnmp_blocking::format::printable;
use sansnmp_blocking::{Oid, TableRow, Value};
use sansnmp_mib::internal::decode_index;
use sansnmp_mib::{Mib, Object, Syntax};
use serde_json::{Value as Json, json};
use unicode_width::UnicodeWidthStr as _;

use super::{Letters, Style, csv, print_line, text};
use crate::escape::sanitize;
use crate::exit::Result;
use crate::lldp_id;
use crate::table_layout::Layout;

/// Aligning needs the rows in memory, so a long table is printed in pages, each with a heading.
const PAGE_ROWS: usize = 1000;

/// A longer cell pushes the rest of its own line along, and leaves the other lines alone.
const MAX_WIDTH: usize = 80;

const NUMBERS_HELP: &str = "\
Give every number as a number: 1 in place of \"1\" or \"up(1)\", which is what JSON otherwise has if the
column has a display hint or labels. A hint with decimals still applies, so \"12.34\" becomes 12.34. The
raw `index` is an OID suffix, and stays text.";

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct TableOutput {
    /// How the rows are printed
    #[arg(long, default_value = "text", ignore_case = true)]
    format: Format,

    /// Give every number as a number: 1 in place of "1" or "up(1)". The raw `index` stays text
    #[arg(long_help = NUMBERS_HELP)]
    #[arg(long)]
    numbers: bool,

    #[command(flatten)]
    letters: Letters,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Text,
    Csv,
    Json,
}

impl TableOutput {
    /// Prints the rows that come before an error, and then gives it.
    pub fn print(
        &self,
        layout: &Layout<'_>,
        rows: impl Iterator<Item = sansnmp_blocking::Result<TableRow>>,
        mib: &Mib,
    ) -> Result {
        let formatter = RowFormatter::new(self, layout, mib);
        let mut failure = None;
        let mut rows = rows
            .map_while(|row| row.map_err(|error| failure = Some(error)).ok())
            // A row may have only a subtype that was read for the sake of another column.
            .filter(|row| {
                let (shown, others) =
                    row.values.split_at(layout.columns.len().min(row.values.len()));
                others.is_empty() || shown.iter().any(Option::is_some)
            })
            .map(|row| formatter.cells(&row));
        match self.format {
            Format::Text => print_aligned(&formatter.headings, rows)?,
            Format::Csv => {
                print_line(csv::line(&formatter.headings))?;
                rows.try_for_each(|row| print_line(csv::line(row.iter().map(|it| plain(it, "")))))?;
            }
            Format::Json => {
                rows.try_for_each(|row| print_line(object(&formatter.headings, &row)))?
            }
        }
        failure.map_or(Ok(()), |error| Err(error.into()))
    }
}

/// The fields of a line: the raw index, the indexes that are not among the columns, the columns.
struct RowFormatter<'a> {
    output: &'a TableOutput,
    layout: &'a Layout<'a>,
    mib: &'a Mib,
    headings: Vec<String>,
    has_raw_index: bool,
    shown_indexes: Vec<usize>,
    objects: Vec<Option<&'a Object>>,
    /// For a column that is an LLDP ID, its subtype and where a row has it.
    subtypes: Vec<Option<(&'a Object, usize)>>,
    /// With it, the cells are snmptable's.
    style: Option<Style>,
}

impl<'a> RowFormatter<'a> {
    fn new(output: &'a TableOutput, layout: &'a Layout<'a>, mib: &'a Mib) -> Self {
        let known = |column| mib.lookup(column).filter(|it| it.1.is_empty()).map(|it| it.0);
        let heading =
            |column| known(column).map_or_else(|| number(layout, column), |it| it.name().into());
        let names: Vec<String> = layout.columns.iter().map(heading).collect();
        let name_of = |at: usize| layout.indexes[at].name().to_owned();
        let shown_indexes: Vec<usize> =
            (0..layout.indexes.len()).filter(|&at| !names.contains(&name_of(at))).collect();
        let has_raw_index = output.format != Format::Text || shown_indexes.is_empty();
        let headings = (has_raw_index.then(|| "index".into()).into_iter())
            .chain(shown_indexes.iter().copied().map(name_of))
            .chain(names)
            .collect();
        let objects = layout.columns.iter().map(known).collect();
        let read = layout.columns_to_read(mib);
        let subtype = |column| {
            let (subtype, oid) = lldp_id::subtype_at(mib, column)?;
            Some((subtype, read.iter().position(|it| *it == oid)?))
        };
        let subtypes = layout.columns.iter().map(subtype).collect();
        let style = output.letters.of_net_snmp().filter(|_| output.format == Format::Text);
        let style = style.map(|style| Style { is_quick: true, ..style });
        Self {
            output,
            layout,
            mib,
            headings,
            has_raw_index,
            shown_indexes,
            objects,
            subtypes,
            style,
        }
    }

    fn cells(&self, row: &TableRow) -> Vec<Json> {
        let decoded = decode_index(self.layout.indexes, row.index.arcs());
        let mut cells = Vec::from_iter(self.has_raw_index.then(|| json!(row.index.to_string())));
        cells.extend(self.shown_indexes.iter().map(|&at| {
            let value = decoded.as_ref().map(|values| &values[at]);
            self.cell(value, Some(self.layout.indexes[at].syntax()), None)
        }));
        if decoded.is_none() && !self.has_raw_index {
            cells[0] = json!(format!(".{}", row.index));
        }
        let values = row.values.iter().zip(&self.objects).enumerate();
        cells.extend(values.map(|(at, (value, object))| match self.lldp_address(row, at) {
            Some(octets) => hex(octets),
            None => self.cell(value.as_ref(), object.and_then(Object::syntax), *object),
        }));
        cells
    }

    /// The octets of the column `at`, if it is an LLDP ID that is a binary address.
    fn lldp_address<'r>(&self, row: &'r TableRow, at: usize) -> Option<&'r [u8]> {
        let (subtype, subtype_at) = self.subtypes[at].filter(|_| self.style.is_none())?;
        let (number, id) = (row.values.get(subtype_at)?.as_ref()?, row.values[at].as_ref()?);
        lldp_id::is_address(subtype, number.as_i32()?, id).then(|| id.as_bytes())?
    }

    /// A number, a string, or null for a gap.
    fn cell(
        &self,
        value: Option<&Value>,
        syntax: Option<&Syntax>,
        object: Option<&Object>,
    ) -> Json {
        let Some(value) = value else { return Json::Null };
        if self.output.numbers
            && let Some(number) = as_number(value, syntax.filter(|_| !self.output.letters.has('n')))
        {
            return number;
        }
        if let Some(style) = self.style {
            return json!(style.value(value, syntax, object, self.mib));
        }
        let syntax = syntax.filter(|_| !self.output.letters.has('n'));
        match (value, syntax.and_then(|syntax| syntax.format(value))) {
            (Value::OctetString(bytes), _) if self.output.letters.has('x') => hex(bytes),
            (_, Some(text)) => json!(text),
            (Value::OctetString(bytes), _) => {
                let text = printable(bytes).filter(|text| text.len() == bytes.len());
                text.map_or_else(|| hex(bytes), Json::from)
            }
            (Value::Integer(number), _) => json!(number),
            (Value::TimeTicks(ticks), _) if self.output.format == Format::Text => {
                json!(text::duration(*ticks))
            }
            (Value::ObjectIdentifier(oid), _) if self.output.letters.has('n') => {
                json!(format!(".{oid}"))
            }
            (Value::ObjectIdentifier(oid), _) => json!(self.mib.name(oid)),
            (Value::IpAddress(octets), _) => json!(Ipv4Addr::from(*octets).to_string()),
            (Value::Opaque(bytes), _) => value.as_f64().map_or_else(|| hex(bytes), Json::from),
            (Value::Unknown { data, .. }, _) => hex(data),
            _ => json!(value.as_u64()),
        }
    }
}

/// A value of a numeric type, with the decimal point that its display hint gives it.
fn as_number(value: &Value, syntax: Option<&Syntax>) -> Option<Json> {
    let whole = match value {
        Value::Integer(number) => json!(number),
        _ => json!(value.as_u64()?),
    };
    let with_decimals = syntax.filter(|it| it.hint().is_some_and(|hint| hint.starts_with("d-")));
    let scaled = with_decimals.and_then(|it| it.format(value)?.parse().ok());
    Some(scaled.map_or(whole, Json::Number))
}

fn hex(bytes: &[u8]) -> Json {
    json!(text::spaced_hex(bytes).trim_end())
}

/// The heading of a column with no name, as `--columns` takes it.
fn number(layout: &Layout<'_>, column: &Oid) -> String {
    match column.strip_prefix(&layout.entry) {
        Some(number) if number.len() == 1 => number.to_string(),
        _ => format!(".{column}"),
    }
}

pub(super) fn plain(cell: &Json, gap: &str) -> String {
    match cell {
        Json::Null => gap.into(),
        Json::String(text) => text.clone(),
        number => number.to_string(),
    }
}

/// Written by hand, since a map would sort the columns by name.
fn object(headings: &[String], row: &[Json]) -> String {
    let members = headings.iter().zip(row).map(|(name, cell)| format!("{}:{cell}", json!(name)));
    sanitize(&format!("{{{}}}", members.collect::<Vec<_>>().join(",")))
}

fn print_aligned(headings: &[String], rows: impl Iterator<Item = Vec<Json>>) -> Result {
    let texts = |row: Vec<Json>| row.iter().map(|cell| sanitize(&plain(cell, "?"))).collect();
    let mut rows = rows.map(texts).peekable();
    while rows.peek().is_some() {
        let mut page: Vec<Vec<String>> = vec![headings.iter().map(|name| sanitize(name)).collect()];
        page.extend(rows.by_ref().take(PAGE_ROWS));
        let widths: Vec<usize> = (0..headings.len())
            .map(|at| page.iter().fold(0, |most, row| row[at].width().clamp(most, MAX_WIDTH)))
            .collect();
        for row in &page {
            let padded = row.iter().zip(&widths).map(|(cell, width)| {
                cell.clone() + &" ".repeat(width.saturating_sub(cell.width()) + 2)
            });
            print_line(padded.collect::<String>().trim_end().into())?;
        }
    }
    Ok(())
}
