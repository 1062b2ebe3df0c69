//! A weighted regression on size, which both calibrates weights and fits values.

use std::ops::Range;

use crate::sampling::moments::{square, sum};

/// Its lists have a place for each element of one part of the sample.
pub(super) struct SizeLine {
    /// Each element's weight in the regression, and its size less their weighted mean.
    weights: Vec<f64>,
    centred: Vec<f64>,
    mean: f64,
    total_weight: f64,
    /// It is infinite if the sizes do not vary, so that every slope is zero.
    squares: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Fit {
    /// The fitted value at the mean size.
    level: f64,
    pub slope: f64,
}

impl SizeLine {
    pub fn new(weights: Vec<f64>, sizes: &[f64]) -> Self {
        let total_weight: f64 = sum(weights.iter().copied());
        let mean: f64 = sum(weights.iter().zip(sizes).map(|(weight, size)| weight * size)) / total_weight;
        let centred: Vec<f64> = sizes.iter().map(|size| size - mean).collect();
        let squares: f64 = sum(weights.iter().zip(&centred).map(|(weight, size)| weight * size * size));
        let varies: bool = squares > 1e-18 * total_weight * mean * mean;
        Self { weights, centred, mean, total_weight, squares: if varies { squares } else { f64::INFINITY } }
    }

    /// The line through the `values` at these `places`, and through zeros at all the others.
    pub fn fit(&self, places: &[usize], values: &[f64]) -> Fit {
        let weighted = || places.iter().zip(values).map(|(&at, value)| self.weights[at] * value);
        let tilt: f64 = sum(weighted().zip(places).map(|(value, &at)| value * self.centred[at]));
        Fit { level: sum(weighted()) / self.total_weight, slope: tilt / self.squares }
    }

    pub fn fitted(&self, fit: Fit, at: usize) -> f64 {
        fit.level + fit.slope * self.centred[at]
    }

    /// The weights nearest to these that add up to so many `units`, of this total `size`.
    pub fn calibrated(&self, weights: &[f64], units: f64, size: f64) -> Vec<f64> {
        let reached: f64 = sum(weights.iter().zip(&self.centred).map(|(weight, size)| weight * size));
        let change = Fit {
            level: (units - sum(weights.iter().copied())) / self.total_weight,
            slope: (size - self.mean * units - reached) / self.squares,
        };
        (0..weights.len()).map(|at| weights[at] + self.weights[at] * self.fitted(change, at)).collect()
    }

    /// How far the elements at these places draw the line towards themselves, if they all stray alike.
    pub fn leverage(&self, places: Range<usize>) -> f64 {
        let weight: f64 = self.weights[places.clone()].iter().sum();
        let tilt: f64 = places.map(|at| self.weights[at] * self.centred[at]).sum();
        if weight > 0.0 { weight / self.total_weight + square(tilt) / self.squares / weight } else { 0.0 }
    }
}
