//! Who may ask what: the configuration of an agent with no heap.

use core::fmt;
use core::net::SocketAddr;

use self::sealed::{Grant, UserGrant};
use super::{Builtins, System};
use crate::crypto::HAS_V3;
use crate::message::{HAS_ENGINE, same_community};
use crate::prefix::{Prefix, Sources};
use crate::v3::LocalizedKeys;
use crate::vacm::{Principal, Vacm, ViewKind, ViewRef};
use crate::version::{Version, Versions};

/// A community that an agent answers, in SNMPv1 and v2c.
#[derive(Clone, Copy)]
pub struct Community<'a> {
    pub(super) name: &'a [u8],
    pub(super) context: &'a [u8],
    pub(super) sources: Sources<'a>,
    pub(super) may_write: bool,
}

impl<'a> Community<'a> {
    /// A community that may read everything, unless VACM is configured.
    pub const fn read_only(name: &'a [u8]) -> Self {
        Self { name, context: &[], sources: Sources::ANY, may_write: false }
    }

    /// A community that may read and write everything, unless VACM is configured.
    pub const fn read_write(name: &'a [u8]) -> Self {
        Self { may_write: true, ..Self::read_only(name) }
    }

    /// Maps this community's requests to the given context (RFC 3584 section 5.2.1).
    #[must_use]
    pub const fn context(self, context: &'a [u8]) -> Self {
        Self { context, ..self }
    }

    /// Accepts the community only from these source addresses. From any other address, it is
    /// treated as an unknown community.
    #[must_use]
    pub const fn allow(self, sources: &'a [Prefix]) -> Self {
        Self { sources: Sources::only(sources), ..self }
    }
}

impl fmt::Debug for Community<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Community").field("may_write", &self.may_write).finish_non_exhaustive()
    }
}

/// Compares every community, so that timing does not reveal which one matched.
fn find_community<'a, 'c>(
    communities: &'a [Community<'c>],
    name: &[u8],
    source: Option<&SocketAddr>,
) -> Option<&'a Community<'c>> {
    // Backwards, so that the first match is the one that stays.
    let mut first = None;
    for community in communities.iter().rev() {
        let is_allowed = source.is_none_or(|source| community.sources.admit(source));
        if same_community(community.name, name) && is_allowed {
            first = Some(community);
        }
    }
    first
}

/// An SNMPv3 user of an agent. Requests below the security level of the user's keys are refused.
#[derive(Clone, Copy, Debug)]
pub struct User<'a> {
    pub(super) name: &'a [u8],
    pub(super) keys: Option<&'a LocalizedKeys>,
    pub(super) sources: Sources<'a>,
    pub(super) may_write: bool,
}

impl<'a> User<'a> {
    /// A user that may read everything, unless VACM is configured. `keys` must be localised for the
    /// agent's engine ID. Without keys, the user's level is noAuthNoPriv.
    ///
    /// An empty password produces an all-zero master key. If a key is all zeros, or `localize`
    /// derived it from an all-zero master key, every message is refused as a wrong digest. That
    /// check cannot recognise a localised key that is given as bytes, so reject empty passwords
    /// wherever you derive the keys.
    pub const fn read_only(name: &'a [u8], keys: Option<&'a LocalizedKeys>) -> Self {
        Self { name, keys, sources: Sources::ANY, may_write: false }
    }

    /// Like [`read_only`](Self::read_only), but the user may also write everything.
    pub const fn read_write(name: &'a [u8], keys: Option<&'a LocalizedKeys>) -> Self {
        Self { may_write: true, ..Self::read_only(name, keys) }
    }

    /// Accepts the user only from these source addresses. From any other address, it is treated as
    /// an unknown user.
    #[must_use]
    pub const fn allow(self, sources: &'a [Prefix]) -> Self {
        Self { sources: Sources::only(sources), ..self }
    }
}

/// An agent's configuration: [`Config`], or `AgentConfig` with a heap.
pub trait Policy: sealed::Policy + Sync {}

pub(super) mod sealed {
    use super::{Builtins, Principal, SocketAddr, System, Version, ViewKind, ViewRef};

    #[derive(Clone, Copy, Debug)]
    pub struct Grant<'a> {
        pub context: &'a [u8],
        pub may_write: bool,
        /// The largest reply that the sender takes.
        #[cfg(feature = "store")]
        pub size_limit: usize,
    }

    impl<'a> Grant<'a> {
        pub const fn new(context: &'a [u8], may_write: bool) -> Self {
            Self {
                context,
                may_write,
                #[cfg(feature = "store")]
                size_limit: usize::MAX,
            }
        }

        pub const fn size_limit(&self) -> usize {
            #[cfg(feature = "store")]
            return self.size_limit;
            #[cfg(not(feature = "store"))]
            usize::MAX
        }
    }

    /// What a known user is given.
    #[derive(Clone, Copy, Debug)]
    pub struct UserGrant<'a> {
        pub keys: Option<&'a crate::v3::LocalizedKeys>,
        pub may_write: bool,
    }

    /// Who sent a request, and what it asks.
    #[derive(Debug)]
    pub struct Asked<'a> {
        pub principal: &'a Principal<'a>,
        #[cfg(feature = "store")]
        pub source: &'a SocketAddr,
        pub pdu_type: crate::pdu::PduType,
        #[cfg(feature = "store")]
        pub varbinds: &'a crate::varbind::VarBinds<'a>,
        pub may_write: bool,
    }

    pub trait Policy {
        fn accepts(&self, version: Version) -> bool;

        /// What the community may do, if it is known and allowed from any `source` that is given.
        fn community(&self, name: &[u8], source: Option<&SocketAddr>) -> Option<Grant<'_>>;

        /// The user, if it is known and allowed from any `source` that is given.
        fn user(&self, name: &[u8], source: Option<&SocketAddr>) -> Option<UserGrant<'_>>;

        /// For any context but the default one, which always exists.
        fn has_context(&self, name: &[u8]) -> bool;

        /// What VACM says, or `None` if it is not set up.
        fn vacm_view(
            &self,
            principal: &Principal<'_>,
            kind: ViewKind,
        ) -> Option<Option<ViewRef<'_>>>;

        /// The view of a request, if that takes more than its principal to decide.
        #[cfg(feature = "store")]
        fn request_view(&self, _: &Asked<'_>, _: ViewKind) -> Option<Option<ViewRef<'_>>> {
            None
        }

        fn system_info(&self) -> &dyn SystemInfo;
    }

    /// All that a request needs of a policy once it is admitted. It is a separate trait, so that
    /// firmware needs no vtable for the other methods, and can inline them.
    pub trait SystemInfo: Sync {
        fn system(&self) -> System<'_>;

        fn builtins(&self) -> Builtins;
    }
}

/// The view that `principal` has. Without VACM it is all or nothing.
pub(super) fn view<'a>(
    policy: &'a dyn Policy,
    principal: &Principal<'_>,
    kind: ViewKind,
    may_write: bool,
) -> Option<ViewRef<'a>> {
    match policy.vacm_view(principal, kind) {
        Some(view) => view,
        None if may_write || kind != ViewKind::Write => Some(ViewRef::ALL),
        None => None,
    }
}

/// The configuration of an agent, as slices that can live in flash. The agent answers nobody until
/// you add a community or a user.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Config<'a> {
    communities: &'a [Community<'a>],
    users: &'a [User<'a>],
    contexts: &'a [&'a [u8]],
    vacm: Option<Vacm<'a>>,
    system: System<'a>,
    builtins: Builtins,
    versions: Versions,
}

impl<'a> Config<'a> {
    /// No communities, no users, and all the built-in objects.
    pub const fn new() -> Self {
        Self {
            communities: &[],
            users: &[],
            contexts: &[],
            vacm: None,
            system: System::DEFAULT,
            builtins: Builtins::ALL,
            versions: Versions::ALL,
        }
    }

    /// Sets the communities. If two have the same name, the first one that allows the request's
    /// source address is used.
    pub const fn communities(self, communities: &'a [Community<'a>]) -> Self {
        Self { communities, ..self }
    }

    /// Sets the SNMPv3 users.
    pub const fn users(self, users: &'a [User<'a>]) -> Self {
        Self { users, ..self }
    }

    /// Answers only these SNMP versions. The default is all versions. A request in another version
    /// gets no reply, and is counted in snmpInBadVersions.
    pub const fn versions(self, versions: &[Version]) -> Self {
        Self { versions: Versions::only(versions), ..self }
    }

    /// Sets the contexts besides the default context. Handlers can read the context's name from the
    /// request.
    pub const fn contexts(self, contexts: &'a [&'a [u8]]) -> Self {
        Self { contexts, ..self }
    }

    /// Makes `vacm` decide what each community and user may read, write and be notified of.
    pub const fn vacm(self, vacm: Vacm<'a>) -> Self {
        Self { vacm: Some(vacm), ..self }
    }

    /// Sets the values of the system group.
    pub const fn system(self, system: System<'a>) -> Self {
        Self { system, ..self }
    }

    /// Sets which groups of objects are built in.
    pub const fn builtins(self, builtins: Builtins) -> Self {
        Self { builtins, ..self }
    }
}

impl Default for Config<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl Policy for Config<'_> {}

impl sealed::Policy for Config<'_> {
    fn accepts(&self, version: Version) -> bool {
        self.versions.contains(version)
    }

    fn community(&self, name: &[u8], source: Option<&SocketAddr>) -> Option<Grant<'_>> {
        let found = find_community(self.communities, name, source)?;
        Some(Grant::new(found.context, found.may_write))
    }

    fn user(&self, name: &[u8], source: Option<&SocketAddr>) -> Option<UserGrant<'_>> {
        // Without SNMPv3 this is never called, but the vtable would keep its code.
        let user = self.users.iter().find(|user| HAS_V3 && same_community(user.name, name))?;
        let grant = UserGrant { keys: user.keys, may_write: user.may_write };
        source.is_none_or(|source| user.sources.admit(source)).then_some(grant)
    }

    fn has_context(&self, name: &[u8]) -> bool {
        HAS_ENGINE && self.contexts.contains(&name)
    }

    fn vacm_view(&self, principal: &Principal<'_>, kind: ViewKind) -> Option<Option<ViewRef<'_>>> {
        Some(self.vacm.as_ref()?.view(principal, kind))
    }

    fn system_info(&self) -> &dyn sealed::SystemInfo {
        self
    }
}

impl sealed::SystemInfo for Config<'_> {
    fn system(&self) -> System<'_> {
        self.system
    }

    fn builtins(&self) -> Builtins {
        self.builtins
    }
}
