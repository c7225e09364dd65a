//! Carrying out the queries that a job has for proxied devices and subagents.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use sansnmp_core::agent::{Job, RequestInfo, RouteTable, Step};
use sansnmp_core::engine::Counter;
use sansnmp_core::internal::remote::{Answer, Query, RemoteError, RemoteReads, SetStep, SplitSet};
use sansnmp_core::{ErrorStatus, Instant, Version};

use super::configuration::Configuration;
use super::mounts::Mounts;
use super::{AgentService, Handler, Progress};
use crate::driver::remote::{Adapter, Cause, Exchange, Remote, SetTicket, Waiting};
use crate::system::lock;

type AgentJob<'a> = Job<'a, RouteTable<Handler>>;

/// One request's dealings with remotes.
pub(super) struct RemoteRequest {
    arrived: Instant,
    transaction: u32,
    /// A read has one place, at the remote that it asked last. A SET has one at each of its remotes.
    places: Vec<Arc<Waiting>>,
    /// Whether a read has put a query to that remote yet.
    has_asked: bool,
    /// A SET's turn at each of them.
    tickets: Vec<SetTicket>,
    reads: RemoteReads,
}

impl RemoteRequest {
    pub(super) const fn is_set(&self) -> bool {
        !self.tickets.is_empty()
    }
}

impl AgentService {
    /// Takes a place at each of `remotes`, and for a SET a turn too. It is `None` if one has no room.
    pub(super) fn admit_to(
        &self,
        now: Instant,
        remotes: &[&Arc<dyn Remote>],
        is_set: bool,
    ) -> Option<Box<RemoteRequest>> {
        let places: Option<Vec<_>> = remotes.iter().map(|it| Waiting::for_remote(it)).collect();
        let mut request = self.remote_request(now);
        request.places = places?;
        if is_set {
            // Two SETs must have the same order at every remote, or each would wait for the other.
            let _in_order = lock(&self.joining_remotes);
            request.tickets = remotes.iter().map(|it| it.load().sets.join()).collect();
        }
        Some(request)
    }

    fn remote_request(&self, arrived: Instant) -> Box<RemoteRequest> {
        let (transaction, reads) =
            (self.transactions.fetch_add(1, Relaxed), RemoteReads::new(arrived));
        Box::new(RemoteRequest {
            arrived,
            transaction,
            places: Vec::new(),
            has_asked: false,
            tickets: Vec::new(),
            reads,
        })
    }

    /// Answers a step of a read whose route leads to `remote`.
    pub(super) async fn read_remote(
        &self,
        routes: &RouteTable<Handler>,
        job: &mut AgentJob<'_>,
        (step, remote): (Step, &Arc<dyn Remote>),
        request: &mut Option<Box<RemoteRequest>>,
    ) {
        let Adapter { now, answer_by, .. } = remote.adapter();
        let request = request.get_or_insert_with(|| self.remote_request(now()));
        let cause = request.cause(job.info());
        let is_same =
            |route: usize| routes[route].remote().is_some_and(|it| Arc::ptr_eq(it, remote));
        while let Some(query) = request.reads.poll_query(now(), job, step, remote.kind(), is_same) {
            if !request.places.iter().any(|it| Arc::ptr_eq(&it.0, remote)) {
                if remote.load().is_unresponsive() && job.cut_short() {
                    return;
                }
                request.places = Vec::from_iter(Waiting::for_remote(remote));
                request.has_asked = false;
            }
            // A GETBULK that has only run on into this remote may not even want its rows.
            let is_new = !std::mem::replace(&mut request.has_asked, true);
            let answer = match request.reads.bulk_deadline(job).filter(|_| is_new) {
                _ if request.places.is_empty() => Err(RemoteError::NotSent),
                None => remote.exchange(query, &cause).await,
                Some(due) => {
                    let exchange = detached(request.places[0].clone(), query, cause);
                    answer_by(exchange, due).await.unwrap_or(Err(RemoteError::NoAnswer))
                }
            };
            self.count_refusal(job.info(), &answer);
            request.reads.handle_answer(job, answer);
        }
    }

    /// Carries out a SET that names objects of remotes.
    pub(super) async fn set_across_remotes(
        &self,
        admitted: (&Configuration, &Mounts),
        job: &mut AgentJob<'_>,
        progress: &mut Progress,
    ) {
        let (Some(request), routes) = (&progress.remotes, &admitted.1.routes) else { return };
        let (cause, mut own_turn) = (request.cause(job.info()), None);
        let mut set = SplitSet::new(job, |route| {
            routes[route].remote().map(|it| (Arc::as_ptr(it).addr(), it.kind()))
        });
        while let Some(step) = set.poll_step(job) {
            match step {
                SetStep::Remote(route, query) => {
                    let Some(remote) = routes[route].remote() else { continue };
                    // A SET that is refused before any query thus waits for no remote.
                    for ticket in progress.remotes.iter().flat_map(|it| &it.tickets) {
                        ticket.wait_for_earlier().await;
                    }
                    let answer = remote.exchange(query, &cause).await;
                    self.count_refusal(job.info(), &answer);
                    set.handle_answer(answer);
                }
                SetStep::Job(step) => {
                    // The handlers' queue is joined last, so a remote that stalls does not hold it up.
                    if own_turn.is_none() && routes[step.route].remote().is_none() {
                        own_turn.insert(self.set_queue.join()).wait_for_earlier().await;
                    }
                    self.ask_handler(admitted, job, step, progress).await;
                }
            }
        }
    }

    /// RFC 3584 section 4.4: an authorizationError that becomes SNMPv1's noSuchName is counted.
    fn count_refusal(&self, info: &RequestInfo<'_>, answer: &Answer) {
        let is_refusal =
            matches!(answer, Err(RemoteError::Status(ErrorStatus::AuthorizationError, _)));
        if is_refusal && info.version == Version::V1 {
            lock(&self.state).dispatcher.count(Counter::BadCommunityUses);
        }
    }
}

/// An exchange that can outlive its request, and keeps that request's place until it ends.
fn detached(place: Arc<Waiting>, query: Query, cause: Cause<'_>) -> Exchange<'static> {
    let (context, cause) = (cause.context.to_vec(), Cause { context: &[], ..cause });
    Box::pin(async move { place.0.exchange(query, &Cause { context: &context, ..cause }).await })
}

impl RemoteRequest {
    fn cause<'a>(&self, info: &RequestInfo<'a>) -> Cause<'a> {
        let RequestInfo { source, request_id, principal, .. } = *info;
        let (arrived, transaction) = (self.arrived, self.transaction);
        Cause { source, request_id, context: principal.context, arrived, transaction }
    }
}
