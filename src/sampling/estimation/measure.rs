//! A statistic's value in each domain, with what the sample shows of its error.

use rayon::prelude::*;

use super::analysis::{Analysis, AnalysisError, Evidence, Variance};
use super::influence::Influence;
use super::linear::{self, Linearised};
use super::precision::Measure;
use super::replicated::Replicated;
use super::{Domain, Estimate, Statistic, Target, is_exact};
use crate::sampling::groups::gather;
use crate::sampling::variance::{Shortcut, VarianceError};

const MANY_DOMAINS: usize = 16;
/// Domains times elements.
const LONG_WAY: usize = 1_000_000;

/// A statistic in one domain, before it is given an interval.
pub(super) struct Measured {
    pub value: f64,
    pub influence: Influence,
    pub evidence: Option<Evidence>,
}

impl Analysis<'_> {
    /// One estimate for each of the domains, which must not overlap. It is `None` where it is undefined: in an empty
    /// domain, or with a zero denominator.
    pub fn estimates(
        &self,
        target: Target<'_>,
        domains: &[Domain<'_>],
    ) -> Result<Vec<Option<Estimate>>, AnalysisError> {
        if let Statistic::Quantile(p) = target.statistic {
            return self.quantiles(p, target, domains);
        }
        if let Some(smooth) = target.smooth {
            return self.functions(smooth, target, domains);
        }
        self.estimates_from(target, domains, &self.replicated(target, domains)?)
    }

    /// The same for a total, a mean or a ratio whose replicates' estimates are known.
    pub fn estimates_from(
        &self,
        target: Target<'_>,
        domains: &[Domain<'_>],
        replicated: &Replicated,
    ) -> Result<Vec<Option<Estimate>>, AnalysisError> {
        self.each_measured(target, domains, replicated, |domain, Measured { value, influence, evidence }| {
            let evidence = self.variance.as_ref().zip(evidence);
            let precision =
                evidence.map(|(variance, evidence)| variance.precision(self, target, domain, value, evidence));
            Estimate { value, precision, influence: Some(influence) }
        })
    }

    /// Measures the statistic in every domain, and gives what `finish` makes of each.
    pub(super) fn each_measured<T: Send>(
        &self,
        target: Target<'_>,
        domains: &[Domain<'_>],
        replicated: &Replicated,
        finish: impl Fn(Domain<'_>, Measured) -> T + Sync,
    ) -> Result<Vec<Option<T>>, AnalysisError> {
        let shortcut: Option<&Shortcut> = self.shortcut(domains.len());
        let one = |(place, &domain): (usize, &Domain<'_>)| {
            let Some((Linearised { value, entries }, under_srs)) = self.linearise(target, domain) else {
                return Ok(None);
            };
            let whole =
                target.smooth.and_then(|_| linear::value(target, domain, &self.weighted.weights)).unwrap_or(value);
            let influence =
                Influence { entries, deviations: replicated.iter().map(|own| own[place] - whole).collect() };
            let measured = Measure { domain, value, influence: &influence, under_srs };
            let evidence = self.variance.as_ref().map(|own| own.evidence(self, measured, shortcut));
            Ok(Some(finish(domain, Measured { value, influence, evidence: evidence.transpose()? })))
        };
        let all: Vec<Result<Option<T>, VarianceError>> = if domains.len() > 1 {
            domains.par_iter().enumerate().map(one).collect()
        } else {
            domains.iter().enumerate().map(one).collect()
        };
        let mut lonely: Option<VarianceError> = None;
        let mut results: Vec<Option<T>> = Vec::with_capacity(all.len());
        for result in all {
            match result {
                Ok(found) => results.push(found),
                Err(fault) => lonely = Some(fault.with_earlier(lonely)),
            }
        }
        lonely.map_or(Ok(results), |fault| Err(AnalysisError::Variance(fault)))
    }

    /// None unless a pass over the sample for each of so many domains would take a while.
    fn shortcut(&self, domains: usize) -> Option<&Shortcut> {
        let is_long = domains >= MANY_DOMAINS && domains * self.weighted.weights.len() >= LONG_WAY;
        // These need every residual.
        let is_plain = |own: &&Variance<'_>| own.leverage.is_none() && own.rival.is_none() && own.first_phase.is_none();
        let variance: &Variance<'_> = self.variance.as_ref().filter(|_| is_long).filter(is_plain)?;
        variance.shortcut.get_or_init(|| Shortcut::new(&variance.estimator, &variance.levels, self.weighted)).as_ref()
    }

    /// Also gives the variance under simple random sampling.
    fn linearise(&self, target: Target<'_>, domain: Domain<'_>) -> Option<(Linearised, f64)> {
        let weights: &[f64] = &self.weighted.weights;
        let elements: &[u32] = domain.elements;
        let units_per_weight = self.variance.as_ref().map_or(1.0, |variance| variance.units_per_weight);
        if elements.is_empty() && target.statistic != Statistic::Total {
            return None;
        }
        let linearise = |target: Target<'_>, domain: Domain<'_>, weights: &[f64], is_shiftable: bool| {
            let found: Linearised = linear::linearise(target, domain, weights, is_shiftable)?;
            let plain: Option<Linearised> = linear::without_auxiliary(target, domain, weights);
            let under_srs =
                linear::variance_under_srs(&plain.as_ref().unwrap_or(&found).entries, weights, units_per_weight);
            Some((found, under_srs))
        };
        if elements.len() == weights.len() {
            return linearise(target, domain, weights, self.is_shiftable);
        }
        // A domain's values are scattered, so they are fetched once for all the passes over them.
        let [weights, values, denominators]: [Vec<f64>; 3] = [weights, target.values, target.denominators]
            .map(|all| if all.is_empty() { Vec::new() } else { gather(all, elements) });
        let places: Vec<u32> = (0..elements.len() as u32).collect();
        let target = Target { values: &values, denominators: &denominators, ..target };
        let (mut found, under_srs) = linearise(target, Domain { elements: &places, ..domain }, &weights, false)?;
        for (entry, &element) in found.entries.iter_mut().zip(elements) {
            entry.0 = element;
        }
        Some((found, under_srs))
    }

    /// Lifts the doubt about an estimate without spread, if the frame gives the truth and it is that.
    pub fn confirm(&self, estimate: &mut Estimate, statistic: Statistic, truth: impl FnOnce() -> Option<f64>) {
        let value: f64 = estimate.value;
        if let Some((precision, variance)) = estimate.precision.as_mut().zip(self.variance.as_ref())
            && precision.doubt.is_some_and(|doubt| doubt.may_be_exact(statistic, value))
            && truth().is_some_and(|truth| is_exact(value, truth))
        {
            precision.doubt = None;
            precision.interval = variance.confidence.sided([value; 2]);
        }
    }
}
