//! Sending a notification to all of an agent's sinks, at once or through their queues.

use std::sync::Arc;
use std::time::Duration;

use sansnmp_core::notification::{AUTHENTICATION_FAILURE, Notice, Route};
use sansnmp_core::{Instant, Oid, VarBind};

use super::AgentService;
use crate::driver::server::Control;
use crate::driver::sinks::{Announcement, Link, Sending, SinkOutcome};
use crate::system::{System, lock};

/// Anyone can cause an authentication failure, so those that follow one this closely go untold.
const LEAST_INTERVAL: Duration = Duration::from_secs(1);

/// A notification, and each sink that is to get it. A sink that is not to get it is `None`.
pub struct Round {
    pub announcement: Arc<Announcement>,
    pub links: Vec<Option<Arc<Link>>>,
    /// What became of it at the AgentX master, if there is one.
    pub at_master: Option<SinkOutcome>,
}

impl AgentService {
    /// Chooses the sinks, and passes the notification to the AgentX master.
    pub fn begin_round(&self, now: Instant, trap_oid: &Oid, varbinds: &[VarBind]) -> Round {
        self.begin_round_at(now, None, trap_oid, varbinds)
    }

    /// The same with a subagent's `uptime` in place of the agent's, if one is given.
    pub(super) fn begin_round_at(
        &self,
        now: Instant,
        uptime: Option<u32>,
        trap_oid: &Oid,
        varbinds: &[VarBind],
    ) -> Round {
        let uptime = uptime.unwrap_or_else(|| lock(&self.state).dispatcher.uptime(now));
        let announcement =
            Announcement { trap_oid: trap_oid.clone(), varbinds: varbinds.into(), uptime };
        let configuration = self.configuration();
        let links = announcement.with_notice(|notice| {
            let links = configuration.links.iter();
            links
                .map(|(origin, link)| {
                    link.admits(&configuration.store, origin, &notice).then(|| link.clone())
                })
                .collect()
        });
        let at_master = self.master.as_ref().map(|master| {
            master
                .notify(trap_oid, varbinds)
                .map_or_else(SinkOutcome::Failed, |()| SinkOutcome::Sent)
        });
        Round { announcement: Arc::new(announcement), links, at_master }
    }

    pub async fn send(&self, link: Option<&Link>, announcement: &Announcement) -> SinkOutcome {
        let Some(link) = link else { return SinkOutcome::NotInView };
        let request = |now, route: &Route, notice: &Notice<'_>| {
            route.request_since(announcement.uptime, now, &lock(&self.state).dispatcher, notice)
        };
        link.send(&Sending { announcement, addresses: &self.addresses, request: &request }).await
    }

    pub fn enqueue(
        &self,
        Round { announcement, links, at_master }: Round,
        is_once: bool,
    ) -> Vec<SinkOutcome> {
        let push = |link| self.schedule.push(link, &announcement, is_once);
        links
            .iter()
            .map(|link| link.as_ref().map_or(SinkOutcome::NotInView, push))
            .chain(at_master)
            .collect()
    }

    /// RFC 3418, snmpEnableAuthenTraps. These must not crowd others out of a dead sink's queue.
    pub(super) fn notify_of_failed_login(&self, now: Instant) {
        let mut state = lock(&self.state);
        if now >= state.quiet_until {
            state.quiet_until = now + LEAST_INTERVAL;
            drop(state);
            self.enqueue(self.begin_round(now, &AUTHENTICATION_FAILURE.into(), &[]), true);
        }
    }

    /// Sends what is queued, until the server is told to stop. A shutdown does not wait for a
    /// notification that is under way, which may be waiting for an acknowledgement.
    pub async fn send_queued<S: System>(self: &Arc<Self>, control: &Arc<Control>) {
        while let Some(link) = control.until_stopping(self.schedule.next()).await {
            let drain = || {
                let (this, control, link) = (self.clone(), control.clone(), link.clone());
                async move {
                    while let Some(announcement) = link.next_queued()
                        && control
                            .until_stopping(this.send(Some(&link), &announcement))
                            .await
                            .is_some()
                    {}
                }
            };
            if S::spawn(drain()).is_err() {
                drain().await;
            }
        }
    }

    pub(super) fn close_queues(&self) {
        self.schedule.close();
        self.configuration().links.iter().for_each(|(_, link)| link.discard_queued());
    }
}
