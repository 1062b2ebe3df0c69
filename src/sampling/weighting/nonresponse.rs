//! Weighting classes: the respondents of each class take on the weight of all its sampled units.
//!
//! The variance follows the reverse approach (Shao and Steel 1999): that of the design given who would
//! respond, plus that of the response itself.

use super::WeightingError;
use crate::sampling::moments::square;

pub struct Nonresponse {
    /// By row. Only the sampled rows are looked at.
    pub classes: Vec<u32>,
    pub responded: Vec<bool>,
    pub count: usize,
}

pub struct Fit<'a> {
    model: &'a Nonresponse,
    rows: &'a [u32],
    before: Vec<f64>,
    /// For each class, the weight of its sampled units and of its respondents.
    sums: Vec<(f64, f64)>,
}

impl Nonresponse {
    pub(super) fn fit<'a>(&'a self, rows: &'a [u32], weights: &mut [f64]) -> Result<Fit<'a>, WeightingError> {
        let mut fit: Fit<'a> = Fit { model: self, rows, before: weights.to_vec(), sums: vec![(0.0, 0.0); self.count] };
        for (element, weight) in weights.iter().enumerate() {
            let (class, responded): (usize, bool) = fit.class(element);
            fit.sums[class] = (fit.sums[class].0 + weight, fit.sums[class].1 + f64::from(responded) * weight);
        }
        if let Some(class) = fit.sums.iter().position(|&(sampled, responding)| sampled != 0.0 && responding == 0.0) {
            return Err(WeightingError::EmptyClass(class as u32));
        }
        weights
            .iter_mut()
            .enumerate()
            .filter(|entry| *entry.1 != 0.0)
            .for_each(|(element, weight)| *weight *= fit.factor(element));
        Ok(fit)
    }
}

impl Fit<'_> {
    fn class(&self, element: usize) -> (usize, bool) {
        let row: usize = self.rows[element] as usize;
        (self.model.classes[row] as usize, self.model.responded[row])
    }

    fn factor(&self, element: usize) -> f64 {
        let (class, responded): (usize, bool) = self.class(element);
        if responded { self.sums[class].0 / self.sums[class].1 } else { 0.0 }
    }

    /// A sampled unit counts with its class's mean, and a respondent also with its inflated deviation from it.
    pub(super) fn residuals(&self, values: &mut [f64], reach: impl Fn(usize) -> f64) -> f64 {
        let mut totals: Vec<f64> = vec![0.0; self.sums.len()];
        values.iter().enumerate().for_each(|(element, value)| totals[self.class(element).0] += value);
        let mut response: f64 = 0.0;
        for (element, value) in values.iter_mut().enumerate() {
            let (class, factor): (usize, f64) = (self.class(element).0, self.factor(element));
            let expected: f64 = self.before[element] * totals[class] / self.sums[class].0;
            let deviation: f64 = *value - factor * expected;
            response += if factor > 0.0 { reach(element) * (1.0 - 1.0 / factor) * square(deviation) } else { 0.0 };
            *value = expected + deviation;
        }
        response
    }
}
