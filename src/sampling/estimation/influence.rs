//! What an estimate's error is made of. It adds up as estimates do, so their covariances need no formulas of their own.

use super::analysis::Analysis;
use crate::sampling::sample::Entry;
use crate::sampling::variance::Parts;

pub struct Influence {
    /// Final weight times linearised value, by ascending element.
    pub(super) entries: Vec<Entry>,
    /// Each replicate's estimate less that of the whole sample; empty without replicates.
    pub(super) deviations: Vec<f64>,
}

impl Influence {
    pub(super) fn scaled(mut self, factor: f64) -> Self {
        for value in self.entries.iter_mut().map(|entry| &mut entry.1).chain(&mut self.deviations) {
            *value *= factor;
        }
        self
    }

    /// That of a × this estimate + b × the other.
    pub fn combined(&self, a: f64, other: &Self, b: f64) -> Self {
        let mut entries: Vec<Entry> = self.entries.iter().map(|&(element, value)| (element, a * value)).collect();
        entries.extend(other.entries.iter().map(|&(element, value)| (element, b * value)));
        entries.sort_by_key(|&(element, _)| element);
        let total = |same: &[Entry]| (same[0].0, same.iter().map(|(_, value)| value).sum());
        Self {
            entries: entries.chunk_by(|x, y| x.0 == y.0).map(total).collect(),
            deviations: self.deviations.iter().zip(&other.deviations).map(|(x, y)| a * x + b * y).collect(),
        }
    }
}

impl Analysis<'_> {
    /// The variance as its method gives it, before any correction for leverage. NaN if none is estimated.
    pub fn plain_variance(&self, influence: &Influence) -> f64 {
        let Some(variance) = &self.variance else { return f64::NAN };
        let parts: Parts = variance.levels.parts(&variance.estimator, &self.weighted.residuals(&influence.entries));
        let replicated: Option<f64> = variance.replicates.as_ref().map(|own| own.variance(&influence.deviations));
        replicated.unwrap_or(parts.design.variance) + parts.of_response()
    }

    /// Of two estimates with these plain variances. Once scaled to a variance of 1 each, their sum has 2 + 2ρ.
    pub fn correlation(&self, [first, second]: [&Influence; 2], variances: [f64; 2]) -> f64 {
        let [a, b] = variances.map(|variance| variance.sqrt().recip());
        self.plain_variance(&first.combined(a, second, b)) / 2.0 - 1.0
    }
}
