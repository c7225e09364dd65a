//! What the state machines of this folder have in common.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::caller::{Caller, Query};
use crate::error::{Error, ErrorStatus, Result};
use crate::varbind::VarBind;

/// How the agent answered a [`Query`].
pub type Reply = Result<Vec<VarBind>>;

/// What a state machine wants next.
#[derive(Debug)]
pub enum Step<T> {
    Send(Box<Query>),
    Done(T),
}

/// A change to one user, which takes several requests, one at a time.
pub trait Procedure: Send + 'static {
    /// What it gives if it succeeds.
    type Output: Send;

    /// Whether it sends requests as the user, for which the agent's USM engine must be known.
    const TRIES_KEYS: bool;

    /// Why it cannot work on any agent.
    fn problem(&self) -> Option<&'static str>;

    /// Gives the first step, once `caller` knows the user's row.
    fn start(&mut self, caller: &mut Caller) -> Result<Step<Self::Output>>;

    /// Takes the reply to the last step, and gives the next.
    fn handle_reply(&mut self, caller: &mut Caller, reply: Reply) -> Result<Step<Self::Output>>;
}

/// What the reply to a SET says. The reply may be to a copy that the network made, so only a look at the
/// user tells what has happened.
#[derive(Debug)]
pub(super) enum SetReply {
    Accepted,
    Refused {
        status: ErrorStatus,
        index: usize,
        error: Box<Error>,
    },
    /// No Response came that could be believed.
    Unanswered(Box<Error>),
}

impl SetReply {
    pub(super) fn of(reply: Reply) -> Self {
        let Err(mut error) = reply else { return Self::Accepted };
        match &mut *error {
            &mut Error::Snmp { status, index, .. } => {
                return Self::Refused { status, index: index as usize, error };
            }
            // The error will be the cause of one that says what became of the SET.
            Error::Timeout { may_have_applied, .. }
            | Error::Refused { may_have_applied, .. }
            | Error::Report { may_have_applied, .. } => *may_have_applied = false,
            #[cfg(feature = "std")]
            Error::Network { may_have_applied, .. } => *may_have_applied = false,
            _ => {}
        }
        Self::Unanswered(error)
    }

    pub(super) fn into_error(self) -> Option<Box<Error>> {
        match self {
            Self::Accepted => None,
            Self::Refused { error, .. } | Self::Unanswered(error) => Some(error),
        }
    }
}
