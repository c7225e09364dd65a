//! Which MIB files are loaded: `-m`, `-M`, `-P`, and their variables and tokens.

use std::env;
use std::path::PathBuf;

use sansnmp_mib::Loader;
use sansnmp_mib::internal::{LoadOrder, in_order, module_if_found};

use super::options::Invocation;
use super::{Tool, errors};
use crate::oid_names::{Input, Names, is_path, with_cache};

/// What Debian's build of net-snmp loads, in its order.
const DEFAULT_MODULES: &str = "SNMPv2-MIB:IF-MIB:IP-MIB:TCP-MIB:UDP-MIB:HOST-RESOURCES-MIB:\
    NOTIFICATION-LOG-MIB:DISMAN-EVENT-MIB:DISMAN-SCHEDULE-MIB:HOST-RESOURCES-TYPES:MTA-MIB:\
    NETWORK-SERVICES-MIB:UCD-DISKIO-MIB:UCD-DLMOD-MIB:LM-SENSORS-MIB:UCD-SNMP-MIB:UCD-DEMO-MIB:\
    SNMP-TARGET-MIB:NET-SNMP-AGENT-MIB:SNMP-FRAMEWORK-MIB:SNMP-MPD-MIB:SNMP-USER-BASED-SM-MIB:\
    SNMP-VIEW-BASED-ACM-MIB:SNMP-COMMUNITY-MIB:IPV6-ICMP-MIB:IPV6-MIB:IPV6-TCP-MIB:IPV6-UDP-MIB:\
    IP-FORWARD-MIB:NET-SNMP-PASS-MIB:NET-SNMP-EXTEND-MIB:SNMP-NOTIFICATION-MIB:SNMPv2-TM:\
    NET-SNMP-VACM-MIB";

const DEFAULT_FOLDERS: &str =
    "$HOME/.snmp/mibs:/usr/share/snmp/mibs:/usr/share/snmp/mibs/iana:/usr/share/snmp/mibs/ietf";

/// Loads only the modules that net-snmp would, since scripts parse `iso.3.6` where it has no name.
pub fn load(invocation: &Invocation, input: Input) -> Names {
    let modules = list(invocation, 'm', "mibs", DEFAULT_MODULES);
    let is_default = |name: &str| DEFAULT_MODULES.split(':').any(|it| it == name);
    // The last folder that has a module wins.
    let mut loader = folders(invocation).into_iter().rev().fold(Loader::new(), Loader::folder);
    let (mut order, mut required) = (Vec::new(), Vec::new());
    for name in &modules {
        if name.eq_ignore_ascii_case("ALL") {
            loader = loader.all_modules();
            order.push(String::new());
        } else if is_path(name.as_ref()) {
            loader = loader.file(name);
        } else if is_default(name) {
            loader = module_if_found(loader, name);
            order.push(name.clone());
        } else {
            loader = loader.module(name);
            order.push(name.clone());
            required.push(name);
        }
    }
    loader = list(invocation, '\0', "mibfile", "").into_iter().fold(loader, Loader::file);
    let prefers_latest = prefers_latest(invocation);
    let loader = in_order(loader, LoadOrder { modules: order, prefers_latest });
    let names = Names::of_loader(with_cache(loader), input);
    report_missing(invocation, &names, required.into_iter().map(String::as_str));
    names
}

pub fn prefers_latest(invocation: &Invocation) -> bool {
    invocation.parser_letters.is_toggled('R') || invocation.config.is_on("mibReplaceWithLatest")
}

/// Logs those of `modules` that are not loaded.
pub fn report_missing<'a>(
    invocation: &Invocation,
    names: &Names,
    modules: impl IntoIterator<Item = &'a str>,
) {
    for (at, module) in modules.into_iter().filter(|it| !names.mib().has_module(it)).enumerate() {
        if at == 0 {
            let path = env::join_paths(folders(invocation)).unwrap_or_default();
            errors::log(&format!("MIB search path: {}", path.to_string_lossy()));
        }
        errors::log(&format!("Cannot find module ({module}): At line 0 in (none)"));
    }
}

fn folders(invocation: &Invocation) -> Vec<PathBuf> {
    let home = env::home_dir().unwrap_or_default();
    let folders = list(invocation, 'M', "mibdirs", DEFAULT_FOLDERS).into_iter();
    folders.map(|it| it.replace("$HOME", &home.to_string_lossy()).into()).collect()
}

/// The flag hides the variable, which hides the token. Only the tokens add to each other.
fn list(invocation: &Invocation, flag: char, token: &str, default: &str) -> Vec<String> {
    let is_files = token == "mibfile";
    let variable = env::var(if is_files { "MIBFILES".into() } else { token.to_uppercase() }).ok();
    let texts = match invocation.flags.get(flag).or(variable.as_deref()) {
        // Except in snmptranslate, each -M adds to the variable and to those before it.
        Some(_) if flag == 'M' && invocation.tool != Tool::Translate => {
            variable.as_deref().into_iter().chain(invocation.flags.all(flag)).collect()
        }
        Some(text) => vec![text],
        None => invocation.config.all(token).collect(),
    };
    let mut items: Vec<String> = default.split_terminator(':').map(Into::into).collect();
    let adds = is_files && variable.is_none();
    for text in texts {
        let (place, text) = match (text.strip_prefix('+'), text.strip_prefix('-')) {
            (Some(text), _) => (items.len()..items.len(), text),
            (_, Some(text)) => (0..0, text),
            _ if adds => (items.len()..items.len(), text),
            _ => (0..items.len(), text),
        };
        let given = env::split_paths(text).map(|it| it.to_string_lossy().into_owned());
        items.splice(place, given.filter(|it| !it.is_empty()));
    }
    items
}
