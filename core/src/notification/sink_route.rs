//! Where an agent sends its notifications (RFC 3413 section 3.3).

use super::{Notice, NotificationKind};
use crate::agent::{Dispatcher, Policy};
use crate::error::{Error, Result};
use crate::manager::{ClientConfig, Growable, Request};
use crate::time::Instant;
use crate::v3::EngineId;
use crate::version::Version;

/// How an agent notifies one receiver: through a manager's target that has [`config`](Self::config).
#[derive(Clone, Debug)]
pub struct Route {
    kind: NotificationKind,
    config: ClientConfig,
}

impl Route {
    /// A route from the agent whose engine is `engine_id`.
    ///
    /// # Errors
    ///
    /// If `config` is unusable, or asks for informs in SNMPv1.
    pub fn new(
        kind: NotificationKind,
        mut config: ClientConfig,
        engine_id: &EngineId,
    ) -> Result<Self> {
        config.validate()?;
        if kind == NotificationKind::Inform && config.auth.version() == Version::V1 {
            return Err(Error::config("SNMPv1 has no informs; use a trap sink, or SNMPv2c"));
        }
        config.auth = config.auth.sent_by(*engine_id, kind == NotificationKind::Trap);
        Ok(Self { kind, config })
    }

    /// The credentials and settings of the target.
    pub const fn config(&self) -> &ClientConfig {
        &self.config
    }

    /// The request that sends `notice` with the agent's uptime and clock, or `None` if it is
    /// outside the notify view of these credentials.
    pub fn request(
        &self,
        now: Instant,
        dispatcher: &Dispatcher,
        policy: &dyn Policy,
        notice: &Notice<'_>,
    ) -> Option<Request<Growable>> {
        self.is_in_view(policy, notice)
            .then(|| self.request_since(dispatcher.uptime(now), now, dispatcher, notice))
    }

    /// Whether `notice` is in the notify view of these credentials.
    #[doc(hidden)]
    pub fn is_in_view(&self, policy: &dyn Policy, notice: &Notice<'_>) -> bool {
        Dispatcher::may_notify(policy, &self.config.auth.principal(), notice)
    }

    /// The request that sends, at `now`, the `notice` of what happened at `uptime`.
    #[doc(hidden)]
    pub fn request_since(
        &self,
        uptime: u32,
        now: Instant,
        dispatcher: &Dispatcher,
        notice: &Notice<'_>,
    ) -> Request<Growable> {
        let (boots, time) = dispatcher.engine().map_or((0, 0), |it| (it.boots(), it.time(now)));
        match self.kind {
            NotificationKind::Trap => Request::trap(notice, uptime).sender_clock(boots, time),
            NotificationKind::Inform => Request::inform(notice, uptime),
        }
    }
}
