//! What the user sets up for AgentX, and is told of it.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use sansnmp_core::agent::store::{ConfigStore, GrowableRows};
use sansnmp_core::internal::agentx::{Region, SharedRow};
use sansnmp_core::{Error, Oid, Result};

use crate::system::address::Address;

/// RFC 2741 sections 8.1.1 and 6.2.3.
const PORT: u16 = 705;
const DEFAULT_PRIORITY: u8 = 127;

/// An AgentX master, such as the host's snmpd, and what to register with it.
///
/// By default, the agent registers the objects and handlers of the default context, and of
/// each other context that the agent has. The built-in objects are not registered.
///
/// # Requests
///
/// AgentX does not identify the manager, so a handler sees every request as SNMPv2c with an empty
/// community. A walk skips NULL values, which snmpd would treat as the end of the subtree, and
/// values of any type that AgentX cannot carry.
///
/// A SET waits for the master after its test phase and again after its commit phase. So a SET is
/// undone if it fails in another subagent, or if the master disappears before the cleanup phase. A
/// request that the master retransmits is answered again, but is not applied again.
///
/// # The session
///
/// - The agent may start before the master, and tries to connect twice a second.
/// - The agent pings the master every 5 s. It reconnects if the master then stays silent for 5 s,
///   or for 5 minutes during a SET.
/// - The agent also reconnects if a registration stays unanswered for 10 to 15 s. A pending
///   `claim_row` then fails.
/// - At shutdown, the agent waits up to 5 s for a SET in progress, and then sends a Close PDU.
///
/// # Notifications
///
/// The agent's `notify` passes the notification to the master, which sends it to the master's own
/// sinks. The last outcome that `notify` returns is the master's: `Sent`, or `Failed` if there is
/// no session. A refusal by the master is only logged. Notifications are not stored for a later
/// session.
#[derive(Clone, Debug)]
#[must_use]
pub struct Master {
    pub(super) address: String,
    priority: u8,
    contexts: Vec<Vec<u8>>,
    subtrees: Vec<Oid>,
    shared: Vec<(Oid, SharedRow)>,
    pub(super) is_read_only: bool,
}

/// The state of an agent's session with its [`Master`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MasterState {
    /// There is no session, for the given reason. A running agent tries to connect twice a second.
    Absent(String),
    /// The session is open, and registration is in progress.
    Registering,
    /// Everything is registered.
    Registered,
    /// The master refused a subtree or row, for the given reason. The agent retries that
    /// registration every 5 s, and serves everything else.
    Refused(String),
}

/// Where a master listens.
pub enum Place {
    Unix(PathBuf),
    Tcp(Address),
}

impl Place {
    pub fn parse(text: &str) -> Result<Self> {
        match text.split_once(':') {
            Some(("tcp" | "tcp6", address)) => Address::parse(address, PORT).map(Self::Tcp),
            Some(("unix", path)) if !path.is_empty() => Ok(Self::Unix(path.into())),
            _ if text.starts_with('/') => Ok(Self::Unix(text.into())),
            _ => {
                Err(Error::config("an AgentX master's address must be unix:PATH or tcp:HOST:PORT"))
            }
        }
    }
}

impl Master {
    /// The master at `unix:PATH`, `/PATH` or `tcp:HOST[:PORT]`, as written in snmpd's
    /// `agentXSocket` directive. snmpd's default is `/var/agentx/master`.
    pub fn new(address: impl Into<String>) -> Self {
        let (contexts, subtrees, shared, is_read_only) = Default::default();
        Self {
            address: address.into(),
            priority: DEFAULT_PRIORITY,
            contexts,
            subtrees,
            shared,
            is_read_only,
        }
    }

    /// Sets the priority, from 1 to 255. Among registrations of the same subtree, the lowest number
    /// wins. The default is 127, which snmpd's own objects also have. A registration of a longer
    /// OID wins at any priority.
    pub fn priority(self, priority: u8) -> Self {
        Self { priority, ..self }
    }

    /// Registers in this context, instead of the default context and the agent's contexts. Call it
    /// again to add more. Notifications and shared rows use the first context.
    pub fn context(mut self, name: impl AsRef<[u8]>) -> Self {
        self.contexts.push(name.as_ref().into());
        self
    }

    /// Registers this subtree, instead of all of the agent's objects and handlers. Call it again to
    /// add more.
    pub fn register(mut self, subtree: Oid) -> Self {
        self.subtrees.push(subtree);
        self
    }

    /// Declares that other subagents also have rows in the table whose entry is `entry`. Only the
    /// rows that the agent's `claim_row` claims are then registered.
    ///
    /// `index_object` is the table's INTEGER index, which several tables may share. Rows can be
    /// claimed only if there are at most 4,096 `columns`.
    pub fn shared_table(
        mut self,
        entry: Oid,
        columns: RangeInclusive<u32>,
        index_object: Oid,
    ) -> Self {
        self.shared.push((entry, SharedRow { columns, index_object, index: None }));
        self
    }

    /// Refuses every SET. By default, only the master decides who may write.
    pub fn read_only(self) -> Self {
        Self { is_read_only: true, ..self }
    }

    pub(super) fn place(&self) -> Result<Place> {
        let shared =
            self.shared.iter().map(|(entry, row)| [entry.join(&[0, 0]), row.index_object.clone()]);
        shared.flatten().chain(self.subtrees.clone()).try_for_each(|oid| oid.validate_all())?;
        if self.priority == 0 {
            return Err(Error::config("an AgentX priority is from 1 to 255"));
        } else if self.shared.iter().any(|it| it.1.columns.is_empty()) {
            return Err(Error::config("a shared table needs a column"));
        }
        Place::parse(&self.address)
    }

    pub(super) fn first_context(&self) -> &[u8] {
        self.contexts.first().map_or(&[], |name| name)
    }

    /// What to register for an agent that has `mounted` these subtrees in each context.
    pub(super) fn regions(
        &self,
        mounted: &dyn Fn(&[u8]) -> Vec<Oid>,
        agent: &ConfigStore<GrowableRows>,
    ) -> Vec<Region> {
        let is_shared = |mount: &Oid| {
            let is_table =
                |entry: &Oid| entry.arcs().split_last().is_some_and(|it| it.1 == mount.arcs());
            self.shared.iter().any(|(entry, _)| mount.starts_with(entry) || is_table(entry))
        };
        let subtrees = |context| -> BTreeSet<Oid> {
            match &self.subtrees[..] {
                [] => mounted(context).into_iter().filter(|it| !is_shared(it)).collect(),
                given => given.iter().cloned().collect(),
            }
        };
        let contexts: BTreeSet<&[u8]> = match &self.contexts[..] {
            [] => agent.contexts().collect(),
            given => given.iter().map(Vec::as_slice).collect(),
        };
        let regions =
            |context| subtrees(context).into_iter().map(move |it| self.region(context, &it, None));
        contexts.into_iter().flat_map(regions).collect()
    }

    pub(super) fn row(&self, entry: &Oid, index: Option<u32>) -> Result<Region> {
        let Some((_, row)) = self.shared.iter().find(|it| it.0 == *entry) else {
            return Err(Error::config(format!(
                "{entry} was not declared with `Master::shared_table`"
            )));
        };
        if index.is_some_and(|index| i32::try_from(index).is_err()) {
            return Err(Error::config("a shared row's index is at most 2147483647"));
        }
        if row.has_too_many_columns() {
            let max = SharedRow::MAX_COLUMNS;
            return Err(Error::config(format!(
                "a shared row has at most {max} columns; give `shared_table` only those of {entry}"
            )));
        }
        Ok(self.region(self.first_context(), entry, Some(SharedRow { index, ..row.clone() })))
    }

    fn region(&self, context: &[u8], subtree: &Oid, row: Option<SharedRow>) -> Region {
        Region { context: context.into(), priority: self.priority, subtree: subtree.clone(), row }
    }
}

impl From<&str> for Master {
    fn from(address: &str) -> Self {
        Self::new(address)
    }
}

impl From<String> for Master {
    fn from(address: String) -> Self {
        Self::new(address)
    }
}

impl fmt::Display for MasterState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Absent(why) | Self::Refused(why) => why,
            Self::Registering => "registering",
            Self::Registered => "registered",
        })
    }
}
