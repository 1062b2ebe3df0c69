//! A weighted sample, ready to answer any number of statistics and domains.

use rayon::prelude::*;

use super::interval::Confidence;
use super::linear::{self, Linearised};
use super::quantile::Distribution;
use super::{Domain, Estimate, Estimator, Precision, Statistic, Target};
use crate::sampling::groups::gather;
use crate::sampling::moments::square;
use crate::sampling::sample::Sample;
use crate::sampling::variance::{self, Entry, Replicates};
use crate::sampling::weighting::{Adjustment, Weighted, WeightingError};

pub struct Analysis<'a> {
    pub(super) sample: &'a Sample,
    pub(super) adjustments: &'a [Adjustment],
    pub weighted: Weighted<'a>,
    pub variance: Option<Variance<'a>>,
    /// Whether adding a constant to every value leaves the variance of their total alone.
    pub(super) is_shiftable: bool,
}

pub struct Variance<'a> {
    pub(super) estimator: variance::Estimator<'a>,
    pub(super) confidence: Confidence,
    pub degrees_of_freedom: usize,
    pub replicates: Option<Replicates<'a>>,
}

/// The replicate whose weights could not be adjusted, and why.
pub type ReplicateError = (usize, WeightingError);

/// An estimate is `None` where it is undefined: in an empty domain, or with a zero denominator.
type Estimates = Result<Vec<Option<Estimate>>, ReplicateError>;

impl Analysis<'_> {
    /// One estimate for each of the domains, which must not overlap.
    pub fn estimates(&self, target: Target<'_>, domains: &[Domain<'_>]) -> Estimates {
        if let Statistic::Quantile(p) = target.statistic {
            return self.quantiles(p, target, domains);
        }
        let replicated: Option<Vec<f64>> = self.replicate_variances(target, domains)?;
        let one = |(place, domain): (usize, &Domain<'_>)| {
            self.estimate(target, *domain, replicated.as_ref().map(|variances| variances[place]))
        };
        Ok(if domains.len() > 1 {
            domains.par_iter().enumerate().map(one).collect()
        } else {
            domains.iter().enumerate().map(one).collect()
        })
    }

    /// Also gives the variance under simple random sampling.
    fn linearise(&self, target: Target<'_>, domain: Domain<'_>) -> Option<(Linearised, f64)> {
        let (weights, elements): (&[f64], &[u32]) = (&self.weighted.weights, domain.elements);
        let with_reference = |found: Linearised, weights: &[f64]| {
            let under_srs: f64 = linear::variance_under_srs(&found.entries, weights);
            (found, under_srs)
        };
        if elements.len() == weights.len() {
            return Some(with_reference(linear::linearise(target, domain, weights, self.is_shiftable)?, weights));
        }
        // A domain's values are scattered, so they are fetched once for all the passes over them.
        let [weights, values, denominators]: [Vec<f64>; 3] = [weights, target.values, target.denominators]
            .map(|all| if all.is_empty() { Vec::new() } else { gather(all, elements) });
        let places: Vec<u32> = (0..elements.len() as u32).collect();
        let (target, domain) =
            (Target { values: &values, denominators: &denominators, ..target }, Domain { elements: &places, ..domain });
        let (mut found, under_srs): (Linearised, f64) =
            with_reference(linear::linearise(target, domain, &weights, false)?, &weights);
        found.entries.iter_mut().zip(elements).for_each(|(entry, &element)| entry.0 = element);
        Some((found, under_srs))
    }

    fn estimate(&self, target: Target<'_>, domain: Domain<'_>, replicated: Option<f64>) -> Option<Estimate> {
        let (Linearised { value, entries }, under_srs): (Linearised, f64) = self.linearise(target, domain)?;
        let precision: Option<Precision> = self.variance.as_ref().map(|Variance { estimator, confidence, .. }| {
            let (entries, response): (Vec<Entry>, f64) =
                self.weighted.residuals(entries, |element| estimator.reach(element));
            let variance: f64 = replicated.unwrap_or_else(|| estimator.variance(&entries)) + response;
            let interval: Option<[f64; 2]> = match target.statistic {
                Statistic::Proportion => confidence.logit(value, variance.sqrt()),
                _ => confidence.symmetric(value, variance.sqrt()),
            };
            Precision {
                variance,
                omitted: estimator.omitted(&entries),
                interval,
                design_effect: Some(variance / under_srs).filter(|ratio| ratio.is_finite()),
            }
        });
        Some(Estimate { value, precision })
    }

    /// The final weights of one replicate: all the weighting is done again.
    pub fn replicate_weights(&self, replicates: &Replicates<'_>, replicate: usize) -> Result<Vec<f64>, ReplicateError> {
        Weighted::new(self.adjustments, &self.sample.rows, replicates.weights(replicate))
            .map(|weighted| weighted.weights)
            .map_err(|fault| (replicate, fault))
    }

    fn replicate_variances(
        &self,
        target: Target<'_>,
        domains: &[Domain<'_>],
    ) -> Result<Option<Vec<f64>>, ReplicateError> {
        let Some(replicates) = self.variance.as_ref().and_then(|variance| variance.replicates.as_ref()) else {
            return Ok(None);
        };
        let estimates = |replicate: usize| -> Result<Vec<f64>, ReplicateError> {
            let weights: Vec<f64> = self.replicate_weights(replicates, replicate)?;
            Ok(domains.iter().map(|domain| linear::value(target, *domain, &weights).unwrap_or(f64::NAN)).collect())
        };
        // All are collected first, so that the fault reported does not depend on the threads.
        let all: Vec<Vec<f64>> = (0..replicates.len())
            .into_par_iter()
            .map(estimates)
            .collect::<Vec<_>>()
            .into_iter()
            .collect::<Result<_, _>>()?;
        let variance = |(place, domain): (usize, &Domain<'_>)| {
            let whole: f64 = linear::value(target, *domain, &self.weighted.weights).unwrap_or(f64::NAN);
            replicates.variance(whole, &all.iter().map(|row| row[place]).collect::<Vec<f64>>())
        };
        Ok(Some(domains.iter().enumerate().map(variance).collect()))
    }

    /// Woodruff's (1952) interval: that of the share of units up to the quantile, read back through the
    /// distribution. Its width gives the standard error. The variance is NaN if it leaves [0, 1].
    fn quantiles(&self, p: f64, target: Target<'_>, domains: &[Domain<'_>]) -> Estimates {
        let weight = |element: usize| {
            if target.estimator == Estimator::Unweighted { 1.0 } else { self.weighted.weights[element] }
        };
        let distribution = |domain: &Domain<'_>| {
            Distribution::new(
                domain.elements.iter().map(|&element| (target.values[element as usize], weight(element as usize))),
            )
        };
        let distributions: Vec<Distribution> = domains.iter().map(distribution).collect();
        let mut is_below: Vec<f64> = vec![0.0; target.values.len()];
        for (domain, quantile) in domains.iter().zip(distributions.iter().map(|distribution| distribution.quantile(p)))
        {
            domain.elements.iter().for_each(|&element| {
                is_below[element as usize] = f64::from(Some(target.values[element as usize]) <= quantile)
            });
        }
        let shares: Vec<Option<Estimate>> =
            self.estimates(Target { statistic: Statistic::Mean, values: &is_below, ..target }, domains)?;
        let read_back = |(share, distribution): (Option<Estimate>, &Distribution)| {
            let (value, share): (f64, Estimate) = (distribution.quantile(p)?, share?);
            let precision = share.precision.zip(self.variance.as_ref()).map(|(precision, variance)| {
                let is_certain: bool = domains.len() == 1 && variance.estimator.is_census();
                let ends: Option<[f64; 2]> = precision
                    .interval
                    .and_then(|[low, high]| Some([distribution.quantile(low)?, distribution.quantile(high)?]));
                let interval: Option<[f64; 2]> = if is_certain && precision.variance == 0.0 {
                    Some([value; 2])
                } else {
                    ends.filter(|_| share.value < 1.0 || variance.estimator.is_census())
                };
                let variance: f64 =
                    interval.map_or(f64::NAN, |[low, high]| square(variance.confidence.standard_error(high - low)));
                Precision {
                    variance,
                    omitted: variance * precision.omitted / precision.variance.max(f64::MIN_POSITIVE),
                    interval,
                    ..precision
                }
            });
            Some(Estimate { value, precision })
        };
        Ok(shares.into_iter().zip(&distributions).map(read_back).collect())
    }
}
