//! A user's passwords or keys, for either side of an exchange.

use alloc::boxed::Box;
use alloc::format;
use alloc::sync::Arc;
use alloc::vec::Vec;

use once_cell::race::OnceBox;

use super::{
    AuthProtocol, EngineId, Keys, LocalizedKeys, MIN_PASSWORD_LENGTH, MasterKeys, PrivProtocol,
    user_name_problem,
};
use crate::error::{Error, Result};
use crate::message::SecurityLevel;
use crate::prefix::{OwnedSources, Prefix};
use crate::secret::Secret;

const ZERO_KEY: &str = "a key is all zeros, or is localised from one that is, so anyone could use it; derive it from a password that is not empty";

/// Where a user's keys come from.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct KeySource {
    auth: Option<(AuthProtocol, Secret)>,
    privacy: Option<(PrivProtocol, Secret)>,
    given: Option<Given>,
    derived: Derived,
}

#[derive(Clone, Debug, PartialEq)]
enum Given {
    Master(MasterKeys),
    Localized(LocalizedKeys),
}

/// The keys for the passwords, shared by clones until a password changes.
#[derive(Clone, Debug, Default)]
struct Derived(Arc<OnceBox<MasterKeys>>);

// It follows from the other fields, so it has no say in equality.
impl PartialEq for Derived {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl KeySource {
    pub(crate) fn auth(self, protocol: AuthProtocol, password: &[u8]) -> Self {
        Self { auth: Some((protocol, Secret::new(password))), derived: Derived::default(), ..self }
    }

    pub(crate) fn privacy(self, protocol: PrivProtocol, password: &[u8]) -> Self {
        let privacy = Some((protocol, Secret::new(password)));
        Self { privacy, derived: Derived::default(), ..self }
    }

    pub(crate) fn master(keys: MasterKeys) -> Self {
        Self { given: Some(Given::Master(keys)), ..Self::default() }
    }

    pub(crate) fn localized(keys: LocalizedKeys) -> Self {
        Self { given: Some(Given::Localized(keys)), ..Self::default() }
    }

    pub(crate) fn security_level(&self) -> SecurityLevel {
        self.keys_so_far().security_level()
    }

    pub(super) const fn level_of_passwords(&self) -> SecurityLevel {
        SecurityLevel::with(self.auth.is_some(), self.privacy.is_some())
    }

    /// The same as [`keys`](Self::keys), but it derives nothing.
    #[inline]
    pub(crate) fn keys_so_far(&self) -> Keys<'_> {
        match (&self.given, self.derived.0.get()) {
            (Some(Given::Master(keys)), _) | (None, Some(keys)) => Keys::Master(keys),
            (Some(Given::Localized(keys)), _) => Keys::Localized(keys),
            (None, None) if self.auth.is_some() => Keys::Passwords(self),
            (None, None) => Keys::None,
        }
    }

    /// The first call derives the keys, for every clone.
    pub(crate) fn keys(&self) -> Keys<'_> {
        let known = self.keys_so_far();
        let (Keys::Passwords(_), Some((protocol, password))) = (known, &self.auth) else {
            return known;
        };
        Keys::Master(self.derived.0.get_or_init(|| {
            let keys = MasterKeys::new(*protocol, password.expose());
            Box::new(match &self.privacy {
                Some((cipher, same)) if same == password => {
                    keys.with_privacy_same_password(*cipher)
                }
                Some((cipher, other)) => keys.with_privacy(*cipher, other.expose()),
                None => keys,
            })
        }))
    }

    pub(crate) fn problem(&self) -> Option<&'static str> {
        match (&self.auth, &self.privacy) {
            _ if self.given.is_some() => None,
            (None, Some(_)) => Some("privacy needs authentication too"),
            (Some((_, password)), _) if password.expose().is_empty() => {
                Some("the authentication password is empty")
            }
            (_, Some((_, password))) if password.expose().is_empty() => {
                Some("the privacy password is empty")
            }
            _ => None,
        }
    }

    fn has_zero_key(&self) -> bool {
        match &self.given {
            Some(Given::Master(keys)) => keys.has_zero_key(),
            Some(Given::Localized(keys)) => keys.has_zero_key(),
            None => false,
        }
    }

    fn has_short_password(&self) -> bool {
        let is_short = |password: &Secret| password.expose().len() < MIN_PASSWORD_LENGTH;
        self.auth.as_ref().is_some_and(|(_, password)| is_short(password))
            || self.privacy.as_ref().is_some_and(|(_, password)| is_short(password))
    }
}

/// An SNMPv3 user of an agent or a notification receiver. Messages below the security level of the
/// user's keys are refused.
#[derive(Clone, Debug)]
#[must_use]
pub struct UsmUserConfig {
    name: Vec<u8>,
    keys: KeySource,
    pub(crate) may_write: bool,
    pub(crate) sources: OwnedSources,
    pub(crate) trap_engines: Option<Vec<EngineId>>,
}

impl UsmUserConfig {
    /// A user that may only read, at noAuthNoPriv until passwords or keys are added.
    pub fn new(name: impl AsRef<[u8]>) -> Self {
        Self {
            name: name.as_ref().into(),
            keys: KeySource::default(),
            may_write: false,
            sources: OwnedSources::default(),
            trap_engines: None,
        }
    }

    /// Authenticates with this protocol and a password of at least 8 characters.
    pub fn auth(self, protocol: AuthProtocol, password: impl AsRef<[u8]>) -> Self {
        Self { keys: self.keys.auth(protocol, password.as_ref()), ..self }
    }

    /// Encrypts with this protocol and a password of at least 8 characters, which needs
    /// [`auth`](Self::auth) too.
    pub fn privacy(self, protocol: PrivProtocol, password: impl AsRef<[u8]>) -> Self {
        Self { keys: self.keys.privacy(protocol, password.as_ref()), ..self }
    }

    /// Uses keys that are derived already, in place of any passwords.
    pub fn with_master_keys(self, keys: MasterKeys) -> Self {
        Self { keys: KeySource::master(keys), ..self }
    }

    /// Uses keys that are localised already, in place of any passwords. Such keys work with only
    /// one engine ID.
    pub fn with_localized_keys(self, keys: LocalizedKeys) -> Self {
        Self { keys: KeySource::localized(keys), ..self }
    }

    /// Lets the user write everything too, in an agent that does not use VACM.
    pub fn read_write(self) -> Self {
        Self { may_write: true, ..self }
    }

    /// Accepts the user only from these source addresses, and those of earlier calls. A peer at any
    /// other address gets the reply for an unknown user. By default every source is allowed, and
    /// an empty list allows none.
    pub fn allow(mut self, sources: impl IntoIterator<Item = Prefix>) -> Self {
        self.sources.allow(sources);
        self
    }

    /// In a receiver, accepts the user's traps only from these engine IDs, and those of earlier
    /// calls. By default, traps may come from any engine. Informs are not affected.
    ///
    /// Users with different engine IDs may share a name, each with its own keys. A message is then
    /// checked against the user that has the message's engine ID, or else the user without
    /// `traps_from`, or else the first user.
    pub fn traps_from(mut self, engines: impl IntoIterator<Item = EngineId>) -> Self {
        self.trap_engines.get_or_insert_default().extend(engines);
        self
    }

    /// The user's name.
    pub fn name(&self) -> &[u8] {
        &self.name
    }

    /// The security level that the user's keys provide.
    pub fn security_level(&self) -> SecurityLevel {
        self.keys.security_level()
    }

    /// Checks that the user can be used.
    ///
    /// # Errors
    ///
    /// If the name is empty or too long, a password is under 8 characters (RFC 3414 section 11.2),
    /// a key is all zeros, or there is privacy without authentication.
    pub fn validate(&self) -> Result<()> {
        let too_short = || {
            self.keys.has_short_password().then_some("a password must have at least 8 characters")
        };
        let zero_key = || self.keys.has_zero_key().then_some(ZERO_KEY);
        let problem = user_name_problem(&self.name).or(self.keys.problem());
        problem.or_else(too_short).or_else(zero_key).map_or(Ok(()), |it| Err(self.error(it)))
    }

    /// The user's keys in an agent that has `engine_id`.
    pub(crate) fn localize(&self, engine_id: &[u8]) -> Result<Option<LocalizedKeys>> {
        match self.keys().localize(engine_id) {
            Some(keys) if keys.has_zero_key_for(engine_id) => Err(self.error(ZERO_KEY)),
            keys => Ok(keys),
        }
    }

    /// Whether `other` has the same keys.
    pub(crate) fn has_keys_of(&self, other: &Self) -> bool {
        match (self.keys(), other.keys()) {
            (Keys::Master(ours), Keys::Master(theirs)) => ours == theirs,
            (Keys::Localized(ours), Keys::Localized(theirs)) => ours == theirs,
            _ => false,
        }
    }

    pub(crate) fn error(&self, problem: &str) -> Box<Error> {
        Error::config(format!("user \"{}\": {problem}", self.name.escape_ascii()))
    }

    /// The first call derives the keys, for every clone.
    pub(crate) fn keys(&self) -> Keys<'_> {
        self.keys.keys()
    }
}
