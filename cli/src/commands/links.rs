//! `sansnmp links`

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use clap::Args;

use crate::exit::{Result, Stop};
use crate::net_snmp_tool::Tool;

const EXAMPLE: &str = "\
Example:
  sansnmp links ~/.local/bin && snmpwalk -v2c -c public localhost system";

/// Make links under which this command acts as snmpget, snmpwalk and net-snmp's other tools
#[derive(Args)]
#[command(
    after_help = EXAMPLE,
    after_long_help = format!("{EXAMPLE}\n\n{}", include_str!("links_help.txt")),
)]
pub struct Links {
    /// The folder for the links, which is created if need be
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Links {
    pub fn run(&self) -> Result {
        let failed = |what: &str, path: &Path, error: io::Error| {
            Stop::Failed(format!("cannot {what} {}: {error}", path.display()))
        };
        let program = env::current_exe().map_err(|it| failed("find", "sansnmp".as_ref(), it))?;
        let paths = Tool::ALL
            .map(|tool| self.folder.join(tool.name()).with_extension(env::consts::EXE_EXTENSION));
        let exists = |path: &Path| path.symlink_metadata().is_ok();
        if let Some(other) = paths.iter().find(|path| exists(path) && !is_link(path, &program)) {
            return Err(Stop::Failed(format!(
                "{} is not a link to sansnmp, so nothing was changed; remove it or choose another folder",
                other.display()
            )));
        }
        fs::create_dir_all(&self.folder).map_err(|it| failed("create", &self.folder, it))?;
        paths
            .iter()
            .try_for_each(|path| link(&program, path).map_err(|it| failed("create", path, it)))
    }
}

/// A link to a sansnmp that has since moved counts too.
#[cfg(unix)]
fn is_link(path: &Path, program: &Path) -> bool {
    fs::read_link(path).is_ok_and(|target| target == program || target.ends_with("sansnmp"))
}

#[cfg(unix)]
fn link(program: &Path, path: &Path) -> io::Result<()> {
    match fs::read_link(path) {
        Ok(target) if target == program => return Ok(()),
        Ok(_) => fs::remove_file(path)?,
        Err(_) => {}
    }
    std::os::unix::fs::symlink(program, path)
}

/// The standard library cannot tell on Windows whether two names are one file, so contents decide.
#[cfg(not(unix))]
fn is_link(path: &Path, program: &Path) -> bool {
    let len = |path: &Path| path.metadata().map(|it| it.len()).ok();
    len(path) == len(program)
        && matches!((fs::read(path), fs::read(program)), (Ok(one), Ok(other)) if one == other)
}

/// A symbolic link needs a privilege on Windows.
#[cfg(not(unix))]
fn link(program: &Path, path: &Path) -> io::Result<()> {
    if path.exists() { Ok(()) } else { fs::hard_link(program, path) }
}
