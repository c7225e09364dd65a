//! What the files of the suite share.

use std::net::SocketAddr;
use std::thread::{self, JoinHandle};
pub use std::time::Duration;

pub use super::adapter::snmp::tls::*;
pub use super::adapter::snmp::*;
pub use super::adapter::{eventually, wait};
pub(crate) use crate::{PKI, manager};

pub const NAME: &str = "1.3.6.1.2.1.1.5.0";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Over {
    Tls,
    Dtls,
}

pub const BOTH: [Over; 2] = [Over::Tls, Over::Dtls];

impl Over {
    pub fn connect(self, target: SocketAddr, own: &Certificates) -> Result<Client<TlsTransport>> {
        self.finish(Client::builder(target, Auth::tsm()), own)
    }

    pub fn finish(self, builder: ClientBuilder, own: &Certificates) -> Result<Client<TlsTransport>> {
        match self {
            Self::Tls => wait(builder.connect_tls(own)),
            Self::Dtls => wait(builder.connect_dtls(own)),
        }
    }

    pub fn bind(self, address: impl ToString, own: &Certificates) -> AgentBuilder {
        let builder = Agent::builder().variable(oid!("sysName.0"), &agent::Variable::new("probe"));
        match self {
            Self::Tls => builder.bind_tls(address, own),
            Self::Dtls => builder.bind_dtls(address, own),
        }
    }

    pub fn serve(self, own: &Certificates) -> Served {
        serve(self.bind("127.0.0.1:0", own))
    }

    pub fn receiver(self, own: &Certificates) -> NotificationReceiver {
        let builder = match self {
            Self::Tls => NotificationReceiver::builder().bind_tls("127.0.0.1:0", own),
            Self::Dtls => NotificationReceiver::builder().bind_dtls("127.0.0.1:0", own),
        };
        wait(builder.build()).unwrap()
    }
}

/// An agent that a thread is running. Dropping it frees its port.
pub struct Served {
    pub agent: Agent,
    pub addr: SocketAddr,
    running: Option<JoinHandle<Result<()>>>,
}

pub fn serve(builder: AgentBuilder) -> Served {
    let agent = wait(builder.build()).unwrap();
    let handle = agent.clone();
    let running = Some(thread::spawn(move || wait(handle.run())));
    Served { addr: *agent.tls_addrs().iter().chain(agent.dtls_addrs()).next().unwrap(), agent, running }
}

impl Drop for Served {
    fn drop(&mut self) {
        self.agent.shutdown();
        self.running.take().map(JoinHandle::join);
    }
}

pub fn name_of(client: &Client<TlsTransport>) -> Result<String> {
    wait(client.get(&oid!("sysName.0"))).map(|row| row.value.to_string())
}
