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
mod requests;
mod session;
mod set;
mod table;
mod tokens;
mod translate;
mod transports;
mod usm;
mod walk;

use std::ffi::OsStr;
use std::path::Path;
use std::process::ExitCode;

use self::errors::Result;
use self::options::{Invocation, Syntax};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Tool {
    Get,
    GetNext,
    BulkGet,
    Walk,
    BulkWalk,
    Set,
    Table,
    Trap,
    Inform,
    Translate,
    Usm,
}

impl Tool {
    pub const ALL: [Self; 11] = [
        Self::Get,
        Self::GetNext,
        Self::BulkGet,
        Self::Walk,
        Self::BulkWalk,
        Self::Set,
        Self::Table,
        Self::Trap,
        Self::Inform,
        Self::Translate,
        Self::Usm,
    ];

    /// The tool that the program's first word names, if any.
    pub fn called_as(program: &OsStr) -> Option<Self> {
        let stem = Path::new(program).file_stem()?;
        Self::ALL.into_iter().find(|tool| stem.eq_ignore_ascii_case(tool.name()))
    }

    pub const fn name(self) -> &'static str {
        match self {
            Self::Get => "snmpget",
            Self::GetNext => "snmpgetnext",
            Self::BulkGet => "snmpbulkget",
            Self::Walk => "snmpwalk",
            Self::BulkWalk => "snmpbulkwalk",
            Self::Set => "snmpset",
            Self::Table => "snmptable",
            Self::Trap => "snmptrap",
            Self::Inform => "snmpinform",
            Self::Translate => "snmptranslate",
            Self::Usm => "snmpusm",
        }
    }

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
