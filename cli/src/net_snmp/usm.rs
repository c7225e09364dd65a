//! snmpusm

use sansnmp_blocking::users::UserFailure;
use sansnmp_blocking::v3::MIN_PASSWORD_LENGTH;
use sansnmp_blocking::{EngineId, Error, ErrorStatus, Oid, oid};

use super::errors::{Failure, Result};
use super::options::{Invocation, Syntax};
use super::request_errors;
use super::session::{self, Purpose};
use super::{credentials, printing};
use crate::args::engine_id;
use crate::args::net_snmp_c_flag::Letters;
use crate::client::with_client;
use crate::commands::usm::operation::{Action, Operation};
use crate::commands::usm::words::Options;
use crate::commands::usm::{explain, perform};
use crate::output::print_line;

pub const SYNTAX: Syntax = Syntax {
    operands: "AGENT COMMAND",
    help: "\
COMMAND:
  create USER [TEMPLATE]   cloneFrom USER TEMPLATE   delete USER
  passwd OLD NEW [USER]    activate USER             deactivate USER

  -Ca, -Cx  change only the authentication key, or only the privacy key
  -Ck       with one of those, take an OLD or NEW that starts with 0x as a localised key
  -Cw       create the user, but leave it inactive
  -CE HEX   the engine ID of the user's row
  -Cp TEXT  also write TEXT to the user's usmUserPublic",
    c_switches: "awxk",
    c_texts: "Ep",
    ..Syntax::PLAIN
};

// Columns of usmUserTable (RFC 3414 section 5).
const CLONE_FROM: u32 = 4;
const AUTH_KEY_CHANGE: u32 = 6;
const PRIV_KEY_CHANGE: u32 = 9;
const PUBLIC: u32 = 11;
const STATUS: u32 = 13;

pub fn run(invocation: &Invocation) -> Result {
    let bad_id = |_| Failure::Exit(1, "Bad usmUserEngineID value after -CE option.".into());
    let row_engine = invocation.c_options.get('E').map(engine_id).transpose().map_err(bad_id)?;
    let session = session::connect(invocation, invocation.agent(), Purpose::Request)?;
    let command = Command::read(invocation)?;
    let operation = command.operation(invocation, row_engine)?;
    let is_key_change = matches!(operation.action, Action::ChangeKeys(_));
    let cell = |column| {
        let engine = row_engine.or(credentials::engine_id(invocation, 'E')?);
        let engine = engine.map_or_else(|| session::agent_engine_id(invocation, &session), Ok)?;
        Ok(cell(column, &engine, command.user))
    };
    match perform(&session, operation) {
        // RFC 3414 has a second cloning succeed, and do nothing.
        Err(error) if !matches!(*error, Error::User { reason: UserFailure::AlreadyCloned, .. }) => {
            return Err(failure(invocation, error, is_key_change, &cell));
        }
        _ => {}
    }
    if let Some(text) = invocation.c_options.get('p').filter(|_| command.name != "delete") {
        let public = cell(PUBLIC)?;
        with_client!(&session, it => it.set(&public, text.into()))
            .map_err(|error| failure(invocation, error, false, &cell))?;
    }
    Ok(print_line(command.success.into())?)
}

struct Command<'a> {
    name: &'a str,
    /// How many of the operands after the agent it uses. The others are ignored.
    length: usize,
    /// The letters of `-C` that it uses.
    letters: &'static str,
    user: &'a [u8],
    success: &'static str,
}

impl<'a> Command<'a> {
    fn read(invocation: &'a Invocation) -> Result<Self> {
        let words = invocation.after_agent();
        let usage = |line: &str| Err(Failure::Usage(line.into()));
        let missing = |what| format!("You must specify the user name to {what}");
        let Some(name) = words.first().map(String::as_str) else {
            return usage("Please specify an operation to perform.");
        };
        let (length, letters, success) = match (name, words.len()) {
            ("create", 1) => return usage(&missing("create")),
            ("cloneFrom", 1) => return usage(&missing("operate on")),
            ("cloneFrom", 2) => return usage(&missing("clone from")),
            ("delete" | "activate" | "deactivate", 1) => {
                return Err(Failure::Exit(1, missing(name)));
            }
            ("create", _) => (3, "w", "User successfully created."),
            ("cloneFrom", _) => (3, "", "User successfully cloned."),
            ("delete", _) => (2, "", "User successfully deleted."),
            ("activate", _) => (2, "", "User successfully activated."),
            ("deactivate", _) => (2, "", "User successfully deactivated."),
            ("passwd", _) => {
                let is_short =
                    |at: usize| words.get(at).map_or(0, String::len) < MIN_PASSWORD_LENGTH;
                if let Some((_, age)) = [(1, "Old"), (2, "New")].iter().find(|it| is_short(it.0)) {
                    let line =
                        format!("{age} passphrase must be greater than 8 characters in length.");
                    return Err(Failure::Exit(1, line));
                }
                (4, "axk", "SNMPv3 Key(s) successfully changed.")
            }
            // `Operation` refuses it by name.
            ("changekey", _) => (1, "", ""),
            _ => return usage("Unknown command"),
        };
        let login = invocation.config.get("defSecurityName").unwrap_or_default();
        let user = invocation.raw_operands.get(if name == "passwd" { 4 } else { 2 });
        let user = user.map_or(login.as_bytes(), |it| it.as_encoded_bytes());
        Ok(Self { name, length: length.min(words.len()), letters, user, success })
    }

    fn operation(&self, invocation: &Invocation, engine_id: Option<EngineId>) -> Result<Operation> {
        let given = self.letters.chars().filter(|&it| invocation.c_options.has(it));
        // -Ck means nothing beside two passphrases.
        let has_key = invocation.after_agent().iter().take(3).any(|it| it.starts_with("0x"));
        let given = given.filter(|&it| it != 'k' || has_key);
        let letters = Letters::parse(&[given.collect()], self.letters, "")?;
        let words = &invocation.raw_operands[1..=self.length];
        Ok(Operation::parse(&Options { letters, engine_id }, words, None)?)
    }
}

fn cell(column: u32, engine: &[u8], user: &[u8]) -> Oid {
    let entry = oid!(1, 3, 6, 1, 6, 3, 15, 1, 2, 2, 1);
    let index = [engine, user]
        .into_iter()
        .flat_map(|it| [it.len() as u32].into_iter().chain(it.iter().map(|&byte| byte.into())));
    Oid::new(entry.arcs().iter().copied().chain([column]).chain(index))
}

/// net-snmp's snmpusm ends with status 0 whenever the agent has answered, even with a refusal.
fn failure(
    invocation: &Invocation,
    error: Box<Error>,
    is_key_change: bool,
    cell: &dyn Fn(u32) -> Result<Oid>,
) -> Failure {
    use ErrorStatus::{InconsistentName, InconsistentValue};
    use UserFailure::{AlreadyExists, NoSuchTemplate, NoSuchUser, NotApplied, OldKeysInForce};
    let names = printing::names(invocation);
    let name = |oid: &Oid| printing::name(invocation, &names, oid);
    let in_packet = |status, oid: Option<&Oid>| {
        let object = oid.map(|it| format!("Failed object: {}\n", name(it))).unwrap_or_default();
        Failure::Exit(
            0,
            format!("Error in packet.\nReason: {}\n{object}", request_errors::reason(status)),
        )
    };
    // The library reads the row first, and sends no SET that must fail. This is what that SET would get.
    let foreseen =
        |status, column| cell(column).map_or_else(|it| it, |it| in_packet(status, Some(&it)));
    let only_privacy = invocation.c_options.has('x') && !invocation.c_options.has('a');
    let cause = match &*error {
        Error::User { reason: NotApplied | OldKeysInForce, cause: Some(cause), .. } => cause,
        other => other,
    };
    match cause {
        Error::User { reason: NoSuchUser, .. } if is_key_change => {
            foreseen(InconsistentName, if only_privacy { PRIV_KEY_CHANGE } else { AUTH_KEY_CHANGE })
        }
        Error::User { reason: NoSuchUser | AlreadyExists, .. } => {
            foreseen(InconsistentValue, STATUS)
        }
        Error::User { reason: NoSuchTemplate, .. } => foreseen(InconsistentName, CLONE_FROM),
        Error::User { .. } => explain(error).into(),
        Error::Snmp { status, oid, .. } => in_packet(*status, oid.as_ref()),
        Error::Report { .. } => match request_errors::of_request(invocation, cause, &[], &name) {
            Failure::Exit(_, line) => Failure::Exit(0, line.replacen("snmpusm", "snmpset", 1)),
            other => other,
        },
        _ => request_errors::of_request(invocation, cause, &[], &name),
    }
}
