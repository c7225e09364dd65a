//! The client for which a procedure works, and the requests that are made in its name.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::net::SocketAddr;

use super::user::User;
use super::user_table::{self, Column, Row, SNMP_ENGINE_ID};
use crate::entropy::{Entropy, Seed};
use crate::error::{Error, Result, UserFailure};
use crate::manager::batch::BatchKind;
use crate::manager::{Auth, ClientConfig, Credentials, Growable, Request, UsmCredentials};
use crate::oid::{Oid, OidRef};
use crate::v3::{EngineId, LocalizedKeys, user_name_problem};
use crate::value::Value;
use crate::varbind::VarBindRef;

/// A request, and the credentials and settings to send it with.
#[derive(Debug)]
pub struct Query {
    pub(super) request: Request<Growable>,
    pub(super) config: ClientConfig,
}

#[derive(Debug)]
pub struct Caller {
    config: ClientConfig,
    entropy: Entropy,
    /// Whether [`set_auth`](Self::set_auth) was called since the client last took the credentials.
    has_new_auth: bool,
    pub(super) address: SocketAddr,
    /// The two parts of the index of the user's row.
    pub(super) name: Vec<u8>,
    pub(super) engine_id: EngineId,
    /// The engine that answers USM messages on this transport, if one is known to.
    pub(super) usm_engine: Option<EngineId>,
}

impl Caller {
    pub(super) fn new(
        mut config: ClientConfig,
        address: SocketAddr,
        user: User,
        seed: Seed,
    ) -> Result<Self> {
        config.validate()?;
        let name = match (user.name, config.auth.credentials()) {
            (Some(name), _) => name,
            (None, Credentials::Usm(login)) => login.name.into(),
            (None, _) => return Err(Error::config("name the user, since the client is not one")),
        };
        if let Some(problem) = user_name_problem(&name) {
            return Err(Error::config(problem));
        }
        // A wrong key is met with silence, which must not look like a device that has moved.
        config.settings.recover = false;
        #[cfg(feature = "std")]
        {
            config.engine_cache = None;
        }
        Ok(Self {
            config,
            entropy: Entropy::new(seed),
            has_new_auth: false,
            address,
            name,
            engine_id: user.engine_id.unwrap_or(EngineId::NONE),
            usm_engine: None,
        })
    }

    pub(super) const fn auth(&self) -> &Auth {
        &self.config.auth
    }

    pub(super) fn set_auth(&mut self, auth: Auth) {
        (self.config.auth, self.has_new_auth) = (auth, true);
    }

    pub(super) fn take_new_auth(&mut self) -> Option<Auth> {
        core::mem::take(&mut self.has_new_auth).then(|| self.config.auth.clone())
    }

    /// The client's USM user, if it has one, with its keys derived.
    pub(super) fn login(&self) -> Option<UsmCredentials<'_>> {
        self.config.auth.derive_keys();
        match self.config.auth.credentials() {
            Credentials::Usm(login) => Some(login),
            _ => None,
        }
    }

    /// Whether messages can be sent as the user.
    pub(super) fn can_log_in_as_user(&self) -> bool {
        self.usm_engine == Some(self.engine_id)
    }

    /// Whether the user is the client's own.
    pub(super) fn is_own_user(&self) -> bool {
        self.can_log_in_as_user() && self.login().is_some_and(|login| login.name == self.name)
    }

    /// How often the client repeats a request that gets no reply.
    pub(super) const fn retries(&self) -> u32 {
        self.config.settings.retries()
    }

    pub(super) fn cell(&self, column: Column) -> Oid {
        user_table::cell(column, &self.engine_id, &self.name)
    }

    pub(super) fn random_bytes(&mut self, len: usize) -> Vec<u8> {
        core::iter::repeat_with(|| self.entropy.draw().to_be_bytes()).flatten().take(len).collect()
    }

    /// A value for usmUserPublic, which shows later whether the SET that carried it was applied.
    pub(super) fn new_marker(&mut self) -> Vec<u8> {
        self.random_bytes(16)
    }

    pub(super) fn read(&self, names: &[Oid]) -> Box<Query> {
        self.query(Request::get_available(names), self.config.auth.clone(), self.retries())
    }

    /// Reads the user's [`Row`], and `others` after it.
    pub(super) fn read_row(&self, others: &[Oid]) -> Box<Query> {
        self.read(&[&Row::names(&self.engine_id, &self.name), others].concat())
    }

    /// One SET, which is never retransmitted.
    pub(super) fn write(&self, bindings: &[(Oid, Value)]) -> Box<Query> {
        self.query(Request::set_atomic(bindings), self.config.auth.clone(), 0)
    }

    /// A harmless GET as the user, with `keys`.
    pub(super) fn try_keys(&self, keys: LocalizedKeys, retries: u32) -> Box<Query> {
        // An agent may ignore a context that it lacks, and the client's is known to be there.
        let context = self.config.auth.principal().context;
        let user = Auth::usm(&self.name).with_localized_keys(keys).context_name(context);
        let request = Request::get([OidRef::new(SNMP_ENGINE_ID)]);
        self.query(request, user.engine_id(self.engine_id).into(), retries)
    }

    /// USM's discovery, which needs no key and so causes no authentication failure.
    pub(super) fn discover(&self) -> Box<Query> {
        self.query(Request::discovery(), Auth::usm(&self.name).into(), self.retries())
    }

    fn query(&self, request: Request<Growable>, auth: Auth, retries: u32) -> Box<Query> {
        let mut config = ClientConfig { auth, ..self.config.clone() };
        config.settings.retry.retries = retries;
        Box::new(Query { request, config })
    }

    pub(super) fn failure(&self, reason: UserFailure, cause: Option<Box<Error>>) -> Box<Error> {
        Box::new(Error::User { target: self.address, reason, cause })
    }
}

impl Request<Growable> {
    /// USM's discovery alone. A notification receiver may never answer the GET that would follow it.
    #[doc(hidden)]
    pub fn discovery() -> Self {
        Self::batch(BatchKind::Discovery, [VarBindRef::null(SNMP_ENGINE_ID)].into_iter())
    }
}

/// The error of a [discovery](Caller::discover), unless the agent answered. A call that has waited for
/// another's discovery goes on to send its GET, and any answer to that will do.
pub(super) fn discovery_error<T>(reply: Result<T>) -> Option<Box<Error>> {
    reply.err().filter(|error| !matches!(**error, Error::Snmp { .. } | Error::Report { .. }))
}
