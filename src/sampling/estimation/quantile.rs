//! Weighted quantiles: the smallest value at which the estimated distribution function reaches p.

use crate::sampling::moments::running_sums;

pub struct Distribution {
    values: Vec<f64>,
    /// The weight up to and including each value.
    reached: Vec<f64>,
}

impl Distribution {
    /// From pairs of a value and its weight.
    pub fn new(pairs: impl Iterator<Item = (f64, f64)>) -> Self {
        let mut pairs: Vec<(f64, f64)> = pairs.filter(|pair| pair.1 != 0.0).collect();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let reached = running_sums(pairs.iter().map(|pair| pair.1)).split_off(1);
        Self { values: pairs.iter().map(|pair| pair.0).collect(), reached }
    }

    /// The number of units with this value.
    pub fn count(&self, value: f64) -> usize {
        self.values.partition_point(|&other| other <= value) - self.values.partition_point(|&other| other < value)
    }

    /// None if p is outside [0, 1], or there are no values.
    pub fn quantile(&self, p: f64) -> Option<f64> {
        // A share that is p but for rounding has reached it.
        let needed = p * self.reached.last().filter(|_| (0.0..=1.0).contains(&p))? * (1.0 - 1e-12);
        self.reached.iter().position(|&weight| weight >= needed).map(|at| self.values[at])
    }
}
