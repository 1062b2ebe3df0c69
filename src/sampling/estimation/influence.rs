//! What an estimate's error is made of. It adds up as estimates do, so their covariances need no formulas of their own.

use super::analysis::Analysis;
use crate::sampling::sample::Entry;
use crate::sampling::variance::Parts;
use crate::sampling::weighting::Residuals;

pub struct Influence {
    /// Final weight times linearised value, by ascending element.
    pub(super) entries: Vec<Entry>,
    /// Each replicate's estimate less that of the whole sample; empty without replicates.
    pub(super) deviations: Vec<f64>,
}

/// An influence as it lies on the sampled units, which another sample may share.
pub struct Footprint {
    /// By stage and unit.
    pub totals: Vec<Vec<f64>>,
    /// By element: a respondent's weighted deviation from what the adjustments for nonresponse expect of it.
    pub deviations: Vec<f64>,
    /// The variance of who responds, beyond what those totals show.
    pub of_response: f64,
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
        let of_first_phase: f64 = variance.first_phase.as_ref().map_or(0.0, |first| {
            first.part(self.weighted, &influence.entries, &[]).map_or(f64::NAN, |(part, _)| part.variance)
        });
        replicated.unwrap_or(parts.design.variance) + parts.of_response() + of_first_phase
    }

    /// None if no variance is estimated.
    pub fn footprint(&self, influence: &Influence) -> Option<Footprint> {
        let variance = self.variance.as_ref()?;
        let residuals: Residuals<'_> = self.weighted.residuals(&influence.entries);
        let mut deviations: Vec<f64> = vec![0.0; self.weighted.weights.len()];
        let last: usize = self.weighted.above().count();
        for (_, own) in self.weighted.nonresponses().iter().zip(&residuals.deviations).filter(|own| own.0.level == last)
        {
            deviations.iter_mut().zip(own).for_each(|(all, own)| *all += own);
        }
        Some(Footprint {
            totals: variance.levels.centred_totals(&variance.estimator, &residuals),
            of_response: variance.levels.parts(&variance.estimator, &residuals).of_response(),
            deviations,
        })
    }

    /// Of two estimates with these plain variances. Once scaled to a variance of 1 each, their sum has 2 + 2ρ.
    pub fn correlation(&self, [first, second]: [&Influence; 2], variances: [f64; 2]) -> f64 {
        let [a, b] = variances.map(|variance| variance.sqrt().recip());
        self.plain_variance(&first.combined(a, second, b)) / 2.0 - 1.0
    }
}
