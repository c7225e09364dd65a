//! `-m` and `-M`.

use std::env;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use clap::Args;
use sansnmp_mib::Loader;

use crate::files::{Purpose, user_folder};

#[derive(Args)]
#[command(next_help_heading = "MIB files")]
pub struct MibFiles {
    /// Modules or files to load in addition to the built-in modules, or ALL; a leading + adds to $MIBS
    #[arg(short = 'm', value_name = "MODULE[:...]", global = true)]
    mib_modules: Option<String>,

    /// Folders of MIB files, searched recursively and loaded whole unless -m is given; a leading + adds to $MIBDIRS
    #[arg(short = 'M', value_name = "FOLDER[:...]", global = true)]
    mib_folders: Option<String>,
}

impl MibFiles {
    /// What reads the files that the flags and the environment ask for.
    pub(super) fn loader(&self) -> Loader {
        let (folder_flag, module_flag) = (self.mib_folders.as_deref(), self.mib_modules.as_deref());
        let mut modules = list(Vec::new(), "MIBS", module_flag);
        if module_flag.is_none() && modules.is_empty() && folder_flag.is_some() {
            modules.push("ALL".into());
        }
        let usual = env::home_dir().map(|home| home.join(".snmp/mibs")).into_iter();
        let usual =
            usual.chain(["/usr/local/share/snmp/mibs", "/usr/share/snmp/mibs"].map(Into::into));
        let folders =
            list(usual.filter(|folder| folder.is_dir()).collect(), "MIBDIRS", folder_flag);
        let mut loader = folders.into_iter().fold(Loader::new(), Loader::folder);
        for module in modules {
            loader = match module.to_str() {
                Some(all) if all.eq_ignore_ascii_case("ALL") => loader.all_modules(),
                Some(name) if !is_path(&module) => loader.module(name),
                _ => loader.file(module),
            };
        }
        with_cache(loader)
    }
}

pub fn with_cache(loader: Loader) -> Loader {
    user_folder(Purpose::Cache).into_iter().fold(loader, Loader::cache)
}

/// The variable replaces `items`, and the flag replaces that. With a leading `+`, each adds.
fn list(mut items: Vec<PathBuf>, variable: &str, flag: Option<&str>) -> Vec<PathBuf> {
    for text in [env::var(variable).ok().as_deref(), flag].into_iter().flatten() {
        let added = text.strip_prefix('+');
        if added.is_none() {
            items.clear();
        }
        let given = env::split_paths(OsStr::new(added.unwrap_or(text)));
        items.splice(..0, given.filter(|item| !item.as_os_str().is_empty()));
    }
    items
}

/// A module's name has neither a dot nor a slash.
pub fn is_path(module: &Path) -> bool {
    module.extension().is_some() || module.components().count() > 1
}
