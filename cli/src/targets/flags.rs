//! The flags of a command that asks every device of a list.

use std::cell::{Cell, OnceCell};
use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::Args;
use sansnmp_blocking::client::Settings;
use sansnmp_blocking::{Auth, DEFAULT_MAX_REPETITIONS, DEFAULT_MAX_WALK_RESULTS};

use super::prefix::Hosts;
use super::shard::Shard;
use super::{Entry, List, MAX_MEBIBYTES, TargetAddr};
use crate::args::certificates::{CertificateFlags, Pin, fingerprint};
use crate::args::endpoint::Endpoint;
use crate::args::repeated_options::distinct;
use crate::args::{CredentialCells, Credentials, Network, auth_over};
use crate::client::{Route, Session};
use crate::exit::{Result, Stop};
use crate::{files, log};

#[derive(Args)]
pub struct Fleet {
    /// How many rows a walk asks for in each request
    #[arg(long, value_name = "N", default_value_t = DEFAULT_MAX_REPETITIONS)]
    max_repetitions: u32,

    /// Fail a walk that has more rows than this
    #[arg(long, value_name = "N", default_value_t = DEFAULT_MAX_WALK_RESULTS)]
    max_results: usize,

    /// The most reads in progress at once, over all devices
    #[arg(long, value_name = "N", default_value = "512")]
    pub concurrency: NonZeroUsize,

    /// The most reads in progress at once to one address and port
    #[arg(long, value_name = "N", default_value = "1")]
    pub per_device: NonZeroUsize,

    #[command(flatten)]
    pub list: DeviceList,
}

/// Which devices are asked, and as whom.
#[derive(Args)]
pub struct DeviceList {
    /// One target on each line, or CSV with a header; - is standard input. May be repeated
    #[arg(long_help = include_str!("help.txt").trim_end())]
    #[arg(long, value_name = "FILE", required = true, display_order = 0)]
    targets: Vec<PathBuf>,

    /// Use only shard K of N; targets are assigned to shards by a hash that never changes
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,

    #[command(flatten)]
    pub credentials: Credentials,

    #[command(flatten)]
    pub network: Network,

    #[command(flatten)]
    certificates: CertificateFlags,

    /// Whether a row with no credentials may get them from snmp.yml.
    #[arg(skip)]
    pub has_snmp_yml: Cell<bool>,

    /// As whom every row without credentials of its own is asked, unless it has a certificate.
    #[arg(skip)]
    common_auth: OnceCell<std::result::Result<Auth, String>>,

    /// Why a row must not be a prefix, if it must not.
    #[arg(skip)]
    pub prefix_refusal: Cell<Option<&'static str>>,
}

/// One file of `--targets`, as it was read.
#[derive(Clone)]
pub struct ListFile<'a> {
    pub path: &'a Path,
    pub text: Vec<u8>,
    /// If none of its lines is a usable target, the message that says so.
    pub no_target: Option<String>,
    prefix_refusal: Option<&'static str>,
}

impl Fleet {
    pub fn settings(&self) -> Settings {
        let mut settings = self.list.network.settings();
        settings.max_repetitions = self.max_repetitions;
        settings.max_walk_results = self.max_results;
        settings
    }
}

impl DeviceList {
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        distinct(&self.targets).map(PathBuf::as_path)
    }

    /// Every file. If there are any, at least one has a target.
    pub fn read_lists(&self) -> Result<Vec<ListFile<'_>>> {
        if self.certificates.are_given() {
            self.certificates.load()?;
        }
        let files: Vec<_> = self.paths().map(|path| self.read_list(path)).collect::<Result<_>>()?;
        let mut warnings = Vec::new();
        let checked = self.check_lists(&files, &mut warnings);
        warnings.iter().for_each(|warning| log::warn(warning));
        checked.map(|()| files)
    }

    pub fn read_list<'a>(&self, path: &'a Path) -> Result<ListFile<'a>> {
        let text = if is_standard_input(path) {
            files::read_from(Ok(io::stdin()), "standard input", MAX_MEBIBYTES)?
        } else {
            files::read(path, MAX_MEBIBYTES)?
        };
        let file =
            ListFile { path, text, no_target: None, prefix_refusal: self.prefix_refusal.get() };
        Ok(ListFile { no_target: self.why_no_target(&file)?, ..file })
    }

    /// A list whose only row is `target`, an argument.
    pub fn list_of(&self, target: &str) -> Result<ListFile<'static>> {
        let wrong = |problem| Stop::usage(format!("invalid TARGET: {problem}"));
        let first = Hosts::parse(target, None).map_err(wrong)?.next();
        // A name such as `host` would be taken for a header.
        let text = if target.contains(':') { target.into() } else { format!("udp:{target}") };
        let file = ListFile {
            path: Path::new(""),
            text: text.into(),
            no_target: None,
            prefix_refusal: None,
        };
        if let Some(addr) = first {
            self.access(&file, &addr, CredentialCells::default()).map_err(Stop::Usage)?;
        }
        self.check_lists(std::slice::from_ref(&file), &mut Vec::new())?;
        Ok(file)
    }

    /// Checks what must hold for the files together.
    pub fn check_lists(&self, files: &[ListFile], warnings: &mut Vec<String>) -> Result {
        let unusable: Vec<_> = files.iter().filter_map(|file| file.no_target.clone()).collect();
        if !files.is_empty() && unusable.len() == files.len() {
            return Err(Stop::usage(unusable.join("; ")));
        }
        warnings.extend(unusable);
        let mut needs_secure_row = self.certificates.are_given();
        for file in files {
            warnings.extend(file.unused_pin()?);
            needs_secure_row = needs_secure_row
                && !file.list()?.any(|it| it.target.is_ok_and(|it| it.0.is_secure()));
        }
        if needs_secure_row { self.certificates.refuse() } else { Ok(()) }
    }

    /// The rows of our shard, each with its file.
    pub fn entries<'a>(
        &self,
        files: &'a [ListFile<'a>],
    ) -> Result<impl Iterator<Item = (&'a ListFile<'a>, Entry)>> {
        let lists: Vec<_> = files.iter().map(ListFile::list).collect::<Result<_>>()?;
        let rows = files.iter().zip(lists).flat_map(|(file, list)| list.map(move |it| (file, it)));
        Ok(rows.filter(|(_, entry)| self.is_ours(entry)))
    }

    pub fn is_ours(&self, entry: &Entry) -> bool {
        self.shard.is_none_or(|shard| shard.has(entry))
    }

    /// As whom and how a row's device is asked, or what is wrong with the row.
    pub fn access(
        &self,
        file: &ListFile,
        addr: &TargetAddr,
        cells: CredentialCells,
    ) -> std::result::Result<(Auth, Route), String> {
        let pin = cells.pin.as_deref();
        let folder = file.path.parent().unwrap_or(Path::new(""));
        let route = self.certificates.route(addr.protocol, pin.map(|word| Pin { word, folder }));
        let is_common = !addr.is_secure() && cells == CredentialCells::default();
        let auth = || {
            let auth = self.credentials.auth_at(addr.is_secure(), cells, self.has_snmp_yml.get());
            auth.map_err(Stop::into_message)
        };
        let auth = if is_common { self.common_auth.get_or_init(auth).clone() } else { auth() };
        Ok((auth?, route.map_err(Stop::into_message)?))
    }

    /// Where to bind the shared socket, and where if that fails, as it does with no IPv6.
    pub fn sources(&self) -> [SocketAddr; 2] {
        let any = [(Ipv6Addr::UNSPECIFIED, 0).into(), (Ipv4Addr::UNSPECIFIED, 0).into()];
        self.network.source.map_or(any, |source| [source; 2])
    }

    /// Connects to one device that is named on the command line, in place of a list.
    pub fn connect(&self, target: &str) -> Result<Session> {
        let Endpoint { protocol, address, .. } = Endpoint::parse(target);
        let auth = auth_over(protocol, &self.credentials, &self.certificates)?;
        Ok(self.certificates.route(protocol, None)?.connect(self.network.client(address, auth))?)
    }

    fn why_no_target(&self, file: &ListFile) -> Result<Option<String>> {
        let mut first_problem = None;
        for Entry { line, target } in file.list()? {
            let target = target.map_err(String::from);
            match target.and_then(|(addr, cells)| self.access(file, &addr, cells)) {
                Ok(_) => return Ok(None),
                Err(problem) => _ = first_problem.get_or_insert((line, problem)),
            }
        }
        Ok(Some(match first_problem {
            Some((line, problem)) => file.wrong_line(line, &problem),
            None => format!("{} has no targets", file.path.display()),
        }))
    }
}

impl ListFile<'_> {
    /// The rows of every shard.
    pub fn list(&self) -> Result<List<'_>> {
        let mut list = List::new(&self.text)
            .map_err(|(line, problem)| Stop::usage(self.wrong_line(line, &problem)))?;
        list.prefix_room = self.prefix_refusal.map_or(list.prefix_room, Err);
        Ok(list)
    }

    /// A warning, since the pin's owner may believe that the row's device is authenticated.
    fn unused_pin(&self) -> Result<Option<String>> {
        let has_unused_pin = |entry: &Entry| {
            entry.target.as_ref().is_ok_and(|(addr, cells)| {
                !addr.is_secure() && cells.pin.as_deref().is_some_and(looks_like_a_pin)
            })
        };
        let list = Some(self.list()?).filter(List::has_pins);
        let problem = "a pin counts only if the host starts with tls: or dtls:";
        let entry = list.into_iter().flatten().find(has_unused_pin);
        Ok(entry.map(|it| format!("{}, line {}: {problem}", self.path.display(), it.line)))
    }

    fn wrong_line(&self, line: usize, problem: &str) -> String {
        format!("{} has no usable target; line {line}: {problem}", self.path.display())
    }
}

pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

fn looks_like_a_pin(cell: &str) -> bool {
    fingerprint(cell).is_some() || [".crt", ".pem", ".cer"].iter().any(|end| cell.ends_with(end))
}
