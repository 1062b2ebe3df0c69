//! Calibration with many totals for its sample.
//!
//! The regression bends towards each unit, so its squared residual is short of the truth by the unit's leverage h.
//! Dividing by 1 − h puts that right (Valliant 2002).

use std::ops::Range;

use super::{Entry, Estimator};
use crate::sampling::moments::square;
use crate::sampling::weighting::CalibrationFit;

/// Below this mean leverage the plain variance loses at most about one point of coverage.
const NEGLIGIBLE: f64 = 0.05;
/// From this one on it loses more than two.
const STRONG: f64 = 0.1;
/// With fewer totals than this, with the population size, a calibrated variance is left plain, as textbooks give it.
const MANY_TOTALS: usize = 5;
/// A unit that a total fits almost exactly has no residual left to inflate.
const MOST: f64 = 0.8;
/// Where the totals are few, only a sample of up to this many units is searched for one that decides the fit.
const MOST_SEARCHED: f64 = 5_000.0;

struct Unit {
    elements: Range<usize>,
    /// Its finite-population correction.
    correction: f64,
    leverage: f64,
}

pub struct Leverage {
    /// The units that are left to chance and carry weight, by stratum.
    strata: Vec<Vec<Unit>>,
    mean: f64,
    /// The number of independent totals, with the population size.
    totals: usize,
}

impl Leverage {
    /// None if it is negligible.
    pub fn of<'a>(
        estimator: &Estimator<'_>,
        fits: impl Iterator<Item = &'a CalibrationFit> + Clone,
        weights: &[f64],
    ) -> Option<Self> {
        let totals: usize = 1 + fits.clone().map(|fit| fit.rank() - 1).sum::<usize>();
        if totals == 1 {
            return None;
        }
        let mut strata: Vec<Vec<Unit>> = units(estimator, weights);
        let count = strata.iter().map(Vec::len).sum::<usize>() as f64;
        // The leverages sum to less than the number of totals.
        if count == 0.0 || (((totals - 1) as f64) < NEGLIGIBLE * count && count > MOST_SEARCHED) {
            return None;
        }
        for units in &mut strata {
            let ranges: Vec<Range<usize>> = units.iter().map(|unit| unit.elements.clone()).collect();
            for fit in fits.clone() {
                for (unit, leverage) in units.iter_mut().zip(fit.leverages(&ranges)) {
                    unit.leverage += leverage;
                }
            }
        }
        let mean = strata.iter().flatten().map(|unit| unit.leverage).sum::<f64>() / count;
        let has_outlier = strata.iter().flatten().any(|unit| unit.leverage > STRONG);
        (mean >= NEGLIGIBLE || has_outlier).then_some(Self { strata, mean, totals })
    }

    /// Whether the totals are so many for the sample that the variance is corrected by default.
    pub fn needs_correction(&self) -> bool {
        self.totals >= MANY_TOTALS && self.mean >= NEGLIGIBLE
    }

    pub fn is_strong(&self) -> bool {
        self.mean > STRONG
    }

    /// What the variance of these residuals, one for each element, is to be multiplied by.
    pub fn factor(&self, residuals: &[Entry]) -> f64 {
        let total = |unit: &Unit| residuals[unit.elements.clone()].iter().map(|entry| entry.1).sum::<f64>();
        let (mut plain, mut inflated) = (0.0, 0.0);
        for units in self.strata.iter().filter(|units| units.len() > 1) {
            let count = units.len() as f64;
            let mean = units.iter().map(total).sum::<f64>() / count;
            for unit in units {
                // The stratum's own mean has already taken 1/n of the square.
                let widening = count / (count - 1.0);
                let part = widening * unit.correction * square(total(unit) - mean);
                plain += part;
                inflated += part / (1.0 - (widening * unit.leverage).min(MOST));
            }
        }
        if plain > 0.0 { inflated / plain } else { 1.0 }
    }

    /// The degrees of freedom that the totals take from the units that hold these elements, beyond a first one.
    pub fn degrees(&self, members: &[u32]) -> usize {
        let holds = |unit: &&Unit| {
            let first = members.partition_point(|&element| (element as usize) < unit.elements.start);
            members.get(first).is_some_and(|&element| (element as usize) < unit.elements.end)
        };
        let held: f64 = self.strata.iter().flatten().filter(holds).map(|unit| unit.leverage).sum();
        // A domain's own mean is counted already, and is one of the totals if the domain is a class.
        let is_whole = self.strata.iter().flatten().all(|unit| holds(&unit));
        (if is_whole { held.round() } else { held.floor() }) as usize
    }
}

fn units(estimator: &Estimator<'_>, weights: &[f64]) -> Vec<Vec<Unit>> {
    let mut strata: Vec<Vec<Unit>> = Vec::new();
    for (stage, blocks) in estimator.stages.iter().enumerate().filter(|stage| stage.1.has_sources) {
        let mut centre: Option<u32> = None;
        let mut end: usize = 0;
        for run in estimator.sample.stages[stage].unit_of_element.chunk_by(|a, b| a == b) {
            let elements: Range<usize> = end..end + run.len();
            end = elements.end;
            let Some(place) = estimator.source(stage, elements.start) else { continue };
            if weights[elements.clone()].iter().all(|&weight| weight == 0.0) {
                continue;
            }
            let unit = Unit { elements, correction: 1.0 - blocks.fractions[run[0] as usize], leverage: 0.0 };
            match strata.last_mut() {
                Some(units) if centre == Some(place.centre) => units.push(unit),
                _ => strata.push(vec![unit]),
            }
            centre = Some(place.centre);
        }
    }
    strata
}
