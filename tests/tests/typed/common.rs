//! What the files of the suite share.

use std::net::SocketAddr;
use std::thread;

pub use super::adapter::snmp::*;
pub use super::adapter::wait;
pub(crate) use crate::structs::*;

/// An agent that a thread is running, and a client of it.
pub struct Device {
    pub agent: Agent,
    pub client: Client,
}

impl Device {
    pub fn start(configure: impl FnOnce(AgentBuilder) -> AgentBuilder) -> Self {
        let builder = Agent::builder().bind("127.0.0.1:0").write_community("private");
        let agent = wait(configure(builder).build()).unwrap();
        let running = agent.clone();
        thread::spawn(move || wait(running.run()));
        Self { client: client(agent.local_addr(), Auth::v2c("private")), agent }
    }

    /// Every item of the table, an error as its text less the address.
    pub fn read<R: typed::Row + typed::Readable>(&self) -> Vec<std::result::Result<R, String>> {
        let mut rows = self.client.rows::<R>().unwrap();
        let text = |error: Box<Error>| error.to_string().split_once(": ").unwrap().1.to_owned();
        std::iter::from_fn(|| wait(rows.next())).map(|row| row.map_err(text)).collect()
    }

    pub fn set(&self, bindings: &[(Oid, Value)]) -> ErrorStatus {
        match wait(self.client.set_atomic(bindings)).map_err(|error| *error) {
            Ok(_) => ErrorStatus::NoError,
            Err(Error::Snmp { status, .. }) => status,
            Err(other) => panic!("{other}"),
        }
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        self.agent.shutdown();
    }
}

pub fn client(target: SocketAddr, auth: Auth) -> Client {
    wait(Client::builder(target.to_string(), auth).connect()).unwrap()
}
