//! Standard output: one line a value, in one of three formats.

pub mod csv;
pub mod definition;
mod json;
mod notification;
mod packet;
pub mod poll;
mod snmprec;
pub mod table;
mod text;

use std::io::{self, Write as _};

use clap::{Args, ValueEnum};
use sansnmp_blocking::{Notification, VarBind};

pub use self::packet::Explanation;
use crate::exit::{Result, Stop};
use crate::names::Names;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// How each value is printed
    #[arg(long, default_value = "text", ignore_case = true)]
    format: Format,

    /// -On: numbers, with no names, labels or hints; -Ox: all strings in hex
    #[arg(short = 'O', value_name = "LETTERS", value_parser = style)]
    style: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
    Snmprec,
}

fn style(letters: &str) -> std::result::Result<String, &'static str> {
    let is_known = letters.chars().all(|letter| "nx".contains(letter));
    is_known.then(|| letters.into()).ok_or("the letters are n and x; see --format for more")
}

/// Whether any of the -O options has `letter`.
fn has_style(style: &[String], letter: char) -> bool {
    style.iter().any(|letters| letters.contains(letter))
}

impl Output {
    /// Prints `row` at once.
    pub fn print(&self, row: &VarBind, names: &Names) -> Result {
        print_line(self.line(row, names))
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
        let mut lines = before_heading.to_owned() + &notification::heading(received, names);
        for note in notification::notes(received, has_time) {
            lines.extend([before_note, &note]);
        }
        for row in received.varbinds() {
            lines.extend([before_row, &self.line(row, names)]);
        }
        print_line(lines)
    }

    fn line(&self, row: &VarBind, names: &Names) -> String {
        let names = &self.names(names);
        match self.format {
            Format::Text => text::line(row, names, has_style(&self.style, 'x')),
            Format::Json => json::line(row, names),
            Format::Snmprec => snmprec::line(row),
        }
    }

    pub fn print_all(&self, rows: &[VarBind], names: &Names) -> Result {
        rows.iter().try_for_each(|row| self.print(row, names))
    }

    /// `names` as -O wants them printed.
    pub fn names(&self, names: &Names) -> Names {
        names.numeric_if(has_style(&self.style, 'n'))
    }
}

pub fn print_line(mut line: String) -> Result {
    line.push('\n');
    let mut stdout = io::stdout().lock();
    stdout.write_all(line.as_bytes()).and_then(|()| stdout.flush()).map_err(Stop::cannot_print)
}
