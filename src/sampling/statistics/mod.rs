//! The statistics, one to a file. Each gives its value and its influence, and so works with every design, every
//! weighting step and every variance method.

mod auc;
mod correlation;
mod dispersion;
mod distribution;
mod function;
mod gini;
mod linear;
mod median;
mod poverty;
mod quantile;
mod regression;
mod share_ratio;
mod shares;
mod standardised;
mod statistic;

pub use distribution::Distribution;
pub use function::{Curve, Expression, Function, Operation, Role};
pub use linear::Linear;
pub use median::Median;
pub use regression::{FitFailure, Regression};
pub use shares::Shares;
pub use standardised::Standardised;
pub use statistic::{InnerMean, Kind, KnownTotals, Linearised, Sensitivity, Statistic, Summand, Units};

use crate::catalogue::{EstimatorName, StatisticName};

/// `arguments` are the numbers in the statistic's brackets. If it refers to a median of the whole population, that is the
/// one at the place `median`. `value` is no statistic of its own, but a [`Function`].
pub fn named(
    name: StatisticName,
    estimator: EstimatorName,
    arguments: &[f64],
    median: usize,
) -> Option<Box<dyn Statistic>> {
    let linear = |kind: Kind| Box::new(Linear { kind, estimator });
    Some(match name {
        StatisticName::Mean => linear(Kind::Mean),
        StatisticName::Total => linear(Kind::Total),
        StatisticName::Proportion => linear(Kind::Proportion),
        StatisticName::Ratio => linear(Kind::Ratio),
        StatisticName::Median | StatisticName::Quantile => Box::new(quantile::Quantile(*arguments.first()?)),
        StatisticName::Value => return None,
        StatisticName::Correlation => Box::new(correlation::Correlation),
        StatisticName::Auc => Box::new(auc::Auc),
        StatisticName::Poverty => Box::new(poverty::Poverty { fraction: *arguments.first()?, median }),
        StatisticName::ShareRatio => {
            Box::new(share_ratio::ShareRatio { upper: *arguments.first()?, lower: *arguments.get(1)? })
        }
        StatisticName::Variance => Box::new(dispersion::Dispersion::Variance),
        StatisticName::Sd => Box::new(dispersion::Dispersion::StandardDeviation),
        StatisticName::Gini => Box::new(gini::Gini),
    })
}
