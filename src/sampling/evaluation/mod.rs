//! The precision of a design, from the values of the whole population.

mod efficiency;
mod formula;
mod response;
mod simulation;

pub use efficiency::Baseline;
pub use formula::{Formula, by_formula};
pub use simulation::{Simulation, simulate};

use std::sync::Arc;

use super::design::Design;
use super::estimation::{Estimator, Known, Procedure, Statistic};
use super::moments::{Moments, sum};
use super::weighting::{Adjustment, Calibration};

/// All that happens between the population and an estimate.
pub struct Strategy<'a> {
    pub design: &'a Design,
    /// The expected response rate at each stage.
    pub response: Vec<f64>,
    /// With their terms by row.
    pub calibrations: Vec<Calibration>,
    pub procedure: Procedure<'a>,
}

impl Strategy<'_> {
    /// The calibrations for a sample of these rows.
    fn calibrations_at(&self, rows: &[u32]) -> impl Iterator<Item = Adjustment> {
        self.calibrations.iter().map(|calibration| Adjustment::Calibration(Arc::new(calibration.at(rows))))
    }
}

/// What is estimated, with values by row.
pub struct Population<'a> {
    pub statistic: Statistic,
    pub estimator: Estimator,
    pub values: &'a [f64],
    /// Empty unless the statistic is a ratio.
    pub denominators: &'a [f64],
    pub known: Known,
    /// The rows of the domain, and whether each row is one of them.
    pub domain: &'a [u32],
    pub inside: &'a [bool],
    /// Whether every sample holds the whole domain.
    pub is_enumerated: bool,
    /// The size of the whole population.
    pub size: usize,
}

impl Population<'_> {
    fn base(&self, row: usize) -> f64 {
        self.denominators.get(row).copied().unwrap_or(1.0)
    }

    /// The domain's sum of values over its sum of bases, and the latter, each unit counting `weight(row)` times.
    fn quotient(&self, weight: impl Fn(usize) -> f64) -> (f64, f64) {
        let rows = self.domain.iter().map(|&row| row as usize);
        let below = sum(rows.clone().map(|row| weight(row) * self.base(row)));
        (sum(rows.map(|row| weight(row) * self.values[row])) / below, below)
    }

    /// What turns a quotient into the statistic.
    fn multiplier(&self) -> f64 {
        if self.statistic == Statistic::Total { self.domain.len() as f64 } else { 1.0 }
    }

    pub fn truth(&self) -> f64 {
        self.statistic.truth(self.values, self.denominators, self.domain)
    }

    /// The values by row whose estimated total behaves as the estimate does. `centred` says whether it is a quotient.
    fn linearised(&self, centred: bool, weight: impl Fn(usize) -> f64) -> Vec<f64> {
        let (quotient, below) = self.quotient(&weight);
        let mut values: Vec<f64> = vec![0.0; self.values.len()];
        for row in self.domain.iter().map(|&row| row as usize) {
            let fitted = if centred { quotient * self.base(row) } else { 0.0 };
            values[row] = weight(row) * (self.values[row] - fitted) * self.multiplier() / below;
        }
        values
    }

    /// N² S² of the linearised values. Simple random sampling of n units has this times 1/n − 1/N as its variance.
    pub fn spread(&self) -> f64 {
        let linearised = self.linearised(self.statistic != Statistic::Total || self.domain.len() == self.size, |_| 1.0);
        let mut values: Vec<f64> = super::groups::gather(&linearised, self.domain);
        values.resize(self.size, 0.0);
        Moments::of(&values).variance * (self.size as f64) * (self.size as f64)
    }
}
