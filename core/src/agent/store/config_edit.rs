//! The program's changes to a configuration.

use core::fmt;
use core::ops::Range;
use core::slice;

use super::config_store::{At, ConfigStore, checksum};
use super::config_tables::ConfigTables;
use super::declarations::AccessRow;
use super::error::ConfigError;
use super::record::Short;
use super::row::{PREFIX_LEN, Row, level_cell, model_cell, write_prefix};
use super::schema::{INDEX, ORIGINAL, Table, access, community, family, member, rights, user};
use super::storage::{FixedRows, RowStorage};
use crate::agent::{Builtins, Community, System, User};
use crate::oid::MAX_OID_LEN;
use crate::prefix::Sources;
use crate::v3::{LocalizedKeys, user_name_problem};
use crate::vacm::family::Family;
use crate::vacm::{SecurityModel, Subtree};
use crate::value::StorageType;
use crate::version::{Version, Versions};

/// Several changes to a [`ConfigStore`], which take effect together or not at all.
///
/// The methods return `self`, so that calls can be chained. If one of them fails, the others do
/// nothing, and [`ConfigStore::edit`] returns the error. Adding a row replaces any row of the same
/// name, with whatever managers have done to it. Removing one that does not exist is no error.
pub struct ConfigEdit<'a, S> {
    pub(super) store: &'a mut ConfigStore<S>,
    pub(super) storage: StorageType,
    is_cleared: bool,
    /// The checksum of the snapshot that it has restored.
    restored: Option<u64>,
    error: Option<ConfigError>,
}

impl<S: RowStorage> ConfigStore<S> {
    /// Makes the changes of `change` on a copy, which replaces this store if they all succeed.
    ///
    /// # Errors
    ///
    /// If a change is invalid, or the rows do not fit.
    pub fn edit(&mut self, change: impl FnOnce(&mut ConfigEdit<'_, S>)) -> Result<(), ConfigError> {
        let mut copy = self.clone();
        self.edit_copy(&mut copy, change).map(|_| *self = copy)
    }

    /// Makes the changes in `copy`, which equals this store and is of no use after an error. Says
    /// whether the copy must be saved: what was restored whole need not be written again.
    #[doc(hidden)]
    pub fn edit_copy(
        &self,
        copy: &mut Self,
        change: impl FnOnce(&mut ConfigEdit<'_, S>),
    ) -> Result<bool, ConfigError> {
        let storage = StorageType::Permanent;
        let mut edit =
            ConfigEdit { store: copy, storage, is_cleared: false, restored: None, error: None };
        change(&mut edit);
        edit.finish(self)
    }
}

impl<S: RowStorage> ConfigEdit<'_, S> {
    /// Sets the storage type of the rows that this edit adds from now on.
    ///
    /// - `Permanent`, the default, is for rows that the program adds at every start. Managers can
    ///   change them but not delete them, and snapshots have their changes.
    /// - `ReadOnly` is the same, but managers cannot change them.
    /// - `NonVolatile` rows are in snapshots, so the program adds them only once. Managers can
    ///   change and delete them, and `Volatile` ones too.
    pub fn storage_type(&mut self, storage: StorageType) -> &mut Self {
        self.storage = storage;
        self
    }

    /// Removes every permanent and readOnly row but the capabilities, and undoes
    /// [`serve`](Self::serve) and [`set_versions`](Self::set_versions), so that the program can give
    /// its whole configuration anew. As after a restart, a manager's change to a row stays in force
    /// if the row is given again as it was.
    pub fn clear(&mut self) -> &mut Self {
        for &table in Table::ALL.iter().filter(|&&it| !it.is_scalar() && it != Table::Capability) {
            let is_default_context =
                |row: Row<'_>| table == Table::Context && row.bytes(INDEX).is_empty();
            self.store.remove_where(table, &|row| row.is_declared() && !is_default_context(row));
        }
        let settings = &mut self.store.settings;
        (settings.versions, settings.served) = (Versions::ALL, ConfigTables::NONE);
        (settings.uses_vacm, self.is_cleared) = (false, true);
        self
    }

    /// Adds what a [snapshot](ConfigStore::write_snapshot) has. Call it last, after the program has
    /// added its own rows.
    ///
    /// The program's rows take precedence. A saved change to a permanent row is restored only if the
    /// program has given that row the same value as when it was changed. So giving a user a new
    /// password in the program overrides the one that a manager has set.
    pub fn restore(&mut self, snapshot: &[u8]) -> &mut Self {
        self.restored = snapshot.last_chunk().copied().map(u64::from_be_bytes);
        self.attempt(|edit| edit.store.add_snapshot(snapshot))
    }

    /// Answers only these SNMP versions. The default is all versions.
    pub fn set_versions(&mut self, versions: &[Version]) -> &mut Self {
        self.store.settings.versions = Versions::only(versions);
        self
    }

    /// Sets which groups of objects are built in. The default is all groups.
    pub fn set_builtins(&mut self, builtins: Builtins) -> &mut Self {
        self.store.settings.builtins = builtins;
        self
    }

    /// Sets snmpEnableAuthenTraps, which is off by default.
    pub fn set_authentication_traps(&mut self, is_enabled: bool) -> &mut Self {
        self.set_scalar(Table::AuthenticationTraps, &[if is_enabled { 1 } else { 2 }])
    }

    /// Serves these standard tables, in place of any that were served.
    pub fn serve(&mut self, tables: ConfigTables) -> &mut Self {
        self.store.settings.served = tables;
        self
    }

    /// Lets a community, user or certificate of the program's read and write these tables, whatever
    /// its other access. It replaces an earlier grant. [`SecurityModel::Any`] stands for SNMPv1 and
    /// v2c. A community or user that a manager has created never has a grant.
    pub fn grant(&mut self, name: &[u8], model: SecurityModel, tables: ConfigTables) -> &mut Self {
        for &model in models_of(&model) {
            self.add(Table::Grant, &[&model_cell(model), name, &Short::number(tables.0.into())]);
        }
        self
    }

    /// Adds a context besides the default context.
    pub fn add_context(&mut self, name: &[u8]) -> &mut Self {
        if name.is_empty() { self } else { self.add(Table::Context, &[name]) }
    }

    /// Removes a context other than the default one.
    #[doc(hidden)]
    pub fn remove_context(&mut self, name: &[u8]) -> &mut Self {
        if name.is_empty() { self } else { self.remove(Table::Context, &[name]) }
    }

    /// Adds a community and its context. If it and an earlier one of the same name are both
    /// restricted to source addresses, the earlier one still applies to the addresses that only it
    /// allows. Its security name, by which VACM knows it, is the community itself.
    pub fn add_community(&mut self, community: Community<'_>) -> &mut Self {
        let Community { name, context, sources, may_write } = community;
        let is_limited = sources.limit().is_some();
        let mut index = community_index(name);
        self.store.remove_among(Table::Community, self.communities_under(&index[..8]), &|row| {
            is_own_community(row, name) && !(is_limited && row.has(community::SOURCES))
        });
        // The index must stay the same across restarts, whatever other communities there are. The
        // first row that matches is used, so a later one of the same name gets a lower index.
        let lowest = self
            .store
            .rows(Table::Community, self.communities_under(&index[..8]))
            .find_map(|row| row.bytes(INDEX).strip_prefix(&index[..8]).filter(|it| it.len() == 4));
        let digit = |it: &u8| u64::from(char::from(*it).to_digit(16).unwrap_or(0));
        let lowest = lowest.map_or(0, |it| it.iter().fold(0, |number, it| number << 4 | digit(it)));
        write_hex(lowest.wrapping_sub(1), &mut index[8..]);
        let rights = if may_write { rights::WRITE } else { rights::READ };
        self.add_context(context).with_room(|edit| {
            let at = edit.put(Table::Community, &[&index, name, name, context, &[], rights])?;
            edit.set_sources(at, community::SOURCES, sources)
        })
    }

    /// Removes a community, with its place in a group and its grant.
    pub fn remove_community(&mut self, name: &[u8]) -> &mut Self {
        self.store.remove_where(Table::Community, &|row| {
            is_own_community(row, name) || row.bytes(community::STRING) == name
        });
        self.remove_member(name, SecurityModel::Any).remove_for(
            Table::Grant,
            name,
            SecurityModel::Any,
        )
    }

    /// Adds an SNMPv3 user, whose keys are copied.
    pub fn add_user(&mut self, user: User<'_>) -> &mut Self {
        let rights = if user.may_write { rights::WRITE } else { rights::READ };
        let engine_id = self.store.settings.engine_id;
        self.attempt(|edit| {
            let at = edit.put_user([&engine_id, user.name], user.keys.cloned(), rights)?;
            edit.set_sources(at, user::SOURCES, user.sources).ok_or(ConfigError::Full)
        })
    }

    /// Replaces a user's keys as a manager's KeyChange does, so that snapshots have the new ones
    /// even if the user is permanent. The protocols may change too.
    pub fn set_keys(&mut self, name: &[u8], keys: &LocalizedKeys) -> &mut Self {
        self.attempt(|Self { store, .. }| {
            let engine_id = store.settings.engine_id;
            check_keys(Some(keys), &engine_id)?;
            let at = store.find(Table::User, &[&engine_id, name]);
            let at = at.filter(|&at| !store.row(at).has_storage(StorageType::ReadOnly));
            let at = at.ok_or(ConfigError::Invalid("there is no such user, or it is read-only"))?;
            let changed =
                store.note_original(at).and_then(|()| store.set_keys(at, Some(keys.clone())));
            changed.ok_or(ConfigError::Full)
        })
    }

    /// Removes a user, with its place in a group and its grant.
    pub fn remove_user(&mut self, name: &[u8]) -> &mut Self {
        // The rows are in the order of their engines, and each engine has the user at most once.
        let Range { start, mut end } = self.store.range(Table::User);
        while start < end {
            let engine = self.store.row(At(Table::User, end - 1)).bytes(user::ENGINE);
            let rows = self.store.span(Table::User, &[engine, name]);
            end = self.store.span(Table::User, &[engine]).start.min(end - 1);
            self.store.remove(Table::User, rows);
        }
        self.remove_member(name, SecurityModel::Usm).remove_for(
            Table::Grant,
            name,
            SecurityModel::Usm,
        )
    }

    /// Puts a community, user or certificate in a VACM group. [`SecurityModel::Any`] stands for
    /// SNMPv1 and v2c. From then on VACM decides all access, and whoever is in no group has none.
    pub fn add_member(&mut self, name: &[u8], model: SecurityModel, group: &[u8]) -> &mut Self {
        for &model in models_of(&model) {
            self.add(Table::Member, &[&model_cell(model), name, group, &[]]);
        }
        self.use_vacm()
    }

    /// Takes a community, user or certificate out of its group.
    pub fn remove_member(&mut self, name: &[u8], model: SecurityModel) -> &mut Self {
        self.remove_for(Table::Member, name, model)
    }

    /// Gives a group its views.
    pub fn add_access(&mut self, AccessRow { entry, views }: AccessRow<'_>) -> &mut Self {
        let (model, level) = (model_cell(entry.model), level_cell(entry.level));
        let (matching, [read, write, notify]) = ([1 + u8::from(entry.is_context_prefix)], views);
        let cells = [entry.group, entry.context, &model, &level, &matching, read, write, notify];
        self.add(Table::Access, &cells)
    }

    /// Removes a group's members and access rows.
    pub fn remove_group(&mut self, group: &[u8]) -> &mut Self {
        self.store.remove_where(Table::Member, &|row| row.bytes(member::GROUP) == group);
        self.remove(Table::Access, &[group])
    }

    /// Defines the view of this name.
    pub fn add_view(&mut self, name: &[u8], subtrees: &[Subtree<'_>]) -> &mut Self {
        self.add_families(name, &mut subtrees.iter().map(|it| it.0))
    }

    /// Removes a view. An access row that names it then grants nothing.
    pub fn remove_view(&mut self, name: &[u8]) -> &mut Self {
        self.remove(Table::View, &[name])
    }

    /// Makes VACM decide all access, even if it has no rows.
    #[doc(hidden)]
    pub fn use_vacm(&mut self) -> &mut Self {
        self.store.settings.uses_vacm = true;
        self
    }

    /// Puts back the managers' changes that still apply.
    fn finish(mut self, before: &ConfigStore<S>) -> Result<bool, ConfigError> {
        for &table in Table::ALL.iter().filter(|it| self.is_cleared || it.is_scalar()) {
            for at in before.range(table).map(|at| At(table, at)) {
                if self.error.is_none() && before.row(at).has(ORIGINAL) {
                    let restored = self.store.restore_row(before.row(at), before.keys(at).cloned());
                    self.error = restored.is_none().then_some(ConfigError::Full);
                }
            }
        }
        self.store.settle();
        let saved = self.restored.unwrap_or_else(|| before.snapshot_checksum());
        self.error.map_or_else(|| Ok(self.store.snapshot_checksum() != saved), Err)
    }

    /// Makes a change, unless an earlier one has failed.
    pub(super) fn attempt(
        &mut self,
        change: impl FnOnce(&mut Self) -> Result<(), ConfigError>,
    ) -> &mut Self {
        if self.error.is_none() {
            self.error = change(self).err();
        }
        self
    }

    pub(super) fn with_room(&mut self, change: impl FnOnce(&mut Self) -> Option<()>) -> &mut Self {
        self.attempt(|edit| change(edit).ok_or(ConfigError::Full))
    }

    fn add(&mut self, table: Table, cells: &[&[u8]]) -> &mut Self {
        self.with_room(|edit| edit.put(table, cells).map(drop))
    }

    /// Inserts a row in place of any that has its index.
    ///
    /// The MIB's index cannot tell apart two subtrees that differ in their masks, nor an exact
    /// context and a prefix, but both have their effect. So the program's own rows stay in that case.
    pub(super) fn put(&mut self, table: Table, cells: &[&[u8]]) -> Option<At> {
        let telling = match table {
            Table::View => Some(family::MASK),
            Table::Access => Some(access::MATCH),
            _ => None,
        };
        for at in self.store.span(table, cells.get(..table.index().count())?).rev() {
            let row = self.store.row(At(table, at));
            let differs = |cell| Some(&row.bytes(cell)) != cells.get(usize::from(cell - INDEX));
            if !(row.is_declared() && telling.is_some_and(differs)) {
                self.store.remove(table, at..at + 1);
            }
        }
        self.store.append(table, self.storage, cells)
    }

    pub(super) fn remove(&mut self, table: Table, key: &[&[u8]]) -> &mut Self {
        self.store.remove(table, self.store.span(table, key));
        self
    }

    /// The rows of snmpCommunityTable whose indexes begin with `prefix`.
    fn communities_under(&self, prefix: &[u8]) -> Range<usize> {
        let order = |row: Row<'_>| {
            let index = row.bytes(INDEX);
            index.get(..prefix.len()).unwrap_or(index).cmp(prefix)
        };
        self.store.bisect(Table::Community, &mut |row| order(row).is_lt())
            ..self.store.bisect(Table::Community, &mut |row| order(row).is_le())
    }

    /// Removes the rows of a table whose index is a security model and a name.
    fn remove_for(&mut self, table: Table, name: &[u8], model: SecurityModel) -> &mut Self {
        models_of(&model)
            .iter()
            .fold(self, |edit, &it| edit.remove(table, &[&model_cell(it), name]))
    }

    fn set_scalar(&mut self, table: Table, contents: &[u8]) -> &mut Self {
        self.with_room(|Self { store, .. }| {
            store.remove(table, store.range(table));
            store.append(table, StorageType::Permanent, &[contents]).map(drop)
        })
    }

    /// Sets the three objects of the system group that managers may write.
    pub(super) fn set_system_rows(&mut self, system: &System<'_>) -> &mut Self {
        self.set_scalar(Table::Contact, system.contact.as_bytes())
            .set_scalar(Table::Name, system.name.as_bytes())
            .set_scalar(Table::Location, system.location.as_bytes())
    }

    fn set_sources(&mut self, at: At, cell: u8, sources: Sources<'_>) -> Option<()> {
        let Some(prefixes) = sources.limit() else { return Some(()) };
        let room = self.store.cell_mut(at, cell, prefixes.len() * PREFIX_LEN)?.as_chunks_mut().0;
        prefixes.iter().zip(room).for_each(|(&prefix, room)| write_prefix(prefix, room));
        Some(())
    }

    pub(super) fn put_user(
        &mut self,
        key @ [engine_id, name]: [&[u8]; 2],
        keys: Option<LocalizedKeys>,
        rights: &[u8],
    ) -> Result<At, ConfigError> {
        user_name_problem(name).map_or(Ok(()), |problem| Err(ConfigError::Invalid(problem)))?;
        check_keys(keys.as_ref(), engine_id)?;
        let put = || {
            let at = self.put(Table::User, &key)?;
            self.store.set_keys(at, keys)?;
            self.store.set(at, user::RIGHTS, rights).map(|()| at)
        };
        put().ok_or(ConfigError::Full)
    }

    pub(super) fn add_families(
        &mut self,
        name: &[u8],
        families: &mut dyn Iterator<Item = Family<'_, u32>>,
    ) -> &mut Self {
        // After `clear` a permanent view keeps the managers' subtrees, as it does after a restart.
        let is_merged = self.is_cleared && self.storage as u32 >= StorageType::Permanent as u32;
        if is_merged {
            for at in self.store.span(Table::View, &[name]).rev() {
                if self.store.row(At(Table::View, at)).is_declared() {
                    self.store.remove(Table::View, at..at + 1);
                }
            }
        } else {
            self.remove_view(name);
        }
        // A longer subtree holds no OID.
        for Family { oid, mask, is_included } in families.filter(|it| it.oid.len() <= MAX_OID_LEN) {
            let mut arcs = [[0; 4]; MAX_OID_LEN];
            arcs.iter_mut().zip(oid).for_each(|(bytes, arc)| *bytes = arc.to_be_bytes());
            let key = [name, arcs[..oid.len()].as_flattened()];
            let mut is_excluded = false;
            for row in self.store.rows(Table::View, self.store.span(Table::View, &key)) {
                if row.is_declared() || !is_merged {
                    // Of a subtree that is given twice, the exclusion counts.
                    let is_same = row.bytes(family::MASK) == mask;
                    is_excluded |= is_same && row.number(family::EFFECT) == 2;
                    if !is_same && !row.is_declared() {
                        const TWO_MASKS: &str =
                            "only a permanent view can have a subtree with two masks";
                        self.error.get_or_insert(ConfigError::Invalid(TWO_MASKS));
                    }
                }
            }
            if !is_excluded {
                self.add(Table::View, &[name, key[1], mask, &[if is_included { 1 } else { 2 }]]);
            }
        }
        self
    }
}

impl<const BYTES: usize, const USERS: usize> ConfigEdit<'_, FixedRows<BYTES, USERS>> {
    /// Sets the values of the system group. A manager's change to sysContact, sysName or sysLocation
    /// stays in force unless the program gives that object another value than before.
    pub fn set_system(&mut self, system: System<'static>) -> &mut Self {
        self.store.storage.system = system;
        self.set_system_rows(&system)
    }
}

impl<S> fmt::Debug for ConfigEdit<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ConfigEdit").field("error", &self.error).finish_non_exhaustive()
    }
}

/// The models that `model` stands for in a table of communities, users and certificates.
fn models_of(model: &SecurityModel) -> &[SecurityModel] {
    match model {
        SecurityModel::Any => &[SecurityModel::V1, SecurityModel::V2c],
        model => slice::from_ref(model),
    }
}

/// The index of one of the program's communities: a hash of it, and room for four more digits.
fn community_index(name: &[u8]) -> [u8; 12] {
    let mut index = [0; 12];
    write_hex(checksum(&[name]), &mut index[..8]);
    index
}

/// Whether the program gave the row as this community, whatever names a manager has given it since.
fn is_own_community(row: Row<'_>, name: &[u8]) -> bool {
    // Two communities can share the hash, so the name decides in a row that no manager has changed.
    let may_be_renamed = row.has(ORIGINAL) || !row.is_declared();
    (may_be_renamed || row.bytes(community::SECURITY_NAME) == name)
        && row.has(community::RIGHTS)
        && row.bytes(INDEX).starts_with(&community_index(name)[..8])
}

fn check_keys(keys: Option<&LocalizedKeys>, engine_id: &[u8]) -> Result<(), ConfigError> {
    match keys.is_some_and(|keys| keys.has_zero_key_for(engine_id)) {
        true => Err(ConfigError::Invalid("a key is all zeros, or comes from an empty password")),
        false => Ok(()),
    }
}

/// Fills `digits` with the last hex digits of `number`.
fn write_hex(mut number: u64, digits: &mut [u8]) {
    for digit in digits.iter_mut().rev() {
        (*digit, number) = (b"0123456789abcdef"[number as usize % 16], number / 16);
    }
}
