//! snmpwalk and snmpbulkwalk.
//!
//! They send one request at a time and do not use the library's walk, which hides what they print:
//! the endOfMibView, SNMPv1's noSuchName and the row that is out of order. `-CE` also passes the
//! end of the subtree.

use std::io::{self, Write as _};
use std::time::Instant;

use sansnmp_blocking::{Oid, Request};

use super::Tool;
use super::errors::{self, Failure, Result};
use super::options::{Invocation, Syntax};
use super::requests::{Requests, is_end_of_mib};
use crate::exit::Stop;
use crate::output::{Printer, print_line};

pub const SYNTAX: Syntax = Syntax {
    operands: "AGENT [OID]",
    help: "  -Cc                 Accept OIDs that do not increase
  -CE OID             End before this OID
  -Ci                 Read the OID itself first
  -CI                 Do not read it when nothing is under it
  -Cp                 Print how many values were found
  -Ct, -CT            Print the time of the walk, or of each request",
    c_switches: "ciIptT",
    c_texts: "E",
    ..Syntax::PLAIN
};

pub const BULK_SYNTAX: Syntax = Syntax {
    operands: SYNTAX.operands,
    help: "  -Cc                 Accept OIDs that do not increase
  -Ci                 Read the OID itself first
  -Cp                 Print how many values were found
  -CnN, -CrN          Each request's non-repeaters [default: 0] and max-repetitions [default: 10]",
    c_switches: "cip",
    c_numbers: "nr",
    ..Syntax::PLAIN
};

pub fn run(invocation: &Invocation) -> Result {
    let (requests, letters) = (Requests::connect(invocation)?, &invocation.c_options);
    let root = match invocation.after_agent().first().map(String::as_str) {
        None => Oid::from(&[1, 3, 6, 1, 2, 1][..]),
        Some(".") => Oid::default(),
        Some(text) => requests.oid(text)?,
    };
    let end = letters.get('E').map(|text| requests.oid(text)).transpose()?;
    let mut walk = Walk { printer: requests.printer(), requests, root, end };
    let has_root_first = letters.is_toggled('i');
    if has_root_first {
        walk.read_root()?;
    }
    let started = Instant::now();
    let outcome = walk.read_subtree();
    let elapsed = started.elapsed();
    // Nothing is under a leaf, so the leaf itself is read.
    if outcome.is_ok() && walk.printer.count == 0 && !letters.is_toggled('I') {
        walk.read_root()?;
    }
    let status = outcome.err().map(|failure| errors::report(invocation.tool, failure));
    if letters.is_toggled('p') {
        print_line(format!("Variables found: {}", walk.printer.count))?;
    }
    if letters.is_toggled('t') {
        errors::say(&format!("Total traversal time = {:.6} seconds", elapsed.as_secs_f64()));
    }
    status.map_or(Ok(()), |status| Err(Failure::Exit(status, String::new())))
}

struct Walk<'a> {
    requests: Requests<'a>,
    printer: Printer,
    root: Oid,
    end: Option<Oid>,
}

impl Walk<'_> {
    /// A failure is not reported, since the walk itself reports any that matters.
    fn read_root(&mut self) -> Result {
        let rows = self.requests.send(Request::get([&self.root])).unwrap_or_default();
        Ok(self.printer.print(rows.iter().map(Ok))?)
    }

    fn covers(&self, oid: &Oid) -> bool {
        self.end.as_ref().map_or_else(|| oid.starts_with(&self.root), |end| oid < end)
    }

    fn read_subtree(&mut self) -> Result {
        let Invocation { tool, c_options: letters, .. } = self.requests.invocation;
        if *tool == Tool::BulkWalk {
            self.requests.require_bulk()?;
        }
        let mut last =
            if self.root.is_empty() { Oid::from(&[0, 0][..]) } else { self.root.clone() };
        // Brent's method finds a cycle under -Cc by remembering one OID.
        let mut remembered = last.clone();
        for count in 1_u64.. {
            let request = match tool {
                Tool::BulkWalk => self.requests.bulk(std::slice::from_ref(&last)),
                _ => Request::get_next([&last]),
            };
            let sent = Instant::now();
            let rows = match self.requests.send(request) {
                Ok(rows) => rows,
                Err(error) if is_end_of_mib(&error) => return Ok(print_line("End of MIB".into())?),
                Err(error) => return Err(self.requests.failure(&error)),
            };
            // `ending` is set by the row with which the walk ends.
            let (mut shown, mut ending) = (0, None);
            for row in &rows {
                if !self.covers(&row.oid) {
                    ending = Some(Ok(()));
                    break;
                }
                shown += 1;
                if row.value.is_exception() {
                    ending = Some(Ok(()));
                    break;
                }
                if row.oid <= last && !letters.is_toggled('c') {
                    let (last, next) = (self.requests.name(&last), self.requests.name(&row.oid));
                    let lines = format!("Error: OID not increasing: {last}\n >= {next}\n");
                    ending = Some(Err(Failure::Exit(1, lines)));
                    break;
                }
                last.clone_from(&row.oid);
            }
            if shown > 0 && letters.is_toggled('T') {
                write!(io::stdout(), "{:.6} s: ", sent.elapsed().as_secs_f64())
                    .map_err(Stop::cannot_print)?;
            }
            self.printer.print(rows[..shown].iter().map(Ok))?;
            if let Some(outcome) = ending {
                return outcome;
            }
            if rows.is_empty() || last == remembered {
                let name = self.requests.name(&last);
                return Err(Stop::Failed(format!("the walk makes no progress after {name}")).into());
            }
            if count.is_power_of_two() {
                remembered.clone_from(&last);
            }
        }
        Ok(())
    }
}
