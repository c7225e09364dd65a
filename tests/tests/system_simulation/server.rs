//! The real agent on the model's sockets, with the audit looking on.

use std::future::poll_fn;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::Poll;

use sansnmp_core::agent::{Builtins, CommunityConfig};
use sansnmp_core::message::Message;
use sansnmp_core::pdu::PduType;
use sansnmp_core::v3::{
    AuthProtocol, EngineId, MasterKey, MasterKeys, PrivProtocol, UsmUserConfig,
};
use sansnmp_core::{Instant, Oid};
use sansnmp_runtime::internal::driver::agent::{AgentService, AgentSetup, Handler};
use sansnmp_runtime::internal::driver::server::{
    Addresses, Carrier, Control, Deferred, Limits, Outcome, Server, Service, Sockets, UdpServer,
    serve_connection,
};
use sansnmp_runtime::internal::system::udp::BATCH;

use crate::event_counts::{Seen, note};
use crate::executor::{self, Timer, require};
use crate::fault_injection::{self, strikes};
use crate::model::Model;
use crate::objects::{self, QUICK, SLOW};
use crate::{mock_record_layer, server_invariants, tcp, udp};

pub const COMMUNITY: &str = "community";

/// An authPriv user, whose keys no client has.
pub const USER: &str = "secret";

pub struct Agent {
    server: Arc<Server<AgentService>>,
    /// How many SETs to the quick handler wait for their turn.
    quick_sets: AtomicUsize,
}

impl Agent {
    pub fn start(limits: Limits) -> Arc<Self> {
        server_invariants::reset(limits);
        let mut setup = AgentSetup::default();
        setup.listen.limits = limits;
        setup.identity.engine_id = Some(EngineId::new(b"simulated").unwrap());
        setup.identity.boots = Some(1);
        setup.changes.objects.builtins = Some(Builtins::NONE);
        setup
            .changes
            .edit(|rows, _| rows.add_community_config(&CommunityConfig::read_write(COMMUNITY)));
        let key = |byte| MasterKey::from_bytes(AuthProtocol::Sha1, vec![byte; 20]);
        let keys = MasterKeys::from_master_keys(key(1), Some((PrivProtocol::Aes128, key(2))));
        setup.changes.add_user(UsmUserConfig::new(USER).with_master_keys(keys));
        setup
            .changes
            .objects
            .handlers
            .push((Oid::from_slice(&QUICK), Handler::Quick(Arc::new(objects::Quick))));
        setup
            .changes
            .objects
            .handlers
            .push((Oid::from_slice(&SLOW), Handler::Async(Arc::new(objects::Slow))));
        let server =
            setup.finish_with(executor::now(), |_| Ok((Sockets::default(), Addresses::default())));
        let agent = Arc::new(Self { server: server.unwrap(), quick_sets: AtomicUsize::new(0) });
        let port = udp::Socket::bind(([0; 4], udp::AGENT_PORT).into());
        agent.spawn(agent.clone().receive(Arc::new(port)));
        agent.spawn(agent.clone().accept(tcp::Listener::open()));
        agent
    }

    fn control(&self) -> &Arc<Control> {
        &self.server.control
    }

    fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        server_invariants::allow_task();
        self.control().spawn::<Model>(task).unwrap();
    }

    pub async fn shut_down(&self) {
        server_invariants::note_shutdown();
        self.control().stop();
        self.control().stopped().await;
        let is_open = tcp::inspect(|all| all.iter().any(|it| !it.is_closed[1]));
        require!(!is_open, "a connection outlived its server");
    }

    async fn receive(self: Arc<Self>, port: Arc<udp::Socket>) {
        let (service, control) = (self.clone(), self.control().clone());
        let server = UdpServer::<Model, _> { port: port.clone(), sessions: None, service, control };
        let mut timer = Timer::default();
        let serving = poll_fn(|cx| {
            let mut batch = port.take(BATCH).unwrap_or_default();
            let datagrams = batch.iter_mut().map(|(route, bytes)| (*route, &mut bytes[..]));
            server.answer(datagrams);
            timer.set(port.watch(cx.waker()), cx.waker());
            Poll::<()>::Pending
        });
        self.control().until_stopping(serving).await;
    }

    async fn accept(self: Arc<Self>, listener: tcp::Listener) {
        let next = || poll_fn(|cx| listener.accept(cx.waker()).map_or(Poll::Pending, Poll::Ready));
        while let Some(accepted) = self.control().until_stopping(next()).await {
            server_invariants::judge_seating(accepted.1, || {
                serve_connection::<Model>(
                    accepted,
                    &mock_record_layer::layer(),
                    &self,
                    self.control(),
                )
                .unwrap();
            });
            if strikes(fault_injection::now().resets * 10, Seen::AcceptError) {
                let error = io::Error::other("too many open files");
                self.control().after_accept_error::<Model>(error).await;
            }
        }
    }

    /// The same reply, with its fate noted.
    fn watch(self: &Arc<Self>, source: SocketAddr, kind: Kind, deferred: Deferred) -> Deferred {
        server_invariants::judge_deferral(source);
        self.quick_sets.fetch_add(usize::from(kind.is_quick_set()), Relaxed);
        let mut fate = Fate { agent: self.clone(), source, kind, polls: 0, is_ready: false };
        let mut inner = deferred.reply;
        let reply = Box::pin(poll_fn(move |cx| fate.note(inner.as_mut().poll(cx))));
        Deferred { reply, ..deferred }
    }
}

#[derive(Clone, Copy, Default)]
struct Kind {
    is_set: bool,
    is_slow: bool,
}

impl Kind {
    fn is_quick_set(self) -> bool {
        self.is_set && !self.is_slow
    }
}

/// What has become of a deferred reply.
struct Fate {
    agent: Arc<Agent>,
    source: SocketAddr,
    kind: Kind,
    polls: usize,
    is_ready: bool,
}

impl Fate {
    fn note(&mut self, poll: Poll<Option<Vec<u8>>>) -> Poll<Option<Vec<u8>>> {
        (self.polls, self.is_ready) = (self.polls + 1, poll.is_ready());
        match poll {
            Poll::Ready(Some(_)) => server_invariants::note_reply(self.source),
            Poll::Pending if self.polls == 1 => server_invariants::allow_task(),
            _ => {}
        }
        poll
    }
}

impl Drop for Fate {
    fn drop(&mut self) {
        server_invariants::note_deferral_end(self.source);
        let (control, is_quick_set) = (self.agent.control(), self.kind.is_quick_set());
        let quick_sets = self.agent.quick_sets.fetch_sub(usize::from(is_quick_set), Relaxed);
        if self.polls == 0 {
            note(Seen::Shed);
            require!(
                !is_quick_set || quick_sets > control.limits.max_concurrent,
                "slow requests crowded out a SET to a quick handler"
            );
        } else {
            require!(self.is_ready || !self.kind.is_set, "a SET was given up halfway");
        }
    }
}

impl Service for Agent {
    fn refuses_source(&self, now: Instant, source: SocketAddr) -> bool {
        self.server.service.refuses_source(now, source)
    }

    fn handle(
        self: &Arc<Self>,
        now: Instant,
        source: SocketAddr,
        carrier: Carrier,
        peer: Option<&sansnmp_runtime::internal::connection::Certified>,
        packet: &mut [u8],
        buffer: &mut [u8],
    ) -> Outcome {
        let pdu = Message::decode(packet).ok().map(Message::into_pdu);
        let pdu_type = pdu.as_ref().map(|pdu| pdu.header().pdu_type);
        let oid = pdu.as_ref().and_then(|pdu| pdu.varbinds().last()).map(|it| it.oid.arcs());
        let kind = Kind {
            is_set: pdu_type == Some(PduType::SetRequest),
            is_slow: oid.is_some_and(|oid| oid.starts_with(&SLOW)),
        };
        let is_request = pdu_type.is_some_and(PduType::is_confirmed);
        // With no room for a reply, it is what a connection that has ended left unread.
        if !buffer.is_empty() {
            server_invariants::judge_message(
                now,
                source,
                oid.and_then(objects::tag_of),
                is_request,
            );
        }
        match self.server.service.handle(now, source, carrier, peer, packet, buffer) {
            Outcome::Later(deferred) => Outcome::Later(self.watch(source, kind, deferred)),
            outcome @ (Outcome::Reply(_) | Outcome::Refusal(_)) => {
                server_invariants::note_reply(source);
                outcome
            }
            outcome => outcome,
        }
    }
}
