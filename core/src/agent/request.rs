//! A request whose sender is known.

use core::fmt;
use core::net::SocketAddr;

use super::Policy;
use super::config::sealed::{Asked, SystemInfo};
use super::config::view;
use crate::engine::{Counters, EngineFields, MessageHeader};
use crate::message::{Context, HAS_ENGINE, SecurityLevel};
use crate::pdu::PduType;
use crate::v3::LocalizedKeys;
use crate::vacm::{Principal, ViewKind, ViewRef};
use crate::value::ValueRef;
use crate::varbind::VarBinds;
use crate::version::Version;

/// The request that a handler is serving.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RequestInfo<'a> {
    /// Where the request came from.
    pub source: SocketAddr,
    /// Its version.
    pub version: Version,
    /// The sender's name, security level and context.
    pub principal: Principal<'a>,
    /// What kind of request it is.
    pub pdu_type: PduType,
    /// Its ID.
    pub request_id: i32,
    /// All its bindings, so that a SET's values can be validated together.
    pub varbinds: VarBinds<'a>,
    /// In a phase of a SET, what belongs to the handler that is asked.
    #[cfg(feature = "std")]
    pub(super) handler_subtree: super::handler_subtree::HandlerSubtree<'a>,
    /// In a phase of a large SET, the index of its bindings.
    #[cfg(feature = "std")]
    pub(super) binding_index: Option<&'a super::binding_index::BindingIndex>,
}

impl<'a> RequestInfo<'a> {
    /// The value of the last binding whose name consists of `parts`.
    pub(super) fn last_value(&self, parts: &[&[u32]]) -> Option<ValueRef<'a>> {
        #[cfg(feature = "std")]
        if let Some(index) = self.binding_index.filter(|it| it.is_of(&self.varbinds)) {
            return index.last_value(&self.varbinds, parts);
        }
        let mut last = None;
        for binding in self.varbinds.clone() {
            let mut arcs = binding.oid.arcs();
            let begins_with = |part: &&[u32]| part.iter().all(|&arc| arcs.next() == Some(arc));
            if parts.iter().all(begins_with) && arcs.next().is_none() {
                last = Some(binding.value);
            }
        }
        last
    }
}

/// The kind of contextEngineID in a request, which its reply echoes.
#[derive(Clone, Copy, Debug)]
pub(super) enum ContextEngine {
    Unnamed,
    Own,
    #[cfg(feature = "tsm")]
    Local,
}

impl ContextEngine {
    pub(super) const fn of(id: &[u8]) -> Self {
        if id.is_empty() { Self::Unnamed } else { Self::Own }
    }
}

/// The part of a request that borrows nothing, with the agent's state when it came.
#[derive(Clone, Copy, Debug)]
pub(super) struct Params {
    pub(super) non_repeaters: i32,
    pub(super) max_repetitions: i32,
    /// The largest reply that the sender takes.
    pub(super) size_limit: usize,
    pub(super) context_engine: ContextEngine,
    pub(super) has_wide_id: bool,
    /// Whether it came in no message, so that its results need no headers.
    #[cfg(feature = "alloc")]
    pub(super) is_direct: bool,
    /// Whether its sender may write when VACM does not decide.
    #[cfg(feature = "alloc")]
    pub(super) may_write: bool,
    /// The built-in groups that its context has, of those that the agent has.
    #[cfg(feature = "alloc")]
    pub(super) builtins: super::Builtins,
    /// There is one in every version if the agent has an engine.
    pub(super) stamp: Option<EngineFields>,
    pub(super) uptime: u32,
    pub(super) counters: Counters,
}

/// A request that a [`Dispatcher`](super::Dispatcher) has accepted, for a [`Job`](super::Job).
pub struct Request<'a> {
    pub(super) info: RequestInfo<'a>,
    pub(super) params: Params,
    pub(super) system_info: &'a dyn SystemInfo,
    pub(super) keys: Option<&'a LocalizedKeys>,
    /// What it may read or write. With none, it gets an authorizationError.
    pub(super) view: Option<ViewRef<'a>>,
}

impl<'a> Request<'a> {
    /// What a request of this type may read or write.
    #[inline]
    pub(super) fn view_of(
        policy: &'a dyn Policy,
        asked: &Asked<'_>,
        keys: Option<&LocalizedKeys>,
    ) -> Option<ViewRef<'a>> {
        let Asked { principal, pdu_type, may_write, .. } = *asked;
        if principal.level < SecurityLevel::of(keys) {
            return None;
        }
        let kind = if pdu_type == PduType::SetRequest { ViewKind::Write } else { ViewKind::Read };
        #[cfg(feature = "store")]
        if let Some(view) = policy.request_view(asked, kind) {
            return view;
        }
        view(policy, principal, kind, may_write)
    }

    /// The request's sender and contents.
    pub const fn info(&self) -> &RequestInfo<'a> {
        &self.info
    }

    /// Whether this is a SET that may reach a handler. Run the jobs of such requests one at a time,
    /// and run each job to completion.
    pub fn is_write(&self) -> bool {
        self.info.pdu_type == PduType::SetRequest && self.view.is_some()
    }

    /// Gives it only these built-in groups, and these values for the system group if there are any.
    #[doc(hidden)]
    #[cfg(feature = "alloc")]
    #[inline]
    pub fn set_builtins(
        &mut self,
        groups: super::Builtins,
        system: Option<&'a super::SystemConfig>,
    ) {
        self.params.builtins = groups;
        if let Some(system) = system {
            self.system_info = system;
        }
    }

    pub(super) const fn id(&self) -> (i32, bool) {
        (self.info.request_id, self.params.has_wide_id)
    }

    pub(super) const fn stamp(&self) -> Option<&EngineFields> {
        if HAS_ENGINE { self.params.stamp.as_ref() } else { None }
    }

    #[inline]
    pub(super) fn headers(&self) -> MessageHeader<'_> {
        let stamp = self.stamp();
        let engine_id = match (stamp, self.params.context_engine) {
            (Some(stamp), ContextEngine::Own) => &stamp.engine_id[..],
            #[cfg(feature = "tsm")]
            (_, ContextEngine::Local) => crate::tsm::LOCAL_ENGINE_ID,
            _ => &[],
        };
        let Principal { name, context, .. } = self.info.principal;
        MessageHeader {
            version: self.info.version,
            name,
            context: Context { engine_id, name: context },
            keys: self.keys,
            stamp,
        }
    }
}

impl fmt::Debug for Request<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Request").field("info", &self.info).finish_non_exhaustive()
    }
}
