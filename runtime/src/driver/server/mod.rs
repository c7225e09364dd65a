//! What the servers of all adapters share. An agent and a notification receiver are both a
//! [`Service`] behind a [`Server`].

mod connections;
mod control;
mod datagrams;
mod dtls_sessions;
mod engine_identity;
mod listen;
mod renewal;
mod service;

use std::sync::{Arc, Mutex};

pub use connections::{admit, serve_connection};
pub use control::{Control, Quota};
pub use datagrams::UdpServer;
pub use dtls_sessions::SessionPort;
pub use engine_identity::{Identity, IdentitySetup};
pub use listen::{Addresses, Limits, Listen, Sockets};
pub use renewal::SecureLayers;
use sansnmp_core::{Error, Result};
pub use service::{Carrier, Deferred, Outcome, Replier, Room, Service, send_replies};

use crate::system::lock;

/// A service and its sockets. Dropping it stops whatever serves them.
pub struct Server<S> {
    pub service: Arc<S>,
    pub control: Arc<Control>,
    pub addresses: Addresses,
    sockets: Mutex<Option<Sockets>>,
}

impl<S> Server<S> {
    pub fn new(
        service: Arc<S>,
        (sockets, addresses): (Sockets, Addresses),
        limits: Limits,
        files: impl Send + 'static,
    ) -> Arc<Self> {
        let sockets = Mutex::new(Some(sockets));
        Arc::new(Self { service, control: Control::new(limits, files), addresses, sockets })
    }

    /// Stops whatever serves the sockets, or closes them if nothing does yet.
    pub fn shutdown(&self) {
        if let Some(unserved) = &mut *lock(&self.sockets) {
            *unserved = Sockets::default();
        }
        self.control.stop();
    }

    /// Hands over the sockets, which can be served only once.
    pub fn take_sockets(&self) -> Result<Sockets> {
        lock(&self.sockets).take().ok_or_else(|| {
            Error::config("the server has already been started; it can run only once")
        })
    }
}

impl<S> Drop for Server<S> {
    fn drop(&mut self) {
        self.control.stop();
        self.control.unlock_state_file();
    }
}
