//! Receiving traps and informs.

use std::fmt;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};
use std::time::Duration;

pub use sansnmp_runtime::common::notification::*;
use sansnmp_runtime::common::*;
use sansnmp_runtime::internal::driver::receiver::{Inbox, ReceiverService, ReceiverSetup};
use sansnmp_runtime::internal::driver::server::Server;
use sansnmp_runtime::internal::system::{System, block_for, block_on, lock};

use crate::server_threads::{self, Running};
use crate::system::Threads;

/// Receives traps and informs of every SNMP version. Background threads read the sockets into a
/// bounded queue, which you read with `recv` or as an `Iterator`.
///
/// Notifications from one UDP socket or one TCP connection keep their order. The builder's
/// `queue_capacity` describes what happens when the queue is full.
///
/// Clones share the queue, and each notification goes to exactly one clone. Dropping the last clone
/// closes the sockets.
#[derive(Clone)]
pub struct NotificationReceiver {
    running: Arc<Mutex<Option<Running>>>,
    server: Arc<Server<ReceiverService>>,
}

/// The builder that [`NotificationReceiver::builder`] returns. The receiver accepts nothing until
/// you add a community or a user. The default port is 162.
#[derive(Debug)]
#[must_use]
pub struct NotificationReceiverBuilder {
    setup: ReceiverSetup,
}

impl NotificationReceiverBuilder {
    sansnmp_runtime::receiver_methods!(builder);

    /// Derives the keys, binds the sockets, increments the boots count and starts receiving.
    ///
    /// # Errors
    ///
    /// If a setting is invalid, an address cannot be bound, or the state file is damaged or in use.
    pub fn build(self) -> Result<NotificationReceiver> {
        let server = self.setup.finish(Threads::now())?;
        // One thread for each socket keeps notifications in their order.
        let running = Arc::new(Mutex::new(Some(server_threads::start(&server, 1)?)));
        Ok(NotificationReceiver { running, server })
    }
}

impl NotificationReceiver {
    /// Starts building a receiver.
    pub fn builder() -> NotificationReceiverBuilder {
        NotificationReceiverBuilder { setup: ReceiverSetup::default() }
    }

    /// Waits for the next notification, and returns `None` if none comes within `timeout`.
    ///
    /// # Errors
    ///
    /// As [`recv`](Self::recv).
    pub fn recv_timeout(&self, timeout: Duration) -> Result<Option<Notification>> {
        let next = block_for(timeout, Inbox::new(&self.server.service).next());
        Ok(next.transpose()?.map(Inbox::acknowledged))
    }

    /// As `recv_unacknowledged`, if a notification is in the queue already.
    #[doc(hidden)]
    pub fn try_recv_unacknowledged(&self) -> Option<(Notification, Acknowledgement)> {
        match Inbox::new(&self.server.service).poll(Waker::noop()) {
            Poll::Ready(next) => next,
            Poll::Pending => None,
        }
    }

    /// Whether a reader that pauses may soon cause datagrams to be dropped.
    #[doc(hidden)]
    pub fn is_short_of_room_for_datagrams(&self) -> bool {
        self.server.service.is_short_of_room_for_datagrams()
    }

    /// Stops receiving, closes the sockets and unlocks the state file. It can be called from any
    /// thread. Queued notifications can still be read.
    pub fn shutdown(&self) {
        drop(lock(&self.running).take());
        self.server.service.close();
    }

    sansnmp_runtime::receiver_methods!(receiver; Threads, block_on);
}

/// The iterator ends once the receiver has been shut down and the queue is empty.
impl Iterator for NotificationReceiver {
    type Item = Notification;

    fn next(&mut self) -> Option<Notification> {
        self.recv().ok()
    }
}

impl fmt::Debug for NotificationReceiver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("NotificationReceiver").field(&self.server.addresses).finish()
    }
}
