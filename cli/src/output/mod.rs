//! Standard output: one line a value, in one of three formats.

pub mod csv;
pub mod definition;
mod hinted;
mod json;
mod net_snmp;
mod notification;
mod packet;
pub mod poll;
mod snmprec;
mod style;
pub mod table;
mod text;

use std::io::{self, IsTerminal as _, Write as _};
use std::sync::LazyLock;

use clap::{Args, ValueEnum};
use sansnmp_blocking::{Notification, Oid, VarBind};

pub use self::packet::Explanation;
use self::style::{Letters, Style};
use crate::exit::{Result, Stop};
use crate::names::Names;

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

impl Output {
    /// Prints `row` at once.
    pub fn print(&self, row: &VarBind, names: &Names) -> Result {
        static IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stdout().is_terminal());
        let (is_one_line, has_hints) = (*IS_TERMINAL, !names.input().skips_hints);
        print_line(match self.style() {
            Some(style) => Style { is_one_line, has_hints, ..style }.line(row, names.mib()),
            None => self.line(row, names),
        })
    }

    /// Prints a line that is no binding, where the format has room for one.
    pub fn print_remark(&self, remark: String) -> Result {
        match self.format {
            Format::Text => print_line(remark),
            _ => {
                crate::log::say(&remark);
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

    fn name(&self, oid: &Oid, names: &Names) -> String {
        match self.style() {
            Some(style) => style.name(oid, names.mib()),
            None => self.names(names).show(oid),
        }
    }

    /// Prints the whole of `received` at once.
    pub fn print_notification(
        &self,
        received: &Notification,
        has_time: bool,
        names: &Names,
    ) -> Result {
        let names = &self.names(names);
        let (before_heading, before_note, before_row) = match self.format {
            Format::Json => return print_line(notification::json_line(received, names)),
            Format::Text => ("", "\n  # ", "\n  "),
            Format::Snmprec => ("# ", "\n# ", "\n"),
        };
        let mut lines = before_heading.to_owned()
            + &notification::heading(received, |oid| self.name(oid, names));
        for note in notification::notes(received, has_time) {
            lines.extend([before_note, &note]);
        }
        for row in received.varbinds() {
            lines.extend([before_row, &self.line(row, names)]);
        }
        print_line(lines)
    }

    /// Never more than one line, since what surrounds it says whose value it is.
    fn line(&self, row: &VarBind, names: &Names) -> String {
        if let Some(style) = self.style() {
            return style.line(row, names.mib());
        }
        let names = &self.names(names);
        match self.format {
            Format::Text => text::line(row, names, self.letters.has('x')),
            Format::Json => json::line(row, names),
            Format::Snmprec => snmprec::line(row),
        }
    }

    pub fn print_all(&self, rows: &[VarBind], names: &Names) -> Result {
        rows.iter().try_for_each(|row| self.print(row, names))
    }

    /// `names` as -O wants them printed.
    pub fn names(&self, names: &Names) -> Names {
        names.numeric_if(self.letters.has('n'))
    }
}

pub fn print_line(mut line: String) -> Result {
    line.push('\n');
    let mut stdout = io::stdout().lock();
    stdout.write_all(line.as_bytes()).and_then(|()| stdout.flush()).map_err(Stop::cannot_print)
}
