//! The session and its connection, which the application and the handlers share with the task that
//! reads it. Whoever has something to say writes it at once, and never waits.

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::io;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};

use sansnmp_core::agent::store::{ConfigStore, GrowableRows};
use sansnmp_core::internal::agentx::{Region, Session, SharedRow};
use sansnmp_core::{Error, Oid, Result, VarBind};

use super::master_config::{Master, MasterState, Place};
use crate::connection::Stream;
use crate::driver::stream_io;
use crate::system::tcp::StreamSocket;
use crate::system::{OnDrop, lock};

/// How much may wait for a master that does not read, before notifications are refused.
pub(super) const MAX_BACKLOG: usize = 1 << 20;

pub struct Link {
    pub(super) master: Master,
    pub(super) place: Place,
    pub(super) state: Mutex<State>,
}

pub(super) struct State {
    pub(super) session: Session,
    pub(super) connection: Option<(Stream, Arc<dyn StreamSocket>)>,
    /// Which connection this is. A restarted master may give out the same IDs again.
    pub(super) serial: u64,
    pub(super) absence: String,
    /// The reading task, for when a write leaves it something to do.
    pub(super) runner: Option<Waker>,
    /// Those who wait for the master's word on a row.
    pub(super) claimants: Vec<Waker>,
}

impl State {
    pub(super) fn flush(&mut self) -> io::Result<()> {
        let Some((stream, socket)) = &mut self.connection else { return Ok(()) };
        std::iter::from_fn(|| self.session.poll_transmit()).for_each(|pdu| stream.send(pdu));
        stream_io::write(stream, &**socket)
    }

    pub(super) fn backlog(&self) -> usize {
        self.connection.as_ref().map_or(0, |it| it.0.backlog())
    }
}

impl Link {
    pub fn new(master: Master) -> Result<Arc<Self>> {
        let (place, session) = (master.place()?, Session::default());
        let absence = "the agent is not running".into();
        let state = State {
            session,
            connection: None,
            serial: 0,
            absence,
            runner: None,
            claimants: Vec::new(),
        };
        Ok(Arc::new(Self { master, place, state: state.into() }))
    }

    /// Registers the subtrees that an agent has `mounted` in each of its contexts, and unregisters any others.
    pub fn follow(&self, mounted: &dyn Fn(&[u8]) -> Vec<Oid>, agent: &ConfigStore<GrowableRows>) {
        let key = |region: &Region| (region.context.clone(), region.subtree.clone());
        let mut wanted = BTreeMap::from_iter(
            self.master.regions(mounted, agent).into_iter().map(|it| (key(&it), it)),
        );
        self.act(|State { session, .. }| {
            let subtrees = session.regions().filter(|(_, region, _)| region.row.is_none());
            let gone = subtrees.filter(|(_, region, _)| wanted.remove(&key(region)).is_none());
            Vec::from_iter(gone.map(|(id, ..)| id)).into_iter().for_each(|id| session.remove(id));
            wanted.into_values().for_each(|region| _ = session.add(region));
        });
    }

    /// Lets `act` queue PDUs, and writes what there is room for.
    pub(super) fn act<T>(&self, act: impl FnOnce(&mut State) -> T) -> T {
        let mut state = lock(&self.state);
        let outcome = act(&mut state);
        let is_done = state.flush().is_ok() && state.backlog() == 0;
        let runner = state.runner.take_if(|_| !is_done);
        drop(state);
        runner.into_iter().for_each(Waker::wake);
        outcome
    }

    /// The same for an answer to what came over the connection `serial`.
    pub(super) fn respond(&self, serial: u64, respond: impl FnOnce(&mut Session)) {
        self.act(|state| (state.serial == serial).then(|| respond(&mut state.session)));
    }

    pub fn state(&self) -> MasterState {
        let state = lock(&self.state);
        if !state.session.is_open() {
            return MasterState::Absent(state.absence.clone());
        }
        let mut outcome = MasterState::Registered;
        for (_, region, verdict) in state.session.regions() {
            match verdict {
                Some(Err(why)) => {
                    return MasterState::Refused(format!("the master refused {region}: {why}"));
                }
                None => outcome = MasterState::Registering,
                Some(Ok(())) => {}
            }
        }
        outcome
    }

    pub fn notify(&self, trap_oid: &Oid, varbinds: &[VarBind]) -> Result<()> {
        let mut oids = varbinds.iter().flat_map(|it| [Some(&it.oid), it.value.as_oid()]).flatten();
        trap_oid.validate_all().and_then(|()| oids.try_for_each(Oid::validate_all))?;
        let problem = self.act(|state| {
            if !state.session.is_open() {
                Some(state.absence.clone())
            } else if state.backlog() > MAX_BACKLOG {
                Some("it has not read the earlier notifications".into())
            } else {
                let is_sent = state.session.notify(self.master.first_context(), trap_oid, varbinds);
                (!is_sent).then(|| "AgentX cannot carry it".into())
            }
        });
        problem.map_or(Ok(()), |it| Err(failure("notify through the AgentX master", it)))
    }

    pub async fn claim_row(&self, entry: &Oid, index: Option<u32>) -> Result<u32> {
        let row = self.master.row(entry, index)?;
        let refused = |why| failure("claim a row from the AgentX master", why);
        let added = self.act(|State { session, .. }| {
            match index.and_then(|index| session.find_row(&row.context, entry, index)) {
                Some(_) => Err(format!("{row} is taken, by an earlier claim of this agent")),
                None => Ok(session.add(row)),
            }
        });
        let key = added.map_err(refused)?;
        let unless_granted = OnDrop(|| self.act(|state| state.session.remove(key)));
        let granted = poll_fn(|cx| {
            let mut state = lock(&self.state);
            match state.session.region(key) {
                _ if !state.session.is_open() => return Poll::Ready(Err(state.absence.clone())),
                Some((
                    Region { row: Some(SharedRow { index: Some(index), .. }), .. },
                    Some(Ok(())),
                )) => {
                    return Poll::Ready(Ok(*index));
                }
                Some((region, Some(Err(why)))) => {
                    return Poll::Ready(Err(format!("it refused {region}: {why}")));
                }
                None => return Poll::Ready(Err("it was released".into())),
                Some(_) if state.claimants.iter().any(|it| it.will_wake(cx.waker())) => {}
                Some(_) => state.claimants.push(cx.waker().clone()),
            }
            Poll::Pending
        });
        let index = granted.await.map_err(refused)?;
        std::mem::forget(unless_granted);
        Ok(index)
    }

    pub fn release_row(&self, entry: &Oid, index: u32) -> bool {
        self.act(|State { session, .. }| {
            let found = session.find_row(self.master.first_context(), entry, index);
            found.map(|key| session.remove(key)).is_some()
        })
    }
}

fn failure(action: &str, why: String) -> Box<Error> {
    Error::io(action, io::Error::other(why))
}
