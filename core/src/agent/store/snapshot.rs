//! What a configuration keeps across restarts.
//!
//! Format 1 is the line `sansnmp-config 1`, a [cell](super::record) with the engine ID, the rows, and
//! eight bytes of checksum: the big-endian SipHash-1-3, under a key of zeros, of all that comes
//! before. A row is a byte with the number of its [table](super::schema::Table), and a cell that
//! holds the row's cells. A user's row is followed by a cell for each of its two localised keys.

use core::hash::Hasher;

use siphasher::sip::SipHasher13;

use super::config_store::{At, ConfigStore, checksum, key_bytes};
use super::error::ConfigError;
use super::protocols;
use super::record::{Record, Short};
use super::row::Row;
use super::schema::{ORIGINAL, STATUS, Table, user};
use super::storage::RowStorage;
use crate::log::log;
use crate::v3::{LocalizedKey, LocalizedKeys, PrivKey};
use crate::value::StorageType;

const MAGIC: &[u8] = b"sansnmp-config ";
const FORMAT: &[u8] = b"1\n";

impl<S: RowStorage> ConfigStore<S> {
    /// Writes a snapshot into `buffer` and returns it, unless it does not fit.
    ///
    /// A snapshot has the nonVolatile rows, and the changes that were made to permanent rows, to
    /// sysContact, sysName and sysLocation, and to snmpEnableAuthenTraps. It has communities and
    /// localised keys, so keep it as private as those. It never has a password.
    pub fn write_snapshot<'b>(&self, buffer: &'b mut [u8]) -> Option<&'b [u8]> {
        let mut len = 0;
        self.each_snapshot_part(&mut |part| {
            let room = buffer.get_mut(len..len + part.len());
            room.into_iter().for_each(|room| room.copy_from_slice(part));
            len += part.len();
        });
        buffer.get(..len)
    }

    /// Gives `take` the bytes of a snapshot, a few at a time, and returns its checksum.
    #[doc(hidden)]
    pub fn each_snapshot_part(&self, take: &mut dyn FnMut(&[u8])) -> u64 {
        let mut hasher = SipHasher13::new();
        let mut write = |first: &[u8], contents: &[u8]| {
            for part in [first, &Short::header(contents.len()), contents] {
                hasher.write(part);
                take(part);
            }
        };
        write(b"sansnmp-config 1\n", &self.settings.engine_id);
        for &table in Table::ALL {
            for at in self.range(table).map(|at| At(table, at)) {
                let row = self.row(at);
                if row.has_storage(StorageType::NonVolatile) || row.has(ORIGINAL) {
                    write(&[table as u8], row.record.0);
                    let keys =
                        key_bytes(self.keys(at)).into_iter().filter(|_| table == Table::User);
                    keys.for_each(|key| write(&[], key));
                }
            }
        }
        let checksum = hasher.finish();
        take(&checksum.to_be_bytes());
        checksum
    }

    /// Two stores that have the same one have the same snapshot.
    #[doc(hidden)]
    pub fn snapshot_checksum(&self) -> u64 {
        self.each_snapshot_part(&mut |_| {})
    }

    /// That of a snapshot with no rows.
    #[doc(hidden)]
    pub fn empty_snapshot_checksum(&self) -> u64 {
        let engine_id = &self.settings.engine_id;
        checksum(&[MAGIC, FORMAT, &Short::header(engine_id.len()), engine_id])
    }

    /// Adds what `snapshot` has, and may leave a part of it if it fails.
    pub(super) fn add_snapshot(&mut self, snapshot: &[u8]) -> Result<(), ConfigError> {
        let after_magic = snapshot.strip_prefix(MAGIC).ok_or(ConfigError::Damaged)?;
        let Some(body) = after_magic.strip_prefix(FORMAT) else {
            let is_later = matches!(after_magic, [b'2'..=b'9', ..] | [b'1', b'0'..=b'9', ..]);
            return Err(if is_later { ConfigError::LaterFormat } else { ConfigError::Damaged });
        };
        let checked = body.split_last_chunk();
        let checked =
            checked.filter(|(body, sum)| checksum(&[MAGIC, FORMAT, body]).to_be_bytes() == **sum);
        let mut rest = Record(checked.ok_or(ConfigError::Damaged)?.0);
        let engine_id = next_cell(&mut rest)?;
        while let Some(&number) = rest.0.split_off_first() {
            let &table = Table::ALL.get(usize::from(number)).ok_or(ConfigError::Damaged)?;
            let (row, mut keys) = (Row::new(table, next_cell(&mut rest)?), None);
            if !row.record.is_whole() {
                return Err(ConfigError::Damaged);
            } else if table == Table::User {
                if row.bytes(user::ENGINE) == engine_id && *engine_id != *self.settings.engine_id {
                    return Err(ConfigError::OtherEngine);
                }
                keys = read_keys(row, [next_cell(&mut rest)?, next_cell(&mut rest)?])?;
            }
            self.restore_row(row, keys).ok_or(ConfigError::Full)?;
        }
        Ok(())
    }

    /// Puts back a row that was saved, unless the program has since given that row another value.
    pub(super) fn restore_row(
        &mut self,
        saved: Row<'_>,
        keys: Option<LocalizedKeys>,
    ) -> Option<()> {
        let (table, (key, len)) = (saved.table, saved.key());
        let same_index = self.span(table, &key[..len]);
        let is_original = |&at: &At| {
            self.row(at).has_storage(StorageType::Permanent)
                && self.original(at) == saved.bytes(ORIGINAL)
        };
        let at = if let Some(at) = same_index.clone().map(|at| At(table, at)).find(is_original) {
            // A change that the row has already is later than the saved one.
            if self.row(at).has(ORIGINAL) {
                return Some(());
            }
            let last_change = (table == Table::User).then_some(user::LAST_CHANGE);
            for position in
                [STATUS, ORIGINAL].into_iter().chain(table.writable()).chain(last_change)
            {
                saved.record.cell(position).map_or(Some(()), |it| self.set(at, position, it))?;
            }
            at
        } else if saved.has_storage(StorageType::NonVolatile) && same_index.is_empty() {
            let at = At(table, same_index.end);
            self.insert(at)?;
            self.storage.splice(at.1, 0..0, saved.record.0.len())?.copy_from_slice(saved.record.0);
            at
        } else {
            log!(
                WARN,
                "agent",
                ?table,
                "dropped a manager's change to a row, since the agent's own configuration of that row has changed"
            );
            return Some(());
        };
        if keys.is_some() { self.set_keys(at, keys) } else { Some(()) }
    }
}

fn next_cell<'a>(rest: &mut Record<'a>) -> Result<&'a [u8], ConfigError> {
    rest.take().flatten().ok_or(ConfigError::Damaged)
}

/// The keys of a saved user. One that should have keys must never be let in without.
fn read_keys(
    row: Row<'_>,
    [auth, privacy]: [&[u8]; 2],
) -> Result<Option<LocalizedKeys>, ConfigError> {
    const UNSUPPORTED: ConfigError =
        ConfigError::Invalid("a saved user needs a hash or a cipher whose Cargo feature is off");
    let [hash, cipher] =
        [user::AUTH, user::PRIVACY].map(|cell| Some(row.number(cell)).filter(|&it| it != 0));
    let Some(hash) = hash.filter(|_| row.has(user::CLONE_FROM) || row.is_active()) else {
        return Ok(None);
    };
    let hash = protocols::hash_at(hash).ok_or(UNSUPPORTED)?;
    let cipher = cipher.map(|it| protocols::cipher_at(it).ok_or(UNSUPPORTED)).transpose()?;
    // The program can give a key of the wrong length. It locks out that user, but is no damage.
    let privacy = cipher.map(|cipher| PrivKey::from_slice(cipher, privacy));
    Ok(Some(LocalizedKeys::new(LocalizedKey::from_slice(hash, auth), privacy)))
}
