//! Statistics. Each gives an estimate and one linearised value for each element of its domain, which
//! any design can turn into a variance.

mod analysis;
mod interval;
mod linear;
mod procedure;
pub mod quantile;
pub mod wywial;

pub use analysis::{Analysis, ReplicateError};
pub use procedure::Procedure;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Statistic {
    Mean,
    Total,
    Proportion,
    Ratio,
    Quantile(f64),
}

impl Statistic {
    /// The p of a quantile.
    pub fn level(self) -> Option<f64> {
        if let Statistic::Quantile(p) = self { Some(p) } else { None }
    }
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
            Statistic::Ratio | Statistic::Quantile(_) => false,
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
