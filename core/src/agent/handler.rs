//! What provides an agent's objects.

#[cfg(feature = "alloc")]
use super::next_cells::NextCells;
use super::{Reply, RequestInfo};
use crate::pdu::ErrorStatus;
use crate::value::ValueRef;

/// The outcome of one phase of a SET. The errors are in the order in which RFC 3416 section 4.2.5
/// looks for them; [`ErrorStatus`] explains each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
#[must_use]
pub enum SetResult {
    /// The phase succeeded.
    Ok,
    /// These credentials may not write the object.
    NoAccess,
    /// The object can never be written.
    NotWritable,
    /// The object has another type.
    WrongType,
    /// The value is too long or too short.
    WrongLength,
    /// The value is badly encoded.
    WrongEncoding,
    /// The object can never have that value.
    WrongValue,
    /// The instance does not exist and can never be created.
    NoCreation,
    /// The instance cannot be created at present.
    InconsistentName,
    /// The object cannot have that value at present.
    InconsistentValue,
    /// A resource that the change needs is exhausted.
    ResourceUnavailable,
    /// Any other failure.
    GenErr,
    /// The change could not be made.
    CommitFailed,
    /// The change could not be undone.
    UndoFailed,
}

impl SetResult {
    /// Whether the phase succeeded.
    pub const fn is_ok(self) -> bool {
        matches!(self, Self::Ok)
    }

    /// The status that an SNMPv2 reply has for this outcome.
    pub const fn to_error_status(self) -> ErrorStatus {
        match self {
            Self::Ok => ErrorStatus::NoError,
            Self::NoAccess => ErrorStatus::NoAccess,
            Self::NotWritable => ErrorStatus::NotWritable,
            Self::WrongType => ErrorStatus::WrongType,
            Self::WrongLength => ErrorStatus::WrongLength,
            Self::WrongEncoding => ErrorStatus::WrongEncoding,
            Self::WrongValue => ErrorStatus::WrongValue,
            Self::NoCreation => ErrorStatus::NoCreation,
            Self::InconsistentName => ErrorStatus::InconsistentName,
            Self::InconsistentValue => ErrorStatus::InconsistentValue,
            Self::ResourceUnavailable => ErrorStatus::ResourceUnavailable,
            Self::GenErr => ErrorStatus::GenErr,
            Self::CommitFailed => ErrorStatus::CommitFailed,
            Self::UndoFailed => ErrorStatus::UndoFailed,
        }
    }
}

/// A synchronous handler, which provides the objects under an OID prefix. It works in firmware and
/// with every adapter.
///
/// OIDs are complete, including the prefix. The agent takes care of access control, SNMP versions
/// and message sizes.
///
/// A GETNEXT or GETBULK skips the rows that it must not return: Counter64 values in SNMPv1, missing
/// cells, and rows outside the view. With the `alloc` feature, as on tokio or smol, a request
/// remembers each long run of skipped rows. The agent then calls `get_next` once for each skipped
/// row and a few times for each binding of the reply, whatever the order of the request's bindings.
///
/// A SET tests all its bindings, and then commits them in order. If a commit fails, those before it
/// are undone in reverse. Last, each binding that passed its test but was not committed is freed.
/// SETs run one at a time and always finish, so a handler can keep state between the phases. In
/// each phase, `request.varbinds` has all of the SET's bindings, including those of other handlers.
#[expect(unused_variables, reason = "the default methods name their parameters for the docs")]
pub trait SyncHandler {
    /// Gives the value at `oid` to [`Reply::value`]. No answer means noSuchObject.
    fn get(&self, request: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>);

    /// Gives the first instance after `oid` to [`Reply::row`]. No answer means that there is none.
    ///
    /// `oid` can be any OID, including one before the prefix, between two rows, or with an
    /// incomplete index.
    fn get_next(&self, request: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>);

    /// For a handler that must look at all its rows to find the next one. It offers `cells` those
    /// after `oid` in the first column that has any, and returns `true`. A GETBULK then takes its
    /// next rows from those, in place of calls to `get_next`.
    #[doc(hidden)]
    #[cfg(feature = "alloc")]
    fn get_next_cells(&self, oid: &[u32], cells: &mut NextCells) -> bool {
        false
    }

    /// Checks whether `value` can be written, without changing anything. By default nothing is
    /// writable.
    fn test_set(&self, request: &RequestInfo<'_>, oid: &[u32], value: ValueRef<'_>) -> SetResult {
        SetResult::NotWritable
    }

    /// Writes `value`, or changes nothing and fails.
    fn commit_set(&self, request: &RequestInfo<'_>, oid: &[u32], value: ValueRef<'_>) -> SetResult {
        SetResult::NotWritable
    }

    /// Restores the value from before `value` was committed. The default fails, and the manager
    /// then gets undoFailed.
    fn undo_set(&self, request: &RequestInfo<'_>, oid: &[u32], value: ValueRef<'_>) -> SetResult {
        SetResult::UndoFailed
    }

    /// Releases what the test of a binding reserved, since it will not be committed.
    fn free_set(&self, request: &RequestInfo<'_>, oid: &[u32], value: ValueRef<'_>) {}
}

#[cfg(feature = "alloc")]
impl<H: SyncHandler + ?Sized> SyncHandler for alloc::sync::Arc<H> {
    fn get(&self, request: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        H::get(self, request, oid, reply);
    }

    fn get_next(&self, request: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        H::get_next(self, request, oid, reply);
    }

    fn get_next_cells(&self, oid: &[u32], cells: &mut NextCells) -> bool {
        H::get_next_cells(self, oid, cells)
    }

    fn test_set(&self, request: &RequestInfo<'_>, oid: &[u32], value: ValueRef<'_>) -> SetResult {
        H::test_set(self, request, oid, value)
    }

    fn commit_set(&self, request: &RequestInfo<'_>, oid: &[u32], value: ValueRef<'_>) -> SetResult {
        H::commit_set(self, request, oid, value)
    }

    fn undo_set(&self, request: &RequestInfo<'_>, oid: &[u32], value: ValueRef<'_>) -> SetResult {
        H::undo_set(self, request, oid, value)
    }

    fn free_set(&self, request: &RequestInfo<'_>, oid: &[u32], value: ValueRef<'_>) {
        H::free_set(self, request, oid, value);
    }
}
