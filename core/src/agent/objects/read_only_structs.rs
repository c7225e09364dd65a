//! Structs served as read-only rows, with no heap.

use core::fmt;

use super::struct_rules::served_index;
#[cfg(feature = "alloc")]
use crate::agent::next_cells::NextCells;
use crate::agent::{Mount, Reply, RequestInfo, SyncHandler};
use crate::oid::{Place, suffix};
use crate::typed::Objects;

/// Serves the structs that a closure gives, read-only. It needs no heap and copies nothing.
///
/// The structs derive `Row`, and may come in any order, by value or by reference. A struct that
/// derives `Scalars` is served as a single row. Each lookup scans all rows, which suits up to
/// several hundred rows. With the `alloc` feature, a GETBULK's repetitions share one scan of a large
/// table. A row is skipped if its fields do not form a valid index, or if the index makes the OID of
/// any cell longer than 128 arcs.
pub struct ReadOnlyRows<F>(F);

impl<F: Fn() -> I, I: IntoIterator<Item: Objects>> ReadOnlyRows<F> {
    /// Serves what `rows` gives, such as `|| &SENSORS`.
    pub const fn new(rows: F) -> Self {
        Self(rows)
    }

    /// The table's mount, for [`Agent::handle_datagram`](crate::agent::Agent::handle_datagram).
    pub const fn mount(&self) -> Mount<'_> {
        mounts::<I::Item, 1>(self)[0]
    }

    /// The mounts for a struct with columns of `N` tables, or with `N` scalars. The InetAddressType
    /// of an `IpAddr` counts as a scalar, even if it has no field.
    pub const fn mounts<const N: usize>(&self) -> [Mount<'_>; N] {
        mounts::<I::Item, N>(self)
    }

    #[inline(never)]
    pub(super) fn answer(&self, oid: &[u32], is_next: bool, reply: &mut Reply<'_>) {
        use crate::typed::Fields as _;
        for &(column, field) in I::Item::COLUMNS {
            let asked = match suffix(oid, column) {
                Ok(index) => index,
                Err(Place::Before) if is_next => &[],
                Err(_) => continue,
            };
            if !is_next {
                reply.no_such_instance();
            }
            let mut least: Option<<I::Item as Objects>::Index> = None;
            for row in (self.0)() {
                let Some(index) = served_index(&row) else { continue };
                let place = Place::of(index.as_ref(), asked);
                if (if is_next { place.is_after() } else { place == Place::Same })
                    && least
                        .as_ref()
                        .is_none_or(|it| Place::of(index.as_ref(), it.as_ref()).is_before())
                    && let Some(value) = row.value(field, &mut [0; 16])
                {
                    // Of several answers, the last counts.
                    reply.row_at(&[column, index.as_ref()], value);
                    least = Some(index);
                }
            }
            if least.is_some() {
                return;
            }
        }
    }
}

pub(super) const fn mounts<R: Objects, const N: usize>(
    handler: &dyn SyncHandler,
) -> [Mount<'_>; N] {
    const {
        assert!(
            R::PREFIXES.len() == N,
            "a struct needs a mount for each of its tables or scalars: `let [a, b] = rows.mounts();`"
        );
    };
    let (mut mounts, mut at) = ([Mount::new(&[], handler); N], 0);
    while at < N {
        mounts[at] = Mount::new(R::PREFIXES[at], handler);
        at += 1;
    }
    mounts
}

impl<F: Fn() -> I, I: IntoIterator<Item: Objects>> SyncHandler for ReadOnlyRows<F> {
    fn get(&self, _: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        self.answer(oid, false, reply);
    }

    fn get_next(&self, _: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        self.answer(oid, true, reply);
    }

    #[cfg(feature = "alloc")]
    fn get_next_cells(&self, oid: &[u32], cells: &mut NextCells) -> bool {
        use crate::typed::Fields as _;
        if !cells.suits(&self.0) {
            return false;
        }
        for &(column, field) in I::Item::COLUMNS {
            let after = match suffix(oid, column) {
                Ok(index) => index,
                Err(Place::Before) => &[],
                Err(_) => continue,
            };
            for row in (self.0)() {
                if let Some(index) = served_index(&row)
                    && Place::of(index.as_ref(), after).is_after()
                    && cells.wants(index.as_ref())
                    && let Some(value) = row.value(field, &mut [0; 16])
                {
                    cells.keep(index.as_ref(), value);
                }
            }
            if cells.finish(&[column]) {
                break;
            }
        }
        true
    }
}

impl<F> fmt::Debug for ReadOnlyRows<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReadOnlyRows").finish_non_exhaustive()
    }
}
