//! Which handler an OID belongs to: the one with the longest prefix of it.

use core::fmt;

use super::SyncHandler;
use crate::oid::Place;

/// The prefixes of an agent's handlers, which a [`Step`](super::Step) names by index: a slice of
/// [`Mount`]s, or a `RouteTable` with a heap.
pub trait Routes: sealed::Routes {}

pub(super) mod sealed {
    pub trait Routes {
        fn prefix(&self, route: usize) -> &[u32];

        /// The route with the longest prefix of `oid`.
        fn owner(&self, oid: &[u32]) -> Option<usize>;

        /// The route with the least prefix that is greater than `oid`.
        fn following(&self, oid: &[u32]) -> Option<usize>;

        /// The route that serves the built-in instance `oid` if its owner lacks it.
        #[cfg(feature = "alloc")]
        fn fallback(&self, _oid: &[u32]) -> Option<usize> {
            None
        }

        /// Whether `route` may lead to another process, which must be told exactly where to search.
        #[cfg(feature = "alloc")]
        fn is_remote(&self, _route: usize) -> bool {
            false
        }

        /// Whether the routes are on the heap, so that their user does not mind allocations.
        #[cfg(feature = "alloc")]
        fn is_on_heap(&self) -> bool {
            false
        }

        /// Whether `route` is a fallback.
        #[cfg(feature = "alloc")]
        fn is_fallback(&self, _route: usize) -> bool {
            false
        }
    }
}

/// A handler and the prefix that it serves. Mounts may nest, and come in any order.
#[derive(Clone, Copy)]
pub struct Mount<'a> {
    pub(super) prefix: &'a [u32],
    pub(super) handler: &'a dyn SyncHandler,
}

impl<'a> Mount<'a> {
    /// Serves the OIDs under `prefix` with `handler`. A mount with a longer prefix takes
    /// precedence.
    pub const fn new(prefix: &'a [u32], handler: &'a dyn SyncHandler) -> Self {
        Self { prefix, handler }
    }

    /// The prefix that it serves.
    pub const fn prefix(&self) -> &'a [u32] {
        self.prefix
    }

    /// Its handler, for [`Job::answer_from`](super::Job::answer_from).
    pub const fn handler(&self) -> &'a dyn SyncHandler {
        self.handler
    }
}

impl fmt::Debug for Mount<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mount").field("prefix", &self.prefix).finish_non_exhaustive()
    }
}

impl Routes for &[Mount<'_>] {}

impl sealed::Routes for &[Mount<'_>] {
    // A search calls it in several places, and each copy is flash.
    #[cfg_attr(target_os = "none", inline(never))]
    fn prefix(&self, route: usize) -> &[u32] {
        self.get(route).map_or(&[], |mount| mount.prefix)
    }

    fn owner(&self, oid: &[u32]) -> Option<usize> {
        owner_among(self.iter().map(|mount| mount.prefix).enumerate(), oid)
    }

    fn following(&self, oid: &[u32]) -> Option<usize> {
        following_among(self.iter().map(|mount| mount.prefix).enumerate(), oid)
    }
}

/// The route with the longest prefix of `oid`. Of equal ones it is the last.
#[inline]
pub(super) fn owner_among<'a>(
    routes: impl Iterator<Item = (usize, &'a [u32])>,
    oid: &[u32],
) -> Option<usize> {
    let (mut owner, mut longest) = (None, 0);
    for (route, prefix) in routes {
        if prefix.len() >= longest && Place::of(oid, prefix).is_within() {
            (owner, longest) = (Some(route), prefix.len());
        }
    }
    owner
}

/// The route with the least prefix that is greater than `oid`.
#[inline]
pub(super) fn following_among<'a>(
    routes: impl Iterator<Item = (usize, &'a [u32])>,
    oid: &'a [u32],
) -> Option<usize> {
    let (mut following, mut least) = (None, oid);
    for (route, prefix) in routes {
        if Place::of(prefix, oid).is_after()
            && (following.is_none() || Place::of(prefix, least).is_before())
        {
            (following, least) = (Some(route), prefix);
        }
    }
    following
}
