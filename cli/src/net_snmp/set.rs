//! snmpset.

use sansnmp_blocking::Request;

use super::bindings;
use super::errors::{self, Failure, Result};
use super::options::{Invocation, Syntax};
use super::requests::Requests;
use super::session::MAX_BINDINGS;
use crate::escape::sanitize;

pub const SYNTAX: Syntax = Syntax {
    operands: "AGENT OID TYPE VALUE [OID TYPE VALUE]...",
    help: "  -Cq                 Print nothing on success

TYPE: i INTEGER, u Unsigned32, t TimeTicks, a IpAddress, o OID, s text, x hex bytes, d decimal bytes,
  b bits, n NULL, = the MIB's type; in an Opaque: U unsigned and I signed 64 bits, F float, D double",
    c_switches: "q",
    ..Syntax::PLAIN
};

pub fn run(invocation: &Invocation) -> Result {
    let words = invocation.after_agent();
    if words.is_empty() {
        return Err(Failure::Usage("Missing object name".into()));
    }
    if words.len() > 3 * MAX_BINDINGS {
        return Err(Failure::Usage(format!(
            "Too many assignments specified. Only {MAX_BINDINGS} allowed in one request."
        )));
    }
    words.chunks(3).try_for_each(check_form)?;
    let requests = Requests::connect(invocation)?;
    let starts = (1..invocation.operands.len()).step_by(3);
    let bindings = starts.map(|at| bindings::read(invocation, &requests.names, at));
    let bindings = errors::all(invocation.tool, bindings)?;
    let rows = requests.send(Request::set_atomic(&bindings)).map_err(|it| requests.failure(&it))?;
    if invocation.c_options.has('q') { Ok(()) } else { requests.print(&rows) }
}

/// Only a type's first letter counts, so that `string` is `s`.
fn check_form(words: &[String]) -> Result {
    let problem = match words.get(1).map(|kind| kind.chars().next().unwrap_or(' ')) {
        None => "Needs type and value".into(),
        Some(letter) if !"=iutaosxdbnUIFD".contains(letter) => format!("Bad object type: {letter}"),
        Some(_) if words.len() < 3 => "Needs value".into(),
        Some(_) => return Ok(()),
    };
    Err(Failure::Exit(1, sanitize(&format!("{}: {problem}", words[0]))))
}
