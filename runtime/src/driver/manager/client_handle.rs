//! A client's place in a channel, and its calls.

use std::future::poll_fn;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll, ready};

use sansnmp_core::internal::Scope;
use sansnmp_core::manager::fleet::TargetId;
use sansnmp_core::manager::{ClientConfig, Fleet};
use sansnmp_core::{Error, Result, VarBind};

use super::channel::{Channel, FrontEnd};
use super::dialer::Dialer;
use super::mailboxes::{Delivery, Request, Ticket};
use super::reply_forms::Answer;
use crate::system::address::{Address, resolve};

/// A client, less its adapter's name for it.
pub struct Handle<F: FrontEnd> {
    pub target: Arc<Target<F>>,
    pub scope: Scope,
}

/// What the clones of a client share. Dropping it takes the target out of the fleet.
pub struct Target<F: FrontEnd> {
    pub channel: Arc<Channel<F>>,
    pub id: TargetId,
    /// How the target is found, if that is yet to be done or may be done again; and whether it has
    /// been found once.
    origin: Option<Box<(Origin<F>, AtomicBool)>>,
}

pub(super) enum Origin<F: FrontEnd> {
    Name(Address),
    Connection(Arc<Dialer<F>>),
}

impl<F: FrontEnd> Handle<F> {
    /// With no `addresses`, the first request looks for them.
    pub(super) fn new(
        channel: Arc<Channel<F>>,
        addresses: &[SocketAddr],
        origin: Option<Origin<F>>,
        config: ClientConfig,
    ) -> Self {
        let origin = origin.filter(|_| addresses.is_empty() || config.settings.recover);
        let origin =
            origin.map(|origin| Box::new((origin, AtomicBool::new(!addresses.is_empty()))));
        let id = channel.lock_ending_fast_path().fleet.add_target(addresses, config);
        Self { target: Arc::new(Target { channel, id, origin }), scope: Scope::default() }
    }

    /// A client for `peer`, which `dialer` reaches if it is given.
    pub fn at(
        channel: Arc<Channel<F>>,
        peer: SocketAddr,
        dialer: Option<Arc<Dialer<F>>>,
        config: ClientConfig,
    ) -> Self {
        Self::new(channel, &[peer], dialer.map(Origin::Connection), config)
    }

    /// A handle for `id`, which is in this channel's fleet already, and leaves it when that is dropped.
    pub(super) fn for_target(&self, id: TargetId) -> Self {
        let target = Target { channel: self.target.channel.clone(), id, origin: None };
        Self { target: Arc::new(target), scope: self.scope.clone() }
    }

    pub fn with_fleet<T>(&self, act: impl FnOnce(&mut Fleet, TargetId) -> T) -> T {
        self.target.channel.with_fleet(|fleet| act(fleet, self.target.id))
    }

    /// A call that does nothing until it is polled.
    pub fn lazy(&self, request: Request) -> Call<F> {
        let unstarted = Unstarted { request, scope: self.scope.clone(), finding: None };
        self.call(Stage::Waiting(Box::new(unstarted)))
    }

    /// Queues `request` at once if the target need not be looked for, and gives its answer.
    pub fn ask<A: Answer>(
        &self,
        request: Request,
    ) -> impl Future<Output = Result<A>> + Send + use<F, A> {
        match self.target.must_be_found() {
            true => self.lazy(request),
            false => self.call(self.target.start(request, self.scope.clone())),
        }
        .answer()
    }

    /// The answer to a call that was started on this handle's channel.
    pub fn answer_to<A: Answer>(&self, ticket: Ticket) -> impl Future<Output = Result<A>> {
        self.call(Stage::Started(ticket)).answer()
    }

    fn call(&self, stage: Stage) -> Call<F> {
        Call { target: self.target.clone(), stage }
    }
}

impl<F: FrontEnd> Call<F> {
    fn answer<A: Answer>(mut self) -> impl Future<Output = Result<A>> + Send {
        // Only a walk has rows, and a million GETs may be waiting, so they take one word.
        let mut rows = None::<Box<Vec<VarBind>>>;
        poll_fn(move |cx| {
            loop {
                match ready!(self.poll(cx)).ok_or(Error::Cancelled)? {
                    Delivery::Rows(more) => rows.get_or_insert_default().extend(more),
                    Delivery::End(bindings) => {
                        let bindings = bindings?;
                        return Poll::Ready(A::of(rows.take().map_or(bindings, |rows| *rows)));
                    }
                }
            }
        })
    }
}

impl<F: FrontEnd> Clone for Handle<F> {
    fn clone(&self) -> Self {
        Self { target: self.target.clone(), scope: self.scope.clone() }
    }
}

impl<F: FrontEnd> Target<F> {
    /// It is unspecified for a name that is yet to be resolved.
    pub fn peer_addr(&self) -> SocketAddr {
        self.channel.lock_ending_fast_path().fleet.address(self.id).unwrap_or(([0; 4], 0).into())
    }

    pub fn must_be_found(&self) -> bool {
        self.origin.as_ref().is_some_and(|origin| {
            !origin.1.load(Ordering::Acquire)
                || self.channel.lock_ending_fast_path().fleet.is_lost(self.id)
        })
    }

    /// Once a target has been found, a failure to find it again leaves it where it was.
    pub async fn find(self: Arc<Self>) -> Result<()> {
        let Some((origin, was_found)) = self.origin.as_deref() else { return Ok(()) };
        let found = match origin {
            Origin::Name(name) => resolve::<F>(name).await.map(|addresses| (addresses, None)),
            Origin::Connection(old) => {
                old.reopen().await.map(|new| (vec![new.peer()], Some((old, new))))
            }
        };
        let (addresses, connections) = match found {
            Err(_) if was_found.load(Ordering::Acquire) => return Ok(()),
            found => found?,
        };
        let mut calls = self.channel.lock_ending_fast_path();
        // Another request may have been quicker.
        if !was_found.swap(true, Ordering::AcqRel) || calls.fleet.is_lost(self.id) {
            if let Some((old, new)) = connections {
                calls.handle_new_connection(old.peer(), None);
                old.take_over(&new);
            }
            calls.fleet.handle_found(self.id, &addresses);
        }
        Ok(())
    }

    fn start(&self, request: Request, scope: Scope) -> Stage {
        F::enter(&self.channel)
            .start_fast_if_possible(self.id, request, scope)
            .map_or_else(Stage::Failed, Stage::Started)
    }
}

impl<F: FrontEnd> Drop for Target<F> {
    fn drop(&mut self) {
        self.channel.lock_ending_fast_path().fleet.remove_target(self.id);
    }
}

/// A request, from its first poll to its last delivery. Dropping it cancels the request.
pub struct Call<F: FrontEnd> {
    pub(super) target: Arc<Target<F>>,
    stage: Stage,
}

enum Stage {
    /// Boxed, since a future that holds a call is as large as its largest stage.
    Waiting(Box<Unstarted>),
    Started(Ticket),
    /// It stays so if a transport panics, which may have lost a delivery.
    Polled(Ticket),
    Failed(Box<Error>),
    Over,
}

struct Unstarted {
    request: Request,
    scope: Scope,
    /// The mutex is never locked: it only makes the call `Sync`.
    finding: Option<Mutex<Finding>>,
}

type Finding = Pin<Box<dyn Future<Output = Result<()>> + Send>>;

impl<F: FrontEnd> Call<F> {
    /// The next delivery, or `None` after the last.
    pub(super) fn poll(&mut self, cx: &mut Context<'_>) -> Poll<Option<Delivery>> {
        match std::mem::replace(&mut self.stage, Stage::Over) {
            Stage::Started(ticket) => {
                self.stage = Stage::Polled(ticket);
                let delivery = F::poll_delivery(&self.target.channel, cx, ticket);
                let is_over = matches!(delivery, Poll::Ready(Delivery::End(_)));
                self.stage = if is_over { Stage::Over } else { Stage::Started(ticket) };
                return delivery.map(Some);
            }
            Stage::Waiting(mut unstarted) => {
                if unstarted.finding.is_none() && self.target.must_be_found() {
                    unstarted.finding = Some(Mutex::new(Box::pin(self.target.clone().find())));
                }
                let found = unstarted.finding.as_mut().map_or(Poll::Ready(Ok(())), |finding| {
                    finding.get_mut().unwrap_or_else(PoisonError::into_inner).as_mut().poll(cx)
                });
                self.stage = match found {
                    Poll::Ready(Ok(())) => self.target.start(unstarted.request, unstarted.scope),
                    Poll::Ready(Err(error)) => Stage::Failed(error),
                    Poll::Pending => {
                        self.stage = Stage::Waiting(unstarted);
                        return Poll::Pending;
                    }
                };
            }
            Stage::Polled(ticket) => {
                self.target.channel.lock_ending_fast_path().abandon(ticket);
                self.stage = Stage::Failed(Error::Cancelled.into());
            }
            Stage::Failed(error) => return Poll::Ready(Some(Delivery::End(Err(error)))),
            Stage::Over => return Poll::Ready(None),
        }
        self.poll(cx)
    }
}

impl<F: FrontEnd> Drop for Call<F> {
    fn drop(&mut self) {
        if let Stage::Started(ticket) | Stage::Polled(ticket) = self.stage {
            let mut calls = self.target.channel.lock_ending_fast_path();
            calls.abandon(ticket);
            F::alert(&mut calls);
        }
    }
}
