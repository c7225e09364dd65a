//! Which requests the config's proxies get.

use sansnmp_blocking::Oid;
use sansnmp_blocking::agent::{AgentChange, Proxy};

pub struct Forwarding {
    pub scope: Scope,
    pub proxy: Proxy,
    pub target: String,
    /// Whether it goes over TLS or DTLS.
    pub is_secure: bool,
}

#[derive(PartialEq)]
pub enum Scope {
    Context(String),
    /// With no `context`, in each of those that serve the agent's own objects.
    Subtree {
        context: Option<String>,
        subtree: Oid,
    },
}

impl Scope {
    pub fn context(&self) -> Option<&str> {
        match self {
            Self::Context(name) => Some(name),
            Self::Subtree { context, .. } => context.as_deref(),
        }
    }

    /// The contexts in which it is forwarded, given all `proxies`. A subtree with no context is kept
    /// to `own_contexts`, since anyone who knows a file's name may use a recording's.
    pub fn contexts<'a>(
        &'a self,
        proxies: &[Forwarding],
        own_contexts: &[&'a str],
    ) -> Vec<&'a str> {
        let Self::Subtree { context: None, subtree } = self else {
            return self.context().into_iter().collect();
        };
        let is_free = |name: &&str| {
            let here = Self::Subtree { context: Some((*name).into()), subtree: subtree.clone() };
            !proxies.iter().any(|it| it.scope.conflicts_with(&here))
        };
        own_contexts.iter().copied().filter(is_free).collect()
    }

    pub fn is_all_of(&self, context: &str) -> bool {
        matches!(self, Self::Context(name) if name == context)
    }

    /// Whether one of the two would get no request.
    pub fn conflicts_with(&self, other: &Self) -> bool {
        let hides = |one: &Self, other: &Self| other.context().is_some_and(|it| one.is_all_of(it));
        self == other || hides(self, other) || hides(other, self)
    }
}

/// Gives an agent the `proxies`. `own_contexts` are those that are not a recording's.
pub fn configure(
    mut agent: AgentChange,
    proxies: &[Forwarding],
    own_contexts: &[&str],
) -> AgentChange {
    for Forwarding { scope, proxy, .. } in proxies {
        for name in scope.contexts(proxies, own_contexts) {
            agent = match scope {
                Scope::Context(_) => agent.proxy_context(name, proxy.clone()),
                Scope::Subtree { subtree, .. } => {
                    agent.in_context(name, |objects| objects.proxy(subtree.clone(), proxy.clone()))
                }
            };
        }
    }
    agent
}
