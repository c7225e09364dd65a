//! Errors in net-snmp's words, on its streams and with its statuses.

use std::io::{self, Write as _};

use sansnmp_blocking::v3::Report;
use sansnmp_blocking::{Error, ErrorStatus, Oid};

use super::options::Invocation;
use super::{Tool, logging};
use crate::client::{Session, with_client};
use crate::escape::sanitize;
use crate::exit::Stop;

pub type Result<T = ()> = std::result::Result<T, Failure>;

/// Why a tool ends early.
#[derive(Debug)]
pub enum Failure {
    /// These lines, if any, and then the usage text: status 1.
    Usage(String),
    /// The exit status, and the lines for standard error, if any.
    Exit(u8, String),
    /// An error that net-snmp has no words for. It follows the tool's name: status 1.
    Own(Stop),
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        Self::Own(stop)
    }
}

/// The words for each error-status from 1 on.
const REASONS: [&str; 18] = [
    "(tooBig) Response message would have been too large.",
    "(noSuchName) There is no such variable name in this MIB.",
    "(badValue) The value given has the wrong type or length.",
    "(readOnly) The two parties used do not have access to use the specified SNMP PDU.",
    "(genError) A general failure occured",
    "noAccess",
    "wrongType (The set datatype does not match the data type the agent expects)",
    "wrongLength (The set value has an illegal length from what the agent expects)",
    "wrongEncoding",
    "wrongValue (The set value is illegal or unsupported in some way)",
    "noCreation (That table does not support row creation or that object can not ever be created)",
    "inconsistentValue (The set value is illegal or unsupported in some way)",
    "resourceUnavailable (This is likely a out-of-memory failure within the agent)",
    "commitFailed",
    "undoFailed",
    "authorizationError (access denied to that object)",
    "notWritable (That object does not support modification)",
    "inconsistentName (That object can not currently be created)",
];

pub fn reason(status: ErrorStatus) -> &'static str {
    let at = usize::try_from(i64::from(status.as_i32()) - 1).ok();
    at.and_then(|at| REASONS.get(at)).unwrap_or(&"Unknown Error")
}

/// What the tool says when a request for `oids` fails with `error`. `name` shows an OID.
pub fn of_request(
    invocation: &Invocation,
    error: &Error,
    oids: &[Oid],
    name: &dyn Fn(&Oid) -> String,
) -> Failure {
    let tool = invocation.tool;
    let reported = |words: &str| Failure::Exit(1, format!("{}: {words}", tool.name()));
    match error.root_cause() {
        Error::Snmp { status, index, oid, .. } => {
            let at = |number: i64| usize::try_from(number - 1).ok();
            let stop = if tool == Tool::Get { "" } else { "." };
            let mut lines = format!("Error in packet{stop}\nReason: {}", reason(*status));
            match oid.as_ref().or_else(|| oids.get(at((*index).into())?)) {
                Some(oid) => lines += &format!("\nFailed object: {}\n", name(oid)),
                None if *index != 0 => lines += "\nFailed object: ",
                None => {}
            }
            Failure::Exit(2, lines)
        }
        error if is_unanswered(error) || is_ignored_report(invocation, error) => match tool {
            Tool::Trap | Tool::Inform => reported("Timeout"),
            _ => {
                let stop = if matches!(tool, Tool::Get | Tool::GetNext) { "." } else { "" };
                Failure::Exit(1, format!("Timeout: No Response from {}{stop}", invocation.agent()))
            }
        },
        Error::Report { report, .. } => reported(match report {
            Report::UnsupportedSecurityLevel => "Unsupported security level",
            Report::NotInTimeWindow => "Not in time window",
            Report::UnknownUserName => "Unknown user name",
            Report::UnknownEngineId => "Unknown engine ID",
            Report::WrongDigest => "Authentication failure (incorrect password, community or key)",
            Report::DecryptionError => "Decryption error",
            Report::UnknownSecurityModel => "Unknown security model in message",
            Report::InvalidMessage => "Invalid message (e.g. msgFlags)",
            Report::UnknownPduHandler => "Bad version specified",
            Report::UnavailableContext | Report::UnknownContext => "Bad context specified",
            _ => "Unknown Report message",
        }),
        error => Stop::Failed(error.to_string()).into(),
    }
}

/// As [`of_request`], and tells silence to SNMPv3's discovery from silence to the request.
pub fn of_session(
    invocation: &Invocation,
    session: &Session,
    error: &Error,
    name: &dyn Fn(&Oid) -> String,
) -> Failure {
    let is_undiscovered = matches!(invocation.config.get("defVersion"), None | Some("3"))
        && !invocation.flags.has('e')
        && !matches!(session, Session::Secured(_))
        && with_client!(session, client => client.engine()).is_none();
    if is_undiscovered && is_unanswered(error.root_cause()) {
        return Failure::Exit(1, format!("{}: Timeout", invocation.tool.name()));
    }
    of_request(invocation, error, &[], name)
}

/// net-snmp drops a reply that it cannot accept and sees no ICMP error, so it times out on both.
fn is_unanswered(error: &Error) -> bool {
    match error {
        Error::Network { source, .. } => source.kind() == io::ErrorKind::ConnectionRefused,
        _ => matches!(error, Error::Timeout { .. } | Error::Refused { .. }),
    }
}

/// With the engine ID of `-e`, net-snmp drops a report that the peer is not that engine, and times out.
fn is_ignored_report(invocation: &Invocation, error: &Error) -> bool {
    let Error::Report { report, .. } = error else { return false };
    let notifies = matches!(invocation.tool, Tool::Trap | Tool::Inform);
    invocation.flags.has('e')
        && matches!(
            (report, notifies),
            (Report::UnknownEngineId, _) | (Report::NotInTimeWindow, true)
        )
}

/// The values of all `results`. If there are failures, it reports each and fails.
pub fn all<T>(tool: Tool, results: impl Iterator<Item = Result<T>>) -> Result<Vec<T>> {
    let (mut values, mut status) = (Vec::new(), 0);
    for result in results {
        match result {
            Ok(value) => values.push(value),
            Err(failure) => status = report(tool, failure),
        }
    }
    if status == 0 { Ok(values) } else { Err(Failure::Exit(status, String::new())) }
}

/// Writes `lines` to standard error.
pub fn say(lines: &str) {
    // If standard error is closed, there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{lines}");
}

/// Writes what net-snmp sends to its log, which is standard error unless `-L` says otherwise.
pub fn log(lines: &str) {
    logging::write(logging::ERROR, lines);
}

/// Writes the lines of `failure`, and returns its exit status.
pub fn report(tool: Tool, failure: Failure) -> u8 {
    let (status, lines) = match failure {
        Failure::Own(Stop::ClosedPipe) => return 0,
        Failure::Own(stop) => (1, format!("{}: {}", tool.name(), sanitize(&stop.into_message()))),
        Failure::Exit(status, lines) => (status, lines),
        Failure::Usage(lines) => {
            say(format!("{lines}\n{}", tool.parts().0.usage(tool)).trim_start());
            return 1;
        }
    };
    // What net-snmp's library reports goes to the log, and what a tool itself prints does not.
    if lines.starts_with(tool.name()) || lines.contains(": Unknown Object Identifier") {
        log(&lines);
    } else if !lines.is_empty() {
        say(&lines);
    }
    status
}
