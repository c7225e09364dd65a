//! View-based access control (RFC 3415).
//!
//! A principal is a community, a user, or the name that a certificate maps to. Each principal
//! belongs to a group, and the group's access entries give it a read view, a write view and a
//! notify view. [`Vacm`] holds those tables as slices. `VacmBuilder` (feature `alloc`) builds them
//! at run time.
//!
//! ```
//! use sansnmp_core::SecurityLevel;
//! use sansnmp_core::vacm::{AccessEntry, Member, SecurityModel, Subtree, Vacm, ViewRef};
//!
//! const LOCATION: ViewRef<'_> = ViewRef::new(&[Subtree::include(&[1, 3, 6, 1, 2, 1, 1, 6])]);
//! static VACM: Vacm<'_> = Vacm::new(
//!     &[Member::new(b"admin", SecurityModel::Usm, b"operators")],
//!     &[AccessEntry::new(b"operators").security_level(SecurityLevel::AuthPriv).read(ViewRef::ALL).write(LOCATION)],
//! );
//! ```

#[cfg(feature = "std")]
mod duplicate_rows;
pub(crate) mod family;
#[cfg(feature = "alloc")]
mod owned;
mod sorted_lines;
mod view;

use core::borrow::Borrow;
use core::fmt;

pub(crate) use family::skip_subtree;
#[cfg(feature = "alloc")]
pub use owned::{AccessBuilder, VacmBuilder, VacmConfig, View, ViewSubtree};
#[cfg(feature = "store")]
pub(crate) use view::{StoredViews, ViewKey};
pub use view::{Subtree, ViewCheckResult, ViewRef};

use crate::message::{HAS_TSM, Model, SecurityLevel, same_community};
use crate::version::Version;

/// The security model that identifies a principal (RFC 3411 section 5).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum SecurityModel {
    /// In a table: every model.
    Any,
    /// An SNMPv1 community.
    V1,
    /// An SNMPv2c community.
    V2c,
    /// An SNMPv3 user.
    Usm,
    /// The peer of a TLS or DTLS session, by the name that its certificate maps to (RFC 5591).
    Tsm,
}

impl SecurityModel {
    /// Whether its names are communities, which are secrets.
    pub(crate) fn has_communities(self) -> bool {
        self != Self::Usm && !self.is_tsm()
    }

    pub(crate) fn is_tsm(self) -> bool {
        HAS_TSM && self == Self::Tsm
    }

    /// That of the messages, if they are SNMPv3.
    pub(crate) fn of_messages(self) -> Model {
        #[cfg(feature = "tsm")]
        if self.is_tsm() {
            return Model::Tsm;
        }
        Model::Usm
    }
}

impl From<Version> for SecurityModel {
    fn from(version: Version) -> Self {
        match version {
            Version::V1 => Self::V1,
            Version::V2c => Self::V2c,
            Version::V3 => Self::Usm,
        }
    }
}

/// Which of a principal's views is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum ViewKind {
    /// For GET, GETNEXT and GETBULK.
    Read,
    /// For SET.
    Write,
    /// For traps and informs.
    Notify,
}

/// The sender of a request, with its security level and context.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Principal<'a> {
    /// The security model that identified the sender.
    pub model: SecurityModel,
    /// The user's name, the community, or the name that a certificate maps to.
    pub name: &'a [u8],
    /// The message's security level.
    pub level: SecurityLevel,
    /// The context's name.
    pub context: &'a [u8],
}

impl<'a> Principal<'a> {
    /// The user or community `name`, asking about `context`, which is empty for the default one.
    pub const fn new(
        model: SecurityModel,
        name: &'a [u8],
        level: SecurityLevel,
        context: &'a [u8],
    ) -> Self {
        Self { model, name, level, context }
    }
}

/// Shows a user's name, and hides a community.
pub(crate) fn debug_name(model: SecurityModel, name: &[u8]) -> impl fmt::Debug {
    core::str::from_utf8(name).ok().filter(|_| !model.has_communities()).unwrap_or("..")
}

impl fmt::Debug for Principal<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { model, name, level, context } = *self;
        f.debug_tuple("Principal")
            .field(&model)
            .field(&debug_name(model, name))
            .field(&level)
            .field(&context)
            .finish()
    }
}

/// Puts a user or a community in a group.
#[derive(Clone, Copy)]
pub struct Member<'a> {
    name: &'a [u8],
    model: SecurityModel,
    group: &'a [u8],
}

impl<'a> Member<'a> {
    /// Puts `name` in `group`. [`SecurityModel::Any`] stands for SNMPv1 and v2c here, never for a
    /// user or a certificate, so that a community cannot impersonate either.
    pub const fn new(name: &'a [u8], model: SecurityModel, group: &'a [u8]) -> Self {
        Self { name, model, group }
    }

    fn is(&self, principal: &Principal<'_>) -> bool {
        let is_any_community =
            self.model == SecurityModel::Any && principal.model.has_communities();
        (self.model == principal.model || is_any_community)
            && same_community(self.name, principal.name)
    }
}

impl fmt::Debug for Member<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Member")
            .field(&debug_name(self.model, self.name))
            .field(&self.model)
            .field(&self.group)
            .finish()
    }
}

/// A group's views, for some contexts, models and levels.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct AccessEntry<'a> {
    pub(crate) group: &'a [u8],
    pub(crate) context: &'a [u8],
    pub(crate) is_context_prefix: bool,
    pub(crate) model: SecurityModel,
    pub(crate) level: SecurityLevel,
    views: [Option<ViewRef<'a>>; 3],
}

impl<'a> AccessEntry<'a> {
    /// An entry for the default context, any model and any level, with no views.
    pub const fn new(group: &'a [u8]) -> Self {
        Self {
            group,
            context: &[],
            is_context_prefix: false,
            model: SecurityModel::Any,
            level: SecurityLevel::NoAuthNoPriv,
            views: [None; 3],
        }
    }

    /// Applies to this context instead.
    pub const fn context(self, name: &'a [u8]) -> Self {
        Self { context: name, is_context_prefix: false, ..self }
    }

    /// Applies to the contexts whose names start with `prefix` instead.
    pub const fn context_prefix(self, prefix: &'a [u8]) -> Self {
        Self { context: prefix, is_context_prefix: true, ..self }
    }

    /// Applies only to this security model.
    pub const fn security_model(self, model: SecurityModel) -> Self {
        Self { model, ..self }
    }

    /// Applies to this security level and higher levels.
    pub const fn security_level(self, level: SecurityLevel) -> Self {
        Self { level, ..self }
    }

    /// Sets the read view.
    pub const fn read(self, view: ViewRef<'a>) -> Self {
        self.grant(ViewKind::Read, view)
    }

    /// Sets the write view.
    pub const fn write(self, view: ViewRef<'a>) -> Self {
        self.grant(ViewKind::Write, view)
    }

    /// Sets the notify view.
    pub const fn notify(self, view: ViewRef<'a>) -> Self {
        self.grant(ViewKind::Notify, view)
    }

    const fn grant(mut self, kind: ViewKind, view: ViewRef<'a>) -> Self {
        self.views[kind as usize] = Some(view);
        self
    }

    fn applies_to(&self, group: &[u8], principal: &Principal<'_>) -> bool {
        self.group == group
            && (self.model == principal.model || self.model == SecurityModel::Any)
            && self.level <= principal.level
            && principal
                .context
                .strip_prefix(self.context)
                .is_some_and(|rest| rest.is_empty() || self.is_context_prefix)
    }
}

/// The access control tables, as slices.
#[derive(Clone, Copy, Debug)]
pub struct Vacm<'a> {
    members: &'a [Member<'a>],
    entries: &'a [AccessEntry<'a>],
    /// A pointer, so that firmware with no such tables is linked without the code.
    select: for<'b> fn(&Vacm<'b>, &Principal<'_>, ViewKind) -> Option<ViewRef<'b>>,
}

impl<'a> Vacm<'a> {
    /// The tables with these rows. A principal that is not a member has no access.
    ///
    /// Duplicates are resolved as in `VacmBuilder`, but without a warning. Among members with the
    /// same name and model, the first is used. Among entries that match equally well, the last is
    /// used. If a view both includes and excludes a subtree, the exclusion is used.
    pub const fn new(members: &'a [Member<'a>], entries: &'a [AccessEntry<'a>]) -> Self {
        Self {
            members,
            entries,
            select: |vacm, principal, kind| select_view(vacm, principal, kind),
        }
    }

    /// The view that `principal` has, if it has one.
    pub fn view(&self, principal: &Principal<'_>, kind: ViewKind) -> Option<ViewRef<'a>> {
        (self.select)(self, principal, kind)
    }
}

/// RFC 3415 section 3.2, step 2.
#[inline(always)]
fn group_of<'a>(
    members: impl Iterator<Item = impl Borrow<Member<'a>>>,
    principal: &Principal<'_>,
) -> Option<&'a [u8]> {
    // Loops here and below, since `min_by_key` and `max_by_key` are each half a kilobyte of flash.
    let mut found = None;
    // It looks at them all, so that the time taken does not tell which one matched.
    for member in members {
        let member = member.borrow();
        let is_exact = member.model != SecurityModel::Any;
        if member.is(principal)
            && found.is_none_or(|(_, was_exact): (_, bool)| is_exact && !was_exact)
        {
            found = Some((member.group, is_exact));
        }
    }
    Some(found?.0)
}

/// RFC 3415 section 3.2, steps 2 to 4.
fn select_view<'a>(
    vacm: &Vacm<'a>,
    principal: &Principal<'_>,
    kind: ViewKind,
) -> Option<ViewRef<'a>> {
    let group = group_of(vacm.members.iter(), principal)?;
    let (mut view, mut best) = (None, Preference::default());
    for entry in vacm.entries {
        if entry.is_preferred(group, principal, &mut best) {
            view = entry.views[kind as usize];
        }
    }
    view
}

/// vacmAccessTable prefers the same model, then the longest context, then the highest level.
pub(crate) type Preference = (bool, usize, u8);

impl AccessEntry<'_> {
    /// Whether it applies to `principal`, who is in `group`, as well as the `best` entry so far does
    /// (RFC 3415 section 3.2, step 3). If so, it is now the best.
    #[inline(always)]
    pub(crate) fn is_preferred(
        &self,
        group: &[u8],
        principal: &Principal<'_>,
        best: &mut Preference,
    ) -> bool {
        let preference = (self.model == principal.model, self.context.len(), self.level as u8);
        let is_preferred = self.applies_to(group, principal) && preference >= *best;
        if is_preferred {
            *best = preference;
        }
        is_preferred
    }
}
