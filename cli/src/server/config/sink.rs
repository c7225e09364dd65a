//! A `[[sink]]`: a receiver that the agent notifies.

use sansnmp_blocking::agent;

use super::destination::{Traffic, reach, with_destination};
use super::{Reader, Result, Text, User, problem};
use crate::args::endpoint::Protocol;
use crate::server::access::Recipient;

with_destination! {
    pub struct Sink {
        kind: Option<Text>,
    }
}

impl Sink {
    pub(super) fn recipient(&self, users: &[User], reader: &mut Reader) -> Result<Recipient> {
        let destination = self.destination();
        if destination.address()?.protocol == Protocol::Tcp {
            let message = "a sink is reached over UDP only, or else tls: or dtls:";
            return Err(problem(&self.target, message));
        }
        let traffic = match &self.kind {
            Some(kind) if kind.get_ref() == "inform" => Traffic::Informs,
            Some(kind) if kind.get_ref() != "trap" => {
                return Err(problem(kind, r#"the kind is "trap" or "inform""#));
            }
            _ if self.timeout.is_some() || self.retries.is_some() => {
                let message = "timeout and retries are for an inform; a trap gets no reply";
                return Err(problem(&self.target, message));
            }
            _ => Traffic::Traps,
        };
        let peer = destination.peer(traffic, users, reader)?;
        let new = if traffic == Traffic::Informs { agent::Sink::inform } else { agent::Sink::trap };
        let sink = peer.source.into_iter().fold(reach!(&peer, new), agent::Sink::source);
        Ok(Recipient { sink, name: peer.name, model: peer.model })
    }
}
