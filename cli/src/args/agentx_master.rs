//! The flags that make `agent` an AgentX master.

use clap::Args;
use sansnmp_blocking::agent::MasterSocket;
use sansnmp_blocking::{Agent, AgentBuilder};

use crate::exit::{Result, Stop};
use crate::log;

#[derive(Args, Clone)]
pub struct MasterFlags {
    /// Accept AgentX subagents at unix:PATH or tcp:HOST:PORT. May be repeated; port 0 picks a free port
    #[arg(long, value_name = "ADDR", requires = "listen")]
    agentx_master: Vec<String>,

    /// The permissions of the master's Unix sockets, in octal [default: 600]
    #[arg(long, value_name = "MODE", value_parser = mode, requires = "agentx_master")]
    agentx_mode: Option<u32>,
}

fn mode(text: &str) -> std::result::Result<u32, &'static str> {
    let mode = u32::from_str_radix(text, 8).ok().filter(|&mode| mode <= 0o777);
    mode.ok_or("it must be an octal number up to 777, such as 660")
}

/// The path of a Unix socket's address.
fn path(address: &str) -> Option<&str> {
    address.strip_prefix("unix:").or(address.starts_with('/').then_some(address))
}

impl MasterFlags {
    pub fn bind(&self, builder: AgentBuilder) -> Result<AgentBuilder> {
        if self.agentx_mode.is_some() && self.paths().next().is_none() {
            return Err(Stop::usage("--agentx-mode is for an address that starts with unix:"));
        }
        Ok(self.agentx_master.iter().fold(builder, |builder, address| {
            let mode = self.agentx_mode.filter(|_| path(address).is_some());
            builder.agentx_master(
                mode.into_iter().fold(MasterSocket::new(address), MasterSocket::mode),
            )
        }))
    }

    /// Says where subagents can connect, in one line that a script can read.
    pub fn announce(&self, agent: &Agent) {
        let tcp = agent.agentx_addrs();
        for address in tcp.iter().filter(|it| !it.ip().to_canonical().is_loopback()) {
            log::warn(&format!(
                "AgentX has no authentication, so whoever reaches {address} can serve objects"
            ));
        }
        let unix = self.paths().map(|path| format!("unix:{path}"));
        let all: Vec<_> = unix.chain(tcp.iter().map(|address| format!("tcp:{address}"))).collect();
        if !all.is_empty() {
            log::info(&format!("AgentX master on {}", all.join(" ")));
        }
    }

    fn paths(&self) -> impl Iterator<Item = &str> {
        self.agentx_master.iter().filter_map(|address| path(address))
    }
}
