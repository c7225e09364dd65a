//! The recordings that `agent` serves: the file of `--data`, and the folder of `--data-dir`.

mod cache;
mod handler;
mod parse;
mod scan;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use sansnmp_blocking::agent::{AgentChange, Builtins, ContextObjects};

use self::cache::Cache;
use self::handler::FileHandler;
pub use self::parse::{Report, parse};
pub use self::scan::{Named, scan, skip};
use crate::exit::Result;
use crate::oid_names::Names;

/// The recordings of `--data-dir` that an agent has.
pub struct Folder {
    cache: Arc<Cache>,
    /// By context and path.
    handlers: BTreeMap<(String, PathBuf), Arc<FileHandler>>,
}

impl Folder {
    /// A folder with no recordings yet.
    pub fn new(limit_mebibytes: u32, names: Names, report: Report) -> Result<Self> {
        Ok(Self { cache: Cache::start(limit_mebibytes, names, report)?, handlers: BTreeMap::new() })
    }

    /// The same folder with these `recordings`. Those that it has already keep their state.
    pub fn with(&self, recordings: &[Named]) -> Self {
        let handlers = recordings.iter().map(|Named { path, context, .. }| {
            let key = (context.clone(), path.clone());
            let new = || Arc::new(FileHandler::new(&self.cache, path.clone()));
            let handler = self.handlers.get(&key).cloned().unwrap_or_else(new);
            (key, handler)
        });
        Self { cache: self.cache.clone(), handlers: handlers.collect() }
    }

    /// Its recordings, with no communities.
    pub fn recordings(&self) -> impl Iterator<Item = Named> {
        let keys = self.handlers.keys().cloned();
        keys.map(|(context, path)| Named { path, community: String::new(), context })
    }

    /// Gives each recording a context that has nothing else.
    pub fn mount(&self, change: AgentChange) -> AgentChange {
        self.handlers.iter().fold(change, |change, ((context, _), handler)| {
            // Each first arc has a mount, so that no part of `--data` shows through.
            let mount =
                |objects: ContextObjects, root| objects.handler([root].into(), handler.clone());
            change.in_context(context, |objects| {
                (0..=2).fold(objects.builtins(Builtins::NONE), mount)
            })
        })
    }

    /// Removes the contexts of the recordings that `later` lacks.
    pub fn unmount_gone(&self, later: &Self, change: AgentChange) -> AgentChange {
        let gone = self.handlers.keys().filter(|key| !later.handlers.contains_key(key));
        gone.fold(change, |change, (context, _)| change.remove_context(context))
    }
}
