//! The store itself: sorted rows, finding them, and changing their cells.

use core::fmt;
use core::hash::Hasher;
use core::ops::Range;

use siphasher::sip::SipHasher13;

use super::config_tables::ConfigTables;
use super::protocols;
use super::record::{ABSENT, Short};
use super::row::Row;
use super::schema::{INDEX, ORIGINAL, STATUS, STORAGE, Table, community, member, user};
use super::storage::RowStorage;
use crate::agent::Builtins;
use crate::engine::LocalEngine;
use crate::oid::{OidBuf, Place};
use crate::v3::{EngineId, LocalizedKeys};
use crate::value::{RowStatus, StorageType};
use crate::version::Versions;

/// An agent's configuration that can change while the agent runs. The [module](super) has an example.
///
/// It has the communities, the users, the VACM tables, the notification targets and the writable
/// objects of the system group. A new store accepts nobody.
pub struct ConfigStore<S> {
    pub(super) storage: S,
    /// Where the rows of each table end. They are in the order of their indexes.
    ends: [u32; Table::ALL.len()],
    pub(super) settings: Settings,
}

/// What is not kept in rows.
#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub(super) engine_id: EngineId,
    pub(super) versions: Versions,
    pub(super) builtins: Builtins,
    pub(super) served: ConfigTables,
    /// Whether the program has set VACM up, so that it alone decides all access.
    pub(super) uses_vacm: bool,
    /// Whether the rights that the program gave are all that a request's access depends on. It saves
    /// such an agent a second look-up for each request.
    pub(super) has_only_rights: bool,
}

/// Where a row is: its table, and its place among all rows.
#[derive(Clone, Copy)]
pub(super) struct At(pub(super) Table, pub(super) usize);

impl<S: RowStorage> ConfigStore<S> {
    /// A store for the agent that has `engine`, whose ID its users' keys are localised for.
    pub fn new(engine: &LocalEngine) -> Self {
        let settings = Settings {
            engine_id: *engine.id(),
            versions: Versions::ALL,
            builtins: Builtins::ALL,
            served: ConfigTables::NONE,
            uses_vacm: false,
            has_only_rights: true,
        };
        let mut store = Self { storage: S::default(), ends: Default::default(), settings };
        // RFC 2579: a TestAndIncr whose last value is unknown starts at a pseudo-random one.
        let lock = checksum(&[engine.id(), &engine.boots().to_be_bytes()]) as u32 >> 1;
        for &table in Table::ALL.iter().filter(|it| it.is_scalar()) {
            let (storage, value) = match table {
                Table::Contact | Table::Name | Table::Location => (StorageType::Permanent, 0),
                Table::AuthenticationTraps => (StorageType::Permanent, 2),
                Table::CapabilitiesChanged => (StorageType::Volatile, 0),
                _ => (StorageType::Volatile, lock),
            };
            // The least capacity has room for these.
            store.append(table, storage, &[&Short::number(value)]);
        }
        store.append(Table::Context, StorageType::ReadOnly, &[&[]]);
        store
    }

    #[inline]
    pub(super) fn range(&self, table: Table) -> Range<usize> {
        let start = (table as usize).checked_sub(1).map_or(0, |before| self.ends[before]);
        start as usize..self.ends[table as usize] as usize
    }

    #[inline]
    pub(super) fn row(&self, At(table, at): At) -> Row<'_> {
        Row::new(table, self.storage.row(at))
    }

    /// The first of the table's rows that `is_before` does not hold for.
    pub(super) fn bisect(&self, table: Table, is_before: &mut dyn FnMut(Row<'_>) -> bool) -> usize {
        let Range { mut start, mut end } = self.range(table);
        while start < end {
            let middle = start + (end - start) / 2;
            if is_before(self.row(At(table, middle))) { start = middle + 1 } else { end = middle }
        }
        start
    }

    /// The rows whose indexes begin with `key`. Only rows that the program gave can share an index.
    pub(super) fn span(&self, table: Table, key: &[&[u8]]) -> Range<usize> {
        self.bisect(table, &mut |row| row.compare(key).is_lt())
            ..self.bisect(table, &mut |row| row.compare(key).is_le())
    }

    pub(super) fn find(&self, table: Table, key: &[&[u8]]) -> Option<At> {
        let at = At(table, self.bisect(table, &mut |row| row.compare(key).is_lt()));
        (at.1 < self.range(table).end && self.row(at).compare(key).is_eq()).then_some(at)
    }

    pub(super) fn find_active(&self, table: Table, key: &[&[u8]]) -> Option<Row<'_>> {
        Some(self.row(self.find(table, key)?)).filter(|row| row.is_active())
    }

    /// The row whose index has these arcs, or else the place for it.
    pub(super) fn find_by_arcs(&self, table: Table, index: &[u32]) -> Result<At, At> {
        let arcs = &mut OidBuf::new();
        let mut place_of = |row: Row<'_>| (row.write_index(arcs), Place::of(arcs, index));
        let at = At(table, self.bisect(table, &mut |row| place_of(row).1.is_before()));
        let exists = at.1 < self.range(table).end && place_of(self.row(at)) == (true, Place::Same);
        if exists { Ok(at) } else { Err(at) }
    }

    pub(super) fn rows(&self, table: Table, range: Range<usize>) -> impl Iterator<Item = Row<'_>> {
        self.storage.rows(range).map(move |row| Row::new(table, row))
    }

    pub(super) fn all(&self, table: Table) -> impl Iterator<Item = Row<'_>> {
        self.rows(table, self.range(table))
    }

    /// The one row of a scalar.
    pub(super) fn scalar(&self, table: Table) -> At {
        At(table, self.range(table).start)
    }

    /// The keys in a row, if it is that of a user with any.
    #[inline]
    pub(super) fn keys(&self, At(table, at): At) -> Option<&LocalizedKeys> {
        (table == Table::User).then(|| self.storage.keys(at - self.range(table).start))?
    }

    // Each method below that returns `None` has found no room, and may have left a part of a row.
    // So they are called only on a copy, which is then dropped.

    /// Inserts a row with no cells.
    pub(super) fn insert(&mut self, At(table, at): At) -> Option<()> {
        if table == Table::User {
            self.storage.insert_user(at - self.range(table).start)?;
        }
        self.note_change(table);
        self.storage.insert(at)?;
        self.ends[table as usize..].iter_mut().for_each(|end| *end += 1);
        Some(())
    }

    /// Inserts an active row after any that have its index. `cells` begin with that index.
    pub(super) fn append(
        &mut self,
        table: Table,
        storage: StorageType,
        cells: &[&[u8]],
    ) -> Option<At> {
        let key = cells.get(..table.index().count())?;
        let at = At(table, self.bisect(table, &mut |row| row.compare(key).is_le()));
        self.insert(at)?;
        self.set(at, STATUS, &[RowStatus::Active as u8])?;
        self.set(at, STORAGE, &[storage as u8])?;
        (INDEX..).zip(cells).try_for_each(|(position, cell)| self.set(at, position, cell))?;
        Some(at)
    }

    pub(super) fn remove(&mut self, table: Table, rows: Range<usize>) {
        if table == Table::User {
            let first = self.range(table).start;
            rows.clone().rev().for_each(|at| self.storage.remove_user(at - first));
        }
        self.ends[table as usize..].iter_mut().for_each(|end| *end -= rows.len() as u32);
        self.note_change(table);
        self.storage.remove(rows);
    }

    pub(super) fn remove_where(&mut self, table: Table, is_unwanted: &dyn Fn(Row<'_>) -> bool) {
        self.remove_among(table, self.range(table), is_unwanted);
    }

    pub(super) fn remove_among(
        &mut self,
        table: Table,
        rows: Range<usize>,
        is_unwanted: &dyn Fn(Row<'_>) -> bool,
    ) {
        for at in rows.rev() {
            if is_unwanted(self.row(At(table, at))) {
                self.remove(table, at..at + 1);
            }
        }
    }

    /// Gives a cell `len` bytes, and returns those to be filled in.
    pub(super) fn cell_mut(&mut self, at: At, position: u8, len: usize) -> Option<&mut [u8]> {
        let ((old, lacking), header) = (self.row(at).record.span(position), Short::header(len));
        self.note_change(at.0);
        let new = self.storage.splice(at.1, old, lacking + header.len() + len)?;
        let (absent, new) = new.split_at_mut_checked(lacking)?;
        absent.fill(ABSENT);
        let (start, contents) = new.split_at_mut_checked(header.len())?;
        start.copy_from_slice(&header);
        Some(contents)
    }

    pub(super) fn set(&mut self, at: At, position: u8, contents: &[u8]) -> Option<()> {
        self.cell_mut(at, position, contents.len()).map(|cell| cell.copy_from_slice(contents))
    }

    pub(super) fn set_number(&mut self, at: At, position: u8, number: u32) -> Option<()> {
        self.set(at, position, &Short::number(number))
    }

    /// Gives a user its keys, and the protocols that go with them. It cannot be cloned after that.
    pub(super) fn set_keys(&mut self, at: At, keys: Option<LocalizedKeys>) -> Option<()> {
        let cipher = keys.as_ref().and_then(LocalizedKeys::priv_protocol);
        let [hash, cipher] =
            protocols::positions(keys.as_ref().map(|it| it.auth_protocol()), cipher);
        self.storage.set_keys(at.1 - self.range(Table::User).start, keys);
        self.set_number(at, user::AUTH, hash)?;
        self.set_number(at, user::PRIVACY, cipher)?;
        self.set(at, user::CLONE_FROM, &[])
    }

    /// Must come before a change to a row that is to outlast a restart. A permanent row then
    /// remembers what the program gave, so that the change is dropped if the program gives another.
    pub(super) fn note_original(&mut self, at: At) -> Option<()> {
        match self.row(at).has_storage(StorageType::Permanent) {
            true => self.set(at, ORIGINAL, &self.original(at)),
            false => Some(()),
        }
    }

    /// The fingerprint of what managers can change in a permanent row, as the program gave it.
    pub(super) fn original(&self, at: At) -> [u8; 8] {
        let (row, mut hasher) = (self.row(at), SipHasher13::new());
        if let Some(&original) = row.record.bytes(ORIGINAL).first_chunk() {
            return original;
        }
        // An empty cell does not count, so that a later release can add cells.
        let cells = at.0.writable().map(|position| (position, row.bytes(position)));
        for (position, contents) in cells.chain((0..).zip(key_bytes(self.keys(at)))) {
            for part in [&[position][..], &Short::header(contents.len()), contents] {
                hasher.write(if contents.is_empty() { &[] } else { part });
            }
        }
        hasher.finish().to_be_bytes()
    }

    /// Must come after the last change to a copy.
    pub(super) fn settle(&mut self) {
        // The program's nonVolatile members outlast a restart and `clear`, but this setting does not.
        let has_own_member = self.all(Table::Member).any(|row| row.has(member::IS_OWN));
        self.settings.uses_vacm |= has_own_member;
        let Settings { served, uses_vacm, .. } = self.settings;
        self.settings.has_only_rights = !uses_vacm
            && served == ConfigTables::NONE
            && self.range(Table::Member).is_empty()
            && self.all(Table::Community).all(|row| row.has(community::RIGHTS))
            && self.all(Table::User).all(|row| row.has(user::RIGHTS));
    }

    fn note_change(&mut self, table: Table) {
        match table {
            Table::View => self.storage.forget_indexed_views(),
            Table::Community => self.storage.forget_indexed_communities(),
            _ => {}
        }
    }
}

/// The authentication key and the privacy key, each empty if there is none.
pub(super) fn key_bytes(keys: Option<&LocalizedKeys>) -> [&[u8]; 2] {
    let privacy = keys.and_then(LocalizedKeys::privacy);
    [keys.map_or(&[], |it| it.auth().as_bytes()), privacy.map_or(&[], |it| it.as_bytes())]
}

/// SipHash-1-3 of the joined `parts`, under a key of zeros.
pub(super) fn checksum(parts: &[&[u8]]) -> u64 {
    let mut hasher = SipHasher13::new();
    parts.iter().for_each(|part| hasher.write(part));
    hasher.finish()
}

impl<S: Clone> Clone for ConfigStore<S> {
    fn clone(&self) -> Self {
        Self { storage: self.storage.clone(), ..*self }
    }

    fn clone_from(&mut self, source: &Self) {
        self.storage.clone_from(&source.storage);
        (self.ends, self.settings) = (source.ends, source.settings);
    }
}

impl<S> fmt::Debug for ConfigStore<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("ConfigStore { .. }")
    }
}
