//! Standard output: one line a value, in one of three formats.

pub mod csv;
mod display_hint;
mod float_format;
mod json;
pub mod key_state;
mod lines;
pub mod mib_definition;
pub mod mib_dump;
mod net_snmp;
mod net_snmp_index;
pub mod notification;
mod output_options;
mod packet;
pub mod poll;
pub mod raw_octets;
mod snmprec;
pub mod table;
mod text;

use std::borrow::Borrow;
use std::io::{self, IsTerminal as _};

use clap::{Args, ValueEnum};
use sansnmp_blocking::{Oid, VarBind};

pub use self::float_format::FloatFormat;
use self::json::IndexOrder;
use self::lines::Lines;
pub use self::lines::{print_escaped, print_line, print_raw_line};
use self::output_options::Letters;
pub use self::output_options::Style;
pub use self::packet::Explanation;
use crate::exit::Result;
use crate::lldp_id::Subtypes;
use crate::oid_names::Names;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// How each value is printed
    #[arg(long, default_value = "text", ignore_case = true)]
    format: Format,

    #[command(flatten)]
    letters: Letters,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
    Snmprec,
}

/// How the options say that a row is printed.
struct RowFormat {
    format: Format,
    style: Option<Style>,
    all_hex: bool,
    names: Names,
    subtypes: Subtypes,
}

impl RowFormat {
    fn write(&self, row: &VarBind, out: &mut String) {
        match (self.style, self.format) {
            (Some(style), _) => out.push_str(&style.line(row, self.names.mib())),
            (None, Format::Text) => {
                let is_hex = self.all_hex || self.subtypes.is_address(row, self.names.mib());
                text::write(row, &self.names, is_hex, out);
            }
            (None, Format::Json) => json::write(row, &self.names, IndexOrder::Mib, out),
            (None, Format::Snmprec) => snmprec::write(row, out),
        }
    }

    fn write_name(&self, oid: &Oid, out: &mut String) {
        match self.style {
            Some(style) => out.push_str(&style.name(oid, self.names.mib())),
            None => _ = self.names.write(oid, out),
        }
    }
}

/// Prints rows, many in one write.
pub struct Printer {
    format: RowFormat,
    lines: Lines,
    /// How many rows it has printed.
    pub count: u64,
}

impl Printer {
    /// Prints text as net-snmp does.
    pub fn with_style(style: Style, names: &Names) -> Self {
        let output = Output { format: Format::Text, letters: Letters::default() };
        let format = RowFormat { style: Some(style), ..output.row_format(names) };
        Self { format, lines: Lines::new(style.has_raw_octets), count: 0 }
    }

    /// Whether an LLDP ID is printed according to its subtype. The other formats have its octets.
    pub const fn follows_subtypes(&self) -> bool {
        matches!((self.format.style, self.format.format), (None, Format::Text))
    }

    /// Takes note of a row that may say how to print a later one.
    pub fn note(&mut self, row: &VarBind) {
        if self.follows_subtypes() {
            self.format.subtypes.note(row, self.format.names.mib());
        }
    }

    /// Prints each row, and holds none back while it waits for the next: `rows` must give as its
    /// lower bound how many it has at hand.
    pub fn print<R: Borrow<VarBind>>(
        &mut self,
        mut rows: impl Iterator<Item = sansnmp_blocking::Result<R>>,
    ) -> Result {
        while let Some(row) = rows.next() {
            let row = row.or_else(|error| self.lines.flush().and(Err(error.into())))?;
            self.note(row.borrow());
            self.lines.push(|out| self.format.write(row.borrow(), out))?;
            self.count += 1;
            if rows.size_hint().0 == 0 {
                self.lines.flush()?;
            }
        }
        self.lines.flush()
    }
}

impl Output {
    pub fn printer(&self, names: &Names) -> Printer {
        let (is_one_line, has_hints) = (io::stdout().is_terminal(), !names.input().skips_hints);
        let style = self.style().map(|style| Style { is_one_line, has_hints, ..style });
        Printer {
            format: RowFormat { style, ..self.row_format(names) },
            lines: Lines::default(),
            count: 0,
        }
    }

    /// It gives a row one line only, since what surrounds the row may say whose value it is.
    fn row_format(&self, names: &Names) -> RowFormat {
        let (style, all_hex) = (self.style(), self.letters.has('x'));
        RowFormat {
            format: self.format,
            style,
            all_hex,
            names: self.names(names),
            subtypes: Subtypes::default(),
        }
    }

    /// Prints a line that is no binding, where the format has room for one.
    pub fn print_remark(&self, remark: String) -> Result {
        match self.format {
            Format::Text => print_line(remark),
            _ => {
                crate::log::info(&remark);
                Ok(())
            }
        }
    }

    /// Whether `-O` asks for text exactly as net-snmp prints it.
    pub fn follows_net_snmp(&self) -> bool {
        self.style().is_some()
    }

    fn style(&self) -> Option<Style> {
        self.letters.of_net_snmp().filter(|_| matches!(self.format, Format::Text))
    }

    /// `names` as -O wants them printed.
    pub fn names(&self, names: &Names) -> Names {
        names.numeric_if(self.letters.has('n'))
    }
}
