//! Replicate weights: the stratified jackknife, and the rescaled bootstrap of Rao and Wu (1988).
//!
//! A later stage has its own replicates, or its own factors (Beaumont and Émond 2022), in proportion to
//! the finite-population correction above it. For a total, both give the usual multi-stage variance.

use super::Estimator;
use crate::sampling::moments::{square, sum};
use crate::sampling::random::{Draw, StreamKey};
use crate::sampling::sample::Sample;

const SHORT_BOOTSTRAP: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Replication {
    Jackknife,
    Bootstrap(usize),
}

/// Two or more units of one stage that are resampled together.
pub struct Cohort {
    pub stage: usize,
    pub units: Vec<u32>,
    /// The chance of reaching them, as far as the stages above were corrected for it.
    pub reach: f64,
    /// For each, that chance times one less its sampling fraction.
    pub shares: Vec<f64>,
}

impl Cohort {
    fn is_unequal(&self) -> bool {
        self.shares.windows(2).any(|pair| pair[0] != pair[1])
    }
}

pub struct Replicates<'a> {
    sample: &'a Sample,
    method: Replication,
    cohorts: Vec<Cohort>,
    /// For the jackknife, the cohort and place of the unit that each replicate leaves out.
    left_out: Vec<(usize, usize)>,
    seed: u64,
    key: StreamKey,
}

impl<'a> Replicates<'a> {
    /// `draw` is that of the sample.
    pub fn new(estimator: &Estimator<'a>, method: Replication, draw: Draw) -> Self {
        let cohorts: Vec<Cohort> = estimator.cohorts();
        let mut left_out: Vec<(usize, usize)> = Vec::new();
        for (at, cohort) in cohorts.iter().enumerate() {
            left_out.extend((0..cohort.units.len()).map(|place| (at, place)));
        }
        let key = StreamKey::named("bootstrap").child(&draw.replicate.to_string());
        Self { sample: estimator.sample, method, cohorts, left_out, seed: draw.seed, key }
    }

    pub fn len(&self) -> usize {
        if let Replication::Bootstrap(count) = self.method { count } else { self.left_out.len() }
    }

    /// What a replicate's squared deviation is multiplied by.
    pub fn scale(&self, replicate: usize) -> f64 {
        if let Replication::Bootstrap(count) = self.method {
            return 1.0 / (count as f64 - 1.0);
        }
        let (at, place) = self.left_out[replicate];
        let cohort = &self.cohorts[at];
        cohort.shares[place] * (1.0 - 1.0 / cohort.units.len() as f64)
    }

    /// The design weights of one replicate.
    pub fn weights(&self, replicate: usize) -> Vec<f64> {
        let mut factors: Vec<Vec<f64>> = self.sample.stages.iter().map(|stage| vec![1.0; stage.len()]).collect();
        if self.method == Replication::Jackknife {
            let (at, left_out) = self.left_out[replicate];
            let cohort = &self.cohorts[at];
            let count = cohort.units.len() as f64;
            for (place, &unit) in cohort.units.iter().enumerate() {
                factors[cohort.stage][unit as usize] = f64::from(place != left_out) * count / (count - 1.0);
            }
        } else {
            self.resample(replicate, &mut factors);
        }
        let mut weights: Vec<f64> = self.sample.weights.clone();
        for (stage, factors) in self.sample.stages.iter().zip(factors) {
            for (weight, &unit) in weights.iter_mut().zip(&stage.unit_of_element) {
                *weight *= factors[unit as usize];
            }
        }
        weights
    }

    /// Draws n − 1 of each cohort's n units with replacement.
    fn resample(&self, replicate: usize, factors: &mut [Vec<f64>]) {
        let mut random = Draw { seed: self.seed, replicate: replicate as u64 }.stream(self.key);
        for cohort in &self.cohorts {
            let count = cohort.units.len();
            let factors: &mut [f64] = &mut factors[cohort.stage];
            // The earlier stages' factors would inflate this variance by their mean square, which is 2 − reach.
            let spreads: Vec<f64> = cohort.shares.iter().map(|share| (share / (2.0 - cohort.reach)).sqrt()).collect();
            for (&unit, spread) in cohort.units.iter().zip(&spreads) {
                factors[unit as usize] = 1.0 - spread;
            }
            for _ in 1..count {
                let place: usize = random.below(count);
                factors[cohort.units[place] as usize] += spreads[place] * count as f64 / (count as f64 - 1.0);
            }
            // Factors with a mean of 1 measure each unit from the cohort's mean. Equal spreads give that by themselves.
            if cohort.is_unequal() {
                let mean = sum(cohort.units.iter().map(|&unit| factors[unit as usize])) / count as f64;
                for &unit in &cohort.units {
                    factors[unit as usize] /= mean;
                }
            }
        }
    }

    /// Whether this is a bootstrap of units with unequal probabilities.
    pub fn is_unequal_bootstrap(&self) -> bool {
        self.method != Replication::Jackknife && self.cohorts.iter().any(Cohort::is_unequal)
    }

    /// The degrees of freedom of a bootstrap so short that its own noise matters to an interval.
    pub fn most_degrees(&self) -> usize {
        match self.method {
            Replication::Bootstrap(count) if count < SHORT_BOOTSTRAP => count - 1,
            Replication::Bootstrap(_) | Replication::Jackknife => usize::MAX,
        }
    }

    /// The variance from each replicate's estimate less that of the whole sample. A bootstrap may lack a few.
    pub fn variance(&self, deviations: &[f64]) -> f64 {
        let defined = deviations.iter().filter(|deviation| !deviation.is_nan()).count();
        let terms =
            deviations.iter().enumerate().map(|(replicate, &deviation)| self.scale(replicate) * square(deviation));
        match self.method {
            Replication::Bootstrap(count) if 10 * defined >= 9 * count => {
                sum(terms.filter(|term| !term.is_nan())) * count as f64 / defined as f64
            }
            _ => sum(terms),
        }
    }
}
