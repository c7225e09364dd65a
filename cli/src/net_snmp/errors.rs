//! Errors in net-snmp's words, on its streams and with its statuses.

use std::io::{self, Write as _};
use std::process::ExitCode;

use sansnmp_blocking::{Error, Oid};

use super::Tool;
use super::options::{Invocation, Syntax};
use crate::exit::Stop;

pub type Result<T = ()> = std::result::Result<T, Failure>;

/// Why a tool ends early.
#[derive(Debug)]
pub enum Failure {
    /// These lines, if any, and then the usage text: status 1.
    Usage(String),
    /// The exit status, and the lines for standard error, if any.
    Exit(u8, String),
    /// An error that net-snmp has no words for. It follows the tool's name: status 1.
    Own(Stop),
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        Self::Own(stop)
    }
}

/// What the tool says when a request for `oids` fails with `error`. `name` shows an OID.
pub fn of_request(
    invocation: &Invocation,
    error: &Error,
    oids: &[Oid],
    name: &dyn Fn(&Oid) -> String,
) -> Failure {
    let _ = (oids, name);
    Failure::Exit(1, format!("{}: {error}", invocation.tool.name()))
}

/// Writes `lines` to standard error.
pub fn say(lines: &str) {
    // If standard error is closed, there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{lines}");
}

/// Writes what net-snmp sends to its log, which is standard error unless `-L` says otherwise.
pub fn log(lines: &str) {
    say(lines);
}

pub fn finish(tool: Tool, syntax: &Syntax, outcome: Result) -> ExitCode {
    let (status, lines) = match outcome {
        Ok(()) | Err(Failure::Own(Stop::ClosedPipe)) => return ExitCode::SUCCESS,
        Err(Failure::Own(stop)) => (1, format!("{}: {}", tool.name(), stop.into_message())),
        Err(Failure::Exit(status, lines)) => (status, lines),
        Err(Failure::Usage(lines)) => {
            (1, format!("{lines}\n{}", syntax.usage(tool)).trim_start().into())
        }
    };
    if !lines.is_empty() {
        say(&lines);
    }
    ExitCode::from(status)
}
