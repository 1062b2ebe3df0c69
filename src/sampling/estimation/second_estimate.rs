//! A second estimate, from weights that reproduce the frame's sizes.
//!
//! A sample that has missed the largest units cannot know it, but the frame does. The weights are calibrated to the
//! number of units and the total of a proxy for their size, and the statistic is worked out again. That takes the
//! variable to follow the proxy along a straight line, so the interval also allows for a bend beyond the sampled sizes.

use super::proxy::{Proxy, Reweighted, needs_proxy};
use super::warnings::Examination;
use super::widening::Arms;
use crate::sampling::moments::sum;
use crate::sampling::sparse::Entry;
use crate::sampling::statistics::{Sensitivity, Units};
use crate::sampling::variance::{Covariance, Influence, Shape};

/// The variable may grow as the proxy to the power 1 + δ, where δ has this standard deviation.
const BEND: f64 = 0.3;
/// A domain that has less than this share of its part's sample is taken to leave no residuals outside itself.
const SMALL_SHARE: f64 = 0.05;

pub(super) struct SecondEstimate {
    pub arms: Arms,
    /// Its standard error, without the allowance for a bend.
    pub error: f64,
    /// The weighted total of the amounts that it is made from, on the scale of the estimate.
    pub magnitude: f64,
    pub design_skewness: f64,
}

impl Examination<'_> {
    /// There is none if the design is not skewed in the domain's part, unless it `is_asked_for`.
    pub(super) fn second_estimate(&self, is_asked_for: bool) -> Option<SecondEstimate> {
        let (sampled, rows) = (self.proxy?, &self.analysis.pipeline.state.sample.rows);
        let Proxy { sizes, skewness, .. } = sampled.proxy;
        let part: usize = sizes.part_of(rows[*self.domain.elements.first()? as usize])?;
        if !(is_asked_for || needs_proxy(skewness[part]))
            || self.question.ignores_weights
            || !self.question.statistic.is_smooth()
        {
            return None;
        }
        let (elements, reweighted) = (sampled.elements.get(part), sampled.reweighted(part));
        let (places, members) = places_among(elements, self.domain.elements);
        let of_members = |values: &[f64]| members.iter().map(|&member| values[member]).collect();
        let units = Units {
            weights: places.iter().map(|&at| reweighted.weights[at]).collect(),
            variables: self.units.variables.iter().map(|values| of_members(values)).collect(),
            known: self.units.known,
            medians: Vec::new(),
            may_shift: false,
        };
        let Sensitivity::Smooth(found) = self.question.statistic.influence(&units, self.figure) else { return None };
        let unweighted = |(influence, &weight): (&f64, &f64)| if weight == 0.0 { 0.0 } else { influence / weight };
        let values: Vec<f64> = found.influence.iter().zip(&*units.weights).map(unweighted).collect();
        let (variance, shape) = self.variance_by_formula(residuals(elements, reweighted, &places, &values));
        let sizes_of_values = || values.iter().map(|value| value.abs()).collect();
        let magnitudes: Vec<f64> = self.question.statistic.magnitudes(&units).unwrap_or_else(sizes_of_values);
        let bend: f64 = BEND * reweighted.line.fit(&places, &magnitudes).slope * reweighted.shortfall;
        let Arms { centre, below, above } = Arms::even(found.value, variance.sqrt())
            .stretched(self.beyond_chance(shape), self.variance.confidence.rule.side);
        let arms = Arms { centre, below: libm::hypot(below, bend), above: libm::hypot(above, bend) };
        let magnitude: f64 = sum(units.weighted(|unit| magnitudes[unit]));
        let second = SecondEstimate { arms, error: variance.sqrt(), magnitude, design_skewness: skewness[part] };
        (centre + arms.above).is_finite().then_some(second)
    }

    /// The variance of a weighted sum, and the shape of its last phase. No replicate has seen this sum, so its formula is
    /// taken to be off by the same factor as that of the estimate.
    fn variance_by_formula(&self, entries: Vec<Entry>) -> (f64, Shape) {
        let influence = Influence { entries, ..Influence::default() };
        let found: Covariance = self.variance.survey.measure(&influence).variance;
        let factor: f64 = self.evidence.replicate_factor.unwrap_or(self.evidence.leverage_factor.max(1.0));
        (factor * found.by_formula(), found.phases.last().map(|phase| phase.design).unwrap_or_default())
    }
}

/// The places among the `elements` of the `members` that they hold, and the places of those among the members. Both
/// lists ascend. A member is missing only if its weight is zero.
fn places_among(elements: &[u32], members: &[u32]) -> (Vec<usize>, Vec<usize>) {
    if elements == members {
        return (0..members.len()).map(|at| (at, at)).unzip();
    }
    members.iter().enumerate().filter_map(|(unit, member)| Some((elements.binary_search(member).ok()?, unit))).unzip()
}

/// The weighted distances from their line of the `values`, which stand at these `places` among a part's `elements`.
fn residuals(elements: &[u32], reweighted: &Reweighted, places: &[usize], values: &[f64]) -> Vec<Entry> {
    let Reweighted { line, weights, inflations, .. } = reweighted;
    let fit = line.fit(places, values);
    let entry = |at: usize, value: f64| (elements[at], inflations[at] * weights[at] * (value - line.fitted(fit, at)));
    let inside = places.iter().zip(values);
    if (places.len() as f64) < SMALL_SHARE * elements.len() as f64 {
        return inside.map(|(&at, &value)| entry(at, value)).collect();
    }
    let mut all: Vec<Entry> = (0..elements.len()).map(|at| entry(at, 0.0)).collect();
    inside.for_each(|(&at, &value)| all[at] = entry(at, value));
    all
}
