//! One `[[forward]]`: which notifications it takes, and where they go.

use std::net::SocketAddr;

use sansnmp_blocking::{Notification, Oid, Prefix};

use super::{Program, Target};

pub struct Rule {
    /// Its place among the file's `[[forward]]` tables, from 1.
    pub number: usize,
    pub filter: Filter,
    pub action: Action,
}

pub enum Action {
    Send(Box<Target>),
    Run(Program),
}

/// A list that is absent matches everything.
#[derive(Default, PartialEq)]
pub struct Filter {
    pub subtrees: Option<Vec<Oid>>,
    pub sources: Option<Vec<Prefix>>,
}

impl Filter {
    pub fn matches(&self, notification: &Notification) -> bool {
        let has_trap = |subtree| notification.trap_oid().is_some_and(|it| it.starts_with(subtree));
        let has_source = |prefix: &Prefix| prefix.contains(notification.source().ip());
        self.subtrees.as_ref().is_none_or(|all| all.iter().any(has_trap))
            && self.sources.as_ref().is_none_or(|all| all.iter().any(has_source))
    }
}

impl Rule {
    /// What the log calls it. A program's arguments are left out, since they may hold a secret.
    pub fn label(&self) -> String {
        match &self.action {
            Action::Send(target) => format!("forward {} to {}", self.number, target.label),
            Action::Run(program) => {
                format!("forward {} to {}", self.number, program.path.display())
            }
        }
    }

    pub fn is_secure(&self) -> bool {
        matches!(&self.action, Action::Send(target) if target.config.auth.is_tsm())
    }

    pub fn sends_to(&self, address: SocketAddr) -> bool {
        matches!(&self.action, Action::Send(target) if target.is_at(address))
    }

    pub fn has_same_destination(&self, other: &Self) -> bool {
        match (&self.action, &other.action) {
            (Action::Send(one), Action::Send(other)) => one.label == other.label,
            (Action::Run(one), Action::Run(other)) => {
                (&one.path, &one.arguments) == (&other.path, &other.arguments)
            }
            _ => false,
        }
    }

    /// Whether it sends the same notifications to the same destination in the same way.
    pub fn is_unchanged(&self, other: &Self) -> bool {
        let is_sent_alike = match (&self.action, &other.action) {
            (Action::Send(one), Action::Send(other)) => {
                (one.kind, &one.config) == (other.kind, &other.config)
            }
            _ => true,
        };
        is_sent_alike && self.has_same_destination(other) && self.filter == other.filter
    }
}
