//! Putting a new configuration in force, for the program or for a manager's SET.

use std::sync::Arc;

use sansnmp_core::agent::{Action, Job, RequestInfo, Routes};
use sansnmp_core::internal::store::TableRequest;
use sansnmp_core::{Error, Instant, Oid, Result, Value};

use super::AgentService;
use super::changes::Changes;
use super::configuration::{Configuration, NewClients, Store};
use crate::system::lock;

impl AgentService {
    /// It blocks while it derives keys and saves the result.
    pub fn reconfigure(
        &self,
        now: Instant,
        changes: Changes,
        clients: Option<NewClients>,
    ) -> Result<()> {
        changes.check()?;
        let renew = self.layers.prepare(changes.trust.as_ref())?;
        let uptime = lock(&self.state).dispatcher.uptime(now);
        let change = |current: &Arc<Configuration>| current.changed(changes, uptime, clients);
        self.update(change, renew).map(drop)
    }

    /// Saves what `change` makes of the configuration, and then puts it in force and calls `then`.
    /// Returns the old one and the new.
    fn update(
        &self,
        change: impl FnOnce(&Arc<Configuration>) -> Result<Configuration>,
        then: impl FnOnce(),
    ) -> Result<[Arc<Configuration>; 2]> {
        let mut file = lock(&self.changes_file);
        let old = self.configuration();
        let new = Arc::new(change(&old)?);
        file.as_mut().map_or(Ok(()), |file| file.save(&new.store, Some(&old.store)))?;
        lock(&self.state).configuration = new.clone();
        then();
        if let Some(master) = &self.master {
            master.follow(&|it| new.contexts.mounts(it).prefixes(), &new.store);
        }
        self.subagents.iter().for_each(|it| it.forget_mounts());
        drop(file);
        let gone =
            old.links.iter().filter(|(_, old)| !new.links.iter().any(|it| Arc::ptr_eq(&it.1, old)));
        gone.for_each(|(_, link)| link.discard_queued());
        Ok([old, new])
    }
}

/// One request's use of the objects that the configuration serves.
#[derive(Default)]
pub(super) struct ConfigRequest {
    tables: TableRequest,
    /// The configuration that a SET was tested against, and its store with the SET made.
    draft: Option<(Arc<Configuration>, Store)>,
    written: Vec<(Oid, Value)>,
    /// The configurations before and after the SET, once it is in force.
    made: Option<[Arc<Configuration>; 2]>,
}

impl ConfigRequest {
    pub(super) fn answer(
        &mut self,
        service: &AgentService,
        admitted: &Configuration,
        job: &mut Job<'_, impl Routes>,
        action: Action,
    ) {
        match action {
            Action::Get | Action::GetNext => return admitted.store.read(job),
            Action::Test => self.written.push((job.oid().into(), job.value().into())),
            // Only an AgentX master undoes a SET that is in force.
            Action::Undo if self.made.is_some() && self.take_back(service).is_err() => {
                return job.fail();
            }
            _ => {}
        }
        // Earlier SETs may have changed the rows since this one was admitted.
        let (base, copy) = self.draft.get_or_insert_with(|| {
            let current = service.configuration();
            (current.clone(), current.store.clone())
        });
        self.tables.answer(job, action, [&admitted.store, &base.store], copy);
    }

    /// Must follow every commit. After a SET's last commit it saves the change and puts it in force.
    pub(super) fn conclude(
        &mut self,
        service: &AgentService,
        admitted: &Configuration,
        job: &mut Job<'_, impl Routes>,
    ) {
        let Some((base, copy)) = self.draft.as_ref().filter(|_| self.tables.is_due(job)) else {
            return;
        };
        let change = |current: &Arc<Configuration>| {
            let store = match Arc::ptr_eq(current, base) {
                true => copy.clone(),
                false => self.repeat(job.info(), &admitted.store, &current.store)?,
            };
            Ok(current.with_store(store))
        };
        match service.update(change, || {}) {
            Ok(made) => self.made = Some(made),
            Err(error) => {
                tracing::warn!(target: "sansnmp::agent", { snmp.source = %job.info().source, %error }, "undoing a SET of the configuration");
                self.tables.revoke(job);
            }
        }
    }

    /// Makes the SET again, in a store that the program has changed since the SET was tested.
    fn repeat(
        &self,
        request: &RequestInfo<'_>,
        admitted: &Store,
        current: &Store,
    ) -> Result<Store> {
        let mut copy = current.clone();
        let mut results = self.written.iter().map(|(oid, value)| {
            admitted.write(request, oid.arcs(), value.into(), current, &mut copy)
        });
        let is_made = results.all(|it| it.is_ok());
        is_made.then_some(copy).ok_or_else(changed_meanwhile)
    }

    fn take_back(&mut self, service: &AgentService) -> Result<()> {
        let Some([before, after]) = self.made.take() else { return Ok(()) };
        let change = |current: &Arc<Configuration>| {
            let is_same = Arc::ptr_eq(current, &after);
            is_same.then(|| current.with_store(before.store.clone())).ok_or_else(changed_meanwhile)
        };
        service.update(change, || {}).map(drop)
    }
}

fn changed_meanwhile() -> Box<Error> {
    Error::config("the program has changed the same rows meanwhile")
}
