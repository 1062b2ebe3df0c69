//! Confidence intervals.

use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

/// Above this many degrees of freedom a series in 1/df is more accurate than inverting the distribution.
pub const MANY_DEGREES: usize = 2_000;

#[derive(Clone, Copy, Debug)]
pub struct Confidence {
    /// The quantile of Student's t; there is none without degrees of freedom.
    multiplier: Option<f64>,
}

impl Confidence {
    pub fn new(level: f64, degrees_of_freedom: usize) -> Self {
        let (probability, df): (f64, f64) = (0.5 + level / 2.0, degrees_of_freedom as f64);
        if degrees_of_freedom <= MANY_DEGREES {
            return Self { multiplier: StudentsT::new(0.0, 1.0, df).ok().map(|t| t.inverse_cdf(probability)) };
        }
        // Abramowitz and Stegun (1964), 26.7.5.
        let z: f64 = Normal::standard().inverse_cdf(probability);
        let s: f64 = z * z;
        let terms: [f64; 3] =
            [(s + 1.0) / 4.0, ((5.0 * s + 16.0) * s + 3.0) / 96.0, (((3.0 * s + 19.0) * s + 17.0) * s - 15.0) / 384.0];
        Self { multiplier: Some(z * (1.0 + (terms[0] + (terms[1] + terms[2] / df) / df) / df)) }
    }

    pub fn symmetric(&self, estimate: f64, standard_error: f64) -> Option<[f64; 2]> {
        let half: f64 = if standard_error == 0.0 { 0.0 } else { self.multiplier? * standard_error };
        Some([estimate - half, estimate + half])
    }

    /// The standard error that a symmetric interval of this width stands for.
    pub fn standard_error(&self, width: f64) -> f64 {
        if width == 0.0 { 0.0 } else { width / (2.0 * self.multiplier.unwrap_or(f64::NAN)) }
    }

    /// For a proportion: symmetric on the logit scale, so that it stays within (0, 1).
    pub fn logit(&self, proportion: f64, standard_error: f64) -> Option<[f64; 2]> {
        if standard_error == 0.0 {
            return Some([proportion; 2]);
        }
        if proportion <= 0.0 || proportion >= 1.0 {
            return None;
        }
        let ends: [f64; 2] = self.symmetric(
            libm::log(proportion / (1.0 - proportion)),
            standard_error / (proportion * (1.0 - proportion)),
        )?;
        Some(ends.map(|end| 1.0 / (1.0 + libm::exp(-end))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::testing::assert_close;

    #[test]
    fn multipliers_are_the_tabled_quantiles_of_t() {
        for (df, quantile) in [
            (1, 12.706204736175),
            (14, 2.144786687918),
            (1000, 1.962339080826),
            (10_000, 1.960201239891),
            (usize::MAX, 1.959963984540),
        ] {
            assert_close(Confidence::new(0.95, df).multiplier.unwrap(), quantile, 1e-10);
        }
        assert_eq!(Confidence::new(0.95, 0).symmetric(1.0, 1.0), None);
    }
}
