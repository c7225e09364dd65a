//! Forwarding queries to one device, through the manager's clients.

use std::any::Any;
use std::future::poll_fn;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};

use sansnmp_core::internal::remote::{
    Answer, ForwardedSet, Forwarding, Query, ReadId, RemoteError, RemoteKind, RepeatedReads,
    SetHistory, Turn,
};
use sansnmp_core::manager::{ClientConfig, Retry};
use sansnmp_core::{Error, Result, Version};

use super::proxy_config::Proxy;
use crate::driver::manager::{ClientSetup, Dials, Handle};
use crate::driver::remote::{Adapter, Cause, Exchange, Load, Remote};
use crate::system::lock;

/// Forwarding takes the whole manager. Only [`device_for`] names that code, so the linker leaves it
/// out of a program that can have no proxy.
pub type DeviceFor = fn(Proxy, &mut Vec<Arc<dyn Remote>>) -> Result<Arc<dyn Remote>>;

/// The one of `devices` that forwards just as `proxy` would, which is added if there is none.
pub fn device_for<F: Dials>(
    proxy: Proxy,
    devices: &mut Vec<Arc<dyn Remote>>,
) -> Result<Arc<dyn Remote>> {
    let is_alike = |remote: &dyn Any| {
        remote.downcast_ref::<Device<F>>().is_some_and(|it| it.proxy.is_like(&proxy))
    };
    if let Some(known) = devices.iter().find(|it| is_alike(&***it)) {
        return Ok(known.clone());
    }
    proxy.check()?;
    // A SET is never retransmitted, so its one attempt gets the time of all of a read's.
    let mut once = proxy.config.clone();
    let attempts = once.settings.retry.retries.saturating_add(1);
    once.settings.timeout = once.settings.timeout.saturating_mul(attempts);
    once.settings.retry = Retry::none();
    let (reader, writer) = (Client::<F>::new(proxy.config.clone()), Client::new(once));
    let (is_stopped, load, reads, sets) = Default::default();
    let device = Arc::new(Device { proxy, reader, writer, is_stopped, load, reads, sets });
    devices.push(device.clone());
    Ok(device)
}

struct Device<F: Dials> {
    proxy: Proxy,
    reader: Client<F>,
    writer: Client<F>,
    is_stopped: AtomicBool,
    load: Load,
    /// With the wakers of the reads that wait for an identical one.
    reads: Mutex<(RepeatedReads, Vec<Waker>)>,
    sets: Mutex<SetHistory>,
}

impl<F: Dials> Remote for Device<F> {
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
        Adapter::of::<F>()
    }

    fn exchange<'a>(&'a self, query: Query, cause: &'a Cause<'a>) -> Exchange<'a> {
        match query {
            Query::Set(_) => Box::pin(self.set(query, cause)),
            _ => Box::pin(self.read(query)),
        }
    }

    fn stop(&self) {
        self.is_stopped.store(true, SeqCst);
        if let Some(handle) = &*lock(&self.reader.handle) {
            handle.target.channel.lock_ending_fast_path().shut_down("the agent has stopped");
        }
    }
}

impl<F: Dials> Device<F> {
    async fn read(&self, query: Query) -> Answer {
        // A proxy asks for fewer repetitions when it retries, and that is still the same read.
        let (mut alike, mut awaited) = (query.clone(), None);
        if let Query::Next { repetitions, .. } = &mut alike {
            *repetitions = 0;
        }
        let turn = poll_fn(|cx| {
            let (reads, waiters) = &mut *lock(&self.reads);
            match reads.poll_turn(F::now(), &alike, awaited) {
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
        let answer = self.forward(query).await;
        read.answer = answer.as_ref().map(|_| Vec::new()).map_err(|error| *error);
        answer
    }

    async fn set(&self, query: Query, cause: &Cause<'_>) -> Answer {
        let Cause { source, request_id, arrived, .. } = *cause;
        let set = ForwardedSet { source, request_id, arrived, query };
        if let Some(answer) =
            lock(&self.sets).answer(F::now(), &set, self.writer.config.settings.timeout)
        {
            return answer;
        }
        let answer = self.forward(set.query.clone()).await;
        lock(&self.sets).record(F::now(), set, &answer);
        answer
    }

    async fn forward(&self, query: Query) -> Answer {
        let is_set = matches!(query, Query::Set(_));
        let client = if is_set { &self.writer } else { &self.reader };
        let handle = client.handle(&self.proxy).await.map_err(|error| {
            self.note(Some(&error));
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
            self.note(result.as_ref().err().map(|it| &**it));
            if let Some(answer) = forwarding.handle_result(result) {
                return answer;
            }
        }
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
struct Read<'a, F: Dials> {
    device: &'a Device<F>,
    id: ReadId,
    answer: Answer,
}

impl<F: Dials> Drop for Read<'_, F> {
    fn drop(&mut self) {
        let mut reads = lock(&self.device.reads);
        reads.0.handle_end(F::now(), self.id, &self.answer);
        let waiters = std::mem::take(&mut reads.1);
        drop(reads);
        waiters.into_iter().for_each(Waker::wake);
    }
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
