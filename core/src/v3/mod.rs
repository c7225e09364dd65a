//! The User-based Security Model (RFC 3414): protocols, keys, and what is known of other engines.

#[cfg(feature = "std")]
mod engine_cache;
mod engine_id;
mod remote_engine;
mod report;
#[cfg(feature = "alloc")]
mod user;

#[cfg(feature = "std")]
pub use engine_cache::EngineCache;
pub use engine_id::{EngineId, InvalidEngineId};
pub use remote_engine::{DEFAULT_ENGINE_TTL, EngineState};
pub use report::Report;
#[cfg(feature = "alloc")]
pub(crate) use user::KeySource;
#[cfg(feature = "alloc")]
pub use user::UsmUserConfig;

pub use crate::crypto::*;
use crate::message::SecurityLevel;

/// The most seconds that a message's time may differ from its engine's (RFC 3414 section 2.2.3).
pub(crate) const TIME_WINDOW: u32 = 150;

/// Where boots and time stop (RFC 3414 section 2.2.2).
pub(crate) const MAX_ENGINE_COUNT: u32 = i32::MAX as u32;

/// The longest user name (RFC 3414 section 2.4).
pub const MAX_USER_NAME_LEN: usize = 32;

pub(crate) const fn user_name_problem(name: &[u8]) -> Option<&'static str> {
    match name.len() {
        1..=MAX_USER_NAME_LEN => None,
        _ => Some("a user name must have 1 to 32 bytes"),
    }
}

/// A user's keys, in whichever form they were given.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Keys<'a> {
    None,
    Master(&'a MasterKeys),
    Localized(&'a LocalizedKeys),
    /// Passwords whose keys have not been derived yet.
    #[cfg(feature = "alloc")]
    Passwords(&'a KeySource),
}

impl Keys<'_> {
    pub(crate) const fn security_level(self) -> SecurityLevel {
        match self {
            Self::None => SecurityLevel::NoAuthNoPriv,
            Self::Master(keys) => SecurityLevel::with(true, keys.priv_protocol().is_some()),
            Self::Localized(keys) => SecurityLevel::of(Some(keys)),
            #[cfg(feature = "alloc")]
            Self::Passwords(source) => source.level_of_passwords(),
        }
    }

    /// Whether [`localize`](Self::localize) hashes a megabyte.
    #[cfg(feature = "alloc")]
    pub(crate) const fn is_slow_to_localize(self) -> bool {
        match self {
            Self::None | Self::Localized(_) => false,
            Self::Master(keys) => keys.is_slow_to_localize(),
            Self::Passwords(_) => true,
        }
    }

    pub(crate) fn localize(self, engine_id: &[u8]) -> Option<LocalizedKeys> {
        match self {
            Self::None => None,
            Self::Master(keys) => Some(keys.localize(engine_id)),
            Self::Localized(keys) => Some(keys.clone()),
            #[cfg(feature = "alloc")]
            Self::Passwords(source) => source.keys().localize(engine_id),
        }
    }
}
