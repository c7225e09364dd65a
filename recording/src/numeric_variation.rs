//! snmpsim's `numeric` variation module: `initial + function(seconds * rate) * scale + offset`,
//! give or take `deviation`, and kept from `min` to `max`.

use std::hash::{BuildHasher, Hash, Hasher, RandomState};
use std::sync::{Arc, Mutex};
use std::time::{Duration, UNIX_EPOCH};

use sansnmp_core::ber::tag;
use sansnmp_runtime::internal::system::lock;

use crate::field::{Result, range, split, word};

/// When a cumulative number was last read, and its sum then.
pub type Total = Arc<Mutex<(Duration, f64)>>;

pub struct Numeric {
    min: i128,
    max: i128,
    initial: Option<i128>,
    rate: f64,
    scale: f64,
    offset: f64,
    deviation: f64,
    function: Option<fn(f64) -> f64>,
    wraps: bool,
    uses_wall_clock: bool,
    /// Only a cumulative number has one.
    pub total: Option<Total>,
}

/// Hashes the formula, and not how far the number has moved.
impl Hash for Numeric {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let Self { min, max, initial, rate, scale, offset, deviation, .. } = *self;
        // A function may have several addresses, so it is known by one of its values.
        let function = self.function.map(|function| function(2.0) as f32).map(f32::to_bits);
        let reals = [rate, scale, offset, deviation].map(f64::to_bits);
        let flags = [self.wraps, self.uses_wall_clock, self.total.is_some()];
        (min, max, initial, reals, function, flags).hash(hasher);
    }
}

impl Numeric {
    pub fn parse(tag: u8, options: &[u8]) -> Result<Self> {
        let range = range(tag).ok_or("numeric needs a type that is a number")?;
        let mut numeric = Self {
            min: 0,
            max: *range.end(),
            initial: None,
            rate: 1.0,
            scale: 1.0,
            offset: 0.0,
            deviation: 0.0,
            function: None,
            wraps: matches!(tag, tag::COUNTER32 | tag::COUNTER64 | tag::TIME_TICKS),
            uses_wall_clock: false,
            total: None,
        };
        for option in options.split(|&byte| byte == b',').filter(|o| !o.trim_ascii().is_empty()) {
            let (key, text) = split(option, b'=').ok_or("numeric takes KEY=VALUE pairs")?;
            let real = word::<f64>(text).filter(|real| real.is_finite());
            let real = real.ok_or("one of numeric's values is not a number");
            // Files give 2^32 as the max of a 32-bit type.
            let whole = real
                .map(|real| word(text).unwrap_or(real as i128).clamp(*range.start(), *range.end()));
            match key.trim_ascii() {
                b"min" => numeric.min = whole?,
                b"max" => numeric.max = whole?,
                b"initial" => numeric.initial = Some(whole?),
                b"rate" => numeric.rate = real?,
                b"scale" => numeric.scale = real?,
                b"offset" => numeric.offset = real?,
                b"deviation" => numeric.deviation = real?,
                b"wrap" => numeric.wraps = real? != 0.0,
                b"atime" => numeric.uses_wall_clock = real? != 0.0,
                b"cumulative" => numeric.total = (real? != 0.0).then(Total::default),
                b"function" => numeric.function = Some(function(text)?),
                _ => return Err("numeric has no such key"),
            }
        }
        if numeric.min > numeric.max {
            return Err("numeric's min is above its max");
        }
        Ok(numeric)
    }

    /// The value when the agent has run for `uptime`.
    pub fn at(&self, uptime: Duration) -> i128 {
        let clock =
            if self.uses_wall_clock { UNIX_EPOCH.elapsed().unwrap_or(uptime) } else { uptime };
        let time = clock.as_secs_f64() * self.rate;
        let noise =
            self.deviation * (RandomState::new().hash_one(()) as i64 as f64 / i64::MAX as f64);
        let shape = self.function.map(|function| function(time));
        let moved = match &self.total {
            None => shape.unwrap_or(time) * self.scale + self.offset + noise,
            // The formula is then growth a second, so that polling faster does not count faster.
            Some(total) => {
                let (last, sum) = &mut *lock(total);
                let growth = shape.unwrap_or(self.rate) * self.scale + self.offset + noise;
                *sum += growth.max(0.0) * uptime.saturating_sub(*last).as_secs_f64();
                *last = uptime.max(*last);
                *sum
            }
        };
        let value = self.initial.unwrap_or(self.min).saturating_add(moved as i128);
        if self.wraps && value > self.max {
            self.min + value.saturating_sub(self.min) % (self.max - self.min + 1)
        } else {
            value.clamp(self.min, self.max)
        }
    }
}

fn function(name: &[u8]) -> Result<fn(f64) -> f64> {
    Ok(match name.trim_ascii() {
        b"sin" => f64::sin,
        b"cos" => f64::cos,
        b"tan" => f64::tan,
        b"sqrt" => f64::sqrt,
        b"log" => f64::ln,
        b"exp" => f64::exp,
        _ => return Err("numeric's function must be sin, cos, tan, sqrt, log or exp"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(tag: u8, options: &str, seconds: u64) -> i128 {
        Numeric::parse(tag, options.as_bytes()).unwrap().at(Duration::from_secs(seconds))
    }

    #[test]
    fn a_number_moves_by_its_keys_and_stays_in_its_range() {
        assert_eq!(at(67, "rate=100,initial=5", 3), 305);
        assert_eq!(at(65, "initial=4294967295", 2), 1);
        assert_eq!(at(70, "initial=18446744073709551614", 1), i128::from(u64::MAX));
        assert_eq!(at(66, "min=5,max=50,initial=25", 99), 50);
        assert_eq!(at(2, "min=1,max=2,initial=2,wrap=1", 1), 1);
        assert_eq!(at(66, "function=cos,scale=95,offset=2", 0), 97);
        assert_eq!(at(65, "cumulative=1,scale=10,offset=1", 4), 44);
        assert!((8..=12).contains(&at(66, "initial=10,rate=0,deviation=2", 7)));
        assert!(at(2, "min=-9,wrap=1,rate=1e308,scale=1e308", 9) >= -9);
    }
}
