//! What can be estimated, and its true value.

use super::quantile::Distribution;
use crate::sampling::moments::sum;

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

    /// Whether it is a total, or a quotient of two. A design's variance has a formula only for those.
    pub fn is_made_of_totals(self) -> bool {
        match self {
            Statistic::Mean | Statistic::Total | Statistic::Proportion | Statistic::Ratio => true,
            Statistic::Quantile(_) => false,
        }
    }

    /// Its value over these rows. `denominators` is empty unless it is a ratio.
    pub fn truth(self, values: &[f64], denominators: &[f64], rows: &[u32]) -> f64 {
        let own = rows.iter().map(|&row| values[row as usize]);
        match self {
            Statistic::Total => sum(own),
            Statistic::Quantile(p) => Distribution::new(own.map(|value| (value, 1.0))).quantile(p).unwrap_or(f64::NAN),
            Statistic::Mean | Statistic::Proportion | Statistic::Ratio => {
                sum(own) / sum(rows.iter().map(|&row| denominators.get(row as usize).copied().unwrap_or(1.0)))
            }
        }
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
