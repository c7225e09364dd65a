//! What the user sets up for an AgentX master.

/// An address at which the agent is the AgentX master (RFC 2741) of subagents such as `snmpd -X`,
/// lldpd or FRR. Give it to the builder's `agentx_master`.
///
/// AgentX has no authentication, so whoever can connect can serve objects and send notifications.
/// Prefer a Unix socket, which by default only the agent's own user can reach.
///
/// # Registrations
///
/// - The longest registered subtree serves an OID, and of equal ones that with the lowest priority
///   number. The agent's own handlers and built-in objects count as registered with priority 127.
/// - A registration at or under the MIBs of the engine, users, VACM, targets, notifications,
///   communities or TLS is refused. One that encloses them is never asked for them.
/// - A registration counts only in its own context, which the agent must have.
/// - A session may have 131,072 subtrees, where a range has one for each of its values, 65,536 index
///   values and 256 capabilities. Those appear in sysORTable from index 1,000,001 on.
///
/// # Requests
///
/// - A subagent gets all of a request's bindings for it in one PDU, and one PDU at a time. If it
///   turns out to have no GetBulk, it gets GetNext.
/// - Rows outside the range that was asked are ignored. Rows that do not increase, wrong names or
///   counts, and values that SNMP cannot carry give genErr. A request that takes 64 KiB in
///   AgentX, or a response of over 4 MiB, gives tooBig.
/// - The timeout is the registration's, or else the session's, or else 5 s, and at most 60 s. A
///   timeout gives genErr, and three in a row close the session.
/// - Up to 128 requests can wait for a session, and 8 after a timeout. Others are dropped, and
///   counted in `dropped_requests`.
/// - A SET is all or nothing. Subagents are tested before the agent's own handlers, and committed
///   before them. A subagent that stalls delays only the SETs that name its objects, unless it stalls
///   after its test in a SET that names others' too.
///
/// A subagent's notifications are queued for the agent's sinks.
#[derive(Clone, Debug)]
#[must_use]
pub struct MasterSocket {
    pub(super) address: String,
    pub(super) mode: u32,
}

impl MasterSocket {
    /// Listens at `unix:PATH`, `/PATH` or `tcp:HOST[:PORT]`, by default port 705. Subagents look for
    /// `/var/agentx/master` unless they are told otherwise.
    ///
    /// A missing folder is created, and a socket file at which nothing listens is replaced. The file
    /// is removed at a shutdown.
    pub fn new(address: impl Into<String>) -> Self {
        Self { address: address.into(), mode: 0o600 }
    }

    /// Sets the permissions of a Unix socket's file. The default is `0o600`.
    pub fn mode(self, mode: u32) -> Self {
        Self { mode, ..self }
    }
}

impl From<&str> for MasterSocket {
    fn from(address: &str) -> Self {
        Self::new(address)
    }
}

impl From<String> for MasterSocket {
    fn from(address: String) -> Self {
        Self::new(address)
    }
}
