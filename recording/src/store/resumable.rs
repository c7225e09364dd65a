//! A recording that can be dropped from memory and loaded again without a manager noticing.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use sansnmp_core::{Oid, Value, VarBind};
use sansnmp_runtime::handler::{GetNextResult, GetResult, SetResult};
use sansnmp_runtime::internal::system::lock;

use super::{LookupCache, Recording, Written};
use crate::numeric_variation::Total;

/// What a [`Total`] takes, with its allocation.
const TOTAL_BYTES: usize = 72;

/// What a recording has that its file does not: its clock, its cumulative counters and the values
/// that SETs wrote.
///
/// These are shared with the recording and not copied, so a request that still holds a dropped
/// recording changes what the next one starts from.
#[expect(missing_debug_implementations, reason = "only the command uses it")]
pub struct State {
    /// A hash of the rows, since the rest refers to rows by their positions.
    digest: u64,
    loaded: Instant,
    totals: Vec<Total>,
    written: Arc<Mutex<Written>>,
}

impl State {
    /// About how many bytes of memory it takes.
    pub fn size(&self) -> usize {
        self.totals.len() * TOTAL_BYTES + lock(&self.written).bytes
    }

    /// Frees the values that the last SET replaced. That SET must be over.
    pub fn forget_undo(&self) {
        lock(&self.written).forget_undo();
    }
}

/// A recording with the methods that a `MibHandler` needs.
#[derive(Debug)]
pub struct Resumable(Recording);

impl Resumable {
    /// Goes on from the `earlier` state, and returns that, if the recording's rows are the same as
    /// then. Otherwise it returns a new state.
    pub fn new(mut recording: Recording, earlier: Option<&Arc<State>>) -> (Self, Arc<State>) {
        let mut hasher = DefaultHasher::new();
        let Recording { rows, arcs, contents, numerics, written, loaded, .. } = &mut recording;
        (rows, arcs, contents, &numerics).hash(&mut hasher);
        let digest = hasher.finish();
        let totals = numerics.iter_mut().filter_map(|numeric| numeric.total.as_mut());
        let state = match earlier.filter(|state| state.digest == digest) {
            Some(state) => {
                totals.zip(&state.totals).for_each(|(own, earlier)| *own = earlier.clone());
                (*written, *loaded) = (state.written.clone(), state.loaded);
                state.clone()
            }
            None => {
                let totals = totals.map(|total| total.clone()).collect();
                Arc::new(State { digest, loaded: *loaded, totals, written: written.clone() })
            }
        };
        (Self(recording), state)
    }

    /// How many bytes of memory it takes, without its [`State`].
    pub fn size(&self) -> usize {
        let Recording { rows, arcs, contents, numerics, .. } = &self.0;
        let rows = size_of_val(&rows[..]) + size_of_val(&arcs[..]);
        rows + contents.len() + size_of_val(&numerics[..]) + LookupCache::BYTES
    }

    /// Answers a GET.
    pub fn get(&self, oid: &Oid) -> GetResult {
        match self.0.search(oid.arcs()) {
            Ok(index) => self.value(index).into(),
            Err(_) if self.0.has_sibling(oid.arcs()) => GetResult::NoSuchInstance,
            Err(_) => GetResult::NoSuchObject,
        }
    }

    /// Answers a GETNEXT.
    pub fn get_next(&self, oid: &Oid) -> GetNextResult {
        let next = self.0.following(oid.arcs());
        next.map(|(index, next)| VarBind::new(next.into(), self.value(index))).into()
    }

    /// Tests a SET, which may make the [`State`] larger by at most `room` bytes.
    pub fn test_set(&self, oid: &Oid, value: &Value, room: usize) -> SetResult {
        self.0.test(oid.arcs(), value.as_value_ref(), room)
    }

    /// Writes a value that has passed its test.
    pub fn commit_set(&self, oid: &Oid, value: &Value) -> SetResult {
        self.0.commit(oid.arcs(), value.as_value_ref())
    }

    /// Takes back the latest commit.
    pub fn undo_set(&self) -> SetResult {
        lock(&self.0.written).undo()
    }

    fn value(&self, index: usize) -> Value {
        self.0.with_value(index, |value| value.into())
    }
}
