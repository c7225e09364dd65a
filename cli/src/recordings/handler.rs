//! Answering requests from one file of the [`Cache`].
//!
//! The handler is async so that a request that waits for a load gets a thread of its own. The agent
//! answers every other request on the thread that read it.

use std::path::PathBuf;
use std::sync::Arc;

use sansnmp_blocking::handler::{
    BoxFuture, GetNextResult, GetResult, MibHandler, RequestContext, SetResult,
};
use sansnmp_blocking::{Oid, Value};
use sansnmp_recording::internal::Resumable;

use super::cache::Cache;

/// Dropping it makes the cache forget the file, and what SETs wrote to it.
pub struct FileHandler {
    cache: Arc<Cache>,
    id: u64,
}

impl FileHandler {
    pub fn new(cache: &Arc<Cache>, path: PathBuf) -> Self {
        Self { cache: cache.clone(), id: cache.add(path) }
    }

    /// What `answer` makes of the recording, or `failure` if that cannot be loaded.
    fn with<'a, T: Send + 'a>(
        &'a self,
        failure: T,
        answer: impl FnOnce(&Resumable) -> T + Send + 'a,
    ) -> BoxFuture<'a, T> {
        Box::pin(async move { self.cache.get(self.id).await.map_or(failure, |it| answer(&it)) })
    }
}

impl Drop for FileHandler {
    fn drop(&mut self) {
        self.cache.remove(self.id);
    }
}

impl MibHandler for FileHandler {
    fn get<'a>(&'a self, _: &'a RequestContext, oid: &'a Oid) -> BoxFuture<'a, GetResult> {
        self.with(GetResult::GenErr, |recording| recording.get(oid))
    }

    fn get_next<'a>(&'a self, _: &'a RequestContext, oid: &'a Oid) -> BoxFuture<'a, GetNextResult> {
        self.with(GetNextResult::GenErr, |recording| recording.get_next(oid))
    }

    fn test_set<'a>(
        &'a self,
        _: &'a RequestContext,
        oid: &'a Oid,
        value: &'a Value,
    ) -> BoxFuture<'a, SetResult> {
        self.with(SetResult::GenErr, |it| it.test_set(oid, value, self.cache.room_for_sets()))
    }

    fn commit_set<'a>(
        &'a self,
        _: &'a RequestContext,
        oid: &'a Oid,
        value: &'a Value,
    ) -> BoxFuture<'a, SetResult> {
        self.with(SetResult::CommitFailed, |recording| {
            let result = recording.commit_set(oid, value);
            self.cache.trim();
            result
        })
    }

    fn try_undo_set<'a>(
        &'a self,
        _: &'a RequestContext,
        _: &'a Oid,
        _: &'a Value,
    ) -> BoxFuture<'a, SetResult> {
        self.with(SetResult::UndoFailed, Resumable::undo_set)
    }
}
