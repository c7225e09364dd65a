//! Being an AgentX master: mounting what subagents register, among the agent's own objects.

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::sync::{Arc, Mutex};

use sansnmp_core::agent::{Builtins, Reply, RequestInfo, SyncHandler};
use sansnmp_core::internal::agentx::master::{Host, OWN_PRIORITY, SECURITY_SUBTREES};
use sansnmp_core::{Instant, Oid, Result, Value, VarBind};

use super::configuration::{Configuration, Store};
use super::mounts::{Mounts, SYSTEM};
use super::objects::ObjectChanges;
use super::{AgentService, Handler};
use crate::driver::master::{self, MasterHost, MasterSocket, Registered, SharedMaster};
use crate::driver::server::Server;
use crate::system::{System, lock};

const SYS_OR_LAST_CHANGE: [u32; 8] = [1, 3, 6, 1, 2, 1, 1, 8];
const SYS_OR_TABLE: [u32; 8] = [1, 3, 6, 1, 2, 1, 1, 9];

/// Starts the master's tasks. Only a builder that is given a socket names this function, so the linker
/// leaves the master's protocol out of other programs.
pub type StartMaster = fn(&Server<AgentService>) -> io::Result<()>;

pub fn start_master<S: System>(server: &Server<AgentService>) -> io::Result<()> {
    let Some(subagents) = &server.service.subagents else { return Ok(()) };
    master::start::<S>(&subagents.master, &server.service, &server.control)
}

pub struct Subagents {
    pub master: Arc<SharedMaster>,
    pub start: StartMaster,
    /// By context. It is brought up to date by the first request after a change, so that a subagent's
    /// many registrations do not each rebuild the routes.
    merged: Mutex<HashMap<Vec<u8>, Merged>>,
}

/// A context's mounts with the subagents' among them, and what they were made from.
struct Merged {
    own: Arc<Mounts>,
    changes: usize,
    all: Arc<Mounts>,
}

impl Subagents {
    pub(super) fn bind(sockets: &[MasterSocket], start: StartMaster, now: Instant) -> Result<Self> {
        Ok(Self { master: SharedMaster::bind(sockets, now)?, start, merged: Mutex::default() })
    }

    pub(super) fn mounts(&self, context: &[u8], own: &Arc<Mounts>, store: &Store) -> Arc<Mounts> {
        if own.is_forwarded() {
            return own.clone();
        }
        let (mut merged, changes) = (lock(&self.merged), self.master.changes());
        let is_current = |it: &&Merged| it.changes == changes && Arc::ptr_eq(&it.own, own);
        if let Some(current) = merged.get(context).filter(is_current) {
            return current.all.clone();
        }
        // The master has refused every subtree that the routes would.
        let all = merge(own, self.master.registered(context), store).map_or(own.clone(), Arc::new);
        merged.insert(context.into(), Merged { own: own.clone(), changes, all: all.clone() });
        all
    }

    /// Lets go of the handlers of a configuration that has been replaced.
    pub(super) fn forget_mounts(&self) {
        let old = std::mem::take(&mut *lock(&self.merged));
        drop(old);
    }
}

fn merge(own: &Mounts, registered: Registered, store: &Store) -> Result<Mounts> {
    let Registered { subtrees, capabilities, capabilities_changed } = registered;
    let mut all = BTreeMap::from_iter(own.handlers.iter().cloned());
    if let Some(changed) = capabilities_changed.filter(|_| has_capabilities(own)) {
        let (mut rows, own_change) = store.capabilities();
        rows.retain(|_| own.serves_under(&SYS_OR_TABLE.into()));
        rows.extend(capabilities.into_iter().map(|it| {
            (
                it.index,
                [
                    it.id.into(),
                    Value::OctetString(it.description.into()),
                    Value::TimeTicks(it.uptime),
                ],
            )
        }));
        let mut objects = ObjectChanges::default();
        objects.add_scalar(SYS_OR_LAST_CHANGE.into(), move || {
            Value::TimeTicks(changed.max(own_change))
        });
        objects.add_computed_table(Oid::from(SYS_OR_TABLE).child(1), [2, 3, 4], move || {
            Vec::from_iter(rows.iter().map(|(index, cells)| ([*index], cells.clone())))
        });
        objects.handlers.into_iter().for_each(|(prefix, it)| _ = all.entry(prefix).or_insert(it));
    }
    for (subtree, priority, subagent) in subtrees {
        if priority < OWN_PRIORITY || !is_own(own, &subtree) {
            all.insert(subtree, Handler::Remote(subagent));
        }
    }
    // The security MIBs and the built-in objects stay the agent's under a subagent's shorter subtree.
    for kept in SECURITY_SUBTREES.iter().map(|&it| Oid::from(it)).chain(own.builtins.objects()) {
        let owner = (0..kept.len()).rev().find_map(|len| all.get(&kept.arcs()[..len]));
        if owner.is_some_and(Handler::is_subagent) && !all.contains_key(&kept) {
            let handler =
                own.routes.owner_of(kept.arcs()).filter(|it| !matches!(it, Handler::Config));
            all.insert(
                kept,
                handler.cloned().unwrap_or_else(|| Handler::Quick(Arc::new(NoObjects))),
            );
        }
    }
    own.with_handlers(all.into_iter().collect())
}

/// Whether the context's sysORTable is the agent's to fill, and not a recording's or a device's.
fn has_capabilities(own: &Mounts) -> bool {
    own.builtins.contains(Builtins::SYSTEM) || own.serves_under(&SYSTEM.into())
}

/// Whether the agent itself counts as having registered exactly `subtree`.
fn is_own(own: &Mounts, subtree: &Oid) -> bool {
    own.routes.is_mounted(subtree.arcs())
        || (subtree.arcs() == SYS_OR_TABLE && has_capabilities(own))
        || own.builtins.objects().any(|it| it == *subtree)
}

/// It lets the built-in objects show.
struct NoObjects;

impl SyncHandler for NoObjects {
    fn get(&self, _: &RequestInfo<'_>, _: &[u32], _: &mut Reply<'_>) {}

    fn get_next(&self, _: &RequestInfo<'_>, _: &[u32], _: &mut Reply<'_>) {}
}

impl MasterHost for AgentService {
    fn at(&self, uptime: u32) -> impl Host + Send {
        AgentNow { configuration: self.configuration(), uptime }
    }

    fn notify(&self, now: Instant, uptime: Option<u32>, trap_oid: &Oid, varbinds: &[VarBind]) {
        self.enqueue(self.begin_round_at(now, uptime, trap_oid, varbinds), false);
    }
}

struct AgentNow {
    configuration: Arc<Configuration>,
    uptime: u32,
}

impl Host for AgentNow {
    fn uptime(&self) -> u32 {
        self.uptime
    }

    fn has_context(&self, context: &[u8]) -> bool {
        let Configuration { store, contexts, .. } = &*self.configuration;
        context.is_empty()
            || (store.contexts().any(|it| it == context)
                && !contexts.mounts(context).is_forwarded())
    }

    fn serves(&self, context: &[u8], subtree: &Oid) -> bool {
        is_own(self.configuration.contexts.mounts(context), subtree)
    }
}
