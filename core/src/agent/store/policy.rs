//! Who may ask what, as a store's rows say.

use core::net::SocketAddr;
use core::ops::Range;

use super::config_store::{At, ConfigStore};
use super::config_tables::ConfigTables;
use super::record::number;
use super::row::{MODELS, Row, level_of, model_cell, transport_address};
use super::schema::{
    ENTRIES, Entry, INDEX, Table, access, address, community, member, rights, user,
};
use super::storage::RowStorage;
use crate::agent::config::sealed::{self, Asked, Grant, UserGrant};
use crate::agent::{Builtins, Policy, System};
use crate::crypto::HAS_V3;
use crate::message::same_community;
use crate::oid::{OidBuf, OidRef, Place};
use crate::pdu::PduType;
use crate::vacm::family::{self, Family};
use crate::vacm::{
    AccessEntry, Preference, Principal, SecurityModel, StoredViews, ViewKey, ViewKind, ViewRef,
};
use crate::version::Version;

/// usmUser, which has usmUserSpinLock and usmUserTable.
const USM_USER: &[u32] = &[1, 3, 6, 1, 6, 3, 15, 1, 2];

/// Up to this many rows of one group are quicker to scan than to search.
const FEW_ACCESS_ROWS: usize = 32;

/// What a principal may see or write, apart from the tables that it is granted.
enum Extent {
    Everything,
    /// The view with these rows.
    View(Range<usize>),
}

/// A principal, as the rows know it.
struct Identity<'a> {
    security_name: &'a [u8],
    /// Whether the program gave it, and not a manager.
    is_own: bool,
    has_keys: bool,
}

impl<S: RowStorage> ConfigStore<S> {
    /// The first row that accepts a community, and the largest reply that `source` takes (RFC 3584
    /// section 5.2.1).
    #[inline]
    fn community_row(&self, name: &[u8], source: Option<&SocketAddr>) -> Option<(Row<'_>, usize)> {
        // It compares with every candidate, so that the time taken does not tell which one matched.
        let mut first = None;
        for row in self.storage.community_candidates(self.range(Table::Community), name) {
            let row = Row::new(Table::Community, row);
            let mut cells = row.record.from(community::STRING);
            let mut next = || cells.take().flatten().unwrap_or_default();
            if same_community(next(), name)
                && let [_, context, tag] = [next(), next(), next()]
                && row.is_active()
                && (context.is_empty() || sealed::Policy::has_context(self, context))
                && row.admits(community::SOURCES, source)
                && let Some(size_limit) = self.size_limit(tag, source)
            {
                first = first.or(Some((row, size_limit)));
            }
        }
        first
    }

    /// The largest message that `peer` takes, if it is among the addresses that `tag` selects (RFC
    /// 3584 section 5.3). An empty tag selects every address.
    #[inline]
    pub(super) fn size_limit(&self, tag: &[u8], peer: Option<&SocketAddr>) -> Option<usize> {
        let Some(peer) = peer.filter(|_| !tag.is_empty()) else { return Some(usize::MAX) };
        let mut buffer = [0; 18];
        let peer = transport_address(peer, &mut buffer);
        let row = self.all(Table::Address).find(|row| {
            let (own, mask) = (row.bytes(address::ADDRESS), row.bytes(address::ADDRESS_MASK));
            let differs = |at: usize| (own[at] ^ peer[at]) & mask.get(at).unwrap_or(&0xff) != 0;
            row.has_tag(tag) && own.len() == peer.len() && !(0..own.len()).any(differs)
        })?;
        Some(
            Some(row.number(address::MAX_SIZE) as usize).filter(|&it| it > 0).unwrap_or(usize::MAX),
        )
    }

    /// The active row of a user of this agent.
    #[inline]
    fn user_row(&self, name: &[u8]) -> Option<At> {
        let at = self.find(Table::User, &[&self.settings.engine_id, name])?;
        self.row(at).is_active().then_some(at)
    }

    fn identity<'a>(&'a self, who: &Principal<'a>, source: &SocketAddr) -> Option<Identity<'a>> {
        Some(match who.model {
            SecurityModel::Usm => {
                let at = self.user_row(who.name)?;
                let (is_own, has_keys) = (self.row(at).has(user::RIGHTS), self.keys(at).is_some());
                Identity { security_name: who.name, is_own, has_keys }
            }
            SecurityModel::Tsm => {
                Identity { security_name: who.name, is_own: true, has_keys: false }
            }
            _ => {
                let (row, _) = self.community_row(who.name, Some(source))?;
                let security_name = row.bytes(community::SECURITY_NAME);
                Identity { security_name, is_own: row.has(community::RIGHTS), has_keys: false }
            }
        })
    }

    /// The tables that a principal may use. `OWN_KEYS` is among them only if it has keys.
    pub(super) fn granted(&self, who: &Principal<'_>, source: &SocketAddr) -> ConfigTables {
        self.identity(who, source).map_or(ConfigTables::NONE, |it| self.grant_of(who.model, &it))
    }

    fn grant_of(&self, model: SecurityModel, identity: &Identity<'_>) -> ConfigTables {
        let own_keys = ConfigTables::OWN_KEYS.0;
        let grant = self.find_active(Table::Grant, &[&model_cell(model), identity.security_name]);
        let tables = grant.filter(|_| identity.is_own).map_or(0, |it| it.number(INDEX + 2) as u16);
        let tables = if identity.has_keys { tables | own_keys } else { tables & !own_keys };
        ConfigTables(tables & self.settings.served.0)
    }

    /// RFC 3415 section 3.2. `who` has its security name, and `has_right` says whether the program
    /// gave it the right to do this. Such a right counts only if the program has not set VACM up, and
    /// a group can then narrow it but not add to it.
    fn extent(
        &self,
        who: &Principal<'_>,
        kind: ViewKind,
        has_right: Option<bool>,
    ) -> Option<Extent> {
        let has_right = has_right.filter(|_| !self.settings.uses_vacm);
        let member = self.find_active(Table::Member, &[&model_cell(who.model), who.name]);
        let group = match (member, has_right) {
            (_, Some(false)) | (None, None) => return None,
            (None, Some(true)) => return Some(Extent::Everything),
            (Some(member), _) => member.bytes(member::GROUP),
        };
        let rows = self.access_rows(group, who.context);
        let best = &mut Preference::default();
        let names = rows.filter(|row| row.is_active()).filter_map(|row| {
            let mut entry = AccessEntry::new(group).context(row.bytes(access::CONTEXT));
            entry.is_context_prefix = row.number(access::MATCH) == 2;
            entry.model = *MODELS.get(row.number(access::MODEL) as usize)?;
            entry.level = level_of(row.number(access::SECURITY_LEVEL));
            entry.is_preferred(group, who, best).then(|| row.bytes(access::READ_VIEW + kind as u8))
        });
        let name = names.last().filter(|name| !name.is_empty())?;
        Some(Extent::View(self.span(Table::View, &[name])))
    }

    /// The rows of vacmAccessTable that may apply to `group` in `context`, in order.
    fn access_rows(&self, group: &[u8], context: &[u8]) -> impl Iterator<Item = Row<'_>> {
        let all = self.span(Table::Access, &[group]);
        // A group may have a row for each of thousands of contexts. Only prefixes of this one can apply.
        let is_searched = crate::FAST_PATHS && all.len() > FEW_ACCESS_ROWS;
        let spans = (0..1 + if is_searched { context.len() } else { 0 }).map(move |len| {
            if is_searched {
                self.span(Table::Access, &[group, &context[..len]])
            } else {
                all.clone()
            }
        });
        spans.flat_map(|span| self.rows(Table::Access, span))
    }

    /// The view that has `extent` and `tables`, unless both are none.
    fn view(&self, extent: Option<Extent>, tables: ConfigTables) -> Option<ViewRef<'_>> {
        let rows = match extent {
            Some(Extent::Everything) => return Some(ViewRef::ALL),
            Some(Extent::View(rows)) => rows,
            None if tables == ConfigTables::NONE => return None,
            None => 0..0,
        };
        let key = ViewKey { rows: [rows.start as u32, rows.end as u32], tables: tables.0 };
        let indexed = self.indexed(key).filter(|_| tables == ConfigTables::NONE);
        Some(indexed.unwrap_or(ViewRef::stored(self, key)))
    }

    /// The notify view of `who`, which has its security name.
    pub(super) fn notify_view(&self, who: &Principal<'_>, is_own: bool) -> Option<ViewRef<'_>> {
        self.view(self.extent(who, ViewKind::Notify, is_own.then_some(true)), ConfigTables::NONE)
    }

    fn indexed(&self, ViewKey { rows: [start, end], .. }: ViewKey) -> Option<ViewRef<'_>> {
        (start < end).then(|| self.storage.indexed_view(self.range(Table::View), start as usize))?
    }

    fn families(&self, view: ViewKey) -> impl Iterator<Item = Family<'_, [u8; 4]>> {
        self.families_in(Table::View, view.rows[0] as usize..view.rows[1] as usize)
    }

    /// The active ones among these rows of a view or a filter.
    pub(super) fn families_in(
        &self,
        table: Table,
        rows: Range<usize>,
    ) -> impl Iterator<Item = Family<'_, [u8; 4]>> {
        self.rows(table, rows).filter_map(Row::family)
    }

    pub(super) fn serves(&self, entry: &Entry) -> bool {
        let (served, builtins) = (self.settings.served, self.settings.builtins);
        match entry.table {
            _ if served.meets(entry.served_with) => true,
            Table::Contact | Table::Name | Table::Location => builtins.contains(Builtins::SYSTEM),
            Table::AuthenticationTraps => builtins.contains(Builtins::SNMP),
            Table::User | Table::UserLock => served.meets(ConfigTables::OWN_KEYS),
            _ => false,
        }
    }

    /// What is served, in the order of the OIDs.
    pub(super) fn entries(&self) -> impl Iterator<Item = &'static Entry> {
        ENTRIES.iter().filter(|entry| self.serves(entry))
    }

    /// Whether the agent is to send authenticationFailure, as snmpEnableAuthenTraps says.
    pub fn sends_authentication_traps(&self) -> bool {
        number(self.row(self.scalar(Table::AuthenticationTraps)).bytes(INDEX)) == 1
    }
}

/// The subtrees of the tables that a view has by a grant, in order.
fn granted_subtrees(view: ViewKey) -> impl Iterator<Item = &'static [u32]> {
    let entries = ENTRIES.iter().filter(move |it| it.served_with.meets(ConfigTables(view.tables)));
    entries.map(Entry::prefix)
}

impl<S: RowStorage> StoredViews for ConfigStore<S> {
    fn contains(&self, view: ViewKey, oid: &[u32]) -> bool {
        granted_subtrees(view).any(|root| Place::of(oid, root).is_within())
            || match self.indexed(view) {
                Some(indexed) => indexed.contains(oid),
                None => {
                    family::best_match(self.families(view), oid).is_some_and(|it| it.is_included)
                }
            }
    }

    fn skip_excluded(&self, view: ViewKey, oid: &mut OidBuf) -> bool {
        let granted = granted_subtrees(view).find(|root| Place::of(oid, root).is_before());
        let has_next = match self.indexed(view) {
            Some(indexed) => indexed.skip_excluded(oid),
            None => {
                let exclusion = family::best_match(self.families(view), oid);
                let inclusions = self.families(view).filter(|it| it.is_included);
                family::skip_excluded(exclusion, inclusions, oid)
            }
        };
        match granted {
            Some(root) if !has_next || Place::of(root, oid).is_before() => oid.set(root),
            _ => has_next,
        }
    }
}

impl<S: RowStorage> Policy for ConfigStore<S> {}

impl<S: RowStorage> sealed::Policy for ConfigStore<S> {
    fn accepts(&self, version: Version) -> bool {
        self.settings.versions.contains(version)
    }

    fn community(&self, name: &[u8], source: Option<&SocketAddr>) -> Option<Grant<'_>> {
        let (row, size_limit) = self.community_row(name, source)?;
        let from_context = row.record.from(community::CONTEXT);
        let may_write = from_context.bytes(community::RIGHTS - community::CONTEXT) == rights::WRITE;
        Some(Grant { context: from_context.bytes(0), may_write, size_limit })
    }

    fn user(&self, name: &[u8], source: Option<&SocketAddr>) -> Option<UserGrant<'_>> {
        let at = self.user_row(name).filter(|_| HAS_V3)?;
        let row = self.row(at);
        let own_rights = row.record.cell(user::RIGHTS);
        // A message comes from a source, and a trap that is being written has none.
        let is_accepted = source.is_none() || own_rights != Some(rights::NOTIFY);
        (is_accepted && row.admits(user::SOURCES, source)).then(|| UserGrant {
            keys: self.keys(at),
            may_write: own_rights == Some(rights::WRITE),
        })
    }

    fn has_context(&self, name: &[u8]) -> bool {
        self.find(Table::Context, &[name]).is_some()
    }

    /// Only a notification that the program addresses itself asks this.
    fn vacm_view(&self, principal: &Principal<'_>, kind: ViewKind) -> Option<Option<ViewRef<'_>>> {
        (kind == ViewKind::Notify).then(|| self.notify_view(principal, true))
    }

    fn request_view(&self, asked: &Asked<'_>, kind: ViewKind) -> Option<Option<ViewRef<'_>>> {
        if self.settings.has_only_rights {
            return None;
        }
        let Some(identity) = self.identity(asked.principal, asked.source) else {
            return Some(None);
        };
        let has_right = identity.is_own.then_some(asked.may_write || kind != ViewKind::Write);
        let who = Principal { name: identity.security_name, ..*asked.principal };
        let mut tables = self.grant_of(who.model, &identity);
        // The right to its own keys must not turn another request's authorizationError into gaps.
        if tables.meets(ConfigTables::OWN_KEYS) {
            let mut names = asked.varbinds.clone().names();
            let is_for_keys = matches!(asked.pdu_type, PduType::GetRequest | PduType::SetRequest)
                && names.any(|name| name.starts_with(OidRef::new(USM_USER)));
            tables = tables.without(ConfigTables::OWN_KEYS);
            tables = if is_for_keys { tables | ConfigTables::USERS } else { tables };
        }
        Some(self.view(self.extent(&who, kind, has_right), tables))
    }

    fn system_info(&self) -> &dyn sealed::SystemInfo {
        self
    }
}

impl<S: RowStorage> sealed::SystemInfo for ConfigStore<S> {
    fn system(&self) -> System<'_> {
        self.storage.system()
    }

    fn builtins(&self) -> Builtins {
        self.settings.builtins
    }
}
