//! Why a target or an OID gave no value. The codes are frozen, and help.txt lists them.

use sansnmp_blocking::{Error, ErrorStatus, Value, WalkAbortReason};
use sansnmp_core::v3::Report;

use crate::output::poll::Failure;

pub const fn of_row(message: String) -> Failure {
    Failure { code: "invalidRow", message }
}

pub fn of_exception(value: &Value) -> Failure {
    let code = match value {
        Value::NoSuchObject => "noSuchObject",
        Value::NoSuchInstance => "noSuchInstance",
        _ => "endOfMibView",
    };
    Failure { code, message: value.to_string() }
}

pub fn of_error(error: &Error) -> Failure {
    let code = match error.root_cause() {
        Error::Timeout { .. } => "timeout",
        Error::Io { action, .. } if action.starts_with("resolve") => "unresolvedName",
        Error::Network { .. } | Error::Io { .. } => "network",
        Error::Refused { .. } | Error::MissingBinding { .. } => "badReply",
        Error::Report { report, .. } => match report {
            Report::UnknownUserName => "unknownUserName",
            Report::WrongDigest => "wrongDigest",
            Report::DecryptionError => "decryptionError",
            Report::UnsupportedSecurityLevel => "unsupportedSecurityLevel",
            Report::UnknownContext | Report::UnavailableContext => "unknownContext",
            _ => "report",
        },
        Error::Snmp { status: ErrorStatus::AuthorizationError, .. } => "authorizationError",
        Error::Snmp { .. } => "errorStatus",
        Error::WalkAborted { reason: WalkAbortReason::ResultLimit, .. } => "tooManyRows",
        Error::WalkAborted { .. } => "walkAborted",
        _ => "other",
    };
    Failure { code, message: error.to_string() }
}
