//! Sending a notification to one sink, or to one target of the standard tables.

use std::collections::VecDeque;
use std::net::{Ipv4Addr, SocketAddr};
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use sansnmp_core::agent::store::{ConfigStore, GrowableRows};
use sansnmp_core::internal::store::SelectedTarget;
use sansnmp_core::manager::{Auth, ClientConfig, Request as CoreRequest, Retry};
use sansnmp_core::notification::{Notice, NotificationKind, Route};
use sansnmp_core::v3::EngineId;
use sansnmp_core::{Error, Instant, Oid, Result, VarBind, Version};

use super::sink::{Sink, SinkOutcome};
use crate::driver::manager::{ClientSetup, Dials, Handle, Request, notification_requests};
use crate::driver::server::Addresses;
use crate::system::address::{NOTIFICATION_PORT, local_ipv4_towards, specific_ipv4};
use crate::system::lock;

/// A notification, and the sysUpTime at which it happened.
pub struct Announcement {
    pub trap_oid: Oid,
    pub varbinds: Vec<VarBind>,
    pub uptime: u32,
}

impl Announcement {
    pub fn with_notice<T>(&self, read: impl FnOnce(Notice<'_>) -> T) -> T {
        read(Notice::new(&self.trap_oid, &notification_requests::borrowed(&self.varbinds)))
    }
}

/// What sending an announcement needs of the agent.
pub struct Sending<'a> {
    pub announcement: &'a Announcement,
    pub addresses: &'a Addresses,
    /// Makes the request at the given time, with the agent's uptime and clock.
    pub request: &'a (dyn Fn(Instant, &Route, &Notice<'_>) -> Request + Sync),
}

/// Where a link comes from, which decides how a notification is checked against its view and filter.
#[derive(Clone)]
pub enum Origin {
    /// The program's sink, and the name of the rows that show it.
    Sink(String),
    /// The place of a target in the store.
    Target(usize),
}

/// One receiver, with its client once there is one.
pub struct Link {
    sink: Sink,
    /// There is one for each engine that may be the receiver's, in a target for SNMPv3 informs.
    /// Otherwise there is just one, or none with the reason why the target cannot be used.
    routes: std::result::Result<Vec<(Option<EngineId>, Route)>, &'static str>,
    sender: Box<dyn Sender>,
    pub(super) queue: Mutex<Queue>,
}

#[derive(Default)]
pub(super) struct Queue {
    pub(super) waiting: VecDeque<Arc<Announcement>>,
    /// Whether a task or thread is sending them, or has been asked for.
    pub(super) is_being_sent: bool,
    pub(super) refused: u64,
}

/// Notifying takes the whole manager. Only [`new_sender`] names that code, so the linker leaves it
/// out of a program that can have no sink.
pub type NewSender = fn() -> Box<dyn Sender>;

pub fn new_sender<F: Dials>() -> Box<dyn Sender> {
    Box::new(Client::<F>(Mutex::new(None)))
}

pub trait Sender: Send + Sync {
    fn send<'a>(
        &'a self,
        link: &'a Link,
        sending: &'a Sending<'a>,
    ) -> Pin<Box<dyn Future<Output = Result<()>> + Send + 'a>>;
}

/// The client, and the position of its route. It is kept only while it works, so that after a
/// failure the name is resolved and the engine discovered anew.
struct Client<F: Dials>(Mutex<Option<(Handle<F>, usize)>>);

impl Link {
    pub fn of_sink(sink: Sink, engine_id: &EngineId, new_sender: NewSender) -> Result<Self> {
        ClientSetup::new(sink.target.clone(), sink.config.clone())
            .check_for(sink.layer.as_ref())?;
        let routes = Ok(vec![(None, Route::new(sink.kind, sink.config.clone(), engine_id)?)]);
        Ok(Self { sink, routes, sender: new_sender(), queue: Mutex::default() })
    }

    pub fn of_target(
        store: &ConfigStore<GrowableRows>,
        target: &SelectedTarget<'_>,
        own_id: &EngineId,
        new_sender: NewSender,
    ) -> Self {
        let name = target.sender.unwrap_or_default();
        let sink = Sink::trap(target.address, Auth::usm(name))
            .timeout(target.timeout)
            .retry(Retry::fixed(target.retries, Duration::ZERO));
        let sink = Sink { kind: target.kind, ..sink };
        let as_user = |engine: EngineId| {
            let user = Auth::usm(name).engine_id(engine);
            let user = store
                .keys_for(target, &engine)?
                .into_iter()
                .fold(user, |it, keys| it.with_localized_keys(keys));
            Some((Some(engine), user.into()))
        };
        let credentials: Vec<(_, Auth)> = match (target.version, target.kind) {
            _ if target.sender.is_none() => Vec::new(),
            (Version::V1, _) => vec![(None, Auth::v1(name))],
            (Version::V2c, _) => vec![(None, Auth::v2c(name))],
            (_, NotificationKind::Trap) => Vec::from_iter(as_user(*own_id)),
            _ if !target.principal.level.requires_auth() => vec![(None, Auth::usm(name).into())],
            _ => store.remote_engines_of(name).filter_map(as_user).collect(),
        };
        let route = |(engine, auth)| {
            let mut config = sink.config.clone();
            config.auth = auth;
            Some((engine, Route::new(target.kind, config, own_id).ok()?))
        };
        let routes = Vec::from_iter(credentials.into_iter().filter_map(route));
        let routes = Some(routes).filter(|it| !it.is_empty()).ok_or(match target.version {
            Version::V3 => "usmUserTable has no active user with the target's security name and level; an inform needs one with the receiver's engine ID",
            _ => "snmpCommunityTable has no active row with the target's security name",
        });
        Self { sink, routes, sender: new_sender(), queue: Mutex::default() }
    }

    /// The receiver as the program or the tables name it.
    pub fn target(&self) -> &str {
        &self.sink.target
    }

    /// Whether `other` would send just as this does, so that this can stay, with its client and queue.
    pub fn is_like(&self, other: &Self) -> bool {
        let configs = |link: &Self| {
            let routes = link.routes.iter().flatten();
            Vec::<ClientConfig>::from_iter(routes.map(|(_, route)| route.config().clone()))
        };
        let (ours, theirs) = (&self.sink, &other.sink);
        (&ours.target, ours.kind, ours.source) == (&theirs.target, theirs.kind, theirs.source)
            && ours.layer.is_none()
            && theirs.layer.is_none()
            && configs(self) == configs(other)
    }

    /// Whether `notice` is in its notify view, and passes its filter.
    pub fn admits(
        &self,
        store: &ConfigStore<GrowableRows>,
        origin: &Origin,
        notice: &Notice<'_>,
    ) -> bool {
        match origin {
            Origin::Sink(name) => {
                self.routes.iter().flatten().all(|(_, route)| route.is_in_view(store, notice))
                    && store.passes_filter(name.as_bytes(), notice)
            }
            // One that cannot be used must be reported, whatever its view would be.
            Origin::Target(place) => {
                self.routes.is_err()
                    || store.selected_target(*place).is_some_and(|it| store.may_notify(&it, notice))
            }
        }
    }

    pub async fn send(&self, sending: &Sending<'_>) -> SinkOutcome {
        match self.sender.send(self, sending).await {
            Ok(()) if self.sink.kind == NotificationKind::Trap => SinkOutcome::Sent,
            Ok(()) => SinkOutcome::Acknowledged,
            Err(error) => {
                tracing::warn!(target: "sansnmp::notification", { snmp.target = %self.target(), %error }, "cannot notify a sink");
                SinkOutcome::Failed(error)
            }
        }
    }

    async fn connect<F: Dials>(&self, config: &ClientConfig) -> Result<Handle<F>> {
        let mut setup = ClientSetup::new(self.sink.target.clone(), config.clone());
        (setup.default_port, setup.source) = (NOTIFICATION_PORT, self.sink.source);
        setup.open(self.sink.layer.clone()).await
    }

    /// The position of the route for the receiver's engine.
    async fn discover<F: Dials>(&self, routes: &[(Option<EngineId>, Route)]) -> Result<usize> {
        let probe = self.connect::<F>(&self.sink.config).await?;
        let asked = probe.ask::<Vec<VarBind>>(CoreRequest::discovery()).await;
        let Some(engine) = probe.with_fleet(|fleet, target| fleet.engine(target)) else {
            return asked.map(|_| 0);
        };
        routes.iter().position(|(id, _)| *id == Some(*engine.engine_id())).ok_or_else(|| {
            let id = *engine.engine_id();
            Error::config(format!(
                "usmUserTable lacks the target's user for the receiver's engine, {id}"
            ))
        })
    }
}

impl<F: Dials> Client<F> {
    async fn try_send(&self, link: &Link, sending: &Sending<'_>) -> Result<()> {
        let routes = link.routes.as_ref().map_err(|&problem| Error::config(problem))?;
        let kept = lock(&self.0).clone();
        let (client, position) = match kept {
            Some(kept) => kept,
            None => {
                let position = if routes.len() > 1 { link.discover::<F>(routes).await? } else { 0 };
                let client = link.connect(routes[position].1.config()).await?;
                lock(&self.0).insert((client, position)).clone()
            }
        };
        let route = &routes[position].1;
        let request = sending.announcement.with_notice(|mut notice| {
            if route.config().auth.version() == Version::V1
                && let Some(peer) = client.with_fleet(|fleet, target| fleet.address(target))
                && let Some(address) = agent_addr(link.sink.source, sending.addresses, peer)
            {
                notice = notice.agent_addr(address);
            }
            (sending.request)(F::now(), route, &notice)
        });
        client.ask::<Vec<VarBind>>(request).await.map(drop)
    }
}

impl<F: Dials> Sender for Client<F> {
    fn send<'a>(
        &'a self,
        link: &'a Link,
        sending: &'a Sending<'a>,
    ) -> Pin<Box<dyn Future<Output = Result<()>> + Send + 'a>> {
        Box::pin(async {
            self.try_send(link, sending).await.inspect_err(|_| *lock(&self.0) = None)
        })
    }
}

/// The IPv4 address that the sink or the agent is bound to, or else the one from which it reaches `peer`.
fn agent_addr(source: Option<SocketAddr>, agent: &Addresses, peer: SocketAddr) -> Option<Ipv4Addr> {
    source.iter().chain(agent.all()).find_map(specific_ipv4).or_else(|| local_ipv4_towards(peer))
}
