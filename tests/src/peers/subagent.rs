//! Other programs as AgentX subagents.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use super::cache;
use super::process::{self, NET_SNMP_READY, Process};

/// A running subagent. It may register its objects a moment after it has started.
#[derive(Debug)]
pub struct Subagent {
    process: Process,
    _scratch: TempDir,
}

impl Subagent {
    /// Starts `snmpd -X` under the master at `address`. It serves only the `override` lines of `config`.
    pub fn start(address: &str, config: &str) -> Self {
        Self::snmpd(address, "override", config)
    }

    /// Starts `snmpd -X` with this machine's own MIB, such as IF-MIB and HOST-RESOURCES-MIB.
    pub fn host_mibs(address: &str) -> Self {
        Self::snmpd(address, "-smux", "")
    }

    /// Starts pyagentx3 under the master at the Unix socket `path`, with the objects of `pyagentx.py`.
    pub fn pyagentx(path: &Path) -> Self {
        Self::launch(include_str!("pyagentx.py"), "imported", |_, script| {
            let mut command = Command::new(cache::folder().join("venv/bin/python"));
            command.arg(script).arg(path);
            command
        })
    }

    /// Starts keepalived's VRRP daemon under the master at `address`, with this keepalived.conf(5).
    ///
    /// It sends on the interfaces that `config` names and changes their addresses, so it needs the
    /// test's own namespaces. They also end the child process that it starts.
    #[cfg(target_os = "linux")]
    pub fn keepalived(_: &crate::isolated::Subnet, address: &str, config: &str) -> Self {
        Self::launch(config, "Startup complete", |scratch, file| {
            let unpacked = cache::folder().join("keepalived/usr/sbin/keepalived");
            let program = unpacked.to_str().filter(|_| unpacked.exists()).unwrap_or("keepalived");
            let mut command = process::net_snmp_command(program, scratch);
            command.args(["--dont-fork", "--dont-respawn", "--log-console", "--no-syslog"]);
            command
                .args(["--vrrp", "--snmp", "--snmp-agent-socket", address, "--use-file"])
                .arg(file);
            command.arg("--pid").arg(scratch.join("parent.pid"));
            command.arg("--vrrp_pid").arg(scratch.join("child.pid"));
            command
        })
    }

    /// What it has logged.
    pub fn log(&self) -> String {
        self.process.stderr()
    }

    fn snmpd(address: &str, modules: &str, config: &str) -> Self {
        // Its sessions would ask for a timeout of one second, which a busy machine can exceed.
        Self::launch(&format!("agentxTimeout 60\n{config}"), NET_SNMP_READY, |scratch, file| {
            let mut command = process::net_snmp_command("snmpd", scratch);
            command
                .args(["-f", "-r", "-Le", "-X", "-x", address, "-I", modules, "-C", "-c"])
                .arg(file);
            command
        })
    }

    /// `command` is given the scratch folder and a file that holds `text`. The program is ready once it
    /// has logged `ready`.
    fn launch(text: &str, ready: &str, command: impl FnOnce(&Path, &Path) -> Command) -> Self {
        let scratch = process::scratch_folder();
        let file = scratch.path().join("subagent.conf");
        fs::write(&file, format!("{text}\n")).expect("the scratch folder is writable");
        let process = Process::spawn(&mut command(scratch.path(), &file), scratch.path())
            .ready_when(|program| program.stderr().contains(ready))
            .unwrap_or_else(|failure| panic!("{failure}"));
        Self { process, _scratch: scratch }
    }
}
