//! The routes of an agent with a heap.

use alloc::format;
use alloc::vec::Vec;
use core::ops::Index;

use super::routes::{Routes, sealed};
use crate::error::{Error, Result};
use crate::oid::Oid;

/// Any number of handlers `H`, found by binary search and indexed by a step's route.
#[derive(Debug)]
pub struct RouteTable<H> {
    routes: Vec<Route<H>>,
    /// This many routes come first, sorted by prefix. The rest are fallbacks for built-in objects.
    mounted: usize,
    has_remotes: bool,
}

#[derive(Debug)]
struct Route<H> {
    prefix: Oid,
    /// The route that this one is nested in.
    parent: Option<usize>,
    handler: H,
}

impl<H> RouteTable<H> {
    /// The handler with the longest prefix of `oid`.
    pub fn owner_of(&self, oid: &[u32]) -> Option<&H> {
        sealed::Routes::owner(self, oid).map(|route| &self[route])
    }

    /// The table of these prefixes and handlers.
    ///
    /// # Errors
    ///
    /// If a prefix is illegal, or is given twice.
    pub fn new(mut handlers: Vec<(Oid, H)>) -> Result<Self> {
        handlers.sort_by(|(a, _), (b, _)| a.cmp(b));
        let routes = Vec::with_capacity(handlers.len());
        let mut table = Self { routes, mounted: 0, has_remotes: false };
        for (prefix, handler) in handlers {
            prefix.validate_all()?;
            if table.routes.last().is_some_and(|last| last.prefix == prefix) {
                return Err(Error::config(format!("two handlers are registered at {prefix}")));
            }
            let parent = sealed::Routes::owner(&table, prefix.arcs());
            table.routes.push(Route { prefix, parent, handler });
            table.mounted += 1;
        }
        Ok(table)
    }

    /// Serves the built-in `instance` with `handler` whenever the handler with the longest matching
    /// prefix does not have that instance.
    #[doc(hidden)]
    pub fn put_beneath(&mut self, instance: Oid, handler: H) {
        self.routes.push(Route { prefix: instance, parent: None, handler });
    }

    /// Says whether any route leads to a proxied device or a subagent.
    #[doc(hidden)]
    pub fn set_has_remotes(&mut self, has_remotes: bool) {
        self.has_remotes = has_remotes;
    }

    /// Whether a handler is mounted at exactly `prefix`.
    #[doc(hidden)]
    pub fn is_mounted(&self, prefix: &[u32]) -> bool {
        sealed::Routes::owner(self, prefix)
            .is_some_and(|it| self.routes[it].prefix.len() == prefix.len())
    }

    /// The prefix of a step's route.
    pub fn prefix_of(&self, route: usize) -> Option<&Oid> {
        Some(&self.routes.get(route)?.prefix)
    }

    fn count_up_to(&self, oid: &[u32]) -> usize {
        self.routes[..self.mounted].partition_point(|route| route.prefix.arcs() <= oid)
    }
}

impl<H> Index<usize> for RouteTable<H> {
    type Output = H;

    fn index(&self, route: usize) -> &H {
        &self.routes[route].handler
    }
}

impl<H> Routes for RouteTable<H> {}

impl<H> sealed::Routes for RouteTable<H> {
    fn prefix(&self, route: usize) -> &[u32] {
        self.routes[route].prefix.arcs()
    }

    fn owner(&self, oid: &[u32]) -> Option<usize> {
        let last = self.count_up_to(oid).checked_sub(1);
        let mut enclosing = core::iter::successors(last, |&route| self.routes[route].parent);
        enclosing.find(|&route| oid.starts_with(self.prefix(route)))
    }

    fn following(&self, oid: &[u32]) -> Option<usize> {
        Some(self.count_up_to(oid)).filter(|&route| route < self.mounted)
    }

    fn fallback(&self, oid: &[u32]) -> Option<usize> {
        (self.mounted..self.routes.len()).find(|&route| self.prefix(route) == oid)
    }

    fn is_remote(&self, _: usize) -> bool {
        self.has_remotes
    }

    fn is_on_heap(&self) -> bool {
        true
    }

    fn is_fallback(&self, route: usize) -> bool {
        route >= self.mounted
    }
}
