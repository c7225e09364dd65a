//! A second target for the same device, whose credentials change from one request to the next.

use alloc::sync::Arc;

use super::{Fleet, TargetId};
use crate::manager::peer::Remote;
use crate::manager::{Auth, ClientConfig};

impl Fleet {
    /// Adds a target with the addresses, the learned limits and the configuration of `client`.
    pub(in crate::manager) fn add_helper(&mut self, client: TargetId) -> Option<TargetId> {
        let client = self.targets.get(client)?;
        let (address, learned) = (client.address, client.learned);
        let (addresses, config) =
            (client.addresses().to_vec(), ClientConfig::clone(&client.config));
        let id = self.targets.add(&addresses, config);
        (self.targets[id].address, self.targets[id].learned) = (address, learned);
        Some(id)
    }

    /// Gives a helper another configuration. It keeps its engine and that engine's clock.
    pub(in crate::manager) fn reconfigure(&mut self, helper: TargetId, config: ClientConfig) {
        let defers_keys = self.targets.defers_keys;
        let Some(target) = self.targets.get_mut(helper) else { return };
        target.config = Arc::new(config);
        if let Some(extras) = &mut target.extras {
            let known = |state| Remote::new(state, target.config.auth.keys(), defers_keys);
            extras.remote = extras.remote.state.map_or(Remote::UNKNOWN, known);
        }
    }

    /// Has the next request of a helper begin with discovery.
    pub(in crate::manager) fn doubt_engine(&mut self, helper: TargetId) {
        if let Some(extras) = self.targets.get_mut(helper).and_then(|it| it.extras.as_mut()) {
            extras.remote.is_in_doubt = true;
        }
    }

    /// Gives `client` credentials that differ from its own only in their keys.
    pub(in crate::manager) fn replace_keys(&mut self, client: TargetId, auth: Auth) {
        if let Some(config) = self.config(client) {
            self.reconfigure(client, ClientConfig { auth, ..config.clone() });
        }
    }

    /// Counts the workarounds that `helper` has needed as those of `client`.
    pub(in crate::manager) fn share_workarounds(&mut self, helper: TargetId, client: TargetId) {
        let used = self.workarounds(helper);
        if let Some(client) = self.targets.get_mut(client) {
            client.workarounds.extend(used);
        }
    }
}
