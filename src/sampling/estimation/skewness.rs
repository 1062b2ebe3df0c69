//! How skewed an estimate is, how its interval allows for that, and whether even that interval is in doubt.

use super::interval::IntervalForm;
use super::second_estimate::SecondEstimate;
use super::warnings::{Examination, IntervalWarning, SKEWED};
use super::widening::{NOTABLE, harmful};
use crate::sampling::statistics::Kind;
use crate::sampling::variance::{Shape, skewness_noise};

/// Beyond this skewness and one standard deviation of its noise, even the stretched interval may not hold.
const VERY_SKEWED: f64 = 0.45;
/// Few normal values look skewed by chance. They pass this many standard deviations in about 7% of samples.
const CHANCE: f64 = 1.85;
/// With this skewness of the design, a few giants decide the total of the proxy.
const GIANTS: f64 = 1.0;
/// The proxy tells too little of such giants if the second estimate has a coefficient of variation above this.
const IMPRECISE: f64 = 0.125;

/// What is done about the skewness of one estimate.
pub(super) struct Allowance {
    /// The skewness that the sample shows, beyond what the form of the interval allows for.
    pub skewness: f64,
    pub second: Option<SecondEstimate>,
    pub warning: Option<IntervalWarning>,
}

impl Examination<'_> {
    /// The standard deviation of the estimated skewness for normal values.
    fn noise(&self, shape: Shape) -> f64 {
        // Outside its domain a quotient's linearised values are zero, and tell nothing of their shape.
        let all: usize = self.evidence.support.units;
        let units: usize = self.smallest_part().map_or(all, |fewest| fewest.min(all));
        shape.skewness_noise().max(if self.found.is_quotient { skewness_noise(units) } else { 0.0 })
    }

    /// The skewness of a variance's parts, or 0 if normal values could well show as much.
    pub(super) fn beyond_chance(&self, shape: Shape) -> f64 {
        Some(shape.skewness()).filter(|skewness| skewness.abs() > CHANCE * self.noise(shape)).unwrap_or(0.0)
    }

    /// The sample's skewness, less what the form of the interval allows for: that of a binomial count for a share, and
    /// that of a gamma variate on the log scale.
    fn excess(&self) -> f64 {
        let (value, error) = (self.found.value, self.evidence.variance.sqrt());
        let allowed: f64 = match self.found.kind {
            Kind::Proportion | Kind::ShareAtQuantile => {
                // The skewness is measured without the finite-population correction.
                let spread: f64 = value * (1.0 - value);
                (1.0 - 2.0 * value) * error.max((spread / self.domain.elements.len() as f64).sqrt()) / spread
            }
            _ if let Some([least, most]) = self.found.range => {
                2.0 * error * ((value - least).recip() - (most - value).recip())
            }
            _ if self.variance.confidence.rule.form == Some(IntervalForm::Log) => 2.0 * error / value.abs(),
            _ => 0.0,
        };
        let skewness: f64 = self.evidence.shape.skewness();
        skewness - skewness.max(allowed.min(0.0)).min(allowed.max(0.0))
    }

    pub(super) fn allowance(&self) -> Allowance {
        let (rule, shape) = (self.variance.confidence.rule, self.evidence.shape);
        let (excess, noise) = (self.excess(), self.noise(shape));
        let is_blind: bool = CHANCE * noise > SKEWED || shape.is_of_pairs();
        let assumed: f64 =
            if is_blind && rule.form != Some(IntervalForm::Log) { self.skewness_by_spread() } else { 0.0 };
        let skewness: f64 = if excess.abs() > (CHANCE * noise).max(assumed.abs()) { excess } else { assumed };
        let of_parts: f64 = if is_blind && self.smallest_part().is_some() { self.skewness_of_parts() } else { 0.0 };
        let harm: f64 = harmful(skewness, rule.side).abs().max(of_parts);
        if !rule.may_widen() {
            let is_skewed = harm > SKEWED || self.has_skewed_sizes(false, false);
            return Allowance { skewness, second: None, warning: is_skewed.then_some(IntervalWarning::SkewedForForm) };
        }
        let second: Option<SecondEstimate> = self.second_estimate(rule.form == Some(IntervalForm::Skewed));
        let is_share: bool = matches!(self.found.kind, Kind::Proportion | Kind::ShareAtQuantile);
        let knows_sizes: bool = second.is_some() && self.proxy.is_some_and(|proxy| proxy.is_column());
        // The counts of a cluster tell nothing of its values.
        let is_vague = |second: &SecondEstimate| !knows_sizes || second.error > IMPRECISE * second.magnitude;
        // A sample that lacks the giants of a very long tail still spreads widely.
        let by_spread = || if harm > SKEWED { self.skewness_by_spread().abs() } else { 0.0 };
        let warning: Option<IntervalWarning> = match &second {
            Some(second) if second.design_skewness > GIANTS && is_vague(second) => Some(IntervalWarning::Giants),
            _ if knows_sizes => None,
            _ if harm.max(by_spread()) > VERY_SKEWED + noise || of_parts > SKEWED => Some(IntervalWarning::Skewed),
            _ if !is_share && self.skewness_in_list().abs() > NOTABLE.max(CHANCE * noise) => {
                Some(IntervalWarning::SkewedList)
            }
            _ => self
                .has_skewed_sizes(second.is_some(), harm > SKEWED && self.proxy.is_none())
                .then_some(IntervalWarning::SkewedSizes),
        };
        Allowance { skewness, second, warning }
    }
}
