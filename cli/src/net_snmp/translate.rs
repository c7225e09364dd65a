//! snmptranslate

use std::io::{self, BufRead as _, Read as _, Write as _};

use sansnmp_blocking::Oid;
use sansnmp_mib::Object;

use super::errors::{Failure, Result};
use super::oid_lookup::{Lookup, module_and_rest, regex, unknown};
use super::options::{Invocation, Syntax};
use super::printing;
use crate::exit::Stop;
use crate::output::mib_definition::{Report, print_list};
use crate::output::{Style, mib_dump, print_line};

pub const SYNTAX: Syntax = Syntax {
    operands: "OID [OID]...",
    help: "  -                 Translate the OID that starts each line of standard input
  -Td               Print each object's definition
  -Tp               Print the tree under each OID, or the whole tree
  -TB               Print every object whose name matches a regular expression
  -To, -Ts, -Tl     With no OID, list every object by numbers, by names, or by both
  -Tz, -Ta, -Tt     With no OID, list them as pairs, as ASN.1, or indented with their types
  -w WIDTH          Wrap the lists of -Td and -Tp
",
    ..Syntax::PLAIN
};

/// A longer line of standard input is copied in pieces.
const LONGEST_LINE: u64 = 1 << 16;

struct Translator<'a> {
    lookup: Lookup<'a>,
    style: Style,
    report: Report,
    /// `d` or `p`, if `-T` has one.
    view: Option<char>,
}

pub fn run(invocation: &Invocation) -> Result {
    let letters: String = invocation.flags.all('T').collect();
    if let Some(letter) = letters.chars().find(|&it| !"Bdpalostz".contains(it)) {
        return Err(Failure::Usage(format!("Invalid -T<lostpad> character: {letter}")));
    }
    let width = match invocation.flags.get('w') {
        None => usize::MAX,
        Some(text) => (text.parse().ok().filter(|&width| width > 0))
            .ok_or_else(|| Failure::Exit(1, format!("Invalid width specification: {text}")))?,
    };
    let dump = letters.chars().rfind(|&it| "palostz".contains(it));
    if invocation.operands.is_empty() && dump.is_none() {
        return Err(Failure::Usage(String::new()));
    }
    let names = &printing::names(invocation);
    let report = Report { width, is_exact: true };
    if let (Some(letter), []) = (dump, &invocation.operands[..]) {
        return Ok(match letter {
            'p' => report.print_tree(names.mib(), &[1]),
            'z' => [1, 0, 2].into_iter().try_for_each(|arc| print_list(names.mib(), &[arc])),
            _ => mib_dump::print(names.mib(), letter),
        }?);
    }
    let translator = Translator {
        lookup: Lookup { invocation, names },
        style: printing::style(invocation),
        report,
        view: dump.filter(|&it| it == 'p').or(letters.contains('d').then_some('d')),
    };
    for (at, text) in invocation.operands.iter().enumerate() {
        if at > 0 {
            print_line(String::new())?;
        }
        if text == "-" {
            translator.filter()?;
        } else if letters.contains('B') {
            translator.search(text)?;
        } else {
            translator.print(&translator.find(text)?)?;
        }
    }
    Ok(())
}

impl Translator<'_> {
    /// Unlike the other tools, it tries only the one way that `-I` chooses.
    fn find(&self, text: &str) -> Result<Oid> {
        let letters = &self.lookup.invocation.input_letters;
        if letters.is_toggled('R') {
            let found = match module_and_rest(text) {
                Some(_) => self.lookup.by_path(text),
                None => self.lookup.by_name(text),
            };
            found.map_err(|_| Failure::Exit(2, format!("Unknown object identifier: {text}")))
        } else if letters.is_toggled('b') {
            self.lookup.by_pattern(text).ok_or_else(|| no_match(text))
        } else {
            self.lookup.by_path(text).map_err(|detail| Failure::Exit(2, unknown(text, detail)))
        }
    }

    fn print(&self, oid: &Oid) -> Result {
        let mib = self.lookup.names.mib();
        let object = mib.lookup(oid).map(|it| it.0);
        if self.view == Some('p') {
            return Ok(object.map_or(Ok(()), |it| self.report.print_tree(mib, it.oid().arcs()))?);
        }
        print_line(self.style.name(oid, mib))?;
        let defined = object.filter(|_| self.view.is_some());
        Ok(defined.map_or(Ok(()), |object| self.report.print_clauses(mib, object, oid))?)
    }

    fn search(&self, pattern: &str) -> Result {
        let regex = regex(pattern).ok_or_else(|| no_match(pattern))?;
        let objects = self.lookup.names.mib().objects().filter(|it| regex.is_match(it.name()));
        let mut oids: Vec<_> = objects.map(Object::oid).collect();
        oids.dedup();
        if oids.is_empty() {
            return Err(no_match(pattern));
        }
        oids.into_iter().try_for_each(|oid| self.print(oid))
    }

    /// Copies standard input, and renames the OID that starts a line.
    fn filter(&self) -> Result {
        let (mut input, mut line, mut is_at_start) = (io::stdin().lock(), Vec::new(), true);
        loop {
            line.clear();
            let read = input.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line);
            if read.map_err(|error| Stop::Failed(format!("cannot read the input: {error}")))? == 0 {
                return Ok(());
            }
            let end = line.iter().position(|it| b" \n".contains(it)).unwrap_or(line.len());
            let first =
                str::from_utf8(&line[..end]).ok().filter(|it| is_at_start && !it.is_empty());
            let (name, rest) = match first.and_then(|text| self.find(text).ok()) {
                Some(oid) => (self.style.name(&oid, self.lookup.names.mib()), &line[end..]),
                None => (String::new(), &line[..]),
            };
            let text = name + &self.style.safe(rest);
            io::stdout().write_all(text.as_bytes()).map_err(Stop::cannot_print)?;
            is_at_start = line.ends_with(b"\n");
        }
    }
}

fn no_match(pattern: &str) -> Failure {
    Failure::Exit(1, format!("Unable to find a matching object identifier for \"{pattern}\""))
}
