//! Reads each row that the modules need, once.

use std::sync::Arc;

use sansnmp_tokio::{Error, ErrorStatus, Oid, Request, VarBind, WalkAbortReason, Workaround};

use crate::export::device::Session;
use crate::export::metrics::{Dropped, MAX_MEBIBYTES};
use crate::export::module::{Module, Shape};

/// How many of the levels under a root are searched for rows that an early end has hidden.
const MAX_LEVELS_SEARCHED: usize = 8;

pub struct Reading {
    pub rows: Vec<VarBind>,
    /// How many have come, even once they are taken.
    pub count: usize,
    pub dropped: Dropped,
    /// Whether all have.
    pub is_whole: bool,
    bytes: usize,
    max_walk_rows: usize,
}

pub enum Stop {
    /// It may work with a client that takes rows in any order.
    Unsorted,
    Failed(String),
}

impl From<Box<Error>> for Stop {
    fn from(error: Box<Error>) -> Self {
        Self::Failed(error.to_string())
    }
}

impl Reading {
    pub fn new(max_walk_rows: usize) -> Self {
        let (rows, count, dropped, is_whole, bytes) = Default::default();
        Self { rows, count, dropped, is_whole, bytes, max_walk_rows }
    }

    pub async fn read(&mut self, session: &Session, modules: &[Arc<Module>]) -> Result<(), Stop> {
        *self = Self::new(self.max_walk_rows);
        let mut roots: Vec<_> = modules.iter().flat_map(|module| module.needs()).collect();
        roots.sort_by_key(|(root, _)| *root);
        roots.dedup_by(|(root, _), (above, shape)| {
            root == above || (root.starts_with(above) && *shape != Shape::Instance)
        });

        let illegal_before = session.count(Workaround::IllegalName);
        let mut instances = Vec::new();
        for (root, shape) in roots {
            let before = self.count;
            if shape != Shape::Instance {
                self.walk(session, root).await?;
            }
            if shape != Shape::Subtree && self.count == before {
                instances.push(root);
            }
        }
        if !instances.is_empty() {
            let rows = session.request(Request::get_available(instances)).await?;
            rows.into_iter().filter(|row| !row.value.is_exception()).for_each(|row| self.keep(row));
        }
        let illegal = session.count(Workaround::IllegalName).wrapping_sub(illegal_before);
        self.dropped.odd += u64::from(illegal);
        self.is_whole = true;
        Ok(())
    }

    async fn walk(&mut self, session: &Session, root: &Oid) -> Result<(), Stop> {
        let (mut after, start) = (root.clone(), self.count);
        let loose_ends = session.count(Workaround::NoSuchNameEndsWalk);
        loop {
            let walk = session.walk(root, &after, |row| {
                self.keep(row);
                self.check_size(start).is_ok()
            });
            let Err(error) = walk.await else { break };
            let Error::WalkAborted {
                reason: WalkAbortReason::NonIncreasing,
                resume_after: last,
                rows: 1..,
                ..
            } = &*error
            else {
                return Err(error.into());
            };
            if successor(session, last).await?.as_ref() != Some(last) {
                return Err(Stop::Unsorted);
            }
            // Among sorted rows, one that is its own successor hides none.
            self.dropped.repeated += 1;
            after = last.child(0);
        }
        self.check_size(start)?;

        let last = self.rows[start..].last().map_or(root, |row| &row.oid);
        let cut_short = |how| Err(Stop::Failed(format!("the walk of {root} {how} after {last}")));
        // A walk that takes rows in any order also ends at a name before its root.
        if session.is_unsorted && successor(session, last).await?.is_some_and(|it| it < *root) {
            return cut_short("goes back out of it");
        }
        if session.count(Workaround::NoSuchNameEndsWalk) != loose_ends {
            let levels = last.arcs().iter().enumerate().skip(root.len()).take(MAX_LEVELS_SEARCHED);
            for (depth, arc) in levels {
                let beside = Oid::from(&last.arcs()[..depth]).child(arc.saturating_add(1));
                let next = successor(session, &beside).await?;
                if next.is_some_and(|it| it > *last && it.starts_with(root)) {
                    return cut_short("meets noSuchName, with more rows to come,");
                }
            }
        }
        Ok(())
    }

    fn keep(&mut self, row: VarBind) {
        let arcs = row.oid.len() + row.value.as_oid().map_or(0, Oid::len);
        self.bytes += size_of::<VarBind>() + 4 * arcs + row.value.as_bytes().map_or(0, <[u8]>::len);
        self.count += 1;
        self.rows.push(row);
    }

    /// The client's own limit starts afresh when a walk is resumed. This one began at row `start`.
    fn check_size(&self, start: usize) -> Result<(), Stop> {
        if self.bytes > MAX_MEBIBYTES << 20 {
            return Err(Stop::Failed(format!("the rows take over {MAX_MEBIBYTES} MiB")));
        }
        if self.count - start > self.max_walk_rows {
            return Err(Stop::Failed(format!("a walk has over {} rows", self.max_walk_rows)));
        }
        Ok(())
    }
}

async fn successor(session: &Session, name: &Oid) -> Result<Option<Oid>, Stop> {
    match session.request(Request::get_next([name])).await {
        Ok(rows) => Ok(rows.into_iter().find(|row| !row.value.is_exception()).map(|row| row.oid)),
        // That is how SNMPv1 says that nothing follows.
        Err(error) if matches!(*error, Error::Snmp { status: ErrorStatus::NoSuchName, .. }) => {
            Ok(None)
        }
        Err(error) => Err(error.into()),
    }
}
