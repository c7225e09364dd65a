//! Many targets at once, from one thread.

use std::collections::VecDeque;
use std::fmt;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::task::{Wake, Waker};
use std::thread::{self, Thread};
use std::time::Duration;

use sansnmp_core::internal::take_struct;
use sansnmp_core::manager::TableRow;
use sansnmp_core::typed::{Readable, Row, Scalars};
use sansnmp_core::{Error, Instant, Oid, Result, VarBind};
use sansnmp_runtime::internal::driver::manager::{Channel, Delivery, Ticket};
use sansnmp_runtime::internal::system::lock;
use slab::Slab;

use super::{Client, Request};
use crate::reply_waiting::{Calls, wait_for};
use crate::system::{Threads, now_or_block};
use crate::transport::UdpTransport;

/// Runs requests to many targets at once on one thread, from
/// [`UdpTransport::poller`](crate::UdpTransport::poller).
///
/// Queue requests under keys of your own, then iterate: each item is a request that has finished, in the
/// order of finishing. More can be queued between items. The socket's limit on requests in flight
/// applies, and time spent waiting for a slot does not count towards a timeout. Dropping the poller
/// cancels its unfinished requests.
///
/// ```no_run
/// use sansnmp_blocking::{Auth, Client, UdpTransport, oid};
///
/// let socket = UdpTransport::bind("[::]:0")?;
/// let mut poller = socket.poller();
/// for host in ["core.example", "edge.example"] {
///     let client = Client::builder(host, Auth::v2c("public")).build_with(&socket)?;
///     poller.get(host, &client, &[oid!(1, 3, 6, 1, 2, 1, 1, 3, 0)]);
/// }
/// for done in poller {
///     println!("{}: {:?}", done.key, done.error.map_or(Ok(done.varbinds), Err));
/// }
/// # Ok::<(), Box<sansnmp_blocking::Error>>(())
/// ```
#[must_use = "a poller does nothing until it is iterated"]
pub struct Poller<K> {
    channel: Arc<Channel<Threads>>,
    running: Slab<Running<K>>,
    finished: VecDeque<Completion<K>>,
    news: Arc<Mutex<News>>,
    looks_up: bool,
}

/// A request that a [`Poller`] has finished.
#[derive(Debug)]
#[non_exhaustive]
pub struct Completion<K> {
    /// The key that it was queued under.
    pub key: K,
    /// The request's bindings. For a walk that failed, these are the rows read before the failure.
    pub varbinds: Vec<VarBind>,
    /// Why it failed, if it did.
    pub error: Option<Box<Error>>,
    target: SocketAddr,
}

impl<K> Completion<K> {
    /// The key, and either all the bindings or the error.
    pub fn into_parts(self) -> (K, Result<Vec<VarBind>>) {
        (self.key, self.error.map_or(Ok(self.varbinds), Err))
    }

    /// The key, and what [`Poller::rows`] read, as [`Client::rows`] yields it.
    pub fn into_rows<R: Row + Readable>(self) -> (K, impl Iterator<Item = Result<R>> + use<K, R>) {
        let columns = TableRow::columns_of::<R>();
        // Cells come column after column, so each search goes on where the last has ended.
        let mut ring = columns.iter().cycle();
        let is_asked = |cell: &VarBind| {
            ring.by_ref().take(columns.len()).any(|column| cell.oid.starts_with(column))
        };
        let mistake = (!self.varbinds.iter().all(is_asked)).then(|| {
            Error::config("into_rows needs the same struct that was given to Poller::rows")
        });
        let mut cells = if mistake.is_none() { self.varbinds } else { Vec::new() }.into_iter();
        let rows = std::iter::from_fn(move || take_struct(&columns, &mut cells, &|| self.target));
        (self.key, rows.chain(mistake.or(self.error).map(Err)))
    }

    /// The key, and what [`Poller::scalars`] read.
    pub fn into_scalars<S: Scalars + Readable>(self) -> (K, Result<S>) {
        let (target, (key, bindings)) = (self.target, self.into_parts());
        let read = |it| {
            S::from_bindings(&it)
                .map_err(|error| sansnmp_core::internal::field_error(target, &[], error))
        };
        (key, bindings.and_then(read))
    }
}

struct Running<K> {
    key: K,
    ticket: Ticket,
    rows: Vec<VarBind>,
    waker: Waker,
    /// Keeps the target in the fleet.
    client: Client,
}

/// Which requests have something in their mailboxes, and who sleeps until one does.
#[derive(Default)]
struct News {
    slots: VecDeque<usize>,
    sleeper: Option<Thread>,
}

struct Announce(Arc<Mutex<News>>, usize);

impl Wake for Announce {
    fn wake(self: Arc<Self>) {
        let mut news = lock(&self.0);
        news.slots.push_back(self.1);
        if let Some(sleeper) = news.sleeper.take() {
            sleeper.unpark();
        }
    }
}

impl UdpTransport {
    /// A poller, to have requests to many of this socket's clients under way from one thread.
    pub fn poller<K>(&self) -> Poller<K> {
        let (running, finished, news) = Default::default();
        Poller { channel: self.channel.clone(), running, finished, news, looks_up: true }
    }
}

impl<K> Poller<K> {
    /// Never looks a host name up again, for a caller that does so on other threads.
    #[doc(hidden)]
    pub fn without_lookups(mut self) -> Self {
        self.looks_up = false;
        self
    }

    /// Queues a GET of `oids`, as [`Client::get_many`].
    pub fn get(&mut self, key: K, client: &Client, oids: &[Oid]) {
        self.request(key, client, Request::get(oids));
    }

    /// Queues a walk of `oid`, as [`Client::walk`].
    pub fn walk(&mut self, key: K, client: &Client, oid: &Oid) {
        self.request(key, client, Request::walk(oid));
    }

    /// Queues a reading of a table, for [`Completion::into_rows`].
    pub fn rows<R: Row>(&mut self, key: K, client: &Client) {
        self.request(key, client, Request::rows::<R>());
    }

    /// Queues a GET of a struct's scalars, for [`Completion::into_scalars`].
    pub fn scalars<S: Scalars>(&mut self, key: K, client: &Client) {
        self.request(key, client, Request::scalars::<S>());
    }

    /// Queues any request. `client` must be on this poller's socket, or the request fails.
    ///
    /// This method blocks only if the client has `recover` on and must resolve its host name again.
    pub fn request(&mut self, key: K, client: &Client, request: Request) {
        self.request_into(key, client, request, Vec::new());
    }

    /// As [`request`](Self::request), but a walk's rows go into the memory of `rows`.
    #[doc(hidden)]
    pub fn request_into(
        &mut self,
        key: K,
        client: &Client,
        request: Request,
        mut rows: Vec<VarBind>,
    ) {
        rows.clear();
        if self.looks_up && client.handle.target.must_be_found() {
            // It has been found before, so this cannot fail.
            let _ = now_or_block(client.handle.target.clone().find());
        }
        let mut calls = self.channel.lock_ending_fast_path();
        let started = if Arc::ptr_eq(&self.channel, &client.handle.target.channel) {
            calls.start(client.handle.target.id, request, client.handle.scope.clone())
        } else {
            Err(Error::config("a poller takes only clients that were built with its socket"))
        };
        match started {
            Ok(ticket) => {
                let entry = self.running.vacant_entry();
                let waker = Arc::new(Announce(self.news.clone(), entry.key())).into();
                calls.wait(ticket, &waker);
                entry.insert(Running { key, ticket, rows, waker, client: client.clone() });
            }
            Err(error) => {
                drop(calls);
                let (varbinds, target) = (Vec::new(), client.peer_addr());
                self.finished.push_back(Completion { key, varbinds, error: Some(error), target });
            }
        }
    }

    /// How many requests have been queued and not yet yielded.
    pub fn pending(&self) -> usize {
        self.running.len() + self.finished.len()
    }

    /// Like `next`, but returns `None` if nothing finishes within `timeout`, so that the thread can do
    /// other work. The requests continue at the next call. Use [`pending`](Self::pending) to distinguish
    /// a timeout from an empty poller.
    pub fn next_timeout(&mut self, timeout: Duration) -> Option<Completion<K>> {
        self.next_before(std::time::Instant::now().checked_add(timeout).map(Instant::from))
    }

    /// Empties the mailbox of the request in `slot`, and gives its end if that has come.
    fn collect(&mut self, slot: usize, calls: &mut Calls) -> Option<Result<Vec<VarBind>>> {
        let running = self.running.get_mut(slot)?;
        loop {
            match calls.take(running.ticket) {
                Some(Delivery::Rows(rows)) => running.rows.extend(rows),
                Some(Delivery::End(end)) => return Some(end),
                None => {
                    calls.wait(running.ticket, &running.waker);
                    return None;
                }
            }
        }
    }

    fn next_before(&mut self, until: Option<Instant>) -> Option<Completion<K>> {
        let (channel, news) = (self.channel.clone(), self.news.clone());
        while self.finished.is_empty() && !self.running.is_empty() {
            let slots = wait_for(
                &channel,
                until,
                |calls| {
                    calls.wake_now();
                    Some(std::mem::take(&mut lock(&news).slots)).filter(|slots| !slots.is_empty())
                },
                |_| {
                    let mut news = lock(&news);
                    if news.slots.is_empty() {
                        news.sleeper = Some(thread::current())
                    } else {
                        thread::current().unpark()
                    }
                },
            )?;
            let mut calls = channel.lock_ending_fast_path();
            let ends: Vec<_> = slots
                .into_iter()
                .filter_map(|slot| Some((slot, self.collect(slot, &mut calls)?)))
                .collect();
            // Dropping a client takes the lock.
            drop(calls);
            for (slot, end) in ends {
                let Running { key, mut rows, client, .. } = self.running.remove(slot);
                let target = client.peer_addr();
                let error = end
                    .map(|answer| {
                        if rows.is_empty() {
                            rows = answer
                        }
                    })
                    .err();
                self.finished.push_back(Completion { key, varbinds: rows, error, target });
            }
        }
        self.finished.pop_front()
    }
}

impl<K> Iterator for Poller<K> {
    type Item = Completion<K>;

    fn next(&mut self) -> Option<Completion<K>> {
        self.next_before(None)
    }
}

impl<K> Drop for Poller<K> {
    fn drop(&mut self) {
        let mut calls = self.channel.lock_ending_fast_path();
        self.running.iter().for_each(|(_, running)| calls.abandon(running.ticket));
    }
}

impl<K> fmt::Debug for Poller<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Poller").field("pending", &self.pending()).finish_non_exhaustive()
    }
}
