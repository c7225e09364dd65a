//! Salts, which keep two messages under one key from sharing an IV.

#[cfg(all(feature = "std", target_has_atomic = "64"))]
use core::sync::atomic::{AtomicU64, Ordering};

use super::hash::{self, Digest};
use super::{AuthProtocol, PrivProtocol};

/// One engine's salts: a 64-bit counter (RFC 3826 §3.1.2.1).
#[derive(Debug)]
pub(crate) struct Salts(u64);

impl Salts {
    pub(crate) const fn new(start: u64) -> Self {
        Self(start)
    }

    /// The salts of an engine's `boots`th run. They reveal nothing of `seed`, and even with a poor
    /// seed they differ from those of another run, or of a manager with the same seed.
    pub(crate) fn for_boot(seed: &[u8; 16], boots: u32) -> Self {
        let mut start = [0; 8];
        // An engine has HMAC anyway, whereas SipHash would add 900 bytes to firmware. Without a
        // hash there are no keys, so nothing is encrypted.
        if let Some(protocol) = AuthProtocol::STRONGEST {
            hash::hmac(protocol, &Digest::new(seed), &[&boots.to_be_bytes()], &mut start);
        }
        Self(u64::from_be_bytes(start))
    }

    /// The next salt. `local_boots` is the sending engine's own boot count, if it keeps one.
    pub(crate) fn next(&mut self, protocol: PrivProtocol, local_boots: Option<u32>) -> [u8; 8] {
        let mut salt = self.0.to_be_bytes();
        self.0 = self.0.wrapping_add(1);
        // RFC 3414 §8.1.1.1: a DES salt is snmpEngineBoots and a 32-bit counter.
        if let Some(boots) = local_boots.filter(|_| protocol.is_des_family()) {
            salt[..4].copy_from_slice(&boots.to_be_bytes());
        }
        salt
    }
}

/// A source of salts for [`PrivKey::encrypt`](super::PrivKey::encrypt) that threads can share.
///
/// It counts through 64 bits from a random start, so two counters, or two runs of a program, are
/// very unlikely to produce the same salt.
#[cfg(feature = "std")]
#[derive(Debug)]
pub struct SaltCounter {
    #[cfg(target_has_atomic = "64")]
    count: AtomicU64,
    #[cfg(not(target_has_atomic = "64"))]
    count: std::sync::Mutex<u64>,
}

#[cfg(feature = "std")]
impl SaltCounter {
    /// A counter that starts at a value from the operating system's random source.
    pub fn new() -> Self {
        // A salt must be unique but need not be secret, so the clock will do if that source fails.
        let start = getrandom::u64().unwrap_or_else(|_| {
            let now = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
            now.as_nanos() as u64 ^ (u64::from(std::process::id()) << 40)
        });
        Self { count: start.into() }
    }

    pub(super) fn shared() -> &'static Self {
        static SHARED: std::sync::OnceLock<SaltCounter> = std::sync::OnceLock::new();
        SHARED.get_or_init(Self::new)
    }

    #[cfg(target_has_atomic = "64")]
    pub(super) fn next(&self) -> [u8; 8] {
        self.count.fetch_add(1, Ordering::Relaxed).to_be_bytes()
    }

    #[cfg(not(target_has_atomic = "64"))]
    pub(super) fn next(&self) -> [u8; 8] {
        let mut count = self.count.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        *count = count.wrapping_add(1);
        count.to_be_bytes()
    }
}

#[cfg(feature = "std")]
impl Default for SaltCounter {
    fn default() -> Self {
        Self::new()
    }
}
