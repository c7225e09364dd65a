//! The session with the agent that the command line names.

use sansnmp_blocking::{Auth, Client};

use super::errors::Result;
use super::options::Invocation;
use crate::client::{Route, Session};
use crate::exit::Stop;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Request,
    Trap,
    Inform,
}

pub fn connect(invocation: &Invocation, agent: &str, _purpose: Purpose) -> Result<Session> {
    let community = invocation.config.get("defCommunity").unwrap_or_default();
    let auth = match invocation.config.get("defVersion") {
        Some("1") => Auth::v1(community),
        _ => Auth::v2c(community),
    };
    Ok(Route::Udp.connect(Client::builder(agent, auth)).map_err(Stop::from)?)
}
