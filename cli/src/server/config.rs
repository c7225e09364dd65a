//! The `--config` file, which docs/serving.md describes.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::Path;
use std::str::FromStr;

use sansnmp_blocking::agent::SystemConfig;
use sansnmp_blocking::{Oid, View};
use serde::Deserialize;
use toml::Spanned;

use super::{Access, Member, Who};
use crate::args::Passwords;
use crate::exit::{self, Stop};
use crate::files;
use crate::names::Names;

const VERSION: i64 = 1;
const MAX_MEBIBYTES: u64 = 1;

type Text = Spanned<String>;

/// Read alone first, since a later version's keys would be errors that hide the cause.
#[derive(Deserialize)]
struct Header {
    version: Option<Spanned<i64>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    #[serde(rename = "version")]
    _version: i64,
    contexts: Vec<Text>,
    system: Option<System>,
    community: Vec<Community>,
    user: Vec<User>,
    view: BTreeMap<String, Subtrees>,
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
    #[serde(default)]
    write: bool,
    view: Option<Text>,
    write_view: Option<Text>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct User {
    name: Text,
    auth_protocol: Option<Text>,
    auth_password: Option<Text>,
    priv_protocol: Option<Text>,
    priv_password: Option<Text>,
    contexts: Option<Vec<Text>>,
    #[serde(default)]
    write: bool,
    view: Option<Text>,
    write_view: Option<Text>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Subtrees {
    include: Vec<Text>,
    exclude: Vec<Text>,
}

/// What is wrong, and at which byte of the file.
struct Problem(usize, String);

type Result<T> = std::result::Result<T, Problem>;

fn problem<T>(at: &Spanned<T>, message: impl Display) -> Problem {
    Problem(at.span().start, message.to_string())
}

pub fn load(path: &Path, names: &Names) -> exit::Result<Access> {
    let bytes = files::read(path, MAX_MEBIBYTES)?;
    parse(&bytes, names).map_err(|Problem(at, message)| {
        let line = 1 + line_index(&bytes, at);
        Stop::wrong_call(format!("{}, line {line}: {message}", path.display()))
    })
}

fn line_index(bytes: &[u8], at: usize) -> usize {
    bytes.iter().take(at).filter(|&&byte| byte == b'\n').count()
}

fn parse(bytes: &[u8], names: &Names) -> Result<Access> {
    let text = str::from_utf8(bytes)
        .map_err(|error| Problem(error.valid_up_to(), "it is not UTF-8; save it as that".into()))?;
    // The whole error would quote the line, which may hold a password.
    let malformed = |error: toml::de::Error| {
        let at = error.span().unwrap_or_default().start;
        let line = text.split('\n').nth(line_index(bytes, at)).unwrap_or_default();
        let hint = if line.contains(['\u{a0}', '“', '”', '‘', '’']) {
            "; the line has a no-break space or a curly quote, so retype it"
        } else {
            ""
        };
        Problem(at, format!("{}{hint}", error.message()))
    };
    let Header { version } = toml::from_str(text).map_err(malformed)?;
    if let Some(other) = version.filter(|version| *version.get_ref() != VERSION) {
        return Err(problem(&other, format!("this release reads only version {VERSION}")));
    }
    let file: File = toml::from_str(text).map_err(malformed)?;

    let mut views = Views(BTreeMap::new());
    for (name, subtrees) in &file.view {
        let view = subtrees.view(names)?;
        for subtree in view.repeated_subtrees() {
            crate::log::say(&format!(
                "warning: the view {name:?} has {subtree} twice; exclude counts over include"
            ));
        }
        views.0.insert(name, view);
    }
    let system = file.system.as_ref().map(|system| system.config(names)).transpose()?;
    let mut access = Access { system, ..Access::default() };
    let mut context = |name: &Text| {
        // RFC 3415: vacmContextName.
        let name = at_most(name, 32)?;
        access.contexts.insert(name.clone());
        Ok(name)
    };
    file.contexts.iter().try_for_each(|name| context(name).map(drop))?;
    let mut members = Vec::new();
    for Community { name, context: named, write, view, write_view } in &file.community {
        let context = named.as_ref().map(&mut context).transpose()?.unwrap_or_default();
        let who = Who::Community { name: name.get_ref().clone().into(), context };
        members.push((name, views.grant(Member::new(who, *write), view, write_view)?));
    }
    for user in &file.user {
        let passwords = Passwords {
            auth: key("auth", &user.auth_protocol, &user.auth_password)?,
            privacy: key("priv", &user.priv_protocol, &user.priv_password)?,
        };
        let who = Who::User(passwords.served_user(user.name.get_ref()).into());
        let contexts = user.contexts.as_ref().map(|all| all.iter().map(&mut context).collect());
        let member = Member { contexts: contexts.transpose()?, ..Member::new(who, user.write) };
        members.push((&user.name, views.grant(member, &user.view, &user.write_view)?));
    }
    for (name, member) in members {
        access.add(member).map_err(|message| problem(name, message))?;
    }
    Ok(access)
}

fn key<P: FromStr<Err: Display>>(
    kind: &str,
    protocol: &Option<Text>,
    password: &Option<Text>,
) -> Result<Option<(P, Vec<u8>)>> {
    match (protocol, password) {
        (None, None) => Ok(None),
        (Some(name), Some(password)) => {
            let protocol = name.get_ref().parse().map_err(|error| problem(name, error))?;
            Ok(Some((protocol, password.get_ref().clone().into())))
        }
        (Some(alone), None) | (None, Some(alone)) => {
            Err(problem(alone, format!("give both {kind}_protocol and {kind}_password")))
        }
    }
}

fn at_most(text: &Text, max: usize) -> Result<String> {
    let fitting = Some(text.get_ref().clone()).filter(|text| text.len() <= max);
    fitting.ok_or_else(|| problem(text, format!("the text is longer than {max} bytes")))
}

fn oid(text: &str, at: &Text, names: &Names) -> Result<Oid> {
    names.parse(text).map_err(|_| problem(at, format!("{:?} is not an OID", at.get_ref())))
}

struct Views<'a>(BTreeMap<&'a str, View>);

impl Views<'_> {
    fn grant(&self, member: Member, read: &Option<Text>, write: &Option<Text>) -> Result<Member> {
        if let Some(name) = write.as_ref().filter(|_| !member.may_write) {
            return Err(problem(name, "write_view needs write = true"));
        }
        Ok(Member { view: self.find(read)?, write_view: self.find(write)?, ..member })
    }

    fn find(&self, name: &Option<Text>) -> Result<Option<View>> {
        let Some(name) = name else { return Ok(None) };
        let view = self.0.get(name.get_ref().as_str()).cloned();
        view.map(Some).ok_or_else(|| problem(name, format!("there is no [view.{name}]")))
    }
}

impl Subtrees {
    fn view(&self, names: &Names) -> Result<View> {
        let mut view = View::new();
        for text in &self.include {
            let (oid, mask) = family(text, names)?;
            view = view.include_masked(oid, mask);
        }
        for text in &self.exclude {
            let (oid, mask) = family(text, names)?;
            view = view.exclude_masked(oid, mask);
        }
        Ok(view)
    }
}

/// An OID, and the mask that lets each arc written `*` be anything.
fn family(text: &Text, names: &Names) -> Result<(Oid, Vec<u8>)> {
    let parts: Vec<&str> = text.get_ref().split('.').collect();
    let plain: Vec<&str> = parts.iter().map(|&part| if part == "*" { "0" } else { part }).collect();
    let oid = oid(&plain.join("."), text, names)?;
    let mut mask = Vec::new();
    // From the end, since a name at the start stands for several arcs.
    for (arc, _) in (0..oid.len()).rev().zip(parts.iter().rev()).filter(|(_, part)| **part == "*") {
        mask.resize(mask.len().max(arc / 8 + 1), 0xff);
        mask[arc / 8] &= !(0x80 >> (arc % 8));
    }
    Ok((oid, mask))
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
