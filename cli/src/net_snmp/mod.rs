//! The command under the names of net-snmp's tools: their arguments, snmp.conf, output and errors.

mod address;
mod bindings;
mod certificates;
mod config;
mod credentials;
mod errors;
mod get;
mod logging;
mod mib_search;
mod notify;
mod oid_lookup;
mod options;
mod printing;
mod request_errors;
mod requests;
mod session;
mod set;
mod table;
mod tokens;
mod translate;
mod transports;
mod usm;
mod walk;

use std::process::ExitCode;

use self::errors::Result;
use self::options::{Invocation, Syntax};
pub use crate::net_snmp_tool::Tool;

impl Tool {
    fn parts(self) -> (&'static Syntax, fn(&Invocation) -> Result) {
        match self {
            Self::Get | Self::GetNext => (&get::SYNTAX, get::run),
            Self::BulkGet => (&get::BULK_SYNTAX, get::run),
            Self::Walk => (&walk::SYNTAX, walk::run),
            Self::BulkWalk => (&walk::BULK_SYNTAX, walk::run),
            Self::Set => (&set::SYNTAX, set::run),
            Self::Table => (&table::SYNTAX, table::run),
            Self::Trap | Self::Inform => (&notify::SYNTAX, notify::run),
            Self::Translate => (&translate::SYNTAX, translate::run),
            Self::Usm => (&usm::SYNTAX, usm::run),
        }
    }
}

/// Runs `tool` with the words that follow the program's name.
pub fn run(tool: Tool, words: Vec<std::ffi::OsString>) -> ExitCode {
    let (_, run) = tool.parts();
    let outcome = Invocation::read(tool, words).and_then(|invocation| run(&invocation));
    outcome.err().map_or(0, |failure| errors::report(tool, failure)).into()
}

/// Reads a command line and the text of an snmp.conf without opening any file, for the fuzzer.
/// Returns the lines that would be logged about the text.
pub fn parse_only(words: &[&str], text: &str) -> Vec<String> {
    let mut config = config::Config::default();
    config.read_alone(text);
    words.iter().for_each(|word| config.read_option(word));
    for tool in Tool::ALL {
        let _ = options::CommandLine::parse(tool, words.iter().map(Into::into).collect());
    }
    config.remarks().map(|remark| remark.line.clone()).collect()
}
