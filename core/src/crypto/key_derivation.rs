//! From a password to a key, in steps.

use core::fmt;

use zeroize::ZeroizeOnDrop;

use super::auth_key::warn_if_short;
use super::expansion::{EXPANDED_LEN, expand};
use super::hash::Hasher;
use super::{AuthProtocol, MasterKey};

/// The octets that one step hashes. It divides [`EXPANDED_LEN`].
const STEP_LEN: usize = 4096;

/// [`MasterKey::from_password`] in 256 short steps, with no heap.
///
/// Deriving a key hashes a megabyte, which can take a microcontroller seconds. Between steps, firmware
/// can yield to its other tasks or feed a watchdog. The hash's state is zeroed on drop, and `Debug`
/// shows no secret. The password is only borrowed, so zeroing it is up to the caller.
///
/// [`MasterKeys::from_master_keys`](super::MasterKeys::from_master_keys) takes the finished key.
/// Localizing the key is cheap, unless a privacy key needs
/// [Reeder's extension](super::KeyExtension::Reeder) because the hash is shorter than the cipher's key.
/// Then [`MasterKeys::localize`](super::MasterKeys::localize) hashes another megabyte, in one go.
///
/// ```
/// use sansnmp_core::v3::{AuthProtocol, KeyDerivation, MasterKey};
///
/// fn derive(protocol: AuthProtocol, password: &[u8], feed_watchdog: fn()) -> MasterKey {
///     let mut derivation = KeyDerivation::new(protocol, password);
///     loop {
///         match derivation.step() {
///             Some(key) => return key,
///             None => feed_watchdog(),
///         }
///     }
/// }
/// ```
pub struct KeyDerivation<'a> {
    protocol: AuthProtocol,
    password: &'a [u8],
    hasher: Hasher,
    hashed: usize,
}

impl<'a> KeyDerivation<'a> {
    /// Starts a derivation, and hashes nothing yet.
    ///
    /// An empty or a short password is treated as by [`MasterKey::from_password`].
    pub fn new(protocol: AuthProtocol, password: &'a [u8]) -> Self {
        warn_if_short(password);
        Self { protocol, password, hasher: Hasher::new(protocol), hashed: 0 }
    }

    /// Hashes at most 4,096 octets. Gives the key at the 256th call, and at every later one.
    #[must_use]
    pub fn step(&mut self) -> Option<MasterKey> {
        let range = self.hashed..EXPANDED_LEN.min(self.hashed + STEP_LEN);
        self.hashed = range.end;
        let is_done = self.hashed == EXPANDED_LEN;
        if self.password.is_empty() {
            return is_done.then(|| MasterKey::zeros(self.protocol));
        }
        expand(self.password, range, |parts| parts.for_each(|part| self.hasher.update(part)));
        is_done.then(|| MasterKey::from_digest(self.protocol, self.hasher.digest()))
    }
}

impl fmt::Debug for KeyDerivation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KeyDerivation")
            .field("protocol", &self.protocol)
            .field("hashed", &self.hashed)
            .finish_non_exhaustive()
    }
}

impl ZeroizeOnDrop for KeyDerivation<'_> {}
