//! A median of the whole population, which a statistic refers to in every domain.

use super::distribution::{Bracket, Distribution};
use crate::sampling::groups::gather;
use crate::sampling::sparse::Entry;

pub struct Median {
    pub bracket: Bracket,
    /// For each element of the population, its weight times the median's derivative by that weight.
    pub influence: Vec<Entry>,
}

impl Median {
    /// An element whose value is NaN is outside the population. Without `weights`, every weight is 1.
    pub fn new(values: &[f64], weights: Option<&[f64]>) -> Self {
        let elements: Vec<u32> = (0..values.len() as u32).filter(|&k| !values[k as usize].is_nan()).collect();
        let values: Vec<f64> = gather(values, &elements);
        let weights: Vec<f64> = weights.map_or_else(|| vec![1.0; elements.len()], |all| gather(all, &elements));
        let bracket: Bracket = Distribution::new(&values, &weights).bracket(0.5);
        let weighted = bracket.derivatives(&values, &weights).into_iter().zip(&weights).map(|(slope, w)| slope * w);
        Self { bracket, influence: elements.into_iter().zip(weighted).collect() }
    }
}
