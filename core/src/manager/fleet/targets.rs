//! The targets of a fleet. There may be a million, so each is kept small.

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::sync::{Arc, Weak};
use alloc::vec::Vec;
use core::net::{Ipv4Addr, SocketAddr};
use core::ops::{Index, IndexMut};

use slab::Slab;

use crate::manager::ClientConfig;
use crate::manager::end_check::KnownEnds;
use crate::manager::learned_limits::Learned;
use crate::manager::peer::{Peer, Remote};
use crate::manager::scope::Scope;
use crate::time::Instant;
use crate::workaround::Workarounds;

/// How many different configurations are looked through for one to share.
const RECENT_CONFIGS: usize = 64;

/// How many targets keep their MAC and cipher set up, at about a kilobyte each. With fewer than are in
/// flight, a reply would not find what was set up for its request.
const PREPARED_TARGETS: usize = 256;

/// Identifies a target of a [`Fleet`](super::Fleet). The ID becomes invalid when the target is removed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TargetId {
    pub(super) slot: u32,
    serial: u32,
}

#[derive(Debug)]
pub(super) struct Target {
    serial: u32,
    pub(super) config: Arc<ClientConfig>,
    pub(super) address: SocketAddr,
    /// Absent for most targets, which have a community and one address.
    pub(super) extras: Option<Box<Extras>>,
    pub(super) learned: Learned,
    pub(super) workarounds: Workarounds,
    pub(super) calls: u32,
}

#[derive(Debug, Default)]
pub(super) struct Extras {
    pub(super) remote: Remote,
    candidates: Vec<SocketAddr>,
    /// Boxed, since every SNMPv3 target has extras and few verify their walks.
    pub(super) ends: Option<Box<KnownEnds>>,
    pub(super) traffic: Traffic,
}

/// Counts for one target, which wrap.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    /// The messages that were sent, retries included.
    pub sent: u32,
    /// The retries.
    pub retried: u32,
    /// The replies in which a walk left out rows for their names.
    pub illegal_names: u32,
}

impl Target {
    /// Raises a count if the target has extras, which it has once its traffic has been asked for.
    #[inline]
    pub(super) fn count(&mut self, which: impl FnOnce(&mut Traffic) -> &mut u32) {
        if let Some(extras) = &mut self.extras {
            let count = which(&mut extras.traffic);
            *count = count.wrapping_add(1);
        }
    }

    pub(super) fn set_addresses(&mut self, addresses: &[SocketAddr]) {
        if let [first, others @ ..] = addresses {
            (self.address, self.learned) = (*first, Learned::default());
            if !others.is_empty() || self.extras.is_some() {
                self.extras.get_or_insert_default().candidates = addresses.into();
            }
        }
    }

    pub(super) fn known_ends(&mut self) -> &mut KnownEnds {
        self.extras.get_or_insert_default().ends.get_or_insert_default()
    }

    /// Whether it has an engine, which other fleets are to be told of.
    #[inline]
    pub(super) fn shares_engines(&self) -> bool {
        #[cfg(feature = "std")]
        return self.config.engine_cache.is_some()
            && self.config.auth.version() == crate::Version::V3;
        #[cfg(not(feature = "std"))]
        false
    }

    /// Whether slow hashing has yet to be done before it can be sent a request.
    #[inline]
    pub(super) fn lacks_keys(&self) -> bool {
        let remote = self.extras.as_ref().map(|extras| &extras.remote);
        match remote.filter(|remote| remote.state.is_some()) {
            Some(remote) => remote.awaits_keys,
            None => self.config.auth.keys().is_slow_to_localize(),
        }
    }

    /// Every address that a request may go to.
    pub(super) fn addresses(&self) -> &[SocketAddr] {
        match self.extras.as_deref() {
            Some(Extras { candidates, .. }) if !candidates.is_empty() => candidates,
            _ => core::slice::from_ref(&self.address),
        }
    }

    /// `no_remote` stands in for the engine of a target that has a community.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(super) fn peer<'a>(
        &'a mut self,
        now: Instant,
        scope: &'a Scope,
        no_remote: &'a mut Remote,
    ) -> Peer<'a> {
        let mut credentials = scope.credentials(&self.config.auth);
        if credentials.context_mut().is_some() {
            self.extras.get_or_insert_default();
        }
        let (remote, candidates) = match self.extras.as_deref_mut() {
            Some(Extras { remote, candidates, .. }) => (remote, &candidates[..]),
            None => (no_remote, &[][..]),
        };
        Peer {
            now,
            settings: &self.config.settings,
            credentials,
            address: &mut self.address,
            candidates,
            learned: &mut self.learned,
            remote,
            used: Workarounds::NONE,
            has_short_id: false,
            defers_keys: false,
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Targets {
    pub(super) slots: Slab<Target>,
    serial: u32,
    /// The latest first.
    recent_configs: VecDeque<Weak<ClientConfig>>,
    prepared: VecDeque<TargetId>,
    /// Whether slow hashing is left to [jobs](super::key_jobs).
    pub(super) defers_keys: bool,
}

/// A target that has a call cannot have been removed.
impl Index<TargetId> for Targets {
    type Output = Target;

    fn index(&self, id: TargetId) -> &Target {
        &self.slots[id.slot as usize]
    }
}

impl IndexMut<TargetId> for Targets {
    fn index_mut(&mut self, id: TargetId) -> &mut Target {
        &mut self.slots[id.slot as usize]
    }
}

impl Targets {
    pub(super) fn add(&mut self, addresses: &[SocketAddr], config: ClientConfig) -> TargetId {
        self.serial = self.serial.wrapping_add(1);
        let mut target = Target {
            serial: self.serial,
            config: self.share(config),
            address: (Ipv4Addr::UNSPECIFIED, 0).into(),
            extras: None,
            learned: Learned::default(),
            workarounds: Workarounds::NONE,
            calls: 0,
        };
        target.set_addresses(addresses);
        // Doubling would leave up to half of a large fleet's memory unused.
        if self.slots.len() == self.slots.capacity() {
            self.slots.reserve_exact(1 + self.slots.len() / 8);
        }
        TargetId { slot: self.slots.insert(target) as u32, serial: self.serial }
    }

    pub(super) fn get(&self, id: TargetId) -> Option<&Target> {
        self.slots.get(id.slot as usize).filter(|target| target.serial == id.serial)
    }

    pub(super) fn get_mut(&mut self, id: TargetId) -> Option<&mut Target> {
        self.slots.get_mut(id.slot as usize).filter(|target| target.serial == id.serial)
    }

    /// Equal configurations become one, which saves memory and derives their keys once.
    fn share(&mut self, mut config: ClientConfig) -> Arc<ClientConfig> {
        #[cfg(feature = "std")]
        if let Some(cache) = &config.engine_cache {
            config.settings.engine_ttl = cache.ttl();
        }
        self.recent_configs.retain(|known| known.strong_count() > 0);
        let mut known = self.recent_configs.iter().filter_map(Weak::upgrade).enumerate();
        let shared = match known.find(|(_, known)| **known == config) {
            Some((0, known)) => return known,
            Some((position, known)) => {
                self.recent_configs.remove(position);
                known
            }
            None => {
                // Other settings need not mean other keys.
                let mut known = self.recent_configs.iter().filter_map(Weak::upgrade);
                if let Some(known) = known.find(|known| known.auth == config.auth) {
                    config.auth = known.auth.clone();
                }
                Arc::new(config)
            }
        };
        self.recent_configs.truncate(RECENT_CONFIGS - 1);
        self.recent_configs.push_front(Arc::downgrade(&shared));
        shared
    }

    /// Sets up the MAC and cipher of a target that is in use, at the expense of the one that has
    /// had them longest.
    #[inline]
    pub(super) fn prepare_keys(&mut self, id: TargetId) {
        let Some(keys) = self.keys(id).filter(|keys| !keys.is_prepared()) else { return };
        keys.prepare();
        self.prepared.push_back(id);
        if self.prepared.len() > PREPARED_TARGETS
            && let Some(keys) = self.prepared.pop_front().and_then(|oldest| self.keys(oldest))
        {
            keys.unprepare();
        }
    }

    fn keys(&mut self, id: TargetId) -> Option<&mut crate::v3::LocalizedKeys> {
        self.get_mut(id)?.extras.as_mut()?.remote.keys.as_mut()
    }
}

#[cfg(all(test, feature = "sha1"))]
mod tests {
    use super::*;
    use crate::manager::Auth;
    use crate::v3::AuthProtocol;
    use crate::v3::Keys;

    #[test]
    fn targets_with_equal_passwords_derive_their_keys_once_whatever_their_settings() {
        let mut targets = Targets::default();
        let [first, same, other_settings, other_password] =
            [("password", 1), ("password", 1), ("password", 2), ("different", 1)].map(
                |(password, repetitions)| {
                    let mut config =
                        ClientConfig::new(Auth::usm("user").auth(AuthProtocol::Sha1, password));
                    config.settings.max_repetitions = repetitions;
                    let id = targets.add(&[], config);
                    targets[id].config.auth.derive_keys();
                    match targets[id].config.auth.keys() {
                        Keys::Master(keys) => core::ptr::from_ref(keys),
                        other => panic!("no keys in {other:?}"),
                    }
                },
            );
        assert_eq!([same, other_settings], [first; 2]);
        assert_ne!(other_password, first);
    }
}
