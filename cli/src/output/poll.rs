//! The lines of `poll`: each says whose value or error it is.

use std::fmt::Write as _;

use clap::{Args, ValueEnum};
use sansnmp_blocking::{Oid, VarBind};

use super::csv::{self, write_field};
use super::json::{self, Before, IndexOrder, member, write_or_null, write_str};
use super::text::type_word;
use super::{Letters, Lines, Output, RowFormat, print_line};
use crate::digits::{write_hex, write_number};
use crate::escape::write_sanitized;
use crate::exit::Result;
use crate::oid_names::Names;

/// Without `--interval` there is no `time`.
const COLUMNS: [&str; 8] = ["time", "target", "oid", "name", "type", "value", "hex", "error"];
const RATE_COLUMNS: [&str; 2] = ["rate", "no_rate"];
const ROW_COLUMNS: [&str; 4] = ["file", "line", "context", "error_code"];

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct PollOutput {
    /// How each value is printed
    #[arg(long, default_value = "text", ignore_case = true)]
    format: Format,

    /// Add the list's line, the context and an error's code to text and CSV; JSON always has them
    #[arg(long)]
    show_row: bool,

    #[command(flatten)]
    letters: Letters,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Text,
    Json,
    Csv,
}

/// Where and when a reading is from.
pub struct Origin<'a> {
    pub time: Option<String>,
    pub target: Option<&'a str>,
    /// The list, if there are several.
    pub file: Option<&'a str>,
    /// A target on the command line has none.
    pub line: Option<usize>,
}

/// Counts a second, or the word that says why a counter has no rate.
pub type Rate = std::result::Result<f64, &'static str>;

pub struct Failure {
    /// For programs. It is part of the format, which the message is not.
    pub code: &'static str,
    pub message: String,
}

pub enum Reading<'a> {
    /// With `--rate`, a counter has a [`Rate`].
    Value(&'a VarBind, Option<Rate>),
    /// It has no OID if it is of the whole request.
    Error(Option<&'a Oid>, Failure),
}

/// Prints readings, many in one write.
pub struct PollPrinter {
    layout: Layout,
    lines: Lines,
}

struct Layout {
    format: Format,
    has_times: bool,
    has_rates: bool,
    shows_row: bool,
    as_text: RowFormat,
    shared: SharedParts,
}

/// What is the same in every line from one [`Origin`], ready to be copied.
#[derive(Default)]
struct SharedParts {
    start: String,
    /// In CSV, the fields of the list's row.
    row: String,
    /// In JSON, the members that the order of the keys sets apart.
    file: String,
    line: String,
    target: String,
    time: String,
}

impl PollOutput {
    pub fn printer(&self, names: &Names, has_times: bool, has_rates: bool) -> PollPrinter {
        let as_text = Output { format: super::Format::Text, letters: self.letters.clone() };
        let layout = Layout {
            format: self.format,
            has_times,
            has_rates,
            shows_row: self.show_row,
            as_text: as_text.row_format(names),
            shared: SharedParts::default(),
        };
        PollPrinter { layout, lines: Lines::default() }
    }
}

impl PollPrinter {
    pub fn print_heading(&self) -> Result {
        let Layout { format, has_times, has_rates, shows_row, .. } = self.layout;
        let mut columns = COLUMNS[usize::from(!has_times)..].to_vec();
        columns.extend(RATE_COLUMNS.into_iter().filter(|_| has_rates));
        columns.extend(ROW_COLUMNS.into_iter().filter(|_| shows_row));
        if format == Format::Csv { print_line(csv::line(columns)) } else { Ok(()) }
    }

    /// Adds a line for each reading. The last ones are not out before a [`flush`](Self::flush).
    pub fn push<'a>(
        &mut self,
        origin: &Origin,
        context: Option<&str>,
        mut readings: impl Iterator<Item = Reading<'a>>,
    ) -> Result {
        let Self { layout, lines } = self;
        layout.prepare(origin, context);
        readings.try_for_each(|reading| {
            lines.push(|out| {
                out.push_str(&layout.shared.start);
                match layout.format {
                    Format::Text => layout.write_text(origin, &reading, out),
                    Format::Json => layout.write_json(origin, &reading, out),
                    Format::Csv => layout.write_csv(origin, &reading, out),
                }
            })
        })
    }

    pub fn flush(&mut self) -> Result {
        self.lines.flush()
    }
}

impl Layout {
    fn prepare(&mut self, origin: &Origin, context: Option<&str>) {
        let SharedParts { start, row, file, line, target, time } = &mut self.shared;
        [&mut *start, row, file, line, target, time].into_iter().for_each(String::clear);
        match self.format {
            Format::Text => {
                if let Some(time) = &origin.time {
                    start.extend([time, " "]);
                }
                start.extend([origin.target.unwrap_or("?"), " "]);
                if self.shows_row {
                    write_setting("file", origin.file, write_str, start);
                    write_setting("line", origin.line, write_number, start);
                    write_setting("context", context, write_str, start);
                }
            }
            Format::Json => {
                start.push('{');
                member("context", start, |out| write_or_null(context, write_str, out));
                if let Some(name) = origin.file {
                    member("file", file, |out| write_str(name, out));
                }
                member("line", line, |out| write_or_null(origin.line, write_number, out));
                member("target", target, |out| write_or_null(origin.target, write_str, out));
                if let Some(text) = &origin.time {
                    member("time", time, |out| write_str(text, out));
                }
            }
            Format::Csv => {
                if self.has_times {
                    write_text_field(origin.time.as_deref(), start);
                }
                write_text_field(origin.target, start);
                if self.shows_row {
                    write_text_field(origin.file, row);
                    write_field(row, |out| {
                        origin.line.into_iter().for_each(|it| write_number(it, out))
                    });
                    write_text_field(context, row);
                }
            }
        }
    }

    fn write_text(&self, origin: &Origin, reading: &Reading, out: &mut String) {
        let write_name = |oid, out: &mut String| {
            self.as_text.write_name(oid, out);
            out.push_str(" = ");
        };
        match reading {
            Reading::Value(row, None) => self.as_text.write(row, out),
            Reading::Value(row, Some(rate)) => write_sanitized(out, |out| {
                write_name(&row.oid, out);
                _ = match rate {
                    Ok(rate) => write!(out, "Rate: {rate:.3}/s"),
                    Err(reason) => write!(out, "Rate: none ({reason})"),
                };
            }),
            Reading::Error(oid, failure) => write_sanitized(out, |out| {
                write_setting("error_code", self.shows_row.then_some(failure.code), write_str, out);
                if let Some(oid) = oid {
                    write_name(oid, out);
                }
                out.extend(["error: ", &origin.locate(&failure.message)]);
            }),
        }
    }

    fn write_json(&self, origin: &Origin, reading: &Reading, out: &mut String) {
        let (names, SharedParts { file, line, target, time, .. }) =
            (&self.as_text.names, &self.shared);
        match reading {
            Reading::Value(row, rate) => {
                out.push_str(file);
                json::write_members(
                    row,
                    names,
                    IndexOrder::Keys,
                    out,
                    // In line, only one arm is left at each place.
                    #[inline(always)]
                    |place, out| match (place, rate) {
                        (Before::Name, _) => out.push_str(line),
                        (Before::Oid, Some(Err(reason))) => {
                            member("no_rate", out, |out| write_str(reason, out));
                        }
                        (Before::Tag, Some(rate)) => {
                            member("rate", out, |out| json::write_json(&rate.ok().into(), out));
                        }
                        (Before::Text, _) => out.push_str(target),
                        (Before::Type, _) => out.push_str(time),
                        (Before::Oid | Before::Tag, _) => {}
                    },
                );
            }
            Reading::Error(oid, failure) => {
                member("error", out, |out| write_str(&origin.locate(&failure.message), out));
                member("error_code", out, |out| write_str(failure.code, out));
                out.extend([file.as_str(), line]);
                if let Some(oid) = oid {
                    member("name", out, |out| write_str(&names.show(oid), out));
                    member("oid", out, |out| write_str(&oid.to_string(), out));
                }
                out.extend([target.as_str(), time]);
            }
        }
        json::close('}', out);
    }

    /// The fields are what JSON has under the keys of their columns.
    fn write_csv(&self, origin: &Origin, reading: &Reading, out: &mut String) {
        let (rate, code) = match reading {
            Reading::Value(row, rate) => {
                self.write_oid_fields(Some(&row.oid), out);
                out.push_str(type_word(&row.value));
                out.push(',');
                write_field(out, |out| json::write_unquoted(&row.value, out));
                write_hex(json::octets(&row.value).unwrap_or_default(), out);
                out.push_str(",,");
                (*rate, None)
            }
            Reading::Error(oid, failure) => {
                self.write_oid_fields(*oid, out);
                out.push_str(",,,");
                write_text_field(Some(&origin.locate(&failure.message)), out);
                (None, Some(failure.code))
            }
        };
        if self.has_rates {
            write_field(out, |out| json::write_float(rate.and_then(Rate::ok), out));
            write_text_field(rate.and_then(Rate::err), out);
        }
        if self.shows_row {
            out.push_str(&self.shared.row);
            write_text_field(code, out);
        }
        out.pop();
    }

    /// The fields `oid` and `name`.
    fn write_oid_fields(&self, oid: Option<&Oid>, out: &mut String) {
        let Some(oid) = oid else { return out.push_str(",,") };
        let names = &self.as_text.names;
        let found = names.locate(oid);
        json::write_numbers(oid, found, out);
        out.push(',');
        write_field(out, |out| json::write_name(oid, found, names, out));
    }
}

/// Appends `key=value` and a space, if there is a value.
fn write_setting<T>(key: &str, value: Option<T>, write: fn(T, &mut String), out: &mut String) {
    if let Some(value) = value {
        out.extend([key, "="]);
        write(value, out);
        out.push(' ');
    }
}

fn write_text_field(text: Option<&str>, out: &mut String) {
    write_field(out, |out| out.push_str(text.unwrap_or_default()));
}

impl Origin<'_> {
    pub(super) fn locate(&self, problem: &str) -> String {
        let Some(line) = self.line else { return problem.into() };
        let file = self.file.map(|file| format!("{file}, ")).unwrap_or_default();
        format!("{file}line {line}: {problem}")
    }
}
