//! A TCP, TLS or DTLS connection that threads share.

use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use sansnmp_core::Instant;
use sansnmp_runtime::internal::driver::manager::Dialer;
use sansnmp_runtime::internal::system::{System, lock};

use crate::system::{Threads, now_or_block};

pub(crate) struct DialedConnection {
    pub(crate) dialer: Arc<Dialer<Threads>>,
    /// Held for the whole of a message, so that its sender knows whether it went.
    sending: Mutex<()>,
}

impl DialedConnection {
    pub(crate) fn new(dialer: Arc<Dialer<Threads>>) -> Self {
        Self { dialer, sending: Mutex::new(()) }
    }

    pub(crate) fn send(&self, now: Instant, message: &[u8]) -> io::Result<()> {
        // The time that another sender takes does not count against this one.
        let at_once = self.sending.try_lock().ok().map(|turn| (turn, now));
        let (_turn, now) = at_once.unwrap_or_else(|| (lock(&self.sending), Threads::now()));
        now_or_block(self.dialer.send_at(now, Some(message), Some(now + self.dialer.timeout)))
    }

    pub(crate) fn recv(&self, now: Instant, timeout: Duration) -> io::Result<Option<Vec<u8>>> {
        now_or_block(self.dialer.receive_at(now, Some(now + timeout)))
    }
}
