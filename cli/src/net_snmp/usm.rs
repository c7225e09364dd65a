//! snmpusm

use super::errors::{Failure, Result};
use super::options::{Invocation, Syntax};

pub const SYNTAX: Syntax =
    Syntax { operands: "AGENT COMMAND", c_switches: "awxk", c_texts: "Ep", ..Syntax::PLAIN };

pub fn run(_invocation: &Invocation) -> Result {
    Err(Failure::Usage(String::new()))
}
