//! Trimming. Within each group the weights are multiplied by one factor and held within the bounds, and the factor
//! keeps their sum. That is where sharing out the excess again and again ends.
//!
//! A replicate counts a unit some number of times. It is the weight of one of those copies that is bounded, since
//! otherwise the resampling itself would be trimmed away.

use std::sync::Arc;

use super::WeightingError;
use crate::sampling::groups::{Groups, gather};
use crate::sampling::moments::sum;

/// The share by which rounding may take a sum past what the bounds allow.
const ROUNDING: f64 = 1e-12;
const MOST_STEPS: usize = 2_000;

/// The lower and the upper bound, from the mean and the median of a group's positive weights.
pub type Bounds = Arc<dyn Fn(f64, f64) -> [f64; 2] + Send + Sync>;

pub struct Trimming {
    /// The group of each element. One that is past the `count` of them is in none, and keeps its weight.
    pub groups: Vec<u32>,
    pub count: usize,
    pub bounds: Bounds,
}

struct Limits {
    bounds: [f64; 2],
    /// The mean weight that they belong to, and the power that each grows with when all weights do.
    mean: f64,
    powers: [f64; 2],
    median: Median,
}

/// A median moves in steps, which no variance method can follow. So it is taken to move with the mean, and apart from
/// that as the median of a smooth distribution does.
struct Median {
    value: f64,
    /// The power of it that each bound grows with.
    powers: [f64; 2],
    count: f64,
    /// The slope of the weights' quantile function there, over the median.
    slope: f64,
    /// The share of the weights below it, with half of those that equal it.
    below: f64,
}

pub struct Fit {
    members: Groups,
    limits: Vec<Limits>,
    before: Vec<f64>,
    after: Vec<f64>,
}

impl Trimming {
    pub fn at(&self, elements: &[u32]) -> Self {
        Self { groups: gather(&self.groups, elements), count: self.count, bounds: self.bounds.clone() }
    }

    fn limits(&self, mut weights: Vec<f64>) -> Limits {
        weights.retain(|&weight| weight > 0.0);
        weights.sort_by(f64::total_cmp);
        let middle = |place: usize| weights.get(place).copied().unwrap_or(f64::NAN);
        let median = middle(weights.len().saturating_sub(1) / 2).midpoint(middle(weights.len() / 2));
        let mean = sum(weights.iter().copied()) / weights.len() as f64;
        let (step, bounds): (f64, [f64; 2]) = (1.0 + 1e-6, (self.bounds)(mean, median));
        let powers = |moved: [f64; 2]| {
            let power = |side: usize| (moved[side] / bounds[side]).ln() / step.ln();
            [0, 1].map(|side| Some(power(side)).filter(|power| power.is_finite()).unwrap_or(0.0))
        };
        // As far to each side as the rank of a sample's median strays (Woodruff 1952).
        let count = weights.len() as f64;
        let reach: usize = (count.sqrt() as usize).min(weights.len() / 2);
        let [low, high] = [weights.len() / 2 - reach, (weights.len().saturating_sub(1) / 2 + reach)];
        let slope = (middle(high) - middle(low)) / median * count / high.saturating_sub(low).max(1) as f64;
        let below = sum(weights.iter().map(|&weight| rank(weight, median))) / count;
        let own = Median { value: median, powers: powers((self.bounds)(mean, step * median)), count, slope, below };
        Limits { bounds, mean, powers: powers((self.bounds)(step * mean, step * median)), median: own }
    }

    pub(super) fn fit(&self, weights: &mut [f64]) -> Result<Fit, WeightingError> {
        let group = |element: u32| self.groups[element as usize];
        let counts = |&element: &u32| (group(element) as usize) < self.count && weights[element as usize] != 0.0;
        let members = Groups::by_code((0..weights.len() as u32).filter(counts), self.count, group);
        let limits: Vec<Limits> = members.iter().map(|elements| self.limits(gather(weights, elements))).collect();
        let mut fit = Fit { members, limits, before: weights.to_vec(), after: Vec::new() };
        for (group, elements) in fit.members.iter().enumerate() {
            trim(elements, fit.limits[group].bounds, weights, |_| 1.0).ok_or(WeightingError::Bounds(group as u32))?;
        }
        fit.after = weights.to_vec();
        Ok(fit)
    }
}

/// `copies` says how often an element counts. None if no weights within the bounds have the sum.
fn trim(elements: &[u32], [low, high]: [f64; 2], weights: &mut [f64], copies: impl Fn(usize) -> f64) -> Option<()> {
    let elements = elements.iter().map(|&element| element as usize);
    let units: Vec<(usize, f64)> = elements.filter(|&k| weights[k] != 0.0).map(|k| (k, copies(k))).collect();
    if units.is_empty() {
        return Some(());
    }
    let total: f64 = sum(units.iter().map(|unit| weights[unit.0]));
    let mean = total / sum(units.iter().map(|unit| unit.1));
    if !(low <= mean * (1.0 + ROUNDING) && mean * (1.0 - ROUNDING) <= high && low <= high) {
        return None;
    }
    let trimmed = |&(k, copies): &(usize, f64), factor: f64| copies * (factor * weights[k] / copies).clamp(low, high);
    // The sum is piecewise linear in the factor, so Newton's method ends on it exactly. Halving keeps it on course.
    let (mut factor, mut below, mut above) = (1.0, 0.0, f64::INFINITY);
    for _ in 0..MOST_STEPS {
        let gap = total - sum(units.iter().map(|unit| trimmed(unit, factor)));
        if gap.abs() <= ROUNDING * total {
            let found: Vec<f64> = units.iter().map(|unit| trimmed(unit, factor)).collect();
            for (unit, weight) in units.iter().zip(found) {
                weights[unit.0] = weight;
            }
            return Some(());
        }
        if gap > 0.0 {
            below = factor
        } else {
            above = factor
        }
        let free = units.iter().filter(|&&(k, copies)| (low..=high).contains(&(factor * weights[k] / copies)));
        let next = factor + gap / sum(free.map(|unit| weights[unit.0]));
        factor = if below < next && next < above { next } else { below.midpoint(above).min(2.0 * factor) };
    }
    None
}

fn rank(weight: f64, median: f64) -> f64 {
    f64::from(weight < median).midpoint(f64::from(weight <= median))
}

impl Limits {
    /// What one more copy of a unit with this weight adds to the logarithm of the median over the mean.
    fn shift(&self, weight: f64) -> f64 {
        let Median { value, count, slope, below, .. } = self.median;
        (slope * (below - rank(weight, value)) - (weight / self.mean - 1.0)) / count
    }

    /// The bound that a trimmed weight stands at.
    fn side(&self, weight: f64) -> Option<usize> {
        self.bounds.iter().position(|&bound| weight == bound)
    }
}

impl Fit {
    /// The elements that stand at a bound, and did not before.
    pub fn trimmed(&self) -> usize {
        let is_cut =
            |limits: &Limits, k: usize| limits.side(self.after[k]).is_some() && self.after[k] != self.before[k];
        let groups = self.members.iter().zip(&self.limits);
        groups.map(|(elements, limits)| elements.iter().filter(|&&k| is_cut(limits, k as usize)).count()).sum()
    }

    /// `design` has the replicate's design weights, and `whole` those of the whole sample.
    pub(super) fn repeat(&self, weights: &mut [f64], design: &[f64], whole: &[f64]) -> Result<(), WeightingError> {
        let copies = |k: usize| if design[k] == 0.0 { 1.0 } else { design[k] / whole[k] };
        for (group, (elements, limits)) in self.members.iter().zip(&self.limits).enumerate() {
            let positive = elements.iter().map(|&k| k as usize).filter(|&k| weights[k] / copies(k) > 0.0);
            let growth = sum(positive.clone().map(|k| weights[k])) / sum(positive.clone().map(copies)) / limits.mean;
            let shift =
                sum(positive.filter(|&k| self.before[k] > 0.0).map(|k| copies(k) * limits.shift(self.before[k])));
            let factor = |side: usize| growth.powf(limits.powers[side]) * (shift * limits.median.powers[side]).exp();
            let bounds: [f64; 2] = [0, 1].map(|side| limits.bounds[side] * factor(side));
            trim(elements, bounds, weights, copies).ok_or(WeightingError::Bounds(group as u32))?;
        }
        Ok(())
    }

    /// A unit at a bound has that weight whatever the steps before made of it, so its part goes past them, to `direct`.
    pub(super) fn residuals(&self, values: &mut [f64], direct: &mut [f64]) {
        for (elements, limits) in self.members.iter().zip(&self.limits) {
            let elements = elements.iter().map(|&element| element as usize);
            let free = elements.clone().filter(|&k| limits.side(self.after[k]).is_none());
            let mean = sum(free.clone().map(|k| values[k])) / sum(free.map(|k| self.after[k]));
            let mean = if mean.is_finite() { mean } else { 0.0 };
            // How the estimate moves with the logarithm of the mean weight through the bounds, and with that of the median.
            let (mut pull, mut median_pull): (f64, f64) = (0.0, 0.0);
            for k in elements.clone() {
                let deviation = values[k] - self.after[k] * mean;
                values[k] = self.before[k] * mean;
                match limits.side(self.after[k]) {
                    Some(side) => {
                        direct[k] += deviation;
                        pull += limits.powers[side] * deviation;
                        median_pull += limits.median.powers[side] * deviation;
                    }
                    None => values[k] += deviation,
                }
            }
            let positive = elements.filter(|&k| self.before[k] > 0.0);
            let share = pull / positive.clone().count() as f64;
            for k in positive {
                values[k] += share * self.before[k] / limits.mean;
                direct[k] += median_pull * limits.shift(self.before[k]) - share;
            }
        }
    }
}
