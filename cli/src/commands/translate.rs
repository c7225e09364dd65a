//! `sansnmp translate`

use std::collections::BTreeSet;

use clap::Args;
use sansnmp_blocking::Oid;
use sansnmp_mib::Mib;

use crate::exit::{Result, Stop};
use crate::oid_names::{Form, Names, Notation};
use crate::output::mib_definition::{self, Report};
use crate::output::print_escaped;

const EXAMPLES: &str = "\
Examples:
  sansnmp translate sysDescr.0 1.3.6.1.2.1.2.2.1.3.1
  sansnmp translate -M ./mibs ACME-UPS-MIB::acmeBatteryState
  sansnmp translate -Td ifOperStatus
  sansnmp translate -Tp ifXTable
  sansnmp translate --search battery";

/// Convert names to numeric OIDs, and numeric OIDs to names
#[derive(Args)]
#[command(
    after_help = EXAMPLES,
    after_long_help = format!("{EXAMPLES}\n\n{}", include_str!("translate_help.txt")),
)]
pub struct Translate {
    /// Names or numeric OIDs
    #[arg(value_name = "OID", required_unless_present = "view")]
    oids: Vec<String>,

    /// -Td prints each object's definition; -Tp prints the tree under each OID; -Tz prints that tree as a list
    #[arg(short = 'T', value_name = "LETTER", value_parser = ["d", "p", "z", "B"], hide_possible_values = true)]
    view: Option<String>,

    /// List the names that contain one of the given words, in any letter case; also -TB
    #[arg(long, conflicts_with = "view")]
    search: bool,

    /// The output form: n numeric, S MODULE::name, s name, f path, u short path; b numeric indexes, E escaped quotes
    #[arg(short = 'O', value_name = "LETTERS", value_parser = Notation::letters)]
    style: Vec<String>,
}

impl Translate {
    pub fn run(&self, names: &Names) -> Result {
        let print: fn(&Mib, &[u32]) -> Result =
            match self.view.as_deref().or(self.search.then_some("B")) {
                Some("p") => |mib: &Mib, root: &[u32]| Report::OWN.print_tree(mib, root),
                Some("z") => mib_definition::print_list,
                _ if self.oids.is_empty() => return Err(Stop::usage("-Td and -TB need a name")),
                Some("B") => return self.search(names),
                view => return self.translate(names, view.is_some()),
            };
        let roots = names.parse_all(&self.oids)?;
        for root in &roots {
            if names.mib().subtree(root.arcs()).next().is_none() {
                return Err(Stop::Failed(format!(
                    "no loaded module names anything at or under .{root}"
                )));
            }
            print(names.mib(), root.arcs())?;
        }
        let top_arcs: &[u32] = if roots.is_empty() { &[1, 0, 2] } else { &[] };
        top_arcs.iter().try_for_each(|&arc| print(names.mib(), &[arc]))
    }

    fn translate(&self, names: &Names, defines: bool) -> Result {
        for (text, oid) in self.oids.iter().zip(names.parse_all(&self.oids)?) {
            let is_name = text.contains(|c: char| c.is_ascii_alphabetic());
            self.print_name(names, &oid, is_name && !defines)?;
            // Several modules may have the OID, and the one that was named is meant.
            let object = || {
                let (mib, (found, _)) = (names.mib(), names.mib().lookup(&oid)?);
                let named = mib.meanings(text).into_iter().find(|it| it.oid() == found.oid());
                named.or(Some(found))
            };
            if defines {
                object().inspect(|it| names.load_file_of(it));
                let unknown = || Stop::Failed(format!("no loaded module names .{oid}"));
                Report::OWN.print_clauses(names.mib(), object().ok_or_else(unknown)?, &oid)?;
            }
        }
        Ok(())
    }

    fn search(&self, names: &Names) -> Result {
        for part in &self.oids {
            let mut found = names.mib().search(part).peekable();
            if found.peek().is_none() {
                return Err(Stop::Failed(format!(
                    "no loaded module has a name with {part:?} in it"
                )));
            }
            let mut seen = BTreeSet::new();
            for object in found.filter(|it| seen.insert((it.name(), it.oid()))) {
                if self.style.is_empty() {
                    print_escaped(&object.full_name())?;
                } else {
                    self.print_name(names, object.oid(), false)?;
                }
            }
        }
        Ok(())
    }

    fn print_name(&self, names: &Names, oid: &Oid, is_numeric: bool) -> Result {
        let mut notation = Notation::new(&self.style);
        notation.form = notation.form.or(is_numeric.then_some(Form::Numbers));
        print_escaped(&notation.show(oid, names.mib()))
    }
}
