//! The one sum behind every variance, difference and change.

use super::shape::Shape;
use crate::sampling::pipeline::Residuals;
use crate::sampling::sparse::{Entry, merged};

/// What an estimate's error is made of. Influences add up as estimates do, so a difference needs no formula of its own.
#[derive(Clone, Default)]
pub struct Influence {
    /// The final weight times the linearised value, in ascending order of element.
    pub entries: Vec<Entry>,
    /// The same as earlier phases see it, if the estimator relies on their estimates and so does nothing for their error.
    pub for_earlier_phases: Option<Vec<Entry>>,
    /// The estimate's slope along each coefficient from which a step makes values.
    pub slopes: Vec<f64>,
    /// Each replicate's estimate less the whole sample's. It is empty without replicates.
    pub replicates: Vec<f64>,
}

impl Influence {
    pub(super) fn seen_earlier(&self) -> &[Entry] {
        self.for_earlier_phases.as_ref().unwrap_or(&self.entries)
    }

    /// The influence of a sum of multiples of estimates.
    pub fn of_sum(terms: &[(f64, &Influence)]) -> Self {
        let sum = |part: fn(&Influence) -> &[Entry]| {
            let scaled =
                terms.iter().flat_map(|&(factor, of)| part(of).iter().map(move |&(k, value)| (k, factor * value)));
            merged(scaled.collect())
        };
        let dense_sum = |part: fn(&Influence) -> &[f64]| -> Vec<f64> {
            let count: usize = terms.first().map_or(0, |first| part(first.1).len());
            (0..count).map(|at| terms.iter().map(|(factor, of)| factor * part(of)[at]).sum()).collect()
        };
        let differs: bool = terms.iter().any(|term| term.1.for_earlier_phases.is_some());
        Self {
            entries: sum(|influence| &influence.entries),
            for_earlier_phases: differs.then(|| sum(Self::seen_earlier)),
            slopes: dense_sum(|influence| &influence.slopes),
            replicates: dense_sum(|influence| &influence.replicates),
        }
    }
}

/// An influence after it has been taken back through the survey's steps.
pub struct Errors<'a> {
    /// For each phase, the way back to its first selection.
    pub(super) phases: Vec<Residuals>,
    pub(super) replicates: &'a [f64],
    /// The variance of each adjustment for nonresponse, once that has been measured.
    pub(super) responses: Vec<f64>,
}

impl Errors<'_> {
    pub fn of_one_phase(residuals: Residuals) -> Self {
        Self { phases: vec![residuals], replicates: &[], responses: Vec::new() }
    }
}

/// The share of one phase in a covariance, together with any phases that count as its further stages.
#[derive(Clone, Copy, Default)]
pub struct PhaseVariance {
    /// What the stages add, by formula.
    pub design: Shape,
    /// The part of that which the replicates hold too.
    pub replicated: f64,
    pub response: f64,
    /// What the subsampling of the next phase has added to those formulas.
    pub noise: f64,
}

#[derive(Clone, Default)]
pub struct Covariance {
    pub phases: Vec<PhaseVariance>,
    /// One for each adjustment for nonresponse, from the last to the first.
    pub responses: Vec<Shape>,
    /// What the replicates give, if there are any.
    pub of_replicates: Option<f64>,
}

impl Covariance {
    /// The share of one phase, without any term for a trend.
    pub fn of_phase(&self, phase: usize) -> f64 {
        let PhaseVariance { design, replicated, response, noise } = self.phases[phase];
        let all: f64 = self.of_replicates.unwrap_or(0.0) + (design.variance - replicated) + response;
        // Taking off the noise can leave less than nothing, which is no estimate of a variance.
        if noise > all && all > 0.0 { 0.0 } else { all - noise }
    }

    /// What the formulas of the stages and of the response give, whether or not there are replicates.
    pub fn by_formula(&self) -> f64 {
        self.phases.iter().map(|phase| phase.design.variance + phase.response).sum()
    }

    pub fn total(&self) -> f64 {
        (0..self.phases.len()).map(|phase| self.of_phase(phase)).sum()
    }
}

/// What one source of chance adds to a covariance.
pub trait Term: Send + Sync {
    /// It gives nothing if its fast formula is not reliable for these errors.
    fn add(&self, errors: [&Errors<'_>; 2], sum: &mut Covariance) -> Option<()>;
}

pub struct Terms<'a> {
    pub phases: usize,
    pub terms: Vec<Box<dyn Term + 'a>>,
}

/// The covariance of two estimates. A variance is the covariance of an estimate with itself.
pub fn covariance(terms: &Terms<'_>, errors: [&Errors<'_>; 2]) -> Option<Covariance> {
    let mut sum = Covariance { phases: vec![PhaseVariance::default(); terms.phases], ..Covariance::default() };
    for term in &terms.terms {
        term.add(errors, &mut sum)?;
    }
    Some(sum)
}
