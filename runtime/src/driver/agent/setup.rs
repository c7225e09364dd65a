//! What an agent's builder collects, and making an agent of it.

use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use sansnmp_core::agent::{Builtins, Dispatcher};
use sansnmp_core::{Instant, Result};

use super::changes::Changes;
use super::changes_file::ChangesFile;
use super::configuration::{Configuration, NewClients};
use super::events::EventHook;
use super::objects::ObjectChanges;
use super::subagents::{StartMaster, Subagents};
use super::{AgentService, State};
use crate::driver::master::MasterSocket;
use crate::driver::server::{Addresses, IdentitySetup, Listen, SecureLayers, Server, Sockets};
use crate::driver::subagent::{Link, Master};
use crate::system::address::AGENT_PORT;
use crate::system::{OnDrop, lock};

#[derive(Default)]
pub struct AgentSetup {
    pub listen: Listen,
    pub identity: IdentitySetup,
    pub changes: Changes,
    pub changes_file: Option<PathBuf>,
    /// Present once the agent may come to have a sink, a target or a proxy.
    pub clients: Option<NewClients>,
    pub on_event: Option<EventHook>,
    pub master: Option<Master>,
    pub master_sockets: Vec<MasterSocket>,
    pub start_master: Option<StartMaster>,
}

/// The `AgentBuilder` of any adapter, or the `ContextObjects` of one context. Use it as a bound; only
/// this library implements it.
pub trait AnyAgentBuilder {
    #[doc(hidden)]
    fn objects_mut(&mut self) -> &mut ObjectChanges;
}

impl AgentSetup {
    /// Checks everything, binds the sockets, counts the boot and derives the keys. It blocks.
    pub fn finish(self, now: Instant) -> Result<Arc<Server<AgentService>>> {
        self.finish_with(now, |listen| listen.bind(AGENT_PORT))
    }

    pub fn finish_with(
        self,
        now: Instant,
        bind: fn(&mut Listen) -> Result<(Sockets, Addresses)>,
    ) -> Result<Arc<Server<AgentService>>> {
        let Self {
            mut listen,
            identity,
            mut changes,
            changes_file,
            clients,
            on_event,
            master,
            master_sockets,
            start_master,
        } = self;
        let master = master.map(Link::new).transpose()?;
        listen.has_master = master.is_some();
        if listen.is_empty() && master.is_some() {
            changes.objects.builtins = Some(Builtins::NONE);
        }
        changes.check()?;
        let layers = SecureLayers::of(&mut listen);
        layers.prepare(changes.trust.as_ref())?();
        let (sockets, addresses) = bind(&mut listen)?;
        let subagents =
            start_master.map(|it| Subagents::bind(&master_sockets, it, now)).transpose()?;
        let mut changes_file = changes_file.as_deref().map(ChangesFile::lock).transpose()?;
        let (identity, engine, state_file) = identity.start(now)?;

        let mut configuration = Configuration::new(&engine)?.changed(changes, 0, clients)?;
        if let Some(file) = &mut changes_file {
            let mut store = configuration.store.clone();
            file.restore(&mut store)?;
            // A saved change that the program has overridden must not come back at a later start.
            file.save(&store, None)?;
            configuration = configuration.with_store(store);
        } else if configuration.store.is_changed_by_managers() {
            tracing::warn!(target: "sansnmp::agent", "the users, keys and targets that managers set will be lost when the agent stops, since it has no file for them");
        }
        if let Some(master) = &master {
            master.follow(&|it| configuration.contexts.mounts(it).prefixes(), &configuration.store);
        }
        let dispatcher = Dispatcher::new(Some(engine), now);
        let state = State { dispatcher, configuration: Arc::new(configuration), quiet_until: now };
        let service = Arc::new(AgentService {
            state: Mutex::new(state),
            identity,
            master,
            subagents,
            addresses: addresses.clone(),
            layers,
            saves_changes: changes_file.is_some(),
            changes_file: Mutex::new(changes_file),
            on_event,
            schedule: Default::default(),
            set_queue: Default::default(),
            joining_remotes: Mutex::default(),
            transactions: Default::default(),
            dropped_for_remotes: Mutex::default(),
            spare_buffers: Mutex::default(),
        });
        let closing = Arc::downgrade(&service);
        let close = OnDrop(move || {
            let service = closing.upgrade();
            service
                .iter()
                .for_each(|it| lock(&it.changes_file).iter_mut().for_each(ChangesFile::close));
        });
        let server = Server::new(service, (sockets, addresses), listen.limits, (state_file, close));
        let service = Arc::downgrade(&server.service);
        server.control.on_stop(move || service.upgrade().iter().for_each(|it| it.handle_stop()));
        Ok(server)
    }
}

impl fmt::Debug for AgentSetup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AgentSetup").field("listen", &self.listen).finish_non_exhaustive()
    }
}
