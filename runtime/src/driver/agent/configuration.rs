//! The configuration that is in force. It never changes: a change makes a new one, and each request
//! keeps the one that admitted it.

use std::sync::Arc;

use sansnmp_core::agent::store::{ConfigError, ConfigStore, GrowableRows};
use sansnmp_core::engine::LocalEngine;
use sansnmp_core::internal::record_layer::Trust;
use sansnmp_core::v3::EngineId;
use sansnmp_core::value::StorageType;
use sansnmp_core::{Error, Prefix, Result};

use super::changes::{Changes, Edit, Rows, Vacm};
use super::contexts::{Contexts, Declared};
use crate::driver::manager::Dials;
use crate::driver::proxy::{DeviceFor, device_for};
use crate::driver::sinks::{Link, NewSender, Origin, new_sender};

pub type Store = ConfigStore<GrowableRows>;

/// What makes the clients of sinks and proxies. A program that never names it is linked without the manager.
#[derive(Clone, Copy)]
pub struct NewClients {
    sender: NewSender,
    device: DeviceFor,
}

impl NewClients {
    pub fn of<F: Dials>() -> Self {
        Self { sender: new_sender::<F>, device: device_for::<F> }
    }
}

#[derive(Clone)]
pub struct Configuration {
    pub store: Store,
    pub contexts: Arc<Contexts>,
    /// Whence messages are taken, unless from anywhere.
    pub sources: Option<Vec<Prefix>>,
    /// The program's sinks in the order in which they were added, and then the store's targets.
    pub links: Vec<(Origin, Arc<Link>)>,
    /// The certificates that have replaced those that the addresses were bound with.
    pub trust: Option<Arc<dyn Trust>>,
    new_sender: Option<NewSender>,
    engine_id: EngineId,
}

impl Configuration {
    pub(super) fn new(engine: &LocalEngine) -> Result<Self> {
        let store = Store::new(engine);
        let contexts = Arc::new(Contexts::new(Declared::default(), &store)?);
        let (sources, links, trust, new_sender) = Default::default();
        Ok(Self { store, contexts, sources, links, trust, new_sender, engine_id: *engine.id() })
    }

    /// The configuration after `changes`. Deriving keys makes it slow.
    pub(super) fn changed(
        &self,
        changes: Changes,
        uptime: u32,
        clients: Option<NewClients>,
    ) -> Result<Self> {
        let Changes { is_cleared, edits, vacm, sources, objects, contexts, trust, .. } = changes;
        let (new_sender, device_for) = clients.map(|it| (it.sender, it.device)).unzip();
        let declared = self.contexts.declared.changed(is_cleared, objects, contexts, device_for)?;
        let (mut next, mut result) = (Self { new_sender, ..self.clone() }, Ok(()));
        let Self { store, links, .. } = &mut next;
        links.retain(|(origin, _)| matches!(origin, Origin::Sink(_)) && !is_cleared);
        let edited = self.store.edit_copy(store, |rows| {
            if is_cleared {
                rows.clear();
                declared.names().for_each(|name| _ = rows.add_context(name));
            }
            rows.set_builtins(declared.builtins());
            result = edits
                .into_iter()
                .try_for_each(|edit| self.apply(edit, rows, links, (uptime, new_sender)));
            if let Some((vacm, storage)) = vacm.filter(|_| result.is_ok()) {
                rows.storage_type(storage.unwrap_or(StorageType::Permanent));
                result = match vacm {
                    Vacm::Unbuilt(vacm) => rows.add_vacm(&vacm),
                    Vacm::Built(vacm) => rows.add_vacm_config(&vacm),
                };
            }
        });
        result.and(edited.map_err(invalid))?;
        next.contexts = Arc::new(Contexts::new(declared, &next.store)?);
        next.sources.take_if(|_| is_cleared);
        sources.into_iter().for_each(|added| next.sources.get_or_insert_default().extend(added));
        next.trust = trust.or(next.trust);
        Ok(next.with_targets(self))
    }

    /// The configuration with another store, which serves the same objects.
    pub(super) fn with_store(&self, store: Store) -> Self {
        let Self { contexts, sources, links, trust, .. } = self;
        let (contexts, sources, links, trust) =
            (contexts.clone(), sources.clone(), links.clone(), trust.clone());
        Self { store, contexts, sources, links, trust, ..*self }.with_targets(self)
    }

    fn apply(
        &self,
        edit: Edit,
        rows: &mut Rows<'_>,
        links: &mut Vec<(Origin, Arc<Link>)>,
        (uptime, new_sender): (u32, Option<NewSender>),
    ) -> Result<()> {
        match edit {
            Edit::User(user) => rows.add_user_config(&user)?,
            Edit::Other(edit) => edit(rows, uptime)?,
            Edit::Sink(sink) => {
                let origin = Origin::Sink(sink.show_in(rows));
                let new_sender = new_sender.ok_or(Error::Cancelled)?;
                links.push((origin, Arc::new(Link::of_sink(*sink, &self.engine_id, new_sender)?)));
            }
            Edit::RemoveSink(target) => links.retain(|(origin, link)| match origin {
                Origin::Sink(name) if link.target() == target => {
                    rows.remove_target(name.as_bytes());
                    false
                }
                _ => true,
            }),
        }
        Ok(())
    }

    /// Gives the store's targets their links. One that is as it was `before` keeps its client and queue.
    fn with_targets(mut self, before: &Self) -> Self {
        let Self { store, links, new_sender, engine_id, .. } = &mut self;
        links.retain(|(origin, _)| matches!(origin, Origin::Sink(_)));
        for place in 0..store.target_places() {
            if let Some((target, new_sender)) = store.selected_target(place).zip(*new_sender) {
                let link = Link::of_target(store, &target, engine_id, new_sender);
                links.push((Origin::Target(place), Arc::new(link)));
            }
        }
        let mut old = Vec::from_iter(before.links.iter().map(|(_, link)| link));
        for (_, link) in links {
            if let Some(at) = old.iter().position(|it| Arc::ptr_eq(it, link) || it.is_like(link)) {
                *link = old.remove(at).clone();
            }
        }
        self
    }
}

fn invalid(error: ConfigError) -> Box<Error> {
    Error::config(error.to_string())
}
