//! The engine's notion of time.

use core::ops::{Add, AddAssign, Sub};
use core::time::Duration;

/// A point on a monotonic clock of the caller's choosing, in microseconds.
///
/// The engine never reads a clock: every call that depends on time takes one of these. The origin
/// does not matter, as long as it stays the same. Arithmetic saturates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instant(u64);

impl Instant {
    /// The clock's origin.
    pub const ZERO: Self = Self(0);

    /// The instant `micros` microseconds after the origin.
    pub const fn from_micros(micros: u64) -> Self {
        Self(micros)
    }

    /// The instant `millis` milliseconds after the origin.
    pub const fn from_millis(millis: u64) -> Self {
        Self(millis.saturating_mul(1000))
    }

    /// Microseconds since the origin.
    pub const fn as_micros(self) -> u64 {
        self.0
    }

    /// The time from `earlier` to this instant, or zero if `earlier` is later.
    pub const fn duration_since(self, earlier: Self) -> Duration {
        Duration::from_micros(self.0.saturating_sub(earlier.0))
    }

    /// Whole seconds since `earlier`, without the cost of a `Duration`.
    pub(crate) const fn seconds_since(self, earlier: Self) -> u64 {
        divide(self.hundredths_since(earlier), 100)
    }

    /// Whole hundredths of a second since `earlier`.
    pub(crate) const fn hundredths_since(self, earlier: Self) -> u64 {
        divide(self.0.saturating_sub(earlier.0), 10_000)
    }
}

/// A 32-bit processor's routine for dividing 64 bits is a kilobyte of flash.
#[inline]
const fn divide(dividend: u64, divisor: u16) -> u64 {
    if usize::BITS < 64 { divide_in_digits(dividend, divisor) } else { dividend / divisor as u64 }
}

/// Long division in base 65,536. The quotient moves in as the dividend moves out.
const fn divide_in_digits(mut number: u64, divisor: u16) -> u64 {
    let (mut remainder, mut digits) = (0, 4);
    while digits > 0 {
        let part = remainder << 16 | (number >> 48) as u32;
        number = number << 16 | (part / divisor as u32) as u64;
        remainder = part % divisor as u32;
        digits -= 1;
    }
    number
}

impl Add<Duration> for Instant {
    type Output = Self;

    fn add(self, span: Duration) -> Self {
        let whole = span.as_secs().saturating_mul(1_000_000);
        Self(self.0.saturating_add(whole).saturating_add(span.subsec_micros().into()))
    }
}

impl AddAssign<Duration> for Instant {
    fn add_assign(&mut self, span: Duration) {
        *self = *self + span;
    }
}

impl Sub for Instant {
    type Output = Duration;

    fn sub(self, earlier: Self) -> Duration {
        self.duration_since(earlier)
    }
}

/// The origin is the first instant that the process converts, or the time of that if it is sooner. So
/// all its engines share one clock, which runs even if the first is a deadline.
///
/// ```
/// # use std::time::Duration;
/// let now = std::time::Instant::now();
/// let deadline = sansnmp_core::Instant::from(now + Duration::from_secs(60));
/// let sooner = sansnmp_core::Instant::from(now + Duration::from_secs(50));
/// assert_eq!(deadline - sooner, Duration::from_secs(10));
/// ```
#[cfg(feature = "std")]
impl From<std::time::Instant> for Instant {
    fn from(instant: std::time::Instant) -> Self {
        static ORIGIN: std::sync::OnceLock<std::time::Instant> = std::sync::OnceLock::new();
        let origin = ORIGIN.get_or_init(|| instant.min(std::time::Instant::now()));
        Self::ZERO + instant.saturating_duration_since(*origin)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn long_division_agrees_with_the_processor() {
        for dividend in (0..64).flat_map(|shift| [u64::MAX >> shift, 1 << shift, 9_999 << shift]) {
            for divisor in [1, 100, 10_000, u16::MAX] {
                assert_eq!(
                    super::divide_in_digits(dividend, divisor),
                    dividend / u64::from(divisor)
                );
            }
        }
    }
}
