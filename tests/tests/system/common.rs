//! What the files of the suite share.

use std::thread::JoinHandle;
pub use std::time::Duration;

pub use sansnmp_tests::adapters::{NEVER, PATIENCE};
pub use sansnmp_tests::isolated::{isolated, with_dead_subnet};
pub use sansnmp_tests::mock::{Mock, ROWS, Step, bindings, row, table};
pub use sansnmp_tests::relay::Relay;

pub use super::adapter::snmp::*;
pub use super::adapter::{eventually, wait};

/// A client that asks once.
pub fn builder(target: impl ToString) -> ClientBuilder {
    builder_as(target, Auth::v2c("public"))
}

pub fn builder_as(target: impl ToString, auth: impl Into<Auth>) -> ClientBuilder {
    Client::builder(target.to_string(), auth).timeout(NEVER).retry(Retry::none())
}

/// Whom a [`Served`] lets in, beside the community.
pub fn user() -> Auth {
    Auth::usm("ops").auth(AuthProtocol::Sha1, "auth-password").into()
}

pub fn shared_socket() -> UdpTransport {
    wait(UdpTransport::bind("0.0.0.0:0")).unwrap()
}

/// The value of the first row.
pub fn get<T: Transport>(client: &Client<T>) -> Result<Value> {
    wait(client.get(&row(1).child(0))).map(|binding| binding.value)
}

/// An agent on UDP and TCP. Its ports are free again when it is dropped.
pub struct Served(pub sansnmp_blocking::Agent, Option<JoinHandle<Result<()>>>);

impl Served {
    /// `number` is in its engine ID, and is what [`get`] gives.
    pub fn start(address: &str, number: u8) -> Self {
        let agent = sansnmp_blocking::Agent::builder()
            .bind(address)
            .bind_tcp(address)
            .engine_id(EngineId::new(&[0x80, 0, 0, 0, 5, number]).unwrap())
            .engine_boots(1)
            .community("public")
            .usm_user("ops", |user| user.auth(AuthProtocol::Sha1, "auth-password"))
            .scalar(row(1), move || i32::from(number))
            .build()
            .unwrap();
        Self(agent.clone(), Some(std::thread::spawn(move || agent.run())))
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        self.0.shutdown();
        self.1.take().map(JoinHandle::join);
    }
}
