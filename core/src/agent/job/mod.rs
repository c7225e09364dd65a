//! Working out the reply to one request, by asking handlers.

#[cfg(feature = "alloc")]
mod empty_ranges;
mod handler_reply;
#[cfg(feature = "alloc")]
mod look_ahead;
mod next_instance;
mod read;
#[cfg(feature = "alloc")]
mod read_ahead;
mod response;
mod set;

use core::fmt;

pub use self::handler_reply::Reply;
use self::handler_reply::{Answer, Output};
#[cfg(feature = "alloc")]
pub(super) use self::look_ahead::Upcoming;
use self::read::ReadState;
use self::response::{Response, finish_message};
use self::set::SetState;
#[cfg(feature = "std")]
use super::handler_subtree::HandlerSubtree;
use super::{Request, RequestInfo, Routes, SetResult, SyncHandler};
use crate::engine::Counter;
use crate::message::Draft;
use crate::oid::OidBuf;
use crate::pdu::{ErrorStatus, PduType, PlainHeader};
use crate::vacm::ViewRef;
use crate::value::ValueRef;
use crate::varbind::VarBinds;
use crate::version::Version;

/// What a [`Job`] needs next. The OID is [`Job::oid`], and a SET's value [`Job::value`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The index of the handler to ask, among the job's routes.
    pub route: usize,
    /// What to ask it.
    pub action: Action,
}

/// What to ask a handler: one of the methods of [`SyncHandler`]. Answer an action that you do not
/// recognise with [`Job::fail`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// The value at the OID.
    Get,
    /// The first instance after the OID.
    GetNext,
    /// Whether the value can be written.
    Test,
    /// Write the value.
    Commit,
    /// Undo the write.
    Undo,
    /// Release what the test reserved.
    Free,
}

/// An error status, and the position of the binding that it blames.
type Fault = (ErrorStatus, usize);

const TOO_BIG: Fault = (ErrorStatus::TooBig, 0);

/// The state that every phase of a job uses.
// The OIDs stay last, since a field at a small offset takes less code to access.
#[repr(C)]
struct Work<'a, R> {
    request: &'a Request<'a>,
    routes: &'a R,
    view: ViewRef<'a>,
    output: Output<'a>,
    /// The OID of the current step.
    cursor: OidBuf,
}

/// An explicit discriminant takes less code than a niche in a field.
#[repr(u8)]
enum Phase<'a> {
    Unstarted,
    Read(ReadState<'a>),
    Set(SetState<'a>),
    /// The draft is the reply.
    Complete,
    /// The reply has the request's bindings, and this status.
    Echo(Fault),
}

impl Phase<'_> {
    /// What to report in place of the draft, if the job ends here.
    const fn fault(&self) -> Option<Fault> {
        match *self {
            Self::Complete => None,
            Self::Echo(fault) => Some(fault),
            _ => Some((ErrorStatus::GenErr, 0)),
        }
    }
}

/// Works out the reply to one [`Request`].
///
/// Call [`poll_step`](Self::poll_step), answer the step, and repeat until there is none; then
/// [`finish`](Self::finish). A read that gets no answer has found nothing, and a phase of a SET
/// that gets none has failed.
pub struct Job<'a, R> {
    work: Work<'a, R>,
    phase: Phase<'a>,
    step: Option<Step>,
}

impl<'a, R: Routes> Job<'a, R> {
    /// A job that writes its reply into `buffer`, whose length is the agent's size limit.
    #[inline]
    pub fn new(request: &'a Request<'a>, routes: &'a R, buffer: &'a mut [u8]) -> Self {
        let output = Output {
            response: Response::new(request, buffer),
            accepted: 0,
            found: OidBuf::new(),
            answer: Answer::Nothing,
        };
        // A request with no view never gets as far as a step.
        let view = request.view.unwrap_or(ViewRef::ALL);
        let work = Work { request, routes, view, cursor: OidBuf::new(), output };
        Self { work, phase: Phase::Unstarted, step: None }
    }

    /// Processes the answer to the previous step, and returns the next step, if there is one.
    pub fn poll_step(&mut self) -> Option<Step> {
        if matches!(self.phase, Phase::Unstarted)
            && let Err(fault) = self.begin()
        {
            self.phase = Phase::Echo(fault);
        }
        let next = match &mut self.phase {
            Phase::Read(reading) => reading.advance(&mut self.work, self.step),
            Phase::Set(setting) => setting.advance(&mut self.work).map(Some),
            _ => return None,
        };
        self.work.output.answer = Answer::Nothing;
        self.step = None;
        match next {
            Ok(Some(step)) => self.step = Some(step),
            Ok(None) => {
                self.work.output.response.draft.truncate(self.work.output.accepted);
                self.phase = Phase::Complete;
            }
            Err(fault) => self.phase = Phase::Echo(fault),
        }
        self.step
    }

    /// Opens the reply, and enters the first phase.
    // Inlining it makes the loop over steps spill registers, which is slower.
    #[cfg_attr(not(target_os = "none"), inline(never))]
    fn begin(&mut self) -> Result<(), Fault> {
        let request @ Request { info, view, .. } = self.work.request;
        if view.is_none() {
            // RFC 3413 section 3.2 step 5. SNMPv1's noSuchName must blame a binding.
            let index = usize::from(info.version == Version::V1 && !info.varbinds.is_empty());
            return Err((ErrorStatus::AuthorizationError, index));
        }
        // RFC 3416 section 4.2.5: the reply to a SET must be known to fit, whichever binding it blames.
        let is_set = info.pdu_type == PduType::SetRequest;
        let bindings = if is_set { &info.varbinds } else { &VarBinds::default() };
        let Output { response, accepted, .. } = &mut self.work.output;
        let header =
            PlainHeader::response(request.id(), ErrorStatus::NoError, bindings.len() as i32);
        response.open(request, &header, bindings).ok_or(TOO_BIG)?;
        *accepted = response.draft.len();
        self.phase = match is_set {
            true => Phase::Set(SetState::new(bindings)),
            false => Phase::Read(ReadState::new(request, *accepted)),
        };
        Ok(())
    }

    /// The request's sender and contents.
    pub const fn info(&self) -> &'a RequestInfo<'a> {
        &self.work.request.info
    }

    pub(super) const fn routes(&self) -> &'a R {
        self.work.routes
    }

    /// The OID of the current step.
    pub fn oid(&self) -> &[u32] {
        &self.work.cursor
    }

    /// The value of the current step of a SET.
    pub fn value(&self) -> ValueRef<'a> {
        match &self.phase {
            Phase::Set(setting) => setting.value,
            _ => ValueRef::Null,
        }
    }

    /// Where the answer to a [`Action::Get`] or [`Action::GetNext`] goes.
    pub fn reply(&mut self) -> Reply<'_> {
        self.oid_and_reply().1
    }

    /// Both at once, for a handler that is awaited.
    #[doc(hidden)]
    pub fn oid_and_reply(&mut self) -> (&[u32], Reply<'_>) {
        let is_get = self.step.is_some_and(|step| step.action == Action::Get);
        let Work { cursor, output, .. } = &mut self.work;
        (cursor, Reply { output, asked: is_get.then_some(cursor) })
    }

    /// Answers a step of a SET.
    pub fn answer_set(&mut self, result: SetResult) {
        if let Phase::Set(setting) = &mut self.phase {
            setting.answer = Some(result);
        }
    }

    /// The outcome of a job for a direct request, once it has no more steps.
    #[cfg(feature = "alloc")]
    pub(crate) fn results(&self) -> Result<VarBinds<'_>, Fault> {
        let Output { response, accepted, .. } = &self.work.output;
        match self.phase.fault() {
            None => VarBinds::parse(&response.buffer[..*accepted], crate::ber::Reading::Plain)
                .map_or(Err((ErrorStatus::GenErr, 0)), |(bindings, _)| Ok(bindings)),
            Some((ErrorStatus::NoError, _)) => Ok(self.info().varbinds.clone()),
            Some(fault) => Err(fault),
        }
    }

    /// The error status of the reply, once the job has no more steps.
    #[doc(hidden)]
    pub fn status(&self) -> ErrorStatus {
        self.phase.fault().map_or(ErrorStatus::NoError, |(status, _)| status)
    }

    /// Answers the current step by calling `handler`.
    #[inline]
    pub fn answer_from(&mut self, handler: &dyn SyncHandler) {
        let Some(Step { action, .. }) = self.step else { return };
        #[cfg(feature = "alloc")]
        if let (Phase::Read(reading), Some(Step { route, action: Action::GetNext })) =
            (&mut self.phase, self.step)
            && reading.read_ahead(&mut self.work, route, handler)
        {
            return;
        }
        let (info, value) = (self.info(), self.value());
        #[cfg(feature = "std")]
        let narrowed;
        #[cfg(feature = "std")]
        let info = match (&mut self.phase, self.step) {
            (Phase::Set(setting), Some(Step { route, .. })) => {
                let handler_subtree =
                    HandlerSubtree::of(route, self.work.routes, &mut setting.claims);
                let binding_index = setting.binding_index.as_ref();
                narrowed = RequestInfo { handler_subtree, binding_index, ..info.clone() };
                &narrowed
            }
            _ => info,
        };
        let Work { cursor: oid, output, .. } = &mut self.work;
        let result = match action {
            Action::Get => return handler.get(info, oid, &mut Reply { output, asked: Some(oid) }),
            Action::GetNext => {
                return handler.get_next(info, oid, &mut Reply { output, asked: None });
            }
            Action::Test => handler.test_set(info, oid, value),
            Action::Commit => handler.commit_set(info, oid, value),
            Action::Undo => handler.undo_set(info, oid, value),
            Action::Free => return handler.free_set(info, oid, value),
        };
        self.answer_set(result);
    }

    /// Answers any step with a failure, as when its handler panicked.
    pub fn fail(&mut self) {
        self.work.output.answer = Answer::Failed;
        self.answer_set(SetResult::GenErr);
    }

    /// Completes the reply, and returns its length. If steps were left, it is a genErr.
    ///
    /// # Errors
    ///
    /// If not even a tooBig fits. Pass the counter to [`Dispatcher::count`](super::Dispatcher::count).
    #[inline]
    pub fn finish(self) -> Result<usize, Counter> {
        let Work { request, output: Output { mut response, .. }, .. } = self.work;
        let draft = response.finalize(request, self.phase.fault());
        finish_message(request, draft.as_ref(), response.buffer)
    }
}

/// Does a whole job, whose steps `answer` deals with at once.
#[inline]
pub(super) fn run<R: Routes>(
    request: &Request<'_>,
    routes: R,
    buffer: &mut [u8],
    answer: impl FnMut(&mut Job<'_, R>, Step),
) -> Result<usize, Counter> {
    let draft = ask_handlers(request, routes, buffer, answer);
    finish_message(request, draft.as_ref(), buffer)
}

/// Never inlined, so that the job's kilobyte is not on the stack together with a cipher's.
#[inline(never)]
fn ask_handlers<R: Routes>(
    request: &Request<'_>,
    routes: R,
    buffer: &mut [u8],
    mut answer: impl FnMut(&mut Job<'_, R>, Step),
) -> Option<Draft> {
    let mut job = Job::new(request, &routes, buffer);
    while let Some(step) = job.poll_step() {
        answer(&mut job, step);
    }
    job.work.output.response.finalize(request, job.phase.fault())
}

impl<R> fmt::Debug for Job<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Job")
            .field("request", &self.work.request)
            .field("step", &self.step)
            .finish_non_exhaustive()
    }
}
