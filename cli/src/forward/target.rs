//! Sending notifications to another receiver.

use std::net::SocketAddr;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use sansnmp_blocking::{
    Client, ClientBuilder, ClientConfig, EngineId, Error, Notification, NotificationKind, Result,
};
use sansnmp_core::notification::Route as SenderConfig;
use sansnmp_runtime::internal::system::address::NOTIFICATION_PORT;
use sansnmp_runtime::internal::system::lock;

use super::tally::{Loss, Reason};
use super::translation;
use crate::client::{Route, Session, with_client};

/// Nothing tells a sender of traps that the receiver has restarted and forgotten its DTLS session.
const DTLS_SESSION_LIFETIME: Duration = Duration::from_secs(60);

pub struct Target {
    /// `address` with its transport.
    pub label: String,
    pub address: String,
    pub route: Route,
    pub kind: NotificationKind,
    pub config: ClientConfig,
    pub source: Option<SocketAddr>,
    /// Whether an SNMPv1 trap's community is passed on in snmpTrapCommunity.0.
    pub keeps_community: bool,
    /// What `address` last resolved to.
    pub resolved: Mutex<Option<SocketAddr>>,
}

/// Our own engine, which is the authoritative one for SNMPv3 traps (RFC 3414 section 1.5.1).
#[derive(Clone, Copy)]
pub struct Engine {
    pub id: EngineId,
    pub boots: u32,
    pub started_at: Instant,
}

/// A client and when it was opened. It is kept only while it works, so that after a failure the name
/// is resolved and the engine discovered anew.
#[derive(Default)]
pub struct Connection(Option<(Session, Instant)>);

impl Connection {
    pub fn send(
        &mut self,
        notification: &Notification,
        target: &Target,
        engine: &Engine,
    ) -> std::result::Result<(), Loss> {
        let is_dtls = matches!(target.route, Route::Dtls(..));
        self.0.take_if(|(_, opened_at)| is_dtls && opened_at.elapsed() >= DTLS_SESSION_LIFETIME);
        let (session, opened_at) = match self.0.take() {
            Some(kept) => kept,
            None => {
                let session = target.connect(engine).map_err(|it| Loss::new(Reason::Failed, it))?;
                *lock(&target.resolved) = Some(with_client!(&session, it => it.peer_addr()));
                (session, Instant::now())
            }
        };
        let (session, _) = self.0.insert((session, opened_at));
        let time = u32::try_from(engine.started_at.elapsed().as_secs()).unwrap_or(u32::MAX);
        let form = (target.config.auth.version(), target.kind);
        let request = translation::request(notification, form, target.keeps_community)
            .ok_or_else(|| Loss::new(Reason::Untranslatable, "it has no snmpTrapOID.0"))?
            .sender_clock(engine.boots, time);
        let context = notification.context_name();
        let Err(error) = with_client!(session, it => it.with_context(context).request(request))
        else {
            return Ok(());
        };
        if matches!(*error, Error::Config(_) | Error::InvalidOid { .. } | Error::Encode { .. }) {
            return Err(Loss::new(Reason::Untranslatable, error));
        }
        self.0 = None;
        Err(Loss::new(Reason::Failed, error))
    }
}

impl Target {
    pub fn is_at(&self, address: SocketAddr) -> bool {
        let plain = |it: SocketAddr| (it.ip().to_canonical(), it.port());
        lock(&self.resolved).map(plain) == Some(plain(address))
    }

    fn connect(&self, engine: &Engine) -> Result<Session> {
        let sender = SenderConfig::new(self.kind, self.config.clone(), &engine.id)?;
        let config = sender.config();
        let builder = Client::builder(self.address.as_str(), config.auth.clone())
            .settings(config.settings.clone())
            .default_port(NOTIFICATION_PORT);
        self.route.connect(self.source.into_iter().fold(builder, ClientBuilder::source))
    }
}
