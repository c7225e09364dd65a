//! Answering an AgentX master. What it asks becomes an SNMPv2c request of our own, so the jobs, the
//! handlers and their guarantees are those of any other.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};

use sansnmp_core::agent::{
    Action, Admission, Builtins, Community, Config, Dispatcher, Job, SetResult,
};
use sansnmp_core::agentx::{Ask, Header, Phase, Reading, Request};
use sansnmp_core::message::{CommunityMessage, MAX_UDP_PAYLOAD, MessageWriter};
use sansnmp_core::pdu::{PduHeader, PduType};
use sansnmp_core::{CommunityVersion, ErrorStatus, Instant, VarBind, VarBindRef};

use super::AgentService;
use crate::host::serving::{Control, Deferred, Server};
use crate::host::subagent::{self, Answers, Responder};
use crate::system::{System, lock, udp};

/// Starts the task that serves the agent's master, if it has one.
pub fn start<S: System>(server: &Server<AgentService>) -> std::io::Result<()> {
    let (service, control) = (server.service.clone(), server.control.clone());
    let Some(link) = service.master.clone() else { return Ok(()) };
    let answers = move || Relay::<S> {
        service: service.clone(),
        control: control.clone(),
        setting: None,
        superseded: None,
        system: PhantomData,
    };
    server.control.spawn::<S>(subagent::run::<S, _>(link, server.control.clone(), answers))
}

struct Relay<S> {
    service: Arc<AgentService>,
    control: Arc<Control>,
    setting: Option<Setting>,
    /// The last transaction that was cleaned up because another began.
    superseded: Option<u32>,
    system: PhantomData<S>,
}

/// The reader's end of a SET. Dropping it says that no phase will follow.
struct Setting {
    transaction: u32,
    phases: Arc<Phases>,
}

/// With no header it needs no response.
type Asked = (Phase, Option<Header>);

#[derive(Default)]
struct Phases(Mutex<(VecDeque<Asked>, Option<Waker>)>);

/// A master sends at most two phases after a test.
const MAX_PHASES: usize = 4;

impl Phases {
    fn push(&self, phase: Phase, header: Option<Header>) {
        let mut state = lock(&self.0);
        state.0.push_back((phase, header));
        let waker = state.1.take();
        drop(state);
        waker.into_iter().for_each(Waker::wake);
    }

    async fn next(&self) -> Asked {
        poll_fn(|cx| {
            let mut state = lock(&self.0);
            state.1 = Some(cx.waker().clone());
            state.0.pop_front().map_or(Poll::Pending, Poll::Ready)
        })
        .await
    }
}

/// RFC 2741 section 7.3.1: a SET whose session is lost is taken back.
impl Drop for Setting {
    fn drop(&mut self) {
        self.phases.push(Phase::Undo, None);
    }
}

/// A response that is owed. Unless it has been sent by the time that this is dropped, it is a genErr.
struct Owed(Responder, Header);

impl Drop for Owed {
    fn drop(&mut self) {
        self.0.status(self.1, ErrorStatus::GenErr, 1);
    }
}

impl<S: System> Answers for Relay<S> {
    fn handle(&mut self, Request { header, context, ask }: Request, responder: Responder) {
        let service = self.service.clone();
        match ask {
            Ask::Test(_) if responder.is_read_only() => {
                responder.status(header, ErrorStatus::NotWritable, 1)
            }
            Ask::Test(_)
                if self.is_setting()
                    && self
                        .setting
                        .as_ref()
                        .is_some_and(|it| it.transaction == header.transaction) =>
            {
                responder.status(header, ErrorStatus::GenErr, 1)
            }
            Ask::Test(bindings) => {
                // The master has gone on, and has not asked for the last one to be undone.
                let last = self.setting.take().inspect(|it| it.phases.push(Phase::Cleanup, None));
                self.superseded =
                    last.map(|it| it.transaction).filter(|&it| it != header.transaction);
                let (phases, turn) = (Arc::<Phases>::default(), service.set_turns.join());
                self.setting =
                    Some(Setting { transaction: header.transaction, phases: phases.clone() });
                let owed = Owed(responder, header);
                self.start(true, async move {
                    turn.come().await;
                    service.set(&context, &bindings, owed, &phases).await;
                });
            }
            Ask::Phase(phase) => {
                let is_meant = |it: &&Setting| {
                    let is_running = Arc::strong_count(&it.phases) > 1;
                    it.transaction == header.transaction
                        && is_running
                        && lock(&it.phases.0).0.len() < MAX_PHASES
                };
                match (self.setting.as_ref().filter(is_meant), phase) {
                    (Some(setting), _) => setting.phases.push(phase, Some(header)),
                    (None, Phase::Commit) => responder.status(header, ErrorStatus::CommitFailed, 1),
                    (None, Phase::Undo) if self.superseded == Some(header.transaction) => {
                        responder.status(header, ErrorStatus::UndoFailed, 1)
                    }
                    (None, _) => responder.status(header, ErrorStatus::NoError, 0),
                }
                self.setting
                    .take_if(|it| phase != Phase::Commit && it.transaction == header.transaction);
            }
            ask => {
                let owed = Owed(responder, header);
                self.start(false, async move {
                    let mut reading = Reading::new(header, ask);
                    while let Some((kind, oid)) = reading.poll_lookup() {
                        reading.handle_answer(
                            service.look_up(&context, kind, header, (&oid).into()).await,
                        );
                    }
                    let owed = owed;
                    owed.0.send(header, reading.finish());
                });
            }
        }
    }

    fn is_setting(&self) -> bool {
        self.setting.as_ref().is_some_and(|it| Arc::strong_count(&it.phases) > 1)
    }
}

impl<S: System> Relay<S> {
    fn start(&self, must_finish: bool, work: impl Future<Output = ()> + Send + 'static) {
        let reply = Box::pin(async {
            work.await;
            None
        });
        let may_block = self.service.has_blocking_handlers;
        // There is one SET at a time, and reads must not crowd it out.
        Deferred { reply, may_block, must_finish, is_quick: must_finish }
            .start::<S, _>(&self.control, || drop);
    }
}

/// The message, or else which binding it cannot have, from 1.
fn message<'b>(
    kind: PduType,
    id: u32,
    bindings: impl Iterator<Item = VarBindRef<'b>>,
) -> Result<Vec<u8>, usize> {
    udp::with_scratch(|buffer| {
        let header = PduHeader::new(kind, id.cast_signed());
        let buffer = &mut buffer[..MAX_UDP_PAYLOAD];
        let mut writer = MessageWriter::community(buffer, CommunityVersion::V2c, &[], &header)
            .or(Err(1usize))?;
        bindings
            .zip(1usize..)
            .try_for_each(|(binding, number)| writer.push(binding).or(Err(number)))?;
        writer.finish().map(|message| message.to_vec()).or(Err(1))
    })
}

/// The master has judged who is asking, and has the built-in objects itself.
fn admit<'a>(
    message: &'a mut [u8],
    config: &'a Config<'a>,
) -> Option<sansnmp_core::agent::Request<'a>> {
    let (mut dispatcher, nowhere) = (Dispatcher::new(None, Instant::ZERO), ([0; 4], 0).into());
    match dispatcher.handle_datagram(Instant::ZERO, nowhere, message, config, &mut []) {
        Admission::Request(request) => Some(request),
        _ => None,
    }
}

fn config<'a>(everyone: &'a Community<'a>) -> Config<'a> {
    Config::new().builtins(Builtins::NONE).communities(std::slice::from_ref(everyone))
}

impl AgentService {
    async fn look_up(
        &self,
        context: &[u8],
        kind: PduType,
        header: Header,
        name: sansnmp_core::OidRef<'_>,
    ) -> Option<VarBind> {
        let mut message =
            message(kind, header.transaction, [VarBindRef::null(name)].into_iter()).ok()?;
        let everyone = Community::read_only(&[]).context(context);
        let config = config(&everyone);
        let (request, mut buffer) =
            (admit(&mut message, &config)?, self.spare_buffer(MAX_UDP_PAYLOAD));
        let (mut job, mut told) = (Job::new(&request, &self.handlers, &mut buffer), None);
        while let Some(step) = job.poll_step() {
            self.ask_handler(&mut job, step, &mut told).await;
        }
        let reply = job.finish().ok().and_then(|len| CommunityMessage::parse(&buffer[..len]).ok());
        let found = reply
            .filter(|it| it.pdu.header.status() == ErrorStatus::NoError)
            .and_then(|mut it| it.pdu.varbinds.next());
        let found = found.map(VarBind::from);
        self.keep_spare(buffer);
        found
    }

    /// One job, which stands still after its tests and after its commits until the master says more.
    async fn set(&self, context: &[u8], bindings: &[VarBind], owed: Owed, phases: &Phases) {
        let (responder, mut asked) = (&owed.0, Some(owed.1));
        let mut message =
            match message(PduType::SetRequest, owed.1.transaction, bindings.iter().map(Into::into))
            {
                Ok(message) => message,
                Err(number) => return responder.status(owed.1, ErrorStatus::WrongValue, number),
            };
        let everyone = Community::read_write(&[]).context(context);
        let config = config(&everyone);
        let Some(request) = admit(&mut message, &config) else { return };
        let mut buffer = self.spare_buffer(MAX_UDP_PAYLOAD);
        let (mut job, mut told) = (Job::new(&request, &self.handlers, &mut buffer), None);
        // What the master last asked for, once the tests have passed.
        let mut phase = None;
        let next_phase = async |asked: &mut Option<Header>, (status, index)| {
            asked.take().into_iter().for_each(|header| responder.status(header, status, index));
            let (next, header) = phases.next().await;
            *asked = header;
            next
        };
        const DONE: (ErrorStatus, usize) = (ErrorStatus::NoError, 0);
        while let Some(step) = job.poll_step() {
            if step.action == Action::Commit && phase.is_none() {
                phase = Some(next_phase(&mut asked, DONE).await);
            }
            match (step.action, phase) {
                (Action::Commit, Some(Phase::Undo | Phase::Cleanup)) => {
                    job.answer_set(SetResult::CommitFailed)
                }
                _ => self.ask_handler(&mut job, step, &mut told).await,
            }
            while phase == Some(Phase::Commit) && job.has_committed_all() {
                phase = Some(next_phase(&mut asked, DONE).await);
                if phase == Some(Phase::Undo) {
                    if asked.is_none() {
                        tracing::warn!(target: "sansnmp::agent", "undoing a SET, since its AgentX session is lost");
                    }
                    job.revoke();
                }
            }
        }
        let reply = job.finish().ok().and_then(|len| CommunityMessage::parse(&buffer[..len]).ok());
        let (status, index) = reply.map_or((ErrorStatus::GenErr, 1), |it| {
            (it.pdu.header.status(), it.pdu.header.error_index as usize)
        });
        self.keep_spare(buffer);
        let mut outcome = (status, index);
        if phase.is_some() {
            // A commit that failed has been taken back already. The UndoSet is told how that went.
            while phase == Some(Phase::Commit) {
                phase =
                    Some(next_phase(&mut asked, (ErrorStatus::CommitFailed, index.max(1))).await);
            }
            outcome = if status == ErrorStatus::UndoFailed { (status, 1) } else { DONE };
        }
        asked.into_iter().for_each(|header| responder.status(header, outcome.0, outcome.1));
        while let Some((phase, header)) = lock(&phases.0).0.pop_front() {
            let status = if phase == Phase::Commit {
                ErrorStatus::CommitFailed
            } else {
                ErrorStatus::NoError
            };
            header.into_iter().for_each(|header| responder.status(header, status, 0));
        }
    }
}
