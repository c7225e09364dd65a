//! A failed request in net-snmp's words.

use std::io;

use sansnmp_blocking::v3::Report;
use sansnmp_blocking::{Error, ErrorStatus, Oid};

use super::Tool;
use super::errors::Failure;
use super::options::Invocation;
use crate::client::{Session, with_client};
use crate::exit::Stop;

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
