//! From a password to an authentication key (RFC 3414 §2.6 and A.2, RFC 7860 §9.3).

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

#[cfg(feature = "alloc")]
use zeroize::Zeroizing;
use zeroize::{Zeroize, ZeroizeOnDrop};

use super::AuthProtocol;
use super::expansion::{EXPANDED_LEN, expand};
use super::hash::{self, Digest};

/// The shortest password that RFC 3414 §11.2 allows, in octets.
pub const MIN_PASSWORD_LENGTH: usize = 8;

/// The key of a password before it is localized to an engine: Ku in RFC 3414.
///
/// Deriving a master key hashes a megabyte, while localizing it hashes only a few dozen octets. So keep
/// the master key when many engines share a password. It is redacted in `Debug` output and zeroed on drop.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MasterKey {
    protocol: AuthProtocol,
    key: Digest,
}

impl MasterKey {
    /// Derives the key of a password.
    ///
    /// An empty password gives a key of zeros, which no agent or receiver accepts. With the `std`
    /// feature, a password shorter than [`MIN_PASSWORD_LENGTH`] logs a warning.
    /// [`KeyDerivation`](super::KeyDerivation) does the same work in short steps.
    pub fn from_password(protocol: AuthProtocol, password: &[u8]) -> Self {
        warn_if_short(password);
        if password.is_empty() {
            return Self::zeros(protocol);
        }
        let key = expand(password, 0..EXPANDED_LEN, |parts| hash::digest(protocol, parts));
        Self::from_digest(protocol, key)
    }

    pub(super) const fn from_digest(protocol: AuthProtocol, key: Digest) -> Self {
        Self { protocol, key }
    }

    pub(super) const fn zeros(protocol: AuthProtocol) -> Self {
        Self { protocol, key: Digest::zeros(protocol.digest_len()) }
    }

    /// As [`from_password`](Self::from_password), with the password's UTF-8 octets.
    pub fn from_str_password(protocol: AuthProtocol, password: &str) -> Self {
        Self::from_password(protocol, password.as_bytes())
    }

    /// Takes a master key that was derived earlier.
    ///
    /// The key must have [`AuthProtocol::digest_len`] octets. Otherwise the keys that are localized from
    /// it are empty, and can neither verify nor encrypt a message.
    #[cfg(feature = "alloc")]
    pub fn from_bytes(protocol: AuthProtocol, key: impl Into<Vec<u8>>) -> Self {
        let key = Digest::new(&Zeroizing::new(key.into()));
        Self { protocol, key }
    }

    /// Localizes the key to one engine.
    pub fn localize(&self, engine_id: &[u8]) -> LocalizedKey {
        let (protocol, master) = (self.protocol, self.as_bytes());
        let key = if master.len() == protocol.digest_len() {
            hash::digest(protocol, [master, engine_id, master])
        } else {
            Digest::zeros(0)
        };
        LocalizedKey { protocol, key, is_from_zeros: self.is_zeros() }
    }

    pub(super) const fn is_zeros(&self) -> bool {
        self.key.is_zeros()
    }

    /// The protocol whose hash made this key.
    pub const fn protocol(&self) -> AuthProtocol {
        self.protocol
    }

    /// A master key that was derived beforehand, for a `static`. It needs no heap.
    pub const fn from_array<const N: usize>(protocol: AuthProtocol, key: [u8; N]) -> Self {
        Self { protocol, key: Digest::new(&key) }
    }

    /// The key itself, which is as secret as the password.
    pub const fn as_bytes(&self) -> &[u8] {
        self.key.as_bytes()
    }
}

pub(super) fn warn_if_short(password: &[u8]) {
    if password.len() < MIN_PASSWORD_LENGTH {
        #[cfg(feature = "std")]
        tracing::warn!(
            target: "sansnmp::v3",
            "the password is shorter than {MIN_PASSWORD_LENGTH} octets; many agents refuse it"
        );
    }
}

/// A user's authentication key for one engine: Kul in RFC 3414.
///
/// It is redacted in `Debug` output and zeroed on drop. A key that does not have
/// [`AuthProtocol::digest_len`] octets fails to verify any message.
#[derive(Clone, Debug, Eq)]
pub struct LocalizedKey {
    protocol: AuthProtocol,
    pub(super) key: Digest,
    /// Whether it is all zeros, or was localized from a key that is. Anyone can compute it then.
    pub(super) is_from_zeros: bool,
}

impl LocalizedKey {
    /// Derives the key of a password for one engine. For many engines, keep a [`MasterKey`].
    pub fn from_password(protocol: AuthProtocol, password: &[u8], engine_id: &[u8]) -> Self {
        MasterKey::from_password(protocol, password).localize(engine_id)
    }

    /// The same as [`MasterKey::localize`].
    pub fn from_master_key(master: &MasterKey, engine_id: &[u8]) -> Self {
        master.localize(engine_id)
    }

    /// Takes a key that is already localized, and zeroes the vector.
    #[cfg(feature = "alloc")]
    pub fn from_bytes(protocol: AuthProtocol, key: impl Into<Vec<u8>>) -> Self {
        Self::from_slice(protocol, &Zeroizing::new(key.into()))
    }

    /// Takes a key that is already localized, as firmware does in a `static`.
    pub const fn from_array<const N: usize>(protocol: AuthProtocol, key: [u8; N]) -> Self {
        Self::from_slice(protocol, &key)
    }

    /// Copies a key that is already localized. A key longer than any digest is stored as an empty key.
    pub const fn from_slice(protocol: AuthProtocol, key: &[u8]) -> Self {
        let key = Digest::new(key);
        Self { protocol, is_from_zeros: key.is_zeros(), key }
    }

    /// The protocol that this key is for.
    pub const fn protocol(&self) -> AuthProtocol {
        self.protocol
    }

    /// The key itself.
    pub const fn as_bytes(&self) -> &[u8] {
        self.key.as_bytes()
    }

    pub(super) const fn is_usable(&self) -> bool {
        self.as_bytes().len() == self.protocol.digest_len()
    }
}

impl Zeroize for MasterKey {
    fn zeroize(&mut self) {
        self.key.zeroize();
    }
}

impl ZeroizeOnDrop for MasterKey {}

impl PartialEq for LocalizedKey {
    // How a key was made is no part of its value.
    fn eq(&self, other: &Self) -> bool {
        self.protocol == other.protocol && self.key == other.key
    }
}

impl Zeroize for LocalizedKey {
    fn zeroize(&mut self) {
        self.key.zeroize();
    }
}

impl ZeroizeOnDrop for LocalizedKey {}
