//! Telling whether a file has been written or replaced, without reading it.

#[cfg(unix)]
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::SystemTime;

#[derive(Clone, Copy, PartialEq)]
pub struct FileStamp {
    size: u64,
    modified: Option<SystemTime>,
    /// The inode and its change time, which `cp -p` and a swapped symbolic link cannot preserve.
    inode: (u64, i64, i64),
}

impl FileStamp {
    /// `None` unless it is a regular file.
    pub fn of(path: &Path) -> Option<Self> {
        let file = path.metadata().ok().filter(|it| it.is_file())?;
        #[cfg(unix)]
        let inode = (file.ino(), file.ctime(), file.ctime_nsec());
        #[cfg(not(unix))]
        let inode = (0, 0, 0);
        Some(Self { size: file.len(), modified: file.modified().ok(), inode })
    }
}
