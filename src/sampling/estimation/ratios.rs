//! The ratio and the odds ratio of two estimates. Each is a difference on another scale, which is then turned back.

use super::interval::IntervalForm;
use super::precision::{Estimate, Precision};
use super::proportion;
use super::widening::Arms;
use crate::catalogue::spelled;
use crate::sampling::moments::square;
use crate::sampling::variance::Influence;

spelled! { Contrast by name:
    Difference => "difference",
    Ratio => "ratio",
    OddsRatio => "odds_ratio",
}

impl Contrast {
    /// Compares two estimates, given the way to take their `difference`. A ratio needs estimates above zero, and an odds
    /// ratio needs them below 1 as well.
    pub fn of(self, pair: [&Estimate; 2], difference: impl Fn([&Estimate; 2]) -> Estimate) -> Option<Estimate> {
        if self == Self::Difference {
            return Some(difference(pair));
        }
        Some(exponentiated(difference([&self.scaled(pair[0])?, &self.scaled(pair[1])?])))
    }

    fn scaled_arms(self, arms: Arms) -> Option<Arms> {
        let Arms { centre, below, above } = arms;
        match self {
            Self::OddsRatio => proportion::is_inside(centre).then(|| proportion::logit(arms)),
            _ => {
                (centre > 0.0).then(|| Arms { centre: libm::log(centre), below: below / centre, above: above / centre })
            }
        }
    }

    fn scaled(self, estimate: &Estimate) -> Option<Estimate> {
        let Arms { centre, above: slope, .. } = self.scaled_arms(Arms::even(estimate.value, 1.0))?;
        let precision = |precision: Precision| {
            // The logarithm takes away as much skewness as a gamma variate has. That of a share is net of its logit already.
            let taken: f64 = if estimate.counts_cases { 0.0 } else { 2.0 * slope * precision.variance.sqrt() };
            Precision {
                variance: square(slope) * precision.variance,
                skewness: precision.skewness - precision.skewness.max(0.0).min(taken),
                second: precision.second.and_then(|arms| self.scaled_arms(arms)),
                ..precision
            }
        };
        Some(Estimate {
            precision: estimate.precision.map(precision),
            influence: estimate.influence.as_ref().map(|influence| Influence::of_sum(&[(slope, influence)])),
            counts_cases: estimate.counts_cases,
            versions: estimate.versions.iter().map(|version| self.scaled(version)).collect::<Option<_>>()?,
            ..Estimate::bare(centre)
        })
    }
}

/// The p-value stays as it is, and now tests for a ratio of 1.
fn exponentiated(estimate: Estimate) -> Estimate {
    let ratio: f64 = libm::exp(estimate.value);
    let limit = |end: f64| if end.is_finite() { libm::exp(end) } else { end };
    let precision = |precision: Precision| Precision {
        variance: square(ratio) * precision.variance,
        interval: precision.interval.map(|ends| ends.map(limit)),
        form: Some(IntervalForm::Log),
        second: None,
        ..precision
    };
    Estimate {
        value: ratio,
        precision: estimate.precision.map(precision),
        influence: estimate.influence.as_ref().map(|influence| Influence::of_sum(&[(ratio, influence)])),
        versions: estimate.versions.into_iter().map(exponentiated).collect(),
        ..estimate
    }
}
