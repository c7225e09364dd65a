//! A client's place in a hub, and its calls.

use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll, ready};

use sansnmp_core::manager::ClientConfig;
use sansnmp_core::manager::fleet::TargetId;
use sansnmp_core::{Error, Result, VarBind};

use super::hub::Hub;
use crate::runtime::Runtime;
use crate::support::address::Address;
use crate::support::switchboard::{Delivery, Request, Ticket};
use crate::transport::{TcpTransport, Transport, resolve};

/// What the clones of a client share. Dropping it takes the target out of the fleet.
pub(super) struct Target<R: Runtime> {
    pub(super) hub: Arc<Hub<R>>,
    pub(super) id: TargetId,
    /// How the target is found, if that is yet to be done or may be done again; and whether it has
    /// been found once.
    origin: Option<Box<(Origin<R>, AtomicBool)>>,
}

pub(super) enum Origin<R: Runtime> {
    Name(Address),
    Tcp(TcpTransport<R>),
}

impl<R: Runtime> Target<R> {
    /// With no `addresses`, the first request looks for them, which can wait without blocking.
    pub(super) fn new(
        hub: Arc<Hub<R>>,
        addresses: &[SocketAddr],
        origin: Option<Origin<R>>,
        config: ClientConfig,
    ) -> Self {
        let origin = origin.filter(|_| addresses.is_empty() || config.settings.recover);
        let id = hub.lock().fleet.add_target(addresses, config);
        Self {
            hub,
            id,
            origin: origin.map(|origin| Box::new((origin, AtomicBool::new(!addresses.is_empty())))),
        }
    }

    fn must_be_found(&self) -> bool {
        self.origin.as_ref().is_some_and(|origin| {
            !origin.1.load(Ordering::Acquire) || self.hub.lock().fleet.is_lost(self.id)
        })
    }

    /// Once a target has been found, a failure to find it again leaves it where it was.
    async fn find(self: Arc<Self>) -> Result<()> {
        let Some((origin, was_found)) = self.origin.as_deref() else { return Ok(()) };
        let found = match origin {
            Origin::Name(name) => {
                resolve::<R>(name.clone()).await.map(|addresses| (addresses, None))
            }
            Origin::Tcp(old) => {
                old.reopen().await.map(|new| (vec![new.peer_addr()], Some((old, new))))
            }
        };
        let (addresses, connections) = match found {
            Err(_) if was_found.load(Ordering::Acquire) => return Ok(()),
            found => found?,
        };
        let mut board = self.hub.lock();
        // Another request may have been quicker.
        if !was_found.swap(true, Ordering::AcqRel) || board.fleet.is_lost(self.id) {
            if let Some((old, new)) = connections {
                board.handle_replaced_connection(old.peer_addr());
                old.take_over(&new);
            }
            board.fleet.handle_found(self.id, &addresses);
        }
        Ok(())
    }
}

impl<R: Runtime> Drop for Target<R> {
    fn drop(&mut self) {
        self.hub.lock().fleet.remove_target(self.id);
    }
}

/// A request, from its first poll to its last delivery. Dropping it cancels the request.
pub(super) struct Call<R: Runtime> {
    target: Arc<Target<R>>,
    stage: Stage,
}

enum Stage {
    /// Boxed, since a future that holds a call is as large as its largest stage.
    Waiting(Box<Unstarted>),
    Started(Ticket),
    Failed(Box<Error>),
    Over,
}

impl Stage {
    fn start<R: Runtime>(target: &Target<R>, request: Request, context: Option<Arc<[u8]>>) -> Self {
        target.hub.start(target.id, request, context).map_or_else(Self::Failed, Self::Started)
    }
}

struct Unstarted {
    request: Request,
    context: Option<Arc<[u8]>>,
    /// The mutex is never locked: it only makes the call `Sync`.
    finding: Option<Mutex<Finding>>,
}

type Finding = Pin<Box<dyn Future<Output = Result<()>> + Send>>;

impl<R: Runtime> Call<R> {
    /// A call that does nothing until it is polled.
    pub(super) fn lazy(
        target: Arc<Target<R>>,
        request: Request,
        context: Option<Arc<[u8]>>,
    ) -> Self {
        let unstarted = Unstarted { request, context, finding: None };
        Self { target, stage: Stage::Waiting(Box::new(unstarted)) }
    }

    /// A call that is about to be polled.
    pub(super) fn start(
        target: Arc<Target<R>>,
        request: Request,
        context: Option<Arc<[u8]>>,
    ) -> Self {
        if target.must_be_found() {
            return Self::lazy(target, request, context);
        }
        Self { stage: Stage::start(&target, request, context), target }
    }

    /// The next delivery, or `None` after the last.
    pub(super) fn poll(&mut self, cx: &mut Context<'_>) -> Poll<Option<Delivery>> {
        if let Stage::Waiting(unstarted) = &mut self.stage {
            if unstarted.finding.is_none() && self.target.must_be_found() {
                unstarted.finding = Some(Mutex::new(Box::pin(self.target.clone().find())));
            }
            if let Some(finding) = &mut unstarted.finding
                && let Err(error) = ready!(
                    finding.get_mut().unwrap_or_else(PoisonError::into_inner).as_mut().poll(cx)
                )
            {
                self.stage = Stage::Failed(error);
            }
        }
        if let Stage::Started(ticket) = self.stage {
            let delivery = ready!(self.target.hub.poll_delivery(cx, ticket));
            if matches!(delivery, Delivery::End(_)) {
                self.stage = Stage::Over;
            }
            return Poll::Ready(Some(delivery));
        }
        match std::mem::replace(&mut self.stage, Stage::Over) {
            Stage::Waiting(unstarted) => {
                self.stage = Stage::start(&self.target, unstarted.request, unstarted.context);
                self.poll(cx)
            }
            Stage::Failed(error) => Poll::Ready(Some(Delivery::End(Err(error)))),
            Stage::Started(_) | Stage::Over => Poll::Ready(None),
        }
    }
}

/// Waits for all of a call's bindings.
pub(super) struct Answer<R: Runtime> {
    pub(super) call: Call<R>,
    pub(super) rows: Vec<VarBind>,
}

impl<R: Runtime> Future for Answer<R> {
    type Output = Result<Vec<VarBind>>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        while let Some(delivery) = ready!(self.call.poll(cx)) {
            if let Some(answer) = delivery.gather(&mut self.rows) {
                return Poll::Ready(answer);
            }
        }
        Poll::Ready(Err(Error::Cancelled.into()))
    }
}

impl<R: Runtime> Drop for Call<R> {
    fn drop(&mut self) {
        if let Stage::Started(ticket) = self.stage {
            self.target.hub.abandon(ticket);
        }
    }
}
