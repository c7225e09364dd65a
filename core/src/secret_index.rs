//! Finding a community among thousands, in a time that tells nothing of the others.
//!
//! A search of sorted names would show by its timing how a guess compares with them, and so give them
//! away byte by byte. This index sorts hashes instead. Their key is a hash of all the secrets, so a
//! sender cannot work out the hash of a guess, and a guess that is nearly right is treated like any
//! other. A secret whose hash matches is then compared in constant time.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::cmp::Ordering;
use core::fmt;
use core::hash::Hasher;

use once_cell::race::OnceBox;
use siphasher::sip::SipHasher13;
use siphasher::sip128::{self, Hasher128};
use zeroize::Zeroizing;

use crate::crypto::same_secret;
use crate::secret::Secret;

/// Up to this many secrets are quicker to compare one by one.
const FEW: usize = 4;

/// The index of a list of secrets. The first search builds it, so replace it when the list changes.
#[derive(Clone, Default)]
pub(crate) struct SecretIndex(OnceBox<Hashes>);

#[derive(Clone)]
struct Hashes {
    key: Zeroizing<[u8; 16]>,
    /// The hash and the position of each secret, in order.
    sorted: Vec<(u64, usize)>,
}

impl SecretIndex {
    #[cfg(feature = "store")]
    pub(crate) fn is_built(&self) -> bool {
        self.0.get().is_some()
    }

    /// The positions, in order, at which a list of `len` secrets may have `name`.
    #[inline]
    pub(crate) fn candidates<'s>(
        &self,
        len: usize,
        secret_at: impl Fn(usize) -> &'s [u8],
        name: &[u8],
    ) -> impl Iterator<Item = usize> {
        let (all, matching) = match len <= FEW {
            true => (0..len, &[][..]),
            false => (0..0, self.0.get_or_init(|| Hashes::new(len, &secret_at)).matching(name)),
        };
        all.chain(matching.iter().map(|&(_, position)| position))
    }
}

impl Hashes {
    fn new<'s>(len: usize, secret_at: &dyn Fn(usize) -> &'s [u8]) -> Box<Self> {
        let mut all = sip128::SipHasher13::new();
        for secret in (0..len).map(secret_at) {
            all.write_usize(secret.len());
            all.write(secret);
        }
        let key = Zeroizing::new(all.finish128().as_bytes());
        let hasher = SipHasher13::new_with_key(&key);
        let mut sorted = Vec::from_iter((0..len).map(|at| (hasher.hash(secret_at(at)), at)));
        sorted.sort_unstable();
        Box::new(Self { key, sorted })
    }

    fn matching(&self, name: &[u8]) -> &[(u64, usize)] {
        let hash = SipHasher13::new_with_key(&self.key).hash(name);
        let from = &self.sorted[self.sorted.partition_point(|it| it.0 < hash)..];
        &from[..from.iter().take_while(|it| it.0 == hash).count()]
    }
}

/// A map whose keys are secrets.
#[derive(Clone, Default)]
pub(crate) struct SecretMap<V> {
    entries: Vec<(Secret, V)>,
    /// Only the program's own names are looked up here, never one from a message.
    positions: BTreeMap<Sortable, usize>,
    index: SecretIndex,
}

impl<V: Default> SecretMap<V> {
    /// The value of `name`, which is added if it is new. This is not constant-time.
    pub(crate) fn entry(&mut self, name: &Secret) -> &mut V {
        let position = *self.positions.entry(Sortable(name.clone())).or_insert(self.entries.len());
        if position == self.entries.len() {
            self.entries.push((name.clone(), V::default()));
            self.index = SecretIndex::default();
        }
        &mut self.entries[position].1
    }

    pub(crate) fn get(&self, name: &[u8]) -> Option<&V> {
        let secret_at = |at: usize| self.entries[at].0.expose();
        let mut found = None;
        // It compares every candidate, so that the time taken does not tell which one matched.
        for at in self.index.candidates(self.entries.len(), secret_at, name) {
            if same_secret(secret_at(at), name) {
                found = Some(&self.entries[at].1);
            }
        }
        found
    }
}

impl<V: fmt::Debug> fmt::Debug for SecretMap<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.entries.iter().map(|(_, value)| value)).finish()
    }
}

#[derive(Clone, PartialEq)]
struct Sortable(Secret);

impl Eq for Sortable {}

impl Ord for Sortable {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.expose().cmp(other.0.expose())
    }
}

impl PartialOrd for Sortable {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[cfg(test)]
mod tests {
    use alloc::format;

    use super::*;

    #[test]
    fn of_many_secrets_only_the_equal_ones_are_candidates() {
        let secrets = Vec::from_iter((0..3000).map(|number| format!("secret{}", number % 2000)));
        let (index, secret_at) = (SecretIndex::default(), |at: usize| secrets[at].as_bytes());
        for number in 0..2100 {
            let name = format!("secret{number}");
            let expected = [number, number + 2000].into_iter();
            let expected = expected.filter(|&at| secrets.get(at) == Some(&name));
            assert!(index.candidates(secrets.len(), secret_at, name.as_bytes()).eq(expected));
        }
    }

    #[test]
    fn the_key_depends_on_every_secret() {
        let key =
            |last: &'static [u8]| Hashes::new(9, &|at| if at < 8 { b"known" } else { last }).key;
        assert_ne!(key(b"one"), key(b"two"));
    }

    #[test]
    fn a_map_agrees_with_a_btree_map_while_it_grows() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut map, mut model) = (SecretMap::default(), BTreeMap::new());
        for step in 0..1000 {
            let [added, asked] = [(); 2].map(|()| format!("{}", random.u8(..)));
            *map.entry(&Secret::new(&added)) = step;
            model.insert(added, step);
            assert_eq!(map.get(asked.as_bytes()), model.get(&asked));
        }
    }
}
