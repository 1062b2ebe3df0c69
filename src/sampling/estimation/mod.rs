//! Statistics. Each gives an estimate and one linearised value for each element of its domain, which
//! any design can turn into a variance.

mod interval;
mod linear;
mod procedure;
pub mod wywial;

use interval::Confidence;
pub use procedure::Procedure;

use super::variance;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Statistic {
    Mean,
    Total,
    Proportion,
    Ratio,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Estimator {
    /// Divides by the estimated size of the domain.
    Hajek,
    /// Horvitz-Thompson: divides by the known size.
    Ht,
    Unweighted,
}

impl Estimator {
    /// Whether estimating `statistic` takes the domain's true size.
    pub fn needs_population(self, statistic: Statistic) -> bool {
        match statistic {
            Statistic::Mean | Statistic::Proportion => self == Estimator::Ht,
            Statistic::Total => self != Estimator::Ht,
            Statistic::Ratio => false,
        }
    }
}

/// What to estimate, with a value for each element of the sample.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub statistic: Statistic,
    pub estimator: Estimator,
    pub values: &'a [f64],
    /// Empty unless the statistic is a ratio.
    pub denominators: &'a [f64],
}

#[derive(Clone, Copy)]
pub struct Domain<'a> {
    /// Its elements in the sample, in ascending order.
    pub elements: &'a [u32],
    /// Its true size; NaN where the estimator does not need it.
    pub population: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Precision {
    pub variance: f64,
    /// The rough size of a further variance that the method cannot see.
    pub omitted: f64,
    pub interval: Option<[f64; 2]>,
    pub design_effect: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub value: f64,
    pub precision: Option<Precision>,
}

/// A weighted sample, ready to answer any number of statistics and domains.
pub struct Analysis<'a> {
    pub weights: &'a [f64],
    pub variance: Option<(variance::Estimator<'a>, Confidence)>,
    /// Whether the weights sum to the same number in every sample.
    pub fixed_weight_sum: bool,
}

impl Analysis<'_> {
    /// `None` if the estimate is undefined: an empty domain, or a zero denominator.
    pub fn estimate(&self, target: Target<'_>, domain: Domain<'_>) -> Option<Estimate> {
        let crosses_strata: bool = self.variance.as_ref().is_some_and(|variance| variance.0.crosses_strata());
        let whole: bool = self.fixed_weight_sum && !crosses_strata && domain.elements.len() == self.weights.len();
        let linear::Linearised { value, entries } = linear::linearise(target, domain, self.weights, whole)?;
        let precision: Option<Precision> = self.variance.as_ref().map(|(estimator, confidence)| {
            let variance: f64 = estimator.variance(&entries);
            let interval: Option<[f64; 2]> = match target.statistic {
                Statistic::Proportion => confidence.logit(value, variance.sqrt()),
                _ => confidence.symmetric(value, variance.sqrt()),
            };
            let design_effect: f64 = variance / linear::variance_under_srs(&entries, self.weights);
            Precision {
                variance,
                omitted: estimator.omitted(&entries),
                interval,
                design_effect: design_effect.is_finite().then_some(design_effect),
            }
        });
        Some(Estimate { value, precision })
    }
}
