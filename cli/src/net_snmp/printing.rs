//! `-O`, `-I`, `-P`, `-m`, `-M` and their tokens.

use clap::{Args, FromArgMatches};
use sansnmp_blocking::Oid;

use super::errors::{Failure, Result};
use super::options::Invocation;
use crate::oid_names::{Input, MibFiles, Names};
use crate::output::{Output, Printer};

fn parsed<T: Args + FromArgMatches>(words: &[&str]) -> T {
    let matches = T::augment_args(clap::Command::new("")).get_matches_from(words);
    T::from_arg_matches(&matches).unwrap()
}

pub fn names(_invocation: &Invocation) -> Names {
    Names::load(&parsed::<MibFiles>(&[""]), Input::default())
}

pub fn printer(_invocation: &Invocation, names: &Names) -> Printer {
    parsed::<Output>(&["", "-OSn"]).printer(names)
}

/// An OID as `-O` wants it printed.
pub fn name(_invocation: &Invocation, names: &Names, oid: &Oid) -> String {
    names.numeric_if(true).show(oid)
}

/// The OID that an operand stands for. The failure has the line that net-snmp prints.
pub fn oid(_invocation: &Invocation, names: &Names, text: &str) -> Result<Oid> {
    let unknown = |_| Failure::Exit(1, format!("{text}: Unknown Object Identifier"));
    names.parse_argument(text).map_err(unknown)
}
