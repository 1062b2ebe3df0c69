//! The precision of a design, from the values of the whole population.

mod efficiency;
mod formula;
mod response;
mod simulation;

pub use efficiency::Baseline;
pub use formula::{Formula, by_formula};
pub use simulation::{Simulation, simulate};

use super::by_unit::ByUnit;
use super::design::Design;
use super::estimation::smooth::Smooth;
use super::estimation::{Estimator, Known, Procedure, Statistic};
use super::moments::{Moments, sum};
use super::weighting::Adjustment;

/// All that happens between the population and an estimate.
pub struct Strategy<'a> {
    pub design: &'a Design,
    /// The expected response rate at each stage.
    pub response: Vec<ByUnit>,
    /// With their variables by row.
    pub adjustments: Vec<Adjustment>,
    pub procedure: Procedure<'a>,
}

impl Strategy<'_> {
    /// The weighting of a sample of these rows.
    fn adjustments_at(&self, rows: &[u32]) -> impl Iterator<Item = Adjustment> {
        self.adjustments.iter().filter_map(|adjustment| adjustment.at(rows))
    }
}

/// What is estimated, with values by row.
pub struct Population<'a> {
    pub statistic: Statistic,
    pub estimator: Estimator,
    pub values: &'a [f64],
    /// Those of a ratio, or the auxiliary values of an estimator that has any; otherwise empty.
    pub denominators: &'a [f64],
    /// The book values, for Stringer's bound; otherwise empty.
    pub books: &'a [f64],
    pub smooth: Option<&'a Smooth<'a>>,
    pub known: Known,
    /// The rows of the domain, in ascending order.
    pub domain: &'a [u32],
    /// Whether every sample holds the whole domain.
    pub is_enumerated: bool,
    /// The size of the whole population.
    pub size: usize,
}

impl Population<'_> {
    fn base(&self, row: usize) -> f64 {
        if self.statistic == Statistic::Ratio { self.denominators[row] } else { 1.0 }
    }

    /// The domain's total of the auxiliary values.
    fn auxiliary(&self) -> f64 {
        sum(self.domain.iter().map_while(|&row| self.denominators.get(row as usize).copied()))
    }

    /// What an estimator with an auxiliary variable leaves to the sample, by row.
    fn unexplained(&self) -> Vec<f64> {
        let total: f64 = sum(self.domain.iter().map(|&row| self.values[row as usize]));
        let slope = if self.estimator == Estimator::Ratio { total / self.auxiliary() } else { 1.0 };
        let mut values: Vec<f64> = vec![0.0; self.values.len()];
        for row in self.domain.iter().map(|&row| row as usize) {
            values[row] =
                (self.values[row] - slope * self.denominators[row]) * self.multiplier() / self.domain.len() as f64;
        }
        values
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
        match self.smooth {
            Some(smooth) => smooth.value(self.domain, |_| 1.0),
            None => self.statistic.truth(self.values, self.denominators, self.domain),
        }
    }

    /// The values by row whose estimated total behaves as the estimate does. `centred` says whether it is a quotient.
    fn linearised(&self, centred: bool, weight: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut values: Vec<f64> = vec![0.0; self.values.len()];
        if let Some(smooth) = self.smooth {
            smooth.linearise(self.domain, weight, &mut values, &mut vec![0.0; self.values.len()]);
            return values;
        }
        let (quotient, below) = self.quotient(&weight);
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
