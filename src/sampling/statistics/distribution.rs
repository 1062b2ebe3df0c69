//! A weighted distribution function, and its inverse.

use statrs::distribution::{Continuous, ContinuousCDF, Normal};

use crate::sampling::moments::{running_sums, square};

/// A quantile, with another on each side of it. Their distance tells how thinly the values lie there.
#[derive(Clone, Copy)]
pub struct Bracket {
    pub value: f64,
    pub low: f64,
    pub high: f64,
    /// The share of the population between the two.
    width: f64,
}

pub struct Distribution {
    values: Vec<f64>,
    /// The weight up to and including each value.
    reached: Vec<f64>,
}

impl Distribution {
    pub fn new(values: &[f64], weights: &[f64]) -> Self {
        let mut pairs: Vec<[f64; 2]> = values.iter().zip(weights).map(|(&value, &weight)| [value, weight]).collect();
        pairs.retain(|pair| pair[1] != 0.0);
        pairs.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let reached = running_sums(pairs.iter().map(|pair| pair[1])).split_off(1);
        Self { values: pairs.iter().map(|pair| pair[0]).collect(), reached }
    }

    /// The number of units with this value.
    pub fn count(&self, value: f64) -> usize {
        self.values.partition_point(|&other| other <= value) - self.values.partition_point(|&other| other < value)
    }

    /// The two sides lie as far from p as Hall and Sheather (1988) advise for a 95% interval.
    pub fn bracket(&self, p: f64) -> Bracket {
        let normal = Normal::standard();
        let z: f64 = normal.inverse_cdf(p);
        let shape: f64 = 1.5 * square(1.96 * normal.pdf(z)) / (2.0 * square(z) + 1.0);
        let reach: f64 = libm::cbrt(shape / self.values.len() as f64);
        let (below, above): (f64, f64) = ((p - reach).max(0.0), (p + reach).min(1.0));
        Bracket { value: self.quantile(p), low: self.quantile(below), high: self.quantile(above), width: above - below }
    }

    /// The smallest value at which the share p is reached. It is NaN if p is outside [0, 1], or there are no values.
    pub fn quantile(&self, p: f64) -> f64 {
        let Some(whole) = self.reached.last().filter(|_| (0.0..=1.0).contains(&p)) else { return f64::NAN };
        // A share that is p but for rounding has reached it.
        let needed: f64 = p * whole * (1.0 - 1e-12);
        self.reached.iter().position(|&weight| weight >= needed).map_or(f64::NAN, |at| self.values[at])
    }
}

impl Bracket {
    /// The derivative of the quantile by the weight of each unit.
    pub fn derivatives(self, values: &[f64], weights: &[f64]) -> Vec<f64> {
        let size: f64 = weights.iter().sum();
        let up_to: f64 = values.iter().zip(weights).filter(|pair| *pair.0 <= self.value).map(|pair| pair.1).sum();
        let slope: f64 = (self.high - self.low) / self.width / size;
        values.iter().map(|&value| slope * (up_to / size - f64::from(value <= self.value))).collect()
    }
}
