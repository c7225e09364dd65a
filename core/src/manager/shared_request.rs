//! Requests that wait in large numbers. A fleet is mostly asked the same of every target, so those
//! that are equal are kept once.

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::sync::Arc;

use super::batch::Batch;
use super::request::Plan;
use super::walk::Walk;
use super::{Growable, Request};

/// How many different reads are looked through for an equal one.
const RECENT_READS: usize = 8;

/// A request that has passed its check, and has not been started.
#[derive(Debug)]
pub struct SharedRequest(Kept);

#[derive(Debug)]
enum Kept {
    Own(Box<Request<Growable>>),
    Shared(Arc<Read>),
}

/// A request that is cheap to compare and to copy.
#[derive(Debug)]
struct Read {
    plan: ReadPlan,
    names: Box<[u8]>,
    count: usize,
}

#[derive(Clone, Debug, PartialEq)]
enum ReadPlan {
    Batch(Batch),
    Walk(Walk),
}

/// The latest different reads, the latest first.
#[derive(Debug, Default)]
pub struct SharedRequests(VecDeque<Arc<Read>>);

impl SharedRequests {
    /// Keeps `request`, which has passed its check.
    pub fn share(&mut self, request: Request<Growable>) -> SharedRequest {
        let plan = match &request.plan {
            Plan::Batch(batch) if !request.changes_state() => ReadPlan::Batch(batch.clone()),
            Plan::Walk(walk) => ReadPlan::Walk(walk.clone()),
            _ => return SharedRequest(Kept::Own(Box::new(request))),
        };
        let (names, count) = (request.bindings.list().encoded(), request.bindings.count);
        let known = self.0.iter().find(|read| *read.names == *names && read.plan == plan).cloned();
        SharedRequest(Kept::Shared(known.unwrap_or_else(|| {
            let read = Arc::new(Read { plan, names: names.into(), count });
            self.0.truncate(RECENT_READS - 1);
            self.0.push_front(read.clone());
            read
        })))
    }
}

impl SharedRequest {
    /// The request as it was given.
    pub fn into_request(self) -> Request<Growable> {
        let read = match self.0 {
            Kept::Own(request) => return *request,
            Kept::Shared(read) => read,
        };
        let plan = match read.plan.clone() {
            ReadPlan::Batch(batch) => Plan::Batch(batch),
            ReadPlan::Walk(walk) => Plan::Walk(walk),
        };
        Request::of_encoded(plan, &read.names, read.count)
    }
}
