//! `sansnmp translate`

use clap::Args;

use crate::escape::tame;
use crate::exit::Result;
use crate::names::{Form, Names, Notation};
use crate::output::print_line;

/// Turn names into numbers, and numbers into names
#[derive(Args)]
#[command(after_help = "\
Examples:
  sansnmp translate sysDescr.0 1.3.6.1.2.1.2.2.1.3.1
  sansnmp translate -M ./mibs ACME-UPS-MIB::acmeBatteryState")]
pub struct Translate {
    /// Names or numeric OIDs
    #[arg(value_name = "OID", required = true)]
    oids: Vec<String>,

    /// Always as: n numbers, S MODULE::name, s name, f path, u short path; b numeric indexes, E escaped quotes
    #[arg(short = 'O', value_name = "LETTERS", value_parser = Notation::letters)]
    style: Vec<String>,
}

impl Translate {
    pub fn run(&self, names: &Names) -> Result {
        for (text, oid) in self.oids.iter().zip(names.parse_all(&self.oids)?) {
            let is_name = text.contains(|c: char| c.is_ascii_alphabetic());
            let mut notation = Notation::new(&self.style);
            notation.form = notation.form.or(is_name.then_some(Form::Numbers));
            print_line(tame(&notation.show(&oid, names.mib())))?;
        }
        Ok(())
    }
}
