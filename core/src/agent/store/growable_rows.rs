//! A configuration's rows on the heap.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use once_cell::race::OnceBox;
use zeroize::Zeroizing;

use super::row::Row;
use super::schema::{INDEX, Table, community};
use super::storage::{RowStorage, sealed};
use crate::agent::{System, SystemConfig};
use crate::oid::Oid;
use crate::secret_index::SecretIndex;
use crate::v3::LocalizedKeys;
use crate::vacm::{View, ViewRef, ViewSubtree};

/// Room for any number of rows. Clones share every row that neither changes.
#[derive(Clone, Default)]
pub struct GrowableRows {
    rows: Vec<Arc<Zeroizing<Vec<u8>>>>,
    keys: Vec<Option<Arc<LocalizedKeys>>>,
    pub(super) system: Arc<SystemConfig>,
    /// Each view after the place of its first row among those of all views, sorted for bisection.
    views: Arc<OnceBox<Vec<(usize, View)>>>,
    communities: Arc<SecretIndex>,
}

impl GrowableRows {
    fn index_views(&self, rows: Range<usize>) -> Vec<(usize, View)> {
        let (mut views, mut name) = (Vec::<(usize, View)>::new(), None);
        for (place, at) in rows.enumerate() {
            let row = Row::new(Table::View, &self.rows[at]);
            if name.replace(row.bytes(INDEX)) != Some(row.bytes(INDEX)) {
                views.push((place, View::new()));
            }
            if let Some((family, (_, view))) = row.family().zip(views.last_mut()) {
                let oid = Oid::new(family.oid.iter().copied().map(u32::from_be_bytes));
                view.push(ViewSubtree {
                    oid,
                    mask: family.mask.into(),
                    included: family.is_included,
                });
            }
        }
        views.iter_mut().for_each(|(_, view)| view.sort());
        views
    }
}

impl fmt::Debug for GrowableRows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GrowableRows").field("len", &self.rows.len()).finish_non_exhaustive()
    }
}

impl RowStorage for GrowableRows {}

impl sealed::RowStorage for GrowableRows {
    #[inline]
    fn row(&self, at: usize) -> &[u8] {
        &self.rows[at]
    }

    #[inline]
    fn rows(&self, rows: Range<usize>) -> impl Iterator<Item = &[u8]> {
        rows.map(|at| self.row(at))
    }

    #[inline]
    fn community_candidates(&self, rows: Range<usize>, name: &[u8]) -> impl Iterator<Item = &[u8]> {
        let (first, len) = (rows.start, rows.len());
        let row = move |place: usize| self.row(first + place);
        let string =
            move |place| Row::new(Table::Community, row(place)).record.bytes(community::STRING);
        self.communities.candidates(len, string, name).map(row)
    }

    fn insert(&mut self, at: usize) -> Option<()> {
        self.rows.insert(at, Arc::default());
        Some(())
    }

    fn remove(&mut self, rows: Range<usize>) {
        self.rows.drain(rows);
    }

    fn splice(&mut self, at: usize, part: Range<usize>, len: usize) -> Option<&mut [u8]> {
        // A vector that grew in place would leave a copy of a community behind.
        let old = &self.rows[at];
        let mut new = Vec::with_capacity(old.len() - part.len() + len);
        new.extend_from_slice(&old[..part.start]);
        new.resize(part.start + len, 0);
        new.extend_from_slice(&old[part.end..]);
        self.rows[at] = Arc::new(new.into());
        Some(&mut Arc::get_mut(&mut self.rows[at])?[part.start..][..len])
    }

    #[inline]
    fn keys(&self, user: usize) -> Option<&LocalizedKeys> {
        self.keys[user].as_deref()
    }

    fn insert_user(&mut self, user: usize) -> Option<()> {
        self.keys.insert(user, None);
        Some(())
    }

    fn remove_user(&mut self, user: usize) {
        self.keys.remove(user);
    }

    fn set_keys(&mut self, user: usize, mut keys: Option<LocalizedKeys>) {
        keys.iter_mut().for_each(LocalizedKeys::prepare);
        self.keys[user] = keys.map(Arc::new);
    }

    #[inline]
    fn system(&self) -> System<'_> {
        self.system.borrowed()
    }

    fn indexed_view(&self, rows: Range<usize>, first: usize) -> Option<ViewRef<'_>> {
        let place = first - rows.start;
        let views = self.views.get_or_init(|| Box::new(self.index_views(rows)));
        Some(views[views.binary_search_by_key(&place, |it| it.0).ok()?].1.as_sorted())
    }

    fn forget_indexed_views(&mut self) {
        if Arc::get_mut(&mut self.views).is_none_or(|views| views.get().is_some()) {
            self.views = Arc::default();
        }
    }

    fn forget_indexed_communities(&mut self) {
        if Arc::get_mut(&mut self.communities).is_none_or(|index| index.is_built()) {
            self.communities = Arc::default();
        }
    }
}
