//! Forwarding queries to one device, through the manager's clients.

use std::any::Any;
use std::future::poll_fn;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};
use std::time::Duration;

use sansnmp_core::internal::remote::{
    Answer, ForwardedSet, Forwarding, Query, ReadId, RemoteError, RemoteKind, RepeatedReads,
    SetHistory, Turn,
};
use sansnmp_core::manager::{ClientConfig, Retry};
use sansnmp_core::{Error, Instant, Result, Version};

use super::proxy_config::Proxy;
use crate::driver::manager::{ClientSetup, Dials, Handle};
use crate::driver::remote::{Adapter, Cause, Exchange, Load, Remote};
use crate::system::lock;

/// Forwarding takes the whole manager. Only [`new_device`] names that code, so the linker leaves it
/// out of a program that can have no proxy.
pub type NewDevice = fn(Proxy) -> Result<Arc<dyn Remote>>;

pub fn new_device<F: Dials>(proxy: Proxy) -> Result<Arc<dyn Remote>> {
    proxy.check()?;
    // A SET is never retransmitted, so its one attempt gets the time of all of a read's.
    let mut once = proxy.config.clone();
    let attempts = once.settings.retry.retries.saturating_add(1);
    once.settings.timeout = once.settings.timeout.saturating_mul(attempts);
    once.settings.retry = Retry::none();
    let clients = Box::new(Clients::<F> {
        reader: Client::new(proxy.config.clone()),
        writer: Client::new(once),
        is_stopped: AtomicBool::new(false),
    });
    let (load, reads, sets) = Default::default();
    Ok(Arc::new(Device { proxy, clients, load, reads, sets, adapter: Adapter::of::<F>() }))
}

/// Whether `remote` is a device that forwards just as `proxy` would.
pub fn is_device_of(remote: &dyn Remote, proxy: &Proxy) -> bool {
    (remote as &dyn Any).downcast_ref::<Device>().is_some_and(|it| it.proxy.is_like(proxy))
}

struct Device {
    proxy: Proxy,
    clients: Box<dyn Forwarder>,
    load: Load,
    /// With the wakers of the reads that wait for an identical one.
    reads: Mutex<(RepeatedReads, Vec<Waker>)>,
    sets: Mutex<SetHistory>,
    adapter: Adapter,
}

/// The part of a device that depends on the adapter.
trait Forwarder: Send + Sync {
    fn forward<'a>(&'a self, device: &'a Device, query: Query) -> Exchange<'a>;

    fn set_timeout(&self) -> Duration;

    fn stop(&self);
}

impl Remote for Device {
    fn kind(&self) -> RemoteKind {
        match self.proxy.config.auth.version() {
            Version::V1 => RemoteKind::V1Device,
            _ => RemoteKind::Device,
        }
    }

    fn load(&self) -> &Load {
        &self.load
    }

    fn adapter(&self) -> Adapter {
        self.adapter
    }

    fn exchange<'a>(&'a self, query: Query, cause: &'a Cause<'a>) -> Exchange<'a> {
        match query {
            Query::Set(_) => Box::pin(self.set(query, cause)),
            _ => Box::pin(self.read(query)),
        }
    }

    fn stop(&self) {
        self.clients.stop();
    }
}

impl Device {
    fn now(&self) -> Instant {
        (self.adapter.now)()
    }

    async fn read(&self, query: Query) -> Answer {
        // A proxy asks for fewer repetitions when it retries, and that is still the same read.
        let (mut alike, mut awaited) = (query.clone(), None);
        if let Query::Next { repetitions, .. } = &mut alike {
            *repetitions = 0;
        }
        let turn = poll_fn(|cx| {
            let (reads, waiters) = &mut *lock(&self.reads);
            match reads.poll_turn(self.now(), &alike, awaited) {
                Turn::Send(id) => Poll::Ready(Ok(id)),
                Turn::Fail => Poll::Ready(Err(RemoteError::NotSent)),
                Turn::WaitFor(earlier) => {
                    awaited = Some(earlier);
                    waiters.push(cx.waker().clone());
                    Poll::Pending
                }
            }
        });
        let mut read = Read { device: self, id: turn.await?, answer: Err(RemoteError::NoAnswer) };
        let answer = self.clients.forward(self, query).await;
        read.answer = answer.as_ref().map(|_| Vec::new()).map_err(|error| *error);
        answer
    }

    async fn set(&self, query: Query, cause: &Cause<'_>) -> Answer {
        let Cause { source, request_id, arrived, .. } = *cause;
        let set = ForwardedSet { source, request_id, arrived, query };
        if let Some(answer) = lock(&self.sets).answer(self.now(), &set, self.clients.set_timeout())
        {
            return answer;
        }
        let answer = self.clients.forward(self, set.query.clone()).await;
        lock(&self.sets).record(self.now(), set, &answer);
        answer
    }

    /// Logs when the device stops answering, and when it answers again.
    fn note(&self, error: Option<&Error>) {
        let error = error.filter(|it| !matches!(it.root_cause(), Error::Snmp { .. }));
        let target = &self.proxy.target;
        match error {
            Some(Error::Cancelled | Error::Config(_) | Error::Encode { .. }) => {}
            _ if !self.load.set_silent(error.is_some()) => {}
            Some(error) => {
                tracing::warn!(target: "sansnmp::agent", { snmp.target = %target, %error }, "cannot forward to a proxied device");
            }
            None => {
                tracing::info!(target: "sansnmp::agent", { snmp.target = %target }, "a proxied device answers again");
            }
        }
    }
}

/// A read that is under way. Dropping it, with or without an answer, frees those that wait for it.
struct Read<'a> {
    device: &'a Device,
    id: ReadId,
    answer: Answer,
}

impl Drop for Read<'_> {
    fn drop(&mut self) {
        let mut reads = lock(&self.device.reads);
        reads.0.handle_end(self.device.now(), self.id, &self.answer);
        let waiters = std::mem::take(&mut reads.1);
        drop(reads);
        waiters.into_iter().for_each(Waker::wake);
    }
}

struct Clients<F: Dials> {
    reader: Client<F>,
    writer: Client<F>,
    is_stopped: AtomicBool,
}

/// A client that is made when it is first needed.
struct Client<F: Dials> {
    config: ClientConfig,
    handle: Mutex<Option<Handle<F>>>,
}

impl<F: Dials> Client<F> {
    fn new(config: ClientConfig) -> Self {
        Self { config, handle: Mutex::new(None) }
    }

    async fn handle(&self, proxy: &Proxy) -> Result<Handle<F>> {
        if let Some(handle) = &*lock(&self.handle) {
            return Ok(handle.clone());
        }
        let mut setup = ClientSetup::new(proxy.target.clone(), self.config.clone());
        setup.source = proxy.source;
        let handle = setup.open(proxy.layer.clone()).await?;
        Ok(lock(&self.handle).get_or_insert(handle).clone())
    }
}

impl<F: Dials> Forwarder for Clients<F> {
    fn forward<'a>(&'a self, device: &'a Device, query: Query) -> Exchange<'a> {
        Box::pin(async move {
            let is_set = matches!(query, Query::Set(_));
            let client = if is_set { &self.writer } else { &self.reader };
            let handle = client.handle(&device.proxy).await.map_err(|error| {
                device.note(Some(&error));
                RemoteError::NotSent
            })?;
            // The client may have been made since `stop` looked for it.
            if !is_set && self.is_stopped.load(SeqCst) {
                return Err(RemoteError::NotSent);
            }
            let mut forwarding = Forwarding::new(query);
            loop {
                let request = match forwarding.poll_request() {
                    Ok(request) => request,
                    Err(answer) => return answer,
                };
                let result = handle.ask(request).await;
                device.note(result.as_ref().err().map(|it| &**it));
                if let Some(answer) = forwarding.handle_result(result) {
                    return answer;
                }
            }
        })
    }

    fn set_timeout(&self) -> Duration {
        self.writer.config.settings.timeout
    }

    fn stop(&self) {
        self.is_stopped.store(true, SeqCst);
        if let Some(handle) = &*lock(&self.reader.handle) {
            handle.target.channel.lock_ending_fast_path().shut_down("the agent has stopped");
        }
    }
}
