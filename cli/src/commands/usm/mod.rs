//! `sansnmp usm`
//!
//! [`words`] reads snmpusm's arguments, [`operation`] makes an [`Operation`] of them, and this file runs
//! that on one device. [`fleet`] runs a key change on a list of devices.

mod fleet;
pub mod operation;
pub mod words;

use clap::{Args, value_parser};
use sansnmp_blocking::users::{KeyOutcome, UserFailure};
use sansnmp_blocking::{AuthProtocol, Error, ErrorStatus, PrivProtocol, RowStatus, Workarounds};

use self::operation::{Action, Operation};
use self::words::Words;
use super::poll::blocking_pool::MAX_THREADS;
use crate::client::{Session, with_client};
use crate::exit::{Result, Stop};
use crate::log;
use crate::output::poll::Format;
use crate::output::print_line;
use crate::targets::DeviceList;

const SUMMARY: &str = "\
Operations:
  create USER [TEMPLATE]    Create a user with the protocols and the keys of TEMPLATE
  cloneFrom USER TEMPLATE   Give them to a user that was created without a template
  passwd [OLD NEW] [USER]   Change the keys of USER, by default those of -u
  activate USER             Put a user into service
  deactivate USER           Take a user out of service
  delete USER               Delete a user

Examples:
  sansnmp usm -u admin -a SHA-256 -x AES switch.example create ops template
  sansnmp usm -u admin -a SHA-256 -x AES switch.example passwd OLD NEW ops
  sansnmp usm --targets fleet.csv passwd ops    # with the passwords in the environment";

/// Create and delete an agent's SNMPv3 users, and change their keys
#[derive(Args)]
#[command(
    override_usage = "sansnmp usm [OPTIONS] <TARGET> <OPERATION> [ARGUMENT]...\n       \
                      sansnmp usm [OPTIONS] --targets <FILE> passwd [OLD NEW] [USER]",
    after_help = SUMMARY,
    after_long_help = format!("{SUMMARY}\n\n{}", include_str!("help.txt")),
    mut_arg("targets", |it| it.required(false)),
    mut_arg("shard", |it| it.requires("targets")),
)]
pub struct Usm {
    #[command(flatten)]
    words: Words,

    /// The authentication protocol of USER [default: read from the agent, or else -a]
    #[arg(long, value_name = "PROTOCOL")]
    user_auth_protocol: Option<AuthProtocol>,

    /// The privacy protocol of USER [default: read from the agent, or else -x]
    #[arg(long, value_name = "PROTOCOL")]
    user_priv_protocol: Option<PrivProtocol>,

    /// With --targets: also change keys that cannot be tried, which is not safe to run again
    #[arg(long, requires = "targets")]
    allow_unverified: bool,

    /// With --targets: the most devices in progress at once (1 to 64)
    #[arg(long, value_name = "N", default_value_t = MAX_THREADS as u8, requires = "targets")]
    #[arg(value_parser = value_parser!(u8).range(1..=MAX_THREADS as i64))]
    concurrency: u8,

    /// With --targets: how each device's result is printed
    #[arg(long, default_value = "text", ignore_case = true, requires = "targets")]
    format: Format,

    #[command(flatten)]
    list: DeviceList,
}

impl Usm {
    pub fn run(&self) -> Result {
        let (letters, operands) = self.words.split()?;
        let (target, operands) = match (self.list.paths().next(), &operands[..]) {
            (None, [target, rest @ ..]) => (Some(target.to_string_lossy()), rest),
            (_, all) => (None, all),
        };
        let mut operation = Operation::parse(&letters, operands, self.list.credentials.user())?;
        if let Action::ChangeKeys(change) = &mut operation.action {
            let mut keys = std::mem::take(change);
            keys = self.user_auth_protocol.into_iter().fold(keys, |it, p| it.auth_protocol(p));
            keys = self.user_priv_protocol.into_iter().fold(keys, |it, p| it.priv_protocol(p));
            *change = keys.require_verification(target.is_none() && !self.allow_unverified);
        }
        let Some(target) = target else {
            let Action::ChangeKeys(change) = operation.action else {
                return Err(Stop::usage("--targets works only with passwd"));
            };
            let options = fleet::Options {
                concurrency: self.concurrency.into(),
                allows_unverified: self.allow_unverified,
                format: self.format,
            };
            return fleet::change_keys(&self.list, operation.user, change, options);
        };
        let session = self.list.connect(&target)?;
        let outcome = perform(&session, operation);
        if matches!(outcome, Ok(UNVERIFIED)) {
            log::warn(
                "the user has the new keys only if the old ones were right; do not run this again",
            );
        }
        session.warn_of(Workarounds::LENIENCIES);
        print_line(outcome.map_err(explain)?.into())
    }
}

const UNVERIFIED: &str = "The change was applied, but is unverified: the keys cannot be tried.";

/// Does it, and gives the line to print. No line names the user, who may be a misplaced password.
pub fn perform(session: &Session, operation: Operation) -> sansnmp_blocking::Result<&'static str> {
    let Operation { user, action } = operation;
    with_client!(session, client => Ok(match action {
        Action::Create { template, is_active: false } => {
            client.create_inactive_user(user, template.as_deref())?;
            "The user was created, and is not active."
        }
        Action::Create { template, .. } => match client.create_user(user, template.as_deref())? {
            RowStatus::Active => "The user was created.",
            _ if template.is_none() => "The user was created, and is not active until cloneFrom.",
            _ => "The user was created, and is not active until passwd and activate.",
        },
        Action::Clone { template } => match client.clone_user(user, &template)? {
            RowStatus::Active => "The user was cloned.",
            _ => "The user was cloned, and is not active until passwd and activate.",
        },
        Action::SetActive(is_active) => {
            client.set_user_active(user, is_active)?;
            if is_active { "The user is active." } else { "The user is not active." }
        }
        Action::Delete => match client.delete_user(user)? {
            true => "The user was deleted.",
            false => "The agent has no such user, so nothing was deleted.",
        },
        Action::ChangeKeys(change) => match client.change_keys(user, &change)? {
            KeyOutcome::Changed => "The keys were changed, and the new ones work.",
            KeyOutcome::AlreadyChanged => "The new keys work already, so nothing was changed.",
            _ => UNVERIFIED,
        },
    }))
}

pub fn explain(error: Box<Error>) -> Stop {
    match &*error {
        Error::User { reason: UserFailure::OldKeysInForce, cause: Some(cause), .. }
            if matches!(**cause, Error::Snmp { status: ErrorStatus::InconsistentName, .. }) =>
        {
            Stop::Failed(format!("{error}; snmpd changes only the keys of a user that was cloned"))
        }
        Error::User { reason: UserFailure::UnknownProtocol, .. } => {
            Stop::Failed(format!("{error} with --user-auth-protocol and --user-priv-protocol"))
        }
        _ => error.into(),
    }
}
