//! `sansnmp agent`

use std::fs::File;
use std::path::PathBuf;
use std::thread;
use std::time::Duration;

use clap::Args;
use sansnmp_blocking::agent::{AgentChange, ConfigTables, Master, MasterState};
use sansnmp_blocking::{Agent, AgentBuilder, oid};
use sansnmp_core::notification::COLD_START;
use sansnmp_recording::internal::MAX_MEBIBYTES;

use crate::args::agentx_master::MasterFlags;
use crate::exit::{Result, Stop};
use crate::oid_names::Names;
use crate::recordings::{self, Folder, Report};
use crate::server::{self, Access, Role, Server};
use crate::{files, log};

/// How many requests may wait for recordings to load, so that a poller can start on a thousand at once.
const MAX_WAITING_FOR_LOADS: usize = 1024;

const SYSTEM: &[u32] = &[1, 3, 6, 1, 2, 1, 1];

/// The subtrees that `remote_config` takes over: targets, notifications, users, VACM and communities.
const TABLES: &[&[u32]] = &[
    &[1, 3, 6, 1, 6, 3, 12, 1, 2],
    &[1, 3, 6, 1, 6, 3, 12, 1, 3],
    &[1, 3, 6, 1, 6, 3, 13, 1],
    &[1, 3, 6, 1, 6, 3, 15, 1, 2],
    &[1, 3, 6, 1, 6, 3, 16, 1],
    &[1, 3, 6, 1, 6, 3, 18, 1],
];

/// The modules under snmpModules that sysORTable lists.
const MODULES: &[(u32, &str)] = &[
    (1, "SNMPv2-MIB"),
    (10, "SNMP-FRAMEWORK-MIB"),
    (11, "SNMP-MPD-MIB"),
    (12, "SNMP-TARGET-MIB"),
    (13, "SNMP-NOTIFICATION-MIB"),
    (15, "SNMP-USER-BASED-SM-MIB"),
    (16, "SNMP-VIEW-BASED-ACM-MIB"),
    (18, "SNMP-COMMUNITY-MIB"),
];

const EXAMPLES: &str = "\
Examples:
  sansnmp agent --listen 127.0.0.1:1161 -c public --data switch.snmprec
  sansnmp agent --listen 127.0.0.1:1161 --listen tcp:127.0.0.1:1161 --config agent.toml
  sansnmp agent --listen 127.0.0.1:1161 --data-dir recordings
  sansnmp agent --listen 127.0.0.1:1161 -c public --agentx-master unix:/var/agentx/master
  sansnmp agent --agentx unix:/var/agentx/master --register 1.3.6.1.4.1.9 --data switch.snmprec";

/// Answer requests, as an agent, a gateway or recorded devices
#[derive(Args, Clone)]
#[command(
    after_help = EXAMPLES,
    after_long_help = format!("{EXAMPLES}\n\n{}", include_str!("agent_help.txt")),
    mut_arg("listen", |arg| arg.required(false).required_unless_present("agentx")),
)]
pub struct Serve {
    /// A recording to serve: snmprec or snmpwalk's text, optionally in gzip or bzip2; at most 256 MiB
    ///
    /// The format is detected from the contents. A line that is invalid or ambiguous is skipped with
    /// a warning. "Recording formats", in the documentation of the crate sansnmp-recording and in
    /// recording/src/formats.md, has the syntax and lists what a saved walk can lose.
    #[arg(long, value_name = "FILE", verbatim_doc_comment)]
    data: Option<PathBuf>,

    /// A folder of recordings, each served under its file's name as a community and as a context
    #[arg(long_help = include_str!("data_dir_help.txt").trim_end())]
    #[arg(long, value_name = "DIR", requires = "listen")]
    data_dir: Option<PathBuf>,

    /// How many MiB the recordings of --data-dir may take in memory
    #[arg(long, value_name = "MIB", default_value_t = 512, requires = "data_dir")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    data_memory: u32,

    #[command(flatten)]
    master: MasterFlags,

    /// Run as a subagent of the AgentX master, such as snmpd, at unix:PATH or tcp:HOST:PORT
    #[arg(long, value_name = "ADDR", requires_all = ["register", "data"])]
    agentx: Option<String>,

    /// The subtrees to register with the AgentX master
    #[arg(long, value_name = "OID", num_args = 1.., requires = "agentx")]
    register: Vec<String>,

    /// The AgentX priority; if two subagents register the same subtree, the lower number wins
    #[arg(long, value_name = "N", default_value_t = 127, requires = "agentx")]
    priority: u8,

    /// Report every skipped or inexact line of a recording, not just the first 100 skipped ones and a summary
    #[arg(long)]
    all_warnings: bool,

    /// Allow SETs from the community, user or certificates given by flags or --data-dir, and from the master of --agentx
    #[arg(long)]
    write: bool,

    /// Send authenticationFailure to the config file's sinks, at most once a second
    #[arg(long)]
    authentication_traps: bool,

    #[command(flatten)]
    server: Server,
}

impl Serve {
    pub fn run(&self, names: &Names) -> Result {
        let access = self.access(&self.server, None, names)?;
        let mut tables = ConfigTables::ALL;
        // No handler blocks, so one thread that reads in batches is the fastest.
        let mut builder = self.master.bind(Agent::builder().workers(1))?;
        let report = if self.all_warnings { Report::AllWarnings } else { Report::FirstWarnings };
        if let Some(path) = &self.data {
            let text = files::read_compressed(File::open(path), path, MAX_MEBIBYTES)?;
            let recording = recordings::parse(&text, path, names, report)?;
            if recording.oids_under(SYSTEM).next().is_some() {
                tables = tables.without(ConfigTables::CAPABILITIES);
                if access.system.is_some() {
                    log::warn("[system] is not used, since the recording has that group");
                }
            }
            let is_recorded = |table: &&[u32]| recording.oids_under(table).next().is_some();
            if access.remote_config && TABLES.iter().any(is_recorded) {
                log::warn(
                    "the recording's users, views, targets and communities are not served, since remote_config serves the agent's own",
                );
            }
            server::unmatched_exclusions::warnings(&access.exclusions, &recording)
                .for_each(log::warn);
            builder = recording.mount(builder);
        }
        if let Some(address) = &self.agentx {
            let master = names
                .parse_all(&self.register)?
                .into_iter()
                .fold(Master::new(address).priority(self.priority), Master::register);
            builder = builder.agentx(if self.write { master } else { master.read_only() });
        }
        builder = builder.configure(|change| access.configure_agent(change, tables));
        let mut folder = None;
        if self.data_dir.is_some() {
            let empty = Folder::new(self.data_memory, names.clone(), report)?;
            let folder = folder.insert(empty.with(&access.recordings));
            builder = builder.configure(|change| folder.mount(change));
            builder = builder.max_concurrent_requests(MAX_WAITING_FOR_LOADS);
        }
        builder = self.keep_changes(builder, access.remote_config)?;
        let agent = server::build!(builder, self.server, access, Role::Agent);
        let (handle, reload) =
            (agent.clone(), self.reloader(&agent, access.remote_config, tables, folder, names));
        self.server.handle_signals(
            move || handle.shutdown(),
            || "a SET was under way".into(),
            reload,
        )?;
        if self.server.has_addresses() {
            self.master.announce(&agent);
            server::announce!(agent);
        }
        if let Some(address) = self.agentx.clone() {
            let agent = agent.clone();
            thread::Builder::new()
                .spawn(move || announce_registrations(&agent, &address))
                .map_err(|error| Stop::Failed(format!("cannot watch the master: {error}")))?;
        }
        agent.queue_notification(&COLD_START.into(), &[]);
        Ok(agent.run()?)
    }

    /// `earlier` is the folder as it was before a reload.
    fn access(&self, server: &Server, earlier: Option<&Folder>, names: &Names) -> Result<Access> {
        let mut found = self.data_dir.as_deref().map(recordings::scan).transpose()?;
        if let Some(found) = found.as_mut().filter(|_| self.data.is_some()) {
            for own in found.extract_if(.., |it| it.context.is_empty()) {
                recordings::skip(&own.path, "--data has the default context");
            }
        }
        let mut access = server.access_with(Role::Agent, self.write, found, names)?;
        if let Some(path) = &self.data_dir {
            let (count, path) = (access.recordings.len(), path.display());
            log::info(&format!("recordings in {path}: {count}"));
            access.guard_missing_recordings(earlier.into_iter().flat_map(Folder::recordings));
        }
        if access.members.is_empty() && server.has_addresses() {
            return Err(server::no_credentials());
        }
        access.authentication_traps |= self.authentication_traps;
        if access.authentication_traps && access.sinks.is_empty() && !access.remote_config {
            log::warn("authentication traps are not sent, since the config has no [[sink]]");
        }
        if access.remote_config && !access.members.iter().any(|it| it.is_admin) {
            log::warn(
                "remote_config only lets users change their own keys, since no [[user]] has admin = true",
            );
        }
        Ok(access)
    }

    /// With `remote_config`, the agent saves what managers change, and lists the modules that it serves.
    fn keep_changes(&self, mut builder: AgentBuilder, remote_config: bool) -> Result<AgentBuilder> {
        match (self.server.changes_file()?, remote_config) {
            (Some(file), true) => builder = builder.changes_file(file),
            (Some(file), false) if file.exists() => log::warn(&format!(
                "the changes in {} are not in force, since the config lacks remote_config = true",
                file.display()
            )),
            _ => {}
        }
        let modules = MODULES.iter().filter(|_| remote_config);
        Ok(modules.fold(builder, |builder, &(arc, name)| {
            builder.capability(oid!(1, 3, 6, 1, 6, 3).child(arc), name)
        }))
    }

    fn reloader(
        &self,
        agent: &Agent,
        remote_config: bool,
        tables: ConfigTables,
        mut folder: Option<Folder>,
        names: &Names,
    ) -> impl FnMut(&Server) -> Result + Send + use<> {
        let (flags, agent, names) = (self.clone(), agent.clone(), names.clone());
        move |server| {
            let access = flags.access(server, folder.as_ref(), &names)?;
            if access.remote_config != remote_config {
                return Err(Stop::usage("remote_config can be changed only by a restart"));
            }
            let certificates = access.mapped_certificates();
            let rescanned = folder.as_ref().map(|it| it.with(&access.recordings));
            agent.reconfigure(|mut change| {
                if let (Some(old), Some(new)) = (&folder, &rescanned) {
                    change = old.unmount_gone(new, change);
                }
                change = access.configure_agent(change, tables);
                change = rescanned.iter().fold(change, |change, new| new.mount(change));
                certificates.iter().fold(change, AgentChange::certificates)
            })?;
            folder = rescanned;
            Ok(())
        }
    }
}

/// A script can wait for this line. The library warns of every other state.
fn announce_registrations(agent: &Agent, address: &str) {
    let mut was_registered = false;
    loop {
        let is_registered = agent.master_state() == Some(MasterState::Registered);
        if !std::mem::replace(&mut was_registered, is_registered) && is_registered {
            log::info(&format!("registered with {address}"));
        }
        thread::sleep(Duration::from_millis(100));
    }
}
