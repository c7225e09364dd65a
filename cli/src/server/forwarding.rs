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

    pub fn is_all_of(&self, context: &str) -> bool {
        matches!(self, Self::Context(name) if name == context)
    }

    /// Whether one of the two would get no request.
    pub fn conflicts_with(&self, other: &Self) -> bool {
        let hides = |one: &Self, other: &Self| other.context().is_some_and(|it| one.is_all_of(it));
        self == other || hides(self, other) || hides(other, self)
    }
}

/// Gives an agent the `proxies`. `own_contexts` are those that are not a recording's. A subtree with
/// no context is kept out of the rest, since anyone who knows a file's name may use them.
pub fn configure(
    mut agent: AgentChange,
    proxies: &[Forwarding],
    own_contexts: &[&str],
) -> AgentChange {
    for Forwarding { scope, proxy, .. } in proxies {
        let (contexts, subtree) = match scope {
            Scope::Context(name) => {
                agent = agent.proxy_context(name, proxy.clone());
                continue;
            }
            Scope::Subtree { context: Some(name), subtree } => (vec![name.as_str()], subtree),
            Scope::Subtree { context: None, subtree } => {
                let is_free = |name: &&str| {
                    let here =
                        Scope::Subtree { context: Some((*name).into()), subtree: subtree.clone() };
                    !proxies.iter().any(|it| it.scope.conflicts_with(&here))
                };
                (own_contexts.iter().copied().filter(is_free).collect(), subtree)
            }
        };
        for name in contexts {
            agent = agent.in_context(name, |objects| objects.proxy(subtree.clone(), proxy.clone()));
        }
    }
    agent
}
