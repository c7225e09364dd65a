//! A call's view of its target.

use core::net::SocketAddr;

use super::learned_limits::{Learned, Reachability};
use super::{Credentials, Settings, UsmCredentials};
use crate::error::Refusal;
use crate::log::log;
use crate::time::Instant;
use crate::v3::{EngineState, Keys, LocalizedKeys};
use crate::workaround::{Workaround, Workarounds};

/// The target's SNMPv3 engine, and our keys for it.
#[derive(Debug, Default)]
pub(super) struct Remote {
    pub(super) state: Option<EngineState>,
    pub(super) keys: Option<LocalizedKeys>,
    /// Whether the target has ever decrypted a request.
    pub(super) privacy_works: bool,
    /// Whether the engine must be discovered again, though it has not expired.
    pub(super) is_in_doubt: bool,
    /// Whether the keys for the engine are being computed elsewhere. Until they are, no request is
    /// written and no Response accepted, since `keys` would stand for noAuthNoPriv.
    pub(super) awaits_keys: bool,
}

impl Remote {
    pub(super) const UNKNOWN: Self = Self {
        state: None,
        keys: None,
        privacy_works: false,
        is_in_doubt: false,
        awaits_keys: false,
    };

    /// The engine `state`, with `keys` localised to it. If that is slow and `may_defer`, it awaits them.
    #[cfg_attr(not(feature = "alloc"), expect(unused_variables))]
    pub(super) fn new(state: EngineState, keys: Keys<'_>, may_defer: bool) -> Self {
        #[cfg(feature = "alloc")]
        if may_defer && keys.is_slow_to_localize() {
            return Self { state: Some(state), awaits_keys: true, ..Self::UNKNOWN };
        }
        Self { state: Some(state), keys: keys.localize(state.engine_id()), ..Self::UNKNOWN }
    }

    /// The engine whose keys are awaited.
    #[cfg(feature = "alloc")]
    pub(super) fn awaited_keys(&self) -> Option<crate::v3::EngineId> {
        self.state.filter(|_| self.awaits_keys).map(|state| *state.engine_id())
    }
}

/// Everything that a call needs to know of its target, borrowed from its manager for one step.
#[derive(Debug)]
pub(super) struct Peer<'a> {
    pub(super) now: Instant,
    pub(super) settings: &'a Settings,
    pub(super) credentials: Credentials<'a>,
    /// Where the target is, or where to try first while it has several addresses.
    pub(super) address: &'a mut SocketAddr,
    /// All its addresses, if there are several.
    pub(super) candidates: &'a [SocketAddr],
    pub(super) learned: &'a mut Learned,
    pub(super) remote: &'a mut Remote,
    /// The workarounds that this step used.
    pub(super) used: Workarounds,
    /// Whether the reply in hand has a short ID, and so may just be the late copy of another.
    pub(super) has_short_id: bool,
    /// Whether its manager has keys that are slow to localise computed elsewhere.
    pub(super) defers_keys: bool,
}

/// Whether the two name one socket, whatever their IPv6 scope and flow or their form of IPv4.
pub(super) fn same_socket(a: SocketAddr, b: SocketAddr) -> bool {
    a.port() == b.port() && a.ip().to_canonical() == b.ip().to_canonical()
}

impl Peer<'_> {
    pub(super) fn refuses(&self, workaround: Workaround) -> bool {
        self.settings.refused.contains(workaround)
    }

    /// Whether `workaround` may be used. If so, it counts as used.
    pub(super) fn permit(&mut self, workaround: Workaround) -> bool {
        let is_permitted = !self.refuses(workaround);
        if is_permitted {
            self.used.insert(workaround);
        }
        is_permitted
    }

    /// Refuses a reply that has a flaw whose workaround is turned off.
    #[inline]
    pub(super) fn tolerate(&self, flaws: Workarounds) -> Result<(), Refusal> {
        flaws.first_in(self.settings.refused).map_or(Ok(()), |flaw| Err(Refusal::Workaround(flaw)))
    }

    /// Which of the target's addresses `source` is.
    #[inline]
    pub(super) fn own_address(&self, source: SocketAddr) -> Option<SocketAddr> {
        if source == *self.address {
            return Some(source);
        }
        [&*self.address]
            .into_iter()
            .chain(self.candidates)
            .copied()
            .find(|&address| same_socket(address, source))
    }

    /// How many other addresses are worth trying. None is, while one answers.
    #[inline]
    pub(super) fn alternatives(&self) -> u32 {
        let is_settled =
            self.learned.has_answered && self.learned.reachability == Reachability::Reachable;
        if is_settled || self.refuses(Workaround::OtherAddress) {
            return 0;
        }
        self.candidates.len().saturating_sub(1) as u32
    }

    /// The address to use after moving on `moves` times.
    #[inline]
    pub(super) fn destination(&self, moves: u32) -> SocketAddr {
        match self.alternatives() {
            0 => *self.address,
            _ => {
                let own = self.candidates.iter().position(|address| address == self.address);
                self.candidates[(own.unwrap_or(0) + moves as usize % self.candidates.len())
                    % self.candidates.len()]
            }
        }
    }

    /// Takes the engine that the credentials name, if they name one, as the target's.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(super) fn adopt_named_engine(&mut self) {
        if let (Credentials::Usm(UsmCredentials { engine_id: Some(id), .. }), None) =
            (self.credentials, &self.remote.state)
        {
            self.adopt(EngineState::new(*id, 0, 0, self.now));
        }
    }

    /// Whether the next message must be a discovery probe (RFC 3414 section 4).
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(super) fn needs_discovery(&mut self) -> bool {
        self.adopt_named_engine();
        let has_expired =
            |state: EngineState| state.has_expired(self.now, self.settings.engine_ttl);
        self.credentials.discovers()
            && (self.remote.is_in_doubt || self.remote.state.is_none_or(has_expired))
    }

    /// Notes that a request met silence or a network error.
    pub(super) fn note_lost(&mut self) {
        if self.settings.recover {
            // A SET with no retries tries one address only, so the second to fail moves on.
            if core::mem::replace(&mut self.learned.reachability, Reachability::Lost)
                != Reachability::Reachable
            {
                *self.address = self.destination(1);
            }
            self.remote.is_in_doubt = self.remote.state.is_some();
        }
    }

    /// Takes `found` as the target's engine. If it is the one that was known, the keys stay, and
    /// so does a clock that was authenticated.
    pub(super) fn adopt(&mut self, found: EngineState) {
        let keys = match self.credentials {
            Credentials::Usm(user) => user.keys,
            credentials if credentials.is_tsm() => Keys::None,
            _ => return,
        };
        self.remote.is_in_doubt = false;
        match &mut self.remote.state {
            Some(known) if known.engine_id() == found.engine_id() => {
                if found.is_trusted() || !known.is_trusted() {
                    *known = found;
                }
                known.synced_at = found.synced_at;
            }
            _ => {
                log!(DEBUG, "v3", snmp.target = %self.address, snmp.engine_id = %found.engine_id(), "found the engine");
                *self.remote = Remote::new(found, keys, self.defers_keys);
            }
        }
    }
}
