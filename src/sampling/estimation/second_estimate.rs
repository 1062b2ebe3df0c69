//! A second estimate, from weights that reproduce the frame's sizes.
//!
//! A sample that has missed the largest units cannot know it, but the frame does. The weights are calibrated to the
//! number of units and the total of a proxy for their size, and the statistic is worked out again. That takes the
//! variable to follow the proxy along a straight line, so the interval also allows for a bend beyond the sampled sizes.

use super::proxy::{Proxy, SizeTotals, needs_proxy};
use super::warnings::Examination;
use super::widening::Arms;
use crate::sampling::moments::{square, sum};
use crate::sampling::pipeline::State;
use crate::sampling::sparse::Entry;
use crate::sampling::statistics::{Sensitivity, Units};
use crate::sampling::variance::{Covariance, Influence, Shape};

/// The variable may grow as the proxy to the power 1 + δ, where δ has this standard deviation.
const BEND: f64 = 0.3;
/// A unit that the line fits almost exactly has no residual left to inflate.
const MOST_LEVERAGE: f64 = 0.8;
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

/// A weighted regression on size, for the elements of one part.
struct Line {
    /// Each element's weight in the regression, and its size less their weighted mean.
    weights: Vec<f64>,
    centred: Vec<f64>,
    mean: f64,
    total_weight: f64,
    /// It is infinite if the sizes do not vary, so that every slope is zero.
    squares: f64,
}

impl Line {
    fn new(weights: Vec<f64>, sizes: &[f64]) -> Self {
        let total_weight: f64 = sum(weights.iter().copied());
        let mean: f64 = sum(weights.iter().zip(sizes).map(|(weight, size)| weight * size)) / total_weight;
        let centred: Vec<f64> = sizes.iter().map(|size| size - mean).collect();
        let squares: f64 = sum(weights.iter().zip(&centred).map(|(weight, size)| weight * size * size));
        let varies: bool = squares > 1e-18 * total_weight * mean * mean;
        Self { weights, centred, mean, total_weight, squares: if varies { squares } else { f64::INFINITY } }
    }

    /// The fitted value at the mean size, and the slope.
    fn fit(&self, values: &[f64]) -> [f64; 2] {
        let weighted = || self.weights.iter().zip(values).map(|(weight, value)| weight * value);
        let tilt: f64 = sum(weighted().zip(&self.centred).map(|(value, size)| value * size));
        [sum(weighted()) / self.total_weight, tilt / self.squares]
    }

    /// The weights nearest to these that give the totals.
    fn calibrated(&self, weights: &[f64], totals: SizeTotals) -> Vec<f64> {
        let level: f64 = (totals.units - sum(weights.iter().copied())) / self.total_weight;
        let reached: f64 = sum(weights.iter().zip(&self.centred).map(|(weight, size)| weight * size));
        let slope: f64 = (totals.size - self.mean * totals.units - reached) / self.squares;
        (0..weights.len()).map(|at| weights[at] + self.weights[at] * (level + slope * self.centred[at])).collect()
    }

    /// How far the elements at these places draw the line towards themselves, if they all stray alike.
    fn leverage(&self, places: std::ops::Range<usize>) -> f64 {
        let weight: f64 = self.weights[places.clone()].iter().sum();
        let tilt: f64 = places.map(|at| self.weights[at] * self.centred[at]).sum();
        if weight > 0.0 { weight / self.total_weight + square(tilt) / self.squares / weight } else { 0.0 }
    }
}

impl Examination<'_> {
    /// There is none if the design is not skewed in the domain's part, unless it `is_asked_for`.
    pub(super) fn second_estimate(&self, is_asked_for: bool) -> Option<SecondEstimate> {
        let (sampled, State { sample, weights, .. }) = (self.proxy?, &self.analysis.pipeline.state);
        let Proxy { sizes, skewness, .. } = sampled.proxy;
        let part: usize = sizes.part_of(sample.rows[*self.domain.elements.first()? as usize])?;
        if !(is_asked_for || needs_proxy(skewness[part])) || self.question.ignores_weights {
            return None;
        }
        let elements: &[u32] = sampled.elements.get(part);
        let old: Vec<f64> = elements.iter().map(|&element| weights[element as usize]).collect();
        let size: Vec<f64> = elements.iter().map(|&element| sizes.of(sample.rows[element as usize])).collect();
        let totals: SizeTotals = sampled.totals(part, sum(old.iter().copied()));
        // Larger units stray further from the line, and a unit that is taken for certain stands for no other.
        let open = |at: usize| old[at].max(0.0) * (1.0 - sample.probability(elements[at] as usize)).max(0.0);
        let spread = |at: usize| size[at] + totals.size / totals.units;
        let line = Line::new((0..elements.len()).map(|at| open(at) / spread(at)).collect(), &size);
        let new: Vec<f64> = line.calibrated(&old, totals);

        let places: Vec<Option<usize>> = places_among(elements, self.domain.elements);
        let units = Units {
            weights: places.iter().map(|place| place.map_or(0.0, |at| new[at])).collect(),
            variables: self.units.variables.iter().map(|values| (&**values).into()).collect(),
            known: self.units.known,
            may_shift: false,
        };
        let Sensitivity::Smooth(found) = self.question.statistic.influence(&units, self.figure) else { return None };
        let amounts: Option<Vec<f64>> = self.question.statistic.magnitudes(&units);
        let (mut values, mut magnitudes) = (vec![0.0; elements.len()], vec![0.0; elements.len()]);
        for (unit, at) in places.iter().enumerate().filter_map(|(unit, place)| Some((unit, (*place)?))) {
            values[at] = if new[at] == 0.0 { 0.0 } else { found.influence[unit] / new[at] };
            magnitudes[at] = amounts.as_ref().map_or(values[at].abs(), |amounts| amounts[unit]);
        }

        let mut residuals: Vec<Entry> = self.residuals(&line, elements, &values, &new);
        if (places.len() as f64) < SMALL_SHARE * elements.len() as f64 {
            residuals = places.iter().flatten().map(|&at| residuals[at]).collect();
        }
        let (variance, shape) = self.variance_by_formula(residuals);
        let mut reached = SizeTotals::default();
        size.iter().zip(&new).for_each(|(&size, &weight)| reached.add(size, weight));
        let bend: f64 = BEND * line.fit(&magnitudes)[1] * (totals.bent - reached.bent).max(0.0);
        let Arms { centre, below, above } = Arms::even(found.value, variance.sqrt())
            .stretched(self.beyond_chance(shape), self.variance.confidence.rule.side);
        let arms = Arms { centre, below: libm::hypot(below, bend), above: libm::hypot(above, bend) };
        let magnitude: f64 = sum(magnitudes.iter().zip(&new).map(|(magnitude, weight)| magnitude * weight));
        let second = SecondEstimate { arms, error: variance.sqrt(), magnitude, design_skewness: skewness[part] };
        (centre + arms.above).is_finite().then_some(second)
    }

    /// The weighted distances of the values from their line, each with what its cluster's leverage hides (Valliant 2002).
    fn residuals(&self, line: &Line, elements: &[u32], values: &[f64], weights: &[f64]) -> Vec<Entry> {
        let first = &self.analysis.pipeline.state.sample.stages[0];
        let cluster = |element: &u32| first.unit_of_element[*element as usize] as usize;
        let [level, slope]: [f64; 2] = line.fit(values);
        let mut entries: Vec<Entry> = Vec::with_capacity(elements.len());
        for run in elements.chunk_by(|a, b| cluster(a) == cluster(b) && first.probabilities[cluster(a)] < 1.0) {
            let places = entries.len()..entries.len() + run.len();
            let inflation: f64 = (1.0 - line.leverage(places.clone()).min(MOST_LEVERAGE)).sqrt().recip();
            for at in places {
                entries.push((elements[at], inflation * weights[at] * (values[at] - level - slope * line.centred[at])));
            }
        }
        entries
    }

    /// The variance of a weighted sum, and the shape of its last phase. No replicate has seen this sum.
    fn variance_by_formula(&self, entries: Vec<Entry>) -> (f64, Shape) {
        let influence = Influence { entries, ..Influence::default() };
        let Covariance { phases, .. } = self.variance.survey.measure(&influence).variance;
        let variance: f64 = phases.iter().map(|phase| phase.design.variance + phase.response).sum();
        (variance * self.evidence.leverage_factor.max(1.0), phases.last().map(|phase| phase.design).unwrap_or_default())
    }
}

/// The place of each of the `members` among the `elements`. Both lists ascend.
fn places_among(elements: &[u32], members: &[u32]) -> Vec<Option<usize>> {
    if elements == members {
        return (0..members.len()).map(Some).collect();
    }
    members.iter().map(|member| elements.binary_search(member).ok()).collect()
}
