//! The agent, its objects and its access control.

use std::sync::Arc;
use std::{panic, thread};

pub use sansnmp_runtime::common::agent::*;
use sansnmp_runtime::common::*;
use sansnmp_runtime::internal::driver::agent::{
    AgentService, AgentSetup, AnyAgentBuilder, Handler, agentx,
};
use sansnmp_runtime::internal::driver::server::Server;
use sansnmp_runtime::internal::driver::sinks::Link;
use sansnmp_runtime::internal::system::{System, block_on};

use crate::server_threads;
use crate::system::{Threads, now_or_block};

/// How many threads share each UDP socket, so that a slow handler holds up only its own request.
const POOL_SIZE: usize = 16;

/// An SNMP agent. Clones are handles to the same agent.
///
/// # Program size
///
/// Measured with `nm`, a minimal v1 and v2c agent for 32-bit MIPS Linux has 1,150 kB of code:
///
/// - 244 kB is the standard library's backtrace support, which every Rust program has unless the
///   library is rebuilt without it.
/// - 247 kB is the runtime. The builder selects features at run time, so TCP, connections, AgentX,
///   remote configuration and the state file are always linked.
/// - 207 kB is the core, with the agent, its configuration store, VACM and USM. The manager is linked
///   only if the program adds a sink or a proxy, or uses `in_context` or `reconfigure`.
/// - 159 kB is sorting and B-trees, which are compiled again for each type.
///
/// The rest is formatting, threads, files and sockets.
#[derive(Clone)]
pub struct Agent {
    server: Arc<Server<AgentService>>,
}

/// The builder that [`Agent::builder`] returns. The agent answers nobody until you add a community
/// or a user.
#[derive(Debug)]
#[must_use]
pub struct AgentBuilder {
    setup: AgentSetup,
}

impl AgentBuilder {
    sansnmp_runtime::agent_methods!(builder; Threads);

    /// Binds the sockets, increments the boots count and derives the keys. Requests wait in the
    /// sockets until you call [`Agent::run`].
    ///
    /// # Errors
    ///
    /// If a setting is invalid, an address cannot be bound, or the state file is damaged or in use.
    pub fn build(self) -> Result<Agent> {
        Ok(Agent { server: self.setup.finish(Threads::now())? })
    }
}

impl Agent {
    /// Starts building an agent.
    pub fn builder() -> AgentBuilder {
        AgentBuilder { setup: AgentSetup::default() }
    }

    /// Answers requests on the agent's own threads until [`shutdown`](Self::shutdown) is called.
    /// Returns after all handlers have returned and the sockets are closed.
    ///
    /// # Errors
    ///
    /// If the agent has been run before, or no thread can be started.
    pub fn run(&self) -> Result<()> {
        let Server { service, control, .. } = &*self.server;
        let _running = server_threads::start(&self.server, POOL_SIZE)?;
        agentx::start::<Threads>(&self.server)
            .map_err(|error| Error::io("start serving", error))?;
        block_on(service.send_queued::<Threads>(control));
        Ok(())
    }

    /// Sends a notification to all sinks concurrently, with the agent's uptime. A sink is skipped
    /// if the notification is outside its notify view.
    ///
    /// Returns one outcome for each sink, in the order in which the sinks were added. Those of the
    /// targets that managers have created come next, and that of an AgentX master last. The agent needs
    /// to be running only to notify a master. To not wait for a silent sink, use `queue_notification`.
    pub fn notify(&self, trap_oid: &Oid, varbinds: &[VarBind]) -> Vec<SinkOutcome> {
        let service = &self.server.service;
        let round = service.begin_round(Threads::now(), trap_oid, varbinds);
        let (announcement, at_master) = (&round.announcement, round.at_master);
        let send =
            |link: &Option<Arc<Link>>| now_or_block(service.send(link.as_deref(), announcement));
        if let [only] = &round.links[..] {
            return [send(only)].into_iter().chain(at_master).collect();
        }
        thread::scope(|scope| {
            let start =
                |sink| (sink, thread::Builder::new().spawn_scoped(scope, move || send(sink)));
            let threads: Vec<_> = round.links.iter().map(start).collect();
            let outcomes = threads.into_iter().map(|(sink, thread)| match thread {
                Ok(thread) => thread.join().unwrap_or_else(|cause| panic::resume_unwind(cause)),
                Err(_) => send(sink),
            });
            outcomes.chain(at_master).collect()
        })
    }

    sansnmp_runtime::agent_methods!(agent; Threads, block_on);
}

sansnmp_runtime::agent_methods!(traits; [] Agent, AgentBuilder);
