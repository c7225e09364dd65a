//! Unpredictable numbers from the caller's seed.

use core::fmt;
use core::hash::Hasher;

use siphasher::sip::SipHasher13;

/// Sixteen secret bytes from which a state machine draws its request IDs, salts and jitter.
///
/// The same seed and the same inputs give the same outputs. Outside tests, never use one twice:
/// salts would repeat.
#[derive(Clone, Copy)]
pub struct Seed([u8; 16]);

impl Seed {
    /// A seed of these bytes, which should come from a hardware or system generator.
    pub const fn new(bytes: [u8; 16]) -> Self {
        Self(bytes)
    }

    pub(crate) const fn as_bytes(&self) -> &[u8; 16] {
        &self.0
    }

    /// A seed from the operating system.
    ///
    /// # Errors
    ///
    /// If the system has no random numbers to give.
    #[cfg(feature = "std")]
    pub fn random() -> std::io::Result<Self> {
        let mut bytes = [0; 16];
        fill(&mut bytes)?;
        Ok(Self(bytes))
    }
}

#[cfg(feature = "std")]
pub(crate) fn fill(bytes: &mut [u8]) -> std::io::Result<()> {
    getrandom::fill(bytes)
        .map_err(|error| std::io::Error::other(std::format!("no random numbers: {error}")))
}

impl fmt::Debug for Seed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Seed(..)")
    }
}

/// SipHash of a counter: seeing some outputs tells nothing of the next.
#[derive(Debug)]
pub(crate) struct Entropy {
    seed: Seed,
    drawn: u64,
}

impl Entropy {
    pub(crate) const fn new(seed: Seed) -> Self {
        Self::stream(seed, 0)
    }

    /// Numbers that are unrelated to those of the same seed's other streams.
    pub(crate) const fn stream(seed: Seed, stream: u32) -> Self {
        Self { seed, drawn: (stream as u64).rotate_right(32) }
    }

    pub(crate) fn draw(&mut self) -> u64 {
        self.drawn = self.drawn.wrapping_add(1);
        let mut hasher = SipHasher13::new_with_key(&self.seed.0);
        match crate::FAST_PATHS {
            true => hasher.write_u64(self.drawn.to_le()),
            false => hasher.write(&self.drawn.to_le_bytes()),
        }
        hasher.finish()
    }
}
