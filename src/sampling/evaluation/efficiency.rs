//! A design beside simple random sampling.

use super::Population;

/// Simple random sampling from a population.
pub struct Baseline {
    /// N² S². A sample of n units has this times 1/n − 1/N as its variance.
    spread: f64,
    units: f64,
}

impl Baseline {
    /// `spread` is the population's own, which says nothing of a quantile.
    pub fn new(population: &Population<'_>, spread: f64) -> Self {
        let spread = if population.statistic.is_made_of_totals() { spread } else { f64::NAN };
        Self { spread, units: population.size as f64 }
    }

    /// Kish's (1965) design effect of a sample of this size.
    pub fn design_effect(&self, variance: f64, size: f64) -> Option<f64> {
        Some(variance / (self.spread * (1.0 / size - 1.0 / self.units)))
            .filter(|effect| effect.is_finite() && *effect >= 0.0)
    }

    /// The size that has this mean square error.
    pub fn size_for(&self, mse: f64) -> Option<f64> {
        Some(1.0 / (mse / self.spread + 1.0 / self.units)).filter(|size| size.is_finite())
    }
}
