//! snmptranslate

use super::errors::{Failure, Result};
use super::options::{Invocation, Syntax};

pub const SYNTAX: Syntax = Syntax { operands: "OID [OID]...", ..Syntax::PLAIN };

pub fn run(_invocation: &Invocation) -> Result {
    Err(Failure::Usage(String::new()))
}
