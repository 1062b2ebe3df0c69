//! Pearson's correlation of two variables.

use super::dispersion::deviations;
use super::statistic::{Linearised, Sensitivity, Statistic, Summand, Units};
use crate::sampling::moments::{square, sum};

pub struct Correlation;

impl Statistic for Correlation {
    fn influence<'u>(&self, units: &'u Units<'_>, _: usize) -> Sensitivity<'u> {
        let [x, y]: [Vec<f64>; 2] = [0, 1].map(|variable| deviations(units, variable));
        let [xx, yy]: [f64; 2] = [&x, &y].map(|values| sum(units.weighted(|unit| square(values[unit]))));
        let scale: f64 = xx.sqrt() * yy.sqrt();
        let correlation: f64 = sum(units.weighted(|unit| x[unit] * y[unit])) / scale;
        let derivative = |(&x, &y): (&f64, &f64)| x * y / scale - correlation * (square(x) / xx + square(y) / yy) / 2.0;
        let found = Linearised::of_derivatives(correlation, x.iter().zip(&y).map(derivative).collect(), units);
        Sensitivity::Smooth(Linearised { range: Some([-1.0, 1.0]), ..found })
    }

    fn summands(&self, units: &Units<'_>) -> Vec<Summand> {
        let [x, y]: [Vec<f64>; 2] = [0, 1].map(|variable| deviations(units, variable));
        let products = |a: &[f64], b: &[f64]| Summand::Values(a.iter().zip(b).map(|(a, b)| a * b).collect());
        let (xx, xy, yy) = (products(&x, &x), products(&x, &y), products(&y, &y));
        vec![Summand::One, Summand::Values(x), Summand::Values(y), xx, xy, yy]
    }

    fn at_totals(&self, _: &Units<'_>, totals: &[f64]) -> Vec<f64> {
        let &[size, x, y, xx, xy, yy] = totals else { return vec![f64::NAN] };
        vec![(xy - x * y / size) / ((xx - x * x / size).sqrt() * (yy - y * y / size).sqrt())]
    }
}
