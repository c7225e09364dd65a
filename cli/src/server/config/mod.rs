//! The `--config` file, which docs/serving.md describes.
//!
//! Any text in it may be a secret in the wrong place, so an error gives a line and quotes only what
//! [`redacted_errors`] allows.

mod certificate;
mod destination;
mod forward;
mod keys;
mod proxy;
mod redacted_errors;
mod sink;
mod view;

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::Path;

use sansnmp_blocking::agent::SystemConfig;
use sansnmp_blocking::tls::Certificates;
use sansnmp_blocking::v3::UsmUserConfig;
use sansnmp_blocking::{EngineId, Oid, Prefix, Version};
use serde::Deserialize;
use toml::{Spanned, Value};

use self::keys::{Keys, with_keys};
use super::unmatched_exclusions::Exclusion;
use super::{Access, Identity, Member, Role, Server};
use crate::args::certificates::CertificateFlags;
use crate::exit::{self, Stop};
use crate::oid_names::Names;
use crate::toml_file::{self, Problem, Result, problem};
use crate::{args, files, log};

const VERSION: i64 = 1;
const MAX_MEBIBYTES: u64 = 1;

type Text = Spanned<String>;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    #[serde(rename = "version")]
    _version: i64,
    contexts: Vec<Text>,
    allow: Option<Vec<Text>>,
    versions: Option<Vec<Spanned<Value>>>,
    authentication_traps: bool,
    remote_config: bool,
    system: Option<System>,
    community: Vec<Community>,
    user: Vec<User>,
    certificate: Vec<Spanned<certificate::Certificate>>,
    sink: Vec<sink::Sink>,
    proxy: Vec<proxy::Proxy>,
    forward: Vec<Spanned<forward::Forward>>,
    view: BTreeMap<String, view::Subtrees>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct System {
    description: Option<Text>,
    object_id: Option<Text>,
    contact: Option<Text>,
    name: Option<Text>,
    location: Option<Text>,
    services: Option<Spanned<u8>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Community {
    name: Text,
    context: Option<Text>,
    allow: Option<Vec<Text>>,
    #[serde(default)]
    write: bool,
    view: Option<Text>,
    write_view: Option<Text>,
}

with_keys! {
    struct User {
        name: Text,
        contexts: Option<Vec<Text>>,
        allow: Option<Vec<Text>>,
        traps_from: Option<Vec<Text>>,
        write: Option<bool>,
        admin: Option<Spanned<bool>>,
        view: Option<Text>,
        write_view: Option<Text>,
    }
}

/// The server has `certificates` if it listens on TLS or DTLS.
pub fn load(
    path: &Path,
    server: &Server,
    role: Role,
    certificates: Option<Certificates>,
    names: &Names,
) -> exit::Result<Access> {
    let bytes = files::read(path, MAX_MEBIBYTES)?;
    let locate = toml_file::line_locator(path, &bytes);
    let mut reader = Reader {
        role,
        engine_id: server.known_engine_id(role),
        names,
        flags: &server.certificates,
        folder: path.parent().unwrap_or(path),
        warnings: Vec::new(),
        exclusions: Vec::new(),
        sources: Vec::new(),
        undeclared_contexts: Vec::new(),
        subtree_budget: view::MAX_ADDED_SUBTREES,
    };
    // A whole message could quote a password.
    let file = toml_file::parse(&bytes, VERSION, redacted_errors::toml_message);
    let access = file.and_then(|file| reader.access(&file, certificates));
    let mut access = access.map_err(|problem| Stop::usage(locate(problem)))?;
    access.exclusions =
        reader.exclusions.into_iter().map(|(it, miss)| (it, locate(miss))).collect();
    access.undeclared_contexts =
        reader.undeclared_contexts.into_iter().map(|(it, miss)| (it, locate(miss))).collect();
    reader.warnings.into_iter().for_each(|warning| log::warn(&locate(warning)));
    Ok(access)
}

struct Reader<'a> {
    role: Role,
    /// The server's own, if that is known.
    engine_id: Option<EngineId>,
    names: &'a Names,
    flags: &'a CertificateFlags,
    folder: &'a Path,
    warnings: Vec<Problem>,
    exclusions: Vec<(Exclusion, Problem)>,
    undeclared_contexts: Vec<(String, Problem)>,
    /// The local addresses that sinks, proxies and forwards send from.
    sources: Vec<SocketAddr>,
    subtree_budget: usize,
}

impl Reader<'_> {
    fn access(&mut self, file: &File, mut certificates: Option<Certificates>) -> Result<Access> {
        let mut access = Access {
            views: file
                .view
                .iter()
                .map(|(name, it)| Ok((name.clone(), self.view(it)?)))
                .collect::<Result<_>>()?,
            system: file.system.as_ref().map(|system| system.config(self.names)).transpose()?,
            allow: each(&file.allow, prefix)?,
            versions: each(&file.versions, version)?,
            authentication_traps: file.authentication_traps,
            remote_config: file.remote_config,
            ..Access::default()
        };
        let mut undeclared = Vec::new();
        let mut context = |text: &Text| {
            let name = context_name(text)?;
            if !file.contexts.contains(text) {
                let message = "no recording has that context, so it serves the agent's own objects; \
                    if that is meant, list it in `contexts` at the top of the file";
                undeclared.push((name.clone(), problem(text, message)));
            }
            access.contexts.insert(name.clone());
            Ok(name)
        };
        file.contexts.iter().try_for_each(|name| context(name).map(drop))?;
        let mut members = Vec::new();
        for Community { name, context: named, allow, write, view, write_view } in &file.community {
            let context = named.as_ref().map(&mut context).transpose()?.unwrap_or_default();
            let identity = Identity::Community { name: name.get_ref().clone().into(), context };
            let member = Member { allow: each(allow, prefix)?, ..Member::new(identity, *write) };
            members.push((name.span().start, file.grant(member, view, write_view)?));
        }
        for user in &file.user {
            let Some(member) = self.user(user, file)? else { continue };
            let contexts = each(&user.contexts, &mut context)?.map(FromIterator::from_iter);
            let member = Member { contexts, allow: each(&user.allow, prefix)?, ..member };
            members
                .push((user.name.span().start, file.grant(member, &user.view, &user.write_view)?));
        }
        for entry in &file.certificate {
            let (at, entry) = (certificate::Certificate::position(entry), entry.get_ref());
            let Some(certificates) = &mut certificates else {
                self.warnings.push(Problem(
                    at,
                    "[[certificate]] is ignored, since no address is for tls: or dtls:".into(),
                ));
                break;
            };
            let member = Member::new(entry.identity(at, self.folder, certificates)?, entry.write);
            let contexts = each(&entry.contexts, &mut context)?.map(FromIterator::from_iter);
            let member =
                file.grant(Member { contexts, ..member }, &entry.view, &entry.write_view)?;
            members.push((at, member));
        }
        access.certificates = certificates;
        self.undeclared_contexts = undeclared;
        let uses_vacm = self.role == Role::Agent
            && (file.remote_config || members.iter().any(|it| it.1.is_restricted()));
        for (at, member) in members {
            if uses_vacm && matches!(member.identity, Identity::Certificate { name: None, .. }) {
                return Err(Problem(
                    at,
                    "a certificate needs a name in a file that has views or contexts, or remote_config".into(),
                ));
            }
            access.add(member).map_err(|message| Problem(at, message))?;
        }
        if self.role == Role::Listen {
            self.warnings.extend(file.proxy.first().map(proxy::Proxy::ignored_warning));
            self.warnings.extend(file.sink.first().map(sink::Sink::ignored_warning));
            access.forwards = forward::rules(&file.forward, &file.user, self)?;
            return Ok(access);
        }
        self.warnings.extend(file.forward.first().map(forward::ignored_warning));
        for sink in &file.sink {
            access.sinks.push(sink.recipient(&file.user, self)?);
        }
        for proxy in &file.proxy {
            let forwarding = proxy.forwarding(&access.proxies, &file.user, self)?;
            access.contexts.extend(forwarding.scope.context().map(String::from));
            access.proxies.push(forwarding);
        }
        Ok(access)
    }

    /// `None` for a user that only `listen` can tell apart.
    fn user(&mut self, user: &User, file: &File) -> Result<Option<Member>> {
        let (name, written) = (&user.name, user.keys());
        let mut traps_from = each(&user.traps_from, engine_id)?;
        let engine = match traps_from.as_deref() {
            None => self.engine_id,
            Some([only]) => Some(*only),
            Some(_) if written.is_localized() => {
                return Err(problem(
                    name,
                    "a localised key is valid for one engine, so traps_from must name one",
                ));
            }
            Some(_) => None,
        };
        let config = UsmUserConfig::new(name.get_ref());
        let advice = "give -e, or traps_from for a sender of traps";
        let config = match written.read(name, engine, advice)? {
            Keys::None => config,
            Keys::Master(keys) => config.with_master_keys(keys),
            Keys::Localized(keys) => config.with_localized_keys(keys),
        };
        if self.role == Role::Agent && traps_from.take().is_some() {
            let is_shared = file.user.iter().filter(|other| other.name == *name).count() > 1;
            if is_shared || (written.is_localized() && engine != self.engine_id) {
                let message =
                    "the agent ignores this user, since traps_from ties it to other engines";
                self.warnings.push(problem(name, message));
                return Ok(None);
            }
        } else if self.role == Role::Listen && written.is_localized() {
            traps_from = Some(engine.into_iter().collect());
        }
        let admin = user.admin.as_ref().filter(|it| *it.get_ref());
        match admin {
            Some(admin) if !config.security_level().requires_priv() => {
                return Err(problem(admin, "an admin must be at authPriv: give it both keys"));
            }
            Some(admin) if self.role == Role::Agent && !file.remote_config => {
                self.warnings
                    .push(problem(admin, "admin has no effect without remote_config = true"));
            }
            _ => {}
        }
        let member = Member::new(Identity::User(config.into()), user.write == Some(true));
        Ok(Some(Member { traps_from, is_admin: admin.is_some(), ..member }))
    }
}

impl File {
    fn grant(&self, member: Member, read: &Option<Text>, write: &Option<Text>) -> Result<Member> {
        if let Some(name) = write.as_ref().filter(|_| !member.may_write) {
            return Err(problem(name, "write_view needs write = true"));
        }
        Ok(Member { view: self.view_name(read)?, write_view: self.view_name(write)?, ..member })
    }

    /// The name, if the file has such a view.
    fn view_name(&self, text: &Option<Text>) -> Result<Option<String>> {
        let Some(text) = text else { return Ok(None) };
        let name = text.get_ref();
        if self.view.contains_key(name) {
            return Ok(Some(name.clone()));
        }
        let is_community = self.community.iter().any(|community| community.name == *text);
        let is_typo = redacted_errors::is_typo(name, self.view.keys().map(String::as_str));
        Err(match is_typo && !is_community {
            true => problem(text, format!("there is no [view.{name}]")),
            false => problem(text, "there is no view of that name"),
        })
    }
}

fn each<T, U>(list: &Option<Vec<T>>, read: impl FnMut(&T) -> Result<U>) -> Result<Option<Vec<U>>> {
    list.as_ref().map(|list| list.iter().map(read).collect()).transpose()
}

fn prefix(text: &Text) -> Result<Prefix> {
    text.get_ref().parse().map_err(|error| problem(text, error))
}

fn engine_id(text: &Text) -> Result<EngineId> {
    args::engine_id(text.get_ref())
        .map_err(|why| problem(text, format!("an engine ID is invalid: {why}")))
}

fn version(value: &Spanned<Value>) -> Result<Version> {
    let version = match value.get_ref() {
        Value::String(text) => args::version(text),
        Value::Integer(number) => args::version(&number.to_string()),
        _ => None,
    };
    version.map(Into::into).ok_or_else(|| problem(value, r#"a version is "1", "2c" or "3""#))
}

fn context_name(text: &Text) -> Result<String> {
    // RFC 3415: vacmContextName.
    at_most(text, 32)
}

fn at_most(text: &Text, max: usize) -> Result<String> {
    let fitting = Some(text.get_ref().clone()).filter(|text| text.len() <= max);
    fitting.ok_or_else(|| problem(text, format!("the text is longer than {max} bytes")))
}

fn oid(text: &str, at: &Text, names: &Names) -> Result<Oid> {
    names.parse(text).map_err(|_| problem(at, redacted_errors::no_oid(at.get_ref(), names)))
}

impl System {
    fn config(&self, names: &Names) -> Result<SystemConfig> {
        let mut config = SystemConfig::default();
        for (field, text) in [
            (&mut config.description, &self.description),
            (&mut config.contact, &self.contact),
            (&mut config.name, &self.name),
            (&mut config.location, &self.location),
        ] {
            if let Some(text) = text {
                // RFC 2579: DisplayString.
                *field = at_most(text, 255)?;
            }
        }
        if let Some(text) = &self.object_id {
            config.object_id = oid(text.get_ref(), text, names)?;
        }
        if let Some(services) = &self.services {
            config.services = Some(*services.get_ref())
                .filter(|&bits| bits <= 127)
                .ok_or_else(|| problem(services, "services must be from 0 to 127"))?;
        }
        Ok(config)
    }
}
