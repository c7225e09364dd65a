//! Notices that a file has been written or replaced, and says when to read it again.

use std::path::Path;
use std::time::{Duration, Instant};

use crate::file_stamp::FileStamp;
use crate::targets::is_standard_input;

/// The wait after a failed reading, as a multiple of the time that it took. A long file that stays
/// broken then costs little.
const RETRY_FACTOR: u32 = 50;

pub struct FileChanges<'a> {
    pub paths: Vec<&'a Path>,
    /// Each file's stamp at the last look, and at the last reading.
    seen: Stamps,
    pub read: Stamps,
    /// When to try again after a failure, whose cause may not have been in the files.
    retry: Option<Instant>,
}

pub type Stamps = Vec<Option<FileStamp>>;

/// Why the files should be read.
pub enum Due {
    Change,
    /// The first failure has had its warnings.
    Retry,
}

impl<'a> FileChanges<'a> {
    /// It must come before the first reading, so that no change is missed.
    pub fn new(paths: impl Iterator<Item = &'a Path>) -> Self {
        let paths: Vec<_> = paths.collect();
        let read = stamps(&paths);
        Self { paths, seen: read.clone(), read, retry: None }
    }

    /// Nothing is due while a file differs from the last look, since it may be half written.
    pub fn due(&mut self) -> Option<Due> {
        let stamps = stamps(&self.paths);
        if std::mem::replace(&mut self.seen, stamps) != self.seen {
            None
        } else if self.seen != self.read {
            Some(Due::Change)
        } else {
            self.retry.filter(|&due| Instant::now() >= due).map(|_| Due::Retry)
        }
    }

    /// Fails if a path is not a regular file now. Opening a pipe could block for ever.
    pub fn require_file(&self, number: usize) -> Result<(), String> {
        let problem = || format!("{} is no longer a file", self.paths[number].display());
        self.read[number].map(drop).ok_or_else(problem)
    }

    /// Returns the time, for [`retry_later`](Self::retry_later).
    pub fn begin_reading(&mut self) -> Instant {
        (self.read, self.retry) = (stamps(&self.paths), None);
        Instant::now()
    }

    pub fn retry_later(&mut self, start: Instant, least_wait: Duration) {
        self.retry = Some(Instant::now() + least_wait.max(start.elapsed() * RETRY_FACTOR));
    }
}

fn stamps(paths: &[&Path]) -> Stamps {
    paths.iter().map(|path| FileStamp::of(path).filter(|_| !is_standard_input(path))).collect()
}
