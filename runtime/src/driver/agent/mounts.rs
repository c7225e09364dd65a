//! Which handler serves what in one context: the program's handlers, and the objects of the
//! configuration.

use sansnmp_core::agent::store::{ConfigStore, GrowableRows};
use sansnmp_core::agent::{Builtins, Request, RouteTable, SystemConfig};
use sansnmp_core::internal::store::Precedence;
use sansnmp_core::{Error, Oid, Result};

use super::Handler;
use super::objects::Objects;

pub(super) const SYSTEM: &[u32] = &[1, 3, 6, 1, 2, 1, 1];

pub struct Mounts {
    /// The program's.
    pub(super) handlers: Vec<(Oid, Handler)>,
    /// What the configuration serves in this context.
    served: Vec<(Oid, Precedence)>,
    pub(super) builtins: Builtins,
    system: Option<SystemConfig>,
    pub routes: RouteTable<Handler>,
    pub has_blocking_handlers: bool,
    pub has_remotes: bool,
}

impl Mounts {
    /// The mounts of a context that has these objects of its `own`.
    pub(super) fn new(
        common: &Objects,
        own: &Objects,
        is_default: bool,
        store: &ConfigStore<GrowableRows>,
    ) -> Result<Self> {
        // Under a proxy, the agent's own values would pass for the device's.
        let is_forwarded = |oid: &[u32]| own.forwards(oid) || common.forwards(oid);
        let is_shown = |(prefix, _): &&(Oid, Handler)| {
            !own.forwards(prefix.arcs()) && !own.handlers.iter().any(|it| it.0 == *prefix)
        };
        let handlers = common.handlers.iter().filter(is_shown).chain(&own.handlers);
        let builtins = own.builtins_beside(common.common_builtins()).without(is_forwarded);
        let is_other_device = own.selects_builtins() && !is_default;
        let is_served = |&(subtree, precedence): &(&[u32], Precedence)| {
            let has_group = |set: Builtins| set.without(|group| subtree.starts_with(group)) != set;
            let needs_group = precedence == Precedence::BuiltIn
                || (own.selects_builtins() && has_group(Builtins::ALL));
            match precedence {
                Precedence::Protected => !is_other_device && !own.forwards(subtree),
                _ if is_other_device && !has_group(Builtins::ALL) => false,
                _ if own.system.is_some() && subtree.starts_with(SYSTEM) => false,
                _ => !is_forwarded(subtree) && (!needs_group || has_group(builtins)),
            }
        };
        let served = store.served_subtrees().filter(is_served).map(|it| (it.0.into(), it.1));
        Self::of(handlers.cloned().collect(), served.collect(), builtins, own.system.clone())
    }

    /// The same context with other handlers.
    pub(super) fn with_handlers(&self, handlers: Vec<(Oid, Handler)>) -> Result<Self> {
        Self::of(handlers, self.served.clone(), self.builtins, self.system.clone())
    }

    fn of(
        handlers: Vec<(Oid, Handler)>,
        served: Vec<(Oid, Precedence)>,
        builtins: Builtins,
        system: Option<SystemConfig>,
    ) -> Result<Self> {
        let (mut all, mut fallbacks) = (handlers.clone(), Vec::new());
        for (subtree, precedence) in &served {
            let (instance, mut prefixes) = (subtree.child(0), handlers.iter().map(|it| &it.0));
            match precedence {
                Precedence::Protected => {
                    if let Some(prefix) = prefixes.find(|it| it.starts_with(subtree)) {
                        return Err(Error::config(format!(
                            "a handler is registered at {prefix}, which is in a configuration table"
                        )));
                    }
                }
                Precedence::Ordinary if prefixes.any(|it| it == subtree) => continue,
                Precedence::BuiltIn if prefixes.any(|it| instance.starts_with(it)) => {
                    fallbacks.push(instance);
                    continue;
                }
                _ => {}
            }
            all.push((subtree.clone(), Handler::Config));
        }
        let mut routes = RouteTable::new(all)?;
        fallbacks.into_iter().for_each(|instance| routes.put_beneath(instance, Handler::Config));
        let has_remotes = handlers.iter().any(|it| it.1.remote().is_some());
        routes.set_has_remotes(has_remotes);
        let has_blocking_handlers = handlers.iter().any(|it| it.1.blocks());
        Ok(Self { handlers, served, builtins, system, routes, has_blocking_handlers, has_remotes })
    }

    /// Gives `request` this context's built-in objects.
    #[inline]
    pub(super) fn adopt<'a>(&'a self, mut request: Request<'a>) -> Request<'a> {
        request.set_builtins(self.builtins, self.system.as_ref());
        request
    }

    /// Whether all of the context is forwarded.
    pub(super) fn is_forwarded(&self) -> bool {
        self.routes.owner_of(&[]).is_some_and(|it| it.remote().is_some())
    }

    /// Whether the configuration serves anything under `subtree` here.
    pub(super) fn serves_under(&self, subtree: &Oid) -> bool {
        self.served.iter().any(|it| it.0.starts_with(subtree))
    }

    /// What to register with an AgentX master, which takes no empty OID.
    pub(super) fn prefixes(&self) -> Vec<Oid> {
        let or_internet = |it: &Oid| if it.is_empty() { [1, 3, 6, 1].into() } else { it.clone() };
        self.handlers.iter().map(|(prefix, _)| or_internet(prefix)).collect()
    }
}
