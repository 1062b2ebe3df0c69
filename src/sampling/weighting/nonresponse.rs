//! Weighting classes: the respondents of each class take on the weight of all its sampled units.
//!
//! The variance follows the reverse approach (Shao and Steel 1999): that of the design given who would
//! respond, plus that of the response itself.

use std::sync::Arc;

use super::WeightingError;
use super::fitted::Projection;
use crate::sampling::groups::gather;
use crate::sampling::sample::Entry;

/// By element of one sample.
pub struct Nonresponse {
    pub classes: Vec<u32>,
    pub responded: Vec<bool>,
    pub count: usize,
}

#[derive(Clone, Copy, Default)]
struct Class {
    sampled: f64,
    responding: f64,
}

pub struct Fit {
    pub(super) model: Arc<Nonresponse>,
    before: Vec<f64>,
    classes: Vec<Class>,
}

impl Nonresponse {
    pub fn at(&self, elements: &[u32]) -> Self {
        Self {
            classes: gather(&self.classes, elements),
            responded: gather(&self.responded, elements),
            count: self.count,
        }
    }

    pub(super) fn fit(self: &Arc<Self>, weights: &mut [f64]) -> Result<Fit, WeightingError> {
        let mut classes: Vec<Class> = vec![Class::default(); self.count];
        for (element, weight) in weights.iter().enumerate() {
            let class: &mut Class = &mut classes[self.classes[element] as usize];
            class.sampled += weight;
            class.responding += f64::from(self.responded[element]) * weight;
        }
        if let Some(class) = classes.iter().position(|class| class.sampled != 0.0 && class.responding == 0.0) {
            return Err(WeightingError::EmptyClass(class as u32));
        }
        let fit = Fit { model: self.clone(), before: weights.to_vec(), classes };
        for (element, weight) in weights.iter_mut().enumerate().filter(|entry| *entry.1 != 0.0) {
            *weight *= fit.factor(element);
        }
        Ok(fit)
    }
}

impl Fit {
    fn class(&self, element: usize) -> Class {
        self.classes[self.model.classes[element] as usize]
    }

    fn factor(&self, element: usize) -> f64 {
        let class = self.class(element);
        if self.model.responded[element] { class.sampled / class.responding } else { 0.0 }
    }

    /// Each element's estimated chance of responding; 1 for one that had no weight to lose.
    pub(super) fn chances(&self) -> Vec<f64> {
        let chance = |(element, &before): (usize, &f64)| {
            if before == 0.0 { 1.0 } else { self.class(element).responding / self.class(element).sampled }
        };
        self.before.iter().enumerate().map(chance).collect()
    }

    /// A sampled unit counts with its class's mean, and a respondent also with its inflated deviation from it.
    /// Gives those deviations.
    pub(super) fn residuals(&self, values: &mut [f64]) -> Vec<f64> {
        let mut totals: Vec<f64> = vec![0.0; self.classes.len()];
        for (value, &class) in values.iter().zip(&self.model.classes) {
            totals[class as usize] += value;
        }
        let mut deviations: Vec<f64> = vec![0.0; values.len()];
        for (element, value) in values.iter_mut().enumerate().filter(|entry| self.before[entry.0] != 0.0) {
            let total: f64 = totals[self.model.classes[element] as usize];
            let expected = self.before[element] * total / self.class(element).sampled;
            deviations[element] = *value - self.factor(element) * expected;
            *value = expected + deviations[element];
        }
        deviations
    }
}

impl Projection for Fit {
    fn width(&self) -> usize {
        self.classes.len()
    }

    fn reads(&self, element: usize, row: &mut Vec<Entry>) {
        row.push((self.model.classes[element], 1.0));
    }

    fn solve(&self, sums: &[f64]) -> Vec<f64> {
        let mean = |(sum, class): (&f64, &Class)| if class.sampled == 0.0 { 0.0 } else { sum / class.sampled };
        sums.iter().zip(&self.classes).map(mean).collect()
    }

    fn writes(&self, element: usize, row: &mut Vec<Entry>) {
        if self.before[element] != 0.0 {
            row.push((self.model.classes[element], (1.0 - self.factor(element)) * self.before[element]));
        }
    }

    fn has_deviations(&self) -> bool {
        true
    }

    fn deviates(&self, element: usize, row: &mut Vec<Entry>) {
        if self.before[element] != 0.0 {
            row.push((self.model.classes[element], -self.factor(element) * self.before[element]));
        }
    }
}
