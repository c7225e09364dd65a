//! A request that came in no SNMP message, such as one from an AgentX master.

use super::request::{ContextEngine, Params};
use super::{Builtins, Config, Job, Request, RequestInfo, Routes};
use crate::engine::Counters;
use crate::manager::{Bindings, Growable};
use crate::message::MAX_UDP_PAYLOAD;
use crate::pdu::{ErrorStatus, PduHeader};
use crate::vacm::{Principal, ViewRef};
use crate::varbind::{VarBindRef, VarBinds};
use crate::version::Version;

/// The bindings will leave in an SNMP message after all, which takes about this much room around them.
const MAX_BINDINGS_LEN: usize = MAX_UDP_PAYLOAD - 32;

/// A principal and a list of bindings, from which a [`Job`] can start.
///
/// Whoever passes it on has checked the principal's rights and serves the built-in objects, so the
/// job sees the whole tree and only its handlers.
#[derive(Debug)]
pub struct DirectRequest<'a> {
    principal: Principal<'a>,
    header: PduHeader<'a>,
    bindings: Bindings<Growable>,
}

impl<'a> DirectRequest<'a> {
    /// The error is the position, from 1, of a binding that no SNMP message could carry.
    pub fn new<'b>(
        principal: Principal<'a>,
        header: PduHeader<'a>,
        given: impl IntoIterator<Item = impl Into<VarBindRef<'b>>>,
    ) -> Result<Self, usize> {
        let mut bindings = Bindings::default();
        for (binding, position) in given.into_iter().zip(1..) {
            if bindings.push(&binding.into()).is_err() || bindings.len > MAX_BINDINGS_LEN {
                return Err(position);
            }
        }
        Ok(Self { principal, header, bindings })
    }

    /// What to give to [`Job::new`]. That job ends in [`results`](Self::results), and has no reply.
    pub fn admit(&self) -> Request<'_> {
        static NO_BUILTINS: Config<'_> = Config::new().builtins(Builtins::NONE);
        Request {
            info: RequestInfo {
                source: ([0; 4], 0).into(),
                version: Version::V2c,
                principal: self.principal,
                pdu_type: self.header.pdu_type,
                request_id: self.header.request_id,
                varbinds: self.bindings.list(),
                #[cfg(feature = "std")]
                handler_subtree: Default::default(),
                #[cfg(feature = "std")]
                binding_index: None,
            },
            params: Params {
                non_repeaters: self.header.error_status,
                max_repetitions: self.header.error_index,
                size_limit: MAX_BINDINGS_LEN,
                context_engine: ContextEngine::Unnamed,
                has_wide_id: false,
                is_direct: true,
                may_write: true,
                builtins: Builtins::NONE,
                stamp: None,
                uptime: 0,
                counters: Counters::default(),
            },
            system_info: &NO_BUILTINS,
            keys: None,
            view: Some(ViewRef::ALL),
        }
    }

    /// The bindings that answer it, or the error status and the position that it blames, once `job`
    /// has no more steps.
    pub fn results<'j>(
        job: &'j Job<'_, impl Routes>,
    ) -> Result<VarBinds<'j>, (ErrorStatus, usize)> {
        job.results()
    }
}
