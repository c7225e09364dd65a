//! A request that owns its bytes, so that it can wait for a handler.

use alloc::vec::Vec;
use core::fmt;

use super::config::sealed::Asked;
use super::request::Params;
use super::{Policy, Request, RequestInfo};
use crate::vacm::Principal;
use crate::varbind::VarBinds;
use crate::version::Version;

/// A [`Request`] that no longer borrows its packet, so that it can wait for a handler.
pub struct DetachedRequest {
    info: RequestInfo<'static>,
    params: Params,
    /// The principal's name, its context and the bindings, one after another.
    bytes: Vec<u8>,
    lens: [usize; 3],
}

impl Request<'_> {
    /// Copies what the request borrows.
    pub fn detach(self) -> DetachedRequest {
        let RequestInfo { principal, varbinds, source, version, pdu_type, request_id, .. } =
            self.info;
        DetachedRequest {
            bytes: [principal.name, principal.context, varbinds.encoded()].concat(),
            lens: [principal.name.len(), principal.context.len(), varbinds.len()],
            info: RequestInfo {
                principal: Principal::new(principal.model, &[], principal.level, &[]),
                varbinds: VarBinds::default(),
                source,
                version,
                pdu_type,
                request_id,
                #[cfg(feature = "std")]
                handler_subtree: Default::default(),
                #[cfg(feature = "std")]
                binding_index: None,
            },
            params: self.params,
        }
    }
}

impl DetachedRequest {
    /// Rebuilds the request, or returns `None` if `policy` no longer knows its sender. Finish only
    /// one job for a request, because two replies would use the same encryption salt.
    pub fn attach<'a>(&'a self, policy: &'a dyn Policy) -> Option<Request<'a>> {
        let [name_len, context_len, count] = self.lens;
        let (name, rest) = self.bytes.split_at(name_len);
        let (context, varbinds) = rest.split_at(context_len);
        let (keys, may_write) = match self.info.version {
            // The rights of a session's peer are not in the policy.
            _ if self.info.principal.model.is_tsm() => (None, self.params.may_write),
            Version::V3 => policy.user(name, None).map(|user| (user.keys, user.may_write))?,
            _ => (None, policy.community(name, Some(&self.info.source))?.may_write),
        };
        let principal = Principal { name, context, ..self.info.principal };
        let varbinds = VarBinds::from_checked(varbinds, count);
        let info = RequestInfo { principal, varbinds, ..self.info };
        let asked = Asked {
            principal: &principal,
            pdu_type: info.pdu_type,
            may_write,
            #[cfg(feature = "store")]
            source: &info.source,
            #[cfg(feature = "store")]
            varbinds: &info.varbinds,
        };
        let view = Request::view_of(policy, &asked, keys);
        Some(Request { info, params: self.params, system_info: policy.system_info(), keys, view })
    }
}

impl fmt::Debug for DetachedRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DetachedRequest").field("source", &self.info.source).finish_non_exhaustive()
    }
}
