//! `sansnmp translate`

use clap::Args;

use crate::escape::tame;
use crate::exit::Result;
use crate::names::Names;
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

    /// -On: always numbers; -OS: always MODULE::name
    #[arg(short = 'O', value_name = "LETTER", value_parser = ["n", "S"])]
    style: Option<String>,
}

impl Translate {
    pub fn run(&self, names: &Names) -> Result {
        for (text, oid) in self.oids.iter().zip(names.parse_all(&self.oids)?) {
            let is_name = text.contains(|c: char| c.is_ascii_alphabetic());
            let is_numeric = self.style.as_ref().map_or(is_name, |style| style == "n");
            print_line(tame(&names.numeric_if(is_numeric).show(&oid)))?;
        }
        Ok(())
    }
}
