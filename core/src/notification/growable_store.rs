//! A receiver's store on the heap.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;
use alloc::vec::Vec;
use core::fmt;
use core::net::SocketAddr;

use super::lru_table::Table;
use super::sender_clock::Sender;
use super::store::sealed::{self, SenderKey, Tables};
use super::store::{Store, User, find_community};
use crate::error::{Error, Result};
use crate::prefix::{OwnedSources, Prefix};
use crate::secret::Secret;
use crate::secret_index::SecretIndex;
use crate::time::Instant;
use crate::v3::UsmUserConfig;

/// How many rows each table holds, unless another limit is set.
const DEFAULT_LIMIT: usize = 16_384;

/// A store whose tables grow, up to a limit. It accepts nothing until you add a community or a
/// user.
#[derive(Default)]
pub struct GrowableStore {
    sources: OwnedSources,
    communities: Vec<(Secret, OwnedSources)>,
    community_index: SecretIndex,
    takes_any_community: bool,
    users: BTreeMap<Vec<u8>, Vec<(usize, UsmUserConfig)>>,
    user_count: usize,
    tables: Tables<LruMap<SenderKey, Sender>, LruMap<u64, Instant>>,
}

impl GrowableStore {
    /// Accepts SNMPv1 and v2c with this community.
    pub fn add_community(&mut self, community: impl AsRef<[u8]>) {
        self.edit_communities().push((Secret::new(community), OwnedSources::default()));
    }

    /// Accepts this community only from these source addresses.
    pub fn add_community_from(
        &mut self,
        community: impl AsRef<[u8]>,
        sources: impl IntoIterator<Item = Prefix>,
    ) {
        let mut allowed = OwnedSources::default();
        allowed.allow(sources);
        self.edit_communities().push((Secret::new(community), allowed));
    }

    /// Accepts only these source addresses, and those of earlier calls.
    pub fn allow(&mut self, sources: impl IntoIterator<Item = Prefix>) {
        self.sources.allow(sources);
    }

    /// Accepts SNMPv1 and v2c with any community.
    pub const fn admit_any_community(&mut self) {
        self.takes_any_community = true;
    }

    /// Accepts SNMPv3 from this user. Its master keys are derived now, which hashes a megabyte for
    /// each password.
    ///
    /// # Errors
    ///
    /// If the user is invalid, or another user has the same name. Users may share a name only if
    /// `traps_from` restricts them to different engines, or restricts all but one of them.
    pub fn add_user(&mut self, user: UsmUserConfig) -> Result<()> {
        user.validate()?;
        let same_name = self.users.entry(user.name().into()).or_default();
        let clashes =
            |(_, other): &(usize, UsmUserConfig)| match (&user.trap_engines, &other.trap_engines) {
                (Some(ours), Some(theirs)) => ours.iter().any(|engine| theirs.contains(engine)),
                (ours, theirs) => ours.is_none() && theirs.is_none(),
            };
        if same_name.iter().any(clashes) {
            let name = user.name().escape_ascii();
            return Err(Error::config(format!("user \"{name}\" is given twice")));
        }
        user.keys();
        same_name.push((self.user_count, user));
        self.user_count += 1;
        Ok(())
    }

    /// Sets how many SNMPv3 senders' keys and clocks are cached. The minimum is one, and the
    /// default is 16,384. After a sender is forgotten, its old traps can be replayed.
    pub const fn set_max_senders(&mut self, max: usize) {
        self.tables.senders.limit = max;
    }

    fn edit_communities(&mut self) -> &mut Vec<(Secret, OwnedSources)> {
        self.community_index = SecretIndex::default();
        &mut self.communities
    }
}

/// For the adapters, whose receivers can change while they run.
#[doc(hidden)]
impl GrowableStore {
    /// The sources, communities and users, with nothing that is remembered of senders.
    pub fn credentials(&self) -> Self {
        let (sources, communities) = (self.sources.clone(), self.communities.clone());
        let (community_index, tables) = Default::default();
        Self { sources, communities, community_index, users: self.users.clone(), tables, ..*self }
    }

    /// Adds the sources that `other` allows too.
    pub fn add_communities_of(&mut self, other: &Self) {
        self.edit_communities().extend(other.communities.iter().cloned());
        self.takes_any_community |= other.takes_any_community;
        other.sources.borrowed().limit().into_iter().for_each(|it| self.allow(it.iter().copied()));
    }

    pub fn remove_communities_of(&mut self, other: &Self) {
        self.edit_communities()
            .retain(|(name, _)| other.communities.iter().all(|it| it.0 != *name));
    }

    pub fn remove_user(&mut self, name: &[u8]) {
        self.users.remove(name);
    }

    /// Takes the sources, communities and users of `new`. The senders of a user whose keys stay the
    /// same are not forgotten, or their old traps could be replayed.
    pub fn replace_credentials(&mut self, mut new: Self) {
        let mut kept = BTreeSet::new();
        for (name, users) in &mut new.users {
            for (index, user) in users {
                let mut same_name = self.users.get(name).into_iter().flatten();
                let same = same_name.find(|(old, it)| it.has_keys_of(user) && !kept.contains(old));
                *index = same.map_or(self.user_count, |&(old, _)| old);
                self.user_count += usize::from(same.is_none());
                kept.insert(*index);
            }
        }
        let senders = &mut self.tables.senders;
        senders.rows.retain(|(_, user), _| kept.contains(user));
        senders.by_use.retain(|_, (_, user)| kept.contains(user));
        *self =
            Self { tables: core::mem::take(&mut self.tables), user_count: self.user_count, ..new };
    }
}

impl Store for GrowableStore {}

impl sealed::Store for GrowableStore {
    fn admits(&self, source: &SocketAddr) -> bool {
        self.sources.borrowed().admit(source)
    }

    fn community(&self, name: &[u8], source: &SocketAddr) -> Option<bool> {
        let name_at = |at: usize| self.communities[at].0.expose();
        let candidates = self.community_index.candidates(self.communities.len(), name_at, name);
        let known = candidates.map(|at| (name_at(at), self.communities[at].1.borrowed()));
        find_community(known, name, source).or(self.takes_any_community.then_some(true))
    }

    fn users_named(&self, name: &[u8]) -> impl Iterator<Item = (usize, User<'_>)> {
        self.users.get(name).into_iter().flatten().map(|(index, user)| {
            let (sources, trap_engines) = (user.sources.borrowed(), user.trap_engines.as_deref());
            (*index, User { name: user.name(), keys: user.keys(), sources, trap_engines })
        })
    }

    fn tables(&mut self) -> &mut Tables<impl Table<SenderKey, Sender>, impl Table<u64, Instant>> {
        &mut self.tables
    }
}

impl fmt::Debug for GrowableStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GrowableStore").field("users", &self.user_count).finish_non_exhaustive()
    }
}

/// An LRU table on the heap.
#[derive(Debug)]
pub struct LruMap<K, V> {
    rows: BTreeMap<K, (u64, V)>,
    by_use: BTreeMap<u64, K>,
    uses: u64,
    limit: usize,
}

impl<K, V> Default for LruMap<K, V> {
    fn default() -> Self {
        Self { rows: BTreeMap::new(), by_use: BTreeMap::new(), uses: 0, limit: DEFAULT_LIMIT }
    }
}

impl<K: Ord + Copy, V> Table<K, V> for LruMap<K, V> {
    fn get(&mut self, key: &K) -> Option<&mut V> {
        self.rows.get_mut(key).map(|row| &mut row.1)
    }

    fn touch(&mut self, key: &K) {
        if let Some((used, _)) = self.rows.get_mut(key) {
            self.by_use.remove(used);
            self.uses += 1;
            *used = self.uses;
            self.by_use.insert(self.uses, *key);
        }
    }

    fn put(&mut self, key: K, value: V) {
        if let Some((used, _)) = self.rows.remove(&key) {
            self.by_use.remove(&used);
        }
        if self.rows.len() >= self.limit
            && let Some((_, oldest)) = self.by_use.pop_first()
        {
            self.rows.remove(&oldest);
        }
        self.uses += 1;
        self.rows.insert(key, (self.uses, value));
        self.by_use.insert(self.uses, key);
    }
}

#[cfg(test)]
mod tests {
    use super::sealed::Store as _;
    use super::*;

    #[test]
    fn each_of_many_communities_is_known_from_when_it_is_added_until_it_is_removed() {
        let (mut store, source) = (GrowableStore::default(), ([127, 0, 0, 1], 162).into());
        let known = |store: &GrowableStore| {
            let is_known = |it: &u32| store.community(format!("c{it}").as_bytes(), &source);
            Vec::from_iter((0..40).filter(|it| is_known(it) == Some(true)))
        };
        for number in 0..30 {
            store.add_community_from(format!("c{number}"), []);
            assert_eq!(store.community(format!("c{number}").as_bytes(), &source), Some(false));
            store.add_community(format!("c{number}"));
            assert_eq!(known(&store), Vec::from_iter(0..=number));
        }
        let mut first = GrowableStore::default();
        first.add_community("c0");
        store.remove_communities_of(&first);
        assert_eq!(known(&store), Vec::from_iter(1..30));
        store.add_communities_of(&first);
        assert_eq!(known(&store.credentials()), Vec::from_iter(0..30));
    }
}
