//! What the program mounts, in every context or in one, and the handlers behind its scalars and tables.

use std::sync::Arc;

use sansnmp_core::agent::{
    Builtins, ReadOnlyRows, ReadOnlyTable, Reply, RequestInfo, Scalar, SyncHandler, SystemConfig,
    Variable,
};
use sansnmp_core::internal::NextCells;
use sansnmp_core::{Oid, Result, Value, typed};

use super::Handler;
use crate::driver::proxy::Proxy;
use crate::driver::remote::Remote;

/// What is mounted.
#[derive(Clone, Default)]
pub(super) struct Objects {
    pub(super) handlers: Vec<(Oid, Handler)>,
    builtins: Option<Builtins>,
    /// The OIDs of the built-in groups that a recording takes the place of.
    replaced_groups: Vec<Oid>,
    /// Only a context has one here. The agent's is in its store, where managers can change it.
    pub(super) system: Option<SystemConfig>,
}

impl Objects {
    pub(super) fn apply(
        &mut self,
        changes: ObjectChanges,
        device_for: &mut dyn FnMut(Proxy) -> Result<Arc<dyn Remote>>,
    ) -> Result<()> {
        let ObjectChanges {
            unmounted,
            handlers: mut added,
            proxies,
            builtins,
            replaced_groups,
            system,
        } = changes;
        for (subtree, proxy) in proxies {
            added.push((subtree, Handler::Remote(device_for(proxy)?)));
        }
        self.handlers.retain(|(prefix, _)| {
            // A scalar may be named with its final 0, and is mounted without.
            !unmounted.iter().any(|it| prefix.starts_with(it) || *it == prefix.child(0))
                && !added.iter().any(|(new, _)| new == prefix)
        });
        self.handlers.extend(added);
        self.replaced_groups.retain(|it| builtins.is_none() && !replaced_groups.contains(it));
        self.replaced_groups.extend(replaced_groups);
        (self.builtins, self.system) = (builtins.or(self.builtins), system.or(self.system.take()));
        Ok(())
    }

    pub(super) fn remove_proxies(&mut self) {
        self.handlers.retain(|(_, handler)| handler.remote().is_none());
    }

    pub(super) fn is_empty(&self) -> bool {
        self.handlers.is_empty() && !self.selects_builtins() && self.system.is_none()
    }

    /// Whether `oid` is in a subtree that goes to a proxied device.
    pub(super) fn forwards(&self, oid: &[u32]) -> bool {
        self.handlers
            .iter()
            .any(|(prefix, it)| it.remote().is_some() && oid.starts_with(prefix.arcs()))
    }

    /// Whether it has built-in groups of its own choice, and so may stand for another device.
    pub(super) fn selects_builtins(&self) -> bool {
        self.builtins.is_some() || !self.replaced_groups.is_empty()
    }

    /// The groups of an agent that has these objects for all contexts.
    pub(super) fn common_builtins(&self) -> Builtins {
        self.builtins_beside(Builtins::ALL)
    }

    /// A context's groups, in an agent that has the groups `common`.
    pub(super) fn builtins_beside(&self, common: Builtins) -> Builtins {
        let system = if self.system.is_some() { Builtins::SYSTEM } else { Builtins::NONE };
        let is_replaced = |group: &[u32]| self.replaced_groups.iter().any(|it| it.arcs() == group);
        self.builtins.unwrap_or(common).without(is_replaced) | system
    }
}

/// What is to be mounted and unmounted.
#[derive(Default)]
pub struct ObjectChanges {
    pub unmounted: Vec<Oid>,
    pub handlers: Vec<(Oid, Handler)>,
    pub proxies: Vec<(Oid, Proxy)>,
    pub builtins: Option<Builtins>,
    replaced_groups: Vec<Oid>,
    pub system: Option<SystemConfig>,
}

impl ObjectChanges {
    pub fn set_builtins(&mut self, builtins: Builtins) {
        (self.builtins, self.replaced_groups) = (Some(builtins), Vec::new());
    }

    /// Turns off each built-in group for whose OID `is_replaced` returns true.
    pub fn replace_builtins(&mut self, is_replaced: impl Fn(&[u32]) -> bool) {
        _ = Builtins::ALL.without(|group| {
            self.replaced_groups.extend(is_replaced(group).then(|| group.into()));
            false
        });
    }

    pub fn add_scalar<V: Into<Value>>(
        &mut self,
        oid: Oid,
        read: impl Fn() -> V + Send + Sync + 'static,
    ) {
        let object = object_of(oid);
        self.add_computed(object.clone(), false, move |ask| {
            let value = read().into();
            ask(&Scalar::new(object.arcs(), || &value));
        });
    }

    pub fn add_variable(&mut self, oid: Oid, variable: &Variable) {
        let handler = Handler::Quick(Arc::new(variable.handler(&oid)));
        self.handlers.push((object_of(oid), handler));
    }

    pub fn add_computed_table<I, K, const N: usize>(
        &mut self,
        entry: Oid,
        columns: [u32; N],
        rows: impl Fn() -> I + Send + Sync + 'static,
    ) where
        I: IntoIterator<Item = (K, [Value; N])>,
        K: AsRef<[u32]>,
    {
        self.add_computed(entry.clone(), true, move |ask| {
            let rows = Vec::from_iter(rows());
            let table = ReadOnlyTable::new(
                entry.arcs(),
                &columns,
                || &rows,
                |(_, cells), column| {
                    let (_, value) =
                        columns.iter().zip(cells).find(|(known, _)| **known == column)?;
                    (!value.is_exception()).then(|| value.as_value_ref())
                },
            );
            ask(&table.indexed_by(|(index, _)| index));
        });
    }

    pub fn add_typed<R: typed::Objects>(
        &mut self,
        handler: impl SyncHandler + Send + Sync + 'static,
    ) {
        let handler: Arc<dyn SyncHandler + Send + Sync> = Arc::new(handler);
        let mount = |prefix: &&[u32]| (Oid::from(*prefix), Handler::Quick(handler.clone()));
        self.handlers.extend(R::PREFIXES.iter().map(mount));
    }

    pub fn add_computed_rows<I: IntoIterator<Item: typed::Objects>>(
        &mut self,
        rows: impl Fn() -> I + Send + Sync + 'static,
    ) {
        self.add_typed::<I::Item>(ReadOnlyRows::new(rows));
    }

    fn add_computed(
        &mut self,
        prefix: Oid,
        is_table: bool,
        lend: impl Fn(Ask<'_>) + Send + Sync + 'static,
    ) {
        self.handlers.push((prefix, Handler::Quick(Arc::new(Computed { lend, is_table }))));
    }
}

/// A scalar is mounted above its instance, so that it can answer noSuchInstance.
fn object_of(oid: Oid) -> Oid {
    oid.arcs().strip_suffix(&[0]).map(Oid::from).unwrap_or(oid)
}

type Ask<'a> = &'a mut dyn FnMut(&dyn SyncHandler);

/// For each lookup it computes owned values, and lends out a handler that borrows them.
struct Computed<F> {
    lend: F,
    is_table: bool,
}

impl<F: Fn(Ask<'_>)> SyncHandler for Computed<F> {
    fn get(&self, request: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        (self.lend)(&mut |handler| handler.get(request, oid, reply));
    }

    fn get_next(&self, request: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        (self.lend)(&mut |handler| handler.get_next(request, oid, reply));
    }

    fn get_next_cells(&self, oid: &[u32], cells: &mut NextCells) -> bool {
        let mut has_read = false;
        if self.is_table {
            (self.lend)(&mut |handler| has_read = handler.get_next_cells(oid, cells));
        }
        has_read
    }
}
