//! A `[[forward]]`: a receiver or a program to which `listen` passes notifications on.

use std::path::Path;
use std::sync::Mutex;

use sansnmp_blocking::{ClientConfig, NotificationKind};
use serde::Deserialize;
use toml::Spanned;

use super::destination::{Traffic, seconds, with_destination};
use super::{Problem, Reader, Result, Text, User, each, oid, prefix, problem};
use crate::forward::{Action, Filter, Program, Rule, Target};

/// Each has a thread and a queue.
const MAX_FORWARDS: usize = 256;

with_destination! {
    pub struct Forward {
        target: Option<Text>,
        command: Option<Spanned<Vec<String>>>,
        r#match: Option<Match>,
        kind: Option<Text>,
        keep_community: Option<bool>,
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with the lists `trap` and `source`")]
struct Match {
    trap: Option<Vec<Text>>,
    source: Option<Vec<Text>>,
}

pub(super) fn rules(
    tables: &[Spanned<Forward>],
    users: &[User],
    reader: &mut Reader,
) -> Result<Vec<Rule>> {
    if let Some(extra) = tables.get(MAX_FORWARDS) {
        return Err(problem(extra, format!("a file may have {MAX_FORWARDS} [[forward]] tables")));
    }
    let rule = |(table, number): (&Spanned<Forward>, _)| {
        let forward = table.get_ref();
        let action = match (&forward.target, &forward.command) {
            (Some(target), None) => Action::Send(forward.target(target, users, reader)?.into()),
            (None, Some(command)) => Action::Run(forward.program(command, reader.folder)?),
            _ => return Err(problem(table, "a forward has either a target or a command")),
        };
        Ok(Rule { number, filter: filter(table, reader)?, action })
    };
    tables.iter().zip(1..).map(rule).collect()
}

pub(super) fn ignored_warning(table: &Spanned<Forward>) -> Problem {
    problem(table, "[[forward]] is ignored, since only `listen` receives notifications")
}

fn filter(table: &Spanned<Forward>, reader: &Reader) -> Result<Filter> {
    let Some(Match { trap, source }) = &table.get_ref().r#match else {
        return Ok(Filter::default());
    };
    if [trap, source].into_iter().flatten().any(Vec::is_empty) {
        return Err(problem(table, "an empty list matches nothing; leave it out to match all"));
    }
    let subtrees = each(trap, |text| oid(text.get_ref(), text, reader.names))?;
    Ok(Filter { subtrees, sources: each(source, prefix)? })
}

impl Forward {
    fn target(&self, target: &Text, users: &[User], reader: &mut Reader) -> Result<Target> {
        let destination = self.destination(target);
        let traffic = destination.notifications(&self.kind)?;
        let peer = destination.peer(traffic, users, reader)?;
        let mut config = ClientConfig::new(peer.auth);
        config.settings.timeout = peer.timeout.unwrap_or(config.settings.timeout);
        config.settings.retry = peer.retry.unwrap_or(config.settings.retry);
        config.validate().map_err(|error| problem(target, error))?;
        Ok(Target {
            label: destination.address()?.label(),
            address: peer.address,
            route: peer.route,
            kind: match traffic {
                Traffic::Informs => NotificationKind::Inform,
                _ => NotificationKind::Trap,
            },
            config,
            source: peer.source,
            keeps_community: self.keep_community.unwrap_or(true),
            resolved: Mutex::default(),
        })
    }

    /// A relative path starts at the config file's `folder`, and a bare name is looked up in PATH.
    fn program(&self, command: &Spanned<Vec<String>>, folder: &Path) -> Result<Program> {
        let texts =
            [&self.kind, &self.community, &self.user, &self.engine_id, &self.pin, &self.source];
        let has_others =
            self.version.is_some() || self.retries.is_some() || self.keep_community.is_some();
        if has_others || texts.iter().any(|it| it.is_some()) || !self.keys().is_empty() {
            return Err(problem(command, "a forward with a command takes only match and timeout"));
        }
        let words = command.get_ref();
        let Some((name, arguments)) = words.split_first().filter(|(name, _)| !name.is_empty())
        else {
            return Err(problem(command, "a command is a list of a program and its arguments"));
        };
        if words.iter().any(|word| word.contains('\0')) {
            return Err(problem(command, "a command cannot hold a NUL character"));
        }
        let path =
            if name.contains(std::path::is_separator) { folder.join(name) } else { name.into() };
        let timeout = self.timeout.as_ref().map_or(Ok(Program::DEFAULT_TIMEOUT), seconds)?;
        Ok(Program::new(path, arguments.to_vec(), timeout))
    }
}
