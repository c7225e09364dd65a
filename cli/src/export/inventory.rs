//! The devices that may be asked, as the list's files have them now.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};

use sansnmp_runtime::internal::system::lock;

use super::device::{Device, DeviceLimits};
use crate::exit::Result;
use crate::targets::{Entry, Fleet, LabelColumn, ListFile, TargetAddr};

/// How many of a list's skipped rows get a warning each.
const MAX_WARNINGS: usize = 20;

pub struct Inventory {
    pub limits: DeviceLimits,
    /// The columns that `/targets` passes on.
    pub columns: Vec<LabelColumn>,
    allows_unlisted: bool,
    list: Mutex<Arc<List>>,
    /// False while the files have changed and cannot be loaded.
    pub is_current: AtomicBool,
    /// How many of the devices need a descriptor to be read.
    pub demand: Arc<AtomicUsize>,
}

impl Inventory {
    pub fn new(fleet: &Fleet, columns: &[LabelColumn], allows_unlisted: bool) -> Self {
        Self {
            limits: DeviceLimits::new(fleet.per_device),
            columns: columns.into(),
            allows_unlisted,
            list: Mutex::default(),
            is_current: false.into(),
            demand: Arc::default(),
        }
    }

    pub fn list(&self) -> Arc<List> {
        lock(&self.list).clone()
    }

    pub fn replace(&self, list: List) {
        let demand = list.rows.iter().filter(|row| row.device.needs_a_descriptor()).count();
        // Any scrape of an unlisted target may need one.
        self.demand.store(if self.allows_unlisted { usize::MAX } else { demand }, Relaxed);
        *lock(&self.list) = list.into();
        self.is_current.store(true, Relaxed);
    }
}

pub struct Row {
    /// As the list spells it.
    pub target: String,
    pub device: Arc<Device>,
    /// Its cell in each of [`Inventory::columns`].
    pub labels: Vec<String>,
}

#[derive(Default)]
pub struct List {
    /// In the files' order.
    pub rows: Vec<Row>,
    /// The number of each target's first row, and whether it has more.
    first_rows: HashMap<String, (usize, bool)>,
    /// The number of the row for each target and context.
    by_context: HashMap<(String, Option<String>), usize>,
    pub skipped: usize,
    /// The text of each unusable row, after the number of its file.
    unusable: HashSet<(usize, Vec<u8>)>,
}

impl List {
    /// The row of `target` that has `context`, or else its first. An empty context means none.
    pub fn find(&self, target: &TargetAddr, context: Option<&str>) -> Option<&Arc<Device>> {
        let exact = context.and_then(|it| self.exact(target, Some(it).filter(|it| !it.is_empty())));
        exact.or_else(|| Some(&self.rows[self.first_rows.get(&target.identity())?.0].device))
    }

    fn exact(&self, target: &TargetAddr, context: Option<&str>) -> Option<&Arc<Device>> {
        let number = self.by_context.get(&(target.identity(), context.map(String::from)))?;
        Some(&self.rows[*number].device)
    }

    pub fn has_several_contexts(&self, target: &TargetAddr) -> bool {
        self.first_rows.get(&target.identity()).is_some_and(|it| it.1)
    }

    pub fn file_with_new_unusable_row(&self, old: &Self) -> Option<usize> {
        self.unusable.difference(&old.unusable).map(|(file, _)| *file).min()
    }

    /// A row that has not changed keeps its device from the list in force, and so its client.
    pub fn new(
        fleet: &Fleet,
        files: &[ListFile],
        inventory: &Inventory,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let mut list = Self::default();
        let single = listed_singly(files)?;
        for file in files.iter().enumerate() {
            list.add(fleet, file, &single, inventory, warnings)?;
        }
        for column in &inventory.columns {
            if !files.iter().any(|file| file.list().is_ok_and(|it| it.label(column).is_some())) {
                warnings.push(format!("no list has the column {} of --target-label", column.label));
            }
        }
        if let more @ 1.. = list.skipped.saturating_sub(MAX_WARNINGS) {
            warnings.push(format!("{more} more rows are skipped"));
        }
        Ok(list)
    }

    fn add(
        &mut self,
        fleet: &Fleet,
        (number, file): (usize, &ListFile),
        listed_singly: &HashSet<String>,
        inventory: &Inventory,
        warnings: &mut Vec<String>,
    ) -> Result {
        let mut lines = (1..).zip(file.text.split(|&byte| byte == b'\n'));
        let old = inventory.list();
        let mut entries = file.list()?;
        let mut last_row = (0, Vec::new());
        while let Some(entry) = entries.next() {
            let has_own_row =
                |(addr, _): &(TargetAddr, _)| listed_singly.contains(&addr.identity());
            if entries.is_in_prefix() && entry.target.as_ref().is_ok_and(has_own_row) {
                continue;
            }
            let (is_ours, Entry { line, target }) = (fleet.list.is_ours(&entry), entry);
            let mut row = || {
                // The addresses of a prefix share their row.
                if last_row.0 != line {
                    let row =
                        lines.by_ref().skip_while(|it| it.0 < line).take(entries.line() + 1 - line);
                    last_row = (line, row.flat_map(|it| it.1.trim_ascii()).copied().collect());
                }
                (number, last_row.1.clone())
            };
            if !is_ours {
                // A row that cannot be read is the first shard's, but may have been ours.
                self.unusable.extend(target.is_err().then(row));
                continue;
            }
            let device = target.map_err(String::from).and_then(|(addr, cells)| {
                // A pin's file may have changed, though the row has not.
                let has_same_pin = |known: &Device| {
                    let access = fleet.list.access(file, &addr, cells.clone());
                    access.is_ok_and(|(_, route)| route.trusted() == known.route.trusted())
                };
                let known =
                    old.exact(&addr, cells.context.as_deref()).filter(|it| it.cells == cells);
                if let Some(known) = known.filter(|it| cells.pin.is_none() || has_same_pin(it)) {
                    return Ok((addr, known.clone()));
                }
                let (auth, route) = fleet.list.access(file, &addr, cells.clone())?;
                let device = Device::new(&addr, cells, auth, route, inventory.limits.of(&addr));
                Ok((addr, device.into()))
            });
            let problem = match device {
                Err(problem) => {
                    self.unusable.insert(row());
                    problem
                }
                Ok((addr, device))
                    if self.exact(&addr, device.cells.context.as_deref()).is_some() =>
                {
                    format!("{} is listed already, and only its first row is used", addr.label())
                }
                Ok((addr, device)) => {
                    let (identity, at) = (addr.identity(), self.rows.len());
                    self.by_context.insert((identity.clone(), device.cells.context.clone()), at);
                    self.first_rows
                        .entry(identity)
                        .and_modify(|it| it.1 = true)
                        .or_insert((at, false));
                    let cells =
                        inventory.columns.iter().map(|it| entries.label(it).unwrap_or_default());
                    self.rows.push(Row { target: addr.label(), device, labels: cells.collect() });
                    continue;
                }
            };
            self.skipped += 1;
            if self.skipped <= MAX_WARNINGS {
                warnings.push(format!("{}, line {line}: {problem}", file.path.display()));
            }
        }
        Ok(())
    }
}

/// The targets that have a row of their own, which counts in place of any prefix that has them.
fn listed_singly(files: &[ListFile]) -> Result<HashSet<String>> {
    let mut targets = HashSet::new();
    for file in files {
        let mut entries = file.list()?;
        while let Some(Entry { target, .. }) = entries.next() {
            let single = target.ok().filter(|_| !entries.is_in_prefix());
            targets.extend(single.map(|(addr, _)| addr.identity()));
        }
    }
    Ok(targets)
}
