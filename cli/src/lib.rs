//! The `sansnmp` command. This library has no public API.
//!
//! `args` turns words into the library's types, `commands` has a file for each command,
//! `server` sets up those that listen, `recordings` loads what `agent` serves, `table_layout` finds a
//! table's columns and indexes, `export` serves Prometheus, `output` prints what comes back, and
//! `exit` decides how the program ends.

#![allow(missing_docs, missing_debug_implementations, reason = "nothing here is an API")]

mod args;
mod client;
mod commands;
mod descriptor_limit;
mod digits;
mod escape;
mod exit;
#[cfg(feature = "export")]
mod export;
mod file_stamp;
mod files;
mod forward;
mod lldp_id;
mod log;
mod net_snmp;
mod net_snmp_tool;
mod oid_names;
mod output;
mod recordings;
mod server;
mod signals;
mod table_layout;
mod targets;
mod toml_file;

use clap::{ArgAction, CommandFactory, Parser};

use crate::args::net_snmp_toggles::{self, Toggles};

/// SNMP v1, v2c and v3, with net-snmp's flags
#[derive(Parser)]
#[command(name = "sansnmp", version, args_override_self = true, after_help = AFTER_HELP)]
#[command(after_long_help = format!("{AFTER_HELP}\n\n{}\n{}", include_str!("help.txt"), include_str!("limits.txt")))]
#[command(args = net_snmp_toggles::flags())]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,

    /// Log each request to standard error; -dd logs more detail. RUST_LOG also works
    #[arg(short = 'd', long, global = true, action = ArgAction::Count)]
    verbose: u8,

    #[command(flatten)]
    mib_files: oid_names::MibFiles,
}

const AFTER_HELP: &str = "\
Example:
  sansnmp walk -v2c -c public localhost system

`sansnmp COMMAND -h` lists a command's options and examples, and --help adds the details.
Exit status: 0 for a complete result; 1 for no answer, a refusal or a partial result; 2 for a usage error.";

/// The way in for `main.rs` and for the fuzz targets. Any release may change it.
#[doc(hidden)]
pub mod internal {
    pub use crate::args::hex_dump::packets;
    pub use crate::args::value::bindings;
    pub use crate::args::{Credentials, engine_id};
    #[cfg(feature = "export")]
    pub use crate::export::{
        ModuleFiles, Modules,
        metrics::page,
        module::{Module, file::parse as parse_modules},
        plan::Plan,
        query::{Query, time_limit as patience},
        snmp_yml::parse as parse_snmp_yml,
    };
    pub use crate::files::read_from;
    pub use crate::net_snmp::parse_only as parse_as_net_snmp;
    pub use crate::oid_names::Names;
    pub use crate::server::{Role, Server};
    pub use crate::targets::{Entry, List, TargetAddr as Place};

    pub fn main() -> std::process::ExitCode {
        let mut words = std::env::args_os();
        match words.next().and_then(|program| crate::net_snmp::Tool::called_as(&program)) {
            Some(tool) => crate::net_snmp::run(tool, words.collect()),
            None => crate::exit::finish(crate::run()),
        }
    }
}

fn run() -> exit::Result {
    let (toggles, words) = Toggles::take(std::env::args_os())?;
    let cli = Cli::try_parse_from(&words)
        .unwrap_or_else(|error| args::usage_errors::redact(error).exit());
    if cli.command.runs_until_stopped() {
        let failed = |error| exit::Stop::Failed(format!("cannot start a thread: {error}"));
        log::start_queue().map_err(failed)?;
    }
    let is_server = cli.command.is_server();
    log::start(cli.verbose, is_server);
    if toggles.has_log_elsewhere && is_server {
        log::warn(
            "-L writes to no file or syslog here; redirect standard output and standard error",
        );
    }
    for warning in args::repeated_options::warnings(&Cli::command(), &words, is_server) {
        log::warn(&warning);
    }
    cli.command.run(&oid_names::Names::load(&cli.mib_files, toggles.input))
}
