//! How a tool ends early, on net-snmp's streams and with its statuses.

pub use super::logging::say;
use super::{Tool, logging};
use crate::escape::sanitize;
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

/// The values of all `results`. If there are failures, it reports each and fails.
pub fn all<T>(tool: Tool, results: impl Iterator<Item = Result<T>>) -> Result<Vec<T>> {
    let (mut values, mut status) = (Vec::new(), 0);
    for result in results {
        match result {
            Ok(value) => values.push(value),
            Err(failure) => status = report(tool, failure),
        }
    }
    if status == 0 { Ok(values) } else { Err(Failure::Exit(status, String::new())) }
}

/// Writes what net-snmp sends to its log, which is standard error unless `-L` says otherwise.
pub fn log(lines: &str) {
    logging::write(logging::ERROR, lines);
}

/// Writes the lines of `failure`, and returns its exit status.
pub fn report(tool: Tool, failure: Failure) -> u8 {
    let (status, lines) = match failure {
        Failure::Own(Stop::ClosedPipe) => return 0,
        Failure::Own(stop) => (1, format!("{}: {}", tool.name(), sanitize(&stop.into_message()))),
        Failure::Exit(status, lines) => (status, lines),
        Failure::Usage(lines) => {
            say(format!("{lines}\n{}", tool.parts().0.usage(tool)).trim_start());
            return 1;
        }
    };
    // What net-snmp's library reports goes to the log, and what a tool itself prints does not.
    if lines.starts_with(tool.name()) || lines.contains(": Unknown Object Identifier") {
        log(&lines);
    } else if !lines.is_empty() {
        say(&lines);
    }
    status
}
