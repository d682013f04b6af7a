//! The mean of independent samples, with Student's interval.

use std::f64::consts::FRAC_PI_2;

use serde::Serialize;

/// Beyond this the quantiles move by less than a thousandth.
const MOST_DEGREES: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Estimate {
    pub mean: f64,
    /// Half of the interval's width. One sample gives none.
    pub margin: Option<f64>,
}

impl Estimate {
    /// `level` is the chance, such as 0.95, that an interval so made holds the true mean.
    pub fn of(samples: &[f64], level: f64) -> Estimate {
        let count = samples.len() as f64;
        // Summing about the first sample keeps the mean of equal samples exact.
        let first = samples.first().copied().unwrap_or(f64::NAN);
        let mean = first + samples.iter().map(|it| it - first).sum::<f64>() / count;
        let variance = samples.iter().map(|it| (it - mean).powi(2)).sum::<f64>() / (count - 1.0);
        let margin = || student(level, samples.len() - 1) * (variance / count).sqrt();
        Estimate { mean, margin: (samples.len() > 1).then(margin) }
    }

    pub fn covers(&self, value: f64) -> bool {
        self.margin.is_some_and(|margin| (value - self.mean).abs() <= margin)
    }
}

/// The t for which a share `level` of the distribution lies between -t and t.
fn student(level: f64, degrees: usize) -> f64 {
    let degrees = degrees.min(MOST_DEGREES);
    // With t = sqrt(degrees) tan(angle), the density goes as cos(angle)^(degrees - 1).
    let area = |angle: f64| {
        let (sin, cos) = angle.sin_cos();
        let (mut area, mut power) = if degrees % 2 == 1 { (angle, cos) } else { (sin, cos * cos) };
        for exponent in (3 - degrees % 2..degrees).step_by(2).map(|it| it as f64) {
            area = (power * sin + (exponent - 1.0) * area) / exponent;
            power *= cos * cos;
        }
        area
    };
    let (wanted, mut low, mut high) = (level * area(FRAC_PI_2), 0.0, FRAC_PI_2);
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = (low + high) / 2.0;
        if area(middle) < wanted { low = middle } else { high = middle }
    }
    (degrees as f64).sqrt() * low.tan()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_are_those_of_the_tables() {
        let table = [(0.95, 1, 12.706), (0.95, 2, 4.303), (0.95, 9, 2.262), (0.95, 30, 2.042)];
        for (level, degrees, t) in
            table.into_iter().chain([(0.999, 40, 3.551), (0.95, 99_999, 1.960)])
        {
            assert!((student(level, degrees) - t).abs() < 6e-4, "{degrees}");
        }
    }

    #[test]
    fn an_interval_needs_two_samples() {
        assert_eq!(Estimate::of(&[3.0], 0.95), Estimate { mean: 3.0, margin: None });
        assert_eq!(Estimate::of(&[0.1; 3], 0.95), Estimate { mean: 0.1, margin: Some(0.0) });
        let estimate = Estimate::of(&[1.0, 2.0, 3.0], 0.95);
        assert!(estimate.covers(4.48) && !estimate.covers(4.49), "{estimate:?}");
    }
}
