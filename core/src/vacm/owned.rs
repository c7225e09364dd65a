//! Views and access tables that are built at run time.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use once_cell::race::OnceBox;

#[cfg(feature = "std")]
use super::duplicate_rows::repeats;
use super::family::Family;
use super::sorted_lines::{FEW, Line};
use super::view::Subtrees;
use super::{
    AccessEntry, Member, Preference, Principal, SecurityModel, ViewCheckResult, ViewKind, ViewRef,
    group_of,
};
use crate::error::{Error, Result};
use crate::message::SecurityLevel;
use crate::oid::Oid;
use crate::secret::Secret;
use crate::secret_index::SecretMap;

/// One line of a [`View`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ViewSubtree {
    /// The subtree's root.
    pub oid: Oid,
    /// One bit for each arc, with the first arc in the high bit of the first byte. A clear bit lets
    /// the arc have any value. Arcs beyond the mask must match.
    pub mask: Vec<u8>,
    /// Whether the subtree is in the view, or out of it.
    pub included: bool,
}

impl ViewSubtree {
    pub(crate) fn as_subtree(&self) -> Family<'_, u32> {
        Family { oid: self.oid.arcs(), mask: &self.mask, is_included: self.included }
    }
}

impl Line for ViewSubtree {
    fn family(&self) -> Family<'_, u32> {
        self.as_subtree()
    }
}

/// Puts the exclusions first, and each kind in the order of their patterns and then of their OIDs.
fn sort(lines: &mut [ViewSubtree]) {
    lines.sort_by_cached_key(|line| {
        let pattern = (0..).map_while(|at| line.as_subtree().arc(at));
        (line.included, pattern.collect::<Vec<_>>(), line.oid.clone())
    });
}

/// A set of OIDs, made of included and excluded subtrees.
///
/// The longest subtree that contains an OID decides whether the OID is in the view (RFC 3415), so
/// the order of the calls does not matter and part of an excluded subtree can be included again.
#[derive(Clone, Default)]
#[must_use]
pub struct View {
    lines: Vec<ViewSubtree>,
    /// A sorted copy of many lines, which the first search makes.
    sorted: OnceBox<Vec<ViewSubtree>>,
}

impl PartialEq for View {
    fn eq(&self, other: &Self) -> bool {
        self.lines == other.lines
    }
}

impl Eq for View {}

impl fmt::Debug for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("View").field(&self.lines).finish()
    }
}

impl View {
    /// A view that holds nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds everything under `oid`.
    pub fn include(self, oid: Oid) -> Self {
        self.include_masked(oid, Vec::new())
    }

    /// Adds a family of subtrees; see [`ViewSubtree::mask`].
    pub fn include_masked(mut self, oid: Oid, mask: Vec<u8>) -> Self {
        self.push(ViewSubtree { oid, mask, included: true });
        self
    }

    /// Excludes everything under `oid`.
    pub fn exclude(self, oid: Oid) -> Self {
        self.exclude_masked(oid, Vec::new())
    }

    /// Excludes a family of subtrees; see [`ViewSubtree::mask`].
    pub fn exclude_masked(mut self, oid: Oid, mask: Vec<u8>) -> Self {
        self.push(ViewSubtree { oid, mask, included: false });
        self
    }

    /// Whether `oid` is in the view.
    pub fn contains(&self, oid: &Oid) -> bool {
        ViewRef::from(self).contains(oid.arcs())
    }

    /// How much of the subtree at `oid` is in the view. The result is `Ambiguous` if the view may
    /// contain only part of the subtree.
    pub fn check_subtree(&self, oid: &Oid) -> ViewCheckResult {
        ViewRef::from(self).check_subtree(oid.arcs())
    }

    pub(crate) fn push(&mut self, line: ViewSubtree) {
        self.lines.push(line);
        self.sorted = OnceBox::new();
    }

    #[cfg(feature = "store")]
    pub(crate) fn lines(&self) -> &[ViewSubtree] {
        &self.lines
    }

    /// Sorts the lines themselves, for a view that no longer changes and so needs no copy.
    pub(crate) fn sort(&mut self) {
        sort(&mut self.lines);
        self.sorted = OnceBox::new();
    }

    /// The view as one that is searched by bisection. It must have been [sorted](Self::sort).
    pub(crate) fn as_sorted(&self) -> ViewRef<'_> {
        ViewRef::of(Subtrees::Sorted(&self.lines))
    }

    /// The root of each subtree that is given again, with the same mask or to the opposite effect.
    #[cfg(feature = "std")]
    fn repeated_subtrees(&self) -> impl Iterator<Item = &Oid> {
        let same = repeats(&self.lines, |line| (&line.oid, &line.mask, line.included));
        let opposed = repeats(&self.lines, |line| &line.oid)
            .filter(|(first, again)| first.included != again.included);
        same.chain(opposed).map(|(_, again)| &again.oid)
    }
}

impl<'a> From<&'a View> for ViewRef<'a> {
    fn from(view: &'a View) -> Self {
        if view.lines.len() <= FEW {
            return Self::of(Subtrees::Owned(&view.lines));
        }
        Self::of(Subtrees::Sorted(view.sorted.get_or_init(|| {
            let mut lines = view.lines.clone();
            sort(&mut lines);
            Box::new(lines)
        })))
    }
}

/// A builder for an access entry. By default the entry applies to the default context, any security
/// model and any security level, and has no views.
#[derive(Clone, Debug)]
#[must_use]
pub struct AccessBuilder {
    group: String,
    context: Vec<u8>,
    is_context_prefix: bool,
    model: SecurityModel,
    level: SecurityLevel,
    pub(crate) views: [Option<String>; 3],
}

impl AccessBuilder {
    /// Applies to this context instead.
    pub fn context(self, name: impl AsRef<[u8]>) -> Self {
        Self { context: name.as_ref().into(), is_context_prefix: false, ..self }
    }

    /// Applies to the contexts whose names start with `prefix` instead.
    pub fn context_prefix(self, prefix: impl AsRef<[u8]>) -> Self {
        Self { is_context_prefix: true, ..self.context(prefix) }
    }

    /// Applies only to this security model.
    pub fn security_model(self, model: SecurityModel) -> Self {
        Self { model, ..self }
    }

    /// Applies to this security level and higher levels.
    pub fn security_level(self, level: SecurityLevel) -> Self {
        Self { level, ..self }
    }

    /// Sets the read view, by name.
    pub fn read_view(self, view: impl Into<String>) -> Self {
        self.grant(ViewKind::Read, view.into())
    }

    /// Sets the write view, by name.
    pub fn write_view(self, view: impl Into<String>) -> Self {
        self.grant(ViewKind::Write, view.into())
    }

    /// Sets the notify view, by name.
    pub fn notify_view(self, view: impl Into<String>) -> Self {
        self.grant(ViewKind::Notify, view.into())
    }

    /// The entry without its views.
    pub(crate) fn as_entry(&self) -> AccessEntry<'_> {
        let Self { is_context_prefix, model, level, .. } = *self;
        let (group, context) = (self.group.as_bytes(), &self.context[..]);
        AccessEntry { group, context, is_context_prefix, model, level, views: [None; 3] }
    }

    pub(crate) fn undefined_view(&self, name: &str) -> Box<Error> {
        let group = &self.group;
        Error::config(format!(
            "the access of group {group:?} names the view {name:?}, which is not defined"
        ))
    }

    fn grant(mut self, kind: ViewKind, view: String) -> Self {
        self.views[kind as usize] = Some(view);
        self
    }
}

/// A builder for VACM's access control tables. [`build`](Self::build) describes how duplicate
/// entries are resolved.
///
/// ```
/// use sansnmp_core::oid;
/// use sansnmp_core::vacm::{SecurityModel, VacmBuilder};
///
/// let vacm = VacmBuilder::new()
///     .group("public", SecurityModel::V2c, "guests")
///     .access("guests", |entry| entry.read_view("system"))
///     .view("system", |view| view.include(oid!(1, 3, 6, 1, 2, 1, 1)))
///     .build()?;
/// # Ok::<(), Box<sansnmp_core::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct VacmBuilder {
    pub(crate) members: Vec<(Secret, SecurityModel, String)>,
    pub(crate) entries: Vec<AccessBuilder>,
    pub(crate) views: BTreeMap<String, View>,
}

impl VacmBuilder {
    /// Tables that grant nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Puts a user, or a community, in a group. [`SecurityModel::Any`] stands for SNMPv1 and v2c
    /// here, never for a user.
    pub fn group(
        mut self,
        security_name: impl AsRef<[u8]>,
        model: SecurityModel,
        group: impl Into<String>,
    ) -> Self {
        self.members.push((Secret::new(security_name), model, group.into()));
        self
    }

    /// Adds an access entry for a group.
    pub fn access(
        mut self,
        group: impl Into<String>,
        configure: impl FnOnce(AccessBuilder) -> AccessBuilder,
    ) -> Self {
        self.entries.push(configure(AccessBuilder {
            group: group.into(),
            context: Vec::new(),
            is_context_prefix: false,
            model: SecurityModel::Any,
            level: SecurityLevel::NoAuthNoPriv,
            views: Default::default(),
        }));
        self
    }

    /// Defines the view of this name, or adds to it.
    pub fn view(mut self, name: impl Into<String>, configure: impl FnOnce(View) -> View) -> Self {
        let view = self.views.entry(name.into()).or_default();
        *view = configure(core::mem::take(view));
        self
    }

    /// Builds the tables. A duplicate entry is accepted, and logged through `tracing` as a warning
    /// that never shows a community:
    ///
    /// - Among `group` entries with the same name and model, the first is used.
    /// - Among `access` entries with the same group, context (exact or prefix), model and level,
    ///   the last is used.
    /// - If a view both includes and excludes the same subtree, the exclusion is used.
    ///
    /// # Errors
    ///
    /// If an access entry names a view that is not defined.
    pub fn build(mut self) -> Result<VacmConfig> {
        let mut config = VacmConfig::default();
        for (position, entry) in self.entries.iter().enumerate() {
            let mut names = entry.views.iter().flatten();
            if let Some(name) = names.find(|&name| !self.views.contains_key(name)) {
                return Err(entry.undefined_view(name));
            }
            let of_group = config.entries.entry(entry.group.as_bytes().into()).or_default();
            of_group.entry(entry.context.clone()).or_default().push(position);
        }
        for (position, (name, ..)) in self.members.iter().enumerate() {
            config.members.entry(name).push(position);
        }
        #[cfg(feature = "std")]
        self.warn_of_repeats();
        self.views.values_mut().for_each(View::sort);
        Ok(VacmConfig { tables: self, ..config })
    }

    #[cfg(feature = "std")]
    pub(crate) fn warn_of_repeats(&self) {
        use crate::log::log;
        // Groups and views are often named after their community.
        let communities = self.members.iter().filter(|(_, model, _)| model.has_communities());
        let communities =
            alloc::collections::BTreeSet::from_iter(communities.map(|it| it.0.expose()));
        let shown = |name: &[u8]| {
            String::from_utf8_lossy(if communities.contains(name) { b".." } else { name })
                .into_owned()
        };
        for ((name, model, kept), (.., ignored)) in
            repeats(&self.members, |(name, model, _)| (name.expose(), *model as u8))
        {
            log!(
                WARN,
                "agent",
                name = shown(name.expose()),
                ?model,
                kept = shown(kept.as_bytes()),
                ignored = shown(ignored.as_bytes()),
                "a community or user is put in a group twice; the first is used"
            );
        }
        for (_, AccessBuilder { group, context, model, level, .. }) in
            repeats(&self.entries, |it| (&it.group, &it.context, it.model as u8, it.level))
        {
            log!(
                WARN,
                "agent",
                group = shown(group.as_bytes()),
                context = shown(context),
                ?model,
                ?level,
                "a group has two access entries for one context, model and level; the last is used"
            );
        }
        for (name, view) in &self.views {
            for subtree in view.repeated_subtrees() {
                log!(WARN, "agent", view = shown(name.as_bytes()), %subtree, "a view has a subtree twice; an exclusion takes precedence over an inclusion");
            }
        }
    }
}

/// Access control tables, from a [`VacmBuilder`].
#[derive(Clone, Default)]
pub struct VacmConfig {
    pub(crate) tables: VacmBuilder,
    /// The positions of the members that have each name.
    members: SecretMap<Vec<usize>>,
    /// The positions of the access entries that have each group, and each context or prefix.
    entries: BTreeMap<Vec<u8>, BTreeMap<Vec<u8>, Vec<usize>>>,
}

impl VacmConfig {
    /// The view that `principal` has, if it has one.
    pub fn view(&self, principal: &Principal<'_>, kind: ViewKind) -> Option<ViewRef<'_>> {
        let VacmBuilder { members, entries, views } = &self.tables;
        let members = self.members.get(principal.name)?.iter().map(|&at| &members[at]);
        let members = members
            .map(|(name, model, group)| Member::new(name.expose(), *model, group.as_bytes()));
        let group = group_of(members, principal)?;
        let (of_group, context) = (self.entries.get(group)?, principal.context);
        let prefixes = (0..=context.len()).filter_map(|len| of_group.get(&context[..len]));
        let (mut name, best) = (&None, &mut Preference::default());
        for entry in prefixes.flatten().map(|&at| &entries[at]) {
            if entry.as_entry().is_preferred(group, principal, best) {
                name = &entry.views[kind as usize];
            }
        }
        Some(views.get(name.as_ref()?)?.as_sorted())
    }
}

impl fmt::Debug for VacmConfig {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("VacmConfig").field("tables", &self.tables).finish_non_exhaustive()
    }
}
