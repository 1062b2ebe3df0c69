//! The variance and the standard deviation of a variable. The variance has the factor n/(n − 1) for n sampled units.

use super::statistic::{Linearised, Sensitivity, Statistic, Summand, Units};
use crate::sampling::moments::{square, sum};

pub enum Dispersion {
    Variance,
    StandardDeviation,
}

fn correction(units: &Units<'_>) -> f64 {
    let count = units.weights.iter().filter(|&&weight| weight != 0.0).count() as f64;
    count / (count - 1.0)
}

/// Each unit's difference from the mean.
pub(super) fn deviations(units: &Units<'_>, variable: usize) -> Vec<f64> {
    let values: &[f64] = &units.variables[variable];
    let offset: f64 = sum(units.weighted(|unit| values[unit] - values[0])) / sum(units.weighted(|_| 1.0));
    values.iter().map(|value| value - values[0] - offset).collect()
}

impl Dispersion {
    fn of_variance(&self, variance: f64) -> f64 {
        if matches!(self, Self::Variance) { variance } else { variance.sqrt() }
    }
}

impl Statistic for Dispersion {
    fn influence<'u>(&self, units: &'u Units<'_>, _: usize) -> Sensitivity<'u> {
        let (size, correction) = (sum(units.weighted(|_| 1.0)), correction(units));
        let squares: Vec<f64> =
            deviations(units, 0).into_iter().map(|deviation| correction * square(deviation)).collect();
        let variance: f64 = sum(units.weighted(|unit| squares[unit])) / size;
        let slope: f64 = if matches!(self, Self::Variance) || variance == 0.0 { 1.0 } else { 0.5 / variance.sqrt() };
        let derivatives: Vec<f64> = squares.iter().map(|square| slope * (square - variance) / size).collect();
        Sensitivity::Smooth(Linearised::of_derivatives(self.of_variance(variance), derivatives, units))
    }

    fn summands(&self, units: &Units<'_>) -> Vec<Summand> {
        let (deviations, correction) = (deviations(units, 0), correction(units));
        let squares: Vec<f64> = deviations.iter().map(|&deviation| correction * square(deviation)).collect();
        let scaled: Vec<f64> = deviations.iter().map(|deviation| correction.sqrt() * deviation).collect();
        vec![Summand::One, Summand::Values(scaled), Summand::Values(squares)]
    }

    fn at_totals(&self, _: &Units<'_>, totals: &[f64]) -> Vec<f64> {
        let variance: f64 = totals[2] / totals[0] - square(totals[1] / totals[0]);
        vec![self.of_variance(if variance < 0.0 { 0.0 } else { variance })]
    }
}
