//! snmptable

use super::errors::{Failure, Result};
use super::options::{Invocation, Syntax};

pub const SYNTAX: Syntax = Syntax {
    operands: "AGENT TABLE-OID",
    c_switches: "bBhHil",
    c_numbers: "crw",
    c_texts: "f",
    ..Syntax::PLAIN
};

pub fn run(_invocation: &Invocation) -> Result {
    Err(Failure::Usage(String::new()))
}
