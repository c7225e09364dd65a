//! Who may ask what: the configuration of an agent with a heap.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::net::SocketAddr;

use super::config::sealed;
use super::config::sealed::UserGrant;
use super::{Builtins, Policy, System};
use crate::error::{Error, Result};
use crate::oid::Oid;
use crate::prefix::{OwnedSources, Prefix};
use crate::secret::Secret;
use crate::secret_index::SecretMap;
use crate::v3::{EngineId, LocalizedKeys, UsmUserConfig};
use crate::vacm::{Principal, VacmConfig, ViewKind, ViewRef};
use crate::version::{Version, Versions};

/// A [`Community`](super::Community), owned.
#[derive(Clone, Debug)]
#[must_use]
pub struct CommunityConfig {
    name: Secret,
    context: Vec<u8>,
    sources: OwnedSources,
    may_write: bool,
}

impl CommunityConfig {
    /// A community that may read everything, unless VACM is configured.
    pub fn read_only(name: impl AsRef<[u8]>) -> Self {
        Self {
            name: Secret::new(name),
            context: Vec::new(),
            sources: OwnedSources::default(),
            may_write: false,
        }
    }

    /// A community that may read and write everything, unless VACM is configured.
    pub fn read_write(name: impl AsRef<[u8]>) -> Self {
        Self { may_write: true, ..Self::read_only(name) }
    }

    /// Maps this community's requests to the given context (RFC 3584 section 5.2.1).
    pub fn context(self, context: impl AsRef<[u8]>) -> Self {
        Self { context: context.as_ref().into(), ..self }
    }

    /// Accepts the community only from these source addresses, and those of earlier calls. From any
    /// other address, it is treated as an unknown community.
    pub fn allow(mut self, sources: impl IntoIterator<Item = Prefix>) -> Self {
        self.sources.allow(sources);
        self
    }

    #[cfg(feature = "store")]
    pub(super) fn borrowed(&self) -> super::Community<'_> {
        let (name, sources) = (self.name.expose(), self.sources.borrowed());
        super::Community { name, context: &self.context, sources, may_write: self.may_write }
    }
}

/// A [`System`], owned. Start from the default.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SystemConfig {
    /// sysDescr.
    pub description: String,
    /// sysObjectID.
    pub object_id: Oid,
    /// sysContact.
    pub contact: String,
    /// sysName.
    pub name: String,
    /// sysLocation.
    pub location: String,
    /// sysServices.
    pub services: u8,
}

impl SystemConfig {
    /// Sets sysDescr.
    #[must_use]
    pub fn description(self, description: impl Into<String>) -> Self {
        Self { description: description.into(), ..self }
    }

    /// Sets sysObjectID.
    #[must_use]
    pub fn object_id(self, object_id: impl Into<Oid>) -> Self {
        Self { object_id: object_id.into(), ..self }
    }

    /// Sets sysContact.
    #[must_use]
    pub fn contact(self, contact: impl Into<String>) -> Self {
        Self { contact: contact.into(), ..self }
    }

    /// Sets sysName.
    #[must_use]
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Sets sysLocation.
    #[must_use]
    pub fn location(self, location: impl Into<String>) -> Self {
        Self { location: location.into(), ..self }
    }

    /// Sets sysServices.
    #[must_use]
    pub fn services(self, services: u8) -> Self {
        Self { services, ..self }
    }

    pub(super) fn borrowed(&self) -> System<'_> {
        let Self { description, object_id, contact, name, location, services } = self;
        let (object_id, services) = (object_id.arcs(), *services);
        System { description, object_id, contact, name, location, services }
    }
}

/// A context's own system group. The request knows which groups that context has.
impl sealed::SystemInfo for SystemConfig {
    fn system(&self) -> System<'_> {
        self.borrowed()
    }

    fn builtins(&self) -> Builtins {
        Builtins::ALL
    }
}

impl Default for SystemConfig {
    fn default() -> Self {
        let System { description, object_id, contact, name, location, services } = System::DEFAULT;
        Self {
            description: description.into(),
            object_id: object_id.into(),
            contact: contact.into(),
            name: name.into(),
            location: location.into(),
            services,
        }
    }
}

/// The configuration of an agent, built at run time. The agent answers nobody until you add a
/// community or a user.
#[derive(Clone, Debug, Default)]
pub struct AgentConfig {
    /// Those of each name, the latest last.
    communities: SecretMap<Vec<CommunityConfig>>,
    /// Each user's keys, its sources, and whether it may write.
    users: BTreeMap<Vec<u8>, (Option<LocalizedKeys>, OwnedSources, bool)>,
    versions: Versions,
    contexts: BTreeSet<Vec<u8>>,
    /// If this is set, VACM decides what each community and user may read, write and be notified
    /// of.
    pub vacm: Option<VacmConfig>,
    /// The values of the system group.
    pub system: SystemConfig,
    /// Which groups of objects are built in.
    pub builtins: Builtins,
}

impl AgentConfig {
    /// Adds a community and its context. A later community replaces an earlier one of the same
    /// name. If both are restricted to source addresses, the earlier one still applies to the
    /// addresses that only it allows.
    pub fn add_community(&mut self, community: CommunityConfig) {
        self.add_context(&community.context);
        let same_name = self.communities.entry(&community.name);
        same_name.retain(|known| known.sources.is_limited() && community.sources.is_limited());
        same_name.push(community);
    }

    /// Adds a user, with its keys derived now for the agent's `engine_id`.
    ///
    /// # Errors
    ///
    /// If the user has already been added, or [`UsmUserConfig::validate`] fails.
    pub fn add_user(&mut self, user: &UsmUserConfig, engine_id: &EngineId) -> Result<()> {
        user.validate()?;
        if self.users.contains_key(user.name()) {
            let name = user.name().escape_ascii();
            return Err(Error::config(format!("the user \"{name}\" is given twice")));
        }
        let mut keys = user.localize(engine_id)?;
        keys.iter_mut().for_each(LocalizedKeys::prepare);
        self.users.insert(user.name().into(), (keys, user.sources.clone(), user.may_write));
        Ok(())
    }

    /// Answers only these SNMP versions. The default is all versions. A request in another version
    /// gets no reply, and is counted in snmpInBadVersions.
    pub const fn set_versions(&mut self, versions: &[Version]) {
        self.versions = Versions::only(versions);
    }

    /// Adds a context. Handlers can read the context's name from the request.
    pub fn add_context(&mut self, name: impl AsRef<[u8]>) {
        self.contexts.insert(name.as_ref().into());
    }

    /// The contexts that were added, in the order of their names.
    pub fn contexts(&self) -> impl Iterator<Item = &[u8]> {
        self.contexts.iter().map(Vec::as_slice)
    }
}

impl Policy for AgentConfig {}

impl sealed::Policy for AgentConfig {
    fn accepts(&self, version: Version) -> bool {
        self.versions.contains(version)
    }

    fn community(&self, name: &[u8], source: Option<&SocketAddr>) -> Option<sealed::Grant<'_>> {
        let mut same_name = self.communities.get(name)?.iter();
        let found =
            same_name.rfind(|it| source.is_none_or(|from| it.sources.borrowed().admit(from)))?;
        Some(sealed::Grant::new(&found.context, found.may_write))
    }

    fn user(&self, name: &[u8], source: Option<&SocketAddr>) -> Option<UserGrant<'_>> {
        let (keys, sources, may_write) = self.users.get(name)?;
        let grant = UserGrant { keys: keys.as_ref(), may_write: *may_write };
        source.is_none_or(|it| sources.borrowed().admit(it)).then_some(grant)
    }

    fn has_context(&self, name: &[u8]) -> bool {
        self.contexts.contains(name)
    }

    fn vacm_view(&self, principal: &Principal<'_>, kind: ViewKind) -> Option<Option<ViewRef<'_>>> {
        Some(self.vacm.as_ref()?.view(principal, kind))
    }

    fn system_info(&self) -> &dyn sealed::SystemInfo {
        self
    }
}

impl sealed::SystemInfo for AgentConfig {
    fn system(&self) -> System<'_> {
        self.system.borrowed()
    }

    fn builtins(&self) -> Builtins {
        self.builtins
    }
}
