//! What the files of the suite share.

use std::path::PathBuf;
use std::thread::{self, JoinHandle};

use socket2::SockAddr;
use tempfile::TempDir;

pub use self::subagent::*;
use super::adapter;
pub use crate::manager::Manager;
pub use crate::notation::*;
pub use crate::raw_manager::COMMUNITY;
pub use crate::scripted::*;

#[path = "../agentx/common.rs"]
#[allow(dead_code, unused_imports, reason = "the suite `agentx` uses the rest")]
mod subagent;

/// How subagents reach the master.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    UnixLittleEndian,
    TcpBigEndian,
}

pub const WAYS: [Way; 2] = [Way::UnixLittleEndian, Way::TcpBigEndian];

/// A master that a thread is running.
pub struct Gateway {
    pub agent: Agent,
    way: Way,
    folder: TempDir,
    running: Option<JoinHandle<Result<()>>>,
}

/// Runs `check` on a fresh master for each way.
pub fn with_gateway(
    configure: impl Fn(AgentBuilder) -> AgentBuilder,
    check: impl Fn(&Gateway, &mut Manager),
) {
    for way in WAYS {
        let gateway = Gateway::start(way, &configure);
        check(&gateway, &mut gateway.manager());
    }
}

pub fn plain(builder: AgentBuilder) -> AgentBuilder {
    builder
}

/// Adds the context `red`, and a community of that name for it.
pub fn with_red(builder: AgentBuilder) -> AgentBuilder {
    builder
        .context("red")
        .community_config(agent::CommunityConfig::read_write("red").context("red"))
}

impl Gateway {
    pub fn start(way: Way, configure: impl FnOnce(AgentBuilder) -> AgentBuilder) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let builder = Agent::builder().bind("127.0.0.1:0").write_community(COMMUNITY);
        let builder = builder.agentx_master(&*format!("unix:{}/master", folder.path().display()));
        let agent = wait(configure(builder.agentx_master("tcp:127.0.0.1:0")).build()).unwrap();
        let handle = agent.clone();
        Self { agent, way, folder, running: Some(thread::spawn(move || wait(handle.run()))) }
    }

    pub fn path(&self) -> PathBuf {
        self.folder.path().join("master")
    }

    /// As a subagent's configuration names it.
    pub fn address(&self) -> String {
        match self.way {
            Way::UnixLittleEndian => format!("unix:{}", self.path().display()),
            Way::TcpBigEndian => format!("tcp:{}", self.agent.agentx_addrs()[0]),
        }
    }

    pub fn manager(&self) -> Manager {
        Manager::new(self.agent.udp_addrs()[0])
    }

    /// A connection that has no session yet.
    pub fn connect(&self) -> Scripted {
        match self.way {
            Way::UnixLittleEndian => {
                Scripted::connect(&SockAddr::unix(self.path()).unwrap(), false)
            }
            Way::TcpBigEndian => Scripted::connect(&self.agent.agentx_addrs()[0].into(), true),
        }
    }

    pub fn session(&self) -> Scripted {
        self.connect().open(UNHURRIED)
    }

    /// A session that has registered `region`.
    #[track_caller]
    pub fn subagent(&self, region: impl Into<Region>) -> Scripted {
        self.session().with(region)
    }

    pub fn has_returned(&self) -> bool {
        self.running.as_ref().is_none_or(JoinHandle::is_finished)
    }

    /// Shuts it down, and waits for `run` to return.
    pub fn stop(&mut self) {
        self.agent.shutdown();
        eventually(|| self.has_returned());
        self.running.take().unwrap().join().unwrap().unwrap();
    }
}

impl Drop for Gateway {
    fn drop(&mut self) {
        self.agent.shutdown();
    }
}
