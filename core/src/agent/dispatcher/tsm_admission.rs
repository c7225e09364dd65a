//! Admitting what came over a secure session (RFC 5591 section 5.2).

use core::net::SocketAddr;

use super::{Admission, Admitted, Dispatcher, RequestPdu, check_scope};
use crate::agent::Policy;
use crate::engine::{Counter, Rejected, open_secured};
use crate::message::{Context, Model};
use crate::time::Instant;
use crate::tsm::{self, Peer};
use crate::vacm::{Principal, SecurityModel};
use crate::version::Version;

impl Dispatcher {
    /// Processes a complete message from a session with `peer`; see [`tsm`]. A message that uses a
    /// community or a USM user is dropped. Without an engine, every message is dropped.
    pub fn handle_secured<'a>(
        &mut self,
        now: Instant,
        source: SocketAddr,
        peer: Peer<'a>,
        packet: &'a mut [u8],
        policy: &'a dyn Policy,
        buffer: &mut [u8],
    ) -> Admission<'a> {
        self.count(Counter::InPackets);
        let admitted = self.admit_peer(now, peer, packet, policy, buffer);
        self.finish_admission(now, source, admitted, policy, buffer.len())
    }

    fn admit_peer<'a>(
        &mut self,
        now: Instant,
        peer: Peer<'a>,
        packet: &'a mut [u8],
        policy: &'a dyn Policy,
        buffer: &mut [u8],
    ) -> Result<Admitted<'a>, (Counter, Option<usize>)> {
        let Some(engine) = self.engine.as_mut().filter(|_| policy.accepts(Version::V3)) else {
            return Err(self.refuse(Counter::BadVersions));
        };
        let (header, scoped) = match open_secured(packet, crate::ber::Reading::Plain) {
            Ok(opened) => opened,
            Err(reason) => return Err(self.refuse(reason)),
        };
        // Managers discover the engine ID at noAuthNoPriv, so access control must not apply to
        // that.
        if tsm::is_probe(&scoped) {
            let answer = engine.answer_probe(now, &header, &scoped, buffer);
            return Err((Counter::UnknownEngineIds, answer));
        }
        let Context { engine_id, name: context } = scoped.context;
        let names_local_engine = engine_id == tsm::LOCAL_ENGINE_ID;
        let own_id = if names_local_engine { tsm::LOCAL_ENGINE_ID } else { engine.id() };
        if let Err(reason) = check_scope(&scoped, own_id, policy) {
            self.counters.raise(reason);
            let rejected = Rejected::new(reason, header, Some(&scoped));
            let report =
                engine.write_report(Model::Tsm, now, &rejected, &self.counters, None, buffer);
            return Err((reason, report));
        }
        Ok(Admitted {
            version: Version::V3,
            principal: Principal::new(SecurityModel::Tsm, peer.name, header.level, context),
            keys: None,
            may_write: peer.may_write,
            msg_id: header.msg_id,
            size_limit: header.max_size.try_into().unwrap_or(usize::MAX),
            context_engine: match engine_id {
                _ if names_local_engine => super::ContextEngine::Local,
                id => super::ContextEngine::of(id),
            },
            pdu: RequestPdu::of(&scoped.pdu),
        })
    }
}
