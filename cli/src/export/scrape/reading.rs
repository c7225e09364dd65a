//! Reads each row that the modules need, once.

use std::sync::Arc;

use sansnmp_tokio::{Error, Oid, Request, VarBind, WalkAbortReason};

use crate::export::device::Session;
use crate::export::metrics::{Dropped, MAX_MEBIBYTES};
use crate::export::module::{Module, Shape};

#[derive(Default)]
pub struct Reading {
    pub rows: Vec<VarBind>,
    /// How many have come, even once they are taken.
    pub count: usize,
    pub dropped: Dropped,
    bytes: usize,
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
    pub async fn read(&mut self, session: &Session, modules: &[Arc<Module>]) -> Result<(), Stop> {
        let mut roots: Vec<_> = modules.iter().flat_map(|module| module.needs()).collect();
        roots.sort_by_key(|(root, _)| *root);
        roots.dedup_by(|(root, _), (above, _)| root.starts_with(above));

        let illegal_before = session.illegal_names();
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
        self.dropped.odd += u64::from(session.illegal_names().wrapping_sub(illegal_before));
        Ok(())
    }

    async fn walk(&mut self, session: &Session, root: &Oid) -> Result<(), Stop> {
        let mut after = root.clone();
        loop {
            let walk = session.walk(root, &after, |row| {
                self.keep(row);
                !self.is_full()
            });
            let error = match walk.await {
                Ok(()) if self.is_full() => {
                    return Err(Stop::Failed(format!("the rows take over {MAX_MEBIBYTES} MiB")));
                }
                Ok(()) => return Ok(()),
                Err(error) => error,
            };
            let Error::WalkAborted {
                reason: WalkAbortReason::NonIncreasing | WalkAbortReason::Cycle,
                resume_after: last,
                rows: 1..,
                ..
            } = &*error
            else {
                return Err(error.into());
            };
            // A row that is its own successor hides nothing, so the walk may go on just past it.
            let next = session.request(Request::get_next([last])).await?;
            if next.first().is_none_or(|next| next.oid != *last) {
                return Err(if session.is_unsorted { error.into() } else { Stop::Unsorted });
            }
            self.dropped.repeated += 1;
            after = last.child(0);
        }
    }

    fn keep(&mut self, row: VarBind) {
        let arcs = row.oid.len() + row.value.as_oid().map_or(0, Oid::len);
        self.bytes += size_of::<VarBind>() + 4 * arcs + row.value.as_bytes().map_or(0, <[u8]>::len);
        self.count += 1;
        self.rows.push(row);
    }

    fn is_full(&self) -> bool {
        self.bytes > MAX_MEBIBYTES << 20
    }
}
