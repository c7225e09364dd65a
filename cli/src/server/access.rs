//! Access control, notification sinks, proxies and forwards, from the flags or the config file.

use std::collections::{BTreeMap, BTreeSet};

use sansnmp_blocking::agent::{
    AccessBuilder, AgentChange, CommunityConfig, ConfigTables, Sink, SystemConfig,
};
use sansnmp_blocking::notification::ReceiverChange;
use sansnmp_blocking::tls::{Certificates, Mapping};
use sansnmp_blocking::v3::UsmUserConfig;
use sansnmp_blocking::{EngineId, Prefix, SecurityModel, StorageType, VacmBuilder, Version, View};

use super::forwarding::{self, Forwarding};
use super::unmatched_exclusions::Exclusion;
use crate::forward::Rule;
use crate::log;
use crate::recordings::{self, Named};

// Managers' rows refer to views and groups by name, so those must not change as the file does. The
// names that the file does not give are ones that a manager will not choose by chance.
const EVERYTHING: &str = "(everything)";
const SINKS: &str = "(sinks)";

#[derive(Default)]
pub struct Access {
    pub members: Vec<Member>,
    pub views: Vec<(String, View)>,
    /// Each with the warning to give if it matches no row.
    pub exclusions: Vec<(Exclusion, String)>,
    pub contexts: BTreeSet<String>,
    /// Those that only a member of the file names, each with the warning to give if a folder lacks it.
    pub undeclared_contexts: Vec<(String, String)>,
    pub system: Option<SystemConfig>,
    /// The sources that are accepted, if not all.
    pub allow: Option<Vec<Prefix>>,
    /// The versions that are accepted, if not all.
    pub versions: Option<Vec<Version>>,
    pub sinks: Vec<Recipient>,
    pub proxies: Vec<Forwarding>,
    pub forwards: Vec<Rule>,
    /// Those of `--data-dir`, each of which has a context to itself.
    pub recordings: Vec<Named>,
    pub authentication_traps: bool,
    /// Whether the configuration tables are served.
    pub remote_config: bool,
    /// Ours and those trusted, if any address is for TLS or DTLS.
    pub certificates: Option<Certificates>,
}

pub struct Member {
    pub identity: Identity,
    pub may_write: bool,
    /// Whether it may use the configuration tables.
    pub is_admin: bool,
    /// What it may read, if not everything.
    pub view: Option<String>,
    /// What it may write, if not what it may read.
    pub write_view: Option<String>,
    /// The contexts that it may use, if not all.
    pub contexts: Option<BTreeSet<String>>,
    /// Where it may send from, if not anywhere.
    pub allow: Option<Vec<Prefix>>,
    /// The engines whose traps it may send, if not all.
    pub traps_from: Option<Vec<EngineId>>,
}

pub enum Identity {
    Community {
        name: Vec<u8>,
        context: String,
    },
    User(Box<UsmUserConfig>),
    /// With no `name`, whichever the mappings give.
    Certificate {
        name: Option<String>,
        mappings: Vec<Mapping>,
    },
}

/// A sink, and who it is to VACM.
pub struct Recipient {
    pub sink: Sink,
    pub name: Vec<u8>,
    pub model: SecurityModel,
}

impl Identity {
    fn security_name(&self) -> (&[u8], SecurityModel) {
        match self {
            Self::Community { name, .. } => (name, SecurityModel::Any),
            Self::User(user) => (user.name(), SecurityModel::Usm),
            Self::Certificate { name, .. } => {
                (name.as_deref().unwrap_or("").as_bytes(), SecurityModel::Tsm)
            }
        }
    }
}

/// The name in VACM of one of the file's views, or of everything. An empty name there means no view.
fn view_name(name: Option<&String>) -> String {
    match name {
        None => EVERYTHING.into(),
        Some(name) if name.is_empty() || name.starts_with('(') => format!("({name}) "),
        Some(name) => name.clone(),
    }
}

impl Member {
    pub fn new(identity: Identity, may_write: bool) -> Self {
        Self {
            identity,
            may_write,
            is_admin: false,
            view: None,
            write_view: None,
            contexts: None,
            allow: None,
            traps_from: None,
        }
    }

    /// `user` with this member's sources and engines.
    pub fn limit(&self, user: &UsmUserConfig) -> UsmUserConfig {
        let user = self.allow.clone().into_iter().fold(user.clone(), UsmUserConfig::allow);
        self.traps_from.clone().into_iter().fold(user, UsmUserConfig::traps_from)
    }

    pub fn is_restricted(&self) -> bool {
        self.view.is_some() || self.write_view.is_some() || self.contexts.is_some()
    }

    /// Makes it the only member of a group (RFC 3415). A sink of its name is notified of everything.
    fn add_to(&self, vacm: VacmBuilder) -> VacmBuilder {
        let (name, model) = self.identity.security_name();
        let kind = match model {
            SecurityModel::Usm => "user",
            SecurityModel::Tsm => "certificate",
            _ => "community",
        };
        let group = &format!("{kind}:{}", name.escape_ascii());
        let grant = |entry: AccessBuilder| {
            let entry = entry.read_view(view_name(self.view.as_ref())).notify_view(EVERYTHING);
            match self.may_write {
                true => {
                    entry.write_view(view_name(self.write_view.as_ref().or(self.view.as_ref())))
                }
                false => entry,
            }
        };
        let vacm = vacm.group(name, model, group);
        let Some(contexts) = &self.contexts else {
            return vacm.access(group, |entry| grant(entry.context_prefix("")));
        };
        let vacm = match contexts.contains("") {
            true => vacm,
            false => vacm.access(group, |entry| entry.notify_view(EVERYTHING)),
        };
        contexts
            .iter()
            .fold(vacm, |vacm, name| vacm.access(group, |entry| grant(entry.context(name))))
    }
}

impl Access {
    /// Whether a member has the same name as `member`, and is not tied to other engines.
    pub fn has(&self, member: &Member) -> bool {
        let name = member.identity.security_name();
        let mut same_named =
            self.members.iter().filter(|known| known.identity.security_name() == name);
        same_named.any(|known| match (&known.traps_from, &member.traps_from) {
            (Some(theirs), Some(ours)) => ours.iter().any(|engine| theirs.contains(engine)),
            (theirs, ours) => theirs.is_none() && ours.is_none(),
        })
    }

    pub fn add(&mut self, member: Member) -> Result<(), String> {
        match &member.identity {
            Identity::Certificate { name: None, .. } => {}
            Identity::Certificate { .. } if self.has(&member) => {
                return Err("that name is given twice; `trust` takes a list".into());
            }
            _ if self.has(&member) => return Err("a community or user is given twice".into()),
            Identity::Community { name, .. } if name.is_empty() => {
                return Err("the community is empty".into());
            }
            Identity::Community { .. } | Identity::Certificate { .. } => {}
            Identity::User(user) => user.validate().map_err(|error| {
                // The name may be a password in the wrong place.
                error.to_string().replace(&format!("user \"{}\": ", user.name().escape_ascii()), "")
            })?,
        }
        self.members.push(member);
        Ok(())
    }

    /// Gives each recording its community. What has been configured under its name takes precedence.
    pub fn add_recordings(&mut self, found: Vec<Named>, may_write: bool) {
        let communities = self.members.iter().filter_map(|member| match &member.identity {
            Identity::Community { name, context } => Some((name.clone(), context.clone())),
            _ => None,
        });
        let communities: BTreeMap<_, _> = communities.collect();
        for recording in found {
            let Named { path, community, context } = &recording;
            if self.has_proxy_in(context) {
                recordings::skip(path, "a [[proxy]] has its context");
                continue;
            }
            match communities.get(community.as_bytes()) {
                Some(configured) if configured != context => log::warn(&format!(
                    "the community of {} does not reach it, since -c or the config gives that community another context",
                    path.display()
                )),
                None if !community.is_empty() => {
                    let (name, context) = (community.clone().into(), context.clone());
                    self.members
                        .push(Member::new(Identity::Community { name, context }, may_write));
                }
                _ => {}
            }
            self.recordings.push(recording);
        }
    }

    /// Keeps each `earlier` recording whose file is gone while its context is still named, though
    /// without its community. Else those who were given that recording would get the agent's own
    /// objects. Warns of each other context that looks as if it were meant to be a recording's.
    pub fn guard_missing_recordings(&mut self, earlier: impl Iterator<Item = Named>) {
        let present: BTreeSet<_> = self.recordings.iter().map(|it| it.context.clone()).collect();
        let is_missing = |context: &String| {
            !context.is_empty() && !present.contains(context) && !self.has_proxy_in(context)
        };
        let kept: Vec<_> = earlier
            .filter(|it| self.contexts.contains(&it.context) && is_missing(&it.context))
            .collect();
        for (context, warning) in &self.undeclared_contexts {
            if is_missing(context) && kept.iter().all(|it| it.context != *context) {
                log::warn(warning);
            }
        }
        self.recordings.extend(kept);
    }

    fn has_proxy_in(&self, context: &str) -> bool {
        self.proxies.iter().any(|it| it.scope.context() == Some(context))
    }

    /// Warns of each proxy whose context nobody may use. A community that misspells it would get the
    /// agent's own objects, and no error.
    pub fn warn_of_unreachable_proxies(&self) {
        let own_contexts = self.own_contexts();
        for Forwarding { scope, target, .. } in self.proxies.iter().filter(|_| !self.remote_config)
        {
            let reaches = |member: &Member, name: &str| match &member.identity {
                Identity::Community { context, .. } => context == name,
                _ => member.contexts.as_ref().is_none_or(|all| all.contains(name)),
            };
            let names = scope.contexts(&self.proxies, &own_contexts);
            if !names.iter().any(|name| self.members.iter().any(|it| reaches(it, name))) {
                log::warn(&format!(
                    "nobody can use the proxy to {target}, since no community or user has its context"
                ));
            }
        }
    }

    /// Warns if the allowed versions exclude every configured community, user and certificate.
    pub fn warn_if_versions_exclude_all(&self) {
        let Some(versions) = self.versions.as_ref().filter(|it| !it.is_empty()) else { return };
        let is_accepted = |member: &Member| {
            let is_user = !matches!(member.identity, Identity::Community { .. });
            versions.iter().any(|&version| (version == Version::V3) == is_user)
        };
        let Some(first) = self.members.first() else { return };
        let (kind, lacking) = match first.identity {
            _ if self.members.iter().any(is_accepted) => return,
            Identity::User(_) => ("user", "3"),
            Identity::Certificate { .. } => ("certificate", "3"),
            Identity::Community { .. } => ("community", "1 and 2c"),
        };
        log::warn(&format!("no {kind} is let in, since the allowed versions lack {lacking}"));
    }

    /// What the addresses for TLS and DTLS are bound with.
    pub fn mapped_certificates(&self) -> Option<Certificates> {
        let mut all = self.certificates.clone()?;
        for Member { identity, may_write, .. } in &self.members {
            let Identity::Certificate { mappings, .. } = identity else { continue };
            let grant =
                |it: &Mapping| if *may_write { it.clone().read_write() } else { it.clone() };
            all = mappings.iter().map(grant).fold(all, Certificates::map);
        }
        Some(all)
    }

    /// Gives an agent all of this. With `remote_config` it serves `tables`.
    pub fn configure_agent(&self, agent: AgentChange, tables: ConfigTables) -> AgentChange {
        // The file is the place to change its rows, but for its users' keys.
        let mut agent = agent.clear().storage_type(StorageType::ReadOnly);
        if self.remote_config || self.members.iter().any(Member::is_restricted) {
            agent = agent.vacm(|vacm| self.add_to(vacm));
        }
        for member in &self.members {
            agent = match &member.identity {
                Identity::Community { name, context } => {
                    let community = match member.may_write {
                        true => CommunityConfig::read_write(name).context(context),
                        false => CommunityConfig::read_only(name).context(context),
                    };
                    let sources = member.allow.clone().into_iter();
                    let community = sources.fold(community, CommunityConfig::allow);
                    agent.storage_type(StorageType::ReadOnly).community_config(community)
                }
                Identity::User(user) => {
                    let limited = member.limit(user);
                    let limited = if member.may_write { limited.read_write() } else { limited };
                    let granted =
                        if member.is_admin { ConfigTables::ALL } else { ConfigTables::NONE };
                    let agent =
                        agent.storage_type(StorageType::Permanent).usm_user("", |_| limited);
                    agent.grant(user.name(), SecurityModel::Usm, granted)
                }
                Identity::Certificate { .. } => agent,
            };
        }
        let agent = self.contexts.iter().fold(agent, AgentChange::context);
        let agent = forwarding::configure(agent, &self.proxies, &self.own_contexts());
        let agent = self.sinks.iter().fold(agent, |agent, it| agent.sink(it.sink.clone()));
        let agent = self.allow.clone().into_iter().fold(agent, AgentChange::allow);
        let agent = self.versions.iter().fold(agent, |agent, it| agent.versions(it));
        agent
            .config_tables(if self.remote_config { tables } else { ConfigTables::NONE })
            .authentication_traps(self.authentication_traps)
            .system(self.system.clone().unwrap_or_default())
    }

    /// The contexts that are not a recording's.
    fn own_contexts(&self) -> Vec<&str> {
        let mut all: BTreeSet<_> = self.contexts.iter().map(String::as_str).chain([""]).collect();
        self.recordings.iter().for_each(|it| _ = all.remove(it.context.as_str()));
        all.into_iter().collect()
    }

    /// Gives a receiver the communities, the users and the server-wide limits.
    pub fn configure_receiver(&self, receiver: ReceiverChange) -> ReceiverChange {
        let receiver = self.members.iter().fold(receiver.clear(), |receiver, member| {
            match (&member.identity, &member.allow) {
                (Identity::Community { name, .. }, None) => receiver.community(name),
                (Identity::Community { name, .. }, Some(sources)) => {
                    receiver.community_from(name, sources.clone())
                }
                (Identity::User(user), _) => receiver.usm_user("", |_| member.limit(user)),
                (Identity::Certificate { .. }, _) => receiver,
            }
        });
        let receiver = self.allow.clone().into_iter().fold(receiver, ReceiverChange::allow);
        self.versions.iter().fold(receiver, |receiver, it| receiver.versions(it))
    }

    fn add_to(&self, mut vacm: VacmBuilder) -> VacmBuilder {
        vacm = vacm
            .view(EVERYTHING, |view| (0..=2).fold(view, |view, arc| view.include([arc].into())));
        for (name, view) in &self.views {
            vacm = vacm.view(view_name(Some(name)), |_| view.clone());
        }
        vacm = self.members.iter().fold(vacm, |vacm, member| member.add_to(vacm));
        let mut grouped: Vec<_> =
            self.members.iter().map(|it| it.identity.security_name()).collect();
        for Recipient { name, model, .. } in &self.sinks {
            if !grouped.contains(&(name, *model)) {
                grouped.push((name, *model));
                vacm = vacm.group(name, *model, SINKS);
            }
        }
        vacm.access(SINKS, |entry| entry.context_prefix("").notify_view(EVERYTHING))
    }
}
