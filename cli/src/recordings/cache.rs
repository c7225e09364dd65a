//! Which recordings are in memory. Each is loaded when it is asked for, on a thread that serves no
//! request, and the least recently used are dropped to stay within a limit.

use std::collections::{BTreeMap, VecDeque};
use std::future::poll_fn;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, OnceLock, PoisonError};
use std::task::{Poll, Waker};
use std::thread;
use std::time::{Duration, Instant};

use sansnmp_recording::Recording;
use sansnmp_recording::internal::{MAX_MEBIBYTES, Resumable, State};
use sansnmp_runtime::internal::system::lock;

use super::parse::{Report, parse};
use crate::exit::{Result, Stop};
use crate::file_stamp::FileStamp;
use crate::oid_names::Names;
use crate::{files, log};

/// How many files are loaded at once. Each needs memory beyond the limit until it is done.
const LOADERS: usize = 4;

/// How often a recording that is in use is compared with its file.
const CHECK_PERIOD: Duration = Duration::from_secs(1);

/// The wait before a file that failed is tried again unchanged, as a multiple of the time that the
/// attempt took. The cause may have passed, and a long file that stays broken then costs little.
const RETRY_FACTOR: u32 = 50;

/// `None` if the file cannot be served.
pub type Loaded = Option<Arc<Resumable>>;

pub struct Cache {
    limit_mebibytes: u32,
    names: Names,
    report: Report,
    files: Mutex<Files>,
    has_work: Condvar,
}

#[derive(Default)]
struct Files {
    by_id: BTreeMap<u64, File>,
    next_id: u64,
    /// The files that wait for a loader.
    queue: VecDeque<(u64, Arc<Load>)>,
}

struct File {
    path: PathBuf,
    status: Status,
    /// It outlasts the recording's time in memory.
    state: Option<Arc<State>>,
    /// The file as it was before the last load.
    stamp: Option<FileStamp>,
    /// Why the last load failed, if it did.
    failure: Option<String>,
    checked: Instant,
    used: Instant,
}

enum Status {
    Absent,
    Loading(Arc<Load>),
    Present(Arc<Resumable>),
    Failed { retry: Instant },
}

/// A load's outcome goes straight to the requests that wait, so they get it even if the recording is
/// dropped again before they run.
#[derive(Default)]
struct Load {
    outcome: OnceLock<Loaded>,
    waiting: Mutex<Vec<Waker>>,
}

impl Load {
    async fn wait(&self) -> Loaded {
        poll_fn(|cx| {
            let mut waiting = lock(&self.waiting);
            if let Some(outcome) = self.outcome.get() {
                return Poll::Ready(outcome.clone());
            } else if !waiting.iter().any(|known| known.will_wake(cx.waker())) {
                waiting.push(cx.waker().clone());
            }
            Poll::Pending
        })
        .await
    }

    fn finish(&self, outcome: Loaded) {
        self.outcome.get_or_init(|| outcome);
        lock(&self.waiting).drain(..).for_each(Waker::wake);
    }
}

/// What a recording counts for against the limit. Those that are dropped leave holes in the heap,
/// which make the process about 30% larger than its recordings.
fn charge(recording: &Resumable) -> usize {
    recording.size() + recording.size() / 3
}

impl Cache {
    pub fn start(limit_mebibytes: u32, names: Names, report: Report) -> Result<Arc<Self>> {
        let (files, has_work) = Default::default();
        let cache = Arc::new(Self { limit_mebibytes, names, report, files, has_work });
        for _ in 0..LOADERS {
            let cache = cache.clone();
            thread::Builder::new()
                .spawn(move || cache.load_queued())
                .map_err(|error| Stop::Failed(format!("cannot start a thread: {error}")))?;
        }
        Ok(cache)
    }

    /// Returns the ID that the other methods take.
    pub fn add(&self, path: PathBuf) -> u64 {
        let (mut files, now) = (lock(&self.files), Instant::now());
        let (id, status) = (files.next_id, Status::Absent);
        let file =
            File { path, status, state: None, stamp: None, failure: None, checked: now, used: now };
        files.by_id.insert(id, file);
        files.next_id += 1;
        id
    }

    pub fn remove(&self, id: u64) {
        lock(&self.files).by_id.remove(&id);
    }

    /// Waits only if the recording is not in memory, or its file has changed.
    pub async fn get(&self, id: u64) -> Loaded {
        let load = {
            let (Files { by_id, queue, .. }, now) = (&mut *lock(&self.files), Instant::now());
            let file = by_id.get_mut(&id)?;
            file.used = now;
            let has_changed = file.has_changed(now);
            match &file.status {
                Status::Present(recording) if !has_changed => return Some(recording.clone()),
                Status::Failed { retry } if !has_changed && now < *retry => return None,
                Status::Loading(load) => load.clone(),
                _ => {
                    let load = Arc::<Load>::default();
                    file.status = Status::Loading(load.clone());
                    queue.push_back((id, load.clone()));
                    self.has_work.notify_one();
                    load
                }
            }
        };
        load.wait().await
    }

    /// How many more bytes SETs may keep. They can never be dropped, so they get half of the limit.
    /// Only a SET's test may ask, since the SET before it can no longer be undone afterwards.
    pub fn room_for_sets(&self) -> usize {
        let files = lock(&self.files);
        files.by_id.values().flat_map(|file| &file.state).for_each(|state| state.forget_undo());
        (self.limit() / 2).saturating_sub(files.size_of_states())
    }

    /// Drops recordings until all fits the limit again.
    pub fn trim(&self) {
        lock(&self.files).trim_to(self.limit());
    }

    fn limit(&self) -> usize {
        usize::try_from(u64::from(self.limit_mebibytes) << 20).unwrap_or(usize::MAX)
    }

    fn load_queued(&self) {
        loop {
            let files = self.has_work.wait_while(lock(&self.files), |it| it.queue.is_empty());
            let next = files.unwrap_or_else(PoisonError::into_inner).queue.pop_front();
            if let Some((id, load)) = next {
                load.finish(self.load(id));
            }
        }
    }

    fn load(&self, id: u64) -> Loaded {
        let (path, earlier, earlier_stamp) = {
            let files = lock(&self.files);
            let file = files.by_id.get(&id)?;
            (file.path.clone(), file.state.clone(), file.stamp)
        };
        let (start, stamp) = (Instant::now(), FileStamp::of(&path));
        // A file's faults are reported once, however often it is loaded.
        let report = if stamp == earlier_stamp { Report::Nothing } else { self.report };
        let read = self.read(&path, report).map(|it| Resumable::new(it, earlier.as_ref()));

        let (mut files, now) = (lock(&self.files), Instant::now());
        let own = earlier.as_ref().map_or(0, |it| it.size());
        let others = files.size_of_states().saturating_sub(own);
        let read = read.and_then(|(recording, state)| {
            let fits = others + state.size() + charge(&recording) <= self.limit();
            fits.then(|| (Arc::new(recording), state)).ok_or_else(|| self.too_large(&path))
        });
        let file = files.by_id.get_mut(&id)?;
        (file.stamp, file.checked, file.used) = (stamp, start, now);
        match read.map_err(Stop::into_message) {
            Ok((recording, state)) => {
                let is_new = earlier.is_some_and(|it| !Arc::ptr_eq(&it, &state));
                (file.status, file.state) = (Status::Present(recording.clone()), Some(state));
                file.failure = None;
                files.trim_to(self.limit());
                drop(files);
                tracing::debug!(target: "sansnmp::recordings", "loaded {}", path.display());
                if is_new {
                    let path = path.display();
                    log::warn(&format!("{path} has changed, so its counters and SETs are reset"));
                }
                Some(recording)
            }
            Err(why) => {
                let retry = now + CHECK_PERIOD.max((now - start) * RETRY_FACTOR);
                file.status = Status::Failed { retry };
                let is_news = file.failure.replace(why.clone()).as_ref() != Some(&why);
                drop(files);
                if is_news {
                    log::warn(&format!("{why}; its requests get genErr"));
                }
                None
            }
        }
    }

    fn read(&self, path: &Path, report: Report) -> Result<Recording> {
        let max_mebibytes = MAX_MEBIBYTES.min(self.limit_mebibytes.into());
        let text = files::read_compressed(files::open_regular(path), path, max_mebibytes);
        let text = text.map_err(|stop| match stop.into_message() {
            why if max_mebibytes < MAX_MEBIBYTES && why.ends_with(" MiB") => {
                Stop::usage(format!("{why} that --data-memory sets"))
            }
            why => Stop::usage(why),
        })?;
        parse(&text, path, &self.names, report)
    }

    fn too_large(&self, path: &Path) -> Stop {
        let (path, limit) = (path.display(), self.limit_mebibytes);
        Stop::usage(format!("cannot load {path}: it does not fit in --data-memory {limit}"))
    }
}

impl File {
    /// Whether the file differs from what was loaded. Between checks it is taken to be the same.
    fn has_changed(&mut self, now: Instant) -> bool {
        let is_due = now.saturating_duration_since(self.checked) >= CHECK_PERIOD;
        if is_due {
            self.checked = now;
        }
        is_due && FileStamp::of(&self.path) != self.stamp
    }

    /// What dropping its recording would free.
    fn size(&self) -> usize {
        if let Status::Present(recording) = &self.status { charge(recording) } else { 0 }
    }
}

impl Files {
    fn size_of_states(&self) -> usize {
        self.by_id.values().filter_map(|file| Some(file.state.as_ref()?.size())).sum()
    }

    fn trim_to(&mut self, limit: usize) {
        let mut total = self.size_of_states() + self.by_id.values().map(File::size).sum::<usize>();
        while total > limit {
            let present = self.by_id.values_mut().filter(|file| file.size() > 0);
            let Some(oldest) = present.min_by_key(|file| file.used) else { return };
            total -= oldest.size();
            oldest.status = Status::Absent;
        }
    }
}
