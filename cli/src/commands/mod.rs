//! One file for each command: its arguments, its help, and what it does.

mod agent;
mod bulk;
mod completions;
mod decode;
mod demo;
#[cfg(feature = "export")]
mod export;
mod get;
mod getnext;
mod inform;
mod links;
mod listen;
mod poll;
mod set;
mod single_request;
mod table;
mod translate;
mod trap;
pub mod usm;
mod walk;

use clap::Subcommand;

use crate::exit::Result;
use crate::oid_names::Names;

#[derive(Subcommand)]
pub enum Command {
    Demo(demo::Demo),
    Get(get::Get),
    Getnext(getnext::GetNext),
    #[command(visible_alias = "bulkget")]
    Bulk(bulk::Bulk),
    #[command(visible_alias = "bulkwalk")]
    Walk(walk::Walk),
    Table(table::Table),
    Poll(poll::Poll),
    #[cfg(feature = "export")]
    Export(export::Export),
    Set(set::Set),
    Usm(usm::Usm),
    Trap(trap::Trap),
    Inform(inform::Inform),
    Decode(decode::Decode),
    Listen(listen::Listen),
    Agent(agent::Serve),
    Translate(translate::Translate),
    Links(links::Links),
    Completions(completions::Completions),
}

impl Command {
    pub fn is_server(&self) -> bool {
        matches!(self, Self::Agent(_) | Self::Listen(_))
    }

    pub fn runs_until_stopped(&self) -> bool {
        match self {
            Self::Poll(command) => command.interval.is_some(),
            #[cfg(feature = "export")]
            Self::Export(_) => true,
            _ => self.is_server(),
        }
    }

    pub fn run(&self, names: &Names) -> Result {
        match self {
            Self::Demo(command) => command.run(names),
            Self::Get(command) => command.run(names),
            Self::Getnext(command) => command.run(names),
            Self::Bulk(command) => command.run(names),
            Self::Walk(command) => command.run(names),
            Self::Table(command) => command.run(names),
            Self::Poll(command) => command.run(names),
            #[cfg(feature = "export")]
            Self::Export(command) => command.run(names),
            Self::Set(command) => command.run(names),
            Self::Usm(command) => command.run(),
            Self::Trap(command) => command.run(names),
            Self::Inform(command) => command.run(names),
            Self::Decode(command) => command.run(names),
            Self::Listen(command) => command.run(names),
            Self::Agent(command) => command.run(names),
            Self::Translate(command) => command.run(names),
            Self::Links(command) => command.run(),
            Self::Completions(command) => command.run(),
        }
    }
}
