//! A quantile: the smallest value at which the estimated distribution function reaches p.

use super::distribution::Distribution;
use super::statistic::{Sensitivity, Statistic, Units};

pub struct Quantile(pub f64);

impl Statistic for Quantile {
    fn influence<'u>(&self, units: &'u Units<'_>, _: usize) -> Sensitivity<'u> {
        Sensitivity::AtShare(self.0, Distribution::new(&units.variables[0], &units.weights))
    }

    fn is_smooth(&self) -> bool {
        false
    }
}
