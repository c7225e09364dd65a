//! snmpget, snmpgetnext and snmpbulkget.

use sansnmp_blocking::{Error, Oid, Request};

use super::Tool;
use super::errors::{self, Failure, Result};
use super::options::{Invocation, Syntax};
use super::requests::{Requests, is_end_of_mib};
use super::session::MAX_BINDINGS;
use crate::output::print_line;

pub const SYNTAX: Syntax = Syntax {
    operands: "AGENT OID [OID]...",
    help: "  -Cf                 After an error, do not ask again without the OID that failed",
    c_switches: "f",
    ..Syntax::PLAIN
};

pub const BULK_SYNTAX: Syntax = Syntax {
    operands: SYNTAX.operands,
    help: "  -CnN                How many of the first OIDs give one value [default: 0]
  -CrN                How many values each other OID gives [default: 10]",
    c_numbers: "nr",
    ..Syntax::PLAIN
};

pub fn run(invocation: &Invocation) -> Result {
    let (tool, texts) = (invocation.tool, invocation.after_agent());
    if tool == Tool::BulkGet {
        if invocation.c_options.number('n').is_some_and(|count| count as usize > texts.len()) {
            return Err(Failure::Exit(1, "snmpbulkget: need more objects than <nonrep>".into()));
        }
    } else if texts.is_empty() {
        return Err(Failure::Usage("Missing object name".into()));
    } else if texts.len() > MAX_BINDINGS {
        return Err(Failure::Usage(format!(
            "Too many object identifiers specified. Only {MAX_BINDINGS} allowed in one request."
        )));
    }
    let requests = Requests::connect(invocation)?;
    let oids = texts.iter().map(|text| requests.oid(text));
    match tool {
        Tool::BulkGet => get_bulk(&requests, &oids.collect::<Result<Vec<_>>>()?),
        _ => get(&requests, errors::all(tool, oids)?),
    }
}

/// Asks again without each OID that the agent blames, and then fails even if the rest is answered.
fn get(requests: &Requests, mut oids: Vec<Oid>) -> Result {
    let Invocation { tool, c_options, .. } = requests.invocation;
    let mut status = 0;
    while !oids.is_empty() {
        let request =
            if *tool == Tool::Get { Request::get(&oids) } else { Request::get_next(&oids) };
        let error = match requests.send(request) {
            Ok(rows) => {
                requests.print(&rows)?;
                break;
            }
            Err(error) => error,
        };
        status = errors::report(*tool, requests.failure(&error));
        let Error::Snmp { index, .. } = *error else { break };
        if c_options.is_toggled('f') || !(1..=oids.len()).contains(&(index as usize)) {
            break;
        }
        oids.remove(index as usize - 1);
    }
    if status == 0 { Ok(()) } else { Err(Failure::Exit(status, String::new())) }
}

fn get_bulk(requests: &Requests, oids: &[Oid]) -> Result {
    requests.require_bulk()?;
    match requests.send(requests.bulk(oids)) {
        Ok(rows) => requests.print(&rows),
        Err(error) if is_end_of_mib(&error) => Ok(print_line("End of MIB.".into())?),
        Err(error) => Err(requests.failure(&error)),
    }
}
