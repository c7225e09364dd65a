//! The rows that subagents add to sysORTable (RFC 2741 sections 7.1.6 and 7.1.7).

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::pdu::error;
use crate::oid::Oid;

/// How many rows one session may have, and all together.
const MAX_PER_SESSION: usize = 256;
const MAX_ROWS: usize = 4096;

/// The agent's own rows count from 1, so the subagents' begin well beyond them.
const FIRST_INDEX: u32 = 1_000_001;

/// The size limit of a DisplayString.
const MAX_DESCRIPTION: usize = 255;

/// A row of sysORTable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Capability {
    pub index: u32,
    pub id: Oid,
    pub description: Vec<u8>,
    pub uptime: u32,
}

struct Entry {
    session: u32,
    context: Vec<u8>,
    row: Capability,
}

#[derive(Default)]
pub(super) struct Capabilities {
    entries: Vec<Entry>,
    added: u32,
    /// sysORLastChange, by context.
    changed: BTreeMap<Vec<u8>, u32>,
}

impl Capabilities {
    pub(super) fn add(
        &mut self,
        session: u32,
        context: &[u8],
        id: Oid,
        description: &[u8],
        uptime: u32,
    ) -> Result<(), u16> {
        let own = self.entries.iter().filter(|it| it.session == session).count();
        let index = FIRST_INDEX + self.added;
        let has_room = own < MAX_PER_SESSION && self.entries.len() < MAX_ROWS;
        if !has_room || index > i32::MAX as u32 || id.len() < 2 || id.validate().is_err() {
            return Err(error::PROCESSING_ERROR);
        }
        let description = description[..description.len().min(MAX_DESCRIPTION)].into();
        let row = Capability { index, id, description, uptime };
        self.entries.push(Entry { session, context: context.into(), row });
        self.changed.insert(context.into(), uptime);
        self.added += 1;
        Ok(())
    }

    pub(super) fn remove(
        &mut self,
        session: u32,
        context: &[u8],
        id: &Oid,
        uptime: u32,
    ) -> Result<(), u16> {
        let is_named =
            |it: &Entry| (it.session, &*it.context, &it.row.id) == (session, context, id);
        let at = self.entries.iter().position(is_named).ok_or(error::UNKNOWN_AGENT_CAPS)?;
        self.changed.insert(self.entries.remove(at).context, uptime);
        Ok(())
    }

    pub(super) fn remove_all(&mut self, session: u32, uptime: u32) {
        let removed = self.entries.extract_if(.., |it| it.session == session);
        self.changed.extend(removed.map(|it| (it.context, uptime)));
    }

    pub(super) fn of(&self, context: &[u8]) -> (Vec<Capability>, Option<u32>) {
        let rows = self.entries.iter().filter(|it| it.context == context);
        (rows.map(|it| it.row.clone()).collect(), self.changed.get(context).copied())
    }
}
