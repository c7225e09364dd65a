//! Running the requests that change one of an agent's users.

use std::ops::ControlFlow;

use sansnmp_core::internal::{Procedure, UserCall};
use sansnmp_core::manager::users::User;
use sansnmp_core::{Error, Result};

use super::channel::FrontEnd;
use super::client_handle::Handle;
use crate::system::hashing_threads;

impl<F: FrontEnd> Handle<F> {
    /// Sends the requests of `procedure` one after another, and gives its outcome.
    pub async fn change_user<P: Procedure>(&self, user: User, procedure: P) -> Result<P::Output> {
        if self.target.must_be_found() {
            self.target.clone().find().await?;
        }
        let seed = F::seed().map_err(|error| Error::io("get random numbers", error))?;
        let mut call =
            self.with_fleet(|fleet, client| UserCall::new(fleet, client, user, procedure, seed))?;
        let helper = self.for_target(call.target());
        let mut reply = None;
        loop {
            let last = reply.take();
            let decision;
            self.with_fleet(|fleet, _| call.observe(fleet));
            // A decision may take the keys of several passwords.
            let decide = move || (call.decide(last), call);
            (decision, call) = match F::HAS_TASKS && !F::is_clock_paused() {
                true => hashing_threads::run(decide).await,
                false => decide(),
            };
            let request = match self.with_fleet(|fleet, _| call.apply(fleet, decision)) {
                ControlFlow::Continue(request) => request,
                ControlFlow::Break(outcome) => return outcome,
            };
            reply = Some(helper.ask(request).await);
        }
    }
}
