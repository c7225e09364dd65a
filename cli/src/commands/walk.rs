//! `sansnmp walk`

use clap::Args;
use sansnmp_blocking::{Oid, Request, VarBind};

use crate::args::Target;
use crate::args::letters::Letters;
use crate::args::walking::Walking;
use crate::exit::{Result, Stop};
use crate::names::Names;
use crate::output::Output;
use crate::session::Session;

/// Read everything under each OID
#[derive(Args)]
#[command(after_help = "\
More of net-snmp's -C: i reads each OID itself first, I never does, and p counts the rows.

Examples:
  sansnmp walk -v2c -c public localhost 1.3.6.1.2.1.2.2
  sansnmp walk -c public --format snmprec tcp:localhost:1161 1 > device.snmprec")]
pub struct Walk {
    #[command(flatten)]
    walking: Walking,

    #[command(flatten)]
    target: Target,

    /// The subtrees to read; 1 is the whole tree
    #[arg(value_name = "OID", default_value = "1.3.6.1.2.1", help_heading = None)]
    roots: Vec<String>,

    #[command(flatten)]
    output: Output,
}

impl Walk {
    pub fn run(&self, names: &Names) -> Result {
        let roots = names.parse_all(&self.roots)?;
        let mut after = self.walking.resume_after(names)?;
        // The subtrees before the one that is resumed were read by the earlier walk.
        let done = after.as_ref().map_or(Ok(0), |after| {
            roots.iter().position(|root| after.starts_with(root)).ok_or_else(|| {
                Stop::wrong_call(format!("cannot resume after {after}: it is outside the walk"))
            })
        })?;
        // A walk has one repeater, so snmpbulkwalk's -Cn changes no row.
        let letters = self.walking.letters("iIp", "n")?;
        let prints_absent = self.output.follows_net_snmp() && !self.target.is_v1();
        self.target.ask_with(self.walking.settings(&letters), |session| {
            let (mut absent, mut count) = (Vec::new(), 0_u64);
            let mut print = |row: &VarBind| {
                count += 1;
                self.output.print(row, names)
            };
            for root in &roots[done..] {
                let rows = Subtree { session, root, letters: &letters, prints_absent };
                absent.extend(rows.read(after.take(), &mut print)?);
            }
            if letters.has('p') {
                self.output.print_remark(format!("Variables found: {count}"))?;
            }
            session.require_values(&absent)
        })
    }
}

struct Subtree<'a> {
    session: &'a Session,
    root: &'a Oid,
    letters: &'a Letters,
    prints_absent: bool,
}

impl Subtree<'_> {
    /// If there is nothing at or under the root, returns the exception that says so.
    fn read(
        &self,
        after: Option<Oid>,
        mut print: impl FnMut(&VarBind) -> Result,
    ) -> Result<Option<VarBind>> {
        let mut has_rows = after.is_some();
        let starts_with_root = self.letters.has('i') && !has_rows;
        let absent = if starts_with_root { self.read_root(&mut print)? } else { None };
        for row in self.session.walk(self.root, after.as_ref())? {
            print(&row?)?;
            has_rows = true;
        }
        if has_rows || starts_with_root || self.letters.has('I') {
            return Ok(absent.filter(|_| !has_rows));
        }
        // Nothing is under a leaf, so read the leaf itself.
        self.read_root(print)
    }

    fn read_root(&self, mut print: impl FnMut(&VarBind) -> Result) -> Result<Option<VarBind>> {
        let row = self.session.request(Request::get_available([self.root]))?.pop();
        row.iter()
            .filter(|it| self.prints_absent || !it.value.is_exception())
            .try_for_each(&mut print)?;
        Ok(row.filter(|row| row.value.is_exception()))
    }
}
