//! Guest time, and the clocks that divide it.
//!
//! The unit is 1/189 ns: the largest in which a nanosecond, the CI's tick (800/7 ns) and the
//! Dynabus's word time (4000/27 ns) are all whole. So no clock drifts, and no edge is rounded.

use std::fmt;
use std::ops::{Add, AddAssign, Sub};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

const UNITS_PER_NS: u64 = 189;

/// An instant since power-on, or a span of time.
///
/// The state "at" an instant holds the effect of everything before it, and of nothing at it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Time(pub u64);

impl Time {
    pub const ZERO: Time = Time(0);
    /// The smallest span.
    pub const INSTANT: Time = Time(1);
    /// The longest run: a year. It leaves room to add any legal span to any legal instant.
    pub const LIMIT: Time = Time::from_ns(365 * 86_400 * 1_000_000_000);
    /// The time of an event that will not happen.
    pub const NEVER: Time = Time(u64::MAX);

    pub const fn from_ns(ns: u64) -> Time {
        Time(ns.saturating_mul(UNITS_PER_NS))
    }

    pub const fn from_us(us: u64) -> Time {
        Time::from_ns(us.saturating_mul(1_000))
    }

    pub const fn from_ms(ms: u64) -> Time {
        Time::from_ns(ms.saturating_mul(1_000_000))
    }

    /// The nearest time to a number of microseconds.
    pub fn from_us_f64(us: f64) -> Time {
        Time((us * 1e3 * UNITS_PER_NS as f64).round() as u64)
    }

    /// Whole nanoseconds, rounded down.
    pub const fn as_ns(self) -> u64 {
        self.0 / UNITS_PER_NS
    }

    pub fn as_us_f64(self) -> f64 {
        self.0 as f64 / (1e3 * UNITS_PER_NS as f64)
    }

    pub fn as_secs_f64(self) -> f64 {
        self.0 as f64 / (1e9 * UNITS_PER_NS as f64)
    }
}

/// Saturates, so that anything after [`Time::NEVER`] is never too.
impl Add for Time {
    type Output = Time;
    fn add(self, span: Time) -> Time {
        Time(self.0.saturating_add(span.0))
    }
}

impl AddAssign for Time {
    fn add_assign(&mut self, span: Time) {
        *self = *self + span;
    }
}

/// Saturates at zero.
impl Sub for Time {
    type Output = Time;
    fn sub(self, earlier: Time) -> Time {
        Time(self.0.saturating_sub(earlier.0))
    }
}

/// Prints to the nanosecond, in a form that parses again: `1.5ms`.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ns = self.as_ns();
        let (digits, unit) = match ns {
            1_000_000_000.. => (9, "s"),
            1_000_000.. => (6, "ms"),
            1_000.. => (3, "us"),
            _ => return f.pad(&format!("{ns}ns")),
        };
        let scale = 10u64.pow(digits as u32);
        let number = format!("{}.{:0digits$}", ns / scale, ns % scale);
        f.pad(&format!("{}{unit}", number.trim_end_matches('0').trim_end_matches('.')))
    }
}

impl FromStr for Time {
    type Err = String;
    fn from_str(text: &str) -> Result<Time, String> {
        let time = Time::from_ns(t16_text::parse_duration_ns(text)?);
        if time > Time::LIMIT {
            return Err(format!("`{text}` is longer than the limit of one year"));
        }
        Ok(time)
    }
}

/// A clock whose edge number 0 falls at power-on.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    period: u64,
}

impl Clock {
    /// The CPU's microcycle: 100 ns.
    pub const CPU: Clock = Clock { period: 100 * UNITS_PER_NS };
    /// One word on the Dynabus: two bytes at 13.5 MB/s.
    pub const DYNABUS: Clock = Clock { period: 4000 * UNITS_PER_NS / 27 };
    /// One byte on the CI: eight bits at 70 Mbit/s.
    pub const CI: Clock = Clock { period: 800 * UNITS_PER_NS / 7 };
    /// One bit on the Ethernet, at 10 Mbit/s.
    pub const ETHERNET: Clock = Clock { period: 100 * UNITS_PER_NS };

    /// The time of an edge, or the length of that many periods.
    #[inline]
    pub const fn time(self, edge: u64) -> Time {
        Time(edge.saturating_mul(self.period))
    }

    /// The first edge at or after `time`, which is also the number of edges before it.
    #[inline]
    pub const fn next_edge(self, time: Time) -> u64 {
        time.0.div_ceil(self.period)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_clock_drifts() {
        let second = Time::from_ms(1000);
        assert_eq!(Clock::CPU.time(10_000_000), second);
        assert_eq!(Clock::DYNABUS.time(6_750_000), second);
        assert_eq!(Clock::CI.time(8_750_000), second);
    }

    #[test]
    fn a_printed_time_parses_again() {
        for text in ["0ns", "250ns", "40us", "1.5ms", "10s", "100.000000001s"] {
            assert_eq!(text.parse::<Time>().unwrap().to_string(), text);
        }
    }
}
