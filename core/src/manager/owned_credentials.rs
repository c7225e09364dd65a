//! Who a manager says it is, owned, and with passwords in place of keys.

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::{Credentials, Settings, UsmCredentials};
use crate::error::{Error, Result};
use crate::message::{Context, MIN_MESSAGE_SIZE, SecurityLevel};
use crate::secret::Secret;
use crate::v3::{
    AuthProtocol, EngineId, KeySource, Keys, LocalizedKeys, MasterKeys, PrivProtocol,
    user_name_problem,
};
use crate::vacm::{Principal, SecurityModel};
use crate::version::{CommunityVersion, Version};

/// The version, and the community or user, for a client.
///
/// Deriving an SNMPv3 key from a password hashes a megabyte. That is done once for an `Auth` and all its
/// clones, so create one `Auth` and clone it for a fleet.
#[derive(Clone, Debug, PartialEq)]
pub struct Auth(Identity);

#[derive(Clone, Debug, PartialEq)]
enum Identity {
    Community(CommunityVersion, Secret),
    Usm(UsmAuth),
    #[cfg(feature = "tsm")]
    Tsm(Arc<TsmBuilder>),
}

impl Auth {
    /// SNMPv1 with this community.
    pub fn v1(community: impl AsRef<[u8]>) -> Self {
        Self::community(CommunityVersion::V1, community)
    }

    /// SNMPv2c with this community.
    pub fn v2c(community: impl AsRef<[u8]>) -> Self {
        Self::community(CommunityVersion::V2c, community)
    }

    /// `version` with this community.
    pub fn community(version: CommunityVersion, community: impl AsRef<[u8]>) -> Self {
        Self(Identity::Community(version, Secret::new(community)))
    }

    /// SNMPv3 as this user, at noAuthNoPriv until passwords or keys are added.
    pub fn usm(username: impl AsRef<[u8]>) -> UsmBuilder {
        UsmBuilder {
            name: username.as_ref().into(),
            keys: KeySource::default(),
            engine_id: None,
            context_name: Vec::new(),
            context_engine_id: None,
        }
    }

    /// SNMPv3 over TLS or DTLS, where the certificate says who the client is.
    #[cfg(feature = "tsm")]
    pub fn tsm() -> TsmBuilder {
        TsmBuilder { security_name: Vec::new(), context_name: Vec::new(), context_engine_id: None }
    }

    /// Whether these credentials use the Transport Security Model. Its messages are not encrypted, so
    /// send them only over TLS or DTLS.
    pub fn is_tsm(&self) -> bool {
        !matches!(self.0, Identity::Community(..) | Identity::Usm(_))
    }

    /// The version that these credentials are for.
    pub fn version(&self) -> Version {
        match self.0 {
            Identity::Community(version, _) => version.into(),
            _ => Version::V3,
        }
    }

    /// The level at which requests are sent.
    pub fn security_level(&self) -> SecurityLevel {
        match &self.0 {
            Identity::Community(..) => SecurityLevel::NoAuthNoPriv,
            Identity::Usm(UsmAuth(user)) => user.keys.security_level(),
            #[cfg(feature = "tsm")]
            Identity::Tsm(_) => SecurityLevel::AuthPriv,
        }
    }

    /// Derives the keys of any passwords, for every clone, unless that has been done.
    pub(super) fn derive_keys(&self) {
        if let Identity::Usm(UsmAuth(user)) = &self.0 {
            user.keys.keys();
        }
    }

    /// The user's keys, in the form that they have so far.
    #[inline]
    pub(super) fn keys(&self) -> Keys<'_> {
        match &self.0 {
            Identity::Usm(UsmAuth(user)) => user.keys.keys_so_far(),
            _ => Keys::None,
        }
    }

    /// The borrowed form. It derives no key.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn credentials(&self) -> Credentials<'_> {
        match &self.0 {
            Identity::Community(version, community) => {
                Credentials::Community(*version, community.expose())
            }
            Identity::Usm(UsmAuth(user)) => Credentials::Usm(UsmCredentials {
                name: &user.name,
                keys: user.keys.keys_so_far(),
                engine_id: user.engine_id.as_ref(),
                context: Context {
                    engine_id: user.context_engine_id.as_deref().unwrap_or_default(),
                    name: &user.context_name,
                },
            }),
            #[cfg(feature = "tsm")]
            Identity::Tsm(it) => Credentials::Tsm(Context {
                engine_id: it.context_engine_id.as_deref().unwrap_or_default(),
                name: &it.context_name,
            }),
        }
    }

    /// Who this is to access control.
    pub(crate) fn principal(&self) -> Principal<'_> {
        let (name, context) = match &self.0 {
            Identity::Community(_, community) => (community.expose(), &[][..]),
            Identity::Usm(UsmAuth(user)) => (&user.name[..], &user.context_name[..]),
            #[cfg(feature = "tsm")]
            Identity::Tsm(it) => (&it.security_name[..], &it.context_name[..]),
        };
        let model = if self.is_tsm() { SecurityModel::Tsm } else { self.version().into() };
        Principal { model, name, level: self.security_level(), context }
    }

    /// These credentials for notifications about the engine `sender`, which is the authoritative
    /// one for a trap.
    pub(crate) fn sent_by(self, sender: EngineId, is_trap: bool) -> Self {
        #[cfg(feature = "tsm")]
        if let Identity::Tsm(it) = &self.0 {
            return TsmBuilder::clone(it)
                .context_engine_id(it.context_engine_id.unwrap_or(sender))
                .into();
        }
        let Identity::Usm(UsmAuth(user)) = self.0 else { return self };
        let mut user = Arc::unwrap_or_clone(user);
        user.context_engine_id.get_or_insert(sender);
        if is_trap { user.engine_id(sender) } else { user }.into()
    }

    /// The USM user, to make one with other keys from.
    pub(super) fn to_usm_builder(&self) -> Option<UsmBuilder> {
        match &self.0 {
            Identity::Usm(UsmAuth(user)) => Some(UsmBuilder::clone(user)),
            _ => None,
        }
    }

    fn problem(&self) -> Option<&'static str> {
        match &self.0 {
            Identity::Usm(UsmAuth(user)) => user_name_problem(&user.name).or(user.keys.problem()),
            _ => None,
        }
    }
}

/// SNMPv2c with the community `public`.
impl Default for Auth {
    fn default() -> Self {
        Self::v2c("public")
    }
}

/// An SNMPv3 user. Clones are cheap, and share keys that are derived once, when first needed.
#[derive(Clone, Debug, PartialEq)]
pub struct UsmAuth(Arc<UsmBuilder>);

/// An SNMPv3 user being set up, from [`Auth::usm`]. It converts into an [`Auth`].
///
/// An empty password is refused when the client is built; one under 8 characters gets a warning.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct UsmBuilder {
    name: Vec<u8>,
    keys: KeySource,
    engine_id: Option<EngineId>,
    context_name: Vec<u8>,
    context_engine_id: Option<EngineId>,
}

impl UsmBuilder {
    /// Authenticates with this protocol and password.
    pub fn auth(self, protocol: AuthProtocol, password: impl AsRef<[u8]>) -> Self {
        Self { keys: self.keys.auth(protocol, password.as_ref()), ..self }
    }

    /// Encrypts with this protocol and password, which needs [`auth`](Self::auth) too.
    pub fn privacy(self, protocol: PrivProtocol, password: impl AsRef<[u8]>) -> Self {
        Self { keys: self.keys.privacy(protocol, password.as_ref()), ..self }
    }

    /// Uses keys that are derived already, in place of any passwords.
    pub fn with_master_keys(self, keys: MasterKeys) -> Self {
        Self { keys: KeySource::master(keys), ..self }
    }

    /// Uses keys that are localised for the target's engine already, in place of any passwords.
    pub fn with_localized_keys(self, keys: LocalizedKeys) -> Self {
        Self { keys: KeySource::localized(keys), ..self }
    }

    /// Names the authoritative engine, so that there is no discovery. For requests and informs that
    /// is the target's engine; for traps, which need it, it is the sender's own.
    pub fn engine_id(self, engine_id: EngineId) -> Self {
        Self { engine_id: Some(engine_id), ..self }
    }

    /// Sets the context of every request.
    pub fn context_name(self, name: impl AsRef<[u8]>) -> Self {
        Self { context_name: name.as_ref().into(), ..self }
    }

    /// Sets the engine that holds the context, for a device behind a proxy.
    pub fn context_engine_id(self, engine_id: EngineId) -> Self {
        Self { context_engine_id: Some(engine_id), ..self }
    }

    /// The finished user.
    pub fn build(self) -> UsmAuth {
        UsmAuth(Arc::new(self))
    }
}

impl From<UsmAuth> for Auth {
    fn from(user: UsmAuth) -> Self {
        Self(Identity::Usm(user))
    }
}

impl From<UsmBuilder> for Auth {
    fn from(user: UsmBuilder) -> Self {
        user.build().into()
    }
}

/// SNMPv3 over a secure session being set up, from [`Auth::tsm`]. It converts into an [`Auth`].
#[cfg(feature = "tsm")]
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct TsmBuilder {
    security_name: Vec<u8>,
    context_name: Vec<u8>,
    context_engine_id: Option<EngineId>,
}

#[cfg(feature = "tsm")]
impl TsmBuilder {
    /// Sets the name under which an agent's VACM finds a sink's notify view. It is never sent.
    pub fn security_name(self, name: impl AsRef<[u8]>) -> Self {
        Self { security_name: name.as_ref().into(), ..self }
    }

    /// Sets the context of every request.
    pub fn context_name(self, name: impl AsRef<[u8]>) -> Self {
        Self { context_name: name.as_ref().into(), ..self }
    }

    /// Sets the engine that holds the context, so that there is no discovery.
    pub fn context_engine_id(self, engine_id: EngineId) -> Self {
        Self { context_engine_id: Some(engine_id), ..self }
    }
}

#[cfg(feature = "tsm")]
impl From<TsmBuilder> for Auth {
    fn from(builder: TsmBuilder) -> Self {
        Self(Identity::Tsm(Arc::new(builder)))
    }
}

/// A client's whole configuration, except for its target's address.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ClientConfig {
    /// The version, and the community or user.
    pub auth: Auth,
    /// Timeouts, sizes and tolerance.
    pub settings: Settings,
    /// Where discovered engines are shared. Its TTL replaces [`Settings::engine_ttl`].
    #[cfg(feature = "std")]
    pub engine_cache: Option<Arc<crate::v3::EngineCache>>,
}

impl ClientConfig {
    /// The default settings, with these credentials.
    pub fn new(auth: impl Into<Auth>) -> Self {
        Self {
            auth: auth.into(),
            settings: Settings::default(),
            #[cfg(feature = "std")]
            engine_cache: None,
        }
    }

    /// Checks that requests can be made with this configuration.
    ///
    /// # Errors
    ///
    /// [`Error::Config`], naming what is wrong.
    #[inline]
    pub fn validate(&self) -> Result<()> {
        self.problem().map_or(Ok(()), |problem| Err(Error::config(problem)))
    }

    pub(super) fn problem(&self) -> Option<&'static str> {
        let settings = &self.settings;
        self.auth.problem().or(if settings.timeout.is_zero() {
            Some("the timeout must be more than zero")
        } else if settings.max_oids_per_request == 0 {
            Some("max_oids_per_request must be at least 1")
        } else if settings.max_message_size < MIN_MESSAGE_SIZE {
            Some("max_message_size must be at least 484")
        } else {
            None
        })
    }
}

impl PartialEq for ClientConfig {
    fn eq(&self, other: &Self) -> bool {
        #[cfg(feature = "std")]
        if self.engine_cache.as_ref().map(Arc::as_ptr)
            != other.engine_cache.as_ref().map(Arc::as_ptr)
        {
            return false;
        }
        self.settings == other.settings && self.auth == other.auth
    }
}
