//! The fast path: a request that is the fleet's only one, fits one message and gets a flawless reply.
//!
//! That is most requests of a program that asks one thing at a time. Such a request needs no queue, no
//! timer and no call: only the writer and the checks that a call uses. If anything else happens, it is
//! [converted](Fleet::convert_to_call) to the call that it would have been by then. Until that, or its
//! end, the fleet must be used for nothing else.

use core::net::SocketAddr;

use super::{CallId, Fleet, TargetId};
use crate::manager::call::Call;
use crate::manager::request::Plan;
use crate::manager::request_ids::RequestIds;
use crate::manager::scope::Scope;
use crate::manager::security::{self, Asked, Incoming, Reply, Stamp};
use crate::manager::{Credentials, Growable, Request, Transmit};
use crate::message::{CommunityMessage, V3Message};
use crate::pdu::{PduHeader, PduRef};
use crate::time::Instant;
use crate::varbind::VarBinds;
use crate::workaround::Workarounds;

/// A request that has passed its [check](Fleet::check), and is no call yet.
#[derive(Debug)]
pub struct FastRequest {
    target: TargetId,
    request: Request<Growable>,
    scope: Scope,
    sent: Option<Sent>,
}

#[derive(Clone, Copy, Debug)]
struct Sent {
    ids: RequestIds,
    at: Instant,
    due: Instant,
}

impl FastRequest {
    /// Nothing of it is written yet.
    #[inline]
    pub const fn new(target: TargetId, request: Request<Growable>, scope: Scope) -> Self {
        Self { target, request, scope, sent: None }
    }

    /// When it must become a call at the latest, once its message is written.
    #[inline]
    pub fn deadline(&self) -> Option<Instant> {
        self.sent.map(|sent| sent.due)
    }
}

#[doc(hidden)]
impl Fleet {
    /// Whether `request` can take the fast path.
    #[inline]
    pub fn has_fast_path_for(&self, request: &Request<Growable>) -> bool {
        self.calls.is_empty() && matches!(request.plan, Plan::Batch(_)) && !request.is_empty()
    }

    /// Writes the message of `fast`, unless it takes a call to decide on that.
    #[inline]
    pub fn write_fast(
        &mut self,
        fast: &mut FastRequest,
        now: Instant,
        buffer: &mut [u8],
    ) -> Option<Transmit> {
        self.quarantine.advance(now);
        self.targets.prepare_keys(fast.target);
        let (Plan::Batch(batch), names) = (&fast.request.plan, &fast.request.bindings) else {
            return None;
        };
        let target = self
            .targets
            .get_mut(fast.target)
            .filter(|it| !it.shares_engines() && !it.lacks_keys())?;
        let mut peer = target.peer(now, &fast.scope, &mut self.no_remote);
        let is_plain = self.quarantine.is_empty()
            && batch.size(names.count, &peer) as usize == names.count
            && peer.alternatives() == 0
            && !peer.learned.uses_short_ids(peer.settings)
            && !peer.needs_discovery();
        if !is_plain {
            return None;
        }
        let ids = RequestIds::draw(&mut self.sources.entropy, false);
        let pdu = (PduHeader::new(batch.kind.pdu_type(), ids.first()), names.list());
        let stamp = Stamp { msg_id: ids.first(), clock: None, is_confirmed: true };
        let room = buffer.len().min(peer.settings.max_message_size);
        let salts = &mut self.sources.salts;
        let len = security::write_request(&mut buffer[..room], &peer, salts, stamp, &pdu).ok()?;
        #[cfg(feature = "std")]
        crate::manager::trace::request(&peer, &pdu, 0);
        fast.sent = Some(Sent { ids, at: now, due: now + peer.settings.timeout });
        target.count(|it| &mut it.sent);
        Some(Transmit { destination: target.address, len, is_unconfirmed: false })
    }

    /// The bindings of `fast`, which is then over, if `packet` is its whole answer and needs no
    /// workaround. If not, nothing has changed, and `packet` is for the call. An SNMPv3 message is
    /// decrypted in `spare`. Only that and the log need to know the time.
    #[inline]
    pub fn read_fast<'a>(
        &mut self,
        fast: &FastRequest,
        now: &dyn Fn() -> Instant,
        source: SocketAddr,
        (packet, spare): (&'a [u8], &'a mut [u8]),
    ) -> Option<VarBinds<'a>> {
        let (Plan::Batch(batch), Some(sent)) = (&fast.request.plan, fast.sent) else { return None };
        let target = self.targets.get_mut(fast.target).filter(|it| it.address == source)?;
        let request_id = sent.ids.first();
        let asked = Asked { is_probe: false, request_id, is_from_target: true, is_streamed: false };
        let mut flaws = Workarounds::NONE;
        let rows_of = |pdu: &PduRef<'a>, flaws: Workarounds| {
            (flaws.is_empty() && batch.is_whole_answer(&fast.request.bindings.list(), pdu)).then(
                || {
                    #[cfg(feature = "std")]
                    crate::manager::trace::response(source, pdu, || now() - sent.at);
                    pdu.varbinds.clone()
                },
            )
        };
        let rows = if let Credentials::Community(version, community) =
            fast.scope.credentials(&target.config.auth)
        {
            let parsed = CommunityMessage::parse(packet);
            let message =
                parsed.as_ref().ok().filter(|it| it.pdu.header.request_id == request_id)?;
            security::accept_community(message, (version, community), asked, &mut flaws).ok()?;
            rows_of(&message.pdu, flaws)
        } else {
            let copy = spare.get_mut(..packet.len())?;
            copy.copy_from_slice(packet);
            let parsed = V3Message::parse(copy).ok();
            let message = Incoming::V3(parsed.filter(|it| it.header.msg_id == request_id)?);
            let mut peer = target.peer(now(), &fast.scope, &mut self.no_remote);
            let engine = peer.remote.state;
            let rows = match security::accept(message, asked, &mut peer, &mut flaws) {
                Ok(Reply::Response(pdu)) => rows_of(&pdu, flaws),
                _ => None,
            };
            if rows.is_none() {
                peer.remote.state = engine;
            }
            rows
        };
        rows.inspect(|_| target.learned.note_reply(packet.len()))
    }

    /// Makes `fast` a call like any other, whose events carry `token`.
    pub fn convert_to_call(
        &mut self,
        FastRequest { target, request, scope, sent }: FastRequest,
        token: u64,
    ) -> CallId {
        let id = self.add(target, Call::new(request), scope, token);
        let Some(Sent { ids, at, .. }) = sent else {
            self.queue.push_back(id);
            return id;
        };
        let destination = self.step(id.slot, at, |call, peer, _| {
            call.assume_sent(peer, ids);
            *peer.address
        });
        self.list(id.slot, ids, destination);
        self.enter_flight(id.slot);
        self.await_reply(id.slot, at);
        id
    }
}
