//! Answering an AgentX master. Its requests run as ordinary jobs, so handlers have the same
//! guarantees as with any other.

use std::future::poll_fn;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex};
use std::task::Waker;

use sansnmp_core::agent::Job;
use sansnmp_core::internal::DirectRequest;
use sansnmp_core::internal::agentx::{
    Ask, Header, Reading, Request, TransactionKey, Transactions, direct_request,
};
use sansnmp_core::message::MAX_UDP_PAYLOAD;
use sansnmp_core::pdu::PduType;
use sansnmp_core::{ErrorStatus, VarBind, VarBindRef};

use super::configuration::Configuration;
use super::mounts::Mounts;
use super::{AgentService, Progress};
use crate::driver::server::{Control, Deferred, Quota, Server};
use crate::driver::subagent::{self, Answers, Responder};
use crate::system::{System, lock};

/// Starts the tasks that serve the agent's master and its subagents, if it has any.
pub fn start<S: System>(server: &Server<AgentService>) -> std::io::Result<()> {
    let (service, control) = (server.service.clone(), server.control.clone());
    service.subagents.as_ref().map_or(Ok(()), |it| (it.start)(server))?;
    let Some(link) = service.master.clone() else { return Ok(()) };
    let answers = move |responder| Subagent::<S> {
        service: service.clone(),
        control: control.clone(),
        session: Arc::new(Session { responder, sets: Mutex::default() }),
        system: PhantomData,
    };
    server.control.spawn::<S>(subagent::run::<S, _>(link, server.control.clone(), answers))
}

struct Subagent<S> {
    service: Arc<AgentService>,
    control: Arc<Control>,
    session: Arc<Session>,
    system: PhantomData<S>,
}

/// What the task that reads a connection shares with those that run its jobs.
struct Session {
    responder: Responder,
    /// The waker is that of the one job that waits for the master, since SETs run one at a time.
    sets: Mutex<(Transactions, Option<Waker>)>,
}

impl Session {
    /// Sends the responses that `act` leads to. That and the waking happen once the lock is free.
    fn with_sets<T>(&self, waiter: Option<&Waker>, act: impl FnOnce(&mut Transactions) -> T) -> T {
        let mut sets = lock(&self.sets);
        let (result, responses) = (act(&mut sets.0), sets.0.take_responses());
        let waiting = std::mem::replace(&mut sets.1, waiter.cloned());
        drop(sets);
        for (request, (status, index)) in responses {
            self.responder.status(request, status, index);
        }
        waiting.into_iter().filter(|_| waiter.is_none()).for_each(Waker::wake);
        result
    }
}

/// The work for one request. If that is dropped before it has answered, the master gets a genErr.
enum Work {
    Read(Arc<Session>, Header),
    Set(Arc<Session>, TransactionKey),
}

impl Drop for Work {
    fn drop(&mut self) {
        match self {
            Self::Read(session, header) => {
                session.responder.status(*header, ErrorStatus::GenErr, 1)
            }
            Self::Set(session, key) => {
                session.with_sets(None, |sets| sets.handle_end(*key, (ErrorStatus::GenErr, 1)));
            }
        }
    }
}

impl<S: System> Answers for Subagent<S> {
    fn handle(&mut self, Request { header, context, ask }: Request) {
        let (service, session) = (self.service.clone(), self.session.clone());
        let admitted = service.configuration();
        let mounts = service.mounts(&admitted, &context).into_owned();
        let has_blocking_handlers = mounts.has_blocking_handlers;
        match ask {
            Ask::Test(_) if session.responder.is_read_only() => {
                session.responder.status(header, ErrorStatus::NotWritable, 1)
            }
            Ask::Test(bindings) => {
                let Some(key) = session.with_sets(None, |it| it.handle_test(header)) else {
                    return;
                };
                let ticket = service.set_queue.join();
                self.start(
                    Work::Set(session.clone(), key),
                    has_blocking_handlers || service.saves_changes,
                    async move {
                        ticket.wait_for_earlier().await;
                        match direct_request(header, &context, PduType::SetRequest, &bindings) {
                            Ok(request) => {
                                service.set((&admitted, &mounts), &request, &session, key).await
                            }
                            Err(position) => session.with_sets(None, |sets| {
                                sets.handle_end(key, (ErrorStatus::WrongValue, position));
                            }),
                        }
                    },
                );
            }
            Ask::Phase(phase) => session.with_sets(None, |it| it.handle_phase(header, phase)),
            ask => {
                self.start(Work::Read(session.clone(), header), has_blocking_handlers, async move {
                    let mut reading = Reading::new(header, ask);
                    while let Some((kind, oid)) = reading.poll_lookup() {
                        let request =
                            direct_request(header, &context, kind, [VarBindRef::null(&oid)]);
                        reading.handle_answer(
                            service.look_up((&admitted, &mounts), request.ok()).await,
                        );
                    }
                    session.responder.send(header, reading.finish());
                })
            }
        }
    }

    fn is_setting(&self) -> bool {
        lock(&self.session.sets).0.is_setting()
    }
}

impl<S> Drop for Subagent<S> {
    fn drop(&mut self) {
        self.session.with_sets(None, Transactions::handle_disconnected);
    }
}

impl<S: System> Subagent<S> {
    fn start(
        &self,
        work: Work,
        may_block: bool,
        future: impl Future<Output = ()> + Send + 'static,
    ) {
        let must_finish = matches!(work, Work::Set(..));
        let reply = Box::pin(async move {
            future.await;
            drop(work);
            None
        });
        // There is one SET at a time, and reads must not crowd it out.
        let quota = if must_finish { Quota::Quick } else { Quota::Handlers };
        Deferred { reply, may_block, must_finish, quota }.start::<S, _>(&self.control, || drop);
    }
}

impl AgentService {
    async fn look_up(
        &self,
        admitted: (&Configuration, &Mounts),
        request: Option<DirectRequest<'_>>,
    ) -> Option<VarBind> {
        let (request, mut buffer) = (request.as_ref()?.admit(), self.spare_buffer(MAX_UDP_PAYLOAD));
        let mut job = Job::new(&request, &admitted.1.routes, &mut buffer);
        self.ask_handlers(admitted, &mut job, &mut Progress::default()).await;
        let found = DirectRequest::results(&job).ok().and_then(|mut it| Some(it.next()?.into()));
        drop(job);
        self.keep_spare(buffer);
        found
    }

    async fn set(
        &self,
        admitted: (&Configuration, &Mounts),
        request: &DirectRequest<'_>,
        session: &Session,
        key: TransactionKey,
    ) {
        let (request, mut buffer) = (request.admit(), self.spare_buffer(MAX_UDP_PAYLOAD));
        let (mut job, mut progress) =
            (Job::new(&request, &admitted.1.routes, &mut buffer), Progress::default());
        while let Some(step) =
            poll_fn(|cx| session.with_sets(Some(cx.waker()), |it| it.poll_step(key, &mut job)))
                .await
        {
            self.ask_handler(admitted, &mut job, step, &mut progress).await;
        }
        self.tell_of_set(&job);
        drop(job);
        self.keep_spare(buffer);
    }
}
