//! Changes to a running agent.

use std::fmt;
use std::sync::Arc;

use sansnmp_core::agent::store::ConfigTables;
use sansnmp_core::agent::{
    Builtins, CommunityConfig, Rows, SyncHandler, SystemConfig, Table, Variable,
};
use sansnmp_core::manager::Auth;
use sansnmp_core::v3::UsmUserConfig;
use sansnmp_core::vacm::{SecurityModel, VacmBuilder, VacmConfig};
use sansnmp_core::value::StorageType;
use sansnmp_core::{Oid, Prefix, Value, Version, typed};

use super::context_objects::ContextObjects;
use crate::driver::agent::handler::MibHandler;
use crate::driver::agent::{Changes, Handler};
use crate::driver::proxy::Proxy;
use crate::driver::sinks::Sink;

/// Changes to an agent's configuration, which take effect together or not at all. An agent's
/// `reconfigure` and its builder's `configure` give you one to fill in.
///
/// It has the builder's methods for everything that can change, and methods that remove things.
/// Adding a community, user, view or handler replaces the one that has its name or its OID. Removing
/// something that does not exist is no error.
///
/// The changes are made in the order of the calls, except that [`clear`](Self::clear) and
/// [`unmount`](Self::unmount) come first, and [`vacm`](Self::vacm) last.
#[derive(Default)]
#[must_use]
pub struct AgentChange {
    #[doc(hidden)]
    pub changes: Changes,
}

impl AgentChange {
    crate::agent_settings!(changes);

    /// Removes all the communities, users, grants, contexts, VACM rows, sinks and proxies that the
    /// program has given, and undoes `allow`, `versions` and `config_tables`. Use it to give the whole
    /// configuration anew, as when its file is read again. Other mounts stay, and so do the contexts
    /// that have some of their own.
    ///
    /// The result is what a restart would give: the rows that managers have created stay, and so does
    /// a manager's change to a row that the program gives again as it was.
    pub fn clear(mut self) -> Self {
        self.changes.is_cleared = true;
        self
    }

    /// Removes a community, with its place in a group and its grant.
    pub fn remove_community(self, community: impl AsRef<[u8]>) -> Self {
        let community = zeroize::Zeroizing::new(community.as_ref().to_vec());
        self.edit(move |rows| _ = rows.remove_community(&community))
    }

    /// Removes a user, with its place in a group and its grant. Its next message is refused, on an open
    /// connection too.
    pub fn remove_user(self, name: impl AsRef<[u8]>) -> Self {
        let name = name.as_ref().to_vec();
        self.edit(move |rows| _ = rows.remove_user(&name))
    }

    /// Gives an existing user the passwords or keys that `configure` sets, and leaves its access as it
    /// is. Like a manager's key change, and unlike `usm_user`, this is saved in the `changes_file`.
    pub fn change_keys(
        mut self,
        name: impl AsRef<[u8]>,
        configure: impl FnOnce(UsmUserConfig) -> UsmUserConfig,
    ) -> Self {
        let user = configure(UsmUserConfig::new(name));
        self.changes.try_edit(move |rows, _| rows.set_keys_of(&user));
        self
    }

    /// Takes a community, user or certificate out of its VACM group.
    pub fn remove_member(self, name: impl AsRef<[u8]>, model: SecurityModel) -> Self {
        let name = zeroize::Zeroizing::new(name.as_ref().to_vec());
        self.edit(move |rows| _ = rows.remove_member(&name, model))
    }

    /// Removes a VACM group's members and access entries.
    pub fn remove_group(self, group: impl Into<String>) -> Self {
        let group = group.into();
        self.edit(move |rows| _ = rows.remove_group(group.as_bytes()))
    }

    /// Removes a VACM view. An access entry that names it then grants nothing.
    pub fn remove_view(self, view: impl Into<String>) -> Self {
        let view = view.into();
        self.edit(move |rows| _ = rows.remove_view(view.as_bytes()))
    }

    /// Removes the sinks that were added with this target, written the same way. Notifications that
    /// are queued for them are dropped, with a warning.
    pub fn remove_sink(mut self, target: impl ToString) -> Self {
        self.changes.remove_sink(target.to_string());
        self
    }

    /// Removes a context, with the objects and proxies that are mounted in it. The default context
    /// loses only those.
    pub fn remove_context(mut self, name: impl AsRef<[u8]>) -> Self {
        let name = name.as_ref().to_vec();
        self.changes.contexts.push((name.clone(), None));
        self.edit(move |rows| _ = rows.remove_context(&name))
    }

    /// Removes a row from sysORTable.
    pub fn remove_capability(mut self, id: Oid) -> Self {
        self.changes.edit(move |rows, uptime| _ = rows.remove_capability(id.arcs(), uptime));
        self
    }

    /// Stops serving what was mounted for all contexts at `subtree` or under it. A request that
    /// has been admitted already may still call them.
    pub fn unmount(mut self, subtree: Oid) -> Self {
        self.changes.objects.unmounted.push(subtree);
        self
    }

    /// Replaces the certificates of every TLS and DTLS address. New sessions get the new own
    /// certificate. The peer of an open session is mapped again at its next message, and its session is
    /// closed if it is no longer trusted.
    #[cfg(feature = "certificates")]
    pub fn certificates(mut self, certificates: &crate::secure::Certificates) -> Self {
        self.changes.trust = Some(Arc::new(certificates.clone()));
        self
    }

    /// The agent that takes the change can always send.
    const fn with_sender(self) -> Self {
        self
    }
}

impl fmt::Debug for AgentChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AgentChange").finish_non_exhaustive()
    }
}
