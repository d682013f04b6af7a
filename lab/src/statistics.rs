//! The mean and the percentiles of any number of times, in constant memory.

use hdrhistogram::Histogram;
use serde::Serialize;
use t16_emu::Time;

/// The histogram keeps this many decimal digits of each time.
const SIGNIFICANT_DIGITS: u8 = 3;

/// Microseconds. The mean and the maximum are exact, and the percentiles are within 0.1%.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Summary {
    pub mean: f64,
    pub p50: f64,
    pub p99: f64,
    pub max: f64,
}

pub(crate) struct Times {
    histogram: Histogram<u64>,
    sum: u128,
    max: Time,
}

impl Default for Times {
    fn default() -> Times {
        let histogram = Histogram::new(SIGNIFICANT_DIGITS).expect("up to five digits are legal");
        Times { histogram, sum: 0, max: Time::ZERO }
    }
}

impl Times {
    pub fn add(&mut self, time: Time) {
        self.histogram.record(time.0).expect("the histogram grows to hold any time of a run");
        self.sum += u128::from(time.0);
        self.max = self.max.max(time);
    }

    pub fn merged<'a>(parts: impl Iterator<Item = &'a Times>) -> Times {
        parts.fold(Times::default(), |mut all, part| {
            all.histogram += &part.histogram;
            Times { sum: all.sum + part.sum, max: all.max.max(part.max), ..all }
        })
    }

    pub fn count(&self) -> u64 {
        self.histogram.len()
    }

    /// All zero if there are no times.
    pub fn summary(&self) -> Summary {
        // The histogram answers with the top of a bucket, which may lie above every time in it.
        let quantile = |q| Time(self.histogram.value_at_quantile(q)).min(self.max).as_us_f64();
        Summary {
            mean: self.sum as f64 / self.count().max(1) as f64 / Time::from_us(1).0 as f64,
            p50: quantile(0.5),
            p99: quantile(0.99),
            max: self.max.as_us_f64(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_to_a_thousand_microseconds() {
        let mut times = Times::default();
        (1..=1000).for_each(|us| times.add(Time::from_us(us)));
        let summary = times.summary();
        assert_eq!((summary.mean, summary.max), (500.5, 1000.0));
        assert!((500.0..500.5).contains(&summary.p50), "{summary:?}");
        assert!((990.0..991.0).contains(&summary.p99), "{summary:?}");
    }

    #[test]
    fn the_longest_run_fits() {
        let mut times = Times::default();
        times.add(Time::LIMIT);
        assert_eq!(times.summary().p50, Time::LIMIT.as_us_f64());
    }
}
