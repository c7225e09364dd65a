//! A trap or an inform. Its community is a secret, and is never printed.

use std::net::Ipv4Addr;
use std::time::UNIX_EPOCH;

use sansnmp_blocking::{Notification, Oid, Workaround};
use serde_json::json;

use super::json;
use crate::escape::sanitize;
use crate::oid_names::Names;

/// The line that comes before its bindings.
pub fn heading(notification: &Notification, show: impl Fn(&Oid) -> String) -> String {
    let mut line = format!(
        "{} {} {} from {} {}",
        notification.version(),
        notification.kind(),
        notification.trap_oid().map_or("(no OID)".into(), show),
        notification.source(),
        notification.security_level(),
    );
    let context = Some(notification.context_name()).filter(|name| !name.is_empty());
    let quoted = |key, name: &[u8]| format!(" {key}=\"{}\"", name.escape_ascii());
    let details = [
        notification.user_name().map(|name| quoted("user", name)),
        notification.certificate_name().map(|name| quoted("certificate", name)),
        context.map(|name| quoted("context", name)),
        notification.trap_v1().map(|trap| format!(" agent={}", Ipv4Addr::from(trap.agent_addr))),
        notification.uptime().map(|ticks| format!(" uptime={ticks}")),
        notification.is_stale().then(|| " stale".into()),
    ];
    line.extend(details.into_iter().flatten());
    line
}

/// What follows the heading, on lines of their own: scripts rely on the heading's form.
pub fn notes(notification: &Notification, has_time: bool) -> impl Iterator<Item = String> {
    let time = arrival(notification).filter(|_| has_time).map(|time| format!("received: {time}"));
    // The heading has that one, as `stale`.
    let flags = notification.workarounds().without(Workaround::ClockWentBack);
    time.into_iter().chain(flags.iter().map(|flag| format!("forgiven: {flag}")))
}

fn arrival(notification: &Notification) -> Option<String> {
    // humantime panics at an earlier time, which a machine with no clock may have.
    let time = notification.received_at()?.max(UNIX_EPOCH);
    Some(humantime::format_rfc3339_nanos(time).to_string())
}

pub fn json_line(notification: &Notification, names: &Names) -> String {
    let varbinds = notification.varbinds().iter().map(|row| json::object(row, names));
    let flags = notification.workarounds().iter().map(|flag| format!("{flag:?}"));
    let mut object = json!({
        "source": notification.source().to_string(),
        "version": notification.version().to_string(),
        "kind": notification.kind().to_string(),
        "security_level": notification.security_level().to_string(),
        "trap_oid": notification.trap_oid().map(ToString::to_string),
        "trap_name": notification.trap_oid().map(|oid| names.show(oid)),
        "uptime": notification.uptime(),
        "received_at": arrival(notification),
        "workarounds": flags.collect::<Vec<_>>(),
        "varbinds": varbinds.collect::<Vec<_>>(),
    });
    if let Some(user) = notification.user_name() {
        object["user"] = json!(String::from_utf8_lossy(user));
        object["context"] = json!(String::from_utf8_lossy(notification.context_name()));
        object["engine_id"] = json!(notification.engine_id().map(ToString::to_string));
        object["stale"] = json!(notification.is_stale());
    }
    if let Some(name) = notification.certificate_name() {
        object["certificate"] = json!(String::from_utf8_lossy(name));
        object["context"] = json!(String::from_utf8_lossy(notification.context_name()));
    }
    if let Some(trap) = notification.trap_v1() {
        object["enterprise"] = json!(trap.enterprise.to_string());
        object["agent_addr"] = json!(Ipv4Addr::from(trap.agent_addr).to_string());
        object["generic_trap"] = json!(trap.generic_trap.as_i32());
        object["specific_trap"] = json!(trap.specific_trap);
    }
    sanitize(&object.to_string())
}
