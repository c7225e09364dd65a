//! The agent that every adapter serves: the core's machines, and the user's handlers.

pub mod agentx;
mod changes;
mod changes_file;
mod configuration;
mod contexts;
mod events;
mod forwarding;
pub mod handler;
mod handler_calls;
mod mounts;
mod notifying;
mod objects;
mod reconfiguring;
mod setup;
mod subagents;

use std::borrow::Cow;
use std::net::SocketAddr;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicU32;
use std::sync::{Arc, Mutex};

pub use changes::{Changes, Rows};
pub use configuration::NewClients;
pub use events::{AgentEvent, LoginFailure};
pub use objects::ObjectChanges;
use sansnmp_core::agent::{
    Action, Admission, DetachedRequest, Dispatcher, Job, Request, RouteTable, SetResult, Step,
    SyncHandler,
};
use sansnmp_core::engine::{Counter, Counters};
use sansnmp_core::internal::remote::RemoteKind;
use sansnmp_core::pdu::PduType;
use sansnmp_core::{Instant, Oid};
pub use setup::{AgentSetup, AnyAgentBuilder};
pub use subagents::start_master;

use self::changes_file::ChangesFile;
use self::configuration::Configuration;
use self::events::EventHook;
use self::forwarding::RemoteRequest;
use self::handler::{MibHandler, RequestContext};
use self::mounts::Mounts;
use self::reconfiguring::ConfigRequest;
use self::subagents::Subagents;
use super::remote::{Remote, SetQueue, SetTicket};
use super::server::{
    Addresses, Carrier, Deferred, Identity, Outcome, Quota, SecureLayers, Service,
};
use super::sinks::Schedule;
use super::subagent::Link;
use crate::connection::Certified;
use crate::system::lock;

#[derive(Clone)]
pub enum Handler {
    /// It answers at once, so it is called where the request was read.
    Quick(Arc<dyn SyncHandler + Send + Sync>),
    /// It may block its thread.
    Blocking(Arc<dyn SyncHandler + Send + Sync>),
    Async(Arc<dyn MibHandler>),
    /// The configuration serves these objects itself.
    Config,
    /// A proxied device or a subagent.
    Remote(Arc<dyn Remote>),
}

impl Handler {
    const fn remote(&self) -> Option<&Arc<dyn Remote>> {
        if let Self::Remote(remote) = self { Some(remote) } else { None }
    }

    fn is_subagent(&self) -> bool {
        self.remote().is_some_and(|it| it.kind() == RemoteKind::Subagent)
    }

    /// Whether asking it may block the thread.
    fn blocks(&self) -> bool {
        matches!(self, Self::Blocking(_)) || self.remote().is_some_and(|it| it.adapter().blocks)
    }
}

pub struct AgentService {
    state: Mutex<State>,
    pub identity: Identity,
    pub master: Option<Arc<Link>>,
    pub subagents: Option<Subagents>,
    addresses: Addresses,
    layers: SecureLayers,
    /// Whoever changes the configuration holds this lock throughout, with or without a file.
    changes_file: Mutex<Option<ChangesFile>>,
    saves_changes: bool,
    on_event: Option<EventHook>,
    schedule: Schedule,
    /// The SETs that reach the agent's own handlers. Each remote has a queue of its own.
    set_queue: SetQueue,
    joining_remotes: Mutex<()>,
    /// How many requests have gone to remotes.
    transactions: AtomicU32,
    dropped_for_remotes: Mutex<u64>,
    /// Reply buffers for deferred requests, which are too large to clear for each.
    spare_buffers: Mutex<Vec<Box<[u8]>>>,
}

/// What admitting a message needs, under one lock.
struct State {
    dispatcher: Dispatcher,
    configuration: Arc<Configuration>,
    /// When the next authenticationFailure may be sent.
    quiet_until: Instant,
}

/// What a job keeps from one step to the next. Each part is made when first needed.
#[derive(Default)]
struct Progress {
    context: Option<RequestContext>,
    config: Option<Box<ConfigRequest>>,
    remotes: Option<Box<RemoteRequest>>,
}

impl Progress {
    fn is_set_across_remotes(&self) -> bool {
        self.remotes.as_ref().is_some_and(|it| it.is_set())
    }
}

/// How many buffers are kept once a burst of deferred requests is over.
const SPARE_BUFFERS: usize = 32;

impl Service for AgentService {
    fn refuses_source(&self, _: Instant, source: SocketAddr) -> bool {
        is_forbidden(&self.configuration(), source)
    }

    fn note_failed_handshake(&self, source: SocketAddr) {
        self.tell(&AgentEvent::FailedLogin {
            source,
            user: &[],
            reason: LoginFailure::Certificate,
        });
    }

    fn handle(
        self: &Arc<Self>,
        now: Instant,
        source: SocketAddr,
        _: Carrier,
        peer: Option<&Certified>,
        packet: &mut [u8],
        buffer: &mut [u8],
    ) -> Outcome {
        let mut state = lock(&self.state);
        let configuration = state.configuration.clone();
        if is_forbidden(&configuration, source) {
            return Outcome::Silent;
        }
        let (store, dispatcher) = (&configuration.store, &mut state.dispatcher);
        let (certified, before) =
            (peer.map(|it| it.under(now, configuration.trust.as_ref())), *dispatcher.counters());
        let admission = match &certified {
            None => dispatcher.handle_datagram(now, source, packet, store, buffer),
            Some(Some(peer)) => {
                dispatcher.handle_secured(now, source, peer.as_peer(), packet, store, buffer)
            }
            Some(None) => {
                drop(state);
                self.note_failed_handshake(source);
                return Outcome::Revoked;
            }
        };
        let outcome = match admission {
            Admission::Request(request) => {
                drop(state);
                return self.answer(now, &configuration, request, buffer);
            }
            Admission::Report(len) => Outcome::Refusal(len),
            _ => Outcome::Silent,
        };
        let failure = LoginFailure::between(&before, dispatcher.counters());
        drop(state);
        if let Some(reason) = failure {
            self.tell(&AgentEvent::FailedLogin { source, user: events::user_in(packet), reason });
            if reason.is_notified() && store.sends_authentication_traps() {
                self.notify_of_failed_login(now);
            }
        }
        outcome
    }
}

#[inline]
fn is_forbidden(configuration: &Configuration, source: SocketAddr) -> bool {
    let allowed = configuration.sources.as_ref();
    let is_forbidden = allowed.is_some_and(|all| !all.iter().any(|it| it.contains(source.ip())));
    if is_forbidden {
        tracing::debug!(target: "sansnmp::agent", { snmp.source = %source }, "ignored a source that is not allowed");
    }
    is_forbidden
}

impl AgentService {
    pub fn counters(&self) -> Counters {
        *lock(&self.state).dispatcher.counters()
    }

    fn configuration(&self) -> Arc<Configuration> {
        lock(&self.state).configuration.clone()
    }

    pub fn dropped_for_remotes(&self) -> u64 {
        *lock(&self.dropped_for_remotes)
    }

    /// For a shutdown, whether or not the agent has run.
    fn handle_stop(&self) {
        self.close_queues();
        self.configuration().contexts.stop_devices();
        self.subagents.iter().for_each(|it| it.master.close_unserved());
    }

    /// What `context` serves at present, with the subagents' registrations.
    #[inline]
    fn mounts<'a>(&self, admitted: &'a Configuration, context: &[u8]) -> Cow<'a, Arc<Mounts>> {
        let own = admitted.contexts.mounts(context);
        let merged = self.subagents.as_ref().map(|it| it.mounts(context, own, &admitted.store));
        merged.map_or(Cow::Borrowed(own), Cow::Owned)
    }

    fn answer(
        self: &Arc<Self>,
        now: Instant,
        admitted: &Arc<Configuration>,
        request: Request<'_>,
        buffer: &mut [u8],
    ) -> Outcome {
        let mounts = self.mounts(admitted, request.info().principal.context);
        let request = mounts.adopt(request);
        let must_finish = request.is_write();
        // The handlers that it is known to need.
        let mut needed = Vec::new();
        if !must_finish {
            match self.answer_at_once((admitted, &mounts), &request, buffer) {
                Ok(finished) => {
                    return self.counted(finished).map_or(Outcome::Silent, Outcome::Reply);
                }
                Err(slow) if !mounts.has_remotes => needed.push(slow),
                // If it also names a remote it may wait long, so it counts against that remote's limit.
                Err(slow) => {
                    let names = request.info().varbinds.clone().map(|it| Oid::from(it.oid));
                    let owners = names.filter_map(|it| mounts.routes.owner_of(it.arcs()));
                    let remote = [slow].into_iter().chain(owners).find(|it| it.remote().is_some());
                    needed.push(remote.unwrap_or(slow));
                }
            }
        }
        let mut may_save = false;
        for binding in request.info().varbinds.clone().filter(|_| must_finish) {
            let oid = Oid::from(binding.oid);
            needed.extend(mounts.routes.owner_of(oid.arcs()));
            may_save |= self.saves_changes
                && admitted.store.served_subtrees().any(|it| oid.arcs().starts_with(it.0));
        }
        let is_quick = needed.iter().all(|it| matches!(it, Handler::Quick(_) | Handler::Config));
        let mut remotes = Vec::from_iter(needed.into_iter().filter_map(Handler::remote));
        remotes.sort_by_key(|it| Arc::as_ptr(it).addr());
        remotes.dedup_by(|a, b| Arc::ptr_eq(a, b));

        // A SET joins its queues now, so that the order is that of arrival.
        let (mut progress, mut ticket) = (Progress::default(), None);
        let quota = if remotes.is_empty() {
            ticket = must_finish.then(|| self.set_queue.join());
            if is_quick { Quota::Quick } else { Quota::Handlers }
        } else {
            progress.remotes = self.admit_to(now, &remotes, must_finish);
            if progress.remotes.is_none() {
                *lock(&self.dropped_for_remotes) += 1;
                return Outcome::Taken;
            }
            Quota::None
        };
        let may_block = may_save || mounts.has_blocking_handlers && !is_quick;
        let admitted = (admitted.clone(), Arc::clone(&mounts));
        let reply =
            self.clone().answer_later(admitted, request.detach(), (ticket, progress), buffer.len());
        Outcome::Later(Deferred { reply: Box::pin(reply), may_block, must_finish, quota })
    }

    /// Gives up at the first handler that is not quick, which is the error. A read can simply be
    /// started again.
    fn answer_at_once<'m>(
        &self,
        (admitted, mounts): (&Configuration, &'m Mounts),
        request: &Request<'_>,
        buffer: &mut [u8],
    ) -> Result<Result<usize, Counter>, &'m Handler> {
        let routes = &mounts.routes;
        let mut job = Job::new(request, routes, buffer);
        while let Some(step) = job.poll_step() {
            match &routes[step.route] {
                Handler::Quick(handler) => handler_calls::sync(&mut job, handler.as_ref()),
                Handler::Config => admitted.store.read(&mut job),
                // A GETBULK often runs on past what its manager wants.
                Handler::Remote(remote) if remote.load().is_unresponsive() && job.cut_short() => {}
                slow => return Err(slow),
            }
        }
        self.tell_of_set(&job);
        Ok(job.finish())
    }

    async fn answer_later(
        self: Arc<Self>,
        (admitted, mounts): (Arc<Configuration>, Arc<Mounts>),
        request: DetachedRequest,
        (ticket, mut progress): (Option<SetTicket>, Progress),
        size_limit: usize,
    ) -> Option<Vec<u8>> {
        let request = mounts.adopt(request.attach(&admitted.store)?);
        if let Some(ticket) = &ticket {
            ticket.wait_for_earlier().await;
        }
        let mut buffer = self.spare_buffer(size_limit);
        let mut job = Job::new(&request, &mounts.routes, &mut buffer[..size_limit]);
        if progress.is_set_across_remotes() {
            self.set_across_remotes((&admitted, &mounts), &mut job, &mut progress).await;
        } else {
            self.ask_handlers((&admitted, &mounts), &mut job, &mut progress).await;
        }
        self.tell_of_set(&job);
        let reply = self.counted(job.finish()).map(|len| buffer[..len].to_vec());
        self.keep_spare(buffer);
        reply
    }

    async fn ask_handlers(
        &self,
        admitted: (&Configuration, &Mounts),
        job: &mut Job<'_, RouteTable<Handler>>,
        progress: &mut Progress,
    ) {
        while let Some(step) = job.poll_step() {
            self.ask_handler(admitted, job, step, progress).await;
        }
    }

    async fn ask_handler(
        &self,
        (admitted, mounts): (&Configuration, &Mounts),
        job: &mut Job<'_, RouteTable<Handler>>,
        step @ Step { route, action, .. }: Step,
        progress: &mut Progress,
    ) {
        let (routes, is_across_remotes) = (&mounts.routes, progress.is_set_across_remotes());
        let Progress { context, config, remotes } = progress;
        match (&routes[route], routes.prefix_of(route)) {
            (Handler::Quick(handler) | Handler::Blocking(handler), _) => {
                handler_calls::sync(job, handler.as_ref())
            }
            (Handler::Async(handler), Some(prefix)) => {
                let context = context.get_or_insert_with(|| job.info().into());
                handler_calls::awaited(job, action, handler.as_ref(), prefix, context).await;
            }
            (Handler::Config, _) => {
                config.get_or_insert_default().answer(self, admitted, job, action)
            }
            (Handler::Remote(remote), _) if job.info().pdu_type != PduType::SetRequest => {
                self.read_remote(routes, job, (step, remote), remotes).await;
            }
            // The remote has had its query already. A SET from our own AgentX master makes none, since
            // that master decides when it commits.
            (Handler::Remote(_), _) => {
                job.answer_set(if is_across_remotes {
                    SetResult::Ok
                } else {
                    SetResult::NotWritable
                });
            }
            (_, None) => job.fail(),
        }
        if let Some(config) = config.as_mut().filter(|_| action == Action::Commit) {
            config.conclude(self, admitted, job);
        }
    }

    #[inline]
    fn tell_of_set(&self, job: &Job<'_, RouteTable<Handler>>) {
        if job.info().pdu_type == PduType::SetRequest {
            self.tell(&AgentEvent::Set { request: job.info(), status: job.status() });
        }
    }

    fn tell(&self, event: &AgentEvent<'_>) {
        if let Some(hook) = &self.on_event
            && catch_unwind(AssertUnwindSafe(|| hook(event))).is_err()
        {
            tracing::error!(target: "sansnmp::agent", "the hook for events panicked");
        }
    }

    /// It may be longer, since transports differ in their limits.
    fn spare_buffer(&self, len: usize) -> Box<[u8]> {
        let spare = lock(&self.spare_buffers).pop();
        spare.filter(|it| it.len() >= len).unwrap_or_else(|| vec![0; len].into())
    }

    fn keep_spare(&self, buffer: Box<[u8]>) {
        let mut spare = lock(&self.spare_buffers);
        if spare.len() < SPARE_BUFFERS {
            spare.push(buffer);
        }
    }

    /// The link to the master, for what cannot do without one.
    pub fn link(&self) -> sansnmp_core::Result<&Link> {
        self.master
            .as_deref()
            .ok_or_else(|| sansnmp_core::Error::config("the agent has no AgentX master"))
    }

    fn counted(&self, finished: Result<usize, Counter>) -> Option<usize> {
        finished.inspect_err(|&dropped| lock(&self.state).dispatcher.count(dropped)).ok()
    }
}
