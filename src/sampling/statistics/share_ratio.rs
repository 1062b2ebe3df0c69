//! The total above one quantile, over the total up to another.

use super::distribution::Distribution;
use super::statistic::{Linearised, Sensitivity, Statistic, Units};
use crate::sampling::moments::sum;

pub struct ShareRatio {
    pub upper: f64,
    pub lower: f64,
}

/// For each unit, the derivative by its weight of the total up to a quantile. The quantile moves with the weights, and
/// this form allows for that without a density (Langel and Tillé 2011). The weighted derivatives sum to that total.
fn up_to(quantile: f64, units: &Units<'_>) -> Vec<f64> {
    let values: &[f64] = &units.variables[0];
    let share: f64 = sum(units.weighted(|unit| f64::from(values[unit] <= quantile))) / sum(units.weighted(|_| 1.0));
    values.iter().map(|value| (value - quantile).min(0.0) + share * quantile).collect()
}

impl Statistic for ShareRatio {
    fn influence<'u>(&self, units: &'u Units<'_>, _: usize) -> Sensitivity<'u> {
        let values: &[f64] = &units.variables[0];
        let distribution = Distribution::new(values, &units.weights);
        let [high, low]: [f64; 2] = [self.upper, self.lower].map(|p| distribution.quantile(p));
        let top: f64 = sum(units.weighted(|unit| if values[unit] > high { values[unit] } else { 0.0 }));
        let bottom: f64 = sum(units.weighted(|unit| if values[unit] <= low { values[unit] } else { 0.0 }));
        let ratio: f64 = if top > 0.0 && bottom > 0.0 { top / bottom } else { f64::NAN };
        let (below_top, of_bottom): (Vec<f64>, Vec<f64>) = (up_to(high, units), up_to(low, units));
        let derivative = |unit: usize| (values[unit] - below_top[unit] - ratio * of_bottom[unit]) / bottom;
        Sensitivity::Smooth(Linearised::of_derivatives(ratio, (0..values.len()).map(derivative).collect(), units))
    }

    fn is_smooth(&self) -> bool {
        false
    }
}
