//! Running a procedure's requests on a [`Fleet`].

use core::ops::ControlFlow;

use super::caller::Caller;
use super::engine_search::EngineSearch;
use super::procedure::{Reply, Step};
use super::user::User;
use crate::entropy::Seed;
use crate::error::{Error, Result};
use crate::manager::fleet::TargetId;
use crate::manager::{Fleet, Growable, Request};
use crate::v3::EngineId;

pub use super::procedure::Procedure;

/// One change to one user.
///
/// Call [`decide`](Self::decide), first with no reply, and [`apply`](Self::apply) its decision. Start each
/// request that this gives on [`target`](Self::target), [`observe`](Self::observe) the fleet, and pass the
/// result to the next `decide`. At the end, remove that target.
#[derive(Debug)]
pub struct UserCall<P> {
    client: TargetId,
    helper: TargetId,
    caller: Caller,
    /// It is present until the procedure has started.
    engine_search: Option<EngineSearch>,
    procedure: P,
    /// The engine of `helper` after its last request.
    engine: Option<EngineId>,
}

/// What a [`UserCall`] does next.
#[derive(Debug)]
pub struct Decision<T>(Result<Step<T>>);

impl<P: Procedure> UserCall<P> {
    /// Prepares to run `procedure` with the credentials and settings of `client`.
    ///
    /// # Errors
    ///
    /// If an argument or the client's configuration cannot work.
    pub fn new(
        fleet: &mut Fleet,
        client: TargetId,
        user: User,
        procedure: P,
        seed: Seed,
    ) -> Result<Self> {
        if let Some(problem) = procedure.problem() {
            return Err(Error::config(problem));
        }
        let (config, address) =
            fleet.config(client).zip(fleet.address(client)).ok_or(Error::Cancelled)?;
        let caller = Caller::new(config.clone(), address, user, seed)?;
        let helper = fleet.add_helper(client).ok_or(Error::Cancelled)?;
        Ok(Self { client, helper, caller, engine_search: None, procedure, engine: None })
    }

    /// The target that was added for its requests, so that the client's other calls are not disturbed.
    pub const fn target(&self) -> TargetId {
        self.helper
    }

    /// Notes what the last request has shown of the device.
    pub fn observe(&mut self, fleet: &Fleet) {
        self.caller.address = fleet.address(self.helper).unwrap_or(self.caller.address);
        self.engine = fleet.engine(self.helper).map(|it| *it.engine_id());
    }

    /// Takes the result of the last request. It may hash passwords, so it does without the fleet.
    pub fn decide(&mut self, reply: Option<Reply>) -> Decision<P::Output> {
        Decision(self.next_step(reply))
    }

    /// Gives the next request or the outcome.
    pub fn apply(
        &mut self,
        fleet: &mut Fleet,
        Decision(step): Decision<P::Output>,
    ) -> ControlFlow<Result<P::Output>, Request<Growable>> {
        fleet.share_workarounds(self.helper, self.client);
        if let Some(auth) = self.caller.take_new_auth() {
            fleet.replace_keys(self.client, auth);
        }
        match step {
            Ok(Step::Send(query)) => {
                fleet.reconfigure(self.helper, query.config);
                if query.request.is_discovery() {
                    fleet.doubt_engine(self.helper);
                }
                ControlFlow::Continue(query.request)
            }
            Ok(Step::Done(output)) => ControlFlow::Break(Ok(output)),
            Err(error) => ControlFlow::Break(Err(error)),
        }
    }

    fn next_step(&mut self, reply: Option<Reply>) -> Result<Step<P::Output>> {
        let step = match (&mut self.engine_search, reply) {
            (None, Some(reply)) => return self.procedure.handle_reply(&mut self.caller, reply),
            (Some(search), Some(reply)) => {
                search.handle_reply(&mut self.caller, reply, self.engine)?
            }
            (_, None) => {
                let (search, step) = EngineSearch::start(&mut self.caller, P::TRIES_KEYS);
                self.engine_search = Some(search);
                step
            }
        };
        match step {
            Step::Send(query) => Ok(Step::Send(query)),
            Step::Done(()) => {
                self.engine_search = None;
                self.procedure.start(&mut self.caller)
            }
        }
    }
}
