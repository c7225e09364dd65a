//! A trap or an inform. Its community is a secret, and is never printed.

use std::fmt::{Display, Write as _};
use std::time::UNIX_EPOCH;

use sansnmp_blocking::{Notification, Oid, Workaround};

use super::json::{self, member, quote, write_or_null};
use super::{Format, Lines, Output, RowFormat};
use crate::digits::{write_ip, write_number, write_oid, write_socket_addr};
use crate::exit::Result;
use crate::oid_names::Names;

/// Prints notifications, many in one write, but none in two.
pub struct NotificationPrinter {
    format: RowFormat,
    has_time: bool,
    lines: Lines,
}

impl Output {
    pub fn notification_printer(&self, has_time: bool, names: &Names) -> NotificationPrinter {
        NotificationPrinter { format: self.row_format(names), has_time, lines: Lines::default() }
    }
}

impl NotificationPrinter {
    pub fn push(&mut self, notification: &Notification) -> Result {
        let Self { format, has_time, lines } = self;
        let (before_heading, before_note, before_row) = match format.format {
            Format::Json => return lines.push(|out| write_json(notification, &format.names, out)),
            Format::Text => ("", "\n  # ", "\n  "),
            Format::Snmprec => ("# ", "\n# ", "\n"),
        };
        lines.push(|out| {
            out.push_str(before_heading);
            write_heading(notification, format, out);
            write_notes(notification, *has_time, before_note, out);
            for row in notification.varbinds() {
                out.push_str(before_row);
                format.write(row, out);
            }
        })
    }

    /// How many of the latest notifications are not out yet.
    pub const fn held_count(&self) -> usize {
        self.lines.held_count()
    }

    pub fn flush(&mut self) -> Result {
        self.lines.flush()
    }
}

/// The line that comes before its bindings.
fn write_heading(notification: &Notification, format: &RowFormat, out: &mut String) {
    _ = write!(out, "{} {} ", notification.version(), notification.kind());
    match notification.trap_oid() {
        Some(oid) => format.write_name(oid, out),
        None => out.push_str("(no OID)"),
    }
    out.push_str(" from ");
    write_socket_addr(notification.source(), out);
    _ = write!(out, " {}", notification.security_level());
    for (key, name) in [
        ("user", notification.user_name()),
        ("certificate", notification.certificate_name()),
        ("context", Some(notification.context_name()).filter(|name| !name.is_empty())),
    ] {
        if let Some(name) = name {
            _ = write!(out, " {key}=\"{}\"", name.escape_ascii());
        }
    }
    if let Some(trap) = notification.trap_v1() {
        out.push_str(" agent=");
        write_ip(trap.agent_addr.into(), out);
    }
    if let Some(ticks) = notification.uptime() {
        out.push_str(" uptime=");
        write_number(ticks, out);
    }
    if notification.is_stale() {
        out.push_str(" stale");
    }
}

/// What follows the heading, on lines of their own: scripts rely on the heading's form.
fn write_notes(notification: &Notification, has_time: bool, before: &str, out: &mut String) {
    if let Some(time) = arrival(notification).filter(|_| has_time) {
        _ = write!(out, "{before}received: {time}");
    }
    // The heading has that one, as `stale`.
    for flag in notification.workarounds().without(Workaround::ClockWentBack).iter() {
        _ = write!(out, "{before}forgiven: {flag}");
    }
}

fn arrival(notification: &Notification) -> Option<impl Display> {
    // humantime panics at an earlier time, which a machine with no clock may have.
    Some(humantime::format_rfc3339_nanos(notification.received_at()?.max(UNIX_EPOCH)))
}

pub fn json_line(notification: &Notification, names: &Names) -> String {
    let mut line = String::new();
    write_json(notification, names, &mut line);
    line
}

fn write_json(notification: &Notification, names: &Names, out: &mut String) {
    let (user, certificate) = (notification.user_name(), notification.certificate_name());
    let (v1, trap_oid) = (notification.trap_v1(), notification.trap_oid());
    let lossy = |name, out: &mut String| json::write_str(&String::from_utf8_lossy(name), out);
    let numbers = |oid: &Oid, out: &mut String| quote(out, |out| write_oid(oid, out));
    let name = |oid, out: &mut String| json::write_string(out, |out| _ = names.write(oid, out));
    out.push('{');
    if let Some(trap) = v1 {
        member("agent_addr", out, |out| quote(out, |out| write_ip(trap.agent_addr.into(), out)));
    }
    if let Some(certificate) = certificate {
        member("certificate", out, |out| lossy(certificate, out));
    }
    if user.or(certificate).is_some() {
        member("context", out, |out| lossy(notification.context_name(), out));
    }
    if user.is_some() {
        member("engine_id", out, |out| write_or_null(notification.engine_id(), write_word, out));
    }
    if let Some(trap) = v1 {
        member("enterprise", out, |out| numbers(&trap.enterprise, out));
        member("generic_trap", out, |out| write_number(trap.generic_trap.as_i32(), out));
    }
    member("kind", out, |out| write_word(notification.kind(), out));
    member("received_at", out, |out| write_or_null(arrival(notification), write_word, out));
    member("security_level", out, |out| write_word(notification.security_level(), out));
    member("source", out, |out| quote(out, |out| write_socket_addr(notification.source(), out)));
    if let Some(trap) = v1 {
        member("specific_trap", out, |out| write_number(trap.specific_trap, out));
    }
    if user.is_some() {
        member("stale", out, |out| _ = write!(out, "{}", notification.is_stale()));
    }
    member("trap_name", out, |out| write_or_null(trap_oid, name, out));
    member("trap_oid", out, |out| write_or_null(trap_oid, numbers, out));
    member("uptime", out, |out| write_or_null(notification.uptime(), write_number, out));
    if let Some(user) = user {
        member("user", out, |out| lossy(user, out));
    }
    member("varbinds", out, |out| json::write_rows(notification.varbinds(), names, out));
    member("version", out, |out| write_word(notification.version(), out));
    member("workarounds", out, |out| {
        out.push('[');
        notification.workarounds().iter().for_each(|flag| _ = write!(out, "\"{flag:?}\","));
        json::close(']', out);
    });
    json::close('}', out);
}

/// A string that never needs an escape.
fn write_word(word: impl Display, out: &mut String) {
    quote(out, |out| _ = write!(out, "{word}"));
}
