//! The lines of `poll`: each says whose value or error it is.

use clap::{Args, ValueEnum};
use sansnmp_blocking::{Oid, VarBind};
use serde_json::{Value as Json, json};

use super::table::plain;
use super::{Letters, Output, csv, json, print_line};
use crate::escape::sanitize;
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

pub struct PollPrinter<'a> {
    options: &'a PollOutput,
    as_text: Output,
    names: Names,
    columns: Vec<&'static str>,
}

impl PollOutput {
    pub fn printer(&self, names: &Names, has_times: bool, has_rates: bool) -> PollPrinter<'_> {
        let as_text = Output { format: super::Format::Text, letters: self.letters.clone() };
        let mut columns = COLUMNS[usize::from(!has_times)..].to_vec();
        columns.extend(RATE_COLUMNS.into_iter().filter(|_| has_rates));
        columns.extend(ROW_COLUMNS.into_iter().filter(|_| self.show_row));
        PollPrinter { options: self, names: as_text.names(names), as_text, columns }
    }
}

impl PollPrinter<'_> {
    pub fn print_heading(&self) -> Result {
        if self.options.format == Format::Csv {
            print_line(csv::line(&self.columns))
        } else {
            Ok(())
        }
    }

    pub fn print(&self, origin: &Origin, context: Option<&str>, reading: &Reading) -> Result {
        print_line(match self.options.format {
            Format::Text => self.text(origin, context, reading),
            Format::Json => sanitize(&self.object(origin, context, reading).to_string()),
            Format::Csv => {
                let object = self.object(origin, context, reading);
                csv::line(self.columns.iter().map(|key| plain(&object[key], "")))
            }
        })
    }

    fn text(&self, origin: &Origin, context: Option<&str>, reading: &Reading) -> String {
        let name = |oid| self.as_text.name(oid, &self.names) + " = ";
        let rest = match reading {
            Reading::Value(row, None) => self.as_text.line(row, &self.names),
            Reading::Value(row, Some(rate)) => sanitize(&match rate {
                Ok(rate) => format!("{}Rate: {rate:.3}/s", name(&row.oid)),
                Err(reason) => format!("{}Rate: none ({reason})", name(&row.oid)),
            }),
            Reading::Error(oid, failure) => {
                let name = oid.map(name).unwrap_or_default();
                sanitize(&format!("{name}error: {}", origin.locate(&failure.message)))
            }
        };
        let time = origin.time.as_ref().map(|time| format!("{time} ")).unwrap_or_default();
        let mut line = format!("{time}{} ", origin.target.unwrap_or("?"));
        if self.options.show_row {
            let mut row = json!({});
            add_row(&mut row, origin, context, reading);
            for key in ROW_COLUMNS.into_iter().filter(|key| !row[key].is_null()) {
                line += &sanitize(&format!("{key}={} ", row[key]));
            }
        }
        line + &rest
    }

    fn object(&self, origin: &Origin, context: Option<&str>, reading: &Reading) -> Json {
        let mut object = match reading {
            Reading::Value(row, _) => json::object(row, &self.names),
            Reading::Error(None, _) => json!({}),
            Reading::Error(Some(oid), _) => {
                json!({ "oid": oid.to_string(), "name": self.names.show(oid) })
            }
        };
        match reading {
            Reading::Value(_, None) => {}
            Reading::Value(_, Some(rate)) => {
                object["rate"] = json!(rate.ok());
                if let Err(reason) = rate {
                    object["no_rate"] = json!(reason);
                }
            }
            Reading::Error(_, failure) => object["error"] = json!(origin.locate(&failure.message)),
        }
        object["target"] = json!(origin.target);
        if let Some(time) = &origin.time {
            object["time"] = json!(time);
        }
        add_row(&mut object, origin, context, reading);
        object
    }
}

/// Adds the keys of [`ROW_COLUMNS`].
fn add_row(object: &mut Json, origin: &Origin, context: Option<&str>, reading: &Reading) {
    if let Some(file) = origin.file {
        object["file"] = json!(file);
    }
    object["line"] = json!(origin.line);
    object["context"] = json!(context);
    if let Reading::Error(_, failure) = reading {
        object["error_code"] = json!(failure.code);
    }
}

impl Origin<'_> {
    pub(super) fn locate(&self, problem: &str) -> String {
        let Some(line) = self.line else { return problem.into() };
        let file = self.file.map(|file| format!("{file}, ")).unwrap_or_default();
        format!("{file}line {line}: {problem}")
    }
}
