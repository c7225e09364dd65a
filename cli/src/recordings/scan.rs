//! Finding the recordings in a folder, and naming them as snmpsim does. No file is opened.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};

use md5::{Digest, Md5};

use crate::exit::{Result, Stop};
use crate::log;

/// Of two files with one name, the one whose extension comes first here is served.
const EXTENSIONS: [&str; 4] = [".snmprec", ".snmpwalk", ".walk", ".txt"];
const COMPRESSIONS: [&str; 3] = ["", ".gz", ".bz2"];

/// How many files and folders are looked at.
const MAX_ENTRIES: usize = 100_000;

/// RFC 3415: vacmContextName.
const MAX_CONTEXT_LEN: usize = 32;

/// A recording's file, and what requests call it.
pub struct Named {
    pub path: PathBuf,
    /// It is empty for the default context, which has no community of its own.
    pub community: String,
    pub context: String,
}

struct Scan {
    /// By context, each with the rank of its extension.
    found: BTreeMap<String, (usize, Named)>,
    /// Folders to list, each with what its files' names start with.
    waiting: VecDeque<(PathBuf, String)>,
    /// The canonical path of each folder that has been listed.
    listed: BTreeSet<PathBuf>,
    /// The files that have another extension.
    others: Vec<PathBuf>,
    entries: usize,
}

/// Fails if `root` cannot be listed or has no recording.
pub fn scan(root: &Path) -> Result<Vec<Named>> {
    let mut scan = Scan {
        found: BTreeMap::new(),
        waiting: [(root.into(), String::new())].into(),
        listed: BTreeSet::new(),
        others: Vec::new(),
        entries: 0,
    };
    while let Some((folder, prefix)) = scan.waiting.pop_front() {
        match scan.list(&folder, &prefix) {
            Err(error) if prefix.is_empty() => {
                return Err(Stop::usage(format!("cannot list {}: {error}", root.display())));
            }
            Err(error) => skip(&folder, error),
            Ok(()) if scan.entries > MAX_ENTRIES => {
                let root = root.display();
                return Err(Stop::usage(format!("{root} has more than {MAX_ENTRIES} files")));
            }
            Ok(()) => {}
        }
    }
    let rule = format!("a name must end in {}, and may add .gz or .bz2", EXTENSIONS.join(" or "));
    match &scan.others[..] {
        _ if scan.found.is_empty() => {
            return Err(Stop::usage(format!("{} has no recordings: {rule}", root.display())));
        }
        [] => {}
        [only] => skip(only, rule),
        [first, rest @ ..] => {
            let (first, more) = (first.display(), rest.len());
            log::warn(&format!("{first} and {more} more are not served: {rule}"));
        }
    }
    Ok(scan.found.into_values().map(|(_, named)| named).collect())
}

/// Warns that the file or folder at `path` is left out.
pub fn skip(path: &Path, why: impl std::fmt::Display) {
    log::warn(&format!("{} is not served: {why}", path.display()));
}

impl Scan {
    fn list(&mut self, folder: &Path, prefix: &str) -> std::io::Result<()> {
        if !self.listed.insert(folder.canonicalize()?) {
            return Err(std::io::Error::other("it leads to a folder that is served already"));
        }
        let entries = fs::read_dir(folder)?.take((MAX_ENTRIES + 1).saturating_sub(self.entries));
        let mut entries = entries.collect::<std::io::Result<Vec<_>>>()?;
        self.entries += entries.len();
        entries.sort_by_cached_key(fs::DirEntry::file_name);
        for entry in entries {
            let (path, name) = (entry.path(), entry.file_name());
            // These are the likes of .git, an editor's lock and macOS's ._NAME.snmprec.
            if name.as_encoded_bytes().starts_with(b".") {
                continue;
            }
            let Some(name) = name.to_str() else {
                skip(&path, "its name is not UTF-8");
                continue;
            };
            let is_link = entry.file_type().is_ok_and(|it| it.is_symlink());
            let kind =
                if is_link { path.metadata().map(|it| it.file_type()) } else { entry.file_type() };
            match kind {
                // Links come last, so that a folder is served under its own name if it has one here.
                Ok(kind) if kind.is_dir() && is_link => {
                    self.waiting.push_back((path, format!("{prefix}{name}/")))
                }
                Ok(kind) if kind.is_dir() => {
                    self.waiting.push_front((path, format!("{prefix}{name}/")))
                }
                Ok(kind) if kind.is_file() => self.add(path, &format!("{prefix}{name}")),
                Ok(_) => skip(&path, "it is not a regular file"),
                Err(error) => skip(&path, error),
            }
        }
        Ok(())
    }

    fn add(&mut self, path: PathBuf, relative_path: &str) {
        let Some((rank, stem)) = without_extension(relative_path) else {
            return self.others.push(path);
        };
        let community = String::from(if stem == "self" { "" } else { stem });
        let context = match community.len() {
            ..=MAX_CONTEXT_LEN => community.clone(),
            _ => Md5::digest(&community).iter().map(|byte| format!("{byte:02x}")).collect(),
        };
        let mut new = (rank, Named { path, community, context: context.clone() });
        match self.found.entry(context) {
            Entry::Vacant(place) => _ = place.insert(new),
            Entry::Occupied(mut kept) => {
                if rank < kept.get().0 {
                    new = kept.insert(new);
                }
                skip(&new.1.path, format!("{} has the same name", kept.get().1.path.display()));
            }
        }
    }
}

/// The rank of a recording's extension, and the name before it.
fn without_extension(name: &str) -> Option<(usize, &str)> {
    let lower = name.to_ascii_lowercase();
    let endings = EXTENSIONS.iter().flat_map(|it| COMPRESSIONS.map(|packed| (it, packed)));
    endings.enumerate().find_map(|(rank, (extension, packed))| {
        Some((rank, &name[..lower.strip_suffix(packed)?.strip_suffix(extension)?.len()]))
    })
}
