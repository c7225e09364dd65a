//! A `[[sink]]`: a receiver that the agent notifies.

use sansnmp_blocking::agent;

use super::destination::{Traffic, reach, with_destination};
use super::{Reader, Result, Text, User, problem};
use crate::args::endpoint::Protocol;
use crate::server::access::Recipient;

with_destination! {
    pub struct Sink {
        target: Text,
        kind: Option<Text>,
    }
}

impl Sink {
    pub(super) fn recipient(&self, users: &[User], reader: &mut Reader) -> Result<Recipient> {
        let destination = self.destination(&self.target);
        if destination.address()?.protocol == Protocol::Tcp {
            let message = "a sink is reached over UDP only, or else tls: or dtls:";
            return Err(problem(&self.target, message));
        }
        let traffic = destination.notifications(&self.kind)?;
        let peer = destination.peer(traffic, users, reader)?;
        let new = if traffic == Traffic::Informs { agent::Sink::inform } else { agent::Sink::trap };
        let sink = peer.source.into_iter().fold(reach!(&peer, new), agent::Sink::source);
        Ok(Recipient { sink, name: peer.name, model: peer.model })
    }

    pub(super) fn ignored_warning(&self) -> super::Problem {
        problem(
            &self.target,
            "[[sink]] is ignored, since it is for `agent`; `listen` passes notifications on with [[forward]]",
        )
    }
}
