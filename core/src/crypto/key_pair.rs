//! A user's authentication and privacy keys as a pair, before and after localization.

#[cfg(feature = "alloc")]
use alloc::boxed::Box;
use core::fmt;

use zeroize::{Zeroize, ZeroizeOnDrop};

use super::cipher::Nonce;
use super::hash::{self, MAX_MAC_LEN};
use super::protocol::Direction;
use super::{
    AuthProtocol, LocalizedKey, MasterKey, PrivKey, PrivProtocol, PrivacyError, PrivacyResult,
};

/// A user's [`MasterKey`]s: derive them once, and localize them to any number of engines.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MasterKeys {
    auth: MasterKey,
    privacy: Option<(PrivProtocol, MasterKey)>,
}

impl MasterKeys {
    /// Derives the authentication key.
    pub fn new(auth_protocol: AuthProtocol, auth_password: &[u8]) -> Self {
        Self::from_master_keys(MasterKey::from_password(auth_protocol, auth_password), None)
    }

    /// Derives a privacy key too, with the authentication protocol's hash.
    #[must_use]
    pub fn with_privacy(mut self, priv_protocol: PrivProtocol, priv_password: &[u8]) -> Self {
        let master = MasterKey::from_password(self.auth_protocol(), priv_password);
        self.privacy = Some((priv_protocol, master));
        self
    }

    /// Uses the authentication password for privacy too, without deriving it again.
    #[must_use]
    pub fn with_privacy_same_password(mut self, priv_protocol: PrivProtocol) -> Self {
        self.privacy = Some((priv_protocol, self.auth.clone()));
        self
    }

    /// Pairs keys that were derived earlier. Peers expect both to come from the same hash.
    pub const fn from_master_keys(
        auth: MasterKey,
        privacy: Option<(PrivProtocol, MasterKey)>,
    ) -> Self {
        Self { auth, privacy }
    }

    /// The authentication protocol.
    pub const fn auth_protocol(&self) -> AuthProtocol {
        self.auth.protocol()
    }

    /// The privacy protocol, if there is a privacy key.
    pub const fn priv_protocol(&self) -> Option<PrivProtocol> {
        match &self.privacy {
            Some((protocol, _)) => Some(*protocol),
            None => None,
        }
    }

    /// Localizes the keys to one engine.
    ///
    /// This is cheap, unless the privacy key needs [Reeder's extension](super::KeyExtension::Reeder).
    pub fn localize(&self, engine_id: &[u8]) -> LocalizedKeys {
        let privacy = self
            .privacy
            .as_ref()
            .map(|(protocol, master)| PrivKey::from_master_key(master, *protocol, engine_id));
        LocalizedKeys::new(self.auth.localize(engine_id), privacy)
    }

    #[cfg(feature = "alloc")]
    pub(crate) const fn is_slow_to_localize(&self) -> bool {
        matches!(&self.privacy, Some((cipher, master))
            if !master.protocol().is_compatible_with(*cipher)
                && matches!(cipher.own_extension(), super::KeyExtension::Reeder))
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn has_zero_key(&self) -> bool {
        self.auth.is_zeros() || self.privacy.as_ref().is_some_and(|(_, key)| key.is_zeros())
    }

    #[cfg(feature = "alloc")]
    pub(crate) const fn auth(&self) -> &MasterKey {
        &self.auth
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn privacy(&self) -> Option<&MasterKey> {
        self.privacy.as_ref().map(|(_, key)| key)
    }

    /// The authentication key alone, which is cheap to make.
    pub(crate) fn localize_auth(&self, engine_id: &[u8]) -> LocalizedKeys {
        LocalizedKeys::new(self.auth.localize(engine_id), None)
    }
}

impl Zeroize for MasterKeys {
    fn zeroize(&mut self) {
        self.auth.zeroize();
        if let Some((_, master)) = &mut self.privacy {
            master.zeroize();
        }
    }
}

impl ZeroizeOnDrop for MasterKeys {}

/// One user's keys for one engine. Firmware can keep them in a `static`.
pub struct LocalizedKeys {
    auth: LocalizedKey,
    privacy: Option<PrivKey>,
    #[cfg(feature = "alloc")]
    prepared: Option<Box<Prepared>>,
}

/// The work that depends on the keys alone. A part is missing if its key is absent or unusable.
#[cfg(feature = "alloc")]
struct Prepared {
    hmac: Option<Box<dyn hash::KeyedHmac>>,
    schedule: Option<Box<dyn super::cipher::Schedule>>,
}

impl LocalizedKeys {
    /// Pairs an authentication key with an optional privacy key.
    pub const fn new(auth: LocalizedKey, privacy: Option<PrivKey>) -> Self {
        Self {
            auth,
            privacy,
            #[cfg(feature = "alloc")]
            prepared: None,
        }
    }

    /// The authentication key.
    pub const fn auth(&self) -> &LocalizedKey {
        &self.auth
    }

    /// The privacy key, if there is one.
    pub const fn privacy(&self) -> Option<&PrivKey> {
        self.privacy.as_ref()
    }

    /// The authentication protocol.
    pub const fn auth_protocol(&self) -> AuthProtocol {
        self.auth.protocol()
    }

    /// The privacy protocol, if there is a privacy key.
    pub const fn priv_protocol(&self) -> Option<PrivProtocol> {
        match &self.privacy {
            Some(key) => Some(key.protocol()),
            None => None,
        }
    }

    /// Whether a key is all zeros, or was localized from one that is. An agent or a receiver lets
    /// nobody in with such keys. A manager may use them, since the device decides.
    pub(crate) fn has_zero_key(&self) -> bool {
        self.auth.is_from_zeros || self.privacy().is_some_and(|key| key.is_from_zeros)
    }

    /// The same, but it also finds a key that was localized from zeros elsewhere and given as bytes.
    /// That costs a hash, so it is for when keys are stored and not for each message.
    pub(crate) fn has_zero_key_for(&self, engine_id: &[u8]) -> bool {
        let known = MasterKey::zeros(self.auth_protocol()).localize(engine_id);
        // A privacy key is the localized key, cut or extended.
        let is_known = |key: &[u8]| {
            let len = key.len().min(known.as_bytes().len());
            len > 0 && super::same_secret(&key[..len], &known.as_bytes()[..len])
        };
        self.has_zero_key()
            || is_known(self.auth.as_bytes())
            || self.privacy().is_some_and(|key| is_known(key.as_bytes()))
    }

    /// Writes the MAC into its zeroed field at `mac_at` (RFC 3414 §6.3.1).
    ///
    /// An unusable key, or a field outside `message`, leaves the message as it is.
    pub(crate) fn sign(&self, message: &mut [u8], mac_at: usize) {
        let mut mac = [0; MAX_MAC_LEN];
        let mac = &mut mac[..self.auth_protocol().mac_len()];
        if self.auth.is_usable() {
            self.hmac(&[message], mac);
        }
        if let Some(field) = message.get_mut(mac_at..mac_at.saturating_add(mac.len())) {
            field.copy_from_slice(mac);
        }
    }

    /// Whether `mac` is that of `parts` with a zeroed MAC field after the first (RFC 3414 §6.3.2).
    pub(crate) fn verify(&self, parts: [&[u8]; 3], mac: &[u8]) -> bool {
        let len = self.auth_protocol().mac_len();
        if mac.len() != len || !self.auth.is_usable() {
            return false;
        }
        let mut expected = [0; MAX_MAC_LEN];
        let zeros: &[u8] = &[0; MAX_MAC_LEN];
        self.hmac(&[parts[0], &zeros[..len], parts[1], parts[2]], &mut expected[..len]);
        super::same_secret(&expected[..len], mac)
    }

    /// Encrypts in place `data` that is already of [`PrivProtocol::padded_len`].
    pub(crate) fn encrypt(&self, data: &mut [u8], nonce: &Nonce<'_>) -> PrivacyResult<()> {
        self.apply(Direction::Encrypt, nonce, data)
    }

    /// Decrypts in place. Padding stays.
    pub(crate) fn decrypt(&self, data: &mut [u8], nonce: &Nonce<'_>) -> PrivacyResult<()> {
        self.apply(Direction::Decrypt, nonce, data)
    }

    fn hmac(&self, parts: &[&[u8]], mac: &mut [u8]) {
        #[cfg(feature = "alloc")]
        if let Some(keyed) = self.prepared.as_ref().and_then(|it| it.hmac.as_ref()) {
            return keyed.compute(parts, mac);
        }
        hash::hmac(self.auth_protocol(), &self.auth.key, parts, mac);
    }

    fn apply(&self, direction: Direction, nonce: &Nonce<'_>, data: &mut [u8]) -> PrivacyResult<()> {
        let key = self.privacy().ok_or(PrivacyError::NoKey)?;
        #[cfg(feature = "alloc")]
        if let Some(prepared) = &self.prepared {
            return key.apply(prepared.schedule.as_deref(), direction, nonce, data);
        }
        key.apply(None, direction, nonce, data)
    }
}

#[cfg(feature = "alloc")]
impl LocalizedKeys {
    /// Keeps the keyed HMAC and the key schedule on the heap, so that each message costs less.
    pub(crate) fn prepare(&mut self) {
        if !self.is_prepared() {
            self.prepared = Some(Box::new(Prepared {
                hmac: hash::keyed_hmac(self.auth_protocol(), self.auth.as_bytes()),
                schedule: self.privacy().and_then(|key| {
                    super::cipher::boxed_schedule(key.protocol(), key.encryption_key())
                }),
            }));
        }
    }

    pub(crate) fn is_prepared(&self) -> bool {
        self.prepared.is_some()
    }

    /// Frees what [`prepare`](Self::prepare) keeps. The keys go on working.
    pub(crate) fn unprepare(&mut self) {
        self.prepared = None;
    }
}

impl Clone for LocalizedKeys {
    // Only the keys are copied: whoever uses the clone decides whether to spend memory on it.
    fn clone(&self) -> Self {
        Self::new(self.auth.clone(), self.privacy.clone())
    }
}

impl PartialEq for LocalizedKeys {
    fn eq(&self, other: &Self) -> bool {
        (self.auth == other.auth) & (self.privacy == other.privacy)
    }
}

impl Eq for LocalizedKeys {}

impl fmt::Debug for LocalizedKeys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LocalizedKeys")
            .field("auth", &self.auth)
            .field("privacy", &self.privacy)
            .finish_non_exhaustive()
    }
}

impl Zeroize for LocalizedKeys {
    fn zeroize(&mut self) {
        self.auth.zeroize();
        if let Some(key) = &mut self.privacy {
            key.zeroize();
        }
        #[cfg(feature = "alloc")]
        self.unprepare();
    }
}

impl ZeroizeOnDrop for LocalizedKeys {}
