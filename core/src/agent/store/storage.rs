//! Where a configuration keeps its rows and keys: all that differs between a heap and none.

use core::fmt;
use core::ops::Range;

use zeroize::Zeroize;

use crate::agent::System;
use crate::v3::LocalizedKeys;

/// Where a [`ConfigStore`](super::ConfigStore) keeps its rows: [`FixedRows`], or `GrowableRows` with
/// a heap.
pub trait RowStorage: sealed::RowStorage {}

pub(super) mod sealed {
    use core::panic::RefUnwindSafe;

    use super::{LocalizedKeys, Range, System};
    use crate::vacm::ViewRef;

    /// A list of rows, and a list with the keys of each user. A method that returns `None` has
    /// found no room.
    pub trait RowStorage: Clone + Default + Send + Sync + RefUnwindSafe + 'static {
        /// The row at `at`, which exists.
        fn row(&self, at: usize) -> &[u8];

        /// The rows in this range, which exist.
        fn rows(&self, rows: Range<usize>) -> impl Iterator<Item = &[u8]>;

        /// Those of the rows of all `communities` that may have `name`, in order.
        fn community_candidates(
            &self,
            communities: Range<usize>,
            _name: &[u8],
        ) -> impl Iterator<Item = &[u8]> {
            self.rows(communities)
        }

        /// Inserts a row with no cells.
        fn insert(&mut self, at: usize) -> Option<()>;

        fn remove(&mut self, rows: Range<usize>);

        /// Replaces a part of a row with `len` bytes, and returns those to be filled in.
        fn splice(&mut self, at: usize, part: Range<usize>, len: usize) -> Option<&mut [u8]>;

        fn keys(&self, user: usize) -> Option<&LocalizedKeys>;

        /// Inserts a user with no keys.
        fn insert_user(&mut self, user: usize) -> Option<()>;

        fn remove_user(&mut self, user: usize);

        fn set_keys(&mut self, user: usize, keys: Option<LocalizedKeys>);

        /// The system group as the program gave it.
        fn system(&self) -> System<'_>;

        /// The view whose first row is `first` in a form that is quicker to search, if this storage
        /// keeps one. `views` has the rows of all views.
        fn indexed_view(&self, _views: Range<usize>, _first: usize) -> Option<ViewRef<'_>> {
            None
        }

        /// Says that a row of a view has changed.
        fn forget_indexed_views(&mut self) {}

        /// Says that a row of a community has changed.
        fn forget_indexed_communities(&mut self) {}
    }
}

/// Room for `BYTES` bytes of rows, from 256 to 65,535, and for `USERS` users.
///
/// A row takes about 12 bytes more than the text in it, and each arc of a view's subtree takes 4.
/// The row of a user also has the engine ID. A new store has used about 100 bytes.
pub struct FixedRows<const BYTES: usize, const USERS: usize> {
    /// Each row after the two bytes of its length, and then zeros.
    bytes: [u8; BYTES],
    len: usize,
    keys: heapless::Vec<Option<LocalizedKeys>, USERS>,
    pub(super) system: System<'static>,
}

impl<const BYTES: usize, const USERS: usize> FixedRows<BYTES, USERS> {
    /// The most bytes that a snapshot of a store with this capacity can take.
    pub const MAX_SNAPSHOT_LEN: usize = 64 + BYTES + BYTES / 64 + USERS * (2 + 64 + 32);

    /// Where the length of the row at `at` is, and that length.
    fn locate(&self, at: usize) -> (usize, usize) {
        let len_at = |start: usize| match self.bytes.get(start..) {
            Some(&[high, low, ..]) => usize::from(u16::from_be_bytes([high, low])),
            _ => 0,
        };
        let start = (0..at).fold(0, |start, _| start + 2 + len_at(start));
        (start, len_at(start))
    }

    /// Replaces `part` of the bytes with `len` others, and returns those.
    fn resize(&mut self, part: Range<usize>, len: usize) -> Option<&mut [u8]> {
        let total = (self.len - part.len()).checked_add(len).filter(|&it| it <= BYTES)?;
        self.bytes.copy_within(part.end..self.len, part.start + len);
        // What is removed may be a community.
        self.bytes.get_mut(total..self.len).unwrap_or_default().zeroize();
        self.len = total;
        self.bytes.get_mut(part.start..part.start + len)
    }
}

impl<const BYTES: usize, const USERS: usize> Default for FixedRows<BYTES, USERS> {
    fn default() -> Self {
        const { assert!(BYTES >= 256 && BYTES <= 0xffff, "BYTES must be from 256 to 65535") };
        Self { bytes: [0; BYTES], len: 0, keys: heapless::Vec::new(), system: System::DEFAULT }
    }
}

impl<const BYTES: usize, const USERS: usize> Clone for FixedRows<BYTES, USERS> {
    fn clone(&self) -> Self {
        Self { keys: self.keys.clone(), ..*self }
    }

    // This needs no second copy on the stack.
    fn clone_from(&mut self, source: &Self) {
        self.bytes.copy_from_slice(&source.bytes);
        (self.len, self.system) = (source.len, source.system);
        self.keys.clear();
        source.keys.iter().for_each(|keys| _ = self.keys.push(keys.clone()));
    }
}

impl<const BYTES: usize, const USERS: usize> Drop for FixedRows<BYTES, USERS> {
    fn drop(&mut self) {
        self.bytes.zeroize();
    }
}

impl<const BYTES: usize, const USERS: usize> fmt::Debug for FixedRows<BYTES, USERS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FixedRows").field("len", &self.len).finish_non_exhaustive()
    }
}

impl<const BYTES: usize, const USERS: usize> RowStorage for FixedRows<BYTES, USERS> {}

impl<const BYTES: usize, const USERS: usize> sealed::RowStorage for FixedRows<BYTES, USERS> {
    fn row(&self, at: usize) -> &[u8] {
        let (start, len) = self.locate(at);
        self.bytes.get(start + 2..start + 2 + len).unwrap_or_default()
    }

    // Finding a row passes all those before it, so only the first is found that way.
    fn rows(&self, rows: Range<usize>) -> impl Iterator<Item = &[u8]> {
        let mut rest = self.bytes.get(self.locate(rows.start).0..).unwrap_or_default();
        rows.map_while(move |_| {
            let (&len, after) = rest.split_first_chunk()?;
            let row;
            (row, rest) = after.split_at_checked(u16::from_be_bytes(len).into())?;
            Some(row)
        })
    }

    fn insert(&mut self, at: usize) -> Option<()> {
        let start = self.locate(at).0;
        self.resize(start..start, 2).map(|len| len.fill(0))
    }

    fn remove(&mut self, rows: Range<usize>) {
        self.resize(self.locate(rows.start).0..self.locate(rows.end).0, 0);
    }

    fn splice(&mut self, at: usize, part: Range<usize>, len: usize) -> Option<&mut [u8]> {
        let (start, old_len) = self.locate(at);
        let from = start + 2 + part.start;
        self.resize(from..from + part.len(), len)?;
        let new_len = (old_len - part.len() + len) as u16;
        *self.bytes.get_mut(start..)?.first_chunk_mut()? = new_len.to_be_bytes();
        self.bytes.get_mut(from..from + len)
    }

    fn keys(&self, user: usize) -> Option<&LocalizedKeys> {
        self.keys.get(user)?.as_ref()
    }

    fn insert_user(&mut self, user: usize) -> Option<()> {
        self.keys.insert(user, None).ok()
    }

    fn remove_user(&mut self, user: usize) {
        self.keys.remove(user);
    }

    fn set_keys(&mut self, user: usize, keys: Option<LocalizedKeys>) {
        self.keys[user] = keys;
    }

    fn system(&self) -> System<'_> {
        self.system
    }
}
