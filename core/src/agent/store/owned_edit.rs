//! Changes to a configuration on the heap, from the owned types.

use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::net::SocketAddr;

use super::config_edit::ConfigEdit;
use super::config_store::ConfigStore;
use super::declarations::{AccessRow, Target};
use super::growable_rows::GrowableRows;
use super::schema::{INDEX, Table, address};
use crate::agent::{CommunityConfig, SystemConfig, User};
use crate::error::Result;
use crate::manager::{ClientConfig, Credentials};
use crate::notification::NotificationKind;
use crate::v3::UsmUserConfig;
use crate::vacm::{SecurityModel, VacmBuilder, VacmConfig};
use crate::version::Version;

impl ConfigEdit<'_, GrowableRows> {
    /// Sets the values of the system group. A manager's change to sysContact, sysName or sysLocation
    /// stays in force unless the program gives that object another value than before.
    pub fn set_system(&mut self, system: SystemConfig) -> &mut Self {
        self.set_system_rows(&system.borrowed());
        self.store.storage.system = Arc::new(system);
        self
    }
}

/// For the adapters.
#[doc(hidden)]
impl ConfigEdit<'_, GrowableRows> {
    pub fn add_community_config(&mut self, community: &CommunityConfig) {
        self.add_community(community.borrowed());
    }

    pub fn add_user_config(&mut self, user: &UsmUserConfig) -> Result<()> {
        user.validate()?;
        let keys = user.localize(&self.store.settings.engine_id)?;
        let (sources, may_write) = (user.sources.borrowed(), user.may_write);
        self.add_user(User { name: user.name(), keys: keys.as_ref(), sources, may_write });
        Ok(())
    }

    pub fn set_keys_of(&mut self, user: &UsmUserConfig) -> Result<()> {
        user.validate()?;
        let keys = user.localize(&self.store.settings.engine_id)?;
        self.set_keys(user.name(), &keys.ok_or_else(|| user.error("its new keys are missing"))?);
        Ok(())
    }

    pub fn add_vacm_config(&mut self, vacm: &VacmConfig) -> Result<()> {
        self.add_tables(&vacm.tables)
    }

    /// Its access entries may also name the views that the store has already.
    pub fn add_vacm(&mut self, vacm: &VacmBuilder) -> Result<()> {
        #[cfg(feature = "std")]
        vacm.warn_of_repeats();
        self.add_tables(vacm)
    }

    fn add_tables(&mut self, VacmBuilder { members, entries, views }: &VacmBuilder) -> Result<()> {
        // To the tables an empty name means no view, so a view of that name gets one that is free.
        let mut unnamed = String::from("(unnamed)");
        while views.contains_key(&unnamed) {
            unnamed.push('_');
        }
        fn or_else<'a>(name: &'a str, unnamed: &'a str) -> &'a [u8] {
            if name.is_empty() { unnamed } else { name }.as_bytes()
        }
        for (name, view) in views {
            // In the order of the rows, no row has to be moved to make room for another.
            let mut families = Vec::from_iter(view.lines().iter().map(|it| it.as_subtree()));
            families.sort_by_key(|it| (it.oid.len(), it.oid));
            self.add_families(or_else(name, &unnamed), &mut families.into_iter());
        }
        for entry in entries {
            let is_defined = |name: &&String| {
                views.contains_key(*name)
                    || self.store.find(Table::View, &[or_else(name, &unnamed)]).is_some()
            };
            if let Some(name) = entry.views.iter().flatten().find(|name| !is_defined(name)) {
                return Err(entry.undefined_view(name));
            }
            let views = entry
                .views
                .each_ref()
                .map(|it| it.as_deref().map_or(&[][..], |it| or_else(it, &unnamed)));
            self.add_access(AccessRow { entry: entry.as_entry(), views });
        }
        // A later row replaces an earlier one. The first member counts, and one model before any.
        for is_any in [true, false] {
            let members = members.iter().rev().filter(|it| (it.1 == SecurityModel::Any) == is_any);
            for (name, model, group) in members {
                self.add_member(name.expose(), *model, group.as_bytes());
            }
        }
        self.use_vacm();
        Ok(())
    }

    /// Shows in the tables a sink that the adapter notifies by its own means, so that managers can
    /// see it and give it a filter. Returns the name of its rows.
    pub fn show_sink(
        &mut self,
        name: &str,
        (kind, peer): (NotificationKind, Option<SocketAddr>),
        ClientConfig { auth, settings, .. }: &ClientConfig,
    ) -> String {
        let names = (1..)
            .map(|count| if count == 1 { name.into() } else { alloc::format!("{name}#{count}") });
        let mut free =
            names.filter(|it: &String| self.store.find(Table::Address, &[it.as_bytes()]).is_none());
        let name = free.next().unwrap_or_default();
        // Only the version of these is read, and the real ones would hash their passwords here.
        let credentials = match auth.version() {
            Version::V1 => Credentials::v1(&[]),
            Version::V2c => Credentials::v2c(&[]),
            Version::V3 => crate::manager::UsmCredentials::new(&[]).into(),
        };
        let retries = settings.retry.retries.try_into().unwrap_or(u8::MAX);
        let target =
            Target { kind, address: peer, credentials, timeout: settings.timeout, retries };
        let (who, storage) = (auth.principal(), self.storage);
        self.storage_type(crate::value::StorageType::ReadOnly).with_room(|edit| {
            let at = edit.put_target(name.as_bytes(), &target, (who.name, who.model, who.level))?;
            edit.store.set(at, address::IS_SINK, &[])
        });
        self.storage_type(storage);
        name
    }
}

/// For the adapters.
#[doc(hidden)]
impl ConfigStore<GrowableRows> {
    /// Whether managers can change more than the system group.
    pub fn is_changed_by_managers(&self) -> bool {
        self.entries().any(|entry| entry.is_protected())
    }

    /// The index and the cells of each row of sysORTable that is served, and sysORLastChange.
    pub fn capabilities(&self) -> (alloc::vec::Vec<(u32, [crate::Value; 3])>, u32) {
        let is_served = self.entries().any(|entry| entry.table == Table::Capability);
        let rows = self.all(Table::Capability).filter(|_| is_served).map(|row| {
            let cell = |at| row.value(INDEX + at, &[]).map_or(crate::Value::Null, Into::into);
            (row.number(INDEX), [1, 2, 3].map(cell))
        });
        (rows.collect(), self.row(self.scalar(Table::CapabilitiesChanged)).number(INDEX))
    }

    /// The contexts, among them the default one.
    pub fn contexts(&self) -> impl Iterator<Item = &[u8]> {
        self.all(Table::Context).map(|row| row.bytes(INDEX))
    }
}
