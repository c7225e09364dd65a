//! A `[[proxy]]`: another agent, to which a context or a subtree is forwarded.

use sansnmp_blocking::{SecurityModel, agent};

use super::destination::{Traffic, reach, with_destination};
use super::{Reader, Result, Text, User, context_name, oid, problem};
use crate::client::Route;
use crate::server::forwarding::{Forwarding, Scope};

with_destination! {
    pub struct Proxy {
        target: Text,
        context: Option<Text>,
        subtree: Option<Text>,
        target_context: Option<Text>,
    }
}

impl Proxy {
    /// `earlier` are the proxies before it in the file.
    pub(super) fn forwarding(
        &self,
        earlier: &[Forwarding],
        users: &[User],
        reader: &mut Reader,
    ) -> Result<Forwarding> {
        let context = self.context.as_ref().map(context_name).transpose()?;
        let subtree = self.subtree.as_ref().map(|text| oid(text.get_ref(), text, reader.names));
        let scope = match (context, subtree.transpose()?) {
            (context, Some(subtree)) => Scope::Subtree { context, subtree },
            (Some(context), None) => Scope::Context(context),
            (None, None) => {
                return Err(problem(&self.target, "a proxy needs a context, a subtree or both"));
            }
        };
        if earlier.iter().any(|it| it.scope.conflicts_with(&scope)) {
            let at = self.subtree.as_ref().or(self.context.as_ref()).unwrap_or(&self.target);
            return Err(problem(at, "another proxy forwards the same objects in the same context"));
        }
        let traffic = Traffic::Requests(self.target_context.as_ref());
        let peer = self.destination(&self.target).peer(traffic, users, reader)?;
        let proxy = reach!(&peer, agent::Proxy::new);
        let proxy = peer.source.iter().fold(proxy, |proxy, own| proxy.source(own.ip()));
        let proxy = if matches!(peer.route, Route::Tcp) { proxy.over_tcp() } else { proxy };
        Ok(Forwarding {
            scope,
            proxy,
            target: peer.address,
            is_secure: peer.model == SecurityModel::Tsm,
        })
    }

    pub(super) fn ignored_warning(&self) -> super::Problem {
        problem(&self.target, "[[proxy]] is ignored, since only `agent` forwards requests")
    }
}
