//! What a user asks for, and how that is turned into PDUs.

use super::batch::{Batch, BatchKind};
use super::learned_limits::Dimension;
use super::peer::Peer;
use super::reply_outcome::{Step, status_failure};
use super::request_bindings::Bindings;
use super::trap::Trap;
use super::walk::Walk;
use super::{Credentials, Settings, Storage, WalkMode};
#[cfg(feature = "alloc")]
use super::{Growable, table::Table};
use crate::ber::EncodeError;
use crate::error::Failure;
use crate::notification::{Notice, SNMP_TRAP_ENTERPRISE};
use crate::oid::OidRef;
use crate::pdu::{ErrorStatus, PduHeader, PduRef, PduType, TrapV1Header};
use crate::varbind::{VarBindRef, VarBinds};
use crate::version::Version;
use crate::workaround::Workaround;
#[cfg(feature = "alloc")]
use crate::{error::WalkAbortReason, oid::Oid, varbind::VarBind};

/// An operation on a target, such as a GET or a walk. It may take many messages.
///
/// It keeps an encoded copy of its bindings, so it borrows nothing. An illegal OID, or a lack of storage
/// space, is reported when the request is started.
#[derive(Debug)]
#[must_use]
pub struct Request<S> {
    pub(super) bindings: Bindings<S>,
    pub(super) plan: Plan,
    problem: Option<EncodeError>,
}

#[derive(Debug)]
pub(super) enum Plan {
    Batch(Batch),
    Bulk {
        non_repeaters: i32,
        max_repetitions: u32,
    },
    Walk(Walk),
    #[cfg(feature = "alloc")]
    Table(alloc::boxed::Box<Table>),
    Trap(Trap),
    Inform,
}

impl<S: Storage> Request<S> {
    /// Reads these instances, in as many GETs as the settings and the device call for.
    pub fn get<'a>(names: impl IntoIterator<Item = impl Into<OidRef<'a>>>) -> Self {
        Self::batch(BatchKind::Get, names.into_iter().map(VarBindRef::null))
    }

    /// Like [`get`](Self::get), but an instance that an SNMPv1 device lacks does not fail the rest.
    ///
    /// Devices often get the error-index wrong, so an OID is dropped only after it has failed in a
    /// request of its own.
    pub fn get_available<'a>(names: impl IntoIterator<Item = impl Into<OidRef<'a>>>) -> Self {
        Self::batch(BatchKind::GetAvailable, names.into_iter().map(VarBindRef::null))
    }

    /// Reads the instance that follows each of these OIDs.
    pub fn get_next<'a>(names: impl IntoIterator<Item = impl Into<OidRef<'a>>>) -> Self {
        Self::batch(BatchKind::GetNext, names.into_iter().map(VarBindRef::null))
    }

    /// Sends one GETBULK (RFC 3416 section 4.2.3). Negative numbers count as zero.
    pub fn get_bulk<'a>(
        names: impl IntoIterator<Item = impl Into<OidRef<'a>>>,
        non_repeaters: i32,
        max_repetitions: i32,
    ) -> Self {
        let plan = Plan::Bulk {
            non_repeaters: non_repeaters.max(0),
            max_repetitions: max_repetitions.max(0) as u32,
        };
        Self::new(plan, names.into_iter().map(VarBindRef::null))
    }

    /// Writes these values, in several SETs if there are many. Each SET is atomic; the whole is not.
    pub fn set<'a>(bindings: impl IntoIterator<Item = impl Into<VarBindRef<'a>>>) -> Self {
        Self::batch(BatchKind::Set, bindings.into_iter().map(Into::into))
    }

    /// Writes these values in one SET, or sends nothing.
    pub fn set_atomic<'a>(bindings: impl IntoIterator<Item = impl Into<VarBindRef<'a>>>) -> Self {
        Self::batch(BatchKind::SetAtomic, bindings.into_iter().map(Into::into))
    }

    /// Reads everything under `root`, as the settings say.
    pub fn walk<'a>(root: impl Into<OidRef<'a>>) -> Self {
        Self::walk_with(root, None, None)
    }

    /// Reads everything under `root`, overriding the settings with what is given.
    pub fn walk_with<'a>(
        root: impl Into<OidRef<'a>>,
        mode: Option<WalkMode>,
        max_repetitions: Option<u32>,
    ) -> Self {
        let root = root.into();
        let first = if root.is_empty() { OidRef::new(&[0, 0]) } else { root };
        Self::new(
            Plan::Walk(Walk::new(root.len(), mode, max_repetitions)),
            [VarBindRef::null(first)].into_iter(),
        )
    }

    /// Makes a walk start after the OID `name`, or a table after the row that contains it, in order to
    /// resume an earlier read. This has no effect if `name` is outside the subtree or the columns, or on
    /// other kinds of request.
    pub fn resume_after<'a>(mut self, name: impl Into<OidRef<'a>>) -> Self {
        let name = name.into();
        #[cfg(feature = "alloc")]
        if let Plan::Table(table) = &mut self.plan {
            self.problem = self.problem.or(table.resume_after(name).err());
        }
        if let Plan::Walk(walk) = &self.plan
            && self.problem.is_none()
            && walk.covers(name, &self.bindings)
        {
            self.problem = self.bindings.replace_with(name).err();
        }
        self
    }

    /// Sends `notice` as a trap, in the form that the target's version has. The request is finished once
    /// the trap is sent.
    ///
    /// An SNMPv3 trap comes from the sender's own engine: give its ID in the credentials, and its
    /// clock to [`sender_clock`](Self::sender_clock).
    pub fn trap(notice: &Notice<'_>, uptime: u32) -> Self {
        Self::new(Plan::Trap(Trap::new(notice.agent_addr, None)), notice.v2_bindings(uptime))
    }

    /// Sends an SNMPv1 trap as it is, or to another version as RFC 3584 section 3.1 converts it.
    pub fn trap_v1(header: &TrapV1Header<'_>, varbinds: &[VarBindRef<'_>]) -> Self {
        let Ok(trap_oid) = &header.trap_oid() else {
            return Self::illegal(EncodeError::InvalidOid);
        };
        let bindings = Notice::new(trap_oid, varbinds).v2_bindings(header.time_stamp);
        let trap = Trap::new(header.agent_addr, Some((header.generic_trap, header.specific_trap)));
        Self::new(
            Plan::Trap(trap),
            bindings.chain([VarBindRef::new(SNMP_TRAP_ENTERPRISE, header.enterprise)]),
        )
    }

    /// Sends `notice` as an inform, and retries until the receiver acknowledges it.
    pub fn inform(notice: &Notice<'_>, uptime: u32) -> Self {
        Self::new(Plan::Inform, notice.v2_bindings(uptime))
    }

    /// Sets the engine boots and time of an SNMPv3 trap. Receivers drop traps whose clock goes back.
    /// Any other request is left as it is.
    pub fn sender_clock(mut self, boots: u32, time: u32) -> Self {
        if let Plan::Trap(trap) = &mut self.plan {
            trap.clock = (boots, time);
        }
        self
    }

    /// Sets the clock of an SNMPv3 trap for a sender that stores no boots. Boots is 1, and the engine
    /// time follows the wall clock, so that it does not go back from one run to the next.
    pub fn sender_wall_clock(self, unix_seconds: u64) -> Self {
        // Counted from 2020, the 31 bits last until 2088.
        const EPOCH: u64 = 1_577_836_800;
        let time = unix_seconds.saturating_sub(EPOCH).min(crate::v3::MAX_ENGINE_COUNT.into());
        self.sender_clock(1, time as u32)
    }

    pub(super) fn batch<'a>(
        kind: BatchKind,
        bindings: impl Iterator<Item = VarBindRef<'a>>,
    ) -> Self {
        Self::new(Plan::Batch(Batch::new(kind)), bindings)
    }

    /// A GET of the names that are then [pushed](Self::push_name).
    pub(super) fn get_together() -> Self {
        Self::batch(BatchKind::GetTogether, core::iter::empty())
    }

    pub(super) fn push_name(&mut self, name: OidRef<'_>) {
        self.problem = self.problem.or(self.bindings.push(&VarBindRef::null(name)).err());
    }

    fn illegal(problem: EncodeError) -> Self {
        Self { bindings: Bindings::default(), plan: Plan::Inform, problem: Some(problem) }
    }

    #[inline]
    fn new<'a>(plan: Plan, bindings: impl Iterator<Item = VarBindRef<'a>>) -> Self {
        let mut request = Self { bindings: Bindings::default(), plan, problem: None };
        for binding in bindings {
            if let Err(problem) = request.bindings.push(&binding) {
                request.problem = Some(problem);
                break;
            }
        }
        request
    }

    /// Checks what can be checked before anything is sent.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(super) fn check(
        &mut self,
        credentials: &Credentials<'_>,
        settings: &Settings,
    ) -> Result<(), Failure> {
        if let Some(problem) = self.problem {
            return Err(Failure::Encode(problem));
        }
        let version = credentials.version();
        let is_v1 = version == Version::V1;
        let needs_bulk = match &mut self.plan {
            Plan::Trap(_) if matches!(credentials, Credentials::Usm(user) if user.engine_id.is_none()) =>
            {
                return Err(Failure::Invalid("an SNMPv3 trap needs the sender's engine ID"));
            }
            Plan::Trap(trap) => return trap.pdu(&self.bindings, version, 0).map(drop),
            Plan::Inform if is_v1 => {
                return Err(Failure::Invalid("SNMPv1 has no informs; send a trap, or use v2c"));
            }
            Plan::Batch(_) | Plan::Inform => false,
            Plan::Bulk { .. } => true,
            #[cfg(feature = "alloc")]
            Plan::Table(table) => table.settle(settings, is_v1)? == WalkMode::GetBulk,
            Plan::Walk(walk) => walk.settle_mode(settings, is_v1) == WalkMode::GetBulk,
        };
        if is_v1 && needs_bulk {
            Err(Failure::Invalid("SNMPv1 has no GETBULK; use GETNEXT, or v2c"))
        } else if is_v1
            && self.changes_state()
            && self.bindings.list().flaws(true).contains(Workaround::Counter64InV1)
        {
            Err(Failure::Invalid("SNMPv1 has no Counter64"))
        } else {
            Ok(())
        }
    }

    /// Whether there is nothing to ask.
    pub(super) fn is_empty(&self) -> bool {
        self.bindings.count == 0
    }

    /// Whether the target may act on each copy that it gets.
    pub(super) fn changes_state(&self) -> bool {
        self.is_set() || matches!(self.plan, Plan::Trap(_) | Plan::Inform)
    }

    /// The sender's engine boots and time, if this is a trap.
    pub(super) const fn trap_clock(&self) -> Option<(u32, u32)> {
        if let Plan::Trap(trap) = &self.plan { Some(trap.clock) } else { None }
    }

    pub(super) fn is_set(&self) -> bool {
        matches!(&self.plan, Plan::Batch(batch) if batch.kind.pdu_type() == PduType::SetRequest)
    }

    #[cfg(feature = "alloc")]
    pub(super) fn is_discovery(&self) -> bool {
        matches!(&self.plan, Plan::Batch(batch) if batch.kind == BatchKind::Discovery)
    }

    /// What can be asked less of, if anything.
    pub(super) fn dimension(&self) -> Option<Dimension> {
        match &self.plan {
            Plan::Batch(batch) => (batch.kind != BatchKind::SetAtomic).then_some(Dimension::Oids),
            Plan::Trap(_) | Plan::Inform => None,
            #[cfg(feature = "alloc")]
            Plan::Table(table) => Some(table.dimension()),
            _ => Some(Dimension::Repetitions),
        }
    }

    /// How much to ask for next: a number of OIDs or of repetitions. A walk's zero means GETNEXT.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(super) fn size(&self, peer: &Peer<'_>) -> u32 {
        match &self.plan {
            Plan::Batch(batch) => batch.size(self.bindings.count, peer),
            Plan::Bulk { max_repetitions, .. } => {
                peer.learned.limit(Dimension::Repetitions, *max_repetitions)
            }
            #[cfg(feature = "alloc")]
            Plan::Table(table) => table.size(peer),
            _ => self.pacer().map_or(1, |walk| walk.size(peer)),
        }
    }

    /// The least that is worth asking for.
    pub(super) fn least_size(&self, peer: &Peer<'_>) -> u32 {
        self.pacer().map_or(1, |walk| walk.least_size(peer))
    }

    /// Decides what the next exchange is about.
    #[cfg_attr(not(feature = "alloc"), expect(unused_variables))]
    pub(super) fn prepare(&mut self, peer: &Peer<'_>) {
        #[cfg(feature = "alloc")]
        if let Plan::Table(table) = &mut self.plan {
            table.choose(peer);
        }
    }

    /// Whether this is a walk or a table, whose rows are handed over as they come.
    pub(super) const fn is_streamed(&self) -> bool {
        !matches!(self.plan, Plan::Batch(_) | Plan::Bulk { .. } | Plan::Trap(_) | Plan::Inform)
    }

    /// The walk that sets the size of the next exchange, if there is one.
    fn pacer(&self) -> Option<&Walk> {
        match &self.plan {
            Plan::Walk(walk) => Some(walk),
            #[cfg(feature = "alloc")]
            Plan::Table(table) => table.pacer(),
            _ => None,
        }
    }

    /// Has a walk or a table read its next rows singly.
    pub(super) fn back_off_bulk(&mut self) {
        match &mut self.plan {
            Plan::Walk(walk) => walk.backoff.begin(),
            #[cfg(feature = "alloc")]
            Plan::Table(table) => table.back_off_bulk(),
            _ => {}
        }
    }

    /// The PDU that asks for `size`.
    pub(super) fn pdu(
        &self,
        version: Version,
        request_id: i32,
        size: u32,
    ) -> Result<(PduHeader<'_>, VarBinds<'_>), Failure> {
        let header = match &self.plan {
            Plan::Batch(batch) => {
                return Ok((
                    PduHeader::new(batch.kind.pdu_type(), request_id),
                    batch.asked(&self.bindings, size),
                ));
            }
            Plan::Trap(trap) => return trap.pdu(&self.bindings, version, request_id),
            Plan::Bulk { non_repeaters, .. } => {
                PduHeader::get_bulk(request_id, *non_repeaters, size as i32)
            }
            #[cfg(feature = "alloc")]
            Plan::Table(table) => return Ok(table.pdu(request_id, size)),
            Plan::Walk(walk) => walk.header(request_id, size),
            Plan::Inform => PduHeader::new(PduType::InformRequest, request_id),
        };
        Ok((header, self.bindings.list()))
    }

    /// Takes in the Response to the PDU that asked for `size`.
    pub(super) fn handle_response<'a>(
        &mut self,
        response: PduRef<'a>,
        size: u32,
        peer: &mut Peer<'_>,
    ) -> Step<'a> {
        let status = response.header.status();
        if status == ErrorStatus::TooBig
            && size > 1
            && let Some(dimension) = self.dimension()
            && peer.permit(Workaround::SmallerAfterTooBig)
        {
            peer.learned.lower(dimension, size / 2, peer.now);
            return Step::again();
        }
        match &mut self.plan {
            Plan::Batch(batch) => batch.handle_response(&self.bindings, response, size, peer),
            Plan::Walk(walk) => walk.handle_response(&mut self.bindings, response, size, peer),
            #[cfg(feature = "alloc")]
            Plan::Table(table) => table.handle_response(response, size, peer),
            _ if status == ErrorStatus::NoError => Step::new(response.varbinds, Some(Ok(()))),
            _ => Step::fail(status_failure(&response.header, 0, self.bindings.count)),
        }
    }
}

#[cfg(feature = "alloc")]
impl Request<Growable> {
    /// Reads these columns side by side. They may be from several tables with the same index.
    ///
    /// The bindings arrive a whole row at a time, in index order, for
    /// [`TableRow::join`](super::TableRow::join). The columns are read by GETBULK, or by GETNEXT in
    /// SNMPv1. Each request asks for about `max_repetitions` cells, and `walk_deadline` limits the whole
    /// read. A column that is `max_repetitions` cells ahead waits for the others, so memory use does not
    /// grow with the table.
    ///
    /// With `OidOrdering::AllowNonIncreasing`, the whole table is read and sorted before the first row is
    /// delivered, and a failure delivers no rows.
    ///
    /// With `parallel`, a wide table is split by columns, and a narrow table is split within each column.
    /// A table that is read by GETNEXT is split only if it has a single column, or more columns than fit
    /// in one request.
    ///
    /// # Tables that change
    ///
    /// Rows arrive in index order, each at most once. A cell that exists throughout the read is always
    /// returned, with a value that it had at some time during the read. A row that is created or deleted
    /// during the read may be complete, have gaps, or be absent.
    ///
    /// # Faulty devices
    ///
    /// Each column has its own cursor, so a sparse column or a reply that stops in mid-row loses nothing.
    /// A missing cell stays a gap. Rows are identified by their raw index, whatever the MIB says.
    ///
    /// If a reply for several columns is misaligned, or has an error or an exception, each column is
    /// requested separately for a while. A column ends only on the reply to such a separate request, or
    /// on an OID that is consistent with what the later columns have returned.
    pub fn table(columns: &[Oid]) -> Self {
        let table = alloc::boxed::Box::new(Table::new(columns));
        Self::new(Plan::Table(table), columns.iter().map(VarBindRef::null))
    }

    /// Keeps a walk from being split, for a caller that runs several at once.
    #[doc(hidden)]
    pub fn serial(mut self, is_serial: bool) -> Self {
        if let Plan::Walk(walk) = &mut self.plan {
            walk.is_serial = is_serial;
        }
        self
    }

    /// A request with `count` bindings that are `encoded` already.
    pub(super) fn of_encoded(plan: Plan, encoded: &[u8], count: usize) -> Self {
        let bindings = Bindings { storage: Growable::of(encoded), len: encoded.len(), count };
        Self { bindings, plan, problem: None }
    }

    pub(super) fn of_table(table: Table) -> Self {
        Self::new(Plan::Table(alloc::boxed::Box::new(table)), core::iter::empty())
    }

    /// Goes past `row`, which the check of a walk's end has found, if the walk may have it.
    pub(super) fn go_past(
        &mut self,
        row: &VarBind,
        peer: &Peer<'_>,
    ) -> Result<(), WalkAbortReason> {
        if let Plan::Walk(walk) = &self.plan {
            walk.admit((&row.oid).into(), &mut self.bindings, peer)?;
        }
        self.follow(core::slice::from_ref(row));
        Ok(())
    }

    /// Goes past `rows`, which are its next, and were read for it.
    pub(super) fn follow(&mut self, rows: &[VarBind]) {
        let Some(last) = rows.last() else { return };
        match &mut self.plan {
            Plan::Batch(batch) => {
                batch.advance(&self.bindings, &batch.asked(&self.bindings, rows.len() as u32));
            }
            Plan::Walk(walk) => {
                walk.follow(rows.len());
                // It came in a reply, so it is legal.
                let _ = self.bindings.replace_with((&last.oid).into());
            }
            Plan::Table(table) => table.follow(rows),
            _ => {}
        }
    }
}
